"""Whether a row of numbers is the sum, the mean or another statistic of other rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hetreport.numerics.arrays import Floats, Integers

_LAST_ROWS = 8
_MOST_NAMELESS = 200
# Without a label, the numbers alone must rule out chance.
_CHANCE = 1e-4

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
    "other": lambda x: [],
}


@dataclass(frozen=True)
class Agreement:
    """`chance` is roughly that of an ordinary row agreeing so well, in a `share` of its columns."""

    chance: float
    share: float


def agreement(row: Floats, others: Floats, statistics: Sequence[str]) -> Agreement | None:
    """None unless half the columns agree, or one is a sum that can hardly be an accident."""
    chances, sums, tried = [], [], 0
    for value, column in zip(row.tolist(), others.T, strict=True):
        column = column[np.isfinite(column)]
        if not np.isfinite(value) or not len(column):
            continue
        if len(column) > 1 and (column == value).all():
            continue  # such as the year of all these rows
        tried += 1
        with np.errstate(all="ignore"):
            found = {name: _chance(value, column, name) for name in statistics}
        if agreeing := [chance for chance in found.values() if chance is not None]:
            chances.append(min(agreeing))
            sums.append(found.get("sum") or 1)
    if not chances or (2 * len(chances) < tried and min(sums) > 0.02):
        return None
    # A column that disagrees was another opportunity for an accident.
    misses = tried - len(chances)
    return Agreement(min(1, float(np.prod(chances)) * (1 + misses)), len(chances) / tried)


def unlabelled(columns: list[Floats], nameless: Integers) -> list[int]:
    """The rows that sum up others, to judge by their numbers alone."""
    if (rows := len(columns[0])) < 5:
        return []
    trials = [(row, slice(None)) for row in _like_the_whole(columns)]
    trials += [(row, slice(end)) for row, end in _below_their_mean(columns)]
    if 0 < len(nameless) <= min(_MOST_NAMELESS, rows / 3):
        starts = [0, *(nameless[:-1] + 1)]
        trials += [(row, slice(start, row)) for start, row in zip(starts, nameless, strict=True)]
    found = set()
    matrix = np.column_stack(columns) if trials else np.empty(0)
    for row, scope in trials:
        others = np.delete(matrix, row, axis=0) if scope.stop is None else matrix[scope]
        for name in ("sum", "mean") if len(others) > 2 else ():
            match = agreement(matrix[row], others, [name])
            # One column can be a mean by design, as the centre of an experiment is.
            several = name == "sum" or (match and match.share * np.isfinite(matrix[row]).sum() > 1)
            if match and several and match.share >= 0.5 and match.chance <= _CHANCE:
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
    return total if np.isfinite(total := column.sum()) else column[np.isfinite(column)].sum()


def _chance(value: float, column: Floats, statistic: str) -> float | None:
    """None if the value is not the statistic, as far as its digits go."""
    unit = _last_digit(value)
    allowed = 0.51 * unit + 1e-6 * abs(value)
    if statistic == "sum":
        # The parts may have been rounded after they were added, but not counts that are small.
        allowed = max(1e-3 * abs(value), min(unit * np.sqrt(len(column)), 0.01 * abs(value)))
    misses = [abs(value - exact) for exact in STATISTICS[statistic](column)]
    if not misses or not min(misses) <= allowed:
        return None
    reach = max(min(misses), unit / 2, 1e-12 * abs(value))
    spread = max(np.ptp(column), abs(value - column.mean()), unit)
    return min(1, float(max(np.mean(np.abs(column - value) <= reach), 2 * reach / spread)))


def _last_digit(value: float) -> float:
    """0.01 for 12.35, and 1 for 1200."""
    digits, exponent = f"{value:.11e}".split("e")
    return min(10.0 ** (int(exponent) - len(digits.rstrip("0").partition(".")[2])), 1.0)
