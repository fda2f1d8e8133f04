"""Tuning an ALVM by the squared error with which it predicts squared residuals (§3.3.2)."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Mask
from hetreport.variance.family import Problem, folds
from hetreport.variance.models.alvm import AlvmFamily, Penalty

CRITERIA = ("cv", "cv_test_fold", "qgcv")

# Strengths per row, strongest first so that a tie goes to the simpler model.
_RIDGE_GRID = np.logspace(3, -5, 17)
_LASSO_GRID = np.logspace(1, -3, 9)


def tune_strength(
    alvm: AlvmFamily, matrix: Floats, strength: float | None, tuning: str, lasso: bool = False
) -> AlvmFamily:
    """Give the model this penalty, at the given strength or else the best one."""
    if strength is None:
        grid = alvm.problem.model.nobs * (_LASSO_GRID if lasso else _RIDGE_GRID)
        penalties = [Penalty(matrix, value, lasso) for value in grid]
        strength = float(grid[first_best(losses(alvm, penalties, tuning, folds(alvm.problem)))])
        alvm.notes["tuning"] = tuning
    alvm.penalty = Penalty(matrix, strength, lasso)
    alvm.notes["strength"] = strength
    return alvm


def tune_count(
    problem: Problem, build: Callable[[int], AlvmFamily], counts: Iterable[int], tuning: str
) -> int:
    """The best number of clusters or knots. The search ends once the loss has doubled."""
    held_out = folds(problem)
    tried = []
    found = []
    for count in counts:
        tried.append(count)
        found.append(losses(build(count), [None], tuning, held_out)[0])
        if len(found) > 2 and found[-1] > 2 * min(found):
            break
    return tried[first_best(np.array(found))]


def losses(
    alvm: AlvmFamily, penalties: Sequence[Penalty | None], tuning: str, held_out: list[Mask]
) -> Floats:
    """The loss under each penalty.

    Both kinds of cross-validation refit the regression to the training rows. "cv" then predicts the
    test rows' share of the full regression's squared residuals (3.77); "cv_test_fold" predicts
    those of a regression on the test rows alone (3.78). "qgcv" divides the error of the fit to all
    rows by (1 − df/n)² (3.86).
    """
    whole = alvm.equations
    if tuning == "qgcv":
        system = compressed(whole.design, whole.target)
        rows = int(alvm.problem.free.sum())
        fits = [alvm.least_squares(*system, penalty) for penalty in penalties]
        return np.array([qgcv(system, parameters, df, rows) for parameters, df in fits])
    total = np.zeros(len(penalties))
    for fold in held_out:
        design = whole.design[fold]
        target = whole.target[fold]
        if tuning == "cv_test_fold":
            test = alvm.equations_in(np.flatnonzero(fold))
            if test.projection.df < 1:
                raise NotApplicable(
                    "A test fold has too few rows for a regression of its own. Use tuning='cv'."
                )
            design = test.design
            target = test.target
        training = alvm.equations_in(np.flatnonzero(~fold))
        system = compressed(training.design, training.target)
        for index, penalty in enumerate(penalties):
            total[index] += np.sum((target - design @ alvm.least_squares(*system, penalty)[0]) ** 2)
    return total


def qgcv(system: tuple[Floats, Floats], parameters: Floats, df: float, rows: int) -> float:
    design, target = system
    return float(np.sum((target - design @ parameters) ** 2)) / max(1 - df / rows, 1e-9) ** 2


def compressed(design: Floats, target: Floats) -> tuple[Floats, Floats]:
    """A system of few rows with the same squared error for any parameters."""
    triangle = np.asarray(np.linalg.qr(np.column_stack([design, target]), mode="r"))
    return triangle[:, :-1], triangle[:, -1]


def first_best(values: Floats) -> int:
    """The first position that ties with the least value, so that rounding error decides nothing."""
    return int(np.argmax(values <= values.min() * (1 + 1e-7)))
