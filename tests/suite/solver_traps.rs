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

/// It keeps the steps short and the corrections large, whatever else goes on.
const OSCILLATOR: &str =
    "state p: 1 = 1\nstate q: 1 = 0\n1 s * d/dt p = q\n1 s * d/dt q = -p\noutput p\n";

#[test]
fn a_steep_start_is_not_taken_for_a_root() {
    for width in [1e-9, 1e-14, 1e-30] {
        let target = f64::asinh(3.0 / width);
        for kind in ["steady", "unknown"] {
            let model = format!(
                "{kind} u: 1 = 0 scale 1\n{kind} v: 1 = 0\noutput u\n\
                solve u: asinh(u / {width:e}) = {target}\nsolve v: v + v^3 = 10\n{OSCILLATOR}"
            );
            assert_within(solve(&model, "--until 1").column("u")[0], 3.0, 1e-5);
        }
    }
    let shifted = "unknown u: 1 = 1\nsolve u: ln(u - 1 + 1e-12) = 0";
    assert_within(solve(shifted, "--until 1").column("u")[0], 2.0, 1e-5);
}

#[test]
fn a_steep_equation_without_a_root_fails() {
    for equation in ["(1e12 * u)^2 + 1", "abs(1e12 * u) + 1", "atan(1e12 * u) - 2"] {
        let sandbox = Sandbox::new();
        sandbox
            .write("none.cell", format!("unknown u: 1 = 1e-12 scale 1\nsolve u: {equation} = 0"));
        assert_eq!(sandbox.cellc("run none.cell --until 1").code, 1, "{equation}");
    }
}

#[test]
fn roots_that_are_double_or_at_the_edge_of_a_domain_are_found() {
    for equation in ["(u - 2)^2", "(u - 2)^3", "sqrt(u - 2) - 1e-5"] {
        let model = format!("steady u: 1 = 3\nsolve u: {equation} = 0\noutput u\n{OSCILLATOR}");
        assert_within(solve(&model, "--until 1").last("u"), 2.0, 1e-6);
    }
}

#[test]
fn a_step_does_not_stop_short_of_a_steep_root() {
    let ramp = "unknown u: 1 = 0 scale 1\nsolve u: asinh(u / 1e-12) = 3 * t / 1 s\noutput u\n";
    let dip = "unknown u: 1 = 1 scale 1\nsolve u: asinh(u / 1e-12) = 6 * abs(t / 1 s - 5)\n\
        output u\n";
    for (model, beside) in [(ramp, ""), (ramp, OSCILLATOR), (dip, ""), (dip, OSCILLATOR)] {
        for longest in [0.03, 0.3, 1.0, 10.0] {
            let flags = format!("--until 10 --max-step {longest} --every 0.1");
            let rows = solve(&format!("{model}{beside}"), &flags);
            for (t, u) in rows.column("Time").into_iter().zip(rows.column("u")) {
                let exact =
                    1e-12 * if model == ramp { 3.0 * t } else { 6.0 * (t - 5.0).abs() }.sinh();
                assert_within(u, exact, 1e-4 * (1.0 + exact));
            }
        }
    }
    // The steep term is at most 1e-7 in size, so u rises at a rate of 1.
    let state = "state u: 1 = 0\n1 s * d/dt u = 1 - 1e-8 * atan(u / 1e-30)\noutput u\n";
    assert_within(solve(&format!("{state}{OSCILLATOR}"), "--until 3").last("u"), 3.0, 1e-5);
}

#[test]
fn the_end_of_a_stiff_phase_is_noticed_beside_a_busy_variable() {
    for stiffness in [1e5, 1e7] {
        let model = format!(
            "state u: 1 = 1\n1 s * d/dt u = 1 - t / 5 s - {stiffness:e} * max(u - 1, 0)\n\
            output u\n{OSCILLATOR}"
        );
        assert_within(solve(&model, "--until 10").last("u"), -1.5, 1e-4);
    }
}

