import numpy as np
import pandas as pd
import pytest

from hetreport.data.tables.files.cells import Conventions
from hetreport.data.tables.files.conversion import convert
from hetreport.data.tables.files.wide import plain_columns
from hetreport.data.tables.origin import origin_of
from hetreport.data.tables.reading import Reading
from tests.data.helpers import csv, read

PLAIN = {
    "words": ["red", " green", "red", np.nan],
    "words with gaps": ["NA", "some", "none", "n/a"],
    "truth": ["TRUE", "false", "True", "False"],
    "truth with gaps": ["true", "-", np.nan, "false"],
    "iso": ["2020-02-02T01:00+02:00", "2020-01-05 10:30", "NA", "2020-01-01"],
    "named months": ["Jan 2020", "5 March 2021", "2020Q1", "unknown"],
    "either way": ["01/01/2020", "02/02/2020", np.nan, "03/03/2020"],
}
ONE_WAY = {
    "day first": ["01/02/2020", "13/02/2020", "01/02/2020", "03/03/2020"],
    "month first": ["01/02/2020", "02/13/2020", "01/02/2020", "03/03/2020"],
}
AMBIGUOUS = {"ambiguous": ["01/02/2020", "03/04/2020", "01/02/2020", "03/03/2020"]}
DOUBTFUL = {
    "lookalikes": ["red", "Red", "red", "green"],
    "amounts": ["5%", "7%", "NA", "9%"],
    "numbers and a word": [1.0, 2.0, "many", 1.0],
    "seasons": ["2011-12", "2012-13", "2011-12", "2010-11"],
    "no such day": ["2020-02-30", "2020-02-01", "2020-02-02", "2020-02-03"],
    "nanoseconds": ["2020-01-05 10:00:00.123456789", "2020-01-06", np.nan, np.nan],
    "gaps": ["NA", "-", np.nan, "none"],
}


@pytest.mark.parametrize(
    ("options", "dated"),
    [
        ({}, ["day first", "month first"]),
        ({"day_first": True, "missing": ["green"]}, ["day first", "ambiguous"]),
        ({"day_first": False, "not_missing": ["n/a"]}, ["month first", "ambiguous"]),
    ],
)
def test_columns_are_converted_together_as_they_are_alone(options, dated):
    cells = PLAIN | ONE_WAY | AMBIGUOUS | DOUBTFUL
    raw = {name: np.array(column, object) for name, column in cells.items()}
    conventions = Conventions(Reading(**options))
    together = plain_columns(raw, conventions)
    assert set(together) == {*PLAIN, *dated}
    for name, values, notes in together.values():
        alone = convert(pd.Series(raw[name], dtype=object, name=name), conventions)
        pd.testing.assert_series_equal(pd.Series(values, name=name), alone.values)
        assert (notes, None) == (alone.notes, alone.fault)


def test_a_wide_file_keeps_its_order_and_the_faults_of_its_other_columns(tmp_path):
    cells = {"y": [1.5, 2.5, 0.5, 4.0]} | AMBIGUOUS | PLAIN | {"a": DOUBTFUL["lookalikes"]}
    frame = read(tmp_path, csv(pd.DataFrame(cells))).frame
    assert list(frame) == list(cells)
    assert frame["iso"][1] == pd.Timestamp("2020-01-05 10:30")
    assert set(origin_of(frame).faults) == {"ambiguous", "a"}
