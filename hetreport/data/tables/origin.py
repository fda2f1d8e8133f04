"""What a frame remembers of its file: where each row stood, and which columns are in doubt.

A fault in a column must stop only an analysis that uses it, so the reader records it and goes on.
The record travels in `attrs`, which pandas hands on to every selection of rows or columns.
"""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from hetreport.numerics.arrays import Integers

_KEY = "hetreport.origin"


@dataclass(frozen=True, eq=False)
class Origin:
    """`lines[i]` is the line or sheet row of the row labelled i; `faults` are error messages.

    `codes` give the number behind each label or spelling, for the columns that have both.
    """

    lines: Sequence[int] | Integers = ()
    unit: str = "line"
    faults: dict[str, str] = field(default_factory=dict)
    codes: dict[str, dict[str, float]] = field(default_factory=dict)

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # pandas copies `attrs` in every operation

    def attach(self, frame: pd.DataFrame) -> pd.DataFrame:
        frame.attrs[_KEY] = self
        return frame

    def only(self, names: Collection[str]) -> "Origin":
        """What is known of these columns, and nothing of the others or of the lines."""
        return Origin(
            faults={name: fault for name, fault in self.faults.items() if name in names},
            codes={name: codes for name, codes in self.codes.items() if name in names},
        )

    def place(self, label: Hashable) -> str:
        """A row as a message names it."""
        if isinstance(label, int | np.integer) and 0 <= label < len(self.lines):
            return f"row {label} ({self.unit} {self.lines[int(label)]})"
        return f"row {label}"


def origin_of(data: pd.DataFrame | pd.Series) -> Origin:
    return data.attrs.get(_KEY) or Origin()


def cell_at(column: pd.Series, position: int) -> str:
    """Such as "row 3 (line 5) has 'l2'"."""
    value = column.iloc[position : position + 1].tolist()[0]
    shown = value[:60] + "…" if isinstance(value, str) and len(value) > 60 else value
    return f"{origin_of(column).place(column.index[position])} has {shown!r}"
