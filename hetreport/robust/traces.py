"""The estimates at each refit of a search, in the user's units."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Integers
from hetreport.robust.growing_subset import Course
from hetreport.robust.scaled import Scaled
from hetreport.variance.fit import fit_variance


class Traces(NamedTuple):
    coefficients: pd.DataFrame
    parameters: pd.DataFrame
    weights: pd.DataFrame


def traces_of(
    scaled: Scaled, kind: str, course: Course, outliers: Integers, typical: Integers
) -> Traces:
    """The weights are those of both sets of rows, over the median of the `typical` ones."""
    stops = course.stops
    shown = np.union1d(typical, outliers)
    coefficients = scaled.coefficients(np.array([stop.coefficients for stop in stops]))
    parameters = scaled.parameters([(stop.parameters, stop.scale) for stop in stops])
    variances = np.ones((len(stops), len(shown)))
    function = scaled.fitter.function
    if function is not None:
        function = replace(function, basis=function.basis[shown])
        variances = np.array([function.variances(stop.parameters) for stop in stops])
    maximum = _maximum(scaled, kind) if scaled.form.exact else None
    if maximum is not None:
        parameters.iloc[-1] = maximum[0]
        coefficients.iloc[-1] = maximum[1]
        variances[-1] = maximum[2][shown]
    medians = np.median(variances[:, np.isin(shown, typical)], axis=1, keepdims=True)
    weights = pd.DataFrame(medians / variances, columns=shown)
    index = pd.Index([stop.step for stop in stops], name="step")
    return Traces(*(table.set_axis(index) for table in (coefficients, parameters, weights)))


def _maximum(scaled: Scaled, kind: str) -> tuple[Floats, Floats, Floats] | None:
    """The parameters, coefficients and variances of maximum likelihood in all rows.

    The last step trims nothing and decides nothing, so it needs none of the search's safeguards.
    They stay if the likelihood has no maximum without them.
    """
    model = scaled.model
    try:
        fit = fit_variance(model, kind, on=scaled.form.covariates, floor=0)
    except NotApplicable:
        return None
    variances = fit.variances.to_numpy()
    estimates = fit.summary().table["estimate"].to_numpy()
    return estimates, model.reweighted(1 / variances).estimates, variances
