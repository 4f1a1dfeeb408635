//! Steps that end on, hold and set any quantity, on a capacitor whose every answer is known.

use proptest::prelude::RngExt;

use crate::common::{Rows, Sandbox, assert_near, largest_gap, log_uniform, seeded, setting};

/// 3600 F behind a resistor, which warms it.
pub const CAPACITOR: &str = r#"
import "parts/cycler"
set Q_nom = 1 A*h
set V_min = 3 V
set V_max = 4.2 V
param C: F = 3600 F
param R: Ohm = 0.1 Ohm
param R_twice: Ohm = 2 * R
param T_amb: K
set T_amb = 300 K
param soc: 1 in [0, 1] = 1

state U: V = 3 V + soc * 1 V
C * d/dt U = -I
let V = U - R_twice / 2 * I

state T: K = 300 K
10 J/K * d/dt T = R * I^2 - 0.1 W/K * (T - T_amb)

let drop = R * I
let idle = 1 V
"#;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("c.cell", CAPACITOR);
    sandbox
}

#[track_caller]
fn run(flags: &str) -> Rows {
    sandbox().run(&format!("c.cell {flags}"))
}

#[test]
fn a_step_ends_on_what_it_has_moved_or_on_any_quantity() {
    let end = |ending: &str| {
        run(&format!(
            "--step 'Discharge at 1 A for 360 s' --step 'Discharge at 2 A until {ending}'"
        ))
        .last("Time")
            - 360.0
    };
    assert_near(end("0.1 A.h"), 180.0, 1e-6);
    assert_near(end("U < 3.8 V"), 180.0, 1e-6);
    assert_near(end("0.365 W.h"), 180.0, 1e-4);
    let warm = 1.0 - (-3.6_f64).exp();
    assert_near(end("T > 303 K"), 100.0 * (4.0 - warm).ln(), 5e-3);
    assert_near(end("U < 3.8 V or 50 mA.h"), 90.0, 1e-6);
}

#[test]
fn the_current_holds_any_quantity_that_it_can_steer() {
    assert_near(run("--step 'Hold drop at 50 mV for 100 s'").last("Current"), 0.5, 1e-6);
    let warm = run("--step 'Discharge at 2 A until T > 302 K' --step 'Hold T at 302 K for 200 s'");
    assert_near(warm.last("Current"), 2.0_f64.sqrt(), 1e-3);

    let refusal = sandbox().refused("run c.cell --step 'Hold idle at 2 V for 1 s'");
    assert!(refusal.contains("cannot steer `idle`"), "{refusal}");
    let far = sandbox().cellc("run c.cell --step 'Hold T at 320 K for 1 s'");
    assert!(far.code == 1 && far.stderr.contains("until T > 320 K"), "{}", far.stderr);
    let absurd = sandbox().cellc("run spm --step 'Hold at 40 V for 1 s'");
    assert!(absurd.code == 1 && absurd.stderr.contains("the step holds 40 V"), "{}", absurd.stderr);
}

#[test]
fn a_number_that_is_set_holds_from_then_on_and_its_formulas_follow() {
    let rows = run("--step 'Rest for 50 s' --step 'Set T_amb to 310 K' --step 'Rest for 100 s'");
    assert_near(310.0 - rows.last("Temperature"), 10.0 / 1.0_f64.exp(), 1e-3);
    for setting in ["R to 200 mOhm", "R_twice to 0.4"] {
        let rows = run(&format!("--step 'Set {setting}' --step 'Discharge at 1 A for 360 s'"));
        assert_near(rows.last("Voltage"), 3.7, 1e-6);
    }
    assert!(sandbox().refused("run c.cell --step 'Set R to 3 V'").contains("units clash"));
}

#[test]
fn a_stop_ends_the_whole_run() {
    let rows = run(
        "--step 'Discharge at 1 A for 100 s' --step 'Rest for 100 s' --cycles 50 --stop 'U < 3.875 V'",
    );
    assert_near(rows.last("Time"), 850.0, 1e-6);
}

