"""Size and power of the lack-of-fit test, beside the classical F test.

python -m benchmarks.lack_of_fit [SAMPLES]
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import hetreport as hr
from hetreport.data.design.replicates import Replicates
from hetreport.inference.lack_of_fit import lack_of_fit
from hetreport.numerics.arrays import Floats

DECADES = 4.6 * 5.0 ** np.arange(6)
EVEN = np.linspace(0, 50, 6)
# The amounts, and the standard deviation at each.
DESIGNS = {
    "constant": (EVEN, np.ones(6)),
    "two components, with a blank": (EVEN, np.hypot(0.3, 0.05 * EVEN)),
    "two components, over decades": (DECADES, np.hypot(4, 0.1 * DECADES)),
    "proportional, over decades": (DECADES, 0.05 * DECADES),
    "one level three times as noisy": (EVEN, np.array([1, 1, 3, 1, 1, 1.0])),
}


def rejections(
    amounts: Floats,
    deviations: Floats,
    count: int,
    samples: int,
    bend: float = 0,
    tails: float = np.inf,
) -> Floats:
    """The shares of samples that this test and the F test reject at 5%.

    `bend` is how far a square takes the highest level from the line, as a share of its mean.
    """
    rng = np.random.default_rng(0)
    x, spread = np.repeat(amounts, count), np.repeat(deviations, count)
    first = hr.ols("y ~ x", pd.DataFrame({"x": x, "y": x + rng.normal(size=len(x))}))
    levels = Replicates.of(first.design)
    assert levels is not None
    rejected = np.zeros(2)
    for _ in range(samples):
        errors = rng.standard_t(min(tails, 1e9), len(x))
        model = first.with_response(x * (1 - bend * x / x.max()) + spread * errors)
        replicates = Replicates(model.design, levels.levels, levels.codes)
        test = lack_of_fit(model, replicates, rng, draws=199)
        pure = replicates.scatter.mean()
        ratio = (model.residuals @ model.residuals / pure - test.df[1]) / test.df[0]
        rejected += np.array([test.pvalue, stats.f.sf(ratio, *test.df)]) <= 0.05
    return rejected / samples


def main(samples: int) -> None:
    print("| Standard deviation | 2 rows | 3 rows | 5 rows | 3 rows, t₅ | Power, 3 rows |")
    print("| --- |" + " --- |" * 5)
    for name, design in DESIGNS.items():
        found = [rejections(*design, count, samples) for count in (2, 3, 5)]
        found.append(rejections(*design, 3, samples, tails=5))
        found.append(rejections(*design, 3, samples // 4, bend=0.25))
        cells = (f"{100 * ours:.1f} ({100 * classical:.0f})" for ours, classical in found)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 800)
