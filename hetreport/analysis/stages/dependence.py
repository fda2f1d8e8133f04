"""Do the rows belong together, in a way that the standard errors do not allow for?"""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.comparisons import pairs
from hetreport.analysis.records.dependence import (
    MATERIAL,
    Check,
    Dependence,
    OmittedColumn,
    SlightAutocorrelation,
    Undeclared,
)
from hetreport.analysis.records.from_frames import records_of
from hetreport.analysis.records.inference import Covariance
from hetreport.analysis.remarks import Remarks, attempt
from hetreport.analysis.stages.covariance import coefficients_of
from hetreport.analysis.stages.dependence_plots import describe_clusters, describe_series
from hetreport.analysis.stages.model import columns_used
from hetreport.data.design.coordinates import coordinates
from hetreport.data.design.declared import ROW_ORDER
from hetreport.data.design.dependence import ClusteredRows, RowStructure, SerialRows
from hetreport.data.design.grouping import Grouping
from hetreport.data.design.grouping_columns import CodedColumn
from hetreport.diagnostics.dependence.checks import LAGS, checks_of, in_row_order
from hetreport.diagnostics.dependence.search import DependenceSearch, Proposal, counted_slopes
from hetreport.diagnostics.dependence.series import ResidualSeries
from hetreport.inference.recommendation import recommended
from hetreport.regression import Regression

_VOLATILITY_LEVEL = 0.01
_PROMINENT = 0.2  # the share of the residual variance; most tables have some column with less


@dataclass(frozen=True)
class Examined:
    """The record, and the codes that a snapshot needs of the columns that nobody named.

    `model` is that of the inputs, with any dependence that was found and matters.
    """

    record: Dependence
    codes: list[CodedColumn]
    model: Regression


def examine_dependence(inputs: StageInputs, covariance: Covariance) -> tuple[Examined, Remarks]:
    model = inputs.model
    named = {*columns_used(inputs), *model.labels.names}
    slopes = counted_slopes(model, inputs.focus.coefficients)
    search = DependenceSearch(model, named, slopes)
    counted = {model.columns[position] for position in slopes}
    structure = model.design.dependence
    undeclared = None
    for proposal in search.proposals:
        proper = _structure(model, proposal)
        weighed = _weigh(inputs, covariance, counted, proposal, proper)
        if weighed.matters or not undeclared:
            undeclared = weighed
            structure = model.design.dependence or proper
        if weighed.matters:
            model = model.with_dependence(proper)
            break
    dates = [test.column for test in search.serial_tests if test.column and test.is_dated_series]
    if dates and not structure:
        structure = SerialRows(dates[0].grouping)
    evidence, remarks = attempt("dependence", lambda: _evidence(structure, inputs, named))
    matters = undeclared is not None and undeclared.matters
    is_dated = undeclared.dated if undeclared and undeclared.kind == "series" else bool(dates)
    record = Dependence(
        looked=tuple(search.tested),
        undeclared=undeclared,
        dated=is_dated,
        slight=None if undeclared else _slight(search),
        omitted=tuple(x for x in _omitted(search) if x.prominent or not matters),
        coordinates=coordinates(model.design.frame),
        **(evidence or {}),
    )
    # Of coordinates only the names count, so the snapshot gets them empty.
    empty = np.full(model.nobs, -1)
    codes = {name: CodedColumn(name, "label", empty) for name in record.coordinates}
    codes |= {column.name: column for column in search.consulted}
    return Examined(record, [codes[name] for name in codes if name not in named], model), remarks


def _slight(search: DependenceSearch) -> SlightAutocorrelation | None:
    test = search.slight
    if test is None:
        return None
    return SlightAutocorrelation(
        column=test.column.name if test.column else None,
        correlation=test.correlation.estimate,
        pvalue=test.correlation.pvalue,
    )


def _omitted(search: DependenceSearch) -> tuple[OmittedColumn, ...]:
    return tuple(
        OmittedColumn(
            column=test.column.name,
            role=search.role(test.column),
            count=test.column.count,
            correlation=test.correlation.estimate,
            pvalue=test.correlation.pvalue,
            prominent=test.correlation.estimate >= _PROMINENT,
        )
        for test in search.omitted
    )


