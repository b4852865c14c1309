"""The traps of the real instruments, sprung by a careless client."""

import socket
import struct
from contextlib import closing, contextmanager

import pytest

from revmeter.formats.errors import SetupError
from revmeter.rig.instruments.session import Session
from tests.rig.stand_in import bench_with, recorded

LOGIC = ":OUTP:LOAD INF;:FUNC SQU;:FREQ 100;:VOLT:HIGH 3.3;LOW 0"
RIGOL_BURST = (
    ":OUTP:LOAD INF",
    ":APPL:SQU 100,3.3,1.65",
    ":BURS:TRIG:SOUR MAN",
    ":BURS:PHAS 270",
    ":BURS ON",
)


@contextmanager
def client_of(generator):
    with (
        recorded(bench_with(generator)) as rig,
        closing(Session(rig.virtual.config.tach.resource, timeout_s=5)) as client,
    ):
        yield rig, client


def ruined_by(volts):
    return pytest.raises(SetupError, match=f"the tach pin was driven to {volts}")


def error_after(client, command, block=None):
    if block is None:
        client.write(command)
    else:
        client.write_block(command, block)
    return int(client.query(":SYST:ERR?").partition(",")[0])


def play(rig, client, *commands, seconds=1.0, pause_s=0.0):
    for command in commands:
        client.write(command)
        rig.world.sleep(pause_s)
        client.query("*IDN?")
    rig.world.sleep(seconds)
    return len(rig.pins.edges_s)


@pytest.mark.parametrize(
    ("model", "commands"),
    [
        ("33522B", [":FUNC SQU;:VOLT:HIGH 3.3;LOW 0;:OUTP ON"]),
        ("DG1062Z", [":SOUR1:APPL:SQU 100,3.3,1.65,0", ":OUTP1 ON"]),
        ("SDG1032X", ["C1:OUTP LOAD,50", "C1:BSWV WVTP,SQUARE,HLEV,3.3,LLEV,0", "C1:OUTP ON"]),
    ],
)
def test_set_for_50_ohms_a_generator_puts_twice_the_volts_on_the_pin(model, commands):
    with ruined_by(6.6), client_of(model) as (rig, client):
        play(rig, client, *commands, pause_s=0.1)


def test_the_error_queue_is_first_in_first_out_and_twenty_deep():
    with client_of("33522B") as (_, client):
        client.write(":FREQ 1e12")
        for _ in range(30):
            client.write(":NONSENSE")
        client.write("*RST")
        codes = [int(client.query("SYST:ERR?").partition(",")[0]) for _ in range(21)]
        assert codes == [-222, *[-113] * 18, -350, 0]


def test_a_value_out_of_range_is_clamped_and_used():
    with client_of("33522B") as (_, client):
        assert error_after(client, ":BURS:NCYC 1e9") == -222
        assert float(client.query(":BURS:NCYC?")) == 1e8


def test_burst_mode_repeats_at_once_until_the_trigger_source_is_changed():
    with client_of("33522B") as (rig, client):
        setup = LOGIC, ":FREQ 1000;:BURS:PHAS 270;STAT ON;:OUTP ON"
        assert play(rig, client, *setup, seconds=0.995) == 200
        assert error_after(client, "*TRG") == -211


def test_a_burst_takes_time_and_a_change_in_it_loses_the_count():
    with client_of("33522B") as (rig, client):
        client.write(f"{LOGIC};:TRIG:SOUR BUS;:BURS:NCYC 300;PHAS 270;STAT ON;:OUTP ON")
        assert client.query("*TRG;*OPC;*ESR?") == "+0"
        assert error_after(client, "*TRG") == -211
        assert client.query("*OPC?;*ESR?") == "1;+1"
        assert (rig.world.time_s, len(rig.pins.edges_s)) == (pytest.approx(3), 600)
        play(rig, client, "*TRG")
        assert play(rig, client, ":FREQ 200", seconds=5) == 800


def test_arming_at_the_default_phase_adds_an_edge():
    with client_of("33522B") as (rig, client):
        assert play(rig, client, LOGIC, ":TRIG:SOUR BUS;:BURS:STAT ON;:OUTP ON") == 1


