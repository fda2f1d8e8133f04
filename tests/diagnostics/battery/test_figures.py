"""The tests' statistics and p-values, against the reference figures of figures.json.

Those were computed apart from this package, from each test's textbook formula with dense matrices.
Their Breusch-Pagan figures agree with R's lmtest, and each of those formulas rejects 4 to 6% of
simulated samples of constant variance at the 5% level. The suite itself does not run R.
"""

import json
from pathlib import Path

import pytest

import hetreport as hr
from tests.samples import example

CASES = json.loads(Path(__file__).with_name("figures.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["data"])
def test_reference_figures(case):
    model = hr.ols(case["formula"], example(case["data"]))
    for expected in case["tests"]:
        result = hr.run_test(expected["name"], model, **expected["options"])
        assert result.pvalue == pytest.approx(expected["pvalue"], rel=1e-5), expected
        for field in ("statistic", "df"):
            if expected[field] is not None:
                assert getattr(result, field) == pytest.approx(expected[field], rel=1e-7), expected
