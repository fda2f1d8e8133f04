"""Cases for the wording of the intervals' coverage."""

from tests.report.wording.parts import case, skipped
from tests.report.wording.sensitivity import shift
from tests.stories import constant, real

ESTIMATORS = ("classical", "HC2", "HC3", "HC3_BM")


def interval(estimator, share, term="x1", width=1.0, noise=0.004, lower=0.5):
    limits = {"std_error": 0.25, "lower": lower, "upper": 1.5}
    return {
        "estimator": estimator,
        "term": term,
        "share": share,
        "noise": noise,
        "width": width,
        **limits,
    }


def covering(*shares, **others):
    """The shares of the ESTIMATORS, each of which is wider than the one before."""
    pairs = enumerate(zip(ESTIMATORS, shares, strict=True), start=1)
    trials = [interval(name, share, width=place / 3, **others) for place, (name, share) in pairs]
    return {"coverage__trials": trials, "coverage__consistent": ESTIMATORS[1:]}


LOST = covering(0.4, 0.85, 0.9, 0.96)
LOST["coverage__trials"][-1]["lower"] = -0.2

COVERAGE = [
    case(
        real,
        "classical 95% interval for x1 would be right about 40% of the time.",
        "The classical one did in 41% of them, and that of HC2 in 95%.",
        **covering(0.41, 0.95, 0.95, 0.96),
    ),
    case(
        real,
        "For x1, the HC2 interval is right only 85% of the time.",
        "0.50 to 1.50",
        "report robust (HC3) standard errors",
        "Quote these, from HC3",
        "hr.coefficients(model, cov='HC3')",
        **covering(0.4, 0.85, 0.95, 0.98),
        **shift(0.01),
    ),
    case(
        real,
        "the unweighted HC2 interval is right only 85% of the time; HC3-BM’s covers (−0.200 to",
        "With an interval that covers, x1 is not significant.",
        "which --cov HC3_BM gives",
        **LOST,
        **shift(0.5),
    ),
    case(
        constant,
        "85% of the time; no other covers.",
        "No valid estimator covers",
        "For x1 the simulation does not reproduce",
        "The 3 coefficients with the most degrees of freedom were not tried.",
        **covering(0.96, 0.85, 0.86, 0.9),
        coverage__unlike=["x1"],
        coverage__untried=3,
    ),
    case(
        real,
        "Reason for coverage",
        "Each estimator’s standard errors over the classical ones",
        coverage=None,
        skipped=skipped("coverage"),
    ),
]

CROWDED_COVERAGE = [
    case(real, "right only 85% of the time", **covering(0.4, 0.85, 0.95, 0.98), **shift(0.01)),
    case(real, "x1 is not significant", **LOST, **shift(0.1)),
]
