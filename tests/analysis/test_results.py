import json

import jsonschema
import numpy as np
import pytest

import hetreport as hr
from hetreport.analysis.records.plot_data import Bins, compact
from hetreport.analysis.results import Results
from tests import stories


def test_the_file_is_strict_json_that_obeys_its_schema_and_reads_back():
    results = stories.results(stories.schools)
    document = json.loads(results.to_json(), parse_constant=pytest.fail)
    jsonschema.validate(document, Results.model_json_schema(mode="serialization"))
    assert document == stories.analysis(stories.schools).to_dict()
    assert Results.from_json(results.to_json()) == results


def test_the_same_request_gives_the_same_bytes_and_leaves_global_randomness_alone():
    formula, data, settings = stories.schools()
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    again = Results.model_validate(hr.analyze(formula, data, **settings).to_dict())
    assert again.to_json() == stories.results(stories.schools).to_json()
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "has no schema_version"),
        ('{"schema_version": 2}', "Upgrade hetreport"),
        ('{"schema_version": 1}', "damaged at settings"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(content, message):
    with pytest.raises(hr.InputError, match=message):
        Results.from_json(content)


def test_plotted_values_keep_their_differences_in_any_unit():
    for values in (1.7e9 + np.linspace(0, 1, 50), np.geomspace(1e-12, 1e-7, 50)):
        assert len(set(compact(values))) == 50


def test_bins_keep_equal_values_together():
    values = np.r_[np.zeros(70), np.arange(1.0, 31)]
    bins = Bins(values, 5)
    assert bins.sizes.tolist() == [70, 10, 20]
    assert bins.centres.tolist() == [0, 5.5, 20.5]
