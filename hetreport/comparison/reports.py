"""The reports that are compared, and what can be told of each without its data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.records.findings import Finding, FindingCode, gravest_first
from hetreport.analysis.results import Results
from hetreport.errors import InputError
from hetreport.report.manifest import Provenance, Source
from hetreport.report.printable import printable
from hetreport.run.rendering import read_report

_NESTED = re.compile(r"`[^`]*`|'[^']*'|\"[^\"]*\"|[()|]")


@dataclass(frozen=True)
class Compared:
    """One report. `provenance` is None if no manifest vouches for its results."""

    name: str
    results: Results
    provenance: Provenance | None

    @classmethod
    def read(cls, path: Path) -> "Compared":
        """From a report's folder, or from its results.json."""
        if not path.exists():
            raise InputError(f"The report '{path}' does not exist.")
        folder = (path if path.is_dir() else path.parent).resolve()
        name = folder.name if path.is_dir() or path.stem == "results" else path.stem
        return cls(name, *read_report(path))

    def named(self, name: str) -> "Compared":
        return replace(self, name=printable(name).strip())

    @cached_property
    def findings(self) -> dict[FindingCode, Finding]:
        """Each code once, the gravest first."""
        found: dict[FindingCode, Finding] = {}
        for finding in gravest_first(self.results.findings):
            found.setdefault(finding.code, finding)
        return found

    @cached_property
    def coefficients(self) -> dict[str, Coefficient]:
        """With the report's recommended errors, then the intercept, and last any contrasts.

        Given predictions have none: their report's are those of the calibration line.
        """
        if self.results.given:
            return {}
        covariance = self.results.covariance
        rows = sorted(covariance.under(covariance.recommended), key=lambda x: x.term == "Intercept")
        return {row.term: row for row in (*rows, *covariance.contrasts)}

    @property
    def fails_back_test(self) -> bool:
        biased = self.results.finding("biased")
        on_holdout = biased is not None and any(x.startswith("holdout") for x in biased.terms)
        return on_holdout or "poor_prediction" in self.findings

    @property
    def source(self) -> Source | None:
        return self.provenance.input if self.provenance else None

    @property
    def release(self) -> str | None:
        return self.provenance.versions.get("hetreport") if self.provenance else None

    @property
    def effects(self) -> str | None:
        """What the formula absorbs: all after its bar."""
        formula = self.results.model.formula
        depth = 0
        for found in _NESTED.finditer(formula):
            depth += (found[0] == "(") - (found[0] == ")")
            if found[0] == "|" and depth == 0 and "~" in formula[: found.start()]:
                return formula[found.end() :].strip()
        return None


def distinctly_named(reports: Sequence[Compared]) -> tuple[Compared, ...]:
    """If a report has no name or shares one, all are numbered."""
    if len(reports) < 2:
        raise InputError(f"A comparison needs two reports or more, and there are {len(reports)}.")
    names = {report.name for report in reports}
    if len(names) == len(reports) and "" not in names:
        return tuple(report.named(report.name) for report in reports)
    return tuple(report.named(f"({n}) {report.name}") for n, report in enumerate(reports, start=1))
