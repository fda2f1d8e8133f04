"""What a forward search found."""

from dataclasses import dataclass

import pandas as pd

from hetreport.display import Card, Displayed
from hetreport.numerics.arrays import Integers
from hetreport.regression import Regression

_MOST_SHOWN = 20


@dataclass(frozen=True, repr=False, eq=False)
class ForwardSearch(Displayed):
    """The outliers, the course of the search, and the fit without the outliers.

    A step is the number of rows in the subset. All values are in the units of the data.

    Attributes
    ----------
    model : Regression
        The regression that was searched.
    kind : str
        The variance model that was used.
    substitution : str or None
        How that differs from the one asked for.
    on : list of str
        The covariates of the variance.
    outliers : list
        Row labels, or values of the identifier.
    positions : ndarray
        The outliers' positions among the rows used.
    signal : int or None
        The step at which the curve left the envelopes.
    set_aside : int
        How many rows the envelopes put outside, before each was judged on its own.
    heavy_tails : bool
        Even the rows kept are too skewed or heavy-tailed to be normal, so that the outliers may be
        no more than the ends of those tails.
    trace : DataFrame
        By step, `min_deletion_residual` and its envelopes, from "1%" to "99.999%".
    coefficient_trace, variance_trace : DataFrame
        By step, the coefficients and the variance model's parameters.
    weight_trace : DataFrame
        By step, inverse variances over their median, for the outliers and a sample of other rows.
        The columns are positions.
    random_starts : DataFrame
        By step, the curve of each search from a random subset.
    simulated_envelopes : DataFrame
        By step, the "1%", "50%" and "99%" points of the simulated curves.
    coefficients, variance_parameters : Series
        Those of the final fit.
    rows : DataFrame
        For each row used, the step at which it last `joined`, whether it is an `outlier`, and from
        the final fit `fitted`, `std_dev`, `deletion_residual` and the 99% prediction limits `lower`
        and `upper`. A row that alone determines a coefficient has no deletion residual.
    approximation : str or None
        Says so if rows joined in batches.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> search = hr.forward_search(model, "harvey", on="log(income)", refits=20)
    >>> list(search.variance_parameters.index)
    ['log(sigma2)', 'gamma[log(income)]']
    """

    model: Regression
    kind: str
    substitution: str | None
    on: list[str]
    outliers: list[object]
    positions: Integers
    signal: int | None
    set_aside: int
    heavy_tails: bool
    trace: pd.DataFrame
    coefficient_trace: pd.DataFrame
    variance_trace: pd.DataFrame
    weight_trace: pd.DataFrame
    random_starts: pd.DataFrame
    simulated_envelopes: pd.DataFrame
    coefficients: pd.Series
    variance_parameters: pd.Series
    rows: pd.DataFrame
    approximation: str | None

    def _card(self) -> Card:
        caution = "The errors have heavy tails, and these rows may simply be the ends of them."
        facts: dict[str, object] = {
            "Variance model": self.kind,
            "Substitution": self.substitution,
            "On": self.on,
            "Outliers": f"{len(self.outliers):,} of {len(self.rows):,} rows",
            "Signal at step": self.signal,
            "Caution": caution if self.heavy_tails and self.outliers else None,
            "Approximation": self.approximation,
        }
        table = self.rows.iloc[self.positions].drop(columns="outlier").set_axis(self.outliers)
        worst = table.sort_values("deletion_residual", key=abs, ascending=False).head(_MOST_SHOWN)
        return Card("Forward search", facts, worst if self.outliers else None)
