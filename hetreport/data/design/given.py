"""The design of predictions that were made elsewhere: a line of the outcome on the prediction.

That line measures the bias, and the scatter about it is what the work-up studies. The terms of the
user's formula get no coefficients. They are what the scatter may depend on.
"""

from dataclasses import replace

import numpy as np

from hetreport.data.design.building import Weights, build_design, formula_of
from hetreport.data.design.declared import Declared
from hetreport.data.design.design import Design, Given
from hetreport.data.design.weights import WeightType
from hetreport.data.formula.encoding import encode
from hetreport.data.formula.evaluation import Evaluation
from hetreport.data.formula.expression import column_name
from hetreport.data.formula.parsing import parse_expression
from hetreport.data.formula.terms import Term, spelling_of
from hetreport.data.tables.table import Table
from hetreport.errors import InputError
from hetreport.numerics.arrays import Floats

_OTHER_SCALE = 4  # times as large a typical miss, which no mere bias explains


def design_of_predictions(
    formula_text: str,
    predictions: str,
    table: Table,
    weights: Weights,
    weight_type: WeightType | None,
    declared: Declared,
) -> Design:
    """`predictions` is a column, or arithmetic on columns, on the scale of the response."""
    listed = formula_of(formula_text, table)
    if listed.effects or any(term.is_offset for term in listed.terms):
        raise InputError(
            "With predictions nothing is fitted, so the formula takes no offset and no effects "
            "after a bar. List only the covariates, and name any groups with cluster."
        )
    expression = parse_expression(predictions, list(table.frame.columns))
    if expression.columns == listed.response.columns:
        raise InputError(f"The predictions {predictions!r} are the response. Name another column.")
    term = Term((expression,))
    whole = listed.with_terms((*listed.terms, term))
    design = build_design(whole.text, table, weights, weight_type, declared)
    values = Evaluation(design.frame).numbers(expression)
    line = formula_of(listed.with_terms((Term(()), term)).text, design.table)
    encoded = encode(line.terms, design.frame)
    if len(encoded.names) != 2 or not np.array_equal(encoded.matrix[:, 1], values):
        raise InputError(f"The predictions {predictions!r} must be numbers, not categories.")
    names = {item.name for item in listed.terms}
    names |= {item.name for item in design.formula.terms} - {line.terms[-1].name}
    terms = tuple(item for item in design.formula.terms if item.factors and item.name in names)
    given = Given(expression, listed, terms)
    notes = (*listed.notes, *design.notes)
    design = replace(design, formula=line, encoded=encoded, given=given, notes=notes)
    _require_same_scale(design, given, values)
    return design


def _require_same_scale(design: Design, given: Given, values: Floats) -> None:
    """Refuse predictions of y for a response such as log(y)."""
    response = design.formula.response
    if column_name(response.tree) is not None or len(response.columns) != 1:
        return
    name = response.columns[0]
    as_column = Evaluation(design.frame[[name]].assign(**{name: values})).numbers(response)
    misses = np.nan_to_num(np.abs(design.response - [values, as_column]), nan=np.inf)
    if np.median(misses[0]) > _OTHER_SCALE * np.median(misses[1]):
        wanted = response.text.replace(name, spelling_of(given.predictions))
        hint = f"predictions={wanted!r}" if response.text.count(name) == 1 else "them on that scale"
        raise InputError(
            f"The predictions must be on the scale of the response, {response.text!r}, but "
            f"{given.predictions.text!r} is in the units of {name!r}. Give {hint}, or make "
            f"{name!r} the response."
        )
