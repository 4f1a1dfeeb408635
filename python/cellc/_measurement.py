"""Measurements as the native part takes them, and their dQ/dV."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, NamedTuple

from . import _core
from ._data import Data, Fade, Spectrum, Table, columns_of, is_path
from ._solution import Array, Solution
from ._steps import protocol

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MEASUREMENT = [("time", "voltage"), ("time", "current", "voltage"), ("time", "current", "voltage", "temperature")]


def measurement(data: Data | Table, name: str = "data") -> _core.Measurement:
    import numpy as np

    def numbers(*columns: ArrayLike) -> tuple[Array, ...]:
        return tuple(np.array(it, dtype=float).ravel() for it in columns)

    own = data if isinstance(data, Data) else Data(data)
    table: str | list[tuple[str, Array]] | tuple[Array, ...]
    if isinstance(own.table, Spectrum):
        impedance = np.asarray(own.table.impedance, dtype=complex)
        table = numbers(own.table.frequencies, impedance.real, impedance.imag)
    elif isinstance(own.table, Fade):
        table = numbers(own.table.cycles, own.table.capacities)
    elif isinstance(own.table, Solution):
        table = [("time", own.table.t), ("current", own.table["I"]), ("voltage", own.table["V"])]
    else:
        table = os.fspath(own.table) if is_path(own.table) else columns_of(own.table, MEASUREMENT)
    steps = None if own.steps is None else protocol(own.steps)
    read = _core.Measurement(name, table, own.columns, own.scale_current, own.soc, steps)
    return read.counting(own.weight, own.ambient)


class Differential(NamedTuple):
    """One charge or discharge, in V, A·h and A·h/V. The reciprocal of `dq_dv` is dV/dQ."""

    is_discharge: bool
    voltage: Array
    capacity: Array
    dq_dv: Array


def dqdv(data: Data | Table | Solution, smooth: float = 0.005) -> list[Differential]:
    """dQ/dV of each charge and discharge, smoothed with a Gaussian whose standard deviation is `smooth`, in V."""
    return [Differential(is_discharge, *arrays) for is_discharge, arrays in measurement(data).dqdv(smooth)]
