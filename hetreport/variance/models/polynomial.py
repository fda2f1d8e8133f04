"""The linear and the penalised polynomial ALVM (§3.2.2 and §3.2.3.1 of Farrar's thesis)."""

from collections.abc import Iterator
from itertools import combinations_with_replacement, islice

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.basis import factorise, with_intercept
from hetreport.numerics.scaling import Scaling, Whitening
from hetreport.variance.family import Problem
from hetreport.variance.models.alvm import AlvmFamily, Basis, Solving
from hetreport.variance.models.tuning import tune_strength
from hetreport.variance.terms import plain_terms, product_terms, square_terms

MOST_MONOMIALS = 500


def linear_basis(covariates: Covariates) -> Basis:
    """An intercept and uncorrelated columns that span the covariates' design columns."""
    whitening = Whitening.of(covariates.matrix)
    return lambda at: with_intercept(whitening(at.matrix))


def linear(
    problem: Problem,
    *,
    squares: bool = False,
    generalised: bool | str = False,
    coefficient: str | None = None,
    solver: str = "auto",
) -> AlvmFamily:
    """The variance is a straight-line function of the covariates' design columns.

    With `squares`, the square of each number takes its place, as in a² + (b·x)².
    """
    solving = Solving(solver, generalised, coefficient)
    if not squares:
        return AlvmFamily(problem, linear_basis(problem.covariates), plain_terms, solving)

    def columns(at: Covariates) -> Floats:
        return np.column_stack([column for _, column in square_terms(at)[1:]])

    whitening = Whitening.of(columns(problem.covariates))
    alvm = AlvmFamily(
        problem, lambda at: with_intercept(whitening(columns(at))), square_terms, solving
    )
    alvm.notes = {"numbers": "squared"}
    return alvm


def polynomial(
    problem: Problem,
    *,
    degree: int = 2,
    penalty: str = "ridge",
    strength: float | None = None,
    tuning: str = "cv",
    generalised: bool | str = False,
    coefficient: str | None = None,
    solver: str = "auto",
) -> AlvmFamily:
    """The variance is a polynomial in the standardised design columns, products included.

    `penalty` is "ridge" or "lasso", on the coefficients of the standardised monomials. Its
    `strength` is tuned unless given.
    """
    covariates = problem.covariates
    powers = list(islice(monomials_of(covariates, degree), MOST_MONOMIALS + 1))
    if len(powers) > MOST_MONOMIALS:
        raise NotApplicable(
            f"A polynomial of degree {degree} in these covariates has more than {MOST_MONOMIALS} "
            "terms. It needs a lower degree or fewer covariates."
        )
    inner = Scaling.of(covariates.matrix)

    def monomials(at: Covariates) -> Floats:
        columns = inner(at.matrix)
        return np.column_stack([columns[:, power].prod(axis=1) for power in powers])

    raw = monomials(covariates)
    outer = Scaling.of(raw)
    kept = factorise(outer(raw), tolerance=1e-8).kept
    alvm = AlvmFamily(
        problem,
        lambda at: with_intercept(outer(monomials(at))[:, kept]),
        lambda at: product_terms(at, powers),
        Solving(solver, generalised, coefficient),
    )
    alvm.notes = {"degree": degree, "penalty": penalty}
    return tune_strength(alvm, np.eye(len(kept) + 1)[1:], strength, tuning, penalty == "lasso")


def monomials_of(covariates: Covariates, degree: int) -> Iterator[list[int]]:
    """The columns to multiply for each term. A factor adds nothing when it enters twice."""
    ends = np.cumsum([item.columns.shape[1] for item in covariates])
    columns = [
        range(end - x.columns.shape[1], end) for x, end in zip(covariates, ends, strict=True)
    ]

    def products(first: int, left: int) -> Iterator[list[int]]:
        if not left:
            yield []
            return
        for index in range(first, len(columns)):
            most = 1 if covariates.items[index].kind == "factor" else left
            for times in range(most, 0, -1):
                for rest in products(index + 1, left - times):
                    for own in combinations_with_replacement(columns[index], times):
                        yield [*own, *rest]

    for order in range(1, degree + 1):
        yield from products(0, order)
