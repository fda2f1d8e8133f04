"""Rows that sum up other rows: totals, subtotals and statistics, wherever they stand.

A row is surely one if it is called so and its numbers bear that out. Either alone is a doubt.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hetreport.data.tables.files.aggregates import STATISTICS, Agreement, agreement, unlabelled
from hetreport.data.tables.files.summary_words import Label, find_labels, levels_of
from hetreport.data.tables.notes import Note
from hetreport.data.tables.origin import origin_of
from hetreport.errors import listing
from hetreport.numerics.arrays import Floats, Integers, Mask

# The first columns are evidence enough.
_MOST_NUMERIC, _MOST_TEXT = 30, 10
_EDGE = 3
_TRIAL = 10
# The largest chance that ordinary rows agree so well with what their label says.
_CHANCE = 0.02


@dataclass(frozen=True)
class Summary:
    position: int
    label: str | None
    adds_up: bool

    @property
    def certain(self) -> bool:
        return self.adds_up and self.label is not None


def find_summaries(frame: pd.DataFrame) -> list[Summary]:
    table = _Table(frame)
    if len(frame) < 3 or not table.numbers:
        return []
    labels = find_labels(table.texts)
    proven = table.proven(labels)
    found = [Summary(row, labels[row].text, adds_up=True) for row in proven]
    found += table.further_statistics(proven, labels)
    proven |= {summary.position for summary in found}
    found += [
        Summary(row, label.text, adds_up=False)
        for row, label in labels.items()
        if row not in proven and table.is_suspect(row, label)
    ]
    if not found:
        found = [Summary(row, None, True) for row in unlabelled(table.numbers, table.nameless)]
    return sorted(found, key=lambda summary: summary.position)


def removal_note(frame: pd.DataFrame, summaries: list[Summary]) -> Note:
    origin, called = origin_of(frame), listing(dict.fromkeys(s.label for s in summaries), 4)
    lines = [int(origin.lines[summary.position]) for summary in summaries]
    if len(lines) == 1:
        text = (
            f"A summary row ({origin.unit} {lines[0]}) was left out: it is called {called}, and "
            "its numbers follow from other rows. --skip-footer 0 keeps it."
        )
    else:
        text = (
            f"{len(lines):,} summary rows ({origin.unit}s {listing(lines, 5)}) were left out: they "
            f"are called {called}, and their numbers follow from other rows. --skip-footer 0 keeps "
            "them."
        )
    return Note(text, warning=True)


def summary_warning(frame: pd.DataFrame, summaries: list[Summary]) -> list[Note]:
    """One warning for the rows that stay although they may be summaries."""
    if not summaries:
        return []
    first, below = summaries[0], len(frame) - summaries[0].position
    why = f"is called {first.label!r}" if first.label else "holds the sums or means of other rows"
    others = f", as do {len(summaries) - 1:,} more" if len(summaries) > 1 else ""
    at_bottom = below < len(summaries) + _EDGE
    advice = f"leave it out with --skip-footer {below}" if at_bottom else "delete it"
    place = origin_of(frame).place(frame.index[first.position])
    text = (
        f"{place[0].upper()}{place[1:]} looks like a totals row{others}: it {why}. If it is no "
        f"observation, {advice}."
    )
    return [Note(text, warning=True)]


class _Table:
    """The numbers and the text of a frame's first columns."""

    def __init__(self, frame: pd.DataFrame) -> None:
        kinds = [dtype.kind for dtype in frame.dtypes]
        numeric = [i for i, kind in enumerate(kinds) if kind in "iuf"][:_MOST_NUMERIC]
        textual = [i for i, kind in enumerate(kinds) if kind in "OU"][:_MOST_TEXT]
        names, self.rows = frame.columns, len(frame)
        self.numbers = [frame[names[i]].to_numpy(dtype=float, na_value=np.nan) for i in numeric]
        self.texts = [frame[names[i]] for i in textual]

    @cached_property
    def matrix(self) -> Floats:
        return np.column_stack(self.numbers)

    @cached_property
    def nameless(self) -> Integers:
        """The rows that have nothing in the first column of text."""
        return np.flatnonzero(self.texts[0].isna().to_numpy() if self.texts else [])

    @cached_property
    def _levels(self) -> list[tuple[Integers, list[str]]]:
        return list(map(levels_of, self.texts))

    def proven(self, labels: dict[int, Label]) -> set[int]:
        """The labelled rows that hold what their label says, and the statistics beside them."""
        groups, proven = defaultdict(list), set[int]()
        for row, label in labels.items():
            groups[label.key].append(row)
        # A label may be an observation's after all. It then counts in the other rows' sums.
        plain = {row for row, label in labels.items() if label.is_plain}
        for others in (set(labels), plain, set()):
            for rows in groups.values():
                if proven.isdisjoint(rows):
                    apart = {*others, *proven, *rows}
                    found = self._borne_out(rows, labels, self._without(apart))
                    proven |= _with_neighbours(found, {r for r in apart if labels[r].is_bare})
        return proven

    def further_statistics(self, proven: set[int], labels: dict[int, Label]) -> list[Summary]:
        """The few rows below a summary of all that is above it, whatever they are called."""
        first, last = min(proven, default=0), max(proven, default=0)
        if last - first >= len(proven) or not 0 < self.rows - last - 1 <= min(_TRIAL, first / 2):
            return []
        above, names = self.matrix[:first], self.texts[labels[first].column]
        if not agreement(self.matrix[first], above, list(STATISTICS)):
            return []
        found = []
        for row in range(last + 1, self.rows):
            if not pd.isna(name := names.iloc[row]) and np.isfinite(self.matrix[row]).any():
                match = agreement(self.matrix[row], above, list(STATISTICS))
                found.append(Summary(row, str(name), bool(match and match.chance <= _CHANCE)))
        return found

    def is_suspect(self, row: int, label: Label) -> bool:
        """Whether a label alone deserves a warning. A firm in the middle may be called Total."""
        if label.says_subtotal:
            return True
        if not label.is_plain or self.rows < 5:
            return False
        towers = np.abs(self.matrix[row]) >= 2 * np.fmax.reduce(
            np.abs(np.delete(self.matrix, row, axis=0))
        )
        return row < 1 or row >= self.rows - _EDGE or 2 * towers.sum() > len(towers)

    def _without(self, rows: set[int]) -> Mask:
        kept = np.ones(self.rows, bool)
        kept[list(rows)] = False
        return kept

    def _borne_out(self, rows: list[int], labels: dict[int, Label], data: Mask) -> set[int]:
        """The rows of one label are judged together, since a single one may agree by chance."""
        breaks, kept = np.flatnonzero(~data), np.flatnonzero(data)
        found: dict[int, Agreement] = {}
        for number, row in enumerate(rows):
            if number == _TRIAL and 2 * len(found) < number:
                return set()
            before = rows[number - 1] if number else -1
            for scope in self._scopes(row, before, labels[row], kept, breaks):
                statistics = labels[row].statistics
                if match := agreement(self.matrix[row], self.matrix[scope], statistics):
                    found[row] = match
                    break
        chance = np.prod([match.chance for match in found.values()])
        enough = len(found) >= 0.6 * len(rows) or not labels[rows[0]].is_bare
        return set(found) if enough and chance <= _CHANCE else set()

    def _scopes(
        self, row: int, before: int, label: Label, kept: Integers, breaks: Integers
    ) -> Iterator[Integers]:
        """The sets of rows that a summary may be of, the cheapest first."""
        here, since = np.searchsorted(kept, [row, before])
        # How many observations stand above each labelled row.
        cuts = np.concatenate([[0], breaks - np.arange(len(breaks)), [len(kept)]])
        yield kept[cuts[max(np.searchsorted(cuts, here) - 1, 0)] : here]
        yield kept[here : cuts[min(np.searchsorted(cuts, here, "right"), len(cuts) - 1)]]
        yield kept[since:here]
        yield kept
        alike = np.ones(len(kept), bool)
        for index, (codes, levels) in enumerate(self._levels):
            if index != label.column and codes[row] >= 0:
                alike &= codes[kept] == codes[row]
            if label.qualifier in levels:
                yield kept[codes[kept] == levels.index(label.qualifier)]
        yield kept[alike]


def _with_neighbours(rows: set[int], labelled: set[int]) -> set[int]:
    """In a block of statistics, one that is borne out speaks for the others."""
    found = set(rows)
    for row in rows:
        for step in (-1, 1):
            near = row + step
            while near in labelled and near not in found:
                found.add(near)
                near += step
    return found
