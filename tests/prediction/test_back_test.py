"""The statistics of the back-test, and of predictions that were made elsewhere."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import hetreport as hr
from hetreport.analysis.judgement.predictions import faults_of
from hetreport.analysis.stages.back_test import accuracy_of, coverage_of
from hetreport.data.tables.reading import Reading
from hetreport.prediction.back_test import Development, beta_binomial_tail, mean_error
from hetreport.prediction.building import build_model
from hetreport.prediction.outcomes import development_outcomes, holdout_outcomes
from tests.report.wording.back_test import QUICK, drifts, holds, rows, sound, too_low
from tests.stories import analysis

ALPHA = 0.05


class Tester:
    """The back-test without the rest of a report."""

    __test__ = False

    def __init__(self, frame, formula="y ~ x + z", kind="multiplicative", **settings):
        self.model = hr.ols(formula, frame, **settings).studied
        self.stored = build_model(self.model, hr.fit_variance(self.model, kind)).stored
        outcomes = development_outcomes(self.stored, self.model.design, Reading())
        self.development = Development(outcomes, len(frame))

    def outcomes(self, holdout):
        return holdout_outcomes(self.stored, self.model.design, holdout, Reading())

    def bias(self, holdout):
        return mean_error(self.outcomes(holdout), self.development)

    def findings(self, holdout):
        outcomes = self.outcomes(holdout)
        faults = faults_of(accuracy_of(outcomes, self.development, ALPHA), ALPHA, given=False)
        parts = coverage_of(outcomes, self.development, ALPHA)
        return {*faults, *(part.kind for part in parts if part.short)}


@pytest.fixture(scope="module")
def tester():
    return Tester(rows(400, 1))


def in_firms(count, seed):
    frame = rows(count, seed)
    effects = np.random.default_rng(seed + 100).normal(size=count // 10)
    return frame.assign(y=frame.y + 2 * np.repeat(effects, 10))


@pytest.mark.parametrize(
    ("misses", "tried", "known"), [(3, 40, 80), (25, 200, 400), (1400, 20_000, 400)]
)
def test_the_tail_is_the_beta_binomials(misses, tried, known):
    expected = stats.betabinom.sf(misses - 1, tried, 0.05 * known, 0.95 * known)
    assert beta_binomial_tail(misses, tried, 0.05, known) == pytest.approx(expected, rel=1e-3)


def test_the_bias_has_the_errors_of_both_samples():
    old, new = rows(400, 1), rows(300, 2, spread=1.2)
    fit = smf.ols("y ~ x + z", old).fit()
    errors = new.y - fit.predict(new)
    centre = np.array([1, new.x.mean(), new.z.mean()])
    variance = errors.var(ddof=0) / len(new) + centre @ fit.cov_params() @ centre
    bias = Tester(old, kind="constant").bias(new)
    assert bias.estimate == pytest.approx(errors.mean())
    assert bias.std_error == pytest.approx(variance**0.5, rel=0.01)


def test_the_report_counts_what_its_predictor_covers():
    later = holds()[2]["holdout"]
    predicted = analysis(holds).predictor.predict(later)
    found = analysis(holds).to_dict()["back_test"]
    covered = later.y.between(predicted.lower, predicted.upper)
    assert found["parts"][0]["row_wise"] == pytest.approx(covered.mean())
    assert found["accuracy"]["error"] == pytest.approx(
        np.mean((later.y - predicted.prediction) ** 2) ** 0.5
    )


def test_a_huge_holdout_does_not_reject_a_sound_model():
    later = rows(20_000, 99)
    testers = [Tester(rows(400, seed)) for seed in range(12)]
    naive = [stats.ttest_1samp(x.outcomes(later).errors, 0).pvalue < ALPHA for x in testers]
    assert sum(naive) >= 6
    assert sum(bool(x.findings(later)) for x in testers) <= 1


def test_a_shift_and_a_wider_spread_are_found(tester):
    assert tester.findings(rows(200, 2)) == set()
    assert "mean" in tester.findings(rows(200, 2, shift=0.75))
    assert "all" in tester.findings(rows(200, 2, spread=1.6))


def test_a_shortfall_in_one_fifth_is_found(tester):
    later = rows(400, 2)
    later["y"] += np.where(later.x < 1.6, 1.5 * (later.y - later.model), 0)
    assert "fifth" in tester.findings(later)


def test_clusters_widen_the_interval_even_of_a_single_one():
    old, new = in_firms(400, 1), in_firms(200, 2)
    plain, clustered = Tester(old), Tester(old, cluster="month")
    assert clustered.bias(new).std_error > 2 * plain.bias(new).std_error
    assert clustered.bias(new.head(10)).std_error == pytest.approx(2, rel=0.3)


def test_order_units_and_names_change_nothing(tester):
    def changed(frame):
        frame = frame.assign(y=1e6 * frame.y - 5, x=frame.x / 1e3)
        return frame.rename(columns={"x": "a b"})

    later = rows(200, 2, shift=0.2)
    other = Tester(changed(rows(400, 1)), "y ~ `a b` + z")
    moved = other.bias(changed(later).sort_values("y"))
    assert moved.pvalue(0) == pytest.approx(tester.bias(later).pvalue(0), rel=1e-4)


@pytest.mark.parametrize("unit", [1, 1e4])
def test_a_holdouts_slope_has_the_errors_of_both_samples_in_any_units(unit):
    first, later = (x.assign(y=unit * x.y) for x in (rows(1000, 1), rows(1000, 2)))
    tester = Tester(first)
    outcomes = tester.outcomes(later)
    slope = accuracy_of(outcomes, tester.development, ALPHA).slope
    own = smf.ols("y ~ p", later.assign(p=outcomes.predictions)).fit(cov_type="HC3").bse["p"]
    assert slope.std_error == pytest.approx(2**0.5 * own, rel=0.15)  # the samples are of one size


def test_a_part_that_is_wholly_covered_has_a_share_of_exactly_one(tester):
    later = rows(150, 2)
    later["y"] = tester.outcomes(later).predictions
    parts = coverage_of(tester.outcomes(later), tester.development, ALPHA)
    assert {(part.row_wise, part.constant_width) for part in parts} == {(1, 1)}


def test_a_holdout_sorted_by_its_outcome_has_no_false_fifths():
    def levels(frame):
        return frame.assign(y=frame.y - frame.model, g=np.where(frame.z > 0, "a", "b"))

    tester = Tester(levels(rows(1000, 1)), "y ~ g", kind="constant")
    assert tester.findings(levels(rows(2000, 2)).sort_values("y")) == set()


@pytest.mark.parametrize("weight_type", ["frequency", "sampling"])
def test_weights_count_in_the_holdout(weight_type):
    old, new = (rows(200, seed).assign(w=1 + np.arange(200) % 3) for seed in (1, 2))
    new.loc[0, "w"] = 0
    tester = Tester(old, weights="w", weight_type=weight_type)
    errors = new.y - smf.wls("y ~ x + z", old, weights=old.w).fit().predict(new)
    assert tester.bias(new).estimate == pytest.approx(np.average(errors, weights=new.w))
    assert list(tester.outcomes(new).left_out) == ["the weight 'w' is missing or not positive"]


def test_every_unusable_row_has_its_reason():
    old, new = (rows(100, seed).assign(g=["a", "b"] * 50) for seed in (1, 2))
    new.loc[0, "y"] = -1
    new.loc[[1, 2], "x"] = np.nan
    new.loc[3, "g"] = "c"
    tester = Tester(old, "log(y) ~ x + g")
    left_out = {reason: list(at) for reason, at in tester.outcomes(new).left_out.items()}
    assert left_out == {
        "'log(y)' is not finite": [0],
        "'x' is missing": [1, 2],
        "'g' has a level that the data lack": [3],
    }
    with pytest.raises(hr.InputError, match="None of the holdout's 4 rows can be used: in 1, "):
        tester.outcomes(new.head(4))


def test_the_findings_of_a_drift():
    findings = analysis(drifts).to_dict()["findings"]
    assert [item["code"] for item in findings[:2]] == ["biased", "poor_prediction"]


def test_given_predictions_agree_with_statsmodels_and_are_not_refitted():
    frame = too_low()[1]
    found = analysis(too_low)
    given = found.to_dict()["given"]
    line = smf.ols("y ~ model", frame).fit(cov_type="HC3")
    assert given["slope"]["estimate"] == pytest.approx(line.params["model"])
    assert given["slope"]["std_error"] == pytest.approx(line.bse["model"])
    errors = frame.y - frame.model
    assert given["bias"]["std_error"] == pytest.approx(errors.std(ddof=0) / len(frame) ** 0.5)
    by_fifth = errors.groupby(pd.qcut(frame.model, 5), observed=True).mean()
    assert [x["bias"]["estimate"] for x in given["fifths"]] == pytest.approx(list(by_fifth))
    assert list(found.table("rows").residual) == pytest.approx(list(errors))
    predicted = found.predictor.predict(frame)
    assert list(predicted.prediction) == pytest.approx(list(frame.model))
    assert frame.y.between(predicted.lower, predicted.upper).mean() > 0.9


@pytest.mark.parametrize("story", [sound, too_low])
def test_given_predictions_get_no_advice_on_coefficients(story):
    results = analysis(story).to_dict()
    assert results["covariates"]["selected"] == ["x"]
    assert results["model"]["formula"] == "y ~ x + z"
    assert {step["action"] for step in results["advice"]} <= {"recalibrate", "limits"}
    assert "Keep the estimates" not in repr(analysis(story))
    assert "coefficients" not in analysis(story).tables


def test_a_bias_is_not_taken_for_unequal_variance():
    frame = rows(300, 1, spread=0)
    frame["y"] += np.random.default_rng(0).normal(size=300) / 4
    results = hr.analyze("y ~ x + z", frame, predictions="0.7 * model", **QUICK).to_dict()
    assert [item["code"] for item in results["findings"]] == ["biased"]


@pytest.mark.parametrize(
    ("formula", "settings", "message"),
    [
        ("log(y) ~ x", {"predictions": "model"}, r"Give predictions='log\(model\)'"),
        ("y ~ x", {"predictions": "y"}, "are the response"),
        ("y ~ x | month", {"predictions": "model"}, "no effects after a bar"),
        ("y ~ x + z", {"holdout": rows(9, 1).drop(columns="z")}, "The holdout lacks 'z'"),
        ("y ~ x", {"holdout": rows(0, 1)}, "no rows"),
        ("y ~ x", {"holdout": "absent.csv"}, "The holdout cannot be read"),
    ],
)
def test_what_cannot_be_tested_is_refused(formula, settings, message):
    with pytest.raises(hr.InputError, match=message):
        hr.analyze(formula, rows(50, 1), **settings)


@pytest.mark.parametrize("data", [None, rows(50, 1)])
def test_a_scikit_learn_model_is_told_to_come_as_predictions(data):
    from sklearn.linear_model import Ridge

    with pytest.raises(hr.InputError, match=r"predictions='model_y'.*out-of-sample"):
        hr.analyze(Ridge(), data)
