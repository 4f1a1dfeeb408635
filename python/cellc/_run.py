"""A run that a Python loop steps."""

from __future__ import annotations

import threading
from typing import Any

from . import _core
from ._choices import Names
from ._errors import InputError
from ._numbers import number
from ._pybamm.outputs import TIMES, own_name
from ._solution import Solution
from ._steps import Steps, protocol
from ._tables import Tables


class Run:
    """A cell that its caller drives, advances and reads. It comes from `Model.start`, and at first it rests.

    Threads that share one take turns.
    """

    def __init__(self, run: _core.Run, units: dict[str, str]) -> None:
        self._run, self._units, self._turn = run, units, threading.RLock()

    def advance(
        self,
        seconds: float,
        *,
        current: float | None = None,
        rate: float | None = None,
        voltage: float | None = None,
        power: float | None = None,
    ) -> str | None:
        """Goes on at a current in A, a C-rate, a voltage or a power, or else as it was last driven.

        Discharge is positive. If a limit, an event or the end of a protocol comes first, it stops there and says why.
        """
        if (current is None) + (rate is None) + (voltage is None) + (power is None) < 3:
            raise InputError("give only one of `current`, `rate`, `voltage` and `power`")
        seconds = seconds if type(seconds) is float else number(seconds, "seconds", is_seconds=True)
        with self._turn:
            return self._run.advance(seconds, current, rate, voltage, power)

    def follow(self, steps: Steps, *, cycles: int = 1, every: float | None = None, stop: Names = ()) -> None:
        """Has `advance` go through these steps from now on."""
        with self._turn, Tables() as tables:
            self._run.follow(protocol(tables, steps, None, cycles, every, stop))

    def set(self, name: str, value: float) -> None:
        """Gives a parameter a value from now on."""
        with self._turn:
            self._run.set(name, number(value, name))

    @property
    def t(self) -> float:
        """In s."""
        with self._turn:
            return self._run.time()

    def __getitem__(self, name: str) -> Any:
        """An output as it is now: a number, or a field's points in one row."""
        if name in TIMES:
            return self.t / TIMES[name]
        with self._turn:
            return self._run.read(own_name(name))

    def save(self) -> _core.State:
        """The state as it is now."""
        with self._turn:
            return self._run.save()

    def restore(self, state: _core.State) -> None:
        """Goes to a state, its time included. The cell then rests, and the rows so far are dropped."""
        with self._turn:
            self._run.restore(state)

    def take_solution(self) -> Solution:
        """The rows since the start, or since they were last taken."""
        with self._turn:
            return Solution(self._run.take_solution(), self._units)

    def __repr__(self) -> str:
        return f"<cellc.Run at {self.t:g} s>"
