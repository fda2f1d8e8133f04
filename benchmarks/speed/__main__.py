"""Times and peak memory, each beside a yardstick from the same run. Needs an idle machine."""

import argparse
from functools import partial

import pandas as pd

from benchmarks.common import show
from benchmarks.speed import everyday, large, limits, methods, panels

PARTS = {
    "everyday": everyday.everyday,
    "methods": methods.methods,
    "classic": large.classic,
    "reports": large.reports,
    "panels": panels.panels,
    "wide-table": limits.wide_table,
    "wide-model": limits.wide_model,
}

if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    options.add_argument("--shapes", nargs="+", default=[], help="of the reports, such as 100,000")
    arguments = options.parse_args()
    parts = PARTS | {"reports": partial(large.reports, arguments.shapes)}
    ratios = []
    try:
        for name in arguments.parts:
            ratios += parts[name]()
    finally:  # a part that fails or is interrupted does not cost the figures of those before it
        if ratios:
            table = pd.DataFrame(ratio.row() for ratio in ratios).set_index("Job")
            show("Against the yardsticks, in seconds unless stated", table, digits=2)