#[test]
fn an_event_that_comes_and_goes_within_a_step_is_found() {
    let thrown = "state h: 1 = 0\nstate v: 1 = 4\n1 s * d/dt h = v\n1 s * d/dt v = -2\noutput h\n";
    let drift = "state u: 1 = 0\n1 s * d/dt u = 1\n";
    // The first cell sits just short of the event, and hides the approach of the last.
    let field = "axis x = line(1 m)\nmesh x = 2\nstate h: 1 on x = 3.9 * step(0.5 m - x)\n\
        1 s * d/dt h = step(x - 0.5 m) * (4 - 2 * t / 1 s)\n";
    let cases = [
        (thrown, "h > 3.99", 1.9),
        (thrown, "h > 3.99 or 1e-6 * v > 1e-4", 1.9),
        (field, "h > 3.99", 1.9),
        (drift, "u > 37.001 and u < 37.002", 37.001),
        (drift, "abs(u - 61) < 1e-4", 60.9999),
        (drift, "sin(7 * u) + u / 100 > 1.5", 50.475939),
        (drift, "exp(-((u - 40) / 0.01)^2) > 0.5", 40.0 - 0.01 * 2f64.ln().sqrt()),
    ];
    for (model, condition, time) in cases {
        let model = format!("{model}event brief when {condition}");
        let rows = solve(&model, "--until 1000 --max-step 1000 --every 10");
        assert!((rows.last("Time") - time).abs() < 1e-3, "{condition}: {}", rows.last("Time"));
    }
    let missed = format!("{thrown}event near when h > 4.001");
    assert_eq!(solve(&missed, "--until 10").last("Time"), 10.0);
}

#[test]
fn a_brief_change_in_time_is_not_stepped_over() {
    let pulse = "[0, 500, 500.5, 501, 2000] s, [0, 0, 4, 0, 0]";
    let cases = [
        (format!("table(t, {pulse})"), 2.0),
        (format!("table(t - on, {pulse})"), 2.0),
        (format!("table(2 * t, {pulse})"), 1.0),
        (format!("table(1000 s - t, {pulse})"), 2.0),
        (format!("step(table(t, {pulse}) - 3)"), 0.25),
        ("step(t - on) - step(t - on - 1 ms)".into(), 1e-3),
        ("max(1 - abs(t - on) / 1 s, 0)".into(), 1.0),
        ("min(max(t - on, 0 s), max(on + 2 s - t, 0 s)) / 1 s".into(), 1.0),
        ("step(sin(2 * pi * t / 100 s) - cos(0.01 * pi))".into(), 10.0),
    ];
    for (source, area) in cases {
        let model = format!("param on: s = 1 s\nstate u: 1 = 0\n1 s * d/dt u = {source}");
        let found = solve(&model, "--until 1000 --max-step 1000 --set on=333.3").last("u");
        assert!((found - area).abs() < 1e-4 * area, "{source}: {found}");
    }
}

#[test]
fn an_unknown_follows_a_jump_in_time_at_each_point() {
    let model = "axis x = line(1 m)\nmesh x = 4\nlet since = t / 1 s - 100 * x / 1 m\n\
        unknown a: 1 on x = 0\nsolve a: a + a^3 = 10 * (step(since) - step(since - 0.1))\n\
        state u: 1 on x = 0\n1 s * d/dt u = a\noutput total = mean(u, x)";
    assert_within(solve(model, "--until 100 --max-step 100").last("total"), 0.2, 1e-6);
}

#[test]
fn a_variable_is_as_accurate_beside_a_large_field_as_alone() {
    let idle = "axis x = line(1 m)\nmesh x = 20000\nstate c: 1 on x = 1\nd/dt c = 0 / 1 s\n";
    let error = |model: &str| solve(model, "--until 30").last("p") - 30f64.cos();
    let (alone, beside) = (error(OSCILLATOR), error(&format!("{OSCILLATOR}{idle}")));
    assert!(alone.abs() < 2e-4 && (beside / alone - 1.0).abs() < 0.1, "{alone} and {beside}");
}

#[test]
fn one_busy_member_of_a_counted_axis_is_as_accurate_as_alone() {
    for (axes, first) in [("k", "p"), ("k * r", "mean(p, r)"), ("r * k", "mean(p, r)")] {
        let error = |members: usize| {
            let model = format!(
                "axis k = count({members})\naxis r = line(1 m)\nmesh r = 3\n\
                state p: 1 on {axes} = step(1.5 - k)\nstate q: 1 on {axes} = 0\n\
                d/dt p = q / 1 s\nd/dt q = -p / 1 s\noutput first = {first} at k.start"
            );
            solve(&model, "--until 30").last("first") - 30f64.cos()
        };
        let (alone, among) = (error(2), error(2001));
        assert!(alone.abs() < 2e-4 && (among / alone - 1.0).abs() < 0.1, "{alone} and {among}");
    }
}

