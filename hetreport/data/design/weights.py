"""What a model's weights stand for."""

from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hetreport.data.tables.origin import origin_of
from hetreport.data.tables.table import Table
from hetreport.errors import InputError, check_choice
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.capacity import room

WeightType = Literal["precision", "frequency", "sampling"]

MOST_EXPANDED_ROWS = 10_000_000
_WORKSPACE = 300_000_000  # bytes for batches and buffers, whatever the number of rows
_MARGIN = 0.8  # so that the number of rows in the hint is not refused in its turn
_SCALED_UP = "If they scale a sample up to a population, their weight_type is 'sampling'."


class Cost(NamedTuple):
    """The peak memory of a `job` for each row, as measured: see docs/performance.md."""

    job: str
    row_bytes: int
    column_bytes: int
    table_copies: int

    def of_row(self, frame: pd.DataFrame, columns: int) -> float:
        """Bytes, for a row of this table in a model with so many columns."""
        stored = float(frame.memory_usage(index=False).sum()) / len(frame)
        return self.row_bytes + self.column_bytes * columns + self.table_copies * stored


FIT = Cost("a fit", row_bytes=35, column_bytes=18, table_copies=1)
REPORT = Cost("a report", row_bytes=320, column_bytes=105, table_copies=4)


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


def repeats(weights: Floats, name: str, frame: pd.DataFrame, columns: int) -> Integers:
    """The positions of the frame's rows, each as often as its frequency weight says.

    The model has at least so many `columns`.
    """
    counts = np.rint(weights)
    broken = np.abs(weights - counts) > 1e-9 * weights
    if broken.any():
        raise InputError(
            f"Frequency weights count rows, so they must be whole numbers, but {name!r} is "
            f"{weights[broken][0]:g} in {origin_of(frame).place(frame.index[broken][0])}. "
            "A survey's weights have the weight_type 'sampling'."
        )
    if counts.sum() > MOST_EXPANDED_ROWS:
        raise InputError(
            f"The frequency weights {name!r} stand for {counts.sum():,.0f} rows, and the limit is "
            f"{MOST_EXPANDED_ROWS:,}. Draw a sample of the counted rows. {_SCALED_UP}"
        )
    require_room(FIT, int(counts.sum()), frame, columns)
    return np.repeat(np.arange(len(counts)), counts.astype(np.intp))


def require_room(
    cost: Cost, rows: int, frame: pd.DataFrame, columns: int, done: Cost | None = None
) -> None:
    """Refuse counts whose `rows` would not fit in memory. A job that is `done` has paid a part."""
    each = cost.of_row(frame, columns)
    paid = rows * done.of_row(frame, columns) if done else 0
    available = room() + paid
    for_rows = max(available - _WORKSPACE, _WORKSPACE)  # small counts are never refused
    if rows * each > for_rows:
        most = float(f"{_MARGIN * for_rows / each:.2g}")
        raise InputError(
            f"The frequency weights count {rows:,} rows. For those, {cost.job} needs about "
            f"{(rows * each + _WORKSPACE) / 1e9:.1f} GB of memory, and the "
            f"{available / 1e9:.1f} GB here hold about {most:,.0f} rows. Leave out the columns "
            f"that the model does not use, or draw a sample of the counted rows. {_SCALED_UP}"
        )
