"""Fitting a variance model of any kind."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable, check_choice
from hetreport.regression import On, Regression
from hetreport.thresholds import FITTED_ROWS
from hetreport.variance.choice import Candidate, Choice, choose, power_candidate
from hetreport.variance.comparison import CrossValidation
from hetreport.variance.estimate import Estimate
from hetreport.variance.family import Details, Problem
from hetreport.variance.kinds import KINDS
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
    without: Sequence[int] | None = None,
    seed: int | None = 0,
    **options: Any,
) -> VarianceFit:
    """Model the error variance as a function of covariates.

    Parameters
    ----------
    model : Regression
        From `ols`, or another library's fit. Sampling weights take no part in the variances.
    kind : str, default "auto"
        "auto" takes the simplest model that cross-validation cannot tell from the best (option
        `comparison_rows`). The others, with their options, are:

        - "constant"; "log_spline" (`strength`); "kernel" (`bandwidth`, `bins`)
        - "multiplicative" (`powers`, `bends`), a product of powers, exponential trends and levels;
          and "two_component", a² + (b·x)²
        - the ALVMs "linear" (`squares`), "polynomial" (`degree`, `penalty`, `strength`, `tuning`),
          "spline" (`basis`, `knots`, `strength`, `tuning`) and "cluster" (`clusters`, `tuning`,
          `linkage`, `linkage_rows`), which all take `generalised`, `coefficient` and `solver`; and
          "basic" (`solver`)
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
    residuals : {"weighted", "ordinary", "replicates"}, optional
        The smooth model, the comparison and the default intervals use weighted residuals where the
        ordinary ones hide the quiet rows, unless this is "ordinary" or the rows are dependent.
        With "replicates", they are the distances from the mean of the rows with the same
        covariates, which no misfit can inflate; a row that has no replicate takes no part.
    fitted_rows : int, optional
        Beyond so many rows, the model is fitted to a subsample, and `details` says so. The default
        depends on the kind.
    without : list of int, optional
        The positions, among the rows used, of gross errors that must not shape the model, such as
        `forward_search(model).positions`. They still get a variance, and stay in the weighted fit.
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
    recipe = Recipe.of(kind, seed=seed, without=without, **shared, **options)
    return fit_by(recipe, model, model.covariates(on))


def fit_by(
    recipe: Recipe, model: Regression, offered: Covariates, drivers: Covariates | None = None
) -> VarianceFit:
    """`drivers` narrow what is `offered`, but not for a candidate that follows the mean."""
    if "coefficient" in recipe.options:
        check_choice("coefficient", recipe.options["coefficient"], model.columns)
    plausible = drivers or offered
    problem = recipe.problem(model, plausible)
    notes: Details = {"left_out_rows": len(recipe.without)} if recipe.without else {}
    used = plausible
    if recipe.select is not None:
        most = recipe.fitted_rows or KINDS["polynomial"].fitted_rows
        sample = at_most(recipe.for_kind("linear", problem), most)
        used = used.only(selected_names(sample, recipe.select))
        notes["selection"] = recipe.select

    choice = None
    if not used:
        candidate = Candidate("constant", used)
        estimate = _estimate(recipe, problem, candidate)
    elif recipe.kind == "auto":
        # It tries no model that needs terms which the user kept from it.
        follows = not offered.are_fitted and _holds_mean(model, offered)
        validation = CrossValidation(recipe, model, used)
        choice = choose(validation, model if follows else None, len(offered) > 1)
        if validation.sampled:
            notes["comparison_rows"] = validation.sample.model.nobs
        # Whichever kind wins, the work stays bounded.
        fit = partial(_estimate, recipe, problem, most=FITTED_ROWS)
        choice, estimate = _first_that_fits(choice, fit)
        candidate = choice.candidate
    else:
        candidate = Candidate(recipe.kind, used, recipe.options)
        if recipe.kind == "power" and not offered.are_fitted:
            candidate = power_candidate(model, recipe.options)
        estimate = _estimate(recipe, problem, candidate)
    if estimate.problem.model.nobs < problem.model.nobs:
        notes["fitted_rows"] = estimate.problem.model.nobs
    # The default intervals look along everything that this model may owe its variances to.
    along = plausible
    if candidate.on_mean:
        along = offered if _holds_mean(model, offered) else candidate.covariates
    smooth = recipe.for_kind("log_spline", problem, along)
    return VarianceFit(candidate, model, along, smooth, estimate, notes, choice)


def _estimate(
    recipe: Recipe, problem: Problem, candidate: Candidate, most: int = sys.maxsize
) -> Estimate:
    kind = KINDS[candidate.kind]
    usual = sys.maxsize if candidate.kind == "constant" else min(kind.fitted_rows, most)
    own = recipe.for_kind(candidate.kind, problem, candidate.covariates or None)
    sample = at_most(own, recipe.fitted_rows or usual)
    return Estimate.of(sample, partial(kind.build, **candidate.options))


def _holds_mean(model: Regression, covariates: Covariates) -> bool:
    try:
        return set(model.covariates().column_names) <= set(covariates.column_names)
    except NotApplicable:  # the mean is constant
        return False


def _first_that_fits(
    choice: Choice, fit: Callable[[Candidate], Estimate]
) -> tuple[Choice, Estimate]:
    """A kind that fitted every fold can still fail on all the rows. The next best then wins."""
    while choice.candidate.kind != "constant":
        try:
            return choice, fit(choice.candidate)
        except NotApplicable as reason:
            choice = choice.without(choice.candidate.name, str(reason))
    return choice, fit(choice.candidate)
