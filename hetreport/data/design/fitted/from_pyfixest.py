"""A fit of pyfixest's `feols`."""

from typing import Any

import numpy as np

from hetreport.data.design.building import Design, build_design, redeclared
from hetreport.data.design.dependence import ROW_ORDER, Declared
from hetreport.data.design.fitted.common import gives, refusal, with_lost_rows
from hetreport.data.tables.table import load
from hetreport.errors import InputError


def design_of(result: Any) -> Design:
    if type(result).__name__ != "Feols" or result._is_iv:
        raise refusal(
            "Only one least-squares fit of pyfixest's feols will do, without instruments, and not "
            f"this {type(result).__name__}."
        )
    formula = result._fml
    settings = _settings(result)
    keywords = "".join(f", {name}={value!r}" for name, value in settings.items())
    call = f"hr.analyze({formula!r}, data{keywords})"
    if getattr(result, "_data", None) is None:
        raise refusal("This pyfixest fit did not keep its data.", call)
    declared = Declared.of(settings.get("cluster"), settings.get("time"))
    try:
        table = load(result._data)
        design = build_design(formula, table, settings.get("weights"), None, declared)
    except InputError as error:
        raise refusal(f"This pyfixest fit cannot be repeated. {error}", call) from error
    if not gives(design, np.ravel(result.resid())):
        raise refusal("This pyfixest fit's formula means another model here.", call)
    if "weight_type" in settings:
        design = redeclared(design, "frequency", declared)
    return with_lost_rows(design, "pyfixest", len(getattr(result, "_na_index", ())))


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
