"""A fitted variance function, written out in the data's units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.basis import Factorisation, factorise
from hetreport.variance.estimate import Estimate
from hetreport.variance.family import Parametric
from hetreport.variance.terms import INTERCEPT, Written

SHIFT = "Shift"

_FORMULAS = {
    "linear": "sum(estimate * term)",
    "square": "sum(estimate * term)^2",
    "exponential": "exp(sum(estimate * term))",
    "shifted": f"{SHIFT} + exp(sum(estimate * term))",
}
_FAITHFUL = 0.01  # the share by which a variance from the equation may miss the fit's


@dataclass(frozen=True)
class WrittenEquation:
    """The index is Σ estimate × term, and the variance follows from it by the form, or is `floor`.

    A term that the earlier ones determine is left out.
    """

    written: Written
    floor: float

    @classmethod
    def of(cls, estimate: Estimate) -> "WrittenEquation":
        family = estimate.family
        problem = estimate.problem
        if not isinstance(family, Parametric):
            raise NotApplicable(
                "This kind of model has no parameters apart from the variances themselves."
            )
        found = cls(family.written(estimate.parameters), problem.floor * problem.model.variance)
        if not found._is_faithful(found.estimates):
            raise NotApplicable(
                "In the data's units, the terms of this variance model are too nearly collinear "
                "to be written out. Centre the covariates, or ask for a lower degree."
            )
        return found

    @property
    def formula(self) -> str:
        return _FORMULAS[self.written.form]

    @property
    def parameters(self) -> tuple[list[str], Floats]:
        """The names and estimates of the terms' coefficients, and then of any shift."""
        names = [self.written.terms[place][0] for place in self._columns.kept]
        if self.written.form == "shifted":
            return [*names, SHIFT], np.r_[self.estimates, self.written.shift]
        return names, self.estimates

    @cached_property
    def estimates(self) -> Floats:
        """Those that are zero but for the solver's rounding error are zero."""
        found = self.in_terms(self.written.index)
        index = self.written.index
        if self.written.components:  # the least of them rules the quiet rows, however small it is
            return np.maximum(found, 0)
        effects = np.abs(found) * np.linalg.norm(self._columns.r, axis=0)
        return np.where(effects > 1e-8 * np.linalg.norm(index), found, 0.0)

    @property
    def digits(self) -> int:
        """The significant digits that the estimates need, if a reader is to compute with them."""
        for digits in range(3, 15):
            if self._is_faithful(np.array([float(f"{x:.{digits}g}") for x in self.estimates])):
                break
        return digits

    @property
    def binds(self) -> bool:
        """Whether any row is held at the floor."""
        return bool(self.variances(self.written.index).min() <= self.floor * (1 + 1e-6))

    def in_terms(self, indices: Floats) -> Floats:
        """The coefficients of the terms that give this index, or each of these columns."""
        return self._columns.solve(indices)

    def variances(self, index: Floats) -> Floats:
        match self.written.form:
            case "linear":
                values = index
            case "square":
                values = index**2
            case _:
                values = self.written.shift + np.exp(np.minimum(index, 700))
        return np.maximum(values, self.floor)

    def tangent(self) -> tuple[Floats, Floats, Floats]:
        """ω, and the derivatives of log ω and of the `parameters` along each column of the basis.

        A shift adds a column. The floor applies only to a square, which can be zero.
        """
        written = self.written
        derivatives = self.in_terms(written.basis)
        if written.form == "square":
            variances = self.variances(written.index)
            return variances, written.basis * (2 * written.index / variances)[:, None], derivatives
        if written.form == "linear":
            return written.index, written.basis / written.index[:, None], derivatives
        curve = np.exp(written.index)
        variances = written.shift + curve
        tangent = written.basis * (curve / variances)[:, None]
        if written.form == "shifted":
            unit = variances.mean()
            tangent = np.column_stack([tangent, unit / variances])
            derivatives = linalg.block_diag(derivatives, unit)
        return variances, tangent, derivatives

    def concise(self) -> "WrittenEquation":
        """The same without the terms that a penalty has brought down to next to nothing."""
        terms = [self.written.terms[place] for place in self._columns.kept]
        effects = np.abs(self.estimates) * [np.ptp(column) for _, column in terms]
        needed = [
            term
            for term, effect in zip(terms, effects, strict=True)
            if effect > _FAITHFUL / 2 or term[0] == INTERCEPT
        ]
        shorter = replace(self, written=replace(self.written, terms=needed))
        return shorter if shorter._is_faithful(shorter.estimates, 0.5) else self

    @cached_property
    def _columns(self) -> Factorisation:
        return factorise(np.column_stack([x for _, x in self.written.terms]), tolerance=1e-8)

    def _is_faithful(self, estimates: Floats, share: float = 1.0) -> bool:
        index = self._columns.q @ (self._columns.r @ estimates)
        ours = self.variances(index)
        fitted = self.variances(self.written.index)
        # A variance that an ALVM holds at zero is the small difference of large terms.
        least = 1e-3 * fitted.mean() * (self.written.form in ("linear", "square"))
        return bool(np.all(np.abs(ours - fitted) <= share * _FAITHFUL * np.maximum(fitted, least)))
