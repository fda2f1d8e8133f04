"""The two stand-ins that the adequacy test uses: for a variance model, and for an unknown mean."""

from dataclasses import replace

import numpy as np

from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.basis import with_intercept
from hetreport.numerics.scaling import standardise
from hetreport.numerics.splines import NaturalSpline
from hetreport.regression import Regression
from hetreport.variance.family import Family, Problem
from hetreport.variance.models.likelihood_base import Likelihood

_MOST_PARAMETERS = 600
_STEP = 1e-6


def tangent_basis(
    problem: Problem, family: Family, parameters: Floats, rows: Integers
) -> Floats | None:
    """An intercept and orthogonal columns of variance 1 that span the derivatives of log ω.

    None if the family has so many parameters that only its penalty or smoothing holds them.
    """
    if isinstance(family, Likelihood):
        tangent = standardise(family.tangent(parameters)[rows])
    elif len(parameters) > min(_MOST_PARAMETERS, len(rows) / 3):
        return None
    else:
        # Evaluating a family anew costs more for each row than reading its own rows.
        at = problem.covariates.take(rows) if problem.model.nobs > 5 * len(rows) else None

        def logs(values: Floats) -> Floats:
            return np.log(family.variances(values, at)[rows if at is None else slice(None)])

        centre = logs(parameters)
        steps = np.diag(_STEP * np.maximum(np.abs(parameters), 1))
        tangent = np.column_stack([logs(parameters + step) - centre for step in steps]) / _STEP
        # A variance next to zero has a huge derivative, which would drown the others.
        tangent /= np.maximum(np.abs(tangent).max(axis=0), 1)
    tangent = tangent - tangent.mean(axis=0)
    values, vectors = np.linalg.eigh(tangent.T @ tangent / len(rows))
    kept = values > 1e-9
    return with_intercept(tangent @ (vectors[:, kept] / np.sqrt(values[kept])))


def with_smooth_mean(model: Regression) -> Regression:
    """The regression with a natural spline in each numeric covariate added to its columns."""
    curves = model.covariates().curves
    if not curves:
        return model
    df = min(round(1.5 * model.nobs**0.25), 12, model.df_residual // (3 * len(curves)) + 1)
    if df < 2:
        raise NotApplicable("There are too few rows to estimate a curve in each covariate.")
    splines = [standardise(NaturalSpline.of(item.values, df)(item.values)) for item in curves]
    added = with_intercept(np.hstack(splines))
    encoded = model.design.encoded
    names = [*encoded.names, *(f"smooth mean {index}" for index in range(added.shape[1]))]
    widened = replace(encoded, matrix=np.hstack([encoded.matrix, added]), names=tuple(names))
    return Regression(replace(model.design, encoded=widened))
