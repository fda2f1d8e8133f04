"""Reading the model.json of a report."""

import json
from pathlib import Path

from hetreport.analysis.stored_json import read_stored
from hetreport.errors import InputError
from hetreport.prediction import MODEL_NAME
from hetreport.prediction.stored import StoredModel, checksum_of


def read_model(path: Path) -> StoredModel:
    """From a file, or from the folder of a report."""
    file = path
    if file.is_dir():
        file /= MODEL_NAME
        if not file.exists():
            raise InputError(
                f"'{path}' has no {MODEL_NAME}. A report has one if json is among its formats, "
                "from hetreport 0.3.0 on. Run the report again."
            )
    stored = read_stored(StoredModel, file, "predictor_version")
    if stored.checksum != checksum_of(json.loads(file.read_bytes())):
        raise InputError(f"'{file}' is damaged or was edited: its checksum does not match.")
    return stored
