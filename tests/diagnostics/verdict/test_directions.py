import numpy as np

from hetreport.data.covariates.tabulated import Lookup, Tabulated
from hetreport.diagnostics.verdict.scores import Directions


def test_halving_finds_what_each_group_adds_to_its_rivals():
    rng = np.random.default_rng(0)
    tables = [rng.normal(size=(60, width)) for width in (2, 1, 3, 2, 1, 2, 2)]
    tables[4] = tables[0][:, :1] - tables[1]  # each of these three determines a part of the others
    basis = Tabulated.of([Lookup(x, np.arange(60), False) for x in tables], np.ones(60, dtype=bool))
    directions, spared = Directions(basis, basis.spans), [{0}, {1}, {2, 6}, {3, 6}, {4}, {5}, {6}]
    found = directions.own(spared)
    assert [own.shape[1] for own in found] == [1, 0, 3, 2, 0, 2, 2]
    for index, own in enumerate(found):
        direct = directions.added(index, directions.subspace(set(range(7)) - spared[index]))
        np.testing.assert_allclose(own @ own.T, direct @ direct.T, atol=1e-10)
