"""From the CAN pin to frames, to J1939 values, and to pulses."""

import random
from itertools import count

import cocotb
from cocotb.triggers import ReadOnly

from revmeter.sim.parts.can import TAIL, crc_bits, edges_of, frame_bits, stuffed
from revmeter.sim.testbench.block import Block, strobes
from revmeter.sim.testbench.coverage import cover
from tests.regression.tops import BLOCKS

FAST_CYCLES = 24
IDLE = "1" * 11
# From SAE J1939-71: EEC1 has the engine's speed in bytes 4 and 5, and AMB the outside air.
EEC1, AMB = 0x0CF00400, 0x18FEF500


async def play(block, bits, cycles_per_bit):
    await toggle(block, edges_of(bits) * cycles_per_bit, len(bits) * cycles_per_bit)


async def toggle(block, edge_cycles, cycles):
    start = block.cycle
    for number, cycle in enumerate([*edge_cycles, cycles]):
        if (wait := start + round(cycle) - block.cycle) > 0:
            await block.tick(wait)
        block.set(rx=number % 2 or number == len(edge_cycles))


def received_by(block, name="can"):
    """A list that grows by (identifier, is extended, data) with each good frame."""
    frames, data = [], bytearray(8)

    async def on(strobe, act):
        while True:
            await block.simulation.port(f"{name}_frames_{strobe}").rising_edge
            await ReadOnly()
            act()

    def take_byte():
        data[block.frames_length - 1] = block.frames_byte

    def take_frame():
        length = block.frames_length
        frames.append((block.frames_identifier, bool(block.frames_extended), bytes(data[:length])))

    cocotb.start_soon(on("has_byte", take_byte))
    cocotb.start_soon(on("good", take_frame))
    return frames


def random_frame(length=8, extended=True):
    data = bytes(random.choice([0, 0xFF, random.getrandbits(8)]) for _ in range(length))
    return random.getrandbits(29 if extended else 11), extended, data


def bits_of(frame, **options):
    return frame_bits(frame[0], frame[2], extended=frame[1], **options)


@cocotb.test()
@cocotb.parametrize(fast=[0, 1], error_percent=[-1, 1])
async def receiver_takes_every_kind_of_classic_frame(dut, fast, error_percent):
    """With the sample at 7/8 of a bit, ISO 11898-1 allows each of two clocks 0.49 %."""
    block = await Block.start(dut, BLOCKS, "can", fast=fast)
    received, failed = received_by(block), block.changes("frames_failed")
    sent = [(random_frame(length, length % 2 == fast), {}) for length in range(9)]
    sent += [(random_frame(0, extended), {"remote": True, "code": 5}) for extended in (False, True)]
    sent += [(random_frame(), {"code": random.randint(9, 15)}), ((0, True, bytes(8)), {})]
    ends_in_a_run = ("000001" + TAIL, "111110" + TAIL)
    frames = (random_frame() for _ in count())
    sent += [(next(frame for frame in frames if bits_of(frame).endswith(ends_in_a_run)), {})]
    # A frame may begin in the third bit of the intermission.
    bits = IDLE + "".join(bits_of(frame, **options)[:-1] for frame, options in sent)
    await play(block, bits, FAST_CYCLES * (2 - fast) * (1 + error_percent / 100))
    assert (received, failed) == ([frame for frame, _ in sent], [])
    for (_, extended, data), options in sent:
        cover("can", "extended" if extended else "standard", empty=not data)
        cover("can", remote=options.get("remote"), long_code=options.get("code", 0) > 8)
        cover("can", stuffed_after_crc=bits_of((_, extended, data)).endswith(ends_in_a_run))


@cocotb.test()
async def receiver_takes_no_frame_with_one_wrong_bit(dut):
    block = await Block.start(dut, BLOCKS, "can", fast=1)
    received, failed = received_by(block), block.changes("frames_failed")
    bits = bits_of(frame := random_frame(1))
    # Nobody need acknowledge, and a dominant last bit is an overload, which spoils nothing.
    harmless = len(bits) - len(TAIL) + 1, len(bits) - 4
    for place in range(len(bits) - 3):
        received.clear(), failed.clear()
        wrong = bits[:place] + "10"[int(bits[place])] + bits[place + 1 :]
        await play(block, IDLE + wrong + IDLE, FAST_CYCLES)
        assert received == [frame] * (place in harmless), place
        assert bool(failed) == (place not in harmless), place


@cocotb.test()
async def receiver_passes_over_error_frames_and_can_fd(dut):
    block = await Block.start(dut, BLOCKS, "can", fast=1)
    received, sent = received_by(block), [random_frame() for _ in range(8)]
    disturbances = [
        bits_of(sent[0])[: random.randint(1, 110)] + "0" * flag_bits + IDLE
        for flag_bits in (6, 7, 12, 200)
    ]
    # With the FD bit set, what follows would otherwise pass for a classic frame.
    for head in "0" + "10101010101" + "001", "0" + "10101010101" + "11" + "01" * 9 + "010":
        body = head + "0001" + "01100110"
        disturbances.append(stuffed(body + crc_bits(body)) + TAIL)
    # The tail of a frame, as when the device is switched on, and a frame with too little rest.
    disturbances += ["0" + "1" * 9 + bits_of(sent[0]), bits_of(sent[0])[40:]]
    await play(block, IDLE, FAST_CYCLES)
    for disturbance, frame in zip(disturbances, sent, strict=True):
        await play(block, disturbance + bits_of(frame), FAST_CYCLES)
    assert received == sent


