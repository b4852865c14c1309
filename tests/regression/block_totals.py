"""The counter, and the bookkeeper that feeds it."""

import random
from collections import Counter

import cocotb

from revmeter.formats.journal import WORD_BITS, Word
from revmeter.formats.setup import FIELD_BITS
from revmeter.sim import model
from revmeter.sim.model import FULL_SCALE
from revmeter.sim.testbench.block import Block, strobes
from revmeter.sim.testbench.checks import expected
from revmeter.sim.testbench.coverage import cover
from tests.regression.tops import BLOCKS, DEFAULT

MARKS = {
    Word.MARK_EDGES: Word.EDGES,
    Word.MARK_WEIGHTED: Word.WEIGHTED,
    Word.MARK_RUN_MS: Word.RUN_MS,
}
# The bits that each has of its word; the rest belong to powered time and to the set-up.
SETTINGS = {Word.FRACTION: 16, Word.INTERVAL_KM: 20}


async def restore(block, words):
    for bit in "".join(f"{words[word]:0{WORD_BITS}b}" for word in Word):
        if random.random() < 0.1:
            await block.tick(restore_valid=0, restore_payload=1 - int(bit))
        await block.tick(restore_valid=1, restore_payload=int(bit))
        assert not block.request_ready
        await block.until(lambda: block.restore_ready, within=1)
    # It stays valid from here on, to show that nothing can be restored twice.
    await block.tick(3, restore_payload=0)


async def save(block, bit_count):
    bits = ""
    for _ in range(3 * bit_count + 10):
        await block.tick(saving=1, save_ready=(ready := random.random() < 0.8))
        assert not block.request_ready
        if ready and block.save_valid:
            bits += str(block.save_payload)
        if len(bits) == bit_count:
            break
    await block.tick(4, saving=0, save_ready=0)
    return [int(bits[start : start + WORD_BITS], 2) for start in range(0, bit_count, WORD_BITS)]


def stored_setup(block):
    fields = (getattr(block, f"setup_word_{name}") for name in FIELD_BITS)
    return sum(field << shift for field, shift in zip(fields, (0, 19, 26, 27), strict=True))


@cocotb.test()
async def counter_adds_saturates_and_saves(dut):
    block = await Block.start(dut, BLOCKS, "counter")
    words = {word: random.getrandbits(WORD_BITS - 1) for word in Word}
    words |= {Word.EDGES: FULL_SCALE - 5, Word.STARTS: 2**32 - 1, Word.BAND_7: FULL_SCALE - 2**24}
    assert not block.setup_known
    await restore(block, words)
    saturated, saturations = block.changes("saturated"), 0
    requests = [(Word.EDGES, 5, 0), (Word.EDGES, 0, 0), (Word.EDGES, 1, 0)]
    for _ in range(2):
        # Numbers past the last word must do nothing.
        requests += [(word, random.getrandbits(24), 0) for word in random.sample(range(32), 32)]
        requests += [
            (Word.FRACTION, 9 << 16, 1),
            (Word.INTERVAL_KM, random.getrandbits(28) << 20, 1),
        ]
        for word, amount, upper in requests:
            assert (block.setup_known, stored_setup(block)) == (1, words[Word.INTERVAL_KM] >> 20)
            block.set(request_payload_upper=upper)
            amount = 0 if word in MARKS or word > max(Word) else amount
            await block.tick(
                request_valid=1, request_payload_word=word, request_payload_amount=amount
            )
            assert block.request_ready
            await block.tick(request_valid=0, request_payload_amount=random.getrandbits(24))
            await block.until(lambda: block.request_ready, within=4)
            await block.tick()
            if word in words:
                total = amount + words[MARKS.get(word, word)]
                if word in SETTINGS and not (upper and word == Word.FRACTION):
                    low = 2 ** SETTINGS[word] - 1
                    total = (
                        words[word] & low | amount if upper else words[word] & ~low | amount & low
                    )
                words[word] = min(total, FULL_SCALE)
                saturations += total > FULL_SCALE
                cover("counter", lands_on_full_scale=amount and total == FULL_SCALE)
            assert len(strobes(saturated)) == saturations
            assert block.fraction == words[Word.FRACTION] % expected.ONE
        requests = []
        await save(block, WORD_BITS + 7)
        assert await save(block, len(Word) * WORD_BITS) == list(words.values())
    cover("counter", saturates=bool(saturated))


