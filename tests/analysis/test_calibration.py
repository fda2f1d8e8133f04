from functools import cache

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.analysis.results import Results
from hetreport.data.design.replicates import Replicates
from hetreport.errors import NotApplicable
from hetreport.report.figures import figure
from hetreport.variance.back_calculation import amounts_of, back_calculated, precision_ratios
from tests import stories
from tests.calibrations import DECADES, WITH_BLANK, standards

QUICK = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}


def analysed(frame, formula="y ~ x", **settings):
    analysis = hr.analyze(formula, frame, **QUICK, **settings)
    assert "What should I use?" in str(analysis)
    return Results.model_validate(analysis.to_dict())


@cache
def over_decades():
    return stories.results(stories.calibration)


def replicates_in(frame, formula="y ~ x"):
    return Replicates.of(hr.ols(formula, frame).design)


def test_replicates_share_every_covariate():
    frame = standards().assign(lot=np.tile(["a", "b"], 12), own=np.arange(24) % 23)
    assert replicates_in(frame, "y ~ poly(x, 2)").counts.tolist() == [4] * 6
    assert replicates_in(frame, "y ~ x + lot").counts.tolist() == [2] * 12
    assert replicates_in(frame, "y ~ x + own") is None
    assert replicates_in(standards(range(51), 2)) is None


def test_rows_that_meet_by_accident_are_neither_planned_nor_a_calibration():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.binomial(16, 0.5, 300)})
    found = replicates_in(frame.assign(y=frame.x + 3 * rng.normal(size=300)))
    assert not found.planned
    assert amounts_of(found) is None


def test_the_levels_are_described():
    levels = over_decades().replicates.levels
    expected = stories.calibration()[1].groupby("x").y.agg(["count", "mean", "std"])
    assert [level.values for level in levels] == [(x,) for x in DECADES]
    assert np.allclose([(x.count, x.mean, x.std_dev) for x in levels], expected)


@pytest.mark.parametrize("kind", ["auto", "two_component", "log_spline"])
def test_no_misfit_inflates_the_variance_of_replicates(kind):
    fits = [
        hr.fit_variance(hr.ols("y ~ x", standards(bend=bend)), kind, residuals="replicates")
        for bend in (0, 0.5)
    ]
    assert np.allclose(fits[0].variances, fits[1].variances, rtol=1e-4)
    assert 0.4 < np.median(fits[1].variances / (0.1 * standards().x) ** 2) < 2


def test_the_variance_of_replicates_needs_them():
    with pytest.raises(NotApplicable, match="share all their covariates"):
        hr.fit_variance(hr.ols("y ~ x", standards(range(1, 30), 1)), residuals="replicates")
    with pytest.raises(hr.InputError, match="'power' is fitted with the formula's mean"):
        hr.fit_variance(hr.ols("y ~ x", standards()), "power", residuals="replicates")


@pytest.mark.parametrize(("name", "exponent"), [("none", 0), ("1/x", 1), ("1/x^2", 2)])
def test_the_standards_are_read_back_as_by_hand(name, exponent):
    frame = stories.calibration()[1]
    slope, intercept = np.polyfit(frame.x, frame.y, 1, w=frame.x ** (-exponent / 2))
    errors = (frame.y - intercept) / slope / frame.x - 1
    (found,) = (item for item in over_decades().calibration.weightings if item.name == name)
    assert found.error == pytest.approx(errors.abs().mean())
    expected = errors.groupby(frame.x).agg(["min", "max", "mean"])
    assert np.allclose([(x.least, x.greatest, x.bias) for x in found.standards], expected)


@pytest.mark.parametrize(
    "formula", ["y ~ x + I(x^2)", "log(y) ~ log(x)", "I(-y) ~ sqrt(x)", "y ~ ns(x, 2)"]
)
def test_a_curve_is_read_back_too(formula):
    frame = standards(WITH_BLANK[1:], bend=0.2)
    model = hr.ols(formula, frame)
    found = back_calculated(model, "x", np.unique(frame.x))
    assert np.allclose(
        model.predicted(pd.DataFrame({"x": found})), model.design.response, rtol=1e-4
    )


def test_a_curve_that_turns_is_refused():
    frame = standards(range(1, 9), bend=0.9)
    with pytest.raises(NotApplicable, match="turns among the standards"):
        back_calculated(hr.ols("y ~ x + I(x^2)", frame), "x", np.unique(frame.x))


def test_the_precision_is_that_of_the_sandwich():
    frame = standards()
    own = hr.ols("y ~ x", frame, weights="1/x")
    matrix, variances = np.vander(frame.x, 2), frame.x.to_numpy() ** 2

    def error(weights):
        effects = matrix[0] @ np.linalg.solve(matrix.T * weights @ matrix, matrix.T * weights)
        return np.sqrt(effects**2 @ variances)

    given = 1 / frame.x.to_numpy()
    found = precision_ratios(own.reweighted(given), own, variances * given, [0])
    assert found == pytest.approx(error(given**2) / error(given))


