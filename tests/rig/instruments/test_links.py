"""The transports: VXI-11 on loopback, and stand-ins for USB and for an instrument that jams."""

import socket
import struct
import threading
from contextlib import closing

import pytest
import pyvisa
from pyvisa.constants import InterfaceType
from pyvisa_py.protocols import rpc

from revmeter.formats.errors import SetupError
from revmeter.rig.instruments import link
from revmeter.rig.instruments.session import Session, Unsupported, means
from revmeter.rig.plans import run_plan
from tests.rig.stand_in import bench_with, recorded

IDENTITY = "Rigol Technologies,DG1062Z,1,2"


class UsbStandIn:
    """pyvisa-py's USB: no device clear, and replies that outlive the link."""

    resource_class, interface_type = "INSTR", InterfaceType.usb

    def __init__(self, *replies):
        self.visalib = pyvisa.ResourceManager("@py").visalib
        self.replies = list(replies)
        self.uploads = []
        self.write_raw = self.uploads.append

    def write(self, command):
        self.replies.append(IDENTITY if command == "*IDN?" else f"to {command}")

    def read(self):
        return self.replies.pop(0)

    def clear(self):
        raise NotImplementedError

    def close(self):
        pass


def on_usb(monkeypatch, usb):
    monkeypatch.setattr(pyvisa.ResourceManager, "open_resource", lambda *_, **__: usb)
    return Session("USB0::1::2::3::INSTR", timeout_s=1)


@pytest.mark.parametrize(
    "stale", [["ON"], ["", '0,"No error"', "C1:OUTP OFF,LOAD,HZ,PLRT,NOR"], [IDENTITY]]
)
def test_replies_left_on_a_usb_link_are_not_taken_for_new_ones(monkeypatch, stale):
    session = on_usb(monkeypatch, UsbStandIn(*stale))
    assert [session.query("A?"), session.query("B?")] == ["to A?", "to B?"]


@pytest.mark.parametrize(("version", "uploads"), [("0.8.1", 0), ("0.9.0", 1), ("0.10.dev1", 1)])
def test_an_upload_on_usb_needs_a_pyvisa_py_that_sends_it_whole(monkeypatch, version, uploads):
    monkeypatch.setattr(link.metadata, "version", lambda _: version)
    session = on_usb(monkeypatch, usb := UsbStandIn())
    if uploads:
        session.write_block("X ", bytes(600))
    else:
        with pytest.raises(Unsupported, match=r"no release has the fix yet.*@ivi"):
            session.write_block("X ", bytes(600))
    assert len(usb.uploads) == uploads


@pytest.mark.parametrize(("model", "reason"), [("DG822", "on USB"), ("33510B", "no arbitrary")])
def test_a_plan_skips_what_the_generator_cannot_do_and_goes_on(
    monkeypatch, tmp_path, model, reason
):
    monkeypatch.setattr(
        "revmeter.rig.instruments.session.cuts_long_writes", lambda _: "USB" in reason
    )
    (tmp_path / "plan.toml").write_text(
        '[[step]]\nkind = "glitches"\n[[step]]\nkind = "temperature"\ncelsius = [5]'
    )
    record = run_plan(tmp_path / "plan.toml", bench=bench_with(model))
    assert [step.outcome for step in record.steps] == ["skipped", "pass"]
    assert reason in record.steps[0].message


def test_an_upload_to_an_instrument_that_has_stopped_reading_times_out():
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        session = Session(f"TCPIP0::127.0.0.1::{deaf.getsockname()[1]}::SOCKET", timeout_s=0.2)
        with closing(session), pytest.raises(SetupError, match="stopped reading"):
            session.write_bare("X ", bytes(2**25))


def test_vxi11_is_found_through_a_port_mapper(monkeypatch):
    def map_one_port(listener, port):
        connection, _ = listener.accept()
        with connection:
            identifier = connection.recv(4096)[4:8]
            connection.sendall(
                b"\x80\0\0\x1c" + identifier + struct.pack(">6I", 1, 0, 0, 0, 0, port)
            )

    with recorded(bench_with("SDG2042X")) as rig, socket.create_server(("127.0.0.1", 0)) as mapper:
        port = int(rig.virtual.config.tach.resource.split("::")[1].partition(",")[2])
        monkeypatch.setattr(rpc, "PMAP_PORT", mapper.getsockname()[1])
        threading.Thread(target=map_one_port, args=(mapper, port), daemon=True).start()
        with closing(Session("TCPIP0::127.0.0.1::inst0::INSTR", timeout_s=5)) as session:
            assert session.identify().model == "SDG2042X"
            # A line feed ends nothing here, and this takes several calls.
            session.write_bare("C1:WVDT WVNM,feeds,WAVEDATA,", b"\n" * 40_000)
            session.write("C1:ARWV NAME,feeds")
            assert session.query("C1:ARWV?") == "C1:ARWV NAME,feeds.bin"


@pytest.mark.parametrize(
    ("reply", "word", "taken"),
    [
        ("INV", "INVerted", True),
        ("INVERTED", "INVerted", True),
        ('"squ"', "SQUare", True),
        ("1", "ON", True),
        ("INVE", "INVerted", False),
        ("0", "ON", False),
        ("", "ON", False),
    ],
)
def test_a_word_reads_back_in_its_short_or_its_long_form(reply, word, taken):
    assert means(reply, word) == taken
