"""Whole reports of every size, and a million rows beside statsmodels."""

import json
import tempfile
import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import pandas as pd

import hetreport as hr
from benchmarks.common import show
from benchmarks.speed.measuring import COMMAND, MILLION, Ratio, apart, sample, seconds, watched

SHAPES = {
    "1,000 × 5": (1_000, 5),
    "10,000 × 10": (10_000, 10),
    "100,000 × 10": (100_000, 10),
    "1,000,000 × 10": (MILLION, 10),
    "5,000 × 100": (5_000, 100),
    "5,000, 200 levels": (5_000, 3, 200),
}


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


def time_classic(library: str) -> float:
    CLASSIC[library](*sample(300, 10))  # so that imports are not timed
    large = sample(MILLION, 10)
    return seconds(lambda: CLASSIC[library](*large))


@cache
def _classic_by(library: str) -> tuple[float, float]:
    return apart(time_classic, library)


def classic() -> list[Ratio]:
    found = {name: [_classic_by(name)[0], f"{_classic_by(name)[1]:,.0f}"] for name in CLASSIC}
    table = pd.DataFrame.from_dict(found, "index", columns=["Seconds", "Peak MB"])
    table["Ratio"] = table["Seconds"].max() / table["Seconds"]
    title = (
        "OLS, Breusch-Pagan, White with interactions, Goldfeld-Quandt, HC0 to HC3; 1,000,000 × 10"
    )
    show(title, table.rename_axis("Library"))
    return []


def reports(names: Sequence[str] = ()) -> list[Ratio]:
    found, ratios = {}, []
    for name, shape in SHAPES.items():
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
        if shape[0] == MILLION:
            job, theirs = f"All formats, {name}", _classic_by("statsmodels")[0]
            ratios.append(Ratio(job, elapsed, "statsmodels' few figures", theirs, 4.5))
            ratios.append(Ratio.of_memory(job, peak))
    show("hetreport run, from CSV to all formats", pd.DataFrame(found).rename_axis("Stage"))
    return ratios
