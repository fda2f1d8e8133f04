import cvxpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from hetreport.errors import NotApplicable
from hetreport.numerics import constrained
from hetreport.numerics.constrained import ConstrainedLeastSquares


def program(rows=300, seed=0):
    """A cubic that dips well below the bound of −1, so that constraints bind."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, rows)
    return np.vander(x, 4), 4 * x**2 - 3 + rng.standard_normal(rows)


def stated_plainly(design, target, penalty=lambda x: 0):
    x = cvxpy.Variable(design.shape[1])
    loss = cvxpy.sum_squares(design @ x - target) + penalty(x)
    cvxpy.Problem(cvxpy.Minimize(loss), [design @ x >= -1]).solve(solver=cvxpy.CLARABEL)
    return x.value


@pytest.mark.parametrize("solver", ["auto", "cvxpy"])
@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
@pytest.mark.parametrize("columns", ["plain", "scaled", "collinear", "duplicated"])
def test_agrees_with_cvxpy_however_the_problem_is_scaled(solver, unit, columns):
    design, target = program()
    expected = design @ stated_plainly(design, target)
    mixing = {
        "plain": np.eye(4),
        "scaled": np.diag([1e-8, 1, 1e8, 1]),
        "collinear": 1 + 1e-4 * np.eye(4),
        "duplicated": np.eye(4)[:, [0, 1, 2, 3, 3]],
    }
    design = design @ mixing[columns]
    found = design @ ConstrainedLeastSquares(design, design, -unit, solver).solve(target * unit)
    assert expected.min() == pytest.approx(-1, abs=1e-5)
    assert_allclose(found / unit, expected, atol=1e-3)


def test_penalties_agree_with_cvxpy():
    design, target = program()
    weights = np.array([60.0, 60, 60, 0])
    ridge = ConstrainedLeastSquares(design, design, -1, "auto", np.diag(weights**0.5)).solve(target)
    assert_allclose(ridge, stated_plainly(design, target, lambda x: weights @ x**2), atol=1e-4)
    lasso = ConstrainedLeastSquares(design, design, -1, "auto").solve(target, weights)
    expected = stated_plainly(design, target, lambda x: weights @ cvxpy.abs(x))
    assert_allclose(lasso, expected, atol=1e-4)
    assert np.abs(lasso).min() < 1e-7


@pytest.mark.parametrize("answer", [None, np.full(4, np.nan), np.full(4, -9.0)])
def test_other_solvers_take_over_from_a_failed_or_infeasible_answer(monkeypatch, answer):
    design, target = program()
    solver = ConstrainedLeastSquares(design, design, -1, "auto")
    expected = solver.solve(target)
    monkeypatch.setattr(constrained, "_by_daqp", lambda *_: answer)
    assert_allclose(solver.solve(target), expected, atol=1e-4)
    monkeypatch.setattr(constrained, "_by_nnls", lambda *_: answer)
    assert_allclose(solver.solve(target), expected, atol=1e-4)


def test_contradictory_constraints_are_reported():
    solver = ConstrainedLeastSquares(np.ones((3, 1)), np.array([[1.0], [-1.0]]), 1, "auto")
    with pytest.raises(NotApplicable, match="no solution"):
        solver.solve(np.ones(3))


@pytest.mark.parametrize("seed", range(5))
def test_a_direction_that_the_data_leave_open_needs_no_cvxpy(monkeypatch, seed):
    """In matched pairs the residuals show only the sum of a pair's two variances."""
    rng = np.random.default_rng(seed)
    basis = np.column_stack([np.repeat(np.eye(20), 2, axis=0), rng.uniform(0, 3, 40)])
    design = np.kron(np.eye(20), np.full((2, 2), 0.25)) @ basis
    target = np.repeat(rng.chisquare(1, 20) - 1, 2) / 2 - 0.1
    x = cvxpy.Variable(21)
    best = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(design @ x - target)), [basis @ x >= -1])
    best.solve(solver=cvxpy.CLARABEL)
    forced = ConstrainedLeastSquares(design, basis, -1, "cvxpy").solve(target)
    assert (basis @ forced).min() > -1 - 1e-4
    monkeypatch.delattr(constrained, "_by_cvxpy")
    found = ConstrainedLeastSquares(design, basis, -1, "auto").solve(target)
    assert (basis @ found).min() > -1 - 1e-6
    assert np.sum((design @ found - target) ** 2) == pytest.approx(best.value, abs=1e-6)


def test_the_bound_holds_where_only_the_ridge_settles_a_parameter():
    """Clusters inside a held-out firm barely touch the other rows. daqp < 0.10.2 fails here."""
    for seed in range(600):
        rng = np.random.default_rng(seed)
        design = rng.random((60, 12)) * (rng.random((60, 12)) < 0.2)
        design[:, 6:] = 1e-3 * rng.random((60, 3)) @ rng.random((3, 6))
        target = rng.chisquare(1, 60) * rng.lognormal(size=60) - 1
        found = ConstrainedLeastSquares(design, np.eye(12), -0.97, "auto").solve(target)
        assert found.min() > -0.97 - 1e-6, seed
