"""The functions of the residuals that several tests use."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from hetreport.numerics.arrays import Floats, Integers, column_squares
from hetreport.numerics.blus import Blus
from hetreport.numerics.memory import remembered
from hetreport.numerics.ranks import lots
from hetreport.regression import Regression

ZERO_RESIDUAL = "The test takes the logarithm of each squared residual, and some are exactly zero."


def blus_residuals(model: Regression) -> pd.Series:
    """Theil's BLUS residuals by row label: uncorrelated, and of equal variance if the errors are.

    There are n − p of them. The other p rows, chosen by pivoting for their leverage, hold NaN. With
    weights w they belong to the model multiplied by √w.

    Parameters
    ----------
    model : Regression
        A fit from `ols`, or a least-squares fit of statsmodels, pyfixest or linearmodels.

    Returns
    -------
    pandas.Series
        One value for each row used. Their sum of squares is that of the ordinary residuals.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> residuals = hr.blus_residuals(model)
    >>> len(residuals), int(residuals.count())
    (235, 233)
    """
    blus = blus_of(model)
    values = np.where(blus.kept, blus(model.residuals[:, None])[:, 0], np.nan)
    return pd.Series(values, model.labels, name="blus_residual")


def blus_of(model: Regression) -> Blus:
    return remembered(model, "blus", None, lambda: Blus(model.projection, _lots(model)))


def shuffled(model: Regression, *, free: bool = False) -> Integers:
    """The positions of all rows, or among the free ones, in an order that sorting the data keeps.

    Random numbers are dealt to the rows in this order.
    """
    free = free and bool(model.projection.pinned.any())

    def make() -> Integers:
        return np.argsort(_lots(model)[free_rows(model) if free else slice(None)], kind="stable")

    return remembered(model, "shuffled", free, make, most=2)


def _lots(model: Regression) -> Integers:
    return remembered(model, "lots", None, lambda: lots(model.projection, model.residuals))


def free_rows(model: Regression) -> slice | Integers:
    """An index of the rows whose residual is not zero by construction."""
    pinned = model.projection.pinned
    return np.flatnonzero(~pinned) if pinned.any() else slice(None)


def log_squares(residuals: Floats) -> Floats:
    """log e², or NaN where a residual is no more than rounding error."""
    return np.log(np.where(np.abs(residuals) > 1e-12, residuals**2, np.nan))


def studentised(explained: Callable[[Floats], Floats], residuals: Floats) -> Floats:
    """nR² of the squared residuals; NaN if they are all alike."""
    squares = residuals**2
    squares -= squares.mean(axis=0)
    spread = column_squares(squares) / len(squares)
    return explained(squares) / np.where(spread > 1e-20, spread, np.nan)
