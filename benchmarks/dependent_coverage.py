"""How often the intervals of the slopes cover when the rows are dependent."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.common import parser, repeat, show
from benchmarks.dependent_designs import DESIGNS, SLOPE, Dependent, clustered, series
from hetreport.analysis.judgement.cautions import NEAR_UNIT_ROOT
from hetreport.analysis.stages.clustering import describe_series

STRENGTH = 0.7  # the variance is exp(0.7x)
CLUSTERED = ("CR2", "HC2", "CR0", "CR1", "CR3", "wild")
SERIAL = ("EWC", "HC2", "newey_west", "wild")


def two_ways(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """A square panel. A firm's effect and a year's each make a third of every variance."""
    firm, year = np.divmod(np.arange(count**2), count)
    effects = rng.standard_normal((2, count, 3))
    values = (effects[0, firm] + effects[1, year] + rng.standard_normal((count**2, 3))) / 3**0.5
    return pd.DataFrame(values, columns=["x", "z", "error"]).assign(firm=firm, year=year)


HARDER = {
    "6 clusters": Dependent(partial(clustered, 6, 0.5), {"cluster": "firm"}),
    "15 by 15 clusters": Dependent(partial(two_ways, 15), {"cluster": ["firm", "year"]}),
} | {
    f"Series of {rows:,}, autocorrelation 0.9": Dependent(
        partial(series, rows, 0.9), {"time": "period"}
    )
    for rows in (60, 200, 1000)
}


def trial(design: Dependent, strength: float, rng: np.random.Generator) -> dict[str, float]:
    """The rival estimators are tried with constant variance only."""
    warnings.simplefilter("ignore", hr.HetreportWarning)  # that an error was replaced
    model = design.model(rng, strength)
    names = SERIAL if "time" in design.settings else CLUSTERED
    found = {}
    for name in names[:1] if strength else names:
        table = hr.coefficients(model, name, replicates=399, seed=rng.integers(2**31))
        covered = (table["lower"] <= SLOPE) & (table["upper"] >= SLOPE)
        if name == names[0]:
            found |= {f"{term}{', unequal' if strength else ''}": covered[term] for term in "xz"}
        else:
            found[name] = covered["z"]
    if not strength and (described := describe_series(model)):
        found["Unit root said"] = described.persistence >= NEAR_UNIT_ROOT
    return found


if __name__ == "__main__":
    arguments = parser(__doc__, samples=1000)
    arguments.add_argument("--only", nargs="+", default=[""], help="how the designs' names start")
    run = arguments.parse_args()
    for key, title in (("cluster", "CR2"), ("time", "EWC")):
        rows = {
            name: pd.concat(
                pd.DataFrame(
                    repeat(partial(trial, design, strength), run.samples, run.seed, run.jobs)
                ).mean()
                for strength in (STRENGTH, 0)
            )
            for name, design in (DESIGNS | HARDER).items()
            if key in design.settings and name.startswith(tuple(run.only))
        }
        if rows:
            table = 100 * pd.DataFrame(rows).T.rename_axis("Data")
            show(
                f"{title} for x and z, and the others for z: per cent of {run.samples:,} samples",
                table,
            )
