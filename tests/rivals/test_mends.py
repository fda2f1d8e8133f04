"""Which of the terms that fit better are advised. Each case fails without its rule."""

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.rivals.candidates import candidate_terms, flexible_terms
from hetreport.rivals.cross_validation import left_out_errors, predicts_better
from hetreport.rivals.respecification import Respecified
from hetreport.rivals.scale import best_scale, loggable
from hetreport.rivals.terms import missed_terms, share_along
from tests.rivals.helpers import sample_of


def table(rows, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.uniform(0.2, 3, (rows, 4)), columns=["x", "z", "u", "v"])
    return frame.assign(e=rng.standard_normal(rows))


def search(formula, frame):
    model = hr.ols(formula, frame)
    return missed_terms(sample_of(model), Respecified(model.design.formula), alpha=0.025)


def with_far_row():
    frame = table(30).eval("y = x + e")
    frame.loc[0, ["x", "y"]] = [40, 5]
    return frame


def test_a_left_out_error_is_that_of_a_refit():
    frame = table(12).eval("y = x + e")
    model = hr.ols("y ~ x", frame)
    refits = [np.polyfit(frame.x.drop(row), frame.y.drop(row), 1) for row in frame.index]
    expected = [y - np.polyval(fit, x) for x, y, fit in zip(frame.x, frame.y, refits, strict=True)]
    np.testing.assert_allclose(left_out_errors(model.residuals, model.leverage), expected)


def test_a_row_that_can_no_longer_be_predicted_counts_against_a_term():
    before = left_out_errors(np.array([1.0, 1.0, 0.0]), np.array([0.1, 0.1, 1.0]))
    assert predicts_better(np.array([0.5, 0.5, np.inf]), before)
    assert not predicts_better(np.array([0.5, np.inf, np.inf]), before)


def test_a_term_that_only_fits_a_far_row_is_not_added():
    frame = with_far_row()
    frame.loc[frame.index[1:], "y"] += 0.8 * (frame.x[1:] - 1.6) ** 2
    frame["x"] -= 1  # so that there is no logarithm
    found = search("y ~ x", frame)
    assert found.pvalue < 0.025
    assert (found.rival, found.share) == (None, 0)
    model = hr.ols("y ~ x", frame)
    assert share_along(sample_of(model), model.covariate("x")) == 0


@pytest.mark.parametrize(
    ("formula", "truth", "rows", "advised"),
    [
        # A logarithm takes the covariate's place, unless the line is needed too.
        ("y ~ x + z", "4 * log(x) + z + 0.3 * e", 100, "y ~ log(x) + z"),
        ("y ~ x", "4 * log(x) - 3 * x + 0.1 * e", 100, "y ~ x + log(x)"),
        ("y ~ x * z", "4 * log(x) * z + 0.3 * e", 100, "y ~ log(x) + z + log(x):z"),
        # Few rows get one term, and many get both.
        ("y ~ x + z", "3 * (x - 1.6)**2 + (z - 1.6)**2 + 0.1 * e", 22, "y ~ x + z + I(x**2)"),
        (
            "y ~ x + z",
            "3 * (x - 1.6)**2 + (z - 1.6)**2 + 0.1 * e",
            45,
            "y ~ x + z + I(x**2) + I(z**2)",
        ),
        ("y ~ x + I(x**2) + z", "(z - 1.6)**2 + 0.1 * e", 22, None),
        # A covariate gets no third term, and a curve no product.
        ("y ~ x + I(x**2)", "(x - 1.6)**3 + 0.1 * e", 45, None),
        ("y ~ x + I(x**2)", "sin(4 * x) + 0.1 * e", 100, "y ~ bs(x, df=6)"),
        ("y ~ bs(x, df=6) + z", "sin(4 * x) * z + 0.1 * e", 300, None),
        # A further term must be worth having, and more so in the same covariate.
        ("y ~ x + z", "3 * (x - 1.6)**2 + 0.22 * (z - 1.6)**2 + e", 3000, "y ~ x + z + I(x**2)"),
        ("y ~ x + z", "3 * (x - 1.6)**2 + 0.42 * x * z + e", 3000, "y ~ x + z + I(x**2)"),
        ("y ~ x + z", "3 * (x - 1.6)**2 + x * z + e", 3000, "y ~ x + z + I(x**2) + x:z"),
        (
            "y ~ x + z",
            "3 * (x - 1.6)**2 + 0.45 * (z - 1.6)**2 + e",
            3000,
            "y ~ x + z + I(x**2) + I(z**2)",
        ),
        # In many rows a spline fits any bend best.
        ("y ~ x", "abs(x - 1.6)**2.6 + 0.5 * e", 4000, "y ~ x + I(x**2)"),
    ],
)
def test_the_plainest_mend_is_advised(formula, truth, rows, advised):
    found = search(formula, table(rows).eval(f"y = {truth}"))
    assert found.share > 0.1
    assert (found.rival and found.rival.formula.text) == advised


def test_at_most_three_terms_are_added():
    truth = " + ".join(f"({name} - 1.6)**2" for name in "xzuv")
    found = search("y ~ x + z + u + v", table(400).eval(f"y = {truth} + 0.5 * e"))
    assert len(found.rival.added) == 3


def test_an_insignificant_second_term_is_not_added():
    frame = table(45, seed=3).eval("y = 3 * (x - 1.6)**2 + 0.4 * (z - 1.6)**2 + e")
    assert search("y ~ x + z", frame).rival.spellings == ("I(x**2)",)


