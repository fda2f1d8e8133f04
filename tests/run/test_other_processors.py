"""A report verifies where the linear algebra rounds differently, also if it is full of ties."""

import os
import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

import hetreport as hr

pytestmark = pytest.mark.end_to_end

VERIFY = """
import sys
from pathlib import Path
from threadpoolctl import threadpool_info
from hetreport.run.timer import StageTimer
from hetreport.run.verification import verify

for folder in map(Path, sys.argv[1:]):
    found = verify(folder, None, 1e-6, StageTimer())
    for problem in filter(None, [*found.problems, found.unchecked, found.not_compared]):
        print(folder.name, problem)
print(*{item.get("architecture") for item in threadpool_info()} - {None})
"""


def crossed(repeats, **factors):
    return pd.DataFrame(list(product(*factors.values())) * repeats, columns=list(factors))


def tied_designs():
    rng = np.random.default_rng(0)
    teeth = crossed(10, kind=["juice", "acid"], dose=[0.5, 1, 2])
    teeth["y"] = np.round(4 * teeth.dose + rng.normal(size=60) * (1 + (teeth.kind == "acid")))
    yield "teeth", "y ~ kind * C(dose)", teeth, {}

    # Two sprays have the same counts, so their means tie and a coefficient is 0.
    counts = rng.poisson([5, 2, 2, 15, 16], (12, 5))[:, [0, 1, 2, 3, 4, 0]]
    yield "sprays", "y ~ spray", crossed(12, spray=list("abcdef")).assign(y=counts.ravel()), {}

    chicks = crossed(1, chick=range(12), day=range(0, 16, 2)).eval("diet = chick % 3")
    growth = rng.normal(7, 2, 12)[chicks.chick]
    chicks["y"] = np.round(40 + growth * chicks.day + rng.normal(size=len(chicks)))
    yield "chicks", "y ~ day + C(diet)", chicks, {}
    yield "panel", "y ~ day + C(diet)", chicks, {"cluster": "chick", "time": "day"}


def kernels():
    return {item.get("architecture") for item in threadpool_info()} - {None}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("tied")
    for name, formula, frame, settings in tied_designs():
        frame.to_csv(path := root / f"{name}.csv", index=False)
        hr.analyze(formula, path, **settings).save(root / name, formats=["json"])
    return [str(path.with_suffix("")) for path in root.glob("*.csv")]


@pytest.mark.parametrize("kernel", ["Haswell", "Sandybridge"])
def test_tied_designs_verify_under_another_kernel(folders, kernel):
    # A processor runs the kernels of its forerunners.
    if not kernels() & ({"Haswell", "Zen", "SkylakeX", "Cooperlake", "SapphireRapids"} - {kernel}):
        pytest.skip(f"needs OpenBLAS on a later x86 processor than {kernel}")
    environment = {**os.environ, "OPENBLAS_CORETYPE": kernel}
    command = [sys.executable, "-c", VERIFY, *folders]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert run.stdout.splitlines() == [kernel], run.stderr
