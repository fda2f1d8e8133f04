"""A table for each rule of the search, on which the search goes wrong without that rule."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import hetreport as hr
from hetreport.diagnostics.dependence.search import DependenceSearch, counted_slopes
from hetreport.diagnostics.dependence.sorting import Sorting, is_cross_table

LAYOUTS = []


def proposes(expected, formula="y ~ x", *, seed=0, **declared):
    """Registers a table, and the `advice` that it must get."""

    def register(draw):
        LAYOUTS.append(pytest.param(draw, seed, formula, declared, expected, id=draw.__name__))
        return draw

    return register


def advice(frame, formula="y ~ x", **declared):
    """The first proposal: its clusters, or "series" and its column, or nothing."""
    proposals = searched(frame, formula, **declared).proposals
    if not proposals:
        return ""
    first = proposals[0]
    if first.clusters:
        return " ".join(sorted(item.name for item in first.clusters))
    return " ".join(["series", *(item.name for item in first.columns)])


def searched(frame, formula="y ~ x", **declared):
    model = hr.ols(formula, frame, **declared)
    return DependenceSearch(model, (), counted_slopes(model))


def noise(rng, rows, **columns):
    return pd.DataFrame({"x": rng.normal(size=rows), "y": rng.normal(size=rows), **columns})


def shocked(rng, frame, groups, size=1.0, on="xy"):
    """The columns `on` get a shock that the rows of a group share."""
    codes = pd.factorize(np.asarray(groups))[0]
    shocks = {name: size * rng.normal(size=codes.max() + 1)[codes] for name in on}
    return frame.assign(**{name: frame[name] + shocks[name] for name in on})


def ar(rng, rows, correlation):
    return signal.lfilter([1], [1, -correlation], rng.normal(size=rows))


def series(rng, rows, correlation=0.7, **columns):
    return noise(rng, rows, **columns).assign(
        x=ar(rng, rows, correlation), y=ar(rng, rows, correlation)
    )


def blocks(count, size):
    return np.repeat(np.arange(count), size)


def labels(codes):
    return [f"g{code}" for code in codes]


def days(count):
    return pd.date_range("2020", periods=count)


def shuffled(rng, frame):
    return frame.sample(frac=1, random_state=rng)


def grouped(rng, codes, size=1.0):
    """Shuffled rows, with a shock for each value of the label `g`."""
    return shuffled(rng, shocked(rng, noise(rng, len(codes), g=labels(codes)), codes, size))


def panel(rng, firms, years, correlation):
    """Each firm `g` is a series of its own."""
    parts = [
        series(rng, years, correlation, g=f"g{firm}", year=2000 + np.arange(years))
        for firm in range(firms)
    ]
    return pd.concat(parts, ignore_index=True)


# Which columns may be clusters


@proposes("")
def four_groups(rng):
    return grouped(rng, blocks(4, 50), 3).pipe(
        lambda t: t.assign(year=2000 + t.groupby("g").cumcount())
    )


@proposes("")
def few_rows_that_share_a_name(rng):
    return grouped(rng, np.r_[blocks(40, 2), 40 + np.arange(400)], 5)


@proposes("")
def six_unequal_levels(rng):
    return grouped(rng, rng.integers(6, size=300), 3)


@proposes("")
def six_treatments_with_numbered_replicates(rng):
    frame = grouped(rng, blocks(6, 50), 3)
    return frame.assign(replicate=frame.groupby("g").cumcount())


@proposes("g", "y ~ x + age")
def six_trees_at_the_same_ages(rng):
    frame = grouped(rng, blocks(6, 50), 3)
    return frame.assign(age=frame.groupby("g").cumcount())


@proposes("")
def ten_occupations(rng):
    return grouped(rng, rng.integers(10, size=400), 3)


@proposes("g")
def ten_subjects_one_after_another(rng):
    return ten_occupations(rng).sort_values("g")


@proposes("g")
def ten_subjects_of_which_one_came_back(rng):
    frame = ten_subjects_one_after_another(rng)
    return pd.concat([frame.iloc[10:], frame.iloc[:10]])


@proposes("g", "y ~ x + treated")
def ten_villages_that_were_treated_whole(rng):
    frame = ten_occupations(rng)
    return frame.assign(treated=1 * (frame.g < "g5"))


def loans(rng, rows=1000, grades=25):
    """The grade follows x and much else, and sets the rate y."""
    frame = noise(rng, rows)
    grade = np.round((frame.x + frame.y).rank(pct=True) ** 2 * (grades - 1))
    return frame.assign(y=grade + rng.normal(0, grades / 50, rows), grade=labels(grade))


@proposes("")
def grade_that_sets_the_response(rng):
    return loans(rng)


@proposes("grade")
def many_units_that_repeat_their_response(rng):
    return loans(rng, grades=200)


@proposes("g")
def firms_that_differ_far_more_than_their_rows(rng):
    frame = grouped(rng, rng.integers(30, size=300), 8)
    return frame.assign(y=frame.y + frame.x)


@proposes("number")
def units_in_a_list_whose_sizes_make_a_bell(rng):
    return by_number(rng, np.sort(np.round(rng.normal(50, 6, 600)).astype(int)))


@proposes("year")
def ten_years_in_no_order(rng):
    year = 2000 + rng.integers(10, size=400)
    return shocked(rng, noise(rng, 400, year=year), year)


@proposes("")
def slopes_that_differ_along_scattered_pairs_of_numbers(rng):
    number = rng.permutation(np.repeat(np.unique(rng.integers(1000, 99999, 300)), 2))[:-1]
    frame = noise(rng, len(number), number=number)
    frame["x"] = rng.choice([-1, 1], len(number))
    return frame.assign(y=frame.y / 3 + frame.x * rng.normal(size=300)[pd.factorize(number)[0]])


@proposes("series")
def series_with_an_outlier_and_an_idle_label(rng):
    frame = series(rng, 400, 0.8, g=labels(rng.integers(20, size=400)))
    frame.loc[100, "y"] = 45
    return frame


def by_number(rng, numbers):
    return shocked(rng, noise(rng, len(numbers), number=numbers), numbers)


@proposes("")
def distance_in_round_feet(rng):
    return by_number(rng, 1000 * rng.integers(1, 35, 400))


@proposes("")
def score_with_a_rough_effect(rng):
    return by_number(rng, np.round(rng.normal(50, 6, 1000)).astype(int))


@proposes("number")
def many_units_of_which_the_middle_ones_are_a_little_larger(rng):
    units = np.arange(600)
    return by_number(
        rng, rng.permutation(np.repeat(units, rng.integers(2, 8, 600) + (abs(units - 300) < 150)))
    )


@proposes("number")
def a_dozen_units_of_which_the_middle_ones_are_larger(rng):
    return by_number(
        rng,
        rng.permutation(np.repeat(np.arange(12), [15, 30, 12, 25, 40, 22, 35, 45, 18, 30, 20, 14])),
    )


@proposes("number")
def schools_with_irregular_numbers(rng):
    return by_number(rng, rng.choice(rng.integers(1000, 9999, 60), 600))


@proposes("")
def slopes_that_differ_along_irregular_numbers(rng):
    number = rng.choice(rng.integers(1000, 9999, 40), 800)
    frame = noise(rng, 800, number=number)
    return frame.assign(y=frame.y + frame.x * rng.normal(size=40)[pd.factorize(number)[0]])


@proposes("town")
def towns_and_their_tax_rates(rng):
    """A few houses have another town's rate, and a few more a rate of their own."""
    town = rng.integers(30, size=900)
    rate = rng.integers(1000, 9999, 60)[np.where(rng.random(900) < 0.1, 30 + town[::-1], town)]
    return shocked(rng, noise(rng, 900, town=labels(town), rate=rate), town)


