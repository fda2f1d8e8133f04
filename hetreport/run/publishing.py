"""The last step of every report: its manifest, and its move into place."""

import json
from collections.abc import Collection
from pathlib import Path

from hetreport.report.folder import publish
from hetreport.report.manifest import MANIFEST_NAME, Manifest, sha256_of
from hetreport.report.notebook_content import content_hash
from hetreport.run.stored_paths import is_outside, portable


def publish_report(
    stage: Path, folder: Path, manifest: Manifest, keep: Collection[Path | None] = ()
) -> list[Path]:
    """Enter the staged files in the manifest and publish them, leaving those to `keep` alone."""
    files = sorted(path for path in stage.rglob("*") if path.is_file())
    outputs = {path.relative_to(stage).as_posix(): sha256_of(path) for path in files}
    contents = {name: content_hash(stage / name) for name in outputs if name.endswith(".ipynb")}
    notebooks = {name: digest for name, digest in contents.items() if digest}
    record = manifest.model_dump()
    record.update(outputs=outputs, notebooks=notebooks)
    for key, absolute in (("data", "data_absolute"), ("holdout_data", "holdout_absolute")):
        data = record[key]
        if data and Path(data).is_absolute():
            record[key] = portable(data, folder)
            record[absolute] = data if is_outside(data, folder) else None
    text = json.dumps(Manifest(**record).model_dump(mode="json"), indent=2)
    (stage / MANIFEST_NAME).write_text(f"{text}\n", encoding="utf-8")
    publish(stage, folder, list(outputs), keep)
    return [folder / name for name in (*outputs, MANIFEST_NAME)]
