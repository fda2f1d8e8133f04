"""Error rates and coverage with absorbed effects, in groups as small as two rows."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.common import ERRORS, parser, repeat, show
from benchmarks.stories import ALARMS, QUICK

FORMULA = "y ~ x + z | firm"
SIZES = {"2": (2, 2), "3": (3, 3), "1 to 6": (1, 6), "10": (10, 10)}


def panel(firms: int, sizes: str, law: str, slope: float, rng: np.random.Generator) -> pd.DataFrame:
    """Half of x's variance lies between the firms, whose effects follow it. log ω is slope × x."""
    least, most = SIZES[sizes]
    firm = np.repeat(np.arange(firms), rng.integers(least, most + 1, firms))
    level = rng.uniform(0, 1.5, firms)
    x, z = level[firm] + rng.uniform(0, 1.5, len(firm)), rng.standard_normal(len(firm))
    effects, variances = 2 * level + rng.standard_normal(firms), np.exp(slope * x)
    y = effects[firm] + x + z + np.sqrt(variances) * ERRORS[law](rng, len(firm))
    return pd.DataFrame({"y": y, "x": x, "z": z, "firm": firm, "variance": variances})


def rejections(
    firms: int, sizes: str, law: str, slope: float, rng: np.random.Generator
) -> list[bool]:
    frame = panel(firms, sizes, law, slope, rng)
    models = (hr.ols(FORMULA, frame, cluster=cluster) for cluster in (None, "firm"))
    return [hr.verdict(model, permutations=199).heteroskedastic for model in models]


def coverage(firms: int, sizes: str, rng: np.random.Generator) -> list[float]:
    frame = panel(firms, sizes, "normal", 1.0, rng)
    model = hr.ols(FORMULA, frame)
    fit = hr.fit_variance(model, "harvey", on="x")
    rows = fit.intervals(replicates=199)
    slope = fit.parameters(replicates=199).loc["x"]
    weighted = fit.coefficients().loc["x"]
    inside = frame["variance"].between(rows["lower"], rows["upper"]).mean()
    covered = (item["lower"] <= 1 <= item["upper"] for item in (slope, weighted))
    return [slope["estimate"], *(100 * share for share in (inside, *covered))]


def alarms(firms: int, sizes: str, slope: float, rng: np.random.Generator) -> list[bool]:
    frame = panel(firms, sizes, "normal", slope, rng).drop(columns="variance")
    found = {item["code"] for item in hr.analyze(FORMULA, frame, **QUICK).to_dict()["findings"]}
    return [bool(found.intersection(codes)) for codes in (*ALARMS.values(), ["dependent_rows"])]


PARTS = {
    "verdict": (
        rejections,
        ["Firms", "Rows in each", "Errors", "Slope of log ω"],
        ["Rejected, %", "With `cluster`, %"],
        [
            *((100, sizes, law, 0.0) for sizes in ("2", "3") for law in ("normal", "lognormal")),
            (20, "2", "normal", 0.0),
            (100, "1 to 6", "t5", 0.0),
            (100, "10", "t5", 0.0),
            (3_000, "2", "normal", 0.0),
            (3_000, "1 to 6", "t5", 0.0),
            *((100, sizes, "normal", 0.7) for sizes in ("2", "3")),
        ],
        4,
    ),
    "intervals": (
        coverage,
        ["Firms", "Rows in each"],
        ["Mean of Harvey's slope", "Rows' variances, %", "That slope, %", "Weighted estimate, %"],
        [(300, "2"), (200, "3"), (100, "10")],
        1,
    ),
    "alarms": (
        alarms,
        ["Firms", "Rows in each", "Slope of log ω"],
        [f"{name}, %" for name in (*ALARMS, "Dependence")],
        [(100, sizes, slope) for sizes in ("2", "3", "10") for slope in (0.0, 1.0)],
        0.25,
    ),
}

if __name__ == "__main__":
    options = parser(__doc__, samples=200)
    options.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    run = options.parse_args()
    warnings.simplefilter("ignore", hr.HetreportWarning)
    for name in run.parts:
        trial, labels, columns, designs, multiple = PARTS[name]
        count, scale = round(multiple * run.samples), 1 if name == "intervals" else 100
        means = [
            scale * np.mean(repeat(partial(trial, *design), count, run.seed, run.jobs), axis=0)
            for design in designs
        ]
        table = pd.DataFrame(means, pd.MultiIndex.from_tuples(designs, names=labels), columns)
        show(f"{count} samples", table, 2 if name == "intervals" else 1)
