"""The variance model in the figures of a sentence, and the customary weights that it allows."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.variance import CustomaryWeights, VarianceEffect
from hetreport.analysis.settings.chosen_variance import interval_options
from hetreport.data.covariates.covariate import Covariate
from hetreport.inference.wild import replicates_for
from hetreport.variance.comparison import fits_as_well
from hetreport.variance.effects import SpreadEffect, parameters_and_effects
from hetreport.variance.estimate import Estimate
from hetreport.variance.models.simple import Multiplicative, can_be_power


def estimated(inputs: StageInputs, estimate: Estimate) -> tuple[pd.DataFrame, list[SpreadEffect]]:
    """The parameters and the effects, with limits as the settings ask."""
    options = interval_options(inputs.settings)
    drawn = replicates_for(inputs.model, options["replicates"], options["bootstrap_rows"])
    seeded = replace(estimate, problem=estimate.problem.seeded(options["seed"]))
    table, effects = parameters_and_effects(seeded, options["level"], drawn)
    table.attrs["level"] = options["level"]
    return table, effects


def effect_records(inputs: StageInputs, effects: list[SpreadEffect]) -> tuple[VarianceEffect, ...]:
    """There are none unless all have limits, since a sentence would leave out part of the model."""
    if not all(np.isfinite([x.estimate, x.lower, x.upper]).all() for x in effects):
        return ()
    return tuple(
        VarianceEffect(
            shape=effect.shape,
            covariate=effect.covariate.name if effect.covariate else None,
            subject=_subject(inputs, effect),
            estimate=effect.estimate,
            lower=effect.lower,
            upper=effect.upper,
            level=interval_options(inputs.settings)["level"],
            step=effect.step,
            in_days=bool(effect.covariate and _counts_days(inputs, effect.covariate)),
            quietest=effect.quietest,
            noisiest=effect.noisiest,
        )
        for effect in effects
    )


def customary_weights(
    inputs: StageInputs, estimate: Estimate, effects: tuple[VarianceEffect, ...]
) -> CustomaryWeights | None:
    """For a simple model of one positive number: which weights 1/xᵏ its power allows."""
    if (
        len({effect.covariate for effect in effects}) != 1
        or inputs.model.design.weights is not None
    ):
        return None
    power = effects[0]
    fits = True
    if power.shape != "power":
        problem = estimate.problem
        covariates = problem.covariates.only([power.covariate or "fitted"])
        if not can_be_power(covariates.items[0]):
            return None
        build = partial(Multiplicative, powers=covariates.names)
        rival = Estimate.of(problem.on(covariates), build)
        records = effect_records(inputs, estimated(inputs, rival)[1])
        if not records:
            return None
        (power,) = records
        fits = fits_as_well(rival, estimate)
    exponents = (0, 1, 2) if power.estimate >= 0 else (0, -1, -2)
    # The effect is on the standard deviation, and a weight is the inverse of its square.
    allowed = tuple(k for k in exponents if fits and power.lower <= k / 2 <= power.upper)
    rejected = tuple(k for k in exponents if k not in allowed)
    return CustomaryWeights(power=power, fits=fits, allowed=allowed, rejected=rejected)


def _counts_days(inputs: StageInputs, item: Covariate) -> bool:
    """Whether it is a date or a duration."""
    frame = inputs.model.design.frame
    return bool(item.first_day) or (item.label in frame and frame[item.label].dtype.kind == "m")


def _subject(inputs: StageInputs, effect: SpreadEffect) -> str | None:
    item = effect.covariate
    return inputs.title(item) if item and effect.subject == item.label else effect.subject
