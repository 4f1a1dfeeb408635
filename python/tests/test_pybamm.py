"""Translated parameter values, against PyBaMM's own solutions."""

import pickle
import warnings

import cellc
import numpy as np
import pybamm
import pytest
from pytest import approx

pytestmark = pytest.mark.filterwarnings("ignore::cellc.CellcWarning")
STEP = "Discharge at 1C for 20 minutes"


def gap(values, options=None, model="dfn", soc=None, **arguments):
    """The largest, in mV."""
    peer = pybamm.lithium_ion.DFN(options)
    points = peer.default_var_pts | {"x_n": 60, "x_s": 30, "x_p": 60}
    experiment = pybamm.Experiment([STEP], period="1 minute")
    simulation = pybamm.Simulation(peer, parameter_values=values.copy(), experiment=experiment, var_pts=points)
    theirs = simulation.solve(calc_esoh=False, initial_soc=soc)
    ours = cellc.compile(model, params=values, **arguments).solve(STEP, times=theirs.t, soc=soc)
    return 1e3 * np.abs(ours["Voltage [V]"] - theirs["Voltage [V]"].entries)[1:].max()


def test_a_users_edits_functions_and_tables_carry_over():
    values = pybamm.ParameterValues("Chen2020")
    usual = values["Positive electrode OCP [V]"]
    grid = np.linspace(0, 1, 41)

    def kinetics(c_e, c_s, c_max, T):
        return pybamm.Parameter("My rate") * (c_e / 1000) ** 0.3 * (c_s / c_max) ** 0.8 * pybamm.exp((T - 300) / 40)

    values.update(
        {
            "My rate": 0.8,
            "Ambient temperature [K]": 283.0,
            "Open-circuit voltage at 100% SOC [V]": 4.1,
            "Negative electrode exchange-current density [A.m-2]": kinetics,
            "Positive electrode OCP [V]": lambda x: (
                usual(x) - pybamm.Interpolant(grid, grid**3 / 20, x, interpolator="cubic")
            ),
            "Negative particle diffusivity [m2.s-1]": lambda x, T: 1e-14 * (1 + 3 * (x > 0.4) * (x - 0.4)),
            "Thermodynamic factor": lambda c, T: 1 + abs(c - 500) / 1000,
            "Positive electrode conductivity [S.m-1]": lambda x, T: 0.1 + (T - 273) / 100,
            "Negative electrode conductivity [S.m-1]": 0.5,
            "Negative electrode Bruggeman coefficient (electrode)": 3,
        }
    )
    assert gap(values, soc=0.9) < 0.5


def test_blends_foils_and_heat():
    assert gap(pybamm.ParameterValues("Chen2020_composite"), {"particle phases": ("2", "1")}, effects="blend_n") < 1
    assert gap(pybamm.ParameterValues("Xu2019"), {"working electrode": "positive"}, "dfn-half-cell") < 1
    heat = {"thermal": "lumped", "heat of mixing": "true"}
    assert gap(pybamm.ParameterValues("Chen2020"), heat, thermal=True, effects="mixing_heat") < 1


def test_the_ageing_of_okane_is_that_of_the_bundled_set():
    converted = cellc.from_pybamm(pybamm.ParameterValues("OKane2022"), sei="solvent-diffusion limited")
    theirs, ours = (cellc.compile("spm", params=it, effects="ageing").parameters for it in (converted, "okane2022"))
    both = [name for name in ours if None not in (ours[name].value, theirs[name].value)]
    assert {"k_crack", "k_plating", "k_dead", "v_sei", "D_sei", "k_loss_p"} < set(both)
    assert [theirs[name].value for name in both] == pytest.approx([ours[name].value for name in both], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("key", "value", "why"),
    [
        ("Negative electrode porosity", lambda x: 0.2 + 1e3 * x, "position"),
        ("Ambient temperature [K]", lambda y, z, t: 298 + t / 1e3, "time"),
        ("Ambient temperature [K]", lambda y, z, t: 298 - 25 * (t > 1200) * (t < 3000), "time"),
        ("Negative particle radius [m]", lambda x: 5e-6 + 5e-6 * (x > 5e-5) * (x < 5.0001e-5), "position"),
        ("Separator density [kg.m-3]", lambda T: 400 + 900 * pybamm.exp(-(((T - 320) / 1e-3) ** 2)), "temperature"),
        ("Negative electrode OCP [V]", lambda x: pybamm.erf(x), "Erf"),
        ("Positive electrode OCP [V]", lambda x: 4 if x > 0.5 else 3, "symbols"),
        ("Separator thickness [m]", "[input]", "input"),
        ("Number of cells connected in series to make a battery", 2, "must be 1"),
    ],
)
def test_what_cannot_be_translated_is_refused_by_name(key, value, why):
    values = pybamm.ParameterValues("Chen2020")
    values.update({key: value})
    with pytest.raises(cellc.InputError) as refusal:
        cellc.compile("dfn", params=values, thermal="density" in key)
    headline = str(refusal.value).splitlines()[0]
    assert key in headline
    assert why in headline


