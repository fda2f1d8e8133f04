"""Keep the design, draw errors, and count how often each estimator's interval holds the truth.

Where whole samples would take too long, few are drawn and each is used many times. An estimate's
standardised error z is independent of the rest of a sample of normal errors. So z is replaced by
fresh values, and the standard errors follow from their polynomials in z, at no cost in the rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from hetreport.inference.covariance import ESTIMATORS
from hetreport.inference.coverage.errors import ErrorProcess
from hetreport.inference.coverage.forms import DependentForms, Polynomials, RowForms
from hetreport.inference.dependent import DEPENDENT
from hetreport.inference.few_blocks import effective_blocks, guarded, implausible
from hetreport.inference.recommendation import SAME_ERRORS
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.blocks import cosine_count
from hetreport.numerics.threads import one_thread
from hetreport.regression import Regression

SAMPLES = 4_000

# Work is counted in about nanoseconds. A sample that takes more than this is used many times.
_WHOLE_WORK = 80_000
_WORK_FOR_EACH = 500_000  # of the samples asked for, which bounds the time
_LEAST_DRAWN = 16
_USES = 100
_LEAST_WORTH = 8  # the whole samples that one sample of many uses must stand for
_BATCH_CELLS, _MOST_CELLS = 200_000, 4_000_000  # a batch's usual size, and its greatest


@dataclass(frozen=True)
class Simulated:
    """Tables with a row for each estimator and a column for each coefficient.

    The `shares` of intervals that cover have a standard error, their `noise`. `widths` are median
    widths, over that of the interval from the estimate's true standard deviation and the normal
    law. `ratios` hold each estimator's standard errors over the classical ones, with a column for
    each sample. The errors were `drawn` so many times.
    """

    shares: pd.DataFrame
    noise: pd.DataFrame
    widths: pd.DataFrame
    ratios: dict[str, Floats]
    drawn: int


def simulate(
    model: Regression,
    process: ErrorProcess,
    freedom: pd.DataFrame,
    *,
    level: float,
    samples: int,
    rng: np.random.Generator,
) -> Simulated:
    """`freedom` has the degrees of freedom of the estimators and coefficients to be tried.

    The results have its rows and columns, and are NaN where it is.
    """
    trial = _Trial(model, process, freedom, level)
    plain_noise = np.sqrt(level * (1 - level) / samples)
    tally = _Tally()
    with one_thread():
        for count in trial.batch_sizes(samples):
            tally.add(trial.run(count, rng))
            may_stop = trial.shift is not None and tally.count >= _LEAST_DRAWN
            if may_stop and tally.noise.max() <= plain_noise:
                break

    def table(values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, freedom.index, freedom.columns).where(freedom.notna())

    margins = np.concatenate([x.margins for x in tally.kept], axis=-1)
    ratios = np.concatenate([x.ratios for x in tally.kept], axis=-1)
    exact = special.ndtri((1 + level) / 2) * trial.deviations
    return Simulated(
        shares=table(tally.shares),
        noise=table(tally.noise),
        widths=table(np.median(margins, axis=-1) / exact),
        ratios=dict(zip(freedom.index, ratios, strict=True)),
        drawn=tally.count,
    )


@dataclass(frozen=True)
class _Outcomes:
    """By estimator, coefficient and sample. A sample that is used many times `covered` in part."""

    covered: Floats
    margins: Floats
    ratios: Floats


class _Tally:
    """Running sums of the coverage. Only the first samples are `kept`, for medians and the like."""

    def __init__(self) -> None:
        self.count = 0
        self.kept: list[_Outcomes] = []
        self._sums: Floats = np.zeros((2, 1, 1))

    def add(self, batch: _Outcomes) -> None:
        if self.count < SAMPLES:
            self.kept.append(batch)
        self.count += batch.covered.shape[-1]
        self._sums = self._sums + np.array([np.sum(batch.covered**x, axis=-1) for x in (1, 2)])

    @property
    def shares(self) -> Floats:
        return self._sums[0] / self.count

    @property
    def noise(self) -> Floats:
        variances = np.maximum(self._sums[1] / self.count - self.shares**2, 0)
        return np.sqrt(variances / (self.count - 1))


class _Trial:
    """What all the samples share. `deviations` are the estimates' true standard deviations."""

    def __init__(
        self, model: Regression, process: ErrorProcess, freedom: pd.DataFrame, level: float
    ) -> None:
        self._model = model
        self._process = process
        self._level = level
        columns: Integers = pd.Index(model.columns).get_indexer(freedom.columns)
        self._weights = model.estimator[:, columns]
        self._quantiles = {
            str(name): self._quantile(df.to_numpy()[:, None, None])
            for name, df in freedom.iterrows()
        }
        if "EWC" in self._quantiles and (time := model.design.dependence.time):
            # The observed sample's may be those of a replaced error.
            self._quantiles["EWC"][:] = self._quantile(np.array(cosine_count(time.count)))
        distinct = list(dict.fromkeys(SAME_ERRORS.get(name, name) for name in freedom.index))
        dependent = [name for name in distinct if name in DEPENDENT]
        self._work = _work_of(model, len(columns), dependent)

        # The errors' regression on an estimate's z, and what the fit leaves of it.
        along = process.covariance_times(self._weights)
        self.deviations = np.sqrt(np.einsum("ij,ij->j", self._weights, along))
        self.shift = None
        if self._work > _WHOLE_WORK:
            self.shift = model.projection.residuals(along / self.deviations)
        self._forms = (
            RowForms(model, columns, [x for x in distinct if x in ESTIMATORS], self.shift),
            DependentForms(model, columns, dependent, self.shift),
        )
        self._blocks = effective_blocks(model, self._weights**2)

    def batch_sizes(self, samples: int) -> Iterator[int]:
        rows, terms = self._weights.shape
        intervals = terms * (len(self._quantiles) if self.shift is None else _USES)
        size = max(_LEAST_DRAWN, _BATCH_CELLS // max(rows, intervals))
        size = min(size, max(2, _MOST_CELLS // rows))
        if self.shift is not None:
            affordable = min(samples * _WORK_FOR_EACH // self._work, samples // _LEAST_WORTH)
            samples = max(_LEAST_DRAWN, affordable)
        return (min(size, samples - start) for start in range(0, samples, size))

    def run(self, count: int, rng: np.random.Generator) -> _Outcomes:
        errors = self._process.draw(count, rng)
        misses = (self._weights.T @ errors)[..., None]
        residuals = self._model.projection.residuals(errors)
        polynomials = self._forms[0](residuals) | self._forms[1](residuals)
        steps = None
        if self.shift is not None:
            # One value of z from each of so many equally likely ranges.
            z = special.ndtri((np.arange(_USES) + rng.uniform(1e-9, 1, (count, 1))) / _USES)
            steps = z - misses / self.deviations[:, None, None]
            # The sample as it was drawn comes first.
            steps = np.concatenate([np.zeros_like(misses), steps], axis=-1)
            misses = misses + steps * self.deviations[:, None, None]
        return self._outcomes(polynomials, np.abs(misses), steps)

    def _outcomes(
        self, polynomials: Polynomials, misses: Floats, steps: Floats | None
    ) -> _Outcomes:
        errors = {name: _errors(name, x, steps) for name, x in polynomials.items()}
        covered = []
        margins = []
        ratios = []
        for name in self._quantiles:
            own = errors[SAME_ERRORS.get(name, name)]
            margin: Floats = self._quantiles[name] * own
            if guarded(self._model, name):
                own, margin = self._guarded(name, own, margin, errors["HC2"])
            inside = misses <= margin
            covered.append(inside[..., 0] if steps is None else inside[..., 1:].mean(axis=-1))
            margins.append(margin[..., 0])
            ratios.append(own[..., 0] / errors["classical"][..., 0])
        return _Outcomes(np.array(covered, dtype=float), np.array(margins), np.array(ratios))

    def _guarded(
        self, name: str, errors: Floats, margins: Floats, independent: Floats
    ) -> tuple[Floats, Floats]:
        """The rule of `few_blocks`, sample by sample."""
        blocks = self._blocks[:, None, None]
        replaced = implausible(errors / independent, blocks)
        quantiles = self._quantiles[name]
        if DEPENDENT[name].needs == "time":
            quantiles = np.fmax(quantiles, self._quantile(np.maximum(blocks - 1, 1)))
        return (
            np.where(replaced, independent, errors),
            np.where(replaced, quantiles * independent, margins),
        )

    def _quantile(self, df: Floats) -> Floats:
        return special.stdtrit(df, (1 + self._level) / 2)


def _errors(name: str, polynomials: Floats, steps: Floats | None) -> Floats:
    """The standard errors by coefficient, sample and step in z, as `dependent_errors` has them."""
    powers = polynomials.swapaxes(0, 1)[..., None]
    ways = powers[0]
    if steps is not None:
        ways = ways + steps * (2 * powers[1] + steps * powers[2])
    variances = ways[0]
    if len(ways) > 1:
        variances = ways[0] + ways[1] - ways[2]
        larger = np.maximum(variances, ways[:2].max(axis=0))
        variances = np.where(DEPENDENT[name].careful | (variances <= 0), larger, variances)
    return np.sqrt(np.maximum(variances, 1e-300))


def _work_of(model: Regression, coefficients: int, dependent: list[str]) -> int:
    """Of one sample: to draw and fit it, and for each coefficient's variances."""
    ways = 2 ** len(model.design.dependence.clusters) - 1  # two ways also sum over their cells
    sums = sum(2 * ways if DEPENDENT[name].needs == "cluster" else 4 for name in dependent)
    for_each_row = 16 + len(model.columns) / 4 + coefficients * (1 + sums)
    return int(model.nobs * for_each_row)
