//! Fluxes across the joins between regions, against exact solutions.

use std::ops::Range;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::common::{Rows, Sandbox, assert_near, run_text};

const STEADY: &str = "--until 1 --rtol 1e-10 --atol 1e-10";

/// Regions `r0`, `r1`, ... of one axis `x`, with seeded lengths and meshes.
struct Layers {
    seeds: TestRunner,
    lengths: Vec<f64>,
    axes: String,
}

impl Layers {
    fn new() -> Self {
        Self { seeds: TestRunner::deterministic(), lengths: Vec::new(), axes: String::new() }
    }

    fn draw<S: Strategy>(&mut self, values: S) -> S::Value {
        values.new_tree(&mut self.seeds).unwrap().current()
    }

    fn redraw(&mut self, cells: Range<usize>) {
        self.lengths = self.draw(prop::collection::vec(0.05..2.0, 2..5));
        let names: Vec<_> = (0..self.lengths.len()).map(|i| format!("r{i}")).collect();
        self.axes = format!("axis x = {}\n", names.join(" + "));
        for (name, length) in names.iter().zip(self.lengths.clone()) {
            let cells = self.draw(cells.clone());
            self.axes += &format!("axis {name} = line({length:e})\nmesh {name} = {cells}\n");
        }
    }

    fn each(&mut self, range: Range<f64>) -> Vec<f64> {
        self.draw(prop::collection::vec(range, self.lengths.len()))
    }

    fn powers_of_ten(&mut self, range: Range<f64>) -> Vec<f64> {
        self.each(range).into_iter().map(|power| 10f64.powf(power)).collect()
    }

    /// The sum of each region's length times a function of its number.
    fn integral(&self, of: impl Fn(usize) -> f64) -> f64 {
        self.lengths.iter().enumerate().map(|(i, length)| length * of(i)).sum()
    }

    /// Solves with `u` going from 0 to 1, and puts out its gradients and values at every edge.
    fn solve(&self, fields: &[(&str, &[f64])], equations: &str) -> Rows {
        let mut model = format!("{}{equations}\n", self.axes);
        model += "unknown u: 1 on x = x / (x at x.end)\nu at x.start = 0\nu at x.end = 1\n";
        for (name, values) in fields {
            let pieces = values.iter().enumerate().map(|(i, value)| format!("{value:e} on r{i}"));
            model += &format!("let {name} = {{ {} }}\n", pieces.collect::<Vec<_>>().join(", "));
        }
        for (i, side) in (0..self.lengths.len()).flat_map(|i| [(i, "start"), (i, "end")]) {
            for (name, what) in [("g", "grad(u, x)"), ("u", "u"), ("N", "N")] {
                model += &format!("output {name}{i}{side} = {what} at r{i}.{side}\n");
            }
        }
        run_text(&model, STEADY).0
    }

    /// Where `u` is linear in each region, finite volumes are exact on any mesh.
    #[track_caller]
    fn check(&self, rows: &Rows, flux: f64, gradient: impl Fn(usize) -> f64, what: &str) {
        let mut value = 0.0;
        for (i, length) in self.lengths.iter().enumerate() {
            for (side, step) in [("start", 0.0), ("end", length * gradient(i))] {
                value += step;
                for (name, exact, floor) in
                    [("g", gradient(i), 1e-13), ("u", value, 1e-9), ("N", flux, 0.0)]
                {
                    let found = rows.last(&format!("{name}{i}{side}"));
                    let is_right = (found - exact).abs() <= 1e-6 * exact.abs() + floor;
                    assert!(
                        is_right,
                        "{what}: {name}{i}{side} is {found}, not {exact}\n{}",
                        self.axes
                    );
                }
            }
        }
    }
}

