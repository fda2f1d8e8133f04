"""A model of the variance, its intervals, and what weighting by it gains."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records import variance as records
from hetreport.analysis.records.from_frames import records_of
from hetreport.analysis.records.inference import Covariance
from hetreport.analysis.records.reality import Smoothing
from hetreport.analysis.remarks import Remarks, attempt, attempt_stage
from hetreport.analysis.settings.chosen_variance import interval_options, recipe_of
from hetreport.analysis.stages.diagnosis import Diagnosis
from hetreport.analysis.stages.equations import describe_equation, not_fitted, rivals_of
from hetreport.analysis.stages.kernel_tests import decisive, describe_smoothing
from hetreport.analysis.stages.variance_effects import customary_weights
from hetreport.analysis.stages.variance_panels import panel_of, variance_residuals
from hetreport.analysis.stages.weighting import describe_weighted
from hetreport.data.covariates.covariate import Covariates
from hetreport.data.design.replicates import Replicates
from hetreport.diagnostics.mean import check_mean
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Integers
from hetreport.regression import Regression
from hetreport.thresholds import FITTED_ROWS
from hetreport.variance.criteria import criteria
from hetreport.variance.family import Parametric
from hetreport.variance.fit import fit_by
from hetreport.variance.kinds import KINDS, SIMPLE_KINDS
from hetreport.variance.models.likelihood_base import Likelihood
from hetreport.variance.models.sharpening import SharpLogSpline
from hetreport.variance.models.simple import SimpleFamily
from hetreport.variance.recipe import Recipe
from hetreport.variance.result import VarianceFit
from hetreport.variance.samples import in_rows
from hetreport.variance.weighting import efficiency, weighted_by

_SUBSAMPLES = {
    "comparison_rows": "models were compared on",
    "fitted_rows": "model was fitted to",
    "linkage_rows": "model's clusters were formed from",
}

_SHARPENING = ("auto", "log_spline", *SIMPLE_KINDS)
_FAR_QUIETER = 4  # a ratio of variances
_LEAST_GROUP = 8
_MOST_SINGLE = 0.1  # of the rows; more would be too many to leave out of the variance model
_LEAST_PURE_DF = 5


@dataclass(frozen=True)
class Modelled:
    """`weighting` holds the notes of the way of weighting, or is None if that failed."""

    fit: VarianceFit
    limits: pd.DataFrame | None
    recipe: Recipe
    weighting: dict[str, float] | None
    locked: Literal["refitted", "kept"] | None

    @property
    def weighs(self) -> bool:
        return self.weighting is not None and bool(self.weighting.get("weighted", True))


def offered_covariates(
    inputs: StageInputs, diagnosis: Diagnosis
) -> tuple[Covariates, Covariates | None]:
    """What the variance may depend on, and the drivers among them unless the settings choose."""
    if inputs.asked:
        return inputs.asked, None
    return inputs.covariates, None if "select" in inputs.settings.variance else diagnosis.modelled


def model_variance(
    inputs: StageInputs, diagnosis: Diagnosis, gross_errors: Sequence[int] = ()
) -> tuple[Modelled, Remarks]:
    """Unless the settings name the model or the rows, it is fitted without the `gross_errors`."""
    settings = inputs.settings
    offered, drivers = offered_covariates(inputs, diagnosis)
    recipe = recipe_of(settings)
    if recipe.kind == "auto":
        if "without" not in settings.variance:
            recipe = replace(recipe, without=tuple(gross_errors))
        # The verdict saw all the rows, and may owe itself to those that are left out.
        unequal = diagnosis.verdict.heteroskedastic and not recipe.without
        recipe = replace(recipe, known_unequal=unequal and _follows_drivers(inputs, diagnosis))
    if recipe.residuals is None and recipe.kind in _SHARPENING and _has_pure_error(inputs):
        recipe = replace(recipe, residuals="replicates")
    try:
        fit = fit_by(recipe, inputs.model, offered, drivers)
    except NotApplicable:
        if drivers is None or len(drivers) == len(offered):
            raise
        # Our narrowing must not cost the user a kind, as a spline if the drivers are all factors.
        fit = fit_by(recipe, inputs.model, offered, drivers := None)
    locked: Literal["refitted", "kept"] | None = None
    if _locks_on(inputs, fit):
        locked = "kept"
        if recipe.residuals is None and recipe.kind in _SHARPENING:
            recipe = replace(recipe, residuals="ordinary")
            locked = "refitted"
            fit = fit_by(recipe, inputs.model, offered, drivers)
    weighting, of_weighting = attempt(
        "weighted", lambda: fit.for_weighting(settings.weighting, recipe.seed)
    )
    final, notes = weighting or (fit, None)
    limits, of_limits = attempt("intervals", lambda: final.intervals(**interval_options(settings)))
    return Modelled(final, limits, recipe, notes, locked), of_weighting + of_limits


def _has_pure_error(inputs: StageInputs) -> bool:
    """Whether replicates tell the variance better than the formula's residuals do.

    Equal readings at a level would give it no variance. A formula with a mean for each level has
    pure error for its residuals already.
    """
    model = inputs.model
    if model.design.dependence or model.nobs > inputs.settings.thresholds.comparison_rows:
        return False
    replicates = Replicates.of(model.design)
    if replicates is None or not replicates.all_scatter:
        return False
    counts = replicates.counts
    enough = len(model.columns) < len(counts) <= model.nobs - _LEAST_PURE_DF
    return enough and bool(np.count_nonzero(counts == 1) <= _MOST_SINGLE * model.nobs)


def _follows_drivers(inputs: StageInputs, diagnosis: Diagnosis) -> bool:
    """Whether the model is offered a driver. It cannot follow the clusters, for one."""
    selected = set(diagnosis.covariates.selected)
    if inputs.asked:
        return bool(selected & set(inputs.asked.names))
    return not selected or bool(selected & set(inputs.covariates.names))


def _locks_on(inputs: StageInputs, fit: VarianceFit) -> bool:
    """Whether a model of weighted residuals makes a group far quieter than least squares finds it.

    Where the mean is wrong or rows are dependent, weighting bends the fit towards a few rows, which
    then look quiet and get still more weight. Under a right mean the quietest rows can truly be far
    quieter than their ordinary residuals, so those count only if the mean is in doubt.
    """
    family = fit.estimate.family
    problem = fit.problem
    model = problem.model
    sharpens = isinstance(family, SharpLogSpline | SimpleFamily)
    if not (isinstance(family, Likelihood) or (sharpens and problem.sharpen)):
        return False
    variances = fit.variances.to_numpy()
    if problem.positions is not None:
        variances = variances[problem.positions]
    expected = variances * (1 - model.leverage)

    def has_quiet(groups: Integers) -> bool:
        seen, fitted = (np.bincount(groups, x) for x in (model.residuals**2, expected))
        quiet = (seen > _FAR_QUIETER * fitted) & (np.bincount(groups) >= _LEAST_GROUP)
        if not quiet.any():
            return False
        # A penalty can also keep a noisy group's variance down, and that is no fault of weighting.
        bent = model.reweighted(1 / variances).residuals ** 2 * variances
        return bool(np.any(quiet & (seen > _FAR_QUIETER / 2 * np.bincount(groups, bent))))

    factors = [item for item in problem.among(inputs.covariates).only(fit.on) if item.levels]
    if any(has_quiet(item.values.astype(int)) for item in factors):
        return True
    fifths = np.quantile(variances, [0.2, 0.4, 0.6, 0.8]) * (1 + 1e-9)
    if not has_quiet(np.searchsorted(fifths, variances)):
        return False
    settings = inputs.settings
    try:
        test = check_mean(model, seed=settings.seed, kernel_rows=settings.thresholds.kernel_rows)
    except NotApplicable:  # nothing then speaks against the mean
        return False
    return test.pvalue <= settings.alpha


def check_adequacy(inputs: StageInputs, modelled: Modelled) -> tuple[Smoothing, Remarks]:
    """The test looks along all covariates, since the model may have left a driver out."""
    settings = inputs.settings
    fit = modelled.fit
    rows = settings.thresholds.kernel_rows
    test = partial(fit.adequacy, seed=settings.seed, on=inputs.covariates, kernel_rows=rows)
    found = test()
    if found.method != "bootstrap":  # which refits the model to each replicate
        found = decisive(found, test, settings.alpha)
    return describe_smoothing(inputs, found)


def describe_variance(
    inputs: StageInputs, diagnosis: Diagnosis, modelled: Modelled, covariance: Covariance
) -> tuple[records.Variance, Remarks]:
    fit = modelled.fit
    model = inputs.model
    # fit.weighted is the same, but would stay in memory through the later stages.
    weighted, remarks = attempt("weighted", lambda: weighted_by(model, fit.variances.to_numpy()))
    misfits = variance_residuals(model, fit, weighted)
    left_out = modelled.recipe.without
    positions = np.unique(model.design.positions[list(left_out)])
    scores = None
    if weighted and fit.kind != "constant" and not (model.design.dependence or left_out):
        scores = criteria(model, fit.kind, weighted, fit.estimate)
    ordinary = covariance.under(covariance.recommended)
    notes = modelled.weighting
    described = None
    if weighted and notes is not None:
        described, remarks = attempt(
            "weighted", lambda: describe_weighted(inputs, fit.kind, weighted, notes, ordinary)
        )
    written, of_equation = attempt_stage("equation", lambda: _written(inputs, fit))
    variance = records.Variance(
        kind=fit.kind,
        title=fit.title,
        on=tuple(fit.on),
        least=fit.variances.min() ** 0.5,
        greatest=fit.variances.max() ** 0.5,
        floor=fit.floor,
        floored_rows=int(fit.details.get("floored_rows", 0)),
        details=dict(fit.details),
        comparison=() if fit.comparison is None else rivals_of(fit.comparison),
        not_fitted=not_fitted(fit.excluded),
        intervals=None if modelled.limits is None else _intervals(inputs, fit, modelled.limits),
        panels=tuple(panel_of(inputs, fit, modelled.limits, misfits, x) for x in diagnosis.shown),
        weighted=described,
        options=_options(modelled),
        **(written or {}),
        left_out=inputs.rows(positions) if left_out else None,
        efficiency_without=_efficiency_without(model, fit) if left_out and described else None,
        ratio_test=_ratio_test(fit),
        criteria=() if scores is None else records_of(records.Criterion, scores),
        misfits=inputs.points(misfits),
        locked=modelled.locked,
        unmodelled=tuple(
            x for x in diagnosis.covariates.selected if x not in inputs.covariates.names
        ),
    )
    return variance, _approximations(modelled) + remarks + of_equation


def _approximations(modelled: Modelled) -> Remarks:
    details = modelled.fit.details
    limits = modelled.limits
    remarks = tuple(
        f"The variance {done} a random {details[key]:,} rows."
        for key, done in _SUBSAMPLES.items()
        if key in details
    )
    if limits is not None and not limits.attrs["replicates"]:
        remarks += ("The variances' intervals use the large-sample limit of the bootstrap.",)
    return remarks


def _intervals(inputs: StageInputs, fit: VarianceFit, limits: pd.DataFrame) -> records.Intervals:
    options = interval_options(inputs.settings)
    method = limits.attrs["method"]
    resampling = options.get("resampling") if limits.attrs["replicates"] else None
    flexible = method in ("auto", "large_sample")
    return records.Intervals(
        level=options["level"],
        replicates=limits.attrs["replicates"],
        failed=limits.attrs["failed"],
        width=float(np.median(limits["upper"] / limits["lower"])),
        method=method,
        resampling=resampling,
        simultaneous=options.get("simultaneous", False),
        on=tuple(fit.problem.covariates.names) if flexible else (),
        doubtful=not flexible or resampling in ("pairs", "wild"),
    )


def _written(inputs: StageInputs, fit: VarianceFit) -> tuple[dict[str, Any], Remarks]:
    """The fields of the record that write the model down."""
    if not isinstance(fit.estimate.family, Parametric):
        return {}, ()
    equation, effects, remarks = describe_equation(inputs, fit.kind, fit.estimate)
    customary, of_customary = attempt(
        "customary", lambda: customary_weights(inputs, fit.estimate, effects)
    )
    fields = {"equation": equation, "effects": effects, "customary": customary}
    return fields, remarks + of_customary


def _efficiency_without(model: Regression, fit: VarianceFit) -> float | None:
    if fit.kind == "constant":
        return None
    assert fit.problem.positions is not None
    others = in_rows(model, fit.problem.positions)
    weighted = weighted_by(others, fit.variances.to_numpy()[fit.problem.positions])
    return efficiency(others, weighted).overall


def _ratio_test(fit: VarianceFit) -> records.RatioTest | None:
    if not isinstance(fit.estimate.family, Likelihood):
        return None
    return records.RatioTest.model_validate(fit.summary(), from_attributes=True)


def _options(modelled: Modelled) -> dict[str, Any]:
    """The keywords with which `fit_variance` fits the chosen kind as the report did."""
    fit = modelled.fit
    recipe = modelled.recipe
    rows = recipe.fitted_rows
    if rows is None and recipe.kind == "auto" and "fitted_rows" in fit.details:
        rows = min(KINDS[fit.kind].fitted_rows, FITTED_ROWS)
    options = {
        "on": _terms(fit.estimate.problem.covariates),
        **fit.candidate.options,
        "floor": recipe.floor,
        "residuals": recipe.residuals,
        "fitted_rows": rows,
        "without": list(recipe.without) or None,
        "seed": recipe.seed,
    }
    return {name: value for name, value in options.items() if value is not None}


def _terms(covariates: Covariates) -> str | list[str]:
    """A covariate's name stands for its first term only, and `on` needs them all."""
    source = covariates.source
    if source is None:
        return "fitted"
    columns = set(covariates.column_names)
    spans = zip(source.terms, source.spans, strict=True)
    return [term.name for term, span in spans if any(source.names[i] in columns for i in span)]
