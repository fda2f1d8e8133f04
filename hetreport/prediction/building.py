"""From a regression and its variance model to the model that a report stores."""

from dataclasses import dataclass

import numpy as np

from hetreport.data.design.absorbed import Absorbed
from hetreport.data.design.design import Design
from hetreport.data.formula.evaluation import Evaluation, Levels, Memory
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.resampling import generator, subsample
from hetreport.prediction.columns import stored_column
from hetreport.prediction.fits import FitAtRows, aliases_of, model_matrix, stored_fit
from hetreport.prediction.held_out import Folds, held_out_errors, held_out_variances
from hetreport.prediction.limits import HeldOutErrors, bends_of, correction_basis, fit_limits
from hetreport.prediction.plain_formula import columns_of, stored_memory, stored_term
from hetreport.prediction.response import stored_response
from hetreport.prediction.stored import (
    StoredColumn,
    StoredFit,
    StoredGroups,
    StoredMean,
    StoredModel,
    StoredVariance,
)
from hetreport.prediction.variance_function import PredictedVariance
from hetreport.regression import Regression
from hetreport.variance.result import VarianceFit
from hetreport.variance.weighting import weighted_by

# The limits are fitted to 3,000 rows, or to a fiftieth of larger data, up to the most.
_SAMPLED_ROWS = (3_000, 20_000)
_MOST_BENT_COLUMNS = 8


@dataclass(frozen=True)
class BuiltModel:
    """The `stored` model, and the `held`-out errors of the rows that its limits were fitted to.

    These rows have the fold `labels`, the predictions `means` and the fitted variances `spreads`.
    Under constant variance, their errors' variances would be in proportion to `relative`.
    `refitted` says whether the variance function was held out too.
    """

    stored: StoredModel
    held: HeldOutErrors
    labels: Integers
    means: Floats
    spreads: Floats
    relative: Floats
    folds: Folds
    refitted: bool


