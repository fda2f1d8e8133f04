"""Whether a row of numbers is the sum, the mean or another statistic of other rows."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np
import pandas as pd

from hetreport.data.tables.files.chance import RULED_OUT, chance_as_far, chance_near, last_digit
from hetreport.numerics.arrays import Floats, Integers

_LAST_ROWS = 8
_MOST_NAMELESS = 200
_SAMPLE = 2_000
_PICKED = ("minimum", "maximum", "median", "quartile")

STATISTICS: dict[str, Callable[[Floats], list[float]]] = {
    "sum": lambda x: [x.sum()],
    "mean": lambda x: [x.mean()],
    "median": lambda x: [float(np.median(x))],
    "deviation": lambda x: [x.std(), x.std() * np.sqrt(len(x) / max(len(x) - 1, 1))],
    "variance": lambda x: [x.var(), x.var() * len(x) / max(len(x) - 1, 1)],
    "error": lambda x: [x.std() / np.sqrt(max(len(x) - 1, 1))],
    "minimum": lambda x: [x.min()],
    "maximum": lambda x: [x.max()],
    "count": lambda x: [len(x)],
    "quartile": lambda x: np.quantile(x, [0.25, 0.75]).tolist(),
    "range": lambda x: [np.ptp(x), np.ptp(np.quantile(x, [0.25, 0.75]))],
    "shape": lambda x: [pd.Series(x).skew(), pd.Series(x).kurt()],
}


class Agreement(NamedTuple):
    """The chances that an ordinary row agrees as well, and that it lies as far from the rest."""

    chance: float
    as_far: float


class Numbers:
    """The columns of numbers of a table."""

    def __init__(self, columns: list[Floats]) -> None:
        self.columns = columns

    def row(self, position: int) -> Floats:
        return np.array([column[position] for column in self.columns])

    @cached_property
    def _news(self) -> Floats:
        """What share of one column's deviation another leaves open: √(1 − r²), on ranks."""
        sample = pd.DataFrame(np.column_stack([column[:_SAMPLE] for column in self.columns]))
        correlation = sample.rank().corr().fillna(0).to_numpy()
        return np.sqrt(np.maximum(1 - correlation**2, 1e-30))

    def agreement(
        self, row: int, scope: Integers, statistics: Sequence[str], ordinary: Integers
    ) -> Agreement | None:
        """None unless the row holds statistics of the rows in `scope`, in each of its columns.

        Beside a sum, other columns may hold anything, such as a ratio. Each of them was another
        opportunity for a coincidence.
        """
        chances = {}
        tried = 0
        summed = False
        as_far = 1.0
        for index, column in enumerate(self.columns):
            value = float(column[row])
            parts = _finite(column[scope])
            if not np.isfinite(value) or not len(parts):
                continue
            tried += 1
            if (parts == value).all():  # such as the year of all these rows
                chances[index] = 1.0
                continue
            reaches = {name: _reach(value, parts, name) for name in statistics}
            reach = min(filter(None, reaches.values()), default=0)
            if reach:
                whole = _finite(column[ordinary])
                picked = statistics[0] in _PICKED
                chances[index] = len(statistics) * _chance(value, reach, parts, whole, picked)
                as_far = min(as_far, chance_as_far(value, whole))
                summed = summed or bool(reaches.get("sum"))
            elif "sum" not in statistics:
                return None
        if not chances or (len(chances) < tried and not summed):
            return None
        return Agreement(min(1, comb(tried, len(chances)) * self._jointly(chances)), as_far)

    def _jointly(self, chances: dict[int, float]) -> float:
        """Columns that say much the same, as inches and centimetres do, share coincidences."""
        first, *others = order = sorted(chances, key=chances.__getitem__)
        joint = chances[first]
        for rank, index in enumerate(others, start=1):
            joint *= min(1, chances[index] / self._news[index, order[:rank]].min())
        return joint

    def unlabelled(self, nameless: Integers) -> list[int]:
        """The rows that seem to sum up others, to judge by their numbers alone."""
        everything = np.arange(len(self.columns[0]))
        if len(everything) < 5:
            return []
        trials = [(row, np.delete(everything, row)) for row in _like_the_whole(self.columns)]
        trials += [(row, everything[:end]) for row, end in _below_their_mean(self.columns)]
        if 0 < len(nameless) <= min(_MOST_NAMELESS, len(everything) / 3):
            starts = [0, *(nameless[:-1] + 1)]
            trials += [(row, everything[a:row]) for a, row in zip(starts, nameless, strict=True)]
        found = set()
        for row, scope in trials:
            # One column can be a mean by design, as the centre of an experiment is.
            names = ("sum", "mean") if np.isfinite(self.row(row)).sum() > 1 else ("sum",)
            for name in names if len(scope) > 2 else ():
                match = self.agreement(row, scope, [name], scope)
                if match and match.chance <= RULED_OUT:
                    found.add(int(row))
        return sorted(found)


