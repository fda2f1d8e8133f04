"""Selecting the covariates of a variance model (§3.3.3 of Farrar's thesis).

A factor, or a variable with all its powers, is in or out as a whole.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from hetreport.data.covariates.additive import spans
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.basis import with_intercept
from hetreport.numerics.constrained import ConstrainedLeastSquares
from hetreport.numerics.scaling import Scaling, centred_basis
from hetreport.numerics.tails import chi_squared_pvalue
from hetreport.variance.family import Problem
from hetreport.variance.models.alvm import AlvmFamily, Solving
from hetreport.variance.models.tuning import compressed, first_best, qgcv, tune_strength
from hetreport.variance.terms import plain_terms

# Leaving out a covariate that matters costs more than keeping one that does not.
ALPHA = 0.1
MOST_EXHAUSTIVE = 12

Subset = tuple[int, ...]


def association_pvalue(problem: Problem, columns: Floats) -> float:
    """Koenker's nR² test that the mean of u = e²/(1 − h) does not depend on these columns."""
    rows = problem.free
    basis = centred_basis(columns[rows])
    centred = problem.squares[rows] - problem.squares[rows].mean()
    if not basis.rank or centred @ centred < 1e-20 * len(centred):
        return 1.0
    explained = np.sum((centred @ basis.q) ** 2) / (centred @ centred)
    return float(chi_squared_pvalue(basis.rank, len(centred) * explained))


def _by_tests(problem: Problem) -> Subset:
    pvalues = [association_pvalue(problem, item.columns) for item in problem.covariates]
    return tuple(index for index, pvalue in enumerate(pvalues) if pvalue < ALPHA)


def _exhaustive(problem: Problem) -> Subset:
    count = len(problem.covariates)
    if count > MOST_EXHAUSTIVE:
        raise NotApplicable(
            f"There are too many subsets of {count} covariates to try. Use select='greedy'."
        )
    subsets = [subset for size in range(count + 1) for subset in combinations(range(count), size)]
    return subsets[first_best(np.array(list(map(_subset_loss(problem), subsets))))]


def _greedy(problem: Problem) -> Subset:
    loss = _subset_loss(problem)
    count = len(problem.covariates)
    chosen: Subset = ()
    while True:
        rivals = [chosen, *((*chosen, index) for index in range(count) if index not in chosen)]
        best = first_best(np.array(list(map(loss, rivals))))
        if not best:
            return chosen
        chosen = rivals[best]


def _by_shrinkage(problem: Problem) -> Subset:
    alvm, columns = _full_model(problem)
    tune_strength(alvm, np.eye(alvm.matrix.shape[1])[1:], None, "cv", lasso=True)
    parameters = alvm.fit(problem.free)
    return tuple(index for index, span in enumerate(columns) if parameters[span].any())


def _subset_loss(problem: Problem) -> Callable[[Subset], float]:
    """The QGCV loss of the linear ALVM in some of the covariates."""
    alvm, columns = _full_model(problem)
    design, target = compressed(alvm.equations.design, alvm.equations.target)
    rows = int(problem.free.sum())

    def loss(subset: Subset) -> float:
        kept = np.concatenate([[0], *(columns[index] for index in subset)])
        part = design[:, kept]
        program = ConstrainedLeastSquares(part, alvm.matrix[:, kept], problem.floor - 1, "auto")
        return qgcv((part, target), program.solve(target), program.effective_df, rows)

    return loss


def _full_model(problem: Problem) -> tuple[AlvmFamily, list[np.ndarray]]:
    """The linear ALVM in a basis that keeps the covariates apart, and the columns of each."""
    scaling = Scaling.of(problem.covariates.matrix)
    alvm = AlvmFamily(
        problem, lambda at: with_intercept(scaling(at.matrix)), plain_terms, Solving()
    )
    return alvm, [span + 1 for span in spans([item.columns for item in problem.covariates])]


SELECTIONS = {
    "tests": _by_tests,
    "exhaustive": _exhaustive,
    "greedy": _greedy,
    "shrinkage": _by_shrinkage,
}


def selected_names(problem: Problem, select: str) -> list[str]:
    return [problem.covariates.names[index] for index in sorted(SELECTIONS[select](problem))]
