"""The processor time and memory of an analysis of a million rows, with and without clusters."""

import argparse
import sys
import time

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.common import show
from benchmarks.speed.measuring import MILLION, sample, watched


def analyse(rows: int, clusters: int) -> float:
    formula, frame = sample(rows, 10)
    if clusters:
        frame["firm"] = np.random.default_rng(2).integers(clusters, size=rows)
    start = time.process_time()
    hr.analyze(formula, frame, cluster="firm" if clusters else None)
    return time.process_time() - start


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--rows", type=int, default=MILLION)
    options.add_argument("--clusters", type=int, nargs="+", default=[0, 10, 10_000])
    options.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    run = options.parse_args()
    if run.child:
        print(analyse(run.rows, *run.clusters))
        sys.exit()
    found = {}
    for count in run.clusters:
        command = [sys.executable, "-m", __spec__.name, "--child", f"--rows={run.rows}"]
        _, peak, output = watched([*command, f"--clusters={count}"])
        found[f"{count:,}" if count else "None"] = {
            "Seconds": float(output),
            "Peak MB": f"{peak:,.0f}",
        }
    show(f"{run.rows:,} rows, 10 covariates", pd.DataFrame(found).T.rename_axis("Clusters"))
