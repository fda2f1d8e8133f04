import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.sparse.linalg import aslinearoperator

from hetreport import NotApplicable
from hetreport.numerics.basis import with_intercept
from hetreport.numerics.loglinear import LogLinear
from hetreport.numerics.scoring import VarianceFunction


def sample(slope=1.0, columns=1):
    rng = np.random.default_rng(0)
    basis = with_intercept(rng.standard_normal((200, 2)))
    return basis, np.exp(slope * basis[:, 1:2]) * rng.chisquare(1, (200, columns))


def test_every_column_matches_the_gamma_model_of_statsmodels():
    basis, values = sample(columns=3)
    found = LogLinear(basis, np.zeros(3)).fit_columns(values, None, 1e-14)
    family = sm.families.Gamma(sm.families.links.Log())
    for column, coefficients in zip(values.T, found.T, strict=True):
        assert_allclose(
            coefficients, sm.GLM(column, basis, family).fit(tol=1e-13).params, atol=1e-6
        )


@pytest.mark.parametrize("start", [None, np.array([3.0, -2.0, 1.0])])
def test_the_penalised_score_vanishes_for_a_steep_mean_and_a_bad_start(start):
    (basis, values), penalty = sample(slope=6), np.array([0, 5.0, 50.0])
    found = LogLinear(basis, penalty).fit(values[:, 0], start)
    score = basis.T @ (values[:, 0] * np.exp(-basis @ found) - 1)
    assert_allclose(score, penalty * found, atol=1e-4)


def test_single_scoring_steps_lead_to_the_same_solution():
    basis, values = sample()
    penalty = np.array([0, 5.0, 50.0])
    function = VarianceFunction(basis, np.diag(penalty))
    parameters = function.constant(1.0)
    for _ in range(50):
        parameters = function.step(parameters, values[:, 0], np.ones(200)).parameters
    assert_allclose(parameters, LogLinear(basis, penalty).fit(values[:, 0]), atol=1e-6)


def test_an_operator_fits_as_its_matrix_does():
    basis, values = sample()
    lazy = LogLinear(aslinearoperator(basis), np.zeros(3), basis.T @ basis)
    assert_allclose(lazy.fit(values[:, 0]), LogLinear(basis, np.zeros(3)).fit(values[:, 0]))


def test_a_heavy_penalty_leaves_the_intercepts_degree_of_freedom():
    basis, _ = sample()
    assert LogLinear(basis, np.zeros(3)).effective_df == pytest.approx(3)
    assert LogLinear(basis, np.array([0, 1e10, 1e10])).effective_df == pytest.approx(1)


def test_failure_to_converge_is_reported(monkeypatch):
    basis, values = sample(slope=6)
    monkeypatch.setattr("hetreport.numerics.loglinear._MOST_STEPS", 2)
    with pytest.raises(NotApplicable, match="did not converge"):
        LogLinear(basis, np.zeros(3)).fit(values[:, 0])


def test_students_tails_give_the_maximum_of_students_likelihood():
    basis, _ = sample()
    errors = np.exp(basis[:, 1] / 2) * np.random.default_rng(1).standard_t(3, len(basis))

    def loss(coefficients):
        return -stats.t.logpdf(errors, 3, scale=np.exp(basis @ coefficients / 2)).sum()

    found = LogLinear(basis, np.zeros(3), tail_df=3).fit(errors**2)
    assert_allclose(found, optimize.minimize(loss, np.zeros(3)).x, atol=1e-4)
