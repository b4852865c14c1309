import wave

import numpy as np
import pytest
from vcd import VCDWriter

from revmeter.formats.errors import InputError
from revmeter.rig.waveforms import is_capture, read_capture
from tests.formats.file_forms import FORMS, save

LEVELS = [0, 0, 1, 1, 1, 0, 1, 1]
EDGES_S = [0.002, 0.005, 0.006]


def rows(line):
    return "".join(line(n, level) + "\n" for n, level in enumerate(LEVELS))


@pytest.fixture
def saved(tmp_path):
    def write(content):
        (tmp_path / "capture").write_text(content, encoding="utf-8")
        return tmp_path / "capture"

    return write


EXPORTS = {
    "no header": rows(lambda n, v: f"{n / 1000},{v}"),
    "changes only": "Time[s], Channel 0, Channel 1\n5,0,0\n5.002,1,0\n5.003,1,1\n5.005,0,1\n"
    "5.006,1,1\n5.007,1,0\n",
    "time stamps": "Time [s],Channel 0\n"
    + rows(lambda n, v: f"2024-01-01T10:00:00.00{n}+00:00,{v}"),
    "named tach": "t (us),cam,tach\n" + rows(lambda n, v: f"{n * 1000},1,{v}"),
    "rate in a comment": "; Channels (2/8): D0, D1\n; Samplerate: 1 kHz\nlogic,logic\n"
    + rows(lambda n, v: f"{v},0"),
    "increment": "X,CH1,Start,Increment,\nSequence,Volt,-4.0e-03,1.0e-03,\n"
    + rows(lambda n, v: f"{n},{5 * v:.2e},"),
    "numbered channels": "x-axis,1\nsecond,Volt\n"
    + rows(lambda n, v: f"{n - 4:+}.0E-03,{v * 3.3}"),
    "settings above": "Model,Scope 5\nSample Interval,1e-3\nRecord Length,8\nTIME,CH1\n"
    + rows(lambda n, v: f"{n / 1000},{12 * v}"),
    "settings beside": rows(
        lambda n, v: f"{('Record Length,8', 'Source,CH1', ',')[min(n, 2)]},,{n / 1000},{5 * v},"
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_exports_of_analysers_and_oscilloscopes(saved, export):
    path = saved(EXPORTS[export])
    waveform = read_capture(path)
    assert is_capture(path)
    assert waveform.edge_times_s == pytest.approx(EDGES_S)
    assert (waveform.initial_level, waveform.duration_s) == (False, pytest.approx(0.007))


@pytest.mark.parametrize("form", FORMS)
def test_every_file_form(tmp_path, form):
    table = [["Time [s]", "Channel 0"], *([n / 1000, level] for n, level in enumerate(LEVELS))]
    path = save(tmp_path, table, form)
    assert is_capture(path)
    assert read_capture(path).edge_times_s == pytest.approx(EDGES_S)


@pytest.mark.parametrize(
    "content",
    [
        "time,rpm\n0,0\n1,0\n",
        "time,tach\n0,800\n0.001,810\n",
        "time,rpm,Channel 1\n0,800,1\n1,900,0\n",
        "0,800\n1,900\n2,950\n",
        "vehicle,km,wear\nA,0,0\nA,1000,0.1\n",
        "(1.0) can0 0CF00400#207D84601400F084\n",
    ],
)
def test_what_is_not_a_capture(saved, content):
    assert not is_capture(saved(content))


@pytest.mark.parametrize("channel", [1, "1", "cam", "CAM"])
def test_a_channel_by_index_or_name(saved, channel):
    waveform = read_capture(saved("time,crank,cam\n0,0,1\n0.1,1,1\n0.2,0,0\n"), channel=channel)
    assert (waveform.initial_level, waveform.edge_times_s.tolist()) == (True, [0.2])


def test_options_supply_the_timing(saved):
    by_rate = read_capture(saved("D0\n" + rows(lambda n, v: str(v))), sample_rate_hz=1000)
    by_unit = read_capture(saved("time,D0\n" + rows(lambda n, v: f"{n},{v}")), time_unit="ms")
    assert by_rate.edge_times_s.tolist() == by_unit.edge_times_s.tolist() == EDGES_S


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("time,D0\n0,1\n0.5,1\n", "no edges"),
        ("time,D0\n0,0\n0.1,1\n0.1,0\n0.5,0\n", "left out 2 edges"),
        ("time,D0\n0,0\n0.1,\n0.5,0\n", "skipped line 3"),
    ],
)
def test_oddities_are_noted(saved, content, note):
    waveform = read_capture(saved(content))
    assert len(waveform.edge_times_s) == 0
    assert any(note in said for said in waveform.notes)


