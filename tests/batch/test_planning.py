import io
import sys

import pandas as pd
import pytest

from hetreport.batch import groups
from hetreport.batch.planning import plan
from hetreport.data.tables import snapshot
from hetreport.data.tables.columns import is_factor
from hetreport.errors import InputError
from tests.batch.helpers import QUICK, data_file


def grouped(tmp_path, by, **columns):
    frame = pd.DataFrame(columns)
    frame.assign(y=frame.index**2).to_csv(tmp_path / "sales.csv", index=False)
    return plan([str(tmp_path / "sales.csv")], QUICK, group_by=by)


def members(found):
    return [(task.name, list(snapshot.loads(task.rows.snapshot).index)) for task in found.tasks]


def test_files_with_one_stem_are_told_apart(tmp_path):
    files = [data_file(tmp_path / name) for name in ("2023/a.csv", "2024/a.csv", "2024/b.csv")]
    found = plan([str(file) for file in files], QUICK)
    assert [task.name for task in found.tasks] == ["2023/a.csv", "2024/a.csv", "b"]


def test_a_file_cannot_count_twice(tmp_path):
    file = str(data_file(tmp_path / "a.csv"))
    with pytest.raises(InputError, match="More than one job"):
        plan([file, file], QUICK)


def test_groups_keep_their_rows_and_missing_ones_are_reported(tmp_path):
    found = grouped(tmp_path, ["Shop"], shop=[10, 9, None, 10, None, 9])
    assert members(found) == [("9", [1, 5]), ("10", [0, 3])]
    assert "2 rows of sales.csv, where 'shop' is missing: 2, 4" in found.notes[0]


def test_groups_of_several_columns(tmp_path):
    found = grouped(tmp_path, ["a,day"], a=["p", "q", "p"], day=["2024-01-31"] * 2 + ["2024-02-01"])
    expected = [("p, 2024-01-31", [0]), ("p, 2024-02-01", [2]), ("q, 2024-01-31", [1])]
    assert members(found) == expected


def test_groups_spelt_alike_are_separate_and_pointed_out(tmp_path):
    found = grouped(tmp_path, ["shop"], shop=["Rome", "rome", "Rome"])
    assert members(found) == [("Rome", [0, 2]), ("rome", [1])]
    assert "'Rome' and 'rome'" in found.notes[0]


def test_a_factor_of_the_table_is_a_factor_in_each_group(tmp_path):
    rooms = ["1", "2", "2", "3+", "1", "3+", "3+", "2", "1", "2"]
    found = grouped(tmp_path, ["shop"], shop=list("aaaaabbbbb"), rooms=rooms)
    assert all(is_factor(snapshot.loads(task.rows.snapshot)["rooms"]) for task in found.tasks)


def test_unusable_groups_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="Did you mean 'shop'"):
        grouped(tmp_path, ["shops"], shop=["a", "b"])
    with pytest.raises(InputError, match="missing in all"):
        grouped(tmp_path, ["shop"], shop=[None, None], x=[1, 2])
    monkeypatch.setattr(groups, "MOST_GROUPS", 2)
    with pytest.raises(InputError, match="3 groups; the limit is 2"):
        grouped(tmp_path, ["shop"], shop=["a", "b", "c"])


def test_a_row_overrides_the_flags_and_a_bad_one_fails_alone(tmp_path):
    data_file(tmp_path / "other.csv")
    (tmp_path / "jobs.csv").write_text(
        "name,data,response,seed\nplain,,,\nown,other.csv,y,2\nbad,,,many\nlost,gone.csv,,\n"
    )
    files = [str(data_file(tmp_path / "a.csv"))]
    plain, own, bad, lost = plan(files, QUICK | {"seed": 1}, parameters=tmp_path / "jobs.csv").tasks
    assert (plain.job.data, plain.job.formula, plain.job.seed) == (files[0], "y ~ x1", 1)
    assert (own.job.data, own.job.formula, own.job.seed) == (str(tmp_path / "other.csv"), None, 2)
    assert "'seed' cannot be 'many'" in bad.failure.reason
    assert "does not exist" in lost.failure.reason


def test_standard_input_serves_every_row(tmp_path, monkeypatch):
    content = data_file(tmp_path / "a.csv", 5).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    (tmp_path / "jobs.csv").write_text("seed\n1\n2\n")
    found = plan(["-"], QUICK, parameters=tmp_path / "jobs.csv")
    assert members(found) == [("seed=1", [0, 1, 2, 3, 4]), ("seed=2", [0, 1, 2, 3, 4])]
