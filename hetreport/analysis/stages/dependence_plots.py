"""The residuals over time and by cluster, summarised for plots of a bounded size.

The values of a column show only if the user named it. Of any other, a snapshot has only codes.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import special

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records import dependence as records
from hetreport.analysis.records.plot_data import compact
from hetreport.data.design.dependence import RowStructure
from hetreport.data.design.grouping import Grouping
from hetreport.diagnostics.dependence.series import ResidualSeries, autocorrelations
from hetreport.errors import InputError

_POINTS = 500
_LAGS = 24
_CLUSTERS = 60


def describe_series(
    inputs: StageInputs, series: ResidualSeries, named: Collection[str]
) -> records.SeriesPlot:
    time = series.time
    frame = inputs.model.design.frame
    times = np.arange(1.0, time.count + 1)
    first_day = None
    name = None
    if time.name in named and time.name in frame and frame[time.name].notna().all():
        try:
            levels = Grouping.in_time(frame[time.name]).levels
        except InputError:  # categories that look like dates, but are not all dates
            levels = pd.Index([])
        if levels.dtype.kind == "M":
            start = levels[0].normalize()
            times = ((levels - start) / pd.Timedelta(days=1)).to_numpy() + 1
            name = time.name
            first_day = start.date().isoformat()
        elif levels.dtype.kind in "iuf":
            times = levels.to_numpy(dtype=float)
            name = time.name
    span = -(-time.count // _POINTS)
    starts = np.arange(0, time.count, span)
    sizes = np.diff(starts, append=time.count)
    means = time.sums(inputs.model.residuals) / time.sizes
    lags = min(_LAGS, max(1, time.count // 4))
    return records.SeriesPlot(
        time=name,
        first_day=first_day,
        periods=time.count,
        span=span,
        times=compact(np.add.reduceat(times, starts) / sizes),
        residuals=compact(np.add.reduceat(means, starts) / sizes),
        low=compact(np.minimum.reduceat(means, starts)) if span > 1 else (),
        high=compact(np.maximum.reduceat(means, starts)) if span > 1 else (),
        autocorrelations=compact(autocorrelations(series.values, lags)),
        size_autocorrelations=compact(autocorrelations(np.abs(series.values), lags)),
        limit=special.ndtri(1 - inputs.settings.alpha / 2) / np.sqrt(time.count),
    )


def describe_clusters(
    inputs: StageInputs, structure: RowStructure, named: Collection[str]
) -> records.ClusterPlot:
    """Of many clusters, some at even steps from the lowest mean to the highest."""
    model = inputs.model
    clusters = structure.clusters[0]
    frame = model.design.frame
    shown = clusters.name in named and clusters.name in frame and frame[clusters.name].notna().all()
    if shown and not model.design.dependence:
        clusters = Grouping.of(frame[clusters.name])
    residuals = model.residuals
    means = clusters.sums(residuals) / clusters.sizes
    spreads = np.sqrt(clusters.sums(residuals**2) / clusters.sizes)
    # With a dummy for each cluster all means are zero, and then the spread orders them.
    ranked = np.lexsort(np.round(np.array([spreads, means]) / np.sqrt(model.variance), 7))
    chosen = ranked[np.unique(np.linspace(0, clusters.count - 1, _CLUSTERS).round().astype(int))]
    ends = np.r_[0, np.cumsum(clusters.sizes)]
    members = (residuals[clusters.order[ends[code] : ends[code + 1]]] for code in chosen)
    low, lower, upper, high = np.transpose(
        [np.quantile(values, [0, 0.25, 0.75, 1]) for values in members]
    )
    return records.ClusterPlot(
        column=clusters.name,
        count=clusters.count,
        labels=tuple(map(str, clusters.levels[chosen])) if shown else (),
        means=compact(np.where(np.abs(means) < 1e-7 * spreads, 0, means)[chosen]),
        lower=compact(lower),
        upper=compact(upper),
        low=compact(low),
        high=compact(high),
    )
