"""The UART, its commands, the button and switch, and the flash's SPI port."""

import random

import cocotb

from revmeter.formats import frames
from revmeter.formats.journal import JOURNAL_ADDRESS, SLOT_BYTES
from revmeter.rtl.journal.flash_port import Command
from revmeter.sim.testbench.block import Block, strobes
from revmeter.sim.testbench.coverage import cover
from tests.regression.tops import BLOCKS

CYCLES_PER_BIT = 12e6 / frames.BAUD


def line_bits(byte, stop=1):
    return [0, *(byte >> place & 1 for place in range(8)), stop]


@cocotb.test()
async def transmitter_frames_each_byte(dut):
    block = await Block.start(dut, BLOCKS, "transmitter")
    for byte in [0, 0xFF, *random.sample(range(256), 8)]:
        for _ in range(random.randrange(3)):
            await block.tick()
            assert (block.tx, block.byte_ready) == (1, 1)
        await block.tick(byte_valid=1, byte_payload=byte)
        assert block.byte_ready
        for bit in line_bits(byte):
            for _ in range(7):
                await block.tick(byte_valid=1, byte_payload=random.getrandbits(8))
                assert (block.tx, block.byte_ready) == (bit, 0)
        await block.tick(byte_valid=0)


@cocotb.test()
@cocotb.parametrize(error_percent=[-4, 0, 4])
async def receiver_takes_good_characters_only(dut, error_percent):
    block = await Block.start(dut, BLOCKS, "receiver")
    valid, heard = block.changes("byte_valid"), []

    async def listen():
        while True:
            await block.simulation.port("receiver_byte_valid").rising_edge
            heard.append(block.byte_payload)

    async def send(bits):
        start = block.cycle
        for count, bit in enumerate(bits, start=1):
            end = start + round(count * CYCLES_PER_BIT * (1 + error_percent / 100))
            await block.tick(end - block.cycle, rx=bit)

    cocotb.start_soon(listen())
    message = [0, 0xFF, 0x55, *random.sample(range(256), 6)]
    await send([bit for byte in message for bit in line_bits(byte)])
    await block.tick(40, rx=0)
    await send([1, *line_bits(0x5A), *line_bits(0x41, stop=0), *[0] * 14, 1, *line_bits(0xA5), 1])
    assert heard == [*message, 0x5A, 0xA5]
    assert len(strobes(valid)) == len(heard)


async def obeyed(block, line, *, takes=True):
    """What the parser did with a line: its marks, its requests, and the interval or set-up."""
    marks, reports = block.changes("mark"), block.changes("report")
    for byte in line:
        await block.tick(byte_valid=1, byte_payload=byte)
        await block.tick(12, byte_valid=0)
    interval_km = block.interval_payload if block.interval_valid else None
    offered = ("set-up", block.setup_payload, interval_km) if block.setup_valid else interval_km
    cover("command", mark=marks, request=reports, interval=interval_km is not None)
    cover("command", setup=block.setup_valid, ignored=not (marks or reports) and offered is None)
    if takes:
        await block.strobe("setup_ready" if block.setup_valid else "interval_ready")
    return len(strobes(marks)), len(strobes(reports)), offered


@cocotb.test()
async def commands_are_obeyed(dut):
    block = await Block.start(dut, BLOCKS, "commands")
    assert await obeyed(block, frames.mark_command()) == (1, 0, None)
    assert await obeyed(block, frames.REQUEST) == (0, 1, None)
    for interval_km in [0, 999_999, 123_456, 7890, *random.sample(range(10**6), 8)]:
        assert await obeyed(block, frames.interval_command(interval_km)) == (0, 0, interval_km)
    for unfinished in b"$", b"$I", b"$I12", b"$M*", b"$I7*4F":
        assert await obeyed(block, unfinished + frames.interval_command(5)) == (0, 0, 5)
    assert await obeyed(block, frames.interval_command(8), takes=False) == (0, 0, 8)
    assert await obeyed(block, frames.interval_command(9) + frames.mark_command()) == (0, 0, 8)
    for word in 0, 2**28 - 1, random.getrandbits(28):
        offered = 0, 0, ("set-up", word, None)
        assert await obeyed(block, frames.framed(b"S%d" % word), takes=False) == offered
        assert await obeyed(block, frames.interval_command(9)) == offered


