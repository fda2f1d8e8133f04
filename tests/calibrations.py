"""Simulated standards of a calibration."""

import numpy as np
import pandas as pd

DECADES = (4, 20, 100, 500, 2500, 12500)
WITH_BLANK = (0, 2, 5, 10, 20, 40)


def standards(amounts=DECADES, count=4, constant=0.0, proportional=0.1, bend=0.0, seed=0):
    """A line with a constant and a proportional error. The top level loses `bend` of its signal."""
    x = np.repeat(amounts, count).astype(float)
    errors = np.hypot(constant, proportional * x) * np.random.default_rng(seed).normal(size=len(x))
    return pd.DataFrame({"x": x, "y": 5 + 2 * x * (1 - bend * x / x.max()) + errors})
