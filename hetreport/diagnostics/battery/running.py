"""Running one test by name, from its options to its result."""

from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hetreport.diagnostics.battery import pvalues
from hetreport.diagnostics.battery.procedure import Law, Procedure, TestResult, pvalue_of
from hetreport.diagnostics.battery.registry import TESTS
from hetreport.errors import InputError, NotApplicable, check_choice, check_count
from hetreport.numerics.resampling import check_replicates, generator
from hetreport.regression import Regression, ols
from hetreport.thresholds import EXACT_ROWS

REPLICATES = 999
COMMON_OPTIONS = {"pvalue": "auto", "two_sided": "doubled", "replicates": REPLICATES}
DEPENDENT = "The test assumes independent rows, and these are not, so its p-value can mislead."
_TIED = (
    "The absorbed groups are small, so their residuals repeat each other. This formula does not "
    "allow for that, and its p-value can be too small."
)
_BY_FORMULA = "With this many rows, the p-value comes from a formula, not a simulation."


def run_test(
    name: str,
    model: Regression,
    *,
    pvalue: str = "auto",
    two_sided: str = "doubled",
    replicates: int = REPLICATES,
    exact_rows: int = EXACT_ROWS,
    seed: int | None = 0,
    **options: Any,
) -> TestResult:
    """Test whether the error variance is constant. `list_tests()` has the names and options.

    Parameters
    ----------
    name : str
        The test, such as "breusch_pagan" or "white".
    model : Regression
        A fit from `ols`, or a least-squares fit of statsmodels, pyfixest or linearmodels.
    pvalue : {"auto", "paper", "monte_carlo", "bootstrap"}, default "auto"
        Where the p-value comes from: a method that holds the test's size, its authors' own,
        simulated normal errors, or resampled residuals.
    two_sided : {"doubled", "kulinskaya"}, default "doubled"
        A p-value from two tails is twice the smaller, or weighted by the side that it falls on.
    replicates : int, default 999
        The number of samples behind a simulated p-value.
    exact_rows : int, optional
        Above this many rows, exact and simulated laws give way to large-sample forms.
    seed : int or None, default 0
        The seed of the random numbers. None gives other ones in each call.
    **options
        The test's own options, such as `by`, the column that orders or groups the rows.

    Returns
    -------
    TestResult
        With the `statistic`, the `pvalue`, the hypotheses and any `caution`.

    Examples
    --------
    >>> model = hr.ols("foodexp ~ income", "engel.csv")
    >>> round(hr.run_test("breusch_pagan", model).statistic, 2)
    109.26
    >>> hr.run_test("goldfeld_quandt", model, by="income").pvalue < 0.001
    True
    """
    check_choice("test", name, TESTS)
    _check_common(pvalue, two_sided, replicates)
    check_count("exact_rows", exact_rows, 0)
    entry = TESTS[name]
    rng = generator(seed)
    large = model.nobs > exact_rows
    supplied = {"rng": rng, "large": large, "replicates": replicates, "paper": pvalue == "paper"}
    procedure = _prepare(name, model, options, supplied)
    residuals = model.residuals[:, None]
    statistic = float(pvalues.evaluate(procedure.statistic, residuals, model.df_residual)[0])
    if not np.isfinite(statistic):
        raise NotApplicable(procedure.undefined)
    source = pvalues.source_of(procedure, pvalue, large)
    notes = [procedure.approximation]
    if isinstance(source, Law):
        law = source
        needs_normal = procedure.needs_normal
        caution = procedure.law_caution
        if model.design.ties_rows and not law.from_projection:
            caution = _TIED
        stood_in = pvalue == "auto" and procedure.simulation
        notes.append(law.approximation or (_BY_FORMULA if stood_in else None))
    else:
        law = pvalues.simulate(procedure, model, source, replicates, rng)
        needs_normal = source == "monte_carlo"
        caution = None if needs_normal else procedure.bootstrap_caution
    method = law.description
    if procedure.side == "both" and two_sided == "kulinskaya":
        probability = pvalues.kulinskaya(law, statistic)
        method = f"{method}; Kulinskaya's form"
    else:
        probability = pvalue_of(law.tails(statistic), procedure.side)
        method += "; one tail, so Kulinskaya's form does not apply" * (two_sided == "kulinskaya")
    weighted = "" if model.design.weights is None else " after weighting"
    cautions = [procedure.caution, caution, model.design.dependence.objection(DEPENDENT)]
    return TestResult(
        name=name,
        title=entry.title,
        variant=procedure.variant,
        statistic=statistic,
        pvalue=probability,
        df=law.df,
        null=f"The error variance{weighted} is constant.",
        alternative=f"The error variance{weighted} {procedure.alternative}.",
        pvalue_method=method,
        needs_normal=needs_normal,
        citation=entry.citation,
        details=procedure.details,
        approximation=" ".join(filter(None, notes)) or None,
        replicates=law.replicates,
        caution=" ".join(filter(None, cautions)) or None,
    )


def check_test(name: str, options: dict[str, Any]) -> None:
    """Refuse bad options before there are data. Each test checks its own, so it gets made-up rows.

    Whether `by` and `on` name columns is left to the caller.
    """
    own = dict(options)
    _check_common(**{key: own.pop(key, default) for key, default in COMMON_OPTIONS.items()})
    own |= {key: "a" for key in ("by", "on") if key in own or key in TESTS[name].options}
    rng = generator(0)
    model = ols("y ~ a + b", pd.DataFrame(rng.uniform(1, 2, (300, 3)), columns=["y", "a", "b"]))
    supplied = {"rng": rng, "large": False, "replicates": REPLICATES, "paper": False}
    with suppress(NotApplicable):  # that is about the made-up rows, and not about the options
        statistic = _prepare(name, model, own, supplied).statistic
        pvalues.evaluate(statistic, model.residuals[:, None], model.df_residual)


def _check_common(pvalue: Any, two_sided: Any, replicates: Any) -> None:
    check_choice("kind of p-value", pvalue, pvalues.METHODS)
    check_choice("kind of two-sided p-value", two_sided, pvalues.TWO_SIDED)
    check_replicates(replicates)


def _prepare(
    name: str, model: Regression, options: dict[str, Any], supplied: dict[str, Any]
) -> Procedure:
    entry = TESTS[name]
    for option, value in options.items():
        if entry.passes_options_on and option not in (*entry.parameters, "model", "seed"):
            continue
        check_choice(f"option of {name} called", option, entry.options)
        default = entry.parameters[option].default
        if isinstance(default, bool) and not isinstance(value, bool | np.bool_):
            raise InputError(f"{option} must be True or False, but is {value!r}.")
        if isinstance(default, float) and not isinstance(value, Real):
            raise InputError(f"{option} must be a number, but is {value!r}.")
    if entry.needs_by and options.get("by") is None:
        does = "groups" if entry.takes_groups else "orders"
        raise InputError(f"The {entry.title} test needs by=, the column that {does} the rows.")
    wanted = {key: value for key, value in supplied.items() if key in entry.parameters}
    return entry.prepare(model, **options, **wanted)
