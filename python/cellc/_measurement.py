"""Measurements as the native part takes them, and their dQ/dV."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from . import _core
from ._choices import value
from ._data import Data, Fade, Spectrum, Table
from ._numbers import numbers
from ._solution import Array, Solution
from ._steps import protocol
from ._tables import Tables

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MEASUREMENT = [("time", "voltage"), ("time", "current", "voltage"), ("time", "current", "voltage", "temperature")]
SOLVED = {"current": "I", "voltage": "V", "temperature [K]": "T_mean"}


def measurement(tables: Tables, data: Data | Table, name: str = "data") -> _core.Measurement:
    import numpy as np

    def flat(*columns: ArrayLike) -> tuple[Array, ...]:
        return tuple(numbers(it, name).ravel() for it in columns)

    own = data if isinstance(data, Data) else Data(data)
    table: str | list[tuple[str, Array]] | tuple[Array, ...]
    if isinstance(own.table, Spectrum):
        impedance = np.asanyarray(own.table.impedance)
        table = flat(own.table.frequencies, impedance.real, impedance.imag)
    elif isinstance(own.table, Fade):
        table = flat(own.table.cycles, own.table.capacities)
    elif isinstance(own.table, Solution):
        table = [("time", own.table.t), *((it, own.table[key]) for it, key in SOLVED.items() if key in own.table)]
        table = tables.file(dict(table), name) if own.columns else table
    else:
        table = tables.source(own.table, name, MEASUREMENT, own.columns)
    steps = None if own.steps is None else protocol(tables, own.steps)
    start = None if own.soc is None else value(own.soc, "soc")
    read = _core.Measurement(name, table, own.columns, own.scale_current, start, steps)
    return read.counting(own.weight, own.ambient)


class Differential(NamedTuple):
    """One charge or discharge, in V, A·h and A·h/V. The reciprocal of `dq_dv` is dV/dQ."""

    is_discharge: bool
    voltage: Array
    capacity: Array
    dq_dv: Array


def dqdv(data: Data | Table | Solution, smooth: float = 0.005) -> list[Differential]:
    """dQ/dV of each charge and discharge, smoothed with a Gaussian whose standard deviation is `smooth`, in V."""
    with Tables() as tables:
        curves = measurement(tables, data).dqdv(smooth)
    return [Differential(is_discharge, *arrays) for is_discharge, arrays in curves]
