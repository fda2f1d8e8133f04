"""False alarms and detection of the forward search, and the likelihood models' inference."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize

import hetreport as hr
from benchmarks.common import ERRORS, parser, repeat, show
from hetreport.regression import Regression
from hetreport.robust import envelopes
from hetreport.variance.family import LEAST_VARIANCE, Problem
from hetreport.variance.models import likelihood

Maker = Callable[[np.random.Generator, int], Regression]


def fan(rng: np.random.Generator, bad: int) -> Regression:
    """n = 200, x from U(0.01, 1), variance 1 + 200x²; the first rows lie 8 deviations high."""
    x = rng.uniform(0.01, 1, 200)
    errors = rng.standard_normal(200) + 8 * (np.arange(200) < bad)
    return hr.ols(
        "y ~ x", pd.DataFrame({"x": x, "y": 1 + 2 * x + np.sqrt(1 + 200 * x**2) * errors})
    )


def skewed(rng: np.random.Generator, bad: int) -> Regression:
    """n = 200, x lognormal, and a deviation proportional to x, which is not log-linear in x."""
    x = rng.lognormal(size=200)
    errors = rng.standard_normal(200) + 8 * (np.arange(200) < bad)
    return hr.ols("y ~ x", pd.DataFrame({"x": x, "y": 1 + x * (2 + errors)}))


def general(
    rng: np.random.Generator,
    bad: int,
    rows: int,
    covariates: int = 3,
    levels: int = 0,
    errors: str = "normal",
    slope: float = 1.0,
    edge: bool = False,
) -> Regression:
    """U(0, 3) covariates and variance exp(slope · x1). At the `edge`, bad rows have the top x1."""
    names = [f"x{index + 1}" for index in range(covariates)]
    frame = pd.DataFrame(rng.uniform(0, 3, (rows, covariates)), columns=names)
    if edge:
        frame = frame.sort_values("x1", ascending=False, ignore_index=True)
    draws = ERRORS[errors](rng, rows) + 8 * (np.arange(rows) < bad)
    frame["y"] = frame.sum(axis=1) + np.exp(slope * frame.x1 / 2) * draws
    if levels:
        frame["group"] = [f"g{level}" for level in rng.integers(levels, size=rows)]
    return hr.ols(f"y ~ {' + '.join(names)}{' + group' * bool(levels)}", frame)


def shaped(
    rng: np.random.Generator, bad: int, variance: Callable[[np.ndarray], np.ndarray]
) -> Regression:
    """n = 150, x from U(0, 3) and a mean of 5 + 10x."""
    x = rng.uniform(0, 3, 150)
    errors = rng.standard_normal(150) + 8 * (np.arange(150) < bad)
    return hr.ols("y ~ x", pd.DataFrame({"x": x, "y": 5 + 10 * x + np.sqrt(variance(x)) * errors}))


# A variance that each kind can describe.
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear": lambda x: 0.2 + 3 * x,
    "quadratic": lambda x: (0.3 + x) ** 2,
    "polynomial": lambda x: 0.3 + 2 * (x - 1.5) ** 2,
    "spline": lambda x: 1 + 4 * np.sin(x) ** 2,
    "cluster": lambda x: np.where(x > 1.5, 9.0, 1.0),
    "power": lambda x: (5 + 10 * x) ** 2 / 100,
}
SIZES = [(50, 2), (50, 8), (200, 2), (200, 10), (200, 30), (600, 3), (600, 12), (600, 50)]
SIZES += [(2_000, 10), (2_000, 40), (2_000, 100), (5_000, 25), (5_000, 100)]

# Each setting has its data, its number of bad rows, its share of the samples, and its options.
HARVEY = {"kind": "harvey", "on": "x1"}
SETTINGS: dict[str, tuple[Maker, int, float, dict]] = {
    "fan, shifted": (fan, 10, 1, {"kind": "shifted", "on": "log(x)"}),
    "fan, shifted, reach=0": (fan, 10, 0.2, {"kind": "shifted", "on": "log(x)", "reach": 0}),
    "fan, harvey on x": (fan, 10, 0.3, {"kind": "harvey", "on": "x"}),
    "fan, log_spline on x": (fan, 10, 0.3, {"kind": "log_spline"}),
    "skewed x, harvey on x": (skewed, 10, 0.2, {"kind": "harvey"}),
    "skewed x, log_spline on x": (skewed, 10, 0.3, {"kind": "log_spline"}),
    "n = 30": (partial(general, rows=30, covariates=2), 1, 1, HARVEY),
    "n = 60": (partial(general, rows=60), 3, 0.5, HARVEY),
    "n = 60, log_spline": (partial(general, rows=60), 3, 0.5, HARVEY | {"kind": "log_spline"}),
    "n = 60, constant": (partial(general, rows=60, slope=0), 3, 1, {"kind": "constant"}),
    "n = 100, bad rows at the edge": (
        partial(general, rows=100, slope=0, edge=True), 4, 0.3, HARVEY,
    ),
    "the same, log_spline": (
        partial(general, rows=100, slope=0, edge=True), 4, 0.3, HARVEY | {"kind": "log_spline"},
    ),
    "n = 200, a fifth bad": (partial(general, rows=200), 40, 0.2, HARVEY),
    "n = 200, 30 covariates": (partial(general, rows=200, covariates=30), 5, 0.2, HARVEY),
    "n = 200, variance by 12 levels": (
        partial(general, rows=200, levels=12), 5, 0.2, {"kind": "harvey"},
    ),
    "n = 1,000, 50 covariates": (
        partial(general, rows=1_000, covariates=50), 10, 0.1, HARVEY | {"refits": 60},
    ),
    "n = 20,000": (partial(general, rows=20_000), 100, 0.1, HARVEY | {"refits": 20}),
}  # fmt: skip


def found(rng: np.random.Generator, make: Maker, bad: int, options: dict) -> list[int]:
    """How many bad rows and how many good ones are flagged."""
    positions = hr.forward_search(make(rng, bad), **options).positions
    return [np.sum(positions < bad), np.sum(positions >= bad)]


def target(samples: int, seed: int, jobs: int) -> None:
    _detection(dict(list(SETTINGS.items())[:1]), samples, seed, jobs)


def detection(samples: int, seed: int, jobs: int) -> None:
    _detection(dict(list(SETTINGS.items())[1:]), samples, seed, jobs)


def _detection(settings: dict, samples: int, seed: int, jobs: int) -> None:
    table = {}
    for name, (make, bad, share, options) in settings.items():
        count = max(round(samples * share), 4)
        clean, dirty = (
            np.array(repeat(partial(found, make=make, bad=k, options=options), times, seed, jobs))
            for k, times in ((0, count), (bad, count // 4))
        )
        table[name] = {
            "clean samples": str(count),
            "with a flag, %": 100 * np.mean(clean[:, 1] > 0),
            "bad rows": str(bad),
            "found, %": 100 * dirty[:, 0].mean() / bad,
            "good rows flagged": dirty[:, 1].mean(),
        }
    show("False alarms and detection", pd.DataFrame(table).T.rename_axis("setting"))


def kinds(samples: int, seed: int, jobs: int) -> None:
    settings = {
        kind: (partial(shaped, variance=variance), 5, 0.25, {"kind": kind, "on": "x"})
        for kind, variance in SHAPES.items()
    }
    _detection(settings, samples, seed, jobs)


def allowance(samples: int, seed: int, jobs: int) -> None:
    """How far the median curve of clean searches lies above the paper's, and the fit to that.

    An envelope is about 1/√n wide, so a miss counts √n times, and large samples need fewer curves.
    """
    progress = np.array([0.6, 0.7, 0.8, 0.9, 0.95])

    def trial(rng: np.random.Generator, n: int, p: int) -> np.ndarray:
        trace = hr.forward_search(general(rng, 0, n, p - 1, slope=0), "constant").trace
        m = (progress * n).round().astype(int)
        curve = np.interp(m, trace.index, trace.min_deletion_residual)
        return curve / envelopes.order_statistic(m, n, p, 0.5) - 1

    curves = (
        repeat(partial(trial, n=n, p=p), max(samples * 25 // n, 3), seed, jobs) for n, p in SIZES
    )
    excess = np.array([np.median(each, axis=0) for each in curves])
    rows, columns = np.array(SIZES).T[:, :, None]

    def misses(constants: np.ndarray) -> np.ndarray:
        # The envelopes are never lowered.
        allowed = envelopes.allowance(columns / rows, progress, *constants)
        return ((allowed - np.maximum(excess, 0)) * np.sqrt(rows)).ravel()

    used = np.array(envelopes.ALLOWANCE)
    allowed = envelopes.allowance(columns / rows, progress, *used)
    cells = np.vectorize("{:.1f} ({:.1f})".format)(100 * excess, 100 * allowed)
    index = pd.MultiIndex.from_tuples(SIZES, names=["n", "p"])
    table = pd.DataFrame(cells, index, [f"m/n = {share}" for share in progress])
    show("Excess of the median curve (and the allowance), in per cent", table)
    fits = {"least squares": optimize.least_squares(misses, [1, 0.3, 0.35, 1]).x, "in use": used}
    found = {name: [*fit, np.sqrt(np.mean(misses(fit) ** 2))] for name, fit in fits.items()}
    names = ["slope", "root", "fading", "power", "root mean square miss"]
    show("The constants", pd.DataFrame(found, names).T.rename_axis("constants"), 2)


def tails(samples: int, seed: int, jobs: int) -> None:
    def trial(rng: np.random.Generator, errors: str) -> list[float]:
        model = general(rng, 0, 1_000, errors=errors)
        result = hr.forward_search(model, "harvey", on="x1", readmit=True, refits=60)
        return [result.set_aside, len(result.outliers), 100 * result.heavy_tails]

    count = max(samples // 20, 2)
    table = {
        name: np.mean(repeat(partial(trial, errors=name), count, seed, jobs), axis=0)
        for name in ERRORS
    }
    columns = ["set aside", "flagged with readmit", "heavy_tails, %"]
    frame = pd.DataFrame(table, index=columns).T.rename_axis("errors")
    show(f"1,000 rows without outliers, {count} samples", frame)


def inference(samples: int, seed: int, jobs: int) -> None:
    def trial(rng: np.random.Generator, kind: str, errors: str) -> list[bool]:
        x = rng.uniform(0.01, 1, 200)
        truth = {"harvey": x**2, "shifted": 1 + 200 * x**2, "power": (1 + 9 * x) ** 2}[kind]
        draws, summaries = ERRORS[errors](rng, 200) / 10, []
        for variances in (1, truth):
            frame = pd.DataFrame({"x": x, "y": 1 + 9 * x + np.sqrt(variances) * draws})
            model = hr.ols("y ~ x", frame)
            covariates = model.covariates(None if kind == "power" else "log(x)")
            problem = Problem(model, covariates, LEAST_VARIANCE, rng)
            family = getattr(likelihood, kind)(problem)
            summaries.append(family.summary(family.fit(problem.free)))
        null, last = summaries[0], summaries[1].table.iloc[-1]
        covered = abs(last.estimate - 2) < 1.96 * last[["std_error", "robust_std_error"]]
        return [null.pvalue < 0.05, null.robust_pvalue < 0.05, *covered]

    table = {
        (kind, errors): 100
        * np.mean(repeat(partial(trial, kind=kind, errors=errors), samples, seed, jobs), axis=0)
        for kind in ("harvey", "shifted", "power")
        for errors in ("normal", "t5")
    }
    columns = ["size", "robust size", "coverage", "robust coverage"]
    frame = pd.DataFrame(table, index=columns).T.rename_axis(["kind", "errors"])
    show(f"Likelihood-ratio test at 5% and 95% intervals of the exponent, {samples} samples", frame)


PARTS = {part.__name__: part for part in (target, detection, kinds, allowance, tails, inference)}

if __name__ == "__main__":
    arguments = parser(__doc__, samples=400)
    arguments.add_argument("--only", choices=PARTS, nargs="+", default=list(PARTS))
    chosen = arguments.parse_args()
    for part in chosen.only:
        PARTS[part](chosen.samples, chosen.seed, chosen.jobs)
