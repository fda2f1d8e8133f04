"""The fitted linear model, factorised once. Every method starts from it."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import linalg

from hetreport.data.covariates import candidates
from hetreport.data.covariates.covariate import Covariate, Covariates, covariates_of
from hetreport.data.design.building import Design, Weights, build_design, dropped_note, redeclared
from hetreport.data.design.dependence import Cluster, Declared, Dependence
from hetreport.data.design.fitted import design_of_fitted, is_fitted_model
from hetreport.data.design.weights import WeightType
from hetreport.data.formula.encoding import MOST_CELLS
from hetreport.data.tables.table import Data, load
from hetreport.display import Card, Displayed
from hetreport.errors import InputError, NotApplicable
from hetreport.numerics.arrays import Floats, row_squares
from hetreport.numerics.basis import factorise
from hetreport.numerics.projection import Projection
from hetreport.numerics.scaling import varies

On: TypeAlias = str | Sequence[str] | Covariates | None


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

    `formula` is text such as "y ~ x1 + log(x2) + group", or a least-squares fit of statsmodels,
    pyfixest or linearmodels, which brings along the clusters or order of its standard errors.
    After a bar, as in "y ~ x | firm + year", stand factors whose effects are only allowed for.
    The one with the most levels is absorbed, and may have any number of them.

    `data` is a data frame or the path of a file. `weights` are a column name, an expression such as
    "1 / x", or one value for each row. They are inverse variances, unless `weight_type` says that
    they are a "frequency", which repeats the row, or a survey's "sampling" weights.

    `cluster` names one or two columns whose groups of rows may be dependent. `time` names the
    column that orders a series or, with `cluster`, a panel.
    """
    declared = Declared.of(cluster, time)
    if isinstance(formula, Regression) or is_fitted_model(formula):
        if data is not None or weights is not None:
            raise InputError("A fitted model brings its own data and weights; give neither.")
        model = formula if isinstance(formula, Regression) else _fit(design_of_fitted(formula))
        if not (weight_type or declared.columns):
            return model
        if type(model) is not Regression:
            raise InputError("Give cluster, time and weight_type before the weights are estimated.")
        return _fit(redeclared(model.design, weight_type, declared))
    if data is None or formula is None:
        raise InputError("Both a formula and data are needed.")
    return _fit(build_design(formula, load(data), weights, weight_type, declared))


def studied(model: Any) -> "Regression":
    """The fit whose errors' variance is studied: the model itself, but without sampling weights.

    Those say how a row was drawn, and nothing of its variance.
    """
    fitted = ols(model)
    design = fitted.design
    if design.weight_type != "sampling" or design.set_aside is not None:
        return fitted
    return Regression(replace(design, weights=None, set_aside=design.weights))


