"""Which standard errors are right for these data?"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.base import Coefficient
from hetreport.analysis.records.comparisons import INTERCEPTS
from hetreport.analysis.records.coverage import Coverage, IntervalTrial
from hetreport.analysis.records.inference import Covariance
from hetreport.analysis.remarks import Remarks
from hetreport.analysis.stages.diagnosis import Diagnosis
from hetreport.analysis.stages.variance import Modelled
from hetreport.errors import NotApplicable
from hetreport.inference.coverage.errors import fitted_process
from hetreport.inference.coverage.simulation import SAMPLES, Simulated, simulate
from hetreport.inference.recommendation import SAME_ERRORS, SANDWICHES, unbiased
from hetreport.numerics.arrays import Floats
from hetreport.numerics.resampling import generator
from hetreport.variance.fit import fit_by
from hetreport.variance.recipe import Recipe

MOST_TERMS = 20
_MOST_CELLS = 4_000_000  # rows times terms
# An observed ratio of standard errors may be this factor outside the middle 99% of simulated ones.
_LEEWAY = 1.25


def try_intervals(
    inputs: StageInputs, diagnosis: Diagnosis, modelled: Modelled | None, covariance: Covariance
) -> tuple[Coverage, Remarks]:
    model = inputs.model
    level = 1 - inputs.settings.alpha
    candidates = _ranked_terms(inputs, covariance)
    terms = candidates[: max(len(covariance.main), min(MOST_TERMS, _MOST_CELLS // model.nobs), 1)]
    terms.sort(key=model.columns.index)
    tables = _tables(inputs, covariance)
    errors, freedom = (
        pd.DataFrame({name: table.loc[terms, key] for name, table in tables.items()}).T
        for key in ("std_error", "df")
    )
    rng = generator(inputs.settings.seed)
    process = fitted_process(
        model, _variances(inputs, diagnosis, modelled), empirical=True, rng=rng
    )
    freedom = freedom.where(errors.notna())
    found = simulate(inputs.reported, process, freedom, level=level, samples=SAMPLES, rng=rng)
    margins = errors * special.stdtrit(freedom.to_numpy(), (1 + level) / 2)
    estimates = tables["classical"].loc[terms, "estimate"]
    columns = {
        "share": found.shares,
        "noise": found.noise,
        "width": found.widths,
        "std_error": errors,
        "lower": estimates - margins,
        "upper": estimates + margins,
    }
    trials = pd.DataFrame({key: table.stack() for key, table in columns.items()}).dropna()
    trials = trials.rename_axis(["estimator", "term"]).reset_index()
    consistent = {item.name for item in covariance.estimators if item.consistent}
    record = Coverage(
        trials=tuple(map(IntervalTrial.model_validate, trials.to_dict("records"))),
        untried=len(candidates) - len(terms),
        drawn=found.drawn,
        cluster_correlation=process.cluster_correlation if covariance.clusters else None,
        autocorrelation=process.autocorrelation,
        unlike=_unlike(found, errors, unbiased(model)),
        consistent=tuple(name for name in tables if SAME_ERRORS.get(name, name) in consistent),
    )
    if found.drawn == SAMPLES:
        return record, ()
    return record, ("The coverage of intervals rests on fewer samples, each used many times.",)


def _ranked_terms(inputs: StageInputs, covariance: Covariance) -> list[str]:
    """The main ones, and then those with few degrees of freedom, which are likeliest to fail."""
    rows = covariance.under(unbiased(inputs.model))
    freedom = {row.term: row.df for row in rows if row.std_error and row.df}
    terms = [term for term in inputs.focus.coefficients if term in freedom]
    terms = terms or [term for term in freedom if term not in INTERCEPTS]
    if not terms:
        raise NotApplicable("No slope has a robust standard error.")
    return sorted(terms, key=lambda term: (term not in covariance.main, round(freedom[term], 6)))


def _tables(inputs: StageInputs, covariance: Covariance) -> dict[str, pd.DataFrame]:
    """The estimators that the report shows, and the jackknife with fewer degrees of freedom."""

    def table(rows: tuple[Coefficient, ...]) -> pd.DataFrame:
        return pd.DataFrame(map(dict, rows)).set_index("term").astype(float)

    shown = [item.name for item in covariance.shown if item.name != "HC6"]
    names = {*shown, covariance.recommended}
    tables = {name: table(covariance.under(name)) for name in SANDWICHES if name in names}
    for name, source in SAME_ERRORS.items():
        if source == inputs.model.design.dependence.jackknife:
            tables[name] = tables[source].assign(df=tables[unbiased(inputs.model)]["df"])
    return {name: tables[name] for name in SANDWICHES if name in tables}


def _variances(inputs: StageInputs, diagnosis: Diagnosis, modelled: Modelled | None) -> Floats:
    """The smooth model along the drivers, fitted to all the rows, whatever the report's model is.

    A few extreme rows decide the coverage, and a simple formula can be far off there. Gross errors
    stay in, since the intervals under trial are those of the fit that has them.
    """
    settings = inputs.settings
    recipe = Recipe(
        "log_spline", fitted_rows=settings.thresholds.comparison_rows, seed=settings.seed
    )
    if modelled and modelled.locked:
        recipe = replace(recipe, residuals="ordinary")
    fit = fit_by(recipe, inputs.model, inputs.covariates, diagnosis.modelled)
    return fit.variances.to_numpy()


def _unlike(found: Simulated, errors: pd.DataFrame, cov: str) -> tuple[str, ...]:
    """The terms whose robust error, over the classical one, the simulation does not reproduce.

    If a term rests on one far row, whose variance is extrapolated, the simulated ratios allow
    almost anything. So the data must also show half of the classical error's shortfall, in logs.
    """
    observed = (errors.loc[cov] / errors.loc["classical"]).to_numpy()
    low, high = np.quantile(found.ratios[cov], [0.005, 0.995], axis=1)
    outside = (observed < low / _LEEWAY) | (observed > high * _LEEWAY)
    shortfall = 1 / found.widths.loc["classical"].to_numpy()
    unfounded = np.maximum(observed, 1) * _LEEWAY < np.sqrt(shortfall)
    return tuple(errors.columns[outside | unfounded])
