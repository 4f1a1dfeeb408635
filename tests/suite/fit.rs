//! `cellc fit`, on data from the closed-form solution of an equivalent circuit.

use crate::common::{Sandbox, largest_gap};
use serde_json::{Value, json};

const CIRCUIT: &str = r#"
import "parts/cycler"
set Q_nom = 1 A*h
set V_min = 3 V
set V_max = 4.2 V
param U_full: V = 4.1 V
param fall: V > 0 = 1 V
param R_0: Ohm >= 0 = 0.05 Ohm
param R_lead: Ohm >= 0 = 0 Ohm
param R_1: Ohm > 0 = 0.03 Ohm
param tau: s > 0 = 40 s
param C_heat: J/K > 0 = 20 J/K
require R_1 < 1 Ohm
state v: V = 0 V
d/dt v = (I * R_1 - v) / tau
state T: K = 298 K
d/dt T = I^2 * R_0 / C_heat
let V = U_full - fall * Q / Q_nom - I * (R_0 + R_lead) - v
"#;

/// These differ from the model's own.
const FALL: f64 = 0.8;
const R_0: f64 = 0.02;
const R_1: f64 = 0.045;
const TAU: f64 = 25.0;
const C_HEAT: f64 = 8.0;

/// The voltage and the temperature under `amps` that flow until `stop`.
fn exact(amps: f64, stop: f64, time: f64, current: f64) -> (f64, f64) {
    let flowed = time.min(stop);
    let lag = amps * R_1 * (1.0 - (-flowed / TAU).exp()) * (-(time - flowed) / TAU).exp();
    let voltage = 4.1 - FALL * amps * flowed / 3600.0 - current * R_0 - lag;
    (voltage, 298.0 + amps * amps * R_0 * flowed / C_HEAT)
}

/// 2 A for 200 s and then a rest, with a row on each side of the jump. The clock starts at 1000 s.
fn pulse(sign: f64) -> String {
    let samples = (0..=40).map(|i| (i, 2.0)).chain((40..=60).map(|i| (i, 0.0)));
    let rows = samples.map(|(i, current)| {
        let time = 5.0 * f64::from(i);
        let (voltage, temperature) = exact(2.0, 200.0, time, current);
        format!("{},{},{voltage},{temperature}\n", 1000.0 + time, sign * current)
    });
    "Time [s],Current [A],Voltage [V],Temperature [K]\n".to_string() + &rows.collect::<String>()
}

/// Time and voltage alone, down to 3 V.
fn discharge(amps: f64) -> String {
    let times = (1..).map(|i| 30.0 * f64::from(i) / amps);
    let samples = times.map(|time| (time, exact(amps, f64::INFINITY, time, amps).0));
    samples
        .take_while(|&(_, volts)| volts > 3.0)
        .map(|(t, volts)| format!("{t},{volts}\n"))
        .collect()
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("m.cell", CIRCUIT).write("pulse.csv", pulse(1.0));
    sandbox
}

/// The results and the messages.
fn fit(sandbox: &Sandbox, flags: &str) -> (Value, String) {
    let outcome = sandbox.ok(&format!("fit m.cell --rtol 1e-8 --atol 1e-8 {flags} -o fit.json"));
    (serde_json::from_str(&sandbox.read("fit.json")).unwrap(), outcome.stderr)
}

#[track_caller]
fn assert_recovers(found: &Value, truths: &[(&str, f64)]) {
    for (name, truth) in truths {
        let value = found["parameters"][name].as_f64().unwrap();
        assert!((value / truth - 1.0).abs() < 1e-3, "{name} is {value}, not {truth}\n{found:#}");
    }
    assert!(found["rmse_V"].as_f64().unwrap() < 1e-5, "{found:#}");
}

const FOUR: &str = "--fit fall=0.1:10 --fit R_0=0mOhm:500mOhm --fit R_1=1e-3:0.9 --fit tau=1s:1h";
const TRUTHS: [(&str, f64); 4] = [("fall", FALL), ("R_0", R_0), ("R_1", R_1), ("tau", TAU)];

#[test]
fn recovers_a_circuit_and_writes_a_set_that_runs() {
    let sandbox = sandbox();
    let flags =
        format!("--data pulse.csv {FOUR} --fit C_heat=1:100 --starts 1 -o fit.cell --plot a.svg");
    let (found, messages) = fit(&sandbox, &flags);
    assert_recovers(&found, &TRUTHS);
    // Only the temperature shows this one.
    assert_recovers(&found, &[("C_heat", C_HEAT)]);
    assert!(found["rmse_before_V"].as_f64().unwrap() > 0.01 && !messages.contains("warning"));
    assert!(sandbox.read("a.svg").contains("Temperature [K]"));

    let rows = sandbox.run("m.cell --params fit.cell --step 'Discharge at 3 A'");
    let expected = rows.column("Time").into_iter().map(|time| exact(3.0, 1e9, time, 3.0).0);
    assert!(largest_gap(&rows.column("Voltage"), &expected.collect::<Vec<_>>()) < 1e-4);
    assert!((rows.last("Voltage") - 3.0).abs() < 1e-6);
}

