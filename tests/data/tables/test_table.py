import subprocess
import sys

import pandas as pd
import polars as pl
import pydantic
import pytest

import hetreport as hr
from hetreport.data.tables.reading import Reading
from hetreport.data.tables.table import load
from tests.data.helpers import assert_same_fit, houses, with_cell


def test_a_table_is_returned_as_it_is():
    table = load(houses())
    assert load(table) is table
    assert (table.path, table.sha256, table.notes) == (None, None, ())


def test_mappings_and_polars_frames_give_the_result_of_pandas():
    frame = with_cell("size", 1, None)
    columns = {name: column.tolist() for name, column in frame.items()}
    for data in (columns, pl.DataFrame(columns), pl.LazyFrame(columns)):
        assert_same_fit(data, frame)
        assert load(data).frame["sold"].tolist() == frame["sold"].tolist()


def test_a_polars_enum_keeps_the_order_of_its_levels():
    data = pl.DataFrame({"grade": pl.Series(["high", "low"], dtype=pl.Enum(["low", "high"]))})
    assert load(data).frame["grade"].cat.categories.tolist() == ["low", "high"]


def test_options_apply_to_a_frame_without_changing_the_original():
    frame = pd.DataFrame({0: [1, -9, 3], "g": ["a", "n.k.", "b"]}, index=[7, 7, 8])
    before = frame.copy()
    table = load(frame, Reading(missing=["-9", "n.k."]))
    assert table.frame.isna().sum().to_dict() == {"0": 1, "g": 1}
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("data", [[1, 2], pd.Series([1]), {"y": [1, 2], "x": [1]}, None])
def test_what_is_no_table_is_refused(data):
    with pytest.raises(hr.InputError, match=r"must be a pandas or polars frame|not make a table"):
        load(data)


@pytest.mark.parametrize(
    "options",
    [
        {"sep": ";"},
        {"encoding": "hex"},
        {"delimiter": ";;"},
        {"thousands": "x"},
        {"decimal": ",", "thousands": ","},
        {"header_row": -1},
    ],
)
def test_wrong_options_are_refused(options):
    with pytest.raises(pydantic.ValidationError):
        Reading(**options)


def test_options_survive_being_saved():
    reading = Reading(delimiter="tab", thousands="none", sheet=2, missing=[-9])
    assert (reading.delimiter, reading.thousands) == ("\t", "")
    assert Reading.model_validate_json(reading.model_dump_json()) == reading


def test_the_options_import_without_pandas():
    code = "import sys, hetreport.data.tables.reading; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
