import bz2
import gzip
import hashlib
import io
import lzma
import sys
import zipfile

import pandas as pd
import pyreadstat
import pytest

import hetreport as hr
from hetreport.data.tables.files import opening, sheets
from hetreport.data.tables.reading import Reading
from hetreport.data.tables.table import load
from tests.data.helpers import FORMULA, assert_same_fit, csv, houses, read, said, with_cell

WRITERS = {
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "old.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
    "sav": lambda frame, path: pyreadstat.write_sav(frame, str(path)),
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, str(path)),
    "sas7bdat": lambda frame, path: pyreadstat.write_sas7bdat(frame, str(path)),
}


def written(folder, kind, frame=None):
    if kind == "sas7bdat" and not hasattr(pyreadstat, "write_sas7bdat"):
        pytest.skip("This version of pyreadstat cannot write the format.")
    WRITERS[kind](houses() if frame is None else frame, folder / f"data.{kind}")
    return (folder / f"data.{kind}").read_bytes()


def zipped(content, names=("data.csv", "__MACOSX/._data.csv")):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_is_known_by_its_content_and_gives_the_clean_result(tmp_path, kind):
    frame = with_cell("change", 1, 0.0, with_cell("region", 2, None)).infer_objects()
    table = read(tmp_path, written(tmp_path, kind, frame), "misnamed.csv")
    assert_same_fit(table, frame)
    assert table.frame["sold"].tolist() == frame["sold"].tolist()


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_cut_short_is_refused(tmp_path, kind):
    with pytest.raises(hr.InputError, match="The data file"):
        read(tmp_path, written(tmp_path, kind)[:300])


@pytest.mark.parametrize(
    ("kind", "module", "extra"),
    [("parquet", "pyarrow.parquet", "parquet"), ("sav", "pyreadstat", "spss")],
)
def test_a_missing_extra_names_the_install_command(tmp_path, monkeypatch, kind, module, extra):
    content = written(tmp_path, kind)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(hr.InputError, match=rf"pip install 'hetreport\[{extra}\]'"):
        read(tmp_path, content)


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_value_labels_make_a_factor_only_if_every_value_has_one(tmp_path, kind):
    frame = pd.DataFrame({"grade": [2, 1, 2, 1], "age": [30, 99, 41, 52]})
    labels, path = {"grade": {1: "low", 2: "high"}, "age": {99: "refused"}}, tmp_path / "data"
    if kind == "dta":
        frame.to_stata(path, write_index=False, value_labels=labels)
    else:
        pyreadstat.write_sav(frame, str(path), variable_value_labels=labels)
    table = load(path)
    assert table.frame["grade"].cat.categories.tolist() == ["low", "high"]
    assert table.frame["age"].tolist() == [30, 99, 41, 52]
    assert [note.column for note in table.notes if note.warning] == ["age"]
    assert load(path, Reading(missing=["99"])).frame["age"].isna().sum() == 1


def test_a_parquet_index_becomes_a_column(tmp_path):
    frame = read(tmp_path, written(tmp_path, "parquet", houses().set_index("region"))).frame
    assert frame["region"].tolist() == houses()["region"].tolist()
    assert frame.index.tolist() == list(range(24))


@pytest.fixture
def book(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as writer:
        pd.DataFrame({"Notes": ["Prices of 2024"]}).to_excel(
            writer, sheet_name="Cover", index=False
        )
        houses().to_excel(writer, sheet_name="Sales", index=False, startrow=3, startcol=2)
        writer.sheets["Sales"]["A1"] = "House prices"
        with_cell("size", 4, "tbd").to_excel(writer, sheet_name="Draft 2", index=False)
        with_cell("size", 4, " 1,500.0 ").to_excel(writer, sheet_name="Typed", index=False)
        writer.book.create_sheet("Blank")
    return path


def test_the_first_sheet_with_a_table_is_read_and_the_others_are_named(book):
    table = load(book)
    assert_same_fit(table)
    assert "sheet 'Sales'" in said(table)
    assert "'Draft 2'" in said(table)


@pytest.mark.parametrize("sheet", ["Draft 2", "draft_2", 3])
def test_a_sheet_is_chosen_by_name_or_number_and_errors_give_its_row(book, sheet):
    with pytest.raises(hr.InputError, match=r"row 4 \(sheet row 6\) has 'tbd'"):
        hr.ols(FORMULA, load(book, Reading(sheet=sheet)))


def test_a_number_typed_as_text_in_a_sheet_is_a_number(book):
    assert_same_fit(load(book, Reading(sheet="Typed")), with_cell("size", 4, 1500))


def test_sheets_that_cannot_be_used_are_refused(book, monkeypatch):
    with pytest.raises(hr.InputError, match=r"no sheet 'Sale'. Did you mean 'Sales'"):
        load(book, Reading(sheet="Sale"))
    with pytest.raises(hr.InputError, match="empty"):
        load(book, Reading(sheet="Blank"))
    monkeypatch.setattr(sheets, "MOST_SHEET_CELLS", 100)
    with pytest.raises(hr.InputError, match="limit is 100 cells"):
        load(book)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_packed_text_is_read_and_hashed_as_it_came(tmp_path, monkeypatch, pack):
    content = pack(csv().encode())
    table = read(tmp_path, content)
    assert_same_fit(table)
    assert table.sha256 == hashlib.sha256(content).hexdigest()
    with pytest.raises(hr.InputError, match=r"cannot be unpacked|damaged"):
        read(tmp_path, content[:-30])
    monkeypatch.setattr(opening, "MOST_UNPACKED_BYTES", 100)
    with pytest.raises(hr.InputError, match="limit of 100 bytes"):
        read(tmp_path, content)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_standard_input_has_a_hash_and_no_path(tmp_path, monkeypatch, kind):
    content = csv().encode() if kind == "csv" else written(tmp_path, kind)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    table = load("-")
    assert_same_fit(table)
    assert (table.path, table.sha256) == (None, hashlib.sha256(content).hexdigest())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7 and so on", "is a PDF document"),
        (b'[{"y": 1, "x": 2}]', "is JSON"),
        (b"<html><table>", "is a web page"),
        (bytes(range(1, 256)) * 4, "neither text nor"),
        (zipped("y\n1", ["a.csv", "b.csv"]), "archive of 2 files"),
    ],
    ids=["empty", "pdf", "json", "html", "binary", "archive"],
)
def test_what_is_no_table_is_named(tmp_path, content, message):
    with pytest.raises(hr.InputError, match=message):
        read(tmp_path, content)


def test_paths_that_lead_to_no_file_are_refused(tmp_path):
    with pytest.raises(hr.InputError, match="does not exist"):
        load(tmp_path / "absent.csv")
    with pytest.raises(hr.InputError, match="cannot be read"):
        load(tmp_path)


def test_the_format_option_overrides_the_first_bytes(tmp_path):
    content = "%PDF-share,x\n1,2\n3,5\n"
    assert list(read(tmp_path, content, format="csv").frame) == ["%PDF-share", "x"]
