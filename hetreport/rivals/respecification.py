"""Another formula that a user might try, as a rival of their own."""

from dataclasses import dataclass, replace

import numpy as np

from hetreport.data.formula.encoding import encode
from hetreport.data.formula.expression import Expression
from hetreport.data.formula.parsing import Formula
from hetreport.data.formula.terms import Term
from hetreport.data.tables.quoting import quote
from hetreport.numerics.arrays import Floats
from hetreport.regression import Regression
from hetreport.rivals.support import ComparisonRows, MeanModel


@dataclass(frozen=True)
class Respecified:
    """The response to a `power`, where 0 is the logarithm, perhaps on `logged` covariates.

    `added` are the terms that it has beyond the user's. `cost` is that of having chosen all this.
    """

    formula: Formula
    power: float = 1.0
    logged: tuple[str, ...] = ()
    added: tuple[Term, ...] = ()
    cost: float = 0.0

    def adding(self, term: Term, cost: float) -> "Respecified":
        formula = self.formula.adding(term)
        if term.name.startswith("bs("):
            kept = (x for x in formula.terms if not within_spline(x, *term.columns))
            formula = formula.with_terms(tuple(kept))
        return replace(self, formula=formula, added=(*self.added, term), cost=self.cost + cost)

    def logging(self, names: tuple[str, ...], cost: float) -> "Respecified":
        """With the logarithms of these covariates in their place, in products too."""
        return replace(
            self,
            formula=self.formula.with_terms(tuple(_logged(x, names) for x in self.formula.terms)),
            logged=(*self.logged, *names),
            added=tuple(_logged(term, names) for term in self.added),
            cost=self.cost + cost,
        )

    @property
    def spellings(self) -> tuple[str, ...]:
        """Those of the added terms that a later one has not made redundant."""
        return tuple(term.spelling for term in self.added if term in self.formula.terms)

    def mean_model(self, sample: ComparisonRows) -> MeanModel:
        key = (self.power, self.logged, self.added)
        if key not in sample.mean_models:
            sample.mean_models[key] = self._mean_model(sample)
        return sample.mean_models[key]

    def support(self, sample: ComparisonRows) -> float:
        return sample.support(self.mean_model(sample)) - self.cost

    def gain(self, sample: ComparisonRows) -> float:
        """Its lead over the user's formula, before the cost of having chosen it."""
        return sample.support(self.mean_model(sample)) - sample.support(sample.own)

    def _mean_model(self, sample: ComparisonRows) -> MeanModel:
        design = sample.model.design
        mean_model = sample.own
        if self.power != 1:
            response = design.response[sample.rows]
            # Box and Cox's form has the fit of the plain power, and the units of y at its centre.
            relative = np.log(response) - np.log(response).mean()
            jacobian = (self.power - 1) * relative - np.log(response).mean()
            mean_model = mean_model.with_response(box_cox(relative, self.power), jacobian)
        elif self.logged:  # the user's residuals stand for y only beside all the user's columns
            response = design.target[sample.rows] * design.root_weights[sample.rows]
            mean_model = mean_model.with_response(response, mean_model.jacobian)
        if self.logged or self.added:
            columns = encode(
                self.formula.terms, design.frame.iloc[sample.rows], limited=False
            ).matrix
            mean_model = mean_model.with_columns(columns * design.root_weights[sample.rows, None])
        return mean_model

    def fitted(self, model: Regression) -> Regression:
        """In all the model's rows."""
        design = model.design
        response = design.response
        if self.power != 1:
            response = response**self.power if self.power else np.log(response)
        encoded = design.encoded
        if self.logged or self.added:
            encoded = encode(self.formula.terms, design.frame, limited=False)
        return Regression(replace(design, formula=self.formula, response=response, encoded=encoded))


def within_spline(term: Term, name: str) -> bool:
    """Whether a spline in a covariate makes a term redundant, as its line or its square."""
    spelt = quote(name)
    return term.spelling in (spelt, f"I({spelt})", f"I({spelt}**2)", f"I({spelt} ** 2)")


def _logged(term: Term, names: tuple[str, ...]) -> Term:
    factors = (
        Expression.parse(f"log({quote(factor.text)})") if factor.text in names else factor
        for factor in term.factors
    )
    return replace(term, factors=tuple(factors))


def box_cox(logarithms: Floats, power: float) -> Floats:
    return np.expm1(power * logarithms) / power if power else logarithms
