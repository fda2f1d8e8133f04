"""The predictor of a report, and `load_predictor`."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hetreport.analysis.stored_json import read_stored
from hetreport.data.tables.reading import Reading
from hetreport.data.tables.table import load
from hetreport.display import Card, Displayed
from hetreport.errors import InputError, check_share, warn
from hetreport.prediction.response import to_own_units
from hetreport.prediction.rows import predicted_rows
from hetreport.prediction.stored import MODEL_NAME, StoredModel, checksum_of


def load_predictor(path: str | os.PathLike[str]) -> "Predictor":
    """Open the model that a report stored, to predict new rows without the report's data.

    Parameters
    ----------
    path : str or path
        A model.json, or the folder of a report that was written with the format "json".

    Returns
    -------
    Predictor
        The same as `Analysis.predictor` was.

    Raises
    ------
    InputError
        If the file is missing, damaged, something else, or from a newer hetreport.

    Examples
    --------
    >>> path = hr.analyze("foodexp ~ income", "engel.csv").predictor.save("model.json")
    >>> hr.load_predictor("model.json").predict({"income": [800]}).shape
    (1, 4)
    """
    file = Path(path)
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
    return Predictor(stored)


class Predictor(Displayed):
    """A report's own model, as `Analysis.predictor` and `load_predictor` give it.

    It holds the formula's encoding, the estimates and their covariance, the variance function and
    the limits, but none of the rows.

    Attributes
    ----------
    formula : str
        The regression.
    columns : list of str
        The columns that new rows need.

    Examples
    --------
    >>> predictor = hr.analyze("foodexp ~ income", "engel.csv").predictor
    >>> predictor.columns
    ['income']
    """

    def __init__(self, stored: StoredModel) -> None:
        self._stored = stored
        self.formula = stored.formula
        self.columns = [item.name for item in stored.columns]

    def predict(self, new: Any, level: float = 0.95) -> pd.DataFrame:
        """Predict the response of new rows, with limits that follow each row's own spread.

        The prediction is that of the fit which the report tells its reader to quote. For a logged
        or powered response, all three figures are in the column's own units. The prediction is
        then no mean, but the median if the errors are symmetric on the formula's scale.

        The limits follow the skew of the errors and any bend that the formula misses, so the
        prediction need not be their middle.

        Parameters
        ----------
        new : DataFrame, mapping or path
            Rows with the model's `columns`, in any form that `analyze` takes.
        level : float, default 0.95
            The share of new rows that the limits should cover.

        Returns
        -------
        DataFrame
            With the rows' own labels: prediction, lower, upper and note. The note says why a row
            has no figures, or that it lies far outside the data, and is otherwise missing.

        Raises
        ------
        InputError
            If a whole column is lacking.

        Examples
        --------
        >>> predictor = hr.analyze("foodexp ~ income", "engel.csv").predictor
        >>> predictor.predict({"income": [800, None, 20_000]})["note"].dropna().tolist()
        ["'income' is missing", "'income' is far outside the data"]
        """
        return predictions(self._stored, read_rows(new), level)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the model as JSON, for `load_predictor`.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists. Its folder is made if need be.

        Returns
        -------
        Path
            The file written.

        Examples
        --------
        >>> hr.analyze("foodexp ~ income", "engel.csv").predictor.save("model.json").name
        'model.json'
        """
        file = Path(path)
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(self._stored.to_json().encode())
        except OSError as error:
            raise InputError(f"'{file}' cannot be written: {error.strerror}.") from None
        return file

    def _card(self) -> Card:
        stored = self._stored
        facts: dict[str, object] = {
            "Formula": self.formula,
            "Predicts": stored.response.units,
            "From": self.columns,
            "Fitted to": f"{stored.rows:,} rows",
            "Weighted by the variance model": "yes" if stored.mean.quoted == "weighted" else "no",
            "Variance model": stored.variance.kind,
        }
        return Card("Predictor", facts)


def read_rows(new: Any, reading: Reading | None = None) -> pd.DataFrame:
    """Whatever the reader of a file left out or doubts is a warning."""
    table = load(new, reading)
    for note in table.notes if table.sha256 else ():
        if note.warning:
            warn(note.text)
    return table.frame


def predictions(
    stored: StoredModel, frame: pd.DataFrame, level: float, reading: Reading | None = None
) -> pd.DataFrame:
    check_share("level", level)
    rows = predicted_rows(stored, frame, reading)
    steps = stored.response.steps
    ends = to_own_units(steps, rows.limits(level))
    columns = {
        "prediction": to_own_units(steps, rows.mean),
        "lower": np.minimum(*ends),
        "upper": np.maximum(*ends),
        "note": rows.notes.array,
    }
    return pd.DataFrame(columns, index=frame.index, copy=False)
