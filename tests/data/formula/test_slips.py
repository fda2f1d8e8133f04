"""The messages for a new user's likeliest slips."""

import re

import pytest

import hetreport as hr
from tests.samples import example


@pytest.mark.parametrize("name", ["years of school", "price ($)", "cost-2020", "share%", "km/h"])
def test_a_name_that_needs_backticks_is_shown_in_them(name):
    data = example("cps1985").rename(columns={"education": name})
    with pytest.raises(hr.InputError, match=f"backticks.*Write `{re.escape(name)}`"):
        hr.ols(f"wage ~ {name} + age", data)


def test_a_response_must_be_numbers():
    with pytest.raises(hr.InputError, match="response 'gender' must be numbers"):
        hr.ols("gender ~ education", example("cps1985"))
    with pytest.raises(hr.InputError, match=r"response 'gender' must be numbers"):
        hr.analyze(response="gender", data=example("cps1985"))


@pytest.mark.parametrize("function", [hr.ols, hr.analyze])
@pytest.mark.parametrize("formula", ["wage ~ age", "I(wage / age)~age", "wage ~ " + "age + " * 60])
def test_the_formula_comes_first(function, formula):
    with pytest.raises(hr.InputError, match="formula comes first"):
        function(example("cps1985"), formula)
