import pytest

from tests.rig.importing.logs import as_version_2


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=[lambda: None, as_version_2], ids=["new log", "version 2"])
def age(request):
    """Call it to make the log so far one of today's, or one of version 2."""
    return request.param
