"""No piece of a formula vanishes: it gives a term, takes one out, is noted, or is refused."""

import re

import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hetreport as hr
from hetreport.data.formula.parsing import parse_formula
from hetreport.data.tables import snapshot
from tests.samples import simulated

FRAME = simulated(40).assign(z=np.random.default_rng(1).uniform(1, 2, 40))
NAMES = [f"v{number}" for number in range(40)]
EXAMPLES = settings(max_examples=200, derandomize=True, database=None, deadline=None)


def terms(right):
    return " ".join(term.name for term in parse_formula(f"y ~ {right}", list("yabc")).terms)


def doubts(formula, frame=FRAME):
    return " ".join(note.text for note in hr.ols(formula, frame).design.notes if note.warning)


@pytest.mark.parametrize(
    ("left", "value"),
    [
        ("y - z", FRAME.y - FRAME.z),
        ("y + z", FRAME.y + FRAME.z),
        ("y*z", FRAME.y * FRAME.z),
        ("y / z", FRAME.y / FRAME.z),
        ("y + y", 2 * FRAME.y),
        ("y - 1", FRAME.y - 1),
        ("-y", -FRAME.y),
        ("z^2", FRAME.z**2),
        ("1/z", 1 / FRAME.z),
        ("100 * (y - z) / z", 100 * (FRAME.y - FRAME.z) / FRAME.z),
        ("log(z) - log(x2)", np.log(FRAME.z / FRAME.x2)),
        ("{y - z}", FRAME.y - FRAME.z),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_left_side_is_arithmetic(left, value):
    model = hr.ols(f"{left} ~ x1", FRAME)
    np.testing.assert_allclose(model.estimates, np.polyfit(FRAME.x1, value, 1)[::-1])
    formula = model.design.formula
    again = hr.ols(formula.with_terms(formula.terms).text, FRAME)
    np.testing.assert_array_equal(again.estimates, model.estimates)


def test_a_dot_leaves_out_every_column_of_the_left_side():
    assert hr.ols("y - z ~ . - group", FRAME).columns == ["Intercept", "x1", "x2"]


def test_the_difference_of_two_dates_is_a_duration():
    start, days = pd.date_range("2024-01-01", periods=40), np.arange(40) % 7 + 30
    frame = FRAME.assign(start=start, end=start + pd.to_timedelta(days, unit="D"))
    np.testing.assert_array_equal(hr.ols("end - start ~ x1", frame).design.response, days)


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("(a - 1)", "a"),
        ("b + (0 + a)", "b a"),
        ("0 + a + 1", "Intercept a"),
        ("-1 + a - 0", "Intercept a"),
        ("a + b - (b - 1)", "Intercept a"),
        ("a + b + -b", "Intercept a"),
        ("a %in% b", "Intercept b:a"),
        ("a * (a + b)", "Intercept a b a:b"),
        ("(a + b) / c", "Intercept a b a:b:c"),
        (". - A", "Intercept b c"),
        ("a + b - B", "Intercept a"),
        (". + A:b", "Intercept A b c A:b"),
    ],
)
def test_terms_are_those_of_r(right, expected):
    assert terms(right) == expected


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y - nothing ~ x1", "no column 'nothing'"),
        ("y ~ x1 - nothing", "no column 'nothing'"),
        ("y ~ x1 - log(nothing)", "no column 'nothing'"),
        ("y ~ x1 - lag(x2)", "no function"),
        ("y:z ~ x1", "'y:z' is not allowed"),
        ("y ~ x1 ~ x2", "more than one tilde"),
        ("y ~ x1 | group | z", "divided by a bar"),
        ("y | z ~ x1", "divided by a bar"),
        ("y ~ x1 + (1 | group)", "random effects"),
        ("y ~ x1 | group | x2 ~ z", "more than one tilde"),
        ("y ~ x1 * x1", r"Write I\(x1\*\*2\)"),
        ("y ~ x1:x1", r"Write I\(x1\*\*2\)"),
        ("y ~ x1^3", r"Write I\(x1\*\*3\)"),
        ("y ~ (log(x1))^2", r"Write I\(log\(x1\)\*\*2\)"),
        ("y ~ (x1 - x2)^2", r"Write I\(\(x1 - x2\)\*\*2\)"),
        ("y ~ (x1 + x2)^(2 + z)", "no power in a formula"),
        ("y ~ x1:(x2 - 1)", "number 1 cannot be part"),
        ("y ~ x1 * 0", "number 0 cannot be part"),
        ("y ~ x1:(-x2)", "has no terms"),
        ("y ~ x1 *-+ x2", "has no terms"),
        ("y ~ x1 %*% x2", "cannot be read"),
        ("y ~ x1 + {}", "is no term"),
        ("y ~ x1 + ``", "no column ''"),
        ("y ~ {x1 # + x2\n}", "cannot be read"),
        ("y ~ x1 > 2", r"write I\(x1 > 2\)"),
        ("y ~ I(1 < x1 < 2)", "join two comparisons"),
        ("y ~ C(group, Sum, contrasts=Helmert)", "an option is missing, unknown or unsuitable"),
        ("y ~ C(group, {'a': 1})", "cannot be built"),
        ("y ~ bs(x1, df=4, df=5)", "an option twice"),
        ("y ~ x1 - offset(z)", "on its own"),
        ("y ~ x1:offset(z)", "on its own"),
        ("y ~ log(offset(z))", "on its own"),
        ("y ~ 0 + offset(z)", "no terms to estimate"),
    ],
)
def test_a_piece_that_would_vanish_is_refused(formula, message):
    with pytest.raises(hr.InputError, match=message):
        hr.ols(formula, FRAME)


