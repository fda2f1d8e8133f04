"""Fitting a variance model of any kind."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable, check_choice
from hetreport.regression import On, Regression
from hetreport.thresholds import FITTED_ROWS
from hetreport.variance.comparison import Choice, CrossValidation, choose
from hetreport.variance.estimate import Estimate
from hetreport.variance.family import Details
from hetreport.variance.kinds import CANDIDATES, KINDS, ON_FITTED, kind_of
from hetreport.variance.recipe import Recipe
from hetreport.variance.result import VarianceFit
from hetreport.variance.samples import at_most
from hetreport.variance.selection import selected_names


def fit_variance(
    model: Regression,
    kind: str = "auto",
    *,
    on: On = None,
    floor: float | None = None,
    select: str | None = None,
    residuals: str | None = None,
    fitted_rows: int | None = None,
    seed: int | None = 0,
    **options: Any,
) -> VarianceFit:
    """Model the error variance as a function of covariates.

    Parameters
    ----------
    model : Regression
        From `ols`, or another library's fit. Sampling weights take no part in the variances.
    kind : str, default "auto"
        "auto" chooses by cross-validation (option `comparison_rows`). The others, with their
        options, are:

        - "constant"; "log_spline" (`strength`); "kernel" (`bandwidth`, `bins`)
        - the ALVMs "linear", "polynomial" (`degree`, `penalty`, `strength`, `tuning`), "spline"
          (`basis`, `knots`, `strength`, `tuning`) and "cluster" (`clusters`, `tuning`, `linkage`,
          `linkage_rows`), which all take `generalised`, `coefficient` and `solver`; and "basic"
          (`solver`)
        - the ANLVMs "quadratic", "exponential" and "cluster_nonlinear" (as "cluster")
        - the likelihood models "harvey", "shifted" and "power" (`exponent`), which follows the
          whole mean whatever `on` names
        - the rivals in Farrar's thesis: "log_squares", "romano_wolf" (`delta`), "neighbours"
          (`neighbours`, `bins`) and "svr" (`cost`, `epsilon`, `bandwidth`)
    on : str or list of str, optional
        The columns or terms that the variance may depend on, or "fitted". By default, the model's
        own terms.
    floor : float, optional
        The least variance, as a share of the residual variance. The default depends on the kind,
        and 0 gives the papers' own estimates.
    select : {"tests", "exhaustive", "greedy", "shrinkage"}, optional
        How to pick among the covariates first. If none is picked, the variance is constant.
    residuals : {"weighted", "ordinary"}, optional
        The smooth model, the comparison and the default intervals use weighted residuals where the
        ordinary ones hide the quiet rows, unless this is "ordinary" or the rows are dependent.
    fitted_rows : int, optional
        Beyond so many rows, the model is fitted to a subsample, and `details` says so. The default
        depends on the kind.
    seed : int or None, default 0
        Of the folds and any subsample.
    **options
        Those of the `kind`.

    Returns
    -------
    VarianceFit
        The variances, with methods for intervals, weighted estimates and a test of adequacy.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> fit = hr.fit_variance(model, "log_spline")
    >>> fit.on, len(fit.variances)
    (['income'], 235)
    """
    shared = {"floor": floor, "select": select, "residuals": residuals, "fitted_rows": fitted_rows}
    recipe = Recipe.of(kind, seed=seed, **shared, **options)
    return fit_by(recipe, model, model.covariates(on))


def fit_by(
    recipe: Recipe, model: Regression, offered: Covariates, drivers: Covariates | None = None
) -> VarianceFit:
    """`drivers` narrow what is `offered`, but not for a candidate that follows the mean."""
    kind, options, used = recipe.kind, recipe.options, drivers or offered
    if "coefficient" in options:
        check_choice("coefficient", options["coefficient"], model.columns)
    notes: Details = {}
    if recipe.select is not None:
        most = recipe.fitted_rows or KINDS["polynomial"].fitted_rows
        sample = at_most(recipe.problem("linear", model, used), most)
        used, notes["selection"] = used.only(selected_names(sample, recipe.select)), recipe.select
        if not used:
            kind, options = "constant", {}

    # "auto" tries no model that needs terms which the user kept from it.
    follows = not offered.are_fitted and (kind != "auto" or _holds_mean(model, offered))

    def of_mean(name: str) -> Covariates | None:
        if follows and name in ("power", ON_FITTED):
            # The terms determine the mean, and its changes under weighting, unless there is more.
            design = model.design
            plain = name == "power" and design.offset is None and not design.absorbed
            return model.covariates(None if plain else "fitted")
        return None

    def fitted(name: str, most: int = sys.maxsize) -> Estimate:
        found = KINDS[kind_of(name)]
        usual = sys.maxsize if name == "constant" else min(found.fitted_rows, most)
        problem = recipe.problem(kind_of(name), model, of_mean(name) or used or offered)
        rows = recipe.fitted_rows or usual
        return Estimate.of(at_most(problem, rows), partial(found.build, **options))

    choice = None
    if kind == "auto":
        names = [x for x in CANDIDATES if x != ON_FITTED or (follows and len(offered) > 1)]
        choice = choose(CrossValidation(recipe, model, used), names, of_mean)
        if (rows := choice.validation.sample.model.nobs) < model.nobs:
            notes["comparison_rows"] = rows
        # Whichever kind wins, the work stays bounded.
        choice, estimate = _first_that_fits(choice, partial(fitted, most=FITTED_ROWS))
        kind = choice.name
    else:
        estimate = fitted(kind)
    if estimate.problem.model.nobs < model.nobs:
        notes["fitted_rows"] = estimate.problem.model.nobs
    if (mean := of_mean(kind)) is not None:
        used = mean
    # The default intervals look along everything that this model may owe its variances to.
    smooth = drivers or offered
    if mean:
        smooth = offered if _holds_mean(model, offered) else mean
    problem = recipe.problem("log_spline", model, smooth)
    return VarianceFit(kind, problem, used, estimate, notes, choice)


def _holds_mean(model: Regression, covariates: Covariates) -> bool:
    try:
        return set(model.covariates().column_names) <= set(covariates.column_names)
    except NotApplicable:  # the mean is constant
        return False


def _first_that_fits(choice: Choice, fit: Callable[[str], Estimate]) -> tuple[Choice, Estimate]:
    """A kind that fitted every fold can still fail on all the rows. The next best then wins."""
    while choice.name != "constant":
        try:
            return choice, fit(choice.name)
        except NotApplicable as reason:
            choice = choice.without(choice.name, str(reason))
    return choice, fit("constant")
