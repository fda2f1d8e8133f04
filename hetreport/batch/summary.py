"""batch.json: how each job ended, with p-values adjusted across the batch."""

from collections.abc import Iterable, Sequence
from math import ceil
from typing import Literal, Self

import numpy as np
import pandas as pd

from hetreport.analysis.records.base import Names, Record
from hetreport.analysis.records.findings import Finding, gravest_first
from hetreport.analysis.results import Results
from hetreport.numerics.multiplicity import holm
from hetreport.report.printable import printable
from hetreport.run.failures import GATE_FAILED, Failure
from hetreport.run.job import Job

# What a report says ahead of its verdict, or in the same breath.
Lead = Literal["dependence", "from_formula", "from_rows", "rows", "formula"]

MOST_COMPARED = 12


class JobEntry(Record):
    """One job. `folder` and the numbers are null if it wrote nothing.

    `exit_status` is what `hetreport run` would give; `heteroskedastic` is the job's own verdict.
    `warnings` and `accepted` are those of the `findings` that are grave and open, or accepted.
    """

    name: str
    status: Literal["done", "failed", "pending"] = "pending"
    exit_status: int | None = None
    folder: str | None = None
    formula: str | None = None
    rows_used: int | None = None
    heteroskedastic: bool | None = None
    pvalue: float | None = None
    pvalue_holm: float | None = None
    pvalue_bh: float | None = None
    size_ratio: float | None = None
    drivers: Names = ()
    suspects: Names = ()
    changed_conclusions: Names = ()
    findings: Names = ()
    failed_gates: Names = ()
    permutations: int | None = None
    reason: str | None = None
    data: str | None = None
    lead: Lead | None = None
    follows_mean: bool | None = None
    warnings: Names = ()
    accepted: Names = ()

    def having_found(self, results: Results, folder: str, job: Job) -> Self:
        verdict = results.verdict
        gates = job.failed_gates(results)
        findings = gravest_first(results.findings)
        unsettled = [finding for finding in findings if finding.status != "accepted"]
        return type(self)(
            name=self.name,
            data=self.data,
            status="done",
            exit_status=GATE_FAILED if gates else 0,
            folder=folder,
            formula=results.model.formula,
            rows_used=results.data.rows_used,
            heteroskedastic=verdict.heteroskedastic,
            pvalue=verdict.pvalue,
            size_ratio=verdict.size.ratio,
            drivers=results.covariates.selected,
            suspects=results.covariates.suspects,
            changed_conclusions=tuple(change.term for change in results.covariance.changes),
            findings=_codes(results.findings),
            failed_gates=tuple(gates),
            permutations=verdict.permutations,
            lead=_lead(results),
            follows_mean=verdict.follows_mean,
            warnings=_codes(item for item in unsettled if item.severity == "warning"),
            accepted=tuple(code for code in _codes(findings) if code not in _codes(unsettled)),
        )

    def failing(self, failure: Failure) -> Self:
        changes = {"exit_status": failure.exit_status, "reason": printable(failure.reason)}
        return self.model_copy(update={"status": "failed", **changes})


def _codes(findings: Iterable[Finding]) -> Names:
    return tuple(dict.fromkeys(finding.code for finding in findings))


def _lead(results: Results) -> Lead | None:
    """In the order in which a report's first page puts them."""
    if results.dependence and results.dependence.found:
        return "dependence"
    if results.story == "wrong_mean":
        return "from_formula"
    if results.story == "outliers":
        return "from_rows"
    if results.step("rows"):
        return "rows"
    return "formula" if results.step("formula") else None


class BatchSummary(Record):
    """`alpha` is the level for the adjusted p-values, and `group_by` the columns of the groups."""

    batch_version: Literal[1] = 1
    title: str | None
    alpha: float
    notes: Names
    jobs: tuple[JobEntry, ...]
    group_by: Names = ()

    @property
    def compared(self) -> list[JobEntry]:
        """The jobs of the table of specifications, once all have ended with several formulas."""
        done = self.having("done")
        several = len({job.formula for job in done}) > 1
        return done[:MOST_COMPARED] if several and not self.having("pending") else []

    @property
    def exit_status(self) -> int:
        """That of the worst job: a fault of ours, then bad input, then a gate."""
        return max(job.exit_status or 0 for job in self.jobs)

    def having(self, status: str) -> list[JobEntry]:
        return [job for job in self.jobs if job.status == status]

    def significant(self, adjustment: str) -> list[JobEntry]:
        pvalues = ((job, getattr(job, f"pvalue_{adjustment}")) for job in self.jobs)
        return [job for job, pvalue in pvalues if pvalue is not None and pvalue <= self.alpha]

    def frame(self) -> pd.DataFrame:
        rows = [
            {name: "; ".join(value) if isinstance(value, tuple) else value for name, value in job}
            for job in self.jobs
        ]
        frame = pd.DataFrame(rows).drop(columns="permutations")
        return frame.astype({"exit_status": "Int64", "rows_used": "Int64"})


def summarise(
    shared: Job, entries: Sequence[JobEntry], notes: Sequence[str], group_by: Names = ()
) -> BatchSummary:
    """Holm's (1979) and Benjamini and Hochberg's (1995) adjustments, over the jobs with a p-value.

    While jobs are pending there are none: over part of the batch they would be too small.
    """
    jobs = list(entries)
    notes = list(notes)
    tested = [place for place, job in enumerate(jobs) if job.pvalue is not None]
    if tested and all(job.status != "pending" for job in jobs):
        pvalues = np.array([jobs[place].pvalue for place in tested])
        adjusted = zip(holm(pvalues), _benjamini_hochberg(pvalues), strict=True)
        for place, (family, discovery) in zip(tested, adjusted, strict=True):
            changes = {"pvalue_holm": float(family), "pvalue_bh": float(discovery)}
            jobs[place] = jobs[place].model_copy(update=changes)
        least = 1 / (1 + max(job.permutations or 0 for job in jobs))
        if least <= pvalues.min() and least * len(tested) > shared.alpha:
            needed = ceil(round(least * len(tested) / shared.alpha, 9))
            notes.append(
                f"A verdict's p-value comes from resampling and is never below {least:.2g}. So "
                f"among {len(tested):,} reports Holm's adjustment cannot reach {shared.alpha:g}, "
                f"and Benjamini and Hochberg's finds either none or at least {needed:,}. "
                f"Raise --permutations to {ceil(len(tested) / shared.alpha):,} or more."
            )
    return BatchSummary(
        title=shared.title,
        alpha=shared.alpha,
        notes=tuple(notes),
        jobs=tuple(jobs),
        group_by=group_by,
    )


def _benjamini_hochberg(pvalues: np.ndarray) -> np.ndarray:
    """For the i-th smallest of m, the least of m p₍ⱼ₎ / j over j ≥ i."""
    falling = np.argsort(pvalues)[::-1]
    adjusted = np.empty(count := len(pvalues))
    adjusted[falling] = np.minimum.accumulate(pvalues[falling] * (count / np.arange(count, 0, -1)))
    return adjusted