@proposes("number")
def irregular_numbers_within_labelled_regions(rng):
    frame = schools_with_irregular_numbers(rng)
    return frame.assign(region=labels(pd.factorize(frame.number)[0] // 3))


@proposes("number")
def irregular_numbers_beside_a_much_weaker_label(rng):
    frame = by_number(rng, rng.choice(rng.integers(1000, 9999, 60), 3000))
    return shocked(rng, frame.assign(g=labels(blocks(40, 75))), blocks(40, 75), 0.3)


@proposes("")
def sorted_in_many_runs_by_an_omitted_factor(rng):
    kind = np.repeat(np.arange(60) % 6, rng.integers(3, 9, 60))
    return shocked(rng, noise(rng, len(kind), kind=labels(kind)), kind, 2)


@proposes("series day")
def series_that_spans_five_governments(rng):
    return series(rng, 250, 0.95, day=days(250), government=labels(blocks(5, 50)))


def curves_of_subjects(rng):
    """Each subject's errors and x run from high to low, or the other way, about a mean of 0."""
    wave = np.tile(np.linspace(-2, 2, 12), 14)
    signs = np.repeat([1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1, -1, 1, 1], 12)
    frame = noise(rng, 168, g=labels(blocks(14, 12)))
    return frame.assign(x=frame.x / 3 + wave, y=frame.y / 3 + signs * wave)


@proposes("g")
def subjects_at_whose_ends_the_correlation_stops(rng):
    return curves_of_subjects(rng)


@proposes("series day")
def the_same_with_dates(rng):
    return curves_of_subjects(rng).assign(day=days(168))


@proposes("")
def irregular_numbers_with_modest_evidence(rng):
    number = rng.choice(rng.integers(1000, 9999, 60), 600)
    return shocked(rng, noise(rng, 600, number=number), number, 0.26)


@proposes("")
def ten_zones_that_recur_in_runs(rng):
    return grouped(rng, np.repeat(rng.integers(10, size=70), 10), 3).sort_index()


def hours_within_days(rng, correlation):
    day = blocks(150, 8)
    frame = noise(rng, 1200, day=373 + day)
    return frame.assign(
        x=frame.x + ar(rng, 150, 0.7)[day], y=frame.y + ar(rng, 150, correlation)[day]
    )


@proposes("series day", cluster="day")
def declared_days_that_follow_each_other(rng):
    return shuffled(rng, hours_within_days(rng, 0.7))


@proposes("", cluster="day")
def declared_days_that_are_independent(rng):
    return hours_within_days(rng, 0)


@proposes("", cluster="day")
def declared_clusters_whose_labels_have_no_order(rng):
    frame = hours_within_days(rng, 0.7)
    return frame.assign(day=labels(frame.day))


@proposes("", cluster="day")
def declared_clusters_whose_numbers_are_scattered(rng):
    frame = hours_within_days(rng, 0.7)
    return frame.assign(day=np.cumsum(rng.integers(1, 99, 150))[frame.day - 373])


@proposes("series day", cluster="day")
def declared_dates_that_follow_each_other(rng):
    frame = hours_within_days(rng, 0.7)
    return shuffled(rng, frame.assign(day=days(150)[frame.day - 373]))


@proposes("g")
def labels_whose_sizes_make_a_bell(rng):
    return grouped(rng, np.round(rng.normal(50, 6, 1000)).astype(int))


@proposes("g")
def six_firms_with_gaps_in_their_years(rng):
    frame = panel(rng, 6, 30, 0)
    return shuffled(rng, shocked(rng, frame, frame.g, 3)).iloc[10:]


@proposes("")
def six_levels_and_dates_that_seldom_repeat(rng):
    frame = grouped(rng, rng.integers(6, size=300), 3)
    return frame.assign(
        day=days(999)[frame.groupby("g").cumcount() * 6 + rng.integers(6, size=300)]
    )


@proposes("")
def three_levels_that_hold_nearly_all_rows(rng):
    codes = np.r_[blocks(3, 100), 3 + blocks(12, 4)]
    frame = grouped(rng, codes, 0)
    return frame.assign(y=frame.y + 3 * frame.g.isin(labels(range(0, 15, 2))))


@proposes("")
def sorted_fractions_that_repeat(rng):
    codes = blocks(30, 8)
    return shocked(rng, noise(rng, 240, price=np.sqrt(codes + 0.5)), codes, on="y")


@proposes("")
def whole_covariate_with_a_rough_effect(rng):
    x = rng.integers(30, size=300)
    return shocked(rng, noise(rng, 300, x=x), x, on="y")


@proposes("year", "y ~ x + year")
def years_with_a_trend_and_shocks(rng):
    year = 2000 + rng.integers(11, size=400)
    return shocked(rng, noise(rng, 400, year=year), year)


@proposes("", weights="size")
def whole_weights(rng):
    size = 10 + rng.integers(30, size=300)
    return shocked(rng, noise(rng, 300, size=size), size)


@proposes("")
def omitted_age_with_a_bend(rng):
    age = rng.integers(20, 60, size=600)
    frame = noise(rng, 600, age=age)
    return frame.assign(y=frame.y + ((age - 39.5) / 10) ** 2)


@proposes("")
def omitted_age_whose_effect_the_covariate_cancels(rng):
    age = rng.integers(20, 60, size=600)
    frame = noise(rng, 600, age=age)
    return frame.assign(x=frame.x + age / 10, y=frame.y / 3 + frame.x)


@proposes("")
def number_that_rises_with_the_response(rng):
    age = rng.integers(20, 60, size=4000)
    frame = shocked(rng, noise(rng, 4000, age=age), age, 0.2, on="y")
    frame["x"] += age / 10
    return frame.assign(y=frame.y + frame.x)


@proposes("firm")
def firms_numbered_by_size(rng):
    firm = rng.integers(30, size=300)
    frame = shocked(rng, noise(rng, 300, firm=firm), firm)
    frame["x"] += firm
    return frame.assign(y=frame.y + frame.x)


@proposes("firm", "y ~ x + factor(firm)")
def firms_numbered_by_size_with_dummies(rng):
    frame = panel(rng, 15, 20, 0.8).drop(columns="g").assign(firm=blocks(15, 20))
    return shuffled(rng, frame.assign(y=frame.y + 3 * frame.firm))


@proposes("firm")
def many_firms_with_a_slight_trend_in_their_numbers(rng):
    firm = rng.integers(300, size=1500)
    frame = shocked(rng, noise(rng, 1500, firm=firm), firm)
    return frame.assign(y=frame.y + firm / 200)


def firms_with_means(rng, means, size=30):
    firm = blocks(len(means), size)
    frame = noise(rng, len(firm), firm=firm, year=2000 + np.arange(len(firm)) % size)
    return shuffled(rng, frame.assign(y=frame.y + np.array(means)[firm]))


@proposes("firm")
def nine_firms_whose_means_rise_by_chance(rng):
    return firms_with_means(rng, [-3, 0, -2, 1, -1, 0, 3, 0, 3])


@proposes("firm")
def six_firms_whose_means_make_a_wave(rng):
    return firms_with_means(rng, [-2, 2.1, 1.1, -1.1, -2.1, 2])


@proposes("")
def six_doses_with_a_slightly_rough_effect(rng):
    firm = blocks(6, 40)
    y = (-1.0) ** (np.arange(240) + firm) + np.array([-0.7, -0.1, -0.35, 0.35, 0.1, 0.7])[firm]
    return shuffled(
        rng,
        pd.DataFrame(
            {
                "x": np.tile([0, 0, 1, 1], 60),
                "y": y,
                "dose": firm,
                "year": 2000 + np.arange(240) % 40,
            }
        ),
    )


@proposes("")
def count_beside_a_curve(rng):
    x = rng.uniform(0, 3, 400)
    steals = rng.poisson(np.exp(1.8 * x) * rng.gamma(1, 1, 400))
    return pd.DataFrame({"x": x, "y": np.exp(x + 0.5 * rng.normal(size=400)), "steals": steals})


@proposes("")
def response_in_words(rng):
    y = rng.integers(10, size=300)
    return noise(rng, 300, y=y, mark=labels(y))


@proposes("g")
def response_of_the_cluster(rng):
    frame = grouped(rng, blocks(40, 5))
    return frame.assign(y=frame.groupby("g").y.transform("mean"))


@proposes("")
def bins_of_the_response(rng):
    frame = noise(rng, 500)
    return frame.assign(band=labels(pd.qcut(frame.y, 25, labels=False)))


@proposes("")
def bins_of_a_covariate(rng):
    frame = noise(rng, 500)
    return frame.assign(y=frame.y + frame.x**2, band=labels(pd.qcut(frame.x, 25, labels=False)))


@proposes("g")
def covariate_of_the_cluster(rng):
    frame = grouped(rng, blocks(40, 5))
    return frame.assign(x=frame.groupby("g").x.transform("mean"))


# The tests within groups


@proposes("g")
def clusters_and_an_outlier(rng):
    frame = grouped(rng, blocks(30, 4))
    frame.iloc[:2, 1] = [25, -25]
    return frame


@proposes("")
def groups_that_are_alike_by_chance(rng):
    return grouped(rng, blocks(30, 4), 0.2)


@proposes("")
def interaction_with_a_dozen_levels(rng):
    frame = grouped(rng, blocks(12, 50), 0)
    return frame.assign(y=frame.y + frame.x * np.where(frame.g.isin(labels(range(6))), 1, -1))


@proposes("")
def slopes_that_differ_a_trifle(rng):
    frame = noise(rng, 8000, g=labels(rng.permutation(blocks(4000, 2))))
    slopes = rng.choice([-0.35, 0.35], 4000)[pd.factorize(frame.g)[0]]
    return frame.assign(y=frame.y + slopes * frame.x)


@proposes("", "y ~ x | g")
def slight_autocorrelation_in_a_large_panel(rng):
    return shuffled(rng, panel(rng, 40, 80, 0.09))


@proposes("", "y ~ x + g")
def copied_rows_within_groups(rng):
    return grouped(rng, blocks(8, 10)).iloc[blocks(80, 2)]


@proposes("", "y ~ x + g")
def groups_sorted_by_the_response(rng):
    return grouped(rng, blocks(12, 20)).sort_values(["g", "y"])


@proposes("g", "y ~ x + g + law")
def panel_without_years_and_with_a_policy(rng):
    frame = panel(rng, 8, 20, 0.8)
    return frame.assign(law=1 * (frame.year > 2007)).sort_values("year").drop(columns="year")


# Sorted tables


def with_curve(rng, x, curve, spread):
    return pd.DataFrame({"x": x, "y": curve(x) + spread * rng.normal(size=len(x))})


@proposes("")
def sorted_by_x_with_waves(rng):
    return with_curve(rng, np.sort(rng.uniform(0, 12, 400)), np.sin, 0.3)


@proposes("")
def sorted_by_x_with_little_noise(rng):
    return with_curve(rng, np.linspace(0, 12, 400), np.sin, 0.002)


@proposes("")
def table_of_a_function(rng):
    return with_curve(rng, np.linspace(0, 12, 40), np.sin, 0)


@proposes("")
def two_lists_that_are_each_sorted_by_x(rng):
    frame = with_curve(rng, np.tile(np.linspace(0, 3, 50), 2), np.square, 0.3)
    return frame.assign(y=frame.y + 5 * blocks(2, 50))


@proposes("")
def sorted_by_the_response(rng):
    frame = noise(rng, 200)
    return frame.assign(x=frame.x / 3 + frame.y).sort_values("y").assign(y=lambda t: t.y**3)


@proposes("")
def sorted_by_the_response_within_small_cells(rng):
    frame = noise(rng, 400, cell=blocks(50, 8)).sort_values(["cell", "y"])
    return frame.assign(x=np.sin(frame.pop("cell").to_numpy() / 3) + frame.x / 9)


@proposes("", "y ~ x + z")
def sorted_by_the_prediction(rng):
    frame = noise(rng, 300, z=rng.normal(size=300))
    frame["y"] += (frame.x + frame.z + 2) ** 2
    return frame.iloc[np.argsort(hr.ols("y ~ x + z", frame).fitted)]


def with_omitted(rng, effect, **columns):
    frame = noise(rng, len(effect), **columns)
    return frame.assign(x=frame.x + effect, y=frame.y - 2 * frame.x + effect)


@proposes("")
def sorted_by_an_omitted_factor(rng):
    kind = blocks(3, 60)
    return with_omitted(rng, 2.0 * (kind == 1), kind=labels(kind))


@proposes("")
def sorted_by_an_omitted_number(rng):
    size = np.sort(rng.normal(size=400))
    frame = noise(rng, 400, size=size)
    return frame.assign(x=frame.x + size, y=frame.y + 3 * size)


@proposes("")
def rank_of_an_omitted_number(rng):
    frame = sorted_by_an_omitted_number(rng).drop(columns="size")
    return shuffled(rng, frame.assign(rank=np.arange(400)))


@proposes("")
def crossed_table(rng):
    x = rng.normal(size=900)
    frame = pd.DataFrame({"x": (2 * x).round(), "y": (x + 2 * rng.normal(size=900)).round()})
    return frame.sort_values(["y", "x"], ascending=[True, False])


@proposes("")
def doubling_doses(rng):
    x = np.tile(np.repeat(0.02 * 2.0 ** np.arange(7), 2), 2)
    return with_curve(rng, x, lambda x: 200 * x / (0.06 + x), 5)


@proposes("")
def doses_again_and_again(rng):
    return with_curve(rng, np.tile(np.arange(9.0), 20), lambda x: (x - 4) ** 2, 1)


@proposes("")
def table_expanded_from_counts(rng):
    return noise(rng, 100).iloc[np.repeat(np.arange(100), 3)]


@proposes("", "y ~ t")
def curved_trend_in_time(rng):
    frame = noise(rng, 100, day=days(100), t=np.arange(100))
    return frame.assign(y=frame.y + (frame.t / 25) ** 2)


# Series that only seem to be sorted


@proposes("series")
def series_with_alternating_shifts(rng):
    frame = noise(rng, 300, x=ar(rng, 300, 0.9), shift=labels(blocks(30, 10) % 2))
    return frame.assign(y=frame.y + 2 * np.sin(np.arange(300) / 12))


@proposes("series")
def short_series_with_an_idle_factor(rng):
    return series(rng, 48, 0.8, kind=labels(np.arange(48) // 2 % 3))


@proposes("series t")
def wandering_series_with_a_counter(rng):
    frame = noise(rng, 100, t=np.arange(100), x=ar(rng, 100, 0.8))
    return frame.assign(y=frame.y + 2 * np.sin(frame.t / 12))


@proposes("series")
def series_with_a_calendar(rng):
    frame = noise(rng, 360, x=ar(rng, 360, 0.9), month=np.arange(360) % 12)
    return frame.assign(y=frame.y + 2 * np.sin(np.arange(360) / 12))


@proposes("series")
def series_with_a_covariate_that_rises_with_setbacks(rng):
    steps = np.arange(150)
    return with_curve(rng, steps - 2.5 * (steps % 5 == 1), lambda x: 2 * np.sin(x / 15), 1)


@proposes("series", seed=2)
def short_series_with_a_covariate_that_rises_evenly(rng):
    return series(rng, 40).assign(x=np.cumsum(rng.uniform(0.5, 1.5, 40)))


@proposes("series day")
def dated_series_with_a_rising_covariate(rng):
    x = np.cumsum(rng.exponential(size=100))
    frame = noise(rng, 100, x=x, day=days(100))
    return frame.assign(y=frame.y / 3 + np.sin(x / 12))


# Evidence for a series


@proposes("")
def run_of_outliers(rng):
    run = np.arange(100) < 14
    frame = noise(rng, 100)
    return frame.assign(x=frame.x + 2 * run, y=frame.y + 15 * run)


@proposes("")
def run_of_outliers_that_dwarf_all_else(rng):
    run = (np.arange(60) > 40) & (np.arange(60) < 50)
    frame = series(rng, 60, 0.8, day=days(60))
    return frame.assign(y=frame.y + 200 * run)


@proposes("series day")
def series_that_is_quiet_for_long(rng):
    frame = series(rng, 300, 0.8, day=days(300))
    return frame.assign(y=np.where(np.arange(300) < 170, rng.normal(0, 0.01, 300), frame.y))


@proposes("")
def slight_autocorrelation_in_many_days(rng):
    return series(rng, 3000, 0.09, day=days(3000))


@proposes("")
def undated_rows_with_modest_evidence(rng):
    return noise(rng, 60, x=ar(rng, 60, 0.95), y=ar(rng, 60, 0.35))


@proposes("")
def undated_rows_whose_covariate_jumps_about(rng):
    return noise(rng, 300, y=ar(rng, 300, 0.7))


@proposes("series year")
def lasting_shocks_of_many_years(rng):
    year = blocks(100, 5)
    frame = noise(rng, 500, year=1900 + year)
    return shuffled(rng, frame.assign(y=frame.y + ar(rng, 100, 0.8)[year]))


@proposes("series day")
def dated_series_cut_into_batches(rng):
    return series(rng, 300, 0.8, day=days(300), batch=labels(blocks(30, 10)))


@proposes("series")
def months_within_years(rng):
    return series(rng, 120, year=1990 + blocks(10, 12))


@proposes("series")
def series_with_weaker_groups_across_it(rng):
    frame = series(rng, 600, 0.8, g=labels(rng.integers(12, size=600)))
    return shocked(rng, frame, frame.g, 0.5)


# The choice among columns


def nested(rng, coarse, fine, rows, coarse_size, fine_size):
    """Each of the `coarse` schools has `fine` rooms."""
    room = blocks(coarse * fine, rows)
    frame = noise(rng, len(room), room=labels(room), school=labels(room // fine))
    frame = shocked(rng, frame, frame.room, fine_size)
    return shuffled(rng, shocked(rng, frame, frame.school, coarse_size))


@proposes("room")
def rooms_in_a_few_schools(rng):
    return nested(rng, 12, 8, 5, 0.8, 0.8)


@proposes("school")
def a_few_schools_with_idle_rooms(rng):
    return nested(rng, 12, 20, 3, 2, 0)


@proposes("room")
def rooms_in_pairs(rng):
    return nested(rng, 60, 2, 4, 0.6, 1)


@proposes("school")
def schools_that_a_few_pupils_have_left(rng):
    frame = nested(rng, 40, 8, 6, 0.55, 1)
    frame.iloc[:3, 3] = "g0"
    return frame


def crossed(rng, rows, first, second):
    a = rng.integers(first, size=rows)
    b = rng.integers(second, size=rows)
    return noise(rng, rows, a=labels(a), b=labels(b))


@proposes("a")
def second_grouping_that_moves_no_slope(rng):
    frame = crossed(rng, 1500, 60, 50)
    return shocked(rng, shocked(rng, frame, frame.a), frame.b, 0.5, on="y")


@proposes("a")
def stronger_grouping_that_moves_no_slope(rng):
    frame = crossed(rng, 1500, 60, 300)
    frame = shocked(rng, shocked(rng, frame, frame.a, 0.6), frame.b, on="y")
    return frame.assign(x=frame.x - frame.groupby("b").x.transform("mean"))


@proposes("a")
def second_grouping_with_a_dozen_levels(rng):
    frame = crossed(rng, 1500, 60, 12)
    return shocked(rng, shocked(rng, frame, frame.a), frame.b, 0.8)


@proposes("a year")
def second_grouping_by_fifteen_years(rng):
    frame = crossed(rng, 1500, 60, 2).assign(year=2000 + np.arange(1500) % 15)
    return shocked(rng, shocked(rng, frame, frame.a, 0.8), frame.year, 0.8)


def three_ways(rng):
    frame = crossed(rng, 2000, 30, 30).assign(c=labels(rng.integers(60, size=2000)))
    return shocked(rng, shocked(rng, frame, frame.b, 0.6), frame.c)


@proposes("", cluster=["a", "b"])
def no_room_for_a_third_way(rng):
    return three_ways(rng)


@proposes("a room", cluster="a")
def room_for_just_one_more_way(rng):
    return nested(rng, 40, 8, 6, 0.6, 1).assign(a=labels(rng.integers(30, size=1920)))


@proposes("g", time="year")
def firms_that_a_declared_time_does_not_cover(rng):
    year = blocks(12, 20)
    firm = year // 2 * 20 + np.tile(np.arange(20), 12)
    return shocked(rng, noise(rng, 240, year=2000 + year, g=labels(firm)), firm)


@proposes("", time="t")
def batches_that_a_declared_series_covers(rng):
    return series(rng, 600, 0.8, t=np.arange(600), batch=labels(blocks(120, 5)))


@proposes("", weights="n", weight_type="frequency")
def counted_rows(rng):
    return grouped(rng, blocks(50, 3), 0).assign(n=5)


@pytest.mark.parametrize(("draw", "seed", "formula", "declared", "expected"), LAYOUTS)
def test_the_table_gets_its_advice(draw, seed, formula, declared, expected):
    assert advice(draw(np.random.default_rng(seed)), formula, **declared) == expected


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def omitted(frame, formula="y ~ x"):
    search = searched(frame, formula)
    return [(test.column.name, search.role(test.column)) for test in search.omitted]


def test_columns_that_are_no_clusters_are_named_with_their_role(rng):
    assert omitted(loans(rng)) == [("grade", "outcome")]
    assert omitted(ten_occupations(rng)) == [("g", "factor")]
    frame = distance_in_round_feet(rng)
    frame["zone"] = labels(pd.factorize(frame.number)[0] % 7)
    assert omitted(frame) == [("zone", "factor"), ("number", "measurement")]


def test_a_column_is_named_only_if_it_is_missing_significant_and_moves_an_error(rng):
    frame = ten_occupations(rng)
    assert omitted(frame.sort_values("y", kind="stable"), "y ~ x + g") == []
    assert omitted(frame.assign(x=frame.x - frame.groupby("g").x.transform("mean"))) == []
    assert omitted(frame.assign(g=labels(pd.qcut(frame.y, 6, labels=False)))) == []
    assert omitted(frame.assign(y=rng.normal(size=400) + 0.03 * frame.y)) == []
    assert omitted(response_in_words(rng).assign(x=lambda t: t.x + t.y)) == []
    assert omitted(grouped(rng, rng.integers(10, size=400), 0.2)) == []
    assert len(omitted(frame.assign(a=frame.g, b=frame.g, c=frame.g))) == 3


def test_a_shared_error_is_reported_though_the_slopes_show_it_more_strongly(rng):
    frame = grouped(rng, blocks(100, 10), 0.5)
    frame["y"] += frame.x * rng.normal(size=100)[pd.factorize(frame.g)[0]]
    assert searched(frame).proposals[0].evidence == "groups"


def test_sorted_clusters_are_no_series_as_well(rng):
    frame = shocked(rng, series(rng, 100, 0.5, g=labels(blocks(10, 10))), blocks(10, 10), 0.7)
    assert [bool(item.clusters) for item in searched(frame).proposals] == [True]


def test_a_shared_error_goes_before_another_column_of_shared_slopes(rng):
    frame = crossed(rng, 1500, 60, 100)
    frame = shocked(rng, frame, frame.a, 0.6)
    frame["y"] += frame.x * rng.normal(size=100)[pd.factorize(frame.b)[0]]
    assert searched(frame).proposals[0].columns[0].name == "a"


def test_much_stronger_evidence_goes_before_finer_groups(rng):
    frame = crossed(rng, 1500, 30, 100)
    frame = shocked(rng, shocked(rng, frame, frame.a), frame.b, 0.7)
    assert searched(frame).proposals[0].columns[0].name == "a"


def test_a_trace_of_correlation_across_many_sorted_clusters_is_no_series(rng):
    frame = shocked(rng, series(rng, 3000, 0.5, g=labels(blocks(1000, 3))), blocks(1000, 3), 2)
    assert [bool(item.clusters) for item in searched(frame).proposals] == [True]


def test_neighbours_are_compared_beside_the_shocks_that_all_firms_share(rng):
    frame = panel(rng, 30, 11, 0)
    frame["y"] += (frame.year - 2005) / 2
    model = hr.ols("y ~ x + g", frame, cluster="g", time="year")
    assert hr.check_dependence(model).table.loc["serial", "pvalue"] > 0.01


def test_a_period_of_one_row_keeps_its_residual(rng):
    frame = panel(rng, 8, 40, 0.8).assign(day=np.arange(320))
    model = hr.ols("y ~ x + g", frame, cluster="g", time="day")
    assert hr.check_dependence(model).table.loc["serial", "pvalue"] < 1e-6


def test_a_row_with_its_own_dummy_hides_no_series(rng):
    frame = series(rng, 100, 0.8, strike=1 * (np.arange(100) == 50), day=days(100))
    frame.loc[10, "y"] += 12
    correlation = searched(frame, "y ~ x + strike").serial_tests[0].correlation
    assert 0.3 < correlation.estimate < 0.9


def orders(frame, formula="y ~ x"):
    return [test.column and test.column.name for test in searched(frame, formula).serial_tests]


def test_each_order_is_tested_once_and_only_a_few(rng):
    frame = noise(rng, 60, day=days(60), wave=2000 + np.arange(60) % 5)
    assert orders(frame) == orders(frame.iloc[::-1]) == ["day"]
    ranks = {f"rank{i}": rng.permutation(60) for i in range(9)}
    assert orders(frame.assign(**ranks)) == ["day", "rank0", "rank1"]


def test_a_table_of_counts_is_both_sorted_and_tied(rng):
    assert is_cross_table(blocks(30, 4))
    assert not is_cross_table(np.arange(120))
    assert not is_cross_table(rng.permutation(30).repeat(4))


@pytest.mark.parametrize("direction", [1, -1])
def test_a_sort_within_groups_restarts_in_either_direction(rng, direction):
    frame = noise(rng, 150).assign(x=direction * np.tile(np.arange(50.0), 3))
    sorting = Sorting.of(hr.ols("y ~ x", frame), np.arange(150), [], ranked=False)
    assert np.flatnonzero(sorting.restarts).tolist() == [49, 99]


def test_a_sorted_covariate_and_not_the_rank_carries_the_curve(rng):
    frame = noise(rng, 200).assign(x=np.sort(rng.lognormal(size=200)))
    sorting = Sorting.of(hr.ols("y ~ x", frame), np.arange(200), [], ranked=True)
    assert sorting.axis.tolist() == frame.x.tolist()


def test_dates_that_many_rows_share_give_the_rows_no_order(rng):
    assert searched(noise(rng, 60, day=days(60))).serial_tests[0].is_dated_series
    assert not searched(noise(rng, 60, day=days(20).repeat(3))).serial_tests[0].is_dated_series


def test_a_panel_with_its_periods_is_tested_even_if_a_covariate_rises_in_them(rng):
    frame = panel(rng, 20, 20, 0.7)
    model = hr.ols("y ~ x + year + g", frame, cluster="g", time="year")
    assert hr.check_dependence(model).table.loc["serial", "pvalue"] < 1e-6


def test_periods_that_are_the_only_clusters_have_no_units_to_follow(rng):
    model = hr.ols("y ~ x", panel(rng, 20, 20, 0.7), cluster="year", time="year")
    assert list(hr.check_dependence(model).table.index) == ["within year"]


def test_a_few_declared_dates_are_no_series(rng):
    assert not searched(ten_years_in_no_order(rng), cluster="year").serial_tests


def test_dates_with_dummies_leave_nothing_to_test(rng):
    tests = searched(panel(rng, 6, 20, 0), "y ~ x + factor(year)").serial_tests
    assert tests[0].correlation.pvalue == 1
    assert tests[0].correlation.z == 0


def test_the_dummies_of_groups_are_no_slopes_that_count(rng):
    model = hr.ols("y ~ x + g", grouped(rng, blocks(10, 5)))
    assert [model.columns[position] for position in counted_slopes(model)] == ["x"]


def test_a_wide_model_takes_no_more_of_the_level_than_a_dozen_slopes(rng):
    frame = grouped(rng, blocks(40, 10), 0)
    frame["y"] += frame.x * rng.normal(size=40)[pd.factorize(frame.g)[0]]
    extra = pd.DataFrame(rng.normal(size=(400, 30))).add_prefix("z")
    model = hr.ols("y ~ x + " + " + ".join(extra), frame.join(extra))
    slopes = counted_slopes(model)
    assert DependenceSearch(model, (), slopes).pvalue == pytest.approx(
        DependenceSearch(model, (), slopes[:12]).pvalue, rel=1e-9, abs=0
    )


def test_a_model_without_such_slopes_counts_what_it_has(rng):
    frame = grouped(rng, blocks(10, 5))
    assert counted_slopes(hr.ols("y ~ g", frame)) == list(range(1, 10))
    assert counted_slopes(hr.ols("y ~ 1", frame)) == [0]


def test_declared_clusters_are_not_tested_again(rng):
    frame = grouped(rng, blocks(30, 10))
    assert searched(frame).tested == ["g"]
    assert searched(frame, cluster="g").tested == []


def test_only_the_one_declared_column_is_tested_for_a_series(rng):
    frame = hours_within_days(rng, 0).assign(shop=rng.integers(30, size=1200))
    assert [x.column.name for x in searched(frame, cluster="day").serial_tests] == ["day"]
    assert not searched(frame, cluster=["day", "shop"]).serial_tests


def test_bins_of_a_covariate_do_not_count_in_the_overall_pvalue(rng):
    frame = noise(rng, 600)
    frame = frame.assign(y=frame.y + frame.x**2, g=labels(pd.qcut(frame.x, 30, labels=False)))
    search = searched(frame)
    assert search.cluster_tests[0].correlation.pvalue < 1e-6
    assert search.pvalue > 0.01


@pytest.mark.parametrize(("correlation", "slight"), [(0, False), (0.1, True), (0.7, False)])
def test_a_slight_autocorrelation_is_significant_and_small(rng, correlation, slight):
    assert bool(searched(series(rng, 3000, correlation)).slight) == slight


def test_a_factor_that_has_its_dummies_is_not_called_omitted(rng):
    frame = series(rng, 600, 0.8, kind=labels(blocks(6, 100)))
    assert searched(frame, "y ~ x + kind").omitted == []


def test_strong_clusters_go_before_a_weaker_series_without_dates(rng):
    codes = rng.integers(40, size=1200)
    frame = shocked(rng, series(rng, 1200, 0.7, g=labels(codes)), codes)
    assert [bool(item.clusters) for item in searched(frame).proposals] == [True, False]


def test_a_proposal_names_the_same_groups_under_another_name_and_no_others(rng):
    frame = grouped(rng, blocks(40, 24), 2)
    codes = pd.factorize(frame.g)[0]
    frame = frame.assign(
        name=frame.g.str.upper(),
        pair=labels(codes // 2),
        part=labels(6 * codes + frame.groupby("g").cumcount() % 6),
    )
    assert {item.name for item in searched(frame).proposals[0].columns} == {"g", "name"}


def test_numbers_and_dates_keep_their_order_for_verifying(rng):
    frame = schools_with_irregular_numbers(rng).assign(
        year=2000 + rng.integers(10, size=600), g=labels(rng.integers(30, size=600))
    )
    search = searched(frame)
    ordered = {x.name for x in search.consulted if x in search._table}
    assert ordered == {"number", "year"}
