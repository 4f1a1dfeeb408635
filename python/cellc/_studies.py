"""The results of sweeps, fits and comparisons."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from . import _html
from ._errors import without_folder
from ._pybamm.outputs import TIMES, own_name
from ._solution import Array

if TYPE_CHECKING:
    import pandas as pd

Row: TypeAlias = tuple[list[tuple[str, float]], list[tuple[str, list[float]]], int | None, str | None]


class Sweep(Mapping[str, Array]):
    """Each varied name, ``"t"`` and each output at the end of every run, as arrays with the run first.

    A run that failed has NaN. ``"cycle"`` is where a `stop` ended each run, if one ended any.
    """

    problems: list[str | None]
    """For each run, why it failed or was cut short."""

    def __init__(self, rows: list[Row]) -> None:
        import numpy as np

        self.problems = [problem and without_folder(problem) for *_, problem in rows]
        self._columns: dict[str, Array] = {}
        for run, (varied, last, cycle, _) in enumerate(rows):
            stop = [] if cycle is None else [("cycle", [float(cycle)])]
            for name, values in [*((name, [value]) for name, value in varied), *last, *stop]:
                if name not in self._columns:
                    self._columns[name] = np.full((len(rows), len(values)) if len(values) > 1 else len(rows), np.nan)
                self._columns[name][run] = values if len(values) > 1 else values[0]

    def __getitem__(self, name: str) -> Array:
        return self._columns["t"] / TIMES[name] if name in TIMES else self._columns[own_name(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each run, without the fields."""
        import pandas as pd

        return pd.DataFrame({**{name: it for name, it in self.items() if it.ndim == 1}, "problem": self.problems})

    def __repr__(self) -> str:
        return f"<cellc.Sweep: {len(self.problems)} runs, with {', '.join(self)}>"

    def _repr_html_(self) -> str:
        names = [name for name, it in self.items() if it.ndim == 1]
        rows = list(zip(*(self[name] for name in names), self.problems, strict=True))
        return _html.table(f"{len(rows)} runs", [*names, ""], rows)


class Search(NamedTuple):
    starts: int
    seed: int
    evaluations: int
    temperature_weight: float
    voltage_weight: float
    window: list[str]
    balance: bool


class Estimate(NamedTuple):
    """What the data say of one parameter. The interval is of 95% confidence, and cut off at the bounds."""

    name: str
    value: float
    interval: tuple[float, float]
    is_determined: bool


@dataclass(frozen=True)
class Fitted:
    """The result of a fit. `rmse` is that of the voltage, in V.

    `errors` has the RMS error of each measurement and then of each that validates: in V, in K where there is no
    voltage, or for a spectrum or a fade as a part of what was measured.
    """

    estimates: dict[str, Estimate]
    rmse: float
    errors: list[float]

    @property
    def values(self) -> dict[str, float]:
        """As `set` takes them."""
        return {name: estimate.value for name, estimate in self.estimates.items()}

    def _repr_html_(self) -> str:
        rows = [(it.name, it.value, *it.interval, it.is_determined) for it in self.estimates.values()]
        return _html.table(f"RMSE {1e3 * self.rmse:.3g} mV", ["", "Value", "From", "To", "Determined"], rows)


@dataclass(frozen=True)
class Comparison:
    """The errors of some models against a reference, by model and then by output, in the output's unit."""

    rmse: dict[str, dict[str, float]]
    max: dict[str, dict[str, float]]
    problems: dict[str, str]
    """Why a model broke down. Its errors are then of the time before."""
    cheapest: str | None
    """The model with the fewest states that meets the tolerances."""

    def _repr_html_(self) -> str:
        names = list(dict.fromkeys(name for errors in self.rmse.values() for name in errors))
        rows = [(name, *(errors.get(name) for errors in self.rmse.values())) for name in names]
        return _html.table("RMSE", ["", *self.rmse], rows, most=len(rows))
