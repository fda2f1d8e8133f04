"""Layouts of independent rows in which neighbours, or rows with one value, have like residuals."""

import numpy as np
import pandas as pd
import pytest

import hetreport as hr


def crossed_table(rng):
    x = rng.normal(size=900)
    frame = pd.DataFrame({"x": (2 * x).round(), "y": (x + 2 * rng.normal(size=900)).round()})
    return frame.sort_values(["y", "x"], ascending=[True, False])


def doubling_doses(rng):
    x = np.tile(np.repeat(0.02 * 2.0 ** np.arange(7), 2), 2)
    return pd.DataFrame({"x": x, "y": 200 * x / (0.06 + x) + 5 * rng.normal(size=28)})


def count_beside_a_curve(rng):
    x = rng.uniform(0, 3, 400)
    steals = rng.poisson(np.exp(1.8 * x) * rng.gamma(1, 1, 400))
    return pd.DataFrame({"x": x, "y": np.exp(x + 0.5 * rng.normal(size=400)), "steals": steals})


@pytest.mark.parametrize("table", [crossed_table, doubling_doses, count_beside_a_curve])
def test_the_layout_is_not_taken_for_dependence(table):
    frame = table(np.random.default_rng(0))
    found = hr.analyze("y ~ x", frame, replicates=99, tests=["white"]).to_dict()
    assert "dependent_rows" not in [finding["code"] for finding in found["findings"]]
    assert "steals" not in found["dependence"]["looked"]
