"""Whatever a column holds, it does no harm to an analysis that does not name it."""

import csv as csv_module
import datetime

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.data.tables.columns import is_sound
from hetreport.data.tables.table import load
from tests.data.helpers import csv, read, shops

SHOPS = shops()[["x", "y"]]
FAULTS = {
    "typing error": ["1.5", "2.5", "3.5", "4.5", "5.5", "6.5", "7,x"],
    "no such day": ["2024-01-30", "2024-02-30", "2024-03-30"],
    "day or month": ["01/02/2024", "03/04/2024"],
    "lookalikes": ["North", "north", "South"],
    "two currencies": ["$1", "€2"],
}
ODDITIES = {
    "far dates": ["0001-01-01", "9999-12-31", "2024-01-01"],
    "huge": ["1e999", "-1e999", "9" * 30],
    "long": ["POLYGON(" + "1 2, " * 30_000 + ")", "b"],
    "empty": [""],
}
OBJECTS = {
    "lists": [[1], [2, 3]],
    "dictionaries": [{"a": 1}, {"a": 2}],
    "complex": [1j, 2j],
    "bytes": [b"\xff", b"Total"],
    "mixed": [1, "Total", datetime.date(2024, 1, 1), (1, 2)],
    "times": [datetime.time(1), datetime.time(2)],
    "far dates": [datetime.date.min, datetime.date.max],
}


def unused(cells):
    return pd.Series((cells * len(SHOPS))[: len(SHOPS)])


@pytest.fixture
def faulty(tmp_path):
    columns = {name: unused(cells) for name, cells in (FAULTS | ODDITIES).items()}
    return read(tmp_path, csv(SHOPS.assign(**columns)))


def test_a_column_with_a_fault_is_not_sound(faulty):
    assert {name for name, column in faulty.frame.items() if not is_sound(column)} >= set(FAULTS)
    assert is_sound(faulty.frame["x"])
    assert csv_module.field_size_limit() < len(ODDITIES["long"][0]) == len(faulty.frame["long"][0])


def test_a_whole_analysis_passes_over_them(faulty):
    frame = faulty.frame.assign(**{f"{name}_": unused(cells) for name, cells in OBJECTS.items()})
    model = hr.analyze("y ~ x", load(frame)).model
    expected = np.polyfit(SHOPS["x"], SHOPS["y"], 1)[::-1]
    np.testing.assert_allclose(model.estimates, expected)
