"""The code that a report recommends. Users' text enters it only as literals or quoted words."""

import re
import shlex

from hetreport.analysis.records.variance import Variance
from hetreport.analysis.results import Results
from hetreport.analysis.settings.schema import Settings
from hetreport.report.manifest import GroupValues, Provenance

WIDTH = 84  # letters that fit a line of the PDF, which would break a longer one anywhere

_IN_STATSMODELS = {"classical": "nonrobust"} | {name: name for name in ("HC0", "HC1", "HC2", "HC3")}


def rerun(results: Results) -> str | None:
    """The command that makes the advised changes to the formula and the settings, if any."""
    flags = []
    weights = _new_weights(results)
    if weights:
        flags.append(f"--weights {shlex.quote(weights)}")
    formula = _new_formula(results)
    if formula:
        flags.append(f"--formula {shlex.quote(formula)}")
    found = results.dependence and results.dependence.found
    if found:
        if found.replaces_clusters:
            return None  # no flag takes a setting of the file back
        flags.append(found.flags + (f" --cov {found.estimator}" if results.settings.cov else ""))
    if not flags:
        return None
    parts = ["hetreport run --settings settings.toml --out rerun", *flags]
    return line if len(line := " ".join(parts)) <= WIDTH else " \\\n    ".join(parts)


def snippets(results: Results, provenance: Provenance | None = None) -> dict[str, str]:
    """Code for hetreport, which expects the table in a data frame `data`, then for statsmodels.

    It fits the model with the advised formula, and allows for any dependence that was found. In a
    batch's report on one group, it first picks that group's rows.
    """
    settings = results.settings
    variance = results.variance
    covariance = results.covariance
    cov = covariance.recommended
    lags = covariance.series.lags if covariance.series else None
    shortfall = results.judgement.shortfall
    if shortfall:
        cov = shortfall.replacement or cov
    found = results.dependence and results.dependence.found
    if found:
        declared = {"cluster": found.cluster or None, "time": found.time}
        settings = settings.model_copy(update=declared)
        cov = found.estimator
    weights = _new_weights(results)
    if weights:
        settings = settings.model_copy(update={"weights": weights})
    formula = _new_formula(results) or results.model.formula
    seed = f", seed={settings.seed}" if cov == "wild" else ""
    group = provenance.input.group if provenance and provenance.input else {}
    table = "rows" if group else "data"
    ours = [
        "import hetreport as hr",
        "",
        *([selection(group)] if group else []),
        _call("model = hr.ols", [_literal(formula), table, *_declarations(settings)]),
        f"hr.coefficients(model, cov={cov!r}{seed})",
    ]
    weighting = not weights and results.finding("weighting_pays") and variance and variance.weighted
    if weighting and results.calibration and results.calibration.choice != "fitted":
        given = settings.model_copy(update={"weights": results.calibration.expression})
        ours[-2:] = [
            _call("model = hr.ols", [_literal(formula), table, *_declarations(given)]),
            f"hr.coefficients(model, cov={weighting.cov!r})",
        ]
        cov = weighting.cov
        weighting = None
    if variance and weighting:
        ours += _weighting(settings, variance)
    # statsmodels' formulas know neither a bare log() nor R's ^, so it gets the finished columns.
    theirs = ["import statsmodels.api as sm", "", "y, X, w = model.arrays()"]
    theirs += _statsmodels("w", cov, settings, lags)
    if weighting:
        if settings.weighting == "iterated":
            theirs.append("# In place of the iterated weights: those of the first round.")
        theirs += _statsmodels("w / fit.variances", weighting.cov, settings, lags)
    return {"hetreport": "\n".join(ours), "statsmodels": "\n".join(theirs)}


def selection(group: GroupValues) -> str:
    """Code that calls a group's part of the table `rows`."""
    lines: list[str] = []
    for name, values in group.items():
        table = "rows" if lines else "data"
        test = f" == {values[0]!r}" if len(values) == 1 else f".isin({list(values)!r})"
        if values[0] in ("inf", "-inf"):  # which has no literal, and is stored as text
            test = f".map(str){test}"
        lines.append(f"rows = {table}[{table}[{name!r}]{test}]")
    return "\n".join(lines)


def _new_formula(results: Results) -> str | None:
    return step.formula if (step := results.step("formula")) else None


def _new_weights(results: Results) -> str | None:
    steeper = results.steeper_weights
    return steeper.weights if steeper and results.step("weights") else None


def _call(start: str, arguments: list[str]) -> str:
    """On one line if that fits, and otherwise with a line for each argument."""
    line = f"{start}({', '.join(arguments)})"
    if len(line) <= WIDTH and "\n" not in line:
        return line
    lines = "".join(f"\n{argument}," for argument in arguments).replace("\n", "\n    ")
    return f"{start}({lines}\n)"


def _literal(text: str) -> str:
    """A long string as several literals, each on its line, which Python joins."""
    pieces = re.findall(rf".{{1,{WIDTH - 10}}}(?:(?<= )|\Z)|[^ ]+ ?", text, re.DOTALL)
    return "\n".join(map(repr, pieces))


def _weighting(settings: Settings, variance: Variance) -> list[str]:
    kind = variance.kind
    options = variance.options
    if not options:  # results of version 0.1.0 do not hold them
        on = "fitted" if settings.on == "fitted" else list(variance.on)
        kind = settings.kind
        options = {"on": on, "seed": settings.seed}
    keywords = [f"{name}={value!r}" for name, value in options.items()]
    method = "" if settings.weighting == "two_step" else f"method={settings.weighting!r}"
    fitting = _call("fit = hr.fit_variance", ["model", repr(kind), *keywords])
    return [fitting, f"fit.coefficients({method})"]


def _declarations(settings: Settings) -> list[str]:
    given = settings.given()
    if len(given.get("cluster") or ()) == 1:
        given["cluster"] = given["cluster"][0]
    names = ("weights", "weight_type", "cluster", "time")
    return [f"{name}={given[name]!r}" for name in names if given.get(name)]


def _statsmodels(weights: str, cov: str, settings: Settings, lags: int | None) -> list[str]:
    """The fit with this estimator, or with the nearest that statsmodels has.

    Without `lags`, statsmodels chooses them.
    """
    clusters = list(settings.cluster or ())
    if clusters and cov.startswith(("CR", "wild")):
        nearest = "CR1"
        kind = "cluster"
        groups = clusters[0] if len(clusters) == 1 else clusters
        options = [f"groups=model.codes()[{groups!r}].to_numpy()"]
    elif settings.time and not cov.startswith(("HC", "classical")):
        nearest = "driscoll_kraay"
        kind = "hac-groupsum"
        time = f"time=model.codes()[{settings.time!r}].to_numpy()"
        options = [time, f"maxlags={lags}", "use_correction=False"]
    else:
        nearest = cov if cov in _IN_STATSMODELS else "HC3"
        kind = _IN_STATSMODELS[nearest]
        options = []
    lines = [] if nearest == cov else [f"# In place of {cov}: {nearest}, which can be smaller."]
    if options:
        lines.append(_call("options = dict", options))
    keywords = f"cov_type={kind!r}" + (", cov_kwds=options" if options else "")
    return [*lines, f"sm.WLS(y, X, {weights}).fit({keywords}).summary()"]
