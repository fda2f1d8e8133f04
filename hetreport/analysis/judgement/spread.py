"""How much of the unequal spread a refit removes, and how much of it matters."""

from math import log

from hetreport.analysis.records.diagnosis import VerdictRecord

SMALL_EFFECT = 1.25  # a ratio of standard deviations below which inference hardly suffers
MOST = 0.5  # of the unequal spread. In large samples something significant always remains.
MUCH = 0.25  # of it, which is enough for the mend of a formula that is plainly wrong


def removed(verdict: VerdictRecord, ratio: float) -> float | None:
    """The share of the log ratio of standard deviations that is gone; negative if it has grown."""
    if not (verdict.heteroskedastic and verdict.size.measurable):
        return None
    return 1 - log(ratio) / log(verdict.size.ratio)


def evens(verdict: VerdictRecord, passes: bool, ratio: float) -> bool:
    """Whether a refit, which `passes` the verdict or not, is rid of the unequal spread."""
    return verdict.heteroskedastic and (passes or (removed(verdict, ratio) or 0) >= MOST)
