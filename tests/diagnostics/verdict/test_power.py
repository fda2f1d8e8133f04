"""What the verdict can find, and what a report says where that is little."""

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.analysis.results import Results
from hetreport.diagnostics.verdict.power import detectable_ratio

QUICK = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}


def sample(rows, rng, ratio=1.0):
    x, z, error = rng.normal(size=(3, rows))
    return pd.DataFrame({"x": x, "z": z, "y": x + z + error * ratio ** (x / 3.29)})


def detectable(frame, **declared):
    model = hr.ols("y ~ x + z", frame, **declared)
    return detectable_ratio(model, model.candidates(), 0.05)


def report(frame, **declared):
    analysis = hr.analyze("y ~ x + z", frame, **declared, **QUICK)
    return Results.model_validate(analysis.to_dict()), " ".join(str(analysis).split())


@pytest.mark.parametrize("rows", [60, 300])
def test_the_detectable_ratio_is_found_about_half_of_the_time(rows):
    rng = np.random.default_rng(0)
    ratio = np.median([detectable(sample(rows, rng)) for _ in range(9)])
    models = (hr.ols("y ~ x + z", sample(rows, rng, ratio)) for _ in range(60))
    assert 0.3 < np.mean([hr.verdict(x, permutations=99).heteroskedastic for x in models]) < 0.7


def test_copies_within_clusters_add_no_power_and_units_change_nothing():
    frame = sample(100, np.random.default_rng(0)).reset_index()
    copies = pd.concat([frame] * 8, ignore_index=True).eval("x = 1000 * x")
    assert detectable(copies, cluster="index") == pytest.approx(detectable(frame), rel=0.05)
    assert detectable(frame[::-1].eval("y = y / 1000")) == pytest.approx(detectable(frame))


@pytest.mark.parametrize(
    ("rows", "clusters", "low"), [(14, None, True), (300, None, False), (600, 15, True)]
)
def test_page_one_says_when_it_cannot_tell(rows, clusters, low):
    frame = sample(rows, np.random.default_rng(1))
    frame["firm"] = np.arange(rows) % (clusters or rows)
    results, page = report(frame, cluster=clusters and "firm")
    assert not results.verdict.heteroskedastic
    assert bool(results.finding("cannot_tell")) == low
    assert ("Cannot tell" in page) == low
    assert ("No evidence" in page) != low


def test_a_verdict_that_clustering_takes_away_leaves_a_caveat():
    frame = sample(600, np.random.default_rng(0))
    frame["town"] = np.minimum(np.arange(600) // 3, 150)  # a quarter of the rows are in one
    last = frame.town == 150
    frame["z"] = last + 0.0
    frame["y"] = frame.x + np.random.default_rng(1).normal(size=600) * np.where(last, 1.5, 1)
    results, page = report(frame, cluster="town", on=["x", "z"])
    assert results.verdict.independent_pvalue < 0.01 < 0.05 < results.verdict.pvalue
    assert results.finding("unequal_if_independent")
    assert results.finding("cannot_tell")
    assert "Were the rows independent, the variance would count as unequal" in page
