"""The same problem with other rows or other errors: subsamples and bootstrap replicates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import InputError, NotApplicable
from hetreport.numerics.arrays import Floats, Integers
from hetreport.regression import Regression
from hetreport.variance.family import Problem

_KEPT = 50  # rows of each level, and at each end of a number's range, that a subsample retains


def in_rows(model: Regression, rows: Integers) -> Regression:
    """The regression refitted to these rows, which may repeat."""
    design = model.design
    encoded = replace(design.encoded, matrix=design.encoded.matrix[rows])
    return Regression(design.subset(rows, encoded))


def with_rows(problem: Problem, rows: Integers) -> Problem:
    """The same for a problem."""
    refitted = with_model(problem, in_rows(problem.model, rows), problem.covariates.take(rows))
    return replace(
        refitted, positions=rows if problem.positions is None else problem.positions[rows]
    )


def without_rows(problem: Problem, positions: Sequence[int]) -> Problem:
    """The problem without these rows. Fitted values stay the whole regression's, as at new rows."""
    if not positions:
        return problem
    total = problem.model.nobs
    if max(positions) >= total:
        raise InputError(
            f"`without` counts the {total:,} rows used from 0, so {max(positions):,} is too high."
        )
    if total - len(positions) < problem.model.projection.width + 2:
        raise NotApplicable("Without those rows, too few are left to fit a variance model.")
    return with_rows(replace(problem, keeps_fitted=True), np.delete(np.arange(total), positions))


def with_errors(problem: Problem, errors: Floats) -> Problem:
    """The regression refitted to its own fit plus these errors, in residual standard deviations."""
    model = problem.model
    response = model.fitted * model.design.root_weights + model.variance**0.5 * errors
    return with_model(problem, model.with_response(response), problem.covariates)


def at_most(problem: Problem, most: int) -> Problem:
    """The problem itself, or a random subsample of about `most` of its rows."""
    rows = sampled_rows(problem, most)
    return problem if rows is None else with_rows(problem, rows)


def sampled_rows(problem: Problem, most: int) -> Integers | None:
    """None stands for all the rows.

    Rare levels and extreme values are retained, so that the model need not guess their variance.
    Choosing rows by their covariates does not bias the variance given the covariates.
    """
    total = problem.model.nobs
    if total <= most:
        return None
    projection = problem.model.projection
    drawn = projection.sampled(most, problem.rng)
    parts = [drawn[:0]]
    for item in problem.covariates:
        if item.kind == "factor":
            shares = _KEPT / np.bincount(item.values.astype(int))[item.values.astype(int)]
            parts.append(np.flatnonzero(problem.rng.random(total) < shares))
        else:
            ends = min(_KEPT, most // 20 + 1)
            parts += [_least(sign * item.values, ends) for sign in (1, -1)]
    return np.union1d(drawn, projection.with_mates(np.concatenate(parts), problem.rng))


def _least(values: Floats, count: int) -> Integers:
    """The positions of the smallest values. Of those that tie, the earliest on every processor."""
    edge = np.partition(values, count - 1)[count - 1]
    slack = 1e-12 * np.ptp(values)
    near = np.flatnonzero(values <= edge + slack)
    return near[np.argsort(values[near] >= edge - slack, kind="stable")[:count]]


def with_model(problem: Problem, model: Regression, covariates: Covariates) -> Problem:
    """The problem for a refit of its regression. Covariates that are fitted values follow it."""
    if model.df_residual < 2 or model.variance < 1e-20 * problem.model.variance:
        raise NotApplicable("The regression fits the resampled rows perfectly.")
    if covariates.are_fitted and not problem.keeps_fitted:
        covariates = model.covariates("fitted")
    return replace(problem, model=model, covariates=covariates, given_squares=None)
