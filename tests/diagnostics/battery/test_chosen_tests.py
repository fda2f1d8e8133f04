"""The settings that choose a report's tests."""

import pytest
from typer.testing import CliRunner

import hetreport as hr
from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.settings.schema import Settings
from hetreport.analysis.stages.battery import run_battery
from hetreport.analysis.stages.model import columns_used
from hetreport.cli.main import app
from tests.samples import FORMULA, simulated

FRAME = simulated(80, lambda frame: 1 + frame.x1).assign(
    x2=lambda frame: frame.x2.round(1), other=lambda frame: frame.index % 7, firm=range(80)
)
MODEL = hr.ols(FORMULA, FRAME)


def battery(model=MODEL, **settings):
    inputs = StageInputs.of(model, Settings.of(settings))
    return run_battery(inputs, list(inputs.covariates))[0]


def test_the_report_runs_what_run_test_would():
    options = "pvalue=bootstrap, replicates=99, white.interactions=true, honda.by=[other]"
    found = battery(
        tests=["white", "honda", "szroeter", "bamset"],
        order_by=["x2", "group"],
        test_options=options,
    )
    runs = [
        ("white", {"interactions": True}),
        ("honda", {"by": "other"}),
        ("szroeter", {"by": "x2", "ties": "shared"}),
        ("bamset", {"by": "x2"}),
        ("bamset", {"by": "group"}),
    ]
    assert [trial.pvalue for trial in found.results] == [
        hr.run_test(name, MODEL, pvalue="bootstrap", replicates=99, **own).pvalue
        for name, own in runs
    ]
    assert (found.by, found.not_run) == (("x2", "group"), ())


def test_sorting_the_file_changes_no_test_of_a_report():
    first, second = (battery(hr.ols(FORMULA, rows)) for rows in (FRAME, FRAME.sort_values("y")))
    assert [t.pvalue for t in second.results] == pytest.approx([t.pvalue for t in first.results])
    assert ("bamset", "x1") in [(trial.name, trial.by) for trial in first.results]
    assert first.refused == ()


def test_a_named_test_that_cannot_run_is_recorded():
    found = battery(tests=["honda", "white"], order_by="group")
    assert [item.title for item in found.refused] == ["Honda, by group"]
    assert "its levels" in battery(tests="bamset", test_options="groups=4").refused[0].reason


def test_dependent_rows_mark_the_tests():
    model = hr.ols(FORMULA, FRAME, cluster="other")
    assert "independent rows" in hr.run_test("white", model).caution
    assert battery(model, tests="white").dependent
    assert not battery(tests="white").dependent


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tests": ["whit"]}, "Did you mean 'white'"),
        ({"test_options": "white.interaction=true"}, "Did you mean 'interactions'"),
        ({"test_options": "pvalue=exact"}, "monte_carlo"),
        ({"test_options": "white=true"}, "white.name=value"),
        ({"test_options": "goldfeld_quandt.omit=1"}, "less than 1"),
        ({"test_options": "alvm.kind=polynomial, alvm.penalty=lass"}, "lasso"),
        ({"test_options": "honda.by=3"}, "must name"),
        ({"test_options": "white.by=x1"}, "no option"),
        ({"tests": "white", "test_options": "honda.by=x1"}, "not among tests"),
        ({"tests": "white", "test_options": "omit=0.2"}, "no chosen test"),
        ({"tests": "white", "order_by": "x1"}, "none of the chosen"),
        ({"ratios": "screen=yes"}, "True or False"),
        ({"ratios": "sets=[x1]"}, "sets must map"),
    ],
)
def test_bad_choices_are_refused_before_the_data_are_read(settings, message):
    with pytest.raises(hr.InputError, match=message):
        hr.analyze(FORMULA, "missing.csv", **settings)


@pytest.mark.parametrize(
    "settings", [{"order_by": "x3"}, {"test_options": "white.on=x3"}, {"ratios": "sets.a=[x3]"}]
)
def test_unknown_columns_are_refused(settings):
    with pytest.raises(hr.InputError, match="x3"):
        hr.analyze(FORMULA, FRAME, **settings)


def test_the_choices_are_stored_and_verified_with_the_columns_that_they_read(tmp_path):
    sets = {"both": ["x1", "x2"]}
    FRAME.to_csv(path := tmp_path / "data.csv", index=False)
    analysis = hr.analyze(
        FORMULA,
        path,
        tests=["honda", "white"],
        order_by="log(other + 1)",
        test_options={"white": {"on": "firm"}},
        ratios={"sets": sets, "screen": True},
    )
    settings = Settings.of(analysis.to_dict()["settings"])
    ratios = analysis.to_dict()["covariates"]["ratios"]
    expected = hr.information_ratios(MODEL, sets=sets, screen=True).table.ratio
    assert {row["term"]: row["ratio"] for row in ratios["table"]} == pytest.approx(dict(expected))
    assert {"other", "firm"} <= set(columns_used(StageInputs.of(MODEL, settings)))
    analysis.save(tmp_path / "report", formats=["json"])
    assert CliRunner().invoke(app, ["verify", str(tmp_path / "report")]).exit_code == 0
