"""A test plan: requirements, the tests that check each, and the situations that must be seen."""

from collections.abc import Collection
from pathlib import Path
from typing import Literal

from pydantic import Field

from revmeter.formats.toml_file import Settings, read_toml


class Requirement(Settings):
    says: str
    timed: bool = True
    """It rests on a length of time, so one of its tests must run at the board's own clock."""
    tests: tuple[str, ...] = Field(min_length=1)
    bins: dict[str, tuple[str, ...]] = Field(default_factory=dict)


class Plan(Settings):
    version: Literal[1] = 1
    requirements: dict[str, Requirement] = Field(min_length=1)

    @property
    def bins(self) -> set[str]:
        return {
            f"{point}.{name}"
            for requirement in self.requirements.values()
            for point, names in requirement.bins.items()
            for name in names
        }

    def holes(
        self, tests_run: Collection[str], covered: Collection[str], at_board_clock: Collection[str]
    ) -> list[str]:
        """The planned tests and bins that a run missed, and the tests that the plan lacks."""
        planned = {test for entry in self.requirements.values() for test in entry.tests}
        return [
            *(f"the test {test} did not run" for test in sorted(planned.difference(tests_run))),
            *(f"the test {test} is not in the plan" for test in sorted(set(tests_run) - planned)),
            *(f"the bin {name} was never seen" for name in sorted(self.bins.difference(covered))),
            *(
                f"the requirement {name} rests on a time, and has no test at the board's clock"
                for name, entry in self.requirements.items()
                if entry.timed and set(entry.tests).isdisjoint(at_board_clock)
            ),
        ]


def load_plan(path: Path) -> Plan:
    return read_toml(path, Plan, kind="test plan")
