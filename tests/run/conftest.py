import shutil

import pytest

from tests import stories


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "report"
    stories.analysis(stories.schools).save(folder, "json,csv")
    return folder


@pytest.fixture
def report(saved, tmp_path):
    """A folder with a finished report, which a test may spoil."""
    return shutil.copytree(saved, tmp_path / "report")
