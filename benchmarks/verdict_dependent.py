"""Size and power of the verdict, the drivers and the kernel tests in clusters and series."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from time import process_time

import numpy as np
import pandas as pd
from scipy import signal

import hetreport as hr
from benchmarks.common import ERRORS, parser, repeat, show
from benchmarks.dependent_designs import DESIGNS, FORMULA, SMALL, Dependent, series, small_clusters
from hetreport.inference.block_sums import added_directions, added_pvalues
from hetreport.regression import Regression

REPLICATES = 99  # far fewer than the defaults, which costs power and leaves the size alone

Trial = Callable[[Dependent, np.random.Generator], dict[str, float]]


def panel(
    firms: int, years: int, memory: float, shock: float, rng: np.random.Generator
) -> pd.DataFrame:
    """x, z and the error each add a firm's effect, its autoregression, and a year's `shock`."""
    frame = pd.concat(series(years, memory, rng).assign(firm=firm) for firm in range(firms))
    for name in ("x", "z", "error"):
        frame[name] += rng.standard_normal(firms)[frame.firm]
        frame[name] += shock * rng.standard_normal(years)[frame.period]
    return frame.reset_index(drop=True)


def _with_law(name: str, law: str, rng: np.random.Generator) -> pd.DataFrame:
    frame = DESIGNS[name].draw(rng)
    effects = ERRORS[law](rng, frame.firm.max() + 1)[frame.firm]
    return frame.assign(error=effects + ERRORS[law](rng, len(frame)))


HARD = {
    "40 clusters, t5 errors": Dependent(
        partial(_with_law, "40 clusters", "t5"), {"cluster": "firm"}
    ),
    "40 clusters, lognormal errors": Dependent(
        partial(_with_law, "40 clusters", "lognormal"), {"cluster": "firm"}
    ),
    "Two ways, 30 by 12": Dependent(partial(panel, 30, 12, 0, 1), {"cluster": ["firm", "period"]}),
    "Panel, 30 by 12": Dependent(
        partial(panel, 30, 12, 0.7, 0), {"cluster": "firm", "time": "period"}
    ),
    "The same, time not declared": Dependent(partial(panel, 30, 12, 0.7, 0), {"cluster": "firm"}),
}


def _shocked(law: str, rng: np.random.Generator) -> pd.DataFrame:
    errors = signal.lfilter([1], [1, -0.7], ERRORS[law](rng, 250))
    return series(200, 0.7, rng).assign(error=errors[50:])


FEW = {
    "15 small clusters": SMALL,
    **{
        f"The same, alike in x and z, {law} errors": Dependent(
            partial(small_clusters, law=law, share=0.5), SMALL.settings
        )
        for law in ("normal", "t5", "lognormal")
    },
    "Series of 200": DESIGNS["Series of 200"],
    **{
        f"The same, {law} shocks": Dependent(partial(_shocked, law), {"time": "period"})
        for law in ("t5", "lognormal")
    },
}


def few(design: Dependent, rng: np.random.Generator) -> dict[str, float]:
    strength = 0.7 if "time" in design.settings else 0.4
    return {
        "Constant": _verdict(design.model(rng), rng),
        "Unequal": _verdict(design.model(rng, strength), rng),
    }


def _verdict(model: Regression, rng: np.random.Generator) -> float:
    return hr.verdict(model, permutations=REPLICATES, seed=int(rng.integers(2**31))).pvalue


def _mean(model: Regression, rng: np.random.Generator) -> float:
    return hr.check_mean(model, replicates=REPLICATES, seed=int(rng.integers(2**31))).pvalue


def _square(model: Regression) -> float:
    design = model.design
    square = added_directions(model.projection, [design.frame[["x"]].to_numpy() ** 2])
    return added_pvalues(design.dependence, model.projection, model.residuals, square)[0]


def size(design: Dependent, rng: np.random.Generator) -> dict[str, float]:
    model = design.model(rng)
    return {
        "Verdict": _verdict(model, rng),
        "check_mean": _mean(model, rng),
        "Added x²": _square(model),
    }


def drivers(design: Dependent, rng: np.random.Generator) -> dict[str, float]:
    seed = int(rng.integers(2**31))
    calm, driven = design.model(rng), design.model(rng, 0.6)
    idle, found = (
        hr.identify_covariates(model, permutations=REPLICATES, seed=seed).table.pvalue
        for model in (calm, driven)
    )
    fit = hr.fit_variance(driven, "harvey", on="x")
    return {
        "Constant: any driver": idle.min(),
        "exp(0.6 x): x": found["x"],
        "exp(0.6 x): another": found.drop("x").min(),
        "exp(0.6 x): adequacy": fit.adequacy(seed, on=["x", "z"], replicates=REPLICATES).pvalue,
    }


def power(design: Dependent, rng: np.random.Generator) -> dict[str, float]:
    frame = design.frame(rng)
    groups = frame["firm" if "firm" in frame else "period"]
    errors = frame.y - frame.x - frame.z

    def fit(added: pd.Series) -> Regression:
        return hr.ols(FORMULA, frame.assign(y=frame.y + added), **design.settings)

    return {
        "exp(0.6 x)": _verdict(fit(errors * np.expm1(0.3 * frame.x)), rng),
        "exp(0.6 z)": _verdict(fit(errors * np.expm1(0.3 * frame.z)), rng),
        "A noisy fifth": _verdict(
            fit(errors * (groups / (groups.max() + 1)).between(0.5, 0.7, "left")), rng
        ),
        "Mean + 0.3 x²": _mean(fit(0.3 * frame.x**2), rng),
    }


def _rates(
    title: str, trial: Trial, designs: dict[str, Dependent], samples: int, run: Namespace
) -> None:
    rows = {
        name: 100
        * (pd.DataFrame(repeat(partial(trial, design), samples, run.seed, run.jobs)) <= 0.05).mean()
        for name, design in designs.items()
    }
    show(f"{title}, % of {samples:,} samples", pd.DataFrame(rows).T.rename_axis("Design"))


def speed(run: Namespace) -> None:
    rng, rows, seconds = np.random.default_rng(run.seed), 1_000_000, {}
    frame = pd.DataFrame(rng.standard_normal((rows, 6)), columns=["y", *"abcde"])
    for count in (0, 10, 10_000):
        firms = rng.integers(count or 1, size=rows)
        model = hr.ols(
            "y ~ a + b + c + d + e", frame.assign(firm=firms), cluster="firm" if count else None
        )
        times = seconds[f"{count:,}"] = {}
        for method in (hr.verdict, hr.identify_covariates, hr.check_mean):
            start = process_time()
            method(model)
            times[method.__name__] = process_time() - start
    show("A million rows: seconds of CPU", pd.DataFrame(seconds).T.rename_axis("Clusters"), 2)


PARTS: dict[str, Callable[[Namespace], None]] = {
    "size": lambda run: _rates("False alarms", size, DESIGNS, run.samples, run),
    "hard": lambda run: _rates("False alarms", size, HARD, run.samples // 4, run),
    "few": lambda run: _rates("Rejections", few, FEW, run.samples // 2, run),
    "drivers": lambda run: _rates("Drivers", drivers, DESIGNS, run.samples // 5, run),
    "power": lambda run: _rates("Power", power, DESIGNS, run.samples // 10, run),
    "speed": speed,
}

if __name__ == "__main__":
    options = parser(__doc__, samples=1000)
    options.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = options.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments)
