"""The section on replicates, and a calibration's first page."""

from tests.report.wording.parts import case, skipped
from tests.stories import calibration, experiment, noisy_blanks, weighted_calibration

CURVE = "replicates__calibration__"
MISFIT = {"share": 0.4, "term": None, "shift": 0, "slight": False}
REJECTED = {"replicates__lack_of_fit__rejected": True, "replicates__lack_of_fit__pvalue": 0.01}


def curve(**changes):
    return {CURVE + path: value for path, value in changes.items()}


def lowest(least, greatest, size):
    figures = {"amount": 4, "least": least, "greatest": greatest, "bias": 0, "size": size}
    return curve(weightings__0__standards__0=figures, shows="errors")


REPLICATES = [
    case(
        calibration,
        "Weight the standards by 1/x².",
        "Unweighted, the lowest standards come back 157 to 342% too high",
        "The curve needs weights.",
        "Yes. The replicates show it, and the curve fits them (",
        "As the setting weights, that is 1/x^2.",
        **lowest(1.57, 3.42, 2.1),
    ),
    case(
        calibration,
        "come back 20 to 50% too low",
        "Weight the standards by 1 over the fitted variance.",
        "failing these, use 1/x.",
        "The replicates show a slight lack of fit",
        "Among replicates, the standard deviation",
        **lowest(-0.5, -0.2, 0.3),
        **curve(choice="fitted", reason="fitted", fallback="1/x", expression=None),
        **REJECTED,
        mean__misfit=MISFIT | {"slight": True},
        mean__doubtful=True,
    ),
    case(
        calibration,
        "Choose them after the steps",
        "The replicates show a lack of fit",
        **REJECTED,
        mean__misfit=MISFIT,
        replicates__for_variance=False,
    ),
    case(
        calibration,
        "no others that suit the scatter are clearly more precise",
        "Keep equal weights.",
        "Reason for lack_of_fit.",
        **curve(choice="none", reason="kept", expression=None),
        replicates__lack_of_fit=None,
        skipped=skipped("lack_of_fit"),
    ),
    case(
        noisy_blanks,
        "is unequal (heteroskedasticity), so the curve needs weights",
        "times as precise at the lowest standard",
        "A blank has no error in per cent.",
        **curve(shows="lowest"),
        story="constant",
        verdict__heteroskedastic=False,
    ),
    case(
        weighted_calibration,
        "Drop your weights. With yours, the lowest standards come back 30% off on average",
        "Quote these unweighted estimates.",
        "The curve needs other weights.",
        **lowest(-0.4, 0.5, 0.3),
    ),
    case(
        weighted_calibration,
        "so the curve needs other weights",
        story="constant",
        verdict__heteroskedastic=False,
    ),
    case(
        weighted_calibration,
        "The choice stays with your weights, as nothing speaks against them",
        **curve(choice="given", reason="kept", weightings__0__pvalue=0.5),
        story="constant",
        verdict__heteroskedastic=False,
    ),
    case(experiment, "Most rows share their covariates with others, at 8 levels."),
    case(experiment, "What do the replicates show?", replicates__planned=False),
]
