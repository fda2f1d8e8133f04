"""What the settings `kind`, `variance`, `intervals` and `weighting` ask of the variance model."""

from dataclasses import replace
from typing import Any

from hetreport.analysis.settings.schema import Settings
from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import InputError, NotApplicable, check_choice, check_count, check_share
from hetreport.numerics.resampling import generator
from hetreport.regression import Regression
from hetreport.variance.intervals.methods import Request
from hetreport.variance.recipe import Recipe
from hetreport.variance.weighting import WEIGHTINGS

_OF_REQUEST = ("level", "replicates", "method", "resampling", "expand", "simultaneous")


def check_chosen_variance(settings: Settings) -> None:
    check_choice("method of weighting", settings.weighting, WEIGHTINGS)
    if "kind" in settings.variance:
        raise InputError("The kind of variance model is a setting of its own, `kind`.")
    terms = settings.variance.get("on", "fitted")
    if not (
        terms and all(isinstance(x, str) for x in (terms if isinstance(terms, list) else [terms]))
    ):
        raise InputError(f"The option 'on' must name one term or several, but is {terms!r}.")
    recipe_of(settings)
    options = interval_options(settings)
    generator(options["seed"])
    check_count("bootstrap_rows", options["bootstrap_rows"], 0)
    request = Request(**{name: options[name] for name in _OF_REQUEST if name in options})
    widened = (request.method, request.scheme) == ("auto", "residual")
    if (
        request.resampling not in (None, "pairs")
        and not widened
        and (settings.cluster or settings.time)
    ):
        raise InputError(
            f"resampling={request.resampling!r} draws each row's error on its own, and these rows "
            "belong together. Leave it out, or use 'pairs'."
        )


def recipe_of(settings: Settings) -> Recipe:
    """An option in `variance` goes before the general setting of the same name."""
    limits = settings.thresholds
    usual = {"seed": settings.seed, "fitted_rows": limits.fitted_rows}
    given = {name: value for name, value in settings.variance.items() if name != "on"}
    recipe = Recipe.of(settings.kind, **(usual | given))
    return replace(recipe, comparison_rows=given.get("comparison_rows", limits.comparison_rows))


def interval_options(settings: Settings) -> dict[str, Any]:
    """The keywords of `VarianceFit.intervals`."""
    given = settings.intervals
    for name in given:
        check_choice(
            "option of the intervals called", name, [*_OF_REQUEST, "seed", "bootstrap_rows"]
        )
    check_share("level", level := given.get("level", 1 - settings.alpha))
    usual = {
        "level": level,
        # An interval needs a few replicates beyond each of its ends.
        "replicates": max(settings.replicates, round(4 / (1 - level)) - 1),
        "seed": settings.seed,
        "bootstrap_rows": settings.thresholds.bootstrap_rows,
    }
    return usual | given


def covariates_asked(model: Regression, settings: Settings) -> Covariates | None:
    """Those named for the variance model alone. A name that the data lack is refused here."""
    options = settings.variance
    if "coefficient" in options:
        check_choice("coefficient", options["coefficient"], model.columns)
    on = options.get("on")
    if on is None:
        return None
    try:
        return model.covariates("fitted" if on == ["fitted"] else on)
    except NotApplicable as reason:
        raise InputError(str(reason)) from None
