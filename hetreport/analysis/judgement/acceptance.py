"""Which findings are accepted on a given day, and what became of each entry of `accepted`."""

import re
from collections.abc import Sequence
from datetime import date

from hetreport.analysis.records.findings import AcceptanceState, Finding, FindingStatus
from hetreport.analysis.results import Results
from hetreport.analysis.settings.acceptance import Acceptance


def reviewed(results: Results, day: date) -> Results:
    """The results with the `status` of each finding, and the state of their `acceptances`."""
    entries = results.settings.accepted
    current = [entry for entry in entries if not _has_lapsed(entry, day)]

    def status(finding: Finding) -> FindingStatus:
        if _covered(results, finding, current):
            return "accepted"
        if _covered(results, finding, entries):
            return "lapsed"
        if any(_matches(results, finding, x) for x in current):
            return "partly"
        return "open"

    def state(entry: Acceptance) -> AcceptanceState:
        if _has_lapsed(entry, day):
            return "lapsed"
        found = any(_matches(results, finding, entry) for finding in results.findings)
        return "applies" if found else "unmatched"

    findings = tuple(item.model_copy(update={"status": status(item)}) for item in results.findings)
    states = tuple(map(state, entries))
    return results.model_copy(update={"findings": findings, "acceptances": states})


def _has_lapsed(entry: Acceptance, day: date) -> bool:
    return entry.until is not None and entry.until < day


def _matches(results: Results, finding: Finding, entry: Acceptance) -> bool:
    if entry.finding != finding.code:
        return False
    return entry.terms is None or any(_names(results, entry, term) for term in finding.terms)


def _covered(results: Results, finding: Finding, entries: Sequence[Acceptance]) -> bool:
    """Every term of the finding must be accepted, so that one that is new fails a gate."""
    matching = [entry for entry in entries if _matches(results, finding, entry)]
    return bool(matching) and all(
        any(_names(results, entry, term) for entry in matching) for term in finding.terms
    )


def _names(results: Results, entry: Acceptance, term: str) -> bool:
    """By the term itself, by its title in the report, or by the factor whose level it is."""
    spellings = {term, results.model.title_of(term), re.sub(r"\[[^]]*\]", "", term)}
    return entry.terms is None or not spellings.isdisjoint(entry.terms)
