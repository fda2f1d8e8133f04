import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.data.tables import snapshot
from tests.data.helpers import FORMULA, assert_same_fit, csv, houses, read, with_cell

TIMES = pd.Series(
    pd.to_datetime(["2024-03-31 01:30:00.123456789", None, "1969-01-01"], format="ISO8601")
)
EXACT = {
    "floats": [0.1 + 0.2, np.nan, -np.inf],
    "single": np.array([0.1, 2, 3], "float32"),
    "integers": [2**62 + 1, 0, -1],
    "nullable": pd.array([2**62 + 1, None, 3], "Int64"),
    "nullable floats": pd.array([0.5, None, 3], "Float64"),
    "truth": [True, False, True],
    "nullable truth": pd.array([True, None, False], "boolean"),
    "text": ["007", None, "NaN"],
    "mixed": pd.Series([1, "a", None], dtype=object),
    "levels": pd.Categorical(["low", None, "high"], ["low", "unused", "high"], ordered=True),
    "numbered levels": pd.Categorical([3, 1, 3], [3, 1]),
    "dated levels": pd.Categorical(TIMES),
    "bins": pd.cut([1, 5, 9], [0, 4, 10]),
    "times": TIMES,
    "seconds": TIMES.astype("datetime64[s]"),
    "zoned": TIMES.dt.tz_localize("Europe/Paris"),
    "durations": TIMES - TIMES[0],
    "periods": TIMES.dt.to_period("M"),
    "complex": [1j, 2, 3],
}


def again(frame):
    return snapshot.loads(snapshot.dumps(frame))


@pytest.mark.parametrize("kind", EXACT)
def test_a_column_comes_back_exactly_and_so_does_an_index(kind):
    frame = pd.DataFrame({"column": EXACT[kind]})
    pd.testing.assert_frame_equal(again(frame), frame, check_exact=True)
    indexed = frame.assign(y=1).set_index("column")
    pd.testing.assert_frame_equal(again(indexed), indexed, check_exact=True)


def test_repeated_labels_on_two_levels_come_back():
    frame = houses().set_index(["region", np.arange(24) // 6])
    pd.testing.assert_frame_equal(again(frame), frame)


@pytest.mark.parametrize(
    "values",
    [
        [Decimal("1.5"), None, Decimal("2.25")],
        [True, None, False],
        [10**20, None, 3 * 10**20],
        pd.Series([1, 2.5, None], dtype=object),
        pd.Series([1, None, 3], dtype="int64[pyarrow]"),
        pd.Series(["a", None, "b"], dtype="string"),
        pd.Series(
            [datetime.date(2024, 1, 2), None, datetime.date(2024, 5, 6)], dtype="date32[pyarrow]"
        ),
        [datetime.date(2024, 1, 2), None, datetime.date(2024, 5, 6)],
        [datetime.time(9), None, datetime.time(17)],
        [[1], None, [2, 3]],
    ],
    ids=lambda values: f"{getattr(values, 'dtype', type(values[0]).__name__)}",
)
def test_other_objects_give_the_same_model(values):
    frame = houses().assign(x=pd.concat([pd.Series(values)] * 8, ignore_index=True))
    assert_same_fit(again(frame), frame, "price ~ size + x")


def test_the_stored_format_stays_readable(tmp_path):
    stored = (
        '{"snapshot_version":1,"labels":[{"dtype":"int64","values":[4,9]}],"label_names":[null],'
        '"columns":{"y":{"dtype":"float64","values":[1.5,"Infinity"]},'
        '"day":{"dtype":"datetime64[s]","ticks":[0,86400],"zone":null}},"faults":{}}'
    )
    frame = read(tmp_path, stored, "input" + snapshot.SUFFIX).frame
    assert frame.loc[9].tolist() == [np.inf, pd.Timestamp("1970-01-02")]
    assert snapshot.dumps(frame).decode() == stored


def test_a_doubtful_column_stays_doubtful(tmp_path):
    frame = read(tmp_path, csv(with_cell("region", 3, "North"))).frame
    with pytest.raises(hr.InputError, match="has 'North'"):
        hr.ols(FORMULA, again(frame))


@pytest.mark.parametrize(
    "content", [b"{", b"[]", b'{"snapshot_version":1}', b'{"snapshot_version":9}']
)
def test_a_damaged_or_newer_snapshot_is_refused(content):
    with pytest.raises(hr.InputError, match="snapshot cannot be read"):
        snapshot.loads(content)
