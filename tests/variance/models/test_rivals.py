"""The feasible weights that Farrar's thesis compares with, and its other weightings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import distance

import hetreport as hr
from hetreport.numerics.scaling import standardise
from tests.samples import FORMULA, dense, simulated


@pytest.fixture(scope="module")
def data():
    return simulated(150, lambda frame: 3 + 2 * frame.x1)


@pytest.fixture(scope="module")
def model(data):
    return hr.ols(FORMULA, data)


@pytest.mark.parametrize("kind", ["log_squares", "romano_wolf"])
def test_log_squares_are_regressed_as_in_the_textbook(model, kind):
    design, squares = dense(model)[0].copy(), model.residuals**2
    if kind == "romano_wolf":
        design[:, 1:3] = np.log(design[:, 1:3])
        squares = np.maximum(squares, 0.01 * model.variance)
    expected = np.exp(design @ np.linalg.lstsq(design, np.log(squares))[0])
    fit = hr.fit_variance(model, kind)
    assert_allclose(fit.variances, expected * fit.details["scale"])
    assert np.mean(model.corrected**2 / fit.variances) == pytest.approx(1)


def test_romano_and_wolf_cannot_predict_at_zero(model, data):
    with pytest.raises(hr.NotApplicable, match="x1 is 0"):
        hr.fit_variance(model, "romano_wolf").predict(data.assign(x1=0.0))


def test_neighbours_are_averaged_and_ties_all_count(model, data):
    points, squares = standardise(data[["x1", "x2"]].to_numpy()), model.corrected**2
    nearest = distance.cdist(points, points).argsort(axis=1)[:, :20]
    fit = hr.fit_variance(model, "neighbours", on=["x1", "x2"], neighbours=20)
    assert_allclose(fit.variances, squares[nearest].mean(axis=1))
    by_level = hr.fit_variance(model, "neighbours", on="group", neighbours=5)
    assert_allclose(by_level.variances, data.assign(u=squares).groupby("group").u.transform("mean"))


def test_support_vectors_agree_with_scikit_learn(model, data):
    from sklearn.svm import SVR

    points, logs = standardise(data[["x1", "x2"]].to_numpy()), np.log(model.residuals**2)
    machine = SVR(gamma=0.5, tol=1e-6).fit(points, (logs - logs.mean()) / logs.std())
    expected = np.exp(logs.mean() + logs.std() * machine.predict(points))
    fit = hr.fit_variance(model, "svr", on=["x1", "x2"])
    assert_allclose(fit.variances, expected * fit.details["scale"], rtol=1e-3)


def test_without_scikit_learn_the_extra_is_named(model, monkeypatch):
    monkeypatch.setattr("hetreport.variance.options.find_spec", lambda name: None)
    with pytest.raises(hr.InputError, match=r"hetreport\[svr\]"):
        hr.fit_variance(model, "svr")


@pytest.mark.parametrize("way", ["homoskedastic", "leverage", "x1"])
def test_the_weighted_alvms_agree_with_the_dense_formulas(model, way):
    design, maker = dense(model)
    basis = design[:, :2]
    weights = {
        "homoskedastic": np.linalg.inv(maker**2),
        "leverage": np.diag(np.diag(maker) ** -2),
        "x1": np.diag(np.linalg.pinv(design)[1] ** 2),
    }[way]
    left = (maker**2 @ basis).T @ weights
    expected = basis @ np.linalg.solve(left @ maker**2 @ basis, left @ model.residuals**2)
    options = {"coefficient": way} if way == "x1" else {"generalised": way}
    fit = hr.fit_variance(model, "linear", on="x1", **options)
    assert_allclose(fit.variances, expected, rtol=1e-6)
    limits = fit.intervals(replicates=39, method="percentile")
    assert (limits.lower < limits.upper).all()
