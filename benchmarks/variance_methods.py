"""The interval methods other than the default, joint statements, the floors and efficiency."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.common import repeat, show
from benchmarks.variance_designs import SKEWED, TARGETED, Setting, relative_error, seed_from
from hetreport.regression import Regression
from hetreport.variance.kinds import KINDS

REPLICATES = 199

# exp(x) is the variance throughout, so Harvey's model is right and the linear one is wrong.
METHODS = [
    ("linear", "percentile", "pairs", False),
    ("linear", "studentized", "residual", False),
    ("cluster", "percentile", "pairs", False),
    ("log_spline", "percentile", "pairs", False),
    ("log_spline", "percentile", "pairs", True),
    ("log_spline", "percentile", "wild", False),
    ("log_spline", "percentile", "residual", False),
    ("log_spline", "bca", "pairs", False),
    ("log_spline", "normal", "pairs", False),
    ("log_spline", "studentized", "pairs", False),
    ("log_spline", "studentized", "wild", False),
    ("log_spline", "studentized", "residual", False),
]
BANDS = [*map(Setting, TARGETED), *(Setting("exp(x)", errors=x) for x in ("Laplace", "t5"))]
REGIONS = [
    ("log_spline", Setting("(1 + x)²")),
    ("log_spline", Setting("exp(x)")),
    ("linear", Setting("1 + x")),
    ("linear", Setting("1 + x", errors="Laplace")),
    ("cluster", Setting("1")),
]
FLOORS = (0, 1e-4, 0.01, 0.03, 0.1, 0.2, 0.3)


def _inside(limits: pd.DataFrame, frame: pd.DataFrame) -> np.ndarray:
    return frame["variance"].between(limits["lower"], limits["upper"]).to_numpy()


def _method_trial(rng: np.random.Generator) -> list[list[float]]:
    model, frame = Setting("exp(x)").draw(rng)
    seed, found = seed_from(rng), []
    for kind, method, resampling, expand in METHODS:
        fit = hr.fit_variance(model, kind)
        limits = fit.intervals(0.95, REPLICATES, seed, method, resampling=resampling, expand=expand)
        width = ((limits["upper"] - limits["lower"]) / frame["variance"]).median()
        found.append([_inside(limits, frame).mean(), width, limits.attrs["failed"] / REPLICATES])
    return found


def methods(samples: int, seed: int, jobs: int) -> None:
    found = np.mean(repeat(_method_trial, samples, seed, jobs), axis=0)
    index = pd.MultiIndex.from_tuples(METHODS, names=["kind", "method", "resampling", "expand"])
    table = pd.DataFrame(100 * found, index, ["coverage", "width", "failed"])
    show(f"Other interval methods, {samples} samples, {REPLICATES} replicates", table)


def _band_trial(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    model, frame = setting.draw(rng)
    fit, seed = hr.fit_variance(model, "log_spline"), seed_from(rng)
    large = partial(fit.intervals, seed=seed, bootstrap_rows=0)
    return {
        "pointwise limits": _inside(fit.intervals(seed=seed), frame).all(),
        "band": _inside(fit.intervals(seed=seed, simultaneous=True), frame).all(),
        "large-sample band": _inside(large(simultaneous=True), frame).all(),
    }


def bands(samples: int, seed: int, jobs: int) -> None:
    rows = {}
    for setting in BANDS:
        found = pd.DataFrame(repeat(partial(_band_trial, setting), samples, seed, jobs))
        rows[setting.variance, setting.errors] = 100 * found.mean()
    table = pd.DataFrame(rows).T.rename_axis(["variance", "errors"])
    show(f"All variances covered at once, {samples} samples", table)


def _region_trial(kind: str, setting: Setting, rng: np.random.Generator) -> bool:
    model, frame = setting.draw(rng)
    fit = hr.fit_variance(model, kind, **({"strength": 0.25} if kind == "log_spline" else {}))
    return fit.region(replicates=REPLICATES, seed=seed_from(rng)).contains(frame["variance"])


def regions(samples: int, seed: int, jobs: int) -> None:
    rows = {}
    for kind, setting in REGIONS:
        held = repeat(partial(_region_trial, kind, setting), samples, seed, jobs)
        rows[kind, setting.variance, setting.errors] = {"coverage": 100 * np.mean(held)}
    table = pd.DataFrame(rows).T.rename_axis(["kind", "variance", "errors"])
    show(f"Olive's region, {samples} samples, {REPLICATES} replicates", table)


def _weighted_errors(
    model: Regression, truth: np.ndarray, kind: str, **options: object
) -> np.ndarray:
    """A fit whose weights cannot be used counts as least squares."""
    try:
        estimates = hr.fit_variance(model, kind, **options).weighted.estimates
    except hr.NotApplicable:
        estimates = model.estimates
    return relative_error(model, truth, estimates)


def _floor_trial(setting: Setting, kind: str, rng: np.random.Generator) -> list[np.ndarray]:
    model, frame = setting.draw(rng)
    options = {"tuning": "qgcv"} if kind in ("polynomial", "spline") else {}
    truth = frame["variance"].to_numpy()
    return [_weighted_errors(model, truth, kind, floor=floor, **options) for floor in FLOORS]


def floors(samples: int, seed: int, jobs: int, kinds: tuple[str, ...]) -> None:
    """For each kind and floor, the geometric mean over the variance functions."""
    rows = {}
    for kind in kinds:
        ratios = []
        for name in (*TARGETED, "exp(2x)"):
            trial = partial(_floor_trial, Setting(name), kind)
            excess, best = np.sum(repeat(trial, samples, seed, jobs), axis=0).T
            ratios.append(1 + excess / best)
        means = np.exp(np.log(ratios).mean(axis=0))
        rows[kind] = [f"{KINDS[kind].floor:g}", *means, f"{FLOORS[means.round(2).argmin()]:g}"]
    table = pd.DataFrame(rows, index=["default", *(f"{x:g}" for x in FLOORS), "best"]).T
    title = f"Weighted MSE over that with true weights, by floor, {samples} samples"
    show(title, table.rename_axis("kind"), 2)


def _efficiency_trial(setting: Setting, kind: str, rng: np.random.Generator) -> np.ndarray:
    """The two errors of `relative_error`, and whether the weighted interval covers the slope."""
    model, frame = setting.draw(rng)
    kind, _, method = kind.partition(", ")
    try:
        with warnings.catch_warnings(action="ignore", category=hr.HetreportWarning):
            table = hr.fit_variance(model, kind).coefficients(method=method or "two_step")
    except hr.NotApplicable:
        table = hr.coefficients(model)
    errors = relative_error(model, frame["variance"].to_numpy(), table["estimate"].to_numpy())
    return np.r_[errors, table["lower"]["x0"] <= 1 <= table["upper"]["x0"]]


def efficiency(samples: int, seed: int, jobs: int, kinds: tuple[str, ...]) -> None:
    rows = {}
    for kind in kinds:
        trials = (partial(_efficiency_trial, Setting(name), kind) for name in (*TARGETED, SKEWED))
        excess, best, covered = np.array(
            [np.mean(repeat(x, samples, seed, jobs), 0) for x in trials]
        ).T
        rows[kind] = [*(1 + excess / best), f"{100 * covered.mean():.1f}"]
    table = pd.DataFrame(rows, index=[*TARGETED, SKEWED, "coverage"]).T.rename_axis("kind")
    show(f"Weighted MSE over that with true weights, by kind, {samples} samples", table, 2)
