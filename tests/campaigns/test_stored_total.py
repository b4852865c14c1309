"""The manual's way to add a stored total, followed in a copy of the source."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT
from tests.manual.checkout import edited
from tests.manual.pages import blocks_of

TRIAL = """
import re
from revmeter.formats.frames import FrameReader, mark_command
from revmeter.formats.journal import Record, Word
from revmeter.formats.profile import Profile
from revmeter.sim.twin import Twin

twin = Twin(Profile(), clock_hz=200_000)
twin.flash.store(Record(sequence=0, version=2, words={Word.STARTS: 613}))
twin.power_on()
for _ in range(3):
    twin.write_uart(mark_command())
    twin.run(2, [edge / 100 for edge in range(1, 200)])
twin.power_off()
twin.power_on()
twin.read_uart()
twin.run(3)
heard = twin.read_uart()
frame = FrameReader().feed(heard)[-1]
print(int(re.findall(rb"marks=(\\d+) ", heard)[-1]), frame.starts, frame.damaged)
"""


@pytest.mark.campaign
def test_the_new_total_and_the_old_outlast_a_cut(tmp_path):
    for folder in "formats", "rtl", "sim":
        shutil.copytree(ROOT / folder, tmp_path / "revmeter" / folder)
    for block in blocks_of("docs/device-formats.md"):
        if block.file:
            path = tmp_path / "revmeter" / block.file
            path.write_text(edited(path.read_text(encoding="utf-8"), block), encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-P", "-c", TRIAL], env=environment)
    assert printed.split() == [b"3", b"614", b"False"]
