"""How much independent information the declared clusters or periods hold."""

import numpy as np

from hetreport.analysis.records.inference import Clustering, Series
from hetreport.inference.dependent import default_lags
from hetreport.numerics.blocks import cosine_count
from hetreport.regression import Regression


def describe_clusters(model: Regression) -> tuple[Clustering, ...]:
    weights = model.design.root_weights**2
    found = []
    for grouping in model.design.dependence.clusters:
        shares = grouping.sums(weights) / weights.sum()
        found.append(
            Clustering(
                column=grouping.name,
                count=grouping.count,
                smallest=int(grouping.sizes.min()),
                largest=int(grouping.sizes.max()),
                effective=round(1 / float(shares @ shares), 6),
            )
        )
    return tuple(found)


def describe_series(model: Regression) -> Series | None:
    time = model.design.dependence.time
    if time is None:
        return None
    means = time.sums(model.residuals) / time.sizes
    # With a dummy for each period, the means are rounding error.
    telling = np.linalg.norm(means) > max(model.rounding, 1e-9 * model.variance**0.5)
    return Series(
        column=time.name,
        periods=time.count,
        cosines=cosine_count(time.count),
        lags=default_lags(time.count),
        autocorrelation=float(means[1:] @ means[:-1] / (means @ means)) if telling else 0.0,
    )
