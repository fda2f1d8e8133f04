"""Analyses of data whose story is known. Each is computed once in a process."""

from copy import deepcopy
from functools import cache

import numpy as np
import pandas as pd

import hetreport as hr
from hetreport.analysis.results import Results
from hetreport.data.tables.bundled import EXAMPLES
from tests.calibrations import WITH_BLANK, standards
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


def calibration(seed=0):
    return "y ~ x", standards(seed=seed), {"replicates": 99}


def noisy_blanks(seed=0):
    return "y ~ x", standards(WITH_BLANK, 5, constant=0.2, seed=seed), {"replicates": 99}


def weighted_calibration(seed=0):
    """The weights are far too steep for a scatter that is even."""
    frame = standards(WITH_BLANK[1:], 6, constant=0.5, proportional=0, seed=seed)
    return "y ~ x", frame, {"weights": "1/x^3", "replicates": 99}


def experiment(seed=0):
    frame = _line(40, seed).assign(x=np.repeat(range(4), 10), lot=np.tile(["a", "b"], 20))
    return "y ~ x + lot", frame.assign(y=frame.x + 2**frame.x * frame.e), {"replicates": 99}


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
        owner[last] = deepcopy(value)
    return Results.model_validate(document)
