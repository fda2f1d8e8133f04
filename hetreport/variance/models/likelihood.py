"""The variance models of Harvey, of Atkinson, Riani and Torti, and the power of the mean."""

from dataclasses import replace

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Mask
from hetreport.numerics.basis import with_intercept
from hetreport.numerics.scaling import Whitening, varies
from hetreport.numerics.scoring import VarianceFunction
from hetreport.variance.family import Details, Problem
from hetreport.variance.models.likelihood_base import Likelihood
from hetreport.variance.models.parameters import LikelihoodRatio, Parametrisation
from hetreport.variance.terms import Written, intercept, plain_terms

_NEEDS_POSITIVE = "A power of the mean needs a fitted mean that is positive in every row."


class Harvey(Likelihood):
    """Harvey's model or the shifted one."""

    def __init__(self, problem: Problem, shifted: bool) -> None:
        # The ridge only keeps finite the slopes that the data leave open.
        strength = 1e-4 if shifted else 1e-7
        self.form = Parametrisation(problem.covariates, shifted, problem.model.variance, strength)
        self.formula, self.names = self.form.formula, self.form.names
        super().__init__(problem, self.form.function.basis.shape[1] + shifted)

    def _function(self, coefficients: Floats, at: Covariates | None = None) -> VarianceFunction:
        return self.form.function if at is None else self.form.at(at.matrix)

    def _natural(self, parameters: Floats) -> tuple[Floats, Floats]:
        return self.form.natural(parameters)

    def written(self, parameters: Floats) -> Written:
        basis = self.form.function.basis
        unit = self.problem.model.variance
        index = basis @ parameters[: basis.shape[1]] + np.log(unit)
        terms = plain_terms(self.problem.covariates)
        if self.form.shifted:
            return Written("shifted", index, basis, terms, parameters[self.size - 1] * unit)
        return Written("exponential", index, basis, terms)

    def _test(self, parameters: Floats) -> LikelihoodRatio:
        if not self.form.shifted:
            return super()._test(parameters)
        note = (
            "The test is that of Harvey's model, a special case: constant variance leaves theta "
            "undetermined, so this model's own likelihood ratio is not chi-square."
        )
        if parameters[self.size - 1] == 0:
            note += " sigma2 is at its bound of 0: only its product with theta can be estimated."
        special_case = harvey(self.problem)
        try:
            test = special_case._test(special_case.fit(self.problem.free))
        except NotApplicable as reason:
            return LikelihoodRatio(note=f"{note} {reason}")
        return test._replace(note=note)

    def fit(self, rows: Mask) -> Floats:
        function = self.form.function
        origin = np.zeros(self.span.width)
        if not self.form.shifted:
            return self._climb(np.r_[function.constant(1.0), origin], rows)
        # The likelihood may have several peaks, so start with a small shift and with a large one.
        counts = rows.astype(float)
        plain = replace(function, shifted=False)
        slopes = plain.constant(1.0)
        for _ in range(6):
            slopes = plain.step(slopes, counts * self._squares(origin), counts).parameters
        low = np.quantile(plain.variances(slopes)[rows], 0.25)
        steep = np.r_[slopes[0] - 1, 1.5 * slopes[1:], low]
        fits = []
        for own in (steep, np.r_[slopes, low / 10]):
            try:
                fits.append(self._climb(np.r_[own, origin], rows))
            except NotApplicable:
                if own is not steep and not fits:
                    raise

        def loss(fit: Floats) -> float:
            own = fit[: self.size]
            squares = counts * self._squares(fit[self.size :])
            return function.loss(own, function.variances(own), squares, counts)

        losses = np.array(list(map(loss, fits)))
        return fits[int(np.argmax(losses <= losses.min() + 1e-6))]  # the first of equal peaks


def harvey(problem: Problem) -> Likelihood:
    """ω = σ² exp(z'γ), by maximum likelihood: equation (2) of Atkinson, Riani and Torti (2016)."""
    return Harvey(problem, shifted=False)


def shifted(problem: Problem) -> Likelihood:
    """ω = σ²(1 + θ exp(z'γ)), by maximum likelihood: their equation (1), with θ = exp(γ₀)."""
    form = Harvey(problem, shifted=True)
    if len(problem.covariates) == 1 and problem.covariates.items[0].distinct < form.size:
        raise NotApplicable(
            f"{problem.covariates.names[0]!r} takes too few values to tell the shift from the "
            "rest of the variance. Harvey's model gives the same variances."
        )
    return form


