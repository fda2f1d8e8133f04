"""Which intervals cover too seldom, and which one to quote instead.

The limits are multiples of the rate at which an interval should miss. At the 95% level they are
90%, 92% and 93.5% of coverage.
"""

from collections.abc import Iterator
from statistics import geometric_mean

from hetreport.analysis.records.coverage import Coverage, IntervalTrial, Shortfall
from hetreport.analysis.records.findings import Finding
from hetreport.analysis.results import Results

FAR_SHORT = 2.0
SHORT = 1.6
CLOSE = 1.3
BEYOND_NOISE = 1.645  # standard errors of the simulation: a one-sided test at 5%


def coverage_findings(results: Results) -> Iterator[Finding]:
    poor = _poorly_covered(results)
    if poor:
        terms = tuple(trial.term for trial in poor)
        yield Finding(
            code="poor_coverage", severity="caution", terms=terms, values={"share": poor[0].share}
        )


def shortfall_of(results: Results) -> Shortfall | None:
    poor = _poorly_covered(results)
    if not (results.coverage and poor):
        return None
    name = _narrowest_covering(results, results.coverage, [trial.term for trial in poor])
    if name is None:
        return Shortfall(worst=poor[0])
    others = results.coverage.under(name)
    quoted = not results.settings.cov
    lost = [x.term for x in poor if quoted and _has_zero(others[x.term]) and not _has_zero(x)]
    return Shortfall(worst=poor[0], instead=others[poor[0].term], quoted=quoted, lost=tuple(lost))


def classical_shortfall(results: Results) -> IntervalTrial | None:
    """The worst classical interval, if it falls far short for a reason that the report accepts."""
    covariance = results.covariance
    if not results.coverage or covariance.recommended == "classical":
        return None
    if not (results.verdict.heteroskedastic or covariance.clusters or covariance.series):
        return None
    if results.dependence and results.dependence.found:  # which the simulation leaves out
        return None
    poor = _too_short(results, "classical", FAR_SHORT)
    return next((trial for trial in poor if trial.term not in results.coverage.unlike), None)


def _poorly_covered(results: Results) -> list[IntervalTrial]:
    """A calibration that needs other weights has no use for an interval with the present ones."""
    if results.calibration and results.calibration.reason != "kept":
        return []
    return _too_short(results, results.covariance.recommended, SHORT)


def _too_short(results: Results, estimator: str, multiple: float) -> list[IntervalTrial]:
    """The terms in focus that fall short by more than the simulation's noise, the worst first."""
    trials = results.coverage.under(estimator) if results.coverage else {}
    least = 1 - multiple * results.settings.alpha
    poor = [
        trial
        for term, trial in trials.items()
        if term in (results.covariance.focus or ())
        if trial.share + BEYOND_NOISE * trial.noise < least
    ]
    return sorted(poor, key=lambda trial: trial.share)


def _narrowest_covering(results: Results, coverage: Coverage, poor: list[str]) -> str | None:
    """One valid estimator for all terms, so that one setting gives it.

    It is judged by its simulated width: to pick the narrowest interval of the data themselves would
    undo the coverage. One that barely covers is taken only if none comes close to the level.
    """
    tables = {name: coverage.under(name) for name in coverage.consistent}
    for multiple in (CLOSE, SHORT):
        least = 1 - multiple * results.settings.alpha
        widths = {
            name: geometric_mean(trials[term].width for term in poor)
            for name, trials in tables.items()
            if all(term in trials and trials[term].share >= least for term in poor)
            if not _too_short(results, name, SHORT)
        }
        if widths:
            return min(widths, key=lambda name: round(widths[name], 9))
    return None


def _has_zero(trial: IntervalTrial) -> bool:
    return trial.lower <= 0 <= trial.upper
