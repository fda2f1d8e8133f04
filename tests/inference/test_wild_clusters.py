from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from tests.inference.dense import Dense, panel

SIX_POINTS = [sign * size**0.5 for sign in (1, -1) for size in (0.5, 1, 1.5)]


def enumerated_pvalue(model, firm, null, points):
    """Refit every possible replicate of the model whose slope is `null`."""
    dense = Dense(model)
    rest, slope = dense.x[:, [0, 2]], dense.weights[:, 1]
    shifted = dense.y - null * dense.x[:, 1]
    restricted = shifted - rest @ np.linalg.lstsq(rest, shifted)[0]
    flips = np.array(list(product(points, repeat=firm.max() + 1)))[:, firm]
    responses = np.vstack([shifted, shifted - restricted + flips * restricted])
    scores = responses @ dense.maker @ dense.adjustment(firm, 0.5) * slope
    squares = (responses @ slope) ** 2 / np.square(scores @ np.eye(firm.max() + 1)[firm]).sum(1)
    return np.mean(squares[1:] >= squares[0] * (1 - 1e-9))


@pytest.mark.parametrize(
    ("sizes", "points"), [([4, 9, 6, 14, 7], SIX_POINTS), ([3, 8] * 6, [1, -1])]
)
def test_the_bootstrap_agrees_with_refitting_every_replicate(sizes, points):
    data = panel(sizes, seed=3)
    model, firm = hr.ols("y ~ x + z", data, cluster="firm"), data["firm"].to_numpy()
    row = hr.wild_bootstrap(model, replicates=19_999, level=0.8).loc["x"]
    found = [enumerated_pvalue(model, firm, null, points) for null in (0, row.lower, row.upper)]
    assert_allclose(found, [row.pvalue, 0.2, 0.2], atol=0.012)


@pytest.mark.parametrize("declared", [{"cluster": ["firm", "year"]}, {"time": "year"}])
def test_it_stands_beside_the_recommended_errors_in_any_order_of_the_rows(declared):
    data = panel([40] * 7)
    model, other = (hr.ols("y ~ x", rows, **declared) for rows in (data, data[::-1]))
    table = hr.wild_bootstrap(model)
    assert_allclose(table["std_error"], hr.coefficients(model)["std_error"])
    assert_allclose(hr.coefficients(other, "wild").drop(columns="df"), table, rtol=1e-6)
    assert not np.allclose(table["lower"], hr.coefficients(model)["lower"])


def test_an_estimate_of_exactly_zero_has_the_pvalue_one():
    firm = np.repeat(np.arange(16), 2)
    data = {"firm": firm, "x": np.tile([0.1, 0.7], 16), "y": np.tile([0.3, 0.9, 0.9, 0.3], 8)}
    assert hr.wild_bootstrap(hr.ols("y ~ x", data, cluster="firm")).loc["x", "pvalue"] == 1


def test_its_size_is_the_number_of_clusters():
    model = hr.ols("y ~ x", panel([9] * 20), cluster="firm")
    assert hr.wild_bootstrap(model, bootstrap_rows=20).attrs["replicates"] == 999
    limit = hr.coefficients(model, "wild", bootstrap_rows=19)
    assert limit.attrs["replicates"] == 0
    assert_allclose(limit, hr.coefficients(model))
    with pytest.raises(hr.InputError, match="double bootstrap needs independent rows"):
        hr.wild_bootstrap(model, inner_replicates=99)
