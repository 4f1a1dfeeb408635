"""PyBaMM's parameter values as a parameter set of cellc's."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any, Literal

from .._errors import InputError
from .expression import Untranslatable
from .names import AGEING, CELL, FILMS, HEAT, SIDES, Same, material
from .writer import REFUSED, Writer

Film = Literal["ec reaction limited", "solvent-diffusion limited"]

FARADAY = 96485.33212
# The factor on the kinetics is a ratio of roots, so it is taken no nearer than this to their zeros.
LEAST_THETA, LEAST_SALT = 1e-4, 1.0
CURRENT = "Current function [A]"
CONTACT = "Contact resistance [Ohm]"
PLATED = "Initial plated lithium concentration [mol.m-3]"


@dataclass(frozen=True, repr=False)
class ParameterSet:
    """A parameter set as the text of a ``.cell`` file, which `str` gives."""

    text: str
    refused: dict[str, str]
    """Each of PyBaMM's names that could not be translated, and why. A model that has such a parameter is refused."""
    unused: list[str]
    """Those that no model of cellc's has a parameter for. Functions that read them have their values."""
    _dropped: dict[str, str] = field(default_factory=dict)
    """The values that a run may go without, in words, if they would make a difference."""

    def write(self, path: str | os.PathLike[str]) -> None:
        """Saves it, for ``cellc run --params``."""
        with open(path, "w", encoding="utf-8") as file:
            file.write(self.text)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<cellc.ParameterSet from PyBaMM, with {len(self.refused)} refused and {len(self.unused)} unused>"


def is_pybamm(given: object) -> bool:
    return any(it.__name__ == "ParameterValues" and it.__module__.startswith("pybamm") for it in type(given).__mro__)


def from_pybamm(values: Any, *, sei: Film = "ec reaction limited") -> ParameterSet:
    """Translates PyBaMM's ``ParameterValues``, with their functions and tables.

    `sei` is the option of PyBaMM's whose parameters the effect ``sei`` takes.
    """
    if not is_pybamm(values):
        raise InputError(f"expected PyBaMM's ParameterValues, not a {type(values).__name__}")
    if sei not in FILMS:
        raise InputError(f"`sei` is one of {', '.join(map(repr, FILMS))}, not {sei!r}")
    writer = Writer(values)
    for same in CELL:
        writer.copy(same)
    whole_cell(writer)
    conductivities(writer)
    for k, side in SIDES:
        is_blend = writer.has(f"Primary: {side} particle radius [m]")
        for m, prefix in [(k, "Primary: "), (f"{k}2", "Secondary: ")] if is_blend else [(k, "")]:
            particles(writer, m, side, prefix)
    foil(writer)
    ageing(writer, sei, "Primary: " if writer.has("Primary: Initial SEI thickness [m]") else "")

    unused = sorted(set(values.keys()) - writer.used - {"citations"})
    remarks = [
        "",
        "# No model of cellc's has a parameter for these:",
        *(f"#   {' '.join(it.split())}" for it in unused),
    ]
    lines = ["## Translated from PyBaMM's ParameterValues.", "", *writer.lines, *remarks, ""]
    return ParameterSet("\n".join(lines), writer.refused, unused, dropped(writer))


def dropped(writer: Writer) -> dict[str, str]:
    capacity = writer.values.get("Nominal cell capacity [A.h]")
    found = {}
    for key, usual in {CURRENT: capacity, CONTACT: 0, PLATED: 0}.items():
        try:
            if writer.has(key) and (value := writer.constant(writer.read(key, writer.argument("time")))) != usual:
                found[key] = f"{value:g}"
        except Untranslatable:
            found[key] = "a function"
    return found


def lost(sets: list[ParameterSet], parameters: Container[str]) -> list[str]:
    """Warnings of the values that a model with these parameters goes without."""
    reasons = {
        CONTACT: "R_contact" not in parameters and 'it has no effect without effects=["contact"]',
        PLATED: "k_plating" in parameters and "cellc starts with none",
    }
    given = [(key, value) for it in sets[-1:] for key, value in it._dropped.items()]
    return [f'"{key}" is {value}, but {reasons[key]}' for key, value in given if reasons.get(key)]


def lost_current(sets: list[ParameterSet]) -> str | None:
    """The warning for a run that is given no steps."""
    value = sets[-1]._dropped.get(CURRENT) if sets else None
    return value and f'"{CURRENT}" is {value}, but with no steps cellc discharges at 1C; give the current in `steps`'


