"""The variance model of a whole report: its sentence, and the rows that it leaves out."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from tests.samples import example

QUICK = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}


def page(analysis):
    return " ".join(repr(analysis).split())


def fan(deviation, rows=300, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(0, 0.7, rows)
    return pd.DataFrame({"x": x, "y": 2 * x - 3 + deviation(x) * rng.standard_normal(rows)})


def test_engels_page_says_the_power_and_the_report_names_the_weights():
    analysis = hr.analyze("foodexp ~ income", example("engel"), **QUICK)
    assert "standard deviation grows as income to the power 1.2 (1.0 to 1." in page(analysis)
    variance = analysis.to_dict()["variance"]
    assert (variance["customary"]["allowed"], variance["customary"]["rejected"]) == ([2], [0, 1])
    (effect,) = variance["effects"]
    slope = analysis.variance.parameters(replicates=99).loc["log(income)"]
    assert_allclose([effect[key] for key in slope.index], slope / 2)
    assert_allclose(analysis.variance.variances, analysis.table("rows")["variance"])


def test_gross_errors_do_not_decide_the_model():
    clean = fan(lambda x: x)
    quiet = list(clean.x.nsmallest(40).index[[20, 39]])
    data = clean.copy()
    data.loc[quiet, "y"] += [60, -45]
    analysis = hr.analyze("y ~ x", data, **QUICK)
    results = analysis.to_dict()
    variance = results["variance"]
    assert variance["left_out"]["labels"] == variance["options"]["without"] == sorted(quiet)
    assert np.abs(np.log(analysis.variance.variances / data.x**2)).max() < np.log(2)
    assert variance["efficiency_without"] > 2
    again = hr.fit_variance(analysis.model, variance["kind"], **variance["options"])
    assert_allclose(again.variances, analysis.variance.variances)
    for row in results["outliers"]["flagged"]:
        assert row["deviation"] ** 2 == pytest.approx(again.variances[row["row"]])
        assert row["residual"] == pytest.approx(
            (row["response"] - row["fitted"]) / row["deviation"]
        )
    named = hr.analyze("y ~ x", data, kind="harvey", **QUICK).to_dict()
    assert named["variance"]["left_out"] is None
    assert not named["outliers"]["by_variance_model"]


@pytest.mark.parametrize("seed", range(4))
def test_a_calibration_has_a_model_and_no_ordinary_row_lies_far_out(seed):
    x = np.repeat(5.0 ** np.arange(6), 4)
    y = 1.5 * x + np.hypot(1, 0.1 * x) * np.random.default_rng(seed).standard_normal(len(x))
    results = hr.analyze("y ~ x", pd.DataFrame({"x": x, "y": y}), **QUICK).to_dict()
    assert results["variance"]["kind"] in ("two_component", "multiplicative")
    assert all(abs(row["residual"]) < 5 for row in results["outliers"]["flagged"])


def test_a_curve_is_shown_by_its_values_and_its_coefficients_are_filed(tmp_path):
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, 1_600)
    data = pd.DataFrame({"x": x, "y": x + np.exp(np.sin(2 * x)) * rng.standard_normal(len(x))})
    analysis = hr.analyze("y ~ x", data, **QUICK)
    values = analysis.table("variance_values")
    truth = np.exp(np.sin(2 * values["value"].str.replace("−", "-").astype(float)))
    assert len(values) == 5
    assert ((values["lower"] < truth) & (truth < values["upper"])).all()
    assert values["std_dev"].between(values["lower"], values["upper"]).all()
    analysis.save(tmp_path, "html,csv")
    assert "max(x" in (tmp_path / "tables/variance_parameters.csv").read_text()
    assert "max(x" not in (tmp_path / "report.html").read_text()


def test_the_reports_fit_predicts_as_the_library_does_under_weights_and_after_pickling():
    data = fan(lambda x: x).assign(w=np.resize([20.0, 50.0], 300))
    analysis = hr.analyze("y ~ x", data, weights="w", kind="linear", **QUICK)
    own = hr.fit_variance(analysis.model, "linear", on=analysis.variance.on)
    expected = own.prediction_intervals(data[:4])
    assert_allclose(analysis.variance.prediction_intervals(data[:4]), expected)
    restored = pickle.loads(pickle.dumps(analysis))
    assert_allclose(restored.variance.variances, analysis.variance.variances)


def test_a_report_without_a_variance_model_says_why():
    data = fan(lambda x: x).eval("y = y - 100")
    with pytest.raises(hr.NotApplicable, match=r"no variance model.*positive"):
        _ = hr.analyze("y ~ x", data, kind="power", **QUICK).variance
