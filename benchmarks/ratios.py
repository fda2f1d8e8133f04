"""The information ratios by the paper's formula and by the bootstrap: size, and real cases found.

The real cases need the packages of benchmarks/requirements.txt.
"""

from functools import partial

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks import dependence_books as books
from benchmarks.common import ERRORS, parser, repeat, show
from benchmarks.real_cases import read
from hetreport.regression import Regression

ALPHA = 0.05


def rejections(model: Regression, replicates: int = 999, seed: int = 0) -> dict[str, bool]:
    found = hr.information_ratios(model, replicates=replicates, seed=seed)
    pvalues = {
        "Paper's hybrid": found.hybrid_pvalue,
        "Its bootstrap": found.bootstrap.hybrid_pvalue,
        "Largest ratio": found.bootstrap.pvalue,
        "Paper, first column": found.table["pvalue"].iloc[0],
        "Bootstrap, first column": found.bootstrap.table["pvalue"].iloc[0],
    }
    return {name: pvalue <= ALPHA for name, pvalue in pvalues.items()}


def constant(rows: int, errors: str, rng: np.random.Generator) -> dict[str, bool]:
    frame = pd.DataFrame(rng.lognormal(size=(rows, 3)), columns=list("abc"))
    model = hr.ols("y ~ a + b + c", frame.assign(y=ERRORS[errors](rng, rows)))
    return rejections(model, 199, int(rng.integers(2**31)))


def real() -> pd.DataFrame:
    found = {}
    for name, case in read("cases.toml").items():
        frame = books.table(case["data"])
        model = hr.ols(case["formula"], frame.query(case["rows"]) if "rows" in case else frame)
        unequal = hr.verdict(model, permutations=999).pvalue <= ALPHA
        group = "calm" if name.startswith("calm") else "other, in which it does not"
        label = "The verdict finds unequal variance" if unequal else group.capitalize()
        found[name] = {"Real regressions": label, "Cases": 1, **rejections(model)}
    return pd.DataFrame.from_dict(found, "index").groupby("Real regressions").sum().iloc[:, :4]


if __name__ == "__main__":
    run = parser(__doc__, samples=400).parse_args()
    show("Significant at 5%", real())
    sizes = {
        (rows, errors): pd.DataFrame(
            repeat(partial(constant, rows, errors), run.samples, run.seed, run.jobs)
        ).mean()
        for rows in (30, 200)
        for errors in ("normal", "lognormal")
    }
    table = 100 * pd.DataFrame(sizes).T.rename_axis(["Rows", "Errors"])
    show(f"Constant variance: per cent of {run.samples:,} samples rejected", table)
