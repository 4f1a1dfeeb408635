//! `--save-state` and `--state`.

use crate::common::{Rows, Sandbox, assert_near, largest_gap};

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

#[test]
fn what_a_step_has_set_yields_to_a_value_that_the_saved_run_did_not_have() {
    let (sandbox, rest) = (Sandbox::new(), "--step 'Rest for 1 s'");
    let save = |flags: &str| {
        sandbox.ok(&format!("run spm {flags} --step 'Set T_0 to 280 K' {rest} --save-state s"))
    };
    let resumed =
        |flags: &str| sandbox.run(&format!("spm --state s {flags} {rest}")).last("Temperature");
    save("");
    assert_eq!(["", "--set T_0=298.15"].map(resumed), [280.0, 298.15]);
    save("--set T_0=300");
    assert_eq!(["", "--set T_0=300", "--set T_0=310"].map(resumed), [280.0, 280.0, 310.0]);
    let said = sandbox.ok(&format!("run spm --state s --set T_0=300 {rest}")).stderr;
    assert!(said.contains("`T_0` stays at 280 K"), "{said}");
    let sweep =
        sandbox.ok(&format!("sweep spm --state s --vary T_0=290,300 --measure 'max(T)' {rest}"));
    assert_eq!(Rows::parse(&sweep.stdout).column("max(T)"), [290.0, 300.0]);
}

#[test]
fn a_state_of_a_pack_or_under_load_is_named_as_that() {
    let sandbox = Sandbox::new();
    sandbox.ok("run spm --pack 2s --step 'Discharge at 1 A for 1 s' --save-state s");
    assert!(sandbox.refused("run spm --state s").contains("it is of a pack"));
    assert!(sandbox.refused("run spm --pack 3s --state s").contains("--pack"));
    let said = sandbox.ok("impedance spm --pack 2s --state s --frequencies 1Hz:10Hz:2").stderr;
    assert!(said.contains("under a current of 1 A") && said.contains("both here and"), "{said}");
}
