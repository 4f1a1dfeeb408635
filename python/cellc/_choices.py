"""Arguments in the shapes that the native part takes."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from ._core import State
from ._errors import InputError
from ._numbers import number
from ._pybamm.outputs import own_name

Path: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str]
Values: TypeAlias = Mapping[str, float | str]
"""Each is in the unit of the parameter's declaration, or is a text with its unit: ``"85um"``."""
Mesh: TypeAlias = str | Mapping[str, int | str]


class Choices(NamedTuple):
    """What may differ from one use of a model to the next."""

    values: list[tuple[str, float | str]]
    start: float | str | State | None
    outputs: list[str]
    sensitivities: list[str]


class Recipe(NamedTuple):
    """All that makes a model."""

    model: str
    files: list[tuple[str, str]]
    params: list[str]
    effects: list[str]
    transverse: str | None
    pack: str | None
    cells: str | None
    spread: list[str]
    seed: int
    mesh: list[str]
    rtol: float
    atol: float
    max_step: float | None
    threads: int | None
    without: list[str]
    choices: Choices


def listed(names: Names) -> list[str]:
    every = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    if not all(isinstance(it, str) for it in every):
        raise TypeError(f"expected a text or a list of texts, not {names!r}")
    return every


def entries(given: Any, name: str) -> list[tuple[str, Any]]:
    """Those of a dict, or of one row of a data frame."""
    if given is None:
        return []
    if hasattr(given, "columns"):
        raise TypeError(f"`{name}` is a dict by name, not a data frame, whose rows would not be kept together")
    if not hasattr(given, "items") or not all(isinstance(key, str) for key, _ in given.items()):
        raise TypeError(f"`{name}` is a dict by name, not {given!r}")
    return list(given.items())


def value(given: Any, name: str) -> float | str:
    return given if isinstance(given, str) else number(given, name)


def meshes(mesh: Mesh | None) -> list[str]:
    return [f"{axis}={size}" for axis, size in mesh.items()] if isinstance(mesh, Mapping) else listed(mesh or ())


def choose(
    values: Values | None,
    soc: float | str | None = None,
    state: State | Path | None = None,
    outputs: Names = (),
    sensitivities: Names = (),
    measure: Names = (),
) -> Choices:
    if soc is not None and state is not None:
        raise InputError("a run starts from `soc` or from `state`, not from both")
    saved = state if state is None or isinstance(state, State) else State.read(state)
    start = saved if soc is None else value(soc, "soc")
    given = [(name, value(it, name)) for name, it in entries(values, "set")]
    return Choices(given, start, [own_name(name) for name in listed(outputs)] + listed(measure), listed(sensitivities))
