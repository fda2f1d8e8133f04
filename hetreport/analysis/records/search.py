"""Two further views of the forward search: Figures 6 and 8 of Atkinson, Riani and Torti (2016)."""

from hetreport.analysis.records.base import Numbers, Record


class WeightedSpace(Record):
    """The response, its 99% prediction limits and x, each over the row's standard deviation.

    x is the covariate called `label`, or the fitted values if that is null.
    """

    label: str | None
    x: Numbers
    response: Numbers
    lower: Numbers
    upper: Numbers
    flagged: tuple[bool, ...]


class WeightPaths(Record):
    """The weights of some rows over their median, with one value for each of the last `steps`."""

    steps: tuple[int, ...]
    ordinary: tuple[Numbers, ...]
    flagged: tuple[Numbers, ...]


class SearchViews(Record):
    weighted: WeightedSpace
    weights: WeightPaths
