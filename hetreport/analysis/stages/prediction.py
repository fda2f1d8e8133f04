"""The model that the report stores, and how its intervals cover rows that are held out in turn."""

import numpy as np
from scipy import special

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.prediction import Prediction, PredictionTrial
from hetreport.analysis.remarks import attempt, skips_among
from hetreport.analysis.results import Results
from hetreport.analysis.stages.variance import Modelled
from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.prediction.building import BuiltModel, build_model
from hetreport.prediction.held_out import Trial, try_constant_width, try_row_wise
from hetreport.prediction.limits import HeldOutErrors
from hetreport.prediction.stored import StoredModel, StoredReading


def with_prediction(
    inputs: StageInputs, modelled: Modelled | None, results: Results
) -> tuple[Results, StoredModel | None]:
    """This stage follows the judgement, which says which fit is the one to quote."""
    given = inputs.model.design.given
    built, remarks = attempt(
        "prediction",
        lambda: build_model(
            inputs.model,
            modelled.fit if modelled else None,
            quote_weighted=results.judgement.quote == "weighting" and not given,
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
    reading = StoredReading.model_validate(inputs.settings.reading, from_attributes=True)
    misfits = results.finding("wrong_mean") is not None
    stored = built.stored.model_copy(
        update={"identifier": inputs.identifier, "reading": reading, "misfits": misfits}
    )
    return results.model_copy(update=update), stored


def _coverage(built: BuiltModel, level: float) -> Prediction:
    stored = built.stored
    held = built.held
    by_spread = np.ptp(built.spreads) > 1e-9 * built.spreads.max()
    fifths = _fifths([built.means, built.spreads], held.counts)

    def described(trial: Trial) -> PredictionTrial:
        totals = np.bincount(fifths, held.counts, 5)
        covered = np.bincount(fifths, held.counts * trial.covered, 5)
        shares = covered / np.where(totals > 0, totals, np.nan)
        return PredictionTrial(
            coverage=covered.sum() / totals.sum(),
            width=np.average(trial.widths, weights=held.counts),
            fifths=tuple(shares),
            noisiest=shares[fifths.max()],
            falls_short=any(
                _falls_short(trial, held, rows, level)
                for rows in (fifths >= 0, fifths == fifths.max())
            ),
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


def _falls_short(trial: Trial, held: HeldOutErrors, rows: Mask, level: float) -> bool:
    """Whether these rows are missed a third too often, and a binomial test agrees at 1%."""
    weights = held.counts * rows / (held.counts @ rows)
    missed = float(weights @ ~trial.covered)
    sums = held.structure.block_pieces(weights * (~trial.covered - missed))
    variance = np.max([level * (1 - level) * (weights @ weights), *(x @ x for x in sums)])
    count = level * (1 - level) / variance  # of independent rows that would be as precise
    if missed <= 4 / 3 * (1 - level):
        return False
    return bool(special.betainc(count * missed, count * (1 - missed) + 1, 1 - level) < 0.01)


def _fifths(keys: list[Floats], counts: Floats) -> Integers:
    """By the last key, whose ties the one before parts. Rounding error parts none."""
    order = np.lexsort([np.round(key / (np.abs(key).max() or 1), 9) for key in keys])
    fifths = np.empty(len(order), dtype=int)
    fifths[order] = 5 * (np.cumsum(counts[order]) - counts[order] / 2) / counts.sum()
    return fifths
