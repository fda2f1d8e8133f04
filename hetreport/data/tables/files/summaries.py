"""Rows that sum up other rows: totals, subtotals and statistics, wherever they stand.

A row is surely one if it is called so, and its numbers bear that out beyond chance. Anything less
is at most a doubt.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import exp, lgamma, log

import numpy as np
import pandas as pd

from hetreport.data.tables.files.aggregates import STATISTICS, Agreement, Numbers
from hetreport.data.tables.files.chance import DOUBTFUL, RULED_OUT
from hetreport.data.tables.files.summary_words import find_labels, levels_of
from hetreport.data.tables.notes import Note
from hetreport.data.tables.origin import origin_of
from hetreport.errors import listing
from hetreport.numerics.arrays import Integers

# The first columns are evidence enough.
_MOST_NUMERIC = 30
_MOST_TEXT = 10
_EDGE = 3
_TRIAL = 10
_SCOPES = ("above", "below", "since the last", "all", "alike", "named")


@dataclass(frozen=True)
class SummaryRow:
    position: int
    label: str | None
    certain: bool


def find_summaries(frame: pd.DataFrame) -> list[SummaryRow]:
    """The rows that are summaries for certain, and those that may be."""
    kinds = [dtype.kind for dtype in frame.dtypes]
    names = frame.columns
    numeric = [names[i] for i, kind in enumerate(kinds) if kind in "iuf"][:_MOST_NUMERIC]
    textual = [names[i] for i, kind in enumerate(kinds) if kind in "OU"][:_MOST_TEXT]
    if len(frame) < 3 or not numeric:
        return []
    numbers = Numbers([frame[name].to_numpy(dtype=float, na_value=np.nan) for name in numeric])
    texts = [frame[name] for name in textual]
    found = _Search(numbers, texts).summaries()
    if found:
        return sorted(found, key=lambda summary: summary.position)
    nameless = np.flatnonzero(texts[0].isna().to_numpy() if texts else [])
    return [SummaryRow(row, None, certain=False) for row in numbers.unlabelled(nameless)]


def removal_note(frame: pd.DataFrame, summaries: list[SummaryRow]) -> Note:
    origin = origin_of(frame)
    called = listing(dict.fromkeys(s.label for s in summaries), 4)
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


def summary_warning(frame: pd.DataFrame, summaries: list[SummaryRow]) -> list[Note]:
    """One warning for the rows that stay although they may be summaries."""
    if not summaries:
        return []
    first = summaries[0]
    below = len(frame) - summaries[0].position
    why = f"is called {first.label!r}" if first.label else "is close to other rows' sums or means"
    others = f", as do {len(summaries) - 1:,} more" if len(summaries) > 1 else ""
    at_bottom = below < len(summaries) + _EDGE
    advice = f"leave it out with --skip-footer {below}" if at_bottom else "delete it"
    place = origin_of(frame).place(frame.index[first.position])
    text = (
        f"{place[0].upper()}{place[1:]} looks like a totals row{others}: it {why}. It was kept; if "
        f"it is no observation, {advice}."
    )
    return [Note(text, warning=True)]


class _Search:
    """Tries the labelled rows of a table against the rows that they may sum up."""

    def __init__(self, numbers: Numbers, texts: list[pd.Series]) -> None:
        self.numbers = numbers
        self.texts = texts
        self.rows = len(numbers.columns[0])
        self.labels = find_labels(texts)
        self.proven: set[int] = set()

    def summaries(self) -> list[SummaryRow]:
        doubtful = set()
        pending = deque(self._families())
        while pending:
            rows = [row for row in pending.popleft() if row not in self.proven]
            if not rows:
                continue
            chance, agreeing = self._best_claim(rows)
            if chance <= RULED_OUT:
                self.proven.update(agreeing)
                pending.append(rows)  # those that are left may be totals of a higher level
            elif len(rows) > 1:
                pending += [rows[:1], rows[-1:]]  # a total may be called as some observations are
            if chance <= DOUBTFUL:
                doubtful.update(agreeing)
        doubtful.update(filter(self._is_suspect, self.labels))
        found = [SummaryRow(row, self.labels[row].text, row in self.proven) for row in doubtful]
        return found + self._further_statistics()

    def _families(self) -> list[list[int]]:
        """The rows that are judged together: the blocks of statistics, and those of each label."""
        bare = {row: label.text for row, label in self.labels.items() if label.is_bare}
        blocks = [
            row
            for row, text in bare.items()
            if any(bare.get(near, text) != text for near in (row - 1, row + 1))
        ]
        alike = defaultdict(list)
        for row, label in self.labels.items():
            alike[label.key].append(row)
        return [blocks, *alike.values()]

    def _best_claim(self, rows: list[int]) -> tuple[float, list[int]]:
        """The least chance of any scope, times all that was tried, and the rows that agree."""
        plain = [row for row, label in self.labels.items() if label.is_plain]
        claims: dict[int, tuple[float, list[int]]] = {}
        # Another label may be an observation's after all. It then counts in these rows' sums.
        for apart in {frozenset([*x, *self.proven, *rows]) for x in (self.labels, plain, ())}:
            breaks = np.array(sorted(apart))
            kept = np.delete(np.arange(self.rows), breaks)
            for name in _SCOPES:
                first = list(self._scopes(name, rows[:_TRIAL], kept, breaks))
                key = hash(tuple(scope.tobytes() for scope in first))
                if key not in claims and any(map(len, first)):
                    claims[key] = self._claim(rows, self._scopes(name, rows, kept, breaks), kept)
        if not claims:
            return 1, []  # there is no other row
        chance, agreeing = min(claims.values())
        return chance * len(claims) * len(self.labels) / len(rows), agreeing

    def _claim(
        self, rows: list[int], scopes: Iterator[Integers], kept: Integers
    ) -> tuple[float, list[int]]:
        """The chance that so many of the rows agree with their scopes. Most of them must."""
        found: dict[int, Agreement] = {}
        for tried, (row, scope) in enumerate(zip(rows, scopes, strict=True), start=1):
            match = self.numbers.agreement(row, scope, self.labels[row].statistics, kept)
            if match:
                found[row] = match
            if 2 * (tried - len(found)) >= min(len(rows), max(tried, _TRIAL)):
                return 1, []
        # The same numbers again are no further evidence, and neither is it that all are large.
        distinct = {self.numbers.row(row).tobytes(): match for row, match in found.items()}
        chances = [match.chance for match in distinct.values()]
        chances.append(max(match.as_far for match in found.values()))
        ways = lgamma(len(rows) + 1) - lgamma(len(found) + 1) - lgamma(len(rows) - len(found) + 1)
        return exp(min(0, ways + sum(log(max(x, 1e-300)) for x in chances))), list(found)

    def _scopes(
        self, name: str, rows: list[int], kept: Integers, breaks: Integers
    ) -> Iterator[Integers]:
        """For each row, the observations that it sums up if this is how the table is laid out."""
        # How many observations stand above each labelled row.
        cuts = np.concatenate([[0], breaks - np.arange(len(breaks)), [len(kept)]])
        since = 0
        for row, here in zip(rows, np.searchsorted(kept, rows).tolist(), strict=True):
            if name == "above":
                yield kept[cuts[max(np.searchsorted(cuts, here) - 1, 0)] : here]
            elif name == "below":
                yield kept[here : cuts[min(np.searchsorted(cuts, here, "right"), len(cuts) - 1)]]
            elif name == "since the last":
                yield kept[since:here]
            else:
                yield kept if name == "all" else self._sharing(row, kept, named=name == "named")
            since = here

    def _sharing(self, row: int, kept: Integers, named: bool) -> Integers:
        """The rows with the level that the label names, or else with the row's other levels."""
        label = self.labels[row]
        for index, (codes, levels) in enumerate(self._levels):
            if named and label.qualifier in levels:
                return kept[codes[kept] == levels.index(label.qualifier)]
            if not named and index != label.column and codes[row] >= 0:
                kept = kept[codes[kept] == codes[row]]
        return kept[:0] if named else kept

    @cached_property
    def _levels(self) -> list[tuple[Integers, list[str]]]:
        return list(map(levels_of, self.texts))

    def _further_statistics(self) -> list[SummaryRow]:
        """The few rows below the only block of summaries, whatever they are called."""
        first = min(self.proven, default=0)
        last = max(self.proven, default=0)
        below = range(last + 1, self.rows)
        if last - first >= len(self.proven) or not 0 < len(below) <= min(_TRIAL, first / 2):
            return []
        above = np.arange(first)
        label = self.labels[first]
        if not self.numbers.agreement(first, above, label.statistics, above):
            return []
        names = self.texts[label.column]
        found = []
        for row in below:
            if row not in self.labels and not pd.isna(name := names.iloc[row]):
                matches = [self.numbers.agreement(row, above, [x], above) for x in STATISTICS]
                chance = min((match.chance for match in matches if match), default=1)
                if np.isfinite(self.numbers.row(row)).any():
                    certain = chance * len(matches) * len(below) <= RULED_OUT
                    found.append(SummaryRow(row, str(name), certain))
        return found

    def _is_suspect(self, row: int) -> bool:
        """Whether a label alone deserves a warning. A firm in the middle may be called Total."""
        label = self.labels[row]
        if label.says_subtotal or (label.is_bare and row - 1 in self.proven):
            return True
        if not label.is_plain or self.rows < 5:
            return False
        towers = [
            abs(column[row]) >= 2 * np.fmax.reduce(np.abs(np.delete(column, row)))
            for column in self.numbers.columns
        ]
        return row < 1 or row >= self.rows - _EDGE or 2 * sum(towers) > len(towers)
