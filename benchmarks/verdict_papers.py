"""Two published simulations, repeated with hetreport and shown beside the papers' figures."""

from argparse import Namespace
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import hetreport as hr
from benchmarks.common import show
from benchmarks.verdict_designs import Case, standardised
from hetreport.diagnostics.ratios.ratio_model import linear_or_ratio
from hetreport.regression import Regression

# Zhou, Song and Thompson (2015), Table 1: pooled, covariate-specific, hybrid.
ZHOU = {
    "1": (lambda f: 1.0, (6.3, 3.9, 5.0)),
    "1 + x1²": (lambda f: 1 + f.x1**2, (60.6, 95.2, 91.9)),
    "1 + 3x1²": (lambda f: 1 + 3 * f.x1**2, (89.4, 100.0, 99.9)),
    "exp(3x1)": (lambda f: np.exp(3 * f.x1), (89.5, 100.0, 100.0)),
    "1 + 3x1² + x2²": (lambda f: 1 + 3 * f.x1**2 + f.x2**2, (95.3, 99.3, 99.2)),
    "1 + 3x1² + 3x2²": (lambda f: 1 + 3 * f.x1**2 + 3 * f.x2**2, (97.9, 97.7, 98.3)),
    "exp(3x1 + 3x2)": (lambda f: np.exp(3 * f.x1 + 3 * f.x2), (98.8, 98.3, 99.3)),
    "1 + 3x1² + 3x2² + 3x3²": (lambda f: 1 + 3 * (f**2).sum(axis=1), (99.2, 89.2, 98.5)),
}

# Goldfeld and Quandt (1965), Table 4, in percent: (mean, sd) of x -> power at n = 30 and n = 60.
GOLDFELD_QUANDT = {
    (10, 5): (None, 100), (20, 5): (45, 78), (20, 10): (None, 100), (30, 5): (24, 50),
    (30, 10): (81, 96), (30, 15): (99, 100), (30, 20): (99, None), (40, 5): (10, 34),
    (40, 10): (52, 77), (40, 15): (92, 97), (40, 20): (100, 100), (50, 5): (15, 31),
    (50, 10): (33, 58), (50, 15): (51, 96), (50, 20): (90, 97), (50, 25): (95, 100),
    (50, 30): (100, None),
}  # fmt: skip
_OMITTED = {30: 8, 60: 16}


def zhou(run: Namespace) -> None:
    def rejections(model: Regression, seed: int) -> list[bool]:
        result = hr.information_ratios(model)
        pvalues = result.pooled_pvalue, 3 * result.table.pvalue.min(), result.hybrid_pvalue
        return [pvalue <= 0.05 for pvalue in pvalues]

    rows = {}
    for name, (variance, published) in ZHOU.items():
        rates = Case(200, standardised(), variance).rates(rejections, run.samples, run)
        rows[name] = np.column_stack([rates, published]).ravel()
    for errors in ("t5", "lognormal"):
        rates = Case(200, standardised(), errors=errors).rates(rejections, run.samples // 2, run)
        rows[f"1, {errors} errors"] = np.column_stack([rates, [np.nan] * 3]).ravel()
    columns = ["Pooled", "(paper)", "By covariate", "(paper)", "Hybrid", "(paper)"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    show("Zhou et al., Table 1: % rejected", table.rename_axis("Variance"))


def goldfeld_quandt(run: Namespace) -> None:
    def rejection(model: Regression, seed: int) -> list[bool]:
        result = linear_or_ratio(model, by="x", omit=_OMITTED[model.nobs] / model.nobs)
        return [result.ratio_pvalue <= 0.05]

    rng, rows = np.random.default_rng(run.seed), []
    for (mean, deviation), published in GOLDFELD_QUANDT.items():
        row: dict[str, object] = {"Mean, sd of x": f"{mean}, {deviation}"}
        # The paper kept only samples with every x at least 1.
        ends = max(1, mean - 3**0.5 * deviation), mean + 3**0.5 * deviation
        for count, paper in zip(_OMITTED, published, strict=True):
            cells = ["–"] * 3
            if paper is not None:
                power = Case(count, partial(_deflator, ends)).rates(
                    rejection, run.samples // 5, run
                )
                powers = [
                    _textbook_power(np.sort(rng.uniform(*ends, count)), rng) for _ in range(400)
                ]
                cells = [
                    power[0],
                    paper,
                    "{:.0f}–{:.0f}".format(*np.percentile(powers, [2.5, 97.5])),
                ]
            names = f"n = {count}", f"Paper, {count}", f"Range, {count}"
            row |= dict(zip(names, cells, strict=True))
        rows.append(row)
    show("Goldfeld and Quandt, Table 4: % power", pd.DataFrame(rows).set_index("Mean, sd of x"), 0)


def _deflator(ends: tuple[float, float], rng: np.random.Generator, rows: int) -> pd.DataFrame:
    return pd.DataFrame({"x": rng.uniform(*ends, rows)})


def _textbook_power(x: np.ndarray, rng: np.random.Generator) -> float:
    """The paper's own experiment, without hetreport: 100 samples on one sorted draw of x."""
    size, sums = (len(x) - _OMITTED[len(x)]) // 2, []
    for part in (x[:size, None], x[-size:, None]):
        ratios = rng.standard_normal((size, 100)) / part
        sums.append(np.linalg.lstsq(np.hstack([1 / part, part / part]), ratios)[1])
    return 100 * np.mean(sums[0] / sums[1] > stats.f.isf(0.05, size - 2, size - 2))
