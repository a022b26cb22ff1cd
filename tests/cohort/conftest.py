import pytest

from tests.cohort.builder import Cohort
from tests.cohort.extract import Extract


@pytest.fixture
def cohort(tmp_path):
    return Cohort(tmp_path)


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """The sample that `cohort` gives when nothing is changed."""
    return Cohort(tmp_path_factory.mktemp("clean")).run().sample


@pytest.fixture
def extract(tmp_path):
    return Extract(tmp_path)
