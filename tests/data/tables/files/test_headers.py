"""Rows around the header, and among the data, that hold no values."""

from math import sin

import pytest

import hetreport as hr
from tests.data.helpers import assert_same_table, csv, read, said, shops, warned

SHOPS = shops()
HEADER, *LINES = csv(SHOPS).splitlines()
IDS = ",".join(f'"{{""ImportId"":""QID{number}""}}"' for number in range(4))


def text(*lines):
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "rows",
    [
        [",,2021,2022"],
        ["Year,,2021,2021"],
        [",,2020/21,2021/22"],
        [",,2021Q1,2021Q2"],
        [",,2021-12-31,2022-12-31"],
        [",,FY2021,kg"],
        [",,1000,%"],
        ["1,2,3,4"],
        ["A,B,1,2"],
        [",,(1),(2)"],
        [",,kg,EUR", ",,2021,2022", "1,2,3,4"],
        ["", ",,2021,2022", ""],
        ["Your shop,Its region,1. How old are you?,2. What did you spend in 2020?", IDS],
        ["Open-Ended Response,Response,Open-Ended Response,Open-Ended Response"],
    ],
    ids=str,
)
def test_further_rows_of_the_header_are_skipped_with_a_warning(tmp_path, rows):
    table = read(tmp_path, text(HEADER, *rows, *LINES))
    assert_same_table(table, SHOPS)
    assert warned(table).count("was skipped") == sum(map(bool, rows))


@pytest.mark.parametrize("row", ["2021,2022", "1,2", "(1),(2)"])
def test_a_second_header_of_two_numbers_is_skipped_unless_all_rows_are_wanted(tmp_path, row):
    content = text("x,y", row) + csv(SHOPS[["x", "y"]], header=False)
    assert_same_table(read(tmp_path, content), SHOPS[["x", "y"]])
    assert len(read(tmp_path, content, skip_footer=0).frame) == 13


@pytest.mark.parametrize(
    ("names", "labels"),
    [("shop,x", "Your shop,How old?"), ("x,y", "1. Age,2. Income"), ("x,y", "Your age,Its size")],
)
def test_the_questions_of_a_narrow_survey_are_not_its_names(tmp_path, names, labels):
    frame = SHOPS[names.split(",")]
    assert_same_table(read(tmp_path, text(names, labels) + csv(frame, header=False)), frame)


@pytest.mark.parametrize(
    "lines",
    [
        ["id,a,b", "1,2,3", *(f"{i},{i % 5},{i % 4}" for i in range(2, 12))],
        ["t,y", "1,2", *(f"{i},{2.13 * i:.2f}" for i in range(2, 12))],
        ["born,died", *(f"{1900 + i},{1970 + 3 * i}" for i in range(11))],
        ["year,price", "1990,2000", *(f"{1991 + i},{1800 + 70 * i}" for i in range(10))],
        ["year,price", "1990,", *(f"{1991 + i},{1.5 * i}" for i in range(10))],
        ["day,price", "2020-01-01,2000", *(f"2020-02-1{i},{1999.5 + i}" for i in range(10))],
    ],
    ids=lambda lines: lines[1],
)
def test_a_first_observation_that_resembles_a_header_stays(tmp_path, lines):
    table = read(tmp_path, text(*lines))
    assert len(table.frame) == 11
    assert not warned(table)


def test_the_header_may_come_again(tmp_path):
    table = read(tmp_path, text(HEADER, *LINES[:5], HEADER, *LINES[5:], "\ufeff" + HEADER))
    assert_same_table(table, SHOPS)
    assert "header again (lines 7, 15)" in said(table)


@pytest.mark.parametrize("second", [",,kg,EUR", ",,2021,2022", "1,2,3,4"])
def test_each_page_may_have_the_whole_header_and_remarks(tmp_path, second):
    top = [HEADER, second]
    table = read(tmp_path, text(*top, *LINES[:5], ",,Page 1 of 2", *top, *LINES[5:]))
    assert_same_table(table, SHOPS)
    assert "only a heading or remark (line 8)" in said(table)


@pytest.mark.parametrize("top", ["1,2,3,4", "(1),(2),(3),(4)", ",,2021,2022"])
def test_numbers_above_the_names_are_not_the_names(tmp_path, top):
    assert_same_table(read(tmp_path, text(top, HEADER, *LINES)), SHOPS)


def test_a_name_may_stand_above_an_empty_cell_of_the_header(tmp_path):
    assert_same_table(read(tmp_path, text("shop,region,Measures,", ",,x,y", *LINES)), SHOPS)


def barred(line):
    return "| " + line.replace(",", " | ") + " |"


SPACED = [line.replace("Shop ", "Shop").replace(",", "   ") for line in (HEADER, *LINES)]
BOX = "+------+-------+---+---+"
RULED = {
    "under each name": [SPACED[0], "----- ------ ---- ----", *SPACED[1:]],
    "across": ["=" * 30, SPACED[0], "-" * 30, *SPACED[1:7], "-" * 30, *SPACED[7:], "=" * 30],
    "Markdown": [barred(HEADER), "|:---|:---|---:|---:|", *map(barred, LINES)],
    "MySQL": [BOX, barred(HEADER), BOX, *map(barred, LINES), BOX, "12 rows in set (0.00 sec)"],
    "psql": [barred(HEADER)[1:-1], BOX[1:-1], *(barred(x)[1:-1] for x in LINES), "(12 rows)"],
    "sqlcmd": [HEADER, "----,------,-,-", *LINES, "", "(12 rows affected)"],
    "above a total": [HEADER, *LINES, ",,-----,-----", f"Total,,{SHOPS.x.sum()},{SHOPS.y.sum()}"],
}


