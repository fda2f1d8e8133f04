"""Times and peak memory, beside dense textbook baselines and statsmodels. Needs an idle machine."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

import hetreport as hr
from benchmarks import dense
from benchmarks.common import show

MILLION = 10**6
COMMAND = [sys.executable, "-m", "hetreport"]


def sample(rows: int, covariates: int, levels: int = 0) -> tuple[str, pd.DataFrame]:
    """Uniform covariates, and a standard deviation that rises with the first."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.uniform(0, 3, (rows, covariates))).add_prefix("x")
    response = frame.sum(axis=1) + (1 + frame["x0"] / 2) * rng.standard_normal(rows)
    if levels:
        frame["group"] = [f"g{code}" for code in rng.integers(levels, size=rows)]
    return f"y ~ {' + '.join(frame.columns)}", frame.assign(y=response)


def seconds(job: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def watched(command: list[str]) -> tuple[float, float, str]:
    """A command's seconds, the peak of the memory of all its processes in MB, and its output."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(command, stdout=output)
        while process.poll() is None:
            with suppress(psutil.Error):  # one of them has just ended
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.05)
        elapsed = time.perf_counter() - start
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        output.seek(0)
        return elapsed, peak / 1e6, output.read()


def check_agreement(ours: Callable[..., Any], baseline: Callable[..., Any]) -> None:
    """A baseline counts only if it gives our answer. The textbook's variances have no floor."""
    model = hr.ols(*sample(100, 3))  # few enough rows for a p-value that Imhof's integral resolves
    response, design, _ = (part.to_numpy() for part in model.arrays())
    np.testing.assert_allclose(ours(model, floor=0), baseline(design, response), 1e-6, 1e-8)


def methods() -> None:
    """Ours start from a fitted model, as skedastic's do. Its times were measured elsewhere."""
    jobs: dict[str, tuple[int, float, Callable[..., object], Callable[..., object]]] = {
        "Evans-King GLS, exact p-value": (
            2_000,
            4.2,
            lambda model, **_: (
                hr.run_test("evans_king_gls", model, by="x0", alternative="increasing").pvalue
            ),
            dense.evans_king,
        ),
        "Clustering ALVM, SWD elbow": (
            1_000,
            13.6,
            lambda model, **options: hr.fit_variance(model, "cluster", **options).variances,
            dense.clustering_alvm,
        ),
        "Linear ALVM, 1,000 pairs replicates": (
            1_000,
            57,
            lambda model, **options: hr.fit_variance(model, "linear", **options).intervals(
                replicates=1_000, method="percentile", resampling="pairs"
            ),
            lambda x, y: dense.pairs_intervals(x, y, 1_000),
        ),
        "Linear ALVM": (
            5_000,
            6.2,
            lambda model, **options: hr.fit_variance(model, "linear", **options).variances,
            lambda x, y: x @ dense.alvm(x, y, x),
        ),
    }

    def measured(
        rows: int, published: float, ours: Callable[..., object], baseline: Callable[..., object]
    ) -> list[object]:
        check_agreement(ours, baseline)
        formula, frame = sample(rows, 3)
        models = [hr.ols(formula, frame) for _ in range(7)]
        response, design, _ = (part.to_numpy() for part in models[0].arrays())
        fast = seconds(lambda: ours(models.pop()), 7)
        with threadpool_limits(1):  # contending threads would slow its bootstrap, and flatter us
            slow = seconds(lambda: baseline(design, response))
        return [
            f"{rows:,}",
            1e3 * fast,
            1e3 * slow,
            f"{slow / fast:,.0f}",
            published,
            f"{published / fast:,.0f}",
        ]

    columns = ["Rows", "Ours, ms", "Dense baseline, ms", "Ratio", "skedastic, s", "Ratio to it"]
    table = pd.DataFrame(
        [measured(*job) for job in jobs.values()], pd.Index(jobs, name="Job"), columns
    )
    show("Single methods, three covariates", table)


def classic_ours(formula: str, frame: pd.DataFrame) -> None:
    model = hr.ols(formula, frame)
    hr.run_test("breusch_pagan", model)
    hr.run_test("white", model, interactions=True)
    hr.run_test("goldfeld_quandt", model, by="x0")
    for cov in ("HC0", "HC1", "HC2", "HC3"):
        hr.coefficients(model, cov)


def classic_statsmodels(formula: str, frame: pd.DataFrame) -> None:
    from statsmodels.formula.api import ols
    from statsmodels.stats import diagnostic

    fit = ols(formula, frame).fit()
    diagnostic.het_breuschpagan(fit.resid, fit.model.exog)
    diagnostic.het_white(fit.resid, fit.model.exog)
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # of its return type
        diagnostic.het_goldfeldquandt(
            fit.model.endog, fit.model.exog, idx=1, drop=1 / 3, split=1 / 3
        )
    for cov in ("HC0", "HC1", "HC2", "HC3"):
        getattr(fit, f"{cov}_se")


CLASSIC = {"hetreport": classic_ours, "statsmodels": classic_statsmodels}


def classic() -> None:
    found = {}
    for name in CLASSIC:
        _, peak, output = watched([sys.executable, "-m", "benchmarks.speed", "--child", name])
        found[name] = [float(output), f"{peak:,.0f}"]
    table = pd.DataFrame.from_dict(found, "index", columns=["Seconds", "Peak MB"])
    table["Ratio"] = table["Seconds"].max() / table["Seconds"]
    title = (
        "OLS, Breusch-Pagan, White with interactions, Goldfeld-Quandt, HC0 to HC3; 1,000,000 × 10"
    )
    show(title, table.rename_axis("Library"))


def reports(names: list[str]) -> None:
    shapes = {
        "1,000 × 5": (1_000, 5),
        "10,000 × 10": (10_000, 10),
        "100,000 × 10": (100_000, 10),
        "1,000,000 × 10": (MILLION, 10),
        "5,000 × 100": (5_000, 100),
        "5,000, 200 levels": (5_000, 3, 200),
    }
    found = {}
    for name, shape in shapes.items():
        if names and not any(name.startswith(f"{wanted} ") or name == wanted for wanted in names):
            continue
        formula, frame = sample(*shape)
        with tempfile.TemporaryDirectory() as folder:
            data, out = Path(folder, "data.csv"), Path(folder, "report")
            frame.to_csv(data, index=False)
            elapsed, peak, _ = watched([*COMMAND, "run", str(data), "-f", formula, "-o", str(out)])
            stages = json.loads((out / "manifest.json").read_text())["seconds"]
            size = (out / "report.html").stat().st_size / 1e6
        found[name] = {
            "**Whole command, s**": elapsed,
            **stages,
            "Peak MB": f"{peak:,.0f}",
            "HTML, MB": size,
        }
    show("hetreport run, from CSV to all formats", pd.DataFrame(found).rename_axis("Stage"))


def everyday() -> None:
    formula, frame = sample(1_000, 5)
    jobs = {
        "`analyze`, 1,000 × 5": lambda: hr.analyze(formula, frame),
        "`hetreport --help`": lambda: subprocess.check_output([*COMMAND, "--help"]),
        "`import hetreport`": lambda: subprocess.check_output(
            [sys.executable, "-c", "import hetreport"]
        ),
    }
    times = pd.Series({name: seconds(job, 5) for name, job in jobs.items()}, name="Seconds")
    show("Everyday use", times.rename_axis("Job").to_frame(), digits=2)


if __name__ == "__main__":
    parts = ["methods", "classic", "everyday", "reports"]
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--parts", nargs="+", choices=parts, default=parts)
    options.add_argument("--shapes", nargs="+", default=[], help="of the reports, such as 100,000")
    options.add_argument("--child", choices=CLASSIC, help=argparse.SUPPRESS)
    arguments = options.parse_args()
    if arguments.child:
        CLASSIC[arguments.child](*sample(300, 10))  # so that imports are not timed
        large = sample(MILLION, 10)
        print(seconds(lambda: CLASSIC[arguments.child](*large)))
        sys.exit()
    jobs = [methods, classic, everyday, lambda: reports(arguments.shapes)]
    for part, job in zip(parts, jobs, strict=True):
        if part in arguments.parts:
            job()
