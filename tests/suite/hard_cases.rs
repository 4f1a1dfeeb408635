//! Protocols that other simulators fail on.

use cellc::{Ending, Protocol, Setup, Simulator, Solution};

const COARSE: &str = "x_n=8,x_s=4,x_p=8,r_n=spectral:8,r_p=spectral:8,z=5,y=5";

fn compile(model: &str) -> Simulator {
    Setup::new(model).params("chen2020").mesh(COARSE).compile().unwrap()
}

#[track_caller]
fn solve(simulator: &mut Simulator, steps: &[&str]) -> Solution {
    simulator.solve(&Protocol::steps(steps).unwrap()).unwrap()
}

fn endings(solution: &Solution) -> Vec<Ending> {
    solution.steps().iter().map(|step| step.ending.clone()).collect()
}

fn last(solution: &Solution, name: &str) -> f64 {
    *solution.values(name).unwrap().last().unwrap()
}

#[test]
fn a_short_circuit_is_followed_down_to_the_limit() {
    let mut cell = Setup::new("dfn").params("chen2020").set("V_min", 0.1).compile().unwrap();
    for ohms in [0.002, 0.003, 0.005, 0.01] {
        let solution = solve(&mut cell, &[&format!("Discharge at {ohms} Ohm for 5 minutes")]);
        assert!((last(&solution, "V") / last(&solution, "I") / ohms - 1.0).abs() < 1e-4);
        assert!(matches!(endings(&solution)[..], [Ending::LowerLimit(_) | Ending::Duration]));
    }
}

#[test]
fn a_rate_that_empties_the_electrolyte_ends_at_the_limit_and_the_cell_recovers() {
    let mut cell = Setup::new("dfn").params("chen2020").output("c_e").compile().unwrap();
    let solution = solve(&mut cell, &["Discharge at 10C", "Rest for 3 hours"]);
    assert_eq!(endings(&solution), [Ending::LowerLimit(2.5), Ending::Duration]);
    let salt = solution.values("c_e").unwrap();
    assert!(salt.iter().any(|c| *c < 10.0) && (salt.last().unwrap() - 1000.0).abs() < 1.0);
}

#[test]
fn a_step_whose_end_already_holds_is_skipped() {
    let steps = [
        "Charge at 1C until 4.2 V",
        "Discharge at 1C until 3.9 V",
        "Discharge at 1C until 3.9 V",
        "Hold at 4 V until 10C",
    ];
    let solution = solve(&mut compile("spme"), &steps);
    assert_eq!(
        solution.steps().iter().map(|step| step.is_skipped).collect::<Vec<_>>(),
        [true, false, true, true]
    );
    assert!(solution.step_numbers().iter().all(|&number| number == 2));
}

#[test]
fn a_short_pulse_after_hours_of_rest_passes_its_charge() {
    let solution = solve(
        &mut compile("dfn"),
        &["Rest for 100 hours", "Discharge at 5C for 0.1 seconds", "Rest for 1 hour"],
    );
    assert!((last(&solution, "Q") / (25.0 * 0.1 / 3600.0) - 1.0).abs() < 1e-9);
}

#[test]
fn a_profile_passes_the_integral_of_its_ramps_and_jumps() {
    let sandbox = crate::common::Sandbox::new();
    sandbox.write(
        "load.csv",
        "Time [s],Current [A]\n0,0\n50,0\n50.001,10\n80,10\n80,-2\n100,4\n100.002,0\n200,0\n",
    );
    let solution =
        solve(&mut compile("dfn"), &[&format!("Follow {}", sandbox.path("load.csv").display())]);
    let charge = 0.005 + 299.99 + 20.0 + 0.004;
    assert!(
        (last(&solution, "Q") * 3600.0 / charge - 1.0).abs() < 2e-4,
        "{}",
        last(&solution, "Q") * 3600.0
    );
}

#[test]
fn a_power_that_the_cell_cannot_give_ends_the_step_and_says_so() {
    for model in ["spme", "dfn"] {
        let solution = solve(
            &mut compile(model),
            &[
                "Discharge at 5000 W for 1 minute",
                "Discharge at 150 W until 0.01 V",
                "Rest for 1 minute",
            ],
        );
        let found = endings(&solution);
        assert_eq!(
            [&found[0], &found[2]],
            [&Ending::PowerUnavailable, &Ending::Duration],
            "{model}"
        );
        assert!(
            matches!(found[1], Ending::PowerUnavailable | Ending::Event(_))
                && !solution.steps()[1].is_skipped,
            "{model}: {found:?}"
        );
    }
}

#[test]
fn every_kind_of_step_holds_its_quantity_on_plane_models() {
    let steps = [
        "Discharge at 5 W for 5 minutes",
        "Discharge at 4 Ohm for 5 minutes",
        "Hold at 3.8 V for 5 minutes",
        "Discharge at 8 W",
    ];
    for model in ["spm-1+1d", "dfn-2+1d", "spme-cc2d"] {
        let solution =
            solve(&mut Setup::new(model).thermal().mesh(COARSE).compile().unwrap(), &steps);
        assert_eq!(endings(&solution)[3], Ending::LowerLimit(3.105));
        for (row, step) in solution.step_numbers().iter().enumerate() {
            let (current, voltage) =
                (solution.values("I").unwrap()[row], solution.values("V").unwrap()[row]);
            let ratio = [
                current * voltage / 5.0,
                voltage / current / 4.0,
                voltage / 3.8,
                current * voltage / 8.0,
            ][step - 1];
            assert!((ratio - 1.0).abs() < 1e-4, "{model}, step {step}: {ratio}");
        }
    }
}

#[test]
fn a_thousand_cycles_do_not_drift() {
    let cycle =
        ["Discharge at 1C until 2.5 V", "Charge at 1C until 4.2 V", "Hold at 4.2 V until C/20"];
    let protocol = Protocol::steps(cycle).unwrap().cycles(1000).every(1e5);
    let solution = Setup::new("spm")
        .params("chen2020")
        .mesh(COARSE)
        .tolerances(1e-5, 1e-5)
        .compile()
        .unwrap()
        .solve(&protocol)
        .unwrap();
    let discharged = |cycle: usize| solution.steps()[3 * (cycle - 1)].capacity;
    assert!(
        (discharged(1000) / discharged(5) - 1.0).abs() < 1e-5,
        "{} and then {}",
        discharged(5),
        discharged(1000)
    );
}

#[test]
fn the_number_of_threads_makes_no_difference() {
    let setup = Setup::new("dfn-2+1d")
        .thermal()
        .mesh("x_n=8,x_s=4,x_p=8,r_n=14,r_p=14,y=11,z=9")
        .output("i_cell");
    let [one, three] = [1, 3].map(|threads| {
        solve(
            &mut setup.clone().threads(threads).compile().unwrap(),
            &["Discharge at 2C for 2 seconds"],
        )
    });
    assert_eq!(
        [one.values("V"), one.values("i_cell")],
        [three.values("V"), three.values("i_cell")]
    );
}
