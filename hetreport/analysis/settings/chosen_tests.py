"""The tests, options and orderings that the settings ask for."""

from typing import Any

from hetreport.analysis.settings.schema import Settings
from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.diagnostics.battery.registry import TESTS
from hetreport.diagnostics.battery.running import COMMON_OPTIONS, check_test
from hetreport.diagnostics.ratios.information import check_ratio_options, check_sets
from hetreport.errors import InputError, NotApplicable, check_choice
from hetreport.regression import Regression


def chosen_tests(settings: Settings) -> dict[str, dict[str, Any]]:
    """Each test to run, with its options: those given to all that it takes, and then its own."""
    given = settings.test_options
    return {
        name: {key: given[key] for key in _options_of(name) if key in given} | given.get(name, {})
        for name in TESTS
        if name in (settings.tests or TESTS)
    }


def is_asked(settings: Settings, name: str) -> bool:
    return name in (settings.tests or ()) or name in settings.test_options


def check_chosen_tests(settings: Settings) -> None:
    """What can be checked without the data."""
    for name in settings.tests or ():
        check_choice("test", name, TESTS)
    names = settings.tests or tuple(TESTS)
    for key, value in settings.test_options.items():
        if key not in TESTS:
            known = dict.fromkeys(option for name in names for option in _options_of(name))
            check_choice("chosen test, or option of one, called", key, [*known, *names])
        elif key not in names:
            raise InputError(f"test_options has options for {key!r}, which is not among tests.")
        elif not isinstance(value, dict):
            raise InputError(f"Write an option of the test {key!r} as {key}.name=value.")
    if settings.order_by and not any("by" in TESTS[name].options for name in names):
        raise InputError("order_by is given, but none of the chosen tests orders the rows.")
    for name, options in chosen_tests(settings).items():
        if options:
            _terms(options, "by"), _terms(options, "on")
            check_test(name, options)
    _terms(settings.ratios, "on")
    check_ratio_options(settings.ratios)


def orderings(model: Regression, settings: Settings, options: dict[str, Any]) -> list[Covariate]:
    """What the user named for a test with these options to run by. It may be nothing."""
    names = _terms(options, "by") or settings.order_by or ()
    return [model.covariate(name) for name in dict.fromkeys(names)]


def columns_named(model: Regression, settings: Settings, candidates: Covariates) -> set[str]:
    """The columns that these settings read. A name that the data do not have is refused here."""
    ratios = settings.ratios
    try:
        covariates = model.covariates(ratios.get("on", candidates))
        check_sets(covariates, ratios.get("sets"))
        named = [*covariates, *orderings(model, settings, {})]
        for options in chosen_tests(settings).values():
            named += orderings(model, settings, options) if "by" in options else []
            named += model.covariates(options["on"]) if "on" in options else []
    except NotApplicable as reason:
        raise InputError(str(reason)) from None
    return {name for covariate in named for name in covariate.variables}


def _options_of(name: str) -> list[str]:
    return [*COMMON_OPTIONS, *TESTS[name].options]


def _terms(options: dict[str, Any], key: str) -> list[str]:
    value = options.get(key)
    if value is None:
        return []
    terms = value if isinstance(value, list) else [value]
    if value == [] or not all(isinstance(term, str) for term in terms):
        raise InputError(f"{key} must name one or more columns or terms, but is {value!r}.")
    return terms
