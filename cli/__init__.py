"""The `revmeter` command."""

__all__: list[str] = []
