// The device's inputs at one cycle. A list of these is enough to run a chip through its past again.

#include <cstdint>

#define EXPORT extern "C" __attribute__((visibility("default")))
#define EACH_INPUT(DO) \
    DO(tach) DO(can_rx) DO(uart_rx) DO(flash_miso) DO(adc_miso) DO(button) DO(divided) DO(power_fail_n) DO(supply_ok)

#define PLACE(pin) k_##pin,
enum Input { EACH_INPUT(PLACE) };
#undef PLACE

struct Inputs {
    uint64_t cycle, levels;
};
