//! Counted and annular axes, and parameters that differ by place, on models that are no battery.

use std::f64::consts::PI;

use crate::common::{Sandbox, assert_near, largest_gap, run_text};

/// Tanks in series. After a step at the inlet, the last of n follows Erlang's distribution.
const TANKS: &str = "
axis tank = count(5)
param tau: s > 0 on tank = 1 s
state c: 1 on tank = 0
tau * d/dt c = before(c, tank, 1) - c
output last = c at tank.end
output lag = sum(tau, tank)
output numbers = sum(tank, tank)
output ahead = after(tank, tank, -tank) at tank.start
output behind = after(tank, tank, -tank) at tank.end
";

#[test]
fn neighbours_and_sums_along_a_counted_axis_are_exact() {
    let (rows, _) = run_text(TANKS, "--until 4 --rtol 1e-9 --atol 1e-9");
    let erlang = 1.0 - (-4_f64).exp() * (1.0 + 4.0 + 8.0 + 64.0 / 6.0 + 256.0 / 24.0);
    assert_near(rows.last("last"), erlang, 1e-7);
    assert_eq!(
        ["lag", "numbers", "ahead", "behind"].map(|name| rows.last(name)),
        [5.0, 15.0, 2.0, -5.0]
    );
}

#[test]
fn a_parameter_differs_by_a_formula_a_table_or_a_spread() {
    let (rows, _) = run_text(&format!("{TANKS}set tau = 1 s * tank^2"), "--until 1");
    assert_eq!(rows.last("lag"), 55.0);

    let sandbox = Sandbox::new();
    sandbox.write("tanks.cell", TANKS).write("own.csv", "Tank\ttau [ms]\n2\t500\n4\t\n5\t3000\n");
    let rows = sandbox.run("tanks.cell --until 1 --cells own.csv --set tau=2 --sensitivity tau");
    assert_eq!([rows.last("lag"), rows.last("dlag/dtau")], [9.5, 3.0]);

    sandbox.write(
        "many.cell",
        TANKS.replace("count(5)", "count(4000)") + "output squares = sum((tau - 1 s)^2, tank)",
    );
    let spread =
        |seed| sandbox.run(&format!("many.cell --until 1e-3 --spread tau=10% --seed {seed}"));
    let [first, again, other] = [1, 1, 2].map(spread);
    assert_near(first.last("lag"), 4000.0, 4.0 * 0.1 / 4000_f64.sqrt());
    assert_near((first.last("squares") / 4000.0).sqrt(), 0.1, 0.05);
    assert!(first.last("lag") == again.last("lag") && first.last("lag") != other.last("lag"));
}

#[test]
fn what_a_counted_axis_cannot_do_is_refused() {
    let sandbox = Sandbox::new();
    for (more, flags, said) in [
        ("let slope = grad(c, tank)", "", "nothing flows along a counted axis"),
        ("axis x = line(1)\nlet all = sum(x, x)", "", "`x` is not counted"),
        ("axis few = count(2.5)", "", "a whole number"),
        ("axis many = count(1e9)", "", "more than 20000"),
        ("", "--mesh tank=9", "is counted"),
        ("", "--spread tau=300%", "this is in tank"),
        ("param k: 1 = 1\noutput k", "--spread k=1%", "one number for the whole model"),
    ] {
        let message = sandbox
            .write("m.cell", format!("{TANKS}{more}"))
            .refused(&format!("run m.cell --until 1 {flags}"));
        assert!(message.contains(said), "{message}");
    }
}

