import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cellc
import numpy as np
import pandas as pd
import pytest
from pytest import approx

SINE = """
axis x = line(1 m)
mesh x = 100
param D: m^2/s = 0.1 m^2/s
state u: K on x = 1 K * sin(pi * x / 1 m)
d/dt u = div(D * grad(u, x), x)
u at x.start = 0
u at x.end = 0
output u
"""
STEP = "Discharge at 1 A for 360 s"


def test_a_field_has_its_exact_values_coordinates_and_sensitivities():
    solution = cellc.compile(SINE).solve(until=1, set={"D": 0.2}, sensitivities="D")
    exact = np.exp(-0.2 * np.pi**2 * solution.t[:, None]) * np.sin(np.pi * solution.coordinates("u")["x"])
    assert solution["u"] == approx(exact, abs=2e-4)
    assert solution.sensitivity("u", "D") == approx(-(np.pi**2) * solution.t[:, None] * exact, abs=1e-3)

    data = solution.to_xarray()
    assert (data.u.dims, data.u.units, data.x.units) == (("t", "x"), "K", "m")
    assert np.shares_memory(data.u.values, solution["u"])
    assert not solution.t.flags.owndata


def test_values_hold_for_one_solve_only(capacitor):
    def end(**given):
        return capacitor.solve(STEP, set=given)["Voltage [V]"][-1]

    assert [end(R="200 mOhm"), end(R_twice=0.6), end(R_twice=0.8, C=1800), end(R_twice=0.6), end()] == approx(
        [3.7, 3.6, 3.4, 3.6, 3.8]
    )
    assert capacitor.solve("Discharge at 1 A until U < 3.5 V", set={"C": 100}).t[-1] == approx(50)
    assert capacitor.solve("Discharge at 1 A until U < 3.5 V").t[-1] == approx(1800)


def test_profiles_are_arrays_frames_or_files(capacitor, tmp_path):
    frame = pd.DataFrame({"Time [min]": [0, 6], "I/mA": [0, 2000], "note": ["a", "b"]})
    frame.to_csv(tmp_path / "a ramp.csv", index=False)
    clock = pd.DataFrame(
        {"Current [A]": [0, 2]}, pd.to_datetime(["2024-01-01 10:00", "2024-01-01 10:06"]).rename("time")
    )
    with pytest.warns(cellc.CellcWarning, match="read"):
        assert capacitor.solve(cellc.Follow(tmp_path / "a ramp.csv"))["Q"][-1] == approx(0.1, rel=1e-4)
    for table in [np.array([[0, 0], [360, 2]]), frame, clock, {"t": [0, 360], "I": [0, 2]}]:
        assert capacitor.solve([cellc.Follow(table, "repeatedly for 720 s")])["Q"][-1] == approx(0.2, rel=1e-4)


def test_rows_at_given_times_and_a_state_to_go_on_from(capacitor, tmp_path):
    first = capacitor.solve([STEP, "Rest for 10 s"], times=[0, 36, 365, 1e4])
    assert first.t == approx([0, 36, 365])
    assert first["V"] == approx([3.9, 3.89, 3.9])
    first.state.write(tmp_path / "s")
    for state in [first.state, tmp_path / "s"]:
        second = capacitor.solve(STEP, state=state)
        assert (second.t[-1], second["V"][-1]) == approx((730, 3.7))


def test_tuples_are_cycles_which_can_be_skipped():
    model = cellc.compile("spm", params="okane2022", effects="sei", set={"D_sei": 1e-20})
    steps = ["Rest for 1 s"] + [("Discharge at 1C", "Charge at C/2")] * 300
    whole, few = (model.solve(steps, every=1e6, skip_cycles=it).cycle_summary() for it in (False, True))
    assert len(few) == 301
    assert few.Solved.sum() < 100
    assert few["Discharge [A.h]"].to_numpy() == approx(whole["Discharge [A.h]"].to_numpy(), rel=2e-3)
    assert few["LLI [%]"].to_numpy() == approx(whole["LLI [%]"].to_numpy(), rel=1e-2)
    life = model.solve(steps[1:2], cycles=300, every=1e6, skip_cycles=True)
    assert len(life.cycles) == 300
    assert sum(it.is_solved for it in life.cycles) < 100
    assert {"lithium_lost [A.h]", "LLI [%]"} < {it.get_ylabel() for it in life.plot()}


