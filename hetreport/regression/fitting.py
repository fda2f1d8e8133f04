"""From a formula and data, or another library's fit, to a regression that can be studied."""

from typing import Any

import numpy as np

from hetreport.data.design.building import Weights, build_design, redeclared
from hetreport.data.design.declared import Cluster, Declared
from hetreport.data.design.design import Design, dropped_note
from hetreport.data.design.determined import determined_columns
from hetreport.data.design.fitted import design_of_fitted, is_fitted_model, refuse_estimator
from hetreport.data.design.weights import WeightType
from hetreport.data.tables.table import Data, load
from hetreport.errors import InputError, listing
from hetreport.numerics.scaling import varies
from hetreport.regression.model import Regression


def ols(
    formula: Any,
    data: "Data | None" = None,
    *,
    weights: Weights = None,
    weight_type: WeightType | None = None,
    cluster: Cluster = None,
    time: str | None = None,
) -> "Regression":
    """Fit a linear model by least squares.

    Parameters
    ----------
    formula : str or fitted model
        Text such as "y ~ x1 + log(x2) + group". After a bar, as in "y ~ x | firm + year", stand
        factors whose effects are only allowed for. The one with the most levels is absorbed, and
        may have any number of them. A least-squares fit of statsmodels, pyfixest or linearmodels
        brings its own data and weights, and the clusters or order of its standard errors.
    data : DataFrame, dict or path, optional
        The table, which a formula needs.
    weights : str or array_like, optional
        A column's name, an expression such as "1 / x", or one value for each row.
    weight_type : {"precision", "frequency", "sampling"}, optional
        What a weight is: an inverse variance (the default), a count that repeats the row, or a
        survey's inverse probability of drawing the row.
    cluster : str or list of str, optional
        One or two columns whose groups of rows may be dependent.
    time : str, optional
        The column that orders a series or, with `cluster`, a panel. "row_order" takes the rows as
        they stand.

    Returns
    -------
    Regression
        The model that the other functions take.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> model.columns
    ['Intercept', 'income']
    >>> round(model.r_squared, 3)
    0.83
    """
    refuse_estimator(formula)
    declared = Declared.of(cluster, time)
    if isinstance(formula, Regression) or is_fitted_model(formula):
        if data is not None or weights is not None:
            raise InputError("A fitted model brings its own data and weights; give neither.")
        model = formula
        if not isinstance(model, Regression):
            model = fit_design(design_of_fitted(formula, declared))
        if not (weight_type or declared.columns):
            return model
        if type(model) is not Regression:
            raise InputError("Give cluster, time and weight_type before the weights are estimated.")
        return fit_design(redeclared(model.design, weight_type, declared))
    if data is None or formula is None:
        raise InputError("Both a formula and data are needed.")
    return fit_design(build_design(formula, load(data), weights, weight_type, declared))


def fit_design(design: Design) -> Regression:
    """Fit a design, and refuse one whose residuals could say nothing about the variance."""
    name = design.formula.response.text
    response = design.response
    size = np.abs(response).max()
    if size and not 1e-60 < size < 1e60:
        raise InputError(f"The response {name!r} is of the order {size:.0e}. Change its units.")
    if not design.encoded.matrix.any():
        raise InputError("Every column of the model is zero.")
    model = Regression(design)
    _require_slope(model)
    if model.df_residual < 2:
        columns = len(design.encoded.names) + (
            design.absorbed.groups.count - 1 if design.absorbed else 0
        )
        raise InputError(
            f"Too few rows: {model.nobs:,} can be used, and a model with {columns:,} coefficients "
            f"needs at least {columns + 2:,}." + dropped_note(design.dropped)
        )
    if not varies(response[:, None])[0]:
        raise InputError(f"The response {name!r} is constant: it is {response[0]:g} in every row.")
    if np.linalg.norm(model.residuals) <= max(model.rounding, 1e-10 * model.variation**0.5):
        raise InputError(
            f"The model fits {name!r} perfectly, so there are no errors whose variance could be "
            "studied. Is the response computed from the covariates?"
        )
    return model


def _require_slope(model: Regression) -> None:
    design = model.design
    if design.absorbed and not model.columns:
        raise InputError(
            f"No covariate varies within the groups of {design.absorbed.groups.name!r}, so their "
            "effects leave no slope to estimate."
        )
    only_effects = set(model.basis.kept) <= set(design.encoded.effect_columns)
    if only_effects and (lost := determined_columns(design, model.aliased)):
        effects = dict.fromkeys(name for names in lost.values() for name in names)
        raise InputError(
            f"The effects of {listing(list(effects))} determine {listing(list(lost))}, so they "
            "leave no slope to estimate."
        )
