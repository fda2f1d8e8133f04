"""The forward search for outliers in a heteroskedastic regression."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hetreport.data.tables.columns import column_of
from hetreport.errors import InputError, NotApplicable, check_choice, check_count
from hetreport.numerics.arrays import Floats, Integers
from hetreport.numerics.resampling import generator, subsample
from hetreport.regression import On, Regression
from hetreport.robust.envelopes import (
    LEVELS,
    clean_size,
    empirical_envelopes,
    envelope,
    first_signal,
)
from hetreport.robust.final import FinalFit, converged, readmitted
from hetreport.robust.growing_subset import Course, grow, schedule, walk
from hetreport.robust.result import ForwardSearch
from hetreport.robust.scaled import EXACT_FIT, Scaled
from hetreport.robust.searched_model import FLEXIBLE, PilotSearch, SearchedModel, searched_model
from hetreport.robust.start import elemental_subset, spanning_rows, with_effects
from hetreport.robust.subsets import SubsetFit
from hetreport.robust.traces import traces_of
from hetreport.variance.kinds import KINDS
from hetreport.variance.search_forms import SearchForm

# By default the search refits as often as this many multiplications allow, within these limits.
REFIT_WORK = 4e9
LEAST_REFITS = 12
MOST_REFITS = 600

_LEAST_DF = 10
_TRACED_ROWS = 50


def forward_search(
    model: Regression,
    kind: str = "shifted",
    *,
    on: On = None,
    identifier: str | None = None,
    readmit: bool = False,
    reach: float = 3.0,
    refits: int | None = None,
    random_starts: int = 0,
    simulations: int = 0,
    seed: int | None = 0,
) -> ForwardSearch:
    """Find outliers while modelling the variance, after Atkinson, Riani and Torti (2016).

    From a robust fit to half of the rows, the model is refitted to ever more of the rows nearest to
    it. The smallest deletion residual of the rows outside is held against envelopes for normal
    errors, which about 1% of clean samples cross.

    Parameters
    ----------
    model : Regression
        The fit from `ols`.
    kind : str, default "shifted"
        The variance model: "shifted", "harvey", "constant", "log_spline" for a variance of unknown
        shape, or any other kind of `fit_variance`. If it cannot be refitted as it is, the result's
        `substitution` says what was.
    on : str or list of str, optional
        The terms that the variance depends on, or "fitted". By default, the model's own.
    identifier : str, optional
        A column whose values name the outliers in place of the row labels.
    readmit : bool, default False
        Take back the rows set aside that are ordinary one by one. That matters if the errors are
        not normal.
    reach : float, default 3.0
        Rows outside the subset but within this many standard deviations also inform the variance
        function. 0 is the paper's estimator.
    refits : int, optional
        The most steps at which the model is refitted. If there are more, rows join in batches at
        first. By default 12 to 600, by the size of the data.
    random_starts : int, default 0
        Add the curves of this many searches from random subsets.
    simulations : int, default 0
        Add envelopes from this many searches of clean samples of the final fit.
    seed : int or None, default 0
        The seed of the robust start and of any simulation.

    Returns
    -------
    ForwardSearch
        The outliers, the course of the search, and the fit without the outliers.

    Examples
    --------
    >>> data = pd.read_csv("engel.csv")
    >>> data.loc[10, "foodexp"] *= 10
    >>> model = hr.ols("foodexp ~ income", data)
    >>> hr.forward_search(model, "harvey", on="log(income)", readmit=True).outliers
    [10]
    """
    check_choice("kind of forward search", kind, ["auto", *KINDS])
    check_count("random_starts", random_starts, 0, 1_000)
    check_count("simulations", simulations, 0, 100_000)
    if refits is not None:
        check_count("refits", refits, 2)
    if not 0 <= reach <= 5:
        raise InputError(f"reach must be from 0 to 5 standard deviations, but is {reach!r}.")
    rng = generator(seed)
    if model.df_residual < _LEAST_DF:
        raise NotApplicable(
            f"A search for outliers needs at least {_LEAST_DF} more rows than coefficients, "
            f"and there are {model.df_residual}."
        )
    names = model.labels
    if identifier is not None:
        check_choice("column", identifier, list(model.design.frame.columns))
        names = pd.Index(column_of(model.design.frame, identifier))

    def pilot(on: On) -> pd.DataFrame:
        return forward_search(model, "auto", on=on, readmit=True, refits=refits, seed=seed).rows

    searched = SearchedModel(kind, SearchForm(None))
    if kind != "constant":  # which needs no covariates
        wanted = FLEXIBLE if kind == "auto" else kind
        searched = searched_model(PilotSearch(wanted, model, model.covariates(on), seed, pilot))
    form = searched.form
    scaled = Scaled(model, form, reach, rng)
    fitter = scaled.fitter
    affordable = _affordable_refits(scaled)
    steps = schedule(scaled.half, model.nobs, refits or affordable)
    rounds = int(np.clip(affordable // 5, 3, 30))

    fit, course = _robust_search(scaled, steps, rounds)
    trace, signal, size = _monitor(model, course)
    final = converged(fitter, *_resumed(scaled, course, size, fit), rounds)
    if readmit and size < model.nobs:
        final = readmitted(fitter, final, rounds)
        final = converged(fitter, final, final.inside, rounds)
    standing = FinalFit.of(final)
    positions = np.flatnonzero(~final.inside)
    rows = scaled.rows(standing, course.joined)

    latest = positions[np.argsort(-course.joined[positions], kind="stable")[:_TRACED_ROWS]]
    traces = traces_of(
        scaled, searched.kind, course, latest, subsample(model.nobs, _TRACED_ROWS, rng)
    )
    curves = {start: _random_search(scaled, steps, rng) for start in range(random_starts)}

    def simulated() -> Floats:
        response = rng.normal(rows["fitted"], rows["std_dev"])
        sample = Scaled(model.with_response(response * scaled.root), form, reach, rng)
        other = _robust_search(sample, steps, rounds)[1]
        return np.interp(course.steps, other.steps, other.curve)

    return ForwardSearch(
        model=model,
        kind=searched.kind,
        substitution=searched.substitution,
        on=[] if form.covariates is None else form.covariates.names,
        outliers=names[positions].tolist(),
        positions=positions,
        signal=signal,
        set_aside=model.nobs - size,
        heavy_tails=standing.heavy_tails(),
        trace=trace,
        coefficient_trace=traces.coefficients,
        variance_trace=traces.parameters,
        weight_trace=traces.weights,
        random_starts=pd.DataFrame(curves).sort_index().rename_axis("step"),
        simulated_envelopes=empirical_envelopes([simulated() for _ in range(simulations)], trace),
        coefficients=scaled.coefficients(final.coefficients[None]).iloc[0].rename("estimate"),
        variance_parameters=scaled.parameters([(final.parameters, standing.scale)])
        .iloc[0]
        .rename("estimate"),
        rows=rows,
        approximation=_approximation(steps, course.steps),
    )


def _robust_search(scaled: Scaled, steps: list[int], rounds: int) -> tuple[SubsetFit, Course]:
    """The fit at the first step, and the course from there."""
    fitter = scaled.fitter
    pinned = scaled.model.projection.pinned
    fit = fitter.settle(fitter.start(np.zeros(fitter.span.width), pinned), rounds)
    fit = grow(fitter, fit, [scaled.half] * 2, pinned)
    course = walk(fitter, fit, steps, pinned)
    if min(stop.scale for stop in course.stops) < 1e-8:
        raise NotApplicable(EXACT_FIT)
    return fit, course


def _affordable_refits(scaled: Scaled) -> int:
    rows, columns = scaled.fitter.span.q.shape
    function = scaled.fitter.function
    slopes = 0 if function is None else function.basis.shape[1]
    # A matrix product does about 15 multiplications in the time of one in a pass over the rows.
    work = rows * (200 + 12 * (columns + slopes) + (columns**2 + slopes**2) / 15)
    return int(np.clip(REFIT_WORK / work, LEAST_REFITS, MOST_REFITS))


def _monitor(model: Regression, course: Course) -> tuple[pd.DataFrame, int | None, int]:
    """The curve with its envelopes, the step of the signal, and how many rows are clean."""
    # A row with leverage 1 uses up a coefficient and is no part of the sample.
    idle = int(model.projection.pinned.sum())
    m = course.steps - idle
    n = model.nobs - idle
    p = model.projection.width - idle
    envelopes = {name: envelope(m, n, p, level) for name, level in LEVELS.items()}
    trace = pd.DataFrame(
        {"min_deletion_residual": course.curve, **envelopes},
        index=pd.Index(course.steps, name="step"),
    )
    signal = first_signal(m, {name: course.curve > limit for name, limit in envelopes.items()}, n)
    if signal is None:
        return trace, None, model.nobs
    return trace, signal + idle, clean_size(m, course.curve, signal, n, p) + idle


def _resumed(
    scaled: Scaled, course: Course, size: int, first: SubsetFit
) -> tuple[SubsetFit, np.ndarray]:
    """The search as it stood just before it reached this size, and the subset of that size."""
    stop, inside = course.subset(size, first.inside)
    fit = scaled.fitter.start(stop.coefficients, inside)
    function = scaled.fitter.function
    if function is not None:
        variances = function.variances(stop.parameters)
        fit = replace(fit, parameters=stop.parameters, variances=variances)
    return fit, inside


def _random_search(scaled: Scaled, steps: list[int], rng: np.random.Generator) -> pd.Series:
    """The curve of a search that grows from p random rows."""
    fitter = scaled.fitter
    pinned = scaled.model.projection.pinned
    span = fitter.span
    rows = spanning_rows(fitter.span, rng)
    subset = rows[elemental_subset(span.q[rows], rng)]
    slopes = np.linalg.lstsq(span.q[subset], fitter.response[subset])[0]
    coefficients = with_effects(span, fitter.response, slopes)
    sizes = np.union1d(np.geomspace(span.width + 1, scaled.half, 30).round().astype(int), steps)
    fit = grow(fitter, fitter.start(coefficients, pinned), [sizes[0]], pinned)
    course = walk(fitter, fit, sizes.tolist(), pinned)
    return pd.Series(course.curve, index=course.steps)


def _approximation(steps: list[int], monitored: Integers) -> str | None:
    total = steps[-1] - steps[0] + 1
    if len(steps) == total:
        return None
    note = f"Rows joined in batches: the model was refitted at {len(steps):,} of {total:,} steps."
    if len(monitored) < total - 1:
        note += f" The curve was checked at {len(monitored):,} of them."
    return note
