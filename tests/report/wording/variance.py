"""The section on the variance model."""

from tests.report.wording.parts import case, skipped
from tests.stories import constant, real, wrong_variance_model


def terms(*names):
    return [{"term": name, "estimate": (-1) ** place * 2.5} for place, name in enumerate(names)]


def equation(form, *names, **others):
    usual = {"floor": None, "digits": 3, "explicit": True}
    return {"form": form, "parameters": terms(*names), **usual, **others}


def rival(title, gain, chosen=False, short_of=None):
    numbers = {"gain": gain, "std_error": 0.1}
    return {"kind": title, "title": title, **numbers, "chosen": chosen, "short_of": short_of}


TEST = {"statistic": 12.0, "df": 1, "pvalue": 0.002, "robust_pvalue": 0.03, "note": None}
NO_TEST = dict.fromkeys(TEST) | {"note": "No test."}

VARIANCE = [
    case(real, "Variance = exp(", "A row’s weight is 1 over", "The best ALVM", "AIC goes from"),
    case(constant, "the linear ALVM does best", "399 bootstrap replicates", alvm__replicates=399),
    case(wrong_variance_model, "The parameters of “linear ALVM”", "Wang and Zhou"),
    case(
        real,
        "Variance = (2.50 − 2.50 × x1)², but at least 0.400.",
        "held at a floor of almost 0%",
        variance__equation=equation("square", "Intercept", "x1", floor=0.4),
        variance__floor=1e-10,
        variance__floored_rows=1,
    ),
    case(
        real,
        "Variance = 2.50 + exp(2.50 − 2.50 × [group = b]).",
        "ratio is 12.0 on 1 degree of freedom",
        variance__equation=equation("shifted", "Intercept", "group[T.b]", "Shift", level=0.9),
        variance__ratio_test=TEST,
    ),
    case(
        real,
        "The mean is that of the weighted fit",
        "No test.",
        "from the fitted value",
        variance__kind="power",
        variance__on=["fitted"],
        variance__details={"mean": "weighted"},
        variance__ratio_test=NO_TEST,
    ),
    case(
        real,
        "the sum of estimate × term over Table",
        "have no short formula",
        variance__equation=equation("linear", "Intercept", *"abcdefghi", explicit=False),
    ),
    case(
        real,
        "Each cluster of rows has its own variance",
        "ranges overlap",
        variance__equation=equation("linear", "cluster 1", "cluster 2", explicit=False),
        alvm__parameters=terms("cluster 1", "cluster 2"),
        alvm__explicit=True,
    ),
    case(
        real,
        "It is the model written out in section",
        "no other does clearly better",
        alvm__recommended=True,
        alvm__comparison=[rival("a", 0.1, True), rival("b", 0.15, short_of="a")],
    ),
    case(
        real,
        "Reason for alvm",
        "Reason for equation",
        "Reason for parameters",
        alvm=None,
        variance__equation=None,
        skipped=skipped("alvm", "equation", "parameters"),
    ),
    case(
        real,
        "by the method bca. They hold for all rows at once",
        "this choice of intervals covers too seldom",
        variance__intervals__method="bca",
        variance__intervals__simultaneous=True,
        variance__intervals__doubtful=True,
    ),
    case(real, "fitted to the ordinary residuals alone", variance__locked="refitted"),
    case(real, "distrust its smallest variances", variance__locked="kept", variance__criteria=[]),
    case(real, "leaves out the differences by firm", variance__unmodelled=["firm"]),
    case(
        real,
        "variance and interval.",
        variance__weighted=None,
        variance__comparison=[],
        variance__criteria=[],
    ),
    case(real, "which took 4 rounds", variance__weighted__iterations=4),
    case(real, "Adaptive weighting uses it here", variance__weighted__pretest_pvalue=0.01),
    case(
        real,
        "Adaptive weighting leaves the fit as it is",
        variance__weighted__pretest_pvalue=0.4,
        variance__weighted__applied=False,
    ),
    case(real, "comes from its own residual", variance__weighted__doubtful=True),
]
