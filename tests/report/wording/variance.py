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


def effect(shape, estimate, lower, upper, subject="x1", **others):
    figures = {"estimate": estimate, "lower": lower, "upper": upper, "level": 0.95}
    return {"shape": shape, "covariate": subject, "subject": subject, **figures, **others}


def customary(power, allowed, rejected, fits=True):
    return {"power": power, "fits": fits, "allowed": allowed, "rejected": rejected}


POWER = effect("power", 1.21, 1.02, 1.41)
MEAN = effect("power", -0.5, -0.6, -0.4, None)
COMPONENTS = [effect("constant", 6.13, 0, 11.2), effect("proportional", 0.162, 0.1, 0.24)]
TEST = {"statistic": 12.0, "df": 1, "pvalue": 0.002, "robust_pvalue": 0.03, "note": None}
NO_TEST = dict.fromkeys(TEST) | {"note": "No test."}

VARIANCE = [
    case(real, "Is it real? Probably.", variance__effects=[effect("power", 0.4, -0.1, 0.9)]),
    case(real, "Is it real? Probably.", variance__effects=[effect("trend", 1.2, 0.9, 1.6, step=1)]),
    case(real, "Is it real? Yes.", variance__effects=[effect("power", 0.4, -0.1, 0.9), POWER]),
    case(real, "Is it real? Yes.", variance__effects=COMPONENTS),
    case(wrong_variance_model, "Is it real? Yes.", variance__effects=[effect("power", 0, -1, 1)]),
    case(
        real,
        "The standard deviation grows as x1 to the power 1.2 (1.0 to 1.4).",
        "the data allow 1/x1², and reject equal weights and 1/x1.",
        variance__effects=[POWER],
        variance__customary=customary(POWER, [2], [0, 1]),
        alvm__curved=True,
    ),
    case(
        real,
        "goes as the fitted value to the power −0.50 (−0.60 to −0.40)",
        "the data allow equal weights, fitted and fitted².",
        variance__effects=[MEAN],
        variance__customary=customary(MEAN, [0, -1, -2], []),
        covariates__selected=[],
        verdict__follows_mean=True,
    ),
    case(
        real,
        "follows √(a² + (b × x1)²), where a is 6.1 (0 to 11) and b is 0.16 (0.10 to 0.24).",
        "would have the exponent 1.2 (1.0 to 1.4)",
        variance__effects=COMPONENTS,
        variance__customary=customary(POWER, [2], [0, 1]),
    ),
    case(
        real,
        "No plain power of x1 fits as well. Of the customary weights, the data reject equal",
        variance__effects=COMPONENTS,
        variance__customary=customary(POWER, [], [0, 1, 2], fits=False),
    ),
    case(
        real,
        "is multiplied by 1.120 (1.115 to 1.125) for each rise of 100 days in x1, is multiplied by "
        "0.80 (0.70 to 0.90) for each rise of 0.01 in x2, and is 12 (8.0 to 19) times as large "
        "at level b of group as at a.",
        variance__effects=[
            effect("trend", 1.12, 1.115, 1.125, step=100, in_days=True),
            effect("trend", 0.8, 0.7, 0.9, "x2", step=0.01),
            effect("levels", 12, 8, 19, "group", quietest="a", noisiest="b"),
        ],
    ),
    case(
        real,
        "The model was fitted without rows 3 and 7",
        "weighting is 3.4 times as efficient",
        "Without the flagged rows, the standard deviation grows",
        variance__effects=[POWER],
        outliers__count=2,
        outliers__heavy_tails=False,
        variance__left_out={"count": 2, "labels": [3, 7]},
        variance__efficiency_without=3.4,
    ),
    case(
        real,
        "fitted without row 3 (counted from 0). Every row",
        "for each rise of 10 in x1",
        variance__effects=[effect("trend", 1.12, 1.08, 1.16, step=10)],
        variance__left_out={"count": 1, "labels": [3]},
        settings__variance={"without": [3]},
    ),
    case(
        real,
        "No simple formula predicts the variance as well",
        "It is a curve, with the standard deviations of Table",
        "The better of the first two stands",
        variance__effects=[],
        variance__customary=None,
        variance__equation__curved=True,
        variance__comparison=[rival("a", 0.1, True)],
        alvm__curved=True,
    ),
    case(real, "Variance = exp(", "A row’s weight is 1 over", "The best ALVM", "AIC goes from"),
    case(
        constant,
        "no other does clearly better than the linear ALVM. A constant variance does as well.",
        "399 bootstrap replicates",
        alvm__replicates=399,
    ),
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
        variance__effects=[],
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
        "variance and interval are in tables/rows.csv.",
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
