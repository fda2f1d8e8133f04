"""Frequency weights repeat the rows, as far as the memory goes."""

import re
import subprocess
import sys

import pytest

import hetreport as hr
from hetreport.data.design import weights
from tests.samples import simulated


def counted(total, frame=None):
    frame = simulated(200) if frame is None else frame
    return hr.ols("y ~ x1 + x2", frame.assign(k=total // 200), weights="k", weight_type="frequency")


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(weights, "_WORKSPACE", 0)
    monkeypatch.setattr(weights, "room", lambda: 10_000_000)


@pytest.mark.usefixtures("little_memory")
def test_counts_beyond_the_memory_are_refused_with_a_number_that_is_not():
    with pytest.raises(hr.InputError, match=r"5,000,000 rows.*a fit needs.*'sampling'") as why:
        counted(5_000_000)
    most = int(re.search(r"hold about ([\d,]+) rows", str(why.value))[1].replace(",", ""))
    assert counted(most).nobs > 40_000


@pytest.mark.usefixtures("little_memory")
def test_a_report_needs_more_room_than_a_fit_and_a_wide_table_more_than_a_narrow_one():
    model = counted(40_000)
    with pytest.raises(hr.InputError, match="a report needs"):
        hr.analyze(model)
    with pytest.raises(hr.InputError, match="columns that the model does not use"):
        counted(40_000, simulated(200).assign(**{f"c{i}": 1.0 for i in range(50)}))


@pytest.mark.skipif(sys.platform != "linux", reason="It limits the address space.")
def test_the_room_is_what_a_limit_leaves():
    code = (
        "import resource, psutil; from hetreport.numerics.capacity import room\n"
        "most = psutil.Process().memory_info().vms + 10**8\n"
        "resource.setrlimit(resource.RLIMIT_AS, (most, most)); print(room())"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert int(done.stdout) == pytest.approx(1e8, rel=0.05)
