"""The variance model and the best ALVM in a report, and the settings that choose them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.judgement.variance_cautions import variance_cautions
from hetreport.analysis.results import Results
from hetreport.analysis.settings.schema import Settings
from hetreport.analysis.stages.variance import model_variance
from hetreport.report.snippets import snippets
from hetreport.report.tables import TABLES
from hetreport.variance.best_alvm import best_alvm
from tests import stories
from tests.report.wording.variance import rival
from tests.samples import FORMULA, simulated

QUICK = {"replicates": 99, "permutations": 999, "tests": ["white"]}


@pytest.mark.parametrize(
    ("variance", "kinds"),
    [
        (lambda frame: 1.0, {"linear"}),
        (lambda frame: 1 + frame.x1, {"linear"}),
        (lambda frame: 1 + 6 * (frame.x1 - 1.5) ** 2, {"polynomial", "spline"}),
    ],
)
def test_the_best_alvm_is_the_simplest_that_fits(variance, kinds):
    fit = hr.fit_variance(hr.ols("y ~ x1", simulated(400, variance, seed=1)))
    assert best_alvm(fit.choice.validation).kind in kinds


def test_the_reports_alvm_is_the_librarys():
    analysis = stories.analysis(stories.constant)
    alvm = analysis.to_dict()["alvm"]
    expected = hr.fit_variance(analysis.model, alvm["kind"], on=alvm["on"]).parameters()
    pd.testing.assert_frame_equal(pd.DataFrame(alvm["parameters"]).set_index("term"), expected)


def test_the_table_says_why_the_highest_gain_lost():
    rivals = [rival("a", 0.1, True), rival("b", 0.15, short_of="a")]
    table = TABLES["variance_models"](stories.results(stories.real, variance__comparison=rivals))
    assert [table.columns[-1].show(row) for row in table.rows] == ["yes", "no clear lead over “a”"]


def test_the_settings_reach_the_fit_and_the_code_repeats_it():
    data = simulated(150, lambda frame: np.exp(1.5 * frame.x1)).assign(size=lambda x: x.x1 + 1)
    variance = {"on": ["size", "I(size**2)"], "generalised": "leverage", "floor": 0.2}
    intervals = {"method": "percentile", "level": 0.9}
    chosen = {"variance": variance, "intervals": intervals, "weighting": "iterated"}
    analysis = hr.analyze(FORMULA, data, kind="linear", **chosen, **QUICK)
    results, rows = Results.model_validate(analysis.to_dict()), analysis.table("rows")
    fit = hr.fit_variance(analysis.model, "linear", **variance)
    expected = fit.coefficients(method="iterated")
    assert_allclose([x.estimate for x in results.variance.weighted.coefficients], expected.estimate)
    assert_allclose(analysis.model.reweighted(rows.weight.to_numpy()).estimates, expected.estimate)
    assert (results.variance.intervals.level, results.alvm.level) == (0.9, 0.9)
    assert [item.code for item in variance_cautions(results)] == ["poor_intervals"]
    assert "size" in analysis._analyzed.snapshot.decode()
    again = hr.fit_variance(analysis.model, "linear", **results.variance.options)
    assert_allclose(again.variances, fit.variances)
    assert "fit.coefficients(method='iterated')" in snippets(results)["hetreport"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"variance": {"penalty": "lasso"}}, "kind='auto'"),
        ({"kind": "polynomial", "variance": {"penalty": "laso"}}, "Did you mean 'lasso'"),
        ({"kind": "polynomial", "variance": "strength=high"}, "strength must be"),
        ({"variance": {"kind": "linear"}}, "setting of its own"),
        ({"variance": {"on": 3}}, "must name"),
        ({"intervals": {"methods": "bca"}}, "Did you mean 'method'"),
        ({"intervals": {"level": "high"}}, "level must lie"),
        ({"intervals": {"simultaneous": "no"}}, "true or false"),
        ({"intervals": {"resampling": "wild"}, "cluster": "firm"}, "belong together"),
        ({"weighting": "iterate"}, "Did you mean 'iterated'"),
    ],
)
def test_bad_choices_are_refused_before_the_data_are_read(settings, words):
    with pytest.raises(hr.InputError, match=words):
        hr.analyze("y ~ x", "no such file.csv", **settings)


def test_a_power_of_the_mean_needs_no_more_than_its_drivers():
    data = simulated(250).assign(y=lambda frame: 1 + 6 * frame.x1)
    data["y"] *= 1 + 0.2 * np.random.default_rng(1).standard_normal(250)
    variance = hr.analyze(FORMULA, data, kind="power", **QUICK).to_dict()["variance"]
    exponent = variance["equation"]["parameters"][1]
    assert exponent["lower"] < 2 < exponent["upper"]
    assert variance["ratio_test"]["pvalue"] < 1e-10
    model = hr.ols(FORMULA, data)
    assert "power" in hr.fit_variance(model, select="tests").comparison.index
    assert "power" in hr.fit_variance(model, on="x1").excluded


def test_the_variance_can_follow_a_mean_of_many_covariates():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((400, 10))).add_prefix("x")
    mean = data.sum(axis=1)
    data["y"] = mean + np.sqrt(1 + mean**2) * rng.standard_normal(400)
    fit = hr.fit_variance(hr.ols("y ~ " + " + ".join(data.columns[:10]), data))
    assert (fit.kind, fit.on) == ("log_spline", ["fitted"])
    assert np.corrcoef(np.log(fit.predict(data)), np.log(1 + mean**2))[0, 1] > 0.8


def test_weights_do_not_lock_onto_a_group_with_its_own_slope():
    rng, group = np.random.default_rng(0), np.repeat(["a", "b", "c"], 50)
    x, quiet = rng.standard_normal(150), group == "a"
    errors = np.where(quiet, 0.02, 1) * rng.standard_normal(150)
    data = pd.DataFrame({"x": x, "group": group, "y": np.where(quiet, 1.4, 1) * x + errors})
    analysis = hr.analyze("y ~ x + group", data, **QUICK)
    rows = analysis.table("rows")[quiet]
    seen = np.mean(rows.residual**2)
    assert hr.fit_variance(analysis.model).variances[quiet].mean() < seen / 10
    assert rows.variance.mean() > seen / 2
    assert analysis.to_dict()["variance"]["locked"] == "refitted"


def test_a_named_kind_is_not_lost_to_the_choice_of_drivers():
    data = simulated(90, lambda frame: 1 + 30 * (frame.group == "c"), seed=2)
    inputs = StageInputs.of(hr.ols(FORMULA, data), Settings(kind="spline", replicates=99))
    diagnosis = SimpleNamespace(modelled=inputs.covariates.only(["group"]))
    assert model_variance(inputs, diagnosis)[0].fit.on == ["x1", "x2", "group"]
