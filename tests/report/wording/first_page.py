"""Cases for the branches of the wording, mainly of the first page."""

from tests.report.wording.parts import (
    case,
    change,
    rows,
)
from tests.stories import (
    constant,
    real,
    schools,
    wrong_variance_model,
)

FIRST_PAGE = [
    case(
        constant,
        "No evidence of heteroskedasticity",
        "no test can prove it constant",
        "Nothing was found",
    ),
    case(
        real,
        "The error variance is not constant",
        "x1. The standard deviation rises",
        "weight the rows",
    ),
    case(
        schools,
        "row Alaska",
        "income loses significance",
        "As a whole, income stays significant",
        "1 of the 51 rows",
    ),
    case(wrong_variance_model, "Our model of the variance does not fit", "is lowest"),
    case(real, "seldom matters", verdict__size={"low": 1.0, "high": 1.1, "ratio": 1.1}),
    case(
        real,
        "at the median weight",
        "The weighted errors’ standard deviation rises",
        "even with your weights",
        "weighted by w",
        "square root of w",
        model__weights="w",
    ),
    case(real, "falls as x1 goes from", covariates__effects__0__shape="falling"),
    case(real, "falls from", covariates__effects__0__shape="falling", verdict__size__low=0.5),
    case(
        real,
        "differs from one x1 to another.",
        covariates__effects__0__shape="levels",
        covariates__effects__0__axis__levels=["quietest fifth", "noisiest fifth"],
        covariates__effects__0__fitted={"x": [0, 1], "y": [1, 3]},
    ),
    case(real, "is highest", covariates__effects__0__shape="peaked"),
    case(
        real,
        "lowest (1.00) at level b, highest (3.00) at level a",
        covariates__effects__0__shape="levels",
        covariates__effects__0__axis__levels=["a", "b"],
        covariates__effects__0__fitted={"x": [0, 1], "y": [3, 1]},
    ),
    case(
        real,
        "One or more of a and b",
        "the 1 clearest",
        covariates__selected=[],
        covariates__suspects=["a", "b"],
    ),
    case(real, "Probably x1", covariates__selected=[], covariates__suspects=["x1"]),
    case(
        real,
        "x1, the only candidate",
        covariates__selected=[],
        covariates__suspects=["x1"],
        covariates__considered=["x1"],
    ),
    case(real, "No single covariate stands out", covariates__selected=[]),
    case(
        real,
        "group as a whole gains significance",
        covariance__changes=[change("group", 0.2, 0.01, True)],
    ),
    case(
        real,
        "are 1.10 times the classical",
        covariance__least_ratio=1.1,
        covariance__greatest_ratio=1.1,
    ),
    case(real, "Weighting the rows would gain little", variance__weighted__width=0.98),
    case(constant, "a and b are left out", "determine them", model__aliased=["a", "b"]),
    case(
        constant,
        "fits rows 3, 4, 5 and 37 more (counted from 0) exactly",
        "HC0 and HC1 are then too small",
        model__leverage_one=rows(3, 4, 5, count=40),
        covariance__undefined=["group[T.b]"],
        covariance__least_ratio=None,
    ),
    case(constant, "so it says nothing of the variance", model__leverage_one=rows(3)),
    case(constant, "so they say nothing of the variance", model__leverage_one=rows(3, 4)),
    case(constant, "Check this: A total?", data__notes=[{"text": "A total?", "warning": True}]),
    case(constant, "even a large change", model__df_residual=12),
    case(
        constant, "Author Ann", "Reference R-7", settings__author="Ann", settings__reference="R-7"
    ),
]
