import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import TypeAdapter

import hetreport as hr
from hetreport.variance.formula import VarianceFormula
from hetreport.variance.kinds import CANDIDATES, kind_of
from hetreport.variance.plain_forms import formula_of
from tests.samples import simulated

KINDS = sorted({*map(kind_of, CANDIDATES), "multiplicative", "two_component", "quadratic"})


def sample(seed):
    data = simulated(300, lambda frame: (1 + frame.x1) ** 2, seed)
    return data.assign(y=data.y + 30, x2=np.exp(data.x2), half=data.index % 2 * 5)


def stored(fit):
    adapter = TypeAdapter(VarianceFormula)
    return adapter.validate_json(adapter.dump_json(formula_of(fit.estimate)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("on", [None, "fitted", "x1", ["group", "half"]])
def test_the_stored_formula_gives_the_variances_of_new_rows(kind, on):
    model = hr.ols("y ~ x1 + poly(x2, 2) + group + half + x1:half", sample(1))
    if kind == "two_component" and isinstance(on, list):
        with pytest.raises(hr.NotApplicable, match="a number"):
            hr.fit_variance(model, kind, on=on)
        return
    fit = hr.fit_variance(model, kind, on=on)
    if kind == "cluster" and on is None:  # "auto" does not try it there
        with pytest.raises(hr.NotApplicable, match="without its rows"):
            stored(fit)
        return
    new = sample(2).eval("x1 = 1.2 * x1 - 0.2")
    at = model.covariates_at(fit.candidate.covariates, new)
    assert_allclose(stored(fit).at(at), fit.predict(new), rtol=1e-7)


def test_clusters_along_a_line_keep_only_their_borders():
    fit = hr.fit_variance(hr.ols("y ~ x1", sample(1)), "cluster", clusters=3)
    assert len(stored(fit).cells.points) == 4


def test_a_bend_is_stored_and_holds_still_beyond_the_data():
    model = hr.ols("y ~ x1 + x2", sample(1))
    fit = hr.fit_variance(model, "multiplicative", powers="x2", bends=["x1", "x2"])
    assert list(fit.parameters(replicates=39).index[1:]) == ["x1", "x1^2", "log(x2)", "log(x2)^2"]
    new = sample(2)[:3].assign(x1=[1, 50, 5_000], x2=[2, 0, -1])
    variances = fit.predict(new)
    assert_allclose(stored(fit).at(model.covariates_at(model.covariates(), new)), variances)
    assert variances[1] == pytest.approx(variances[2])
