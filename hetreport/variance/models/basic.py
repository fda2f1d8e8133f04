"""The basic ALVM, (3.35) in Farrar's thesis: one free variance for each row."""

import numpy as np
from scipy import optimize

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Mask
from hetreport.numerics.constrained import ConstrainedLeastSquares
from hetreport.numerics.hadamard import expected_squares
from hetreport.variance.family import Details, Problem

DENSE_ROWS = 300


class Basic:
    """Minimise ‖e∘e − (M∘M)ω‖² subject to ω ≥ floor. It is about as noisy as e² itself.

    Beyond DENSE_ROWS rows M∘M is not written out, and L-BFGS-B solves the same problem.
    """

    def __init__(self, problem: Problem, *, solver: str = "auto") -> None:
        self.problem = problem
        self.solver = solver
        self.dense = problem.model.nobs <= DENSE_ROWS

    def fit(self, rows: Mask) -> Floats:
        model = self.problem.model
        bound = self.problem.floor - 1
        target = (self.problem.squares - 1) * (1 - model.leverage)
        if self.dense:
            identity = np.eye(model.nobs)
            design = expected_squares(model.projection, identity)[rows]
            return ConstrainedLeastSquares(design, identity, bound, self.solver).solve(target[rows])

        def objective(departures: Floats) -> tuple[float, Floats]:
            errors = (expected_squares(model.projection, departures[:, None])[:, 0] - target) * rows
            gradient = expected_squares(model.projection, errors[:, None])[:, 0]
            return float(errors @ errors / 2), gradient

        found = optimize.minimize(
            objective,
            np.maximum(target * rows, bound),
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(bound, np.inf),
            options={"ftol": 1e-14, "gtol": 1e-8, "maxcor": 5, "maxiter": 2_000},
        )
        # The line search often ends on rounding error, so the gradient decides, not the flag.
        if np.abs(np.maximum(found.x - found.jac, bound) - found.x).max() > 1e-4:
            raise NotApplicable("The basic variance model did not converge.")
        return found.x

    def variances(self, parameters: Floats, at: Covariates | None = None) -> Floats:
        if at is not None:
            raise NotApplicable(
                "The basic model gives variances only for the rows it was fitted to."
            )
        return np.maximum(1 + parameters, self.problem.floor)

    def details(self) -> Details:
        return {} if self.dense else {"solver": "L-BFGS-B"}

    def df(self, parameters: Floats) -> float:
        return float(np.sum(1 + parameters > self.problem.floor + 1e-9))