@pytest.mark.parametrize("pack", [None, "2s1p"])
def test_the_summary_of_cycles_is_the_commands(pack, tmp_path):
    steps, outputs = ["Discharge at 1C for 60 s", "Charge at C/2 for 60 s"], ["c_surf_n", "L_sei", "E"]
    words = ["run", "spm", "--params=okane2022", "--with=sei", "--soc=0.5", "--cycles=2", "--cycle-summary=c.csv"]
    words += [f"--step={it}" for it in steps] + [f"--output={it}" for it in outputs] + [f"--pack={pack}"] * bool(pack)
    script = "from cellc._command import main; main()"
    subprocess.run([sys.executable, "-c", script, *words], cwd=tmp_path, check=True)
    model = cellc.compile("spm", params="okane2022", effects="sei", soc=0.5, pack=pack)
    summary = model.solve(steps, cycles=2, outputs=outputs).cycle_summary()
    pd.testing.assert_frame_equal(summary, pd.read_csv(tmp_path / "c.csv"), check_dtype=False, rtol=1e-4)


def test_threads_take_turns_at_a_run(capacitor):
    run = capacitor.start()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: (run.advance(1, current=1), run["V"]), range(360)))
    assert run["Q"] == approx(0.1)


def test_values_may_have_units_or_be_a_row_of_a_frame(capacitor):
    assert capacitor.sweep({"R": ["100mOhm", "200 mOhm"]}, STEP)["V"] == approx([3.8, 3.7])
    solution = capacitor.solve(STEP, set=pd.Series({"R": 0.2}))
    assert capacitor.fit(solution, {"R": ("10mOhm", "1Ohm")}).values["R"] == approx(0.2, rel=1e-4)
    assert solution == pickle.loads(pickle.dumps(solution))
    assert solution != capacitor.solve(STEP)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda it: it.solve(set="R=1"), "set"),
        (lambda it: it.solve(set=[("R", 1)]), "set"),
        (lambda it: it.fit([[0, 4], [1, 4]], ["R"]), "parameters"),
        (lambda it: it.sweep(pd.DataFrame({"R": [1, 2], "C": [1, 2]})), "vary"),
        (lambda it: cellc.compile("spm", pack=(2, 2)), "pack"),
    ],
)
def test_a_wrong_type_names_its_argument(capacitor, call, name):
    with pytest.raises(TypeError, match=f"`{name}` is a"):
        call(capacitor)


def test_a_seed_is_not_negative():
    with pytest.raises(cellc.InputError, match="`seed` is a whole number"):
        cellc.compile("spm", seed=-1)


def test_a_run_is_stepped_saved_and_restored(capacitor):
    run = capacitor.start(outputs="U")
    assert run.advance(360, current=1) is None
    saved = run.save()
    run.advance(360, voltage=3.8)
    assert run["U"] == approx(3.8 + 0.1 / np.e, abs=1e-5)
    run.restore(saved)
    run.set("R", 0.2)
    assert "V_min" in run.advance(1e4, rate=1)
    assert run.t == approx(2880)
    assert run.take_solution().t[0] == approx(360)


def test_sweeps_fits_and_comparisons(capacitor, spm):
    sweep = capacitor.sweep({"C": [1800, 3600], "i": "1:2:2"}, "Discharge at {i} A for 360 s")
    assert sweep["V"] == approx(4 - sweep["i"] * (0.1 + 360 / sweep["C"]))
    assert sweep.to_pandas().problem.isna().all()

    t = np.linspace(0, 600, 31)
    data = pd.DataFrame({"Time [s]": t, "Current [A]": 1.0, "Voltage [V]": 4 - 0.05 - t / 2000})
    fitted = capacitor.fit(data, {"C": (500, 1e4), "R": "1mOhm:1Ohm"})
    assert fitted.values == approx({"C": 2000, "R": 0.05}, rel=1e-4)
    assert capacitor.rmse(data, set={"C": 2000, "R": 0.06}) == approx(0.01, rel=1e-4)

    compared = spm.compare(["spm", "spme"], "Discharge at 1C for 1 minute", outputs="V", tolerance={"V": "1mV"})
    assert compared.max["spm"]["V"] < 1e-9 < compared.rmse["spme"]["V"]
    assert compared.cheapest == "spm"


def test_a_model_describes_itself_and_keeps_text_as_text():
    model = cellc.compile("param k: 1/s = 2 1/s  ## <b>rate</b>\nstate u: 1 = 1\nd/dt u = -k * u\noutput u")
    assert model.parameters == {"k": (2, "1/s", "<b>rate</b>")}
    assert "&lt;b&gt;rate" in model._repr_html_()
    assert "-k" in model.inspect("jacobian").replace("1 * ", "")