def _structure(model: Regression, proposal: Proposal) -> RowStructure:
    """What the user would have to declare."""
    if proposal.clusters:
        clusters = (
            x if isinstance(x, Grouping) else x.unordered().grouping for x in proposal.clusters
        )
        return model.design.dependence.clustered_by(list(clusters))
    time = proposal.columns[0].grouping if proposal.columns else in_row_order(model)
    return SerialRows(time)


def _weigh(
    inputs: StageInputs,
    covariance: Covariance,
    counted: set[str],
    proposal: Proposal,
    proper: RowStructure,
) -> Undeclared:
    """Dependence matters if allowing for it makes the error of a `counted` term much larger.

    Those of a short series are too rough to clear it, if it has a time and its autocorrelation
    implies as much.
    """
    model = inputs.model.with_dependence(proper)
    estimator = recommended(model)
    after = coefficients_of(inputs, model, estimator)
    before = [row for row in covariance.under(covariance.recommended) if row.term in counted]
    compared = list(pairs(before, after))
    ratios = {new.term: (new.std_error or 0) / (old.std_error or 1) for old, new in compared}
    if model.design.given:  # whose mean error is a conclusion too
        sums = (x.pieces(model.residuals) for x in (proper, inputs.model.design.dependence))
        new_size, old_size = (max(float(x @ x) for x in pieces) for pieces in sums)
        ratios["bias"] = (new_size / old_size) ** 0.5
    greatest = max(ratios, key=lambda term: round(ratios[term], 9), default=None)
    widening = max((new.width / old.width for old, new in compared), default=0)
    implied = min(widening, proposal.ratio) if proposal.columns else 0
    return Undeclared(
        kind="groups" if proposal.clusters else "series",
        columns=tuple(column.name for column in proposal.columns),
        count=proposal.columns[0].count if proposal.columns else model.nobs,
        evidence=proposal.evidence,
        correlation=proposal.correlation.estimate,
        pvalue=proposal.correlation.pvalue,
        matters=max([implied, *ratios.values()]) >= MATERIAL,
        cluster=tuple(item.name for item in proper.clusters),
        time=proper.time.name if proper.time else None,
        estimator=estimator,
        coefficients=after,
        term=greatest,
        least_ratio=min(ratios.values(), default=None),
        greatest_ratio=max(ratios.values(), default=None),
        widening=widening,
        changes=inputs.changes(before, after),
        dated=not proposal.clusters and any(item.kind == "date" for item in proposal.columns),
        replaces_clusters=bool(inputs.model.design.dependence.clusters) and not proposal.clusters,
    )


@singledispatch
def _evidence(structure: RowStructure, inputs: StageInputs, named: set[str]) -> dict[str, object]:
    """The tests and the plots of a series, or of clusters. Independent rows have none."""
    return {}


@_evidence.register
def _of_clusters(
    structure: ClusteredRows, inputs: StageInputs, named: set[str]
) -> dict[str, object]:
    checks = records_of(Check, checks_of(structure, inputs.model, 0).table)
    return {"checks": checks, "clusters": describe_clusters(inputs, structure, named)}


@_evidence.register
def _of_series(structure: SerialRows, inputs: StageInputs, named: set[str]) -> dict[str, object]:
    model = inputs.model
    series = ResidualSeries(model, structure.time)
    lags = max(1, min(LAGS, series.most_lags // 2))
    tested = checks_of(structure, model, lags)
    checks = records_of(Check, tested.table)
    timed = bool(model.design.dependence) or series.time.name != ROW_ORDER
    classical = tested.table.loc[["breusch_godfrey", "durbin_watson"], "pvalue"]
    engle = timed and tested.table.loc["arch", "pvalue"] <= inputs.settings.alpha
    return {
        "checks": checks,
        "lags": lags,
        "classical_tests_reject": bool(classical.min() <= inputs.settings.alpha),
        "volatile": bool(engle and series.volatility(lags) <= _VOLATILITY_LEVEL),
        "series": describe_series(inputs, series, named),
    }
