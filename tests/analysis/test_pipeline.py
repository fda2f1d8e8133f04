import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import hetreport as hr
from hetreport.analysis.settings.schema import Thresholds
from tests import stories
from tests.samples import FORMULA, simulated


def conclusions(results):
    return {
        "verdict": results["verdict"]["pvalue"],
        "drivers": [row["pvalue"] for row in results["covariates"]["table"]],
        "ratio": pytest.approx(results["verdict"]["size"]["ratio"], rel=1e-4),
        "kind": results["variance"]["kind"],
        "outliers": results["outliers"]["count"],
        "story": results["story"],
    }


def test_units_and_names_change_no_conclusion():
    _, frame, _ = stories.real()
    other = frame.assign(y=frame.y * 1e8, x1=frame.x1 * 1e-8).rename(columns={"x2": "a b"})
    changed = hr.analyze("y ~ x1 + `a b` + group", other).to_dict()
    assert conclusions(changed) == conclusions(stories.analysis(stories.real).to_dict())


def test_adding_a_multiple_of_a_covariate_changes_no_conclusion():
    _, frame, _ = stories.real()
    changed = hr.analyze(FORMULA, frame.assign(y=frame.y + 40 * frame.x2)).to_dict()
    assert conclusions(changed) == conclusions(stories.analysis(stories.real).to_dict())


def test_the_numbers_are_those_of_the_single_methods():
    analysis = stories.analysis(stories.real)
    results, model = stories.results(stories.real), analysis.model
    assert results.verdict.pvalue == hr.verdict(model).pvalue
    reference = smf.ols(FORMULA, stories.real()[1]).fit(cov_type="HC3").bse
    errors = {row.term: row.std_error for row in results.covariance.under("HC3")}
    assert errors == pytest.approx(reference.to_dict())
    trial = next(trial for trial in results.tests.results if trial.name == "honda")
    assert trial.pvalue == pytest.approx(hr.run_test("honda", model, by=trial.by).pvalue)


def test_every_test_runs_or_says_why_not():
    battery = stories.results(stories.schools).tests
    titles = {trial.title for trial in battery.results}
    titles |= {item.title.split(", by ")[0] for item in battery.not_run}
    assert titles == set(hr.list_tests().title)
    assert all(trial.adjusted_pvalue >= trial.pvalue for trial in battery.results)


def test_a_weighted_statsmodels_fit_with_gaps_keeps_every_row_in_the_table():
    frame = simulated(80, lambda frame: 1 + frame.x1).set_axis([f"r{i % 70}" for i in range(80)])
    frame.iloc[3, 0] = np.nan
    weights = 1 / (1 + frame.x1)
    analysis = hr.analyze(FORMULA, frame, weights=weights, kind="constant")
    rows, used = analysis.table("rows"), frame.x1.notna().to_numpy()
    assert rows.used.tolist() == used.tolist()
    fitted = smf.wls(FORMULA, frame[used], weights=weights[used].to_numpy()).fit()
    np.testing.assert_allclose(rows.variance[used], fitted.scale / weights[used])
    np.testing.assert_allclose(rows.residual[used], fitted.resid)
    again = hr.analyze(fitted, kind="constant").to_dict()
    assert again["verdict"]["pvalue"] == analysis.to_dict()["verdict"]["pvalue"]


def test_a_part_that_cannot_apply_says_why():
    frame = simulated(80)
    results = hr.analyze("high ~ x1", frame.assign(high=(frame.y > 2.5) * 1.0)).to_dict()
    assert results["outliers"] is None
    assert "outliers" in [item["part"] for item in results["skipped"]]


def test_lower_thresholds_are_reported_and_change_little():
    formula, frame, _ = stories.real()
    low = dict.fromkeys(Thresholds.model_fields, 150) | {"refits": 20}
    approximate = hr.analyze(formula, frame, thresholds=low).to_dict()
    exact = stories.analysis(stories.real).to_dict()
    assert len(approximate["approximations"]) >= 7 > len(exact["approximations"])
    assert approximate["covariates"]["selected"] == exact["covariates"]["selected"]
    assert approximate["story"] == exact["story"]


@pytest.mark.parametrize(
    ("formula", "rows", "settings", "message"),
    [
        ("y ~ x1", 8, {}, "at least 10 usable rows"),
        ("y ~ 1", 30, {}, "no covariate"),
        ("y ~ x1", 30, {"alpah": 0.1}, "Did you mean 'alpha'"),
        ("y ~ x1", 30, {"alpha": 2}, "'alpha' cannot be 2"),
        ("y ~ x1", 30, {"reading": {"shet": 1}}, "Did you mean 'sheet'"),
        ("y ~ x1", 30, {"kind": "linaer"}, "Did you mean 'linear'"),
        ("y ~ x1", 30, {"identifier": "grup"}, "Did you mean 'group'"),
        ("y ~ x1", 30, {"replicates": 10**9}, "'replicates' cannot be"),
        ("y ~ x1", 30, {"response": "y"}, "not both"),
    ],
)
def test_bad_requests_name_their_cause(formula, rows, settings, message):
    with pytest.raises(hr.InputError, match=message):
        hr.analyze(formula, simulated(rows), **settings)


def test_a_dot_does_not_take_in_weights_that_were_given_as_values():
    frame = simulated(40)[["y", "x1"]]
    assert hr.analyze("y ~ .", frame, weights=np.ones(40)).to_dict()["model"]["formula"] == "y ~ x1"


def test_the_data_are_not_changed():
    frame = simulated(40)
    before = frame.copy()
    hr.analyze(data=frame, response="y", covariates=["x1"])
    pd.testing.assert_frame_equal(frame, before)
