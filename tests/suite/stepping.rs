//! A run that its caller steps.

use cellc::{Drive, Ending, Protocol, Setup};

use crate::common::{Sandbox, assert_near};
use crate::steps::CAPACITOR;

#[test]
fn many_pieces_give_the_voltage_of_one() {
    let program = Setup::new("dfn").params("chen2020").thermal().soc(0.2).program().unwrap();
    let voltage = |pieces: usize, wobble: f64| {
        let mut run = program.start().unwrap();
        for piece in 0..pieces {
            run.drive(Drive::Current(-5.0 + wobble * (piece % 2) as f64)).unwrap();
            assert_eq!(run.advance(600.0 / pieces as f64).unwrap(), None);
        }
        assert_near(run.time(), 600.0, 1e-12);
        run.get("V").unwrap()
    };
    // The least change of the current makes the solver start again.
    for pieces in [voltage(600, 0.0), voltage(600, 1e-9)] {
        assert!((pieces - voltage(1, 0.0)).abs() < 1e-4);
    }
}

#[test]
fn a_protocol_pauses_and_a_run_is_set_saved_and_restored() {
    let sandbox = Sandbox::new();
    let path = sandbox.write("c.cell", CAPACITOR).path("c.cell");
    let mut run = Setup::new(path).program().unwrap().start().unwrap();
    run.follow(&Protocol::steps(["Discharge at 1 A until U < 3.5 V", "Rest for 10 s"]).unwrap())
        .unwrap();
    assert_eq!(run.advance(360.0).unwrap(), None);
    let saved = run.save().unwrap();
    run.set("R", 0.2).unwrap();
    assert_near(run.get("V").unwrap(), 3.7, 1e-6);
    assert_eq!(run.advance(f64::INFINITY).unwrap(), Some(Ending::Duration));
    assert_near(run.time(), 1810.0, 1e-6);
    assert_eq!(run.take_solution().steps().len(), 2);

    run.restore(&saved).unwrap();
    run.drive(Drive::Current(1.0)).unwrap();
    assert_eq!(run.advance(1e4).unwrap(), Some(Ending::LowerLimit(3.0)));
    assert_near(run.time(), 3240.0, 1e-6);
    assert!(run.advance(f64::NAN).is_err() && run.drive(Drive::Power(f64::INFINITY)).is_err());
}

#[test]
fn a_linearisation_has_the_circuits_own_coefficients() {
    let sandbox = Sandbox::new();
    let path = sandbox.write("c.cell", CAPACITOR).path("c.cell");
    let mut run = Setup::new(path).program().unwrap().start().unwrap();
    run.drive(Drive::Current(2.0)).unwrap();
    run.advance(1.0).unwrap();
    let linear = run.linearise().unwrap();
    let [u, i, t] =
        ["U", "I", "T"].map(|name| linear.unknowns.iter().find(|it| it.0 == name).unwrap().1.start);
    let a = |row, column| {
        linear.a.iter().filter(|it| (it.0, it.1) == (row, column)).map(|it| it.2).sum()
    };
    for (found, expected) in [
        (a(u, i), -1.0 / 3600.0),
        (a(t, i), 0.04),
        (a(t, t), -0.01),
        (linear.c[u], 1.0),
        (linear.c[i], -0.1),
    ] {
        assert_near(found, expected, 1e-9);
    }
    assert_eq!((linear.mass[u], linear.mass[i], a(i, i) + linear.b[i]), (1.0, 0.0, 0.0));
}
