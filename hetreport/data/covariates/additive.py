"""A flexible basis for an additive function of the covariates: one block of columns for each."""

from dataclasses import dataclass

import numpy as np

from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.numerics.arrays import Floats
from hetreport.numerics.scaling import Whitening
from hetreport.numerics.splines import NaturalSpline, curve_df


@dataclass(frozen=True)
class Block:
    """Uncorrelated columns of variance 1: a number's trend and curvature, or a factor's levels."""

    spline: NaturalSpline | None
    whitening: Whitening

    @classmethod
    def of(cls, covariate: Covariate, df: int) -> "Block":
        if covariate.kind != "numeric":
            return cls(None, Whitening.of(covariate.columns))
        spline = NaturalSpline.of(covariate.values, df)
        return cls(spline, Whitening.of(spline(covariate.values)))

    def __call__(self, covariate: Covariate) -> Floats:
        raw = covariate.columns if self.spline is None else self.spline(covariate.values)
        return self.whitening(raw)


def additive_blocks(covariates: Covariates, most_df: int | None = None) -> list[Block]:
    df = affordable_df(covariates, most_df)
    return [Block.of(item, df) for item in covariates]


def additive_basis(covariates: Covariates, most_df: int) -> Floats:
    blocks = zip(additive_blocks(covariates, most_df), covariates, strict=True)
    return np.hstack([block(item) for block, item in blocks])


def affordable_df(covariates: Covariates, most_df: int | None = None) -> int:
    """Curves get the degrees of freedom that the rows can afford, down to straight lines."""
    rows = covariates.rows
    curves = len(covariates.curves)
    fixed = sum(item.columns.shape[1] for item in covariates if item.kind != "numeric")
    df = min(curve_df(rows // max(1, curves // 4)), most_df or rows)
    return 1 if fixed + curves * df > rows / 2 else df


def spans(parts: list[Floats]) -> list[np.ndarray]:
    """The positions of each part's columns once the parts stand side by side."""
    ends = np.cumsum([part.shape[1] for part in parts])
    return np.split(np.arange(ends[-1]), ends[:-1])
