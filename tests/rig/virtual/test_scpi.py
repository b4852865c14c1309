import pytest
from hypothesis import given
from hypothesis import strategies as st

from revmeter.rig.virtual.bench import GENERATORS, SUPPLIES
from revmeter.rig.virtual.scpi import (
    Command,
    ScpiError,
    header_pattern,
    parse_message,
    parse_number,
    take_message,
)
from revmeter.rig.virtual.world import World
from tests.rig.stand_in import Recorder

keywords = st.from_regex(r"[A-Z]{2,5}[12]?", fullmatch=True)
words = st.from_regex(r"[A-Za-z0-9.+-]{1,8}", fullmatch=True).map(lambda w: (w, w.encode()))
strings = st.text("ab ;,#1'", max_size=8).map(lambda s: (s, b'"%b"' % s.encode()))
awkward_bytes = st.lists(st.sampled_from(b"\n\r;,\"'#12 \x00\xff()"), max_size=30).map(bytes)
blocks = awkward_bytes.map(lambda b: (b, b"#%d%d%b" % (len(str(len(b))), len(b), b)))
commands = st.tuples(
    st.lists(keywords, min_size=1, max_size=3).map(":".join),
    st.lists(words | strings | blocks, max_size=3),
)
messages = st.lists(commands, min_size=1, max_size=3)


@given(
    st.lists(messages, min_size=1, max_size=3), st.integers(1, 40), st.sampled_from([b"", b"\r"])
)
def test_commands_survive_any_packet_size_whatever_their_blocks_hold(sent, packet_bytes, ending):
    def spell(header, arguments):
        return b":%b %b" % (header.lower().encode(), b", ".join(raw for _, raw in arguments))

    stream = b"".join(b";".join(spell(*each) for each in one) + ending + b"\n" for one in sent)
    pending, heard = bytearray(), []
    for start in range(0, len(stream), packet_bytes):
        pending += stream[start : start + packet_bytes]
        while (message := take_message(pending)) is not None:
            heard.append(list(parse_message(message)))
    assert pending == b""
    assert heard == [
        [Command(header, tuple(value for value, _ in arguments)) for header, arguments in one]
        for one in sent
    ]


HEADERS = """FREQ VOLT VOLT:HIGH OUTP OUTP3 OUTP:LOAD BURS:NCYC FUNC FUNC:PULS:PER FUNC:ARB DATA:ARB
DATA:ARB:DAC TRAC:DATA:DAC16 APPL APPL:SQU APPL:ARB INST:NSEL MEAS:VOLT? OUTP? *TRG *RST
C1:BSWV C1:BTWV C1:OUTP C1:ARWV C1:WVDT C9:BSWV?"""
ARGUMENTS = """0 -1 1e999 nan INF ON MAX CH2 (@9) (@1 #14abcd #13abc #9 #0 "x" VOLATILE END STATE
LOAD TIME CARR FRQ NAME WVNM WAVEDATA 3kHz µ"""
near_misses = st.builds(
    lambda header, arguments: f"{header} {','.join(arguments)}".encode(),
    st.sampled_from(HEADERS.split()),
    st.lists(st.sampled_from(["", *ARGUMENTS.split()]), max_size=4),
)


@pytest.mark.slow
@pytest.mark.parametrize("model", [*GENERATORS, *SUPPLIES])
@given(st.lists(near_misses | st.binary(max_size=20), min_size=10, max_size=30))
def test_an_instrument_outlives_any_nonsense(model, nonsense):
    instrument = (GENERATORS | SUPPLIES)[model](World(Recorder()))
    for message in nonsense:
        instrument.execute(message)
    if model.startswith("JDS6600"):
        assert instrument.execute(b":r00=0.").startswith(":r00=")
    else:
        assert model[:7] in instrument.execute(b"*IDN?")


def test_a_header_without_a_colon_continues_the_path():
    headers = [command.header for command in parse_message(b"sour:volt:high 1;*CLS;low 0;:outp?")]
    assert headers == ["SOUR:VOLT:HIGH", "*CLS", "SOUR:VOLT:LOW", "OUTP?"]


@pytest.mark.parametrize(
    ("header", "fits"),
    [("FREQ", True), ("SOURCE2:FREQUENCY", True), ("SOUR:FREQU", False), ("FRE", False)],
)
def test_a_keyword_is_short_or_long_and_nothing_between(header, fits):
    assert bool(header_pattern("[SOURce#:]FREQuency").fullmatch(header)) == fits


def test_numbers_take_units():
    assert [parse_number(text) for text in ("+1.5E3", "2 kHz", "300mV")] == [1500, 2000, 0.3]
    with pytest.raises(ScpiError):
        parse_number("1,5")
