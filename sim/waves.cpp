// Runs a copy of a chip through its recorded inputs, and appends the signals' changes to a VCD file.
// The build's `Chip` also has `probe(show)`, which calls `show` for each signal, and `coasts()`.

#include <cstdio>
#include <vector>

#include "chip.h"
#include "pins.h"

struct Dump {
    FILE* file;
    double ps_per_cycle;
    uint64_t cycle = 0, stamped = UINT64_MAX;
    std::vector<Bits> shown;

    // `name` is that of a state, for a signal that has such.
    void operator()(unsigned signal, Bits value, const char* name) {
        if (signal == shown.size()) shown.push_back(~value);
        if (shown[signal] != value) shown[signal] = value, write(signal, value, name);
    }

    __attribute__((noinline)) void write(unsigned signal, Bits value, const char* name) {
        if (stamped != cycle) fprintf(file, "#%.0f\n", (stamped = cycle) * ps_per_cycle);
        char digits[65] = {}, *first = digits + 64;
        do *--first = '0' + (value & 1);
        while (value >>= 1);
        fprintf(file, "%c%s %x\n", name ? 's' : 'b', name ? name : first, signal);
    }
};

// The cycles before `from` are run but not written. Returns whether the file took it all.
EXPORT bool trace(const Chip* start, const Inputs* inputs, uint64_t count, uint64_t from, uint64_t until,
                  double ps_per_cycle, const char* path) {
    Dump dump{fopen(path, "a"), ps_per_cycle};
    if (!dump.file) return false;
    Chip* chip = new Chip(*start);
    const Inputs* const end = inputs + count;
    for (dump.cycle = inputs->cycle; dump.cycle < until; dump.cycle++, chip->advance(1)) {
        if (inputs != end && inputs->cycle == dump.cycle) {
#define SET(pin) chip->set_##pin(inputs->levels >> k_##pin & 1);
            EACH_INPUT(SET)
            inputs++;
        }
        if (dump.cycle >= from && (!chip->coasts() || dump.shown.empty() || dump.cycle + 1 == until))
            chip->probe(dump);
    }
    delete chip;
    const bool failed = ferror(dump.file);
    return !fclose(dump.file) && !failed;
}
