import pytest

from revmeter.formats.fleet.layout import Layout
from revmeter.rig.replay import read_stimulus


@pytest.fixture
def logged(tmp_path):
    """Reads a log of these rows. `columns` are as for `--column`."""

    def read(header, *values, columns=None, **options):
        lines = (",".join(map(str, row)) for row in zip(*values, strict=True))
        (tmp_path / "log.csv").write_text("\n".join([header, *lines]) + "\n")
        layout = columns and Layout(columns=columns)
        return read_stimulus(tmp_path / "log.csv", layout=layout, **options)

    return read


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("revmeter.formats.table.records.BLOCK_BYTES", 6000)
    monkeypatch.setattr("revmeter.formats.table.blocks.HEAD_LINES", 150)
