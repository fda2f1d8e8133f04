"""What the stages of one analysis share."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from hetreport.analysis.records.base import Axis, Coefficient, Label, Numbers, Rows
from hetreport.analysis.records.comparisons import changes
from hetreport.analysis.records.inference import Change
from hetreport.analysis.records.plot_data import axis_of, compact
from hetreport.analysis.results import Skipped
from hetreport.analysis.settings.focus import Focus
from hetreport.analysis.settings.schema import Settings
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.data.formula.titles import titles_of
from hetreport.data.tables.columns import resolve_column
from hetreport.data.tables.origin import origin_of
from hetreport.diagnostics.verdict.overall import Verdict, verdict
from hetreport.diagnostics.verdict.spread import Spread
from hetreport.errors import InputError, NotApplicable
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.resampling import generator, subsample
from hetreport.regression import On, Regression, studied

Part = TypeVar("Part")

PLOTTED_ROWS = 1_500
LISTED_ROWS = 20
LEAST_ROWS = 10


class StageInputs:
    """A regression and its settings, and the record of what was skipped or approximated."""

    def __init__(self, model: Regression, settings: Settings) -> None:
        least = max(LEAST_ROWS, len(model.columns) + 5)
        if model.nobs < least:
            raise InputError(
                f"Studying the variance of a model with {len(model.columns)} coefficients needs at "
                f"least {least} usable rows, and there are {model.nobs}."
            )
        model = studied(model)
        if (weights := model.design.weights) is not None:
            # Every standard deviation is then that of a typical row, in the response's units.
            model = model.reweighted(np.full(model.nobs, 1 / np.median(weights)))
        self.model, self.settings = model, settings
        self.focus = Focus.of(model, settings.focus)
        try:
            self.covariates = model.candidates(settings.on)
        except NotApplicable as reason:
            raise InputError(str(reason)) from None
        frame = model.design.table.frame
        self.identifier, self.names = None, frame.index
        if settings.identifier is not None:
            self.identifier = resolve_column(settings.identifier, list(frame.columns))
            self.names = pd.Index(frame[self.identifier])
        self.numbered = self.identifier is None and self.names.equals(pd.RangeIndex(len(frame)))
        self.plotted = subsample(model.nobs, PLOTTED_ROWS, generator(settings.seed))
        self.titles = titles_of(model.design.encoded)
        if self.covariates.source is not None:
            self.titles = titles_of(self.covariates.source) | self.titles
        self.lines: dict[str, int] = {}
        self.skipped: list[Skipped] = []
        self.approximations: list[str] = []

    def attempt(self, part: str, compute: Callable[[], Part]) -> Part | None:
        """The result of a part of the analysis, or None and a record of why it cannot apply."""
        try:
            return compute()
        except NotApplicable as reason:
            self.skipped.append(Skipped(part=part, reason=str(reason)))
            return None

    def approximate(self, sentence: str | None) -> None:
        if sentence and sentence not in self.approximations:
            self.approximations.append(sentence)

    def verdict_on(self, model: Regression, on: On = None) -> Verdict:
        """The one overall test, with the same settings for this model and for any refit of it."""
        settings = self.settings
        return verdict(
            model,
            on=on or settings.on,
            alpha=settings.alpha,
            seed=settings.seed,
            permutations=settings.permutations,
            permuted_rows=settings.thresholds.permuted_rows,
        )

    def changes(
        self, before: Sequence[Coefficient], after: Sequence[Coefficient]
    ) -> tuple[Change, ...]:
        """The coefficients in focus that are significant in only one of two tables."""
        counted = [row for row in before if row.term in self.focus.coefficients]
        return changes(counted, after, self.settings.alpha)

    def spread_of(self, model: Regression, on: Covariates) -> Spread:
        return Spread(model, on, permuted_rows=self.settings.thresholds.permuted_rows)

    def labels(self, used: Integers) -> list[Label]:
        """What the user calls these rows, given by their positions among the rows used."""
        return self.table_labels(self.model.design.positions[used])

    def table_labels(self, positions: Integers) -> list[Label]:
        """The same by position in the table. The report will also need these rows' `lines`."""
        table = self.model.design.table
        # A frame remembers its file's lines even after its rows have been sorted.
        if self.numbered and table.sha256 and len(lines := origin_of(table.frame).lines):
            self.lines |= {str(row): int(lines[row]) for row in positions}
        return list(map(_label, self.names[positions].tolist(), positions))

    def rows(self, positions: Integers) -> Rows:
        """Rows of the table, used or not."""
        return Rows(count=len(positions), labels=tuple(self.table_labels(positions[:LISTED_ROWS])))

    def points(self, values: Floats) -> Numbers:
        """The values of the plotted rows."""
        return compact(values[self.plotted])

    def title(self, covariate: Covariate) -> str:
        return self.titles.get(covariate.label, covariate.label)

    def axis(self, covariate: Covariate) -> Axis:
        label, frame = self.title(covariate), self.model.design.frame
        if label in frame.columns and frame[label].dtype.kind == "m" and not covariate.levels:
            label += " (days)"
        return axis_of(covariate, self.plotted, label)


def _label(name: object, position: int) -> Label:
    if pd.isna(name) is True:
        return f"at position {position}"
    if isinstance(name, pd.Timestamp):
        return str(name).removesuffix(" 00:00:00")
    return name if type(name) is int else str(name)
