// The bit-level halves of the monitors in `monitors.py`. They shift and time the bits, and toggle
// `alert` when Python has a frame to answer or to judge: waking it for each bit is far slower.
// Nothing here has an initial value, so that it keeps its state when the design is reconfigured.

// One part on a select, clock and data bus. Data is taken as the clock rises.
module bus_shifter (
    input clk, powered, cs_n, sck, mosi,
    input [31:0] now,
    output bit miso, alert
);
  localparam int BITS = 1088;
  localparam bit [31:0] NEVER = '1;

  bit [BITS-1:0] reply  /*verilator public_flat_rw*/;
  bit [BITS-1:0] data  /*verilator public_flat_rd*/;
  bit asks  /*verilator public_flat_rw*/;
  bit skips_repeats  /*verilator public_flat_rw*/;
  bit selected  /*verilator public_flat_rd*/;
  bit [8*32-1:0] timing  /*verilator public_flat_rd*/;

  bit [31:0] bits, min_high, min_low, max_period, min_setup, min_hold, rest, length;
  bit [31:0] selected_at, released_at, rose_at, fell_at, data_changed_at;
  bit [8*32-1:0] latest;
  bit sck_before, mosi_before, used;

  function automatic bit [31:0] least(bit [31:0] so_far, bit [31:0] since);
    return now - since < so_far ? now - since : so_far;
  endfunction

  always @(negedge clk)
    if (!powered) begin
      {selected, used, timing} = 0;
      miso = 1;
    end else if (selected || !cs_n) begin
      if (!selected) begin
        {bits, max_period, data} = 0;
        {min_high, min_low, min_setup, min_hold} = {4{NEVER}};
        {selected_at, fell_at, data_changed_at} = {3{now}};
        rest = used ? now - released_at : NEVER;
        {selected, used, sck_before, miso} = {2'b11, sck, reply[BITS-1]};
      end
      if (mosi != mosi_before) begin
        if (bits != 0) min_hold = least(min_hold, rose_at);
        data_changed_at = now;
      end
      if (sck && !sck_before) begin
        min_low = least(min_low, fell_at);
        min_setup = least(min_setup, data_changed_at);
        if (bits != 0 && now - rose_at > max_period) max_period = now - rose_at;
        if (bits < BITS) data[BITS-1-bits] = mosi;
        rose_at = now;
        bits++;
        if (asks && (bits == 8 || bits == 32) && !cs_n) begin
          timing[31:0] = bits;
          alert <= !alert;
        end
      end else if (sck_before && !sck) begin
        if (bits != 0) min_high = least(min_high, rose_at);
        fell_at = now;
        miso = bits >= BITS || reply[BITS-1-bits];
      end
      {sck_before, mosi_before} = {sck, mosi};
      if (cs_n) begin
        length = now - selected_at;
        latest = {min_hold, min_setup, max_period, min_low, min_high, rest, length, bits};
        if (!(skips_repeats && latest == timing)) alert <= !alert;
        {timing, released_at, selected, miso} = {latest, now, 2'b01};
      end
    end
endmodule

// A UART's far end, at its own baud rate. It hands over a line, or as much of one as fits.
module uart_listener (
    input clk, powered, tx,
    input [31:0] now,
    output bit alert
);
  localparam int BYTES = 128;

  bit [31:0] millicycles_per_bit  /*verilator public_flat_rw*/;
  bit [8*BYTES-1:0] text  /*verilator public_flat_rd*/;
  bit [7:0] length  /*verilator public_flat_rd*/;
  bit misframed  /*verilator public_flat_rd*/;

  bit [31:0] began_at, index;
  bit [9:0] character;
  bit receiving, handed_over;

  always @(negedge clk)
    if (!powered) {receiving, length, misframed} = 0;
    else if (!receiving) {receiving, began_at, index} = {!tx, now, 32'd0};
    else if (2000 * (now - began_at) >= (2 * index + 1) * millicycles_per_bit) begin
      character = {tx, character[9:1]};
      index++;
      if (index == 10) begin
        if (handed_over) length = 0;
        text[8*length+:8] = character[8:1];
        length++;
        misframed = character[0] || !character[9];
        handed_over = misframed || character[8:1] == "\n" || length == BYTES;
        if (handed_over) alert <= !alert;
        receiving = 0;
      end
    end
endmodule
