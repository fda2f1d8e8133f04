"""How often the search for undeclared dependence raises an alarm, on simulated data."""

from collections.abc import Callable
from functools import partial
from time import process_time

import numpy as np
import pandas as pd
from scipy import signal

import hetreport as hr
from benchmarks.common import ERRORS, parser, repeat, show
from benchmarks.dependent_designs import FORMULA, clustered, series
from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.dependence import Dependence
from hetreport.analysis.records.inference import Covariance
from hetreport.analysis.settings.schema import Settings
from hetreport.analysis.stages.covariance import coefficients_of
from hetreport.analysis.stages.dependence import examine_dependence
from hetreport.inference.recommendation import recommended

Draw = Callable[[np.random.Generator], pd.DataFrame]
ROWS = (40, 200, 1000)


def prepared(
    formula: str, frame: pd.DataFrame, **declared: object
) -> tuple[StageInputs, Covariance]:
    """What the stage needs, without the estimators that it does not read."""
    inputs = StageInputs.of(hr.ols(formula, frame, **declared), Settings())
    name = recommended(inputs.model)
    estimator = {"name": name, "citation": "", "consistent": True}
    empty = dict.fromkeys(("joint", "changes", "disputed", "dissenters", "borderline"), ())
    return inputs, Covariance(
        recommended=name,
        estimators=[{**estimator, "coefficients": coefficients_of(inputs, inputs.model, name)}],
        **{**empty, "undefined": (), "least_ratio": None, "greatest_ratio": None},
    )


def examined(formula: str, frame: pd.DataFrame, **declared: object) -> Dependence:
    return examine_dependence(*prepared(formula, frame, **declared))[0].record


def independent(
    rows: int, rng: np.random.Generator, errors: str = "normal", strength: float = 0
) -> pd.DataFrame:
    x, z = rng.standard_normal((2, rows))
    error = np.exp(strength * x / 2) * ERRORS[errors](rng, rows)
    return pd.DataFrame({"x": x, "z": z, "y": x + z + error})


