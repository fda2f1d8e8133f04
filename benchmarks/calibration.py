"""Size and power of every test, through `run_test`: the tables of docs/validation/tests.md.

Each sample draws two U(0, 3) covariates and a dummy afresh. The tests that need `by` get x1, except
Brown-Forsythe, which gets the dummy when the variance is constant. All are two-sided.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.common import ERRORS, parser, repeat, show
from hetreport.diagnostics.battery.registry import TESTS

LEVEL = 0.05
REPLICATES = 199  # a simulated test has the same size with these as with the default number


class Setting(NamedTuple):
    """`share` is the part of --samples that the setting gets."""

    rows: int
    errors: str
    share: float
    variance: Callable[[np.ndarray], np.ndarray] | None = None
    options: tuple[tuple[str, Any], ...] = ()
    tests: tuple[str, ...] = tuple(TESTS)
    tied: bool = False


# The tests whose default p-value departs from the paper's, by simulating.
SIMULATED = (
    "diblasi_bowman",
    "li_yao_cvt",
    "rackauskas_zuokas",
    "yuce_a",
    "yuce_b",
    "zhou_hybrid",
    "zhou_pooled",
)
LARGE_FORMS = (
    *SIMULATED,
    "alvm",
    "carapeto_holt",
    "evans_king_gls",
    "evans_king_lm",
    "harrison_mccabe",
    "honda",
    "szroeter",
)

ORDERED = tuple(name for name, entry in TESTS.items() if entry.group == "order")

SETTINGS = {
    "n = 100": Setting(100, "normal", 1),
    "n = 30": Setting(30, "normal", 0.5),
    "n = 1,000": Setting(1_000, "normal", 0.25),
    "t5": Setting(100, "t5", 0.25),
    "lognormal": Setting(100, "lognormal", 0.25),
    "trend": Setting(100, "normal", 0.125, lambda x: (1 + x / 2) ** 2),
    "U shape": Setting(100, "normal", 0.125, lambda x: 1 + 1.33 * (x - 1.5) ** 2),
    "rise": Setting(100, "normal", 0.25, lambda x: np.exp(2 * x), tests=ORDERED),
    "fall": Setting(100, "normal", 0.25, lambda x: np.exp(-2 * x), tests=ORDERED),
    "ties": Setting(100, "normal", 0.5, tests=ORDERED, tied=True),
    "paper": Setting(100, "normal", 1, options=(("pvalue", "paper"),), tests=SIMULATED),
    "Bartlett": Setting(
        30, "normal", 0.5, options=(("bartlett", True),), tests=("simonoff_tsai_mplr",)
    ),
    "large form": Setting(1_000, "normal", 0.25, options=(("exact_rows", 0),), tests=LARGE_FORMS),
}

RUNS = {
    name + "".join(f", {key}" for key in variant): (name, variant)
    for name, entry in sorted(TESTS.items())
    for variant in entry.variants
}


def trial(setting: Setting, labels: list[str], rng: np.random.Generator) -> list[float]:
    """Whether each test rejects in one sample; NaN if it does not apply."""
    frame = pd.DataFrame(rng.uniform(0, 3, (setting.rows, 2)), columns=["x1", "x2"])
    if setting.tied:
        frame["x1"] = frame["x1"].round()
    frame["dummy"] = rng.integers(0, 2, setting.rows)
    scale = 1 if setting.variance is None else np.sqrt(setting.variance(frame["x1"].to_numpy()))
    frame["y"] = 1 + frame.sum(axis=1) + scale * ERRORS[setting.errors](rng, setting.rows)
    model = hr.ols("y ~ x1 + x2 + dummy", frame)
    common = {"replicates": REPLICATES, "seed": int(rng.integers(2**32)), **dict(setting.options)}

    def rejects(name: str, options: dict[str, Any]) -> float:
        if TESTS[name].needs_by:
            by_dummy = name == "brown_forsythe" and setting.variance is None
            options = {"by": "dummy" if by_dummy else "x1", **options}
        if "ties" in TESTS[name].options:
            options = {"ties": "shared", **options}
        try:
            return float(hr.run_test(name, model, **common, **options).pvalue <= LEVEL)
        except hr.NotApplicable:
            return np.nan

    return [rejects(*RUNS[label]) for label in labels]


def main() -> None:
    arguments = parser(__doc__, samples=3_200)
    arguments.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    arguments.add_argument("--tests", nargs="+", choices=TESTS, default=list(TESTS))
    given = arguments.parse_args()
    wanted = set(given.tests)
    rates, refusals = {}, {}
    for title in given.settings:
        setting = SETTINGS[title]
        labels = [label for label, (name, _) in RUNS.items() if name in wanted & set(setting.tests)]
        samples = round(given.samples * setting.share)
        outcomes = repeat(partial(trial, setting, labels), samples, given.seed, given.jobs)
        table = pd.DataFrame(outcomes, columns=pd.Index(labels, name="test"))
        rates[f"{title} ({samples:,})"], refusals[title] = 100 * table.mean(), table.isna().sum()
    show("Rejections at the 5% level, in per cent (samples)", pd.DataFrame(rates))
    if len(refused := pd.DataFrame(refusals).loc[lambda counts: counts.any(axis=1)]):
        show("Samples to which a test did not apply", refused)


if __name__ == "__main__":
    main()
