"""What runs a top for cocotb. All that is peculiar to one simulator is in its module."""
