"""Dependent rows, and the textbook formulas for their errors with every matrix written out."""

import numpy as np
import pandas as pd


def panel(sizes=(2, 3, 3, 5, 8, 13, 21, 1, 9), seed=0):
    """Firms of these sizes, each seen in its first years, in a random order of the rows."""
    rng = np.random.default_rng(seed)
    firm = np.repeat(np.arange(len(sizes)), sizes)
    x, z, error = rng.normal(size=(3, len(firm))) + rng.normal(size=(3, len(sizes)))[:, firm]
    frame = pd.DataFrame({"firm": firm, "x": x, "z": z, "y": x / 2 + error * np.exp(x / 4)})
    frame["year"] = 2000 + frame.groupby("firm").cumcount()
    frame["w"] = rng.integers(1, 5, len(firm))
    frame["kind"] = rng.choice(list("abc"), len(firm))
    return frame.sample(frac=1, random_state=seed, ignore_index=True)


class Dense:
    def __init__(self, model):
        y, x, w = (part.to_numpy() for part in model.arrays())
        self.x, self.y = x * np.sqrt(w)[:, None], y * np.sqrt(w)
        self.weights = np.linalg.pinv(self.x).T
        self.maker = np.eye(len(y)) - self.x @ self.weights.T
        self.residuals = self.maker @ self.y

    def adjustment(self, groups, power):
        """The pseudo-inverse of the residual maker's diagonal blocks, to a power."""
        values, vectors = np.linalg.eigh(self.maker * together(groups))
        return (vectors * np.where(values > 1e-9, values, np.inf) ** -power) @ vectors.T

    def covariance(self, kernel, residuals=None):
        scores = self.weights * (self.residuals if residuals is None else residuals)[:, None]
        return scores.T @ kernel @ scores

    def clustered(self, groups, power):
        return self.covariance(together(groups), self.adjustment(groups, power) @ self.residuals)

    def freedom(self, groups, columns):
        """Equation (13) of Pustejovsky and Tipton (2018)."""
        contrasts = self.adjustment(groups, 0.5) @ np.linalg.qr(self.weights[:, columns])[0]
        p = np.array([self.maker[:, groups == g] @ contrasts[groups == g] for g in set(groups)])
        total = np.einsum("gis,hit,gjt,hjs->", p, p, p, p, optimize=True)
        total += np.einsum("gis,his,gjt,hjt->", p, p, p, p, optimize=True)
        return len(columns) * (len(columns) + 1) / total


def together(groups):
    return np.equal.outer(np.asarray(groups), np.asarray(groups))


def errors_of(covariance):
    return np.sqrt(np.diag(covariance))