def test_no_term_is_tried_that_would_leave_too_few_degrees_of_freedom():
    assert search("y ~ x", table(7).eval("y = (x - 1.6)**2 + 0.01 * e")).pvalue is None


def test_a_clear_term_is_preferred_to_one_that_fits_the_noisy_rows_by_chance():
    frame = table(150, seed=3).eval("y = 0.8 * (z - 1.6)**2 + 0.1 * exp(1.6 * x) * e")
    assert search("y ~ x + z", frame).terms[0].columns == ("z",)


@pytest.mark.parametrize(
    ("formula", "term"),
    [
        ("y ~ x + log(x)", "I(log(x)**2)"),
        ("y ~ x + log(x)", "I(x**2)"),
        ("y ~ x * z", "bs(x, df=6)"),
    ],
)
def test_a_curve_that_would_crowd_its_covariate_is_not_plain(formula, term):
    model = hr.ols(formula, table(60).eval("y = x + e"))
    found, _ = candidate_terms(sample_of(model), model.design.formula, model.residuals, None)
    assert [item.plain for item in found if item.term.spelling == term] == [False]


def test_covariates_keep_their_scale_in_a_close_call():
    frame = table(30, seed=1).eval("x = x + 6").eval("y = exp(x + 0.5 * e)")
    assert best_scale(sample_of(hr.ols("y ~ x", frame))).logged == ()


def offered(formula, frame):
    model = hr.ols(formula, frame)
    found, _ = candidate_terms(sample_of(model), model.design.formula, model.residuals, None)
    return {item.term.spelling for item in found}


def test_a_curve_is_offered_only_where_the_values_can_show_it():
    frame = table(60).eval("y = x + e")
    assert offered("y ~ x", frame) == {"I(x**2)", "log(x)", "bs(x, df=6)"}
    assert "log(x)" not in offered("y ~ x", frame.assign(x=frame.x + 10))
    assert "bs(x, df=6)" not in offered("y ~ x", frame.assign(x=frame.x.round(1)))


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("y ~ 0 + log(x)", {"1", "I(log(x)**2)"}),
        ("y ~ log(x) + offset(z)", {"I(log(x)**2)"}),
        ("y ~ log(x) | g", {"I(log(x)**2)"}),
        ("y ~ x + I(x**2)", {"I(x**2)", "log(x)", "bs(x, df=6)"}),
        ("y ~ I(day)", {"I(day**2)", "bs(day, df=6)"}),
        (
            "y ~ log(x):log(z)",
            {"I(x**2)", "I(z**2)", "log(x)", "log(z)", "bs(x, df=6)", "bs(z, df=6)"},
        ),
    ],
)
def test_what_a_formula_is_offered(formula, terms):
    frame = table(60).eval("y = x + e")
    frame = frame.assign(g=list("abc") * 20, day=pd.date_range("2020", periods=60))
    assert offered(formula, frame) == terms


def test_in_a_wide_model_only_the_clearest_bend_gets_its_curves():
    model = hr.ols("y ~ x + z + u", table(60).eval("y = 3 * z**2 + e"))
    found, unseen = candidate_terms(sample_of(model), model.design.formula, model.residuals, 1)
    assert {x.term.columns for x in found if len(x.term.columns) == 1} == {("z",)}
    assert unseen == 6


@pytest.mark.parametrize(
    ("formula", "count"),
    [("y ~ x + z", 0), ("y ~ x * z", 1), ("y ~ poly(x, 2)", 1), ("y ~ g + g:x", 0)],
)
def test_the_curves_and_products_that_a_formula_has_already(formula, count):
    model = hr.ols(formula, table(60).eval("y = x + e").assign(g=list("abc") * 20))
    assert flexible_terms(sample_of(model), model.design.formula) == count


def test_the_search_ends_at_an_exact_fit():
    found = search("y ~ x + z", table(100).eval("y = x**2 + z"))
    assert found.rival.spellings == ("I(x**2)",)


def test_a_product_of_many_columns_is_not_offered():
    frame = table(90).eval("y = x + e")
    assert "x:g" in offered("y ~ x + g", frame.assign(g=list("abc") * 30))
    assert "x:g" not in offered("y ~ x + g", frame.assign(g=list("abcdefghijklmno") * 6))


def test_only_a_positive_measurement_that_is_used_as_it_is_has_a_logarithm():
    frame = table(60).eval("y = x + e").assign(code=np.arange(60) % 5 + 1, year=range(1950, 2010))
    model = hr.ols("y ~ x * z + u + I(u**2) + e + code + year", frame.eval("y = y + v"))
    assert loggable(model.design.formula, model.design) == ("x", "z")


def test_a_product_of_sizes_gets_logarithms_on_both_sides():
    frame = table(60).eval("y = x**2 * z * exp(0.1 * e)")
    rival = best_scale(sample_of(hr.ols("y ~ x * z", frame)))
    assert rival.formula.text == "log(y) ~ log(x) + log(z) + log(x):log(z)"


def test_the_logarithm_wins_a_close_call_between_scales():
    frame = table(30).eval("y = (10 + x + 0.3 * e)**2").assign(x=lambda frame: frame.x - 1)
    assert best_scale(sample_of(hr.ols("y ~ x", frame))).power == 0
