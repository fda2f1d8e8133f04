"""The best other formulas: one with added terms, and one on another scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetreport.numerics.arrays import Integers
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.scale import best_scale, has_other_scales
from hetreport.rivals.support import MARGIN, ComparisonRows
from hetreport.rivals.terms import SLIGHT, Missed, missed_terms


@dataclass(frozen=True)
class Formulas:
    """What other formulas achieve in a `sample`, which may be `without_outliers`."""

    sample: ComparisonRows
    missed: Missed
    scale: Respecified | None
    without_outliers: bool = False

    @cached_property
    def best(self) -> Respecified:
        terms = self.missed.rival or Respecified(self.sample.model.design.formula)
        rivals = filter(None, (terms, self.scale))
        return max(rivals, key=lambda rival: round(rival.support(self.sample), 6))


@dataclass(frozen=True)
class FormulaSearch:
    """A missed term must be significant at `alpha`. Only `most_bent` covariates get a curve."""

    alpha: float
    most_bent: int | None = None

    def run(self, sample: ComparisonRows, outliers: Integers) -> Formulas:
        """In all the rows, unless the outliers alone make the best formula fit better.

        A missed curve makes the rows at its ends stand out, and a few stray rows make a curve.
        Only the curve is still there without them.
        """
        own = Respecified(sample.model.design.formula)
        scale = None
        if has_other_scales(sample.model.design):
            scale = self._completed(sample, best_scale(sample))
        formulas = Formulas(sample, self._missed(sample, own), scale)
        if not len(outliers):
            return formulas
        others = sample.take(~np.isin(sample.rows, outliers))
        if formulas.best.gain(others) > MARGIN:
            return formulas
        # Far covariates are what a logarithm is for, so the scale stays. The others will judge it.
        return Formulas(others, self._missed(others, own), scale, without_outliers=True)

    def matters(self, missed: Missed) -> bool:
        """Whether terms are both significant and more than slight."""
        return missed.share >= SLIGHT and (missed.pvalue or 1) <= self.alpha

    def _completed(self, sample: ComparisonRows, scale: Respecified) -> Respecified:
        """A scale comes with the terms that it would miss in turn, so that the advice settles."""
        missed = self._missed(sample, scale)
        return missed.rival if missed.rival and self.matters(missed) else scale

    def _missed(self, sample: ComparisonRows, start: Respecified) -> Missed:
        return missed_terms(sample, start, self.alpha, self.most_bent)
