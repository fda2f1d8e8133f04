"""Cases for the wording of rows, dates, logarithms and remedies."""

from tests.report.awkward import awkward
from tests.report.wording.parts import case, change, rows, trial
from tests.stories import constant, real

IN_A_FILE = {
    "data__lines": {"3": 6, "4": 7, "7": 10},
    "data__line_unit": "sheet row",
    "influence__row": 7,
}

CURVE = {"x": [0, 1], "y": [1, 2]}
EFFECT = {
    "covariate": "z",
    "shape": "rising",
    "axis": {"label": "z", "values": []},
    "residuals": [],
    **dict.fromkeys(("observed", "unadjusted", "fitted"), CURVE),
}

ACCEPTED = {"finding": "heteroskedastic", "reason": "Known.", "by": "Model risk"}

DETAILS = [
    case(
        real,
        "Unequal variance: accepted by Model risk. Reason: “Known.”",
        "Outliers, for x1: accepted by Model risk until 2001-01-01.",
        "An acceptance has lapsed. An acceptance matches no finding.",
        "On record as accepted: unequal variance (section",
        "Reviewed by Audit",
        settings__reviewer="Audit",
        settings__accepted=[
            ACCEPTED,
            ACCEPTED | {"finding": "outliers", "terms": ["x1"], "until": "2001-01-01"},
            ACCEPTED | {"finding": "aliased"},
        ],
    ),
    case(
        constant,
        "The most influential is row 7 (sheet row 10 of the file)",
        "fits rows 3 and 4 (sheet rows 6 and 7 of the file) exactly",
        **IN_A_FILE,
        model__leverage_one=rows(3, 4),
        covariance__undefined=["x1"],
    ),
    case(
        real,
        "from 2024-02-01 to 2024-03-01",
        covariates__effects__0__axis__first_day="2024-01-31",
        covariates__effects__0__fitted={"x": [2, 31], "y": [1, 2]},
    ),
    case(
        real,
        "a factor of 1.11 to 1.6.",
        model__response="log(y)",
        verdict__size={"low": 0.1, "high": 0.5, "ratio": 5},
    ),
    case(constant, "a factor of 2.7.", model__response="log(y)", model__residual_sd=1.0),
    case(
        constant,
        "But the choice of standard errors changes a conclusion",
        covariance__changes=[change("x1", 0.2, 0.01)],
    ),
    case(
        constant,
        "Hardly. Some estimators judge x1 differently",
        "HC5m differs from HC2",
        covariance__disputed=["x1"],
        covariance__borderline=[],
        covariance__dissenters=["HC5m"],
    ),
    case(constant, "Another test does find unequal variance", tests__results=[trial(0.01)]),
    case(constant, "not to be relied on here", tests__results=[trial(0.01, caution="Sorted.")]),
    case(real, "a, b, c, d and e.", covariates__selected=list("abcde")),
    case(
        awkward, "It rises from 1.00 to 2.00 as z", covariates__effects=[EFFECT] * 3, story="real"
    ),
    case(constant, "Tests that do not apply", tests__not_run=[{"title": "T", "reason": "Why."}]),
    case(
        real,
        "cannot tell its size",
        "changes with x1 by too little",
        verdict__size={"low": 1, "high": 1, "ratio": 1},
        covariates__effects__0__fitted={"x": [0, 1], "y": [1, 1]},
    ),
    case(
        real,
        "Say what the weights are",
        "--weight-type frequency",
        "your weights over the square",
        covariates__ratio_model__outcome="ratio",
        model__weights="1 / x1",
        model__weight_columns=["x1"],
    ),
    case(
        real,
        "lowest (next to nothing) at level b",
        covariates__effects__0__shape="levels",
        covariates__effects__0__axis__levels=["a", "b"],
        covariates__effects__0__fitted={"x": [0, 1], "y": [3, 1e-6]},
    ),
    case(
        real,
        "from 2024-01-31 06:00:00 to 2024-01-31 12:00:00",
        covariates__effects__0__axis__first_day="2024-01-31",
        covariates__effects__0__fitted={"x": [1.25, 1.5], "y": [1, 2]},
    ),
    case(
        constant,
        "A weight of zero leaves out 2 of the 122 rows",
        data__rows_read=122,
        data__dropped=[{"reason": "zero_weight", "subject": "w", "rows": rows(5, 6)}],
    ),
    case(real, "For group the robust test covers 1 of", covariance__joint__0__df=1),
    case(constant, "row 7 (by position, from 0)", data__by_position=True, influence__row=7),
    case(
        constant,
        "a has no slope: the effects of firm determine it.",
        "a has no slope. The effects of firm determine it,",
        model__aliased=["a"],
        model__determined_by={"a": ["firm"]},
    ),
    case(
        constant,
        "b is redundant too.",
        "The effects of firm and year together determine it,",
        model__aliased=["a", "b"],
        model__determined_by={"a": ["firm", "year"]},
    ),
    case(real, "so that outliers come last (Figure", outliers__scatter__latest=[]),
]
