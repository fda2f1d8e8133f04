"""How well `hr.coverage` knows the truth, and how often `poor_coverage` is a false alarm.

Each design is drawn once and kept. Its true coverage is that of 20,000 samples from the true
variances, correlation and law. Each of the other samples is then treated as a user's data.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.common import ERRORS, parser, repeat, show
from hetreport.analysis.judgement.coverage import BEYOND_NOISE, SHORT
from hetreport.inference.coefficients import coefficient_table
from hetreport.inference.coverage.errors import (
    Autoregression,
    Component,
    ErrorProcess,
    OwnNoise,
    SharedEffect,
)
from hetreport.inference.coverage.simulation import simulate
from hetreport.regression import Regression

FORMULA, SLOPES = "y ~ x + z + d", ["x", "z", "d"]


class Design(NamedTuple):
    """x and z are normal, or lognormal if `skewed`, and the dummy d marks a quarter of the rows.

    The errors' standard deviation is exp(strength · x), or x to that power if x is skewed.
    """

    rows: int
    strength: float = 0
    skewed: bool = False
    errors: str = "normal"
    declared: str = ""


DESIGNS = {
    "30 rows, constant": Design(30),
    "100 rows, constant": Design(100),
    "100 rows, constant, t5 errors": Design(100, errors="t5"),
    "100 rows, constant, lognormal errors": Design(100, errors="lognormal"),
    "50 rows, constant, skewed x": Design(50, skewed=True),
    "100 rows, SD exp(x/2)": Design(100, 0.5),
    "500 rows, SD exp(x/2)": Design(500, 0.5),
    "200 rows, SD x, skewed x": Design(200, 1, True),
    "50 rows, SD x^1.5, skewed x": Design(50, 1.5, True),
    "20 clusters of 10, correlation 0.5": Design(200, declared="cluster"),
    "Series of 200, autocorrelation 0.5": Design(200, declared="time"),
}


def model_of(design: Design, rng: np.random.Generator) -> Regression:
    """For dependent rows, x is alike in each ten successive rows."""
    x, z, y = rng.standard_normal((3, design.rows))
    rows = np.arange(design.rows)
    if design.declared:
        x = (x + rng.standard_normal(design.rows // 10).repeat(10)) / 2**0.5
    if design.skewed:
        x, z = np.exp(x), np.exp(x + 0.4 * z)
    frame = pd.DataFrame({"x": x, "z": z, "d": (rows % 4 == 0) * 1.0, "y": y})
    frame = frame.assign(cluster=rows // 10, time=rows)
    return hr.ols(FORMULA, frame, **({design.declared: design.declared} if design.declared else {}))


def true_process(design: Design, model: Regression, rng: np.random.Generator) -> ErrorProcess:
    x, dependence = model.design.frame["x"].to_numpy(), model.design.dependence
    deviations = (x if design.skewed else np.exp(x)) ** design.strength
    components: list[Component] = [OwnNoise(design.rows)]
    components += [SharedEffect(item) for item in dependence.clusters]
    if dependence.time:
        components = [Autoregression(dependence.time, np.zeros(design.rows, dtype=int), 0.5)]
    shares = (1 / len(components),) * len(components)
    return ErrorProcess(deviations, tuple(components), shares, ERRORS[design.errors](rng, 10**6))


def trial(
    model: Regression, draw: Callable[..., np.ndarray], rng: np.random.Generator
) -> dict[str, float]:
    """`poor` is the rule of the finding."""
    table = hr.coverage(model.with_response(draw(1, rng)[:, 0]), seed=int(rng.integers(2**31)))
    cov = model.design.dependence.covariance
    noise = pd.DataFrame(table.attrs["std_error"]).loc[cov, SLOPES]
    return {
        "classical": table.loc["classical", SLOPES].min(),
        "robust": table.loc[cov, SLOPES].min(),
        "poor": (table.loc[cov, SLOPES] + BEYOND_NOISE * noise < 1 - SHORT * 0.05).any(),
    }


def summary(design: Design, samples: int, seed: int, jobs: int) -> dict[str, object]:
    rng = np.random.default_rng(seed)
    model = model_of(design, rng)
    process = true_process(design, model, rng)
    names = ("classical", model.design.dependence.covariance)
    freedom = pd.DataFrame({x: coefficient_table(model, x, 0.95)["df"][SLOPES] for x in names}).T
    truth = simulate(model, process, freedom, level=0.95, samples=20_000, rng=rng).shares
    found = 100.0 * pd.DataFrame(repeat(partial(trial, model, process.draw), samples, seed, jobs))

    def spread(column: str) -> str:
        low, middle, high = found[column].quantile([0.1, 0.5, 0.9])
        return f"{middle:.0f} ({low:.0f} to {high:.0f})"

    return {
        "Classical, true": 100 * truth.iloc[0].min(),
        "Classical, reported": spread("classical"),
        "Recommended, true": 100 * truth.iloc[1].min(),
        "Recommended, reported": spread("robust"),
        "`poor_coverage`": found["poor"].mean(),
    }


if __name__ == "__main__":
    run = parser(__doc__, samples=50).parse_args()
    rows = {name: summary(x, run.samples, run.seed, run.jobs) for name, x in DESIGNS.items()}
    show("The worst slope, in per cent", pd.DataFrame(rows).T.rename_axis("Design"))
