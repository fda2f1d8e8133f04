"""Least squares under linear inequalities: the quadratic program of every linear variance model."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg

from hetreport.errors import NotApplicable, check_choice
from hetreport.numerics.arrays import Floats, column_squares, row_squares

SOLVERS = ("auto", "cvxpy")

_RIDGE = 1e-7  # sends coefficients that the data say nothing about to zero
_FEASIBLE = 1e-8
_ADDED = 10  # constraints in each round, for each unknown


class ConstrainedLeastSquares:
    """Minimise ‖Ax − b‖² subject to Cx ≥ bound, for as many b as needed.

    A is orthogonalised once, which turns each problem into the projection of a point on a
    polyhedron, and the constraints are scaled to length 1. daqp is only reliable in that form. Its
    answer is checked; non-negative least squares, and then cvxpy, solve whatever it fails on. A
    `penalty` P adds ‖Px‖².
    """

    def __init__(
        self,
        design: Floats,
        constraints: Floats,
        bound: float,
        solver: str,
        penalty: Floats | None = None,
    ) -> None:
        check_choice("solver", solver, SOLVERS)
        sizes = column_squares(design) / len(design) + column_squares(constraints) / len(
            constraints
        )
        ridge = np.diag(_RIDGE * np.sqrt(np.where(sizes > 0, sizes, 1.0)))
        stacked = np.vstack([design, ridge] if penalty is None else [design, penalty, ridge])
        q, r = linalg.qr(stacked, mode="economic", overwrite_a=True, check_finite=False)
        self._q = q[: len(design)]
        self._inverse = linalg.lapack.dtrtri(r)[0]
        self._constraints = constraints
        self._bound = bound
        self._solver = solver

    @property
    def effective_df(self) -> float:
        """The trace of the smoother, without the constraints."""
        return float(np.einsum("ij,ij", self._q, self._q))

    def solve(self, target: Floats, lasso: Floats | None = None) -> Floats:
        """`lasso` adds Σ lasso·|x| to the objective."""
        free = self._q.T @ target
        scale = float(np.linalg.norm(free)) or 1.0
        free = free / scale
        point = None
        if lasso is None and self._solver == "auto":
            point = self._by_rounds(partial(_by_daqp, free), free, scale)
            if point is None:
                point = self._by_rounds(partial(_by_nnls, free), free, scale)
        if point is None:
            absolute = None if lasso is None else lasso[:, None] * self._inverse / scale
            project = partial(_by_cvxpy, free, absolute)
            start = free if lasso is None else project(np.empty((0, len(free))), np.empty(0))
            point = self._by_rounds(project, start, scale)
        if point is None:
            raise NotApplicable("The solver found no solution that keeps the variances positive.")
        return self._inverse @ point * scale

    def _by_rounds(
        self, project: Callable[[Floats, Floats], Floats | None], start: Floats, scale: float
    ) -> Floats | None:
        """Add the most violated constraints until none is left; few of n are ever active."""
        point: Floats | None = start
        chosen = np.empty(0, dtype=int)
        allowed = np.empty(0)
        while point is not None and np.isfinite(point).all():
            slack = self._constraints @ (self._inverse @ point * scale) - self._bound
            if (slack[chosen] < -allowed).any():
                return None
            slack[chosen] = 0
            violated = np.flatnonzero(slack < 0)
            if not len(violated):
                return point
            worst = violated[slack[violated].argsort()[: _ADDED * len(point)]]
            chosen = np.concatenate([chosen, worst])
            rotated = self._constraints.take(chosen, axis=0) @ self._inverse
            lengths = np.sqrt(row_squares(rotated))
            allowed = _FEASIBLE * scale * lengths
            point = project(rotated / lengths[:, None], self._bound / scale / lengths)
        return None


def _by_daqp(free: Floats, constraints: Floats, bounds: Floats) -> Floats | None:
    import daqp

    upper = np.full(len(bounds), 1e30)
    point, _, flag, _ = daqp.solve(
        np.eye(len(free)), -free, constraints, upper, bounds, primal_tol=1e-10
    )
    return point if flag >= 1 else None


def _by_nnls(free: Floats, constraints: Floats, bounds: Floats) -> Floats | None:
    """The shortest move that meets the constraints, from its dual in non-negative least squares.

    Where the data leave a direction open, as in matched pairs, only the ridge separates the
    constraints. daqp works with their cross-products and takes them for parallel; this does not.
    """
    from scipy import optimize

    system = np.vstack([constraints.T, bounds - constraints @ free])
    try:
        multipliers = optimize.nnls(system, np.eye(len(system))[-1], maxiter=30 * len(bounds))[0]
    except RuntimeError:  # out of iterations, so the next solver takes over
        return None
    # The multipliers are huge and cancel, so the point comes from the active constraints alone.
    active = system[:, multipliers > 0].T
    return free + np.linalg.lstsq(active[:, :-1], active[:, -1], rcond=None)[0]


def _by_cvxpy(free: Floats, absolute: Floats | None, constraints: Floats, bounds: Floats) -> Floats:
    import cvxpy

    point = cvxpy.Variable(len(free))
    objective = cvxpy.sum_squares(point - free)
    if absolute is not None:
        objective += cvxpy.norm1(absolute @ point)
    # Rows of length 1 can have bounds below the solver's tolerance, which it would then ignore.
    sizes = np.clip(np.abs(bounds), 1e-8, 1)
    met = [constraints / sizes[:, None] @ point >= bounds / sizes] if len(bounds) else []
    problem = cvxpy.Problem(cvxpy.Minimize(objective), met)
    # Falling short of these tight tolerances is no failure; the reduced ones decide that.
    wanted = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-10}
    required = {f"reduced_{name}": 1e-7 for name in wanted}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cvxpy.CLARABEL, **wanted, **required)
    except cvxpy.SolverError as error:
        raise NotApplicable("The solver failed on the variance model's equations.") from error
    if problem.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
        raise NotApplicable(f"The solver found no solution (its status: {problem.status}).")
    return np.asarray(point.value)
