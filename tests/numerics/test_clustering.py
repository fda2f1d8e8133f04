import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from scipy.spatial import distance

from hetreport.numerics.clustering import LINKAGES, Dendrogram, nearest


@pytest.mark.parametrize("linkage", LINKAGES)
@pytest.mark.parametrize("count", [1, 4, 11])
def test_clusters_and_their_curves_agree_with_the_definitions(count, linkage):
    rng = np.random.default_rng(0)
    points = rng.standard_normal((40, 2))[rng.integers(0, 40, 60)]  # with repeated rows
    tree = Dendrogram(points, rng, linkage=linkage)
    labels = tree.cut(count).assign(points)
    expected = hierarchy.fcluster(hierarchy.linkage(points, linkage), count, "maxclust")
    together = expected[:, None] == expected
    assert_array_equal(labels[:, None] == labels, together)
    within = distance.cdist(points, points)[together]
    assert_allclose(tree.within_distances()[count - 1], within.sum() / 2)
    assert_allclose(tree.diameters()[count - 1], within.max())


@pytest.mark.parametrize("most", [60, 200])
def test_both_elbows_find_separate_groups_also_from_a_subsample(most):
    rng = np.random.default_rng(0)
    points = np.repeat(np.eye(4), 50, axis=0) + rng.normal(0, 1e-3, (200, 4))
    tree = Dendrogram(points, rng, most)
    assert tree.elbow(tree.within_distances()) == tree.elbow(tree.diameters()) == 4
    assert np.bincount(tree.cut(4).assign(points)).tolist() == [50] * 4


@pytest.mark.parametrize("dimensions", [2, 12])
def test_nearest_agrees_with_all_distances(dimensions):
    points, among = np.random.default_rng(0).standard_normal((2, 100, dimensions))
    assert_array_equal(nearest(points, among), distance.cdist(points, among).argmin(axis=1))


@pytest.mark.parametrize("dimensions", [2, 12])
def test_the_last_digits_do_not_choose_between_equally_near_points(dimensions):
    rng = np.random.default_rng(0)
    points, among = rng.integers(0, 3, (2, 200, dimensions)) / 3
    nudged = points + 1e-15 * rng.standard_normal(points.shape)
    assert_array_equal(nearest(nudged, among), nearest(points, among))
