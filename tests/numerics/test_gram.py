import subprocess
import sys

import numpy as np
import pytest

from hetreport.numerics.basis import factorise
from hetreport.numerics.gram import streamed_root, weighted_grams


@pytest.mark.parametrize("count", [1, 9])
def test_weighted_grams(count):
    matrix, weights = np.split(np.random.default_rng(0).normal(size=(50, 4 + count)), [4], axis=1)
    expected = [matrix.T @ np.diag(column) @ matrix for column in weights.T]
    np.testing.assert_allclose(weighted_grams(matrix, weights), expected, atol=1e-12)


def test_streamed_root_tells_nearly_redundant_from_redundant():
    a, b, c = np.random.default_rng(0).normal(size=(3, 100_000))
    matrix = np.column_stack([a, 1e8 * b, a + b, 0 * a, a - b + 3e-9 * c])
    root = streamed_root(lambda rows: matrix[rows], *matrix.shape)
    assert factorise(root).kept.tolist() == factorise(matrix).kept.tolist() == [0, 1, 4]
    np.testing.assert_allclose(abs(factorise(root).r[2, 2]), abs(factorise(matrix).r[2, 2]), 1e-4)


def test_an_inverse_without_columns_is_empty_and_silent():
    """LAPACK writes its complaints to a buffer that only the end of the process flushes."""
    code = (
        "import numpy; from hetreport.numerics.gram import Inverse\n"
        "print(Inverse(numpy.empty((0, 0))).forms(numpy.empty((2, 0))))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout + done.stderr == "[0. 0.]\n"
