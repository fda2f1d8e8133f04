"""The equations of a narrow ALVM for many resamples of the rows at once.

A resample is a count c for each row. With G = Q'CQ, its hat matrix has the entries qᵢ'G⁻¹qⱼ, so all
that it needs are sums of the rows' products qᵢqᵢ', and a batch is a few matrix products.
"""

from dataclasses import dataclass

import numpy as np

from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.variance.models.alvm import AlvmFamily

_MOST_COLUMNS = 12

# Cross-products lose digits, so a resample that is conditioned worse is refitted on its own.
_REGULAR = 1e-5


def can_batch(alvm: AlvmFamily) -> bool:
    model = alvm.problem.model
    narrow = max(len(model.columns), alvm.matrix.shape[1]) <= _MOST_COLUMNS
    narrow = narrow and not model.design.absorbed
    return narrow and not (alvm.generalised or alvm.coefficient) and alvm.solver == "auto"


@dataclass(frozen=True)
class Resamples:
    """Arrays have a resample in each row. Those that are not `regular` hold no usable numbers.

    ‖roots @ γ − targets‖² is the ALVM's loss up to a constant, and `free` minimises it.
    """

    alvm: AlvmFamily
    counts: Floats
    squares: Floats
    roots: Floats
    targets: Floats
    free: Floats
    regular: Mask

    @classmethod
    def of(cls, alvm: AlvmFamily, samples: list[Integers]) -> "Resamples":
        model = alvm.problem.model
        basis = np.ascontiguousarray(alvm.matrix.T)
        q = model.projection.q
        errors = model.residuals / np.sqrt(model.variance)
        (rows, rank) = q.shape
        size = len(samples)
        counts = np.array([np.bincount(sample, minlength=rows) for sample in samples], dtype=float)
        products = (q.T[:, None] * q.T).reshape(rank**2, rows)
        grams, full = _regularised((counts @ products.T).reshape(size, rank, rank))
        inverses = np.linalg.inv(grams)
        leverage = np.where(counts > 0, inverses.reshape(size, -1) @ products, 0)
        residuals = errors - np.einsum("bij,bj->bi", inverses, (counts * errors) @ q) @ q.T

        sums = (counts[:, None] * basis).reshape(-1, rows) @ products.T
        sandwiches = inverses[:, None] @ sums.reshape(size, -1, rank, rank) @ inverses[:, None]
        designs = (sandwiches.reshape(-1, rank**2) @ products).reshape(size, -1, rows)
        designs += (1 - 2 * leverage)[:, None] * basis
        weighted = designs * counts[:, None]
        normal, determined = _regularised(weighted @ designs.mT)
        lower = np.linalg.cholesky(normal)
        targets = np.linalg.solve(lower, weighted @ (residuals**2 - 1 + leverage)[:, :, None])
        free = np.linalg.solve(lower.mT, targets)
        regular = (
            full & determined & (leverage.max(axis=1) < 0.99) & (counts.sum(axis=1) > rank + 1)
        )
        squares = residuals**2 / np.maximum(1 - leverage, 0.01)
        return cls(alvm, counts, squares, lower.mT, targets[:, :, 0], free[:, :, 0], regular)

    def refit(self, index: int) -> tuple[Floats, float]:
        """One resample's variances at the original rows, and the spread of its u/ω̂."""
        alvm = self.alvm
        parameters = self.free[index]
        counts = self.counts[index]
        if alvm.penalty or (alvm.constraints @ parameters).min() < alvm.problem.floor - 1:
            parameters = alvm.least_squares(self.roots[index], self.targets[index], alvm.penalty)[0]
        variances = alvm.variances(parameters)
        total = counts.sum()
        ratios = self.squares[index] / variances
        ratios -= counts @ ratios / total
        return variances * alvm.problem.model.variance, float(counts @ ratios**2 / total) ** 0.5


def _regularised(grams: Floats) -> tuple[Floats, Mask]:
    """The matrices with the identity in place of the ill-conditioned ones, and which were kept."""
    sizes = np.linalg.eigvalsh(grams)
    regular = sizes[:, 0] > _REGULAR * sizes[:, -1]
    return np.where(regular[:, None, None], grams, np.eye(grams.shape[1])), regular
