"""From a request, in any of the forms that users give it, to results and their provenance."""

import hashlib
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from hetreport.analysis.judgement.acceptance import reviewed
from hetreport.analysis.pipeline import run_stages
from hetreport.analysis.results import Results
from hetreport.analysis.settings.checks import check_settings
from hetreport.data.design.declared import Declared
from hetreport.data.design.given import design_of_predictions
from hetreport.data.formula.automatic import formula_for
from hetreport.data.formula.parsing import parse_expression
from hetreport.data.tables import snapshot
from hetreport.data.tables.columns import names_column
from hetreport.data.tables.table import Table, load
from hetreport.errors import InputError
from hetreport.inference.recommendation import chosen
from hetreport.numerics.threads import one_thread, reserve_workspace
from hetreport.prediction.stored import StoredModel
from hetreport.regression import Regression, ols
from hetreport.regression.fitting import fit_design
from hetreport.report.manifest import Provenance, Source, provenance_of
from hetreport.run.forecast import forecast
from hetreport.run.job import STDIN, InMemory, Job
from hetreport.run.timer import StageTimer
from hetreport.variance.result import VarianceFit


@dataclass(frozen=True)
class AnalyzedJob:
    """All that `save_report` needs.

    The data can be had again from `path` if they came from a file, or else from `snapshot`.
    The same goes for the holdout.
    """

    model: Regression
    results: Results
    rows: pd.DataFrame
    provenance: Provenance
    path: Path | None
    snapshot: bytes | None
    seconds: dict[str, float]
    variance: VarianceFit | None
    predictor: StoredModel | None
    holdout_path: Path | None = None
    holdout_snapshot: bytes | None = None

    def __getstate__(self) -> dict[str, object]:
        """A fitted variance model may hold functions that cannot be pickled, so it stays behind."""
        return vars(self) | {"variance": None}


def analyze_job(job: Job, timer: StageTimer, given: InMemory | None = None) -> AnalyzedJob:
    check_settings(job)
    timer.begin("data")
    # With one thread the last digits do not depend on how many cores are free.
    # The outer limit restores the user's own, even if analyses overlap in several threads.
    with one_thread(), threadpool_limits(1):
        reserve_workspace()
        given = given or InMemory()
        holdout = _holdout(job, given)
        model = fit_model(job, given)
        chosen(model, job.cov)  # which refuses one that needs clusters or a time that are not there
        table = model.design.table
        settings = job.settings.model_copy(update=_settings_of(model))
        timer.announce(forecast(model.nobs, len(model.columns), settings.thresholds.wide_columns))
        outcome = run_stages(model, settings, timer.begin, holdout)
    stored = None
    if not table.path:
        stand_ins = {column.name: column.stand_in(model.design) for column in outcome.codes}
        stored = snapshot.dumps(snapshot.reduced(table.frame, outcome.columns, stand_ins))
    held = outcome.holdout
    held_rows = None
    if held and not held.path:
        held_rows = snapshot.dumps(snapshot.reduced(held.frame, list(held.frame), {}))
    provenance = provenance_of(_source(table, stored), _source(held, held_rows) if held else None)
    results = reviewed(outcome.results, provenance.created.date())
    timer.stop()
    return AnalyzedJob(
        model,
        results,
        outcome.rows,
        provenance,
        table.path,
        stored,
        dict(timer.seconds),
        outcome.variance,
        outcome.predictor,
        held.path if held else None,
        held_rows,
    )


def _holdout(job: Job, given: InMemory) -> Table | None:
    source = job.holdout if given.holdout is None else given.holdout
    if source is None:
        if "prediction" in job.fail_on and job.predictions is None:
            raise InputError("--fail-on prediction needs --holdout or --predictions to judge.")
        return None
    if job.holdout == job.data == STDIN:
        raise InputError("Standard input can be the data or the holdout, but not both.")
    try:
        return load(source, job.reading)
    except InputError as error:
        raise InputError(f"The holdout cannot be read. {error}") from None


def fit_model(job: Job, given: InMemory) -> Regression:
    data = job.data if given.data is None else given.data
    weights = job.weights if given.weights is None else given.weights
    fit = partial(
        ols, weights=weights, weight_type=job.weight_type, cluster=job.cluster, time=job.time
    )
    if given.fitted is not None:
        model = fit(given.fitted, data)
        if job.predictions is not None:
            raise InputError("predictions go with a formula and data, not with a fitted model.")
        return model
    if data is None:
        raise InputError("No data are given. Name a file, or pass a data frame.")
    if isinstance(data, str) and data.lower().endswith(".toml"):
        raise InputError(f"'{data}' is a settings file, not data. Give it with --settings.")
    if job.formula is None and job.response is None:
        raise InputError(
            'Name the model with --formula or --response, as in --formula "y ~ x1 + x2". '
            "In Python or a settings file, give formula or response."
        )
    if job.formula is not None and job.response is not None:
        raise InputError(
            'Give either a formula, such as "y ~ x1 + x2", or a response, but not both.'
        )
    if job.covariates and job.response is None:
        raise InputError("Covariates go with a response; a formula names its own.")
    table = load(data, job.reading)
    formula = job.formula
    if job.response is not None:
        columns = list(table.frame.columns)
        taken = [] if job.identifier is None else [job.identifier]
        declared = Declared.of(job.cluster, job.time).columns  # which may be levels of the index
        taken += [name for name in declared if names_column(name, columns)]
        for text in filter(None, (job.weights, job.predictions)):
            taken += parse_expression(text, columns).columns
        formula, notes = formula_for(table, job.response, job.covariates, taken)
        table = replace(table, notes=(*table.notes, *notes))
    if formula is None or job.predictions is None:
        return fit(formula, table)
    rows = Declared.of(job.cluster, job.time)
    return fit_design(
        design_of_predictions(formula, job.predictions, table, weights, job.weight_type, rows)
    )


def _settings_of(model: Regression) -> dict[str, object]:
    """The settings that give this model again, though it may have come fitted."""
    design = model.design
    declared = Declared.behind(design.dependence)
    return {
        "predictions": design.given and design.given.predictions.text,
        "weights": design.weighting and design.weighting.text,
        "weight_type": design.weight_type,
        "cluster": declared.cluster or None,
        "time": declared.time,
    }


def _source(table: Table, stored: bytes | None) -> Source:
    if table.sha256 is None:
        return Source(kind="frame", name=None, sha256=hashlib.sha256(stored or b"").hexdigest())
    if table.path is None:
        return Source(kind="stdin", name=None, sha256=table.sha256)
    return Source(kind="file", name=table.path.name, sha256=table.sha256)
