"""The restricted wild cluster bootstrap: the residuals of a whole cluster share a random sign.

Cameron, Gelbach and Miller (2008). Everything is summed by cluster first, so a replicate's cost
does not grow with the rows (MacKinnon, Nielsen and Webb, 2023).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from hetreport.inference.bootstrap_inversion import RestrictedTest
from hetreport.inference.dependent import corrected
from hetreport.numerics.arrays import Floats, batches, column_squares
from hetreport.numerics.span import Span
from hetreport.regression import Regression


def with_block_tests(
    model: Regression, table: pd.DataFrame, level: float, replicates: int, rng: np.random.Generator
) -> pd.DataFrame:
    """A table of coefficients with bootstrap p-values and limits in place of its own.

    Its t ratios are held against CR2 t ratios of replicates. Those flip the clusters of the coarser
    way, or a series' stretches of time.
    """
    dependence = model.design.dependence
    blocks = dependence.coarsest
    table = table.copy()
    q = np.ascontiguousarray(model.basis.q)
    adjusted = corrected(model, blocks).q
    sums = partial(Span(q, model.projection.dummies).sums, blocks.codes)
    scores = sums(model.residuals)
    seed = rng.integers(2**63)
    for (term, row), weights in zip(table.iterrows(), model.directions.T, strict=True):
        if not row.std_error > 0:
            continue
        unit = weights / np.linalg.norm(weights)
        direction = q @ unit
        shares = adjusted @ unit
        # The residuals under a null value are these, plus its t ratio times the direction.
        scale = np.linalg.norm(weights) / row.std_error
        parts = [
            (scores * scale, blocks.sums(shares * model.residuals) * scale),
            (sums(direction), blocks.sums(shares * direction)),
        ]
        stream = np.random.default_rng(seed)  # the same signs for each coefficient
        curve = _curve(unit, sums(shares), parts, replicates, partial(dependence.signs, rng=stream))
        limits = curve.interval(row.estimate, row.std_error, 1 - level)
        pvalue = curve.pvalue(row.estimate / row.std_error)
        table.loc[term, ["pvalue", "lower", "upper"]] = [pvalue, *limits]
    return table


def _curve(
    unit: Floats,
    shared: Floats,
    parts: list[tuple[Floats, Floats]],
    replicates: int,
    signs: Callable[[int], Floats],
) -> RestrictedTest:
    """Each of the `parts` r of the residuals comes as Q_g'r_g and a_g'r_g; `shared` is Q_g'a_g."""
    count = shared.shape[0]
    rows = []
    for batch in batches(replicates, max(shared.shape)):
        size = batch.stop - batch.start
        flips = signs(size)
        by_pairs = count < min(size, len(unit))  # the cheaper order for few clusters
        fixed, moving = (
            own[:, None] * flips
            - (shared @ scores.T @ flips if by_pairs else shared @ (scores.T @ flips))
            for scores, own in parts
        )
        crossed = 2 * np.einsum("gb,gb->b", fixed, moving)
        estimates = (scores[:, : len(unit)] @ unit @ flips for scores, _ in parts)
        rows.append([*estimates, column_squares(fixed), crossed, column_squares(moving)])
    return RestrictedTest(*np.split(np.hstack(rows), [2]))