def with_idle_groups(frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Twenty columns with 2 to n/3 levels, of which every second is text."""
    counts = np.geomspace(2, len(frame) / 3, 20).astype(int)
    columns = [rng.integers(count, size=len(frame)) for count in counts]
    return frame.assign(**{f"g{i}": c.astype(str) if i % 2 else c for i, c in enumerate(columns)})


def with_omitted(frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Sex, region and age move the response and x, and the table is sorted by the first two."""
    sex, region, age = (rng.integers(count, size=len(frame)) for count in (2, 4, 45))
    shift = sex + region / 2 + age / 20
    frame = frame.assign(sex=sex, region=region.astype(str), age=age + 20)
    return frame.assign(x=frame.x + shift, y=frame.y + 2 * shift).sort_values(["sex", "region"])


def with_gross_run(frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    run = np.arange(len(frame)) < len(frame) // 7
    return frame.assign(x=frame.x + run, y=frame.y + 15 * run).iloc[::-1]


def with_curve(frame: pd.DataFrame, curve: Callable) -> pd.DataFrame:
    return frame.assign(y=frame.y + curve(frame.x)).sort_values("x")


def in_bins(frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    return frame.assign(band=pd.qcut(frame.y, 10).astype(str), score=(3 * frame.y).round())


def by_days(frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    return frame.assign(day=pd.date_range("2020", periods=len(frame)))


# How independent rows are laid out, and the options of their errors.
INNOCENT: dict[str, tuple[Callable, dict]] = {
    "Nothing else": (lambda frame, rng: frame, {}),
    "A column of days": (by_days, {}),
    "20 idle grouping columns": (with_idle_groups, {}),
    "The same, variance exp(2x)": (with_idle_groups, {"strength": 2}),
    "The same, and lognormal errors": (with_idle_groups, {"strength": 2, "errors": "lognormal"}),
    "Sorted by the response": (lambda frame, rng: frame.sort_values("y"), {}),
    "The same, 20 idle columns, variance exp(x), t5": (
        lambda frame, rng: with_idle_groups(frame, rng).sort_values("y"),
        {"strength": 1, "errors": "t5"},
    ),
    "Sorted by x, variance exp(2x)": (lambda frame, rng: frame.sort_values("x"), {"strength": 2}),
    "Sorted by x, 2x² missed": (lambda frame, rng: with_curve(frame, lambda x: 2 * x**2), {}),
    "Sorted by x, exp(2x) missed": (lambda f, rng: with_curve(f, lambda x: np.exp(2 * x)), {}),
    "Sex, region and age omitted": (with_omitted, {}),
    "Bins of the response": (in_bins, {}),
    "A run of gross errors": (with_gross_run, {}),
}


def with_response(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(y=frame.x + frame.z + frame.error).drop(columns="error")


def panel(firms: int, years: int, correlation: float, rng: np.random.Generator) -> pd.DataFrame:
    """The covariates and the error are autoregressions within each firm."""
    values = signal.lfilter([1], [1, -correlation], rng.standard_normal((3, firms, years + 20)))
    firm, year = np.divmod(np.arange(firms * years), years)
    columns = dict(zip(("x", "z", "error"), values[:, :, 20:].reshape(3, -1), strict=True))
    return pd.DataFrame({"firm": firm, "year": 2000 + year, **columns})


def guilty() -> dict[str, tuple[Draw, str, str]]:
    """Each design's draw, formula and the setting that should be advised."""
    designs = {
        f"{count} clusters, correlation {share}": (partial(clustered, count, share), "firm")
        for count, share in ((15, 0.5), (40, 0.5), (200, 0.5), (40, 0.1), (200, 0.1))
    } | {
        f"Series of {rows:,}, autocorrelation {share}": (partial(series, rows, share), "period")
        for rows, share in ((60, 0.7), (200, 0.7), (1000, 0.7), (200, 0.5))
    }
    found = {name: (draw, FORMULA, column) for name, (draw, column) in designs.items()}
    dummies = (partial(panel, 30, 10, 0.7), f"{FORMULA} + factor(firm)", "firm")
    return found | {"30 firms with dummies, 10 years, autocorrelation 0.7": dummies}


def _alarm(name: str, rows: int, rng: np.random.Generator) -> bool:
    lay_out, options = INNOCENT[name]
    return examined(FORMULA, lay_out(independent(rows, rng, **options), rng)).found is not None


def _detection(name: str, rng: np.random.Generator) -> list[bool]:
    draw, formula, column = guilty()[name]
    frame = with_response(draw(rng))
    shuffled = with_idle_groups(frame, rng).sample(frac=1, random_state=rng)
    found = [examined(formula, table).found for table in (frame, shuffled)]
    declared = examined(formula, shuffled, **{"time" if column == "period" else "cluster": column})
    right = [bool(item and column in (*item.cluster, item.time)) for item in found]
    return [*right, declared.found is not None]


def size(samples: int, seed: int, jobs: int) -> None:
    rates = {
        f"n = {rows:,}": {
            name: 100 * np.mean(repeat(partial(_alarm, name, rows), samples, seed, jobs))
            for name in INNOCENT
        }
        for rows in ROWS
    }
    show("Independent rows called dependent, %", pd.DataFrame(rates).rename_axis("Table"))


def power(samples: int, seed: int, jobs: int) -> None:
    rates = {
        name: 100 * np.mean(repeat(partial(_detection, name), samples, seed, jobs), axis=0)
        for name in guilty()
    }
    table = pd.DataFrame(rates, ["In order", "Shuffled, 20 idle columns", "Declared, alarm"]).T
    show("Found, with the right setting, %", table.rename_axis("Design"), 0)


def speed(samples: int, seed: int, jobs: int) -> None:
    rng, seconds = np.random.default_rng(seed), {}
    for rows, idle in ((1_000, 0), (1_000, 20), (1_000, 2_000), (10**6, 0), (10**6, 20)):
        frame = independent(rows, rng).assign(u=rng.random(rows), v=rng.random(rows))
        groups = rng.integers(np.geomspace(2, rows / 3, idle).astype(int), size=(rows, idle))
        given = prepared(f"{FORMULA} + u + v", frame.join(pd.DataFrame(groups)))
        start = process_time()
        examine_dependence(*given)
        seconds[f"{rows:,} rows, {idle:,} grouping columns"] = process_time() - start
    show("Processor time", pd.Series(seconds, name="Seconds").rename_axis("Table").to_frame(), 3)


def main() -> None:
    parts = {part.__name__: part for part in (size, power, speed)}
    arguments = parser(__doc__, 200)
    arguments.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}")
    options = arguments.parse_args()
    for name in options.parts or parts:
        parts[name](options.samples, options.seed, options.jobs)


if __name__ == "__main__":
    main()
