"""Covariates other than a model's own: those that a user names, and its weights' and time's."""

from collections.abc import Sequence

from hetreport.data.covariates.covariate import Covariates, covariates_of
from hetreport.data.design.design import Design
from hetreport.data.formula.encoding import encode
from hetreport.data.formula.expression import Expression
from hetreport.data.formula.parsing import parse_expression, parse_terms
from hetreport.data.formula.terms import Term
from hetreport.data.tables.columns import is_numeric
from hetreport.data.tables.dates import is_date
from hetreport.errors import InputError


def named(design: Design, texts: Sequence[str]) -> Covariates:
    """Columns, or pieces of a formula."""
    columns = list(design.frame.columns)
    terms = {term.name: term for text in texts for term in parse_terms(text, columns)}
    return _encoded(design, list(terms.values()))


def computed(design: Design, text: str) -> Covariates:
    """One column, or arithmetic on columns. There is none if it is constant."""
    return _encoded(design, [Term((parse_expression(text, list(design.frame.columns)),))])


def listed(design: Design) -> Covariates | None:
    """Those that the formula lists beside given predictions, if it lists any."""
    given = design.given
    return _encoded(design, list(given.terms)) if given and given.terms else None


def extended(design: Design, aliased: Sequence[str]) -> Covariates | None:
    """The model's terms, its time, and the other numbers that its weights or offsets read.

    None if there are only the terms.
    """
    formula = design.formula
    weighting = design.precision
    terms = [term for term in formula.terms if term.factors and not term.is_offset]
    modelled = {name for term in terms for name in term.columns}
    terms = list(design.given.terms or terms) if design.given else terms
    known = {*formula.response.columns, *(name for term in terms for name in term.columns)}
    read = dict.fromkeys(name for x in (*formula.terms, weighting) if x for name in x.columns)
    others = [name for name in read if is_numeric(design.frame[name])]
    time = design.dependence.time
    if time and time.name not in others:
        column = design.frame[time.name]
        others += [time.name] if is_numeric(column) or is_date(column) else []
    others = [name for name in others if name not in known | modelled]
    terms += [Term((Expression.column(name),)) for name in others]
    return _encoded(design, terms, aliased) if others else None


def _encoded(design: Design, terms: list[Term], without: Sequence[str] = ()) -> Covariates:
    formula = design.formula
    explanatory = {name for term in formula.parts for name in term.columns}
    for term in terms:
        if set(formula.response.columns) <= set(term.columns) - explanatory:
            raise InputError(
                f"{term.name!r} uses the response, and a variance always seems to depend on that. "
                "Use 'fitted' instead."
            )
    encoded = encode([Term(()), *terms], design.frame)
    return covariates_of(encoded, design.frame, set(encoded.names).difference(without))
