"""Residual plots of a model, in the forms of Cook and Weisberg (1983) and of Farrar (2022)."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.figure import Figure

from hetreport.analysis.records.plot_data import axis_of
from hetreport.data.covariates.covariate import Covariate
from hetreport.diagnostics.battery.residuals import blus_residuals
from hetreport.errors import InputError, NotApplicable, check_choice
from hetreport.numerics.arrays import Floats
from hetreport.numerics.resampling import generator, subsample
from hetreport.regression import Regression
from hetreport.report.figures import style
from hetreport.report.figures.rc_params import styled

MOST_POINTS = 20_000


_RESIDUALS: dict[str, tuple[str, Callable[[Regression], Floats]]] = {
    "ordinary": ("residual", lambda model: model.residuals),
    "blus": ("BLUS residual", lambda model: blus_residuals(model).to_numpy()),
    "standardised": (
        "standardised residual",
        lambda m: m.residuals / np.mean(m.residuals**2) ** 0.5,
    ),
    "constant_variance": ("residual ÷ √(1 − h)", lambda model: model.corrected),
    "studentised": ("studentised residual", lambda model: model.standardised),
}
_TRANSFORMS: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "none": ("", np.asarray),
    "absolute": ("absolute ", np.abs),
    "squared": ("squared ", np.square),
}


def plot_residuals(
    model: Regression,
    against: str | Sequence[str] = "fitted",
    *,
    residuals: str = "studentised",
    transform: str = "none",
    seed: int | None = 0,
) -> Figure:
    """Plot the residuals, with one panel for each thing to plot them against.

    Parameters
    ----------
    model : Regression
        A model from `ols`.
    against : str or sequence of str, default "fitted"
        Each is "fitted", "scaled_fitted" for (1 − h) times the fitted value, "index", "covariates",
        "log_covariates" (the positive ones), a column or an expression. h is the leverage.
    residuals : str, default "studentised"
        "ordinary" (e), "blus", "standardised" (e/s), "constant_variance" (e/√(1 − h)) or
        "studentised" (both).
    transform : {"none", "absolute", "squared"}, default "none"
        What to plot of each residual. A change in spread is easier to see in their sizes.
    seed : int or None, default 0
        The seed of the sample of 20,000 rows that is drawn if there are more.

    Returns
    -------
    matplotlib.figure.Figure
        It shows in Jupyter as the value of a cell.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> figure = hr.plot_residuals(model, ["fitted", "log(income)"], transform="absolute")
    >>> len(figure.axes)
    2
    """
    check_choice("kind of residuals", residuals, _RESIDUALS)
    check_choice("transform", transform, _TRANSFORMS)
    names = [against] if isinstance(against, str) else against
    covariates = [item for name in names for item in _axes(model, name)]
    if not covariates:
        raise InputError("Name something to plot the residuals against.")
    (noun, compute), (adjective, apply) = _RESIDUALS[residuals], _TRANSFORMS[transform]
    rows = subsample(model.nobs, MOST_POINTS, generator(seed))
    values = apply(compute(model))[rows].tolist()
    title = adjective + noun
    with styled("".join(text for item in covariates for text in (item.label, *item.levels))):
        figure, panels = style.panels(len(covariates))
        for axes, item in zip(panels, covariates, strict=True):
            axis = axis_of(item, rows, item.label)
            style.residual_cloud(axes, axis, values, min(len(covariates), 3))
        figure.supylabel(title[0].upper() + title[1:], fontsize="medium")
        if len(rows) < model.nobs:
            figure.suptitle(f"A random {len(rows):,} of {model.nobs:,} rows", fontsize="medium")
    return figure


def _axes(model: Regression, name: str) -> list[Covariate]:
    match name:
        case "index":
            return [Covariate.numeric("Position of the row", model.design.positions * 1.0)]
        case "scaled_fitted":
            return [Covariate.numeric("(1 − h) × fitted", (1 - model.leverage) * model.fitted)]
        case "covariates":
            return list(model.covariates())
        case "log_covariates":
            logged = [
                Covariate.numeric(f"log({item.label})", np.log(item.values))
                for item in model.covariates()
                if item.kind == "numeric" and item.values.min() > 0
            ]
            if not logged:
                raise NotApplicable("No covariate is positive in every row.")
            return logged
    return [model.covariate(name)]