class Books:
    """Plays the counter for the bookkeeper, and adds up what it is asked to book."""

    def __init__(self, block):
        self.block = block
        self.booked, self.sent = Counter(), Counter()
        self.counted = model.Counter(DEFAULT)
        self.marks, self.intervals = Counter(), []
        self.setups, self.powered_s = [], 0
        self.code = 2000

    async def tick(self, *, busy=0.0, **inputs):
        block, ready = self.block, random.random() < 0.6
        events = {
            "engine_edge": random.random() < busy,
            "engine_glitch": random.random() < busy / 4,
            "engine_started": random.random() < busy / 100,
            "engine_ran_ms": random.randrange(2000) if random.random() < busy / 20 else 0,
            "every_32_ms": random.random() < 0.1,
        } | inputs
        self.counted.add(events["engine_edge"], self.code)
        for word, name in (
            (Word.GLITCHES, "engine_glitch"),
            (Word.STARTS, "engine_started"),
            (Word.RUN_MS, "engine_ran_ms"),
        ):
            self.sent[word] += events[name]
        band = model.band_at(DEFAULT, self.code)
        await block.tick(
            request_ready=ready,
            fraction=self.booked[Word.FRACTION],
            sensor_reading_band=Word.UNBANDED if band is None else Word.BAND_0 + band,
            **events,
        )
        cover("bookkeeper", edge_while_frozen=events["engine_edge"] and block.books_frozen)
        if ready and block.request_valid:
            assert not block.books_frozen
            self._book(Word(block.request_payload_word), block.request_payload_amount)

    def _book(self, word, amount):
        if self.block.request_payload_upper and word == Word.FRACTION:
            self.powered_s += amount / 2**16
        elif self.block.request_payload_upper:
            assert (word, self.block.setup_ready) == (Word.INTERVAL_KM, 1)
            self.setups.append(amount / 2**20)
        elif word in MARKS:
            assert amount == 0
            self.marks[word] += 1
        elif word == Word.INTERVAL_KM:
            assert self.block.interval_ready
            self.intervals.append(amount)
        else:
            self.booked[word] = amount + (0 if word == Word.FRACTION else self.booked[word])

    async def freeze(self):
        for _ in range(200):
            await self.tick(books_freeze=1)
            if self.block.books_frozen:
                break
        assert self.block.books_frozen
        assert not self.block.books_changed
        wanted = expected.words_after(self.sent, self.counted)
        assert {word: self.booked[word] for word in Word} == wanted

    async def idle(self, cycles, **inputs):
        for _ in range(cycles):
            await self.tick(**inputs)


@cocotb.test()
async def bookkeeper_has_booked_everything_when_frozen(dut):
    books = Books(block := await Block.start(dut, BLOCKS, "bookkeeper"))
    await books.idle(100, busy=0.5)
    await books.idle(100, busy=0.5, sensor_ready=1, engine_behind=1)
    assert not books.booked
    await books.tick(engine_behind=0)
    for books.code in [2000, *random.sample([10, 1500, 3600, 3800, 3950, 4090], 6)]:
        await books.idle(random.randint(20, 150), busy=random.choice([0.1, 1.0]), books_freeze=0)
        await books.tick(engine_edge=1)
        await books.idle(2)
        assert block.books_changed
        await books.freeze()
        # What arrives now must wait, and is booked by the next freeze.
        before = books.booked.copy()
        await books.idle(30, busy=0.5)
        await books.tick(engine_edge=1)
        await books.tick()
        assert (block.books_frozen, block.books_changed, books.booked) == (1, 1, before)
        await books.tick(books_freeze=0)
        await books.freeze()
    assert (books.marks, books.intervals) == ({}, [])


