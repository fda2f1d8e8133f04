"""White's test, whose wide auxiliary design is never held whole."""

from functools import partial

import numpy as np
from scipy import linalg

from hetreport.data.covariates.covariate import Covariates
from hetreport.diagnostics.battery.procedure import Procedure, chi_squared
from hetreport.diagnostics.battery.regressors import check_width, crowding
from hetreport.diagnostics.battery.residuals import studentised
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, column_squares
from hetreport.numerics.basis import factorise
from hetreport.numerics.gram import row_blocks, streamed_root
from hetreport.regression import On, Regression

MOST_AUXILIARY_COLUMNS = 1_000
_MOST_PRODUCTS = 2e11  # rows times columns squared


def white(model: Regression, *, on: On = None, interactions: bool = False) -> Procedure:
    """nR² of e² on the covariates and their squares, and their products if `interactions`."""
    covariates = model.covariates(on)
    names = covariates.column_names
    rows = model.nobs
    partners = _partners(covariates, interactions)
    width = 1 + len(names) + sum(map(len, partners))
    if width > MOST_AUXILIARY_COLUMNS or rows * width**2 > _MOST_PRODUCTS:
        raise NotApplicable(
            f"The test would regress on {width - 1:,} columns of {rows:,} rows, which is more "
            "than it allows."
        )
    levels = covariates.matrix.T
    levels -= levels.mean(axis=1, keepdims=True)
    levels /= np.sqrt(column_squares(levels.T) / rows)[:, None]

    def block(part: slice) -> Floats:
        result = np.empty((width, part.stop - part.start))
        result[0] = 1
        own = result[1 : (start := 1 + len(names))]
        own[:] = levels[:, part]
        for column, others in zip(own, partners, strict=True):
            np.multiply(
                column, own[others.start : others.stop], out=result[start : start + len(others)]
            )
            start += len(others)
        return result.T

    basis = factorise(streamed_root(block, rows, width))
    check_width(rows, basis.rank - 1)

    def explained(centred: Floats) -> Floats:
        products = np.sum(
            [block(part).T @ centred[part] for part in row_blocks(rows, width)], axis=0
        )
        return column_squares(linalg.solve_triangular(basis.r, products[basis.kept], trans="T"))

    labels = ["", *names] + [
        f"{names[i]}²" if i == j else f"{names[i]} × {names[j]}"
        for i, others in enumerate(partners)
        for j in others
    ]
    redundant = [f"{name}²" for i, name in enumerate(names) if i not in partners[i]]
    redundant += np.delete(np.array(labels, dtype=object), basis.kept).tolist()
    return Procedure(
        "squares and products" if interactions else "squares",
        f"depends on {', '.join(covariates.names)}",
        partial(studentised, explained),
        chi_squared(basis.rank - 1),
        details={"on": covariates.names, "redundant_columns": redundant},
        law_caution=crowding(covariates),
    )


def _partners(covariates: Covariates, interactions: bool) -> list[range]:
    """For each column, the columns from itself on that it is multiplied by.

    Products within a factor of which every level has its own column are combinations of those
    columns, so they are not worth forming.
    """
    total = len(covariates.column_names)
    partners: list[range] = []
    for item in covariates:
        start = len(partners)
        stop = len(partners) + len(item.column_names)
        saturated = item.kind == "factor" and stop - start >= len(item.levels) - 1
        for index in range(start, stop):
            first = stop if saturated else index
            partners.append(range(first, max(first, total if interactions else index + 1)))
    return partners
