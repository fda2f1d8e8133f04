import numpy as np
import pytest
from numpy.testing import assert_allclose

from hetreport.numerics.basis import factorise, with_intercept
from hetreport.numerics.scaling import Whitening, centred_basis, standardise, varies


def columns(rows=40, count=4):
    return np.random.default_rng(0).standard_normal((rows, count))


@pytest.mark.parametrize("rows", [5, 40_000])
def test_factors_multiply_back_and_solve_least_squares(rows):
    matrix, target = np.hsplit(columns(rows, 5), [4])
    before = matrix.copy()
    basis = factorise(matrix)
    assert_allclose(basis.q @ basis.r, matrix, atol=1e-12)
    assert_allclose(basis.q.T @ basis.q, np.eye(4), atol=1e-12)
    assert_allclose(basis.solve(target), np.linalg.lstsq(matrix, target)[0])
    assert np.array_equal(matrix, before)


@pytest.mark.parametrize("units", [1, [1e-8, 1, 1e8, 1, 1e-8, 1e8]])
def test_later_redundant_columns_are_left_out_in_any_units(units):
    a, b, c, _ = columns().T
    matrix = np.column_stack([a, 2 * a, b, 0 * a, a - b, c]) * units
    basis = factorise(matrix)
    assert basis.kept.tolist() == [0, 2, 5]
    assert_allclose(basis.q @ basis.r, matrix[:, basis.kept], rtol=1e-9)


def test_rank_of_wide_empty_and_ill_conditioned_matrices():
    assert factorise(columns(3, 6)).kept.tolist() == [0, 1, 2]
    assert factorise(np.empty((5, 0))).rank == 0
    assert factorise(np.vander(np.arange(1990.0, 2020.0), 4, increasing=True)).rank == 4


def test_rounding_error_is_not_variation():
    matrix = np.array([[0.3, 0, 1e-20, 1e9, -0.3], [0.1 + 0.2, 0, 2e-20, 1e9 + 1, -0.1 - 0.2]])
    assert varies(matrix).tolist() == [False, False, True, True, False]
    assert_allclose(standardise(matrix), [[0, 0, -1, -1, 0], [0, 0, 1, 1, 0]])


def test_a_full_set_of_dummies_adds_one_less_than_their_number_to_an_intercept():
    assert centred_basis(with_intercept(np.eye(3)[np.arange(12) % 3])).rank == 2


def test_whitening_decorrelates_and_carries_over_to_other_rows():
    matrix = columns(count=3) @ np.array([[1, 1, 2, 0], [0, 1, 1, 0], [0, 0, 0, 1e6]]) + 5
    whitening = Whitening.of(matrix)
    assert_allclose(np.cov(whitening(matrix).T, bias=True), np.eye(3), atol=1e-10)
    assert_allclose(whitening(matrix[:2]), whitening(matrix)[:2])


def test_redundant_columns_are_found_across_many_columns():
    matrix = np.random.default_rng(0).normal(size=(170, 200))
    matrix[:, 3] = matrix[:, 0] - matrix[:, 2]
    matrix[:, 70] = matrix[:, 1] + 1e-7 * matrix[:, 70]  # nearly redundant, and so kept
    matrix[:, 140] = matrix[:, 70] + matrix[:, 139]
    assert factorise(matrix).kept.tolist() == sorted(set(range(172)) - {3, 140})
