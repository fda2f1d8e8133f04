import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.data.formula.terms import Term
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.terms import missed_terms
from tests.rivals.helpers import sample_of
from tests.samples import FORMULA, simulated


def search(model):
    return missed_terms(sample_of(model), Respecified(model.design.formula), alpha=0.05)


@pytest.mark.parametrize(
    ("effect", "term"),
    [
        (lambda frame: frame.x1**2, "I(x1**2)"),
        (lambda frame: 3 * np.log(frame.x2), "log(x2)"),
        (lambda frame: 2 * np.sin(4 * frame.x1), "bs(x1, df=6)"),
        (lambda frame: 2 * frame.x1 * (frame.group == "a"), "group:x1"),
    ],
)
def test_the_missed_term_is_found_and_its_share_is_that_of_a_refit(effect, term):
    frame = simulated(300)
    frame["y"] += effect(frame)
    model = hr.ols(FORMULA, frame)
    found = search(model)
    assert sorted(found.rival.added[0].spelling.split(":")) == term.split(":")
    assert found.pvalue < 0.001
    rerun = hr.ols(found.rival.formula.text, frame)
    np.testing.assert_allclose(found.rival.fitted(model).fitted, rerun.fitted)
    assert found.share == pytest.approx(1 - rerun.variance / model.variance)


def test_unequal_variance_alone_suggests_no_term():
    samples = (simulated(80, lambda frame: np.exp(2 * frame.x1), seed) for seed in range(60))
    assert sum(search(hr.ols(FORMULA, frame)).pvalue <= 0.05 for frame in samples) <= 6


def test_a_clear_curve_is_found_in_a_dozen_rows():
    x = np.arange(12.0)
    frame = pd.DataFrame({"x": x, "y": (x - 4) ** 2 + np.random.default_rng(0).normal(size=12)})
    assert search(hr.ols("y ~ x", frame)).pvalue < 1e-4


def test_a_slow_swing_of_a_declared_series_is_no_curve():
    def pvalue(seed):
        shocks = np.random.default_rng(seed).normal(size=(200, 2))
        x, y = pd.DataFrame(shocks).ewm(alpha=0.2).mean().to_numpy().T
        frame = pd.DataFrame({"x": x, "y": y, "t": range(200)})
        return search(hr.ols("y ~ x", frame, time="t")).pvalue

    assert sum(pvalue(seed) <= 0.05 for seed in range(40)) <= 4


def test_a_spline_takes_the_place_of_the_line_and_the_square():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(size=(60, 3)), columns=["y", "x", "z"])
    model = hr.ols("y ~ x + z", frame)
    rival = Respecified(model.design.formula).adding(Term.parse("I(x**2)"), 0)
    rival = rival.adding(Term.parse("bs(x, df=6)"), 0)
    assert (rival.formula.text, rival.spellings) == ("y ~ z + bs(x, df=6)", ("bs(x, df=6)",))
    redundant = hr.ols("y ~ x + z + I(x**2) + bs(x, df=6)", frame)
    np.testing.assert_allclose(rival.fitted(model).residuals, redundant.residuals, atol=1e-10)
