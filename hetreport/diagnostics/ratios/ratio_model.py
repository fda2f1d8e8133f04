"""Goldfeld and Quandt's (1965) choice between a linear model and the same model in ratios."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hetreport.data.covariates.covariate import Covariate
from hetreport.diagnostics.battery.running import run_test
from hetreport.display import Card, Displayed
from hetreport.errors import InputError, NotApplicable, check_choice, check_share
from hetreport.regression import Regression

Outcome = Literal["linear", "ratio", "undecided", "neither"]

# By whether constant variance is rejected in the linear model, and in the ratio model.
_OUTCOMES: dict[tuple[bool, bool], Outcome] = {
    (False, True): "linear",
    (True, False): "ratio",
    (False, False): "undecided",
    (True, True): "neither",
}
_TESTS = {"f": "goldfeld_quandt", "peaks": "goldfeld_quandt_peaks"}
_FINDINGS = {
    "linear": "Keep the linear model: dividing by {} makes the variance unequal.",
    "ratio": "Divide the model by {}: the variance is unequal before, and not clearly so after.",
    "undecided": "The data do not tell the linear model from the one divided by {}.",
    "neither": "The variance rises with {}, but more slowly than its square.",
}


@dataclass(frozen=True, repr=False)
class LinearOrRatio(Displayed):
    """Each p-value tests constant variance in one model, against what the other model implies."""

    outcome: Outcome
    by: str
    linear_pvalue: float
    ratio_pvalue: float
    alpha: float
    test: str = "f"

    def _card(self) -> Card:
        facts: dict[str, object] = {
            "Finding": _FINDINGS[self.outcome].format(self.by),
            "p-value of the linear model": self.linear_pvalue,
            "p-value of the ratio model": self.ratio_pvalue,
            "Test": _TESTS[self.test],
            "Level": self.alpha,
        }
        return Card("Linear or ratio model", facts)


def linear_or_ratio(
    model: Regression,
    *,
    by: str | Covariate,
    alpha: float = 0.05,
    omit: float | None = None,
    test: str = "f",
) -> LinearOrRatio:
    """Choose between y = Xβ + u and y/x = (X/x)β + v, as Goldfeld and Quandt (1965) do.

    If v has constant variance, that of u rises with x; if u has, that of v falls. Each model gets
    a one-sided test in that direction, and the outcome is the model that alone passes. That does
    not make it right: a variance that rises faster than x² also gives "ratio".

    Parameters
    ----------
    model : Regression
        The linear model, from `ols`.
    by : str
        The column or expression x, which must be positive in every row.
    alpha : float, default 0.05
        The level of each test.
    omit : float, optional
        The share of central rows that the test "f" leaves out. By default, a third.
    test : {"f", "peaks"}, default "f"
        The ratio of two variances, which needs normal errors; or the count of peaks, which does not
        and has less power.

    Returns
    -------
    LinearOrRatio
        `outcome` is "linear", "ratio", "undecided" or "neither", from `linear_pvalue` and
        `ratio_pvalue`.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> hr.linear_or_ratio(model, by="income").outcome
    'ratio'
    """
    check_share("alpha", alpha)
    check_choice("test", test, _TESTS)
    options: dict[str, Any] = {}
    if test == "f":
        options = {"omit": 1 / 3 if omit is None else omit, "ties": "shared"}
    elif omit is not None:
        raise InputError("The peaks test omits no rows, so it takes no omit.")
    deflator = model.covariate(by)
    if deflator.kind != "numeric":
        raise NotApplicable(
            f"{deflator.label!r} only sorts the rows into groups, so it cannot divide the model."
        )
    least = deflator.values.min()
    if least <= 0:
        raise NotApplicable(
            f"A ratio model divides by {deflator.label!r}, which must be positive in every row, "
            f"but is as low as {least:g}."
        )
    divided = model.reweighted((np.median(deflator.values) / deflator.values) ** 2)
    linear, ratio = (
        run_test(_TESTS[test], fit, by=deflator, alternative=alternative, **options).pvalue
        for fit, alternative in ((model, "increasing"), (divided, "decreasing"))
    )
    outcome = _OUTCOMES[linear <= alpha, ratio <= alpha]
    return LinearOrRatio(outcome, deflator.label, linear, ratio, alpha, test)
