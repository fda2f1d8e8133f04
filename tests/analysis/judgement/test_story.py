import numpy as np
import pytest

import hetreport as hr
from tests import stories
from tests.samples import simulated


@pytest.mark.parametrize(
    ("data", "story", "findings"),
    [
        (stories.constant, "constant", set()),
        (stories.real, "real", {"heteroskedastic", "weighting_pays"}),
        (stories.missed_curve, "wrong_mean", {"heteroskedastic", "wrong_mean"}),
        (stories.missed_logarithm, "wrong_mean", {"heteroskedastic", "wrong_mean"}),
        (stories.outliers, "outliers", {"heteroskedastic", "outliers"}),
        (stories.wrong_variance_model, "variance_model", {"inadequate_variance"}),
    ],
)
def test_the_summary_tells_the_true_story(data, story, findings):
    results = stories.results(data)
    assert results.story == story
    codes = {finding.code for finding in results.findings}
    assert codes >= findings if findings else not codes


def test_the_driver_and_the_size_of_its_effect_are_right():
    results = stories.results(stories.real)
    assert results.covariates.selected == ("x1",)
    assert results.covariates.effects[0].shape == "rising"
    # The 5% and 95% points of x1 are 2.7 apart, and the log standard deviation has slope 0.6.
    assert results.verdict.size.ratio == pytest.approx(5.05, rel=0.25)
    assert results.covariates.ratio_model.by == "x1"


def test_the_remedy_is_the_model_that_made_the_data():
    remedies = stories.results(stories.missed_logarithm).mean.remedies
    assert "log(y) ~ x" in [remedy.formula for remedy in remedies if remedy.removes]


def test_outliers_are_named_and_stay_in_the_main_analysis():
    results = stories.results(stories.outliers)
    assert {row.row for row in results.outliers.flagged} == {140, 143, 146, 149}
    assert results.data.rows_used == 150
    assert not results.outliers.without.heteroskedastic
    assert stories.analysis(stories.outliers).table("rows").outlier.sum() == 4


def line(seed):
    return simulated(100, seed=seed).assign(x1=lambda frame: 1 + 3 * frame.x1)


def test_one_mistyped_covariate_is_no_wrong_mean():
    told = []
    for frame in map(line, range(5)):
        frame.loc[0, "x1"] *= 100
        told.append(hr.analyze("y ~ x1 + x2 + group", frame, replicates=99).to_dict()["story"])
    # The mean is checked again without the row, and that check errs at its level.
    assert told.count("outliers") >= 4


def test_a_gross_outlier_never_gets_the_advice_to_keep_the_estimates():
    frame = line(0)
    frame.loc[(frame.x1 - frame.x1.mean()).abs().idxmin(), "y"] = 9999
    assert "Check that row first" in " ".join(repr(hr.analyze("y ~ x1", frame)).split())


def test_the_mean_is_checked_along_its_own_terms_whatever_on_says():
    frame = simulated(150)
    frame["y"] += 3 * np.sin(5 * frame.x1)
    kernel = hr.analyze("y ~ x1 + group", frame, on=["x2"]).to_dict()["mean"]["kernel"]
    assert kernel["rejected"]


def test_a_refit_keeps_the_meaning_of_scaled_terms():
    _, path, _ = stories.schools()
    plain, scaled = (
        hr.analyze(f"expenditure ~ {term}", path).to_dict() for term in ("income", "scale(income)")
    )
    plain_shift, scaled_shift = (
        found["influence"]["without"]["coefficients"][1]["estimate"]
        / found["model"]["coefficients"][1]["estimate"]
        for found in (plain, scaled)
    )
    assert scaled_shift == pytest.approx(plain_shift)


def test_a_level_with_one_row_changes_no_joint_conclusion():
    frame = simulated(61).assign(group=["a"] + ["b", "c"] * 30)
    frame.loc[0, "y"] = -30
    covariance = hr.analyze("y ~ x1 + group", frame).to_dict()["covariance"]
    assert (covariance["joint"][0]["classical_df"], covariance["joint"][0]["df"]) == (2, 1)
    assert not [change for change in covariance["changes"] if change["joint"]]


def test_one_state_decides_the_public_schools_regression():
    results = stories.results(stories.schools)
    assert results.story == "outliers"
    assert results.influence.row == "Alaska"
    assert [change.term for change in results.covariance.changes] == ["income", "I(income ** 2)"]
    assert results.data.dropped[0].rows.labels == ("Wisconsin",)
