"""Reads PyBaMM's values as expressions, and writes them as statements."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .dependence import cancels, inputs
from .expression import Untranslatable, formula, number, value_of
from .names import Same

# Each argument: what it is called, how it becomes a pure number, and the values at which functions are tried.
# PyBaMM keeps the first two within their range too.
ARGUMENTS = {
    "theta": ("the stoichiometry", "min(max(theta, 1e-10), 1 - 1e-10)", (0.5, 0.03, 0.21, 0.77, 0.98)),
    "c_e": ("the concentration", "max(c_e / 1 mol/m^3, 1e-8)", (1000.0, 130.0, 2300.0, 710.0, 1450.0)),
    "T": ("the temperature", "T / 1 K", (298.15, 331.0, 263.0, 309.0, 284.0)),
    "time": ("the time", "", (0.0, 7.0, 1100.0, 5e4, 3e7)),
    "other": ("a further argument", "", (1.0, 0.3, 7.0, 0.04, 2.0)),
    **dict.fromkeys("xyzr", ("the position", "", (0.0, 3e-6, 4.1e-5, 1.7e-4, 0.1))),
}
RANGES = {
    "theta": (1e-3, 0.999),
    "c_e": (1.0, 5000.0),
    "T": (200.0, 450.0),
    "time": (0.1, 1e9),
    "other": (1e-9, 1e5),
    **dict.fromkeys("xyzr", (1e-8, 1.0)),
}
TRIALS = 5
REFUSED = "cannot_be_translated"


class Writer:
    def __init__(self, values: Any) -> None:
        import pybamm

        self.pybamm, self.values = pybamm, values
        self.lines: list[str] = []
        self.used: set[str] = set()
        self.refused: dict[str, str] = {}

    def has(self, key: str) -> bool:
        return key in self.values.keys()  # noqa: SIM118

    def argument(self, name: str) -> Any:
        return self.pybamm.InputParameter(name)

    def read(self, key: str, *arguments: Any) -> Any:
        """The value as an expression of these arguments, with every other parameter filled in."""
        self.used.add(key)
        given = {f"argument {i}": self.pybamm.convert_to_symbol(it) for i, it in enumerate(arguments)}
        try:
            symbol = self.pybamm.FunctionParameter(key, given) if given else self.pybamm.Parameter(key)
            return self.values.process_symbol(symbol)
        except Exception as error:
            raise Untranslatable(f"cannot be called on symbols ({type(error).__name__}: {error})") from error

    def number(self, key: str) -> float:
        return self.constant(self.read(key))

    def reads(self, node: Any, but: str = "") -> list[str]:
        """The arguments on which an expression's value may depend, other than those in `but`."""
        names = inputs(node)
        if stray := names - set(ARGUMENTS):
            raise Untranslatable(f"reads the input {min(stray)!r}, which has no value")
        if any(isinstance(it, (self.pybamm.Time, self.pybamm.SpatialVariable)) for it in node.pre_order()):
            raise Untranslatable("depends on the time or the position")

        def differs(name: str) -> bool:
            points = [{own: ARGUMENTS[own][2][trial] for own in names} for trial in range(TRIALS)]
            pairs = ((value_of(node, **it), value_of(node, **it | {name: points[0][name]})) for it in points[1:])
            return not all(math.isclose(*pair, rel_tol=1e-11) for pair in pairs)

        asked = [name for name in ARGUMENTS if name in names and name not in but.split()]
        return [name for name in asked if differs(name) or not cancels(node, name, RANGES)]

    def constant(self, node: Any, keeps: str = "") -> float:
        """Its value at the first trial. It may depend only on the arguments that are kept."""
        if lost := self.reads(node, but=keeps):
            raise Untranslatable(f"depends on {ARGUMENTS[lost[0]][0]}, and in cellc it cannot")
        return value_of(node, **{name: trials[0] for name, (_, _, trials) in ARGUMENTS.items()})

    def set(self, name: str, node: Any, unit: str = "", keeps: str = "") -> None:
        """As a function of the arguments that are kept, if it has any of them, and else as a number."""
        node, formals = self.pybamm.convert_to_symbol(node), keeps.split()
        value = self.constant(node, keeps)
        present = inputs(node)
        if not present & set(formals):
            self.lines.append(f"set {name} = {number(value)} {unit}".strip())
            return
        # An argument that is left, and that makes no difference, gets a value.
        idle = [it for it in ARGUMENTS if it in present and it not in formals]
        given = [ARGUMENTS[it][1] for it in formals] + [number(ARGUMENTS[it][2][0]) for it in idle]
        helper = f"pybamm_{name.lstrip('_')}"
        self.lines.append(f"let {helper}({', '.join(formals + idle)}) = {formula(node)}")
        self.lines.append(
            f"set {name}({', '.join(formals)}) = {helper}({', '.join(given)})" + f" * 1 {unit}" * bool(unit)
        )

    @contextmanager
    def translating(self, key: str, name: str) -> Iterator[None]:
        """What is refused gets a statement that no model which has the parameter accepts, and that says why."""
        try:
            yield
        except Untranslatable as why:
            self.refused[key] = " ".join(str(why).split())
            self.lines.append(f'set {name} = {REFUSED}    # "{key}" {self.refused[key]}')

    def derive(self, key: str, name: str, unit: str, make: Callable[[], Any], keeps: str = "") -> None:
        """Sets a parameter to what `make` gives, if the set has the key."""
        if self.has(key):
            with self.translating(key, name):
                self.set(name, make(), unit, keeps)

    def copy(self, same: Same, prefix: str = "") -> None:
        key, arguments = prefix + same.key, [self.argument(it) for it in same.takes.split()]
        self.derive(key, same.name, same.unit, lambda: self.read(key, *arguments), same.keeps)
