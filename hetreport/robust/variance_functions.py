"""The variance function that a search fits for each kind of variance model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hetreport.data.covariates.additive import additive_blocks
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.ranks import tie_codes
from hetreport.numerics.scaling import centred_basis
from hetreport.numerics.scoring import VarianceFunction
from hetreport.regression import Regression
from hetreport.variance.fit import fit_variance
from hetreport.variance.kinds import KINDS

# The forms of the paper and our flexible one. They are refused, and not replaced, if they fail.
OWN_KINDS = ("shifted", "harvey", "log_spline", "constant")

_ROWS_FOR_BEND = 80
_ROWS_FOR_PARAMETER = 3
_SPLINE_DF = 3
_BEND = 0.03  # where the line is 0, the hyperbola is this share of its typical height

Pilot = Callable[[Covariates], pd.DataFrame]


@dataclass(frozen=True)
class Form:
    """The variance is exp(z'γ) in the columns z of `covariates`, or (z'γ)^power if that is set.

    `substitution` says how the form differs from the kind that was asked for.
    """

    kind: str
    covariates: Covariates | None
    power: int | None = None
    substitution: str | None = None

    @property
    def shifted(self) -> bool:
        return self.kind == "shifted"


@dataclass(frozen=True)
class PowerFunction(VarianceFunction):
    """ω = (basis @ γ)^power, with the line bent away from zero along a hyperbola."""

    power: int = 1

    def constant(self, variance: float) -> Floats:
        return np.eye(self.basis.shape[1])[0] * variance ** (1 / self.power)

    def variances(self, parameters: Floats) -> Floats:
        return (_BEND * np.exp(np.arcsinh(self.basis @ parameters / (2 * _BEND)))) ** self.power

    def tangent(self, parameters: Floats, variances: Floats) -> Floats:
        return self.power * self.basis / np.hypot(self.basis @ parameters, 2 * _BEND)[:, None]


def form_of(
    kind: str, model: Regression, covariates: Covariates, seed: int | None, pilot: Pilot
) -> Form:
    """`pilot` gives the rows of a flexible search, for what must be settled free of outliers."""
    if kind in ("auto", "log_spline"):
        return _affordable(Form("log_spline", _curved(covariates)), model)
    if kind in OWN_KINDS:
        return _affordable(Form(kind, covariates), model)
    try:
        return _affordable(_named(kind, model, covariates, seed, pilot), model)
    except NotApplicable as reason:
        sentence = (
            f"The search could not use the {KINDS[kind].title}, and used the "
            f"{KINDS['log_spline'].title} in its place. {reason}"
        )
        return replace(form_of("auto", model, covariates, seed, pilot), substitution=sentence)


def _named(
    kind: str, model: Regression, covariates: Covariates, seed: int | None, pilot: Pilot
) -> Form:
    untuned = f"The search refits the {KINDS[kind].title} at every step, so it does without "
    match kind:
        case "exponential" | "log_squares":
            return Form(kind, covariates)
        case "romano_wolf":
            return Form(kind, _logged(covariates))
        case "linear" | "quadratic":
            return Form(kind, covariates, 1 if kind == "linear" else 2)
        case "polynomial":
            return Form(kind, _squared(covariates), 1, untuned + "the penalty and the products.")
        case "spline":
            return Form(kind, _splined(covariates, _SPLINE_DF), 1, untuned + "the penalty.")
        case "cluster" | "cluster_nonlinear":
            rows = pilot(covariates)
            tamed = np.fmin(np.fmax(model.design.response, rows["lower"]), rows["upper"]).to_numpy()
            clean = model.with_response(tamed * model.design.root_weights)
            fit = fit_variance(clean, kind, on=covariates, seed=seed)
            return Form(kind, _indicators(tie_codes(fit.variances.to_numpy()), covariates))
        case "power":
            if (mean := pilot(model.covariates("fitted"))["fitted"].to_numpy()).min() <= 0:
                raise NotApplicable("The fitted mean is not positive in every row.")
            return Form(kind, Covariates((Covariate.numeric("log(mean)", np.log(mean)),), None))
    raise NotApplicable("That model has no parameters that a subset of the rows could estimate.")


def _affordable(form: Form, model: Regression) -> Form:
    if form.covariates is None:
        return form
    size = 1 + len(form.covariates.column_names) + form.shifted
    if _ROWS_FOR_PARAMETER * size > model.df_residual:  # some of the columns may be redundant
        size = 1 + centred_basis(form.covariates.matrix).rank + form.shifted
    if _ROWS_FOR_PARAMETER * size > model.df_residual:
        raise NotApplicable(
            f"There are too few rows to tell outliers from a variance model with {size:,} "
            f"parameters: that takes {_ROWS_FOR_PARAMETER * size + len(model.columns):,}."
        )
    return form


def _curved(covariates: Covariates) -> Covariates:
    """Each number as a trend, after pulling in a long tail, and a bend if there are rows enough."""
    return _splined(covariates, 2 if covariates.rows >= _ROWS_FOR_BEND * len(covariates) else 1)


def _splined(covariates: Covariates, df: int) -> Covariates:
    items, parts = [], ["trend", "bend", "second bend"]
    for block, item in zip(additive_blocks(covariates, df), covariates, strict=True):
        if item.kind == "numeric":
            columns = block(item)
            names = tuple(f"{item.name}, {part}" for part in parts[: columns.shape[1]])
            item = replace(item, columns=columns, column_names=names)
        items.append(item)
    return replace(covariates, items=tuple(items))


def _squared(covariates: Covariates) -> Covariates:
    """The design columns, and the squares of those that are numbers."""

    def widened(item: Covariate) -> Covariate:
        names = (*item.column_names, *(f"{name}²" for name in item.column_names))
        return replace(item, columns=np.hstack([item.columns, item.columns**2]), column_names=names)

    items = (widened(item) if item.kind == "numeric" else item for item in covariates)
    return replace(covariates, items=tuple(items))


def _logged(covariates: Covariates) -> Covariates:
    """The logarithm of each design column's size. A column that holds a zero stays as it is."""

    def logged(item: Covariate) -> Covariate:
        columns, usable = item.columns.copy(), np.count_nonzero(item.columns == 0, axis=0) == 0
        columns[:, usable] = np.log(np.abs(columns[:, usable]))
        pairs = zip(item.column_names, usable, strict=True)
        names = tuple(f"log|{name}|" if taken else name for name, taken in pairs)
        return replace(item, columns=columns, column_names=names)

    return replace(covariates, items=tuple(map(logged, covariates)))


def _indicators(codes: Integers, covariates: Covariates) -> Covariates | None:
    """The clusters as one factor; None if there is only one."""
    if not codes.any():
        return None
    others = np.arange(1, codes.max() + 1)
    factor = replace(
        Covariate.numeric(f"clusters of {', '.join(covariates.names)}", codes.astype(float)),
        columns=(codes[:, None] == others).astype(float),
        column_names=tuple(f"cluster {code + 1}" for code in others),
    )
    return replace(covariates, items=(factor,))
