"""Data on which a plain reading of the methods would give a misleading first page."""

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.results import Results
from hetreport.analysis.settings.schema import Settings
from hetreport.analysis.stages.diagnosis import SpreadMeasure
from hetreport.report import text
from tests.samples import simulated


def analysed(formula, frame, **settings):
    return Results.model_validate(hr.analyze(formula, frame, replicates=99, **settings).to_dict())


def size_of(model):
    covariates = model.covariates()
    return SpreadMeasure(covariates, covariates.items).size(
        StageInputs.of(model, Settings()), model
    )


def test_weighting_is_not_advised_for_a_heap_of_zeros():
    rng = np.random.default_rng(2)
    x = rng.uniform(0, 1, 300)
    frame = pd.DataFrame({"x": x, "y": rng.binomial(1, 0.6 * x) * rng.gamma(4, 0.25, 300)})
    results = analysed("y ~ x", frame)
    assert results.variance.weighted.width < 0.9
    assert not results.finding("weighting_pays")
    with pytest.warns(hr.HetreportWarning, match="share one value"):
        hr.fit_variance(hr.ols("y ~ x", frame), "log_spline").coefficients()


@pytest.mark.parametrize("signed", [False, True])
def test_the_size_of_the_effect_stays_within_the_residuals_for_counts(signed):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = rng.uniform(0, 3, 40)
        counts = rng.poisson(0.1 * np.exp(x)) * (rng.choice([-1, 1], 40) if signed else 1)
        model = hr.ols("y ~ x", pd.DataFrame({"x": x, "y": counts}))
        size = size_of(model)
        assert size.high <= np.abs(model.corrected).max()
        assert size.ratio < 100


def test_wrong_weights_are_found_and_their_scale_changes_nothing():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=200), "w": rng.lognormal(size=200)})
    frame["y"] = frame.x + rng.normal(size=200)
    results, scaled = (analysed("y ~ x", frame, weights=w) for w in ("w", "1000 * w"))
    assert results.covariates.selected == ("w",)
    assert results.verdict.pvalue == hr.verdict(hr.ols("y ~ x", frame, weights="w")).pvalue
    assert scaled.verdict.size.high == pytest.approx(results.verdict.size.high)
    right = frame.assign(y=frame.x + (frame.y - frame.x) * np.sqrt(frame.w.median() / frame.w))
    calm = analysed("y ~ x", right, weights="w")
    assert calm.story == "constant"
    assert calm.model.residual_sd == pytest.approx(1, abs=0.15)


def test_a_scale_comes_with_the_terms_that_it_would_miss():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 10, 400)
    frame = pd.DataFrame({"x": x, "y": np.exp((x - 4) ** 2 / 9) * rng.gamma(9, 1 / 9, 400)})
    cure = analysed("y ~ x", frame).mean.cure
    assert cure.power != 1
    assert cure.terms
    assert not analysed(cure.formula, frame).finding("wrong_mean")


def test_a_long_tail_is_not_blamed_on_mistakes():
    rng = np.random.default_rng(1)
    x = rng.uniform(0.2, 3, 400)
    results = analysed("y ~ x", pd.DataFrame({"x": x, "y": x * rng.lognormal(size=400)}))
    assert results.outliers.heavy_tails
    assert not results.finding("outliers")


def test_dates_tell_the_same_story_as_their_days():
    rng = np.random.default_rng(0)
    days = np.arange(1.0, 301)
    frame = pd.DataFrame({"t": days, "y": np.exp(days / 80) + rng.normal(size=300)})
    frame["day"] = pd.date_range("2024-01-31", periods=300)
    counted, dated = analysed("y ~ t", frame), analysed("y ~ I(day)", frame)
    assert dated.story == counted.story == "wrong_mean"
    assert [term.replace("day", "t") for term in dated.mean.missed] == list(counted.mean.missed)
    axis = dated.covariates.effects[0].axis
    assert (axis.label, axis.first_day, dated.data.dates) == ("day", "2024-01-31", ("day",))


def test_a_missing_intercept_is_suggested():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.uniform(0, 3, 150)})
    frame["y"] = 10 + frame.x + rng.normal(size=150)
    results = analysed("y ~ 0 + x", frame)
    assert results.mean.missed == ("1",)
    assert "Intercept" in hr.ols(results.mean.remedies[0].formula, frame).columns


