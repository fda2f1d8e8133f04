"""Cells that are written like numbers, but name something or stand for a missing value."""

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.data.tables import snapshot
from hetreport.data.tables.files.layout import SAMPLE_ROWS
from hetreport.data.tables.table import load
from tests.data.helpers import assert_same_fit, csv, houses, read, shops, warned, with_cell


def coded(folder, codes, name="k"):
    return read(folder, csv(shops().assign(**{name: np.resize(codes, 12)})))


def levels(model):
    return model.covariates().items[-1].levels


@pytest.mark.parametrize(
    "codes",
    [
        ["01.1", "01.2", "01.10"],
        ["1.1", "1.2", "1.10"],
        ["007", "07", "7"],
        ["01002", "02139", "10001"],
        ["01.1", "01.2", "02.1"],
        [str(10**17 + number) for number in range(3)],
    ],
    ids=str,
)
def test_the_levels_of_codes_are_as_written(tmp_path, codes):
    table = coded(tmp_path, [*codes, "NA"])
    for data in (table, read(tmp_path, snapshot.dumps(table.frame))):
        assert levels(hr.ols("y ~ x + C(k)", data)) == tuple(codes)


@pytest.mark.parametrize("codes", [["1.1", "1.2", "1.10"], ["35004", "99501", "06001"]], ids=str)
def test_codes_are_known_when_they_show_only_far_down(tmp_path, codes):
    rows = (f"{code},{i % 7}\n" for code in codes for i in range(SAMPLE_ROWS))
    model = hr.ols("y ~ C(k)", read(tmp_path, "k,y\n" + "".join(rows)))
    assert set(levels(model)) == set(codes)


@pytest.mark.parametrize(
    ("name", "codes"), [("k", ["01002", "02139", "10001"]), ("zip", [94110, 60601, 10001])]
)
def test_a_slope_for_codes_gets_a_warning_and_a_factor_none(tmp_path, name, codes):
    table = coded(tmp_path, codes, name)
    model = hr.ols(f"y ~ x + {name}", table)
    assert model.columns[-1] == name
    assert "look like codes" in warned(model.design)
    assert not warned(table) + warned(hr.ols(f"y ~ x + C({name})", table).design)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("month", ["01", "02", "12"]),
        ("dose", ["1", "1.0", "2.5"]),
        ("height", ["1.7", "1.70", "1.85"]),
        ("depth", [f"{number * 1.25:06.2f}" for number in range(12)]),
    ],
)
def test_numbers_with_spare_zeros_stay_numbers(tmp_path, name, cells):
    table = coded(tmp_path, cells, name)
    assert table.frame[name].tolist()[:3] == list(map(float, cells[:3]))
    assert not warned(hr.ols(f"y ~ {name}", table).design)


def test_a_doubt_whether_two_spellings_are_one_level_is_told(tmp_path):
    merged = hr.ols("y ~ C(k)", coded(tmp_path, ["2.5", "2.50", "3"]))
    assert "'2.5' and '2.50', which count as one level" in warned(merged.design)
    table = coded(tmp_path, ["1.1", "1.10", "1.2"])
    assert "count as different" in warned(hr.ols("y ~ k", table).design)
    assert hr.ols("y ~ I(k)", table).design.encoded.matrix[:3, 1].tolist() == [1.1, 1.1, 1.2]


def test_a_padded_code_can_still_be_named_by_its_number(tmp_path):
    model = hr.ols("y ~ C(k, Treatment(2139))", coded(tmp_path, ["01002", "02139", "10001"]))
    new = model.design.encoded.at(pd.DataFrame({"k": [1002, 2139]}))
    assert new.matrix.tolist() == [[1, 1, 0], [1, 0, 0]]


AGES, INCOMES = np.arange(20, 80, 2), np.arange(30) * 4_000.5
CHANGES = np.linspace(-5_000, 5_000, 30).round(1)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (AGES, [-999]),
        (AGES, [999]),
        (AGES, [-99, -98]),
        (AGES, [-9999, 9999]),
        (AGES, [-1, -1]),
        (AGES, [99] * 4),
        (AGES / 10, [-999.9]),
        (AGES / 10, [99.99]),
        (AGES / 10, [1e30]),
        (INCOMES, [-999]),
        (INCOMES, [9999999]),
        (INCOMES, [-9, -9, -8, -8]),
        (CHANGES, [-999] * 3),
        (np.resize([1, 2, 3, 4, 5], 30), [9] * 3),
        (np.resize([0, 1], 30), [-99]),
        (np.resize([1, 2], 30), [9] * 3),
    ],
    ids=lambda values: str(values[-1]),
)
def test_a_code_for_a_missing_value_is_pointed_out_until_the_user_decides(tmp_path, values, codes):
    frame = pd.DataFrame({"x": [*values[:9], *codes, *values[9:]]}).assign(y=0.5)
    named = [f"{code:.12g}" for code in sorted(set(codes))]
    for table in (read(tmp_path, csv(frame)), load(frame)):
        assert f"--missing={','.join(named)}." in warned(table)
        assert table.frame["x"].notna().all()
    table = read(tmp_path, csv(frame), missing=named)
    assert table.frame["x"].count() == len(values)
    assert not warned(table) + warned(read(tmp_path, csv(frame), not_missing=named))


@pytest.mark.parametrize(
    "values",
    [
        range(100),
        range(-9, 10),
        [*range(60, 96, 3), 99, 99],
        [199, 299, 399, 499, 599, 699, 799, 999, 999],
        [-1, 0, 1] * 4,
        [-1, *range(12)],
        [0, 0, 1, 1, 1, 2, 2, 3, 9],
        [*CHANGES, -999],
    ],
    ids=lambda values: str(values[-1]),
)
def test_real_values_that_resemble_such_codes_get_no_warning(values):
    assert not load({"x": list(values)}).notes


@pytest.mark.parametrize("mark", [":", ": c", "[x]", "(D)", ".a", "._", "**"])
def test_the_marks_of_statistical_offices_are_missing_among_numbers(tmp_path, mark):
    assert_same_fit(read(tmp_path, csv(with_cell("size", 3, mark))), houses().drop(3))