#[test]
fn one_instance_takes_a_value_of_its_own_and_its_formulas_follow() {
    let model = "
        component Decay() {
            param tau: s = 1 s
            param rate: 1/s = 1 / tau
            param loss(u: 1): 1/s = rate * u
            state u: 1 = 1
            d/dt u = -loss(u)
        }
        a = Decay()
        b = Decay()
        c = Decay()
        output first = a.u
        output second = b.u
        output third = c.u";
    for (flags, rates) in [
        ("--set b.tau=0.5", [1.0, 2.0, 1.0]),
        ("--set c.tau=0.5 --set tau=2", [0.5, 0.5, 2.0]),
        ("--set c.tau=0.5 --set rate=3", [3.0; 3]),
        ("--set a.tau=4 --set loss*=2", [0.5, 2.0, 2.0]),
        ("--set b.rate*=3", [1.0, 3.0, 1.0]),
    ] {
        let (rows, _) = run_text(model, &format!("--until 1 {flags}"));
        let found = ["first", "second", "third"].map(|name| -rows.last(name).ln());
        assert!(largest_gap(&found, &rates) < 1e-3, "{flags}: {found:?}");
    }
}

#[test]
fn heat_through_an_annulus_follows_the_logarithm() {
    let model = "
        axis r = annulus(1 m, 3 m)
        mesh r = 200
        unknown u: 1 on r
        let N = -grad(u, r)
        solve u: div(N, r) = 0
        u at r.start = 1
        u at r.end = 0
        output through = integral(outward(N), r.end)
        output area = integral(1, r)";
    let (rows, _) = run_text(model, "--until 1");
    assert_near(rows.last("through"), 2.0 * PI / 3_f64.ln(), 1e-4);
    assert_near(rows.last("area"), 8.0 * PI, 1e-12);
}

/// The integral of a smooth function, by Simpson's rule.
fn simpson([from, to]: [f64; 2], of: impl Fn(f64) -> f64) -> f64 {
    let (count, step) = (400, (to - from) / 400.0);
    let weight = |i| if i == 0 || i == count { 1.0 } else { f64::from(2 + 2 * (i % 2)) };
    (0..=count).map(|i| weight(i) * of(from + f64::from(i) * step)).sum::<f64>() * step / 3.0
}

/// The steady rise is a cosine series along the axis, with modified Bessel functions across it.
#[test]
fn the_wound_cell_settles_at_its_series_solution() {
    let (inner, outer, half, across, along, side, ends, watts) =
        (2e-3, 1e-2, 0.03, 0.5, 20.0, 40.0, 300.0, 2.0);
    let source = watts / (PI * (outer * outer - inner * inner) * 2.0 * half);
    let i = |n: f64, x: f64| simpson([0.0, PI], |t| (x * t.cos()).exp() * (n * t).cos()) / PI;
    let k = |n: f64, x: f64| simpson([0.0, 8.0], |t| (-x * t.cosh()).exp() * (n * t).cosh());
    let mut core = 0.0;
    for mode in 0..8 {
        let start = f64::from(mode) * PI;
        let root = (0..60).fold(start, |root: f64, _| start + (ends * half / along).atan2(root));
        let share = 2.0 * root.sin() / (root + root.sin() * root.cos());
        let (far, m) = (
            source * share / (along * (root / half).powi(2)),
            root / half * f64::sqrt(along / across),
        );
        let [a, b] = [k(1.0, m * inner), i(1.0, m * inner)];
        let shape = |r: f64| a * i(0.0, m * r) + b * k(0.0, m * r);
        let slope = m * (a * i(1.0, m * outer) - b * k(1.0, m * outer));
        core +=
            far * (1.0 - side * shape(inner) / (across * slope + side * shape(outer))) * root.sin()
                / root;
    }
    let sandbox = Sandbox::new();
    sandbox.write("heater.cell", "input i_cell: A/m^2\ninput T: K\nparam L_y: m\nparam L_z: m\nlet V = 3.5 V\nlet q = 2 W / (L_y * L_z)");
    let rows = sandbox.run(&format!(
        "heater.cell --transverse wound --thermal --set R_mandrel={inner} --set R_roll={outer} --set H_roll={} \
         --set lambda_across={across} --set lambda={along} --set h_side={side} --set h_ends={ends} \
         --mesh radius=40,height=40 --step 'Rest for 10 hours' --every 1e5 --output T_core,heat_lost",
        2.0 * half
    ));
    assert_near(rows.last("T_core") - 298.15, core, 1e-3);
    assert_near(rows.last("heat_lost"), watts, 1e-5);
}
