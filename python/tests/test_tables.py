"""Data frames, durations and masks."""

import pickle
import tempfile
from datetime import timedelta

import cellc
import numpy as np
import pandas as pd
import pytest
from pytest import approx

pytestmark = pytest.mark.filterwarnings("ignore:.*read `:cellc.CellcWarning")
MINUTES = pd.to_timedelta([0, 6], "min")
# In Berlin the clocks go forward between these.
SPRING = (pd.Timestamp("2024-03-31 00:57", tz="UTC") + MINUTES).tz_convert("Europe/Berlin")


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"Time [min]": MINUTES, "I": 1.0}),
        {"t/h": np.array([0, 6], "m8[m]"), "I": [1, 1]},
        {"t": [timedelta(0), timedelta(minutes=6)], "I": [1, 1]},
        {"t": np.array(["2024-01-01T10:00", "2024-01-01T10:06"], "M8[m]"), "I": [1, 1]},
        pd.DataFrame({"I": 1.0}, MINUTES),
        pd.DataFrame({"I": 1.0}, SPRING),
        pd.DataFrame({"time": SPRING, "I": 1.0}),
        pd.Series(1.0, SPRING.tz_convert(None), name="Current [A]"),
        pd.DataFrame({"t": [0, 360], "I": [1, "1.0"]}, dtype=object),
        pd.DataFrame({"note": ['a, "b"\nc', "# d"], "t": [0, 360], "I": 1}),
        pd.DataFrame([[0, 1], [360, 1]]),
    ],
)
def test_an_ampere_for_six_minutes(capacitor, table):
    solution = capacitor.solve(cellc.Follow(table))
    assert (solution.t[-1], solution["Q"][-1]) == approx((360, 0.1))


def test_labels_give_the_current_its_sign(capacitor):
    frame = pd.DataFrame({"Time [s]": [0, 360, 360, 540], "Current [A]": 1.0, "State": list("DDCC")})
    assert capacitor.solve(cellc.Follow(frame))["Q"][-1] == approx(0.05)


def test_columns_are_named_as_in_a_file(capacitor):
    frame = pd.DataFrame({"t": [0, 360], "I": 1.0, "I2": 2.0, "V": [3.9, 3.8], "Aux [V]": [3.95, 3.85]})
    for table, columns in [(frame, "current=I2"), (frame.to_numpy(), "time=1,current=3")]:
        assert capacitor.solve(cellc.Follow(table), columns=columns)["Q"][-1] == approx(0.2)
    assert capacitor.rmse(cellc.Data(frame, columns="voltage=Aux [V]")) == approx(0.05, rel=1e-4)
    with pytest.raises(cellc.InputError):
        capacitor.rmse(cellc.Data(frame, columns="junk"))


def test_an_export_is_known_in_a_frame_too(capacitor):
    export = {
        "Data_Point": [1, 2],
        "Test_Time(s)": [0, 360],
        "Step_Index": 1,
        "Cycle_Index": 1,
        "Current(A)": -1.0,
        "Voltage(V)": [3.9, 3.8],
        "Aux_Temperature_1(C)": 25.0,
    }
    assert capacitor.rmse(cellc.Data(pd.DataFrame(export), scale_current=-1)) < 1e-5


def test_a_frames_file_is_never_seen_and_is_gone(capacitor, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    frame = pd.DataFrame({"t": [0, 360], "I": 1.0, "note": "a"})
    with pytest.warns(cellc.CellcWarning, match="read `profile 1`"):
        solution = capacitor.solve(cellc.Follow(frame))
    assert solution.steps[0].text == 'Follow "profile 1"'
    assert b"cellc-tables" not in pickle.dumps(solution)
    with pytest.raises(cellc.InputError, match=r'Follow "profile 1"\n +\| {9}[-^]{9} this') as refusal:
        capacitor.solve(cellc.Follow(frame.assign(I=[1, None])))
    assert "cellc-tables" not in str(refusal.value)
    sweep = capacitor.sweep({"k": [1, 2]}, cellc.Follow(frame, "scaled by {k}"))
    assert sweep["Q"] == approx([0.1, 0.2])
    run = capacitor.start()
    run.follow(cellc.Follow(frame))
    run.advance(180)
    assert run["Q"] == approx(0.05)
    assert not list(tmp_path.iterdir())


def test_durations_keep_their_unit(capacitor):
    for times in [np.array([1, 2], "m8[m]"), pd.to_timedelta([1, 2], "min"), [timedelta(minutes=it) for it in (1, 2)]]:
        assert capacitor.solve("Rest for 1 hour", times=times).t == approx([60, 120])
    assert capacitor.solve("Rest for 2 s", every=np.timedelta64(10**9, "ns")).t == approx([0, 1, 2])
    run = capacitor.start()
    run.advance(timedelta(minutes=2))
    assert [run["Time [s]"], run["Time [min]"]] == approx([120, 2])


def test_masked_values_are_not_used(capacitor):
    masked = np.ma.masked_greater([[0, 1], [10, 999], [20, 1]], 100)
    with pytest.raises(cellc.InputError, match="masked"):
        capacitor.solve(cellc.Follow(masked))
    with pytest.raises(cellc.InputError, match="no value for `I`"):
        capacitor.solve(cellc.Follow({"t": masked[:, 0], "I": masked[:, 1]}))


def test_a_solution_is_a_measurement_with_its_temperature():
    model = cellc.compile("spm", params="chen2020", thermal=True)
    solution = model.solve("Discharge at 2C for 5 minutes", set={"h_total": 30})
    fitted = model.fit(solution, {"h_total": (1, 100)}, starts=1, voltage_weight=0)
    assert fitted.values["h_total"] == approx(30, rel=1e-2)
