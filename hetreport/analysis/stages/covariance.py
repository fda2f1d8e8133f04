"""Does the unequal variance change any conclusion about the coefficients?"""

from collections.abc import Iterator

import pandas as pd

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.records.comparisons import changes, pairs
from hetreport.analysis.records.from_frames import records_of
from hetreport.analysis.records.inference import Change, Covariance, Estimator, Joint, Shortcoming
from hetreport.analysis.remarks import Remarks
from hetreport.analysis.stages.clustering import describe_clusters, describe_series
from hetreport.data.design.dependence import ClusteredRows
from hetreport.inference.coefficients import coefficient_table, replaced_errors
from hetreport.inference.covariance import ESTIMATORS
from hetreport.inference.dependent import DEPENDENT
from hetreport.inference.recommendation import (
    SAME_ERRORS,
    allows_for_dependence,
    applicable,
    chosen,
    recommended,
    unbiased,
)
from hetreport.inference.wald import joint_tests, terms_of
from hetreport.inference.wild import REPLICATES, wild_replicates, wild_scheme
from hetreport.regression import Regression
from hetreport.variance.result import VarianceFit
from hetreport.variance.weighting import model_based_table

_NEAR = 3  # a p-value within this factor of alpha
_SHORTCOMINGS: dict[str, Shortcoming] = {
    "classical": "constant",
    "HC6": "inconsistent",
    **dict.fromkeys(("HC0", "HC1", "CR0", "CR1", "newey_west", "driscoll_kraay"), "biased"),
}


def coefficients_of(inputs: StageInputs, model: Regression, cov: str) -> tuple[Coefficient, ...]:
    level = 1 - inputs.settings.alpha
    seed = inputs.settings.seed
    table = coefficient_table(model, cov, level, seed=seed, bootstrap_rows=_most_signs(inputs))
    return records_of(Coefficient, table)


def compare_estimators(inputs: StageInputs) -> tuple[Covariance, Remarks]:
    model = inputs.model
    alpha = inputs.settings.alpha
    cov = chosen(model, inputs.settings.cov)
    ours = recommended(model)
    estimators = {estimator.name: estimator for estimator in _estimators(inputs)}
    classical, robust = (estimators[name].coefficients for name in ("classical", cov))
    ratios = [(new.std_error or 0) / (old.std_error or 1) for old, new in pairs(classical, robust)]
    dissent = {
        name: changes(robust, estimator.coefficients, alpha)
        for name, estimator in estimators.items()
        if estimator.consistent
    }
    disputed = {change.term for found in dissent.values() for change in found}
    joint = _joint_tests(model, cov)
    joint_changes = tuple(
        Change(term=test.term, pvalue_before=before, pvalue_after=after, joint=True)
        for test in joint
        if test.df == test.classical_df  # or else they test different things
        if (before := test.classical_pvalue) and (after := test.pvalue)
        if (before <= alpha) != (after <= alpha)
    )
    covariance = Covariance(
        recommended=cov,
        estimators=tuple(estimators.values()),
        joint=joint,
        changes=changes(classical, robust, alpha) + joint_changes,
        least_ratio=min(ratios, default=None),
        greatest_ratio=max(ratios, default=None),
        disputed=tuple(row.term for row in robust if row.term in disputed),
        dissenters=tuple(name for name, found in dissent.items() if found),
        borderline=tuple(
            row.term
            for row in robust
            if row.term in disputed and 1 / _NEAR < (row.pvalue or 1) / alpha < _NEAR
        ),
        undefined=tuple(row.term for row in robust if row.std_error is None),
        advised=None if cov == ours else ours,
        shortcoming=_shortcoming(model, cov),
        clusters=describe_clusters(inputs.reported),
        series=describe_series(model),
        replaced=replaced_errors(inputs.reported, cov),
    )
    if wild_replicates(model, REPLICATES, _most_signs(inputs)):
        return covariance, ()
    limit = unbiased(model)
    return covariance, (
        f"The wild bootstrap's standard errors are its large-sample limit, {limit}.",
    )


def _estimators(inputs: StageInputs) -> Iterator[Estimator]:
    model = inputs.reported
    dependence = model.design.dependence

    def record(name: str, citation: str, consistent: bool) -> Estimator:
        rows = coefficients_of(inputs, model, name)
        return Estimator(name=name, citation=citation, consistent=consistent, coefficients=rows)

    for name in applicable(model):
        if name in SAME_ERRORS and name != inputs.settings.cov:
            continue
        allows = allows_for_dependence(model, name)
        plain = ESTIMATORS.get(name)
        if plain:
            yield record(name, plain.citation, plain.consistent and allows)
        else:
            yield record(name, DEPENDENT[name].citation, allows)
    for grouping in dependence.clusters if len(dependence.clusters) > 1 else ():
        rows = coefficients_of(inputs, model.with_dependence(ClusteredRows((grouping,))), "CR2")
        name = f"CR2 by {grouping.name}"
        citation = DEPENDENT["CR2"].citation
        yield Estimator(name=name, citation=citation, consistent=False, coefficients=rows)
    yield record("wild", wild_scheme(dependence).citation, True)


def with_model_based(inputs: StageInputs, covariance: Covariance, fit: VarianceFit) -> Covariance:
    """Add the errors that the variance model implies, which are right only if that model is."""
    model = inputs.model
    if inputs.reported is not model:
        return covariance
    table = model_based_table(model, fit.variances.to_numpy(), fit.kind, 1 - inputs.settings.alpha)
    rows = records_of(Coefficient, table)
    added = Estimator(name="model", citation="Farrar (2022)", consistent=False, coefficients=rows)
    return covariance.model_copy(update={"estimators": (*covariance.estimators, added)})


def _most_signs(inputs: StageInputs) -> int:
    model = inputs.model
    most = wild_scheme(model.design.dependence).most_signs(len(model.columns))
    return int(min(inputs.settings.thresholds.bootstrap_rows, most))


def _shortcoming(model: Regression, cov: str) -> Shortcoming | None:
    if allows_for_dependence(model, cov):
        return _SHORTCOMINGS.get(cov)
    return "independent" if cov in ESTIMATORS else "short_memory"


def _joint_tests(model: Regression, cov: str) -> tuple[Joint, ...]:
    """A term's own columns give its effect at one level of whatever it interacts with.

    So it is tested together with its interactions, which no choice of that level changes.
    """
    terms = terms_of(model)
    groups = {}
    along = {}
    for term in terms:
        wider = [x for x in terms if x.kind == "interaction" and term.variables < x.variables]
        columns = tuple(name for item in (term, *wider) for name in item.column_names)
        if len(columns) > 1:
            groups[term.name] = columns
            along[term.name] = tuple(item.name for item in wider)
    if not groups:
        return ()
    classical = joint_tests(model, "classical", groups)
    robust = joint_tests(model, unbiased(model) if cov == "wild" else cov, groups)
    return records_of(
        Joint,
        robust.assign(
            columns=pd.Series(groups, dtype=object),
            interactions=pd.Series(along, dtype=object),
            classical_df=classical["df"],
            classical_pvalue=classical["pvalue"],
        ),
    )
