"""The Python side of `harness.cpp`: its structs and its functions."""

import ctypes
import struct
from ctypes import c_bool, c_char_p, c_double, c_uint8, c_uint64, c_void_p
from pathlib import Path

FRAME_BYTES = 264
UART_BYTES = 1024
LISTED_FRAMES = 32


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


class Timing(ctypes.Structure):
    _fields_ = _fields(c_uint64, "bits min_high min_low max_period min_setup min_hold rest")


class Frame(ctypes.Structure):
    _fields_ = (
        *_fields(c_uint64, "bus selected_at released_at"),
        *_fields(Timing, "timing"),
        *_fields(c_uint8 * FRAME_BYTES, "data"),
    )


class Bus(Frame):
    _fields_ = (
        *_fields(Timing, "timing_before"),
        *_fields(c_uint64, "rose_at fell_at data_changed_at reply_bytes"),
        *_fields(c_uint8 * FRAME_BYTES, "reply"),
        *_fields(c_uint8 * 256, "asks_after_bits"),
        *_fields(c_uint8, "skips_repeats selected clock data_in miso"),
    )


class Wire(ctypes.Structure):
    _fields_ = (*_fields(c_void_p, "next_edge edges_end"), *_fields(c_uint8, "level"))


class Board(ctypes.Structure):
    _fields_ = (
        *_fields(Bus, "flash adc lcd"),
        *_fields(Frame * LISTED_FRAMES, "ended"),
        *_fields(c_uint64, "ended_frames"),
        *_fields(Wire, "tach can_rx"),
        *_fields(c_uint64, "cycle"),
        *_fields(c_double, "cycles_per_bit"),
        *_fields(c_uint64, "heard_bytes heard_bit heard_from sample_at"),
        *_fields(c_uint64, "to_say_bytes said_bit said_from framing_errors"),
        *_fields(c_uint8 * UART_BYTES, "heard to_say"),
        *_fields(c_uint8, "button divided power_fail_n supply_ok due_led heartbeat_led jumper"),
        *_fields(c_uint8, "holds_rx_low is_prompt"),
        *_fields(c_char_p, "reports"),
        *_fields(c_uint64, "levels noted_levels"),
        *_fields(c_void_p, "next_note notes_end"),
    )


fields_of = struct.Struct(f"{Frame.data.offset // 8}Q{FRAME_BYTES}s").unpack_from
"""A `Frame` as a flat tuple, which is quicker than reading its fields one by one."""


def load(library: Path) -> ctypes.CDLL:
    harness = ctypes.CDLL(str(library))
    harness.configure.restype = c_void_p
    harness.copy.argtypes, harness.copy.restype = (c_void_p,), c_void_p
    harness.destroy.argtypes = (c_void_p,)
    harness.run.argtypes = c_void_p, c_void_p, c_uint64
    harness.run.restype = c_bool
    assert harness.board_bytes() == ctypes.sizeof(Board), "harness.py and harness.cpp disagree"
    return harness
