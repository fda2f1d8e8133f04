"""A regression put into the units of the search, and the way back to the user's."""

import numpy as np
import pandas as pd

from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.ranks import lots
from hetreport.numerics.scoring import PowerFunction, VarianceFunction
from hetreport.regression import Regression
from hetreport.robust.final import FinalFit
from hetreport.robust.mm import resistant_fit
from hetreport.robust.subsets import Fitter
from hetreport.variance.models.parameters import Parametrisation
from hetreport.variance.search_forms import SearchForm

# Subsets are small and trimmed, so a weak ridge keeps the variance of a rare level finite.
_RIDGE = 0.1
_LINEAR_RIDGE = 1e-6
EXACT_FIT = (
    "Half of the rows can be fitted exactly, as when many share one value of the response, so "
    "every other row would count as an outlier."
)


class Scaled:
    """The response is the residual from the robust start, in units of its typical size."""

    def __init__(
        self, model: Regression, form: SearchForm, reach: float, rng: np.random.Generator
    ) -> None:
        self.model = model
        span = model.projection
        self.half = (model.nobs + span.width + 1) // 2
        self.root = model.design.root_weights
        spread = np.sqrt(model.variance)
        self.origin = resistant_fit(model, rng).coefficients
        residuals = model.residuals - span.combine(self.origin)
        self.unit = 1.4826 * float(np.partition(np.abs(residuals), self.half - 1)[self.half - 1])
        if self.unit <= 1e-13 * spread:
            raise NotApplicable(EXACT_FIT)
        self.form = form
        self.units = None
        function: VarianceFunction | None = None
        covariates = form.covariates
        if covariates is not None and form.power:
            # With a unit of 1 the parametrisation is no more than the linear map to the columns.
            self.units = Parametrisation(covariates, False, 1.0, _LINEAR_RIDGE)
            plain = self.units.function
            function = PowerFunction(plain.basis, plain.penalty, power=form.power)
        elif covariates is not None:
            self.units = Parametrisation(covariates, form.shifted, self.unit**2, _RIDGE)
            function = self.units.function
        precedence = np.argsort(np.argsort(lots(model.projection, model.residuals), kind="stable"))
        self.fitter = Fitter(span, residuals / self.unit, function, reach, precedence / model.nobs)

    def coefficients(self, fits: Floats) -> pd.DataFrame:
        """A row of the user's coefficients for each row of the search's."""
        return pd.DataFrame(
            self.model.moved_by(self.origin + self.unit * fits), columns=self.model.columns
        )

    def parameters(self, fits: list[tuple[Floats, float]]) -> pd.DataFrame:
        """The variance parameters of fits whose variances are to be multiplied by a scale."""
        units = self.units
        if units is None:
            return pd.DataFrame({"sigma2": [scale * self.unit**2 for _, scale in fits]})
        power = self.form.power
        if power:
            rows = [units.natural(own * (by * self.unit**2) ** (1 / power))[0] for own, by in fits]
            return pd.DataFrame(rows, columns=["intercept", *units.names[1:]])
        rows = []
        for parameters, scale in fits:
            scaled = parameters.copy()
            scaled[0] += np.log(scale)
            scaled[-1] *= scale if units.shifted else 1
            rows.append(units.natural(scaled)[0])
        return pd.DataFrame(rows, columns=units.names)

    def rows(self, final: FinalFit, joined: Integers) -> pd.DataFrame:
        stretch = self.unit / self.root
        fitted = self.model.design.response - stretch * final.fit.residuals
        margins = stretch * final.margins()
        columns = {
            "joined": joined,
            "outlier": ~final.fit.inside,
            "fitted": fitted,
            "std_dev": stretch * final.deviations,
            "deletion_residual": final.deletion_residuals,
            "lower": fitted - margins,
            "upper": fitted + margins,
        }
        return pd.DataFrame(columns, index=self.model.labels)