@pytest.mark.parametrize("style", RULED)
def test_ruled_lines_are_neither_names_nor_data(tmp_path, style):
    table = read(tmp_path, text(*RULED[style]))
    assert list(table.frame) == list(SHOPS)
    assert table.frame[["x", "y"]].equals(SHOPS[["x", "y"]])
    assert "fewer cells" not in warned(table)


@pytest.mark.parametrize("name", ['"car {}"', '"{}"', "car {}"])
def test_row_names_of_r_need_no_header(tmp_path, name):
    rows = (f"{name.format(row + 1)},{x},{y}" for row, x, y in SHOPS[["x", "y"]].itertuples())
    table = read(tmp_path, text('"x","y"', *rows))
    assert table.frame[["x", "y"]].equals(SHOPS[["x", "y"]])


@pytest.mark.parametrize("row", ["car {0},{0},5", "car {0},1.5,Paris, France"])
def test_a_comma_within_every_row_is_not_taken_for_row_names(tmp_path, row):
    header = ",".join("abc"[: row.count(",")])
    with pytest.raises(hr.InputError, match="but the header has"):
        read(tmp_path, text(header, *map(row.format, range(8))))


@pytest.mark.parametrize(
    "lines",
    [
        ["time,fraction", *(f"{i / 10:g},{0.907**i:.3g}" for i in range(30))],
        ["x,y", "0,1", *(f"{x},{y}" for x, y in SHOPS[["x", "y"]].to_numpy())],
        ["x,y", "1,2", *(f"{1 + i / 13:.2f},{2 + i / 7:.2f}" for i in range(1, 20))],
        ["lag,change,year", ",,1959", *(f"{i / 7:.2f},0.{i}1,{1960 + i}" for i in range(20))],
        ["town,people", "Big,2000", *(f"Town {i},{40 - i}" for i in range(20))],
        ["1,2", "3,0", "1,2", "0,0", "1,2", "2,2", "4,1"],
        ["male,female,n", "no,no,1", "male,female,", "male,no,2", "no,female,5"],
        ["name,x", "Chad,1", "Costa Rica,2", "Peru,4", "Republic of the Congo,"],
        ["note,x", "a: b,1", "c,2", "d,4", "e: f,"],
        ["won,lost", "Ann,", ",Cy Po van Dam"],
        ["day,channel", *["Monday,BBC Two"] * 4, *["Friday,Channel 4"] * 3],
        ["g,h", "1,2", *(f"{3 * sin(i):.6f},{3 * sin(i * i):.6f}" for i in range(1, 30))],
        ["socket,cache", *(f"{754 + i},{i}" for i in range(9)), "AM2,1", "Socket A,", "939,2"],
        ["unit,x", "g,1", "mg,", "kg,2", "l,5", "cells in a drop,"],
        ["near,married", *["no,yes"] * 3, *["yes,yes", "yes,yes", "yes,6"] * 6],
        ["seen,struck", ",1", "2-10,2-10", *["2-10,1", ",1"] * 6],
        ["school,course", "Art,C170", *(f"S{i},{'M' * (i % 3 == 0)}{i}" for i in range(20))],
        ["lead,zinc", "1,2", "2,", "trace,", "3,4", "5,1", "4,4", "6,2"],
    ],
    ids=lambda lines: lines[0],
)
def test_rows_that_an_ordinary_table_may_have_stay(tmp_path, lines):
    table = read(tmp_path, text(*lines))
    assert len(table.frame) == len(lines) - 1
    assert list(table.frame) == lines[0].split(",")


@pytest.mark.parametrize("row", ["BDL,BDL", "trace,BDL", "absent,absent", "[LOD],[LOD]"])
def test_words_for_no_value_in_the_first_row_are_no_units(tmp_path, row):
    table = read(tmp_path, text("x,y", row) + csv(SHOPS[["x", "y"]], header=False))
    assert len(table.frame) == 13
    with pytest.raises(hr.InputError, match=r"row 0 \(line 2\) has"):
        hr.ols("y ~ x", table)


@pytest.mark.parametrize("row", ["mg/l,mg/l", "metres,seconds", "ppm,"])
def test_known_units_are_skipped_in_a_narrow_table(tmp_path, row):
    table = read(tmp_path, text("x,y", row) + csv(SHOPS[["x", "y"]], header=False))
    assert_same_table(table, SHOPS[["x", "y"]])


@pytest.mark.parametrize("first", ["A,Farming and fishing", "A,", ",Farming\nA,Crops and animals"])
def test_a_first_observation_with_a_word_for_its_code_makes_no_title_of_the_names(tmp_path, first):
    lines = ["Code,Description", first, *(f"{n}.1,Growing of crop {n}" for n in range(20))]
    (tmp_path / "codes.csv").write_text("\n".join(lines))
    frame = hr.read(tmp_path / "codes.csv")
    assert (list(frame.columns), len(frame)) == (["Code", "Description"], 21 + first.count("\n"))


def test_a_band_that_stands_alone_is_no_remark_among_other_bands(tmp_path):
    lines = ["seen,struck", *[",1", "2-10,1", ",1", "2-10,2-10"] * 9, ",Over 100", ",1"]
    (tmp_path / "birds.csv").write_text("\n".join(lines))
    assert len(hr.read(tmp_path / "birds.csv")) == 38
