"""The CAN receiver on a real controller's recorded bits, and our encoder before sigrok."""

import json
import random
import re
import shutil
import subprocess
import zipfile

import numpy as np
import pytest

from revmeter.sim.parts.can import edges_of, frame_bits
from revmeter.sim.testbench.runner import simulate
from revmeter.sim.testbench.simulators.verilator import build
from tests.regression.captured import RECEIVER

CAPTURES = {
    "mcp2515dm-bm-125kbits_bus_load_25percent": 14,
    "mcp2515dm-bm-125kbits_bus_load_100percent": 286,
}
CAPTURED_SAMPLES_PER_BIT = 32
needs_sigrok = pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="needs sigrok-cli")


def edges_in(capture, member, dtype, channel):
    levels = np.frombuffer(zipfile.ZipFile(capture).read(member), dtype) >> channel & 1
    assert levels[0] == levels[-1] == 1
    return np.flatnonzero(np.diff(levels)) + 1


def bit_times(real_data, name):
    """The edges of a capture, in bits, with its long rests shortened."""
    edges = edges_in(real_data / "can" / f"{name}.sr", "logic-1", np.uint8, 2)
    return np.cumsum(np.diff(edges, prepend=0).clip(max=1500)) / CAPTURED_SAMPLES_PER_BIT


def received(recordings, tmp_path, monkeypatch):
    (path := tmp_path / "recordings.json").write_text(json.dumps(recordings))
    monkeypatch.setenv("RECORDINGS", str(path))
    run = simulate(build(RECEIVER), ["tests.regression.captured"], tmp_path / "run")
    assert not run.failures
    return [list(map(tuple, frames)) for frames in json.loads(path.read_text())]


def sigrok(*arguments):
    """The frames that sigrok decodes. It must have nothing to warn of."""
    done = subprocess.run(
        ["sigrok-cli", *map(str, arguments), "-A", "can=fields:warnings"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert not re.search("must|invalid|not allowed", done.stdout + done.stderr, re.IGNORECASE)
    frames = []
    for text in done.stdout.split("Start of frame")[1:]:
        identifier = re.findall(r"(?:Full Identifier|: Identifier): (\d+)", text)[-1]
        data = "".join(re.findall(r"Data byte \d: 0x(\w\w)", text))
        frames += [(int(identifier), "Full Identifier" in text, data)] * ("End of frame" in text)
    return frames


def test_every_captured_frame_is_taken_at_both_rates_and_off_them(real_data, tmp_path, monkeypatch):
    clocks = (0, 48), (1, 24 * 1.005), (1, 24 * 0.995)
    for name, count in CAPTURES.items():
        bits = bit_times(real_data, name)
        recordings = [(fast, (bits * cycles).tolist()) for fast, cycles in clocks]
        first, *others = received(recordings, tmp_path, monkeypatch)
        assert (len(first), others) == (count, [first] * 2)
        # Our encoder makes the controller's very bits of what the receiver read, CRC and all.
        levels = np.round(np.diff(bits)).clip(max=6)
        ours = "".join(frame_bits(i, bytes.fromhex(data), extended=e) for i, e, data in first)
        assert np.diff(edges_of(ours)).clip(max=6).tolist() == levels.tolist()


@needs_sigrok
def test_the_captured_frames_are_those_that_sigrok_reads(real_data, tmp_path, monkeypatch):
    name = min(CAPTURES, key=CAPTURES.get)
    (ours,) = received([(1, (24 * bit_times(real_data, name)).tolist())], tmp_path, monkeypatch)
    decoder = "can:can_rx=CAN_RX:nominal_bitrate=125000"
    assert ours == sigrok("-i", real_data / "can" / f"{name}.sr", "-P", decoder)


def test_a_captured_fd_frame_is_passed_over(real_data, tmp_path, monkeypatch):
    # Recorded at 100 MHz, and 1 Mbit/s before the switch of rate.
    fd = edges_in(real_data / "can" / "can_fd_ext_brs_8.sr", "logic-1-1", np.uint16, 0) / 100
    bits = np.append(fd, fd[-1] + 11 + edges_of(frame_bits(0x0CF00400, b"next")))
    assert received([(1, (24 * bits).tolist())], tmp_path, monkeypatch) == [
        [(0x0CF00400, True, b"next".hex())]
    ]


@needs_sigrok
def test_sigrok_decodes_what_our_encoder_makes(tmp_path):
    chance = random.Random(1)
    # Standard identifiers from 7F0 up are forbidden by CAN 2.0A, and sigrok says so.
    frames = [
        (chance.randrange(0x7F0 << 18 * extended), extended, chance.randbytes(length).hex())
        for length in [*range(9)] * 5
        for extended in (False, True)
    ]
    frames += [(0, True, "00" * 8), (0x0CF00400, True, "ff" * 8)]
    bits = "1" * 20 + "".join(frame_bits(i, bytes.fromhex(d), extended=e) for i, e, d in frames)
    (tmp_path / "bits").write_bytes(bytes(int(bit) for bit in bits for _ in range(16)))
    source = "-I", "binary:numchannels=1:samplerate=4000000", "-i", tmp_path / "bits"
    assert sigrok(*source, "-P", "can:can_rx=0:nominal_bitrate=250000") == frames