VCD = "$timescale 1 us $end $var wire 1 ! tach $end $enddefinitions $end\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (
            "time,D0\n0,0\n0.2,1\n0.1,0\n",
            {},
            "line 4, column 'time': '0.1' is before the row above",
        ),
        ("time,D0\n0,0\n20,1\n", {}, "give --time-unit"),
        ("D0,D1\n0,0\n1,1\n0,1\n", {}, "give --sample-rate"),
        ("time [s],D0\n0,0\n", {}, "two different times"),
        ("time [s],D0\n0,0\n1e6,1\n", {}, "the limit for a capture is 24 h"),
        ("time,D0\n0,0\n0.1,1\n", {"channel": 1}, "has no channel 1; .* 'D0'"),
        ("time,D0\n0,0\n0.1,1\n", {"sample_rate_hz": 0}, "--sample-rate is a positive"),
        (VCD + "#0 0!\n#9 1!\n#5 0!\n", {}, "line 4: the time goes back"),
        (VCD + "#0 0!\n@ nonsense\n", {}, "line 3: is not valid VCD"),
        (VCD + "#0 x!\n#9\n", {}, "never has a known level"),
        ("$var wire 1 ! tach $end $enddefinitions $end #0 0! #1 1!", {}, "no .timescale"),
        ("RIFF....WAVEfmt ", {}, "is damaged"),
    ],
)
def test_refusals(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read_capture(saved(content), **options)


def test_a_value_change_dump(tmp_path):
    with (tmp_path / "dump").open("w") as stream, VCDWriter(stream, timescale="10 us") as writer:
        bus = writer.register_var("top", "bus", "wire", size=8)
        clock = writer.register_var("top", "clk", "wire", size=1, init=0)
        tach = writer.register_var("top.engine", "tach_in", "wire", size=1)
        for n, level in enumerate(LEVELS):
            writer.change(bus, 100 * n, n)
            writer.change(clock, 100 * n, n % 2)
            writer.change(tach, 100 * n, "z" if n == 3 else level)
    assert is_capture(tmp_path / "dump")
    waveform = read_capture(tmp_path / "dump")
    assert waveform.edge_times_s == pytest.approx(EDGES_S)
    assert waveform.duration_s == pytest.approx(0.007)
    assert any("unknown" in note for note in waveform.notes)
    assert len(read_capture(tmp_path / "dump", channel="clk").edge_times_s) == 7


def test_a_dump_that_ends_without_a_line_end_and_names_in_cyrillic(saved):
    content = "$comment Запись $end " + VCD + "#0 0!\n#2000 1!\n#5000 0!\n#6000 1!"
    assert read_capture(saved(content)).edge_times_s == pytest.approx(EDGES_S)


def test_a_simulators_own_names_may_begin_with_a_dollar(saved):
    path = saved(
        "$timescale 1us $end\n$scope module $rootio $end\n$var wire 18 W$ $1 [17:0] $end\n"
        "$var wire 1 $ $auto$2 $end\n$var wire 1 $$ tach $end\n$upscope $end\n"
        "$enddefinitions $end\n#0 0$$ 0$\n#1000 1$\n#2000 1$$\n#5000 0$$ 0$\n#6000 1$$\n"
    )
    assert read_capture(path).edge_times_s == pytest.approx(EDGES_S)
    assert read_capture(path, channel="$auto$2").edge_times_s == pytest.approx([0.001, 0.005])


@pytest.mark.parametrize("sample_bytes", [1, 2, 3, 4])
def test_a_sound_cards_recording(tmp_path, sample_bytes):
    time_s = np.arange(8000) / 8000
    tones = np.column_stack([np.cos(2 * np.pi * hz * time_s) for hz in (50, 120)])
    codes = (tones * 0.5 * 2 ** (8 * sample_bytes - 1) + 128 * (sample_bytes == 1)).astype("<i4")
    with wave.open(str(tmp_path / "sound"), "wb") as sound:
        sound.setparams((2, sample_bytes, 8000, 0, "NONE", ""))
        sound.writeframes(codes.view("u1").reshape(-1, 4)[:, :sample_bytes].tobytes())
    assert is_capture(tmp_path / "sound")
    assert len(read_capture(tmp_path / "sound").edge_times_s) == 100
    assert len(read_capture(tmp_path / "sound", channel="right").edge_times_s) == 240


@pytest.mark.parametrize(
    ("name", "edges"),
    [
        ("4g93-cranking", 128),
        ("cranking_na_3", 98),
        ("4b11-running", 2011),
        ("4b11-running-doubled-edge", 2013),
        ("civic-K20-cranking", 966),
        ("gm_24x_cranking", 133),
        ("nick_1", 5155),
        ("noisy-trigger-1", 537),
    ],
)
def test_real_logic_captures(real_data, name, edges):
    assert len(read_capture(real_data / "tach" / f"{name}.csv").edge_times_s) == edges


def test_real_files_are_told_apart(real_data):
    for path in set(real_data.glob("*/*")) - set(real_data.glob("can/*")):
        assert is_capture(path) == (path.parent.name == "tach"), path.name


def test_a_fast_drive_log_with_an_empty_cell_is_not_a_capture(saved):
    log = "".join(f"{n / 2000},{'' if n == 5 else 800 + n}\n" for n in range(20))
    assert not is_capture(saved("Time [s],rpm\n" + log))
