"""Profiles and measurements, from files, arrays or data frames."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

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


def is_path(table: Table) -> bool:
    return isinstance(table, (str, os.PathLike))
