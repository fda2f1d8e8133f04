import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.analysis.results import Results
from hetreport.analysis.settings.focus import Focus
from hetreport.analysis.stages.response import response_kind
from hetreport.run.job import Job
from tests import stories
from tests.samples import simulated


@pytest.fixture(scope="module")
def model():
    frame = simulated().assign(state=[f"s{row % 10}" for row in range(100)])
    return hr.ols("y ~ x1 + I(x1**2) + log(x2) + group + state", frame)


def test_by_default_the_slopes_count_and_a_large_factor_only_as_a_whole(model):
    focus = Focus.of(model, None)
    assert set(focus.coefficients) == {"x1", "I(x1 ** 2)", "log(x2)", "group[T.b]", "group[T.c]"}
    assert focus.wholes == ("state",)


@pytest.mark.parametrize(
    ("name", "coefficients"),
    [
        ("group", ("group[T.b]", "group[T.c]")),
        ("x2", ("log(x2)",)),
        ("I(x1^2)", ("I(x1 ** 2)",)),
        ("state[T.s3]", ("state[T.s3]",)),
        ("state", ()),
    ],
)
def test_a_term_a_column_or_a_coefficient_can_be_named(model, name, coefficients):
    assert Focus.of(model, [name]).coefficients == coefficients


def test_a_slip_gets_the_nearest_term(model):
    with pytest.raises(hr.InputError, match="Did you mean 'group'"):
        Focus.of(model, ["grup"])


def test_only_a_change_in_focus_trips_the_gate():
    formula, path, _ = stories.schools()
    frame = pd.read_csv(path).assign(z=np.random.default_rng(0).normal(size=51))
    job = Job.of({"fail_on": "changed-conclusion"})
    for focus, failed in (("income", ["changed-conclusion"]), ("z", [])):
        analysis = hr.analyze(f"{formula} + z", frame, focus=focus, replicates=99)
        assert job.failed_gates(Results.model_validate(analysis.to_dict())) == failed
    (row,) = analysis.table("main").itertuples()
    robust, plain = (hr.coefficients(analysis.model, cov).loc["z"] for cov in ("HC2", "classical"))
    assert (row.term, row.lower, row.plain_upper) == ("z", robust.lower, plain.upper)


@pytest.mark.parametrize(
    ("draw", "kind"),
    [
        (lambda rng: rng.poisson(2, 300), "count"),
        (lambda rng: rng.negative_binomial(1, 0.05, 300), "count"),
        (lambda rng: rng.beta(1, 3, 300), "share"),
        (lambda rng: rng.binomial(1, 0.6, 300) * rng.integers(200, 3000, 300), "zeros"),
        (lambda rng: rng.choice([0, 0, 0, 2, 5, 5, 10, 10, 25, 60], 300), "zeros"),
        (lambda rng: np.minimum(rng.normal(50, 9, 300), 55), "heap"),
        (lambda rng: rng.normal(170, 9, 300).round(), None),
        (lambda rng: rng.normal(0.5, 0.05, 300), None),
        (lambda rng: rng.lognormal(size=300), None),
    ],
)
def test_a_response_with_a_model_of_its_own_is_recognised(draw, kind):
    frame = simulated(300).assign(y=draw(np.random.default_rng(0)))
    assert response_kind(hr.ols("y ~ x1", frame).design) == kind
