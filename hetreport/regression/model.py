"""The fitted linear model, factorised once. Every method starts from it."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import linalg

from hetreport.data.covariates import candidates
from hetreport.data.covariates.covariate import Covariate, Covariates, covariates_of
from hetreport.data.design.dependence import RowStructure
from hetreport.data.design.design import Design
from hetreport.data.design.determined import determined_columns
from hetreport.data.formula.encoding import MOST_CELLS
from hetreport.data.tables.table import Data, load
from hetreport.display import Card, Displayed
from hetreport.errors import InputError, NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.basis import factorise
from hetreport.numerics.projection import Projection
from hetreport.numerics.scaling import varies

On: TypeAlias = str | Sequence[str] | Covariates | None


class Regression(Displayed):
    """A least-squares fit, as `hetreport.ols` returns it.

    With weights w, `residuals`, `leverage` and `variance` belong to the model multiplied by √w,
    whose errors have constant variance if the weights are the right precisions. Frequency weights
    repeat the rows. Absorbed effects count in the fit, the leverage and the degrees of freedom, but
    have no `columns`.

    Attributes
    ----------
    columns : list of str
        The names of the coefficients.
    aliased : list of str
        The columns that were left out, since earlier ones determine them.
    estimates : ndarray
        The coefficients, in the order of `columns`.
    fitted : ndarray
        The fitted values in the response's own units, with any offset and absorbed effects.
    residuals, leverage : ndarray
        One value for each row used.
    labels : Index
        The labels of those rows.
    nobs, df_residual : int
        The number n of rows used, and n less the number of coefficients and absorbed effects.
    variance, r_squared : float
        The residual variance, and the share of the sum of squares that is explained.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> model.nobs, model.df_residual
    (235, 233)
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        matrix = design.encoded.matrix
        response = design.target
        names = design.encoded.names
        if design.weights is not None:
            root = design.root_weights
            matrix = matrix * root[:, None]
            response = response * root
        dummies = design.dummies
        self.basis = factorise(matrix, dummies=dummies, first=design.encoded.effect_columns)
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
        """The number of rows used."""
        return len(self.residuals)

    @property
    def df_residual(self) -> int:
        """The rows used, less the coefficients and absorbed effects."""
        return self.projection.df

    @property
    def leverage(self) -> Floats:
        """The diagonal of the hat matrix."""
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
        """The fitted values in the response's units, with any offset and absorbed effects."""
        absorbed = self.design.absorbed
        if absorbed:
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
    def directions(self) -> Floats:
        """R⁻ᵀ, where X = QR: column j makes estimate j from Q'y."""
        return linalg.solve_triangular(self.basis.r, np.eye(len(self.columns))).T

    @cached_property
    def variation(self) -> float:
        """The weighted sum of squares of the response, less any offset, about its mean."""
        design = self.design
        centred = design.target - np.average(design.target, weights=design.weights)
        return float(np.sum((centred * design.root_weights) ** 2))

    @property
    def r_squared(self) -> float:
        """The share of the response's sum of squares that the model explains.

        The squares are about the mean if the model `has_constant`, and otherwise about zero.
        """
        scaled = self.design.target * self.design.root_weights
        total = self.variation if self.has_constant else float(scaled @ scaled)
        return 1 - self.variance * self.df_residual / total

    @cached_property
    def has_constant(self) -> bool:
        """Whether the model can fit a constant, as an intercept or all a factor's levels do."""
        constant = np.array(self.design.root_weights)
        missed = self.projection.residuals(constant)
        return bool(np.linalg.norm(missed) <= 1e-7 * np.linalg.norm(constant))

    def moved_by(self, changes: Floats) -> Floats:
        """The estimates after a change of the fit.

        Parameters
        ----------
        changes : ndarray
            A change of Q'y, where X = QR, or one such in each line.

        Returns
        -------
        ndarray
            The estimates, or a line of them for each change.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> np.allclose(model.moved_by(np.zeros(2)), model.estimates)
        True
        """
        slopes = changes[..., : len(self.columns)]
        return self.estimates + linalg.solve_triangular(self.basis.r, slopes.T).T

    def arrays(self) -> tuple[pd.Series, pd.DataFrame, pd.Series]:
        """The model as arrays, for other libraries.

        Returns
        -------
        response : Series
            Less any offset.
        matrix : DataFrame
            The model matrix, in which absorbed effects are written out as dummies.
        weights : Series
            All 1 if there are none, or if frequency weights have repeated the rows.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> response, matrix, weights = model.arrays()
        >>> matrix.shape
        (235, 2)
        """
        design = self.design
        rows = self.labels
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
        """Each row's cluster and period, for other libraries.

        Returns
        -------
        DataFrame
            A column for each way of clustering and for the time, numbered from 0.

        Examples
        --------
        >>> model = hr.ols("wage ~ education", "cps1985.csv", cluster="age")
        >>> list(model.codes().columns)
        ['age']
        """
        dependence = self.design.dependence
        groupings = filter(None, (*dependence.clusters, dependence.time))
        return pd.DataFrame({item.name: item.codes for item in groupings}, self.labels)

    def with_dependence(self, dependence: RowStructure) -> "Regression":
        """The same fit, at no cost, for rows that belong together in another way.

        Parameters
        ----------
        dependence : RowStructure
            The clusters or time of the rows used.

        Returns
        -------
        Regression
            With the same estimates and residuals.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> series = hr.ols(model, time="row_order")
        >>> list(model.with_dependence(series.design.dependence).codes().columns)
        ['row_order']
        """
        other = copy(self)
        vars(other).pop("_with_sampling_weights", None)
        other.design = replace(other.design, dependence=dependence)
        return other

    @property
    def studied(self) -> "Regression":
        """The fit whose errors are studied: this one, but without any sampling weights.

        Those say how a row was drawn, and nothing of its variance.
        """
        design = self.design.without_sampling_weights()
        return self if design is self.design else type(self)(design)

    @property
    def reported(self) -> "Regression":
        """The fit whose coefficients count: this one, with any sampling weights put back."""
        return self._with_sampling_weights if self.design.set_aside else self

    @cached_property
    def _with_sampling_weights(self) -> "Regression":
        return type(self)(self.design.with_sampling_weights())

    def reweighted(self, weights: Floats) -> "Regression":
        """The same model, fitted with further precision weights.

        Parameters
        ----------
        weights : ndarray
            A positive value for each row used, which multiplies any weight that it has.

        Returns
        -------
        Regression
            The new fit.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> model.reweighted(model.fitted**-2).nobs
        235
        """
        return Regression(self.design.reweighted(weights))

    def with_response(self, values: Floats) -> "Regression":
        """The same model, fitted to another response.

        Parameters
        ----------
        values : ndarray
            The response of each row used, with any offset, on the scale of the `residuals`.

        Returns
        -------
        Regression
            The new fit.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> np.allclose(model.with_response(model.residuals).estimates, 0)
        True
        """
        return Regression(replace(self.design, response=values / self.design.root_weights))

    def covariates(self, on: On = None) -> Covariates:
        """What the variance may depend on.

        Parameters
        ----------
        on : str or list of str, optional
            Columns or terms, which need not be in the model, or "fitted". By default, the
            model's own terms.

        Returns
        -------
        Covariates
            One for each variable or interaction that varies between the rows.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> model.covariates().names
        ['income']
        """
        if isinstance(on, Covariates):
            found = on
        elif on is None:
            found = self._own_covariates
        elif self._means_fitted(on):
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

    def _means_fitted(self, on: str | Sequence[str]) -> bool:
        """In a list, "fitted" is the column of that name if there is one."""
        if isinstance(on, str):
            return on == "fitted"
        names = list(on)
        if "fitted" not in names or "fitted" in self.design.frame.columns:
            return False
        if set(names) != {"fitted"}:
            raise InputError(
                "The variance can depend on the fitted values or on columns, but not on both. "
                "Give on='fitted' alone, or leave it out of the list."
            )
        return True

    def candidates(self, on: On = None) -> Covariates:
        """What the verdict looks along.

        Wrong weights leave a variance that follows them, whatever the model's own terms are.

        Parameters
        ----------
        on : str or list of str, optional
            Columns or terms, which need not be in the model, or "fitted". By default, the
            model's terms, the columns of its precision weights, its time and its clusters.

        Returns
        -------
        Covariates
            As those of `covariates`.

        Examples
        --------
        >>> model = hr.ols("wage ~ education", "cps1985.csv", weights="1 / age")
        >>> model.candidates().names
        ['education', 'age']
        """
        if on is not None:
            return self.covariates(on)
        found = self.covariates(candidates.extended(self.design, self.aliased))
        return replace(found, with_groups=True)

    def covariate(self, by: str | Covariate) -> Covariate:
        """The one covariate that orders or groups the rows.

        Parameters
        ----------
        by : str
            A column, an expression, or "fitted".

        Returns
        -------
        Covariate
            Its `values` have one entry for each row used.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> model.covariate("income").kind
        'numeric'
        """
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
        """The same covariates for the rows of other data.

        Parameters
        ----------
        covariates : Covariates
            From `covariates`.
        data : DataFrame, dict or path
            The other rows.

        Returns
        -------
        Covariates
            Coded as they were for the fit.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> model.covariates_at(model.covariates(), {"income": [500, 900]}).rows
        2
        """
        frame = load(data).frame
        if not covariates.are_fitted:
            return covariates.at(frame)
        return Covariates((Covariate.numeric("fitted", self.predicted(frame)),), None)

    def predicted(self, frame: pd.DataFrame) -> Floats:
        """The fitted mean of other rows.

        Parameters
        ----------
        frame : DataFrame
            Rows with the model's covariates and offsets, and with known absorbed groups.

        Returns
        -------
        ndarray
            In the response's units, with any offset and absorbed effects.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> model.predicted(pd.DataFrame({"income": [1000]})).round().tolist()
        [633.0]
        """
        encoded = self.design.encoded.at(frame)
        mean: Floats = encoded.matrix[:, self.basis.kept] @ self.estimates + encoded.offset
        if self.design.absorbed:
            effects = self._group_means(self.design.response - self.explained)
            return mean + effects[self.design.absorbed.codes_at(frame)]
        return mean

    def coordinates_at(self, frame: pd.DataFrame) -> Floats:
        """R⁻ᵀx for other rows, where the weighted model matrix is QR.

        Parameters
        ----------
        frame : DataFrame
            Rows with the model's covariates and offsets, and with known absorbed groups.

        Returns
        -------
        ndarray
            The rows that they would have in Q, with a weight of 1.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> model.coordinates_at(pd.DataFrame({"income": [1000]})).shape
        (1, 2)
        """
        design = self.design
        kept = self.basis.kept
        matrix = design.encoded.at(frame).matrix[:, kept]
        if design.absorbed:
            means = self._group_means(design.encoded.matrix[:, kept])
            matrix = matrix - means[design.absorbed.codes_at(frame)]
        return linalg.solve_triangular(self.basis.r, matrix.T, trans="T").T

    def _group_means(self, values: Floats) -> Floats:
        dummies = self.design.dummies
        assert dummies is not None
        return dummies.means((values.T * dummies.entries).T)

    @cached_property
    def _own_covariates(self) -> Covariates:
        listed = candidates.listed(self.design)
        if listed:
            return listed
        return covariates_of(self.design.encoded, self.design.frame, self.columns)

    def _card(self) -> Card:
        design = self.design
        absorbed = self.design.absorbed
        facts: dict[str, object] = {
            "Formula": design.formula.text,
            "Absorbed": absorbed and f"{absorbed.groups.count:,} groups of {absorbed.groups.name}",
            "Groups of one row": (absorbed and absorbed.singletons) or None,
            "Weights": design.weighting and design.weighting.text,
            "Type of weights": design.weight_type,
            "Clusters": [f"{item.count:,} of {item.name}" for item in design.dependence.clusters],
            "Time": design.dependence.time and design.dependence.time.name,
            "Rows used": f"{self.nobs:,} of {len(design.table.frame):,}",
            "Rows left out": design.dropped,
            "Aliased columns left out": self.aliased,
            "No slope, as the effects determine it": list(determined_columns(design, self.aliased)),
            "Residual standard deviation": (self.variance / design.sampling_factors.mean()) ** 0.5,
            "R squared" if self.has_constant else "R squared, about zero": self.r_squared,
            "Check": [note.text for note in (*design.table.notes, *design.notes) if note.warning],
        }
        table = pd.DataFrame({"estimate": self.estimates}, index=self.columns)
        return Card("Linear regression", facts, table)
