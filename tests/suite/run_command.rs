//! What `cellc run` writes, and how it ends.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use crate::common::{Rows, Sandbox};
use serde_json::Value;

/// `u` is `t * x` and `w` is `t * (x + 10 y)`, on the centres of 2 × 3 cells.
const RAMP: &str = "\
axis x = line(2 m)
axis y = line(3 m)
mesh x = 2
mesh y = 3
state clock: s = 0
d/dt clock = 1
output u = clock * x
output w = clock * ((x on y) + 10 * (y on x))
";

/// It has no solution past 1 s.
const BLOW_UP: &str = "state u: 1 = 1\nd/dt u = u^2 / 1 s\n";
const ENDLESS: &str =
    "--step 'Discharge at 1C for 1 minute' --step 'Charge at 1C for 1 minute' --cycles 100000000";

fn json(sandbox: &Sandbox, name: &str) -> Value {
    serde_json::from_str(&sandbox.read(name)).unwrap()
}

#[test]
fn the_summary_counts_charge_by_step_and_cycle() {
    let sandbox = Sandbox::new();
    let steps = "--step 'Discharge at 0.5 A for 6 minutes' --step 'Charge at 0.2 A for 9 minutes'";
    let shown = sandbox.ok(&format!("run spm {steps} --cycles 2 --summary steps.csv")).stdout;
    assert!(
        shown.contains("0.05000") && shown.contains("-0.03000") && shown.contains("time was up")
    );
    let rows = Rows::parse(&sandbox.read("steps.csv"));
    assert_eq!(rows.column("Cycle"), [1.0, 1.0, 2.0, 2.0]);
    assert_eq!(rows.column("Start"), [0.0, 360.0, 900.0, 1260.0]);
    assert!((rows.last("Cycle discharge [A.h]") - 0.05).abs() < 1e-7);
    assert!((rows.last("Cycle charge [A.h]") - 0.03).abs() < 1e-7);
}

#[test]
fn a_long_run_has_a_short_summary() {
    let sandbox = Sandbox::new();
    let steps = "--step 'Rest for 1 second' --step 'Charge at 1C until 3 V'";
    let outcome = sandbox.ok(&format!("run spm {steps} --cycles 500 --summary steps.csv"));
    assert!(outcome.stdout.lines().count() < 40 && outcome.stdout.contains("\n1000  Charge"));
    assert!(outcome.stderr.lines().count() < 12 && outcome.stderr.contains("492 more steps"));
    assert!(outcome.stderr.contains("step 2, `Charge at 1C until 3 V`, is skipped"));
    assert_eq!(Rows::parse(&sandbox.read("steps.csv")).rows.len(), 1000);
}

#[test]
fn json_and_stdout_hold_what_the_csv_does() {
    let (sandbox, run) = (Sandbox::new(), "spm --step 'Discharge at 1C for 1 minute'");
    let rows = sandbox.run(run);
    assert_eq!(sandbox.ok(&format!("run {run} -o -")).stdout, sandbox.read("rows.csv"));
    sandbox.ok(&format!("run {run} -o rows.json"));
    let record =
        |record: &Value| rows.headings.iter().map(|key| record[key].as_f64().unwrap()).collect();
    let records: Vec<Vec<_>> =
        json(&sandbox, "rows.json").as_array().unwrap().iter().map(record).collect();
    assert_eq!(records, rows.rows);
}

#[test]
fn the_long_form_puts_each_value_at_its_point() {
    let sandbox = Sandbox::new();
    let rows =
        sandbox.write("ramp.cell", RAMP).run("ramp.cell --until 2 --every 1 --output u,w --long");
    assert_eq!(rows.rows.len(), 3 * (2 + 6));
    let [t, x, y, u, w] = ["Time", "x", "y", "u", "w"].map(|name| rows.column(name));
    for i in 0..t.len() {
        let (value, blank, expected) = match y[i].is_nan() {
            true => (u[i], w[i], t[i] * x[i]),
            false => (w[i], u[i], t[i] * (x[i] + 10.0 * y[i])),
        };
        assert!((value - expected).abs() < 1e-6 && blank.is_nan(), "line {i}");
    }
}

#[test]
fn fields_on_parts_of_one_axis_share_their_lines() {
    let mesh = "--mesh x_n=3,x_s=2,x_p=4";
    let rows = crate::common::run(&format!(
        "spme {mesh} --step 'Rest for 5 seconds' --output c_e,c_surf_p --long"
    ));
    let has_value: Vec<_> = rows.column("c_surf_p").iter().map(|value| value.is_finite()).collect();
    assert_eq!(has_value, [[false; 5].as_slice(), &[true; 4]].concat().repeat(2));
}

