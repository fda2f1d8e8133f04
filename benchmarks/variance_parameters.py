"""Coverage of the parameters' intervals, and of all intervals when rows are dependent."""

from functools import partial

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.common import ERRORS, repeat, show
from benchmarks.dependent_designs import DESIGNS, FORMULA, SLOPE, Dependent
from benchmarks.variance_designs import seed_from

# The kind, the true variance and its parameters. x and z are U(0, 3), and the mean is 1 + x + z.
TRUTHS = {
    "1 + x": ("linear", lambda d: 1 + d.x, {"Intercept": 1, "x": 1, "z": 0}),
    "0.2 + 3x": ("linear", lambda d: 0.2 + 3 * d.x, {"Intercept": 0.2, "x": 3, "z": 0}),
    "1 + x²": ("polynomial", lambda d: 1 + d.x**2, {"Intercept": 1, "x": 0, "x^2": 1, "x * z": 0}),
    "(1 + x)²": ("quadratic", lambda d: (1 + d.x) ** 2, {"Intercept": 1, "x": 1, "z": 0}),
    "exp(x)": ("harvey", lambda d: np.exp(d.x), {"Intercept": 0, "x": 1, "z": 0}),
    "exp(x − z)": ("log_squares", lambda d: np.exp(d.x - d.z), {"Intercept": 0, "x": 1, "z": -1}),
    "5 + exp(2x)": ("shifted", lambda d: 5 + np.exp(2 * d.x), {"x": 2, "z": 0, "Shift": 5}),
    "x² exp(z)": (
        "multiplicative",
        lambda d: d.x**2 * np.exp(d.z),
        {"Intercept": 0, "log(x)": 2, "z": 1},
    ),
    "0.2 + x²": ("two_component", lambda d: 0.2 + d.x**2, {"Intercept": 0.2, "x^2": 1}),
    "0.1 mean²": (
        "power",
        lambda d: 0.1 * (1 + d.x + d.z) ** 2,
        {"Intercept": np.log(0.1), "log(mean)": 2},
    ),
}

# The variance, the number of rows and the errors.
LINEAR = [("1 + x", 300, "normal"), ("0.2 + 3x", 300, "normal"), ("1 + x", 300, "Laplace")]
OTHERS = [("1 + x", 300, "lognormal"), ("1 + x", 50, "normal")]
OTHERS += [(name, 300, "normal") for name, truth in TRUTHS.items() if truth[0] != "linear"]


def _covered(table: pd.DataFrame, truth: dict[str, float]) -> pd.Series:
    true, table = pd.Series(truth), table.loc[list(truth)]
    return (table["lower"] <= true) & (true <= table["upper"])


def _trial(name: str, rows: int, errors: str, rng: np.random.Generator) -> pd.Series:
    kind, variance, truth = TRUTHS[name]
    frame = pd.DataFrame(rng.uniform(0, 3, (rows, 2)), columns=["x", "z"])
    frame["y"] = 1 + frame.x + frame.z + np.sqrt(variance(frame)) * ERRORS[errors](rng, rows)
    options = {"powers": "x"} if kind == "multiplicative" else {}
    fit = hr.fit_variance(hr.ols(FORMULA, frame), kind, **options)
    return _covered(fit.parameters(replicates=399, seed=seed_from(rng)), truth)


def parameters(samples: int, seed: int, jobs: int, settings: list[tuple[str, int, str]]) -> None:
    rows = {}
    for name, count, errors in settings:
        found = pd.DataFrame(repeat(partial(_trial, name, count, errors), samples, seed, jobs))
        shares = 100 * found.mean()
        rows[TRUTHS[name][0], name, count, errors] = shares.mean(), shares.min()
    table = pd.DataFrame(rows, ["coverage", "worst parameter"]).T
    show(f"Parameters, {samples} samples", table.rename_axis(["kind", "variance", "n", "errors"]))


def _dependent_trial(design: Dependent, rng: np.random.Generator) -> dict[str, float]:
    frame, seed = design.frame(rng, 0.5), seed_from(rng)
    found = {}
    for label, settings in {"": design.settings, ", undeclared": {}}.items():
        model = hr.ols(FORMULA, frame, **settings)
        smooth, harvey = (hr.fit_variance(model, x, seed=seed) for x in ("log_spline", "harvey"))
        limits = smooth.intervals(replicates=199, seed=seed)
        table = harvey.parameters(replicates=199, seed=seed)
        found |= {
            f"variances{label}": frame["variance"].between(limits.lower, limits.upper).mean(),
            f"parameters{label}": _covered(table, {"Intercept": 0, "x": 0.5, "z": 0}).mean(),
            f"weighted slopes{label}": _covered(
                smooth.coefficients(), dict.fromkeys("xz", SLOPE)
            ).mean(),
            f"form rejected{label}": harvey.adequacy(seed, replicates=99).pvalue <= 0.05,
        }
    return found


def dependent(samples: int, seed: int, jobs: int) -> None:
    rows = {
        name: 100 * pd.DataFrame(repeat(partial(_dependent_trial, x), samples, seed, jobs)).mean()
        for name, x in DESIGNS.items()
    }
    show(f"Dependent rows, {samples} samples", pd.DataFrame(rows).rename_axis("percentage"))
