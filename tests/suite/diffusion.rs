//! The discretisation in space, against exact solutions and conservation.

use cellc::{Protocol, Setup, Solution};

use crate::common::{assert_near, run_text};

const TIME: f64 = 0.05;

fn solve(model: &str, mesh: &str, change: impl FnOnce(Setup) -> Setup) -> Solution {
    let setup = Setup::new(format!("{}/tests/models/{model}.cell", env!("CARGO_MANIFEST_DIR")));
    change(setup)
        .mesh(mesh)
        .tolerances(1e-11, 1e-11)
        .compile()
        .unwrap()
        .solve(&Protocol::until(TIME))
        .unwrap()
}

fn last(solution: &Solution, name: &str) -> f64 {
    *solution.values(name).unwrap().last().unwrap()
}

/// Carslaw and Jaeger's series for a sphere with a constant flux, whose modes have tan λ = λ.
fn series(r: f64) -> f64 {
    let modes = (1..40).map(|n| {
        let start = (f64::from(n) + 0.5) * std::f64::consts::PI;
        let root = (0..60).fold(start, |root: f64, _| start - (1.0 / root).atan());
        let shape = if r == 0.0 { root } else { (root * r).sin() / r };
        shape / (root * root * root.sin()) * (-root * root * TIME).exp()
    });
    3.0 * TIME + r * r / 2.0 - 0.3 - 2.0 * modes.sum::<f64>()
}

fn surface_error(mesh: &str) -> f64 {
    (last(&solve("sphere", mesh, |setup| setup), "surface") - series(1.0)).abs()
}

fn assert_second_order(errors: [f64; 3]) {
    for pair in errors.windows(2) {
        assert!((1.85..2.15).contains(&(pair[0] / pair[1]).log2()), "{errors:?}");
    }
}

#[test]
fn a_sphere_matches_its_series_at_every_point() {
    for (mesh, tolerance) in [("r=200", 3e-5), ("r=spectral:12", 1e-8)] {
        let solution = solve("sphere", mesh, |setup| setup.output("c").output("centre"));
        let (_, radii) = solution.coordinates("c").unwrap()[0];
        let profile = solution.values("c").unwrap().rchunks(radii.len()).next().unwrap();
        for (&r, found) in radii.iter().zip(profile).chain([(&0.0, &last(&solution, "centre"))]) {
            assert!(
                (found - series(r)).abs() < tolerance,
                "{mesh}: {found} at r = {r}, not {}",
                series(r)
            );
        }
    }
}

#[test]
fn finite_volumes_converge_at_second_order() {
    assert_second_order(["r=40", "r=80", "r=160"].map(surface_error));
}

#[test]
fn the_spectral_method_converges_faster_than_any_such_order() {
    let errors = ["r=spectral:3", "r=spectral:5", "r=spectral:7"].map(surface_error);
    assert!(errors[1] < errors[0] / 30.0 && errors[2] < errors[1] / 30.0, "{errors:?}");
}

#[test]
fn both_methods_agree_and_conserve_with_a_diffusivity_that_varies() {
    let [volumes, spectral] = ["r=400", "r=spectral:14"]
        .map(|mesh| solve("sphere", mesh, |setup| setup.set("slope", 20.0)));
    assert!((last(&volumes, "surface") - last(&spectral, "surface")).abs() < 1e-5);
    assert!(last(&spectral, "surface") < 0.8 * series(1.0));
    for solution in [volumes, spectral] {
        assert!((last(&solution, "average") - 3.0 * TIME).abs() < 1e-12);
    }
}

#[test]
fn an_interface_between_materials_keeps_second_order() {
    // With w = u + u²/2 the equation is linear: w' = (1 - x) / k.
    let w: f64 = (0.4 - 0.08) + 0.18 / 20.0;
    let exact = (1.0 + 2.0 * w).sqrt() - 1.0;
    let error = |mesh| (last(&solve("layers", mesh, |setup| setup), "far") - exact).abs();
    assert_second_order(["left=20,right=8", "left=40,right=16", "left=80,right=32"].map(error));
}

#[test]
fn every_through_cell_model_conserves_lithium() {
    let protocol = Protocol::steps([
        "Discharge at 2C for 15 minutes",
        "Rest for 5 minutes",
        "Charge at 1C until 4.1 V",
        "Hold at 4.1 V until C/5",
    ])
    .unwrap();
    let area = 0.085 * 0.101;
    for (model, mesh) in [
        ("spm", "r_n=15"),
        ("spme", "r_p=9"),
        ("spme-linear", ""),
        ("dfn", "x_n=6,x_s=3,x_p=5,r_n=spectral:8,r_p=7"),
    ] {
        let stores = &["lithium_n", "lithium_p", "lithium_e"][..if model == "spm" { 2 } else { 3 }];
        let setup = stores
            .iter()
            .fold(Setup::new(model).params("ecker2015").thermal().mesh(mesh), |setup, store| {
                setup.output(*store)
            });
        let solution = setup.tolerances(1e-8, 1e-8).compile().unwrap().solve(&protocol).unwrap();
        let moved = |store: &str, row: usize| {
            solution.values(store).unwrap()[row] - solution.values(store).unwrap()[0]
        };
        let capacity = solution.values("lithium_n").unwrap()[0];
        for (row, charge) in solution.values("Q").unwrap().iter().enumerate() {
            let passed = charge * 3600.0 / (96485.33212 * area);
            let gaps = stores
                .iter()
                .zip([-passed, passed, 0.0])
                .map(|(store, expected)| moved(store, row) - expected);
            assert!(
                gaps.clone().all(|gap| gap.abs() < 1e-7 * capacity),
                "{model}, row {row}: {:?}",
                gaps.collect::<Vec<_>>()
            );
        }
    }
}

#[test]
fn a_coefficient_may_vanish_or_blow_up_where_the_value_is_given() {
    // The steady flux is the integral of the coefficient from 0 to 1.
    let laws = [
        ("u^3 * grad(u, x)", 0.25),
        ("grad(u, x) * u * u", 1.0 / 3.0),
        ("grad(u, x) / exp(-6 * u)", (6f64.exp() - 1.0) / 6.0),
        ("D(u) * grad(u, x)", 1.0),
    ];
    for (law, exact) in laws {
        let model = format!(
            "param D(u: 1): 1 = 2 * u
            axis x = line(1)
            state u: 1 on x = 1
            let N = {law}
            1 s * d/dt u = div(N, x)
            u at x.start = 0
            u at x.end = 1
            output flux = N at x.start"
        );
        for (cells, error) in [(20, 0.02), (160, 0.0025)] {
            let rows = run_text(&model, &format!("--until 200 --mesh x={cells}")).0;
            assert_near(rows.last("flux"), exact, error);
        }
    }
}