def refusals(error: InputError, files: list[tuple[str, str]]) -> list[str]:
    """The reasons that stand on the lines which the error points at."""
    places = re.findall(rf"`{REFUSED}`\n *--> (.*):(\d+):\d+", str(error))
    lines = [text.split("\n")[int(line) - 1] for name, line in places for own, text in files if own == name]
    return list(dict.fromkeys(f"PyBaMM's {line.partition('# ')[2]}" for line in lines if "# " in line))


def isothermal(text: str) -> str:
    """A set for a model with no heat, in which the one temperature is `T_0`, as in any other."""
    text = re.sub(r"^set T_0 = .*\n", "", text, flags=re.MULTILINE)
    return text.replace("\nset _T_fixed = ", "\nset T_0 = ")


def unless_same(writer: Writer, key: str, usual: Same, name: str) -> None:
    """Sets a parameter that is needed only where two values differ."""
    own = writer.values[key] if writer.has(key) else None
    writer.used.add(key)
    if own is not None and not (writer.has(usual.key) and own == writer.values[usual.key]):
        writer.copy(Same(key, name, usual.unit, usual.takes))


def whole_cell(writer: Writer) -> None:
    same = {it.name: it for it in CELL}
    # PyBaMM's isothermal cell is at the ambient temperature.
    ambient = same["T_amb"]
    unless_same(writer, ambient.key, same["T_0"]._replace(takes=ambient.takes), "_T_fixed")
    unless_same(writer, "Open-circuit voltage at 0% SOC [V]", same["V_min"], "_V_rest_empty")
    unless_same(writer, "Open-circuit voltage at 100% SOC [V]", same["V_max"], "_V_rest_full")

    series = "Number of cells connected in series to make a battery"
    writer.used.add(series)
    if writer.has(series) and writer.values[series] != 1:
        raise InputError(f'"{series}" must be 1, since a set is one cell\'s; cells are joined with `pack`')

    tabs = [f"{side} tab {HEAT}" for _, side in SIDES]

    def cooling() -> float:
        if len({writer.number(key) for key in tabs}) > 1:
            raise Untranslatable("differs from the positive tab's, and cellc has one for both")
        return writer.number(tabs[0])

    writer.derive(tabs[0], "h_tab", "W/(m^2*K)", cooling)


def conductivities(writer: Writer) -> None:
    """cellc has one Bruggeman exponent for both solids, so the other goes into its conductivity."""
    exponents = {side: f"{side} electrode Bruggeman coefficient (electrode)" for _, side in SIDES}
    shared = exponents["Positive"]
    writer.derive(shared, "b_solid", "", lambda: writer.number(shared))
    for k, side in SIDES:
        key, porosity = f"{side} electrode conductivity [S.m-1]", f"{side} electrode porosity"
        if not writer.has(key):
            continue
        with writer.translating(key, f"sigma_{k}"):
            own = writer.read(key, writer.argument("theta"), writer.argument("T"))
            if writer.has(exponents[side]) and (excess := writer.number(exponents[side]) - writer.number(shared)):
                own = own * (1 - writer.read(porosity, writer.argument("x"))) ** excess
            writer.set(f"sigma_{k}", own, "S/m", "T")


def particles(writer: Writer, m: str, side: str, prefix: str) -> None:
    for same in material(m, side):
        writer.copy(same, prefix)
    key = f"{prefix}{side} electrode exchange-current density [A.m-2]"
    if writer.has(key):
        with writer.translating(key, f"m_{m}"):
            kinetics(
                writer, key, m, writer.number(f"{prefix}Maximum concentration in {side.lower()} electrode [mol.m-3]")
            )
    hysteresis(writer, m, side, prefix)


def kinetics(writer: Writer, key: str, m: str, c_max: float) -> None:
    """The rate constant is that of a half-full particle. All else goes into a factor on the usual law."""
    pybamm, temperature = writer.pybamm, writer.argument("T")
    c_e_0 = writer.number("Initial concentration in electrolyte [mol.m-3]")

    def rate(c_e: Any, theta: Any) -> Any:
        return writer.read(key, c_e, theta * c_max, c_max, temperature) / (c_max * (c_e * theta * (1 - theta)) ** 0.5)

    theta = pybamm.minimum(pybamm.maximum(writer.argument("theta"), LEAST_THETA), 1 - LEAST_THETA)
    factor = rate(pybamm.maximum(writer.argument("c_e"), LEAST_SALT), theta) / rate(c_e_0, 0.5)
    if writer.reads(rate(writer.argument("c_e"), writer.argument("theta")) / rate(c_e_0, 0.5)):
        writer.set(f"_kinetics_{m}", factor, "", "theta c_e T")
    elif m.endswith("2"):
        writer.set(f"_kinetics_{m}", 1)
    writer.set(f"m_{m}", rate(c_e_0, 0.5), "A*m^2.5/mol^1.5", "T")


