"""Single methods, beside their dense textbook forms."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import hetreport as hr
from benchmarks import dense
from benchmarks.common import show
from benchmarks.speed.measuring import Ratio, sample, seconds


def check_agreement(ours: Callable[..., Any], baseline: Callable[..., Any]) -> None:
    """A baseline counts only if it gives our answer. The textbook's variances have no floor."""
    model = hr.ols(*sample(100, 3))  # few enough rows for a p-value that Imhof's integral resolves
    response, design, _ = (part.to_numpy() for part in model.arrays())
    np.testing.assert_allclose(ours(model, floor=0), baseline(design, response), 1e-6, 1e-8)


def methods() -> list[Ratio]:
    """Ours start from a fitted model."""
    jobs: dict[str, tuple[int, Callable[..., object], Callable[..., object]]] = {
        "Evans-King GLS, exact p-value": (
            2_000,
            lambda model, **_: (
                hr.run_test("evans_king_gls", model, by="x0", alternative="increasing").pvalue
            ),
            dense.evans_king,
        ),
        "Clustering ALVM, SWD elbow": (
            1_000,
            lambda model, **options: hr.fit_variance(model, "cluster", **options).variances,
            dense.clustering_alvm,
        ),
        "Linear ALVM, 1,000 pairs replicates": (
            1_000,
            lambda model, **options: hr.fit_variance(model, "linear", **options).intervals(
                replicates=1_000, method="percentile", resampling="pairs"
            ),
            lambda x, y: dense.pairs_intervals(x, y, 1_000),
        ),
        "Linear ALVM": (
            5_000,
            lambda model, **options: hr.fit_variance(model, "linear", **options).variances,
            lambda x, y: x @ dense.alvm(x, y, x),
        ),
    }

    def measured(
        rows: int, ours: Callable[..., object], baseline: Callable[..., object]
    ) -> list[object]:
        check_agreement(ours, baseline)
        formula, frame = sample(rows, 3)
        models = [hr.ols(formula, frame) for _ in range(7)]
        response, design, _ = (part.to_numpy() for part in models[0].arrays())
        fast = seconds(lambda: ours(models.pop()), 7)
        with threadpool_limits(1):  # contending threads would slow its bootstrap, and flatter us
            slow = seconds(lambda: baseline(design, response))
        return [f"{rows:,}", 1e3 * fast, 1e3 * slow, f"{slow / fast:,.0f}"]

    columns = ["Rows", "Ours, ms", "Dense baseline, ms", "Ratio"]
    table = pd.DataFrame(
        [measured(*job) for job in jobs.values()], pd.Index(jobs, name="Job"), columns
    )
    show("Single methods, three covariates", table)
    return []
