import pytest

from tests.analysis.review.depots import Depot


@pytest.fixture
def depot(tmp_path):
    return Depot(tmp_path / "depot")


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """The review of the same depot, untouched."""
    return Depot(tmp_path_factory.mktemp("clean")).review()