@cocotb.test()
async def bookkeeper_makes_a_round_for_each_tick_and_command(dut):
    block = await Block.start(dut, BLOCKS, "bookkeeper", sensor_ready=1, request_ready=1)
    commands = "interval", "setup"

    async def rounds():
        """How many run, with time for more. A command is withdrawn once it is taken."""
        count = 0
        for _ in range(150):
            taken = [name for name in commands if getattr(block, f"{name}_ready")]
            await block.tick(**{f"{name}_valid": 0 for name in taken})
            count += block.request_valid and block.request_payload_word == Word.STARTS
        return count

    assert await rounds() == 0
    for event in "every_32_ms", "mark":
        await block.strobe(event)
        assert await rounds() == 1
        # The second comes just as the round for the first begins.
        await block.tick(2, **{event: 1})
        await block.tick(**{event: 0})
        assert await rounds() == 2
    for command in commands:
        await block.tick(**{f"{command}_valid": 1})
        assert await rounds() in (1, 2)
        assert await rounds() == 0
    await block.tick(2**13 - 1, engine_glitch=1)
    await block.tick(engine_glitch=0)
    assert await rounds() == 0
    await block.strobe("engine_glitch")
    assert await rounds() in (1, 2)


@cocotb.test()
async def bookkeeper_books_each_command_once(dut):
    books = Books(block := await Block.start(dut, BLOCKS, "bookkeeper", sensor_ready=1))
    for count in range(1, 9):
        await books.idle(random.randint(1, 50), books_freeze=0, engine_glitch=1)
        assert not block.books_changed
        await books.tick(mark=1)
        await books.tick(mark=0)
        assert block.books_changed
        await books.freeze()
        assert books.marks == dict.fromkeys(MARKS, count)

        interval_km = random.randint(1, 999_999)
        for _ in range(200):
            await books.tick(books_freeze=0, interval_valid=1, interval_payload=interval_km)
            if block.interval_ready:
                break
        await books.tick(interval_valid=0)
        assert block.books_changed
        await books.freeze()
        assert books.intervals[count - 1 :] == [interval_km]

        word = random.getrandbits(28)
        for _ in range(200):
            await books.tick(books_freeze=0, setup_valid=1, setup_payload=word)
            if block.setup_ready:
                break
        await books.tick(setup_valid=0)
        assert block.books_changed
        await books.freeze()
        assert books.setups[count - 1 :] == [word]


@cocotb.test()
async def bookkeeper_asks_for_a_save_after_a_minute_of_powered_time(dut):
    books = Books(block := await Block.start(dut, BLOCKS, "bookkeeper", sensor_ready=1))
    for minute in 1, 2:
        for _ in range(60):
            assert not block.books_changed
            await books.tick(every_s=1, books_freeze=0)
            await books.idle(12, every_s=0)
        assert block.books_changed
        await books.freeze()
        assert books.powered_s == 60 * minute


@cocotb.test()
async def bookkeeper_says_when_waiting_edges_overflow(dut):
    block = await Block.start(dut, BLOCKS, "bookkeeper")
    overflow = block.changes("overflow")
    await block.tick(2**18 - 1, engine_edge=1)
    await block.tick(3, engine_edge=0)
    assert not overflow
    await block.strobe("engine_edge")
    await block.tick(2)
    assert len(strobes(overflow)) == 1
    await block.strobe("engine_overflow")
    await block.tick()
    assert len(strobes(overflow)) == 2
    await block.strobe("every_32_ms")
    await block.tick(2, sensor_ready=1, request_ready=1)
    assert (block.request_payload_word, block.request_payload_amount) == (Word.EDGES, 2**18 - 1)


@cocotb.test()
async def bookkeeper_keeps_all_that_comes_in_a_long_wait(dut):
    """A supply that stays bad holds up the boot, while the engine may run."""
    books = Books(block := await Block.start(dut, BLOCKS, "bookkeeper"))
    for port, amount, cycles in (
        ("engine_ran_ms", 1999, 16),
        ("engine_started", 1, 7),
        ("engine_glitch", 1, 16_000),
        ("every_s", 1, 15),
    ):
        await block.tick(cycles, **{port: amount})
        await block.tick(**{port: 0})
    books.sent.update({Word.RUN_MS: 16 * 1999, Word.STARTS: 7, Word.GLITCHES: 16_000})
    await books.tick(sensor_ready=1)
    await books.freeze()
    assert books.powered_s == 15
