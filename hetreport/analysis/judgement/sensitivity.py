"""Does my conclusion survive? The terms in focus in each scenario, and what is upset."""

from collections import Counter
from collections.abc import Iterator, Sequence

from hetreport.analysis.judgement.coverage import shortfall_of
from hetreport.analysis.records.base import Coefficient, Names
from hetreport.analysis.records.comparisons import borderline, pairs, significant
from hetreport.analysis.records.inference import Refit
from hetreport.analysis.records.judgement import Survival
from hetreport.analysis.records.sensitivity import Scenario, ScenarioEstimate, Upset
from hetreport.analysis.results import Results

_GRAVEST_FIRST = ("reverses", "loses", "gains", "moves")


def sensitivity_of(results: Results) -> tuple[ScenarioEstimate, ...]:
    """Term by term. A scenario that has no estimate of a term has no row for it."""
    tables = {name: {row.term: row for row in rows} for name, rows in _scenarios(results).items()}
    terms = results.model.slopes if results.covariance.focus is None else results.covariance.focus
    if results.calibration:  # an amount is read off the whole curve
        terms = tuple(row.term for row in results.model.coefficients)
    return tuple(
        ScenarioEstimate(scenario=name, **dict(table[term]))
        for term in terms
        for name, table in tables.items()
        if term in table
    )


def blames_flagged_rows(results: Results) -> bool:
    """Whether the unusual rows are the flagged ones, and not the influential one."""
    outliers = results.outliers
    return bool(outliers and outliers.count and (outliers.apart or not results.influence.without))


def _without_rows(results: Results) -> Refit | None:
    if results.outliers and blames_flagged_rows(results):
        return results.outliers.without
    return results.influence.without


def _scenarios(results: Results) -> dict[Scenario, Sequence[Coefficient]]:
    covariance = results.covariance
    variance = results.variance
    found: dict[Scenario, Sequence[Coefficient]] = {}
    found["reported"] = covariance.under(covariance.recommended)
    if results.dependence and results.dependence.found:
        found["dependence"] = results.dependence.found.coefficients
    refit = _without_rows(results)
    if refit:
        found["rows"] = refit.coefficients
    if results.mean.averages:
        found["formula"] = results.mean.averages.coefficients
    if variance and variance.weighted and variance.weighted.applied and variance.kind != "constant":
        found["weighting"] = variance.weighted.coefficients
    calibration = results.calibration
    if calibration and calibration.chosen is not calibration.own:
        found["weighting"] = calibration.chosen.coefficients
    return found


def credible_scenarios(results: Results) -> tuple[Scenario, ...]:
    """Those beside the reported one that the analysis gives a reason to take seriously.

    Cutting off a mere tail makes any interval narrower, and so do weights that are not advised.
    """
    reasons: dict[Scenario, object] = {
        "dependence": True,
        "rows": results.finding("outliers") or results.finding("influential_row"),
        "formula": True,
        "weighting": results.step("weighting"),
    }
    tried = {row.scenario for row in results.sensitivity}
    return tuple(name for name, reason in reasons.items() if reason and name in tried)


def upsets_of(results: Results) -> tuple[Upset, ...]:
    """For each term, the gravest thing that a credible scenario does to it; gravest first."""
    found = sorted(_upsets(results), key=lambda item: _GRAVEST_FIRST.index(item.kind))
    gravest: dict[str, Upset] = {}
    for item in found:
        gravest.setdefault(item.term, item)
    return tuple(gravest.values())


def _upsets(results: Results) -> Iterator[Upset]:
    def rows(scenario: Scenario) -> list[ScenarioEstimate]:
        return [row for row in results.sensitivity if row.scenario == scenario]

    alpha = results.settings.alpha
    for scenario in credible_scenarios(results):
        for old, new in pairs(rows("reported"), rows(scenario)):
            kind = _kind(old, new, alpha)
            if kind and not (kind in ("loses", "gains") and _is_one_level(results, old.term)):
                values = {"before": old.estimate, "after": new.estimate}
                yield Upset.model_validate(
                    {"scenario": scenario, "term": old.term, "kind": kind, **values}
                )


def _is_one_level(results: Results, column: str) -> bool:
    """A level's test turns on the choice of the reference level. It counts if it is in `focus`."""
    if results.settings.focus or column not in results.model.references:
        return False
    return any(column in x.columns and not x.interactions for x in results.covariance.joint)


def _kind(old: Coefficient, new: Coefficient, alpha: float) -> str | None:
    was = significant(old, alpha)
    now = significant(new, alpha)
    if was and now and old.estimate * new.estimate < 0:
        return "reverses"
    if was != now and not borderline(old.pvalue or 1, new.pvalue or 1, alpha):
        return "loses" if was else "gains"
    if abs(new.estimate - old.estimate) > (old.width + new.width) / 2:
        return "moves"
    return None


def survived(results: Results) -> tuple[Scenario, ...]:
    """The credible scenarios that have every term, and upset none."""
    upset = {item.scenario for item in _upsets(results)}
    counts = Counter(row.scenario for row in results.sensitivity)
    whole = [name for name in credible_scenarios(results) if counts[name] == counts["reported"]]
    return tuple(name for name in whole if name not in upset)


def survival(results: Results) -> Survival:
    covariance = results.covariance
    kinds = {item.kind for item in _upsets(results)}
    if kinds - {"moves"} or not all(change.minor for change in covariance.changes):
        return "yes"
    shortfall = shortfall_of(results)
    if shortfall and shortfall.lost:
        return "yes"
    if kinds:
        return "in_size"
    if covariance.changes:
        return "narrowly"
    if covariance.least_ratio is None:
        return "unjudged"
    wholes = [test for test in covariance.joint if test.term in covariance.wholes]
    if set(covariance.undefined) - {column for test in wholes for column in test.columns}:
        return "partly_judged"
    untried = {step.action for step in results.advice} & {"rows", "formula"}
    if untried - set(survived(results)):
        return "not_by_errors"
    return "no"


def to_quote(results: Results) -> Scenario:
    """Weighted estimates are quoted only if they were tested against the ordinary ones."""
    if results.dependence and results.dependence.found:
        return "dependence"
    weighted = results.variance.weighted if results.variance else None
    tested = results.calibration or (weighted and weighted.shift)
    if results.step("weighting") and tested:
        return "weighting"
    return "reported"


def quoted_terms(results: Results) -> Names:
    """As many as the main ones, but first those whose conclusion the dependence changes."""
    main = results.covariance.main
    if results.calibration:
        main = tuple(row.term for row in results.model.coefficients)
    found = results.dependence.found if results.dependence else None
    quote = to_quote(results)
    known = {row.term for row in results.sensitivity if row.scenario == quote}
    changed = [change.term for change in found.changes] if found else []
    return tuple(term for term in dict.fromkeys([*changed, *main]) if term in known)[: len(main)]


def is_provisional(results: Results) -> bool:
    """Whether the result to quote awaits a rerun or a check, or has failed its back-test."""
    actions = {step.action for step in results.advice}
    failed = results.finding("biased") or results.finding("poor_prediction")
    return bool(actions & {"dependence", "formula", "rows"} or failed)
