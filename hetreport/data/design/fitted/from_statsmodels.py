"""A fitted statsmodels regression as a formula, a table and weights."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hetreport.data.design.building import build_design
from hetreport.data.design.design import Design, Dropped
from hetreport.data.design.fitted.common import (
    columns_note,
    columns_of,
    gives,
    with_groups,
    with_notes,
)
from hetreport.data.design.fitted.refusals import Alternative, sum_of
from hetreport.data.design.fitted.statsmodels_rows import fitted_rows, is_as_fitted, original_frame
from hetreport.data.tables.columns import distinct_headers
from hetreport.data.tables.quoting import quote
from hetreport.data.tables.table import Table, load
from hetreport.errors import InputError
from hetreport.numerics.arrays import Floats, Mask

# Kinds of standard errors, in lower case.
_INDEPENDENT = ("nonrobust", "fixed scale", "fixed_scale", "hc0", "hc1", "hc2", "hc3")
_CLUSTERED = ("cluster", "cluster-crv3", "cluster-jk")
_SERIAL = ("hac", "hac-panel", "hac-groupsum")
_LEAST_SQUARES = "statsmodels.regression.linear_model"


def design_of(result: Any) -> Design:
    """The design of an OLS or WLS result, from its formula if that gives the same columns."""
    reason = _why_not_least_squares(result)
    if reason:
        raise alternative(result).refusal(reason)
    model = result.model
    weights = None
    if type(model).__name__ == "WLS":
        weights = np.broadcast_to(model.weights, len(model.endog)).astype(float)
    frame = original_frame(model)
    design = _from_formula(model, frame, weights) or _from_arrays(result, frame, weights)
    used = slice(None) if weights is None else weights > 0
    if not gives(design, (model.endog - model.exog @ np.asarray(result.params))[used]):
        reason = "The estimates of this fit are not those of least squares on its data."
        raise alternative(result).refusal(reason)
    clusters, time = _dependence(result)
    clusters = [pd.Series(values).iloc[used] for values in clusters]
    if time is None and result.cov_type.lower() == "hac-panel":
        return _with_panel(design, clusters[0])
    return with_groups(design, clusters, None if time is None else time.iloc[used])


def _why_not_least_squares(result: Any) -> str | None:
    model = getattr(result, "model", None)
    if "Regularized" in type(result).__name__ or getattr(result, "regularized", False):
        return (
            "A regularised fit is not least squares. Only the plain fit() of the OLS or WLS model "
            "will do."
        )
    kind = type(result if model is None else model)
    if model is None or kind.__module__ != _LEAST_SQUARES or kind.__name__ not in ("OLS", "WLS"):
        return f"Only the fit() of a statsmodels OLS or WLS model will do, not {kind.__name__}."
    if model.endog is None or model.exog is None:
        return "This fit no longer holds its data, as after remove_data()."
    if model.endog.ndim > 1:
        return f"This fit has {model.endog.shape[1]} responses, and a report is about one."
    if result.cov_type.lower() not in (*_INDEPENDENT, *_CLUSTERED, *_SERIAL):
        return f"It is not known how statsmodels' {result.cov_type!r} errors group the rows."
    return None


def alternative(result: Any) -> Alternative:
    model = getattr(result, "model", result)
    data: Any = getattr(model, "data", None)
    formula = getattr(model, "formula", None)
    if isinstance(formula, str):
        frame = getattr(data, "frame", None)
        return Alternative.of(formula, frame if isinstance(frame, pd.DataFrame) else None)
    if getattr(data, "orig_exog", None) is None:
        return Alternative()
    return Alternative(sum_of(str(np.ravel(data.ynames)[0]), list(map(str, data.xnames))))


def _dependence(result: Any) -> tuple[list[ArrayLike], pd.Series | None]:
    """The clusters and the time of the rows, as the fit's standard errors take them."""
    kind = result.cov_type.lower()
    options = result.cov_kwds
    if kind in _INDEPENDENT:
        return [], None
    if kind in _CLUSTERED:
        return columns_of(options["groups"]), None
    if kind == "hac":
        return [], pd.Series(np.arange(len(result.model.endog)))
    time = options.get("time")
    if time is not None:
        time = pd.Series(time, name=getattr(time, "name", "period"))
    if options.get("groups") is not None:
        return [options["groups"]], time
    starts = (time < time.shift()).cumsum().to_numpy()
    return [starts] if kind == "hac-panel" else [], time