@pytest.mark.parametrize(
    ("formula", "doubt"),
    [
        ("y ~ x1 - x2", "minus sign before 'x2' does nothing"),
        ("y ~ -x2 + x1", "minus sign before 'x2' does nothing"),
        ("y ~ x1 * x2 - x1:z", "minus sign before 'x1:z' does nothing"),
        ("y ~ x1 + one", "'one' adds no column"),
        ("y ~ x1 + poly(x2, 0)", "'poly(x2, 0)' adds no column"),
        ("y ~ I(group %in% c('a', 'B'))", "'group' is never 'B'"),
        ("y ~ x1/z", "'x1/z' was not taken as the column"),
    ],
)
def test_a_piece_that_r_passes_over_gets_a_warning(formula, doubt):
    assert doubt in doubts(formula, FRAME.assign(one="k", **{"x1/z": 1.0}))


@pytest.mark.parametrize("formula", ["y ~ . - y", "y ~ x1 * x2 - x1:x2 - 1", "y ~ I(group == 'a')"])
def test_a_sound_formula_gets_no_warning(formula):
    assert not doubts(formula)


@pytest.mark.parametrize("formula", ["y ~ . - z - x2 - group", "y ~ x1 + log(z) - log(z)"])
def test_a_snapshot_need_not_hold_the_columns_that_were_taken_out(formula, tmp_path):
    (path := tmp_path / "report.data.json").write_bytes(snapshot.dumps(FRAME[["y", "x1"]]))
    assert hr.ols(formula, path).columns == ["Intercept", "x1"]
    assert not doubts(formula, path)
    with pytest.raises(hr.InputError, match="no column 'z'"):
        hr.ols(f"{formula} + z", path)


def test_a_response_that_is_both_a_name_and_arithmetic_is_refused():
    with pytest.raises(hr.InputError, match=r"I\(y-z\).*Write `y-z`"):
        hr.ols("y-z ~ x1", FRAME.assign(**{"y-z": FRAME.x2}))


@pytest.mark.parametrize(("on", "message"), [("x1 - x2", "does nothing"), ("offset(z)", "offset")])
def test_nothing_vanishes_from_the_terms_of_the_variance(on, message):
    with pytest.raises(hr.InputError, match=message):
        hr.ols("y ~ x1", FRAME).covariates(on)


def _shapes(leaves, operators, wrappers):
    def grown(parts):
        joined = st.tuples(parts, st.sampled_from(operators), parts).map(" ".join)
        return joined | st.builds(str.format, st.sampled_from(wrappers), parts)

    return st.recursive(st.sampled_from(leaves), grown, max_leaves=6)


ANYTHING = _shapes(
    ["@"] * 12 + ["0", "1", "2"],
    [*"++++--**//::^|&<", "%in%", "%%", "+-", "*-"],
    ["({})", "({})", "-{}", "({})^2", "log({})", "I({})", "offset({})", "{{{}}}", "[{}]"],
)


@EXAMPLES
@given(left=st.just("@") | ANYTHING, right=ANYTHING)
def test_each_name_is_used_or_noted_unless_the_formula_is_refused(left, right):
    """No name occurs twice, so a minus sign never finds anything to take out."""
    fresh = iter(NAMES)
    text = re.sub("@", lambda _: next(fresh), f"{left} ~ {right}")
    try:
        formula = parse_formula(text, NAMES)
    except hr.InputError:
        return
    used = {name for part in (formula.response, *formula.parts) for name in part.columns}
    noted = re.findall(r"v\d+", " ".join(note.text for note in formula.notes))
    assert used.union(noted) == set(re.findall(r"v\d+", text))
    again = parse_formula(formula.with_terms(formula.terms).text, NAMES)
    assert [term.spelling for term in again.terms] == [term.spelling for term in formula.terms]
    for name in re.findall(r"v\d+", text):
        with pytest.raises(hr.InputError, match=f"no column '{name}'"):
            parse_formula(text, [other for other in NAMES if other != name])


@EXAMPLES
@given(_shapes([*"abc", "log( a )", "I(b**2)"], [*"++-*/:"], ["({})", "({} + c)**2"]))
def test_terms_and_their_order_agree_with_formulaic(right):
    try:
        ours = terms(right)
    except hr.InputError as error:
        refused = str(error)
    else:
        theirs = formulaic.Formula(f"y ~ {right}").rhs
        assert ours == " ".join(map(str, theirs)).replace("1", "Intercept", 1)
        return
    assert re.search("only means|has no terms|no power", refused)
