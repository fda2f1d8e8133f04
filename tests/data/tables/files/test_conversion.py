import numpy as np
import pytest

import hetreport as hr
from hetreport.data.tables.files.numbers import parse_number
from tests.data.helpers import FORMULA, assert_same_fit, csv, houses, read, said, with_cell

EUROPEAN = str.maketrans(",.", ".,")
SPELLINGS = {
    "commas": (",", "{:,}".format, "thousands separators"),
    "points": (";", lambda x: f"{x:,}".translate(EUROPEAN), "thousands separators"),
    "spaces": (";", lambda x: f"{x:,}".replace(",", "\u202f").replace(".", ","), "thousands"),
    "apostrophes": (";", lambda x: f"{x:,}".replace(",", "’"), "thousands separators"),
    "dollars": (",", lambda x: f"{'-' * (x < 0)}${abs(x):,}", "'$', which was dropped"),
    "euros": (";", lambda x: f"{x:,} €".translate(EUROPEAN), "'€', which was dropped"),
    "percent": (",", "{}%".format, "'%', which was dropped"),
    "unit": ("\t", "{} kg".format, "'kg', which was dropped"),
    "brackets": (",", lambda x: f"(${-x})" if x < 0 else f"${x}", "accountants' negatives"),
    "trailing minus": (",", lambda x: f"{-x}-" if x < 0 else x, "accountants' negatives"),
    "typographic minus": (",", lambda x: str(x).replace("-", "−"), ""),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_written_numbers_give_the_clean_result(tmp_path, spelling):
    delimiter, write, note = SPELLINGS[spelling]
    frame = houses()
    written = frame.assign(**{name: frame[name].map(write) for name in ("price", "size", "change")})
    table = read(tmp_path, csv(written, sep=delimiter))
    assert_same_fit(table)
    assert note in said(table)


@pytest.mark.parametrize(
    ("cell", "point", "comma"),
    [
        ("1,234", 1234, 1.234),
        ("0,234", None, 0.234),
        ("1.234.567", None, 1234567),
        ("12,34,567.5", 1234567.5, None),
        ("1 234,5", None, 1234.5),
        ("1,5E-3", None, 0.0015),
        ("１２", 12, 12),
        ("$ (5.50)", -5.5, None),
    ],
)
def test_a_cell_has_a_value_under_each_decimal_mark_that_fits(cell, point, comma):
    assert parse_number(cell)[:2] == (point, comma)


@pytest.mark.parametrize(
    "cell", ["1.2.3", "12,34.5", "1 2", "--1", "1-2", "<5", "10²", "1_000", "$"]
)
def test_near_numbers_are_no_numbers(cell):
    assert parse_number(cell) is None


@pytest.mark.parametrize(
    "word", ["", "NA", "n/a", "NULL", "None", "-", ".", "?", "#DIV/0!", " na "]
)
def test_the_usual_words_are_missing_among_numbers(tmp_path, word):
    table = read(tmp_path, csv(with_cell("size", 0, word)))
    assert_same_fit(table, houses().drop(0))
    assert (f"{word.strip()!r} counted as missing" in said(table)) == bool(word)


def test_none_is_a_level_among_words_and_the_options_change_both_ways(tmp_path):
    content = csv(houses().assign(region=["None", "NA", "EU"] * 8))
    assert set(read(tmp_path, content).frame["region"].dropna()) == {"None", "EU"}
    table = read(tmp_path, content, missing=["none"], not_missing=["NA"])
    assert set(table.frame["region"].dropna()) == {"NA", "EU"}


def test_a_missing_code_matches_by_value(tmp_path):
    table = read(tmp_path, csv(with_cell("change", 2, "-999.0")), missing=[-999])
    assert_same_fit(table, houses().drop(2))
    assert [note.column for note in table.notes if "-999" in note.text] == ["change"]


def test_truth_values_in_any_case_are_numbers(tmp_path):
    frame = houses().assign(new=["TRUE", "false", "True ", ""] * 6)
    clean = houses().assign(new=[1, 0, 1, np.nan] * 6)
    assert_same_fit(read(tmp_path, csv(frame)), clean, "price ~ new")


@pytest.mark.parametrize(
    ("column", "row", "cell", "message"),
    [
        ("size", 0, "abc", r"must hold numbers, but row 0 \(line 2\) has 'abc'"),
        ("size", 9, "12O", r"must hold numbers, but row 9 \(line 11\) has '12O'"),
        ("change", 4, "3,5", r"decimal mark '.', but row 4 \(line 6\) has '3,5'"),
        ("change", 4, "35%", r"mixes units: row 4 \(line 6\) has '35%'"),
        ("region", 3, "North", r"row 3 \(line 5\) has 'North', but other rows have 'north'"),
    ],
)
def test_a_doubtful_cell_stops_only_a_model_that_uses_it(tmp_path, column, row, cell, message):
    table = read(tmp_path, csv(with_cell(column, row, cell)))
    with pytest.raises(hr.InputError, match=message):
        hr.ols(FORMULA, table)
    assert_same_fit(table, formula=f"{FORMULA} - {column}")
    with pytest.raises(hr.InputError, match=message):
        hr.ols("price ~ 1", table).covariates(column)


def test_a_typing_error_among_few_codes_makes_no_factor_unless_asked(tmp_path):
    frame = with_cell("rooms", 5, "4x", houses().assign(rooms=[2, 3, 4] * 8))
    for data in (read(tmp_path, csv(frame)), frame):
        with pytest.raises(hr.InputError, match=r"row 5.* has '4x'"):
            hr.ols("price ~ rooms", data)
        assert "C(rooms)[T.4x]" in hr.ols("price ~ C(rooms)", data).columns


def test_a_common_word_among_few_codes_makes_a_factor_with_a_warning(tmp_path):
    table = read(tmp_path, csv(houses().assign(rooms=["1", "2", "3+"] * 8)))
    (note,) = hr.ols("price ~ rooms", table).design.notes
    assert note.warning
    assert "'3+' beside numbers" in note.text


@pytest.mark.parametrize(
    "levels",
    [
        ["10 mg", "20 mg", "50 mg"],
        ["2010-11", "2011-12", "2012-13"],
        ["2001-02", "2002-03", "2003-04"],
        ["18-24", "25-34", "65+"],
        [f"{10**24 + code}" for code in range(3)],
    ],
)
def test_levels_that_resemble_numbers_or_dates_stay_levels(tmp_path, levels):
    frame = houses().assign(kind=levels * 8)
    assert_same_fit(read(tmp_path, csv(frame)), frame, "price ~ kind")


def test_a_dash_among_numbers_is_missing_with_a_warning(tmp_path):
    table = read(tmp_path, csv(with_cell("size", 2, "-")))
    assert any(note.warning and "If zero is meant" in note.text for note in table.notes)


@pytest.mark.parametrize(("delimiter", "mark"), [(";", "."), (";", ","), ("\t", ",")])
def test_a_mark_that_could_be_either_needs_the_option(tmp_path, delimiter, mark):
    content = f"y{delimiter}x\n" + "".join(
        f"{i}{mark}25{i}{delimiter}{i % 3}\n" for i in range(1, 9)
    )
    with pytest.raises(hr.InputError, match=rf"row 0 \(line 2\) has '1{mark}251'.*--decimal"):
        hr.ols("y ~ x", read(tmp_path, content))
    assert read(tmp_path, content, decimal=mark).frame["y"][0] == 1.251
    assert read(tmp_path, content, thousands=mark).frame["y"][0] == 1251


def test_one_comma_does_not_multiply_a_column_by_a_thousand(tmp_path):
    content = "y,x\n" + "".join(f"{i}.25{i},{i % 3}\n" for i in range(1, 9)) + '"3,5",1\n'
    with pytest.raises(hr.InputError, match=r"row 8 \(line 10\) has '3,5'"):
        hr.ols("y ~ x", read(tmp_path, content))


def test_quoted_decimal_commas_put_the_points_of_another_column_in_doubt(tmp_path):
    content = "y,x\n" + "".join(f'{i}.25{i},"1,{i}"\n' for i in range(1, 9))
    with pytest.raises(hr.InputError, match="--decimal"):
        hr.ols("y ~ x", read(tmp_path, content))
    assert read(tmp_path, content + '0.5,"1,5"\n').frame["y"][0] == 1.251


@pytest.mark.parametrize("levels", [["1", "2-", "2", "3-"], ["20-", "30-", "40-", "50-"]])
def test_grades_and_bands_with_a_dash_are_levels(tmp_path, levels):
    table = read(tmp_path, csv(houses().assign(grade=levels * 6)))
    assert table.frame["grade"].tolist() == levels * 6
    assert len(hr.ols("price ~ grade", table).columns) == 4


@pytest.mark.parametrize(("cell", "doubt"), [("50-", True), ("(50)", True), ("50.00-", False)])
def test_an_accountants_negative_that_is_not_plainly_money_gets_a_warning(tmp_path, cell, doubt):
    table = read(tmp_path, csv(with_cell("size", 3, cell)))
    assert table.frame["size"][3] == -50
    assert any(note.warning and f"'{cell}' is -50" in note.text for note in table.notes) == doubt
