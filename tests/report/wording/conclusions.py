"""Cases for the wording of the standard errors of dependent rows."""

from tests.inference.dense import panel
from tests.report.wording.parts import case
from tests.stories import constant


def firms():
    return "y ~ x + kind", panel([4, 8] * 12), {"cluster": "firm", "time": "year"}


def years():
    return "y ~ x + kind", panel([90]), {"time": "year"}


def clustering(count, effective, column="firm"):
    return {"column": column, "count": count, "smallest": 5, "largest": 5, "effective": effective}


def degrees(*rows):
    """Changes that leave these rows of CR2, the 14th estimator, with 2 degrees of freedom."""
    return {f"covariance__estimators__13__coefficients__{row}__df": 2.0 for row in rows}


def undecided(ratio, detectable, independent=None):
    """Changes that leave a verdict which is not significant, with this size and power."""
    return {
        "story": "constant",
        "verdict__pvalue": 0.3,
        "verdict__heteroskedastic": False,
        "verdict__size": {"low": 1.0, "high": ratio, "ratio": ratio},
        "verdict__detectable_ratio": detectable,
        "verdict__independent_pvalue": independent,
    }


DOUBTS = {
    "covariance__undefined": ["x"],
    "covariance__disputed": ["x"],
    "covariance__dissenters": ["newey_west"],
    "covariance__joint__0__df": 1,
}

CONCLUSIONS = [
    case(firms, "24 clusters of firm (4 to 8 rows each)", "shocks that all clusters share"),
    case(years, "along the 90 periods of year", "8 cosines", "each stretch of time a random sign"),
    case(
        firms, "residuals of a cluster", "few or unusual clusters", "on single clusters", **DOUBTS
    ),
    case(years, "residuals of a period", "Newey-West differs", "distant periods", **DOUBTS),
    case(
        firms,
        "firm has only 9 clusters",
        "80 clusters of kind are very unequal, and worth about 6 equal",
        "both ways at once",
        "(5 rows each)",
        covariance__clusters=[clustering(9, 9.0), clustering(80, 6.2, "kind")],
        covariance__series=None,
    ),
    case(
        constant,
        "These data cannot tell whether",
        "with so few rows, a large difference can go unnoticed",
        "seems to run from 1",
        "grew to about 3.1 times",
        **undecided(2.0, 3.1),
        model__df_residual=12,
    ),
    case(constant, "in data like these, a large difference", **undecided(2.0, 3.1)),
    case(constant, "with no visible trend", "miss almost any", **undecided(1.0, 500.0)),
    case(constant, "from next to nothing to", **undecided(1e5, 3.0)),
    case(years, "with so few periods", **undecided(2.0, 3.0)),
    case(firms, "with so few clusters", **undecided(2.0, 3.0)),
    case(firms, "Cannot tell", "the clusters leaves that unproven", **undecided(2.0, 1.5, 0.01)),
    case(years, "No evidence", "the time leaves that unproven", **undecided(1.1, 1.5, 0.01)),
    case(years, "With so few, unequal", **undecided(1.1, None), covariance__series__cosines=3),
    case(firms, "Too few clusters bear on x, so the error for", covariance__replaced=["x"]),
    case(years, "Too few periods bear on x", covariance__replaced=["x"]),
    case(firms, "Only a few clusters bear on x, so its standard error", **degrees(1)),
    case(
        years,
        "With only 20 periods",
        "near a unit root (autocorrelation 0.83)",
        covariance__series__periods=20,
        covariance__series__cosines=2,
        covariance__series__autocorrelation=0.831,
    ),
    case(
        constant,
        "For group that includes the interactions",
        "Only the terms in focus count",
        covariance__joint__0__interactions=["x1:group"],
        settings__focus=["x1"],
    ),
    case(
        constant,
        "the HC0 errors that the settings prescribe",
        "HC0 errors tend to be too small, so their intervals can cover too seldom. Prefer HC2.",
        covariance__recommended="HC0",
        covariance__advised="HC2",
        covariance__shortcoming="biased",
    ),
    case(
        constant,
        "use the sampling weights w",
        settings__weight_type="sampling",
        settings__weights="w",
    ),
]
