"""Variances that are constant within clusters of the covariates (§3.2.4 of Farrar's thesis)."""

import numpy as np

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.clustering import LINKAGE_ROWS, Dendrogram
from hetreport.numerics.scaling import Scaling
from hetreport.variance.family import Problem
from hetreport.variance.models.alvm import AlvmFamily, Solving
from hetreport.variance.models.tuning import CRITERIA, tune_count
from hetreport.variance.terms import cluster_terms

MOST_CLUSTERS = 500

ELBOWS = ("swd", "mwd")

_MOST_TRIED = 30


def cluster(
    problem: Problem,
    *,
    clusters: int | None = None,
    tuning: str = "swd",
    linkage: str = "complete",
    linkage_rows: int = LINKAGE_ROWS,
    generalised: bool | str = False,
    coefficient: str | None = None,
    solver: str = "auto",
) -> AlvmFamily:
    """The variance is constant within agglomerative clusters of the standardised covariates.

    Unless `clusters` is given, `tuning` finds their number: the elbow of the sum ("swd") or the
    maximum ("mwd") of within-cluster distances, or the least "cv", "cv_test_fold" or "qgcv" loss.
    At most `linkage_rows` random rows are clustered. Any other row, and a new one, joins the
    cluster of its nearest neighbour.
    """
    scaling = Scaling.of(problem.covariates.matrix)
    tree = Dendrogram(scaling(problem.covariates.matrix), problem.rng, linkage_rows, linkage)

    def build(count: int) -> AlvmFamily:
        groups = tree.cut(count)
        indicators = np.eye(count)

        def basis(at: Covariates) -> Floats:
            return indicators[groups.assign(scaling(at.matrix))]

        solving = Solving(solver, generalised, coefficient)
        family = AlvmFamily(
            problem, basis, lambda at: cluster_terms(at, basis(at)), solving, indicators
        )
        family.clusters = scaling, groups
        return family

    if clusters is not None:
        if clusters > tree.distinct:
            raise NotApplicable(
                f"The covariates take {tree.distinct} different values, too few for {clusters} "
                "clusters."
            )
        count = int(clusters)
    elif tuning in CRITERIA:
        most = min(tree.distinct, (problem.free.sum() + 1) // 2, _MOST_TRIED)
        count = tune_count(problem, build, range(1, most + 1), tuning)
    else:
        curve = tree.within_distances() if tuning == "swd" else tree.diameters()
        count = min(tree.elbow(curve), MOST_CLUSTERS)
    alvm = build(count)
    # The ranges of several covariates overlap, unless each cluster is one of their values.
    alvm.explicit = len(problem.covariates) == 1 or count == tree.distinct
    alvm.notes = {"clusters": count}
    if linkage != "complete":
        alvm.notes["linkage"] = linkage
    if clusters is None:
        alvm.notes["tuning"] = tuning
    if problem.model.nobs > linkage_rows:
        alvm.notes["linkage_rows"] = linkage_rows
    return alvm


def has_few_cells(covariates: Covariates) -> bool:
    """Whether the clusters are ranges of one column or sets of levels, and so need no rows."""
    return len(covariates.column_names) == 1 or all(item.levels for item in covariates)


def cluster_nonlinear(
    problem: Problem,
    *,
    clusters: int | None = None,
    tuning: str = "swd",
    linkage: str = "complete",
    linkage_rows: int = LINKAGE_ROWS,
) -> AlvmFamily:
    """The clustering ANLVM (3.61): each cluster's variance is γ², fitted by quasi-likelihood.

    Its equations say that in each cluster either γ or the quasi-score for γ² is zero. The iterated
    generalised ALVM solves just those, and unlike Gauss-Newton steps in γ it can reach zero.
    """
    return cluster(
        problem,
        clusters=clusters,
        tuning=tuning,
        linkage=linkage,
        linkage_rows=linkage_rows,
        generalised="iterated",
    )
