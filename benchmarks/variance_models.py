"""Coverage and efficiency of the variance models and of the inference built on them.

python -m benchmarks.variance_models [--parts normal thesis ...]
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks import variance_inference, variance_methods, variance_parameters, variance_thesis
from benchmarks.common import parser, repeat, show
from benchmarks.variance_designs import SKEWED, TARGETED, THESIS, Setting, relative_error, seed_from

ALVMS = ("basic", "linear", "polynomial", "spline", "cluster")
FLOORED = ("basic", "spline", "quadratic", "log_spline", "kernel", "neighbours")
OURS = ("constant", "auto", "log_spline", "log_spline, iterated", "log_spline, adaptive", "harvey")
RIVALS = ("log_squares", "romano_wolf", "neighbours", "svr", "kernel")
COVARIANCES = ("classical", "HC2", "HC3")


def default_trial(setting: Setting, rng: np.random.Generator) -> dict[str, object]:
    model, frame = setting.draw(rng)
    truth, seed = frame["variance"].to_numpy(), seed_from(rng)
    fit = hr.fit_variance(model, seed=seed)
    limits, tenths = (
        fit.intervals(seed=seed),
        frame["x0"].rank(method="first").astype(int).sub(1) * 10 // len(frame),
    )
    fresh = setting.frame(rng)
    try:
        predicted = fit.prediction_intervals(fresh)
        held = fresh["y"].between(predicted["lower"], predicted["upper"]).mean()
    except hr.NotApplicable:  # a power of the mean, and a new mean that is negative
        held = np.nan
    tables = {cov: fit.coefficients(cov) for cov in COVARIANCES}
    tables["OLS, fitted variances"] = fit.ols_coefficients()
    return {
        "covered": np.bincount(tenths, (limits["lower"] <= truth) & (truth <= limits["upper"]), 10),
        "rows": np.bincount(tenths, minlength=10),
        "width": (limits["upper"] / limits["lower"]).median(),
        "weighted": relative_error(model, truth, fit.weighted.estimates),
        "ordinary": relative_error(model, truth, model.estimates),
        "prediction": held,
        **{name: (x["lower"] <= 1) & (x["upper"] >= 1) for name, x in tables.items()},
    }


def measure_defaults(settings: list[Setting], samples: int, seed: int, jobs: int) -> None:
    intervals, weighted = [], []
    for setting in settings:
        found = pd.DataFrame(repeat(partial(default_trial, setting), samples, seed, jobs))
        total = {name: np.nansum(np.array(found[name].tolist()), axis=0) for name in found}
        label = {
            "variance": setting.variance,
            "n": setting.rows,
            "covariates": setting.covariates,
            "errors": setting.errors,
        }
        coverage = {
            "coverage": 100 * total["covered"].sum() / total["rows"].sum(),
            "worst tenth": 100 * (total["covered"] / total["rows"]).min(),
            "upper/lower": f"{found['width'].median():.2f}",
            "prediction": 100 * found["prediction"].mean(),
        }
        errors = {
            f"MSE {name}": f"{1 + total[name][0] / total[name][1]:.2f}"
            if setting.errors == "normal"
            else "–"
            for name in ("ordinary", "weighted")
        }
        names = [*COVARIANCES, "OLS, fitted variances"]
        intervals.append(label | coverage)
        weighted.append(label | errors | {x: 100 * total[x].min() / samples for x in names})
    for title, rows in ("Default intervals", intervals), ("Coefficients", weighted):
        show(f"{title}, {samples} samples", pd.DataFrame(rows).set_index("variance"))


def defaults(variances: tuple[str, ...], errors: str, samples: int, seed: int, jobs: int) -> None:
    measure_defaults(
        [Setting(variance, errors=errors) for variance in variances], samples, seed, jobs
    )


def other_sizes(samples: int, seed: int, jobs: int) -> None:
    shapes = (30, 1), (400, 1), (100, 3)
    settings = [Setting(x, rows, "normal", count) for rows, count in shapes for x in THESIS]
    measure_defaults([*settings, Setting(SKEWED)], samples, seed, jobs)


def hard(samples: int, seed: int, jobs: int) -> None:
    settings = [Setting("exp(x)", errors=errors) for errors in ("t5", "lognormal")]
    measure_defaults([*settings, Setting("exp(sin 2.5x)")], samples, seed, jobs)


# Each part, and its number of samples.
PARTS: dict[str, tuple[Callable[[int, int, int], None], int]] = {
    "normal": (partial(defaults, TARGETED, "normal"), 500),
    "Laplace": (partial(defaults, THESIS, "Laplace"), 500),
    "sizes": (other_sizes, 200),
    "hard": (hard, 300),
    "methods": (variance_methods.methods, 50),
    "bands": (variance_methods.bands, 600),
    "region": (variance_methods.regions, 300),
    "parameters": (
        partial(variance_parameters.parameters, settings=variance_parameters.LINEAR),
        500,
    ),
    "other_parameters": (
        partial(variance_parameters.parameters, settings=variance_parameters.OTHERS),
        100,
    ),
    "dependent": (variance_parameters.dependent, 150),
    "floor": (partial(variance_methods.floors, kinds=("linear", "polynomial", "cluster")), 50),
    "other_floors": (partial(variance_methods.floors, kinds=FLOORED), 50),
    "efficiency": (partial(variance_methods.efficiency, kinds=(*OURS, *ALVMS)), 100),
    "rivals": (partial(variance_methods.efficiency, kinds=RIVALS), 300),
    "thesis": (variance_thesis.tables, 200),
    "draws": (variance_thesis.draws, 100),
    "weighted": (variance_inference.weighted, 1_000),
    "wald": (variance_inference.wald, 400),
    "wild": (variance_inference.wild, 300),
}


def main() -> None:
    options = parser(__doc__, samples=0)
    options.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = options.parse_args()
    for name in arguments.parts:
        run, samples = PARTS[name]
        run(arguments.samples or samples, arguments.seed, arguments.jobs)


if __name__ == "__main__":
    main()
