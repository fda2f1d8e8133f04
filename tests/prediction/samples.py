"""Tables with every kind of column, and the model that a report would store of them."""

import numpy as np
import pandas as pd

import hetreport as hr
from hetreport.api.predictor import Predictor
from hetreport.prediction.building import build_model

QUICK = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}


def table(rows=240, seed=0):
    """The standard deviation of y is proportional to x."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "x": rng.uniform(1, 5, rows),
            "z": rng.uniform(-1, 1, rows),
            "w": rng.uniform(1, 3, rows),
            "count": rng.integers(1, 4, rows),
            "g": rng.choice(["a", "b", "c"], rows),
            "h": rng.choice(["p", "q"], rows),
            "flag": rng.random(rows) < 0.5,
            "firm": np.resize(np.arange(20), rows),
            "t": np.arange(rows),
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 6, rows), "D"),
            "grade": pd.Categorical(
                rng.choice(["lo", "mid", "hi"], rows), ["lo", "mid", "hi"], True
            ),
            "odd name": rng.normal(size=rows),
        }
    )
    frame["band"] = pd.cut(frame.z, [-1, 0, 0.5, 1])
    mean = 30 + 2 * frame.x + frame.z + (frame.g == "b")
    return frame.assign(y=mean + 0.5 * frame.x * rng.normal(size=rows))


def predictor_of(model, fit=None, **options):
    return Predictor(build_model(model.studied, fit, **options).stored)


def fitted(formula, frame, kind="multiplicative", on="x", **declared):
    """The regression, its variance model and their predictor."""
    model = hr.ols(formula, frame, **declared)
    fit = hr.fit_variance(model, kind, on=on)
    return model, fit, predictor_of(model, fit)
