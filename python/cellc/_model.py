"""A compiled model, and all that can be done with it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from . import _core, _html
from ._choices import Mesh, Names, Path, Recipe, Values, choose, entries, listed, meshes, value
from ._data import Data, Table, is_path
from ._errors import CellcWarning, InputError, SolveError, warn, without_folder
from ._measurement import measurement
from ._numbers import numbers, seconds, whole
from ._pybamm.convert import ParameterSet, from_pybamm, is_pybamm, isothermal, lost, lost_current, refusals
from ._pybamm.outputs import own_name
from ._run import Run
from ._solution import Solution
from ._steps import Steps, protocol
from ._studies import Comparison, Estimate, Fitted, Search, Sweep
from ._tables import Tables, as_csv

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

Stage = Literal["model", "latex", "simplified", "jacobian", "sparsity", "loops", "clif", "asm"]


class Parameter(NamedTuple):
    """`value` is None for a function, or if there is none."""

    value: float | None
    unit: str
    description: str


class Quantity(NamedTuple):
    """Something that `outputs` takes."""

    unit: str
    description: str


def compile(
    model: Path,
    *,
    params: Any = (),
    effects: Path | Iterable[Path] = (),
    thermal: bool | Literal["lumped"] = False,
    transverse: Path | None = None,
    pack: str | None = None,
    cells: Table | None = None,
    spread: Mapping[str, str] | None = None,
    seed: int = 0,
    set: Values | None = None,
    soc: float | str | None = None,
    outputs: Names = (),
    mesh: Mesh | None = None,
    rtol: float = 1e-6,
    atol: float = 1e-6,
    max_step: float | None = None,
    threads: int | None = None,
    without: Names = (),
) -> Model:
    """Compiles a model to machine code. The arguments are the flags of ``cellc run``, with `effects` for ``--with``.

    The model, an effect and a parameter set may each be a bundled name, a path or ``.cell`` text. `params` may also be
    a BPX file, PyBaMM's ``ParameterValues``, or a list in which each overrides those before it. `cells` is a path, or
    a data frame or dict with the columns of that file.
    """
    files: list[tuple[str, str]] = []
    translated: dict[str, ParameterSet] = {}

    def named(given: Any, kind: str) -> str:
        given = from_pybamm(given) if is_pybamm(given) else given
        if not isinstance(given, (str, os.PathLike, ParameterSet)):
            raise InputError(f"a {type(given).__name__} is no {kind}; single values go in `set`")
        text = os.fspath(given) if isinstance(given, os.PathLike) else str(given)
        if isinstance(given, os.PathLike) or not ("\n" in text or " = " in text or text.startswith('import "')):
            return text
        files.append((f"<{kind} {len(files) + 1}>.cell", text))
        if isinstance(given, ParameterSet):
            translated[files[-1][0]] = given
        return files[-1][0]

    if thermal not in (False, True, "lumped"):
        raise InputError(f'`thermal` is True, False or "lumped", not {thermal!r}')
    if pack is not None and not isinstance(pack, str):
        raise TypeError(f'`pack` is a text such as "96s4p", not {pack!r}')
    threads = None if threads is None else whole(threads, "threads", 1)
    own = named(model, "model")
    sets = [named(it, "parameter set") for it in (params if isinstance(params, (list, tuple)) else [params])]
    options = [named(it, "effect") for it in ([effects] if isinstance(effects, (str, os.PathLike)) else effects)]
    options += ["lumped_thermal" if thermal == "lumped" else "thermal"] if thermal else []
    plane = None if transverse is None else named(transverse, "transverse model")
    numerics = meshes(mesh), rtol, atol, seconds(max_step, "max_step"), threads, listed(without)
    table = None if cells is None else os.fspath(cells) if is_path(cells) else "<cells>"
    files += [("<cells>", as_csv(cells))] if table == "<cells>" else []
    spreads = [f"{name}={size}" for name, size in entries(spread, "spread")]
    choices = choose(set, soc, None, outputs)
    recipe = Recipe(own, files, sets, options, plane, pack, table, spreads, whole(seed, "seed"), *numerics, choices)
    try:
        # A translated set has two temperatures to start from, and only the compiled model shows which is its own.
        fixed = [name for name, it in translated.items() if "\nset _T_fixed = " in it.text]
        if fixed and "T = _T_fixed " in _revive(recipe).inspect():
            recipe = recipe._replace(files=[(name, isothermal(it) if name in fixed else it) for name, it in files])
        made = Model(recipe, lost_current(list(translated.values())))
    except InputError as error:
        if reasons := refusals(error, files):
            raise InputError("\n".join(reasons)) from None
        raise
    for message in lost(list(translated.values()), made.parameters) if translated else []:
        warn(message)
    return made


def _revive(recipe: Recipe, without_steps: str | None = None) -> Model:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CellcWarning)
        return Model(recipe, without_steps)


def _values(given: Any, argument: str, separator: str) -> list[tuple[str, str | list[float]]]:
    """Values that have units are joined into the text that the flag takes."""

    def each(name: str, own: Any) -> str | list[float]:
        if isinstance(own, str):
            return own
        if isinstance(own, Collection) and getattr(own, "ndim", None) != 0 and any(isinstance(it, str) for it in own):
            return separator.join(str(value(it, name)) for it in own)
        return [float(it) for it in numbers(own, name).flat]

    return [(name, each(name, own)) for name, own in entries(given, argument)]


class Model:
    """A model as machine code, from `compile`. It never changes, so threads can share it.

    New values compile nothing. Other outputs, sensitivities, kinds of start or names in steps are compiled when they
    are first used. Its files are read once, and go with it when it is pickled.
    """

    def __init__(self, recipe: Recipe, without_steps: str | None = None) -> None:
        self._model = _core.Model(_core.Setup(recipe), any("auto" in mesh for mesh in recipe.mesh))
        self._recipe = recipe._replace(files=self._model.files())
        self._units = {name: unit for name, unit, _ in self._model.outputs()}
        self._without_steps = without_steps

    def _doubt(self, steps: Steps | None) -> None:
        if steps is None and self._without_steps:
            warn(self._without_steps)

    def solve(
        self,
        steps: Steps | None = None,
        *,
        until: float | None = None,
        cycles: int = 1,
        soc: float | str | None = None,
        state: _core.State | Path | None = None,
        set: Values | None = None,
        every: float | None = None,
        times: ArrayLike | None = None,
        outputs: Names = (),
        measure: Names = (),
        sensitivities: Names = (),
        stop: Names = (),
        skip_cycles: bool = False,
        columns: str = "",
    ) -> Solution:
        """Runs a battery through `steps`, by default a 1C discharge, or any other model `until` a time.

        The arguments are the flags of ``cellc run``. With `times` the rows are at just those times since the start, as
        far as the run gets. A solve that fails raises `SolveError`, which has the rows so far.
        """
        self._doubt(steps)
        with Tables() as tables:
            agenda = protocol(tables, steps, until, cycles, every, stop, skip_cycles, columns, times)
            parts, error = self._model.solve(choose(set, soc, state, outputs, sensitivities, measure), agenda)
        if isinstance(error, SolveError):
            error.solution = Solution(parts, self._units)
        if error is not None:
            raise error
        return Solution(parts, self._units)

    def start(
        self,
        *,
        soc: float | str | None = None,
        state: _core.State | Path | None = None,
        set: Values | None = None,
        outputs: Names = (),
    ) -> Run:
        """A run for the caller to step."""
        return Run(self._model.start(choose(set, soc, state, outputs)), self._units)

    def impedance(
        self,
        frequencies: ArrayLike,
        *,
        soc: float | str | None = None,
        state: _core.State | Path | None = None,
        set: Values | None = None,
    ) -> NDArray[np.complex128]:
        """The impedance in Ohm at each frequency in Hz, about the start and with no current."""
        import numpy as np

        given = numbers(frequencies, "frequencies")
        real, imaginary = self._model.impedance(choose(set, soc, state), given.ravel().tolist())
        return np.asarray(np.array(real) + 1j * np.array(imaginary), dtype=np.complex128).reshape(given.shape)

    def rmse(self, data: Data | Table, *, set: Values | None = None) -> float:
        """The error of the voltage against a measurement, in V, over the samples that the run reaches."""
        with Tables() as tables:
            return self._model.rmse(
                choose(set, data.soc if isinstance(data, Data) else None), measurement(tables, data)
            )

    def sweep(
        self,
        vary: Mapping[str, str | ArrayLike | Sequence[str]],
        steps: Steps | None = None,
        *,
        samples: int | None = None,
        seed: int = 0,
        until: float | None = None,
        cycles: int = 1,
        soc: float | str | None = None,
        state: _core.State | Path | None = None,
        set: Values | None = None,
        outputs: Names = (),
        measure: Names = (),
        stop: Names = (),
        skip_cycles: bool = False,
    ) -> Sweep:
        """Runs every combination of the values, on all cores.

        Each name is a parameter, ``"soc"``, or a ``{name}`` in a step. It has numbers, texts with units, or what
        ``--vary`` takes.
        """
        setup = self._model.setup().choose(choose(set, soc, state, outputs, (), measure))
        self._doubt(steps)
        samples = None if samples is None else whole(samples, "samples")
        with Tables() as tables:
            agenda = protocol(tables, steps, until, cycles, None, stop, skip_cycles)
            return Sweep(_core.sweep(setup, agenda, _values(vary, "vary", ","), samples, whole(seed, "seed")))

    def fit(
        self,
        data: Data | Table | list[Data | Table],
        parameters: Mapping[str, str | Sequence[float | str]],
        *,
        soc: float | str | None = None,
        set: Values | None = None,
        starts: int = 2,
        seed: int = 0,
        evaluations: int = 300,
        temperature_weight: float = 0.01,
        voltage_weight: float = 1.0,
        window: Names = (),
        balance: bool = False,
        validate: Data | Table | list[Data | Table] | None = None,
    ) -> Fitted:
        """Finds the values within their bounds that match a measurement, or a list of them, on exact sensitivities."""

        def each(tables: Tables, given: Any) -> list[_core.Measurement]:
            every = given if isinstance(given, list) else [] if given is None else [given]
            return [measurement(tables, it, f"data {i}") for i, it in enumerate(every, 1)]

        counts = whole(starts, "starts"), whole(seed, "seed"), whole(evaluations, "evaluations")
        search = Search(*counts, temperature_weight, voltage_weight, listed(window), balance)
        setup = self._model.setup().choose(choose(set, soc))
        bounds = _values(parameters, "parameters", ":")
        with Tables() as tables:
            estimates, rmse, errors = _core.fit(setup, each(tables, data), each(tables, validate), bounds, search)
        return Fitted({fields[0]: Estimate(*fields) for fields in estimates}, rmse, errors)

    def compare(
        self,
        models: Path | Iterable[Path],
        steps: Steps | None = None,
        *,
        until: float | None = None,
        every: float | None = None,
        soc: float | str | None = None,
        set: Values | None = None,
        outputs: Names = (),
        tolerance: Values | None = None,
        reference_mesh: Mesh | None = None,
    ) -> Comparison:
        """Measures the errors of other models against this one, whose parameters and options they all take."""
        names = [os.fspath(it) for it in ([models] if isinstance(models, (str, os.PathLike)) else models)]
        bounds = [f"{own_name(name)}={bound}" for name, bound in entries(tolerance, "tolerance")]
        setup = self._model.setup().choose(choose(set, soc, None, outputs))
        self._doubt(steps)
        with Tables() as tables:
            agenda = protocol(tables, steps, until, 1, every)
            errors, problems, cheapest = _core.compare(setup, agenda, names, bounds, meshes(reference_mesh))
        rmse = {name: {it[1]: it[2] for it in errors if it[0] == name} for name in names}
        largest = {name: {it[1]: it[3] for it in errors if it[0] == name} for name in names}
        return Comparison(rmse, largest, {name: without_folder(why) for name, why in problems}, cheapest)

    def inspect(self, stage: Stage = "model", *, equations: Names = (), kernels: Names = ()) -> str:
        """The text of one stage of the compilation, for the named equations and kernels or for all."""
        return _core.inspect(self._model.setup(), stage, listed(equations), listed(kernels))

    def parameter_file(self, set: Values | None = None) -> str:
        """Its parameter sets and values as the text of one ``.cell`` file."""
        return _core.parameter_file(self._model.setup().choose(choose(set)), None)

    def write_bpx(self, path: Path, set: Values | None = None) -> None:
        """Writes its parameter sets and values as a BPX file, and warns of what that cannot hold."""
        _core.parameter_file(self._model.setup().choose(choose(set)), path)

    @property
    def states(self) -> int:
        """The number of unknowns that are solved for at each step."""
        return self._model.states()

    @property
    def parameters(self) -> dict[str, Parameter]:
        """All that `set` takes."""
        return {name: Parameter(value, unit, about) for (name, unit, about), value in sorted(self._model.parameters())}

    @property
    def outputs(self) -> dict[str, Quantity]:
        """The quantities that the model marks as results. Any other name of it can be asked for too."""
        return {name: Quantity(unit, about) for name, unit, about in self._model.outputs()}

    def __reduce__(self) -> tuple[Any, tuple[Recipe, str | None]]:
        return _revive, (self._recipe, self._without_steps)

    def __repr__(self) -> str:
        choices = [self._recipe.model, *self._recipe.params, *self._recipe.effects]
        return f"<cellc.Model: {', '.join(choices)}, with {self.states} states>"

    def _repr_html_(self) -> str:
        def listing(title: str, fields: Sequence[str], entries: Mapping[str, Iterable[object]]) -> str:
            rows = [(name, *entry) for name, entry in entries.items()]
            return _html.folded(f"{len(rows)} {title}", _html.table("", ["name", *fields], rows, len(rows)))

        outputs = listing("outputs", Quantity._fields, self.outputs)
        return _html.folded(repr(self)[1:-1], outputs + listing("parameters", Parameter._fields, self.parameters))
