import gc
from functools import partial

import pytest
import typst
from threadpoolctl import threadpool_limits

import hetreport as hr
from tests.samples import example


def pytest_collection_finish():
    """What has been imported and collected stays, so the garbage collector need not search it."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """The matrices here are small, and threads only slow them down."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def cps():
    return hr.ols("wage ~ education + experience + gender + occupation", example("cps1985"))


@pytest.fixture(scope="session")
def engel():
    return hr.ols("foodexp ~ income", example("engel"))


@pytest.fixture(scope="session")
def schools():
    return hr.ols("expenditure ~ income + I(income**2)", example("public_schools"))


@pytest.fixture
def no_system_fonts(monkeypatch):
    monkeypatch.setattr(typst, "Fonts", partial(typst.Fonts, include_system_fonts=False))
