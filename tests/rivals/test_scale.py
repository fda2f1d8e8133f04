import numpy as np
import pytest
from scipy import optimize, stats

import hetreport as hr
from hetreport.rivals.scale import best_scale, box_cox_interval, has_other_scales
from tests.rivals.helpers import sample_of
from tests.samples import simulated


def on_scale(inverse, rows=200):
    frame = simulated(rows).rename(columns={"x1": "net pay"})
    return frame.assign(y=inverse(2 + frame["net pay"] + 0.2 * (frame.y - frame.y.mean())))


@pytest.mark.parametrize(
    ("inverse", "response"),
    [(np.exp, "log(y)"), (np.square, "sqrt(y)"), (np.reciprocal, "I(1 / y)")],
)
def test_the_power_that_made_the_data_is_chosen_and_its_formula_runs(inverse, response):
    frame = on_scale(inverse)
    model = hr.ols("y ~ `net pay` + x2 * group", frame)
    rival = best_scale(sample_of(model))
    assert rival.formula.text == f"{response} ~ `net pay` + x2 * group"
    rerun = hr.ols(rival.formula.text, frame)
    np.testing.assert_allclose(rival.fitted(model).estimates, rerun.estimates)
    assert not has_other_scales(rerun.design)


def test_a_power_law_takes_the_logarithms_of_both_sides():
    frame = on_scale(lambda mean: mean)
    frame["y"] = frame["net pay"] ** 2 * np.exp(frame.y - frame["net pay"])
    rival = best_scale(sample_of(hr.ols("y ~ `net pay` + group", frame)))
    assert rival.formula.text == "log(y) ~ log(`net pay`) + group"


def test_the_interval_is_that_of_the_textbook_profile_likelihood():
    frame = on_scale(np.square, 60)
    model = hr.ols("y ~ `net pay` + group", frame)
    sample = sample_of(model)
    rival = best_scale(sample)
    design = rival.fitted(model).design.encoded.matrix

    def profile(power):
        squares = np.linalg.lstsq(design, stats.boxcox(frame.y, power))[1][0]
        return -30 * np.log(squares) + (power - 1) * np.log(frame.y).sum()

    best = optimize.minimize_scalar(lambda power: -profile(power), bounds=(-3, 3)).x
    limit = profile(best) - stats.chi2.ppf(0.95, 1) / 2
    ends = [optimize.brentq(lambda x: profile(x) - limit, best, end) for end in (-3, 3)]
    found = box_cox_interval(sample, rival, 0.95)
    assert [found.power, found.lower, found.upper] == pytest.approx([best, *ends], abs=0.002)


@pytest.mark.parametrize(
    ("formula", "weights"),
    [
        ("I(y - 20) ~ x2", None),
        ("I(1 + (y > 20)) ~ x2", None),
        ("y ~ 0 + x2", None),
        ("y ~ x2 + offset(x2)", None),
        ("y ~ x2", "x2"),
    ],
)
def test_no_power_is_tried_where_it_has_no_meaning(formula, weights):
    frame = on_scale(np.exp)
    assert has_other_scales(hr.ols("y ~ x2", frame).design)
    assert not has_other_scales(hr.ols(formula, frame, weights=weights).design)


@pytest.mark.parametrize("response", ["`sqrt(y)`", "I(y + x2)"])
def test_an_odd_name_or_a_sum_has_no_scale_yet(response):
    frame = on_scale(np.exp).assign(**{"sqrt(y)": lambda frame: frame.y})
    assert has_other_scales(hr.ols(f"{response} ~ group", frame).design)


@pytest.mark.parametrize(
    ("inverse", "response"), [(np.exp, "log(I(2 * y))"), (np.reciprocal, "I(1 / (I(2 * y)))")]
)
def test_only_a_reciprocal_puts_an_expression_in_brackets(inverse, response):
    model = hr.ols("I(2 * y) ~ `net pay` + x2 * group", on_scale(inverse))
    assert best_scale(sample_of(model)).formula.text.startswith(f"{response} ~")