class Regression(Displayed):
    """A least-squares fit.

    With weights w, `residuals`, `leverage` and `variance` belong to the model multiplied by √w,
    whose errors have constant variance if the weights are right. `fitted` is in the response's own
    units, with any offset. Columns that earlier columns determine are left out, and listed in
    `aliased`. Absorbed effects count in the fit, the leverage and the degrees of freedom, but have
    no `columns`.
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        matrix, response, names = design.encoded.matrix, design.target, design.encoded.names
        if design.weights is not None:
            root = design.root_weights
            matrix, response = matrix * root[:, None], response * root
        dummies = design.dummies
        self.basis = factorise(matrix, dummies=dummies)
        self.projection = Projection(self.basis.q, dummies and dummies.normalised())
        self.columns = [names[index] for index in self.basis.kept]
        # The effects take the intercept's place.
        self.aliased = [name for name in names[bool(dummies) :] if name not in set(self.columns)]
        response = dummies.residuals(response) if dummies else response
        self.estimates = self.basis.solve(response)
        # The second pass removes the rounding error of a mean that dwarfs the errors.
        self.residuals = self.projection.residuals(self.projection.residuals(response))

    @property
    def nobs(self) -> int:
        return len(self.residuals)

    @property
    def df_residual(self) -> int:
        return self.projection.df

    @property
    def leverage(self) -> Floats:
        return self.projection.leverage

    @property
    def labels(self) -> pd.Index:
        """The labels of the rows used."""
        return self.design.frame.index

    @cached_property
    def variance(self) -> float:
        """The residual variance e'e/(n − p)."""
        return float(self.residuals @ self.residuals) / self.df_residual

    @cached_property
    def rounding(self) -> float:
        """A bound on the length of the residuals' rounding error, from the terms of the fit."""
        size = np.linalg.norm(self.basis.r, axis=0) @ np.abs(self.estimates)
        if self.design.absorbed:
            size += np.linalg.norm((self.fitted - self.explained) * self.design.root_weights)
        return float(1e-13 * size)

    @cached_property
    def fitted(self) -> Floats:
        if absorbed := self.design.absorbed:
            return (
                self.explained
                + self._group_means(self.design.response - self.explained)[absorbed.groups.codes]
            )
        return self.explained

    @cached_property
    def explained(self) -> Floats:
        """The fitted values without any absorbed effects."""
        explained = self.design.encoded.matrix[:, self.basis.kept] @ self.estimates
        return explained if self.design.offset is None else explained + self.design.offset

    @cached_property
    def standardised(self) -> Floats:
        """e / (s√(1 − h)), which has variance 1 in every row if the error variance is constant."""
        return self.residuals * np.sqrt(self.projection.inflation / self.variance)

    @property
    def corrected(self) -> Floats:
        """e / √(1 − h): the standardised residuals in the response's units."""
        return self.standardised * self.variance**0.5

    @cached_property
    def estimator(self) -> Floats:
        """X(X'X)⁻¹: column j holds the weights with which the responses make estimate j."""
        return linalg.solve_triangular(self.basis.r, self.basis.q.T).T

    @cached_property
    def variation(self) -> float:
        """The weighted sum of squares of the response, less any offset, about its mean."""
        design = self.design
        centred = design.target - np.average(design.target, weights=design.weights)
        return float(np.sum((centred * design.root_weights) ** 2))

    @property
    def r_squared(self) -> float:
        return 1 - self.variance * self.df_residual / self.variation

    def moved_by(self, changes: Floats) -> Floats:
        """The estimates after a change of the fit, or each line's, in the projection's terms."""
        slopes = changes[..., : len(self.columns)]
        return self.estimates + linalg.solve_triangular(self.basis.r, slopes.T).T

    def arrays(self) -> tuple[pd.Series, pd.DataFrame, pd.Series]:
        """The response less any offset, the model matrix and the weights, for other libraries.

        Absorbed effects are written out as dummies.
        """
        design, rows = self.design, self.labels
        matrix = pd.DataFrame(design.encoded.matrix[:, self.basis.kept], rows, self.columns)
        if design.absorbed:
            groups = design.absorbed.groups
            if groups.count * self.nobs > MOST_CELLS:
                raise NotApplicable(f"The {groups.count:,} dummies would not fit in memory.")
            names = [f"{groups.name}[{level}]" for level in groups.levels]
            dummies = groups.codes[:, None] == np.arange(groups.count)
            matrix = pd.concat([matrix, pd.DataFrame(dummies, rows, names, float)], axis=1)
        return (
            pd.Series(design.target, rows, name=design.formula.response.text),
            matrix,
            pd.Series(1.0 if design.weights is None else design.weights, rows, name="weight"),
        )

    def codes(self) -> pd.DataFrame:
        """Each row's cluster and period, numbered from 0, for other libraries."""
        dependence = self.design.dependence
        groupings = filter(None, (*dependence.clusters, dependence.time))
        return pd.DataFrame({item.name: item.codes for item in groupings}, self.labels)

    def with_dependence(self, dependence: Dependence) -> "Regression":
        """The `reported` fit, at no cost, for rows that belong together in another way."""
        other = copy(self.reported)
        other.design = replace(other.design, dependence=dependence)
        return other

    @property
    def reported(self) -> "Regression":
        """The fit whose coefficients count: this one, with any sampling weights put back."""
        return self if self.design.set_aside is None else self._with_sampling_weights

    @cached_property
    def _with_sampling_weights(self) -> "Regression":
        assert self.design.set_aside is not None
        return type(self)(replace(self.design.reweighted(self.design.set_aside), set_aside=None))

    def reweighted(self, weights: Floats) -> "Regression":
        return Regression(self.design.reweighted(weights))

    def with_response(self, values: Floats) -> "Regression":
        """The same model for another response, given on the scale of the `residuals`."""
        return Regression(replace(self.design, response=values / self.design.root_weights))

    def covariates(self, on: On = None) -> Covariates:
        """What the variance may depend on: the model's terms, other terms, or "fitted"."""
        if isinstance(on, Covariates):
            found = on
        elif on is None:
            found = self._own_covariates
        elif isinstance(on, str) and on == "fitted":
            items = [Covariate.fitted(self.fitted)]
            found = Covariates(tuple(item for item in items if varies(item.columns)[0]), None)
        else:
            found = candidates.named(self.design, [on] if isinstance(on, str) else list(on))
        if not found:
            raise NotApplicable(
                "There is no covariate that the variance could depend on. At least one must vary "
                "between the rows."
            )
        return found

    def candidates(self, on: On = None) -> Covariates:
        """The same, but by default with the weights' columns, the time and the clusters.

        Wrong weights leave a variance that follows them, whatever the model's own terms are.
        """
        if on is not None:
            return self.covariates(on)
        found = self.covariates(candidates.extended(self.design, self.aliased))
        return replace(found, with_groups=True)

    def covariate(self, by: str | Covariate) -> Covariate:
        """The one column, expression or "fitted" that orders or groups the rows."""
        if isinstance(by, Covariate):
            return by
        if by == "fitted" and by not in self.design.frame.columns:
            return self.covariates("fitted").items[0]
        if not isinstance(by, str):
            raise InputError(f"by must name one column, not be a {type(by).__name__}.")
        found = candidates.computed(self.design, by)
        if not found:
            raise NotApplicable(f"{by!r} is constant, so it cannot order or group the rows.")
        return found.items[0]

    def covariates_at(self, covariates: Covariates, data: Data) -> Covariates:
        """The same covariates for the rows of other data."""
        frame = load(data).frame
        if not covariates.are_fitted:
            return covariates.at(frame)
        return Covariates((Covariate.numeric("fitted", self.predicted(frame)[0]),), None)

    def predicted(self, frame: pd.DataFrame) -> tuple[Floats, Floats]:
        """The fitted mean of other rows, and x'(X'WX)⁻¹x, which is its variance in units of s²."""
        design, kept = self.design, self.basis.kept
        encoded = design.encoded.at(frame)
        matrix, level, own = encoded.matrix[:, kept], encoded.offset, np.zeros(len(frame))
        if design.absorbed and (dummies := design.dummies):
            codes = design.absorbed.codes_at(frame)
            matrix = matrix - self._group_means(design.encoded.matrix[:, kept])[codes]
            level, own = level + self._group_means(design.target)[codes], 1 / dummies.squares[codes]
        spread = row_squares(linalg.solve_triangular(self.basis.r, matrix.T, trans="T").T)
        return matrix @ self.estimates + level, spread + own

    def _group_means(self, values: Floats) -> Floats:
        dummies = self.design.dummies
        assert dummies is not None
        return dummies.means((values.T * dummies.entries).T)

    @cached_property
    def _own_covariates(self) -> Covariates:
        return covariates_of(self.design.encoded, self.design.frame, self.columns)

    def _card(self) -> Card:
        design = self.design
        facts: dict[str, object] = {
            "Formula": design.formula.text,
            "Absorbed": (x := design.absorbed) and f"{x.groups.count:,} groups of {x.groups.name}",
            "Groups of one row": (x and x.singletons) or None,
            "Weights": design.weighting and design.weighting.text,
            "Type of weights": design.weight_type,
            "Clusters": [f"{item.count:,} of {item.name}" for item in design.dependence.clusters],
            "Time": design.dependence.time and design.dependence.time.name,
            "Rows used": f"{self.nobs:,} of {len(design.table.frame):,}",
            "Rows left out": design.dropped,
            "Aliased columns left out": self.aliased,
            "Residual standard deviation": self.variance**0.5,
            "R squared": self.r_squared,
            "Check": [note.text for note in (*design.table.notes, *design.notes) if note.warning],
        }
        table = pd.DataFrame({"estimate": self.estimates}, index=self.columns)
        return Card("Linear regression", facts, table)


def _fit(design: Design) -> Regression:
    """Fit a design, and refuse one whose residuals could say nothing about the variance."""
    name, response = design.formula.response.text, design.response
    size = np.abs(response).max()
    if size and not 1e-60 < size < 1e60:
        raise InputError(f"The response {name!r} is of the order {size:.0e}. Change its units.")
    if not design.encoded.matrix.any():
        raise InputError("Every column of the model is zero.")
    model = Regression(design)
    if design.absorbed and not model.columns:
        raise InputError(
            f"No covariate varies within the groups of {design.absorbed.groups.name!r}, so their "
            "effects leave no slope to estimate."
        )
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
