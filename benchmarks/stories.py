"""How often the first page tells the story that made the data."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.common import ERRORS, parser, repeat, show
from benchmarks.dependent_designs import DESIGNS as DEPENDENT
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.support import ComparisonRows
from hetreport.rivals.terms import missed_terms

STORIES = ["constant", "real", "wrong_mean", "outliers", "variance_model"]
ALARMS = {"Formula to change": ("wrong_mean", "better_scale"), "Outliers": ("outliers",)}
# The battery and the variances' intervals have no say in the story.
QUICK: dict[str, Any] = {"replicates": 99, "tests": ["breusch_pagan"]}


def _with_outliers(x: np.ndarray, errors: np.ndarray) -> np.ndarray:
    errors[np.argsort(x)[[-1, -4, -7, -10]]] = [8, -8, 8, -8]
    return x + errors


def _with_group(x: np.ndarray, errors: np.ndarray) -> np.ndarray:
    return x + errors + 7 * (np.arange(len(x)) < len(x) // 10)


# The response from x and errors of variance 1.
RESPONSES = {
    "Constant variance": lambda x, e: 10 + x + e,
    "Variance (1 + x)²": lambda x, e: x + (1 + x) * e,
    "The same, y positive": lambda x, e: 10 + 2 * x + (1 + x) * e,
    "Mean exp(1.3x)": lambda x, e: np.exp(1.3 * x) + e,
    "log y linear in x": lambda x, e: np.exp(x + 0.3 * e),
    "Four outliers of 8 SD at high x": _with_outliers,
    "A tenth shifted by 7 SD": _with_group,
}
DESIGNS = [
    *(("Constant variance", 60, law) for law in ("normal", "t5")),
    *(("Variance (1 + x)²", rows, law) for rows in (30, 200) for law in ("normal", "t5")),
    ("The same, y positive", 100, "normal"),
    *((name, 200, "normal") for name in list(RESPONSES)[3:]),
]


def trial(name: str, rows: int, law: str, rng: np.random.Generator) -> list[bool]:
    frame = pd.DataFrame(rng.uniform(0, 3, (rows, 2)), columns=["x", "z"])
    frame["y"] = RESPONSES[name](frame["x"].to_numpy(), ERRORS[law](rng, rows))
    results = hr.analyze("y ~ x + z", frame, **QUICK).to_dict()
    codes = {finding["code"] for finding in results["findings"]}
    alarms = [bool(codes.intersection(found)) for found in ALARMS.values()]
    return [*(results["story"] == story for story in STORIES), *alarms]


def doubts_the_mean(design: str, rng: np.random.Generator) -> bool:
    """The report's two checks of a sound mean, each at half of the level."""
    model = DEPENDENT[design].model(rng)
    sample = ComparisonRows.of(model, model.covariates(), np.arange(model.nobs))
    missed = missed_terms(sample, Respecified(model.design.formula), 0.025)
    return min(hr.check_mean(model).pvalue, missed.pvalue or 1) <= 0.025


if __name__ == "__main__":
    options = parser(__doc__, samples=100)
    options.add_argument("--parts", nargs="+", default=["simulated", "dependent"])
    run = options.parse_args()
    warnings.simplefilter("ignore", hr.HetreportWarning)
    if "simulated" in run.parts:
        shares = {
            design: np.mean(repeat(partial(trial, *design), run.samples, run.seed, run.jobs), 0)
            for design in DESIGNS
        }
        table = 100 * pd.DataFrame(shares, index=[*STORIES, *ALARMS]).T
        show(f"Per cent of {run.samples} samples", table.rename_axis(["Data", "n", "Errors"]), 0)
    if "dependent" in run.parts:
        doubted = {
            name: np.mean(
                repeat(partial(doubts_the_mean, name), 3 * run.samples, run.seed, run.jobs)
            )
            for name in DEPENDENT
        }
        table = 100 * pd.Series(doubted, name="Mean doubted").rename_axis("Rows").to_frame()
        show(f"Per cent of {3 * run.samples} samples", table)