def test_an_interaction_of_factors_is_described_by_its_cells():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.choice(["p", "q"], 600), "b": rng.choice([0, 1], 600)})
    frame["y"] = rng.normal(size=600) * np.where((frame.a == "p") == (frame.b == 0), 3, 1)
    (effect,) = analysed("y ~ a * b", frame).covariates.effects
    assert effect.axis.label == "a × b"
    assert effect.axis.levels == ("p, b = 0", "p, b = 1", "q, b = 0", "q, b = 1")
    assert effect.fitted.y == pytest.approx([3, 1, 1, 3], rel=0.2)


def test_a_named_row_is_found_on_its_line_of_the_file(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.uniform(size=60), "y": rng.normal(size=60)}).round(4)
    frame.loc[17, "y"] = 99.5
    (path := tmp_path / "data.csv").write_text("A title\n\n" + frame.to_csv(index=False))
    analysis = hr.analyze("y ~ x", path, replicates=99)
    (line,) = analysis.table("outliers").query("row == 17")["line"]
    assert path.read_text().splitlines()[line - 1].endswith("99.5")


def test_under_a_wrong_mean_the_size_is_that_of_the_models_own_misses():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 3, 3_000)
    model = hr.ols("y ~ x", pd.DataFrame({"x": x, "y": np.exp(x) + rng.normal(size=3_000)}))
    size = size_of(model)
    noisiest = model.residuals[np.abs(x - 2.85) < 0.05]
    assert size.high == pytest.approx(np.sqrt(np.mean(noisiest**2)), rel=0.2)


def fan(rows=200):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": np.linspace(1, 10, rows), "g": rng.choice(["a", "b", "c"], rows)})
    return frame.assign(y=frame.x * rng.normal(size=rows))


def test_a_frame_that_was_sorted_after_reading_names_no_lines(tmp_path):
    fan().to_csv(path := tmp_path / "data.csv", index=False)
    assert analysed("y ~ x", hr.read(path).sort_values("y", ignore_index=True)).data.lines == {}


def test_a_group_without_spread_does_not_shrink_another_drivers_effect():
    frame = fan(300)
    frame.loc[frame.g == "a", "y"] = 0
    effects = {x.covariate: x for x in analysed("y ~ g", frame, on=["g", "x"]).covariates.effects}
    assert effects["x"].fitted.y[-1] == pytest.approx(9.5 * (2 / 3) ** 0.5, rel=0.3)


@pytest.mark.parametrize(
    ("times", "said"),
    [
        (pd.date_range("2024-01-01 09:00", periods=200, freq="s"), "from 2024-01-01 09:00:10"),
        (pd.to_datetime(["2020-01-01"] * 100 + ["2021-06-01"] * 100), "at level 2021-06-01"),
        (pd.to_timedelta(np.arange(200), "h"), "t (days) goes"),
        (np.r_[np.arange(190), [2_900_000] * 10].astype("M8[D]"), "1970-01-"),
    ],
)
def test_dates_are_said_and_drawn_at_any_scale(times, said):
    analysis = hr.analyze("y ~ x", fan().assign(t=times), on=["t"], replicates=99)
    drivers = next(x for x in analysis._document.sections if x.attributes["id"] == "drivers")
    assert said in " ".join(text.plain(drivers.elements[1:2]).split())
    figure = analysis.figure("overview")
    figure.draw_without_rendering()
    labels = [label.get_text() for label in figure.axes[0].get_xticklabels() if label.get_text()]
    assert len(set(labels)) == len(labels) > 1


def test_a_pattern_that_no_term_can_draw_is_not_called_slight():
    frame = simulated(150).assign(y=lambda frame: frame.y + 4 * frame.x2)
    results = analysed("y ~ x1", frame, on=["x2"])
    assert results.mean.misfit.share > 0.5
    assert (results.mean.missed, results.step("formula").formula) == ((), None)


def test_a_repeated_row_is_named_once():
    frame = simulated(80).assign(n=2)
    frame.loc[7, "y"] += 40
    results = analysed("y ~ x1 + x2", frame, weights="n", weight_type="frequency")
    assert [item.row for item in results.outliers.flagged] == [7]


def test_an_exact_parabola_gets_its_square():
    frame = pd.DataFrame({"x": np.arange(120), "y": (np.arange(120) - 20.0) ** 2})
    assert analysed("y ~ x", frame).mean.missed == ("I(x**2)",)
