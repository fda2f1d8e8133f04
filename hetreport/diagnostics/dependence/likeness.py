"""Two tests that residuals are alike: within groups, and between neighbours.

Each sums the products of pairs of residuals, and scales the sum by its variance under random
signs. So neither needs normal errors or constant variance, and neither draws anything.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from hetreport.numerics.arrays import Floats, Integers, row_squares
from hetreport.numerics.blocks import sums_by
from hetreport.numerics.tails import SMALLEST_PVALUE, chi_squared_pvalue

_CLIP = 2.5  # root mean squares


class Likeness(NamedTuple):
    """`z` is the sum of products over its standard deviation. The p-value is one-sided."""

    correlation: float = 0.0
    z: float = 0.0
    pvalue: float = 1.0

    def among(self, looks: int) -> "Likeness":
        """With Bonferroni's allowance for that many looks."""
        return self._replace(pvalue=min(1.0, self.pvalue * looks))


def clipped(values: Floats) -> Floats:
    """Centred values, with those far out pulled in, so that a few rows cannot hide the rest."""
    limit = _CLIP * np.sqrt(np.mean(values**2))
    pulled = values.clip(-limit, limit)
    return pulled - np.mean(pulled - values)


def within_groups(values: Floats, groups: Integers, *, by_size: bool = True) -> Likeness:
    """T = Σ w (S² − V), from each group's sum S and sum of squares V; w is 1/size, or else 1.

    Under random signs T has mean 0 and variance 2 Σ w² (V² − Σ values⁴). Its tail is that of a
    chi-squared variable as skewed as Σ w V χ²₁, which errs on the safe side.
    """
    squares = values**2
    sizes, sums, totals = np.bincount(groups), sums_by(groups, values), sums_by(groups, squares)
    weights = (sizes > 1) / (np.maximum(sizes, 1) if by_size else 1)
    shares = weights * totals
    variance = 2 * (shares @ shares - weights**2 @ sums_by(groups, squares**2))
    if variance <= 1e-12 * (shares @ shares):
        return Likeness()
    products = weights @ sums**2 - shares.sum()
    z, shares = products / np.sqrt(variance), shares / shares.max()
    df = np.sum(shares**2) ** 3 / np.sum(shares**3) ** 2
    pvalue = chi_squared_pvalue(df, max(0, df + z * np.sqrt(2 * df)))
    return Likeness(float(products / ((weights * totals) @ (sizes - 1))), float(z), float(pvalue))


def between_neighbours(
    values: Floats, q: Floats, pieces: Integers, shapes: list[Floats]
) -> Likeness:
    """The products of each value and the next in its piece, once the `shapes` are fitted to each.

    The values are residuals from the orthonormal columns `q`. Fitting makes neighbours correlate
    negatively, by −hᵢⱼ, which is allowed for; in short panels that is most of what there is to see.
    """
    total, local = values @ values, np.empty((len(values), 0))
    for shape in shapes:
        rest = _without(_without(shape[:, None], local, pieces), local, pieces)[:, 0]
        lengths, before = sums_by(pieces, rest**2), sums_by(pieces, shape**2)
        lengths[lengths <= 1e-16 * before] = np.inf
        local = np.column_stack([local, rest / np.sqrt(lengths)[pieces]])
    values = _without(values[:, None], local, pieces)[:, 0]
    if values @ values <= 0.01 * total:  # the shapes are all that there was
        return Likeness()
    values, fit = clipped(values), np.hstack([local, _without(q, local, pieces)])
    variances = values**2 / np.maximum(1 - row_squares(fit), 0.05)
    paired = pieces[1:] == pieces[:-1]
    products = (values[1:] * values[:-1])[paired]
    scales = (variances[1:] + variances[:-1])[paired] / 2
    if products @ products <= 1e-20 * scales @ scales:
        return Likeness()
    excess = products.sum() + np.einsum("ij,ij->i", fit[1:], fit[:-1])[paired] @ scales
    z = excess / np.sqrt(products @ products)
    pvalue = max(special.ndtr(-z), SMALLEST_PVALUE)
    return Likeness(float(excess / scales.sum()), float(z), float(pvalue))


def _without(columns: Floats, local: Floats, pieces: Integers) -> Floats:
    """What is left of the columns beside `local`, whose columns are orthonormal in each piece."""
    for direction in local.T[:, :, None]:
        columns = columns - direction * sums_by(pieces, direction * columns)[pieces]
    return columns