#[test]
fn the_parameter_file_keeps_the_sets_and_settings_of_the_fit() {
    let sandbox = sandbox();
    sandbox.write("base.cell", format!("set fall = {FALL} V\n"));
    let given =
        format!("--params base.cell --set tau={TAU} --set R_1=45mOhm --set C_heat={C_HEAT}");
    fit(&sandbox, &format!("--data pulse.csv {given} --fit R_0=1e-3:1 -o fit.cell"));
    let rows = sandbox.run("m.cell --params fit.cell --step 'Discharge at 1 A for 30 s'");
    assert!((rows.last("Voltage") - exact(1.0, 30.0, 30.0, 1.0).0).abs() < 1e-5);
}

#[test]
fn files_without_a_current_follow_their_steps_from_starts_that_end_early() {
    let sandbox = sandbox();
    sandbox.write("slow.csv", discharge(1.0)).write("fast.csv", discharge(4.0));
    let data = "--data slow.csv --step 'Discharge at 1C' --data fast.csv --step 'Discharge at 4C'";
    // In the middle the runs end after a fifth of the data, and some corners cannot start at all.
    let bounds = "--fit fall=0.5:40 --fit R_0=1e-3:1 --fit R_1=1e-3:5 --fit tau=5:500 --starts 4";
    let (found, _) = fit(&sandbox, &format!("{data} {bounds} --threads 1"));
    assert_recovers(&found, &TRUTHS);
    assert!(found["starts"][0]["rmse_V"].as_f64().unwrap() < 1e-5, "{found:#}");
    assert_eq!(found, fit(&sandbox, &format!("{data} {bounds} --threads 3")).0);
}

#[test]
fn names_what_the_data_cannot_tell_apart_or_cannot_see() {
    let sandbox = sandbox();
    let flags = "--fit R_lead=0:0.1 --fit C_heat=1:100 --temperature-weight 0";
    let (found, messages) = fit(&sandbox, &format!("--data pulse.csv {FOUR} {flags}"));
    assert_eq!(found["indistinguishable"], json!([["R_0", "R_lead"]]));
    assert_eq!(found["undetermined"], json!(["R_0", "R_lead", "C_heat"]));
    assert!(messages.contains("cannot tell `R_0` and `R_lead` apart"), "{messages}");
    assert!(messages.contains("do not fix `C_heat`"), "{messages}");
    assert_recovers(&found, &[("fall", FALL), ("R_1", R_1), ("tau", TAU)]);
}

#[test]
fn intervals_are_those_of_linear_regression() {
    let sandbox = sandbox();
    // A line with errors that are orthogonal to it, and that alternate too fast to be redundant.
    let errors = [1.0, -2.0, 1.0].repeat(4).into_iter().map(|error| 1e-3 * error);
    let rows = errors
        .zip(0..)
        .map(|(error, i)| format!("{},1,{}\n", 360 * i, 4.0 - 0.05 * f64::from(i) + error));
    sandbox.write("line.csv", rows.collect::<String>());
    let flags = "--set R_0=0 --set R_1=1e-12 --fit U_full=-1:9 --fit fall=0.1:2";
    let (found, _) = fit(&sandbox, &format!("--data line.csv {flags}"));
    // With x = 0, 0.1, ... 1.1: the mean is 0.55, Sxx is 1.43, and t is 2.228 for 10 degrees.
    let spread = 2.228 * f64::sqrt(24e-6 / 10.0);
    let intercept = spread * f64::sqrt(1.0 / 12.0 + 0.55 * 0.55 / 1.43);
    for (name, value, half) in [("U_full", 4.0, intercept), ("fall", 0.5, spread / 1.43f64.sqrt())]
    {
        let ends = [0, 1].map(|end| found["confidence_95"][name][end].as_f64().unwrap());
        assert!(largest_gap(&ends, &[value - half, value + half]) < 0.01 * half, "{found:#}");
    }
    assert!((found["rmse_V"].as_f64().unwrap() - 2e-6f64.sqrt()).abs() < 1e-7);
}

#[test]
fn a_value_beyond_its_bounds_ends_on_them() {
    let (found, messages) = fit(&sandbox(), "--data pulse.csv --fit R_0=0.1:0.2");
    assert_eq!((&found["parameters"]["R_0"], &found["at_bound"]), (&json!(0.1), &json!(["R_0"])));
    assert!(messages.contains("`R_0` ended at one of its bounds"), "{messages}");
}

