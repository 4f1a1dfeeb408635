//! `--save-state` and `--state`.

use crate::common::{Sandbox, assert_near, largest_gap};

const FIRST: &str = "--step 'Discharge at 2C for 10 minutes' --step 'Set T_amb to 310 K'";
const SECOND: &str =
    "--step 'Rest for 5 minutes' --step 'Charge at 1C' --step 'Hold at 4.1 V until C/10'";

#[test]
fn a_resumed_run_equals_the_unbroken_one() {
    let sandbox = Sandbox::new();
    for model in [
        "dfn --thermal",
        "spme-1+1d --thermal --mesh z=11",
        "spm --thermal --with ageing,hysteresis",
    ] {
        let whole = sandbox.run(&format!("{model} {FIRST} {SECOND}"));
        sandbox.ok(&format!("run {model} {FIRST} --save-state s"));
        let rest = sandbox.run(&format!("{model} --state s {SECOND}"));
        for (name, within) in
            [("Time", 0.1), ("Voltage", 1e-5), ("Temperature", 1e-3), ("Discharge capacity", 1e-5)]
        {
            let (all, end) = (whole.column(name), rest.column(name));
            assert!(largest_gap(&all[all.len() - end.len()..], &end) < within, "{name} of {model}");
        }
    }
}

#[test]
fn other_values_take_a_state_and_another_model_or_a_damaged_file_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.ok("run spme --step 'Discharge at 1 A for 6 minutes' --save-state s");
    let other = sandbox
        .run("spme --set R_n=5um --state s --step 'Discharge at 1 A for 6 minutes' --save-state s");
    assert_near(other.last("Discharge capacity"), 0.2, 1e-6);

    for (model, why) in [
        ("spm", "has no place for"),
        ("spme --thermal", "it lacks"),
        ("spme --mesh x_n=7", "x_n=7"),
    ] {
        let refusal = sandbox.refused(&format!("run {model} --state s"));
        assert!(refusal.contains("does not fit") && refusal.contains(why), "{refusal}");
    }
    let text = sandbox.read("s");
    for (damaged, why) in [
        (text[..text.len() / 2].into(), "cut short"),
        (text.replace("time 7", "time 8"), "has been changed"),
        (text.replace("state 1\n", "state 99\n"), "has format 99"),
        (String::new(), "is no saved state"),
    ] {
        assert!(
            sandbox.write("bad", damaged).refused("run spme --state bad").contains(why),
            "{why}"
        );
    }
}
