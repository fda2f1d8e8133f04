"""A fit of pyfixest's `feols`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hetreport.data.design.building import build_design, redeclared
from hetreport.data.design.declared import ROW_ORDER, Declared
from hetreport.data.design.design import Design
from hetreport.data.design.fitted.common import BY_POSITION, gives, with_lost_rows, with_notes
from hetreport.data.design.fitted.refusals import Alternative
from hetreport.data.tables.table import load
from hetreport.errors import InputError

# What is known to be plain least squares. Other estimators give a Feols too, as did2s does.
_METHODS = ("feols", "twfe")
_COVARIANCES = ("iid", "hetero", "CRV", "HAC")
_WEIGHT_TYPES = ("aweights", "fweights")
# Columns that event_study adds to its copy of the data.
_GENERATED = ("is_treated", "rel_time", "first_treated_period")


def design_of(result: Any) -> Design:
    refusal = alternative(result).refusal
    reason = _why_not_least_squares(result)
    if reason:
        raise refusal(reason)
    if getattr(result, "_data", None) is None:
        raise refusal("This pyfixest fit did not keep its data.")
    if result._is_clustered and not _has_own_clusters(result):
        raise refusal("The clusters of this pyfixest fit are not those in its data.")
    settings = _settings(result)
    declared = Declared.of(settings.get("cluster"), settings.get("time"))
    try:
        design = _repeated(result, declared)
    except InputError as error:
        raise refusal(f"This pyfixest fit cannot be repeated. {error}") from error
    if design is None:
        raise refusal("This pyfixest fit's formula means another model here.")
    if "weight_type" in settings:
        design = redeclared(design, "frequency", declared)
    design = with_notes(
        design,
        "pyfixest forgets the rows' labels, so a row is named by its position in the sample that "
        "was fitted, from 0.",
    )
    return with_lost_rows(design, "pyfixest", len(getattr(result, "_na_index", ())))


def alternative(result: Any) -> Alternative:
    """Of several models, that of the first."""
    fit = next(iter(getattr(result, "all_fitted_models", {}).values()), result)
    if not hasattr(fit, "_fml"):
        return Alternative()
    formula = _formula(fit)
    if fit._method == "did2s":  # its response is what the first stage leaves
        formula = formula.replace("_hat ", " ", 1)
    data = "data"
    if fit._method != "feols" and any(name in formula for name in _GENERATED):
        data = "fit._data"
    elif fit._sample_split_var is not None and str(fit._sample_split_value) != "all":
        value = pd.Series([fit._sample_split_value]).astype(object).iloc[0]
        data = f"data[data[{fit._sample_split_var!r}] == {value!r}]"
    return Alternative.of(formula, getattr(fit, "_data", None), _settings(fit), data)


def _why_not_least_squares(result: Any) -> str | None:
    kind = type(result).__name__
    if kind != "Feols" or result._is_iv or result._method not in _METHODS:
        return (
            "Only one least-squares fit of pyfixest's feols will do, without instruments, and not "
            f"this {result._method if kind == 'Feols' else kind}."
        )
    if result._vcov_type not in _COVARIANCES:
        return f"It is not known how pyfixest's {result._vcov_type!r} errors group the rows."
    if result._weights_name and result._weights_type not in _WEIGHT_TYPES:
        return f"It is not known what pyfixest's {result._weights_type!r} stand for."
    return None


def _has_own_clusters(result: Any) -> bool:
    """vcov() may have been given other data."""
    return all(
        name in result._data
        and np.array_equal(
            pd.factorize(result._data[name])[0], pd.factorize(result._cluster_df[name])[0]
        )
        for name in result._clustervar
    )


def _repeated(result: Any, declared: Declared) -> Design | None:
    """The design that leaves the fit's residuals. To pyfixest a truth value is a number."""
    table = load(result._data.rename_axis(BY_POSITION))
    frames = [table.frame]
    truths = table.frame.select_dtypes(["bool", "boolean"]).columns
    if len(truths):
        frames.append(table.frame.astype(dict.fromkeys(truths, float)))
    for frame in frames:
        table = replace(table, frame=frame)
        design = build_design(_formula(result), table, result._weights_name, None, declared)
        if gives(design, np.ravel(result.resid())):
            return design
    return None


def _formula(result: Any) -> str:
    through_origin = result._drop_intercept and "|" not in result._fml
    return f"{result._fml} - 1" if through_origin else str(result._fml)


def _settings(result: Any) -> dict[str, Any]:
    """The keywords of `ols` that say what the fit's weights and standard errors say."""
    settings = {"weights": result._weights_name}
    if result._weights_name and result._weights_type == "fweights":
        settings["weight_type"] = "frequency"
    if result._is_clustered:
        settings["cluster"] = list(result._clustervar)
    elif result._vcov_type == "HAC":
        settings["time"] = result._time_id or ROW_ORDER
        if result._vcov_type_detail != "DK":  # which lets the clusters depend on each other
            settings["cluster"] = result._panel_id
    return {name: value for name, value in settings.items() if value}
