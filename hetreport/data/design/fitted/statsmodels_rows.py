"""Which rows of the user's frame a statsmodels fit used.

statsmodels keeps the frame itself and no copy, so it may have been sorted or changed since.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hetreport.data.formula.evaluation import Evaluation
from hetreport.data.formula.parsing import parse_formula
from hetreport.data.tables.table import load
from hetreport.errors import InputError
from hetreport.numerics.arrays import Floats, Mask


def fitted_rows(model: Any) -> Mask:
    """Which of the rows that statsmodels was given it kept."""
    missing = list(getattr(model.data, "missing_row_idx", None) or [])
    kept = np.ones(len(model.endog) + len(missing), dtype=bool)
    kept[missing] = False
    return kept


def original_frame(model: Any) -> pd.DataFrame | None:
    """The frame that a formula was evaluated on, with the fitted rows back in their places."""
    given = getattr(model.data, "frame", None)
    if not isinstance(given, pd.DataFrame | Mapping):
        return None
    try:
        frame = load(given).frame
    except InputError:
        return None  # a namespace of arrays with different lengths
    kept = fitted_rows(model)
    labels = model.data.row_labels
    if len(frame) != len(kept):
        return None
    if labels is None or labels.equals(frame.index[kept]) or not frame.index.is_unique:
        return frame
    if not labels.isin(frame.index).all():
        return frame
    order = np.empty(len(frame), dtype=int)
    order[kept] = frame.index.get_indexer(labels)
    order[~kept] = np.flatnonzero(~frame.index.isin(labels))
    return frame.iloc[order]


def is_as_fitted(frame: pd.DataFrame, result: Any) -> bool:
    """Whether the frame's rows still give the fit's values, one by one.

    Rows with the same fitted value could have changed places, so their responses must agree too.
    """
    model = result.model
    rows = frame[fitted_rows(model)]
    fitted = model.exog @ np.asarray(result.params)
    try:
        predicted = np.asarray(result.predict(rows), dtype=float)
    except Exception as error:
        # What goes wrong in a formula is an error of the engine that statsmodels has chosen.
        engine = type(error).__module__.partition(".")[0] in ("patsy", "formulaic")
        if not (engine or isinstance(error, ValueError)):
            raise
        return False
    if not _agree(predicted, fitted):
        return False
    return len(np.unique(fitted)) == len(fitted) or _gives_responses(rows, model)


def _gives_responses(rows: pd.DataFrame, model: Any) -> bool:
    formula = f"{str(model.formula).partition('~')[0]} ~ 1"
    try:
        responses = Evaluation(rows).numbers(parse_formula(formula, list(rows)).response)
    except InputError:
        return False
    return _agree(responses, model.endog)


def _agree(ours: Floats, theirs: Floats) -> bool:
    if ours.shape != theirs.shape:
        return False
    return bool((np.abs(ours - theirs) <= 1e-9 * np.abs(theirs).max()).all())
