"""A model.json of the first version goes on giving the predictions that are stored beside it."""

from pathlib import Path

import pandas as pd

import hetreport as hr

FOLDER = Path(__file__).with_name("predictor_version1")


def test_it_predicts_as_it_did():
    found = hr.load_predictor(FOLDER).predict(FOLDER / "new.csv", level=0.9)
    expected = pd.read_csv(FOLDER / "predictions.csv")
    pd.testing.assert_frame_equal(found.iloc[:, :3], expected.iloc[:, 1:4], rtol=1e-9)
    assert found.note.isna().tolist() == expected.note.isna().tolist()
