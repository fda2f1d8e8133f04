import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.data.formula.titles import titles_of

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "y": RNG.normal(size=60),
        "x": RNG.uniform(size=60),
        "year": np.tile([2020, 2021], 30),
        "g": np.repeat(["a", "T.b", "c]:d"], 20),
        "time:start": RNG.uniform(size=60),
    }
)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ("x + I(x**2) + log(x)", ["Intercept", "x", "x²", "log(x)"]),
        ("0 + g", ["g = T.b", "g = a", "g = c]:d"]),
        ("C(year) * x", ["Intercept", "year = 2021", "x", "year = 2021 × x"]),
        ("`time:start` : x", ["Intercept", "time:start × x"]),
        ("poly(x, 2)", ["Intercept", "poly(x, 2) [1]", "poly(x, 2) [2]"]),
        ("C(g, Treatment('a'))", ["Intercept", "g = T.b", "g = c]:d"]),
        ("x + I(x)", ["Intercept", "x", "I(x)"]),
    ],
)
def test_columns_are_said_plainly_and_stay_distinct(terms, expected):
    encoded = hr.ols(f"y ~ {terms}", FRAME).design.encoded
    titles = titles_of(encoded)
    assert [titles.get(name, name) for name in encoded.names] == expected