@cocotb.test()
async def bad_commands_do_nothing(dut):
    block = await Block.start(dut, BLOCKS, "commands")
    bodies = b"", b"I", b"M1", b"I1234567", b"I-1", b"I1A", b"I1:", b"X", b"X1", b"m", b"MM"
    bodies += b"S", b"S%d" % 2**28, b"S%d" % 2**29, b"S0000000001"
    lines = [frames.framed(body) for body in bodies]
    for good in (
        frames.mark_command(),
        frames.interval_command(random.randrange(10**6)),
        frames.framed(b"S14625"),
    ):
        for place in range(len(good.rstrip())):
            flipped = bytes([good[place] ^ 1 << random.randrange(8)])
            lines += [good[:place] + flipped + good[place + 1 :], good[:place] + good[place + 1 :]]
            lines += [good[:place] + b" " + good[place:]] * (place > 0)
    for line in lines:
        assert await obeyed(block, line) == (0, line.count(frames.REQUEST), None), line


async def hold(block, ticks, **inputs):
    """Keep the contacts like this for so many 8 ms ticks."""
    for _ in range(ticks):
        await block.tick(3, ticks_every_8_ms=0, **inputs)
        await block.tick(ticks_every_8_ms=1)
    await block.tick(3, ticks_every_8_ms=0)


@cocotb.test()
async def controls_debounce_turn_pages_and_mark(dut):
    block = await Block.start(dut, BLOCKS, "controls", switch=1)
    marks = block.changes("mark")
    await hold(block, 2)
    assert (block.settled, block.divided) == (0, 0)
    await hold(block, 1)
    assert (block.settled, block.divided) == (1, 1)
    for _ in range(3):
        await hold(block, 2, switch=0, button=1)
        await hold(block, 1, switch=1, button=0)
        assert (block.settled, block.divided, block.page) == (1, 1, 0)
    await hold(block, 3, switch=0)
    assert not block.divided
    for presses, ticks in enumerate([3, 374, *random.choices(range(4, 20), k=7)], start=1):
        await hold(block, ticks, button=1)
        assert block.page == (presses - 1) % 8
        await hold(block, 3, button=0)
        assert (block.page, marks) == (presses % 8, [])
    for count, ticks in enumerate([375, 1000], start=1):
        await hold(block, ticks, button=1)
        await hold(block, 3, button=0)
        assert (block.page, len(strobes(marks))) == (1, count)


@cocotb.test()
@cocotb.parametrize(ticks=[1, 400])
async def controls_ignore_a_button_held_from_power_up(dut, ticks):
    block = await Block.start(dut, BLOCKS, "controls", button=1)
    marks = block.changes("mark")
    await hold(block, ticks)
    await hold(block, 5, button=0)
    assert (block.page, marks) == (0, [])


@cocotb.test()
async def heartbeat_flashes_once_twice_or_four_times(dut):
    block = await Block.start(dut, BLOCKS, "heartbeat")

    async def one_cycle(*, edge_at=None, fault=0):
        """The LED through 32 ticks, as text."""
        seen = ""
        for tick in range(32):
            await block.tick(2, fault=fault)
            seen += ".#"[block.led]
            await block.tick(every_32_ms=1, edge=tick == edge_at)
            await block.tick(every_32_ms=0, edge=0)
        return seen

    idle, counting = "####".ljust(32, "."), "####....####".ljust(32, ".")
    assert await one_cycle() == idle
    for tick in (0, random.randrange(1, 30), 30):
        assert await one_cycle(edge_at=tick) == idle
        assert await one_cycle() == counting
    # An edge on the cycle's very last tick belongs to the next.
    assert [await one_cycle(edge_at=31), await one_cycle()] == [idle, idle]
    assert await one_cycle(edge_at=5) == counting
    assert [await one_cycle(fault=1), await one_cycle(fault=1)] == ["####...." * 4] * 2


class AnyPart:
    """Answers with random bits, and accepts any frame."""

    def __init__(self):
        self.answer, self.frames = random.randbytes(4 + SLOT_BYTES), []

    def reply(self, received, now_s):
        return self.answer

    def finish(self, transfer):
        self.frames.append(transfer)


