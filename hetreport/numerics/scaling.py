"""Columns without their units and origins, in ways that can be repeated on new rows."""

from dataclasses import dataclass

import numpy as np

from hetreport.numerics.arrays import Floats, Mask
from hetreport.numerics.basis import Factorisation, factorise


def varies(matrix: Floats) -> Mask:
    """Which columns are more than a constant and its rounding error."""
    low = matrix.min(axis=0)
    high = matrix.max(axis=0)
    return high - low > 1e-13 * np.maximum(high, -low)


def standardise(matrix: Floats) -> Floats:
    """Columns with mean 0 and standard deviation 1. A constant column becomes zeros."""
    return Scaling.of(matrix)(matrix)


@dataclass(frozen=True)
class Scaling:
    """A standardisation that can be repeated on new rows."""

    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "Scaling":
        return cls(matrix.mean(axis=0), np.where(varies(matrix), matrix.std(axis=0), np.inf))

    def __call__(self, matrix: Floats) -> Floats:
        centred = matrix - self.centre
        centred /= self.scale
        return centred


def centred_basis(matrix: Floats) -> Factorisation:
    """A basis of what the columns add to an intercept; its rank is their degrees of freedom."""
    return factorise(standardise(matrix))


@dataclass(frozen=True)
class Whitening:
    """The map from columns to uncorrelated ones with mean 0 and variance 1, for any rows."""

    scaling: Scaling
    rotation: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "Whitening":
        scaling = Scaling.of(matrix)
        basis = factorise(scaling(matrix), tolerance=1e-8)
        rotation = np.zeros((matrix.shape[1], basis.rank))
        rotation[basis.kept] = np.linalg.inv(basis.r) * np.sqrt(len(matrix))
        return cls(scaling, rotation)

    def __call__(self, matrix: Floats) -> Floats:
        return self.scaling(matrix) @ self.rotation

    def unwhitened(self, coefficients: Floats) -> tuple[float, Floats]:
        """The intercept and slopes in the original columns that match these in the new ones."""
        slopes = self.rotation @ coefficients / self.scaling.scale
        return -float(self.scaling.centre @ slopes), slopes
