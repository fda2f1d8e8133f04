"""Small simulated tables whose cause is known, and what the contest must make of each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

import hetreport as hr
from hetreport.analysis.stages.influence import influential_rows
from hetreport.rivals.contest import Rivals, score_rivals
from hetreport.rivals.formulas import FormulaSearch
from hetreport.rivals.outliers import OutlierSet, RobustResiduals, candidate_sets
from hetreport.rivals.support import MARGIN
from hetreport.robust.mm import resistant_fit


@dataclass(frozen=True)
class Truth:
    """`draw` gives x and y from x in (1, 4), normal errors and a generator."""

    draw: Callable
    holds: Callable[[Rivals], bool]


def leads(rivals, name):
    """Whether a formula leads the user's own, with any gross errors set aside."""
    scores = rivals.scores
    baseline = scores.rows if scores.outliers == "gross" else scores.real
    support = getattr(scores, name)
    return support is not None and support > baseline + MARGIN


def no_mistakes(rivals):
    return rivals.scores.outliers != "gross"


def sound(rivals):
    return rivals.scores.outliers == "tail" and not rivals.scores.skewed


def nothing_named(rivals):
    return sound(rivals) and rivals.flagged is None


def curved(rivals):
    return leads(rivals, "terms") or leads(rivals, "scale")


def first_rows(count, kind="gross"):
    def holds(rivals):
        if rivals.scores.outliers != kind or rivals.scores.skewed:
            return False
        return sorted(rivals.flagged.rows) == list(range(count)) and not curved(rivals)

    return holds


def moved(values, *changes):
    return values + np.pad(changes, (0, len(values) - len(changes)))


TRUTHS = {
    "normal errors": Truth(lambda x, e, rng: (x, 20 + x + e), nothing_named),
    "long tails": Truth(lambda x, e, rng: (x, x + rng.standard_t(2.5, len(x))), sound),
    "one long tail": Truth(lambda x, e, rng: (x, x - 9 + np.exp(e)), sound),
    "unequal spread": Truth(lambda x, e, rng: (x, x + np.exp(1.2 * x) * e), nothing_named),
    "slight skew": Truth(
        lambda x, e, rng: (x, np.exp(0.2 * x + 0.2 * e)), lambda found: not found.scores.skewed
    ),
    "one mistake": Truth(lambda x, e, rng: (x, moved(8 + x + e, 7)), first_rows(1)),
    "four mistakes": Truth(lambda x, e, rng: (x, moved(40 + x + e, 7, -9, 11, -30)), first_rows(4)),
    "six shifted": Truth(lambda x, e, rng: (x, moved(x + e, *[7] * 6)), first_rows(6)),
    "fifteen shifted": Truth(lambda x, e, rng: (x, moved(x + e, *[8] * 15)), first_rows(15)),
    "a subpopulation": Truth(
        lambda x, e, rng: (x, moved(x + e, *[9] * 60)), first_rows(60, "group")
    ),
    "a mistyped x": Truth(lambda x, e, rng: (moved(x, 20), 8 + 2 * x + e), first_rows(1)),
    "three far rows": Truth(lambda x, e, rng: (moved(x, 3, 3, 3), 8 + 2 * x + e), first_rows(3)),
    "a pulling row": Truth(
        lambda x, e, rng: (moved(x, 6), moved(x + e, 2)),
        lambda found: found.scores.rows is not None,
    ),
    "a curve": Truth(
        lambda x, e, rng: (np.exp(e / 2), rng.normal(np.exp(e), 0.3) - 9),
        lambda found: no_mistakes(found) and leads(found, "terms"),
    ),
    "a curve and a mistake": Truth(
        lambda x, e, rng: (x, moved(2 * (x - 2.5) ** 2 + e, -25)),
        lambda found: found.scores.outliers == "gross" and leads(found, "terms"),
    ),
    "a slight curve and a far row": Truth(
        lambda x, e, rng: (np.r_[9, x[1:]], 0.27 * (np.r_[9, x[1:]] - 2.5) ** 2 + e),
        lambda found: found.scores.outliers == "gross",
    ),
    "a lognormal response": Truth(
        lambda x, e, rng: (x, np.exp(0.3 * x + 0.9 * e)),
        lambda found: no_mistakes(found) and found.scores.skewed,
    ),
}


@cache
def fitted(truth, rows, seed):
    rng = np.random.default_rng(seed)
    x, y = TRUTHS[truth].draw(rng.uniform(1, 4, rows), rng.standard_normal(rows), rng)
    model = hr.ols("y ~ x", pd.DataFrame({"x": x, "y": y}))
    robust = resistant_fit(model, rng)
    residuals = model.residuals - model.projection.combine(robust.coefficients)
    return model, RobustResiduals(residuals, np.full(rows, robust.scale))


def contest(truth, rows, seed):
    """The report's contest, without the sets of rows that its forward searches propose."""
    model, fit = fitted(truth, rows, seed)
    sets = [found for found in candidate_sets(fit, model.projection, []) if found.evidence > 0]
    pulling = influential_rows(model)
    influential = OutlierSet.of(pulling, fit, model.projection) if len(pulling) else None
    everyone = np.arange(rows)
    return score_rivals(
        model, model.covariates(), everyone, sets, influential, FormulaSearch(0.025)
    )
