"""Cases for the wording of rows that belong together."""

from tests.report.wording.parts import case, change, skipped
from tests.stories import constant


def undeclared(**changes):
    numbers = {"count": 30, "correlation": 0.4, "pvalue": 0.002, "widening": 1.8}
    ratios = {"term": "x1", "least_ratio": 1.1, "greatest_ratio": 1.7, "changes": []}
    advice = {"cluster": ["firm"], "time": None, "estimator": "CR2", "coefficients": []}
    kind = {"kind": "groups", "columns": ["firm"], "evidence": "groups", "matters": True}
    return {"dependence__undeclared": kind | numbers | ratios | advice | changes}


def in_series(span):
    lines = dict.fromkeys(("times", "residuals", "low", "high"), (1, 2))
    lags = dict.fromkeys(("autocorrelations", "size_autocorrelations"), (0.5,))
    axis = {"time": None, "first_day": None, "periods": 2 * span, "span": span, "limit": 0.1}
    return {
        "dependence__series": axis | lines | lags,
        "dependence__checks": [{"test": "arch", "statistic": 20, "pvalue": 0.004}],
        "dependence__lags": 4,
    }


def in_clusters(count):
    boxes = dict.fromkeys(("means", "lower", "upper", "low", "high"), (1, 2))
    return {
        "dependence__clusters": {"column": "firm", "count": count, "labels": [], **boxes},
        "dependence__checks": [{"test": "within firm", "statistic": 0.4, "pvalue": 0.004}],
    }


SERIES = {"kind": "series", "evidence": "neighbours", "cluster": [], "estimator": "EWC"}


def omitted(column, role, prominent=True):
    numbers = {"count": 9, "correlation": 0.3, "pvalue": 0.0002}
    return {"column": column, "role": role, "prominent": prominent} | numbers


DEPENDENCE = [
    case(
        constant,
        "Successive residuals have a correlation of 0.08",
        "Neighbouring rows have related errors, but that makes no slope’s standard error much",
        dependence__slight={"column": None, "correlation": 0.08, "pvalue": 0.00002},
    ),
    case(
        constant,
        "The residuals also differ along",
        **undeclared(),
        dependence__omitted=[omitted("zone", "factor")],
    ),
    case(
        constant,
        "The residuals differ by zone, which may be a missing covariate.",
        "feet looks like a measurement",
        "Dependence in space was not checked.",
        "coordinates (lat and long)",
        dependence__omitted=[omitted("zone", "factor"), omitted("feet", "measurement", False)],
        dependence__coordinates=["lat", "long"],
    ),
    case(
        constant,
        "grade all but sets the response: it may be an outcome",
        dependence__omitted=[omitted("grade", "outcome")],
    ),
    case(
        constant,
        "too small to matter. Successive residuals along day have a correlation of 0.08",
        dependence__slight={"column": "day", "correlation": 0.08, "pvalue": 0.00002},
    ),
    case(
        constant,
        "The classical tests find autocorrelation, but",
        "so the variance changes along the rows.",
        "the range of every 2 positions",
        **in_series(2),
        dependence__volatile=True,
        dependence__classical_tests_reject=True,
    ),
    case(
        constant,
        "Does day give the order in which the rows arose?",
        'time="day") in place of the clusters.',
        "The clusters follow each other",
        **undeclared(**SERIES, columns=["day"], time="day", replaces_clusters=True),
    ),
    case(
        constant,
        "Neighbouring rows have related errors",
        **undeclared(**SERIES, columns=[], time="row_order", matters=False),
    ),
    case(constant, "No dependence was found", "so only their order was looked at"),
    case(constant, "Does any conclusion change?", dependence=None),
    case(
        constant,
        "Were rows with the same firm sampled or treated together? Their errors are related.",
        "If those rows belong together, allow for the dependence.",
        "errors up to 1.7 times as large: x1 loses significance",
        'Rerun with --cluster firm (in Python, cluster="firm").',
        "Otherwise use the HC2 standard errors (section",
        "along firm, and along the order of the rows.",
        "in 2 of the 30 clusters",
        **undeclared(changes=[change("x1", 0.01, 0.2)]),
        **in_clusters(30),
        dependence__looked=["firm"],
    ),
    case(
        constant,
        "Were rows with the same firm or the year sampled",
        "errors 1.7 times as large, though no conclusion changes.",
        '--cluster firm --cluster \'the year\' (in Python, cluster=["firm", "the year"])',
        "pull the slopes in different directions",
        **undeclared(
            columns=["firm", "the year"],
            cluster=["firm", "the year"],
            evidence="slopes",
            least_ratio=1.7,
        ),
    ),
    case(
        constant, "groups of firm, successive residuals have", **undeclared(evidence="neighbours")
    ),
    case(
        constant,
        "found, but it is too small to matter",
        "Bear in mind Rows with the same firm have related errors, but that makes no slope’s",
        **undeclared(matters=False),
    ),
    case(
        constant,
        "Rows that are close in year are not independent",
        "intervals up to 1.8 times as wide",
        **undeclared(**SERIES, columns=["year"], time="year", greatest_ratio=1.1, dated=True),
        dependence__dated=True,
        **in_series(1),
    ),
    case(
        constant,
        "Are the rows in the order in which they arose?",
        "No dates confirm this order.",
        "Rerun with --time row_order",
        **undeclared(**SERIES, columns=[], time="row_order"),
    ),
    case(
        constant,
        "allows for a series in day",
        "Large misses follow large misses (ARCH test, p = 0.004)",
        "the range of every 3 periods",
        "No other column groups or dates the rows.",
        **in_series(3),
        dependence__volatile=True,
        settings__time="day",
    ),
    case(
        constant,
        "allows for clusters by firm",
        "compared along year.",
        "Reason for dependence.",
        **in_clusters(2),
        dependence__looked=["year"],
        settings__cluster=["firm"],
        skipped=skipped("dependence"),
    ),
]
