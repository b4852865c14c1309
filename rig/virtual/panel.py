"""The twin's LCD, LEDs, button and CAN pin, served like an instrument.

It stands in for the operator's eyes and hands, for a client in this process or in another.
"""

from revmeter.formats.j1939 import BIT_RATES

from .faults import FaultyBoard
from .instrument import VirtualInstrument
from .scpi import Command, ScpiError
from .world import World

HEARTBEAT_S = 1.024
# A quarter of one flash.
GLANCE_S = HEARTBEAT_S / 32


class VirtualPanel(VirtualInstrument):
    identity = "revmeter,Twin panel,VIRTUAL,revmeter"
    channel_count = 1

    def __init__(self, world: World, board: FaultyBoard) -> None:
        super().__init__(world)
        self._world, self._board = world, board
        self._add_status_commands()
        self._on("BUILd?", lambda *_: f'"{board.build}"')
        self._on("CLOCk?", lambda *_: str(board.clock_hz))
        self._on("FAULts?", lambda *_: f'"{" ".join(map(str, board.faults))}"')
        self._on("LCD?", lambda *_: f'"{board.lcd.text}",{board.lcd.overflow:d}')
        self._on("LED:RED?", lambda *_: f"{board.red_led:d}")
        self._on("LED:GREen?", self._count_flashes)
        self._on("BUTTon", self._press)
        self._on("CAN", self._send_can)

    def _reset(self) -> None:
        self._board.button = False

    def _press(self, _: int, command: Command) -> None:
        self._board.button = command.boolean()

    def _count_flashes(self, *_: object) -> str:
        """In one cycle of the heartbeat. It takes two cycles to answer."""
        world, board = self._world, self._board
        with world.in_slices_of(GLANCE_S):
            world.wait_until(world.time_s + GLANCE_S)
            start_s, before = world.time_s, board.green_flashes
            world.wait_until(start_s + 2 * HEARTBEAT_S)
        return str(round((board.green_flashes - before) * HEARTBEAT_S / (world.time_s - start_s)))

    def _send_can(self, _: int, command: Command) -> None:
        """The bit rate, the 29-bit identifier, and then each byte."""
        numbers = [round(command.number(index)) for index in range(max(len(command.arguments), 2))]
        bit_rate, identifier, *data = numbers
        is_data = len(data) <= 8 and all(0 <= byte < 256 for byte in data)
        if bit_rate not in BIT_RATES or not 0 <= identifier < 2**29 or not is_data:
            raise ScpiError(-222)
        self._board.send_can(identifier, bytes(data), bit_rate=bit_rate)
