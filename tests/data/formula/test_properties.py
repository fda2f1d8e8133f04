"""Seeded property tests: hypothesis draws the same examples in every run."""

import csv as csv_module
import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hetreport as hr
from hetreport.data.formula.automatic import formula_for
from hetreport.data.tables.files.numbers import parse_number
from hetreport.data.tables.quoting import quote
from hetreport.data.tables.table import load
from tests.data.helpers import csv, read
from tests.samples import simulated

FRAME = simulated(30)


def examples(count):
    return settings(max_examples=count, derandomize=True, database=None, deadline=None)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@examples(100)
@given(
    rows=st.lists(
        st.tuples(
            st.floats(-1e12, 1e12),
            st.none() | st.integers(-(10**9), 10**9),
            st.sampled_from(["a b", "é", 'say "x"', "p,q", "r;s", "t\tu", "v\nw"]),
        ),
        min_size=2,
        max_size=12,
    ),
    order=st.permutations([0, 1, 2]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv_module.QUOTE_MINIMAL, csv_module.QUOTE_ALL]),
    title=st.sampled_from(["", "Results\n", "Results of 2024\n\n"]),
)
def test_a_table_survives_any_dialect(
    folder, rows, order, marks, encoding, line_end, quoting, title
):
    rows = [(0.25, 7, "first"), *rows]  # 0.25 settles the decimal mark
    writer = csv_module.writer(
        text := io.StringIO(), delimiter=marks[0], lineterminator="\n", quoting=quoting
    )
    for row in [("y", "n", "g"), *((repr(y).replace(".", marks[1]), n, g) for y, n, g in rows)]:
        writer.writerow([row[index] for index in order])
    content = (title + text.getvalue()).replace("\n", line_end).encode(encoding)
    frame, expected = read(folder, content).frame, pd.DataFrame(rows, columns=["y", "n", "g"])
    np.testing.assert_array_equal(frame[["y", "n"]], expected[["y", "n"]].astype(float))
    assert frame["g"].tolist() == expected["g"].tolist()


PIECES = [*(bytes([byte]) for byte in b',;\t\n\r" \0\xff\xc31.-x%'), b"NA", b"1/2/2024", b"Total"]


@examples(200)
@given(
    start=st.sampled_from(
        [b"", csv(FRAME.round(2)[:8]).encode(), csv(FRAME.round(2)[:8], sep=";").encode()]
    ),
    edits=st.lists(
        st.tuples(st.integers(0, 200), st.integers(0, 30), st.sampled_from(PIECES)), max_size=12
    ),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(folder, start, edits):
    for position, cut, piece in edits:
        start = start[:position] + piece + start[position + cut // 10 :]
    with suppress(hr.InputError):
        table = read(folder, start)
        assert table.frame.columns.is_unique
        assert table.frame.index.tolist() == list(range(len(table.frame)))
        model = hr.ols(formula_for(table, table.frame.columns[-1], None)[0], table)
        assert np.isfinite(model.estimates).all()


@examples(100)
@given(
    cents=st.integers(-(10**12), 10**12),
    marks=st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ","), ("", ".")]),
    form=st.sampled_from(["{}", "${}", "{} €", "{}%", "CHF {}"]),
)
def test_a_written_amount_has_its_value(cents, marks, form):
    digits = f"{cents / 100:,.2f}".translate(dict(zip(map(ord, ",."), marks, strict=True)))
    number = parse_number(form.format(digits))
    assert (number.mark, number.value(marks[1])) == (marks[1], cents / 100)


TOKENS = (
    "x1 x2 group y nothing 0 1 2 2.5 'a' + - * / : ** ^ ~ | . , ( ) ( ) [ ] { } ` = == < %in% "
    "I( C( log( poly( bs( center( Q( np. Treatment( df="
)


@examples(300)
@given(st.lists(st.sampled_from(TOKENS.split()), min_size=1, max_size=8).map(" ".join))
def test_any_text_gives_a_finite_model_or_an_input_error(text):
    with suppress(hr.InputError):
        assert np.isfinite(hr.ols(f"y ~ {text}", FRAME).estimates).all()


def _combined(parts):
    """Pairs of an expression's text and its value by NumPy."""
    operators = {"+": np.add, "-": np.subtract, "*": np.multiply}
    return st.builds(
        lambda a, sign, b: (f"({a[0]} {sign} {b[0]})", operators[sign](a[1], b[1])),
        parts,
        st.sampled_from(list(operators)),
        parts,
    ) | parts.map(lambda a: (f"sqrt(abs({a[0]}))", np.sqrt(np.abs(a[1]))))


LEAVES = [("x1", FRAME["x1"]), ("`x2`", FRAME["x2"]), ("x2^2", FRAME["x2"] ** 2), ("3", 3.0)]


@examples(40)
@given(st.recursive(st.sampled_from(LEAVES), _combined, max_leaves=6))
def test_arithmetic_means_what_it_does_in_numpy(expression):
    text, value = expression
    model = hr.ols(f"y ~ I(x1 + {text})", FRAME)
    np.testing.assert_allclose(model.design.encoded.matrix[:, 1], FRAME["x1"] + value)


@examples(100)
@given(
    st.text("ab1 _.`\\'\"~+-:^(){}[]%#$<é²µ\n", min_size=1, max_size=6)
    | st.sampled_from(["class", "None", "I", "."])
)
def test_any_header_can_be_quoted(name):
    table = load(FRAME.rename(columns={"x1": name}))
    for term in (quote(name), f"abs({quote(name)})"):
        model = hr.ols(f"y ~ {term} + x2", table)
        np.testing.assert_array_equal(model.design.encoded.matrix[:, 1], FRAME["x1"])
