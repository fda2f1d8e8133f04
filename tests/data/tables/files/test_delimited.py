import csv as csv_module

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.data.tables.bundled import EXAMPLES
from hetreport.data.tables.files.layout import SAMPLE_ROWS
from hetreport.data.tables.table import load
from tests.data.helpers import FORMULA, assert_same_fit, csv, houses, read, said, with_cell

CLEAN = csv()
HEADER, *LINES = CLEAN.splitlines()
BODY = "\n".join(LINES) + "\n"

# Each form of the clean file, and what the notes must say about it.
FORMS = {
    "clean": (CLEAN, "utf-8 text, separated by commas"),
    "crlf": (CLEAN.replace("\n", "\r\n"), ""),
    "cr": (CLEAN.replace("\n", "\r"), ""),
    "doubled cr": (CLEAN.replace("\n", "\r\r\n"), "empty rows"),
    "no last line end": (CLEAN.rstrip(), ""),
    "blank lines at the end": (CLEAN + "\n\n  ", ""),
    "dos end mark": (CLEAN + "\x1a", ""),
    "tabs": (csv(sep="\t"), "tabs"),
    "bars": (csv(sep="|"), "vertical bars"),
    "spaces": (csv(sep=" "), "spaces"),
    "aligned": (houses().replace("far south", '"far south"').to_string(index=False), "spaces"),
    "decimal commas": (csv(sep=";", decimal=","), "decimal comma"),
    "decimal commas and tabs": (csv(sep="\t", decimal=","), "decimal comma"),
    "quoted decimal commas": (csv(decimal=","), "decimal comma"),
    "all quoted": (csv(quoting=csv_module.QUOTE_ALL), ""),
    "sep line": ("sep=:\n" + csv(sep=":"), "':'"),
    "padding": (CLEAN.replace(",", " , "), ""),
    "no-break padding": (CLEAN.replace(",", "\xa0,"), ""),
    "title": ("House prices, 2024\n\n" + CLEAN, "names are on line 3"),
    "padded title": ("Prices,,,,\nExported:,2024-05-01,,,\n,,,,\n" + CLEAN, "names are on line 4"),
    "comments": ("# made by: a, b, c\n# rows: 24\n" + CLEAN, "names are on line 3"),
    "group names": ("Money,Shape,Shape,Other,Other\n" + CLEAN, "names are on line 2"),
    "units": (f"{HEADER}\nEUR,m2,%,,\n{BODY}", "Line 2 was skipped"),
    "gap below header": (f"{HEADER}\n\n{BODY}", "1 empty row"),
    "empty rows": (CLEAN.replace(LINES[3], f",,,,\n \n{LINES[3]}"), "2 empty rows"),
    "empty columns": ("".join(f",{line},,\n" for line in [HEADER, *LINES]), "3 empty columns"),
    "delimiter after header": (f"{HEADER},\n{BODY}", "1 empty column"),
    "delimiter after rows": (HEADER + "\n" + BODY.replace("\n", ",\n"), ""),
    "footnotes": (CLEAN + "\nProvisional\nSource: the land registry\n", "2 rows at the bottom"),
    "code fence": (f"```csv\n{CLEAN}```\n", "1 row at the bottom"),
    "row names of R": (houses().to_csv(sep="\t", index_label=False), ""),
    "separate accent": (CLEAN.replace("ô", "o\u0302", 1), ""),
    "invisible characters": (CLEAN.replace("north", "nor\u200bth\0", 1), ""),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_gives_the_clean_result(tmp_path, form):
    content, note = FORMS[form]
    table = read(tmp_path, content)
    assert_same_fit(table)
    assert table.frame["sold"].tolist() == houses()["sold"].tolist()
    assert note in said(table)
    assert tmp_path.name not in said(table)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_bundled_files_read_as_pandas_reads_them_without_a_warning(name):
    table = load(EXAMPLES[name].path)
    expected = pd.read_csv(EXAMPLES[name].path)
    pd.testing.assert_frame_equal(table.frame, expected, rtol=1e-14)
    assert not any(note.warning for note in table.notes)


def test_floats_keep_every_digit(tmp_path):
    values = np.random.default_rng(0).normal(size=(300, 5)) * 10.0 ** np.arange(-12, 13, 6)
    frame = pd.DataFrame(values, columns=list("abcde"))
    for content in (csv(frame), csv(frame, float_format="%.35f"), csv(frame, sep=";", decimal=",")):
        np.testing.assert_array_equal(read(tmp_path, content).frame, values)


@pytest.mark.parametrize(("cell", "value"), [("n/a", np.nan), ('"1,234.5"', 1234.5), ("−2", -2)])
def test_a_surprise_far_below_the_sample_is_still_read(tmp_path, cell, value):
    content = "y,x\n" + "0.5,1\n" * 2 * SAMPLE_ROWS + f"{cell},2\n"
    np.testing.assert_array_equal(read(tmp_path, content).frame["y"].iloc[-2:], [0.5, value])


def test_a_typing_error_in_a_later_chunk_of_a_long_file_is_found(tmp_path):
    table = read(tmp_path, "y,x\n" + "0.5,1\n1.5,3\n" * 140_000 + "l.5,2\n")
    with pytest.raises(hr.InputError, match=r"row 280000 \(line 280002\) has 'l.5'"):
        hr.ols("y ~ x", table)


def test_lines_are_counted_through_titles_blank_lines_and_cells_with_line_breaks(tmp_path):
    frame = with_cell("size", 5, "12o0", with_cell("region", 1, "two\nlines"))
    table = read(tmp_path, "Title\n\n" + csv(frame).replace(LINES[3], "\n" + LINES[3]))
    assert "several lines in 1 row, first on line 5" in said(table)
    with pytest.raises(hr.InputError, match=r"row 5 \(line 11\) has '12o0'"):
        hr.ols(FORMULA, table)


@pytest.mark.parametrize("row", [0, 7, 23])
def test_a_row_with_too_many_cells_is_refused(tmp_path, row):
    with pytest.raises(hr.InputError, match=f"Line {row + 2} of the data has 6 cells"):
        read(tmp_path, CLEAN.replace(LINES[row], LINES[row].replace(".", ",", 1)))


def test_unquoted_decimal_commas_do_not_shift_the_columns(tmp_path):
    with pytest.raises(hr.InputError, match="has 3 cells, but the header has 2"):
        read(tmp_path, "y,x\n1,5,2\n2,5,3\n3,5,7\n4,5,1\n")


def test_a_short_row_is_pointed_out(tmp_path):
    table = read(tmp_path, CLEAN[: CLEAN.rindex(",")])
    assert any(note.warning and "first on line 25" in note.text for note in table.notes)


def test_a_quote_that_never_closes_is_located(tmp_path):
    with pytest.raises(hr.InputError, match="Line 6 of the data opens a quotation mark"):
        read(tmp_path, CLEAN.replace(LINES[4], '"' + LINES[4]))


def test_a_row_of_missing_values_stays_a_row(tmp_path):
    table = read(tmp_path, "y,x\n1,2\nNA,NA\n3,4\n5,7\n")
    assert table.frame["y"].isna().tolist() == [False, True, False, False]


def test_a_semicolon_in_every_row_is_no_delimiter(tmp_path):
    frame = houses().assign(tags="a;b")
    assert_same_fit(read(tmp_path, csv(frame)))


def test_a_single_column_is_read(tmp_path):
    assert read(tmp_path, "the y\n1.5\n2.5\n4\n").frame["the y"].tolist() == [1.5, 2.5, 4]


def test_data_without_a_header_are_refused_until_the_user_says_so(tmp_path):
    with pytest.raises(hr.InputError, match="no header: line 1 holds"):
        read(tmp_path, BODY)
    assert read(tmp_path, BODY, header_row=0).frame["column_2"].equals(houses()["size"])


@pytest.mark.parametrize(
    ("top", "delimiter"),
    [
        ("Sales, by month\ny,x", ","),
        ("Unit,GBP\ny,x", ","),
        ("y,x\nkg,m", ","),
        ("# y,x", ","),
        ("# y x", " "),
    ],
)
def test_the_header_of_a_narrow_table_is_found(tmp_path, top, delimiter):
    frame = houses()[["price", "size"]].set_axis(["y", "x"], axis=1)
    table = read(tmp_path, f"{top}\n{csv(frame, header=False, sep=delimiter)}")
    assert_same_fit(table, frame, "y ~ x")


def test_a_first_row_of_censored_values_is_no_row_of_units(tmp_path):
    with pytest.raises(hr.InputError, match=r"has '<0.1'"):
        hr.ols("y ~ x", read(tmp_path, "y,x\n<0.1,<0.2\n1,2\n2,5\n4,4\n5,1\n"))


def test_a_typing_error_in_the_only_number_of_the_first_row_makes_no_header(tmp_path):
    table = read(tmp_path, csv(with_cell("price", 0, "tbd")[["price", "region"]]))
    with pytest.raises(hr.InputError, match=r"row 0 \(line 2\) has 'tbd'"):
        hr.ols("price ~ region", table)


def test_years_can_be_column_names(tmp_path):
    table = read(tmp_path, "country,2019,2020\nA,1.5,2.5\nB,2.5,1.5\nC,3,4\n")
    assert list(table.frame) == ["country", "2019", "2020"]


def test_options_override_the_guesses(tmp_path):
    content = "a:b:c:d:e\n" + csv(sep=":") + "1:2:3:north:2024-01-01\n"
    table = read(tmp_path, content, delimiter=":", header_row=2, skip_footer=1, sheet="x")
    assert_same_fit(table)
    assert "--sheet does not apply" in said(table)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("\n \n", {}, "empty"),
        ('"y,x"\n"1,2"\n"3,5"\n', {"delimiter": ","}, "single column"),
        ("y,x\n", {}, "no rows of data"),
        ("y,x\n,\n\n", {}, "no rows of data"),
        (CLEAN, {"header_row": 99}, "--header-row is 99"),
        (CLEAN, {"skip_footer": 24}, "leaves none"),
        (",".join(["x"] * 20_001) + "\n" + ",".join(["1"] * 20_001), {}, "limit is 20,000"),
    ],
    ids=["blank", "quoted lines", "header", "header and blanks", "header row", "footer", "columns"],
)
def test_refusals_name_the_cause(tmp_path, content, options, message):
    with pytest.raises(hr.InputError, match=message):
        read(tmp_path, content, **options)


def test_a_wide_table_reads_as_its_columns_do_alone(tmp_path):
    frame = with_cell("size", 2, "NA", with_cell("region", 3, "NA")).assign(zip="01002")
    filler = pd.DataFrame(np.ones((24, 1_100))).add_prefix("v")
    wide, narrow = read(tmp_path, csv(frame.join(filler))), read(tmp_path, csv(frame))
    pd.testing.assert_frame_equal(wide.frame[list(frame)], narrow.frame)
    assert wide.notes == narrow.notes


@pytest.mark.parametrize("name", ["मात्रा", "น้ำหนัก", "அளவு", "পরিমাণ", "وزن", "身長", "می‌شود"])
def test_a_name_in_any_script_is_found_with_or_without_backticks(tmp_path, name):
    table = read(tmp_path, csv(houses().rename(columns={"size": name})))
    for term in (name, f"`{name}`"):
        estimates = hr.ols(f"price ~ {term}", table).estimates
        np.testing.assert_array_equal(estimates, hr.ols("price ~ size", houses()).estimates)
