"""A fitted variance model, and what can be done with it."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from hetreport.data.covariates.covariate import Covariates
from hetreport.data.tables.table import Data, load
from hetreport.display import Card, Displayed
from hetreport.errors import InputError, NotApplicable, check_choice, check_share, listing
from hetreport.inference.coefficients import (
    coefficient_table,
    warn_of_missing_errors,
)
from hetreport.inference.kernel_test import KernelTest
from hetreport.inference.recommendation import Reweighted, chosen
from hetreport.inference.wild import replicates_for
from hetreport.numerics.resampling import check_replicates
from hetreport.regression import Regression
from hetreport.thresholds import BOOTSTRAP_ROWS
from hetreport.variance.adequacy import adequacy
from hetreport.variance.choice import Candidate, Choice
from hetreport.variance.criteria import criteria
from hetreport.variance.defaults import defaults_for
from hetreport.variance.estimate import Estimate
from hetreport.variance.family import Details, Problem
from hetreport.variance.intervals.bootstrap import RESAMPLINGS, bootstrap
from hetreport.variance.intervals.methods import Request, own_limits, smooth_limits
from hetreport.variance.intervals.parameters import parameter_table
from hetreport.variance.intervals.prediction import precisions_at, prediction_intervals
from hetreport.variance.intervals.region import VarianceRegion
from hetreport.variance.kinds import title_of
from hetreport.variance.models.likelihood_base import Likelihood
from hetreport.variance.models.parameters import ParameterSummary
from hetreport.variance.selection import ALPHA
from hetreport.variance.weighting import (
    WEIGHTINGS,
    Efficiency,
    efficiency,
    iterated,
    model_based_table,
    pretest_pvalue,
    warn_of_undercoverage,
    weighted_by,
)


class VarianceFit(Displayed):
    """A fitted variance model, as `hetreport.fit_variance` returns it.

    Attributes
    ----------
    kind, title : str
        The model's name as an argument, and in words.
    on : list of str
        The covariates that it follows.
    variances : Series
        One value for each row used. With precision weights w, they are the variances of the errors
        times √w. Sampling weights take no part in them.
    floor : float
        The least variance, as a share of the residual variance.
    details : dict
        The tuning, any subsample, and the `floored_rows` if the floor binds.
    comparison : DataFrame or None
        The evidence behind kind="auto".
    excluded : dict
        The candidates that could not be fitted, with the reason.
    weighted : Regression
        The regression refitted with weights from these variances.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
    >>> fit.kind, len(fit.variances)
    ('harvey', 235)
    """

    def __init__(
        self,
        candidate: Candidate,
        model: Regression,
        along: Covariates,
        problem: Problem,
        estimate: Estimate,
        notes: Details,
        choice: Choice | None,
    ) -> None:
        """The default intervals look `along` these covariates, and solve the `problem`."""
        self.kind = candidate.kind
        self.title = title_of(candidate.name)
        self.on = candidate.covariates.names
        self.floor = estimate.problem.floor
        self.candidate = candidate
        self.choice = choice
        self.comparison = choice.comparison if choice else None
        self.excluded = choice.excluded if choice else {}
        self.problem = problem
        self._notes = notes
        self._model = model
        self._along = along
        # A constant variance needs some covariate all the same, to count rows by.
        self._used = candidate.covariates or along
        self._settle(estimate)

    def _settle(self, estimate: Estimate) -> None:
        self.estimate, self.details = estimate, {**estimate.family.details(), **self._notes}
        self.variances = pd.Series(estimate.at(self._used), self._model.labels, name="variance")
        least = self.floor * estimate.problem.model.variance * (1 + 1e-6)
        floored = int((self.variances <= least).sum())
        if floored:
            self.details["floored_rows"] = floored

    def predict(self, new_data: Data) -> pd.Series:
        """The error variance at each row of new data.

        Parameters
        ----------
        new_data : DataFrame, dict or path
            Rows that hold the covariates.

        Returns
        -------
        Series
            The variances. With precision weights w, they are those of the errors times √w.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
        >>> fit.predict({"income": [500, 2000]}).is_monotonic_increasing
        True
        """
        frame = _rows_of(new_data)
        at = self._model.covariates_at(self._used, frame)
        return pd.Series(self.estimate.at(at), index=frame.index, name="variance")

    def prediction_intervals(
        self, new_data: Data, *, level: float = 0.95, errors: str = "empirical"
    ) -> pd.DataFrame:
        """Where the response of each new row should lie.

        The intervals are centred on the weighted fit, `self.weighted`, and not on the ordinary one.
        The errors over their standard deviations must have one law in all rows.

        With sampling weights, the new row is one of the population. With clusters or a time, the
        interval does not draw on the errors of the row's own cluster or of the latest periods.

        Parameters
        ----------
        new_data : DataFrame, dict or path
            Rows that hold the covariates, and the columns of any precision weights. They need no
            frequency or sampling weight.
        level : float, default 0.95
            The share of new rows that the intervals should cover.
        errors : {"empirical", "normal"}, default "empirical"
            That law: the weighted residuals' own, or the normal one, which also stands in if the
            rows are too few.

        Returns
        -------
        DataFrame
            By row: prediction, lower and upper. `attrs["errors"]` is the law that was used.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
        >>> list(fit.prediction_intervals({"income": [500, 2000]}).columns)
        ['prediction', 'lower', 'upper']
        """
        frame = _rows_of(new_data)
        relative = self.predict(frame).to_numpy() / self._model.variance
        relative = relative / precisions_at(self._model.design, frame)
        return prediction_intervals(self.weighted, frame, relative, level, errors)

    def intervals(
        self,
        level: float = 0.95,
        replicates: int = 999,
        seed: int | None = 0,
        method: str = "auto",
        *,
        resampling: str | None = None,
        expand: bool = False,
        simultaneous: bool = False,
        new_data: "Data | None" = None,
        bootstrap_rows: int = BOOTSTRAP_ROWS,
    ) -> pd.DataFrame:
        """A confidence interval for the variance of each row.

        Parameters
        ----------
        level : float, default 0.95
            The intervals' confidence level.
        replicates : int, default 999
            The number of bootstrap samples.
        seed : int or None, default 0
            Of the random draws.
        method : {"auto", "percentile", "bca", "normal", "studentized"}, default "auto"
            With "auto" the limits come from a smooth model of the covariates, whatever this fit's
            kind, and are widened where needed to take in this fit's estimate. The others resample
            this fit's own model.
        resampling : {"pairs", "wild", "residual"}, optional
            How those others draw their samples.
        expand : bool, default False
            Whether to make Hesterberg's adjustment for small samples.
        simultaneous : bool, default False
            Whether to give a band that holds all the rows' variances at once.
        new_data : DataFrame, dict or path, optional
            Other rows, in place of those used.
        bootstrap_rows : int, default 20000
            Beyond so many rows, every method gives way to the large-sample form of "auto".

        Returns
        -------
        DataFrame
            By row: lower and upper. `attrs` records the `method`, the `replicates` (0 for the
            large-sample form) and how many `failed`.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
        >>> fit.intervals(replicates=99).shape
        (235, 2)
        """
        large = not replicates_for(self._model, replicates, bootstrap_rows)
        usual = defaults_for(self._model.design.residual_dependence).resampling
        request = Request(level, replicates, method, resampling, expand, simultaneous, large, usual)
        frame = None if new_data is None else _rows_of(new_data)
        fitted = self.variances if frame is None else self.predict(frame)
        at = self._along if request.smooth else self._used
        at = at if frame is None else self._model.covariates_at(at, frame)
        if request.smooth:
            found = smooth_limits(self.problem.seeded(seed), at, request)
            values = fitted.to_numpy()
            lower = np.minimum(found.lower, values)
            upper = np.maximum(found.upper, values)
        else:
            found = own_limits(self._seeded(seed), at, request)
            lower = found.lower
            upper = found.upper
        table = pd.DataFrame({"lower": lower, "upper": upper}, index=fitted.index)
        table.attrs = {
            "method": "large_sample" if large else method,
            "replicates": found.replicates,
            "failed": found.failed,
        }
        return table

    def parameters(
        self,
        level: float = 0.95,
        replicates: int = 999,
        seed: int | None = 0,
        *,
        bootstrap_rows: int = BOOTSTRAP_ROWS,
    ) -> pd.DataFrame:
        """The variance function in the data's units.

        The limits are bootstrap-t ones for the same equation without floor or penalty, widened
        where needed to take in the estimate.

        Parameters
        ----------
        level : float, default 0.95
            The intervals' confidence level.
        replicates : int, default 999
            The number of bootstrap samples.
        seed : int or None, default 0
            Of the random draws.
        bootstrap_rows : int, default 20000
            Beyond so many rows, the limits are large-sample ones.

        Returns
        -------
        DataFrame
            By term: estimate, lower and upper. `attrs["formula"]` says how the terms make the
            variance, which is then raised to the floor.

        Raises
        ------
        NotApplicable
            For the kinds "basic", "kernel", "neighbours" and "svr", which have no parameters.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
        >>> fit.parameters(replicates=99).shape
        (2, 3)
        """
        drawn = replicates_for(self._model, replicates, bootstrap_rows)
        Request(level, replicates, large=not drawn)
        return parameter_table(self._seeded(seed), level, drawn)

    def criteria(self) -> pd.DataFrame:
        """AIC and BIC of the regression under constant variance and under these variances.

        They assume independent normal errors, and take no account of sampling weights. Absorbed
        effects count as parameters, and a penalised model counts its effective ones.

        Returns
        -------
        DataFrame
            By kind: parameters, log_likelihood, aic and bic.

        Raises
        ------
        NotApplicable
            If the model has clusters or a time.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
        >>> fit.criteria()["aic"].idxmin()
        'harvey'
        """
        self._require_independent_rows(
            "AIC and BIC", "fit_variance(model).comparison allows for that, by cross-validation."
        )
        return criteria(self._model, self.kind, self.weighted.studied, self.estimate)

    def region(
        self,
        *,
        level: float = 0.95,
        replicates: int = 999,
        resampling: str = "pairs",
        seed: int | None = 0,
        bootstrap_rows: int = BOOTSTRAP_ROWS,
    ) -> VarianceRegion:
        """Olive's confidence region for the vector of all variances, if this model is right.

        Parameters
        ----------
        level : float, default 0.95
            The region's confidence level.
        replicates : int, default 999
            The number of bootstrap samples.
        resampling : {"pairs", "wild", "residual"}, default "pairs"
            How they are drawn. Clusters and series allow only "pairs".
        seed : int or None, default 0
            Of the random draws.
        bootstrap_rows : int, default 20000
            The most rows, since a region holds every row of every replicate.

        Returns
        -------
        VarianceRegion
            Which says whether it `contains` a vector of variances.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
        >>> fit.region(replicates=99).contains(fit.variances)
        True
        """
        check_share("level", level)
        check_choice("resampling", resampling, RESAMPLINGS)
        if not replicates_for(self._model, replicates, bootstrap_rows):
            raise NotApplicable(
                f"A region holds every row of every replicate, too much beyond {bootstrap_rows:,} "
                "rows. Use intervals(simultaneous=True), or raise `bootstrap_rows`."
            )
        found = bootstrap(self._seeded(seed), self._used, resampling, replicates)
        return VarianceRegion(self.variances.to_numpy(), found, level)

    @cached_property
    def weighted(self) -> Regression:
        """The regression refitted with its weights, if any, divided by these variances."""
        return weighted_by(self._model, self.variances.to_numpy()).reported

    def coefficients(
        self,
        cov: str | None = None,
        *,
        level: float = 0.95,
        method: str = "two_step",
        replicates: int = 999,
        seed: int | None = 0,
    ) -> pd.DataFrame:
        """Weighted least squares, with standard errors that stay valid if the weights are wrong.

        Any sampling weights are divided by the variances, so the estimates are the population's
        only if the model of the mean is right.

        The intervals cover too seldom with the kind "basic" or a response that many rows share one
        value of, such as 0/1 or small counts, and a warning says so.

        Parameters
        ----------
        cov : str, optional
            The estimator, as in `hetreport.coefficients`. By default HC3, with Bell-McCaffrey
            degrees of freedom like every robust one here. Clusters get CR3, and a series EWC.
        level : float, default 0.95
            The intervals' confidence level.
        method : {"two_step", "iterated", "adaptive"}, default "two_step"
            "two_step" uses these variances. "iterated" refits them to the weighted residuals until
            they settle. "adaptive" (Romano and Wolf, 2017) uses them only if a test at the 10%
            level finds that the variance depends on the covariates.
        replicates : int, default 999
            The number of bootstrap samples for cov="wild".
        seed : int or None, default 0
            Of the random draws.

        Returns
        -------
        DataFrame
            By term: estimate, std_error, df, pvalue, lower and upper. `attrs` records the outcome
            of the `method`.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
        >>> round(float(fit.coefficients().loc["income", "estimate"]), 2)
        0.58
        """
        check_replicates(replicates)
        fit, notes = self.for_weighting(method, seed)
        weighted = notes.get("weighted", True)
        model = fit.weighted if weighted else Reweighted(self._model.design).reported
        cov = chosen(model, cov)
        model = copy(model)  # so that the n×p matrices behind the table do not outlive it
        table = coefficient_table(model, cov, level, replicates=replicates, seed=seed)
        warn_of_missing_errors(model, cov)
        if weighted:
            warn_of_undercoverage(self._model, self.kind)
        table.attrs |= notes
        return table

    def for_weighting(self, method: str, seed: int | None) -> tuple[Self, dict[str, float]]:
        """The fit that a way of weighting takes its variances from.

        Parameters
        ----------
        method : {"two_step", "iterated", "adaptive"}
            As in `coefficients`.
        seed : int or None
            Of the adaptive method's test.

        Returns
        -------
        fit : VarianceFit
            This one, unless the method refits it.
        notes : dict
            The number of `iterations`, or the test's `pvalue` and whether the fit is `weighted`.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
        >>> fit.for_weighting("adaptive", 0)[1]["weighted"]
        True
        """
        check_choice("method of weighting", method, WEIGHTINGS)
        if method == "iterated":
            fit = copy(self)
            (estimate, iterations) = iterated(self.estimate)
            vars(fit).pop("weighted", None)
            fit._settle(estimate)
            return fit, {"iterations": iterations}
        if method == "adaptive":
            pvalue = pretest_pvalue(self.problem.seeded(seed))
            return self, {"pvalue": pvalue, "weighted": pvalue < ALPHA}
        return self, {}

    def ols_coefficients(self, *, level: float = 0.95) -> pd.DataFrame:
        """The regression's own estimates, with the standard errors that these variances imply.

        They are right only if the variance model is. Unless it is constant, the degrees of freedom
        are those of HC2, which is at least as uncertain. Any weights of the regression are kept.

        Parameters
        ----------
        level : float, default 0.95
            The intervals' confidence level.

        Returns
        -------
        DataFrame
            By term: estimate, std_error, df, pvalue, lower and upper.

        Raises
        ------
        NotApplicable
            If the model has clusters or a time.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
        >>> np.allclose(fit.ols_coefficients()["estimate"], model.estimates)
        True
        """
        self._require_independent_rows(
            "Standard errors from a variance model", "hr.coefficients(model) allows for that."
        )
        return model_based_table(self._model, self.variances.to_numpy(), self.kind, level)

    def efficiency(self) -> Efficiency:
        """How much more precise the weighted estimates are than the ordinary ones.

        Returns
        -------
        Efficiency
            The ratio of their variances: for each coefficient in `table`, and `overall`.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
        >>> fit.efficiency().overall > 1
        True
        """
        return efficiency(self._model, self.weighted)

    def adequacy(self, seed: int | None = 0, **options: Any) -> KernelTest:
        """Wang and Zhou's kernel test that this kind of variance function fits the data.

        Parameters
        ----------
        seed : int or None, default 0
            Of the random draws.
        **options
            `on`, `method`, `residuals`, `mean`, `bandwidths`, `replicates`, `kernel_rows` and
            `cells`. By default the test looks along all the covariates that were on offer.

        Returns
        -------
        KernelTest
            A small `pvalue` says that the variance has another form.

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
        >>> fit.adequacy(replicates=99).replicates
        99
        """
        for option in options:
            check_choice(
                "option of the adequacy test called", option, adequacy.__kwdefaults__ or {}
            )
        found = self.estimate
        if len(self._used) < len(self._along):
            options.setdefault("on", self._along)
        return adequacy(
            found.problem, found.family, found.parameters, found.rebuild, seed=seed, **options
        )

    def summary(self) -> ParameterSummary:
        """A likelihood model's parameters with standard errors, and its likelihood-ratio test.

        For clusters or a series, `robust_std_error` allows for them. `std_error` and the test,
        which need independent rows, are then missing.

        Returns
        -------
        ParameterSummary
            The parameters' `table`, and the test against constant variance.

        Raises
        ------
        NotApplicable
            Unless the kind is "harvey", "shifted" or "power".

        Examples
        --------
        >>> model = hr.ols("foodexp ~ income", "engel.csv")
        >>> fit = hr.fit_variance(model, "harvey", on="log(income)")
        >>> fit.summary().pvalue < 0.001
        True
        """
        if not isinstance(self.estimate.family, Likelihood):
            raise NotApplicable(
                "Only the kinds 'harvey', 'shifted' and 'power' have a likelihood to report, and "
                f"this fit is of kind {self.kind!r}. Use parameters()."
            )
        return self.estimate.family.summary(self.estimate.parameters)

    def _require_independent_rows(self, subject: str, remedy: str) -> None:
        dependence = self._model.design.dependence
        dependence.require_independent(
            f"{subject} assume independent rows, but these belong together by "
            f"{listing(dependence.columns)}. {remedy}"
        )

    def _seeded(self, seed: int | None) -> Estimate:
        return replace(self.estimate, problem=self.estimate.problem.seeded(seed))

    def _card(self) -> Card:
        deviations = np.sqrt(self.variances)
        facts: dict[str, object] = {
            "On": self.on,
            "Standard deviation": f"{deviations.min():.4g} to {deviations.max():.4g}",
            **{key.replace("_", " ").capitalize(): value for key, value in self.details.items()},
            **{f"Not fitted: {kind}": reason for kind, reason in self.excluded.items()},
        }
        return Card(f"Variance model: {self.title}", facts, self.comparison)


def _rows_of(new_data: Data) -> pd.DataFrame:
    frame = load(new_data).frame
    if not len(frame):
        raise InputError("The new data have no rows.")
    return frame
