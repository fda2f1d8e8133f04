"""A fitted statsmodels regression as a formula, a table and weights."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hetreport.data.design.building import Design, Dropped, build_design
from hetreport.data.design.fitted.common import (
    columns_note,
    columns_of,
    refusal,
    with_groups,
    with_notes,
)
from hetreport.data.tables.columns import distinct_headers
from hetreport.data.tables.quoting import quote
from hetreport.data.tables.table import Table, load
from hetreport.errors import InputError
from hetreport.numerics.arrays import Floats, Mask


def design_of(result: Any) -> Design:
    """The design of an OLS or WLS result, from its formula if that gives the same columns."""
    model = getattr(result, "model", None)
    if "Regularized" in type(result).__name__ or getattr(result, "regularized", False):
        raise InputError(
            "A regularised fit is not least squares, so its residuals cannot be studied here. "
            "Pass the plain fit() of the OLS or WLS model."
        )
    if model is None or type(model).__name__ not in ("OLS", "WLS"):
        kind = type(result if model is None else model).__name__
        raise InputError(f"Only the fit() of a statsmodels OLS or WLS model will do, not {kind}.")
    if model.endog is None or model.exog is None:
        raise refusal("This fit no longer holds its data, as after remove_data().")
    weights = None
    if type(model).__name__ == "WLS":
        weights = np.broadcast_to(model.weights, len(model.endog)).astype(float)
    design = _from_formula(model, weights) or _from_arrays(model, weights)
    clusters, time = _dependence(result)
    used = slice(None) if weights is None else weights > 0
    clusters = [pd.Series(values).iloc[used] for values in clusters]
    return with_groups(design, clusters, None if time is None else time.iloc[used])


def _dependence(result: Any) -> tuple[list[ArrayLike], pd.Series | None]:
    """The clusters and the time of the rows, as the fit's standard errors take them."""
    kind, options = result.cov_type.lower(), result.cov_kwds
    if kind.startswith("cluster"):
        return columns_of(options["groups"]), None
    if kind == "hac":
        return [], pd.Series(np.arange(len(result.model.endog)))
    if kind not in ("hac-panel", "hac-groupsum"):
        return [], None
    if options.get("groups") is not None:  # each group's rows stand together, in their order
        groups = pd.Series(options["groups"])
        return [groups], groups.groupby(groups.to_numpy()).cumcount().rename("period")
    time = pd.Series(options["time"], name=getattr(options["time"], "name", "period"))
    starts = (time < time.shift()).cumsum().to_numpy()
    return [starts] if kind == "hac-panel" else [], time


def _fitted_rows(model: Any) -> Mask:
    """Which of the rows that statsmodels was given it kept."""
    missing = list(getattr(model.data, "missing_row_idx", None) or [])
    kept = np.ones(len(model.endog) + len(missing), dtype=bool)
    kept[missing] = False
    return kept


def _spread(values: Floats, kept: Mask) -> Floats:
    """Values of the fitted rows, with gaps where statsmodels dropped a row."""
    whole = np.full((len(kept), *values.shape[1:]), np.nan)
    whole[kept] = values
    return whole


def _original(model: Any) -> pd.DataFrame | None:
    """The frame that a formula was evaluated on."""
    frame = getattr(model.data, "frame", None)
    if not isinstance(frame, pd.DataFrame | Mapping):
        return None
    try:
        frame = load(frame).frame
    except InputError:
        return None  # a namespace of arrays with different lengths
    return frame if len(frame) == len(_fitted_rows(model)) else None


def _from_formula(model: Any, weights: Floats | None) -> Design | None:
    formula, frame = getattr(model, "formula", None), _original(model)
    if not isinstance(formula, str) or frame is None:
        return None
    try:
        whole = None if weights is None else _spread(weights, _fitted_rows(model))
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


def _from_arrays(model: Any, weights: Floats | None) -> Design:
    kept, original = _fitted_rows(model), _original(model)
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
    return with_notes(replace(design, dropped=tuple(dropped)), columns_note("statsmodels"))


def _with_unknown_labels(labels: pd.Index, kept: Mask) -> pd.Index:
    """statsmodels forgets the labels of the rows that it drops."""
    whole = np.full(len(kept), None, dtype=object)
    whole[kept] = labels.to_flat_index().astype(object)
    return pd.Index(whole, dtype=object, tupleize_cols=False)
