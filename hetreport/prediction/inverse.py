"""Inverse prediction: the amounts of the one covariate that could have given a signal.

The limits are Fieller's: the stretch around the estimate in which the weighted fit's prediction
band holds the signal.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from hetreport.errors import NotApplicable, listing
from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.prediction.rows import PredictedRows, notes_of, predicted_rows
from hetreport.prediction.stored import StoredColumn, StoredModel

_POINTS = 1_000
_FARTHEST = 1e6  # times the standards' range
_REFINEMENTS = 4


@dataclass(frozen=True)
class CalibrationBand:
    """The weighted curve times its `sign`, so that it rises, and the band for a mean signal."""

    stored: StoredModel
    level: float
    replicates: int
    sign: float = 1.0

    @property
    def quantile(self) -> float:
        """Student's. With k parameters, the variance at an end rests on about 1/k² of the rows."""
        df = self.stored.df / max(self.stored.variance.parameters, 1) ** 2
        return float(special.stdtrit(max(df, 3), (1 + self.level) / 2))

    def rows(self, amounts: Floats) -> PredictedRows:
        stored = self.stored
        frame = pd.DataFrame({stored.columns[0].name: amounts})
        return predicted_rows(stored, frame, fit=stored.mean.weighted or stored.mean.reported)

    def __call__(self, amounts: Floats) -> Floats:
        """Three lines: the band's upper edge, the curve and the lower edge."""
        rows = self.rows(amounts)
        # A weight such as 1/x leaves no variance at and beyond its pole.
        variances = np.nan_to_num(rows.deviation**2) / self.replicates + rows.mean_variance
        half = self.quantile * np.sqrt(self.stored.mean.dispersion * variances)
        return self.sign * rows.mean + np.array([half, np.zeros(len(half)), -half])


def inverse_predictions(
    stored: StoredModel, signals: Floats, level: float, replicates: int
) -> pd.DataFrame:
    """`signals` are on the formula's scale."""
    column = _only_covariate(stored)
    assert column.low is not None
    assert column.high is not None
    band = CalibrationBand(stored, level, replicates)
    ends = band.rows(np.array([column.low, column.high]))
    rise = float(ends.mean[1] - ends.mean[0])
    error = (stored.mean.dispersion * ends.variance_of_sum(np.array([-1.0, 1.0]))) ** 0.5
    band = CalibrationBand(stored, level, replicates, np.sign(rise))
    amounts, lines = _rising_stretch(band, column.name, column.low, column.high)

    known = np.isfinite(signals)
    targets = np.where(known, band.sign * signals, 0.0)
    # Where an edge of the band turns back, only its first crossing from the estimate counts.
    reached = (
        np.minimum.accumulate(lines[0, ::-1])[::-1],
        lines[1],
        np.maximum.accumulate(lines[2]),
    )
    places = np.array([np.searchsorted(line, targets) for line in reached])
    lower, estimate, upper = _crossings(band, amounts, lines, places, targets)
    unreached = known & np.isinf(estimate)
    flat = abs(rise) <= band.quantile * error
    if flat:
        lower[:] = -np.inf
        upper[:] = np.inf
    figures = np.where(known & ~unreached, [estimate, lower, upper], np.nan)
    outside = (figures[0] < column.low) | (figures[0] > column.high)
    remarks: dict[str, Mask] = {
        "the signal is missing, or undefined on the formula's scale": ~known,
        "the curve misfits the standards, which the limits ignore": known & stored.misfits,
        "the curve does not reach this signal": unreached,
        "the estimate is outside the range of the standards": outside,
        "the curve cannot be told from a flat one": known & flat,
        "there is no finite lower limit": np.isinf(figures[1]),
        "there is no finite upper limit": np.isinf(figures[2]),
    }
    table = pd.DataFrame(dict(zip(("estimate", "lower", "upper"), figures, strict=True)))
    return table.assign(note=notes_of(remarks, len(signals)))


def _only_covariate(stored: StoredModel) -> StoredColumn:
    if stored.given:
        raise NotApplicable("The predictions were made elsewhere, so there is no curve to invert.")
    if (
        len(stored.columns) != 1
        or stored.columns[0].kind != "number"
        or stored.columns[0].low is None
    ):
        names = listing(item.name for item in stored.columns) or "no column"
        raise NotApplicable(
            "An inverse prediction needs a model whose mean, weights and variance depend on one "
            f"numeric column alone, but this one reads {names}."
        )
    return stored.columns[0]


def _rising_stretch(
    band: CalibrationBand, name: str, low: float, high: float
) -> tuple[Floats, Floats]:
    """A grid of amounts, as far around the standards as the curve rises, and the band on it."""
    steps = (high - low) * np.geomspace(1 / _FARTHEST, _FARTHEST, _POINTS)
    grids = [np.linspace(low, high, _POINTS), low - steps, low + steps, high + steps]
    amounts = np.sort(np.concatenate([*grids, steps / _FARTHEST, [0.0]]))
    amounts = amounts[np.diff(amounts, prepend=-np.inf) > 1e-9 * np.abs(amounts)]
    lines = band(amounts)
    noise = 1e-12 * np.abs(lines[1, 1:])
    stops = np.flatnonzero(~(np.diff(lines[1]) >= -noise))
    before = stops[amounts[stops] < high - 1e-9 * (high - low)]
    after = stops[len(before) :]
    if not band.sign or (len(before) and amounts[before[-1]] >= low):
        place = amounts[before[-1]] if len(before) else low
        raise NotApplicable(
            f"An inverse prediction needs a curve that only rises or only falls from {name!r} = "
            f"{low:g} to {high:g}. This one turns, or has no value, near {place:g}."
        )
    stretch = slice(before[-1] + 1 if len(before) else 0, after[0] + 1 if len(after) else None)
    return amounts[stretch], lines[:, stretch]


def _crossings(
    band: Callable[[Floats], Floats],
    amounts: Floats,
    lines: Floats,
    places: Integers,
    targets: Floats,
) -> Floats:
    """Where each line meets each target, just before its place in the grid; ±∞ if off the grid.

    The bracket is narrowed by the rule of false position.
    """
    which = np.arange(3)[:, None]
    right = np.clip(places, 1, len(amounts) - 1)
    ends = amounts[[right - 1, right]]
    gaps = lines[which, [right - 1, right]] - targets
    inside = right == places
    for remaining in reversed(range(_REFINEMENTS + 1)):
        rise = gaps[1] - gaps[0]
        shares = np.clip(-gaps[0] / np.where(rise > 0, rise, np.inf), 0, 1)
        found = ends[0] + shares * (ends[1] - ends[0])
        if remaining:
            gap = np.einsum("iij->ij", band(found.ravel()).reshape(3, *found.shape)) - targets
            replaced = np.array([gap < 0, gap >= 0])
            ends = np.where(replaced, found, ends)
            gaps = np.where(replaced, gap, gaps)
    return np.where(inside, found, np.where(places == 0, -np.inf, np.inf))
