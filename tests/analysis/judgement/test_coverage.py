import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.analysis.judgement.conclusion import concluded
from hetreport.analysis.results import Results
from hetreport.analysis.stages import coverage as stage
from tests import stories
from tests.analysis.judgement.cases import CLUSTERS, KEPT, SERIES
from tests.report.wording.coverage import LOST, covering, interval
from tests.samples import example

QUICK = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}


def judged(story=stories.real, **changes):
    return concluded(stories.results(story, **changes))


def results_of(analysis):
    return Results.model_validate(analysis.to_dict())


def remote(rows=40):
    """The slope of z rests on a few rows, which are also the noisiest."""
    rng = np.random.default_rng(1)
    x = rng.lognormal(0, 1, rows)
    z = x * rng.lognormal(0, 0.4, rows)
    return pd.DataFrame({"x": x, "z": z, "y": x + x**1.5 * rng.standard_normal(rows)})


@pytest.mark.parametrize(
    ("share", "noise", "found"), [(0.914, 0.004, False), (0.91, 0.004, True), (0.916, 0.001, True)]
)
def test_a_shortfall_must_exceed_the_noise_of_the_simulation(share, noise, found):
    results = judged(**covering(0.9, share, 0.95, 0.96, noise=noise))
    assert bool(results.finding("poor_coverage")) == bool(results.judgement.shortfall) == found


def test_the_limit_follows_the_level():
    assert not judged(**covering(0.9, 0.87, 0.9, 0.9), settings__alpha=0.1).finding("poor_coverage")


def test_only_terms_in_focus_count():
    assert not judged(**covering(0.4, 0.8, 0.9, 0.9, term="Intercept")).finding("poor_coverage")


@pytest.mark.parametrize(
    ("shares", "name"),
    [
        ((0.95, 0.85, 0.94, 0.96), "HC3"),  # the classical one is not consistent
        ((0.4, 0.85, 0.925, 0.96), "HC3_BM"),
        ((0.4, 0.85, 0.925, 0.93), "HC3"),
        ((0.4, 0.85, 0.9, 0.91), None),
    ],
)
def test_the_narrowest_valid_interval_that_covers_is_advised(shares, name):
    results = judged(**covering(*shares))
    assert results.judgement.shortfall.replacement == name
    assert results.step("errors").setting == f"--cov {name or 'HC2'}"


def test_the_replacement_must_not_fail_another_term():
    changes = covering(0.4, 0.85, 0.95, 0.96)
    changes["coverage__trials"].append(interval("HC3", 0.88, "x2"))
    assert judged(**changes).judgement.shortfall.replacement == "HC3_BM"


def test_a_conclusion_that_the_covering_interval_loses_changes_unless_errors_are_prescribed():
    assert judged(**LOST).judgement.conclusions == "yes"
    shortfall = judged(**LOST, settings__cov="HC2").judgement.shortfall
    assert (shortfall.instead.estimator, shortfall.replacement, shortfall.lost) == (
        "HC3_BM",
        None,
        (),
    )


def test_the_classical_interval_is_blamed_only_on_firm_ground():
    poor = covering(0.6, 0.95, 0.95, 0.95)
    assert judged(**poor).judgement.classical.share == 0.6
    assert not judged(**poor, coverage__unlike=["x1"]).judgement.classical
    assert not judged(stories.constant, **poor).judgement.classical
    assert not judged(**covering(0.91, 0.95, 0.95, 0.95)).judgement.classical
    assert judged(**covering(0.88, 0.95, 0.95, 0.95)).judgement.classical
    assert not judged(**poor, covariance__recommended="classical").judgement.classical
    for declared in (CLUSTERS, SERIES):
        assert judged(stories.constant, **poor, **declared).judgement.classical


def test_a_term_that_was_not_significant_has_nothing_to_lose():
    assert not judged(**covering(0.4, 0.85, 0.9, 0.96, lower=-0.2)).judgement.shortfall.lost


def test_a_calibration_that_needs_other_weights_is_spared_the_coverage_of_its_own():
    poor = covering(0.4, 0.85, 0.9, 0.96, term="x")
    assert not judged(stories.calibration, **poor).finding("poor_coverage")
    assert judged(stories.calibration, **poor, **KEPT).finding("poor_coverage")


def test_engels_classical_interval_is_right_two_times_in_five():
    analysis = hr.analyze("foodexp ~ income", example("engel"), **QUICK)
    assert "would be right about 40% of the time" in " ".join(str(analysis).split())
    assert not results_of(analysis).finding("poor_coverage")
    trials = results_of(analysis).coverage.under("HC3_BM")
    assert trials["income"].share == hr.coverage(analysis.model).loc["HC3_BM", "income"]


def test_the_quoted_interval_is_the_one_that_the_advised_setting_gives():
    analysis = hr.analyze("y ~ x + z", remote(), kind="constant", **QUICK)
    name = results_of(analysis).judgement.shortfall.replacement
    expected = hr.coefficients(analysis.model, name).loc["z", ["lower", "upper"]]
    assert analysis.table("main").set_index("term").loc[
        "z", ["lower", "upper"]
    ].tolist() == pytest.approx(expected.tolist())
    again = results_of(hr.analyze("y ~ x + z", remote(), kind="constant", cov=name, **QUICK))
    assert not again.finding("poor_coverage")


def test_slopes_that_differ_between_clusters_are_not_reproduced(monkeypatch):
    monkeypatch.setattr(stage, "MOST_TERMS", 3)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((1200, 4)), columns=list("xzuv"))
    firm = np.arange(1200) // 40
    y = frame.x * (3 + rng.standard_normal(30)[firm]) + frame.z + rng.standard_normal(1200)
    found = hr.analyze("y ~ x + z + u + v", frame.assign(y=y, firm=firm), cluster="firm", **QUICK)
    assert (results_of(found).coverage.unlike, results_of(found).coverage.untried) == (("x",), 1)


def test_a_shortfall_that_rests_on_one_extrapolated_variance_is_not_claimed():
    """The far row of x would be very noisy, if the trend went on. Its residual says otherwise."""
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(0, 3, 299), 6]
    z = np.r_[rng.normal(size=299), 5]
    y = x + z + np.r_[np.exp(0.2 * x[:-1] ** 2) * rng.normal(size=299), 0]
    frame = pd.DataFrame({"x": x, "z": z, "y": y})
    results = results_of(hr.analyze("y ~ x + z", frame, focus="z", **QUICK))
    classical, robust = (results.coverage.under(name)["z"] for name in ("classical", "HC2"))
    assert classical.share < 0.8
    assert robust.std_error < 1.1 * classical.std_error
    assert results.coverage.unlike == ("z",)
    assert results.judgement.classical is None