#[test]
fn one_busy_copy_among_many_is_as_accurate_as_alone() {
    // With an axis of its own the component is cut into tiles.
    for own in ["", "on r"] {
        let error = |copies: usize| {
            let model = format!(
                "axis y = line(1 m)\nmesh y = {copies}\n\
                component Spring(w: 1/s) {{\naxis r = line(1 m)\nmesh r = 3\n\
                state p: 1 {own} = 1\nstate q: 1 {own} = 0\nd/dt p = w * q\nd/dt q = -w * p\n\
                let moved = mean(1 - p on r, r)\n}}\n\
                spring = Spring(step(y - 1 m + 1 m / {copies}) / 1 s) on y\n\
                output moved = {copies} * mean(spring.moved, y)"
            );
            solve(&model, "--until 30").last("moved") - (1.0 - 30f64.cos())
        };
        let (alone, among) = (error(2), error(381));
        assert!(alone.abs() < 2e-4 && (among / alone - 1.0).abs() < 0.1, "{alone} and {among}");
    }
}

#[test]
fn a_smooth_pulse_in_time_or_in_a_clock_is_not_stepped_over() {
    let pulses = [
        ("tanh(z) - tanh(z - 10)", 20.0),
        ("exp(-z^2)", std::f64::consts::PI.sqrt()),
        ("1 / cosh(z)^2", 2.0),
        ("1 / (1 + z^2)^2", std::f64::consts::FRAC_PI_2),
        ("table(z, [-1e6, -1, 0, 1, 1e6], [0, 0, 3, 0, 0])", 3.0),
        ("step(z) - step(z - 1)", 1.0),
    ];
    for (pulse, area) in pulses {
        for time in ["t", "(clock - 7 s) / 2"] {
            let model = format!(
                "state clock: s = 7 s\nd/dt clock = 2\nlet z = ({time} - 613.7 s) / 20 ms
                state u: 1 = 0\n20 ms * d/dt u = {pulse}\noutput u"
            );
            assert_within(solve(&model, "--until 1000").last("u"), area, 1e-3 * area);
        }
    }
}

#[test]
fn a_narrow_window_in_an_events_own_function_is_found() {
    let cases = [
        ("exp(-z^2) > exp(-1)", -1.0),
        ("1 / (1 + z^2) > 0.2", -2.0),
        ("tanh(9 * z) - tanh(9 * (z - 2)) > 1", 0.0),
        ("table(z, [-1e6, -1, 0, 1, 1e6], [0, 0, 2, 0, 0]) > 1", -0.5),
        ("step(z) - step(z - 1) > 0.5", 0.0),
        ("max(1 - abs(z), 0) > 0.5", -0.5),
    ];
    for (condition, z) in cases {
        let model = format!(
            "state v: 1 = 1\nd/dt v = 0\nstate u: 1 = 0\n1 s * d/dt u = v
            let z = (u - 61.37) / 0.004\nevent brief when {condition}"
        );
        assert_within(solve(&model, "--until 100").last("Time"), 61.37 + 0.004 * z, 1e-5);
    }
}

#[test]
fn a_condition_that_is_no_number_is_no_event() {
    let falling = "state h: 1 = 3\n1 s * d/dt h = -1\n";
    for (condition, time) in [("ln(h - 4) > 0", "t = 0 s"), ("h^1.5 > 9", "t = 3 s")] {
        let model = format!("{falling}event odd when {condition}");
        let outcome = Sandbox::new().write("m.cell", model).cellc("run m.cell --until 9");
        let says = format!("`odd` is undefined at {time}");
        assert!(outcome.code == 1 && outcome.stderr.contains(&says), "{}", outcome.stderr);
    }
    for events in ["event a when sqrt(h) < 1e-6", "event a when sqrt(h) > 9\nevent b when h < 0"] {
        assert_within(solve(&format!("{falling}{events}"), "--until 9").last("Time"), 3.0, 1e-9);
    }
}

#[test]
fn a_first_guess_with_no_slope_is_left() {
    for (equation, root) in
        [("u^5 = -32", -2.0), ("u * abs(u) = 9", 3.0), ("min(u, 0)^2 = 4", -2.0)]
    {
        let model = format!("let u: 1 where {equation}\noutput u");
        assert_within(solve(&model, "--until 1").last("u"), root, 1e-6);
    }
    let model = "state a: 1 = 0\nd/dt a = 1 / 1 s\nunknown b: 1 = 1\nsolve b: b = 2
        unknown lost: 1 = 1\nsolve lost: a * lost = 0";
    let said = Sandbox::new().write("m.cell", model).cellc("run m.cell --until 1").stderr;
    assert!(said.contains("no longer determine `lost`"), "{said}");
}

#[test]
fn a_switch_between_equals_does_not_hold_the_solver_up() {
    for one in ["max(0.3 * s + 0.7 * s, s) - s + 1", "1 / (sin(s)^2 + cos(s)^2)"] {
        let model = format!("let s = t / 7 s\nstate u: 1 = 0\n1 s * d/dt u = {one}\noutput u");
        assert_within(solve(&model, "--until 100").last("u"), 100.0, 1e-6);
    }
}
