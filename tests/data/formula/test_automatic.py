import numpy as np
import pytest

import hetreport as hr
from hetreport.data.formula.automatic import formula_for
from hetreport.data.tables.table import load
from tests.data.helpers import FORMULA, csv, houses, read, with_cell


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("owner", [f"person {i}" for i in range(24)], "identifier"),
        ("n", np.arange(1, 25), "identifier"),
        ("CustomerID", np.arange(24) ** 2 + 100, "identifier"),
        ("country", "France", "constant"),
        ("comment", np.nan, "empty"),
        ("repairs", [1.5, 2.5] + [np.nan] * 22, "only 2 of 24 rows"),
    ],
)
def test_columns_that_make_no_covariate_are_left_out_with_a_note(name, values, reason):
    formula, notes = formula_for(load(houses().assign(**{name: values})), "price", None)
    assert formula == FORMULA
    assert "'sold' is left out of the model: it holds dates" in notes[0].text
    assert name in notes[1].text
    assert reason in notes[1].text


def test_years_and_distinct_measurements_are_covariates():
    frame = houses().assign(year=np.arange(2000, 2024), paid=np.arange(24) ** 2)
    assert formula_for(load(frame), "price", None)[0] == f"{FORMULA} + year + paid"


def test_named_covariates_are_quoted_and_excluded_ones_left_out():
    table = load(houses().rename(columns={"size": "size (m²)"}))
    assert formula_for(table, "Price", ["size (m²)"]) == ("Price ~ `size (m²)`", ())
    assert formula_for(table, "price", None, ["SIZE (m²)"])[0] == "price ~ change + region"


def test_a_mistyped_column_is_refused_rather_than_left_out(tmp_path):
    table = read(tmp_path, csv(with_cell("size", 3, "l200")))
    with pytest.raises(hr.InputError, match="has 'l200'"):
        hr.ols(formula_for(table, "price", None)[0], table)


def test_unknown_names_and_an_empty_model_are_refused():
    with pytest.raises(hr.InputError, match="no column 'rooms'"):
        formula_for(load(houses()), "price", ["rooms"])
    with pytest.raises(hr.InputError, match="No column is left"):
        formula_for(load(houses()[["price", "sold"]]), "price", None)
