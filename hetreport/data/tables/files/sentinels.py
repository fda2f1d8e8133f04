"""Numbers such as -999 that stand for a missing value, although nobody has said so."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from hetreport.data.tables.files.words import Gaps
from hetreport.data.tables.notes import Note, counted
from hetreport.numerics.arrays import Floats

_FEWEST_ROWS = 8
_INNER = (-999, -9999, -99999)
# Nines, which may end in another digit for another reason of absence; the limits of machines.
_CODE = re.compile(
    r"-?(9+[6-9](\.9+)?|9\.9+|7{2,}|8{2,}|6{3,}|3276[78]|214748364[78]|1e\+(2|3)\d)|-[1-9]|9|65535"
)
_PLAIN_CODE = re.compile(r"-9{2,}(\.9+)?|-9\.9{2,}|9{3,}(\.9+)?")


def sentinel_notes(name: str, values: Any, gaps: Gaps) -> list[Note]:
    """A warning if the lowest or highest values look like codes, and stand apart from the rest."""
    if len(values) < _FEWEST_ROWS:
        return []
    if not isinstance(values, np.ndarray):
        values = values.to_numpy(dtype=float, na_value=np.nan)
    low = float(np.fmin.reduce(values))
    high = float(np.fmax.reduce(values))
    if not (_is_code(high) or (not 0 <= low < 999 and _is_code(low)) or _within(values, low)):
        return []
    distinct, counts = np.unique(values[np.isfinite(values)].astype(float), return_counts=True)
    below = _apart(-distinct[::-1], counts[::-1], sign=-1)
    above = _apart(distinct[below:], counts[below:], sign=1)
    if not (below or above or low < _INNER[0]):
        return []
    if not below:
        below = _apart(-distinct[: len(distinct) - above][::-1], counts[::-1][above:], sign=-1)
    coded = _heaped(distinct, counts)
    coded[:below] = coded[len(coded) - above :] = True
    for code in gaps.real_codes:
        coded &= distinct != code
    if not coded.any():
        return []
    codes = [f"{code:.12g}" for code in distinct[coded]]
    text = (
        f"In {name!r}, {' or '.join(codes)} stands in {counted(counts[coded].sum(), 'row')} and "
        "counts as a value, but looks like a code for a missing one. If it is, give "
        f"--missing={','.join(codes)}."
    )
    return [Note(text, warning=True, column=name)]


def _within(values: np.ndarray, low: float) -> bool:
    return low < _INNER[0] and any((values == code).any() for code in _INNER)


@lru_cache(1_000)
def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.12g}" if 1e7 < abs(value) < 1e12 else f"{value:.7g}"))


def _apart(distinct: Floats, counts: np.ndarray, sign: int) -> int:
    """How many of the last values are codes. They ascend, and times `sign` they are the data."""
    found = 0
    for number in range(1, min(6, len(distinct) - 2) + 1):
        code = sign * float(distinct[-number])
        last = float(distinct[-number - 1])
        if not _is_code(code):
            break
        gap = sign * code - last
        span = last - float(distinct[0])
        # The only negative values of a quantity; they do not continue its scale.
        negative = code < 0 and last <= 0 and len(distinct) - number > 2
        if not (negative or gap > span / 4):
            continue
        rest = distinct[:-number]
        rows = counts[-number:].sum()
        enough = counts[:-number].sum() >= max(_FEWEST_ROWS - 2, rows)
        if _PLAIN_CODE.fullmatch(f"{code:.7g}"):
            odd = negative or gap > span or rows > 2
        elif abs(code) < 10 and not negative:
            odd = enough and rows > 2 and gap >= max(span, 4) and (np.diff(rest) == 1).all()
        elif abs(code) < 10:
            heap = rows > counts[:-number][-3:].max() and len(rest) > 10
            clear = gap > 1 and (heap or gap > 3 * np.diff(rest[-4:]).max())
            # Among fractions, that it is whole is a sign too.
            odd = enough and ((rows > 1 and clear) or (gap > 1 and np.mean(rest % 1 == 0) < 0.1))
        else:
            odd = enough and len(rest) > 2 and (negative or rows > 2 or gap > 3 * span)
        found = number if odd else found
    return found


def _heaped(distinct: Floats, counts: np.ndarray) -> np.ndarray:
    """-999 and its like within the data, where they are far more frequent than their neighbours."""
    heaped = np.zeros(len(distinct), bool)
    for index in np.flatnonzero(np.isin(distinct, _INNER)) if distinct[0] < _INNER[0] else ():
        around = np.sort(counts[max(index - 5, 0) : index + 6])
        heaped[index] = len(around) > 5 and counts[index] >= 3 * around[-2]
    return heaped
