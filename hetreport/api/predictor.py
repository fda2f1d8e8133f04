"""The predictor of a report, and `load_predictor`."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hetreport.data.tables.columns import names_column
from hetreport.data.tables.reading import Reading
from hetreport.data.tables.table import Table, load
from hetreport.display import Card, Displayed
from hetreport.errors import InputError, check_count, check_share, warn
from hetreport.prediction.inverse import inverse_predictions
from hetreport.prediction.response import to_formula_scale, to_own_units
from hetreport.prediction.rows import observed, predicted_rows
from hetreport.prediction.stored import StoredModel
from hetreport.run.model_file import read_model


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
    >>> paths = hr.analyze("foodexp ~ income", "engel.csv").save("report", formats="json")
    >>> hr.load_predictor("report/model.json").predict({"income": [800]}).shape
    (1, 4)
    """
    return Predictor(read_model(Path(path)))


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
        table, reading = read_rows(self._stored, new)
        return predictions(self._stored, table.frame, level, reading)

    def inverse(self, signals: Any, level: float = 0.95, replicates: int = 1) -> pd.DataFrame:
        """Read unknown amounts off a calibration curve, with limits.

        The model must have one numeric covariate, and rise or fall throughout the standards. The
        curve is the fit that is weighted by the variance model, whichever the report quotes. The
        limits are the amounts whose prediction interval just holds the signal (Fieller), so they
        allow for the noise of the signal and for the error of the curve. They assume normal errors.

        Parameters
        ----------
        signals : float or array_like
            The responses of the unknowns, in the column's own units.
        level : float, default 0.95
            The limits' confidence level.
        replicates : int, default 1
            The number of independent measurements of which each signal is the mean. For a logged
            response, give their geometric mean.

        Returns
        -------
        DataFrame
            For each signal: estimate, lower, upper and note. A limit that does not exist is
            infinite, and the note says so, as it does of an estimate outside the standards
            and of a curve that the report found to misfit.

        Raises
        ------
        NotApplicable
            If the model reads more than one column, or its curve turns.

        Examples
        --------
        >>> predictor = hr.analyze("foodexp ~ income", "engel.csv").predictor
        >>> amounts = predictor.inverse([400, 800])
        >>> bool((amounts["lower"] < amounts["estimate"]).all())
        True
        """
        check_share("level", level)
        check_count("replicates", replicates, 1)
        try:
            given = pd.Series(signals if np.ndim(signals) else [signals], dtype="Float64")
        except (TypeError, ValueError) as error:
            raise InputError(f"The signals must be a number or a list of them: {error}.") from None
        values = to_formula_scale(
            self._stored.response.steps, given.to_numpy(float, na_value=np.nan)
        )
        return inverse_predictions(self._stored, values, level, replicates).set_axis(given.index)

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


def read_rows(stored: StoredModel, new: Any, given: Reading | None = None) -> tuple[Table, Reading]:
    """With the report's words for missing values and its order of dates, unless others are given.

    A doubt about a file's rows, or about a column that the model reads, is a warning.
    """
    own = given.model_dump(exclude_none=True) if given else {}
    reading = Reading(**stored.reading.model_dump(exclude_none=True) | own)
    table = load(new, reading)
    needed = [item.name for item in stored.columns]
    for note in table.notes if table.sha256 else ():
        if note.warning and (note.column is None or names_column(note.column, needed)):
            warn(note.text)
    return table, reading


def predictions(
    stored: StoredModel, frame: pd.DataFrame, level: float, reading: Reading
) -> pd.DataFrame:
    check_share("level", level)
    rows = predicted_rows(stored, frame, reading)
    steps = stored.response.steps
    ends = to_own_units(steps, rows.limits(level))
    columns = {
        "prediction": to_own_units(steps, rows.prediction),
        "lower": np.minimum(*ends),
        "upper": np.maximum(*ends),
        "note": rows.notes.array,
    }
    return pd.DataFrame(columns, index=frame.index, copy=False)


def amounts(
    stored: StoredModel, frame: pd.DataFrame, level: float, reading: Reading, replicates: int
) -> pd.DataFrame:
    """The inverse predictions of rows that hold the response."""
    check_count("--replicates", replicates, 1)
    signals = observed(stored, frame, reading)
    return inverse_predictions(stored, signals, level, replicates).set_axis(frame.index)