async def port_frame(block, command, slot, *, payload=b"", stop_after=None, fail_after=None):
    """Run one frame. Returns the bits received, and whether the port called it done."""
    to_send, received = [int(bit) for byte in payload for bit in f"{byte:08b}"], ""
    await block.tick(frame_start=1, frame_command=command, slot=slot, stop=0, supply_ok=1)
    assert block.idle
    for cycle in range(4000):
        # The supply is bad for one cycle only, which the port must remember.
        await block.tick(
            to_send_valid=(valid := bool(to_send) and random.random() < 0.8),
            to_send_payload=to_send[0] if valid else random.getrandbits(1),
            stop=stop_after is not None and len(received) >= stop_after,
            supply_ok=cycle != fail_after,
            frame_start=fail_after is None,
        )
        if valid and block.to_send_ready:
            to_send.pop(0)
        if block.received_valid:
            received += str(block.received_payload)
        if (done := block.frame_done) or block.idle:
            await block.tick(3, frame_start=0, supply_ok=1)
            assert (block.spi_cs_n, block.spi_sck) == (1, 0)
            return received, done
    raise AssertionError("the frame never ended")


# From the W25Q128JV's data sheet: each command's opcode, and the bytes after the address.
SHORT = {"WAKE": 0xAB, "WRITE_ENABLE": 0x06, "SUSPEND": 0x75, "RESUME": 0x7A}
ADDRESSED = {"ERASE": (0x20, 0), "CLAIM": (0x02, 1), "SEAL": (0x02, 2), "BODY": (0x02, SLOT_BYTES)}


@cocotb.test()
async def flash_port_sends_each_command(dut):
    block = await Block.start(dut, BLOCKS, "port")
    block.simulation.attach("flash_bus", part := AnyPart())
    answer = f"{int.from_bytes(part.answer):0{8 * len(part.answer)}b}"
    for name, opcode in SHORT.items():
        assert await port_frame(block, Command[name], 0) == ("", 1)
        assert (part.frames[-1].bits, part.frames[-1].data) == (8, bytes([opcode]))
    for name, (opcode, length) in ADDRESSED.items():
        slot, payload = random.getrandbits(13), random.randbytes(length)
        head = bytes([opcode]) + (JOURNAL_ADDRESS + slot * SLOT_BYTES).to_bytes(3)
        assert await port_frame(block, Command[name], slot, payload=payload, stop_after=0) == (
            "",
            1,
        )
        assert (part.frames[-1].bits, part.frames[-1].data) == (32 + 8 * length, head + payload)
    await port_frame(block, Command.STATUS, 0)
    assert (part.frames[-1].bits, part.frames[-1].data[0]) == (16, 0x05)
    assert block.received_payload == int(answer[15])
    assert await port_frame(block, Command.READ_ID, 0) == (answer[32:104], 1)
    assert await port_frame(block, Command.READ, 8191) == (answer[32:], 1)
    assert part.frames[-1].data[:4] == b"\x03\xff\xff\x80"
    for stop_after in 0, 20:
        received, done = await port_frame(block, Command.READ, 5, stop_after=stop_after)
        assert done
        assert answer[32:].startswith(received)
        assert stop_after <= len(received) <= stop_after + 2
        assert part.frames[-1].bits >= 32


@cocotb.test()
async def flash_port_spoils_a_write_when_the_supply_fails(dut):
    block = await Block.start(dut, BLOCKS, "port")
    block.simulation.attach("flash_bus", part := AnyPart())
    await block.tick(20, frame_start=1, frame_command=Command.ERASE, supply_ok=0)
    assert (block.spi_cs_n, block.idle, part.frames) == (1, 1, [])
    # Two cycles a bit, and two to finish.
    for fail_after in range(2 * 32 + 2):
        _, done = await port_frame(block, Command.ERASE, 0, fail_after=fail_after)
        bits = part.frames[-1].bits
        assert not done
        assert bits % 8, f"{bits} bits when the supply failed in cycle {fail_after}"
        assert bits <= fail_after // 2 + 2
        cover("port", spoilt_after_last_bit=bits == 33, spoilt_at_once=bits == 1)
    # The proof of the flash's safety rests on every frame being the start of a sound header.
    await port_frame(block, Command.WRITE_ENABLE, 0, fail_after=2 * 8)
    assert (part.frames[-1].bits, part.frames[-1].data) == (9, b"\x06\x80")
