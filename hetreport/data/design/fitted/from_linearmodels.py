"""A least-squares fit of linearmodels. A panel's effects are absorbed."""

import re
from typing import Any

import numpy as np
import pandas as pd

from hetreport.data.design.building import build_design
from hetreport.data.design.design import Design
from hetreport.data.design.fitted.common import (
    columns_note,
    columns_of,
    gives,
    with_groups,
    with_lost_rows,
    with_notes,
)
from hetreport.data.design.fitted.refusals import Alternative, sum_of
from hetreport.data.tables.columns import distinct_headers
from hetreport.data.tables.quoting import quote
from hetreport.data.tables.table import Table
from hetreport.errors import InputError

# linearmodels divides the weights by their mean and forgets that, so a new row's own weight
# would be on another scale. This name asks for the right one.
_WEIGHTS = "weight_over_mean_weight"
_EFFECTS = re.compile(r"\+\s*(?:Entity|Time|Fixed)Effects\b")


def design_of(result: Any) -> Design:
    model = getattr(result, "model", None)
    kind = type(result if model is None else model)
    own = model is not None and kind.__module__.startswith("linearmodels.")
    if own and kind.__name__ in ("PanelOLS", "PooledOLS"):
        return _of_panel(result, result.model)
    if own and kind.__name__ in ("IV2SLS", "_OLS") and not result.model.endog.shape[1]:
        return _of_cross_section(result, result.model)
    raise alternative(result).refusal(
        "Only the fit() of linearmodels' PanelOLS, PooledOLS, or IV2SLS without instruments will "
        f"do, not {kind.__name__}."
    )


def alternative(result: Any) -> Alternative:
    model = getattr(result, "model", result)
    formula = getattr(model, "formula", None)
    if isinstance(formula, str) and formula:
        return Alternative.of(_EFFECTS.sub("", formula))
    responses = _names(getattr(model, "dependent", None))
    if not responses:
        return Alternative()
    covariates = [*_names(getattr(model, "exog", None)), *_names(getattr(model, "endog", None))]
    return Alternative(sum_of(responses[0], covariates))


def _names(data: Any) -> list[str]:
    """Those of a panel's variables or a cross-section's columns."""
    return [str(name) for name in getattr(data, "vars", getattr(data, "cols", ()))]


def _unknown_errors(result: Any, name: str) -> InputError:
    reason = f"It is not known how linearmodels' {name!r} errors group the rows."
    return alternative(result).refusal(reason)


def _of_panel(result: Any, model: Any) -> Design:
    index = model.dependent.index
    keys = index.to_frame(index=False, name=[index.names[0] or "entity", index.names[1] or "time"])
    effects = [getattr(model, f"{name}_effects", False) for name in ("entity", "time")]
    if getattr(model, "other_effects", False):
        others = model._other_effect_cats.dataframe.reset_index(drop=True)
        keys = pd.concat([keys, others], axis=1)
        effects = effects + [True] * others.shape[1]
    exog = model.exog.dataframe[result.params.index]  # without columns that the effects absorbed
    design = _design(
        result, model.dependent.dataframe, exog, model.weights.dataframe, keys, effects
    )
    entity = keys.iloc[:, 0]
    time = keys.iloc[:, 1]
    match result._cov_type:
        case "Clustered":
            return with_groups(design, columns_of(result._deferred_cov.__self__._clusters), None)
        case "Driscoll-Kraay":
            return with_groups(design, [], time)
        case "Autocorrelation Rob. Cov.":
            return with_groups(design, [entity], time)
        case "Unadjusted" | "Robust":
            return design
    raise _unknown_errors(result, result._cov_type)


def _of_cross_section(result: Any, model: Any) -> Design:
    response = model.dependent.pandas
    design = _design(result, response, model.exog.pandas, model.weights.pandas, pd.DataFrame(), [])
    # Each estimator has several names, but only one set of options.
    options = result.cov_config.keys() - {"debiased", "kappa"}
    if options == {"clusters"}:
        return with_groups(design, columns_of(result.cov_config["clusters"]), None)
    if options == {"kernel", "bandwidth"}:
        return with_groups(design, [], design.positions)
    if options:
        raise _unknown_errors(result, result.cov_type)
    return design


def _design(
    result: Any,
    response: pd.DataFrame,
    exog: pd.DataFrame,
    weights: pd.DataFrame,
    keys: pd.DataFrame,
    effects: list[bool],
) -> Design:
    """The `keys` are further columns, and those marked in `effects` are absorbed."""
    constant = (exog == 1).all().to_numpy()
    parts = [part.reset_index(drop=True) for part in (response, exog.loc[:, ~constant], keys)]
    frame = pd.concat(parts, axis=1).set_axis(response.index)
    frame.columns = names = distinct_headers(list(map(str, frame.columns)))
    own = len(names) - keys.shape[1]
    terms = ["1" if constant.any() or any(effects) else "0", *map(quote, names[1:own])]
    absorbed = [quote(name) for name, used in zip(names[own:], effects, strict=True) if used]
    values = weights.to_numpy().ravel()
    formula = f"{quote(names[0])} ~ {' + '.join(terms)}"
    formula += f" | {' + '.join(absorbed)}" if absorbed else ""
    notes = [columns_note("linearmodels")]
    weighting = None
    if np.ptp(values):
        weighting = distinct_headers([*names, _WEIGHTS])[-1]
        frame[weighting] = values
        notes.append(
            f"linearmodels keeps only {weighting!r}: each weight divided by the mean weight of the "
            "fitted rows. A new row needs its weight on that scale."
        )
    design = build_design(formula, Table(frame), weighting)
    if not gives(design, np.ravel(result.resids)):
        reason = "The columns of this linearmodels fit do not give its residuals."
        raise alternative(result).refusal(reason)
    lost = len(result._original_index) - len(frame)
    return with_lost_rows(with_notes(design, *notes), "linearmodels", lost)
