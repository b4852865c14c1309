from pathlib import Path

import pytest

from revmeter.formats.errors import InputError
from revmeter.rig.config import DEFAULT_BENCH, load_bench

SAMPLE = Path(__file__).parents[1] / "samples" / "bench-v1.toml"


def test_the_version_1_sample_is_the_default_bench_with_its_own_current_limit():
    bench = load_bench(SAMPLE)
    assert bench.thermistor.max_a == 0.01
    thermistor = bench.thermistor.model_copy(update={"max_a": DEFAULT_BENCH.thermistor.max_a})
    assert bench.model_copy(update={"thermistor": thermistor}) == DEFAULT_BENCH


def test_the_version_2_sample_is_a_bench_with_a_can_adapter_alone():
    bench = load_bench(SAMPLE.with_name("bench-v2.toml"))
    assert (bench.outputs, bench.can.channel, bench.can.bitrate) == ({}, "can0", 500_000)


def test_the_version_3_sample_is_a_served_bench():
    bench = load_bench(SAMPLE.with_name("bench-v3.toml"))
    assert (bench.tach.conditioned, bench.tach.burst_register) == (True, 59)
    assert bench.panel.resource.endswith("::SOCKET")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_the_same_bench(tmp_path, encoding):
    path = tmp_path / "bench.toml"
    path.write_text(SAMPLE.read_text(), encoding=encoding, newline="\r\n")
    assert load_bench(path) == load_bench(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 4", "newer"),
        ("high_v = 3.3", "high_v = 5", "at most max_v 3.3"),
        ("low_v = 0.0", "low_v = -1", "tach.low_v"),
        ("volts = 12", "volts = 24", "above max_v 14"),
        ("reference_v = 3.3", "reference_v = 3.4", "above max_v"),
        ("channel = 3", "channel = 2", "switch and power both use channel 2"),
        ("channel = 3", "chanel = 3", "did you mean channel"),
        ("virtual:33522B", "TCPIP0::127.0.0.1::5025::SOCKET", "both virtual or both real"),
        ("[tach]", "[panel]\nresource = 'a'\n[tach]", "panel: is for a served bench"),
        ("[tach]", "[tach]\nburst_register = 40", "39 or 59"),
        ("virtual:33522B", "", "VISA resource"),
        ("[tach]", "[can]\ninterface = 'pcan'\n[tach]", "can and device must be both"),
        ("[tach]", "[can]\ninterface = 'virtual'\nbitrate = 250\n[tach]", "use 250000 or 500000"),
    ],
)
def test_a_wrong_bench_is_refused_with_the_cause(tmp_path, old, new, cause):
    path = tmp_path / "bench.toml"
    path.write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        load_bench(path)
