import numpy as np
import pandas as pd
import pytest

from hetreport.data.tables.table import load
from tests.data.helpers import (
    assert_same_fit,
    assert_same_table,
    csv,
    houses,
    read,
    said,
    shops,
    warned,
)


def with_totals(**labels):
    totals = houses()[["price", "size", "change"]].sum().round(2).to_dict()
    return pd.concat([houses().astype({"sold": str}), pd.DataFrame([totals | labels])])


def test_a_row_that_is_called_a_total_and_adds_up_is_left_out_with_a_warning(tmp_path):
    table = read(tmp_path, csv(with_totals(sold="Total")))
    assert_same_fit(table)
    assert table.frame["sold"].dtype.kind == "M"
    assert any(note.warning and "(line 26) was left out" in note.text for note in table.notes)
    assert len(read(tmp_path, csv(with_totals(sold="Total")), skip_footer=0).frame) == 25


def test_a_row_that_only_adds_up_is_kept_and_pointed_out(tmp_path):
    table = read(tmp_path, csv(with_totals()))
    assert len(table.frame) == 25
    assert any(
        note.warning and "(line 26) looks like a totals" in note.text for note in table.notes
    )
    assert_same_fit(read(tmp_path, csv(with_totals()), skip_footer=1))


def test_a_row_of_averages_is_pointed_out(tmp_path):
    assert "is called 'Average'" in said(read(tmp_path, csv() + "1,2,3,Average,\n"))


def test_a_frame_keeps_its_totals_row_and_gets_the_warning():
    table = load(with_totals(region="Total"))
    assert len(table.frame) == 25
    assert "looks like a totals row" in said(table)


def test_total_as_an_ordinary_level_is_no_totals_row(tmp_path):
    assert "totals" not in said(read(tmp_path, csv(houses().assign(region=["part", "total"] * 12))))


def test_contrast_codes_that_happen_to_add_up_are_no_totals():
    assert not load({"y": [0.3, 0.1, 0.9, 0.4, 0.7, 0.2], "x": [1, -1, 1, -1, 1, 1]}).notes


def test_a_last_row_with_only_its_name_is_data(tmp_path):
    assert len(read(tmp_path, "state,y,x\nA,1,2\nB,2,5\nC,4,4\nWyoming,,\n").frame) == 4


SHOPS = shops()


def summary(label, statistic="sum", of=SHOPS, column="shop", digits=2, **cells):
    numbers = of[["x", "y"]].agg(statistic).round(digits).to_dict()
    return pd.DataFrame([numbers | {column: label} | cells], columns=SHOPS.columns)


def by_region(make, above=False):
    blocks = [[block, *make(name, block)] for name, block in SHOPS.groupby("region", sort=False)]
    return [part for block in blocks for part in (block[::-1] if above else block)]


def statistics(of=SHOPS, **names):
    return [summary(label, statistic, of) for label, statistic in names.items()]


