"""Size and power of the verdict and the covariate identification, and two papers' tables."""

from argparse import Namespace
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.common import ERRORS, parser, repeat, show
from benchmarks.verdict_designs import (
    Case,
    follows_the_mean,
    many_levels,
    rare_levels,
    skewed,
    standardised,
    uniform,
)
from benchmarks.verdict_papers import goldfeld_quandt, zhou
from hetreport.regression import Regression

PERMUTATIONS = 199  # a tenth of the default, which costs a little power and leaves the size alone


def _trend(frame: pd.DataFrame) -> pd.Series:
    return (1 + frame.x1 / 2) ** 2


def _rejects(model: Regression, seed: int, **options: int) -> bool:
    return hr.verdict(model, permutations=PERMUTATIONS, seed=seed, **options).heteroskedastic


def _blames(model: Regression, seed: int, **options: int) -> list[bool]:
    table = hr.identify_covariates(model, permutations=PERMUTATIONS, seed=seed, **options).table
    return [*table.selected.iloc[:3], table.selected.any()]


def _both(model: Regression, seed: int, **options: int) -> list[bool]:
    return [_rejects(model, seed, **options), *_blames(model, seed, **options)]


_BLAMED = ["x1", "x2", "x3", "Any"]


def _table(title: str, rows: dict[str, object], columns: list[str]) -> None:
    show(title, pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("Case"))


def verdict(run: Namespace) -> None:
    def rejections(model: Regression, seed: int) -> list[bool]:
        peers = (hr.run_test(name, model).pvalue <= 0.05 for name in ("breusch_pagan", "white"))
        return [_rejects(model, seed), *peers]

    cases = {
        f"constant, {name}": Case(100, uniform(), errors=name)
        for name in ("normal", "t5", "lognormal")
    }
    cases["(1 + x1/2)²"] = Case(100, uniform(), _trend)
    cases["1 + 1.33(x1 − 1.5)²"] = Case(100, uniform(), lambda f: 1 + 1.33 * (f.x1 - 1.5) ** 2)
    rows = {name: case.rates(rejections, run.samples, run) for name, case in cases.items()}
    _table("Verdict, n = 100: % rejected", rows, ["Verdict", "Breusch-Pagan", "White"])


def mean(run: Namespace) -> None:
    def rejections(model: Regression, seed: int) -> list[bool]:
        along = hr.verdict(model, on="fitted", permutations=PERMUTATIONS, seed=seed).heteroskedastic
        return [_rejects(model, seed), hr.run_test("breusch_pagan", model).pvalue <= 0.05, along]

    rows = {
        f"k = {count}": Case(100, uniform(count), follows_the_mean).rates(
            rejections, run.samples // 5, run
        )
        for count in (1, 3, 10)
    }
    columns = ["Verdict", "Breusch-Pagan", 'Verdict, on="fitted"']
    _table("Variance follows the mean, n = 100: % rejected", rows, columns)


def identification(run: Namespace) -> None:
    cases = {
        "constant": Case(200, standardised()),
        "1 + x1²": Case(200, standardised(), lambda f: 1 + f.x1**2),
        "exp(0.6 x1)": Case(200, standardised(), lambda f: np.exp(0.6 * f.x1)),
        "exp(0.8 x1), x2 correlated 0.7": Case(
            200, standardised(0.7), lambda f: np.exp(0.8 * f.x1)
        ),
    }
    rows = {name: case.rates(_blames, run.samples // 4, run) for name, case in cases.items()}
    _table("Identification, n = 200: % selected", rows, _BLAMED)


def hostile(run: Namespace) -> None:
    designs = {
        "n = 30": Case(30, uniform()),
        "lognormal covariates": Case(100, skewed),
        "rare levels": Case(100, rare_levels),
        "33 levels": Case(100, many_levels(33)),
        "20 covariates": Case(100, uniform(20)),
    }
    cases = {}
    for name, case in designs.items():
        cases[f"{name}; constant, normal"] = case
        cases[f"{name}; constant, lognormal"] = replace(case, errors="lognormal")
        cases[f"{name}; (1 + x1/2)², normal"] = replace(case, variance=_trend)
    rows = {name: case.rates(_both, run.samples // 8, run) for name, case in cases.items()}
    _table("Hard designs: % rejected or selected", rows, ["Verdict", *_BLAMED])


def _two_laws(law: str, rows: int, share: float, rng: np.random.Generator) -> list[bool]:
    sizes = [rows - round(share * rows), round(share * rows)]
    errors = np.r_[rng.standard_normal(sizes[0]), ERRORS[law](rng, sizes[1])]
    model = hr.ols("y ~ g", {"y": errors, "g": np.repeat(["a", "b"], sizes)})
    seed = int(rng.integers(2**31))
    peer = hr.run_test("breusch_pagan", model).pvalue <= 0.05
    return [_rejects(model, seed), _blames(model, seed)[-1], peer]


def tails(run: Namespace) -> None:
    rows = {}
    for law in ("t5", "Laplace", "lognormal"):
        for count, share in ((200, 0.5), (2_000, 0.5), (2_000, 0.1)):
            trial = partial(_two_laws, law, count, share)
            outcomes = repeat(trial, run.samples // 5, run.seed, run.jobs)
            rows[f"{law} in {share:.0%} of {count:,} rows"] = 100 * np.mean(outcomes, axis=0)
    columns = ["Verdict", "Identification", "Breusch-Pagan"]
    _table("Equal variances, unequal tails: % rejected", rows, columns)


def large(run: Namespace) -> None:
    def outcomes(model: Regression, seed: int) -> list[bool]:
        forms = [_both(model, seed, permuted_rows=rows) for rows in (model.nobs, 500)]
        return [form[index] for index in (0, -1) for form in forms]

    cases = {
        "uniform, normal": Case(4000, uniform()),
        "lognormal covariates and errors": Case(4000, skewed, errors="lognormal"),
        "rare levels, lognormal errors": Case(4000, rare_levels, errors="lognormal"),
        "uniform, exp(0.08 x1)": Case(4000, uniform(), lambda f: np.exp(0.08 * f.x1)),
    }
    rows = {name: case.rates(outcomes, run.samples // 20, run) for name, case in cases.items()}
    columns = ["Verdict, exact", "approximate", "Any selected, exact", "approximate"]
    _table("n = 4,000, with permuted_rows = 4,000 and 500: %", rows, columns)


PARTS = {
    part.__name__: part
    for part in (verdict, mean, identification, hostile, tails, large, zhou, goldfeld_quandt)
}

if __name__ == "__main__":
    options = parser(__doc__, samples=2000)
    options.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = options.parse_args()
    for name in arguments.parts:
        PARTS[name](arguments)
