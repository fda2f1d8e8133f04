"""What every stage of an analysis reads, and none changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hetreport.analysis.records.base import Axis, Coefficient, Label, Numbers, Rows
from hetreport.analysis.records.comparisons import changes
from hetreport.analysis.records.inference import Change
from hetreport.analysis.records.plot_data import axis_of, compact
from hetreport.analysis.settings.chosen_tests import columns_named
from hetreport.analysis.settings.chosen_variance import covariates_asked
from hetreport.analysis.settings.focus import Focus
from hetreport.analysis.settings.schema import Settings
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.data.design.weights import FIT, REPORT, require_room
from hetreport.data.formula.titles import reference_levels, titles_of
from hetreport.data.tables.columns import resolve_column
from hetreport.diagnostics.verdict.overall import Verdict, verdict
from hetreport.diagnostics.verdict.spread import Spread
from hetreport.errors import InputError, NotApplicable
from hetreport.inference.contrast_syntax import Combination, combination
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.resampling import generator, subsample
from hetreport.regression import On, Regression

PLOTTED_ROWS = 1_500
LISTED_ROWS = 20
LEAST_ROWS = 10


@dataclass(frozen=True)
class StageInputs:
    """A regression, its settings, and what follows from these alone.

    The `model` is the fit whose errors are studied, so any sampling weights are set aside. Tables
    and tests of its coefficients put them back.

    The variance may depend on the `covariates`; the settings may have `asked` for others in its
    model, and for `named_columns` in the tests. `names` are those of the table's rows, from the
    column `identifier` if there is one. Plots show the rows `plotted`.
    """

    model: Regression
    settings: Settings
    focus: Focus
    covariates: Covariates
    asked: Covariates | None
    named_columns: frozenset[str]
    identifier: str | None
    names: pd.Index
    plotted: Integers
    titles: Mapping[str, str]
    references: Mapping[str, str]
    contrasts: tuple[Combination, ...]

    @classmethod
    def of(cls, model: Regression, settings: Settings) -> "StageInputs":
        """A slip in a name is refused here, so that it does not wait for its stage."""
        least = max(LEAST_ROWS, (width := model.projection.width) + 5)
        if model.nobs < least:
            raise InputError(
                f"Studying the variance of a model with {width:,} coefficients needs at "
                f"least {least} usable rows, and there are {model.nobs}."
            )
        if model.design.weight_type == "frequency":
            require_room(REPORT, model.nobs, model.design.table.frame, len(model.columns), FIT)
        model = model.studied
        weights = model.design.weights
        if weights is not None:
            # Every standard deviation is then that of a typical row, in the response's units.
            model = model.reweighted(np.full(model.nobs, 1 / np.median(weights)))
        focus = Focus.of(model, settings.focus)
        try:
            covariates = model.candidates(settings.on)
        except NotApplicable as reason:
            raise InputError(str(reason)) from None
        frame = model.design.table.frame
        identifier = None
        names = frame.index
        if settings.identifier is not None:
            identifier = resolve_column(settings.identifier, list(frame.columns))
            names = pd.Index(frame[identifier])

        titles = titles_of(model.design.encoded)
        if covariates.source is not None:
            titles = titles_of(covariates.source) | titles
        return cls(
            model=model,
            settings=settings,
            focus=focus,
            covariates=covariates,
            asked=covariates_asked(model, settings),
            named_columns=frozenset(columns_named(model, settings, covariates)),
            identifier=identifier,
            names=names,
            plotted=subsample(model.nobs, PLOTTED_ROWS, generator(settings.seed)),
            titles=titles,
            references=reference_levels(model.design.encoded),
            contrasts=tuple(combination(model, text) for text in settings.contrasts or ()),
        )

    @property
    def reported(self) -> Regression:
        """The fit whose coefficients count: the `model` with any sampling weights."""
        return self.model.reported

    @property
    def numbered(self) -> bool:
        """Whether the rows have no names but their positions."""
        return self.identifier is None and self.names.equals(pd.RangeIndex(len(self.names)))

    @property
    def wide(self) -> bool:
        """Whether the model has too many columns to be refitted hundreds of times."""
        return len(self.model.columns) > self.settings.thresholds.wide_columns

    def require_narrow(self) -> None:
        """For a method that refits the model many times."""
        if self.wide:
            raise NotApplicable(
                f"It refits the model many times, which takes too long with "
                f"{len(self.model.columns):,} columns. The threshold wide_columns allows "
                f"{self.settings.thresholds.wide_columns:,}."
            )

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
        """The same by position in the table."""
        return list(map(label_of, self.names[positions].tolist(), positions))

    def rows(self, positions: Integers) -> Rows:
        """Rows of the table, used or not."""
        return Rows(count=len(positions), labels=tuple(self.table_labels(positions[:LISTED_ROWS])))

    def points(self, values: Floats) -> Numbers:
        """The values of the plotted rows."""
        return compact(values[self.plotted])

    def title(self, covariate: Covariate) -> str:
        return self.titles.get(covariate.label, covariate.label)

    def axis(self, covariate: Covariate) -> Axis:
        label = self.title(covariate)
        frame = self.model.design.frame
        if label in frame.columns and frame[label].dtype.kind == "m" and not covariate.levels:
            label += " (days)"
        return axis_of(covariate, self.plotted, label)


def label_of(name: object, position: int) -> Label:
    """What the results call a row with this name."""
    if pd.isna(name) is True:
        return f"at position {position}"
    if isinstance(name, pd.Timestamp):
        return str(name).removesuffix(" 00:00:00")
    return name if type(name) is int else str(name)