#[test]
fn the_rmse_is_that_of_the_samples_within_the_run() {
    let (sandbox, rest) = (Sandbox::new(), "spm --step 'Rest for 100 seconds'");
    let v = sandbox.run(rest).last("Voltage");
    let samples = format!("0,{}\n50.5,{}\n500,1\n", v + 0.001, v - 0.007);
    let shown =
        sandbox.write("v.csv", samples).ok(&format!("run {rest} --data v.csv --plot v.svg"));
    assert!(
        shown.stdout.contains("Voltage RMSE: 5.00 mV, over 2 of 3 samples"),
        "{}",
        shown.stdout
    );
    assert!(sandbox.read("v.svg").contains("measured"));
}

#[test]
fn data_with_a_current_is_followed_through_its_jumps() {
    let sandbox = Sandbox::new();
    let steps = "--step 'Discharge at 2C for 20 seconds' --step 'Rest for 20 seconds'";
    sandbox.run(&format!("spm {steps}"));
    let shown = sandbox.ok("run spm --data rows.csv").stdout;
    assert!(shown.contains("Voltage RMSE: 0.00 mV, over 6 of 6"), "{shown}");
    let shown = sandbox.ok(&format!("run spm {steps} --data rows.csv")).stdout;
    assert!(shown.contains("Voltage RMSE: 0.00 mV, over 6 of 6"), "{shown}");
}

#[test]
fn plots_come_in_three_formats() {
    let sandbox = Sandbox::new();
    sandbox.write("ramp.cell", RAMP);
    for (name, start) in [("p.svg", &b"<svg"[..]), ("p.png", b"\x89PNG"), ("p.html", b"<!DOCTYPE")]
    {
        sandbox.ok(&format!("run ramp.cell --until 2 --every 0.001 --plot {name}"));
        assert!(std::fs::read(sandbox.path(name)).unwrap().starts_with(start));
    }
    assert!(sandbox.read("p.svg").contains("w at the end"));
}

#[test]
fn a_plot_leaves_out_what_never_changes_unless_it_is_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.ok("run spm --output I --plot p.svg");
    let drawn = ["Current", "Voltage", "Temperature"].map(|it| sandbox.read("p.svg").contains(it));
    assert_eq!(drawn, [true, true, false]);
}

#[test]
fn repeats_change_neither_rows_nor_counts() {
    let (sandbox, run) = (Sandbox::new(), "run spm --step 'Discharge at 1C for 5 minutes'");
    sandbox.ok(&format!("{run} -o once.csv --stats once.json"));
    let timed =
        sandbox.ok(&format!("{run} -o thrice.csv --stats thrice.json --repeat 3 --profile"));
    assert_eq!(sandbox.read("once.csv"), sandbox.read("thrice.csv"));
    let [once, thrice] = ["once.json", "thrice.json"].map(|name| json(&sandbox, name));
    for key in ["states", "steps", "residuals", "jacobians", "factorisations"] {
        assert!(once[key].as_u64() > Some(0) && once[key] == thrice[key], "{key}");
    }
    assert!(["compile_s", "solve_s"].iter().all(|key| thrice[key].as_f64() > Some(0.0)));
    assert!(["generate code", "factorisations"].iter().all(|part| timed.stderr.contains(part)));
}

#[test]
fn refused_input_leaves_files_as_they_were() {
    let sandbox = Sandbox::new();
    sandbox
        .write("old.csv", "0,1\n9,1\n")
        .write("ramp.cell", RAMP)
        .write("set.cell", "set L_n = 1 um");
    let cases = [
        ("spm --set L_n=-1", "L_n"),
        ("spm --output nothing", "no quantity"),
        ("spm --plot p.gif", "`.svg`"),
        ("spm --plot missing/p.svg", "cannot write"),
        ("spm --stats old.csv", "`.json`"),
        ("spm --step 'Follow old.csv'", "is an input"),
        ("ramp.cell", "--until"),
        ("set.cell --until 1", "nothing to solve"),
    ];
    for (arguments, fault) in cases {
        let message = sandbox.refused(&format!("run {arguments} -o old.csv --summary new.csv"));
        assert!(message.contains(fault), "{message}");
        assert_eq!(sandbox.read("old.csv"), "0,1\n9,1\n");
        assert!(!sandbox.path("new.csv").exists());
    }
}