#[test]
fn a_linear_flux_is_exact_however_it_is_written() {
    type Law = fn([f64; 3]) -> (f64, f64);
    // Each is `b - a * grad(u, x)`, with its `(a, b)`.
    let fluxes: [(&str, Law); 9] = [
        ("-p * grad(u, x)", |[p, ..]| (p, 0.0)),
        ("-grad(u, x) / p", |[p, ..]| (1.0 / p, 0.0)),
        ("-p * (q * grad(u, x))", |[p, q, _]| (p * q, 0.0)),
        ("-(grad(u, x) * p) / sqrt(q)", |[p, q, _]| (p / q.sqrt(), 0.0)),
        ("-p * grad(u, x) - grad(u, x) / q", |[p, q, _]| (p + 1.0 / q, 0.0)),
        ("w - p * grad(u, x)", |[p, _, w]| (p, w)),
        ("-p * (grad(u, x) - w)", |[p, _, w]| (p, p * w)),
        ("w * grad(x, x) - q * grad(u, x)", |[_, q, w]| (q, w)),
        ("-p * grad(u, x) - q * grad(3 * u + x, x)", |[p, q, _]| (p + 3.0 * q, -q)),
    ];
    let mut layers = Layers::new();
    for (flux, law) in fluxes.into_iter().cycle().take(4 * fluxes.len()) {
        layers.redraw(1..5);
        let [p, q] = [-2.0..2.0, -1.0..1.0].map(|range| layers.powers_of_ten(range));
        let w = layers.each(-1.0..1.0);
        let equations = format!("let N = {flux}\nsolve u: div(N, x) = 0");
        let rows = layers.solve(&[("p", &p), ("q", &q), ("w", &w)], &equations);
        let law = |i: usize| law([p[i], q[i], w[i]]);
        let exact =
            (layers.integral(|i| law(i).1 / law(i).0) - 1.0) / layers.integral(|i| 1.0 / law(i).0);
        layers.check(&rows, exact, |i| (law(i).1 - exact) / law(i).0, flux);
    }
}

#[test]
fn it_is_the_sum_of_an_equations_fluxes_that_is_continuous() {
    let mut layers = Layers::new();
    for _ in 0..4 {
        layers.redraw(1..5);
        let [p, q, heat] = [(); 3].map(|()| layers.powers_of_ten(-1.0..1.0));
        let w = layers.each(-1.0..1.0);
        let equations = "let N = w - (p + 2 * q) * grad(u, x)
            solve u: (div(p * grad(u, x), x) - div(w, x) + 2 * div(q * grad(u, x), x)) / heat = 0";
        let rows = layers.solve(&[("p", &p), ("q", &q), ("w", &w), ("heat", &heat)], equations);
        let a = |i: usize| p[i] + 2.0 * q[i];
        let exact = (layers.integral(|i| w[i] / a(i)) - 1.0) / layers.integral(|i| 1.0 / a(i));
        layers.check(&rows, exact, |i| (w[i] - exact) / a(i), "three terms");
    }
}

#[test]
fn fluxes_that_drive_each_other_are_solved_together() {
    let mut layers = Layers::new();
    for _ in 0..6 {
        layers.redraw(1..5);
        let [p, q] = [(); 2].map(|()| layers.powers_of_ten(0.0..2.0));
        let [r, s] = [(); 2].map(|()| layers.each(-0.9..0.9));
        let equations = "unknown v: 1 on x = 0
            let N = -p * grad(u, x) - r * grad(v, x)
            let M = -s * grad(u, x) - q * grad(v, x)
            solve u: div(N, x) = 0
            solve v: div(M, x) = 0
            v at x.start = 0
            v at x.end = 0.3";
        let rows = layers.solve(&[("p", &p), ("q", &q), ("r", &r), ("s", &s)], equations);
        let determinant = |i: usize| p[i] * q[i] - r[i] * s[i];
        // The layers' inverse matrices add up to one that takes the fluxes to the two drops.
        let [a, b, c, d] = [&q, &r, &s, &p].map(|it| layers.integral(|i| it[i] / determinant(i)));
        let [n, m] = [d + 0.3 * b, c + 0.3 * a].map(|it| -it / (a * d - b * c));
        layers.check(&rows, n, |i| (m * r[i] - n * q[i]) / determinant(i), "two fluxes");
    }
}

