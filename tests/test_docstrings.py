"""In Jupyter the docstrings are the manual, so each must be whole, and its examples must run."""

import doctest
import inspect
import pkgutil
import re
import shutil
from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.analysis.settings.schema import Settings, Thresholds
from hetreport.data.tables.bundled import EXAMPLES
from hetreport.data.tables.reading import Reading
from hetreport.run import analyzing

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


@cache
def our_classes():
    names = (found.name for found in pkgutil.walk_packages(hr.__path__, "hetreport."))
    modules = [import_module(name) for name in names if not re.search("__main__|notebook", name)]
    return {
        (module.__name__, name): value
        for module in modules
        for name, value in vars(module).items()
        if inspect.isclass(value) and value.__module__ == module.__name__
    }


def returned_classes(function):
    """Those of ours that the annotation of its result names, which may be text."""
    annotation = inspect.signature(function).return_annotation
    if inspect.isclass(annotation):
        return [annotation] if annotation in our_classes().values() else []
    words = re.findall(r"\w+", str(annotation))
    return [value for (_, name), value in our_classes().items() if name in words]


def public_functions():
    """The package's functions, and the methods of its classes and of what the functions return."""
    exported = {name: getattr(hr, name) for name in hr.__all__}
    found = {name: value for name, value in exported.items() if inspect.isfunction(value)}
    classes = [value for value in exported.values() if inspect.isclass(value)]
    classes += [each for function in found.values() for each in returned_classes(function)]
    for each in classes:
        for name, method in inspect.getmembers(each, inspect.isfunction):
            if not name.startswith("_") and method.__module__.startswith("hetreport"):
                found[f"{each.__name__}.{name}"] = method
    return found


PUBLIC = public_functions()


def sections(function):
    _, *parts = _HEADING.split(inspect.getdoc(function) or "")
    return dict(zip(parts[::2], parts[1::2], strict=True))


def documented(function):
    """The names under Parameters that have a description. Several may share one."""
    text = "".join(sections(function).get(name, "") for name in ("Parameters", "Other Parameters"))
    entries = re.findall(r"^(\S[^:\n]*?)(?: :.*)?\n +\S", text, re.MULTILINE)
    return {name.strip().lstrip("*") for entry in entries for name in entry.split(",")}


def test_the_methods_of_results_are_among_them():
    assert {"ols", "Analysis.save", "Regression.arrays", "VarianceFit.intervals"} <= set(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_every_parameter_the_result_and_an_example(name):
    function = PUBLIC[name]
    parameters = inspect.signature(function).parameters
    named = {key for key, value in parameters.items() if value.kind != value.VAR_KEYWORD}
    assert named - {"self"} - documented(function) == set()
    if named == set(parameters):
        assert documented(function) - named == set()
    else:
        assert documented(function) - named, "Its further keywords are not described."
    assert sections(function).get("Returns", "").strip()
    assert ">>> " in sections(function).get("Examples", "")


def test_analyze_documents_every_setting_and_read_every_option():
    assert {*Settings.model_fields, "logo", "docx_styles"} - documented(hr.analyze) == set()
    assert [name for name in Thresholds.model_fields if name not in hr.analyze.__doc__] == []
    assert [name for name in Reading.model_fields if f"`{name}`" not in hr.read.__doc__] == []


@pytest.fixture(scope="module")
def analyses():
    """Many examples begin with the same analysis, which need be computed only once."""
    return {}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, analyses, tmp_path, monkeypatch):
    def analyze_once(job, clock, given=None, analyze=analyzing.analyze_job):
        if given is not None or job.data not in bundled:
            return analyze(job, clock, given)
        if (key := job.model_dump_json()) not in analyses:
            analyses[key] = analyze(job, clock)
        return analyses[key]

    bundled = [example.path.name for example in EXAMPLES.values()]
    for example in EXAMPLES.values():
        shutil.copy(example.path, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(analyzing, "analyze_job", analyze_once)
    names = {"hr": hr, "np": np, "pd": pd}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    told = []
    outcome = runner.run(test, out=told.append)
    assert outcome.failed == 0, "".join(told)
    assert outcome.attempted
