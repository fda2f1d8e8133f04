"""Which rows stand out, and how the forward search went."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records import reality as records
from hetreport.analysis.records.inference import Refit
from hetreport.analysis.records.model import PointEstimate
from hetreport.analysis.records.plot_data import compact
from hetreport.analysis.stages.screening import Screening
from hetreport.inference.covariance import cooks_distance
from hetreport.numerics.arrays import Floats, Integers
from hetreport.rivals.contest import Rivals
from hetreport.rivals.outliers import is_few
from hetreport.robust.final import PREDICTION_LEVEL
from hetreport.robust.result import ForwardSearch

LISTED = 100

_ENVELOPES = ("1%", "50%", "99%", "99.99%")
_STEPS = 150  # shown at the end of the search, and as many again before
_NAMED = 50  # of the rows that join last
_TRACES = 6
_ORDINARY = 3.0  # standard deviations
_TRACE = 1e-8  # of a flagged row's weight, which keeps a coefficient that only such rows inform


@dataclass(frozen=True)
class Marked:
    """The rows that every part of the report flags, and a table of all rows like a search's.

    If the rows stand out only against a constant variance, `uneven` is the search that allows more.
    """

    positions: Integers
    rows: pd.DataFrame
    search: ForwardSearch | None
    uneven: ForwardSearch | None = None


def marked_rows(inputs: StageInputs, screening: Screening, rivals: Rivals) -> Marked:
    """Those that stand apart in the contest, or else those that the forward search flags."""
    search = screening.search
    flagged = rivals.flagged
    if flagged is None:
        if search is None:
            return Marked(np.empty(0, dtype=int), pd.DataFrame(), None)
        return Marked(search.positions, search.rows, search)
    fit = flagged.fit
    uneven = None
    if not np.ptp(fit.deviations) and search is not screening.plain:
        uneven = search
        search = screening.plain
    return replace(
        _judged(inputs, flagged.rows, fit.residuals, fit.deviations, search), uneven=uneven
    )


def _judged(
    inputs: StageInputs,
    positions: Integers,
    residuals: Floats,
    deviations: Floats,
    search: ForwardSearch | None,
) -> Marked:
    """The `residuals` and `deviations` are those of the rows times the roots of any weights."""
    design = inputs.model.design
    fitted = design.response - residuals / design.root_weights
    own = deviations / design.root_weights
    margins = special.stdtrit(inputs.model.df_residual, (1 + PREDICTION_LEVEL) / 2) * own
    columns = {
        "outlier": np.isin(np.arange(len(fitted)), positions),
        "fitted": fitted,
        "std_dev": own,
        "deletion_residual": residuals / deviations,
        "lower": fitted - margins,
        "upper": fitted + margins,
    }
    if search is None:
        return Marked(positions, pd.DataFrame(columns), None)
    rows = search.rows.assign(**columns)
    return Marked(positions, rows, replace(search, positions=positions, rows=rows))


def by_variance_model(
    inputs: StageInputs, marked: Marked, outliers: records.Outliers, variances: Floats, spare: bool
) -> tuple[Marked, records.Outliers]:
    """The flagged rows against the report's own variances, and a fit that these rows do not pull.

    Rows that only a constant variance made stand out, and that are all ordinary now, are no longer
    flagged if the report can `spare` them.
    """
    model = inputs.model
    weights = np.median(variances) / variances
    weights[marked.positions] *= _TRACE
    span = model.projection
    change = span.weighted(weights)(span.coordinates(weights * model.residuals))
    residuals = model.residuals - span.combine(change)
    deviations = np.sqrt(variances)
    ordinary = np.all(np.abs(residuals / deviations)[marked.positions] < _ORDINARY)
    uneven = marked.uneven
    if spare and ordinary and not outliers.apart and uneven and not len(uneven.positions):
        marked = _judged(inputs, uneven.positions, residuals, deviations, uneven)
        outliers = outliers.model_copy(update={"heavy_tails": False, "without": None})
    else:
        marked = _judged(inputs, marked.positions, residuals, deviations, marked.search)
    return marked, outliers.model_copy(
        update={**_listing(inputs, marked), "by_variance_model": True}
    )


def describe_outliers(
    inputs: StageInputs,
    screening: Screening,
    rivals: Rivals,
    marked: Marked,
    without: Refit | None,
) -> records.Outliers:
    return records.Outliers(
        **_listing(inputs, marked),
        few=is_few(len(marked.positions), inputs.model.nobs),
        heavy_tails=bool(len(marked.positions)) and rivals.scores.outliers == "tail",
        explained=rivals.scores.outliers == "explained",
        robust=tuple(
            PointEstimate(term=term, estimate=estimate)
            for term, estimate in zip(inputs.model.columns, screening.estimates, strict=True)
        ),
        without=without,
    )


def _listing(inputs: StageInputs, marked: Marked) -> dict[str, Any]:
    """The fields of the record that show the marked rows and their search."""
    model = inputs.model
    rows = marked.rows
    search = marked.search
    # A row that a frequency weight repeats is still one row of the table.
    _, firsts = np.unique(model.design.positions[marked.positions], return_index=True)
    worst = marked.positions[firsts]
    count = len(worst)
    if count:
        sizes = np.round(np.abs(np.nan_to_num(rows["deletion_residual"].to_numpy()[worst])), 6)
        worst = worst[np.argsort(-sizes, kind="stable")[:LISTED]]
    flagged = tuple(
        records.Flagged(
            row=label,
            response=model.design.response[row],
            fitted=rows["fitted"].iloc[row],
            deviation=rows["std_dev"].iloc[row],
            residual=np.nan_to_num(rows["deletion_residual"].iloc[row]),
        )
        for label, row in zip(inputs.labels(worst), worst, strict=True)
    )
    return {
        "kind": search.kind if search else "constant",
        "on": tuple(search.on) if search else (),
        "count": count,
        "flagged": flagged,
        "search": _search(search) if search else None,
        "scatter": _scatter(inputs, rows, np.union1d(inputs.plotted, worst)) if search else None,
        "substitution": search.substitution if search else None,
    }


def _search(found: ForwardSearch) -> records.SearchCourse:
    steps = found.trace.index.to_numpy()
    early = steps[np.linspace(0, len(steps) - 1, _STEPS).round().astype(int)]
    shown = np.unique([*early, *steps[-_STEPS:], found.signal or steps[0]])

    def traces(table: pd.DataFrame) -> tuple[records.Trace, ...]:
        # Where rows joined in batches, the last fit before a step stands for it.
        values = table.iloc[:, :_TRACES].reindex(shown, method="ffill")
        return tuple(
            records.Trace(name=name, values=tuple(float(f"{value:.7g}") for value in column))
            for name, column in values.items()
        )

    return records.SearchCourse(
        steps=tuple(shown.tolist()),
        residuals=traces(found.trace[["min_deletion_residual"]])[0].values,
        envelopes=traces(found.trace[list(_ENVELOPES)]),
        signal=found.signal,
        coefficients=traces(found.coefficient_trace),
        parameters=traces(found.variance_trace.rename(columns=_plain)),
    )


def _plain(parameter: str) -> str:
    """A slope is named by its covariate."""
    if parameter.startswith("gamma["):
        return parameter[len("gamma[") : -1]
    return "overall level" if parameter in ("sigma2", "intercept") else parameter


def _scatter(inputs: StageInputs, rows: pd.DataFrame, shown: np.ndarray) -> records.Scatter:
    latest = _latest(inputs, rows)
    rows = rows.iloc[shown]
    label = None
    x = rows["fitted"].to_numpy()
    only, *others = inputs.covariates
    if not others and only.kind == "numeric" and only.first_day is None:
        label = inputs.title(only)
        x = only.values[shown]
    response = inputs.model.design.response[shown]
    # A row that alone determines a coefficient has no limits.
    lower, upper = (
        np.where(np.isfinite(rows[end]), rows[end], response) for end in ("lower", "upper")
    )
    return records.Scatter(
        label=label,
        x=compact(x),
        response=compact(response),
        lower=compact(lower),
        upper=compact(upper),
        residuals=compact(np.nan_to_num(rows["deletion_residual"].to_numpy())),
        joined=tuple(rows["joined"].tolist()),
        flagged=tuple(rows["outlier"].tolist()),
        limit=special.stdtrit(inputs.model.df_residual, 0.995),
        latest=latest,
    )


def _latest(inputs: StageInputs, rows: pd.DataFrame) -> tuple[records.JoinedRow, ...]:
    """Of rows that join together, the farthest comes first. A repeated row is named once."""
    steps = rows["joined"].to_numpy()
    late = np.flatnonzero(steps >= np.sort(steps)[-_NAMED:][0])
    residuals = np.nan_to_num(rows["deletion_residual"].to_numpy())
    order = late[np.lexsort((-np.round(np.abs(residuals[late]), 6), -steps[late]))]
    positions = inputs.model.design.positions
    _, firsts = np.unique(positions[order], return_index=True)
    named = order[np.sort(firsts)[:_NAMED]]
    influential = np.argmax(np.round(cooks_distance(inputs.model), 9))
    if positions[influential] not in positions[named]:
        named = np.append(named, influential)
    return tuple(
        records.JoinedRow(
            row=label,
            step=steps[row],
            residual=residuals[row],
            flagged=bool(rows["outlier"].iloc[row]),
        )
        for label, row in zip(inputs.labels(named), named, strict=True)
    )
