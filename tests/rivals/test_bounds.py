"""The bounds that keep the contest quick and finite."""

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from tests.rivals.helpers import sample_of


def test_a_spread_follows_at_most_four_covariates():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 2, (1500, 7)), columns=list("abcdefg"))
    errors = np.exp((frame * [1, -1, 1, -1, 1, -1, 1]).sum(axis=1)) * rng.normal(size=1500)
    sample = sample_of(hr.ols("y ~ a + b + c + d + e + f + g", frame.assign(y=errors)))
    assert sample.shape(errors.to_numpy())[1] < sample.shape(errors.to_numpy(), most=9)[1]


@pytest.mark.parametrize(("levels", "followed"), [(50, True), (70, False)])
def test_a_factor_with_very_many_levels_is_no_block(levels, followed):
    frame = pd.DataFrame({"g": np.arange(700) % levels})
    model = hr.ols("y ~ C(g)", frame.assign(y=np.random.default_rng(0).normal(size=700)))
    assert (max(block.shape[1] for block in sample_of(model).blocks) > 40) == followed


def test_rows_without_any_error_cannot_make_the_support_endless():
    frame = pd.DataFrame({"g": np.arange(100) % 4 == 0})
    errors = np.where(frame.g, 0, np.random.default_rng(0).normal(size=100))
    shape, _ = sample_of(hr.ols("y ~ g", frame.assign(y=errors))).shape(errors)
    assert 2 < np.ptp(shape) < 6


def test_a_sample_of_a_large_table_holds_its_gross_errors():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.uniform(0, 3, 2000), "y": rng.normal(size=2000)})
    frame.loc[[5, 6, 7], "y"] = [60, -60, 60]
    quick = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}
    results = hr.analyze("y ~ x", frame, thresholds={"comparison_rows": 100}, **quick).to_dict()
    (rows,) = (rival for rival in results["contest"] if rival["name"] == "rows")
    assert rows["support"] > 5
