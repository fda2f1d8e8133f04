"""Cases for the wording of the held-out coverage."""

from tests.report.wording.parts import case, skipped
from tests.stories import constant, real

PREDICTION = [
    case(
        real,
        "For new rows, use intervals that follow each row’s spread.",
        "and 71% in the noisiest fifth",
        "its limits and variance come from other rows",
        "the fit that is weighted by the variance model",
        prediction__fit="weighted",
        prediction__constant_width__noisiest=0.71,
    ),
    case(
        constant,
        "Neither kind of prediction interval is found to cover too few rows.",
        "in the fifth with the highest predictions",
        "those of the reported estimates",
        prediction__fifths_by="prediction",
    ),
    case(
        real,
        "Do not rely on the prediction intervals",
        "without its cluster, and its limits come from",
        "predicted in the units of price",
        "the nearest smooth function takes its place",
        "constant but for the given weights",
        prediction__row_wise__falls_short=True,
        prediction__units="clusters",
        prediction__refitted=False,
        prediction__transformed=True,
        prediction__response="price",
        prediction__approximated=True,
        model__weights="w",
    ),
    case(
        constant,
        "Prediction could not be done. Reason for prediction.",
        prediction=None,
        skipped=skipped("prediction"),
    ),
    case(constant, "did not try its predictions", prediction=None),
]
