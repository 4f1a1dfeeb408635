//! Files that release 0.1.0 or its users wrote, in `tests/stored`. Every later release must open
//! them, so they are never made again.

use std::path::Path;

use crate::common::{Rows, Sandbox, assert_near};

/// The model is `u = u_0 exp(-k t)`.
const SWEEP: &str = "sweep decay.cell --until 1 --set u_0=2 --vary k=1:4:4 --rtol 1e-8 --atol 1e-8";
const COARSE: &str = "--mesh x_n=4,x_p=4,r_n=4,r_p=4";

fn stored() -> Sandbox {
    fn copy(from: &Path, to: &Path) {
        std::fs::create_dir_all(to).unwrap();
        for entry in from.read_dir().unwrap().map(Result::unwrap) {
            match (entry.path(), to.join(entry.file_name())) {
                (from, to) if from.is_dir() => copy(&from, &to),
                (from, to) => drop(std::fs::copy(from, to).unwrap()),
            }
        }
    }
    let sandbox = Sandbox::new();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored"), &sandbox.path(""));
    sandbox
}

fn assert_is_whole(sweep: &str) {
    let rows = Rows::parse(sweep);
    assert_eq!(rows.column("k"), [1.0, 2.0, 3.0, 4.0]);
    for (k, u) in rows.column("k").into_iter().zip(rows.column("u")) {
        assert_near(u, 2.0 * (-k).exp(), 1e-4);
    }
}

#[test]
fn an_unfinished_sweep_is_resumed() {
    let sandbox = stored();
    let said = sandbox.ok(&format!("{SWEEP} -o unfinished.csv")).stderr;
    assert!(said.contains("resuming after 2 of 4 runs"), "{said}");
    assert_is_whole(&sandbox.read("unfinished.csv"));
}

#[test]
fn a_sweep_with_a_profile_and_samples_is_resumed() {
    let sandbox = stored();
    let flags = "--params fitted.cell --soc 0.5 --mesh r_n=4 --output charge --cycles 2 \
                 --step 'Follow drive.csv scaled by {x}' --vary x=0.5:2:log --samples 3 --seed 7";
    let said = sandbox.ok(&format!("sweep ecm {flags} -o cell.csv")).stderr;
    assert!(said.contains("resuming after 1 of 3 runs"), "{said}");
    let rows = Rows::parse(&sandbox.read("cell.csv"));
    for (x, capacity) in rows.column("x").into_iter().zip(rows.column("Discharge capacity")) {
        assert_near(capacity, 2.0 * x * 0.01, 1e-3);
    }
}

#[test]
fn another_version_is_named() {
    let (sandbox, line) = (stored(), format!("{SWEEP} -o unfinished.csv"));
    let marker = sandbox.read("unfinished.csv.resume").replace("0.1.0", "99.0.0");
    sandbox.write("unfinished.csv.resume", marker.replace("\"format\":1", "\"format\":99"));
    assert!(sandbox.refused(&line).contains("cellc 99.0.0 left it"));
    sandbox.write("unfinished.csv.resume", marker);
    assert!(sandbox.ok(&line).stderr.contains("solved by cellc 99.0.0"));
}

#[test]
fn shards_are_merged() {
    let sandbox = stored();
    sandbox.ok(&format!("{SWEEP} -o whole.csv --shards 2 --merge"));
    assert_is_whole(&sandbox.read("whole.csv"));
}

#[test]
fn a_fitted_parameter_file_is_read() {
    let sandbox = stored();
    // Its data were a discharge with a capacity of 2 A.h, which is what 1C now means.
    let rows = sandbox.run("ecm --params fitted.cell --step 'Discharge at 1C for 1 minute'");
    assert_near(rows.last("Current"), 2.0, 1e-3);
}

#[test]
fn a_model_reaches_its_steady_state() {
    for (flags, litres) in [("", 10.0), ("--with leaky", 5.0)] {
        let rows = stored().run(&format!("slab.cell --until 1000 {flags}"));
        // Fourier's law: 100 W/m² through 0.2 m of 2 W/(m K).
        assert_near(rows.last("T_face [degC]"), 30.0, 1e-4);
        assert_near(rows.last("volume [L]"), litres, 1e-4);
        assert_near(rows.last("root"), 2.0, 1e-6);
    }
}

#[test]
fn a_variant_follows_a_protocol_with_a_parameter_set() {
    let flags = format!("--params parameters.cell --protocol protocol.txt --thermal {COARSE}");
    let sandbox = stored();
    let rows = sandbox.run(&format!("variant.cell {flags} --output lithium"));
    assert_eq!([rows.last("Time"), rows.last("Step")], [100.0, 8.0]);
    let coulombs = 3.0 * (2.0 * 20.0 - 0.5 * 5.0) + 2.0 * 1.5005 * 15.0 / 2.0;
    assert_near(rows.last("Discharge capacity"), coulombs / 3600.0, 1e-4);
    let lost = rows.column("lithium [mmol/m^2]")[0] - rows.last("lithium");
    assert_near(lost, 1e3 * 2.0 * 0.665 * 60e-6 * 100.0, 1e-2);

    // At the first instant of a discharge, only the contact sets the two apart.
    let [with, without] = ["variant.cell", "dfn --mesh x_s=3"].map(|model| {
        let step = "--step 'Discharge at 2 A for 1 s'";
        let rows = sandbox.run(&format!("{model} --params parameters.cell {COARSE} {step}"));
        rows.column("Voltage")[0]
    });
    assert_near(without - with, 1e-3 * 2.0 / (1.58 * 0.065), 1e-3);
}
