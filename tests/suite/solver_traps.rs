//! Small problems on which an adaptive implicit solver goes wrong without noticing, each with its exact answer.

use crate::common::{Rows, Sandbox};

fn solve(model: &str, flags: &str) -> Rows {
    Sandbox::new().write("model.cell", model).run(&format!("model.cell {flags}"))
}

#[track_caller]
fn assert_within(found: f64, expected: f64, error: f64) {
    assert!((found - expected).abs() < error, "{found} is not {expected}");
}

#[test]
fn the_end_of_a_stiff_phase_is_noticed() {
    let switched = "state u: 1 = 1\n1 s * d/dt u = 0.1 - 1e5 * step(5 s - t) * (u - 1)";
    let penalised = "state u: 1 = 1\n1 s * d/dt u = 1 - t / 5 s - 1e7 * max(u - 1, 0)";
    for (model, exact) in [(switched, 1.5), (penalised, -1.5)] {
        assert_within(solve(model, "--until 10 --max-step 10").last("u"), exact, 1e-4);
    }
}

#[test]
fn a_source_is_not_stepped_over() {
    let pulse = |width| format!("state u: 1 = 0\n1 s * d/dt u = exp(-((t / 1 s - 5) / {width})^2)");
    let area = std::f64::consts::PI.sqrt();
    assert_within(solve(&pulse(0.5), "--until 10").last("u"), 0.5 * area, 1e-4);
    assert_within(solve(&pulse(0.005), "--until 10 --max-step 5ms").last("u"), 0.005 * area, 1e-5);
    let periodic = "state u: 1 = 0\n1 s * d/dt u = sin(2 * pi * t / 1 s)^2";
    assert_within(solve(periodic, "--until 100").last("u"), 50.0, 0.02);
}

#[test]
fn an_event_that_holds_only_for_a_while_is_found() {
    let model = "state u: 1 = 0\n1 s * d/dt u = 1\nevent inside when u > 4 and u < 6";
    assert_within(solve(model, "--until 10").last("Time"), 4.0, 1e-6);
}

#[test]
fn a_tank_drains_and_stays_empty() {
    for root in ["sqrt(max(u, 0))", "max(u, 0)^0.5001"] {
        let rows = solve(&format!("state u: 1 = 1\n1 s * d/dt u = -{root}"), "--until 3 --every 1");
        assert!(crate::common::largest_gap(&rows.column("u"), &[1.0, 0.25, 0.0, 0.0]) < 1e-3);
    }
}

#[test]
fn a_sensitivity_is_followed_while_the_solution_stands_still() {
    let model = "param A: 1 = 0\nstate u: 1 = 0\n1 s * d/dt u = A * sin(t / 1 s) - u";
    let exact = (10f64.sin() - 10f64.cos() + (-10f64).exp()) / 2.0;
    let flags = "--until 10 --max-step 10 --sensitivity A";
    assert_within(solve(model, flags).last("du/dA"), exact, 1e-3);
    let tight = format!("{flags} --rtol 1e-10 --atol 1e-10");
    assert_within(solve(model, &tight).last("du/dA"), exact, 1e-6);
}

#[test]
fn a_sensitivity_through_a_jump_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("on.cell", "param on: s = 5 s\nstate u: s = 0\nd/dt u = step(t - on)");
    assert!(sandbox.ok("run on.cell --until 10 --sensitivity on").stderr.contains("jumps"));
    assert_eq!(sandbox.ok("run on.cell --until 10").stderr, "");
}

#[test]
fn a_tiny_pivot_costs_no_digits() {
    let model = "param e: 1\nparam k: 1 = 2\naxis x = line(1)\n\
        unknown a: 1 on x = 0\nunknown b: 1 on x = 0\n\
        solve a: e * a + b = k\nsolve b: a + b = 3 * k\noutput mean_a = mean(a, x)";
    for e in ["1e-14", "1e-16", "1e-30", "0"] {
        let rows = solve(model, &format!("--until 1 --set e={e} --sensitivity k"));
        assert_within(rows.last("mean_a"), 4.0, 1e-9);
        assert_within(rows.last("dmean_a/dk"), 2.0, 1e-9);
    }
}
