"""`revmeter flash`, against stand-ins for the programmers that note what they are asked."""

import shutil

import pytest

from revmeter import boards
from revmeter.boards import Build, programmer, toolchain
from revmeter.boards.provenance import note_of, profile_digest_of, write_note
from revmeter.formats.errors import InputError
from revmeter.formats.profile import Profile

BITSTREAM = b"\xff\x00\x00\xff\x7e\xaa\x99\x7e".ljust(104_090, b"\0")


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """Installs programmers and plugs in boards; the build itself is tested elsewhere."""

    def built(*_, **__):
        (tmp_path / "a.bin").write_bytes(BITSTREAM)
        figures = {"logic_cells": 1, "logic_cells_available": 2, "fmax_mhz": 30, "required_mhz": 12}
        return Build(bitstream=tmp_path / "a.bin", sha256="0", profile_digest="0", **figures)

    def arrange(*tools, serials=("ib1",), script='echo "$@" > asked'):
        for tool in tools:
            (tmp_path / tool).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / tool).chmod(0o755)
        for number, serial in enumerate(serials, 7):
            (folder := tmp_path / f"1-{number}").mkdir()
            ids = {"idVendor": "0403", "idProduct": "6010", "busnum": 1, "devnum": number}
            for name, text in (ids | {"serial": serial}).items():
                (folder / name).write_text(f"{text}\n")

    monkeypatch.setattr(boards, "build", built)
    monkeypatch.setattr(programmer, "_USB_DEVICES", tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    return arrange


@pytest.mark.parametrize(
    ("tools", "flags", "asked"),
    [
        (["iceprog", "openFPGALoader"], [], ""),
        (["iceprog"], ["--board", "ib1"], "-d s:0x0403:0x6010:ib1"),
        (["openFPGALoader"], [], "--board ice40_generic --write-flash --verify"),
        (
            ["iceprog", "openFPGALoader"],
            ["--programmer", "openFPGALoader", "--board", "ib1"],
            "--board ice40_generic --write-flash --busdev-num 1:7 --verify",
        ),
    ],
)
def test_only_the_bitstream_is_written_and_nothing_erased_beyond_it(
    revmeter, desk, tmp_path, tools, flags, asked
):
    desk(*tools)
    assert revmeter("flash", "--json", *flags).json["bitstream"].endswith("a.bin")
    assert (tmp_path / "asked").read_text().split() == [*asked.split(), str(tmp_path / "a.bin")]


def test_with_several_boards_the_user_must_name_one(revmeter, desk, tmp_path):
    desk("iceprog", serials=["ib1", "ib2"])
    assert "--board: ib1, ib2" in revmeter("flash").refusal()
    assert "serial number" in revmeter("flash", "--board=-b").refusal()
    assert not (tmp_path / "asked").exists()
    assert revmeter("flash", "--board", "ib2").code == 0


def test_openfpgaloader_writes_the_board_that_is_named_or_none(revmeter, desk, tmp_path):
    desk("openFPGALoader", serials=["ib1", "ib2", "twin", "twin"])
    assert "there is: ib1, ib2" in revmeter("flash", "--board", "ib3").refusal()
    assert "unplug the others" in revmeter("flash", "--board", "twin").refusal()
    assert not (tmp_path / "asked").exists()
    assert revmeter("flash", "--board", "ib2").code == 0
    assert "--busdev-num 1:8 " in (tmp_path / "asked").read_text()


def test_where_no_adapter_is_listed_openfpgaloader_cannot_choose(revmeter, desk):
    desk("openFPGALoader", serials=[])
    assert "use iceprog" in revmeter("flash", "--board", "ib1").refusal()


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        (r"Reading: 40%%\r\nFail\nVerification failed at 4096\n", "Verification failed at 4096"),
        (r"\033[31mFailed to read flash\033[0m\n", "Failed to read flash"),
        (r"Writing: 12%%\n\033[31mFail\033[0m\n", "Fail"),
        (r"Wait for CDONE FAIL\n", "Wait for CDONE FAIL"),
        (r"Error: block protection is set\n", "block protection is set"),
        (r"Parse file DONE\nVerifying write (May take time)\nDone\n/fail-safe/a.bin\n", None),
    ],
)
def test_a_programmer_that_exits_with_0_is_judged_by_what_it_printed(
    revmeter, desk, printed, cause
):
    desk("openFPGALoader", script=f"printf '{printed}' >&2")
    run = revmeter("flash")
    assert run.code == (2 if cause else 0)
    assert run.err.splitlines()[-1].endswith(cause or "a.bin")


def test_a_missing_programmer_says_what_to_install(revmeter, desk):
    assert "apt install" in revmeter("flash").refusal()


def test_a_programmer_that_fails_is_quoted(revmeter, desk):
    desk("iceprog", script="echo cannot find the FTDI device >&2; exit 2")
    run = revmeter("flash")
    assert run.code == 2
    assert "cannot find the FTDI device" in run.err.splitlines()[-1]


@pytest.mark.parametrize(
    "content", [b"text", BITSTREAM * 200], ids=["no bitstream", "reaches the journal"]
)
def test_another_file_is_not_written(desk, tmp_path, content):
    desk("iceprog")
    (tmp_path / "other.bin").write_bytes(content)
    with pytest.raises(InputError, match=r"other\.bin"):
        boards.flash(tmp_path / "other.bin")


def built_earlier(tmp_path, profile):
    (file := tmp_path / "build" / "revmeter.bin").parent.mkdir()
    file.write_bytes(BITSTREAM)
    write_note(file, profile.digest)
    return file


def test_a_file_is_written_with_no_fpga_tools(revmeter, desk, tmp_path, monkeypatch):
    desk("iceprog")
    monkeypatch.setattr(toolchain.sysconfig, "get_path", lambda _: str(tmp_path))
    assert "revmeter flash FILE" in revmeter("flash").refusal()
    (tmp_path / "given.bin").write_bytes(BITSTREAM)
    run = revmeter("flash", "given.bin", "--json")
    assert (run.code, run.json["verdict"], run.json["profile_digest"]) == (0, "pass", None)
    assert (tmp_path / "asked").read_text().split() == [str(tmp_path / "given.bin")]
    assert "none.bin" in revmeter("flash", "none.bin").refusal()


def test_after_a_build_with_a_profile_the_default_is_not_written(revmeter, desk, tmp_path):
    desk("iceprog")
    file = built_earlier(tmp_path, six := Profile(pulses_per_rev=3))
    (tmp_path / "six.toml").write_text("pulses_per_rev = 3")
    (tmp_path / "two.toml").write_text("pulses_per_rev = 2")
    assert "run revmeter flash build/revmeter.bin" in revmeter("flash").refusal()
    assert six.digest in revmeter("flash", file, "--profile", "two.toml").refusal()
    assert not (tmp_path / "asked").exists()
    assert six.digest in revmeter("flash", file, "--profile", "six.toml").out
    assert revmeter("flash", "--profile", "two.toml").code == 0


def test_after_a_default_build_flash_builds_again_and_says_so(revmeter, desk, tmp_path):
    desk("iceprog")
    built_earlier(tmp_path, Profile())
    run = revmeter("flash")
    assert (run.code, "default profile" in run.err) == (0, True)


def test_the_version_1_note_holds_only_for_its_own_bytes(samples, tmp_path):
    (file := tmp_path / "a.bin").write_bytes(b"abc")
    shutil.copy(samples / "bitstream-note-v1.json", note_of(file))
    assert profile_digest_of(file) == "44136FA3"
    file.write_bytes(b"abd")
    assert profile_digest_of(file) is None