#[test]
fn a_flux_may_be_nonlinear_in_the_gradient() {
    let mut layers = Layers::new();
    for _ in 0..3 {
        layers.redraw(2..5);
        let p = layers.powers_of_ten(-1.0..1.0);
        let equations = "let N = -p * abs(grad(u, x)) * grad(u, x)\nsolve u: div(N, x) = 0";
        let rows = layers.solve(&[("p", &p)], equations);
        let root = 1.0 / layers.integral(|i| p[i].powf(-0.5));
        layers.check(&rows, -root * root, |i| root / p[i].sqrt(), "a power law");
    }
}

#[test]
fn the_heat_of_each_layer_is_right_between_a_metal_and_an_insulator() {
    for flux in ["-grad(u, x) / rho", "-grad(u, x) / (2 * rho) - 0.5 / rho * grad(u, x)"] {
        let model = format!(
            "axis a = line(2)
            axis b = line(0.5)
            axis x = a + b
            let rho = {{ 1e-9 on a, 1e5 on b }}
            unknown u: 1 on x = 0
            let i = {flux}
            solve u: div(i, x) = 0
            u at x.start = 0
            u at x.end = 1
            let slope = grad(u, x)
            output metal = integral(dot(slope, slope) / rho, a)
            output coat = integral(slope * slope / rho, b)
            output all = -integral(i * slope, x)"
        );
        let (rows, current) = (run_text(&model, STEADY).0, 1.0 / (2e-9 + 0.5e5));
        assert_near(rows.last("metal"), current * current * 2e-9, 1e-6);
        assert_near(rows.last("coat"), current * current * 0.5e5, 1e-6);
        assert_near(rows.last("all"), current, 1e-6);
    }
}

/// The errors in some outputs of a model of two regions, each time that its mesh is halved.
#[track_caller]
fn assert_order(model: &str, exact: &[(&str, f64)], order: f64) {
    let runs =
        [20, 40, 80].map(|n| run_text(model, &format!("{STEADY} --mesh a={n},b={}", n / 2)).0);
    for (name, exact) in exact {
        let errors = runs.each_ref().map(|rows| (rows.last(name) / exact - 1.0).abs());
        let falls = errors.windows(2).all(|pair| (pair[0] / pair[1]).log2() > order - 0.15);
        assert!(falls && errors[2] < 0.02, "{name}: {errors:?}");
    }
}

const TWO: &str = "axis a = line(1)\naxis b = line(2)\naxis x = a + b\n";

#[test]
fn each_side_may_have_a_nonlinear_law_of_its_own() {
    // With a flux of -1, u + u²/2 = x in the first region, and exp(u) rises as x / 5 in the second.
    let join = 3f64.sqrt() - 1.0;
    let end = (join.exp() + 0.4).ln();
    for flux in ["-k * grad(u, x)", "-0.3 * k * grad(u, x) - 0.7 * k * grad(u, x)"] {
        let model = format!(
            "{TWO}unknown u: 1 on x = 0
            let k = {{ 1 + u on a, 5 * exp(u) on b }}
            let N = {flux}
            solve u: div(N, x) = 0
            u at x.start = 0
            N at x.end = -1
            output far = u at x.end
            output join = u at b.start
            output before = grad(u, x) at a.end
            output after = grad(u, x) at b.start"
        );
        let slopes = [("before", 1.0 / (1.0 + join)), ("after", 0.2 / join.exp())];
        assert_order(&model, &[("far", end), ("join", join), slopes[0], slopes[1]], 2.0);
    }
}

#[test]
fn a_drift_that_changes_sign_at_a_join_keeps_second_order() {
    // With no flux, u' = v u / D.
    let model = format!(
        "{TWO}unknown u: 1 on x = 1
        let N = {{ 2 on a, -3 on b }} * u - {{ 1 on a, 4 on b }} * grad(u, x)
        solve u: div(N, x) = 0
        u at x.start = 1
        N at x.end = 0
        output far = u at x.end
        output before = grad(u, x) at a.end
        output after = grad(u, x) at b.start"
    );
    let join = 2f64.exp();
    let exact = [("far", 0.5f64.exp()), ("before", 2.0 * join), ("after", -0.75 * join)];
    assert_order(&model, &exact, 2.0);
}