#[test]
fn a_failed_solve_leaves_valid_json() {
    let sandbox = Sandbox::new();
    let outcome =
        sandbox.write("up.cell", BLOW_UP).cellc("run up.cell --until 2 --every 0.3 -o u.json");
    assert_eq!(outcome.code, 1);
    let records = json(&sandbox, "u.json");
    assert!((records[3]["u"].as_f64().unwrap() - 10.0).abs() < 0.01);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let mut command = Sandbox::new().command(&format!("run spm {ENDLESS} -o -"));
    let command = command.current_dir(".").stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn json_has_null_for_a_derivative_that_is_not_finite() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "m.cell",
        "param k: 1 = 0\nstate u: 1 = 1\nd/dt u = -u / 1 s\noutput r = u * sqrt(k)",
    );
    sandbox.cellc("run m.cell --until 1 --sensitivity k -o rows.json");
    let rows = json(&sandbox, "rows.json");
    assert!(rows[0]["r"] == 0.0 && rows[0].get("dr/dk") == Some(&Value::Null), "{rows}");
}

#[test]
fn no_output_overwrites_an_input_under_another_name() {
    let sandbox = Sandbox::new();
    let data = "t,I,V\n0,1,4\n10,1,4\n";
    sandbox.write("drive 1.csv", data).write("drive 2.csv", data).write("drive 3.csv", data);
    sandbox.write("steps.txt", "repeat 2 {\nFollow \"drive {k}.csv\" for 5 s\n}");
    let mut lines = vec![
        "sweep spm --step 'Follow drive {k}.csv scaled by {k}' --vary k=1,2,3 -o './drive 2.csv'",
        "sweep spm --protocol steps.txt --vary k=1,2,3 --stats x.json -o 'drive 3.csv'",
    ];
    if cfg!(unix) {
        for link in ["link.csv", "link.json"] {
            std::fs::hard_link(sandbox.path("drive 2.csv"), sandbox.path(link)).unwrap();
        }
        lines.push("run spm --data 'drive 2.csv' -o link.csv");
        lines.push("run spm --step 'Follow drive 2.csv' --stats link.json");
        lines.push("fit spm --data 'drive 2.csv' --fit R_p=1um:20um -o link.json");
    }
    for line in lines {
        assert!(sandbox.refused(line).contains("would be overwritten"), "{line}");
    }
    assert_eq!(["drive 2.csv", "drive 3.csv"].map(|name| sandbox.read(name)), [data; 2]);
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_keeps_the_rows_so_far() {
    let sandbox = Sandbox::new();
    // The full pipe holds the run up until the signal is sent, and should that be lost the run ends.
    let steps = ENDLESS.replace("100000000", "2000");
    let mut command = sandbox.command(&format!("run spm {steps} -o rows.json --summary -"));
    // A shell starts a background job with SIGINT ignored, and its children inherit that.
    let restore = || {
        // SAFETY: the default action is no handler, so nothing can run at the wrong time.
        unsafe { libc::signal(libc::SIGINT, libc::SIG_DFL) };
        Ok(())
    };
    // SAFETY: `signal` may be called between a fork and an exec.
    unsafe { std::os::unix::process::CommandExt::pre_exec(&mut command, restore) };
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    lines.nth(2).unwrap().unwrap();
    let signal = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &signal]).status().unwrap().success());
    lines.for_each(drop);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(json(&sandbox, "rows.json").as_array().unwrap().len() >= 14);
}

#[test]
fn while_an_event_holds_only_a_rest_runs() {
    let sandbox = Sandbox::new();
    sandbox.write("hot.cell", "import \"spm\"\nevent hot when T > 30 degC");
    let work = "--step 'Discharge at 1C for 1 minute'";
    let steps = format!("{work} {work} --step 'Rest for 10 minutes' {work}");
    let mut ran =
        sandbox.run(&format!("hot.cell --thermal --set T_0=40degC {steps}")).column("Step");
    ran.dedup();
    assert_eq!(ran, [3.0, 4.0]);
}

#[test]
fn a_step_that_starts_at_the_limit_it_would_pass_is_skipped() {
    let rows = crate::common::run("dfn --soc 0.3 --step 'Charge at 3C' --cycles 2");
    assert_eq!(rows.last("Step"), 1.0);
}

#[test]
fn times_and_fractions_take_units_and_outputs_add_to_a_models_own() {
    let sandbox = Sandbox::new();
    let rows =
        sandbox.write("ramp.cell", RAMP).run("ramp.cell --until 1h --every 20min --output clock");
    assert_eq!(rows.column("Time"), [0.0, 1200.0, 2400.0, 3600.0]);
    assert_eq!(rows.field("u")[0].len(), 2);
    assert_eq!(crate::common::run("spm --soc 50%").rows, crate::common::run("spm --soc 0.5").rows);
    assert!(sandbox.refused("run spm --every 1V").contains("5min"));
}