def test_keysight_arb_memory():
    with client_of("33522B") as (_, client):
        upload = ":DATA:ARB:DAC "
        assert error_after(client, f"{upload}A,", bytes(14)) == -222
        assert error_after(client, f"{upload}A,", bytes(17)) == -161
        assert error_after(client, f"{upload}NAME_TOO_LONG,", bytes(16)) == -224
        assert error_after(client, f"{upload}A,", b"\n" * 1_200_000) == 0
        assert error_after(client, f"{upload}A,", bytes(16)) == -221
        assert error_after(client, f"{upload}B,", bytes(1_200_000)) == -225
        assert error_after(client, ":DATA:VOL:CLE") == 0
        assert error_after(client, f"{upload}A, 1,2,3,4,5,6,7,8") == 0


def test_keysight_blocks_are_big_endian_and_the_normal_filter_overshoots():
    with ruined_by(3.63), client_of("33522B") as (rig, client):
        client.write_block(":DATA:ARB:DAC A,", struct.pack(">8h", *[-32767, 32767] * 4))
        play(rig, client, LOGIC, ":FUNC:ARB A;:FUNC ARB;:OUTP ON", seconds=0.01)


@pytest.mark.parametrize(("model", "raise_it"), [("33522B", ":VOLT:HIGH 9"), ("DG822", ":VOLT 9")])
def test_once_armed_a_generators_own_limit_keeps_a_later_mistake_off_the_pin(model, raise_it):
    with client_of(model) as (rig, client):
        rig.station.generator.arm_pulses()
        assert play(rig, client, raise_it, "*TRG", pause_s=0.1) == 2
        assert rig.world.wiring.tach.settings.high_v > 6


@pytest.mark.parametrize(
    ("points", "code"), [([0] * 8, -222), ([0] * 8193, -222), ([16384] * 9, -222), ([0] * 9, 0)]
)
def test_rigol_chunks(points, code):
    with client_of("DG1062Z") as (_, client):
        block = struct.pack(f"<{len(points)}H", *points)
        assert error_after(client, ":SOUR1:TRAC:DATA:DAC16 VOLATILE,END,", block) == code
        assert client.query(":SOUR1:FUNC?") == ("SIN" if code else "USER")


def test_rigol_knows_no_bus_and_ignores_a_trigger_while_its_output_is_off():
    with client_of("DG1062Z") as (rig, client):
        assert error_after(client, ":SOUR1:BURS:TRIG:SOUR BUS") == -224
        assert play(rig, client, *RIGOL_BURST, "*TRG", ":OUTP ON", pause_s=0.1) == 0
        assert play(rig, client, "*TRG") == 2


def test_rigol_drops_a_setting_that_is_followed_at_once_and_still_reads_it_back():
    with client_of("DG1062Z") as (rig, client):
        play(rig, client, *RIGOL_BURST[:-1], pause_s=0.1)
        client.write(":BURS ON")
        assert play(rig, client, ":OUTP ON", pause_s=0.1) > 100
        assert client.query(":BURS?") == "ON"


def test_rigol_drops_a_setting_that_even_a_query_follows_at_once():
    with client_of("DG1062Z") as (rig, client):
        play(rig, client, *RIGOL_BURST[:-1], pause_s=0.1)
        play(rig, client, ":BURS ON")
        assert play(rig, client, ":OUTP ON", pause_s=0.1) > 100


@pytest.mark.parametrize(
    ("first", "points"), [(":FUNC SQU", 64), (":FUNC:SEQ ON", 64), (":APPL:SEQ", 20)]
)
def test_a_dg800_takes_an_upload_only_in_sequence_mode(first, points):
    with client_of("DG822") as (rig, client):
        play(rig, client, first, pause_s=0.1)
        client.write_block(":TRAC:DATA:DAC16 VOLATILE,END,", bytes(40))
        rig.world.sleep(0.1)
        assert len(rig.world.wiring.tach.live.record) == points
        assert (client.query(":FUNC?") == "SEQUENCE") == (points == 20)


def test_rigol_loses_the_pulses_that_come_before_its_relay_has_closed():
    with client_of("DG1062Z") as (rig, client):
        play(rig, client, *RIGOL_BURST, ":BURS:NCYC 10", pause_s=0.1)
        assert play(rig, client, ":OUTP ON", "*TRG", pause_s=0.06) == 12


