"""Analyses of data whose story is known. Each is computed once in a process."""

from functools import cache

import numpy as np
import pandas as pd

import hetreport as hr
from hetreport.analysis.results import Results
from hetreport.data.tables.bundled import EXAMPLES
from tests.samples import FORMULA, simulated


def _line(rows, seed):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"x": rng.uniform(0, 3, rows), "e": rng.standard_normal(rows)})


def constant(seed=0):
    return FORMULA, simulated(120, seed=seed), {}


def real(seed=0):
    return FORMULA, simulated(200, lambda frame: np.exp(1.2 * frame.x1), seed), {}


def missed_curve(seed=0):
    frame = _line(200, seed)
    return "y ~ x", frame.assign(y=np.exp(1.3 * frame.x) + frame.e), {}


def missed_logarithm(seed=0):
    frame = _line(250, seed)
    return "y ~ x", frame.assign(y=np.exp(frame.x + 0.3 * frame.e)), {}


def outliers(seed=0):
    frame = _line(150, seed).sort_values("x", ignore_index=True)
    frame.loc[[140, 143, 146, 149], "e"] = [9, -8, 10, -9]
    return "y ~ x", frame.assign(y=frame.x + frame.e), {}


def wrong_variance_model(seed=0):
    frame = _line(400, seed)
    deviation = np.sqrt(0.2 + 4 * (frame.x - 1.5) ** 2)
    return "y ~ x", frame.assign(y=frame.x + deviation * frame.e), {"kind": "linear"}


def schools():
    example = EXAMPLES["public_schools"]
    return example.formula, example.path, {"identifier": example.identifier}


@cache
def analysis(story):
    formula, data, settings = story()
    return hr.analyze(formula, data, **settings)


def results(story, /, **changes):
    """Stored results, with values replaced. A key is a path, with __ for the dots."""
    document = analysis(story).to_dict()
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdecimal() else key for key in path.split("__"))
        owner = document
        for key in parents:
            owner = owner[key]
        owner[last] = value
    return Results.model_validate(document)
