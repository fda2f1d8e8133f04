"""The columns on which a test regresses a function of the residuals."""

from dataclasses import dataclass

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.diagnostics.battery.procedure import Details
from hetreport.diagnostics.battery.residuals import free_rows
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, column_squares
from hetreport.numerics.memory import remembered
from hetreport.numerics.scaling import centred_basis
from hetreport.regression import On, Regression


def check_width(rows: int, rank: int) -> None:
    if rank == 0:
        raise NotApplicable("The covariates differ only in rows that are fitted exactly.")
    if rows < rank + 3:
        raise NotApplicable(f"The test regresses on {rank:,} columns, too many for {rows:,} rows.")


def crowding(covariates: Covariates) -> str | None:
    """A caution if a factor has so many levels for its rows that a chi-squared law is too narrow.

    Fitting a mean to each of L levels inflates a statistic on them by about L/n, which is
    L/n · √(L/2) of its standard deviation. At 0.15, a test at 5% rejects about 7% of the time.
    """
    widest = max(covariates, key=lambda item: len(item.levels))
    levels = len(widest.levels)
    if levels < 10 or levels / len(widest.values) * (levels / 2) ** 0.5 < 0.15:
        return None
    return (
        f"{widest.label!r} has many levels with few rows each, so this p-value is unreliable. "
        "A bootstrap p-value allows for that."
    )


@dataclass(frozen=True)
class Auxiliary:
    """An orthonormal basis of what the auxiliary columns add to an intercept."""

    q: Floats
    subject: list[str]
    redundant: list[str]
    caution: str | None

    @property
    def df(self) -> int:
        return self.q.shape[1]

    @property
    def alternative(self) -> str:
        return f"depends on {', '.join(self.subject)}"

    @property
    def details(self) -> Details:
        return {"on": list(self.subject), "redundant_columns": list(self.redundant)}

    def with_intercept(self) -> Floats:
        """The basis behind a constant column, still orthonormal."""
        return np.column_stack([np.full(len(self.q), len(self.q) ** -0.5), self.q])

    def explained(self, values: Floats) -> Floats:
        """The explained sum of squares of each column."""
        return column_squares(self.q.T @ values)


def auxiliary_of(model: Regression, on: On, *, free: bool = False, log: bool = False) -> Auxiliary:
    """The columns of `on` or their logarithms, in all rows or only in the free ones."""
    free = free and bool(model.projection.pinned.any())

    def make() -> Auxiliary:
        covariates = model.covariates(on)
        matrix = covariates.matrix
        names = covariates.column_names
        if log:
            # An indicator has no logarithm, and needs none: any function of it is linear in it.
            numeric = np.array(
                [item.kind != "factor" for item in covariates for _ in item.column_names]
            )
            bad = numeric & (matrix.min(axis=0) <= 0)
            if bad.any():
                raise NotApplicable(
                    f"{names[bad.argmax()]!r} is not positive, so it has no logarithm."
                )
            matrix[:, numeric] = np.log(matrix[:, numeric])
        # Column statistics are several times faster in this layout.
        matrix = np.asfortranarray(matrix[free_rows(model)] if free else matrix)
        basis = centred_basis(matrix)
        check_width(len(basis.q), basis.rank)
        redundant = np.delete(np.array(names, dtype=object), basis.kept).tolist()
        return Auxiliary(basis.q, covariates.names, redundant, crowding(covariates))

    # A list can be changed between calls, so it is no key.
    if log or not isinstance(on, str | Covariates | None):
        return make()
    return remembered(model, "free auxiliary" if free else "auxiliary", on, make)
