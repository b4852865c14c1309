"""The `revmeter` command."""
