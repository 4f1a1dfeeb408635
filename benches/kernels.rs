//! The time of one call of each kernel, one factorisation and one linear solve, within a real solve.
//! Those are private to the library, so this reads them from `cellc run --profile`.

use std::process::Command;

const PAPER_MESH: &str = "x_n=35,x_s=20,x_p=35,r_n=20,r_p=20,y=16,z=30";
const ROWS: [&str; 5] =
    ["residuals", "Jacobians", "events and outputs", "factorisations", "linear solves"];

/// The microseconds for each call, from the line of the profile that starts with `row`.
fn each_call(profile: &str, row: &str) -> f64 {
    let line = profile
        .lines()
        .find_map(|line| line.trim().strip_prefix(row))
        .expect("the profile has this row");
    let numbers: Vec<f64> = line.split_whitespace().filter_map(|word| word.parse().ok()).collect();
    1e3 * numbers[0] / numbers[1]
}

fn main() {
    println!("{:12}{}", "µs per call", ROWS.map(|row| format!("{row:>20}")).concat());
    for (model, repeat) in [("spm", "200"), ("spme", "100"), ("dfn", "30"), ("dfn-1+1d", "3")] {
        let arguments =
            ["run", model, "--mesh", PAPER_MESH, "--threads", "1", "--repeat", repeat, "--profile"];
        let output =
            Command::new(env!("CARGO_BIN_EXE_cellc")).args(arguments).output().expect("cellc runs");
        let profile = String::from_utf8_lossy(&output.stderr);
        println!(
            "{model:12}{}",
            ROWS.map(|row| format!("{:20.2}", each_call(&profile, row))).concat()
        );
    }
}
