"""How often the gate `prediction` trips: for the development's own population, and after a change.

Each model is made from 400 rows, as a report makes it, and meets several holdouts.
"""

import re
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import hetreport as hr
from benchmarks.common import ERRORS, parser, repeat, show
from benchmarks.variance_real import table
from hetreport.analysis.judgement.predictions import faults_of
from hetreport.analysis.stages.back_test import accuracy_of, coverage_of
from hetreport.data.tables.reading import Reading
from hetreport.prediction.back_test import Development
from hetreport.prediction.building import build_model
from hetreport.prediction.outcomes import development_outcomes, holdout_outcomes
from hetreport.regression import Regression

ALPHA = 0.05
ROWS = 400
SMALL, LARGE = 200, 20_000

Draw = Callable[[int, np.random.Generator], np.ndarray]


def normal(rows: int, rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal(rows)


def skewed(rows: int, rng: np.random.Generator) -> np.ndarray:
    return ERRORS["lognormal"](rng, rows)


def clustered(rows: int, rng: np.random.Generator) -> np.ndarray:
    return 0.3**0.5 * np.repeat(normal(rows // 10, rng), 10) + 0.7**0.5 * normal(rows, rng)


def serial(rows: int, rng: np.random.Generator) -> np.ndarray:
    return lfilter([0.8], [1, -0.6], normal(rows + 50, rng))[50:]


# The errors, the power of x in their standard deviation, and what is declared.
DESIGNS: dict[str, tuple[Draw, float, dict[str, str]]] = {
    "constant": (normal, 0, {}),
    "unequal": (normal, 1, {}),
    "lognormal": (skewed, 1, {}),
    "clusters": (clustered, 1, {"cluster": "firm"}),
    "series": (serial, 1, {"time": "day"}),
}
POPULATIONS = {
    "AER/CPS1988": "wage ~ education + experience + smsa",
    "ggplot2/diamonds": "price ~ carat + depth",
    "Ecdat/Computers": "price ~ speed + hd + ram + trend",
    "wooldridge/401ksubs": "nettfa ~ inc + age + e401k",
}


def drawn(name: str, rows: int, rng: np.random.Generator) -> pd.DataFrame:
    draw, power, _ = DESIGNS[name]
    frame = pd.DataFrame({"x": rng.uniform(1, 5, rows), "z": normal(rows, rng)})
    frame["deviation"] = frame.x**power
    frame["error"] = frame.deviation * draw(rows, rng)
    frame["y"] = 1 + 2 * frame.x + frame.z + frame.error
    return frame.assign(firm=np.arange(rows) // 10, day=np.arange(rows))


def gate_of(model: Regression) -> Callable[[pd.DataFrame], bool]:
    fit = hr.fit_variance(model, "auto" if hr.verdict(model).heteroskedastic else "constant")
    stored = build_model(model, fit).stored
    development = Development(development_outcomes(stored, model.design, Reading()), model.nobs)

    def trips(holdout: pd.DataFrame) -> bool:
        rows = holdout_outcomes(stored, model.design, holdout, Reading())
        biased = faults_of(accuracy_of(rows, development, ALPHA), ALPHA, given=False)
        return bool(biased) or any(part.short for part in coverage_of(rows, development, ALPHA))

    return trips


def simulated(name: str, rng: np.random.Generator) -> dict[str, bool]:
    trips = gate_of(hr.ols("y ~ x + z", drawn(name, ROWS, rng), **DESIGNS[name][2]))
    later = drawn(name, SMALL, rng)
    return {
        f"same, {SMALL}": trips(later),
        f"same, {LARGE}": trips(drawn(name, LARGE, rng)),
        "bias 0.6": trips(later.assign(y=later.y + 0.6 * np.mean(later.deviation**2) ** 0.5)),
        "spread 1.6": trips(later.assign(y=later.y + 0.6 * later.error)),
    }


@cache
def complete_rows(name: str) -> pd.DataFrame:
    return table(name)[re.findall(r"\w+", POPULATIONS[name])].dropna()


def sampled(name: str, rng: np.random.Generator) -> dict[str, bool]:
    """Rows are drawn with replacement, so that the table is the population."""
    formula = POPULATIONS[name]
    population = complete_rows(name)
    frame, later, large = (
        population.sample(rows, replace=True, random_state=rng, ignore_index=True)
        for rows in (ROWS, SMALL, LARGE)
    )
    model = hr.ols(formula, frame)
    trips = gate_of(model)
    response = formula.split()[0]
    shifted = later.assign(**{response: later[response] + 0.6 * model.variance**0.5})
    return {
        f"same, {SMALL}": trips(later),
        f"same, {LARGE}": trips(large),
        "bias 0.6": trips(shifted),
    }


def main() -> None:
    options = parser(__doc__, samples=200)
    options.add_argument("names", nargs="*", default=[*DESIGNS, *POPULATIONS])
    arguments = options.parse_args()
    shares = {}
    for name in arguments.names:
        trial = partial(simulated if name in DESIGNS else sampled, name)
        outcomes = repeat(trial, arguments.samples, arguments.seed, arguments.jobs)
        shares[name] = 100 * pd.DataFrame(outcomes).mean()
    show("Samples in which the gate trips (%)", pd.DataFrame(shares).T.rename_axis("rows"), 0)


if __name__ == "__main__":
    main()
