"""What the kernel tests of the mean and of the variance function share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from hetreport.data.covariates.covariate import Covariate, Covariates
from hetreport.display import Card, Displayed
from hetreport.errors import InputError, NotApplicable, check_count
from hetreport.numerics.arrays import Floats, Integers, batches
from hetreport.numerics.kernel_axes import Variable, axes_of
from hetreport.numerics.kernel_statistics import KernelSums, is_open, normal_scores
from hetreport.numerics.projection import Projection
from hetreport.numerics.resampling import upper_pvalue
from hetreport.numerics.scaling import varies
from hetreport.numerics.tails import SMALLEST_PVALUE
from hetreport.regression import Regression

# Shares of the rows on either side of a row that count as its neighbours.
BANDWIDTHS = (0.05, 0.1, 0.2, 0.35)
# A covariate with more different values than this has neighbouring values merged.
CELLS = 128

_LEAST_DF = 10


@dataclass(frozen=True, repr=False)
class KernelTest(Displayed):
    """A kernel test of fit. A small `pvalue` says that the model misses a pattern.

    `trace` has a row for each covariate and bandwidth: the `statistic` T, its large-sample score
    `z` with `asymptotic_pvalue`, and its own `pvalue`. The test's `statistic` is the largest of
    them on a common normal scale, found along `covariate`; its `pvalue` allows for that choice.
    """

    hypothesis: str
    statistic: float
    pvalue: float
    covariate: str
    trace: pd.DataFrame
    method: str
    replicates: int
    rows: int
    approximation: str | None

    def _card(self) -> Card:
        facts: dict[str, object] = {
            "Null hypothesis": self.hypothesis,
            "Statistic": self.statistic,
            "p-value": self.pvalue,
            "Strongest pattern": f"along {self.covariate}",
            "Method": self.method,
            "Replicates": self.replicates or None,
            "Approximation": self.approximation,
        }
        return Card("Kernel test of fit", facts, self.trace[self.trace.covariate == self.covariate])


def tested_rows(model: Regression, most: int, rng: np.random.Generator) -> Integers:
    """The rows whose residuals say something, or a random `most` of them."""
    check_count("kernel_rows", most, 100)
    if model.df_residual < _LEAST_DF:
        raise NotApplicable(
            f"A kernel test needs at least {_LEAST_DF} more rows than coefficients, and there are "
            f"{model.df_residual}."
        )
    return model.projection.sampled(most, rng, among=model.projection.free)


class KernelStatistics:
    """The kernel statistics of some rows, along the axes that a `fit` to them leaves open."""

    def __init__(
        self,
        model: Regression,
        covariates: Covariates,
        rows: Integers,
        fit: Projection,
        bandwidths: Sequence[float],
        cells: int,
    ) -> None:
        check_count("cells", cells, 16, 2_000)
        widths = np.atleast_1d(bandwidths)
        if not (widths.size and widths.dtype.kind in "fi" and np.all((widths > 0) & (widths <= 1))):
            raise InputError(f"bandwidths must be shares of the rows, but are {bandwidths!r}.")
        variables = [
            Variable(item.name, item.values[rows], ordered=not item.levels)
            for item in covariates
            if item.kind != "interaction" or item.columns.shape[1] == 1
        ]
        index = None
        fitted = model.explained[rows, None]
        if (len(covariates) > 1 or not variables) and varies(fitted)[0]:
            index = Variable("fitted", Covariate.fitted(fitted[:, 0]).values, ordered=True)
        axes = axes_of(variables, index, np.unique(widths).astype(float).tolist(), cells)
        axes = [axis for axis in axes if is_open(axis, fit)]
        if not axes:
            raise NotApplicable(
                "The model has a parameter for every group that the covariates form, so there is "
                "no pattern that it could miss."
            )
        self.sums = KernelSums(axes)
        self.rows = len(rows)
        self.dependence = model.design.residual_dependence.subset(rows)
        self.notes = []
        total = int(np.sum(model.projection.free))
        if len(rows) < total:
            self.notes.append(f"A random {len(rows):,} of the {total:,} rows were tested.")
        if any(v.ordered and len(np.unique(v.values)) > cells for v in variables):
            self.notes.append(f"Neighbouring values of a covariate were merged into {cells} cells.")

    def scaled(self, residuals: Floats) -> Floats:
        """T for each column, over its mean square, which varies much if the tails are heavy."""
        return self.sums.statistics(residuals) / np.maximum(np.mean(residuals**2, axis=0), 1e-300)

    def flipped(
        self, residuals: Floats, fit: Projection, replicates: int, rng: np.random.Generator
    ) -> Floats:
        """Scaled T for the residuals of a fit, and then for their wild bootstrap replicates.

        Each row gets a random sign. Dependent rows share one in each cluster or stretch of time.
        """
        draw = self.dependence.wild_sampler(fit, residuals, rng)
        found = [self.scaled(residuals[:, None])]
        for batch in batches(replicates, self.rows):
            found.append(self.scaled(fit.residuals(draw(batch.stop - batch.start))))
        return np.hstack(found)

    def result(
        self, hypothesis: str, method: str, residuals: Floats, statistics: Floats | None
    ) -> KernelTest:
        """`statistics` has the sample in its first column and the replicates in the others."""
        if statistics is None:
            self.dependence.require_independent(
                "The asymptotic form of a kernel test assumes independent rows. Leave the method "
                "at its default, which resamples whole clusters or stretches of time."
            )
        observed = self.sums.statistics(residuals[:, None])[:, 0]
        errors = self.sums.std_errors(residuals[:, None])[:, 0]
        z: Floats = observed / np.where(errors > 0, errors, np.inf)
        if statistics is not None and self.dependence:
            z = normal_scores(statistics)[:, 0]
        labels = [(axis.name, width) for axis in self.sums.axes for width, _ in axis.kernels]
        trace = pd.DataFrame(labels, columns=["covariate", "bandwidth"])
        asymptotic = np.maximum(special.ndtr(-z), SMALLEST_PVALUE)
        trace = trace.assign(statistic=observed, z=z, asymptotic_pvalue=asymptotic)
        if statistics is None:
            statistic = float(z.max())
            replicates = 0
            pvalue = min(1.0, len(z) * float(asymptotic.min()))
            trace["pvalue"] = asymptotic
        else:
            largest = normal_scores(statistics).max(axis=0)
            statistic = float(largest[0])
            replicates = len(largest) - 1
            pvalue = upper_pvalue(statistic, largest[1:], scale=1)
            trace["pvalue"] = [upper_pvalue(row[0], row[1:], 1 / self.rows) for row in statistics]
        # A pair or the fitted values echo a single covariate's pattern, and the scores of strong
        # patterns all reach the same ceiling, so z names the axis among the most significant.
        leading = trace[trace.pvalue == trace.pvalue.min()]
        covariate = str(leading.covariate[leading.z.round(6).idxmax()])
        note = " ".join(self.notes) or None
        return KernelTest(
            hypothesis, statistic, pvalue, covariate, trace, method, replicates, self.rows, note
        )
