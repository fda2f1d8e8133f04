import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from tests.data.helpers import FORMULA, assert_same_fit, csv, houses, read, said, warned, with_cell

DAYS = (houses()["sold"] - pd.Timestamp("2024-01-02")).dt.days.to_numpy()


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%m-%Y",
        "%d %b %Y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p",
    ],
)  # fmt: skip
def test_dates_in_the_usual_forms_order_the_rows(tmp_path, form):
    model = hr.ols(FORMULA, read(tmp_path, csv(date_format=form)))
    np.testing.assert_array_equal(model.covariate("sold").values, DAYS)


@pytest.mark.parametrize(
    "convert",
    [
        lambda sold: sold,
        lambda sold: sold.dt.date,
        lambda sold: sold.dt.strftime("%d/%m/%Y"),
        lambda sold: sold.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        lambda sold: sold.dt.to_period("D"),
        lambda sold: sold - pd.Timestamp("2024-01-02"),
    ],
    ids=["datetime", "date", "text", "zone", "period", "duration"],
)
def test_dates_in_a_frame_are_day_numbers_for_by_and_on(convert):
    model = hr.ols(FORMULA, houses().assign(sold=convert(houses()["sold"])))
    np.testing.assert_array_equal(model.covariate("sold").values, DAYS)
    np.testing.assert_array_equal(model.covariates(["sold"]).matrix[:, 0], DAYS)


def test_new_rows_count_days_from_the_fitted_start():
    model = hr.ols(FORMULA, houses())
    later = model.covariates_at(model.covariates("sold"), {"sold": ["2024-01-13"]})
    assert later.matrix.tolist() == [[11]]


@pytest.mark.parametrize(
    "cells", [["2023-11", "2024-02"], ["Nov 2023", "Feb 2024"], ["2023Q4", "2024Q1"]]
)
def test_months_and_quarters_are_their_first_days(tmp_path, cells):
    table = read(tmp_path, csv(houses().assign(sold=cells * 12)))
    assert (table.frame["sold"][1] - table.frame["sold"][0]).days == 92


def test_dates_that_fit_both_orders_need_the_option_only_when_used(tmp_path):
    content = csv(houses().assign(sold=[f"0{1 + i % 9}/03/2024" for i in range(24)]))
    model = hr.ols(FORMULA, read(tmp_path, content))
    with pytest.raises(hr.InputError, match=r"row 0 \(line 2\) has '01/03/2024'.*--day-first"):
        model.covariate("sold")
    assert "'01/03/2024' is 2024-03-01" in said(read(tmp_path, content, day_first=True))
    assert "'01/03/2024' is 2024-01-03" in said(read(tmp_path, content, day_first=False))


@pytest.mark.parametrize("cell", ["2024-02-30", "soon"])
def test_a_cell_that_is_no_date_is_located(tmp_path, cell):
    table = read(tmp_path, csv(with_cell("sold", 6, cell, houses().astype({"sold": str}))))
    with pytest.raises(hr.InputError, match=rf"row 6 \(line 8\) has '{cell}'"):
        hr.ols(FORMULA, table).covariate("sold")


def test_a_bare_date_in_the_formula_is_a_factor_from_a_file_as_from_a_frame(tmp_path):
    frame = houses().assign(sold=["2024-01-31", "2023-12-31"] * 12)
    table = read(tmp_path, csv(frame))
    assert_same_fit(table, frame, "price ~ sold")
    model = hr.ols("price ~ sold", table)
    assert model.columns == ["Intercept", "sold[T.2024-01-31]"]
    assert "For a trend" in said(model.design)


def test_a_trend_in_time_is_written_with_i():
    with pytest.raises(hr.InputError, match=r"For a trend in time, put the column inside I\(\)"):
        hr.ols("price ~ sold", houses())
    model = hr.ols("price ~ I(sold)", houses())
    np.testing.assert_allclose(model.estimates[::-1], np.polyfit(DAYS, houses()["price"], 1))
    assert "count as days" in said(model.design)


def test_a_date_can_be_compared_with_text():
    model = hr.ols("price ~ I(sold >= '2024-03-01')", houses())
    np.testing.assert_array_equal(model.design.encoded.matrix[:, 1], DAYS >= 59)


def test_a_date_is_no_response():
    with pytest.raises(hr.InputError, match="holds dates"):
        hr.ols("sold ~ size", houses())


@pytest.mark.parametrize(
    ("first", "last", "doubt"),
    [(1960, 1975, True), (1947, 2023, True), (1970, 2023, False), (2024, 2070, True)],
)
def test_years_of_two_digits_do_not_split_a_series(tmp_path, first, last, doubt):
    dates = pd.date_range(f"{first}-01-31", f"{last}-12-31", freq="QE")
    frame = pd.DataFrame({"date": dates.strftime("%m/%d/%y"), "y": np.sin(dates.year)})
    table = read(tmp_path, csv(frame))
    assert table.frame["date"].tolist() == dates.tolist()
    assert (f"read as {first} to {last}" in warned(table)) == doubt
    days = hr.ols("y ~ 1", frame).covariate("date").values
    np.testing.assert_array_equal(days, (dates - dates[0]).days + 1)


@pytest.mark.parametrize("years", [range(1900, 2020), [1930, 1970]])
def test_years_of_two_digits_that_show_no_beginning_are_refused(tmp_path, years):
    frame = pd.DataFrame({"date": [f"12/31/{year % 100:02}" for year in years] * 3}).assign(y=1.5)
    with pytest.raises(hr.InputError, match="Write the years in full"):
        hr.ols("y ~ I(date)", read(tmp_path, csv(frame)))


def test_only_dates_are_said_to_be_dates():
    assert "dates" not in said(hr.ols("price ~ size | region", houses()).design)