def test_a_line_that_fits_gets_weights_and_no_other_advice():
    results = over_decades()
    assert results.story == "real"
    assert [step.action for step in results.advice] == ["errors", "weighting"]
    assert results.finding("influential_row") is None
    assert results.calibration.choice == "1/x^2"
    assert results.variance.options["residuals"] == "replicates"
    assert results.judgement.quote == "weighting"
    quoted = [row.estimate for row in results.sensitivity if row.scenario == "weighting"]
    refit = hr.ols("y ~ x", stories.calibration()[1], weights=results.calibration.expression)
    assert quoted == pytest.approx(refit.estimates)


def test_a_blank_gets_the_lowest_standards_weight_and_the_advice_then_settles():
    frame = standards((0, *DECADES), constant=0.3).rename(columns={"x": "µg/l"})
    found = analysed(frame, "y ~ `µg/l`").calibration
    assert found.expression == "1/maximum(`µg/l`, 4)^2"
    assert [level.amount for level in found.chosen.standards] == list(DECADES)
    again = analysed(frame, "y ~ `µg/l`", weights=found.expression)
    assert (again.calibration.own.name, again.calibration.reason) == ("1/x^2", "kept")
    assert again.calibration.own.error == pytest.approx(found.chosen.error)
    assert again.step("weighting") is None


def test_an_even_scatter_keeps_equal_weights_though_others_have_smaller_errors():
    results = analysed(standards((1, 2, 5, 10, 20, 40), constant=0.5, proportional=0, seed=1))
    found = results.calibration
    assert min(item.error for item in found.weightings) < found.own.error
    assert (found.choice, results.step("weighting")) == ("none", None)


def test_a_bent_line_gets_no_weights():
    results = analysed(standards(proportional=0.04, bend=0.4))
    assert results.replicates.lack_of_fit.rejected
    assert results.finding("wrong_mean")
    assert results.step("weighting") is None


def test_a_signal_in_whole_numbers_is_no_count():
    frame = standards(WITH_BLANK, constant=1)
    results = analysed(frame.assign(y=(frame.y - frame.y.min()).round()))
    assert results.model.response_kind == "count"
    assert results.finding("count_response") is None


def test_a_level_that_the_line_misses_is_no_set_of_gross_errors():
    frame = standards(2.0 ** np.arange(-4, 4), 12, constant=0.03, proportional=0)
    results = analysed(frame.assign(y=frame.y - 5 - 2 * frame.x + 2.4 * frame.x / (3 + frame.x)))
    assert results.outliers.apart
    assert results.advice[0].action == "formula"
    assert results.step("rows") is None


def test_decades_get_a_logarithmic_axis():
    (axes,) = figure("overview", over_decades()).axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "symlog")
    (axes,) = figure("overview", stories.results(stories.real)).axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "linear")


def test_two_components_are_not_put_on_top_of_weights():
    """They would make the variance grow as the cube of the amount, and the top limits absurd."""
    for seed in range(8):
        frame = standards(constant=3, seed=seed)
        analysis = hr.analyze("y ~ x", frame, weights="1/x", **QUICK)
        assert analysis.variance.kind != "two_component"
        top = analysis.predictor.inverse(20_000, replicates=2).iloc[0]
        assert top.upper < 1.5 * top.estimate


def test_no_curve_is_advised_for_standards_that_zigzag():
    frame = standards((0, 10, 20, 30, 40, 50), 5, constant=0.5, proportional=0.04)
    frame["y"] += frame.x.map({0: 1, 10: -1.5, 20: 2, 30: 0, 40: -5, 50: 4})
    analysis = hr.analyze("y ~ x", frame, **QUICK)
    assert Results.model_validate(analysis.to_dict()).step("formula").formula is None
    assert "Check the standards’ preparation" in " ".join(str(analysis).split())
    assert "misfits the standards" in analysis.predictor.inverse(50).note.item()


def test_the_variance_has_no_peak_in_the_gap_between_two_standards():
    frame = standards()
    scatter = frame.x.map(dict(zip(DECADES, (6, 6, 20, 70, 650, 2000), strict=True)))
    frame["y"] = 2 * frame.x + scatter * np.tile([-1.2, -0.4, 0.4, 1.2], 6)
    predictor = hr.analyze("y ~ x", frame, weights="1/x", **QUICK).predictor
    limits = predictor.predict({"x": [2500, 5000, 8000, 12500]})
    assert (limits.upper - limits.lower).is_monotonic_increasing
