"""A table and a model that are just inside the stated limits."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.speed.measuring import Ratio, apart, sample, seconds

_MODEL_ROWS, _MODEL_COLUMNS = 5_000, 2_000


def wide_table() -> list[Ratio]:
    _, frame = sample(30, 19_999)
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "wide.csv"), index=False)
        read = hr.read  # so that its import is not timed
        ours, theirs = seconds(lambda: read(path), 3), seconds(lambda: pd.read_csv(path), 3)
    return [Ratio("Reading 30 rows × 20,000 columns", ours, "pandas", theirs, 5)]


def time_wide_model() -> float:
    _, frame = sample(_MODEL_ROWS, _MODEL_COLUMNS - 1)
    return seconds(lambda: hr.analyze(data=frame, response="y"))


def wide_model() -> list[Ratio]:
    ours, peak = apart(time_wide_model)
    design = np.random.default_rng(1).standard_normal((_MODEL_ROWS, _MODEL_COLUMNS))
    theirs = seconds(lambda: np.linalg.qr(design))
    job = f"`analyze`, {_MODEL_ROWS:,} × {_MODEL_COLUMNS:,} ({peak / 1e3:.1f} GB)"
    return [Ratio(job, ours, "numpy's QR of such a matrix", theirs)]
