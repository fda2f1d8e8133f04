import pandas as pd
import pytest
from typer.testing import CliRunner

import hetreport as hr
from hetreport.batch.routing import Routes
from hetreport.cli.main import app
from tests.batch.helpers import data_file, run


def test_each_new_row_is_predicted_by_its_own_groups_model(tmp_path):
    run([data_file(tmp_path / "old.csv", 60)], tmp_path / "batch", group_by=["group"])
    new = pd.DataFrame({"group": ["c", "a", "z", None, "c"], "x1": [1, 1, 1, 1, None]})
    new.to_csv(tmp_path / "new.csv", index=False)
    paths = [str(tmp_path / name) for name in ("batch", "new.csv", "out.csv")]
    result = CliRunner().invoke(app, ["predict", *paths[:2], "--out", paths[2]])
    assert result.exit_code == 0, result.output
    found = pd.read_csv(paths[2])
    for row, group in enumerate("ca"):
        own = hr.load_predictor(tmp_path / "batch" / group).predict({"x1": [1]})
        assert found.upper[row] == pytest.approx(own.upper.item())
    assert found.note[2:].tolist() == [*["its group has no report"] * 2, "'x1' is missing"]
    with pytest.raises(hr.InputError, match="No row belongs"):
        Routes(tmp_path / "batch").groups_of(new[2:3])


def test_a_batch_without_groups_is_refused(tmp_path):
    run([data_file(tmp_path / "old.csv")], tmp_path / "batch")
    with pytest.raises(hr.InputError, match="Name the folder of one report"):
        Routes(tmp_path / "batch")
