"""The variance models by name. A new one is a `Family` and one entry here."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from inspect import signature

from hetreport.data.covariates.covariate import Covariates
from hetreport.thresholds import FITTED_ROWS
from hetreport.variance import search_forms as forms
from hetreport.variance.family import Constant, Family
from hetreport.variance.models.anlvm import Exponential, Quadratic
from hetreport.variance.models.basic import Basic
from hetreport.variance.models.cluster import cluster, cluster_nonlinear
from hetreport.variance.models.kernel import Kernel
from hetreport.variance.models.likelihood import harvey, power, shifted
from hetreport.variance.models.log_squares import SupportVectors, log_squares, romano_wolf
from hetreport.variance.models.neighbours import Neighbours
from hetreport.variance.models.polynomial import linear, polynomial
from hetreport.variance.models.sharpening import SharpLogSpline
from hetreport.variance.models.simple import Multiplicative, TwoComponent
from hetreport.variance.models.spline import spline


@dataclass(frozen=True)
class Kind:
    """`build` sets the model up, and `search` gives its form in the forward search.

    `floor` is the default least variance, as a share of the residual variance. Beyond
    `fitted_rows` rows, the kind is by default fitted to a subsample, and beyond `compared_columns`
    columns "auto" does not try it. If a row's weight `follows_errors` of its own, the weighted
    intervals cover too seldom. If the search cannot use a kind that is `replaceable`, it says so
    and uses the smooth model; otherwise it refuses.
    """

    title: str
    build: Callable[..., Family]
    search: Callable[[Covariates, forms.Pilot], forms.SearchForm]
    floor: float
    fitted_rows: int = sys.maxsize
    compared_columns: int = sys.maxsize
    follows_errors: bool = False
    replaceable: bool = True

    @property
    def options(self) -> list[str]:
        return list(signature(self.build).parameters)[1:]


# A linear model readily touches zero, which would give one row nearly all the weight. These
# floors gave the best weighted estimates in docs/validation/variance.md.
_ALVM_FLOOR = 0.1
_CLUSTER_FLOOR = 0.03
_LOG_FLOOR = 1e-4
_SIMPLE_FLOOR = 1e-6  # it only keeps finite the weight of a level without spread
# A converged fit of a log-linear model needs none, and a floor would undo its optimum.
_NO_FLOOR = 0.0

# For models with many columns, or many passes over the rows.
_WIDE = 50_000
_PAIRWISE = 5_000

# Each step of a likelihood model refits all the coefficients, and it has no penalty to help it.
_LIKELIHOOD_COLUMNS = 50

KINDS = {
    "constant": Kind("constant variance", Constant, forms.constant, _NO_FLOOR),
    "log_spline": Kind(
        "smooth log-variance model",
        SharpLogSpline,
        forms.log_spline,
        _LOG_FLOOR,
        FITTED_ROWS,
        replaceable=False,
    ),
    "multiplicative": Kind(
        "product of powers and trends",
        Multiplicative,
        forms.multiplicative,
        _SIMPLE_FLOOR,
        FITTED_ROWS,
    ),
    "two_component": Kind(
        "constant and proportional error", TwoComponent, forms.two_component, _NO_FLOOR, FITTED_ROWS
    ),
    "basic": Kind("basic ALVM", Basic, forms.without_parameters, _ALVM_FLOOR, follows_errors=True),
    "linear": Kind("linear ALVM", linear, forms.linear, _ALVM_FLOOR),
    "polynomial": Kind("polynomial ALVM", polynomial, forms.polynomial, _ALVM_FLOOR, _WIDE),
    "spline": Kind("spline ALVM", spline, forms.spline, _ALVM_FLOOR, _WIDE),
    "cluster": Kind("clustering ALVM", cluster, forms.clusters, _CLUSTER_FLOOR, _WIDE),
    "quadratic": Kind("quadratic ANLVM", Quadratic, forms.quadratic, 0.01, _WIDE),
    "exponential": Kind("exponential ANLVM", Exponential, forms.exponential, _NO_FLOOR, _WIDE),
    "cluster_nonlinear": Kind(
        "clustering ANLVM", cluster_nonlinear, forms.clusters, _CLUSTER_FLOOR, _WIDE
    ),
    "harvey": Kind(
        "Harvey's exponential model",
        harvey,
        forms.harvey,
        _NO_FLOOR,
        compared_columns=_LIKELIHOOD_COLUMNS,
        replaceable=False,
    ),
    "shifted": Kind(
        "shifted exponential model",
        shifted,
        forms.shifted,
        _NO_FLOOR,
        compared_columns=_LIKELIHOOD_COLUMNS,
        replaceable=False,
    ),
    "power": Kind(
        "power of the mean",
        power,
        forms.power_of_mean,
        _NO_FLOOR,
        compared_columns=_LIKELIHOOD_COLUMNS,
    ),
    "kernel": Kind("kernel estimate", Kernel, forms.without_parameters, 0.01, _WIDE),
    "log_squares": Kind(
        "regression of the log squared residuals", log_squares, forms.exponential, _NO_FLOOR
    ),
    "romano_wolf": Kind("Romano and Wolf's model", romano_wolf, forms.logarithms, _NO_FLOOR),
    "neighbours": Kind(
        "nearest-neighbour estimate", Neighbours, forms.without_parameters, 0.01, _WIDE
    ),
    "svr": Kind(
        "support vector regression", SupportVectors, forms.without_parameters, _NO_FLOOR, _PAIRWISE
    ),
}

# One curve in the fitted values can follow a mean of more covariates than the rows afford curves.
ON_FITTED = "log_spline on fitted"

IN_SQUARES = "linear in squares"

WITH_BENDS = "multiplicative with bends"
SIMPLE_KINDS = ("multiplicative", "two_component")

# What `auto` compares beside the simple models. The first two set the standard for the others.
CANDIDATES = (
    "constant",
    "log_spline",
    "harvey",
    "power",
    "shifted",
    "linear",
    "cluster",
    ON_FITTED,
)

# The candidates that are a special case of a kind, with that kind and a title of their own.
_SPECIAL_CASES = {
    ON_FITTED: ("log_spline", "smooth function of the mean"),
    IN_SQUARES: ("linear", "linear ALVM in the squares"),
    WITH_BENDS: ("multiplicative", "product of powers and trends that bend"),
    "multiplicative: power": ("multiplicative", "power of one covariate"),
    "multiplicative: trend": ("multiplicative", "exponential trend in one covariate"),
    "multiplicative: levels": ("multiplicative", "one variance for each level"),
    "multiplicative: power on fitted": ("multiplicative", "power of the fitted value"),
    "multiplicative: trend on fitted": ("multiplicative", "exponential trend in the fitted value"),
    "two_component on fitted": ("two_component", "constant error and one that follows the mean"),
}


def simple_name(shape: str, on_mean: bool) -> str:
    """The candidate for a "power", "trend", "levels" or "components" of one covariate."""
    name = "two_component" if shape == "components" else f"multiplicative: {shape}"
    return f"{name} on fitted" if on_mean else name


def kind_of(candidate: str) -> str:
    return _SPECIAL_CASES[candidate][0] if candidate in _SPECIAL_CASES else candidate


def title_of(candidate: str) -> str:
    if candidate in _SPECIAL_CASES:
        return _SPECIAL_CASES[candidate][1]
    return KINDS[candidate].title
