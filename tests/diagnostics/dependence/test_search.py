"""The search for undeclared dependence, from the table to the findings and the snapshot."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from benchmarks.dependence import (
    INNOCENT,
    examined,
    independent,
    panel,
    prepared,
    with_idle_groups,
    with_response,
)
from benchmarks.dependent_designs import FORMULA, clustered, series
from hetreport.analysis.records.dependence import Undeclared
from hetreport.analysis.stages.dependence import examine_dependence
from hetreport.analysis.stages.model import columns_used
from hetreport.data.tables import snapshot
from hetreport.data.tables.origin import Origin
from hetreport.run.analyzing import analyze_job
from hetreport.run.job import InMemory, Job
from hetreport.run.saving import save_report
from hetreport.run.timer import StageTimer
from hetreport.run.verification import verify


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def firms(rng):
    return with_response(clustered(40, 0.5, rng))


def with_shocks(frame, column, rng, size=1):
    """x and the error get a shock that the rows with one value of the column share."""
    codes, levels = pd.factorize(frame[column])
    x, error = size * rng.standard_normal((2, len(levels)))[:, codes]
    return frame.assign(x=frame.x + x, y=frame.y + x + error)


@pytest.mark.parametrize("name", INNOCENT)
def test_independent_rows_are_seldom_called_dependent(name, rng):
    lay_out, options = INNOCENT[name]
    frames = (lay_out(independent(150, rng, **options), rng) for _ in range(8))
    assert sum(bool(examined(FORMULA, frame).found) for frame in frames) <= 1


def test_the_advised_setting_gives_the_table_that_was_promised(firms, rng):
    days = with_response(series(150, 0.7, rng))
    dated = days.assign(day=pd.date_range("2020", periods=150).astype(str)).drop(columns="period")
    for frame, settings in (
        (firms, {"cluster": ("firm",), "time": None}),
        (
            firms.assign(day=pd.date_range("2020", periods=len(firms))),
            {"cluster": ("firm",), "time": None},
        ),
        (firms.set_index("firm"), {"cluster": ("firm",), "time": None}),
        (dated.sample(frac=1, random_state=0), {"cluster": (), "time": "day"}),
        (days.drop(columns="period"), {"cluster": (), "time": "row_order"}),
    ):
        found = examined(FORMULA, frame).found
        assert {"cluster": found.cluster, "time": found.time} == settings
        rerun = hr.coefficients(hr.ols(FORMULA, frame, **settings))
        assert_allclose([row.std_error for row in found.coefficients], rerun["std_error"])
        ratios = (rerun / hr.coefficients(hr.ols(FORMULA, frame)))["std_error"].iloc[1:]
        assert found.greatest_ratio == pytest.approx(ratios.max())
        assert examined(FORMULA, frame, **settings).found is None
    assert found.columns == ()


def test_units_order_and_names_change_nothing(firms, rng):
    frame = with_idle_groups(firms, rng)
    other = frame.assign(y=1e6 * frame.y + 3, x=-frame.x / 1e3, firm="f" + frame.firm.astype(str))
    other = other.sample(frac=1, random_state=0).rename(columns={"firm": "colour"}).iloc[:, ::-1]
    first, second = examined(FORMULA, frame).found, examined(FORMULA, other).found
    assert (first.columns, second.columns) == (("firm",), ("colour",))
    assert second.greatest_ratio == pytest.approx(first.greatest_ratio)
    assert second.correlation == pytest.approx(first.correlation)


def test_dependence_that_leaves_the_slopes_alone_is_no_finding(rng):
    frame = independent(600, rng).assign(firm=np.arange(600) // 10)
    record = examined(FORMULA, frame.assign(y=frame.y + 2 * rng.standard_normal(60)[frame.firm]))
    assert record.undeclared.columns == ("firm",)
    assert record.found is None


def test_the_firms_own_dummies_do_not_hide_it(rng):
    frame = with_response(panel(30, 12, 0.8, rng)).sample(frac=1, random_state=0)
    found = examined(f"{FORMULA} + factor(firm) + factor(year)", frame).found
    assert (found.cluster, found.evidence) == (("firm",), "neighbours")


def test_slopes_that_differ_between_groups_are_found(rng):
    frame = independent(800, rng).assign(firm=rng.integers(40, size=800))
    frame["y"] += frame.x * rng.normal(size=40)[frame.firm]
    found = examined(FORMULA, frame).found
    assert (found.cluster, found.evidence, found.term) == (("firm",), "slopes", "x")


def test_of_nested_columns_the_coarsest_with_shocks_of_its_own_is_advised(rng):
    rows = np.arange(2400)
    frame = independent(2400, rng).assign(desk=rows // 2, room=rows // 8, school=rows // 64)
    frame = with_shocks(frame.astype({"room": str, "school": str}), "room", rng)
    assert examined(FORMULA, frame).found.cluster == ("room",)
    frame = with_shocks(frame, "school", rng, 0.8)
    assert examined(FORMULA, frame).found.cluster == ("school",)
    assert examined(FORMULA, frame, cluster="room").found.cluster == ("school",)
    assert examined(FORMULA, frame, cluster="school").found is None


def test_a_declared_structure_that_misses_a_second_one_is_completed(rng):
    frame = with_shocks(with_response(panel(40, 30, 0, rng)), "firm", rng)
    assert examined(FORMULA, frame, cluster="firm", time="year").found is None
    assert examined(FORMULA, frame, time="year").found.flags == "--cluster firm --time year"
    frame = with_shocks(frame, "year", rng)
    assert set(examined(FORMULA, frame).found.cluster) == {"firm", "year"}
    found = examined(FORMULA, frame, cluster="firm", time="year").found
    assert found.columns == ("year",)
    assert found.keywords == 'cluster=["firm", "year"], time="year"'


def test_monthly_data_are_a_series_and_not_clusters_of_years(rng):
    frame = with_response(series(360, 0.8, rng))
    frame = frame.assign(year=1990 + frame.period // 12, month=frame.period % 12)
    assert examined(FORMULA, frame).found.flags == "--time period"


def test_the_copies_of_a_counted_row_are_not_dependence(rng):
    frame = with_idle_groups(independent(200, rng), rng).assign(n=rng.integers(1, 9, 200))
    assert examined(FORMULA, frame, weights="n", weight_type="frequency").undeclared is None
    assert examined(FORMULA, frame.loc[frame.index.repeat(frame.n), ["x", "y", "z"]]).found is None


def page_of(frame, **settings):
    analysis = hr.analyze(FORMULA, frame, replicates=99, tests=["breusch_pagan"], **settings)
    return " ".join(str(analysis).split())


def test_declared_days_that_are_a_series_are_replaced_by_it(rng):
    days = with_response(series(150, 0.7, rng)).rename(columns={"period": "day"})
    frame = days.loc[days.index.repeat(4)].reset_index(drop=True)
    frame[["x", "z", "y"]] += rng.normal(0, 0.3, (600, 3))
    found = examined(FORMULA, frame, cluster="day").found
    assert (found.flags, found.replaces_clusters, found.dated) == ("--time day", True, False)
    rerun = hr.coefficients(hr.ols(FORMULA, frame, time="day"))
    assert_allclose([row.std_error for row in found.coefficients], rerun["std_error"])
    assert "in place of the clusters" in page_of(frame, cluster="day")


def test_a_slight_autocorrelation_is_recorded_but_is_no_finding(rng):
    frame = with_response(series(3000, 0.1, rng)).assign(day=pd.date_range("2000", periods=3000))
    record = examined(FORMULA, frame)
    assert record.undeclared is None
    assert record.slight.column == "day"
    assert record.slight.correlation == pytest.approx(0.1, abs=0.04)
    assert record.classical_tests_reject


@pytest.mark.parametrize(
    ("names", "found"),
    [
        (("lat", "long"), True),
        (("pickupLatitude", "pickup_LNG"), True),
        (("X_COORD", "Y_COORD"), True),
        (("latency", "longevity"), False),
        (("short", "long"), False),
    ],
)
def test_coordinates_are_known_by_their_names(names, found, rng):
    frame = independent(60, rng).assign(**{name: rng.random(60) for name in names})
    assert examined(FORMULA, frame).coordinates == (names if found else ())


def test_flags_are_quoted_for_the_shell():
    found = Undeclared.model_construct(cluster=("-a", "it's $x"), time=None)
    assert found.flags == "--cluster=-a --cluster 'it'\"'\"'s $x'"


def awkward_columns(rows):
    cycle = np.arange(rows) % 12
    return {
        "lists": [[int(i)] for i in cycle],
        "mixed": [i if i % 2 else f"w{i}" for i in cycle],
        "complex": cycle * 1j,
        "empty": np.nan,
        "nothing": None,
        "infinite": np.where(cycle == 0, np.inf, cycle),
        "huge": pd.Series([10**400 + int(i) for i in cycle], dtype=object),
        "long": 2**62 + cycle,
        "ambiguous": [f"0{1 + i % 9}/0{1 + i // 9}/2020" for i in cycle],
        "impossible": [f"2020-02-{20 + i}" for i in cycle],
        "durations": pd.to_timedelta(cycle, "D"),
        "periods": pd.period_range("2000", periods=rows, freq="M"),
        "zoned": pd.date_range("2000", periods=rows, tz="Asia/Tokyo")[::-1],
        "bins": pd.cut(cycle, 9),
        "gaps": pd.array([None if i == 3 else i for i in cycle], "Int64"),
        "feet": 1000 * (np.arange(rows) ** 2 % 37),
        "codes": np.array([11, 307, 1290, 5001])[cycle % 4] + 17 * (np.arange(rows) % 7),
        "latitude": np.sin(np.arange(rows)),
        "longitude": np.cos(np.arange(rows)),
        "truth": np.arange(rows) < rows / 2,
        "rising": np.exp(np.arange(rows) / rows * 9),
    }


@pytest.mark.parametrize("design", ["firms", "series", "dummies", "sorted"])
def test_no_column_stops_the_search_and_the_snapshot_gives_the_same_record(design, firms, rng):
    frame = {
        "firms": firms,
        "series": with_response(series(150, 0.7, rng)),
        "dummies": with_response(panel(30, 12, 0.8, rng)),
        "sorted": independent(150, rng).sort_values("y"),
    }[design]
    formula = FORMULA + " + factor(firm)" * (design == "dummies")
    columns = {name: pd.Series(cells) for name, cells in awkward_columns(len(frame)).items()}
    frame = with_idle_groups(frame, rng).reset_index(drop=True).assign(**columns)
    frame.loc[5, "x"] = np.nan
    inputs, covariance = prepared(formula, frame)
    stage, _ = examine_dependence(inputs, covariance)
    stand_ins = {column.name: column.stand_in(inputs.model.design) for column in stage.codes}
    stored = snapshot.dumps(snapshot.reduced(frame, columns_used(inputs), stand_ins))
    assert examined(formula, snapshot.loads(stored)) == stage.record
    assert bool(stage.record.found) or design == "sorted"


def test_a_wide_table_is_not_looked_at_whole_but_its_identifier_is_found(firms, rng):
    items = pd.DataFrame(rng.integers(10, size=(len(firms), 200)))
    record = examined(FORMULA, items.join(firms))
    assert record.found.cluster == ("firm",)
    assert len(record.looked) <= 60


def test_a_report_on_a_frame_verifies_and_keeps_no_value_of_an_unnamed_column(firms, rng, tmp_path):
    rows = np.arange(len(firms))
    frame = firms.assign(
        firm="Secret " + firms.firm.astype(str),
        account=777_000 + rng.permutation(rows % 30),
        born=pd.Timestamp("1967-01-01") + pd.to_timedelta(rows % 50, "D"),
        salary=55_555.5 + rows**2 % 97,
        notes=[f"private {row}" for row in rows],
    )
    Origin(faults={"notes": "row 3 has 'private 3'"}).attach(frame)
    outputs = {"formats": "json,html", "out": tmp_path, "fail_on": "dependence"}
    job = Job.of({"formula": FORMULA, "replicates": 99, **outputs})
    analyzed = analyze_job(job, StageTimer(), InMemory(data=frame))
    save_report(analyzed, job, StageTimer(), keep_data=True)
    assert analyzed.results.finding("dependent_rows").terms == ("firm",)
    assert analyzed.results.tests.dependent
    stored = analyzed.snapshot
    columns = json.loads(stored)["columns"]
    assert set(columns) == {"x", "y", "z", "firm", "account", "born"}
    assert snapshot.loads(stored)[["firm", "account"]].astype(int).max().tolist() == [39, 29]
    assert snapshot.loads(stored).born.max() == pd.Timestamp("1970-01-01 00:00:49")
    for text in (stored.decode(), analyzed.results.to_json()):
        assert not [word for word in ("Secret", "private", "1967-") if word in text]
    assert verify(tmp_path, None, 1e-6, StageTimer()).problems == []
    assert job.failed_gates(analyzed.results) == ["dependence"]


def test_a_stormy_series_is_volatile_and_has_its_figures(rng):
    frame = independent(1200, rng).assign(day=pd.date_range("2020", periods=1200))
    assert not examined(FORMULA, frame).volatile
    frame["y"] += 3 * np.sin(np.arange(1200) / 30) ** 2 * rng.standard_normal(1200)
    record = examined(FORMULA, frame, time="day")
    assert record.volatile
    assert examined(FORMULA, frame).volatile
    assert (record.series.first_day, record.series.span) == ("2020-01-01", 3)
    residuals = hr.ols(FORMULA, frame).residuals
    assert_allclose(record.series.high, residuals.reshape(-1, 3).max(axis=1), atol=1e-4)
