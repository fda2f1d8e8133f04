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

    - `kind`: the variance model used; `substitution`: how that differs from the one asked for
    - `outliers`: row labels, or values of the identifier; `positions`: the same among the rows used
    - `trace`: by step, `min_deletion_residual` and its envelopes, from "1%" to "99.999%"
    - `signal`: the step at which the curve left the envelopes, or None
    - `set_aside`: how many rows the envelopes put outside, before each was judged on its own
    - `heavy_tails`: even the rows kept are too skewed or heavy-tailed to be normal, so that the
      outliers may be no more than the ends of those tails
    - `coefficient_trace`, `variance_trace`, `weight_trace`: by step. The weights are inverse
      variances over their median, for the outliers and a sample of other rows, by position
    - `random_starts`: the curve of each search from a random subset, by step
    - `simulated_envelopes`: the "1%", "50%" and "99%" points of the simulated curves, by step
    - `coefficients`, `variance_parameters`: of the final fit
    - `rows`: for each row used, the step at which it last `joined`, whether it is an `outlier`, and
      from the final fit `fitted`, `std_dev`, `deletion_residual` and the 99% prediction limits
      `lower` and `upper`. A row that alone determines a coefficient has no deletion residual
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
