"""Cases for the wording of what survives, of weighting, and of the result to quote."""

from tests.report.wording.parts import case, change
from tests.stories import constant, missed_curve, real


def coefficient(term, estimate, pvalue=0.001):
    limits = {"lower": estimate - 0.01, "upper": estimate + 0.01}
    return {"term": term, "estimate": estimate, "std_error": 1, "df": 9, "pvalue": pvalue, **limits}


def averages(*rows, **others):
    empty = {"without_meaning": [], "not_computed": []}
    return {"mean__averages": {"coefficients": rows, **empty, **others}}


def shift(pvalue):
    found = {"pvalue": pvalue, "significant": pvalue <= 0.05, "before": 0.485, "after": 0.582}
    return {"variance__weighted__shift": {"limit": 0.2, "term": "x1", **found}}


def many():
    formula, frame, _ = constant()
    powers = {f"z{n}": (frame.x1 * (n + 2) * 7) % 1 for n in range(10)}
    return " + ".join([formula, *powers]), frame.assign(**powers), {"contrasts": "x1 - x2"}


def curve_and_lines():
    _, frame, _ = missed_curve()
    frame = frame.assign(u=frame.index % 7, v=frame.index % 5)
    return "y ~ x + u + v", frame.assign(y=frame.y + 3 * (frame.u + frame.v)), {"replicates": 99}


REVERSED = averages(*(coefficient(term, -2.0) for term in "xuv"))

CROWDED_SURVIVAL = [case(curve_and_lines, "changes sign.", **REVERSED)]

SURVIVAL = [
    case(curve_and_lines, "in the appendix has more.", **REVERSED),
    case(
        real,
        "This trusts your formula.",
        "Quote these weighted estimates (3 of 4 slopes).",
        **shift(0.5),
    ),
    case(
        real,
        "Do not weight the rows: that takes x1 from 0.485 to 0.582",
        "differs between quiet and noisy rows",
        "the two fits differ by more than chance (p = 0.01",
        "Keep the estimates",
        **shift(0.01),
    ),
    case(constant, "There is no evidence", covariance__focus=[]),
    case(real, "Weighting is not advised: it may estimate another slope of x1", **shift(0.1)),
    case(
        missed_curve,
        "Yes. Under the advised formula, x changes sign",
        "For now, quote these.",
        **averages(coefficient("x", -2.0)),
    ),
    case(missed_curve, "x loses significance", **averages(coefficient("x", 1.0, 0.5))),
    case(
        missed_curve,
        "Only in size. Under the advised formula, x moves",
        **averages(coefficient("x", 1.0)),
    ),
    case(
        missed_curve,
        "Not through the standard errors.",
        "has no counterpart of x,",
        "was not tried for z;",
        **averages(without_meaning=["x"], not_computed=["z"]),
    ),
    case(
        constant,
        "Hardly. With robust standard errors",
        "x1 narrowly loses significance (p = 0.045 becomes p = 0.055)",
        covariance__changes=[change("x1", 0.045, 0.055) | {"minor": "borderline"}],
    ),
    case(
        many,
        "Twelve terms are shown",
        "The contrasts that the settings ask for",
        covariance__changes=[],
    ),
]