#[test]
fn what_is_under_the_gradient_is_continuous_and_any_other_field_may_jump() {
    let cases = [
        // A partition coefficient: it is u / K that goes from 0 to 1.
        ("let K = { 1 on a, 7 on b }\nlet N = -{ 1 on a, 3 on b } * grad(u / K, x)", 7.0),
        ("state k: 1 on x = { 1 on a, 3 on b }\nd/dt k = 0\nlet N = -k * grad(u, x)", 1.0),
    ];
    for (flux, end) in cases {
        let model = format!(
            "{TWO}unknown u: 1 on x = 0
            {flux}
            solve u: div(N, x) = 0
            u at x.start = 0
            u at x.end = {end}
            output flux = N at a.end
            output after = u at b.start"
        );
        let rows = run_text(&model, STEADY).0;
        assert_near(rows.last("flux"), -0.6, 1e-8);
        assert_near(rows.last("after"), 0.6 * end, 1e-8);
    }
}

#[test]
fn each_region_may_have_an_equation_of_its_own() {
    let model = format!(
        "{TWO}unknown u: 1 on x = 0
        let slope = grad(u, x)
        solve u: {{ 5 * div(slope, a) on a, -div(-3 * slope, b) on b }} = 0
        u at x.start = 0
        u at x.end = 1
        output join = u at a.end"
    );
    assert_near(run_text(&model, STEADY).0.last("join"), 0.6, 1e-8);
}

#[test]
fn joins_in_a_plane_and_in_a_sphere_are_crossed_alike() {
    let plane = format!(
        "{TWO}axis y = line(1)
        axis plane = x * y
        mesh y = 5
        unknown u: 1 on plane = 0
        let N = -({{ 1 on a, 2 on b }} on y) * grad(u, plane) - ({{ 0 on a, 1 on b }} on y) * grad(u, plane)
        solve u: div(N, plane) = 0
        outward(N) at plane.rim = 0
        u at x.start = 0
        u at x.end = 1
        output corner = (grad(u, x) at b.start) at y.end"
    );
    assert_near(run_text(&plane, STEADY).0.last("corner"), 0.2, 1e-8);
    let sphere = "axis a = sphere(1)
        axis b = line(1)
        axis r = a + b
        unknown u: 1 on r = 0
        solve u: div(-grad(u, r) / { 4 on a, 0.5 on b }, r) = { 3 on a, 0 on b }
        u at r.end = 0
        output join = u at b.start";
    assert_order(sphere, &[("join", 0.5 * (1.0 - 1.0 / 2.0))], 2.0);
}

#[test]
fn a_root_or_a_power_of_the_gradient_is_balanced_between_very_unlike_layers() {
    for (power, ratio) in [(0.4, 300.0), (4.0, 1e10), (0.5, 1e-3)] {
        let model = format!(
            "{TWO}state u: 1 on x = x / 3
            let g = grad(u, x)
            let N = -{{ 1 on a, {ratio:e} on b }} * g * (g^2 + 1e-30)^{}
            1 s * d/dt u = -div(N, x)
            u at x.start = 0
            u at x.end = 1
            output before = g at a.end
            output after = g at b.start",
            (power - 1.0) / 2.0
        );
        let (rows, said) = run_text(&model, "--until 1e5 --rtol 1e-9 --atol 1e-11");
        let part = f64::powf(ratio, -1.0 / power);
        assert_near(rows.last("before"), 1.0 / (1.0 + 2.0 * part), 1e-3);
        assert_near(rows.last("after"), part / (1.0 + 2.0 * part), 1e-3);
        assert!(!said.contains("warning"), "{said}");
    }
}

#[test]
fn a_join_that_nothing_balances_is_warned_of() {
    let model = format!(
        "{TWO}state u: 1 on x = x
        let N = {{ 0 on a, 9 on b }} - atan(grad(u, x))
        1 s * d/dt u = -div(N, x)
        u at x.start = 0
        u at x.end = 3"
    );
    let said = Sandbox::new().write("m.cell", model).cellc("run m.cell --until 1e-3").stderr;
    assert!(said.contains("the join at `a.end` may be wrong"), "{said}");
}
