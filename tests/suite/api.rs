//! The public Rust interface.

use crate::common::Sandbox;
use cellc::{ErrorKind, Fit, Measurement, Protocol, Setup, Sweep};

/// A cell whose voltage is `4 V - resistance * i_cell`.
const RESISTOR: &str = "
input i_cell: A/m^2
input T: K
param resistance: Ohm*m^2 > 0 = 0.01 Ohm*m^2
let V = 4 V - resistance * i_cell
";
const AREA: f64 = 0.207 * 0.137;

fn model(sandbox: &Sandbox, text: &str) -> Setup {
    Setup::new(sandbox.write("model.cell", text).path("model.cell"))
}

#[test]
fn a_second_solve_is_that_of_a_fresh_simulator() {
    let protocol = Protocol::steps(["Discharge at 2C", "Rest for 1 minute"]).unwrap();
    let setup = Setup::new("dfn").mesh("x_n=4,x_s=2,x_p=4,r_n=5,r_p=5");
    let mut used = setup.compile().unwrap();
    used.solve(&Protocol::steps(["Charge at 9C"]).unwrap()).unwrap();
    used.set("L_n", 8e-5).and_then(|()| used.set("D_s_n", 1e-14)).unwrap();
    let mut fresh = setup.set("L_n", 8e-5).set("D_s_n", 1e-14).compile().unwrap();
    assert_eq!(
        used.solve(&protocol).unwrap().values("V"),
        fresh.solve(&protocol).unwrap().values("Voltage [V]")
    );
}

#[test]
fn bad_input_is_refused_and_leaves_the_simulator_as_it_was() {
    let mut cell = Setup::new("spm").compile().unwrap();
    let error = cell.set("R_n", -1.0).unwrap_err();
    assert!(
        error.kind() == ErrorKind::BadInput && error.to_string().contains("`R_n` must be above 0")
    );
    assert_eq!(cell.get("R_n"), Some(1e-5));
    assert!(
        Protocol::steps(["Dischrage at 1C"]).is_err() && cell.solve(&Protocol::until(1.0)).is_err()
    );
}

#[test]
fn a_failed_solve_keeps_its_rows() {
    let sandbox = Sandbox::new();
    let mut blowing_up = model(&sandbox, "state u: 1 = 1\nd/dt u = u^2 / 1 s\n").compile().unwrap();
    let error = blowing_up.solve(&Protocol::until(2.0).every(0.3)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::SolveFailed);
    let values = error.partial_solution().unwrap().values("u").unwrap();
    assert!(crate::common::largest_gap(values, &[1.0, 1.0 / 0.7, 2.5, 10.0]) < 1e-2, "{values:?}");
}

#[test]
fn a_sweep_gives_each_run_its_own_values() {
    let sandbox = Sandbox::new();
    let sweep = Sweep::new(model(&sandbox, RESISTOR)).vary("resistance=0.002:0.01:5");
    let runs = sweep.run(&Protocol::steps(["Discharge at 1 A for 1 minute"]).unwrap()).unwrap();
    assert_eq!(runs.len(), 5);
    for (run, resistance) in runs.iter().zip([0.002, 0.004, 0.006, 0.008, 0.01]) {
        assert_eq!(
            (run.value("resistance"), run.last("t"), run.problem()),
            (Some(resistance), Some(&[60.0][..]), None)
        );
        assert!((run.last("V").unwrap()[0] - (4.0 - resistance / AREA)).abs() < 1e-9);
    }
}

#[test]
fn a_fit_recovers_a_resistance() {
    let sandbox = Sandbox::new();
    let rows = (0..20)
        .map(|i| f64::from(i) / 10.0)
        .map(|amperes| format!("{},{amperes},{}\n", 100.0 * amperes, 4.0 - 0.004 * amperes / AREA));
    sandbox.write(
        "data.csv",
        format!("Time [s],Current [A],Voltage [V]\n{}", rows.collect::<String>()),
    );
    let fit = Fit::new(model(&sandbox, RESISTOR))
        .data(Measurement::read(sandbox.path("data.csv")).unwrap());
    let fitted = fit.clone().parameter("resistance", 1e-3, 1e-2).run().unwrap();
    assert!(
        (fitted.estimates()[0].value / 0.004 - 1.0).abs() < 1e-5 && fitted.rmse() < 1e-6,
        "{fitted:?}"
    );
    assert_eq!(
        fit.parameter("resistance", 1e-2, 1e-3).run().unwrap_err().kind(),
        ErrorKind::BadInput
    );
}

#[test]
fn measurements_and_protocols_that_make_no_sense_are_refused() {
    let fit = Fit::new(Setup::new("spm")).parameter("R_n", 1e-6, 1e-5);
    for (data, fault) in [
        (Measurement::new([], []), "needs a time"),
        (Measurement::new([0.0, 1.0], [4.0; 2]).current([1.0]), "one value of each"),
        (Measurement::new([0.0, 1.0], [4.0, f64::NAN]), "not a finite number"),
        (Measurement::new([1.0, 0.0], [4.0; 2]), "goes backward"),
        (Measurement::new([0.0, 1.0], [4.0; 2]), "has no current"),
        (Measurement::new([0.0, 1.0], [4.0; 2]).steps(Protocol::until(1.0)), "driven by steps"),
    ] {
        let error = fit.clone().data(data).run().unwrap_err();
        assert!(
            error.kind() == ErrorKind::BadInput && error.to_string().contains(fault),
            "{error}"
        );
    }
    let (mut cell, rest) = (Setup::new("spm").compile().unwrap(), ["Rest for 1 second"]);
    assert!(Protocol::steps(&rest[..0]).is_err());
    assert!(cell.solve(&Protocol::steps(rest).unwrap().cycles(0)).is_err());
    assert!(cell.solve(&Protocol::steps(["Discharge at {rate}C"]).unwrap()).is_err());
}

#[test]
fn a_simulator_can_be_sent_to_another_thread() {
    fn is_shared<T: Send + Sync + 'static>() {}
    is_shared::<(Setup, Protocol, cellc::Solution, cellc::Error, Sweep, Fit, cellc::Fitted)>();
    let mut cell = Setup::new("spm").compile().unwrap();
    let rest =
        std::thread::spawn(move || cell.solve(&Protocol::steps(["Rest for 1 hour"]).unwrap()));
    assert_eq!(rest.join().unwrap().unwrap().time().last(), Some(&3600.0));
}
