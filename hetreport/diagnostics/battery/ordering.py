"""The rows in the order of the covariate that `by` names."""

from dataclasses import dataclass, replace

import numpy as np

from hetreport.data.covariates.covariate import Covariate
from hetreport.diagnostics.battery.procedure import ALTERNATIVES, Details
from hetreport.errors import NotApplicable, check_choice
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.memory import remembered
from hetreport.numerics.ranks import run_means, run_starts, tie_codes
from hetreport.regression import Regression

# The default of the tests that other tools run with tied rows in the order of the file.
TIES = "file"


@dataclass(frozen=True)
class Ordering:
    """`rows` are the rows' positions in ascending order, and `codes` number the distinct values.

    If `shared`, tied rows are treated alike. If not, they stand in the order of the file.
    """

    covariate: Covariate
    codes: Integers
    rows: Integers
    shared: bool = True

    @property
    def details(self) -> Details:
        return {"by": self.covariate.label}

    @property
    def caution(self) -> str | None:
        if self.shared or self.codes.max() + 1 == len(self.codes):
            return None
        return (
            f"Some rows tie in {self.covariate.label!r} and were taken in the order of the data, "
            "so sorting the data can change this result. With ties='shared' it cannot."
        )

    def starts(self, rows: Integers) -> Integers:
        """Where each run of ties begins among these sorted rows."""
        return run_starts(self.codes[rows])

    def spread(self, scores: Floats) -> Floats:
        """Scores given in sorted order, put back in the order of the rows. Ties get their mean."""
        result = np.empty(len(scores))
        result[self.rows] = run_means(scores, self.starts(self.rows)) if self.shared else scores
        return result

    def cut(self, count: int) -> int:
        """The number of sorted rows nearest to `count` after which a cut parts no ties."""
        if not self.shared:
            return count
        places = self.starts(self.rows)[1:]
        return int(places[np.abs(places - count).argmin()])

    def hypothesis(self, alternative: str) -> str:
        return f"{ALTERNATIVES[alternative]} {self.covariate.label}"


def order_of(model: Regression, by: str | Covariate) -> Ordering:
    def make() -> Ordering:
        covariate = model.covariate(by)
        codes = tie_codes(covariate.values)
        if not codes.any():
            raise NotApplicable(f"{covariate.label!r} varies only by rounding error.")
        return Ordering(covariate, codes, np.argsort(codes, kind="stable"))

    return remembered(model, "order", by, make, most=4)


def ordering(model: Regression, by: str | Covariate, ties: str = "shared") -> Ordering:
    check_choice("way to treat ties", ties, ["shared", "file"])
    order = order_of(model, by)
    if len(order.covariate.levels) > 2:
        raise NotApplicable(
            f"{order.covariate.label!r} is a factor, so it does not order the rows."
        )
    return replace(order, shared=ties == "shared")
