"""Cases for the wording of the rival explanations and of the advice."""

from tests.report.wording.parts import ONE_OUTLIER, case, change, flagged, refit, remedy, skipped
from tests.stories import (
    constant,
    missed_curve,
    missed_logarithm,
    outliers,
    real,
    schools,
    wrong_variance_model,
)


def misfit(share, term=None, shift=0.0, along=()):
    found = {"share": share, "term": term, "shift": shift, "slight": share < 0.1, "along": along}
    return {"mean__doubtful": True, "mean__misfit": found}


def advised(change, ratio=1.1, **more):
    return {
        "mean__remedies": [remedy(change, 0.4, True) | {"advised": True, "ratio": ratio} | more]
    }


def shifted(before, after):
    return refit(0.5) | {"shifts": [{"term": "x1", "before": before, "after": after}]}


def pulling(without):
    return {"influence__row": 7, "influence__cooks_distance": 2.0, "influence__without": without}


def old(*findings):
    """Results as 0.1.0 stored them: no contest, no advice, and findings of their own."""
    found = [{"code": code, "severity": severity} for code, severity in findings]
    blank = {
        "mean__misfit": None,
        "mean__box_cox": None,
        "covariance__main": [],
        "dependence": None,
    }
    blank |= {"revisions": {}, "contest": [], "advice": [], "judgement": {}, "decided_by": None}
    return {"findings": found, **blank}


UNEQUAL, WRONG = ("heteroskedastic", "warning"), ("wrong_mean", "caution")
TAIL = ONE_OUTLIER | {"outliers__heavy_tails": True, "outliers__without": refit(0.5)}
MANY = {"outliers__count": 60, "outliers__flagged": [flagged(row) for row in range(5)]}
LONG = "y ~ " + " + ".join(f"x{index}" for index in range(20))
ON_MEAN = {"verdict__follows_mean": True, "covariates__selected": []}
STEEPER = {
    "model__weights": "1/x1",
    "steeper_weights": {"weights": "1/x1**2", "verdict_pvalue": 0.5, "ratio": 1.1},
}
BOX_COX = {"power": 0.9, "lower": 0.5, "upper": 1.3, "logged": []}
DEPENDENT = {
    "kind": "groups",
    "columns": ["firm"],
    "cluster": ["firm"],
    "time": None,
    "evidence": "groups",
    "estimator": "CR2",
    "term": "x1",
    "matters": True,
    "coefficients": [],
    "changes": [change("x1", 0.01, 0.2)],
    **dict.fromkeys(("count", "least_ratio", "greatest_ratio", "widening"), 2),
    **dict.fromkeys(("correlation", "pvalue"), 0.01),
}