def test_a_window_in_the_kinetics_carries_over():
    values = pybamm.ParameterValues("Chen2020")
    assert "_kinetics" not in str(cellc.from_pybamm(values))
    values["Positive electrode exchange-current density [A.m-2]"] = lambda c_e, c, most, T: (
        3e-6 * (c_e * c * (most - c)) ** 0.5 * (1 - 0.5 * pybamm.maximum(0, 1 - abs(c / most - 0.37) / 0.05))
    )
    assert gap(values) < 1


def test_edits_that_a_run_goes_without_are_warned_of():
    values = pybamm.ParameterValues("Chen2020")
    values.update({"Current function [A]": 2.0, "Contact resistance [Ohm]": 0.01})
    with pytest.warns(cellc.CellcWarning, match='Contact resistance.*effects=."contact"'):
        cellc.compile("spm", params=values)
    with warnings.catch_warnings():
        warnings.simplefilter("error", cellc.CellcWarning)
        model = pickle.loads(pickle.dumps(cellc.compile("spm", params=values, effects="contact")))
        model.solve(STEP)
        cellc.compile("spm", params=pybamm.ParameterValues("Chen2020")).solve()
    with pytest.warns(cellc.CellcWarning, match="Current function.* is 2, .* 1C"):
        model.solve()


@pytest.mark.parametrize(
    ("options", "start"),
    [({}, 278), ({"pack": "2s1p"}, 278), ({"thermal": True}, 298.15), ({"effects": "lumped_thermal"}, 298.15)],
)
def test_t_0_sets_the_temperature_whatever_the_ambient_is(options, start):
    values = pybamm.ParameterValues("Chen2020")
    values["Ambient temperature [K]"] = 278
    model = cellc.compile("spm", params=values, **options)
    assert [model.start(set=it)["T_mean"] for it in ({}, {"T_0": 318})] == approx([start, 318])
    saved = cellc.compile("spm", params=model.parameter_file(), **options)
    assert [saved.start(set=it)["T_mean"] for it in ({}, {"T_0": 318})] == approx([start, 318])


@pytest.mark.parametrize("name", ["Battery voltage [V]", "Cell temperature [K]", "Power [W]"])
def test_pybamms_names_for_outputs(spm, name):
    solution = spm.solve(STEP, outputs=name)
    expected = {"V": solution["V"], "T": 298.15, "P": 5 * solution["V"]}
    assert solution[name] == approx(expected[cellc.PYBAMM_NAMES[name]])


def test_a_set_is_saved_and_is_refused_only_by_a_model_that_needs_what_it_lacks(tmp_path):
    converted = cellc.from_pybamm(pybamm.ParameterValues("ORegan2022"))
    converted.write(tmp_path / "set.cell")
    saved, direct = (cellc.compile("spm", params=it).solve()["V"] for it in (tmp_path / "set.cell", converted))
    assert np.array_equal(saved, direct)
    assert "Current function [A]" in converted.unused
    with pytest.raises(cellc.InputError, match="specific heat capacity"):
        cellc.compile("spm", params=converted, thermal=True)


@pytest.mark.filterwarnings("ignore")
def test_pybamm_loads_a_set_as_bpx_and_solves_it_alike(tmp_path):
    model = cellc.compile("dfn", params="ecker2015")
    model.write_bpx(tmp_path / "cell.json")
    values = pybamm.ParameterValues.create_from_bpx(tmp_path / "cell.json")
    times = np.linspace(0, 3000, 11)
    points = {"x_n": 20, "x_s": 10, "x_p": 20, "r_n": 200, "r_p": 40}
    simulation = pybamm.Simulation(pybamm.lithium_ion.DFN(), parameter_values=values, var_pts=points)
    assert simulation.solve([0, 3000])["Voltage [V]"](times) == approx(model.solve(times=times)["V"], abs=1e-3)


@pytest.mark.filterwarnings("error::cellc.CellcWarning")
def test_values_that_only_an_effect_reads_get_no_warning():
    cellc.compile("dfn", params=pybamm.ParameterValues("OKane2022"))
