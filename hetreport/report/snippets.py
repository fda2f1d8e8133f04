"""The lines of Python that a report recommends. Users' text enters them only as string literals."""

from hetreport.analysis.records.inference import Covariance
from hetreport.analysis.records.variance import Variance
from hetreport.analysis.results import Results
from hetreport.analysis.settings.schema import Settings

_IN_STATSMODELS = {"classical": "nonrobust"} | {name: name for name in ("HC0", "HC1", "HC2", "HC3")}


def snippets(results: Results) -> dict[str, str]:
    """Code for hetreport and for statsmodels; both expect the table in a data frame `data`."""
    settings, model, variance = results.settings, results.model, results.variance
    covariance = results.covariance
    formula = ((step := results.step("formula")) and step.formula) or model.formula
    seed = f", seed={settings.seed}" if covariance.recommended == "wild" else ""
    ours = [
        "import hetreport as hr",
        "",
        f"model = hr.ols({formula!r}, data{_declarations(settings)})",
        f"hr.coefficients(model, cov={covariance.recommended!r}{seed})",
    ]
    weighting = results.finding("weighting_pays") and variance and variance.weighted
    if variance and weighting:
        ours += _weighting(settings, variance)
    # statsmodels' formulas know neither a bare log() nor R's ^, so it gets the finished columns.
    theirs = ["import statsmodels.api as sm", "", "y, X, w = model.arrays()"]
    theirs += _statsmodels("w", covariance.recommended, covariance)
    if weighting:
        theirs += _statsmodels("w / fit.variances", weighting.cov, covariance)
    return {"hetreport": "\n".join(ours), "statsmodels": "\n".join(theirs)}


def _weighting(settings: Settings, variance: Variance) -> list[str]:
    kind, options = variance.kind, variance.options
    if not options:  # results of version 0.1.0 do not hold them
        on = "fitted" if settings.on == "fitted" else list(variance.on)
        kind, options = settings.kind, {"on": on, "seed": settings.seed}
    keywords = "".join(f", {name}={value!r}" for name, value in options.items())
    method = "" if settings.weighting == "two_step" else f"method={settings.weighting!r}"
    return [f"fit = hr.fit_variance(model, {kind!r}{keywords})", f"fit.coefficients({method})"]


def _declarations(settings: Settings) -> str:
    given = settings.given()
    if len(given.get("cluster") or ()) == 1:
        given["cluster"] = given["cluster"][0]
    names = ("weights", "weight_type", "cluster", "time")
    return "".join(f", {name}={given[name]!r}" for name in names if name in given)


def _statsmodels(weights: str, cov: str, covariance: Covariance) -> list[str]:
    """The fit with this estimator, or with the nearest that statsmodels has."""
    clusters, series = [item.column for item in covariance.clusters], covariance.series
    if clusters and cov.startswith(("CR", "wild")):
        nearest, kind = "CR1", "cluster"
        groups = clusters[0] if len(clusters) == 1 else clusters
        options = f"{{'groups': model.codes()[{groups!r}].to_numpy()}}"
    elif series and not cov.startswith(("HC", "classical")):
        nearest, kind = "driscoll_kraay", "hac-groupsum"
        time = f"model.codes()[{series.column!r}].to_numpy()"
        options = f"{{'time': {time}, 'maxlags': {series.lags}, 'use_correction': False}}"
    else:
        nearest = cov if cov in _IN_STATSMODELS else "HC3"
        kind, options = _IN_STATSMODELS[nearest], ""
    lines = [] if nearest == cov else [f"# In place of {cov}: {nearest}, which can be smaller."]
    if options:
        lines.append(f"options = {options}")
    keywords = f"cov_type={kind!r}" + (", cov_kwds=options" if options else "")
    return [*lines, f"sm.WLS(y, X, {weights}).fit({keywords}).summary()"]
