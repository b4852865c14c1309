import pytest

from tests.analysis.review.depots import Depot
from tests.web.site import Site


@pytest.fixture
def depot(tmp_path):
    return Depot(tmp_path / "depot", future=0, rows=7)


@pytest.fixture
def site(depot):
    site = Site(depot.folder, today=depot.today)
    yield site
    site.space.work.cancel()