#[test]
fn a_current_of_the_opposite_sign_gets_a_remedy_that_works() {
    let sandbox = sandbox();
    sandbox.write("pulse.csv", pulse(-1.0));
    sandbox.write("steady.csv", "0,-1,4.0\n10,-1,3.9\n20,-1,3.8\n");
    for name in ["pulse.csv", "steady.csv"] {
        let (_, messages) = fit(&sandbox, &format!("--data {name} --fit R_0=1e-3:0.1"));
        assert!(messages.contains("opposite sign") && messages.contains("--scale-current -1"));
    }
    let (found, messages) =
        fit(&sandbox, &format!("--data pulse.csv {FOUR} --set C_heat=8 --scale-current -1"));
    assert_recovers(&found, &TRUTHS);
    assert!(!messages.contains("opposite sign"));
}

#[test]
fn bad_input_is_refused_and_the_output_is_untouched() {
    let sandbox = sandbox();
    sandbox.write("fit.json", "kept").write("bare.csv", discharge(4.0)).write("one.csv", "5,4.0\n");
    for (flags, message) in [
        ("--data pulse.csv --fit tau=9:1", "wrong way round"),
        ("--data pulse.csv --fit tau=1:1", "is empty"),
        ("--data pulse.csv --fit tau=1", "expected two bounds"),
        ("--data pulse.csv --fit tau=0:1", "must be above 0"),
        ("--data pulse.csv --fit tau=1V:2V", "units clash"),
        ("--data pulse.csv --fit tua=1:2", "did you mean `tau`"),
        ("--data pulse.csv --fit tau=1:2 --fit tau=1:3", "given twice"),
        ("--data pulse.csv --fit R_1=2:3", "requirement"),
        ("--data pulse.csv --fit tau=1:2 --scale-current 0", "cannot be 0"),
        ("--data pulse.csv --fit tau=1:2 -o m.cell", "would be overwritten"),
        ("--data bare.csv --fit tau=1:2", "has no current"),
        ("--data one.csv --fit tau=1:2 --step 'Rest for 9 s'", "more samples than parameters"),
        ("--data none.csv --fit tau=1:2", "no such file"),
    ] {
        let stderr = sandbox.refused(&format!("fit m.cell {flags} -o fit.json"));
        assert!(stderr.contains(message), "{flags}\n{stderr}");
    }
    // No point within these bounds starts above the cut-off.
    assert_eq!(sandbox.cellc("fit m.cell --data pulse.csv --fit R_0=5:9 -o fit.json").code, 1);
    assert_eq!(sandbox.read("fit.json"), "kept");
}

/// A fit of the circuit to the pulse, with a further loss in its voltage that the data lack.
fn fit_with_loss(loss: &str, flags: &str) -> (Value, String) {
    let sandbox = Sandbox::new();
    sandbox
        .write("odd.cell", format!("{} - {loss}", CIRCUIT.trim_end()))
        .write("a.csv", pulse(1.0));
    let known = format!("--set fall={FALL} --set R_1={R_1} --set tau={TAU} --temperature-weight 0");
    let outcome =
        sandbox.ok(&format!("fit odd.cell --data a.csv {known} {flags} -o - --plot fit.svg"));
    assert_eq!(sandbox.read("fit.svg").contains("left out"), flags.contains("--window"));
    (outcome.stdout.parse().unwrap(), outcome.stderr)
}

#[test]
fn a_limit_that_is_met_where_the_window_leaves_out_does_not_count() {
    let knee = |charge: f64| format!("I * 1 Ohm * exp((Q - {charge} A*s) / 0.02 A*s)");
    let flags = "--fit R_0=0.001:0.05 --window 'V > 3.9 V'";
    let (found, said) = fit_with_loss(&knee(399.98), flags);
    assert!((found["parameters"]["R_0"].as_f64().unwrap() / R_0 - 1.0).abs() < 1e-3, "{found}");
    assert!(found["rmse_V"].as_f64().unwrap() < 1e-4 && !said.contains("ends at"), "{found}{said}");
    assert!(fit_with_loss(&knee(380.0), flags).1.contains("cannot follow `a.csv`"));
}

/// The dip lies between two samples, and reaches the limit before the resistance is large enough.
#[test]
fn a_fit_that_is_stopped_by_a_jump_has_not_converged() {
    let dip = "40 * I * R_0 * exp(-((Q - 205 A*s) / 1 A*s)^2)";
    let (found, said) = fit_with_loss(dip, "--fit R_0=0.001:0.05 --starts 1 --max-step 0.2");
    assert!(found["starts"][0]["converged"] == false && said.contains("error jumps"), "{said}");
}

#[test]
fn a_run_that_ends_before_its_data_says_how_to_go_on() {
    let sandbox = Sandbox::new();
    sandbox.write("circuit.cell", CIRCUIT).write("a.csv", pulse(1.0));
    let run = "run circuit.cell --data a.csv --set V_min=3.9";
    assert!(sandbox.ok(run).stderr.contains("`--set V_min=3.78` and `--set V_max=4.30`"));
    assert!(!sandbox.ok(&format!("{run} --set V_min=3.78")).stderr.contains("ends before"));
}
