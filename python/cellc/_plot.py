"""Solutions in matplotlib."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ._errors import InputError

if TYPE_CHECKING:
    from ._solution import Array, Cycle, Output

LEAST_CYCLES = 20
MOST_COLUMNS = 3


def plain(text: str) -> str:
    """A user's words, which matplotlib must not take for a formula."""
    return text.replace("$", r"\$")


def panels(count: int, axes: Axes | NDArray[Any] | None) -> NDArray[Any]:
    if axes is not None:
        given = np.asarray(axes, dtype=object).reshape(-1)
        if len(given) < count:
            raise InputError(f"there are {count} things to draw, and only {len(given)} axes")
        return given
    columns = 2 if count == 4 else min(max(count, 1), MOST_COLUMNS)
    rows = max(-(-count // columns), 1)
    _, grid = plt.subplots(rows, columns, figsize=(4.2 * columns, 3.2 * rows), squeeze=False, layout="constrained")
    made: NDArray[Any] = grid.reshape(-1)
    for spare in made[count:]:
        spare.remove()
    return made[:count]


def changes(values: Array) -> bool:
    return bool(values.size and np.ptp(values) > 1e-10 * np.abs(values).max())


def telling(outputs: Iterable[Output]) -> list[Output]:
    every = list(outputs)
    return [output for output in every if changes(output.values)] or every


def against_time(time: Array, outputs: list[Output], axes: Axes | NDArray[Any] | None) -> NDArray[Any]:
    """A field is a map. One with more axes is shown at the end, over its last two, and averaged over any others."""
    made = panels(len(outputs), axes)
    in_hours = len(time) > 0 and time[-1] > 4 * 3600
    clock = (time / 3600, "Time [h]") if in_hours else (time, "Time [s]")
    for panel, output in zip(made, outputs, strict=False):
        values = output.shaped(output.values)
        spans = [clock, *((points, name if unit == "1" else f"{name} [{unit}]") for name, unit, points in output.axes)]
        if len(spans) > 2:
            values, spans = values[-1].reshape(-1, *values.shape[-2:]).mean(axis=0), spans[-2:]
        if len(spans) == 1:
            panel.plot(clock[0], values)
        else:
            mesh = panel.pcolormesh(spans[0][0], spans[1][0], values.T, shading="nearest")
            panel.figure.colorbar(mesh, ax=panel, label=plain(output.heading))
            for ruler, (points, _) in zip((panel.xaxis, panel.yaxis), spans, strict=True):
                if np.array_equal(points, np.arange(len(points)) + 1):
                    ruler.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        panel.set(xlabel=spans[0][1], ylabel=plain(spans[1][1] if len(spans) > 1 else output.heading))
    return made


def closed(cycles: list[Cycle]) -> list[Cycle]:
    return [it for it in cycles if it.is_finished and abs(it.discharge - it.charge) < 0.1 * it.discharge]


def is_life(cycles: list[Cycle]) -> bool:
    return len(closed(cycles)) >= LEAST_CYCLES


def life(cycles: list[Cycle], headings: dict[str, str], axes: Axes | NDArray[Any] | None) -> NDArray[Any]:
    shown = closed(cycles)
    values = {name: np.array([it.values[name] for it in shown]) for name in shown[0].values}
    curves = {"Discharge [A.h]": np.array([it.discharge for it in shown])}
    curves |= {headings[name]: own for name, own in values.items() if changes(own) and not name.startswith("active_")}
    made = panels(len(curves), axes)
    for panel, (label, own) in zip(made, curves.items(), strict=False):
        panel.plot([it.number for it in shown], own, ".", markersize=3)
        panel.set(xlabel="Cycle", ylabel=plain(label))
    return made
