"""Checking that a stored report is untouched, and that its data still give its numbers."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import isclose
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hetreport.analysis import revisions
from hetreport.analysis.judgement.acceptance import reviewed
from hetreport.analysis.results import Results
from hetreport.errors import InputError
from hetreport.prediction import MODEL_NAME
from hetreport.report.manifest import Manifest, Source, sha256_of
from hetreport.run.job import Job
from hetreport.run.saving import HOLDOUT_SNAPSHOT_NAME, RESULTS_NAME, SNAPSHOT_NAME
from hetreport.run.timer import StageTimer

if TYPE_CHECKING:
    from hetreport.run.analyzing import AnalyzedJob

_PLOT_TOLERANCE = 1e-5  # plotted values are stored with six digits
_ROUNDING = 1e-11
_UNIT_FREE = {"skewness", "statistic", "z", "support", "removed", "share", "gain", "correlation"}
# The revisions are looked at apart. How the data were read differs for a frame's snapshot.
_NOT_COMPARED = ("revisions", "data.notes", "data.lines", "data.line_unit", "back_test.notes")
_ROWS = {"data": "data", "holdout": "holdout’s rows"}


@dataclass
class Verification:
    """What was confirmed, what differs, and why the numbers are `unchecked` if they are.

    `not_compared` names the stages whose method has changed since the report was made.
    """

    confirmed: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    unchecked: str | None = None
    not_compared: str | None = None


def verify(
    folder: Path,
    data: Path | None,
    tolerance: float,
    timer: StageTimer,
    holdout: Path | None = None,
) -> Verification:
    if folder.is_file():
        raise InputError(f"'{folder}' is a file. Give the report's folder, '{folder.parent}'.")
    manifest = Manifest.read(folder)
    found = Verification()
    intact = manifest.intact(folder)
    for name in (name for name in manifest.outputs if name not in intact):
        state = "has been changed" if (folder / name).exists() else "is missing"
        found.problems.append(f"{name} {state}.")
    if not found.problems:
        found.confirmed.append(f"All {len(intact)} files match their hashes in the manifest.")
    if manifest.failed:
        found.problems.append(f"The run could not write: {', '.join(manifest.failed)}.")
    if RESULTS_NAME not in manifest.outputs:
        found.unchecked = (
            "Only the hashes could be checked. The numbers are compared with results.json, and "
            "this report was written without it. Run it again with json among the --formats."
        )
    elif (folder / RESULTS_NAME).exists():
        data = _locate(data, manifest.locate(folder), "data")
        _check_hash(data, "data", manifest.input, manifest.outputs.get(SNAPSHOT_NAME), found)
        if manifest.holdout:
            holdout = _locate(holdout, manifest.locate_holdout(folder), "holdout")
            kept = manifest.outputs.get(HOLDOUT_SNAPSHOT_NAME)
            _check_hash(holdout, "holdout", manifest.holdout, kept, found)
        elif holdout:
            raise InputError("The report has no back-test, so there is no holdout to verify.")
        _rerun(folder, data, holdout, manifest, tolerance, timer, found)
    return found


def _locate(named: Path | None, recorded: Path | None, flag: str) -> Path:
    path = named or recorded
    if path is None:
        raise InputError(
            f"The report does not record where its {_ROWS[flag]} are. Name them with --{flag}."
        )
    if not path.is_file():
        hint = "" if named else f" If it has moved, name it with --{flag}."
        raise InputError(f"The {flag} file '{path}' does not exist.{hint}")
    return path


def _check_hash(
    path: Path, flag: str, source: Source | None, snapshot: str | None, found: Verification
) -> None:
    if sha256_of(path) in (source and source.sha256, snapshot):
        found.confirmed.append(f"'{path}' has the SHA-256 of the {_ROWS[flag]} that were analysed.")
    elif source and source.kind != "frame":  # a frame has no file to compare with
        found.problems.append(f"'{path}' is not the file that was analysed: its SHA-256 differs.")


def _rerun(
    folder: Path,
    path: Path,
    holdout: Path | None,
    manifest: Manifest,
    tolerance: float,
    timer: StageTimer,
    found: Verification,
) -> None:
    from hetreport.run.analyzing import analyze_job

    try:
        stored = Results.read(folder / RESULTS_NAME)
        job = Job(
            **dict(stored.settings),
            data=str(path),
            holdout=holdout and str(holdout),
            formula=stored.model.formula,
        )
        fresh = analyze_job(job, timer)
    except InputError as error:
        found.problems.append(f"The analysis cannot be rerun. {error}")
        return
    before = json.loads((folder / RESULTS_NAME).read_bytes())
    after = reviewed(fresh.results, manifest.created.date()).model_dump(mode="json")
    for document in (before, after):  # these findings only repeat notes and counts
        findings = document.get("findings", ())
        document["findings"] = [
            item for item in findings if item["code"] not in ("suspect_data", "holdout_data")
        ]
    scope = "every number"
    revised = revisions.revised(stored.revisions)
    maker = f"hetreport {manifest.versions.get('hetreport')} made this report and can compare them."
    if "reading" in revised and _read_otherwise(stored, fresh.results, path.name != SNAPSHOT_NAME):
        found.not_compared = (
            "All stages: the data or the formula are now read differently, so the report may rest "
            f"on a misreading. Run it again. {maker}"
        )
        return
    revised = [name for name in revisions.present(before) if name in revised]
    if revised:
        same = [name for name in revisions.present(before) if name not in revised]
        before, after = (revisions.without(revised, document) for document in (before, after))
        scope = f"every number of the stages {', '.join(same)}"
        found.not_compared = f"The stages {', '.join(revised)}: their methods have changed. {maker}"
    changed = list(differences(before, after, tolerance))
    if MODEL_NAME in manifest.outputs and not revised:
        changed += _model_differences(folder / MODEL_NAME, fresh, tolerance)
    found.problems += changed
    if not changed:
        found.confirmed.append(f"A rerun gives {scope} to a relative tolerance of {tolerance:g}.")
    elif (versions := fresh.provenance.versions) != manifest.versions:
        moved = [
            f"{n} {v} → {versions.get(n)}"
            for n, v in manifest.versions.items()
            if v != versions.get(n)
        ]
        found.problems.insert(0, f"The software differs from that of the run: {', '.join(moved)}.")


def _model_differences(path: Path, fresh: "AnalyzedJob", tolerance: float) -> list[str]:
    """The stored model must say of the data's rows what the rerun's says."""
    import numpy as np

    from hetreport.prediction.rows import predicted_rows
    from hetreport.run.model_file import read_model

    if fresh.predictor is None:
        return [f"The rerun has no model to compare with {MODEL_NAME}."]
    try:
        models = read_model(path), fresh.predictor
        old, new = (predicted_rows(model, fresh.model.design.frame) for model in models)
    except InputError as error:
        return [str(error)]
    gaps = np.vstack([old.mean - new.mean, old.limits(0.95) - new.limits(0.95)])
    allowed = max(tolerance, _PLOT_TOLERANCE) * new.deviation + _ROUNDING * np.abs(new.mean)
    same = (np.abs(gaps) <= allowed).all(axis=0) | ~(old.usable | new.usable)
    if same.all():
        return []
    return [f"{MODEL_NAME} predicts {np.sum(~same):,} of the rows otherwise than the rerun does."]


def _read_otherwise(stored: Results, fresh: Results, from_file: bool) -> bool:
    """Judged by names and by the reader's notes, so that a changed number cannot pass for it."""
    old, new = ([row.term for row in item.model.coefficients] for item in (stored, fresh))
    other_rows = stored.data.rows_used != fresh.data.rows_used
    explained = other_rows and stored.data.notes != fresh.data.notes
    return stored.model.response != fresh.model.response or old != new or (from_file and explained)


