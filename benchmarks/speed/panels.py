"""Panels with absorbed effects, beside the same rows without firms and beside pyfixest."""

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.speed.measuring import Ratio, apart, sample, seconds

_YEARS = 10
_POOLED = "y ~ x0 + x1 + x2"
_ABSORBED = f"{_POOLED} | firm"


def panel(firms: int) -> pd.DataFrame:
    """Ten rows of each firm, which has a level of its own."""
    _, frame = sample(firms * _YEARS, 3)
    frame["firm"] = np.repeat(range(firms), _YEARS)
    frame["y"] += np.random.default_rng(2).standard_normal(firms)[frame["firm"]]
    return frame


def time_panel(firms: str) -> float:
    frame = panel(int(firms))
    return seconds(lambda: hr.analyze(_ABSORBED, frame, cluster="firm"))


def _compared(firms: int) -> list[Ratio]:
    import pyfixest

    def our_fit() -> pd.Series:
        return hr.coefficients(hr.ols(_ABSORBED, frame, cluster="firm"), "CR1")["estimate"]

    def their_fit() -> pd.Series:
        return pyfixest.feols(_ABSORBED, frame, vcov={"CRV1": "firm"}).tidy()["Estimate"]

    frame, slopes = panel(firms), ["x0", "x1", "x2"]
    np.testing.assert_allclose(our_fit()[slopes], their_fit()[slopes], 1e-6)  # and both are warm
    absorbed = seconds(lambda: hr.analyze(_ABSORBED, frame, cluster="firm"), 3)
    pooled = seconds(lambda: hr.analyze(_POOLED, frame.drop(columns="firm")), 3)
    ours, theirs = seconds(our_fit, 7), seconds(their_fit, 7)
    return [
        Ratio(f"`analyze`, {firms:,} firms", absorbed, "the same rows without firms", pooled, 3),
        Ratio(f"The fit with CR1 errors, {firms:,} firms", ours, "pyfixest, warm", theirs, 2),
    ]


def panels() -> list[Ratio]:
    ratios = [*_compared(1_000), *_compared(20_000)]
    elapsed, peak = apart(time_panel, 100_000)
    return [*ratios, Ratio.of_memory(f"`analyze`, 100,000 firms ({elapsed:.0f} s)", peak)]
