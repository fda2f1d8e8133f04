"""A least-squares fit as plain data, and what it says of new rows."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from hetreport.data.formula.evaluation import Levels
from hetreport.numerics.arrays import Floats, Integers, batches, row_squares
from hetreport.numerics.gram import gram
from hetreport.prediction.stored import Alias, StoredFit
from hetreport.regression import Regression

# Beyond so many numbers, the groups are so many that the slopes' error is negligible beside theirs.
_MOST_CENTRES = 100_000
_ROUNDING = 1e-7


@dataclass(frozen=True)
class FitAtRows:
    """A stored fit at rows with this model `matrix`, `offset` and absorbed `groups`."""

    fit: StoredFit
    matrix: Floats
    offset: Floats | float
    groups: Integers | None

    def means(self) -> Floats:
        means = self.matrix @ np.array(self.fit.estimates) + self.offset
        return means if self.groups is None else means + np.array(self.fit.effects)[self.groups]

    def slope_variances(self) -> Floats:
        """The variance that the error of the coefficients gives each row's mean."""
        root = self._root()
        departures = self._departures()
        parts = batches(len(departures), 16 * len(root))
        return np.concatenate([np.empty(0), *(row_squares(departures[x] @ root) for x in parts)])

    def effect_variances(self) -> Floats | float:
        return 0.0 if self.groups is None else np.array(self.fit.effect_variances)[self.groups]

    def variance_of_sum(self, weights: Floats) -> float:
        """That of the rows' means, summed with these weights."""
        variance = np.sum((weights @ self._departures() @ self._root()) ** 2)
        if self.groups is not None:
            totals = np.bincount(self.groups, weights, len(self.fit.effects))
            variance += totals**2 @ np.array(self.fit.effect_variances)
        return float(variance)

    def _root(self) -> Floats:
        root = np.zeros((len(self.fit.root),) * 2)
        for number, line in enumerate(self.fit.root):
            root[number, number:] = line
        return root

    def _departures(self) -> Floats:
        if self.groups is None:
            return self.matrix
        if not self.fit.centres:
            return np.zeros(self.matrix.shape)
        return self.matrix - np.array(self.fit.centres)[self.groups]


def stored_fit(model: Regression, variances: Floats) -> StoredFit:
    """`variances` are those of the rows' errors, in the response's units."""
    design = model.design
    scaled = variances * design.root_weights**2
    root = _covariance_root(model, scaled)
    lines = tuple(tuple(line[number:]) for number, line in enumerate(root.tolist()))
    fit = StoredFit(estimates=tuple(model.estimates.tolist()), root=lines)
    dummies = design.dummies
    if dummies is None:
        return fit
    effects = dummies.means((design.response - model.explained) * dummies.entries)
    own = dummies.means(dummies.entries * scaled) / dummies.squares
    centres: Floats = np.empty((0, 0))
    if dummies.count * len(model.columns) <= _MOST_CENTRES:
        matrix = model_matrix(model)
        centres = dummies.means(matrix * dummies.entries[:, None])
        centres[np.bincount(dummies.codes) == 1] = matrix.mean(axis=0)  # which would be a row
    return StoredFit(
        estimates=fit.estimates,
        root=fit.root,
        effects=tuple(effects.tolist()),
        effect_variances=tuple(own.tolist()),
        centres=tuple(map(tuple, centres.tolist())),
    )


def model_matrix(model: Regression) -> Floats:
    """The columns that have a coefficient."""
    matrix = model.design.encoded.matrix
    return matrix if matrix.shape[1] == model.basis.rank else matrix[:, model.basis.kept]


def _covariance_root(model: Regression, variances: Floats) -> Floats:
    """The covariance that these variances imply, raised wherever the jackknife's is larger.

    The jackknife leaves out whole clusters or stretches of time, if there are any.
    """
    q = model.basis.q
    if not q.shape[1]:
        return np.empty((0, 0))
    root = _upper_root(gram(q, variances))
    for pieces in model.design.dependence.block_jackknife(q, model.residuals):
        whitened = linalg.solve_triangular(root, pieces.T)
        ratios, axes = np.linalg.eigh(whitened @ whitened.T)
        root = root @ _upper_root((axes * np.maximum(ratios, 1)) @ axes.T)
    root = linalg.solve_triangular(model.basis.r, root)
    return root * np.sign(np.diag(root))


def _upper_root(matrix: Floats) -> Floats:
    ridge = 1e-13 * np.trace(matrix) / len(matrix) * np.eye(len(matrix))
    return np.linalg.cholesky((matrix + ridge)[::-1, ::-1])[::-1, ::-1]


def aliases_of(model: Regression) -> tuple[Alias, ...]:
    """The columns that the others determine. One that absorbed effects determine is not listed."""
    design = model.design
    encoded = design.encoded
    if not model.aliased:
        return ()
    matrix = model_matrix(model)
    sizes = np.abs(matrix).max(axis=0)
    cells = {
        encoded.names[index]
        for term, span in zip(encoded.terms, encoded.spans, strict=True)
        if any(isinstance(encoded.values[factor.text], Levels) for factor in term.factors)
        for index in span
    }
    aliases = []
    for name in model.aliased:
        column = encoded.matrix[:, encoded.names.index(name)]
        tolerance = _ROUNDING * np.abs(column).max()
        slopes = model.basis.solve(column * design.root_weights)
        slopes[np.abs(slopes) * sizes <= 1e-3 * tolerance] = 0
        left = column - matrix @ slopes
        if np.ptp(left) <= tolerance:
            parts = {model.columns[i]: slopes[i] for i in np.flatnonzero(slopes)}
            constant = float(left.mean()) if abs(left.mean()) > tolerance else 0.0
            aliases.append(
                Alias(
                    column=name,
                    parts=parts,
                    constant=constant,
                    tolerance=10 * tolerance,
                    cell=name in cells,
                )
            )
    return tuple(aliases)
