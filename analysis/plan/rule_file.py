"""A rule as a jobs file gives it: written out, or in a file of `revmeter compare --json`."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from revmeter.formats.errors import InputError
from revmeter.formats.text import read_blocks
from revmeter.formats.toml_file import validated

from ..core.errors import naming
from ..core.json_file import MAX_BYTES
from .jobs import folded
from .rules import Clauses, Group, Rule


class _Rule(BaseModel):
    weights: dict[str, float]
    interval: float | None


class _Group(BaseModel):
    rule: _Rule | None = None
    clauses: list[_Rule] | None = None
    members: list[str | int]


class _Comparison(BaseModel):
    rule: _Rule | None = None
    clauses: list[_Rule] | None = None
    own_clauses: dict[str, list[_Rule]] | None = None
    groups: dict[str, _Group] | None = None


class Rules(NamedTuple):
    """Named as the fields of `Job`."""

    rule: Rule | None
    clauses: Clauses
    groups: tuple[Group, ...]
    own_clauses: dict[str, Clauses]


def read_rules(path: Path) -> Rules:
    """All are empty for a comparison that gave no interval."""
    blocks = read_blocks(path, max_bytes=MAX_BYTES, block_bytes=MAX_BYTES)
    text = b"".join(block.utf8 for block in blocks)
    try:
        content: Any = json.loads(text)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or not {"rule", "clauses", "groups"} & set(content):
        raise InputError(f"{path}: holds no rule; `revmeter compare --json > FILE` writes one")
    stored = validated(_Comparison, content, source=str(path))
    with naming(path):
        groups = tuple(
            Group(
                label,
                _rule(group.rule),
                frozenset(folded(str(each)) for each in group.members),
                _clauses(group.clauses),
            )
            for label, group in (stored.groups or {}).items()
        )
        own = {name: _clauses(each) for name, each in (stored.own_clauses or {}).items()}
        return Rules(_rule(stored.rule), _clauses(stored.clauses), groups, own)


def _rule(stored: _Rule | None) -> Rule | None:
    return Rule(stored.weights, stored.interval) if stored and stored.interval is not None else None


def _clauses(stored: list[_Rule] | None) -> Clauses:
    return tuple(filter(None, map(_rule, stored or ())))
