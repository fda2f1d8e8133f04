"""What the methods that have no twin with dummies say of panels with absorbed effects."""

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.numerics.absorbed import Dummies, regrouped
from hetreport.run.timer import StageTimer
from hetreport.run.verification import verify
from hetreport.variance.kinds import KINDS

FORMULA = "y ~ x + z | firm"


def panel(firms, size, slope=0.0, seed=0):
    """The effects follow x, which lasts within a firm. log ω is slope × x."""
    rng, firm = np.random.default_rng(seed), np.repeat(np.arange(firms), size)
    level = rng.uniform(0, 1.5, firms)[firm]
    x, z = level + rng.uniform(0, 1.5, len(firm)), rng.standard_normal(len(firm))
    y = 20 + 3 * level + x + z + np.exp(slope * x / 2) * rng.standard_normal(len(firm))
    return pd.DataFrame({"y": y, "x": x, "z": z, "firm": firm, "other": rng.random(len(firm))})


@pytest.mark.parametrize("permuted_rows", [100, 5_000])
def test_the_verdict_keeps_its_size_in_groups_of_two(permuted_rows):
    """Along a covariate of the firms, each pair's two squares are one and the same evidence."""
    model, rng = hr.ols(FORMULA, panel(100, 2).eval("size = firm % 7")), np.random.default_rng(1)
    options = {"on": "size", "permutations": 99, "permuted_rows": permuted_rows, "alpha": 0.1}
    samples = (model.with_response(rng.standard_normal(200)) for _ in range(150))
    assert 5 <= sum(hr.verdict(sample, **options).heteroskedastic for sample in samples) <= 24


def test_a_variance_is_not_flattened_by_the_pairs():
    data = panel(2_000, 2, slope=1.0)
    model = hr.ols(FORMULA, data)
    summary = hr.fit_variance(model, "harvey", on="x").summary()
    estimate, error, robust = summary.table.iloc[1]
    assert abs(estimate - 1) < 2.5 * error
    assert robust == pytest.approx(error, rel=0.15)
    smooth = hr.fit_variance(model, "log_spline", on="x").variances
    assert np.polyfit(data.x, np.log(smooth), 1)[0] == pytest.approx(estimate, abs=0.06)


def test_the_likelihood_ratio_of_pairs_is_that_of_their_differences():
    """With a covariate of the firms, the difference within each is a row of its own."""
    data = panel(200, 2, slope=0.5).eval("size = firm % 7")
    model = hr.ols("y ~ z | firm", data)
    changes = data.groupby("firm").diff().assign(size=data["size"]).dropna()
    ours, theirs = (
        hr.fit_variance(each, "harvey", on="size").summary()
        for each in (model, hr.ols("y ~ 0 + z", changes))
    )
    assert ours.statistic == pytest.approx(theirs.statistic, rel=1e-5)
    np.testing.assert_allclose(ours.table.iloc[1, :2], theirs.table.iloc[1, :2], rtol=1e-4)


@pytest.mark.filterwarnings("ignore::hetreport.errors.HetreportWarning")
@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"basic", "constant"}))
def test_every_kind_sees_the_variance_rise(kind):
    data = panel(60, 5, slope=1.2)
    fit = hr.fit_variance(hr.ols(FORMULA, data), kind, on="x")
    assert fit.variances[data.x > 2].mean() > 1.5 * fit.variances[data.x < 1].mean()


def test_resampled_firms_stay_apart():
    codes, old = regrouped(np.array([0, 0, 1, 1, 2]), np.array([2, 2, 3, 3, 4]))
    assert (codes.tolist(), old.tolist()) == ([0, 2, 0, 2, 1], [1, 2, 1])
    fit = hr.fit_variance(hr.ols(FORMULA, data := panel(80, 3, slope=1.0)), "linear", on="x")
    rows = fit.intervals(method="percentile", replicates=49)
    centres = (rows.lower + rows.upper) / 2 / fit.variances
    assert centres[data.x.between(1, 2)].between(0.9, 1.1).all()


def test_a_sample_keeps_rows_together_and_favours_none():
    codes = np.r_[np.repeat(np.arange(5_000), 2), np.full(10_000, 5_000)]
    rows = Dummies(codes, np.ones(len(codes))).sampled(2_000, np.random.default_rng(0))
    assert set(np.bincount(codes[rows])[:-1]) == {0, 2}
    assert np.mean(codes[rows] == 5_000) == pytest.approx(0.5, abs=0.05)


def test_outliers_are_found_and_bad_leverage_is_resisted():
    data = panel(150, 8)
    data.loc[[5, 77, 900], "y"] += 12
    data.loc[[300, 301, 640], "x"] += 25
    search = hr.forward_search(hr.ols(FORMULA, data), "constant", readmit=True, refits=40)
    assert search.outliers == [5, 77, 300, 301, 640, 900]
    assert search.coefficients["x"] == pytest.approx(1, abs=0.15)


def test_noisy_firms_are_named_however_far_apart_they_are():
    data, rng = panel(120, 7), np.random.default_rng(2)
    data["y"] = data.x + np.exp(2.5 * rng.normal(size=120))[data.firm] * rng.normal(size=len(data))
    assert hr.identify_covariates(hr.ols(FORMULA, data), permutations=199).selected == ["firm"]


def test_a_report_keeps_the_bar_in_its_advice_and_verifies(tmp_path):
    data = pd.concat([panel(40, 8), panel(1, 1).assign(firm=99)], ignore_index=True)
    data["y"] = np.exp(data.y / 2 - 10)
    data.to_csv(path := tmp_path / "panel.csv", index=False)
    analysis = hr.analyze(FORMULA, path, replicates=99, tests=["breusch_pagan", "szroeter"])
    results = analysis.to_dict()
    assert "log(y) ~ x + z | firm" in [step["formula"] for step in results["advice"]]
    assert not results["skipped"]
    cautions = {item["name"]: item["caution"] for item in results["tests"]["results"]}
    assert "groups are small" in cautions["breusch_pagan"]
    assert cautions["szroeter"] is None
    analysis.save(tmp_path, ["html", "json"])
    assert "1 group has only one row" in (tmp_path / "report.html").read_text()
    assert not verify(tmp_path, None, 1e-9, StageTimer()).problems
