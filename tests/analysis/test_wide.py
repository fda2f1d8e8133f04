"""A model beyond the threshold wide_columns gets a bounded analysis, and the report says so."""

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.cli import console
from hetreport.data.formula import encoding
from hetreport.run.forecast import forecast


@pytest.fixture(scope="module")
def wide():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.uniform(0, 3, (400, 24))).add_prefix("x")
    errors = np.exp(frame.x0 / 2) * rng.standard_normal(400)
    frame["y"] = frame.x1 - 4 * (frame.x23 - 1.5) ** 2 + errors
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(encoding, "MOST_COLUMNS", 25)  # which a rival with one more term exceeds
        return hr.analyze("y ~ .", frame, thresholds={"wide_columns": 24}).to_dict()


def test_what_is_left_out_is_named(wide):
    reasons = {item["part"]: item["reason"] for item in wide["skipped"]}
    assert all("wide_columns allows 24" in reasons[part] for part in ("outliers", "alvm"))
    slow = [item["title"] for item in wide["tests"]["not_run"] if "wide_columns" in item["reason"]]
    assert slow == ["Simonoff-Tsai likelihood ratio", "Wilcox-Keselman", "ALVM"]
    assert {item["code"]: item["terms"] for item in wide["findings"]}["unchecked"] == ["outliers"]
    assert any("20 covariates with the clearest bend" in line for line in wide["approximations"])


def test_a_curve_in_the_last_covariate_is_found(wide):
    assert wide["mean"]["missed"] == ["I(x23**2)"]


def test_only_a_long_wait_is_announced():
    assert forecast(10_000, 11, 500) is None
    assert "5,000 rows by 2,000 columns takes about" in forecast(5_000, 2_000, 500)


def test_a_log_shows_the_stages_of_a_long_run_only(capsys):
    with console.stages() as clock:
        clock.begin("data")
        clock.announce("It takes long.")
        clock.begin("tests")
    assert capsys.readouterr().err == "Note: It takes long.\nStage: Running the other tests\n"
