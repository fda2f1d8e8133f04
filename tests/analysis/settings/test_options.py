import numpy as np
import pytest

import hetreport as hr
from hetreport.analysis.settings.options import parse_options
from hetreport.analysis.settings.schema import Settings
from hetreport.run.job import Job, merged, read_settings


def test_text_gives_the_values_that_python_would():
    text = 'penalty=lasso, degree=3,floor=1e-2, a.on=True, a.by=[poly(x, 2), `p, q`, "7"], x-y=-1'
    assert parse_options(text) == {
        "penalty": "lasso",
        "degree": 3,
        "floor": 0.01,
        "a": {"on": True, "by": ["poly(x, 2)", "`p, q`", "7"]},
        "x_y": -1,
    }


def test_options_survive_a_settings_file(tmp_path):
    job = Job.of({"variance": {"degree": np.int64(3), "strength": None, "on": ("a", "b")}})
    (tmp_path / "s.toml").write_text(job.to_toml(str))
    assert Job.of(read_settings(tmp_path / "s.toml")).variance == {"degree": 3, "on": ["a", "b"]}


def test_a_flag_overrides_a_file_option_by_option():
    found = merged({"variance": {"degree": 3, "penalty": "ridge"}}, {"variance": "penalty=lasso"})
    assert found == {"variance": {"degree": 3, "penalty": "lasso"}}


@pytest.mark.parametrize("given", ["lasso", "degree=", 3, {"floor": np.nan}, {"floor": object()}])
def test_what_cannot_be_stored_is_refused(given):
    with pytest.raises(hr.InputError, match="The setting 'variance' cannot be"):
        Settings.of({"variance": given})


def test_options_are_listed_under_their_setting():
    listed = Settings.of({"intervals": {"replicates": 199}}).listed()
    assert (listed["intervals"], listed["replicates"]) == ('{"replicates": 199}', "999")
    assert "variance" not in listed
