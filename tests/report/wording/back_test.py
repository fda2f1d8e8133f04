"""Cases for the wording of the back-test, and of predictions that were made elsewhere."""

import numpy as np
import pandas as pd

from tests.report.wording.parts import ONE_OUTLIER, case, flagged

QUICK = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}


def rows(count, seed, shift=0.0, spread=1.0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": rng.uniform(1, 5, count), "z": rng.normal(size=count)})
    mean = 10 + 2 * frame.x + frame.z
    y = mean + shift + spread * 0.4 * frame.x * rng.normal(size=count)
    return frame.assign(y=y, model=mean, month=np.arange(count) // 10 + 100 * seed)


def holds():
    return "y ~ x + z", rows(200, 1), QUICK | {"holdout": rows(150, 2)}


def drifts():
    later = rows(150, 2, shift=4, spread=2)
    later.loc[[3, 4], "y"] = np.nan
    return "y ~ x + z", rows(200, 1), QUICK | {"holdout": later, "time": "month"}


def few_later():
    later = rows(2, 2).assign(y=lambda frame: frame.model - 20)
    settings = {"holdout": later, "cluster": "month", "kind": "constant"}
    return "y ~ x + z", rows(200, 1).assign(y=lambda frame: frame.y - 20), QUICK | settings


def sound():
    return "y ~ x + z", rows(200, 4), QUICK | {"predictions": "model"}


def too_low():
    frames = [rows(200, seed).assign(model=lambda frame: 0.7 * frame.model) for seed in (1, 2)]
    return "y ~ x + z", frames[0], QUICK | {"predictions": "model", "holdout": frames[1]}


def misses_a_curve():
    frame = rows(200, 1).assign(y=lambda frame: frame.y + 2 * (frame.z**2 - 1))
    return "y ~ x + z", frame, QUICK | {"predictions": "model"}


def one_value():
    return (
        "y ~ z",
        rows(200, 1).assign(y=lambda frame: frame.y - frame.model, model=2.0),
        QUICK | {"predictions": "model"},
    )


def in_firms():
    frame = rows(200, 4).assign(firm=np.repeat([f"firm {n}" for n in range(20)], 10))
    effects = np.random.default_rng(0).normal(size=20) * 2
    frame["y"] += np.repeat(effects - effects.mean(), 10)
    return "y ~ x + z", frame.drop(columns="month"), QUICK | {"predictions": "model"}


def other_firms():
    formula, frame, _ = in_firms()
    return formula, frame, QUICK | {"holdout": rows(150, 2, shift=3)}


def doubtful_weights():
    return "y ~ x + z", rows(200, 4), QUICK | {"predictions": "model", "weights": "x"}


def short(number):
    part = f"back_test__parts__{number}"
    return {f"{part}__short": True, f"{part}__row_wise": 0.7}


def slope(estimate):
    return {"given__slope__estimate": estimate, "given__slope__pvalue": 0.001}


NOTES = [{"text": "A total was left out.", "warning": True}, {"text": "Latin-1.", "warning": False}]
APART = {"outliers__heavy_tails": False, "outliers__few": True}

BACK_TEST = [
    case(
        drifts,
        "That is accepted.",
        settings__accepted=[
            {"finding": code, "reason": "Known", "by": "Risk"}
            for code in ("biased", "poor_prediction")
        ],
    ),
    case(holds, "The model passes the back-test", "in the noisiest fifth", "Keep the estimates"),
    case(holds, "It is a close call", back_test__accuracy__bias__pvalue=0.04),
    case(holds, "intervals cover only 70% in fifth 5 by spread.", **short(5)),
    case(
        holds,
        "cover only 70% in fifth 1 by prediction",
        "in the highest fifth",
        back_test__fifths_by="prediction",
        **short(1),
    ),
    case(
        holds,
        "Check the notes on how it was read.",
        "Check this: A total was left out.",
        "outcomes run 10% below the predictions",
        back_test__notes=NOTES,
        back_test__accuracy__relative=-0.1,
    ),
    case(
        drifts,
        "The model fails the back-test: on the holdout, its predictions are too low on average,",
        "Over time the row-wise ones cover",
        "For now, quote these",
        "Not used because 'y' is missing: 2 rows (3 and 4).",
        "and for the declared time",
    ),
    case(
        drifts,
        "cover only 70% where month is 200 to 201",
        **{f"back_test__parts__{number}__short": False for number in range(18)} | short(6),
    ),
    case(few_later, "But so few rows can hide much.", "and for the declared clusters"),
    case(
        sound,
        "No bias is found in the predictions.",
        "the parts about coefficients are left out",
        "This part is left out",
        "Give each prediction limits",
    ),
    case(sound, "they are too extreme, though only slightly", given__recalibrated=99, **slope(-1)),
    case(sound, "they are too close to their average", **slope(1.5)),
    case(sound, "1 row is missed by far more", **ONE_OUTLIER, **APART),
    case(
        sound,
        "2 rows are missed by far more",
        outliers__count=2,
        outliers__flagged=[flagged(7), flagged(8)],
        **APART,
    ),
    case(sound, "No other formula is tried", outliers=None, mean__pvalue=None, mean__kernel=None),
    case(
        too_low,
        "The predictions are biased: they are too low on average.",
        "Recalibrate or retrain the model.",
        "takes the holdout’s root mean squared error from",
    ),
    case(
        too_low,
        "No bias is found in the predictions for the data.",
        "Renew the limits",
        given__bias__pvalue=0.5,
        given__slope__pvalue=0.5,
        **short(0),
    ),
    case(misses_a_curve, "The errors follow a pattern in z", "Retrain the model"),
    case(misses_a_curve, "The errors follow a pattern (", mean__misfit__along=[]),
    case(misses_a_curve, "removes. No row", verdict__heteroskedastic=False, story="constant"),
    case(one_value, "too high on average", "no calibration slope", "Adding −"),
    case(in_firms, "so all this is provisional", "--cluster firm"),
    case(
        other_firms,
        "which can fake a bias: rerun with --cluster firm",
        dependence__undeclared__matters=False,
    ),
    case(doubtful_weights, "Say what the weights are,"),
]
CROWDED_BACK_TEST = [
    case(holds, "Not shown to vary", verdict__heteroskedastic=False, story="constant"),
    case(drifts, "fails the back-test", "times that in development"),
    case(too_low, "The predictions are biased", "What does the holdout show?", "Recalibrate"),
    case(misses_a_curve, "The errors follow a pattern"),
]
