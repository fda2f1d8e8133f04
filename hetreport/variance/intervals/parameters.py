"""Bootstrap-t intervals for the parameters of a variance function.

A floor or a penalty biases an estimate, and replicates under it cannot reach a truth beyond it. So
the limits come from the same equation without either, and are widened to take in the estimate.
Errors are resampled from the residuals standardised by a smooth pilot model.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from hetreport.numerics.arrays import Floats, batches, row_squares
from hetreport.numerics.hadamard import expected_squares
from hetreport.numerics.loglinear import LogLinear
from hetreport.thresholds import BOOTSTRAP_ROWS
from hetreport.variance.equation import SHIFT, WrittenEquation
from hetreport.variance.estimate import Estimate
from hetreport.variance.family import Family, Problem
from hetreport.variance.intervals.bootstrap import check_failures, standardised_errors
from hetreport.variance.intervals.error_law import ErrorLaw
from hetreport.variance.intervals.limits import tail_quantiles
from hetreport.variance.intervals.widening import Widening
from hetreport.variance.kinds import KINDS
from hetreport.variance.models.log_spline import LogSpline
from hetreport.variance.models.sharpening import PilotFamily, Weighting, pilot_weighting
from hetreport.variance.models.simple import SimpleFamily
from hetreport.variance.samples import at_most
from hetreport.variance.terms import INTERCEPT

_SIDES = np.array([[-1], [1]])
_RIDGE = 1e-3  # keeps finite the variance of a group without spread


def parameter_table(
    estimate: Estimate, level: float, replicates: int, contrasts: Sequence[Mapping[str, float]] = ()
) -> pd.DataFrame:
    """By term: estimate, lower and upper. Without `replicates`, the limits are large-sample ones.

    The limits are NaN for a parameter that only a floor or a penalty determines. Each of the
    `contrasts` weights the terms of a log-linear equation, and gets a row of `attrs["contrasts"]`.
    """
    equation = WrittenEquation.of(estimate)
    problem = estimate.problem
    written = equation.written
    names, estimates = equation.parameters
    weights = [[contrast.get(name, 0.0) for name in names] for contrast in contrasts]
    combinations = np.vstack([np.eye(len(names)), *weights])
    estimates = combinations @ estimates
    # Without replicates the pilot only tells the errors' kurtosis, for which a sample will do.
    pilot = _Pilot(problem if replicates else at_most(problem, BOOTSTRAP_ROWS), estimate.family)
    if written.form == "linear" and not written.components:
        free: _FreeFit = _LinearFit(equation, problem, pilot)
    else:
        free = _TangentFit(equation, problem, pilot, combinations)
    # These parameters are variances themselves.
    levels = written.form == "linear" and (len(names) == 1 or INTERCEPT not in names)
    reach, failed = _reach(free, level, replicates, skewed=levels)
    if written.components:
        # The error of a variance grows with it, so its upper limit belongs on the log scale.
        size = np.maximum(free.centre, reach[1])
        reach[1] = size * np.expm1(reach[1] / size)
    lower, upper = np.where(free.open, np.nan, free.centre + _SIDES * reach)
    if levels or written.components:
        lower = np.maximum(lower, 0)
    elif written.form == "shifted":
        lower[names.index(SHIFT)] = np.maximum(lower[names.index(SHIFT)], 0)
    rows = np.column_stack([estimates, np.minimum(lower, estimates), np.maximum(upper, estimates)])
    index = pd.Index(names, name="term")
    table = pd.DataFrame(rows[: len(names)], index, ["estimate", "lower", "upper"])
    table.attrs = {"formula": equation.formula, "replicates": replicates, "failed": failed}
    if contrasts:
        table.attrs["contrasts"] = rows[len(names) :]
    return table


def _reach(free: "_FreeFit", level: float, replicates: int, skewed: bool) -> tuple[Floats, int]:
    """How far the limits lie below and above the centre, and how many replicates failed."""
    reach = special.ndtri((1 + level) / 2) * free.std_errors() * np.ones((2, 1))
    failed = 0
    if replicates:
        pivots = free.draw(replicates)
        pivots = pivots[:, np.isfinite(pivots).all(axis=0)]
        failed = replicates - pivots.shape[1]
        check_failures(failed, replicates, "It did not converge.")
        # The pivots' skew is estimated from the same rows as the parameter, and so shortens the
        # wrong side too often. Only for a variance is its direction certain.
        drawn = free.scale * tail_quantiles(pivots, level)[::-2] * -_SIDES
        reach = drawn if skewed else np.maximum(drawn, reach)
    if free.problem.dependence:
        widening = Widening(free.problem, free.q, free.misfits, mixed=isinstance(free, _TangentFit))
        reach *= widening.factors(free.contrasts, level)
    return reach, failed


class _Pilot:
    """A smooth model's standard deviations, and the residuals standardised by them.

    A simple `family` is its own pilot, as it is in its fit.
    """

    def __init__(self, problem: Problem, family: Family) -> None:
        if isinstance(family, SimpleFamily):
            problem = replace(problem, given_squares=None)
            # Given its plain squares, it does not weight them before it is asked to.
            pilot: PilotFamily = family.rebuilt(replace(problem, given_squares=problem.squares))
        else:
            problem = replace(problem, given_squares=None, floor=KINDS["log_spline"].floor)
            pilot = LogSpline(problem)
        self.weighting = pilot_weighting(pilot)
        pilot = pilot.rebuilt(self.weighting.applied(problem))
        self.deviations = np.sqrt(pilot.variances(pilot.fit(problem.free)))
        ratios = self.weighting.observed(problem) / self.deviations
        self.errors = standardised_errors(problem, ratios)


class _FreeFit(ABC):
    """The equation fitted without floor or penalty, in units of the residual variance.

    Its parameters, `centre`, move by `contrasts` @ q' @ the change in the `misfits`. A replicate's
    pivot is its error over its `scale`.
    """

    centre: Floats
    scale: Floats
    misfits: Floats

    def __init__(
        self, problem: Problem, pilot: _Pilot, design: Floats, derivatives: Floats
    ) -> None:
        """`derivatives` are those of the parameters along the columns of the `design`."""
        self.problem = problem
        self.pilot = pilot
        design = design[problem.free]
        lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-5 * np.linalg.norm(design))
        q, sizes, axes = np.linalg.svd(design / lengths, full_matrices=False)
        kept = sizes > 1e-7 * sizes[0]
        turned = derivatives / lengths @ axes.T
        self.q = q[:, kept]
        self.contrasts = turned[:, kept] / sizes[kept]
        self.open = row_squares(turned[:, ~kept]) > 1e-8 * row_squares(turned)

    def draw(self, replicates: int) -> Floats:
        law = ErrorLaw(self.pilot.errors)
        rows = len(self.pilot.deviations)
        pivots = []
        for batch in batches(replicates, 4 * rows):
            draws = law.draw(rows, batch.stop - batch.start, self.problem.rng)
            # Two rows of a pair that drew the same error would have no residual at all.
            draws += self.problem.rng.uniform(-1, 1, draws.shape) / np.sqrt(rows)
            pivots.append(self.pivots(self.pilot.deviations[:, None] * draws))
        return np.hstack(pivots)

    @abstractmethod
    def pivots(self, errors: Floats) -> Floats: ...

    @abstractmethod
    def std_errors(self) -> Floats: ...


class _LinearFit(_FreeFit):
    """An unconstrained ALVM: each parameter is some Σ a e², which √Σ a²e⁴ studentises.

    That holds whether or not the variance has the ALVM's form, and for a cluster of any size.
    """

    def __init__(self, equation: WrittenEquation, problem: Problem, pilot: _Pilot) -> None:
        model = problem.model
        basis = equation.written.basis
        free = problem.free
        design = expected_squares(model.projection, basis)
        super().__init__(problem, pilot, design, equation.in_terms(basis) * model.variance)
        squares = model.residuals[free] ** 2 / model.variance
        self.effects = self.contrasts @ self.q.T
        self.centre, self.scale = self.effects @ squares, np.sqrt(self.effects**2 @ squares**2)
        self.misfits = squares - self.q @ (squares @ self.q)

    @cached_property
    def means(self) -> Floats:
        """Those of the squared residuals in a replicate."""
        variances = self.pilot.deviations[:, None] ** 2
        return expected_squares(self.problem.model.projection, variances)[self.problem.free]

    def pivots(self, errors: Floats) -> Floats:
        squares = self.problem.model.projection.residuals(errors)[self.problem.free] ** 2
        scales = np.sqrt(self.effects**2 @ squares**2)
        return self.effects @ (squares - self.means) / np.where(scales > 0, scales, np.inf)

    def std_errors(self) -> Floats:
        return self.scale * np.sqrt(max(1 - 1 / np.mean(self.pilot.errors**4), 0))


class _TangentFit(_FreeFit):
    """The quasi-likelihood fit of ω̂ exp(Jδ), where J holds the derivatives of log ω.

    For an exponential equation that is the model itself. The spread of u/ω̂ studentises it. Its
    parameters are these `combinations` of the equation's.
    """

    def __init__(
        self, equation: WrittenEquation, problem: Problem, pilot: _Pilot, combinations: Floats
    ) -> None:
        variances, tangent, derivatives = equation.tangent()
        super().__init__(problem, pilot, tangent, combinations @ derivatives)
        free = problem.free
        rows = len(self.q)
        self.solver = LogLinear(self.q * np.sqrt(rows), np.full(self.q.shape[1], _RIDGE))
        self.steps, self.origin = self.contrasts * np.sqrt(rows), np.zeros(self.q.shape[1])
        self.weighting = pilot.weighting
        if len(pilot.deviations) < len(free):
            deviations = np.sqrt(variances / problem.model.variance) ** problem.sharpen
            self.weighting = Weighting.by(problem, deviations)
        squares = self.weighting.observed(problem) ** 2 * problem.model.variance
        ratios = np.maximum(squares / variances, 1e-12)[free]
        step = self.solver.fit(ratios, self.origin)
        self.misfits = ratios * np.exp(-self.solver.basis @ step) - 1
        self.centre = combinations @ equation.parameters[1] + self.steps @ step
        self.scale = np.full(len(self.centre), self.misfits.std())

    def pivots(self, errors: Floats) -> Floats:
        ratios = (self.weighting.residuals(errors) / self.pilot.deviations[:, None])[
            self.problem.free
        ]
        ratios = np.maximum(ratios**2, 1e-30)
        steps = self.solver.fit_columns(ratios, self.origin, tolerance=1e-4)
        spreads = np.std(ratios * np.exp(-self.solver.basis @ steps), axis=0)
        return self.steps @ steps / np.where(spreads > 1e-6, spreads, np.nan)

    def std_errors(self) -> Floats:
        return self.scale * np.sqrt(row_squares(self.contrasts))