def hysteresis(writer: Writer, m: str, side: str, prefix: str) -> None:
    theta, temperature = writer.argument("theta"), writer.argument("T")
    down, up, middle = (f"{prefix}{side} electrode {it}OCP [V]" for it in ("lithiation ", "delithiation ", ""))
    if not writer.has(down):
        writer.set(f"U_gap_{m}", 0, "V")
        return
    writer.derive(up, f"U_gap_{m}", "V", lambda: writer.read(up, theta) - writer.read(down, theta), "theta")

    def shift() -> Any:
        return (writer.read(up, theta) + writer.read(down, theta)) / 2 - writer.read(middle, theta)

    writer.derive(up, f"_U_midway_{m}", "V", shift, "theta")
    rates = [f"{prefix}{side} particle {it} hysteresis decay rate" for it in ("lithiation", "delithiation")]

    def decay() -> float:
        first, second = (writer.constant(writer.read(key, theta, temperature)) for key in rates)
        if not math.isclose(first, second):
            raise Untranslatable("differs from that of delithiation, and cellc has one for both")
        return first

    writer.derive(rates[0], f"decay_{m}", "", decay)


def foil(writer: Writer) -> None:
    key = "Exchange-current density for lithium metal electrode [A.m-2]"
    if not writer.has(key):
        return
    with writer.translating(key, "j0_metal"):
        metal = 1 / writer.number("Lithium metal partial molar volume [m3.mol-1]")
        c_e_0 = writer.number("Initial concentration in electrolyte [mol.m-3]")
        c_e, temperature = writer.pybamm.maximum(writer.argument("c_e"), LEAST_SALT), writer.argument("T")
        j0 = writer.constant(writer.read(key, c_e_0, metal, temperature), "T")
        writer.set(
            "_kinetics_metal", writer.read(key, c_e, metal, temperature) / (j0 * (c_e / c_e_0) ** 0.5), "", "c_e T"
        )
        writer.set("j0_metal", j0, "A/m^2")
    if not writer.has("Negative electrode porosity"):
        writer.lines += ["# The skin in which the foil reacts is too thin for these to matter."]
        writer.set("eps_n", 0.5)
        writer.set("b_n", 1)


def ageing(writer: Writer, sei: Film, prefix: str) -> None:
    c_e, other, temperature = map(writer.argument, ("c_e", "other", "T"))
    for same in [*AGEING, *FILMS[sei]]:
        writer.copy(same, prefix if writer.has(prefix + same.key) else "")
    if sei == "solvent-diffusion limited":
        writer.set("k_sei", 1, "m/s")
    volume, ratio = f"{prefix}SEI partial molar volume [m3.mol-1]", f"{prefix}Ratio of lithium moles to SEI moles"
    transfer = f"{prefix}SEI growth transfer coefficient"

    def film_volume() -> float:
        if sei == "ec reaction limited" and writer.has(transfer) and writer.number(transfer) != 0.5:
            raise Untranslatable(f'goes with a "{transfer}" other than cellc\'s 0.5')
        return writer.number(volume) / writer.number(ratio)

    writer.derive(volume, "v_sei", "m^3/mol", film_volume)
    cracking = f"{prefix}Negative electrode cracking rate"
    writer.derive(cracking, "k_crack", "m/h", lambda: writer.read(cracking, temperature))

    plating, stripping = (f"{prefix}Exchange-current density for {it} [A.m-2]" for it in ("plating", "stripping"))

    def plating_rate() -> float:
        rate = writer.constant(writer.read(plating, c_e, other, temperature) / (FARADAY * c_e))
        back = writer.constant(writer.read(stripping, c_e, other, temperature) / (FARADAY * other))
        if not math.isclose(rate, back):
            raise Untranslatable("has another rate constant than stripping, and cellc has one for both")
        return rate

    writer.derive(plating, "k_plating", "m/s", plating_rate)
    dying, first = f"{prefix}Dead lithium decay rate [s-1]", f"{prefix}Initial SEI thickness [m]"
    writer.derive(dying, "k_dead", "1/s", lambda: writer.read(dying, other) * other / writer.number(first))