def test_plots_have_a_panel_for_each_output():
    solution = cellc.compile("dfn").solve(outputs=["Electrolyte concentration [mol.m-3]", "particle_n.c", "c_surf_p"])
    assert solution["particle_n.c"].shape == (len(solution.t), 8, 24)
    assert solution.to_xarray().c_surf_p.shape == (len(solution.t), 24)
    labels = [(it.get_xlabel(), it.get_ylabel()) for it in solution.plot(["V", "c_e", "particle_n.c"])]
    assert labels == [("Time [s]", "Voltage [V]"), ("Time [s]", "x [m]"), ("r_n [m]", "x [m]")]
    assert list(solution.to_pandas())[:4] == ["Time [s]", "Step", "Current [A]", "Voltage [V]"]


def test_a_failed_solve_has_its_rows_and_a_doubt_is_a_warning(spm):
    with pytest.raises(cellc.SolveError, match=r"t = (0\.9999|1)") as failure:
        cellc.compile("state u: 1 = 1\n1 s * d/dt u = u^2").solve(until=2)
    assert failure.value.solution["u"][25] == approx(2, rel=1e-4)
    with pytest.warns(cellc.CellcWarning, match="no effect") as heard:
        spm.solve("Rest for 1 s", set={"sigma_n": 1})
    assert heard[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"steps": "Dischrage at 1C"}, "Discharge"),
        ({"steps": [3]}, "not a int"),
        ({"steps": []}, "needs a step"),
        ({"set": {"L_m": 1}}, "did you mean"),
        ({"set": {"L_n": float("nan")}}, "L_n"),
        ({"set": {"L_n": "3 V"}}, "units clash"),
        ({"soc": 2}, "soc"),
        ({"soc": "9V"}, "no state of charge gives"),
        ({"every": 0}, "every"),
        ({"times": [2, 1]}, "never fall"),
        ({"outputs": "volts"}, "no quantity"),
        ({"until": 5}, "steps"),
        ({"cycles": -1}, "at least one cycle"),
        ({"steps": cellc.Follow(np.zeros((3, 5)))}, "shape"),
        ({"steps": cellc.Follow({"t": [0, 1], "I": [1, float("inf")]})}, "not a number"),
        ({"steps": cellc.Follow([[0, 1], [1, float("inf")]])}, "finite"),
        ({"steps": cellc.Follow([[0, 1], [1]])}, "rows of one length"),
        ({"steps": cellc.Follow({"0": [1, 2], "0.1": [1, 1]})}, "headings are numbers"),
        ({"times": "abc"}, "`times` needs"),
        ({"cycles": 1.5}, "`cycles` is a whole"),
        ({"soc": [0.5]}, "`soc` is one number"),
        ({"steps": cellc.Follow({"t": [], "I": []})}, "no rows"),
    ],
)
def test_bad_input_is_named(spm, arguments, words):
    with pytest.raises(cellc.InputError, match=words):
        spm.solve(**arguments)


def test_a_pack_takes_its_cells_as_columns_and_names_the_weak_one():
    cells = {"Group": [2, 1], "Cell": [1, 1], "L_z": [0.1, None]}
    model = pickle.loads(pickle.dumps(cellc.compile("spm", pack="3s1p", cells=cells)))
    solution = model.solve(outputs="cells.V", measure="min(V)")
    alone = cellc.compile("spm", set={"L_z": 0.1}).solve()
    assert solution["cells.V"][:, 1, 0] == approx(alone["V"], abs=1e-4)
    assert solution["min(V)"][-1] == approx(solution["V"][-1])
    assert solution.steps[0].measures["min(cells.V)"].place == "group 2, cell 1"
    (panel,) = solution.plot("cells.V")
    assert all(tick == round(tick) for tick in [*panel.get_xticks(), *panel.get_yticks()])


def test_a_circuit_has_its_impedance_and_is_fitted_to_one():
    model = cellc.compile("ecm", soc=0.5, set={"R_0": 0.03, "R_1": 0.02, "R_2": 0})
    frequencies = np.geomspace(1e-3, 10, 9)
    s = 2j * np.pi * frequencies
    exact = 0.03 + 0.02 / (1 + 10 * s) + 0.5 / (0.680616 * 3600 * s)
    assert model.impedance(frequencies) == approx(exact)
    fitted = model.fit(cellc.Spectrum(frequencies, exact + 0.01), {"R_0": (0.01, 0.1)})
    assert fitted.values["R_0"] == approx(0.04, rel=1e-4)
    (curve,) = cellc.dqdv(model.solve("Discharge at C/100 for 8 hours", every=60, set={"R_1": 0}))
    assert curve.dq_dv == approx(0.680616 / 0.5, rel=1e-3)