def _with_panel(design: Design, groups: ArrayLike) -> Design:
    """The fit says that a group's rows follow each other, but not in which periods.

    Those are taken from the data, if all the columns that could hold them agree.
    """
    codes = pd.factorize(np.asarray(groups))[0]
    found: dict[bytes, pd.Series] = {}
    for _, column in design.frame.items():
        if column.dtype.kind in "iufM" and column.notna().all() and not column.is_unique:
            periods = pd.factorize(column, sort=True)[0]
            if pd.Series(periods).groupby(codes).diff().dropna().eq(1).all():
                found.setdefault(periods.tobytes(), column)
    if len(found) == 1:
        return with_groups(design, [groups], *found.values())
    design = with_groups(design, [groups], None)
    return with_notes(design, "The fit does not say in which period a row lies; time can name it.")


def _spread(values: Floats, kept: Mask) -> Floats:
    """Values of the fitted rows, with gaps where statsmodels dropped a row."""
    whole = np.full((len(kept), *values.shape[1:]), np.nan)
    whole[kept] = values
    return whole


def _from_formula(model: Any, frame: pd.DataFrame | None, weights: Floats | None) -> Design | None:
    formula = getattr(model, "formula", None)
    if not isinstance(formula, str) or frame is None:
        return None
    try:
        whole = None if weights is None else _spread(weights, fitted_rows(model))
        design = build_design(formula, load(frame), whole)
    except InputError:
        return None  # it calls a function outside the allow-list, so its columns are taken instead
    used = slice(None) if weights is None else weights > 0
    ours = np.column_stack([design.response, _in_order(design.encoded.matrix)])
    theirs = np.column_stack([model.endog[used], _in_order(model.exog[used])])
    if ours.shape != theirs.shape:
        return None
    return design if (np.abs(ours - theirs) <= 1e-9 * np.abs(ours).max(0)).all() else None


def _in_order(matrix: Floats) -> Floats:
    """The columns sorted by a fingerprint, since each library names and orders them its own way."""
    return matrix[:, np.argsort(np.sin(np.arange(1, len(matrix) + 1)) @ matrix)]


def _from_arrays(result: Any, original: pd.DataFrame | None, weights: Floats | None) -> Design:
    model = result.model
    kept = fitted_rows(model)
    notes = [columns_note("statsmodels")]
    if original is not None and not is_as_fitted(original, result):
        original = None
        notes.append(
            "The data frame's other columns are not used, because its rows can no longer be "
            "matched with the fitted ones for certain."
        )
    names = distinct_headers([str(name) for name in (model.endog_names, *model.exog_names)])
    frame = pd.DataFrame(_spread(np.column_stack([model.endog, model.exog]), kept), columns=names)
    if original is not None:  # its other columns stay within reach of `by` and `on`
        others = original.drop(columns=names, errors="ignore").reset_index(drop=True)
        frame = pd.concat([frame, others], axis=1).set_axis(original.index)
    elif (labels := model.data.row_labels) is not None and not labels.equals(frame.index[kept]):
        frame.index = labels if kept.all() else _with_unknown_labels(labels, kept)
    ones = names[1] == "Intercept" and (model.exog[:, 0] == 1).all()
    terms = ["1", *map(quote, names[2:])] if ones else ["0", *map(quote, names[1:])]
    design = build_design(
        f"{quote(names[0])} ~ {' + '.join(terms)}",
        Table(frame),
        None if weights is None else _spread(weights, kept),
    )
    # statsmodels does not record which variable was missing.
    dropped = [
        Dropped("missing", f"{names[0]} or a covariate", each.positions)
        if each.reason == "missing" and not kept[each.positions].any()
        else each
        for each in design.dropped
    ]
    return with_notes(replace(design, dropped=tuple(dropped)), *notes)


def _with_unknown_labels(labels: pd.Index, kept: Mask) -> pd.Index:
    """statsmodels forgets the labels of the rows that it drops."""
    whole = np.full(len(kept), None, dtype=object)
    whole[kept] = labels.to_flat_index().astype(object)
    return pd.Index(whole, dtype=object, tupleize_cols=False)
