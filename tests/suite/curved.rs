//! Integrals over boundaries, against areas and the divergence theorem.

use std::f64::consts::PI;

use crate::common::{Sandbox, assert_near, run_text};

#[test]
fn the_divergence_theorem_holds_on_every_axis_and_product() {
    let axes = "axis l = line(0.7 m)
        axis w = lumped(0.4 m)
        axis c = cylinder(0.3 m)
        axis s = sphere(0.5 m)
        axis core = sphere(0.2 m)
        axis shell = line(0.1 m)
        axis ball = core + shell
        mesh l = 4
        mesh c = 5
        mesh s = spectral:4
        mesh core = 3
        mesh shell = 3";
    let (disc, circle, ball, sphere) = (PI * 0.09, 2.0 * PI * 0.3, PI / 6.0, PI);
    let cases = [
        ("l", "1", 2.0),
        ("c", "m", circle),
        ("s", "m^2", sphere),
        ("ball", "m^2", 4.0 * PI * 0.09),
        ("shell", "m^2", 4.0 * PI * (0.04 + 0.09)),
        ("c * l", "m^2", 2.0 * disc + 0.7 * circle),
        ("w * c", "m^2", 2.0 * disc + 0.4 * circle),
        ("l * s", "m^3", 2.0 * ball + 0.7 * sphere),
        ("c * s", "m^4", circle * ball + disc * sphere),
        ("l * w * c", "m^3", 2.2 * disc + 0.28 * circle),
    ];
    for (body, unit, area) in cases {
        let (name, product) = match body.contains('*') {
            true => ("body", format!("axis body = {body}")),
            false => (body, String::new()),
        };
        let first = body.split(' ').next().unwrap();
        let model = format!(
            "{axes}\n{product}
            state u: 1 on {name} = 1 + ({first} / 1 m)^2
            let N = -0.1 m^2/s * (1 + u) * grad(u, {name})
            d/dt u = -div(N, {name})
            outward(N) at {name}.rim = 0.2 m/s * u
            output inside = integral(div(N, {name}), {name})
            output through = integral(outward(N), {name}.rim)
            output area: {unit} = integral(1 on {name}, {name}.rim)
            output mean_out = mean(outward(N), {name}.rim)"
        );
        let rows = run_text(&model, "--until 0.1").0;
        assert_near(rows.last("area"), area, 1e-9);
        assert_near(rows.last("through"), rows.last("inside"), 1e-9);
        assert_near(rows.last("mean_out") * area, rows.last("inside"), 1e-9);
    }
}

#[test]
fn one_edge_has_its_area_even_where_that_varies() {
    let model = "axis z = line(3 m)
        component Slice(radius: m) {
            axis r = cylinder(radius)
            let girth = integral(1 on r, r.end)
        }
        slice = Slice(1 m + z) on z
        output side: m^2 = integral(slice.girth, z)";
    assert_near(run_text(model, "--until 1").0.last("side"), 2.0 * PI * 7.5, 1e-9);
}

#[test]
fn edges_of_different_units_are_not_added() {
    let model =
        "axis a = line(1)\naxis b = line(1 m)\naxis p = a * b\noutput s = mean(1 on p, p.rim)";
    let message = Sandbox::new().write("m.cell", model).refused("check m.cell");
    assert!(message.contains("different units"), "{message}");
}
