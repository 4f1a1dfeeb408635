//! Functions at the edges of their domains, where an equation as written is just finite.

use crate::common::{assert_near, run_text};

#[test]
fn a_power_of_zero_has_a_slope() {
    for power in ["u^1.5", "u^1.25", "u^2.7", "u^n", "u * sqrt(u)", "sqrt(u^3)", "sqrt(u)", "u^0.3"]
    {
        let model = format!(
            "param n: 1 = 1.5
            param k: 1/s = 2 1/s
            axis x = line(1)
            mesh x = 5
            state u: 1 on x = 0
            state clock: 1 = 0
            d/dt u = -k * {power}
            d/dt clock = k * (1 + mean({power}, x))
            output clock"
        );
        let rows = run_text(&model, "--until 3 --sensitivity k,n").0;
        assert_near(rows.last("clock"), 6.0, 1e-9);
        assert_near(rows.last("dclock/dk"), 3.0, 1e-9);
        assert_eq!(rows.last("dclock/dn"), 0.0, "{power}");
    }
}

#[test]
fn a_tank_fills_from_empty_through_the_infinite_slope_of_its_drain() {
    // With s = sqrt(h), t = -2 s - 2 ln(1 - s).
    let model = "state h: 1 = 0\nd/dt h = (1 - sqrt(h)) / 1 s\nevent half when h > 0.25\noutput h";
    let rows = run_text(model, "--until 1000 --rtol 1e-8 --atol 1e-10").0;
    assert_near(*rows.rows.last().unwrap().first().unwrap(), 2.0 * 2f64.ln() - 1.0, 1e-5);
}

#[test]
fn a_difference_that_is_zero_as_written_has_a_root() {
    let gaps = [
        "1 - c / top",
        "c / top - 1",
        "c * c - top * top",
        "0.3 * top - 0.3 * c",
        "c * (1 - c / top) / top",
        "1 - (c / top)^2",
        "ln(top / c)",
        "2 * c / top / 3 - 2 / 3",
    ];
    let tops = [3.0, 49.0, 29730.0, 33133.0, 51217.9257309, 0.1, 63104.0, 107.0];
    let mut model = "axis x = line(1)\nmesh x = 3\n".to_string();
    let roots: Vec<_> = gaps.iter().map(|gap| format!("sqrt({gap}) + ({gap})^1.3")).collect();
    model += &format!(
        "component Full(top: 1) {{
            state c: 1 on x = top
            let roots = {}
            d/dt c = -roots / 1 s
        }}\n",
        roots.join(" + ")
    );
    for (i, top) in tops.iter().enumerate() {
        model += &format!("param p{i}: 1 = {top}\nf{i} = Full(p{i})\noutput r{i} = f{i}.roots\n");
    }
    let rows = run_text(&model, "--until 1").0;
    for i in 0..tops.len() {
        assert_eq!(rows.field(&format!("r{i}")).last().unwrap(), &[0.0; 3]);
    }
}

#[test]
fn what_is_finite_beside_an_overflow_stays_finite_and_so_does_its_slope() {
    let cases = [
        ("1e-250 * cosh(600 * u) + 1e-250 * sinh(600 * u)", 1e-250 * 600f64.exp()),
        ("1 + 1 / (1 + exp(2000 * u))", 1.0),
        ("1 + (1 + exp(2000 * u))^-2", 1.0),
        ("min(exp(2000 * u), 4)", 4.0),
        ("tanh(sinh(2000 * u))", 1.0),
        ("2 + exp(-exp(2000 * u))", 2.0),
        ("min(1 / (u - 1), 3)", 3.0),
        ("2 + exp(-3 / (u - 1)^2) + exp(-1 / (1 - u)^4)", 2.0),
        ("ln(cosh(709.4 + u)) + ln(-sinh(-708.6 - u))", 1420.0 - 4f64.ln()),
        ("tiny * exp(400 * u) * sinh(400 * u)", 0.5 * (800.0 - 300.0 * 10f64.ln()).exp()),
    ];
    for (function, exact) in cases {
        let model = format!(
            "param tiny: 1 = 1e-300
            param size: 1 = {exact:e}
            state u: 1 = 1
            state sum: 1 = 0
            d/dt u = 0
            d/dt sum = ({function}) / size / 1 s
            output sum"
        );
        assert_near(run_text(&model, "--until 2").0.last("sum"), 2.0, 1e-9);
    }
}

#[test]
fn a_ratio_of_what_has_all_but_vanished_is_still_a_ratio() {
    let model = "state u: 1 = 1e-310 scale 1
        state v: 1 = 3e-310 scale 1
        d/dt u = 0
        d/dt v = 0
        output first = u / (u + v)
        output second = v / (u + v)
        output third = v / 6e-310";
    let rows = run_text(model, "--until 1").0;
    for (name, exact) in [("first", 0.25), ("second", 0.75), ("third", 0.5)] {
        assert_near(rows.last(name), exact, 1e-9);
    }
}
