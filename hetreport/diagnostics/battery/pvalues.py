"""From a statistic to its p-value: by a formula, by Monte Carlo or by the bootstrap."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from hetreport.diagnostics.battery.procedure import Law, Procedure, Simulation, Statistic, pvalue_of
from hetreport.diagnostics.battery.residuals import shuffled
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats, Mask, batches, column_squares
from hetreport.numerics.memory import replayed
from hetreport.numerics.tails import Tails
from hetreport.regression import Regression

METHODS = ("auto", "paper", "monte_carlo", "bootstrap")
TWO_SIDED = ("doubled", "kulinskaya")

_SHARED_CELLS = 2_000_000
_DESCRIPTIONS = {
    "monte_carlo": "Monte Carlo with normal errors, exact",
    "bootstrap": "bootstrap of the residuals",
}


def evaluate(statistic: Statistic, residuals: Floats, df: int) -> Floats:
    """The statistic of each column, after scaling; NaN where it is undefined."""
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled, usable = _scaled(residuals, df)
        values = np.full(len(usable), np.nan)
        values[usable] = statistic(scaled)
    return values


def _scaled(residuals: Floats, df: int) -> tuple[Floats, Mask]:
    """The columns that can be scaled to e'e = df, and which they are."""
    scales = np.sqrt(column_squares(residuals) / df)
    # A tiny sample can draw one residual n times, and is then fitted perfectly.
    usable = scales > 1e-9 * scales.max()
    return (residuals if usable.all() else residuals[:, usable]) / scales[usable], usable


def source_of(procedure: Procedure, method: str, large: bool) -> Law | Simulation:
    """The law, or the kind of simulation, that a choice of `pvalue` stands for."""
    if method == "auto":
        return procedure.law if large else procedure.simulation or procedure.law
    if method == "paper":
        return procedure.published or procedure.law
    return "bootstrap" if method == "bootstrap" else "monte_carlo"


def simulate(
    procedure: Procedure,
    model: Regression,
    kind: Simulation,
    replicates: int,
    rng: np.random.Generator,
) -> Law:
    """The statistic's law over errors of constant variance, refitted in batches.

    Monte Carlo (Dufour et al., 2004) draws normal errors. It is exact for every test here, also for
    those on fitted values, because normal residuals are independent of them. The bootstrap (Godfrey
    and Orme, 1999) draws from the centred residuals. Samples without a statistic are left out, as
    the data would have been.
    """
    samples = null_samples(model, kind, replicates, rng)
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.concatenate([procedure.statistic(batch) for batch in samples])
    values = values[~np.isnan(values)]
    if 2 * len(values) < replicates:
        raise NotApplicable("The statistic is undefined in most simulated samples.")
    return empirical(values, _DESCRIPTIONS[kind])


def null_samples(
    model: Regression, kind: Simulation, replicates: int, rng: np.random.Generator
) -> Iterable[Floats]:
    """Tests with the same seed would draw the same samples, so they share them if these are few."""
    pool = model.residuals if kind == "bootstrap" else None
    samples = refitted_samples(model, pool, replicates, rng)
    if replicates * model.nobs > _SHARED_CELLS:
        return samples
    return replayed(model, kind, str(replicates), rng, partial(list, samples))


def refitted_samples(
    model: Regression, residuals: Floats | None, replicates: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Batches of scaled residuals, without the samples that have none.

    The errors are drawn from these `residuals`, or else from the normal law.
    """
    pool = None if residuals is None else np.sort(residuals[model.projection.free])
    places = np.argsort(shuffled(model))
    for batch in batches(replicates, 4 * model.nobs):
        shape = (batch.stop - batch.start, model.nobs)
        errors = (
            rng.standard_normal(shape) if pool is None else rng.choice(pool - pool.mean(), shape)
        )
        scaled = _scaled(model.projection.residuals(errors.T[places]), model.df_residual)[0]
        scaled.flags.writeable = False  # other tests may read them next
        yield scaled


def empirical(values: Floats, description: str) -> Law:
    """Tails of (count + 1)/(B + 1), counting a replicate that ties up to rounding error."""

    def tails(observed: float) -> Tails:
        slack = 1e-9 * abs(observed)
        counts = np.sum(values <= observed + slack), np.sum(values >= observed - slack)
        return Tails(*((count + 1) / (len(values) + 1) for count in counts))

    centre = float(np.mean(values[np.isfinite(values)]))
    return Law(description, tails, centre=centre, replicates=len(values))


def kulinskaya(law: Law, observed: float) -> float:
    """The observed tail divided by the whole of its side of the centre (Kulinskaya, 2008).

    If the centre is a value that the statistic takes, both sides count it, and are scaled to match.
    """
    tails = law.tails(observed)
    if law.centre is None:
        return pvalue_of(tails, "both")
    sides = law.tails(law.centre)
    weighted = Tails(*(tail * sum(sides) / side for tail, side in zip(tails, sides, strict=True)))
    return pvalue_of(weighted, "lower" if observed < law.centre else "upper")
