import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hetreport as hr
from hetreport.inference.hausman import any_shift, weighting_shifts


def fits(seed, bend=0.0, shared=0.0, **settings):
    rng = np.random.default_rng(seed)
    firm = np.arange(200) // 5
    frame = pd.DataFrame(
        {"x": rng.uniform(0, 3, 40)[firm], "z": rng.normal(size=200), "firm": firm}
    )
    errors = rng.normal(size=200) + shared * rng.normal(size=40)[firm]
    frame["y"] = frame.x + bend * frame.x**2 + (0.3 + frame.x) * errors
    model = hr.ols("y ~ x + z", frame, **settings)
    return model, model.reweighted(1 / (0.3 + frame.x.to_numpy()) ** 2)


def pvalues(**options):
    return np.array([any_shift(weighting_shifts(*fits(s, **options), ["x"])) for s in range(100)])


def test_against_the_dense_formula():
    ordinary, weighted = fits(0)
    y, x, _ = (np.asarray(part) for part in ordinary.arrays())
    estimates, influences = [], []
    for weights in (np.ones(200), weighted.design.weights):
        estimator = np.linalg.solve(x.T * weights @ x, x.T * weights)
        hat = x @ estimator
        estimates.append(estimator[1] @ y)
        influences.append(estimator[1] * (y - hat @ y) / np.sqrt(1 - np.diag(hat)))
    ratio = (estimates[1] - estimates[0]) / np.linalg.norm(influences[1] - influences[0])
    found = weighting_shifts(ordinary, weighted, ["x", "z"])
    assert found["x"] == pytest.approx(2 * stats.t.sf(abs(ratio), 197))
    assert any_shift(found) == pytest.approx(1 - (1 - found.min()) ** 2)


def test_it_holds_its_level_and_finds_a_slope_that_differs():
    assert 0.1 <= np.mean(pvalues() <= 0.2) <= 0.3
    assert np.mean(pvalues(bend=0.6) <= 0.05) > 0.7


def test_it_sums_by_cluster():
    assert np.mean(pvalues(shared=2) <= 0.05) > 0.2
    assert np.mean(pvalues(shared=2, cluster="firm") <= 0.05) <= 0.1


def test_group_means_do_not_move():
    frame = pd.DataFrame({"g": list("ab") * 10, "y": np.random.default_rng(0).normal(size=20)})
    model = hr.ols("y ~ g", frame)
    assert weighting_shifts(model, model.reweighted(np.tile([1, 9.0], 10)), ["g[T.b]"]).empty
