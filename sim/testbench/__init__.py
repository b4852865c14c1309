"""The cocotb testbench: tops, drivers, monitors, scoreboard, coverage and runner."""
