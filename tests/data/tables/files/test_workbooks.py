import re

import pytest
import python_calamine

import hetreport as hr
from tests.data.helpers import assert_same_table, read, said, shops, warned
from tests.data.tables.files.books import cells_of, ods, parts_of, xls, xlsb, xlsx, zipped

SHOPS = shops()
CELLS = cells_of(SHOPS)
SHEET = "xl/worksheets/sheet1.xml"
every_format = pytest.mark.parametrize("write", [xlsx, xls, xlsb, ods])


def edited(content, pattern, replacement):
    parts = parts_of(content)
    parts[SHEET], count = re.subn(pattern, replacement, parts[SHEET])
    assert count
    return zipped(parts)


@every_format
def test_a_table_with_a_title_and_statistics_is_read(tmp_path, write):
    frame = SHOPS.replace("North", "Côte")
    means = {(16, 0): "Mean", (16, 2): frame["x"].mean(), (16, 3): frame["y"].mean()}
    table = read(tmp_path, write({(0, 0): "Sales"} | cells_of(frame, top=2) | means))
    assert_same_table(table, frame)
    assert "(sheet row 17) was left out" in warned(table)


@every_format
def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path, write):
    cells = {(i, j): cell for (i, j), cell in CELLS.items() if j != 1 or i in (0, 1, 5, 9)}
    table = read(tmp_path, write(cells, [(top, top + 3, 1, 1) for top in (1, 5, 9)]))
    assert_same_table(table, SHOPS)
    assert "'region', 9 cells took the value of a merged cell" in said(table)


@every_format
def test_merged_titles_names_and_footnotes_are_what_they_show(tmp_path, write):
    cells = {place: cell for place, cell in cells_of(SHOPS, top=3).items() if place > (3, 1)}
    cells |= {(0, 0): "Sales", (2, 0): "shop", (2, 1): "region", (2, 2): "Measures"}
    cells[16, 0] = "Source: our own survey"
    merges = [(0, 1, 0, 3), (2, 3, 0, 0), (2, 3, 1, 1), (2, 2, 2, 3), (16, 17, 0, 3)]
    assert_same_table(read(tmp_path, write(cells, merges)), SHOPS)


def test_a_header_that_is_merged_as_a_whole_is_no_observation(tmp_path):
    cells = {(0 if i == 1 else i, j): cell for (i, j), cell in cells_of(SHOPS, top=1).items()}
    assert_same_table(read(tmp_path, xlsx(cells, [(0, 1, j, j) for j in range(4)])), SHOPS)


@pytest.mark.parametrize("write", [xlsx, xlsb, ods])
@pytest.mark.parametrize(
    ("place", "address"), [((1_048_575, 94), "CQ1048576"), ((1_048_575, 16_383), "XFD1048576")]
)
def test_a_cell_far_from_the_table_is_refused_with_its_address(tmp_path, write, place, address):
    with pytest.raises(hr.InputError, match=f"as far as {address}. Delete"):
        read(tmp_path, write(CELLS | {place: "note"}))


def test_a_far_cell_is_found_when_the_sheet_misstates_its_extent(tmp_path):
    content = edited(xlsx(CELLS | {(900_000, 700): 1}), rb'ref="A1:\w+"', b'ref="A1"')
    with pytest.raises(hr.InputError, match="ZY900001"):
        read(tmp_path, content)


def test_a_far_cell_with_only_a_style_does_no_harm(tmp_path):
    content = xlsx(CELLS | {(1_048_575, 16_383): 123456})
    assert_same_table(read(tmp_path, edited(content, rb"><v>123456</v></c>", b"/>")), SHOPS)


@every_format
def test_a_note_that_is_not_so_far_is_passed_over(tmp_path, write):
    assert_same_table(read(tmp_path, write(CELLS | {(3_000, 200): "note"})), SHOPS)


FORMULAS = {(row, 3): f"=C{row + 1}*2" for row in range(1, 13)}


@pytest.mark.parametrize("stored", [b"<v></v>", b"<v/>", b"", b"<v>0</v>"])
def test_formulas_without_values_stop_only_a_model_that_uses_them(tmp_path, stored):
    table = read(tmp_path, edited(xlsx(CELLS | FORMULAS), rb"<v></v>|<v ?/>", stored))
    assert hr.ols("x ~ region", table).nobs == 12
    with pytest.raises(hr.InputError, match="no stored values, in 12 cells from D2 on"):
        hr.ols("y ~ x", table)


def test_a_few_formulas_without_values_are_missing_with_a_warning(tmp_path):
    table = read(tmp_path, xlsx(CELLS | {(4, 3): "=C5*2"}))
    assert hr.ols("y ~ x", table).nobs == 11
    assert "no stored values, in 1 cell from D5 on" in warned(table)


def test_formulas_with_values_give_them(tmp_path):
    content = edited(xlsx(CELLS | FORMULAS), rb"C(\d+)\*2</f>(<v></v>|<v ?/>)", rb"A1</f><v>\1</v>")
    assert read(tmp_path, content).frame["y"].tolist() == list(range(2, 14))


def test_a_sheet_of_nothing_but_formulas_without_values_says_so(tmp_path):
    cells = {(i, j): "=1+1" if i else "xy"[j] for i in range(5) for j in range(2)}
    with pytest.raises(hr.InputError, match="have no stored values"):
        read(tmp_path, xlsx(cells))


@pytest.mark.parametrize("part", ["_rels/.rels", SHEET])
def test_an_archive_whose_headers_disagree_on_a_time_is_read(tmp_path, part):
    content = bytearray(zipped(parts_of(xlsx(CELLS))))
    content[content.index(part.encode()) - 20] ^= 1  # the time in the part's own header
    assert_same_table(read(tmp_path, bytes(content)), SHOPS)


def test_a_panic_of_the_library_is_blamed_on_the_file(tmp_path, monkeypatch):
    class Panicking:
        def from_filelike(self):
            raise BaseException("index out of bounds")

    monkeypatch.setattr(python_calamine, "CalamineWorkbook", Panicking)
    with pytest.raises(hr.InputError, match=r"as a workbook \(index out of bounds\)"):
        read(tmp_path, xlsx(CELLS))