def test_rigol_is_silent_to_joined_commands_and_to_opc_while_a_burst_is_armed():
    with client_of("DG1062Z") as (rig, client):
        rigol = rig.virtual.generator
        assert [rigol.execute(each) for each in (b"*OPC?", b":FREQ 1;:FREQ?")] == ["1", None]
        play(rig, client, *RIGOL_BURST, pause_s=0.1)
        assert rigol.execute(b"*OPC?") is None


def test_siglent_inverts_its_offset_too_and_reads_back_as_if_it_had_not():
    with ruined_by(-3.3), client_of("SDG1032X") as (rig, client):
        play(rig, client, "C1:BSWV WVTP,SQUARE,HLEV,3.3,LLEV,0", "C1:OUTP ON,PLRT,INVT")
        assert "HLEV,3.3V,LLEV,0V" in client.query("C1:BSWV?")


def test_siglent_ignores_burst_settings_until_the_state_is_on():
    with client_of("SDG1032X") as (_, client):
        client.write("C1:BTWV TIME,7")
        client.write("C1:BTWV STATE,ON")
        assert "TRSR,INT,TRMD,OFF,TIME,1," in client.query("C1:BTWV?")


def test_siglent_cuts_an_upload_at_a_line_feed_and_loses_a_narrow_spike():
    with client_of("SDG1032X") as (rig, client):
        low, high = struct.pack("<h", -32767), struct.pack("<h", 32767)
        records = {
            "cut": low * 8 + b"\n\x00" + high * 8,
            "spike": low * 1000 + high * 6 + low * 3090,
            "whole": low * 1000 + high * 7 + low * 3089,
        }
        play(rig, client, "C1:BSWV FRQ,1,HLEV,3.3,LLEV,0", "C1:BTWV STATE,ON,TRSR,MAN")
        edges = []
        for name, record in records.items():
            client.write_bare(f"C1:WVDT WVNM,{name},WAVEDATA,", record)
            commands = f"C1:ARWV NAME,{name}", "C1:OUTP ON", "C1:BTWV MTRIG"
            edges.append(play(rig, client, *commands, seconds=2, pause_s=0.3))
        assert edges == [0, 0, 2]
        client.write("C1:ARWV NAME,unknown")
        assert client.query("C1:ARWV?") == "C1:ARWV NAME,whole.bin"


def test_siglent_has_no_error_queue():
    with client_of("SDG1032X") as (rig, _):
        assert rig.virtual.generator.execute(b"SYST:ERR?") is None


@pytest.mark.parametrize("model", ["E36312A", "DP832"])
def test_a_supply_refuses_what_is_beyond_its_range(model):
    with (
        recorded(bench_with(supply=model)) as rig,
        closing(Session(rig.virtual.config.power.resource, timeout_s=5)) as client,
    ):
        assert error_after(client, ":INST:NSEL 2;:VOLT 2;:VOLT 31") == -222
        assert float(client.query(":VOLT?")) == 2


def test_a_dp832_shows_a_stale_reading_and_wants_the_channel_of_a_trip_named():
    with (
        recorded(bench_with(supply="DP832")) as rig,
        closing(Session(rig.virtual.config.power.resource, timeout_s=5)) as client,
    ):
        assert error_after(client, ":OUTP:OVP:VAL 3") == -109
        client.send(":SOUR2:VOLT 12;:OUTP CH2,ON")
        assert float(client.query(":MEAS? CH2")) < 0.1
        rig.world.sleep(0.5)
        assert float(client.query(":MEAS? CH2")) == pytest.approx(12, abs=0.05)


def test_the_servers_listen_on_loopback_only_and_stop_with_the_bench(monkeypatch):
    listeners, create_server = [], socket.create_server

    def create_and_note(address):
        listeners.append(create_server(address))
        return listeners[-1]

    monkeypatch.setattr(socket, "create_server", create_and_note)
    with recorded():
        assert [each.getsockname()[0] for each in listeners] == ["127.0.0.1"] * 3
    assert [each.fileno() for each in listeners] == [-1] * 3
