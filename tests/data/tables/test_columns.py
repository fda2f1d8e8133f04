import numpy as np
import pytest

import hetreport as hr
from hetreport.data.tables.columns import resolve_column
from tests.data.helpers import FORMULA, assert_same_fit, csv, houses, read, said

SHOUTED = {"price": "PRICE ", "size": "Si ze", "change": "Change", "region": "Re\u0301gion"}


@pytest.mark.parametrize(
    ("name", "header"),
    [("unit_price", " Unit Price"), ("annee", "Année"), ("größe", "GRÖSSE"), ("x1", "ｘ1\u200b")],
)
def test_a_name_finds_a_header_that_is_spelt_much_the_same(name, header):
    assert resolve_column(name, ["other", header]) == header


def test_the_exact_header_wins_and_two_near_ones_are_refused():
    assert resolve_column("x", ["X", "x"]) == "x"
    with pytest.raises(hr.InputError, match="More than one column is called 'ab'"):
        resolve_column("ab", ["AB", "a_b"])
    with pytest.raises(hr.InputError, match="Did you mean 'price'"):
        resolve_column("prize", ["price"])


@pytest.mark.parametrize(
    "formula",
    [FORMULA, "log(price) ~ size + I(size**2) + change:region", "price ~ . - change - sold"],
)
def test_other_headers_give_the_same_estimates_with_a_note(formula):
    ours, clean = hr.ols(formula, houses().rename(columns=SHOUTED)), hr.ols(formula, houses())
    np.testing.assert_array_equal(ours.estimates, clean.estimates)
    assert "'price' was taken to mean the column 'PRICE '" in said(ours.design)
    if "." not in formula:
        assert ours.columns == clean.columns
        assert [(c.name, c.label) for c in ours.covariates()] == [
            (c.name, c.label) for c in clean.covariates()
        ]


def test_weights_by_and_on_find_their_columns_in_the_same_way():
    model = hr.ols("price ~ region", houses().rename(columns=SHOUTED), weights="1 / size")
    np.testing.assert_array_equal(model.design.weights, 1 / houses()["size"])
    np.testing.assert_array_equal(model.covariate("si ZE").values, houses()["size"])
    covariates = model.covariates(["change", "log(size)"])
    assert covariates.names == ["change", "log(size)"]
    assert [note.column for note in covariates.notes] == ["Change", "Si ze"]


def test_the_response_is_known_under_another_spelling():
    with pytest.raises(hr.InputError, match="also among the covariates"):
        hr.ols("price ~ size + PRICE", houses())
    with pytest.raises(hr.InputError, match="uses the response"):
        hr.ols(FORMULA, houses()).covariates("Price")


def test_duplicate_headers_stop_only_a_model_that_uses_them(tmp_path):
    frame = houses().assign(again=np.arange(24) % 5).rename(columns={"again": "size"})
    for data in (read(tmp_path, csv(frame)), frame):
        for formula in (FORMULA, "price ~ . - sold"):
            with pytest.raises(hr.InputError, match=r"'size \(column 2\)', 'size \(column 6\)'"):
                hr.ols(formula, data)
        assert_same_fit(data, formula="price ~ change")
        assert hr.ols("price ~ `size (column 6)`", data).nobs == 24


def test_a_frame_keeps_levels_that_look_alike_with_a_warning():
    model = hr.ols("price ~ gene", houses().assign(gene=["AA", "Aa", "b"] * 8))
    assert len(model.columns) == 3
    assert "'AA' and 'Aa', which count as different" in said(model.design)
