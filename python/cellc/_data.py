"""Profiles and measurements, from files, arrays or data frames."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from ._errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._solution import Array
    from ._steps import Steps

Table: TypeAlias = Any
"""A file's path; a data frame or a dict whose headings are as in a file; or an array with a row for each sample."""


@dataclass(frozen=True)
class Follow:
    """A step that follows a table of time and current, power or voltage. An array has s and A.

    `how` is what may come after ``Follow FILE`` in a step: ``"repeatedly clipped for 1 hour"``.
    """

    table: Table
    how: str = ""


@dataclass(frozen=True)
class Data:
    """A measurement: time and voltage, and perhaps current and temperature.

    An array has time and voltage; time, current and voltage; or those and temperature. With no current, `steps`
    say what drove the cell. `scale_current` is -1 if a charge is positive, and `columns` is as ``--columns``.
    `ambient` is the temperature of the cell at its start and of its surroundings, in K.
    """

    table: Table
    soc: float | str | None = None
    steps: Steps | None = None
    scale_current: float = 1.0
    columns: str = ""
    ambient: float | None = None
    weight: float = 1.0


@dataclass(frozen=True)
class Spectrum:
    """For the table of a `Data`: a complex impedance in Ohm at each frequency in Hz."""

    frequencies: ArrayLike
    impedance: ArrayLike


@dataclass(frozen=True)
class Fade:
    """For the table of a `Data`: what each of some cycles discharged, in A·h. Its `steps` are one cycle."""

    cycles: ArrayLike
    capacities: ArrayLike


def as_csv(table: Table) -> str:
    """A value that is missing is an empty cell."""
    if not hasattr(table, "items"):
        raise InputError(f"expected a path, a data frame or a dict, not a {type(table).__name__}")
    columns = [[name, *("" if it is None or it != it else it for it in values)] for name, values in table.items()]
    if len({len(column) for column in columns}) > 1:
        raise InputError("the columns of the table differ in length")
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def is_path(table: Table) -> bool:
    return isinstance(table, (str, os.PathLike))


def columns_of(table: Table, layouts: Sequence[tuple[str, ...]]) -> list[tuple[str, Array]]:
    """Those that hold numbers. The columns of a bare array get the headings of the layout of their count."""
    import numpy as np

    if hasattr(table, "items"):
        named = [(str(heading), np.asarray(column)) for heading, column in table.items()]
        index = getattr(table, "index", None)
        named += [(str(index.name), np.asarray(index))] if index is not None and index.name else []
    else:
        array = np.asarray(table, dtype=float)
        headings = next((it for it in layouts if array.shape[1:] == (len(it),)), None)
        if headings is None:
            wanted = "; or ".join(", ".join(layout) for layout in layouts)
            raise InputError(f"an array needs the columns {wanted}, but has the shape {array.shape}")
        named = list(zip(headings, array.T, strict=True))

    def numbers(column: Any) -> Any:
        is_clock = column.dtype.kind in "mM"
        return (column - column[:1]) / np.timedelta64(1, "s") if is_clock else column.astype(float)

    return [(heading, numbers(it)) for heading, it in named if it.dtype.kind in "fiumM" and it.ndim == 1]
