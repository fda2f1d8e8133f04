"""Which rows stand out, and how the forward search went."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records import reality as records
from hetreport.analysis.records.inference import Refit
from hetreport.analysis.records.model import Estimate
from hetreport.analysis.records.plot_data import compact
from hetreport.analysis.stages.screening import Screening
from hetreport.numerics.arrays import Integers
from hetreport.rivals.contest import Rivals
from hetreport.rivals.outliers import is_few
from hetreport.robust.final import PREDICTION_LEVEL
from hetreport.robust.result import ForwardSearch

LISTED = 100

_ENVELOPES = ("1%", "50%", "99%", "99.99%")
_STEPS = 150  # shown at the end of the search, and as many again before
_TRACES = 6


@dataclass(frozen=True)
class Marked:
    """The rows that every part of the report flags, and a table of all rows like a search's."""

    positions: Integers
    rows: pd.DataFrame
    search: ForwardSearch | None


def marked_rows(inputs: StageInputs, screening: Screening, rivals: Rivals) -> Marked:
    """Those that stand apart in the contest, or else those that the forward search flags."""
    search = screening.search
    flagged = rivals.flagged
    design = inputs.model.design
    if flagged is None:
        if search is None:
            return Marked(np.empty(0, dtype=int), pd.DataFrame(), None)
        return Marked(search.positions, search.rows, search)
    fit = flagged.fit
    if not np.ptp(fit.deviations):
        search = screening.plain
    fitted = design.response - fit.residuals / design.root_weights
    deviations = fit.deviations / design.root_weights
    margins = special.stdtrit(inputs.model.df_residual, (1 + PREDICTION_LEVEL) / 2) * deviations
    columns = {
        "outlier": np.isin(np.arange(len(fitted)), flagged.rows),
        "fitted": fitted,
        "std_dev": deviations,
        "deletion_residual": fit.standardised,
        "lower": fitted - margins,
        "upper": fitted + margins,
    }
    if search is None:
        return Marked(flagged.rows, pd.DataFrame(columns), None)
    rows = search.rows.assign(**columns)
    return Marked(flagged.rows, rows, replace(search, positions=flagged.rows, rows=rows))


def describe_outliers(
    inputs: StageInputs,
    screening: Screening,
    rivals: Rivals,
    marked: Marked,
    without: Refit | None,
) -> records.Outliers:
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
    return records.Outliers(
        kind=search.kind if search else "constant",
        on=tuple(search.on) if search else (),
        count=count,
        few=is_few(len(marked.positions), model.nobs),
        heavy_tails=bool(len(worst)) and rivals.scores.outliers == "tail",
        explained=rivals.scores.outliers == "explained",
        flagged=tuple(
            records.Flagged(
                row=label,
                response=model.design.response[row],
                fitted=rows["fitted"].iloc[row],
                deviation=rows["std_dev"].iloc[row],
                residual=np.nan_to_num(rows["deletion_residual"].iloc[row]),
            )
            for label, row in zip(inputs.labels(worst), worst, strict=True)
        ),
        robust=tuple(
            Estimate(term=term, estimate=estimate)
            for term, estimate in zip(model.columns, screening.estimates, strict=True)
        ),
        search=_search(search) if search else None,
        scatter=_scatter(inputs, rows, np.union1d(inputs.plotted, worst)) if search else None,
        substitution=search.substitution if search else None,
        without=without,
    )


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
    )
