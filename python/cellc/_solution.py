"""The results of a run."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypedDict

from . import _html
from ._choices import Names, listed
from ._errors import without_folder
from ._pybamm.outputs import TIMES, own_name

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from ._core import State

Array: TypeAlias = "NDArray[np.float64]"

# A model does not list these among its outputs if it has them only when asked.
ACCOUNT_UNITS = {"lithium_lost": "A*h", "LLI": "%", "LAM_n": "%", "LAM_p": "%"}
TOTALS = [
    "Cycle",
    "Start [s]",
    "Duration [s]",
    "Discharge [A.h]",
    "Charge [A.h]",
    "Discharge [W.h]",
    "Charge [W.h]",
    "Coulombic efficiency [%]",
    "Energy efficiency [%]",
    "Peak temperature [K]",
]


class Measured(NamedTuple):
    """One measure over one step. `place` says which cell of a pack had an extreme."""

    value: float
    place: str | None


class Step(NamedTuple):
    """What one step did, in s, A·h, W·h, V and K. Charge and energy are positive in discharge."""

    number: int
    cycle: int
    text: str
    start: float
    duration: float
    capacity: float
    energy: float
    voltage: float
    peak_temperature: float
    ending: str
    is_skipped: bool
    measures: dict[str, Measured]


class Cycle(NamedTuple):
    """What one cycle did, in s, A·h, W·h and K. `values` has the accounts of ageing and the outputs at its end."""

    number: int
    start: float
    duration: float
    discharge: float
    charge: float
    discharge_energy: float
    charge_energy: float
    peak_temperature: float
    is_solved: bool
    is_finished: bool
    values: dict[str, float]


class Output(NamedTuple):
    name: str
    unit: str
    heading: str
    axes: list[tuple[str, str, Array]]
    values: Array
    sensitivities: list[tuple[str, Array]]

    def shaped(self, values: Array) -> Array:
        return values.reshape(-1, *(len(points) for _, _, points in self.axes))


class Parts(TypedDict):
    """A solution as the native part gives it."""

    outputs: list[tuple[Any, ...]]
    step: NDArray[np.int64]
    steps: list[tuple[Any, ...]]
    cycles: list[tuple[Any, ...]]
    work: list[tuple[str, int]]
    state: State | None


class Solution(Mapping[str, Array]):
    """Each output by its name, as an array with time first and then its axes.

    A heading such as ``"Voltage [V]"``, or PyBaMM's name for a common output, works too.
    """

    def __init__(self, parts: Parts, units: dict[str, str]) -> None:
        parts["steps"] = [(*it[:2], without_folder(it[2]), *it[3:]) for it in parts["steps"]]
        self._parts, self._units = parts, units
        self._outputs = {fields[0]: Output(*fields) for fields in parts["outputs"][1:]}
        self._time = Output(*parts["outputs"][0])

    def _output(self, name: str) -> Output:
        found = self._outputs.get(own_name(name)) or self._outputs.get(name)
        found = found or next((it for it in self._outputs.values() if it.heading == name), None)
        if found is None and name not in ("t", "Time [s]"):
            raise KeyError(f"the solution has only {', '.join(self)}; solve with outputs=[{name!r}] to keep that")
        return found or self._time

    def __getitem__(self, name: str) -> Array:
        if name in TIMES and name != "Time [s]":
            return self.t / TIMES[name]
        output = self._output(name)
        return output.shaped(output.values)

    def __iter__(self) -> Iterator[str]:
        return iter(self._outputs)

    def __len__(self) -> int:
        return len(self._outputs)

    def __eq__(self, other: object) -> bool:
        """A mapping's own test cannot compare arrays."""
        import numpy as np

        if not isinstance(other, Solution):
            return NotImplemented
        names = ["t", *self]
        return list(self) == list(other) and all(np.array_equal(self[it], other[it], equal_nan=True) for it in names)

    @property
    def t(self) -> Array:
        """The time of each row, in s. Two rows share the time at which two steps meet."""
        return self._time.values

    @property
    def step(self) -> NDArray[np.int64]:
        """The step of each row, from 1."""
        return self._parts["step"]

    @cached_property
    def steps(self) -> list[Step]:
        """What each step did, and why it ended."""
        steps = self._parts["steps"]
        return [Step._make([*fields, {name: Measured(*it) for name, *it in own}]) for *fields, own in steps]

    @cached_property
    def cycles(self) -> list[Cycle]:
        """What each cycle did, those that were skipped included."""
        return [Cycle._make([*fields, dict(values)]) for *fields, values in self._parts["cycles"]]

    @property
    def state(self) -> State | None:
        """That in which the run ended, to go on from. A solve that failed has none."""
        return self._parts["state"]

    @property
    def work(self) -> dict[str, int]:
        """The solver's counts of steps, residuals, Jacobians and factorisations."""
        return dict(self._parts["work"])

    def unit(self, name: str) -> str:
        """That of an output's values."""
        return self._output(name).unit

    def coordinates(self, name: str) -> dict[str, Array]:
        """The points of each axis of an output, in SI."""
        return {axis: points for axis, _, points in self._output(name).axes}

    def sensitivity(self, name: str, parameter: str) -> Array:
        """The derivative of an output, or of ``"t"``, by one of the parameters that `sensitivities` named."""
        output = self._output(name)
        slopes = dict(output.sensitivities)
        if parameter not in slopes:
            raise KeyError(f"solve with sensitivities=[{parameter!r}] to get that")
        return output.shaped(slopes[parameter])

    def to_xarray(self) -> xr.Dataset:
        """With coordinates and units. Where fields have different points along ``x``, the later get ``x_NAME``."""
        import numpy as np
        import xarray as xr

        coordinates: dict[str, Any] = {"t": ("t", self.t, {"units": "s"}), "step": ("t", self.step)}
        variables = {}
        for output in sorted(self._outputs.values(), key=lambda it: (len(it.axes), -it.values.size)):
            dimensions = ["t"]
            for axis, unit, points in output.axes:
                is_taken = axis in self or (axis in coordinates and not np.array_equal(coordinates[axis][1], points))
                dimensions.append(f"{axis}_{output.name}" if is_taken else axis)
                coordinates[dimensions[-1]] = (dimensions[-1], points, {"units": unit})
            variables[output.name] = (dimensions, output.shaped(output.values), {"units": output.unit})
            for parameter, slopes in output.sensitivities:
                variables[f"d{output.name}/d{parameter}"] = (dimensions, output.shaped(slopes), {})
        return xr.Dataset(variables, coordinates)

    def to_pandas(self) -> pd.DataFrame:
        """The outputs that are no fields, under the headings of ``cellc run -o``."""
        import pandas as pd

        numbers = {it.heading: it.values for it in self._outputs.values() if not it.axes}
        return pd.DataFrame({"Time [s]": self.t, "Step": self.step, **numbers})

    def _headings(self) -> dict[str, str]:
        """For each of a cycle's values."""

        def heading(name: str) -> str:
            output = self._outputs.get(name)
            subject = re.sub(r"^(min|max)\(cells\.(.*)\)$", r"\2", name)
            unit = output.unit if output else self._units.get(subject, ACCOUNT_UNITS.get(subject, "1"))
            is_field = output and output.values.size > self.t.size and name not in ACCOUNT_UNITS
            return (f"mean({name})" if is_field else name) + ("" if unit == "1" else f" [{unit.replace('*', '.')}]")

        return {name: heading(name) for cycle in self.cycles[:1] for name in cycle.values}

    def cycle_summary(self) -> pd.DataFrame:
        """A row for each cycle, under the headings of ``cellc run --cycle-summary``."""
        import pandas as pd

        def efficiency(given: float, taken: float) -> float:
            return 100 * given / taken if given > 0 and taken > 0 else math.nan

        def row(it: Cycle) -> list[float]:
            efficiencies = efficiency(it.discharge, it.charge), efficiency(it.discharge_energy, it.charge_energy)
            return [*it[:7], *efficiencies, it.peak_temperature, *it.values.values(), it.is_solved, it.is_finished]

        headings = [*TOTALS, *self._headings().values(), "Solved", "Finished"]
        return pd.DataFrame([row(it) for it in self.cycles], columns=headings)

    def plot(self, outputs: Names | None = None, axes: Axes | NDArray[Any] | None = None) -> NDArray[Any]:
        """Draws each output in a panel, and returns matplotlib's axes. Pass those to draw over them.

        By default it draws all that changes, and for a run of many cycles their capacity and losses.
        """
        from . import _plot

        if outputs is None and _plot.is_life(self.cycles):
            return _plot.life(self.cycles, self._headings(), axes)
        chosen = _plot.telling(self._outputs.values()) if outputs is None else map(self._output, listed(outputs))
        return _plot.against_time(self.t, list(chosen), axes)

    def __repr__(self) -> str:
        return f"<cellc.Solution: {len(self.t)} rows of {', '.join(self)}>"

    def _repr_html_(self) -> str:
        headings = ["Step", "", "Time [s]", "Capacity [A.h]", "End [V]", "Ended"]
        rows = [(it.number, it.text, it.duration, it.capacity, it.voltage, it.ending) for it in self.steps]
        return _html.table(repr(self)[1:-1], headings, rows)
