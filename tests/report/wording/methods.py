"""Cases for the wording of the methods."""

from tests.report.wording.conclusions import firms, years
from tests.report.wording.parts import case
from tests.stories import calibration, constant, real

METHODS = [
    case(
        constant,
        "to 120 observations by ordinary least squares. Tests are at the 5% level.",
        "HC2 standard errors (MacKinnon and White, 1985) with Bell-McCaffrey degrees of freedom "
        "(Bell and McCaffrey, 2002).",
        "an MM estimate (Yohai, 1987) and a forward search (Atkinson et al., 2016); none was",
        "Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction",
        "Survey Methodology 28(2), 169–181.",
    ),
    case(
        real,
        "uses wild bootstrap standard errors (Wu, 1986; Liu, 1988).",
        "by the model “linear ALVM” (Farrar, 2024)",
        covariance__recommended="wild",
        variance__title="linear ALVM",
    ),
    case(
        years,
        "Newey-West standard errors (Newey and West, 1987) with 3 lags, along the 90 periods of",
        "random multipliers of whole stretches of time.",
        covariance__recommended="newey_west",
    ),
    case(firms, "CR2 standard errors (Bell and McCaffrey, 2002) with", "by firm (24 clusters)."),
    case(real, "these variances has HC3 standard errors.", variance__weighted__shift=None),
    case(real, "The estimates that we quote are those of the weighted fit."),
    case(calibration, "The curve that we quote was refitted with the weights 1/x², and has HC3"),
]
