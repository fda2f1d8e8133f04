"""Small files for the tests of the data layer."""

import numpy as np
import pandas as pd

import hetreport as hr
from hetreport.data.tables.reading import Reading
from hetreport.data.tables.table import load

FORMULA = "price ~ size + change + region"


def houses(rows=24):
    """Numbers above a thousand, negative ones, a factor with an accent, and dates."""
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "price": rng.uniform(900, 90_000, rows).round(2),
            "size": rng.integers(500, 5_000, rows),
            "change": rng.normal(0, 20, rows).round(1),
            "region": np.resize(["north", "Côte", "far south"], rows),
            "sold": pd.date_range("2024-01-03", periods=rows, freq="9D")[rng.permutation(rows)],
        }
    )


def csv(frame=None, **options):
    frame = houses() if frame is None else frame
    return frame.to_csv(index=False, lineterminator="\n", **options)


def with_cell(column, row, value, frame=None):
    frame = (houses() if frame is None else frame).astype({column: object})
    frame.loc[row, column] = value
    return frame


def read(folder, content, name="data.csv", **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load(path, Reading(**options))


def said(owner):
    return " ".join(note.text for note in owner.notes)


def assert_same_fit(table, frame=None, formula=FORMULA):
    ours, clean = hr.ols(formula, table), hr.ols(formula, houses() if frame is None else frame)
    assert ours.columns == clean.columns
    assert ours.labels.tolist() == clean.labels.tolist()
    np.testing.assert_array_equal(ours.estimates, clean.estimates)


def warned(owner):
    return " ".join(note.text for note in owner.notes if note.warning)


def shops(rows=12):
    """A name, a region and two measures, which rows that are no observations can be put among."""
    rng = np.random.default_rng(2)
    x = rng.uniform(2, 25, rows).round(2)
    return pd.DataFrame(
        {
            "shop": [f"Shop {number}" for number in range(rows)],
            "region": np.repeat(["North", "South", "East"], rows // 3),
            "x": x,
            "y": (2 * x + rng.normal(3, 1, rows)).round(2),
        }
    )


def assert_same_table(table, frame):
    assert table.frame.to_dict("list") == frame.to_dict("list")