class Power(Likelihood):
    """A power of the mean. It follows the weighted fit if the covariates determine that."""

    formula = "theta1 mean^exponent"

    def __init__(self, problem: Problem, exponent: float | None) -> None:
        super().__init__(problem, 2 if exponent is None else 1)
        model = problem.model
        self.exponent = exponent
        self.names = ["log(theta1)", "exponent"][: self.size]
        self.typical = float(np.median(model.fitted))
        if not varies(model.fitted[:, None])[0]:
            raise NotApplicable("The fitted mean is the same in every row.")
        if self.typical <= 0:
            raise NotApplicable(_NEEDS_POSITIVE)
        self.stretch = np.sqrt(model.variance) / model.design.root_weights
        self.whitening = Whitening.of(problem.covariates.matrix)
        self.basis = with_intercept(self.whitening(problem.covariates.matrix))
        generic = self.stretch * self.span.combine(np.cos(np.arange(self.span.width)))
        self.follows = self._spanned(generic)
        if not self._spanned(model.fitted):
            raise NotApplicable(
                "A power of the mean depends on all the model's terms, and the variance is "
                "modelled on only some of them, or on others."
            )

    def _spanned(self, values: Floats) -> bool:
        left = values - self.basis @ (values @ self.basis) / len(values)
        return bool(np.linalg.norm(left) <= 1e-7 * np.linalg.norm(values))

    def mean_coefficients(self, coefficients: Floats) -> Floats:
        """Those of the mean in the `basis`."""
        means = self._own_means(coefficients)
        return means @ self.basis / len(means)

    def _own_means(self, coefficients: Floats) -> Floats:
        change = self.follows * self.stretch * self.span.combine(coefficients)
        return self.problem.model.fitted + change

    def _means(self, coefficients: Floats, at: Covariates | None = None) -> Floats:
        """In units of a typical mean."""
        if at is None:
            return self._own_means(coefficients) / self.typical
        means = with_intercept(self.whitening(at.matrix)) @ self.mean_coefficients(coefficients)
        if means.min() <= 0:
            raise NotApplicable(_NEEDS_POSITIVE)
        return means / self.typical

    def _logs(self, coefficients: Floats, at: Covariates | None) -> Floats:
        # Least squares may give a few negative means that weighting then puts right.
        means = self._means(coefficients, at)
        return np.log(np.where(means > 0, means, means[means > 0].min(initial=1.0)))

    def _function(self, coefficients: Floats, at: Covariates | None = None) -> VarianceFunction:
        basis = with_intercept(self._logs(coefficients, at))[:, : self.size]
        return VarianceFunction(basis, np.zeros((self.size, self.size)))

    def _offset(self, coefficients: Floats, at: Covariates | None = None) -> Floats | float:
        if self.exponent:
            return np.exp(self.exponent * self._logs(coefficients, at))
        return 1.0

    def _natural(self, parameters: Floats) -> tuple[Floats, Floats]:
        centre = np.log(self.typical)
        linear = np.array([[1, -centre], [0, 1]])[: self.size, : self.size]
        values = linear @ parameters
        values[0] += np.log(self.problem.model.variance) - (self.exponent or 0) * centre
        return values, linear

    def written(self, parameters: Floats) -> Written:
        coefficients = parameters[self.size :]
        index = np.log(self._unfloored(parameters) * self.problem.model.variance)
        logs = self._logs(coefficients, None) + np.log(self.typical)
        terms = [intercept(logs), ("log(mean)", logs)]
        return Written("exponential", index, self._function(coefficients).basis, terms)

    def _test(self, parameters: Floats) -> LikelihoodRatio:
        if self.exponent is None:
            return super()._test(parameters)
        return LikelihoodRatio(
            note="With the exponent fixed, constant variance is no special case to test."
        )

    def fit(self, rows: Mask) -> Floats:
        try:
            parameters = self._climb(np.zeros(self.size + self.span.width), rows, damped_after=15)
        except NotApplicable as failure:
            if self.problem.model.fitted.min() > 0:
                raise
            raise NotApplicable(_NEEDS_POSITIVE) from failure
        if self._means(parameters[self.size :]).min() <= 0:
            raise NotApplicable(_NEEDS_POSITIVE)
        return parameters

    def details(self) -> Details:
        fixed: Details = {} if self.exponent is None else {"exponent": self.exponent}
        return fixed | {"mean": "weighted" if self.follows else "least squares"}


def power(problem: Problem, *, exponent: float | None = None) -> Likelihood:
    """ω = θ₁ μ^θ₂, by the pseudo-likelihood of Wang and Zhou (2006), section 3.1.

    `exponent` fixes θ₂: 1 is the variance of Poisson counts, and 2 a constant relative error.
    """
    return Power(problem, None if exponent is None else float(exponent))
