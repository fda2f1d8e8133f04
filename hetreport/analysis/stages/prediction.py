"""The model that the report stores, and how its intervals cover rows that are held out in turn."""

import numpy as np

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.prediction import IntervalTrial, Prediction
from hetreport.analysis.remarks import attempt, skips_among
from hetreport.analysis.results import Results
from hetreport.analysis.stages.variance import Modelled
from hetreport.numerics.arrays import Floats, Integers
from hetreport.prediction.building import BuiltModel, build_model
from hetreport.prediction.held_out import Trial, try_constant_width, try_row_wise
from hetreport.prediction.stored import StoredModel


def with_prediction(
    inputs: StageInputs, modelled: Modelled | None, results: Results
) -> tuple[Results, StoredModel | None]:
    """This stage follows the judgement, which says which fit is the one to quote."""
    built, remarks = attempt(
        "prediction",
        lambda: build_model(
            inputs.model,
            modelled.fit if modelled else None,
            quote_weighted=results.judgement.quote == "weighting",
            identifier=inputs.identifier,
            seed=inputs.settings.seed,
        ),
    )
    if built is None:
        return results.model_copy(update={"skipped": results.skipped + skips_among(remarks)}), None
    record = _coverage(built, 1 - inputs.settings.alpha)
    approximations = results.approximations
    if record.rows < np.count_nonzero(built.folds.labels >= 0):
        approximations += (
            f"The prediction limits were fitted and tried on a random {record.rows:,} rows.",
        )
    update = {"prediction": record, "approximations": approximations}
    return results.model_copy(update=update), built.stored


def _coverage(built: BuiltModel, level: float) -> Prediction:
    stored = built.stored
    held = built.held
    by_spread = np.ptp(built.spreads) > 1e-9 * built.spreads.max()
    fifths = _fifths(built.spreads if by_spread else built.means, held.counts)

    def described(trial: Trial) -> IntervalTrial:
        totals = np.bincount(fifths, held.counts, 5)
        covered = np.bincount(fifths, held.counts * trial.covered, 5)
        shares = covered / np.where(totals > 0, totals, np.nan)
        return IntervalTrial(
            coverage=covered.sum() / totals.sum(),
            width=np.average(trial.widths, weights=held.counts),
            fifths=tuple(shares),
            noisiest=shares[fifths.max()],
        )

    return Prediction(
        level=level,
        rows=len(fifths),
        units=built.folds.units,
        refitted=built.refitted,
        fit=stored.mean.quoted,
        response=stored.response.units,
        transformed=bool(stored.response.steps),
        approximated=stored.variance.approximated,
        fifths_by="spread" if by_spread else "prediction",
        error=np.average(held.errors**2, weights=held.counts) ** 0.5,
        constant_width=described(
            try_constant_width(held, built.relative, built.labels, stored.df, level)
        ),
        row_wise=described(try_row_wise(stored, held, built.labels, level)),
    )


def _fifths(values: Floats, counts: Floats) -> Integers:
    """Rows that tie are parted by their order, which says nothing of their errors."""
    order = np.argsort(np.round(values / (np.abs(values).max() or 1), 9), kind="stable")
    fifths = np.empty(len(values), dtype=int)
    fifths[order] = 5 * (np.cumsum(counts[order]) - counts[order] / 2) / counts.sum()
    return fifths
