"""The types, labels and encodings of Stata, SPSS and SAS."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import hetreport as hr
from hetreport.data.tables import snapshot
from hetreport.data.tables.table import load
from tests.data.helpers import read, said, shops, warned

SHOPS = shops()[["x", "y"]]
WRITERS = {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav, "xpt": pyreadstat.write_xport}


def written(folder, kind, values, form=None, labels=None, name="k", **options):
    frame = SHOPS.assign(**{name: np.resize(values, len(SHOPS))})
    options |= {"variable_format": {name: form}} if form else {}
    options |= {"variable_value_labels": {name: labels}} if labels else {}
    WRITERS[kind](frame, str(path := folder / f"data.{kind}"), **options)
    return path


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_codes_that_share_a_label_or_have_an_empty_one_stay_apart(tmp_path, kind):
    labels = {1: "low", 2: "-", 3: "-", 4: " ", 5: "high"}
    column = load(written(tmp_path, kind, list(labels), labels=labels)).frame["k"]
    assert column[:5].tolist() == ["low", "- (code 2)", "- (code 3)", "(code 4)", "high"]


@pytest.mark.parametrize("kind", ["dta", "sav"])
@pytest.mark.parametrize("formula", ["k ~ x", "y ~ I(k)", "y ~ log(k)", "y ~ as.numeric(k)"])
def test_labelled_codes_serve_as_numbers(tmp_path, kind, formula):
    labels = {1: "low", 2: "mid", 7: "high"}
    table = load(written(tmp_path, kind, list(labels), labels=labels))
    expected = hr.ols(formula, SHOPS.assign(k=[1, 2, 7] * 4)).estimates
    stored = snapshot.dumps(snapshot.reduced(table.frame, ["x", "y", "k"], {}))
    for data in (table, snapshot.loads(stored)):
        np.testing.assert_array_equal(hr.ols(formula, data).estimates, expected)
    assert "counts by its codes: '1 = low'" in said(table)
    assert hr.ols("y ~ k", table).columns[-1] == "k[T.high]"


def test_labelled_waves_are_ordered_by_their_codes(tmp_path):
    labels = {1: "start", 2: "middle", 3: "end"}
    path = written(tmp_path, "sav", list(labels), labels=labels)
    time = hr.ols("y ~ x", path, time="k").design.dependence.time
    assert time.codes[:3].tolist() == [0, 1, 2]


def test_a_blank_string_is_missing_and_needs_no_label(tmp_path):
    path = written(tmp_path, "sav", ["m", "f", " "], labels={"m": "male", "f": "female"})
    model = hr.ols("y ~ k", path)
    assert (model.nobs, model.columns[-1]) == (8, "k[T.male]")


SPSS_2020 = (np.datetime64("2020-03-01") - np.datetime64("1582-10-14")).astype(int) * 86_400


@pytest.mark.parametrize(
    ("kind", "form", "stored", "meant"),
    [
        ("dta", "%ty", 2020, 2020),
        ("dta", "%td", 21_975, pd.Timestamp("2020-03-01")),
        ("dta", "%tdDD/NN/CCYY", -1, pd.Timestamp("1959-12-31")),
        ("dta", "%tc", 21_975 * 864e5 + 1_500, pd.Timestamp("2020-03-01 00:00:01.5")),
        ("dta", "%tw", 60 * 52 + 2, pd.Timestamp("2020-01-15")),
        ("dta", "%tm", 60 * 12 + 2, pd.Timestamp("2020-03-01")),
        ("dta", "%tq", -1, pd.Timestamp("1959-10-01")),
        ("dta", "%th", 121, pd.Timestamp("2020-07-01")),
        ("sav", "TIME8", 90_000, pd.Timedelta(hours=25)),
        ("sav", "DTIME11", -1.5, pd.Timedelta(seconds=-1.5)),
        ("sav", "EDATE10", SPSS_2020, pd.Timestamp("2020-03-01")),
        ("sav", "MOYR8", SPSS_2020, pd.Timestamp("2020-03-01")),
        ("sav", "DOLLAR8.2", 12.5, 12.5),
        ("xpt", "TIME8.", 90_000, pd.Timedelta(hours=25)),
        ("xpt", "DDMMYYP10.", 21_975, pd.Timestamp("2020-03-01")),
        ("xpt", "E8601DT19.", 21_975 * 86_400 + 60, pd.Timestamp("2020-03-01 00:01")),
    ],
)
def test_a_format_says_what_a_number_means(tmp_path, kind, form, stored, meant):
    column = load(written(tmp_path, kind, [float(stored), np.nan], form)).frame["k"]
    assert column[0] == meant
    assert pd.isna(column[1])


@pytest.mark.parametrize(
    ("kind", "form"), [("dta", "%td"), ("dta", "%tm"), ("sav", "DATETIME20"), ("xpt", "DATE9.")]
)
def test_an_impossible_date_stops_only_a_model_that_uses_it(tmp_path, kind, form):
    table = load(written(tmp_path, kind, [1e3, 2e3, 6e15], form))
    assert hr.ols("y ~ x", table).nobs == 12
    for formula in ("y ~ k", "y ~ I(k)"):
        with pytest.raises(hr.InputError, match=r"row 2 has .* no possible date"):
            hr.ols(formula, table)


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize(("word", "encoding"), [("Zürich", "cp1252"), ("Москва", "cp1251")])
def test_text_in_a_code_page_is_guessed_or_named(tmp_path, kind, word, encoding):
    stand_in, options = "Q" * len(word), {"version": 12} if kind == "dta" else {}
    path = written(tmp_path, kind, [stand_in, "b"], name=stand_in, **options)
    content = path.read_bytes().replace(stand_in.encode(), word.encode(encoding))
    guessed, named = read(tmp_path, content), read(tmp_path, content, encoding=encoding)
    assert guessed.frame[word][0] == named.frame[word][0] == word
    assert f"{encoding} is a guess" in warned(guessed)
    assert not warned(named)
    with pytest.raises(hr.InputError, match="is not utf-8 text"):
        read(tmp_path, content, encoding="utf-8")