def build_model(
    model: Regression,
    fit: VarianceFit | None,
    *,
    quote_weighted: bool = False,
    seed: int | None = 0,
) -> BuiltModel:
    """`model` is the fit without sampling weights, whose variance `fit` describes."""
    design = model.design
    function = PredictedVariance.of(model, fit)
    precisions = design.root_weights**2
    variances = function.values / precisions
    weighted = _weighted(model, fit)
    quoted = weighted if weighted and quote_weighted else model.reported
    mean = _stored_mean(model, weighted, quoted, function)

    rng = generator(seed)
    folds = Folds.of(quoted, rng)
    free = np.flatnonzero(folds.labels >= 0)
    rows = free[subsample(len(free), int(np.clip(len(free) // 50, *_SAMPLED_ROWS)), rng)]
    at = _at_rows(quoted, getattr(mean, mean.quoted), rows)
    mean_variances = at.slope_variances() + at.effect_variances()
    leverage = quoted.leverage[rows]
    # Without its own row, a mean has lost that row's error but leans harder on the others.
    without = np.maximum(mean_variances - leverage**2 * variances[rows], 0) / (1 - leverage) ** 2
    refitted = held_out_variances(function, folds)
    damped = function.stored.damped(function.values[rows]) / precisions[rows]
    held_variances = damped
    if refitted is not None:
        held_variances = function.stored.damped(refitted[rows]) / precisions[rows]

    means = at.means()
    columns = _chief_columns(quoted, at.matrix)
    bends = bends_of(means, columns)
    counts = quoted.design.sampling_factors[rows]
    held = HeldOutErrors(
        errors=held_out_errors(quoted, folds)[rows],
        deviations=np.sqrt(held_variances + without),
        basis=correction_basis(bends, np.sqrt(damped + mean_variances), means, columns),
        counts=counts / counts.mean(),
        structure=design.dependence.subset(rows),
    )

    memory = {**function.memory, **design.encoded.memory}
    memory |= design.absorbed.memory if design.absorbed else {}
    response = stored_response(design.formula.response, Evaluation(design.frame, memory))
    stored = StoredModel(
        formula=(design.given or design).formula.text,
        given=design.given is not None,
        rows=model.nobs,
        df=model.df_residual,
        deviation=_deviation(model),
        response=response,
        columns=_stored_columns(design, mean, function.stored),
        memory=stored_memory(memory),
        mean=mean,
        variance=function.stored,
        limits=fit_limits(held, bends, model.df_residual),
    )
    relative = 1 / precisions[rows] + without / model.variance
    return BuiltModel(
        stored,
        held,
        folds.labels[rows],
        means,
        variances[rows],
        relative,
        folds,
        refitted is not None,
    )


def _weighted(model: Regression, fit: VarianceFit | None) -> Regression | None:
    if fit is None or fit.kind == "constant":
        return None
    try:
        return weighted_by(model, fit.variances.to_numpy()).reported
    except NotApplicable:  # the variance stage has said why
        return None


def _stored_mean(
    model: Regression, weighted: Regression | None, quoted: Regression, function: PredictedVariance
) -> StoredMean:
    design = model.design
    variances = function.values / design.root_weights**2
    reported = stored_fit(model.reported, variances)
    # The weights of the weighted fit leave its errors the unweighted fit's variance.
    expected = model.variance if weighted else function.values.mean()
    follows_other = function.stored.formula.on_fitted and model.reported is not model
    return StoredMean(
        terms=tuple(map(stored_term, design.encoded.terms)),
        columns=tuple(quoted.columns),
        aliases=aliases_of(quoted),
        groups=design.absorbed and _stored_groups(design, design.absorbed),
        quoted="weighted" if quoted is weighted else "reported",
        reported=reported,
        weighted=weighted and stored_fit(weighted, variances),
        unweighted=stored_fit(model, variances) if follows_other else None,
        reach=_at_rows(model.reported, reported, slice(None)).slope_variances().max(),
        dispersion=_deviation(weighted or model) ** 2 / expected,
    )


def _stored_columns(
    design: Design, mean: StoredMean, variance: StoredVariance
) -> tuple[StoredColumn, ...]:
    absorbed = [mean.groups.term] if mean.groups else []
    covariates = columns_of([*mean.terms, *absorbed, *variance.terms])
    names = dict.fromkeys([*covariates, *(design.precision.columns if design.precision else ())])
    return tuple(stored_column(design.frame[name], ranged=name in covariates) for name in names)


def _stored_groups(design: Design, absorbed: Absorbed) -> StoredGroups:
    members = np.empty(absorbed.groups.count, dtype=int)
    members[absorbed.groups.codes] = np.arange(len(design.response))
    memory: Memory = dict(absorbed.memory)
    evaluation = Evaluation(design.frame.iloc[members], memory)
    codes = []
    for factor in absorbed.term.factors:
        value = evaluation.value(factor)
        assert isinstance(value, Levels)
        codes.append(tuple(value.values.codes.tolist()))
    return StoredGroups(term=stored_term(absorbed.term), codes=tuple(codes))


def _at_rows(model: Regression, fit: StoredFit, rows: Integers | slice) -> FitAtRows:
    design = model.design
    return FitAtRows(
        fit,
        model_matrix(model)[rows],
        0.0 if design.offset is None else design.offset[rows],
        design.absorbed.groups.codes[rows] if design.absorbed else None,
    )


def _chief_columns(model: Regression, matrix: Floats) -> dict[str, Floats]:
    """Those that move the prediction most, in the model's order."""
    sizes = np.abs(model.estimates) * matrix.std(axis=0)
    chief = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_BENT_COLUMNS])
    return {model.columns[index]: matrix[:, index] for index in chief}


def _deviation(model: Regression) -> float:
    """The residual standard deviation. With sampling weights, it is the population's."""
    reported = model.reported
    df = reported.design.sampling_factors @ (1 - reported.leverage)
    return float(np.sqrt(reported.residuals @ reported.residuals / df))
