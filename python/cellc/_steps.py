"""From the ways in which steps may be written to a protocol."""

from __future__ import annotations

import os
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from . import _core
from ._choices import Names, listed
from ._data import Follow, Table
from ._errors import InputError
from ._numbers import numbers, seconds, whole
from ._tables import Tables

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._solution import Array

Steps: TypeAlias = "str | os.PathLike[str] | Follow | Sequence[str | Follow | tuple[str | Follow, ...]]"
"""A step, the text or the `Path` of a protocol file, or a list of steps. A tuple in that is one cycle, as in PyBaMM."""

PROFILE = [("time", "current")]


class Agenda(NamedTuple):
    steps: list[str] | str | os.PathLike[str] | float | None
    profiles: list[tuple[str, _core.Measurement]]
    columns: str
    cycles: int
    every: float | None
    times: Array | None
    stop: list[str]
    skip_cycles: bool


class Writer:
    """Writes steps as text, and keeps the tables that they follow under names."""

    def __init__(self, tables: Tables, columns: str) -> None:
        self.tables, self.columns = tables, columns
        self.names: dict[int, str] = {}
        self.profiles: list[tuple[str, _core.Measurement]] = []

    def step(self, step: str | Follow) -> str:
        if isinstance(step, str):
            return step
        if not isinstance(step, Follow):
            raise InputError(f"a step is a text or a `cellc.Follow`, not a {type(step).__name__}")
        return f'Follow "{self.name(step.table)}" {step.how}'.strip()

    def name(self, table: Table) -> str:
        if id(table) not in self.names:
            name = f"profile {len(self.names) + 1}"
            source = self.tables.source(table, name, PROFILE, self.columns)
            self.names[id(table)] = source if isinstance(source, str) else name
            if not isinstance(source, str):
                self.profiles.append((name, _core.Measurement(name, source, "", 1.0, None, None)))
        return self.names[id(table)]

    def steps(self, steps: Steps) -> list[str] | str | os.PathLike[str]:
        if isinstance(steps, os.PathLike) or (isinstance(steps, str) and "\n" in steps):
            return steps
        if isinstance(steps, (str, Follow)) or not isinstance(steps, Sequence):
            return [self.step(steps)]
        written = [tuple(map(self.step, it)) if isinstance(it, tuple) else self.step(it) for it in steps]
        flat = [it for it in written if isinstance(it, str)]
        if len(flat) == len(written):
            return flat
        lines: list[str] = []
        for item, same in groupby(written):
            count = len(list(same))
            lines += [item] * count if isinstance(item, str) else [f"repeat {count} {{", *item, "}"]
        return "\n".join(lines)


def protocol(
    tables: Tables,
    steps: Steps | None,
    until: float | None = None,
    cycles: int = 1,
    every: float | None = None,
    stop: Names = (),
    skip_cycles: bool = False,
    columns: str = "",
    times: ArrayLike | None = None,
) -> _core.Protocol:
    if steps is not None and until is not None:
        raise InputError("a battery takes `steps`, and any other model `until`, but none takes both")
    if isinstance(cycles, int) and cycles < 1:
        raise InputError("a protocol needs at least one cycle")
    cycles = whole(cycles, "cycles", 1)
    # Cycles are skipped only within one block, so a cycle that is all there is gets none of its own.
    if cycles > 1 and isinstance(steps, (list, tuple)) and steps and isinstance(steps[0], tuple):
        first = steps[0]
        if all(it is first or (all(isinstance(step, str) for step in first) and it == first) for it in steps):
            steps, cycles = list(first), cycles * len(steps)
    writer = Writer(tables, columns)
    written = seconds(until, "until") if steps is None else writer.steps(steps)
    at = None if times is None else numbers(times, "times", are_seconds=True).reshape(-1)
    period = seconds(every, "every")
    return _core.Protocol(
        Agenda(written, writer.profiles, columns, cycles, period, at, listed(stop), bool(skip_cycles))
    )
