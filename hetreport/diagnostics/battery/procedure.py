"""What a test is made of, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from scipy import special

from hetreport.display import Card, Displayed
from hetreport.errors import check_choice
from hetreport.numerics.arrays import Floats
from hetreport.numerics.tails import SMALLEST_PVALUE, Tails, normal_tails

Side = Literal["lower", "upper", "both"]
Simulation = Literal["monte_carlo", "bootstrap"]
Statistic = Callable[[Floats], Floats]
Df = int | tuple[int, int] | None
Details = dict[str, str | int | float | list[str] | list[int]]

_EXACT_F = "F, exact"
ALTERNATIVES = {
    "increasing": "increases with",
    "decreasing": "decreases with",
    "two-sided": "increases or decreases with",
}


@dataclass(frozen=True)
class Law:
    """The distribution of a statistic when the variance is constant.

    `centre` divides the two tails in Kulinskaya's p-value. A symmetric law needs none. One that is
    worked out `from_projection` holds however much the fit ties the residuals together.
    """

    description: str
    tails: Callable[[float], Tails]
    df: Df = None
    centre: float | None = None
    approximation: str | None = None
    replicates: int | None = None
    from_projection: bool = False


def chi_squared(df: int) -> Law:
    def tails(value: float) -> Tails:
        # A statistic with a correction term can fall just below zero.
        return Tails(special.chdtr(df, max(value, 0)), special.chdtrc(df, max(value, 0)))

    return Law("chi-squared, for large samples", tails, df)


def fisher(numerator: int, denominator: int, description: str = _EXACT_F) -> Law:
    df = (numerator, denominator)
    return Law(
        description,
        lambda value: Tails(special.fdtr(*df, value), special.fdtrc(*df, value)),
        df,
        1,
        from_projection=description == _EXACT_F,
    )


def normal(mean: float = 0.0, variance: float = 1.0) -> Law:
    return Law("normal, for large samples", lambda x: normal_tails((x - mean) / variance**0.5))


@dataclass(frozen=True)
class Procedure:
    """A test, set up for one design.

    `statistic` takes residuals scaled to e'e/(n − p) = 1, one sample in each column, and gives one
    value for each, so that it serves the data and a batch of simulated samples alike. It gives NaN
    for the reason in `undefined`. `side` is the tail that rejects.

    The default p-value comes from `law`, unless that needs a large sample and a `simulation` stands
    in for it until then. `published` is the paper's way, if it is not `law`. `needs_normal` speaks
    of the laws; a simulation has its own needs. `caution` goes with every p-value, and the other
    cautions with those that they name.
    """

    variant: str
    alternative: str
    statistic: Statistic
    law: Law | Simulation
    side: Side = "upper"
    needs_normal: bool = False
    details: Details = field(default_factory=dict)
    simulation: Simulation | None = None
    published: Law | Simulation | None = None
    approximation: str | None = None
    caution: str | None = None
    law_caution: str | None = None
    bootstrap_caution: str | None = None
    undefined: str = "The residuals that the test compares have no spread."


def side_of(alternative: str, when_increasing: Literal["lower", "upper"]) -> Side:
    """The tail that rejects, given the one that an increasing variance pushes the statistic to."""
    check_choice("alternative", alternative, ALTERNATIVES)
    if alternative == "two-sided":
        return "both"
    if alternative == "increasing":
        return when_increasing
    return "lower" if when_increasing == "upper" else "upper"


def pvalue_of(tails: Tails, side: Side) -> float:
    """A two-sided p-value is twice the smaller tail."""
    pvalue = 2 * min(tails) if side == "both" else getattr(tails, side)
    return float(min(max(pvalue, SMALLEST_PVALUE), 1.0))


@dataclass(frozen=True, repr=False)
class TestResult(Displayed):
    """The outcome of `run_test`.

    Attributes
    ----------
    name, title, variant : str
        The test's name in `list_tests`, its name in print, and the form that was run.
    statistic, pvalue : float
        The test statistic, and the p-value of constant variance.
    df : float, pair of float, or None
        The degrees of freedom: a pair for an F law, and None if the law has none.
    null, alternative : str
        The hypotheses, in words.
    pvalue_method : str
        Where the p-value comes from.
    needs_normal : bool
        Whether the p-value assumes normal errors.
    citation : str
        The test's source.
    details : dict
        What else the test found or chose.
    approximation : str or None
        Which shortcut for large data was taken.
    replicates : int or None
        The samples behind a simulated p-value, which cannot be below 1/(replicates + 1).
    caution : str or None
        A reason to distrust the p-value in this design.
    """

    __test__ = False  # not one of pytest's

    name: str
    title: str
    variant: str
    statistic: float
    pvalue: float
    df: Df
    null: str
    alternative: str
    pvalue_method: str
    needs_normal: bool
    citation: str
    details: Details
    approximation: str | None = None
    replicates: int | None = None
    caution: str | None = None

    @property
    def assumptions(self) -> str:
        """What must hold for the p-value to be right, in words."""
        errors = "normal" if self.needs_normal else "with a finite fourth moment"
        return f"The mean model is right, and the errors are independent and {errors}."

    def _card(self) -> Card:
        facts: dict[str, object] = {
            "Statistic": self.statistic,
            "Degrees of freedom": self.df,
            "p-value": self.pvalue,
            "Null hypothesis": self.null,
            "Alternative": self.alternative,
            "p-value from": self.pvalue_method,
            "Replicates": self.replicates,
            "Approximation": self.approximation,
            "Caution": self.caution,
            "Assumptions": self.assumptions,
            **{key.replace("_", " ").capitalize(): value for key, value in self.details.items()},
            "Source": self.citation,
        }
        return Card(f"{self.title} test, {self.variant}", facts)
