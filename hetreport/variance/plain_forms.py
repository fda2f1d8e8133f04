"""From a fitted variance model to its `VarianceFormula`."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.variance.equation import WrittenEquation
from hetreport.variance.estimate import Estimate
from hetreport.variance.family import Parametric
from hetreport.variance.formula import CurveShape, FormulaTerm, NearestCell, VarianceFormula
from hetreport.variance.models.alvm import AlvmFamily
from hetreport.variance.models.cluster import has_few_cells
from hetreport.variance.models.likelihood import Power
from hetreport.variance.models.log_spline import LogSpline
from hetreport.variance.models.simple import Multiplicative, TwoComponent
from hetreport.variance.terms import INTERCEPT

_NO_FORMULA = (
    "This kind of variance model has no formula that stands without its rows. Every model that "
    "kind='auto' chooses has one."
)


def formula_of(estimate: Estimate) -> VarianceFormula:
    """In the response's units. Raises NotApplicable for a kind that has none."""
    family = estimate.family
    problem = estimate.problem
    if isinstance(family, LogSpline):
        found = _of_log_spline(family, estimate.parameters)
    elif isinstance(family, Multiplicative):
        found = _of_product(family, estimate.parameters)
    elif isinstance(family, TwoComponent):
        found = _of_components(family, estimate.parameters)
    elif isinstance(family, Power):
        found = _of_power(family, estimate.parameters)
    elif isinstance(family, AlvmFamily) and family.clusters:
        found = _of_clusters(family, estimate.parameters)
    else:
        found = _of_columns(estimate)
    floor = float(problem.floor * problem.model.variance)
    return replace(found, floor=floor, on_fitted=problem.covariates.are_fitted)


def _of_log_spline(family: LogSpline, parameters: Floats) -> VarianceFormula:
    problem = family.problem
    intercept = float(parameters[0])
    terms = []
    parts = np.split(parameters[1:], np.cumsum([len(scale) for scale in family.scales])[:-1])
    for item, block, scale, own in zip(
        problem.covariates, family.blocks, family.scales, parts, strict=True
    ):
        constant, slopes = block.whitening.unwhitened(scale @ own)
        intercept += constant
        if block.spline is None:
            terms += _linear_terms(item.column_names, slopes)
            continue
        axis = block.spline.symmetriser
        curve = CurveShape(axis.origin, axis.unit, axis.bend, tuple(block.spline.knots.tolist()))
        terms.append(FormulaTerm(item.label, tuple(slopes.tolist()), "spline", curve=curve))
    unit = float(problem.model.variance)
    return VarianceFormula("exponential", intercept, tuple(terms), scale=unit)


def _of_product(family: Multiplicative, parameters: Floats) -> VarianceFormula:
    problem = family.problem
    constant, slopes = family.whitening.unwhitened(parameters[1:])
    remaining = iter(slopes.tolist())
    terms = []
    for item in problem.covariates:
        shape = family.shapes.get(item.name)
        if shape is None:
            terms += [FormulaTerm(name, (next(remaining),)) for name in item.column_names]
            continue
        own = tuple(islice(remaining, 1 + shape.bend))
        term = FormulaTerm(item.label, own, least=shape.least, most=shape.most)
        terms.append(replace(term, transform="log") if shape.power else term)
    intercept = float(parameters[0]) + constant
    unit = float(problem.model.variance)
    return VarianceFormula("exponential", intercept, tuple(terms), scale=unit)


def _of_components(family: TwoComponent, parameters: Floats) -> VarianceFormula:
    constant, slope = (parameters * family.problem.model.variance).tolist()
    term = FormulaTerm(family.covariate.label, (slope / family.unit**2,), "square")
    return VarianceFormula("linear", constant, (term,))


def _of_power(family: Power, parameters: Floats) -> VarianceFormula:
    """The index is the mean, in units of a typical one."""
    problem = family.problem
    coefficients = family.mean_coefficients(parameters[family.size :]) / family.typical
    constant, slopes = family.whitening.unwhitened(coefficients[1:])
    return VarianceFormula(
        "power",
        float(coefficients[0]) + constant,
        tuple(_linear_terms(problem.covariates.column_names, slopes)),
        exponent=float(parameters[1]) if family.exponent is None else family.exponent,
        scale=float(np.exp(parameters[0]) * problem.model.variance),
    )


def _of_clusters(family: AlvmFamily, parameters: Floats) -> VarianceFormula:
    assert family.clusters is not None
    scaling, clusters = family.clusters
    covariates = family.problem.covariates
    if not has_few_cells(covariates):
        raise NotApplicable(_NO_FORMULA)
    clusters = clusters.at_borders()
    cells = NearestCell(
        inputs=tuple(covariates.column_names),
        centres=tuple(scaling.centre.tolist()),
        inverse_scales=tuple((1 / scaling.scale).tolist()),
        points=tuple(map(tuple, clusters.points.tolist())),
        values=tuple(parameters[clusters.labels].tolist()),
    )
    return VarianceFormula("linear", 1.0, cells=cells, scale=float(family.problem.model.variance))


def _of_columns(estimate: Estimate) -> VarianceFormula:
    """For any model whose equation is in the design columns themselves."""
    if not isinstance(estimate.family, Parametric):
        raise NotApplicable(_NO_FORMULA)
    equation = WrittenEquation.of(estimate)
    names, values = equation.parameters
    if equation.written.form == "shifted":
        names = names[:-1]
        values = values[:-1]
    if names[0] != INTERCEPT or not set(names[1:]) <= set(estimate.problem.covariates.column_names):
        raise NotApplicable(_NO_FORMULA)
    form = equation.written.form
    return VarianceFormula(
        "exponential" if form == "shifted" else form,
        float(values[0]),
        tuple(_linear_terms(names[1:], values[1:])),
        shift=float(equation.written.shift),
    )


def _linear_terms(names: Sequence[str], slopes: Floats) -> list[FormulaTerm]:
    return [FormulaTerm(name, (slope,)) for name, slope in zip(names, slopes.tolist(), strict=True)]
