"""What a model's weights stand for."""

from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hetreport.data.tables.origin import origin_of
from hetreport.data.tables.table import Table
from hetreport.errors import InputError, check_choice
from hetreport.numerics.arrays import Floats, Integers

WeightType = Literal["precision", "frequency", "sampling"]

MOST_EXPANDED_ROWS = 10_000_000


def check_weight_type(weight_type: str | None, weighted: bool) -> None:
    if weight_type is None:
        return
    check_choice("weight_type", weight_type, get_args(WeightType))
    if not weighted and weight_type != "precision":
        raise InputError(f"weight_type is {weight_type!r}, but no weights are given.")


def with_weight_column(table: Table, weights: ArrayLike) -> tuple[Table, str]:
    """Weights given as values become a column, so the table is no longer the file it came from."""
    frame = table.frame
    if isinstance(weights, pd.Series) and not weights.index.equals(frame.index):
        if not (weights.index.is_unique and frame.index.isin(weights.index).all()):
            raise InputError("The index of the weights does not match the index of the data.")
        weights = weights.reindex(frame.index)
    values = np.asarray(weights)
    if values.shape != (len(frame),):
        raise InputError(f"There must be one weight for each of the {len(frame):,} rows.")
    name = "weights"
    while name in frame.columns:
        name += "_"
    return Table(frame.assign(**{name: values}), notes=table.notes), name


def repeats(weights: Floats, name: str, frame: pd.DataFrame) -> Integers:
    """The positions of the frame's rows, each as often as its frequency weight says."""
    counts = np.rint(weights)
    if (broken := np.abs(weights - counts) > 1e-9 * weights).any():
        raise InputError(
            f"Frequency weights count rows, so they must be whole numbers, but {name!r} is "
            f"{weights[broken][0]:g} in {origin_of(frame).place(frame.index[broken][0])}. "
            "A survey's weights have the weight_type 'sampling'."
        )
    if counts.sum() > MOST_EXPANDED_ROWS:
        raise InputError(
            f"The frequency weights {name!r} stand for {counts.sum():,.0f} rows, and the limit is "
            f"{MOST_EXPANDED_ROWS:,}. If they scale a sample up to a population, their "
            "weight_type is 'sampling'."
        )
    return np.repeat(np.arange(len(counts)), counts.astype(np.intp))