LAYOUTS = {
    "total on top": [summary("Total"), SHOPS],
    "total in the middle": [SHOPS[:5], summary("TOTAL:"), SHOPS[5:]],
    "total at both ends": [summary("Total"), SHOPS, summary("Total")],
    "rounded total": [SHOPS, summary("Grand Total", digits=0)],
    "total with a remark": [SHOPS, summary("Total (12 shops)")],
    "total with a mean": [SHOPS, summary("Total", x=SHOPS["x"].mean().round(1))],
    "total in Chinese": [summary("合计"), SHOPS],
    "all": [summary("All shops"), SHOPS],
    "overall mean": [SHOPS, summary("Overall", "mean")],
    "average on top": [summary("Average", "mean"), SHOPS],
    "statistics": [SHOPS, *statistics(Mean="mean", SD="std", Min="min", Max="max")],
    "statistics on top": [*statistics(N="count", M="mean", SD="std"), SHOPS],
    "extremes": [SHOPS, *statistics(Min="min", Max="max")],
    "German": [SHOPS, *statistics(Summe="sum", Mittelwert="mean", Standardabweichung="std")],
    "described": [SHOPS, SHOPS.describe().rename_axis("shop").reset_index()],
    "unknown names": [SHOPS, *statistics(Average="mean", Hajonta="std", Suurin="max")],
    "skewness": [SHOPS, *statistics(Median="median", Variance="var", Skewness="skew")],
    "subtotals": by_region(lambda _, rows: [summary("Subtotal", of=rows)]),
    "subtotals above": by_region(lambda _, rows: [summary("Total", of=rows)], above=True),
    "subtotals and total": [
        *by_region(lambda _, rows: [summary("Total", of=rows)]),
        summary("Total"),
    ],
    "subtotals of Excel": [
        *by_region(lambda name, rows: [summary(f"{name} Total", of=rows, column="region")]),
        summary("Grand Total", column="region"),
    ],
    "subtotals at the end": [
        SHOPS,
        *(summary("Total", of=rows, region=name) for name, rows in SHOPS.groupby("region")),
    ],
    "named subtotals at the end": [
        SHOPS,
        *(summary(f"Total {name}", of=rows) for name, rows in SHOPS.groupby("region")),
    ],
    "statistics of groups": by_region(lambda _, rows: statistics(rows, Mean="mean", SD="std")),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_summaries_are_left_out_wherever_they_stand(tmp_path, layout):
    content = pd.concat(LAYOUTS[layout])[SHOPS.columns]
    table = read(tmp_path, csv(content))
    assert_same_table(table, SHOPS)
    assert "left out" in warned(table)
    assert "looks like" not in warned(table)
    assert len(read(tmp_path, csv(content), skip_footer=0).frame) == len(content)


def test_labels_of_statistics_may_stand_in_a_column_of_numbers(tmp_path):
    rows = "".join(f"{name},{SHOPS['y'].agg(name):.3f}\n" for name in ("mean", "std", "min", "max"))
    assert_same_table(read(tmp_path, csv(SHOPS[["x", "y"]]) + "\n" + rows), SHOPS[["x", "y"]])


@pytest.mark.parametrize("name", ["Max", "SD", "N", "All", "Total Recall", "Total", "Average"])
def test_an_observation_that_is_called_like_a_summary_stays(tmp_path, name):
    frame = SHOPS.assign(shop=SHOPS["shop"].replace("Shop 5", name))
    table = read(tmp_path, csv(frame))
    assert not warned(table)
    assert_same_table(table, frame)
    assert_same_table(read(tmp_path, csv(pd.concat([frame, summary("Sum")]))), frame)


@pytest.mark.parametrize("levels", [["poor", "average", "good"], ["Y", "N", "N"], ["M", "F", "M"]])
def test_levels_that_are_called_like_summaries_stay_and_hide_none(tmp_path, levels):
    frame = SHOPS.assign(region=levels * 4)
    table = read(tmp_path, csv(pd.concat([frame, *statistics(Mean="mean", SD="std")])))
    assert_same_table(table, frame)


@pytest.mark.parametrize(
    ("parts", "line"),
    [
        ([summary("World"), SHOPS], 2),
        ([summary("Nation", "mean"), SHOPS], 2),
        ([SHOPS[:4], summary("EU27"), SHOPS[4:]], 6),
        ([SHOPS, summary(None, "mean"), summary(None, "std")], 14),
        (by_region(lambda _, rows: [summary(None, of=rows)]), 6),
        ([summary("Total", x=400, y=900), SHOPS], 2),
        ([SHOPS[:4], summary("Subtotal", x=9, y=9), SHOPS[4:]], 6),
    ],
)
def test_a_label_alone_or_numbers_alone_give_a_warning_and_lose_no_row(tmp_path, parts, line):
    table = read(tmp_path, csv(pd.concat(parts)))
    assert len(table.frame) == sum(map(len, parts))
    assert f"(line {line}) looks like a totals row" in warned(table)


def test_small_tables_of_ordinary_rows_get_no_warning():
    rng = np.random.default_rng(0)
    for _ in range(200):
        counts = rng.poisson(rng.choice([1, 5, 50]), (rng.integers(5, 15), rng.integers(2, 5)))
        assert not load(pd.DataFrame(counts / rng.choice([1, 10]))).notes


def counts_beside(labels, rng, rows, columns):
    frame = pd.DataFrame(rng.poisson(rng.choice([0.5, 2, 6]), (rows, columns))).add_prefix("x")
    frame.insert(0, "kind", rng.choice(labels, rows))
    return frame


@pytest.mark.parametrize(
    "labels",
    [
        ["Poor", "Below average", "Average", "Good"],
        ["All Wheel Drive", "Front Wheel Drive", "Four Wheel Drive"],
        ["Total knee", "Partial knee", "Hip"],
        ["Minimum", "Medium", "Maximum"],
        [f"{brand} {number}" for brand in ("Total", "Jet", "BP", "Aral") for number in range(99)],
    ],
    ids=lambda labels: labels[0],
)
def test_small_counts_beside_levels_that_are_called_like_summaries_all_stay(tmp_path, labels):
    rng = np.random.default_rng(3)
    for rows in (8, 20, 40, 200):
        for columns in (1, 2, 3):
            frame = counts_beside(labels, rng, rows, columns)
            assert_same_table(read(tmp_path, csv(frame)), frame)


def test_a_level_that_is_the_mean_of_its_scale_by_design_stays(tmp_path):
    levels = ["Bad", "Poor", "Fair", "Good", "Average"]
    frame = pd.DataFrame({"rating": levels * 30, "score": [1, 2, 4, 5, 3] * 30})
    assert_same_table(read(tmp_path, csv(frame)), frame)


def test_one_accident_in_two_units_counts_once(tmp_path):
    inches = np.array([60.2, 71.4, 65.5, 68.3, 62.1, 74.9, 66.0, 69.6, 66.8, 67.2])
    frame = pd.DataFrame(
        {"name": [*"abcdefghi", "Mean"], "a": inches, "b": (inches * 2.54).round(2)}
    )
    table = read(tmp_path, csv(frame))
    assert len(table.frame) == 10
    assert "is called 'Mean'. It was kept" in warned(table)


def test_a_total_that_may_be_chance_stays_with_a_warning_and_a_clear_one_goes(tmp_path):
    table = read(tmp_path, "name,x\na,1\nb,0\nc,2\nd,1\nTotal,4\n")
    assert len(table.frame) == 5
    assert "follow" not in warned(table)
    assert "--skip-footer 1" in warned(table)
    counts = counts_beside(["a", "b"], np.random.default_rng(0), 20, 2)
    total = f"Total,{counts.x0.sum()},{counts.x1.sum()}\n"
    assert_same_table(read(tmp_path, csv(counts) + total), counts)


def test_a_total_is_found_below_observations_that_are_called_like_it(tmp_path):
    frame = SHOPS.assign(shop=["Total knee", "Hip", "Total hip"] * 4)
    assert_same_table(read(tmp_path, csv(pd.concat([frame, summary("Total (all)")]))), frame)


def test_a_table_in_which_every_row_is_called_like_a_summary_stays(tmp_path):
    frame = SHOPS[["region", "x"]].assign(region=["Total knee", "Total hip"] * 6)
    assert_same_table(read(tmp_path, csv(frame)), frame)