#[test]
fn a_file_is_followed_repeatedly_clipped_or_as_a_voltage() {
    let sandbox = sandbox();
    sandbox
        .write("ramp.csv", "0,0\n100,2\n")
        .write("volts.csv", "Time [s],Voltage [V]\n0,4\n3600,3.5\n");
    let run = |step: &str| sandbox.run(&format!("c.cell --step 'Follow {step}'"));
    assert_near(run("ramp.csv repeatedly for 900 s").last("Discharge capacity"), 0.25, 1e-4);
    assert_near(run("volts.csv").last("Current"), 0.5 * (1.0 - (-10.0_f64).exp()), 1e-4);

    // At 5 A the lower limit comes after 360 s, and the current then dies away in another 360 s.
    sandbox.write("hard.csv", "0,5\n720,5\n720,0\n730,0\n");
    assert_near(run("hard.csv").last("Time"), 360.0, 1e-5);
    assert_near(run("hard.csv clipped").last("Voltage"), 3.0 + 0.5 / 1.0_f64.exp(), 1e-5);

    let short = sandbox.ok("run c.cell --step 'Follow ramp.csv for 200 s'").stderr;
    assert!(short.contains("where its file ends"), "{short}");
}

#[test]
fn a_run_starts_at_a_voltage() {
    for model in ["spm", "dfn --params chen2020", "ecm"] {
        let rows = Sandbox::new().run(&format!("{model} --soc 3.8V --step 'Rest for 60 s'"));
        assert!(largest_gap(&rows.column("Voltage"), &[3.8; 7]) < 1e-6, "{model}");
    }
    assert!(Sandbox::new().refused("run spm --soc 5V").contains("no state of charge gives 5 V"));
}

#[test]
fn sensitivities_follow_endings_holds_and_settings() {
    let last = |steps: &str, name: &str| run(&format!("--sensitivity C,R {steps}")).last(name);
    let moved = "--step 'Discharge at 1 A until U < 3.9 V' --step 'Discharge at 1 A until 0.1 A.h'";
    assert_near(last(moved, "dt/dC"), 0.1, 1e-4);
    assert_near(last(moved, "dV/dC"), 360.0 / 3600.0_f64.powi(2), 1e-4);
    assert_near(last("--step 'Hold drop at 50 mV for 100 s'", "dI/dR"), -5.0, 1e-4);
    assert_eq!(last("--step 'Set R to 0.2' --step 'Discharge at 1 A for 10 s'", "dV/dR"), 0.0);

    let rest = Sandbox::new().run("spm --soc 3.8V --sensitivity L_n --step 'Rest for 10 s'");
    assert!(rest.last("dV/dL_n").abs() < 1e-3);
}

#[test]
fn a_limit_on_power_is_claimed_only_where_there_is_one() {
    let sandbox = sandbox();
    sandbox.write("none.cell", "import \"spm\"\nunknown u: 1 = 1\nsolve u: u^2 + 1 = 0\n");
    let failed = sandbox.cellc("run none.cell --step 'Discharge at 1 mW for 10 s'");
    assert!(failed.code == 1 && !failed.stderr.contains("deliver"), "{}", failed.stderr);

    // The most is U² / 4R.
    let rows = sandbox.run("c.cell --set V_min=1 --output U --step 'Discharge at 36.1 W'");
    assert_near(rows.last("U"), 3.8, 1e-3);
}

