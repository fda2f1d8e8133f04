"""The tests of the literature, as evidence beside the verdict."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.diagnosis import Battery, BatteryResult, Omission
from hetreport.analysis.remarks import Remarks, approximated
from hetreport.analysis.settings.chosen_tests import chosen_tests, is_asked, orderings
from hetreport.data.covariates.covariate import Covariate
from hetreport.diagnostics.battery.procedure import TestResult
from hetreport.diagnostics.battery.registry import GROUPS, TESTS, RegisteredTest
from hetreport.diagnostics.battery.running import DEPENDENT, run_test
from hetreport.diagnostics.battery.statistics.groups import FEW_VALUES
from hetreport.errors import InputError, NotApplicable
from hetreport.numerics.memory import forget
from hetreport.numerics.multiplicity import holm

MOST_BY = 3
_NO_COVARIATE = {
    True: "No covariate tested forms groups to compare.",
    False: "No covariate tested is a number with many values, so nothing orders the rows.",
}


def run_battery(inputs: StageInputs, ranked: list[Covariate]) -> tuple[Battery, Remarks]:
    """Unless the user names others, the tests that take `by` run on the likeliest covariates."""
    settings = inputs.settings
    usable = [covariate for covariate in ranked if covariate.kind != "interaction"]
    likeliest = usable[:MOST_BY]
    others = usable[MOST_BY:]
    listed = orderings(inputs.model, settings, {})
    chosen = chosen_tests(settings)
    grouping = any(TESTS[name].takes_groups for name in chosen)
    results: list[tuple[TestResult, str | None]] = []
    not_run = []
    unseen = 0
    guessed = False
    for name, given in chosen.items():
        entry = TESTS[name]
        asked = is_asked(settings, name)
        runs = list(_variants(inputs, entry, given))
        if "by" in entry.options:
            if "by" in given:
                covariates = orderings(inputs.model, settings, given)
            elif listed:
                # A factor that no test takes must not vanish, so it is tried and refused.
                covariates = _suitable(entry, listed, insist=True) if grouping else listed
            else:
                covariates = _suitable(entry, likeliest, asked)
                guessed = True
                unseen += len(runs) * len(_suitable(entry, others, asked))
            runs = [run | {"by": covariate} for run in runs for covariate in covariates]
        if not runs:
            reason = _NO_COVARIATE[entry.takes_groups]
            not_run.append(Omission(title=entry.title, reason=reason, asked=asked))
        for options in runs:
            by = options["by"].name if "by" in options else None
            try:
                if entry.iterative and not asked:
                    inputs.require_narrow()
                results.append((_run(inputs, name, options), by))
            except (NotApplicable, InputError) as refusal:  # an option may not suit these data
                title = entry.title if by is None else f"{entry.title}, by {by}"
                wanted = asked or isinstance(refusal, InputError)
                not_run.append(Omission(title=title, reason=str(refusal), asked=wanted))
    forget(inputs.model)
    # The covariates were chosen for looking guilty, so the tests of the others count as well.
    adjusted = holm(np.r_[[result.pvalue for result, _ in results], np.ones(unseen)])
    battery = Battery(
        results=tuple(
            _trial(*pair, pvalue) for pair, pvalue in zip(results, adjusted, strict=False)
        ),
        not_run=tuple(dict.fromkeys(not_run)),
        by=tuple(covariate.name for covariate in (likeliest if guessed else listed)),
        not_by=tuple(covariate.name for covariate in others if guessed),
        dependent=bool(inputs.model.design.dependence),
    )
    return battery, _approximations([result for result, _ in results])


def _approximations(results: list[TestResult]) -> Remarks:
    """Tests that were approximated in the same way share a sentence."""
    remarks: Remarks = ()
    for how in dict.fromkeys(result.approximation for result in results):
        titles = dict.fromkeys(result.title for result in results if result.approximation == how)
        remarks += approximated(", ".join(titles), how)
    return remarks


def _variants(
    inputs: StageInputs, entry: RegisteredTest, given: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """The user's options replace ours, which can make two variants one."""
    ours: dict[str, Any] = {"ties": "shared"} if "ties" in entry.options else {}
    # Unless the user has chosen, each test looks where the literature does.
    if inputs.settings.on and "on" in entry.options:
        ours["on"] = inputs.covariates
    for variant in entry.variants:
        if not variant.keys() & given.keys():
            yield ours | variant | given


def _suitable(entry: RegisteredTest, covariates: list[Covariate], insist: bool) -> list[Covariate]:
    """Anything forms groups. Few values make a poor ordering, unless the user insists on one."""
    least = 2 if insist else FEW_VALUES + 1
    return [
        item
        for item in covariates
        if entry.takes_groups or (len(item.levels) <= 2 and item.distinct >= least)
    ]


def _run(inputs: StageInputs, name: str, options: dict[str, Any]) -> TestResult:
    seed = inputs.settings.seed
    exact_rows = inputs.settings.thresholds.exact_rows
    result = run_test(name, inputs.model, seed=seed, exact_rows=exact_rows, **options)
    chosen = [options[key].replace("_", " ") for key in ("alternative", "pvalue") if key in options]
    # The battery as a whole says whether the rows are dependent.
    caution = (result.caution or "").removesuffix(DEPENDENT).strip() or None
    return replace(result, variant=", ".join([result.variant, *chosen]), caution=caution)


def _trial(result: TestResult, by: str | None, adjusted: float) -> BatteryResult:
    return BatteryResult(
        name=result.name,
        title=result.title,
        variant=result.variant,
        group=GROUPS[TESTS[result.name].group],
        by=by,
        statistic=result.statistic,
        df=() if result.df is None else tuple(np.atleast_1d(result.df).tolist()),
        pvalue=result.pvalue,
        adjusted_pvalue=adjusted,
        pvalue_method=result.pvalue_method,
        needs_normal=result.needs_normal,
        caution=result.caution,
        citation=result.citation,
        details=result.details,
    )
