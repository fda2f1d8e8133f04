"""Figures are drawn with settings that the whole process shares."""

import io
import threading
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pandas as pd
import pytest

import hetreport as hr
from hetreport.report import figures
from hetreport.report.figures.rc_params import styled
from tests import stories
from tests.samples import simulated


def test_threads_leave_the_settings_and_each_other_s_figures_alone():
    results, names = stories.results(stories.schools), ["residuals", "errors"] * 2
    with matplotlib.rc_context({"font.size": 17, "lines.linewidth": 5}):
        before = dict(dict.items(matplotlib.rcParams))
        alone = {name: figures.svg(name, results) for name in set(names)}
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(figures.svg, names, [results] * 4))
        assert dict(dict.items(matplotlib.rcParams)) == before
    assert together == [alone[name] for name in names]


def test_a_setting_that_another_thread_changes_meanwhile_stays_changed():
    with matplotlib.rc_context({"font.size": 17}):
        with styled():
            user = threading.Thread(target=matplotlib.rc, args=["lines"], kwargs={"linewidth": 9})
            user.start()
            user.join()
        assert (matplotlib.rcParams["font.size"], matplotlib.rcParams["lines.linewidth"]) == (17, 9)


@pytest.mark.parametrize("name", ["drivers", "weighting"])
def test_the_quick_way_of_saving_gives_matplotlibs_own_picture(name):
    results, buffer = stories.results(stories.real), io.StringIO()
    with styled():
        blank = {"Date": None, "Creator": None}
        figures.figure(name, results).savefig(buffer, format="svg", metadata=blank, dpi=170)
    assert figures.svg(name, results) == buffer.getvalue()


@pytest.mark.parametrize("step", ["h", "D", "MS"])
def test_the_users_time_zone_moves_no_date(step):
    data = simulated(60).assign(day=pd.date_range("2024-01-01", periods=60, freq=step))
    model, labels = hr.ols("y ~ x1", data), {}
    for zone in ("UTC", "America/New_York", "Asia/Kolkata"):
        with matplotlib.rc_context({"timezone": zone}):
            figure = hr.plot_residuals(model, "day")
            figure.draw_without_rendering()
            labels[zone] = [label.get_text() for label in figure.axes[0].get_xticklabels()]
    assert labels["UTC"] == labels["America/New_York"] == labels["Asia/Kolkata"]
    assert any(label.startswith("202") for label in labels["UTC"])