def _like_the_whole(columns: list[Floats]) -> set[int]:
    """A quick look for rows that may be the sum of all the others, or their mean on top."""
    rows = set()
    with np.errstate(all="ignore"):
        for column in columns:
            total = _sum(column)
            for row in (0, len(column) - 1, int(np.argmax(column >= 0.499 * total))):
                if total and abs(2 * column[row] - total) <= 0.01 * abs(total):
                    rows.add(row)
            if abs(len(column) * column[0] - total) <= 0.005 * abs(total):
                rows.add(0)
    return rows


def _below_their_mean(columns: list[Floats]) -> list[tuple[int, int]]:
    """A quick look for last rows that may be the sum or mean of all above some row, with that."""
    rows = len(columns[0])
    first = max(rows - _LAST_ROWS, 4)
    with np.errstate(all="ignore"):
        tail = np.array([column[first:] for column in columns])
        head = np.array([(_sum(c[:first]), first - np.isnan(c[:first]).sum()) for c in columns])
        present = ~np.isnan(tail)
        known = np.where(present, tail, 0)
        sums = head[:, :1] + known.cumsum(axis=1) - known
        means = sums / (head[:, 1:] + present.cumsum(axis=1) - present)
        above = np.stack([sums, means])[..., None]
        close = np.abs(tail[:, None, :] - above) <= 0.005 * np.abs(above)
    often = 2 * close.sum(axis=1).max(axis=0) >= np.maximum(present.sum(axis=0), 1)
    return [(first + row, first + end) for end, row in np.argwhere(np.triu(often)).tolist()]


def _sum(column: Floats) -> float:
    return total if np.isfinite(total := column.sum()) else _finite(column).sum()


def _finite(column: Floats) -> Floats:
    return column[np.isfinite(column)]


def _reach(value: float, parts: Floats, statistic: str) -> float | None:
    """How far rounding may have moved the value from the statistic; None if it lies further."""
    unit = last_digit(value)
    reaches = [0.51 * unit + 1e-9 * abs(value), 0.51 * unit + 1e-6 * abs(value)]
    if statistic == "sum":
        # The parts may have been rounded after they were added, but not counts that are small.
        reaches += [max(1e-3 * abs(value), min(unit * np.sqrt(len(parts)), 0.01 * abs(value)))]
    with np.errstate(all="ignore"):
        miss = min(abs(value - exact) for exact in STATISTICS[statistic](parts))
    return next((reach for reach in reaches if miss <= reach), None)


def _chance(value: float, reach: float, parts: Floats, whole: Floats, picked: bool) -> float:
    """That an ordinary value of the scope, or of the whole column, comes as near."""
    if picked and len(np.unique(whole)) == len(whole) > 5:
        # A minimum is one of the values. Where no other comes twice, that is no coincidence.
        parts = parts[parts != value]
        whole = whole[whole != value]
    return max(chance_near(value, reach, parts), chance_near(value, reach, whole))
