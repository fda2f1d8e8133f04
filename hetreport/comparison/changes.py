"""What changed from one report to the next, as plain data.

Nothing here is a test. The two samples may share rows, and the reports do not tell how many.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

from hetreport.analysis.records.findings import Finding
from hetreport.comparison.reports import Compared

DataChange = Literal["same", "other", "unknown"]

_ROUNDING = 1e-6  # a smaller relative difference is that of another processor


@dataclass(frozen=True)
class ChangedSetting:
    """The values are text, or None where the setting was not given."""

    name: str
    before: str | None
    after: str | None


@dataclass(frozen=True)
class ChangedConclusion:
    """A term that is significant in one report only, or in both with opposite signs."""

    term: str
    kind: Literal["gained", "lost", "reversed"]
    before: float
    after: float


@dataclass(frozen=True)
class Changes:
    """From the `earlier` report to the `later` one."""

    earlier: Compared
    later: Compared

    @property
    def data(self) -> DataChange:
        """A frame's hash is of the columns used, so it can differ for that reason alone."""
        old = self.earlier.source
        new = self.later.source
        if old and new and old.sha256 == new.sha256:
            return "same"
        if self.earlier.results.data.rows_read != self.later.results.data.rows_read:
            return "other"
        if old and new and "frame" not in (old.kind, new.kind):
            return "other"
        same_model = not (self.formula or self.settings or self.revised("reading"))
        old_bias, new_bias = (
            x.results.given and x.results.given.bias for x in (self.earlier, self.later)
        )
        bias_moved = old_bias and new_bias and _differs(old_bias.estimate, new_bias.estimate)
        return "other" if same_model and (self.moved or bias_moved) else "unknown"

    @property
    def holdout(self) -> DataChange | None:
        """None unless either report has a back-test."""
        old = self.earlier.results.back_test
        new = self.later.results.back_test
        if not (old and new):
            return "other" if old or new else None
        first, second = (x.provenance and x.provenance.holdout for x in (self.earlier, self.later))
        if not (first and second):
            return "same" if old == new else "unknown"
        return "same" if first.sha256 == second.sha256 else "other"

    @property
    def formula(self) -> bool:
        old, new = (item.results.model.formula.split() for item in (self.earlier, self.later))
        return "".join(old) != "".join(new)

    @property
    def settings(self) -> list[ChangedSetting]:
        old, new = (item.results.settings.listed() for item in (self.earlier, self.later))
        return [
            ChangedSetting(name, old.get(name), new.get(name))
            for name in old | new
            if old.get(name) != new.get(name)
        ]

    @property
    def moved(self) -> list[str]:
        """The terms of both reports whose estimate is not the same."""
        old = self.earlier.coefficients
        new = self.later.coefficients
        return [
            term
            for term, row in new.items()
            if term in old and _differs(old[term].estimate, row.estimate)
        ]

    @property
    def added_terms(self) -> list[str]:
        return [term for term in self.later.coefficients if term not in self.earlier.coefficients]

    @property
    def removed_terms(self) -> list[str]:
        return [term for term in self.earlier.coefficients if term not in self.later.coefficients]

    @property
    def new(self) -> list[Finding]:
        return [
            item for code, item in self.later.findings.items() if code not in self.earlier.findings
        ]

    @property
    def gone(self) -> list[Finding]:
        return [
            item for code, item in self.earlier.findings.items() if code not in self.later.findings
        ]

    @property
    def still_there(self) -> list[Finding]:
        return [item for code, item in self.later.findings.items() if code in self.earlier.findings]

    @cached_property
    def conclusions(self) -> list[ChangedConclusion]:
        return list(_conclusions(self.earlier, self.later))

    @property
    def only_the_method(self) -> bool:
        """Whether a difference can come from nothing but a revised method."""
        same_rows = self.data == "same" and self.holdout in (None, "same")
        return same_rows and not (self.formula or self.settings)

    @property
    def method_differs(self) -> bool:
        return bool(self.revised())

    def revised(self, *stages: str) -> list[str]:
        """Those of these stages, or of all, whose method is not the same in both reports.

        A stage that a report does not list was at its first revision.
        """
        old = self.earlier.results.revisions
        new = self.later.results.revisions
        return [name for name in stages or old | new if old.get(name, 1) != new.get(name, 1)]


def history(reports: Sequence[Compared]) -> list[Changes]:
    """The changes from each report to the next, latest first."""
    return [Changes(earlier, later) for earlier, later in pairwise(reports)][::-1]


def over_time(reports: Sequence[Compared]) -> bool:
    """Whether these are one model on other data or by another release, not rival specifications."""
    steps = history(reports)
    return all(step.data == "other" or not (step.formula or step.settings) for step in steps)


def _differs(old: float, new: float) -> bool:
    return abs(new - old) > _ROUNDING * abs(new)


def _conclusions(earlier: Compared, later: Compared) -> Iterator[ChangedConclusion]:
    old = _pvalues(earlier)
    new = _pvalues(later)
    for term in (term for term in new if term in old):
        was = old[term] <= earlier.results.settings.alpha
        now = new[term] <= later.results.settings.alpha
        if was != now:
            yield ChangedConclusion(term, "gained" if now else "lost", old[term], new[term])
        elif now and _estimate(earlier, term) * _estimate(later, term) < 0:
            yield ChangedConclusion(term, "reversed", old[term], new[term])


def _estimate(report: Compared, term: str) -> float:
    """A whole factor has no sign."""
    return report.coefficients[term].estimate if term in report.coefficients else 0


def _pvalues(report: Compared) -> dict[str, float]:
    """Of each slope, but a term with many coefficients counts only as a whole."""
    covariance = report.results.covariance
    wholes = [joint for joint in covariance.joint if joint.term in covariance.wholes]
    parts = {column for joint in wholes for column in joint.columns}
    found = {term: row.pvalue for term, row in report.coefficients.items() if term not in parts}
    found |= {joint.term: joint.pvalue for joint in wholes}
    return {term: p for term, p in found.items() if p is not None and term != "Intercept"}
