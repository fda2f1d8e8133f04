"""The forward search in weighted units, and its weights at the end."""

import numpy as np

from hetreport.analysis.inputs import PLOTTED_ROWS, StageInputs
from hetreport.analysis.records.plot_data import compact
from hetreport.analysis.records.search import SearchViews, WeightedSpace, WeightPaths
from hetreport.numerics.arrays import Integers
from hetreport.robust.result import ForwardSearch

_LAST_STEPS = 50
_PATHS = 20  # of each sort, in a report


def views_of(inputs: StageInputs, found: ForwardSearch | None) -> SearchViews | None:
    """With a constant variance, weighting changes nothing that could be shown."""
    if found is None or not found.on:
        return None
    shown = np.union1d(inputs.plotted, found.positions[:PLOTTED_ROWS])
    return SearchViews(weighted=weighted_space(found, shown), weights=weight_paths(found, _PATHS))


def weighted_space(found: ForwardSearch, shown: Integers) -> WeightedSpace:
    model = found.model
    rows = found.rows.iloc[shown]
    response = model.design.response[shown]
    deviations = rows["std_dev"].to_numpy()
    label = None
    x = rows["fitted"].to_numpy()
    if len(model.columns) == 2 and "Intercept" in model.columns and not model.design.given:
        (only,) = model.covariates()
        if only.kind == "numeric" and only.first_day is None:
            label = only.label
            x = only.values[shown]
    # A row that alone determines a coefficient has no limits.
    lower, upper = (
        np.where(np.isfinite(rows[end]), rows[end], response) for end in ("lower", "upper")
    )
    columns = {"x": x, "response": response, "lower": lower, "upper": upper}
    weighted = {name: compact(values / deviations) for name, values in columns.items()}
    return WeightedSpace(label=label, flagged=tuple(rows["outlier"].tolist()), **weighted)


def weight_paths(found: ForwardSearch, most: int) -> WeightPaths:
    """The last refits, in at most so many ordinary rows and so many outliers."""
    weights = found.weight_trace.iloc[-_LAST_STEPS:]
    flagged = weights.columns.isin(found.positions)

    def paths(chosen: np.ndarray) -> tuple[tuple[float, ...], ...]:
        values = weights.to_numpy().T[chosen]
        return tuple(map(compact, values[:: -(-len(values) // most) or 1]))

    steps = tuple(weights.index.tolist())
    return WeightPaths(steps=steps, ordinary=paths(~flagged), flagged=paths(flagged))
