"""Clusters, a time, types of weights and a prescribed estimator, through a whole report."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import hetreport as hr
from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.judgement.cautions import cautions_of
from hetreport.analysis.settings.schema import Settings
from hetreport.analysis.stages.covariance import compare_estimators
from hetreport.report.document import Document
from hetreport.report.snippets import snippets
from hetreport.report.text import plain
from hetreport.run.timer import StageTimer
from hetreport.run.verification import verify
from tests import stories
from tests.inference.dense import panel

DATA = panel([4, 8] * 12)
SERIES = panel([120])


def compared(data, formula="y ~ x", cov=None, **declared):
    """Results in which only the settings and the coefficients are those of these data."""
    settings = Settings(cov=cov, **declared)
    covariance, _ = compare_estimators(StageInputs.of(hr.ols(formula, data, **declared), settings))
    results = stories.results(stories.constant, model__formula=formula)
    return results.model_copy(update={"settings": settings, "covariance": covariance})


def errors(results):
    return [row.std_error for row in results.covariance.under(results.covariance.recommended)]


def test_the_comparison_has_every_estimator_that_applies():
    covariance = compared(DATA, cluster=["firm", "kind"], time="year").covariance
    valid = [item.name for item in covariance.estimators if item.consistent]
    assert valid == ["CR0", "CR1", "CR2", "CR3", "wild"]
    others = {
        "classical",
        "HC2",
        "newey_west",
        "driscoll_kraay",
        "EWC",
        "CR2 by firm",
        "CR2 by kind",
    }
    assert {item.name for item in covariance.shown} == {*valid, *others}
    by_kind = hr.coefficients(hr.ols("y ~ x", DATA, cluster="kind"))["std_error"]
    assert_allclose([row.std_error for row in covariance.under("CR2 by kind")], by_kind)


@pytest.mark.parametrize(
    ("data", "settings", "codes"),
    [
        (DATA, {"cluster": "firm"}, []),
        (DATA, {"cluster": "year"}, ["few_clusters"]),
        (panel([150] + [4] * 40), {"cluster": "firm"}, ["unequal_clusters"]),
        (DATA.assign(x=DATA["firm"] < 2), {"cluster": "firm"}, ["few_clusters_behind"]),
        (SERIES, {"time": "year"}, []),
        (panel([25]), {"time": "year"}, ["short_series"]),
        (
            SERIES.sort_values("year").assign(y=np.sin(np.arange(120) / 15)),
            {"time": "year"},
            ["unit_root"],
        ),
    ],
)
def test_cautions(data, settings, codes):
    assert [item.code for item in cautions_of(compared(data, **settings))] == codes


@pytest.mark.parametrize("unequal", [False, True])
def test_a_calm_verdict_on_few_clusters_admits_its_lack_of_power(unequal):
    results = stories.results(stories.real if unequal else stories.constant)
    changes = {"findings": (*results.findings, *cautions_of(compared(DATA, cluster="year")))}
    page = " ".join(plain(Document(results.model_copy(update=changes), None).summary).split())
    assert "clusters, so the standard errors are rough" in page
    assert ("unequal variance can go unnoticed" in page) != unequal


@pytest.mark.parametrize(
    ("settings", "shortcoming", "theirs"),
    [
        ({"cov": "HC3"}, None, "HC3"),
        ({"cov": "HC4"}, None, "HC3"),
        ({"cov": "classical"}, "constant", "classical"),
        ({"cov": "HC0"}, "biased", "HC0"),
        ({"cov": "HC6"}, "inconsistent", "HC3"),
        ({"cov": "HC3", "cluster": "firm"}, "independent", "HC3"),
        ({"cov": "wild", "cluster": "firm"}, None, "CR1"),
        ({"cov": "EWC", "cluster": "firm", "time": "year"}, "short_memory", "driscoll_kraay"),
        ({"cluster": ["firm", "year"], "weights": "w", "weight_type": "frequency"}, None, "CR1"),
        ({"time": "year", "weights": "w", "weight_type": "sampling"}, None, "driscoll_kraay"),
    ],
)
@pytest.mark.filterwarnings("ignore:Too few clusters or periods")  # DATA has eight
def test_the_report_and_its_code_follow_the_estimator(settings, shortcoming, theirs):
    results = compared(DATA, "y ~ x + kind", **settings)
    covariance, names = results.covariance, {"data": DATA}
    assert covariance.shortcoming == shortcoming
    assert (covariance.advised is None) == ("cov" not in settings)

    def run(code):
        *steps, last = code.removesuffix(".summary()").splitlines()
        exec("\n".join(steps), names)
        return eval(last, names)

    ours, other = snippets(results).values()
    assert_allclose(run(ours)["std_error"], errors(results))
    assert_allclose(run(other).bse, [row.std_error for row in covariance.under(theirs)])
    assert ("# In place of" in other) == (theirs != covariance.recommended)
    joint = hr.wald_tests(names["model"], covariance.recommended.replace("wild", "CR2"))
    assert covariance.joint[0].pvalue == pytest.approx(joint["pvalue"].fillna(0).item() or None)


def test_a_term_is_tested_together_with_its_interactions():
    joint = compared(DATA, "y ~ x * kind + z").covariance.joint
    assert {test.term: test.df for test in joint} == {"x": 3, "kind": 4, "x:kind": 2}
    whole, without = (smf.ols(text, DATA).fit() for text in ("y ~ x * kind + z", "y ~ x + z"))
    assert joint[1].classical_pvalue == pytest.approx(whole.compare_f_test(without)[1])
    moved = DATA.assign(x=DATA["x"] + 5, kind=DATA["kind"].replace("a", "d"))
    again = compared(moved, "y ~ x * kind + z").covariance.joint
    assert_allclose(*([test.pvalue for test in tests] for tests in (joint, again)))


def test_a_prescribed_estimator_is_checked_before_the_run():
    with pytest.raises(hr.InputError, match="Did you mean 'HC3'"):
        hr.analyze("y ~ x", "absent.csv", cov="hc3")
    with pytest.raises(hr.InputError, match="each row's cluster"):
        hr.analyze("y ~ x", DATA, cov="CR1")


def test_a_fit_with_its_own_groups_and_sampling_weights_verifies(tmp_path):
    groups = np.arange(len(DATA)) % 25
    fit = smf.wls("y ~ x", DATA, weights=DATA["w"])
    fit = fit.fit(cov_type="cluster", cov_kwds={"groups": groups})
    analysis = hr.analyze(fit, weight_type="sampling", cov="CR1", replicates=99)
    assert_allclose(
        analysis.table("coefficients")[["estimate", "std_error"]].T, [fit.params, fit.bse]
    )
    plain = hr.verdict(hr.ols("y ~ x", DATA.assign(g=groups), cluster="g"))
    assert analysis.to_dict()["verdict"]["pvalue"] == plain.pvalue
    analysis.save(tmp_path, "json")
    (data := tmp_path / "kept.data.json").write_bytes(analysis._analyzed.snapshot)
    assert verify(tmp_path, data, 1e-6, StageTimer()).problems == []


def test_frequency_weights_give_the_report_of_the_expanded_table():
    data = DATA[:50]
    counted = hr.analyze("y ~ x", data, weights="w", weight_type="frequency", replicates=99)
    # Written out, a row's copies make any grouping column look dependent.
    copies = data.loc[data.index.repeat(data["w"]), ["x", "y"]]
    expanded = hr.analyze("y ~ x", copies, replicates=99)
    for part in ("verdict", "covariance", "variance", "mean", "story"):
        assert counted.to_dict()[part] == expanded.to_dict()[part]
    once = expanded.table("rows")[lambda rows: ~rows.index.duplicated()]
    pd.testing.assert_frame_equal(counted.table("rows"), once, check_index_type=False)
