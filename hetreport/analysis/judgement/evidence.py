"""What the rules of the story may ask about each rival explanation."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from hetreport.analysis.judgement.spread import MUCH, SMALL_EFFECT, evens, removed
from hetreport.analysis.records.diagnosis import VerdictRecord
from hetreport.analysis.records.inference import Refit
from hetreport.analysis.records.reality import Mean, RivalName
from hetreport.rivals.contest import RivalScores
from hetreport.rivals.support import DECISIVE, MARGIN

_FORMULAS = ("scale", "terms")


@dataclass(frozen=True)
class TriedRival:
    """A rival that was refitted: its verdict, the ratio that it leaves, and if that is `even`."""

    support: float
    verdict_pvalue: float
    ratio: float
    even: bool


@dataclass(frozen=True)
class StoryEvidence:
    """All that the story rests on.

    `without_flagged` and `without_influential` are the analyses without those rows.
    The variance model may have been found `inadequate`, and the rows to have an undeclared
    dependence. A calibration's formula is `tested_by_replicates`.
    """

    verdict: VerdictRecord
    scores: RivalScores
    mean: Mean
    without_flagged: Refit | None
    without_influential: Refit | None
    inadequate: bool
    dependence_found: bool
    alpha: float
    tested_by_replicates: bool = False

    @property
    def misfits(self) -> bool:
        """Whether the formula is plainly wrong."""
        return self.mean.misfit is not None and not self.mean.misfit.slight

    @property
    def by_influence(self) -> bool:
        """Whether the rival of a few rows is the influential one, as no rows stand apart."""
        return self.without_influential is not None and self.scores.outliers == "tail"

    @cached_property
    def rivals(self) -> dict[RivalName, TriedRival]:
        """Those that were both scored and refitted."""
        verdict = self.verdict
        found: dict[RivalName, TriedRival] = {
            "real": TriedRival(self.scores.real, verdict.pvalue, verdict.size.ratio, even=False)
        }
        for remedy in self.mean.remedies:
            much = (removed(verdict, remedy.ratio) or 0) >= MUCH
            even = remedy.removes or (self.misfits and much)
            support = getattr(self.scores, remedy.rival)
            found[remedy.rival] = TriedRival(support, remedy.verdict_pvalue, remedy.ratio, even)
        refit = self.without_influential if self.by_influence else self.without_flagged
        if refit and refit.ratio and self.scores.rows is not None:
            even = evens(verdict, not refit.heteroskedastic, refit.ratio)
            found["rows"] = TriedRival(self.scores.rows, refit.verdict_pvalue, refit.ratio, even)
        return found

    def _is_needless(self, name: RivalName) -> bool:
        """A calibration curve that its replicates bear out needs weights, and no other formula."""
        return name in _FORMULAS and self.tested_by_replicates and not self.misfits

    def is_plausible(self, name: RivalName) -> bool:
        """A slight symptom is not worth another scale, and the ends of a tail cause nothing."""
        if self._is_needless(name):
            return False
        if name == "scale":
            return self.misfits or self.scores.skewed or self.verdict.size.ratio >= SMALL_EFFECT
        if name == "rows":
            return self.by_influence or self.scores.outliers in ("gross", "group")
        return True

    def lead(self, name: RivalName) -> float:
        """Over the user's formula. Other formulas may set gross errors aside, so it may too."""
        if name != "rows" and self.scores.outliers == "gross" and "rows" in self.rivals:
            return self.rivals[name].support - self.rivals["rows"].support
        return self.rivals[name].support - self.scores.real

    def leads(self, name: RivalName) -> bool:
        """Whether a plausible rival has support enough to displace the user's formula."""
        if name not in self.rivals or not self.is_plausible(name):
            return False
        if name == "scale" and self._scale_cures:
            return self.lead(name) > -MARGIN
        return self.lead(name) > MARGIN

    @property
    def _scale_cures(self) -> bool:
        """A spread that follows the mean is nearly another scale, so the two can stay level.

        The scale gets the benefit of the doubt if something is surely amiss and it cures that.
        """
        amiss = self.verdict.heteroskedastic and (self.misfits or self.scores.real >= DECISIVE)
        return amiss and self.rivals["scale"].verdict_pvalue > self.alpha

    @property
    def causes(self) -> list[RivalName]:
        """The rivals that lead, and that remove the unequal spread."""
        return [name for name, rival in self.rivals.items() if rival.even and self.leads(name)]

    @property
    def rows_come_first(self) -> bool:
        return self.scores.outliers == "gross" and "rows" in self.causes

    def strongest(self, names: Iterable[RivalName]) -> RivalName | None:
        return max(sorted(names), key=lambda x: round(self.rivals[x].support, 6), default=None)

    def is_close(self, name: RivalName, best: RivalName) -> bool:
        """Whether a rival explains the spread about as well as the `best`."""
        if self.scores.outliers == "gross" and name in _FORMULAS:
            return False  # its support includes that of setting the rows aside
        if self._is_needless(name):
            return False
        rival = self.rivals[name]
        level = abs(rival.support - self.rivals[best].support) <= MARGIN
        return level and (rival.even or name == "real")
