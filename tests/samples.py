"""Data for the tests: the bundled real sets, and simulated ones with a known variance."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hetreport.data.tables.bundled import EXAMPLES
from hetreport.regression import Regression

FORMULA = "y ~ x1 + x2 + group"


def example(name):
    return pd.read_csv(EXAMPLES[name].path)


def simulated(rows=100, variance=lambda frame: 1.0, seed=0):
    """y, two U(0, 3) covariates and a three-level factor, with normal errors."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.uniform(0, 3, (rows, 2)), columns=["x1", "x2"])
    frame["group"] = rng.permutation(np.resize(["a", "b", "c"], rows))
    mean = 1 + frame.x1 - 0.5 * frame.x2 + (frame.group == "b")
    return frame.assign(y=mean + np.sqrt(variance(frame)) * rng.standard_normal(rows))


def with_response(model, response):
    """The same design for another response, which spares a simulation the formula's encoding."""
    return Regression(replace(model.design, response=np.asarray(response)))


def dense(model):
    """X and the n×n residual maker, as a textbook writes them (times √w if there are weights)."""
    design = model.design.encoded.matrix[:, model.basis.kept]
    if model.design.weights is not None:
        design = design * np.sqrt(model.design.weights)[:, None]
    return design, np.eye(len(design)) - design @ np.linalg.pinv(design)


def contents(folder):
    """Everything in a folder, hidden files and empty folders too."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }
