// Clocks the compiled device and shifts bits on its buses. What the bits mean is Python's business:
// `run` lists the frames that end, and returns whenever a part has to answer. `harness.py` mirrors the
// structs.
//
// The build supplies `Chip`, with `set_PIN(level)` for each input, `PIN()` for each output, and:
//   advance(most)  clocks 1 to `most` cycles, and says how many. It stops when an output may have changed.
//   reports()      what the design printed or asserted in the last of them (see `reports.py`), or null.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "chip.h"
#include "pins.h"

constexpr int kFrameBytes = 264;
constexpr int kListedFrames = 32;
constexpr int kUartBytes = 1024;
constexpr uint64_t kNever = UINT64_MAX;
enum Event { kNone, kAsks, kEnds };

struct Timing {
    uint64_t bits, min_high, min_low, max_period, min_setup, min_hold, rest;
};

struct Frame {
    uint64_t bus, selected_at, released_at;
    Timing timing;
    uint8_t data[kFrameBytes];
};

struct Bus : Frame {
    Timing timing_before;
    uint64_t rose_at, fell_at, data_changed_at, reply_bytes;
    uint8_t reply[kFrameBytes];
    uint8_t asks_after_bits[256];  // for each first byte
    uint8_t skips_repeats, selected, clock, data_in, miso;

    uint8_t reply_bit() const {
        return timing.bits / 8 >= reply_bytes || (reply[timing.bits / 8] >> (7 - timing.bits % 8) & 1);
    }

    Event watch(uint64_t now, bool cs_n, bool sck, bool mosi) {
        Event event = kNone;
        if (!selected) {
            timing = {0, kNever, kNever, 0, kNever, kNever, now - released_at};
            std::memset(data, 0, sizeof data);
            selected = true, selected_at = fell_at = data_changed_at = now, clock = sck;
            miso = reply_bit();
        }
        if (mosi != data_in) {
            if (timing.bits) timing.min_hold = std::min(timing.min_hold, now - rose_at);
            data_in = mosi, data_changed_at = now;
        }
        if (sck && !clock) {
            timing.min_low = std::min(timing.min_low, now - fell_at);
            timing.min_setup = std::min(timing.min_setup, now - data_changed_at);
            if (timing.bits) timing.max_period = std::max(timing.max_period, now - rose_at);
            if (timing.bits < 8 * kFrameBytes) data[timing.bits / 8] |= mosi << (7 - timing.bits % 8);
            rose_at = now, timing.bits++;
            if (timing.bits == asks_after_bits[data[0]]) event = kAsks;
        } else if (clock && !sck) {
            if (timing.bits) timing.min_high = std::min(timing.min_high, now - rose_at);
            fell_at = now, miso = reply_bit();
        }
        clock = sck;
        if (cs_n) {
            // A frame like the one before, after no shorter a rest, could show nothing new.
            bool repeats = !std::memcmp(&timing, &timing_before, offsetof(Timing, rest)) &&
                           timing.rest >= timing_before.rest;
            if (!(skips_repeats && repeats)) event = kEnds, timing_before = timing;
            selected = false, released_at = now, miso = 1;
        }
        return event;
    }
};

struct Wire {
    const uint64_t *next_edge, *edges_end;
    uint8_t level;

    uint8_t at(uint64_t cycle) {
        for (; next_edge != edges_end && *next_edge <= cycle; next_edge++) level ^= 1;
        return level;
    }

    uint64_t changes_at() const { return next_edge != edges_end ? *next_edge : kNever; }
};

struct Board {
    Bus flash, adc, lcd;
    Frame ended[kListedFrames];
    uint64_t ended_frames;
    Wire tach, can_rx;
    uint64_t cycle;
    double cycles_per_bit;
    uint64_t heard_bytes, heard_bit, heard_from, sample_at;
    uint64_t to_say_bytes, said_bit, said_from, framing_errors;
    uint8_t heard[kUartBytes], to_say[kUartBytes];
    uint8_t button, divided, power_fail_n, supply_ok, due_led, heartbeat_led, jumper;
    uint8_t holds_rx_low;
    uint8_t is_prompt;  // return after every frame and every line of the UART
    const char* reports;
    uint64_t levels, noted_levels;
    Inputs *next_note, *notes_end;  // null unless the inputs are being recorded

    // Returns whether the list might not hold another frame from each bus.
    bool list(const Frame& frame) {
        ended[ended_frames++] = frame;
        return is_prompt || ended_frames + 3 > kListedFrames;
    }

    // Called at a start bit, and then at each `sample_at`.
    void listen(bool line) {
        if (!heard_bit) heard_bit = 1, heard_from = cycle, heard[heard_bytes] = 0;
        else if (heard_bit <= 8) heard[heard_bytes] |= line << (heard_bit++ - 1);
        else heard_bit = 0, heard_bytes++, framing_errors += !line;
        sample_at = heard_from + uint64_t(std::ceil((heard_bit + 0.5) * cycles_per_bit));
    }

    bool speaking() const { return said_bit < 10 * to_say_bytes; }

    bool speak() {
        if (!speaking()) return !holds_rx_low;
        uint64_t bit = said_bit % 10;
        bool line = bit == 9 || (bit && to_say[said_bit / 10] >> (bit - 1) & 1);
        if (cycle + 1 - said_from >= (said_bit + 1) * cycles_per_bit) said_bit++;
        return line;
    }
};

#define DRIVE(pin, to)                                                   \
    {                                                                    \
        const uint64_t level = to;                                       \
        b.levels = b.levels & ~(1 << k_##pin) | level << k_##pin;        \
        device.set_##pin(level);                                         \
    }

template <class T>
T* copy_of(const T* chip) {
    if constexpr (std::is_copy_constructible_v<T>) return new T(*chip);
    return nullptr;
}

EXPORT uint64_t board_bytes() { return sizeof(Board); }
EXPORT Chip* configure() { return new Chip; }
EXPORT Chip* copy(const Chip* chip) { return copy_of(chip); }
EXPORT void destroy(Chip* chip) { delete chip; }

// Returns whether the flash has to answer.
EXPORT bool run(Chip* chip, Board* board, uint64_t until) {
    Chip& device = *chip;
    Board& b = *board;
    DRIVE(button, b.button) DRIVE(divided, b.divided)
    DRIVE(power_fail_n, b.power_fail_n) DRIVE(supply_ok, b.supply_ok)
    uint64_t inputs_change_at = 0;
    bool needs_python = false, flash_asks = false;
    while (b.cycle < until && !needs_python) {
        if (b.cycle >= inputs_change_at) {
            const bool was_speaking = b.speaking(), tach = b.tach.at(b.cycle);
            DRIVE(tach, b.jumper ? device.adc_cs_n() : tach) DRIVE(can_rx, b.can_rx.at(b.cycle))
            DRIVE(uart_rx, b.speak())
            inputs_change_at = was_speaking ? b.cycle + 1 : std::min(b.tach.changes_at(), b.can_rx.changes_at());
        }
        if (b.next_note && b.levels != b.noted_levels) {
            *b.next_note++ = {b.cycle, b.noted_levels = b.levels};
            needs_python = b.next_note == b.notes_end;
        }
        b.cycle += device.advance(std::min({until, inputs_change_at, b.heard_bit ? b.sample_at : kNever}) - b.cycle);
        if (const char* reports = device.reports()) b.reports = reports, needs_python = true;
        if (b.flash.selected || !device.flash_cs_n()) {
            const Event event =
                b.flash.watch(b.cycle, device.flash_cs_n(), device.flash_sck(), device.flash_mosi());
            DRIVE(flash_miso, b.flash.miso)
            if (event == kAsks) needs_python = flash_asks = true;
            if (event == kEnds) needs_python |= b.list(b.flash), b.flash.reply_bytes = 0;
        }
        if (b.adc.selected || !device.adc_cs_n()) {
            // The converter speaks before it is asked, so its next reply is due at once.
            if (b.adc.watch(b.cycle, device.adc_cs_n(), device.adc_sck(), 0))
                b.list(b.adc), needs_python = true;
            DRIVE(adc_miso, b.adc.miso)
            if (b.jumper) DRIVE(tach, device.adc_cs_n())
        }
        if (b.lcd.selected || !device.lcd_cs_n()) {
            if (b.lcd.watch(b.cycle, device.lcd_cs_n(), device.lcd_wr(), device.lcd_data()))
                needs_python |= b.list(b.lcd);
        }
        if (b.heard_bit ? b.cycle >= b.sample_at : !device.uart_tx()) {
            b.listen(device.uart_tx());
            const bool ends_line = !b.heard_bit && b.heard[b.heard_bytes - 1] == '\n';
            needs_python |= b.heard_bytes == kUartBytes || (b.is_prompt && ends_line);
        }
    }
    b.due_led = device.due_led(), b.heartbeat_led = device.heartbeat_led();
    return flash_asks;
}
