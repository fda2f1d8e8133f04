"""The report's variance model as plain data."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.data.design.design import Design
from hetreport.data.formula.evaluation import Evaluation, Memory
from hetreport.data.formula.terms import Term
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.prediction.plain_formula import stored_expression, stored_term
from hetreport.prediction.stored import StoredVariance
from hetreport.regression import Regression
from hetreport.variance.estimate import Estimate
from hetreport.variance.formula import VarianceFormula
from hetreport.variance.kinds import KINDS
from hetreport.variance.models.log_spline import LogSpline
from hetreport.variance.plain_forms import formula_of
from hetreport.variance.result import VarianceFit


@dataclass(frozen=True)
class PredictedVariance:
    """The `stored` function, and its `values` in the rows used, for a median precision weight.

    `memory` is what its terms learnt. `estimate` can be fitted again without some of the rows.
    """

    stored: StoredVariance
    values: Floats
    memory: Memory
    estimate: Estimate | None

    @classmethod
    def of(cls, model: Regression, fit: VarianceFit | None) -> "PredictedVariance":
        """Without a fit, the variance is constant."""
        design = model.design
        formula = VarianceFormula("linear", model.variance)
        estimate = None
        approximated = False
        parameters = 1.0
        if fit is not None:
            parameters = fit.estimate.family.df(fit.estimate.parameters)
            try:
                formula = formula_of(estimate := fit.estimate)
            except NotApplicable:
                formula, estimate = _smooth_stand_in(fit)
                approximated = True
        values = np.full(model.nobs, formula.evaluate({}, 1)[0]) if not formula.inputs else None
        terms: list[Term] = []
        inputs: dict[str, str | None] = {}
        memory: Memory = {}
        knee = None
        if values is None:
            assert fit is not None
            covariates = fit.candidate.covariates
            values = formula.at(covariates) if approximated else fit.variances.to_numpy()
            inputs = _inputs(formula, covariates)
            knee = _knee(model, values) if _has_trend(formula, covariates) else None
            terms = _own_terms(design, covariates, inputs)
            memory = dict(covariates.source.memory) if covariates.source else {}
        stored = StoredVariance(
            kind=fit.kind if fit else "constant",
            approximated=approximated,
            parameters=parameters,
            formula=formula,
            terms=tuple(map(stored_term, terms)),
            inputs=inputs,
            least=values.min(),
            greatest=values.max(),
            precision=design.precision and stored_expression(design.precision),
            knee=knee,
            weight_unit=_weight_unit(design, memory),
        )
        return cls(stored, values, memory, estimate)


def _smooth_stand_in(fit: VarianceFit) -> tuple[VarianceFormula, Estimate]:
    """The additive smooth model that comes nearest to the fitted variances, and its refit."""
    problem = fit.estimate.problem
    strength = None if KINDS[fit.kind].follows_errors else 1.0
    build = partial(LogSpline, strength=strength)
    nearest = Estimate.of(replace(problem, given_squares=fit.estimate.relative()), build)
    return formula_of(nearest), replace(nearest, problem=problem, family=build(problem))


def _has_trend(formula: VarianceFormula, covariates: Covariates) -> bool:
    """Whether the variance is exponential in a number, which overshoots in a long tail of it."""
    numbers = {name for item in covariates.curves for name in (item.label, *item.column_names)}
    straight = (term.input for term in formula.terms if term.transform == "identity")
    return formula.link == "exponential" and not numbers.isdisjoint(straight)


def _knee(model: Regression, variances: Floats) -> float:
    """Twice the variance that the noisiest twentieth of the rows shows, or should show."""
    edge = np.quantile(variances, 0.95, method="lower")
    return float(2 * max(np.mean(model.corrected[variances >= edge * (1 - 1e-9)] ** 2), edge))


def _inputs(formula: VarianceFormula, covariates: Covariates) -> dict[str, str | None]:
    if formula.on_fitted:
        return {}
    sources: dict[str, str | None] = {}
    for item in covariates.curves:
        is_column = len(item.column_names) == 1 or len(item.variables) > 1
        sources[item.label] = item.column_names[0] if is_column else None
    sources |= {name: name for name in covariates.column_names}
    return {name: sources[name] for name in formula.inputs}


def _own_terms(design: Design, covariates: Covariates, inputs: dict[str, str | None]) -> list[Term]:
    """None if the mean's will do. Otherwise all but those that need a column for nothing."""
    source = covariates.source
    shared = source is design.encoded or set(inputs.values()) <= set(design.encoded.names)
    if source is None or shared:
        return []
    needed = {name for term in design.encoded.terms for name in term.columns}
    for item in covariates:
        if not inputs.keys().isdisjoint([item.label, *item.column_names]):
            needed |= item.variables
    return [term for term in source.terms if needed.issuperset(term.columns)]


def _weight_unit(design: Design, memory: Memory) -> float:
    """What turns the precision weights, as the user gave them, into those of the design."""
    given: Floats = np.ones(len(design.response))
    if design.precision is not None:
        given = Evaluation(design.frame, memory).numbers(design.precision)
    units = design.root_weights**2 / given
    if np.ptp(units) > 1e-9 * units.max():
        raise NotApplicable(
            "This regression's weights were estimated, so those of new rows are unknown."
        )
    return float(units[0])
