"""The choices behind the first page, which its templates only put into words."""

from typing import Literal

from hetreport.analysis.records.base import Names, Record
from hetreport.analysis.records.coverage import IntervalTrial, Shortfall
from hetreport.analysis.records.sensitivity import Scenario, Upset

StoryRule = Literal[
    "no_evidence",
    "gross_errors",
    "leading_rival",
    "simpler_scale",
    "variance_model_misfits",
    "no_rival",
]
FormulaRule = Literal["removes_spread", "mends_misfit", "better_scale"]

# The answer to "Is it real?"
IsReal = Literal[
    "from_terms",
    "from_scale",
    "from_rows",
    "probably_but_skewed",
    "probably_but_misfit",
    "yes_but_misfit",
    "as_far_as_checked",
    "awaits_rerun",
    "probably",
    "too_few_rows",
    "yes",
]
# The answer to "Is anything else amiss?", which is asked instead if the variance shows no change.
IsAmiss = Literal["misfit", "skewed", "dependence", "grave", "minor", "nothing", "unchecked"]
# How much of the unequal spread its cause removes.
Removal = Literal["all", "share", "significance", "most"]
# What is said of the flagged rows.
FlaggedAs = Literal["cause", "group", "not_normal", "explained", "tail", "apart"]
# The gravest thing that leaving rows out does.
Consequence = Literal["shift", "change", "moved", "unequal", "none"]
# The answer to "Does any conclusion change?"
Survival = Literal["yes", "narrowly", "in_size", "no", "not_by_errors", "partly_judged", "unjudged"]
Unweighted = Literal["survey", "heaped", "shifts", "may_shift", "little_gain"]


class DecidingRules(Record):
    """The names of the rules that chose the `story`, and the advised `formula` if there is one."""

    story: StoryRule
    formula: FormulaRule | None


class Judgement(Record):
    """What the first page says of the unequal spread's cause, and with its advice.

    Either `is_real` or `is_amiss` is set. The rival of a few rows is the flagged ones if
    `by_flagged`, and else the influential one. A remark that is null or false is not made.
    `formula_gain` is the achievement to quote for the advised formula, and `unweighted` the reason
    why no weights are advised. Of the `credible` scenarios, every conclusion `survives` some. The
    first page's table has the `quoted_terms` in the scenario to `quote`, which is
    `provisional` if something must be checked or rerun first. The recommended intervals
    may have a `shortfall` of coverage, and the worst `classical` one is named if it is far short.
    """

    is_real: IsReal | None = None
    is_amiss: IsAmiss | None = None
    removal: Removal | None = None
    by_flagged: bool = False
    flagged: FlaggedAs | None = None
    without_flagged: Consequence | None = None
    influential: Literal["cause", "pulls"] | None = None
    without_influential: Consequence | None = None
    dominant_row: bool = False
    ceiling_explains: bool = False
    misfit_moves_estimate: bool = False
    slight_misfit: bool = False
    rough_variances: bool = False
    formula_gain: Literal["ratio", "share", "fit"] | None = None
    unweighted: Unweighted | None = None
    conclusions: Survival = "no"
    credible: tuple[Scenario, ...] = ()
    survives: tuple[Scenario, ...] = ()
    upsets: tuple[Upset, ...] = ()
    quote: Scenario = "reported"
    quoted_terms: Names = ()
    provisional: bool = False
    shortfall: Shortfall | None = None
    classical: IntervalTrial | None = None
