import numpy as np
from scipy import linalg

import hetreport as hr
from hetreport.diagnostics.battery.residuals import blus_of
from tests.samples import dense


def test_blus_is_theils_formula_and_works_with_dummies(cps):
    blus, (design, maker) = blus_of(cps), dense(cps)
    assert np.linalg.matrix_rank(design[blus.omitted]) == design.shape[1]
    values, vectors = linalg.eigh(maker[np.ix_(blus.kept, blus.kept)])
    expected = (vectors / np.sqrt(values)) @ vectors.T @ cps.residuals[blus.kept]
    np.testing.assert_allclose(hr.blus_residuals(cps).dropna(), expected, atol=1e-8)


def test_blus_residuals_are_uncorrelated_with_equal_variance(schools):
    blus = blus_of(schools)
    transform = blus(dense(schools)[1])[blus.kept]
    np.testing.assert_allclose(transform @ transform.T, np.eye(schools.df_residual), atol=1e-10)