#[test]
fn a_clipped_profile_goes_on_to_its_end_within_the_limits_and_the_demand() {
    let (sandbox, mut random) = (Sandbox::new(), seeded());
    for case in 0..setting("CELLC_DRAWS", 18) {
        let amperes: Vec<f64> = (0..=40).map(|_| random.random_range(-5.0..5.0)).collect();
        let lines = amperes.iter().enumerate().map(|(time, it)| format!("{time},{it}\n"));
        sandbox.write("noise.csv", lines.collect::<String>());
        let model = ["spm", "spme", "dfn", "spm --with double_layer"][case % 4];
        let soc = [0.003, 0.02, 0.97, 0.99, 0.995][random.random_range(0..5)];
        let (scale, rtol) =
            (log_uniform(&mut random, 1.0, 3.0), log_uniform(&mut random, 1e-8, 1e-3));
        let line = format!(
            "{model} --params chen2020 --soc {soc} --rtol {rtol} --every 1 \
             --step 'Follow noise.csv scaled by {scale} clipped'"
        );
        let rows = sandbox.run(&line);
        assert_eq!(rows.last("Time"), 40.0, "{line}");
        for ((asked, found), volts) in
            amperes.iter().zip(rows.column("Current")).zip(rows.column("Voltage"))
        {
            let (room, cut) =
                (f64::min(volts - 2.5, 4.2 - volts), asked.signum() * (scale * asked - found));
            let slack = 1e-4 + 10.0 * rtol;
            assert!(
                room > -slack && cut > -50.0 * slack && (room < slack || cut < 1e-6),
                "{room} V, {cut} A in {line}"
            );
        }
    }
}

#[test]
fn a_clip_moves_with_the_parameters_and_the_file_does_not() {
    // The limit comes at t = C / 10 F/s. The charge by 720 s is then C (1 - exp(1 - 7200 F / C) / 2) V.
    let sandbox = sandbox();
    sandbox.write("hard.csv", "0,5\n720,5\n720.001,0\n730,0\n");
    let rows = sandbox.run("c.cell --sensitivity C --step 'Follow hard.csv clipped'");
    assert!(rows.column("dt/dC").iter().all(|it| *it == 0.0));
    assert_near(3600.0 * rows.last("dQ/dC"), 1.0 - 1.5 / 1.0_f64.exp(), 1e-3);
}

#[test]
fn a_factor_can_be_set_and_the_power_has_a_name() {
    let rows =
        run("--step 'Set R* to 2' --step 'Discharge at 1 A for 360 s' --measure 'integral(P)'");
    assert_near(rows.last("Voltage"), 3.7, 1e-6);
    assert_near(rows.last("integral(P)"), 3.75 * 360.0, 1e-6);

    let sandbox = sandbox();
    sandbox.write("own.cell", format!("{CAPACITOR}let P = 7 Pa"));
    assert_eq!(sandbox.run("own.cell --step 'Rest for 1 s' --output P").last("P"), 7.0);
    let said = sandbox.ok("run c.cell --step 'Rest for 1 s' --measure 'max(U) in step 2'").stderr;
    assert!(said.contains("has no value: the run ended with step 1"), "{said}");
}

#[test]
fn settings_make_no_cycle_by_themselves() {
    let block = "repeat 2 {\nDischarge at 1 A for 36 s\nCharge at 1 A for 18 s\n}\n";
    let (sandbox, set) = (sandbox(), "Set T_amb to 305 K\n");
    sandbox
        .write("p.txt", [set, set, block, set, block, set, "Rest for 1 s\n", block, set].concat());
    sandbox.ok("run c.cell --protocol p.txt --cycle-summary c.csv");
    let cycles = Rows::parse(&sandbox.read("c.csv"));
    assert_eq!(cycles.column("Cycle"), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    assert_eq!(cycles.column("Duration"), [54.0, 54.0, 54.0, 54.0, 1.0, 54.0, 54.0]);
}

#[test]
fn a_temperature_that_no_current_holds_is_named() {
    let steps = "--step 'Rest until T > 301 K' --step 'Hold T at 301 K for 1 s'";
    let failed = sandbox().cellc(&format!("run c.cell --set T_amb=310 {steps}"));
    assert!(failed.code == 1 && failed.stderr.contains("rises at rest"), "{}", failed.stderr);
}
