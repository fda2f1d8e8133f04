"""An odd row gets a note, and spoils no other."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from hetreport.prediction.rows import predicted_rows
from tests.prediction.samples import fitted, table

DATA = table()
DATA = DATA[~((DATA.g == "c") & (DATA.h == "q"))].assign(twice=lambda frame: 2 * frame.x)
NEW = DATA[DATA.g == "c"].head(3).set_axis(["first", "odd", "last"])


def with_cell(column, value):
    cells = NEW[column].tolist()
    cells[1] = value
    return NEW.assign(**{column: cells})


@pytest.mark.parametrize(
    ("right", "column", "value", "note", "predicted"),
    [
        ("poly(x, 2)", "x", np.nan, "'x' is missing", False),
        ("x", "x", "l2", "'x' is not a number", False),
        ("x", "x", np.inf, "'x' is not finite", False),
        ("x + log(w)", "w", -1.0, "'log(w)' is not finite", False),
        ("x + g", "g", None, "'g' is missing", False),
        ("x + g", "g", "d", "'g' has a level that the data lack", False),
        ("x + C(count)", "count", 2.5, "'C(count)' has a level that the data lack", False),
        ("x + flag", "flag", "perhaps", "'flag' is not true or false", False),
        ("x + I(day)", "day", "2024-02-31", "'day' is not a date", False),
        (
            "x + day",
            "day",
            pd.Timestamp("2024-01-07 12:00"),
            "has a level that the data lack",
            False,
        ),
        ("x + I(grade > 'lo')", "grade", "top", "'grade' is not a known level", False),
        ("x + g * h", "h", "q", "the data have no such cell of 'g:h'", False),
        ("x | firm", "firm", 99, "has a level that the data lack", False),
        ("x | g:h", "h", "q", "'g:h' has a level that the data lack", False),
        ("x", "x", 50.0, "'x' is far outside the data", True),
        ("x + I(day)", "day", pd.Timestamp("2025-01-01"), "'day' is far outside the data", True),
        ("x + log(w)", "w", 0.6, "", True),
        ("log(x)", "x", 0.1, "the covariates together are far outside the data", True),
        ("bs(x, df=5)", "x", 5.2, "the spline 'bs(x, df=5)' is continued", True),
        ("ns(x, 3)", "x", 5.2, "is continued beyond its knots", True),
        ("x + twice", "twice", 9.99, "'twice' has no coefficient", True),
    ],
)
def test_an_odd_row_gets_a_note_and_changes_no_other(right, column, value, note, predicted):
    predictor = fitted(f"y ~ {right}", DATA)[2]
    found = predictor.predict(with_cell(column, value))
    assert list(found.index) == ["first", "odd", "last"]
    assert note in found.note["odd"] if note else pd.isna(found.note["odd"])
    assert found.loc["odd"].iloc[:3].notna().tolist() == [predicted] * 3
    others = found.drop("odd")
    assert others.note.isna().all()
    assert_allclose(others.iloc[:, :3], predictor.predict(NEW).drop("odd").iloc[:, :3])


def test_a_row_without_its_weight_has_a_prediction_but_no_limits():
    predictor = fitted("y ~ x", DATA, weights="w")[2]
    found = predictor.predict({"x": [2, 2, 2, 2, 2], "w": [1, 4, None, 0, 1]})
    assert found.prediction.nunique() == 1
    assert found.lower.isna().tolist() == [False, False, True, True, False]
    assert found.note.dropna().tolist() == ["'w' is missing", "the weight 'w' is not positive"]
    deviations = predicted_rows(predictor._stored, pd.DataFrame({"x": 2, "w": [1, 4]})).deviation
    assert deviations[0] == pytest.approx(2 * deviations[1])


def test_a_row_has_all_its_notes():
    found = fitted("y ~ x + z + g", DATA)[2].predict(
        {"x": [None, 99, None], "z": [0, 99, 0], "g": ["d", "a", "a"]}
    )
    assert found.note.tolist() == [
        "'x' is missing; 'g' has a level that the data lack",
        "'x' is far outside the data; 'z' is far outside the data",
        "'x' is missing",
    ]


@pytest.mark.parametrize("rows", [0, 2])
def test_no_row_need_be_usable(rows):
    predictor = fitted("log(y) ~ bs(x, df=4) + poly(z, 2) + cr(w, df=3) + g + I(day) | firm", DATA)[
        2
    ]
    found = predictor.predict({name: [None] * rows for name in predictor.columns})
    assert found.shape == (rows, 4)
    assert found.prediction.isna().all()


def test_a_typing_error_leaves_decimal_commas_as_they_are(tmp_path):
    (tmp_path / "new.csv").write_text("X;other\n1,5;a\n2,25;b\noops;c\n3,5;d\n4;e\n4,5;f\n1,25;g\n")
    predictor = fitted("y ~ x", DATA)[2]
    expected = predictor.predict({"x": [1.5, 2.25, None, 3.5, 4, 4.5, 1.25]})
    assert_allclose(predictor.predict(tmp_path / "new.csv").prediction, expected.prediction)


def test_a_lacking_column_and_a_wrong_level_are_errors():
    predictor = fitted("y ~ x + g", DATA)[2]
    with pytest.raises(hr.InputError, match="needs 'g', which the new data lack"):
        predictor.predict({"x": [1]})
    with pytest.raises(hr.InputError, match="level must lie between 0 and 1"):
        predictor.predict(NEW, level=95)


def test_rows_beyond_the_range_or_of_unseen_levels_are_outside():
    stored = fitted("y ~ x + g", DATA)[2]._stored
    new = pd.DataFrame({"x": [3, 5.1, 3, None], "g": ["a", "a", "d", "a"]})
    assert predicted_rows(stored, new).outside.tolist() == [False, True, True, False]