def differences(
    stored: Any, fresh: Any, tolerance: float, place: str = "", peers: Sequence[Any] = ()
) -> Iterator[str]:
    """Where two documents differ. A field that only a newer release writes is no difference.

    `peers` are the other records of the same list, whose sizes tell what is zero but for rounding.
    """
    if place in _NOT_COMPARED:
        return
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key, value in stored.items():
            if not _both_zero(key, value, fresh.get(key), peers, tolerance):
                inner = f"{place}.{key}".lstrip(".")
                yield from differences(value, fresh.get(key), tolerance, inner)
    elif isinstance(stored, list) and isinstance(fresh, list):
        if len(stored) != len(fresh):
            yield f"{place} has {len(stored)} entries, and {len(fresh)} in the rerun."
        elif stored and all(isinstance(value, float) for value in (*stored, *fresh)):
            allowed = max(tolerance, _PLOT_TOLERANCE) * max(map(abs, stored))
            count = sum(abs(old - new) > allowed for old, new in zip(stored, fresh, strict=True))
            if count:
                yield f"{place} differs in {count} of {len(stored)} values."
        else:
            for index, (old, new) in enumerate(zip(stored, fresh, strict=True)):
                yield from differences(old, new, tolerance, f"{place}[{index}]", stored)
    elif stored != fresh and not _close(stored, fresh, tolerance):
        yield f"{place} is {stored!r:.60}, and {fresh!r:.60} in the rerun."


def _both_zero(key: str, stored: Any, fresh: Any, peers: Sequence[Any], tolerance: float) -> bool:
    if not (isinstance(stored, float) and isinstance(fresh, float)) or "pvalue" in key:
        return False
    if _close(stored, fresh, tolerance):  # which spares a pass over the peers
        return False
    sizes = [abs(x[key]) for x in peers if isinstance(x, dict) and isinstance(x.get(key), float)]
    typical = 1.0 if key in _UNIT_FREE else max(sizes, default=0.0)
    return max(abs(stored), abs(fresh)) <= min(tolerance, _ROUNDING) * typical


def _close(stored: Any, fresh: Any, tolerance: float) -> bool:
    numbers = isinstance(stored, float) and isinstance(fresh, float)
    return numbers and isclose(stored, fresh, rel_tol=tolerance)