RIVALS = [
    case(missed_curve, "come from the formula", "Mending that", "Change the formula to y ~"),
    case(
        missed_logarithm,
        "come from the scale: modelling the logarithm of y removes",
        "On the present scale the formula misses a pattern that holds",
        "to log(y) ~ x, which takes the ratio",
    ),
    case(missed_logarithm, "reciprocal of y", "reverses the slopes’", **advised("power", power=-1)),
    case(
        missed_logarithm,
        "on the logarithm of x, with I(z**2)",
        **advised("logarithms", logged=["x"], terms=["I(z**2)"]),
        mean__box_cox__logged=["x"],
    ),
    case(missed_logarithm, "Change the formula by modelling", **advised("logarithm", formula=LONG)),
    case(missed_logarithm, "removes 60% of the unequal spread", contest__1__removed=0.6),
    case(missed_logarithm, "removes all of the unequal spread", contest__1__removed=1.0),
    case(
        missed_logarithm,
        "leaves no evidence of unequal variance (p = 0.40)",
        "About as well supported: really unequal variance.",
        **advised("logarithm"),
        contest__1__removed=0.2,
        contest__0__standing="close",
    ),
    case(
        real,
        "About as well supported: modelling the logarithm of y, adding z and leaving out",
        mean__remedies=[remedy("logarithm", 0.4, False), remedy("terms", 0.4, False)],
        mean__missed=["z"],
        **{f"contest__{index}__standing": "close" for index in (1, 2, 3)},
    ),
    case(
        real,
        "also misses a pattern that holds 30% of the residual variance and moves x2 by 3.0",
        "The formula needs mending too",
        "which cuts the residual variance by 30%",
        **misfit(0.3, "x2", 3.0),
        **advised("terms", ratio=9),
        mean__missed=["log(x1)"],
    ),
    case(
        real,
        "misfit is slight (4.0% of the residual variance)",
        "need not be mended",
        "weight the rows",
        **misfit(0.04),
        mean__missed=["log(x1)"],
    ),
    case(constant, "Nothing grave. The formula’s misfit is slight (under 1%", **misfit(0.001)),
    case(constant, "But the formula misses a pattern", "clearest as a bend along", **misfit(0.5)),
    case(constant, "(try an intercept)", **misfit(0.5), mean__missed=["1"]),
    case(real, "Probably, but the errors are skewed", **advised("logarithm")),
    case(
        constant,
        "But the formula needs another scale",
        "Row 7 (counted from 0) stands apart, though much less under the advised formula",
        "which fits better",
        **advised("logarithm"),
        **ONE_OUTLIER,
        outliers__explained=True,
    ),
    case(outliers, "come from rows 140, 143, 146 and 149", "Check those rows first"),
    case(outliers, "and 57 more", **MANY),
    case(
        schools,
        "It seems to come from row Alaska",
        "Leaving it out",
        story="outliers",
        outliers__heavy_tails=True,
    ),
    case(
        constant,
        "But the results depend on 1 unusual row",
        "stands far apart. Without it, the estimate of x1 changes sign, from −0.41 to 2.0",
        **ONE_OUTLIER,
        outliers__without=shifted(-0.41, 2.0),
    ),
    case(
        real,
        "The results also depend on 1 unusual row",
        "goes from 1.010 to 1.050",
        **ONE_OUTLIER,
        outliers__without=shifted(1.01, 1.05),
    ),
    case(constant, "No conclusion depends on it", **ONE_OUTLIER, outliers__without=refit(0.5)),
    case(
        constant,
        "Without it, the variance is unequal",
        **ONE_OUTLIER,
        outliers__without=refit(0.01),
    ),
    case(real, "stands far apart.", "Reason for refit", **ONE_OUTLIER, skipped=skipped("refit")),
    case(constant, "Nothing grave", "may just be the end of a long tail", **TAIL),
    case(constant, "may just be the ends", **TAIL | {"outliers__count": 2}),
    case(constant, "and 57 more (counted from 0) stand out", **TAIL | MANY),
    case(constant, "far from normal", **TAIL | MANY, outliers__few=False),
    case(constant, "60 rows form a group of their own", **MANY, outliers__few=False),
    case(
        constant,
        "Row 7 (counted from 0) has a strong pull on the fit. Without it, x1 loses significance",
        **pulling(refit(0.5, [change("x1", 0.01, 0.2)])),
    ),
    case(
        constant,
        "only because of the unusual rows",
        "The formula then shows no fault either",
        **pulling(refit(0.5, moved=["x1"], clears_mean=True)),
        mean__doubtful=True,
    ),
    case(constant, "drag the fit away from it", **ONE_OUTLIER, influence__cooks_distance=2.0),
    case(
        constant,
        "Nothing was found in the formula.",
        "Not checked: outliers",
        "Reason for outliers",
        outliers=None,
        skipped=skipped("outliers"),
    ),
    case(constant, "found in the single rows.", "Not checked: the formula", mean__pvalue=None),
    case(constant, "That could not be checked", mean__pvalue=None, outliers=None),
    case(real, "As far as could be checked", mean__pvalue=None, mean__kernel=None, adequacy=None),
    case(
        real,
        "Reason for search",
        outliers__search=None,
        outliers__scatter=None,
        skipped=skipped("search"),
    ),
    case(
        real,
        "could not all be done: the variance model",
        settings__kind="power",
        skipped=skipped("variance"),
    ),
    case(
        real,
        "looks like a count; Poisson",
        "Report robust",
        model__response_kind="count",
        variance__weighted__width=1.0,
    ),
    case(real, "a ceiling of 10; an ordinal", model__response_kind="score", model__ceiling=10),
    case(
        real,
        "ceiling of 10, which explains why the spread narrows at the top",
        model__response_kind="score",
        model__ceiling=10,
        verdict__spread={"x": [2, 6, 9], "y": [2, 2.5, 1]},
    ),
    case(real, "200 rows are too few to rule out another cause", model__df_residual=12),
    case(
        constant,
        "Row 7 (counted from 0) alone holds 37% of the residual variance: check it.",
        influence__dominant={"row": 7, "share": 0.37, "studentised": -5.3},
    ),
    case(
        missed_logarithm,
        "alone holds 37% of the residual variance under your formula.",
        influence__dominant={"row": 7, "share": 0.37, "studentised": -5.3},
    ),
    case(real, "misses: an interaction of x1 and x2", **misfit(0.3, along=["x1", "x2"])),
    case(real, "misses: a bend along the fitted values", **misfit(0.3), mean__kernel=None),
    case(real, "No term or curve that was tried predicts", **misfit(0.0)),
    case(real, "by taking the logarithm of x1,", **advised("terms", formula=LONG, logged=["x1"])),
    case(
        real,
        "by taking the logarithm of x1 and adding x1:x2",
        **advised("terms", formula=LONG, logged=["x1"], terms=["x1:x2"]),
    ),
    case(real, "rerun with --weights '1/x1**2', which", "If yours are a survey’s", **STEEPER),
    case(real, "to 1.10. (2) Report", **STEEPER, settings__weight_type="precision"),
    case(real, "Taken alone, x1 shows it too", **ON_MEAN, covariates__suspects=["x1"]),
    case(real, "x1 and x2 show it too.", **ON_MEAN, covariates__suspects=["x1", "x2"]),
    case(real, "looks like a share", model__response_kind="share"),
    case(real, "a heap of zeros", model__response_kind="zeros"),
    case(real, "a heap at one end", model__response_kind="heap"),
    case(
        real, "The fitted values. The spread", verdict__follows_mean=True, covariates__selected=[]
    ),
    case(
        real,
        "Keep the survey’s weights",
        settings__weights="w",
        settings__weight_type="sampling",
        variance__weighted__width=1,
    ),
    case(
        real,
        "weights are made from (x1)",
        model__weights="1 / x1",
        model__weight_columns=["x1"],
        settings__weight_type="precision",
    ),
    case(
        real,
        "mainly because few rows or clusters bear on it",
        "among 13 changes",
        covariance__changes=[change("x1", 0.04, 0.06) | {"by_freedom": True}] * 13,
    ),
    case(
        outliers,
        "The same terms in focus are significant",
        "taking state as a whole",
        settings__focus=["x"],
        covariance__changes=[],
        covariance__wholes=["state"],
    ),
    case(real, "must wait for the rerun", "Yes, once the", dependence__undeclared=DEPENDENT),
    case(real, "No other scale or formula", mean__box_cox=BOX_COX),
    case(constant, "is 0.90, with a 95% interval from 0.50 to 1.30", mean__box_cox=BOX_COX),
    case(constant, "with the prescribed standard errors", covariance__recommended="classical"),
    case(outliers, "Check that row first", "without it.", **ONE_OUTLIER, influence__dominant=None),
    case(
        outliers,
        "Check those rows first",
        "Row 9 (counted from 0) alone holds",
        **ONE_OUTLIER,
        story="real",
        influence__dominant={"row": 9, "share": 0.37, "studentised": -5.3},
    ),
    case(outliers, "(2) Check those rows.", dependence__undeclared=DEPENDENT),
    case(constant, "Something else needs", settings__kind="power", skipped=skipped("variance")),
    case(real, "weighted intervals are known to cover too seldom", settings__kind="kernel"),
    # The conclusions that 0.1.0 drew.
    case(
        real,
        "Yes, but the formula also misses a pattern (p",
        "Look at what the formula misses (try log(x1))",
        "the other drivers are divided out",
        "may be correlated",
        **old(UNEQUAL, WRONG, ("time_series", "caution")),
        covariates__selected=["x1", "x2"],
        mean__missed=["log(x1)"],
        outliers__robust=[],
    ),
    case(
        missed_logarithm,
        "on those of the positive covariates leaves it slight",
        **old(UNEQUAL, WRONG),
        mean__remedies=[remedy("logarithms", 0.01, True)],
    ),
    case(
        outliers,
        "the estimate of x leaves its interval",
        **old(UNEQUAL, ("outliers", "warning")),
        outliers__without=refit(0.5, moved=["x"]),
    ),
    case(
        outliers,
        "Leaving them out leaves no evidence of unequal variance (p = 0.50). Does any",
        **old(UNEQUAL, ("outliers", "warning")),
        outliers__without=refit(0.5),
    ),
]

# Each with what even its briefest first page must say.
CROWDED = [
    case(constant, "There is no evidence that it varies", "assumed to be independent"),
    case(real, "x1.", "weight the rows", variance__weighted__changes=[change("x2", 0.2, 0.01)]),
    case(wrong_variance_model, "times as large"),
    case(missed_logarithm, "log(y) ~ x"),
    case(outliers, "rows 140, 143, 146 and 149"),
    case(schools, "income loses significance", "1 of the 51 rows"),
    case(real, "More cautions are in", **TAIL | MANY, model__aliased=["a"]),
    case(real, "x1 loses significance", "--cluster firm", dependence__undeclared=DEPENDENT),
]