@cocotb.test()
@cocotb.parametrize(fast=[0, 1])
async def receiver_samples_just_before_seven_eighths_of_a_bit(dut, fast):
    """A transceiver can stretch or shorten each dominant level."""
    block = await Block.start(dut, BLOCKS, "can", fast=fast)
    received, cycles = received_by(block), FAST_CYCLES * (2 - fast)
    longest, shortest = (20, -3) if fast else (41, -6)
    for stretch in shortest - 1, shortest, longest, longest + 1:
        received.clear()
        bits = IDLE + bits_of(frame := random_frame()) + IDLE
        edges = edges_of(bits) * cycles
        edges[1::2] += stretch
        await toggle(block, edges, len(bits) * cycles)
        assert received == [frame] * (shortest <= stretch <= longest), stretch


async def hear(block, identifier, raw, *, cycles_per_bit=4, length=8):
    data = (random.randbytes(3) + raw.to_bytes(2, "little") + random.randbytes(3))[:length]
    await play(block, IDLE + frame_bits(identifier, data) + IDLE, cycles_per_bit)


def values(block):
    return [
        getattr(block, f"{name}_raw") if getattr(block, f"{name}_fresh") else None
        for name in ("speed", "temperature")
    ]


@cocotb.test()
@cocotb.parametrize(cycles_per_bit=[4, 8])
async def listener_finds_the_rate_and_then_keeps_it(dut, cycles_per_bit):
    block = await Block.start(dut, BLOCKS, "j1939")
    if cycles_per_bit == 8:
        await hear(block, EEC1, 1, cycles_per_bit=8)
        assert values(block) == [None, None]
    for raw in 5000, 6000:
        await hear(block, EEC1, raw, cycles_per_bit=cycles_per_bit)
        assert values(block) == [raw, None]
        await play(block, "0" * 12 + IDLE, cycles_per_bit)


@cocotb.test()
async def listener_takes_only_valid_values_of_its_groups(dut):
    block = await Block.start(dut, BLOCKS, "j1939")
    coldest, hottest = 32 * (273 - 90), 32 * (273 + 70)
    for speed, temperature in (0xFAFF, coldest), (0, hottest), (0x55AA, 9001):
        # Any priority will do, and a frame may end with the last byte that matters.
        await hear(block, EEC1 ^ random.getrandbits(3) << 26, speed, length=5)
        await hear(block, AMB, temperature)
        assert values(block) == [speed, temperature]
    ignored = [
        (EEC1, 0xFB00),
        (EEC1, 0xFFFF),
        (AMB, coldest - 1),
        (AMB, hottest + 1),
        (AMB, 0xFFFF),
    ]
    ignored += [(group ^ 1 << bit, 8000) for group in (EEC1, AMB) for bit in range(8, 26)]
    for identifier, raw in ignored:
        await hear(block, identifier, raw)
    await hear(block, EEC1, 8000, length=4)
    assert values(block) == [0x55AA, 9001]


@cocotb.test()
@cocotb.parametrize(
    (("which", "group", "tick", "ticks"), [(0, EEC1, "every_ms", 500), (1, AMB, "every_s", 5)])
)
async def listener_follows_one_sender_until_it_falls_silent(dut, which, group, tick, ticks):
    block = await Block.start(dut, BLOCKS, "j1939")

    async def wait(duration):
        await block.tick(duration, **{f"ticks_{tick}": 1})
        await block.tick(**{f"ticks_{tick}": 0})

    for source, raw, held in (0x27, 8001, 8001), (0x28, 8002, 8001), (0x27, 8003, 8003):
        await hear(block, group | source, raw)
        assert values(block)[which] == held
        await wait(1)
    await hear(block, group | 0x26, 8004)
    await hear(block, group | 0x27, 8005)
    await wait(ticks - 1)
    # "Not available" does not keep the value alive.
    await hear(block, group | 0x26, 0xFFFF)
    assert values(block)[which] == 8004
    await wait(1)
    assert values(block)[which] is None
    await hear(block, group | 0xFE, 8006)
    assert values(block)[which] == 8006


@cocotb.test()
async def pulser_integrates_the_speed_exactly(dut):
    block = await Block.start(dut, BLOCKS, "pulser")
    edges, pulses, eighths = block.changes("edge"), block.changes("pulse"), 0
    speeds = [(60_000, 1), (59_999, 1), (1, 1), (0xFAFF, 0), (60_000, 1), (60_000, 1)]
    for raw, fresh in [*speeds, *((random.randrange(0xFB00), 1) for _ in range(400))]:
        await block.tick(every_ms=1, speed_raw=raw, speed_fresh=fresh)
        await block.tick(3, every_ms=0)
        eighths += raw * fresh
        assert len(strobes(edges)) == 4 * eighths // (8 * 60_000)
    assert strobes(pulses) == strobes(edges)[::2]
