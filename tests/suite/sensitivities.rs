//! Forward sensitivities against central differences of whole runs, and against an exact solution.

use cellc::{Protocol, Setup};

use crate::common::{assert_near, run_text};

const COARSE: &str = "x_n=5,x_s=3,x_p=5,r_n=spectral:5,r_p=6";

/// Each of `outputs`, and the time, by each parameter, row by row.
fn agree(setup: Setup, parameters: &[&str], outputs: &[&str], steps: &[&str]) {
    let protocol = Protocol::steps(steps).unwrap().every(237.0);
    let setup = outputs.iter().fold(setup.mesh(COARSE), |setup, output| setup.output(*output));
    let differentiated =
        parameters.iter().fold(setup.clone(), |setup, name| setup.sensitivity(*name));
    let solution =
        differentiated.tolerances(1e-8, 1e-8).compile().unwrap().solve(&protocol).unwrap();
    let mut plain = setup.tolerances(1e-10, 1e-10).compile().unwrap();
    for name in parameters {
        let (value, change) = (plain.get(name).unwrap(), 2e-4);
        let [up, down, _] = [1.0 + change, 1.0 - change, 1.0].map(|factor| {
            plain.set(name, factor * value).unwrap();
            (factor != 1.0).then(|| plain.solve(&protocol).unwrap())
        });
        let (up, down) = (up.unwrap(), down.unwrap());
        for output in outputs.iter().chain(&["t"]) {
            let [up, down] = [&up, &down].map(|run| run.values(output).unwrap_or(run.time()));
            let differences: Vec<_> =
                up.iter().zip(down).map(|(up, down)| (up - down) / (2.0 * change)).collect();
            let exact: Vec<_> = solution
                .sensitivity(output, name)
                .unwrap()
                .iter()
                .map(|slope| slope * value)
                .collect();
            let size = differences.iter().fold(0.0, |most: f64, each| most.max(each.abs()));
            let gap = crate::common::largest_gap(&exact, &differences);
            assert!(
                size > 0.0 && gap < 2e-3 * size,
                "{output} by {name}: a gap of {gap} in {size}"
            );
        }
    }
}

const CCCV: [&str; 4] = [
    "Discharge at 1C until 3.4 V",
    "Rest for 10 minutes",
    "Charge at 1C until 4.1 V",
    "Hold at 4.1 V until C/10",
];

#[test]
fn a_kinetic_a_transport_and_a_geometric_parameter_through_cccv() {
    let setup = Setup::new("dfn").params("chen2020").set("m_n", 6.48e-7);
    agree(setup, &["m_n", "D_s_p", "t_plus", "L_n", "R_p"], &["V", "I", "Q", "c_e"], &CCCV);
}

#[test]
fn the_capacity_and_the_limits_act_through_the_protocol() {
    let steps = ["Discharge at 2C", "Charge at 10 W for 10 minutes", "Hold at 3.7 V until C/5"];
    agree(
        Setup::new("spm").params("chen2020").thermal(),
        &["Q_nom", "V_min", "h_total"],
        &["V", "Q", "T_mean"],
        &steps,
    );
}

#[test]
fn steady_unknowns_and_a_mesh_that_moves_are_differentiated_too() {
    let setup = Setup::new("spm-cc2d").soc(0.8).set("sigma_cn", 1e5).mesh("y=11,z=5");
    agree(
        setup,
        &["soc", "eps_active_p", "tab_width_n", "L_z"],
        &["V", "Q"],
        &["Discharge at 1C until 3.5 V"],
    );
}

#[test]
fn tiles_of_a_plane_are_differentiated() {
    let setup = Setup::new("dfn-1+1d").thermal().set("sigma_cp", 1e5).mesh("z=11");
    agree(setup, &["sigma_cp", "R_n"], &["V", "T", "c_surf_n"], &["Discharge at 2C until 3.55 V"]);
}

#[test]
fn the_time_of_an_event_has_its_exact_derivative() {
    let sandbox = crate::common::Sandbox::new();
    sandbox.write(
        "decay.cell",
        "param k: 1/s = 0.5 1/s\nstate u: 1 = 1\nd/dt u = -k * u\nevent halved when u < 0.5\n",
    );
    let setup = Setup::new(sandbox.path("decay.cell").to_str().unwrap())
        .sensitivity("k")
        .tolerances(1e-10, 1e-10);
    let solution = setup.compile().unwrap().solve(&Protocol::until(10.0)).unwrap();
    let (times, slopes) = (solution.time(), solution.sensitivity("u", "k").unwrap());
    let exact: Vec<_> =
        times[..times.len() - 1].iter().map(|t| -t * (-0.5 * t).exp()).chain([0.0]).collect();
    assert!(crate::common::largest_gap(slopes, &exact) < 1e-7);
    assert!(
        (solution.sensitivity("t", "k").unwrap().last().unwrap() + 2f64.ln() / 0.25).abs() < 1e-6
    );
}

#[test]
fn a_formula_follows_its_parameters_whatever_else_is_differentiated_by() {
    let model = "param a: 1 = 2
        param b: 1 = a^2
        param c: 1 = 3 * b + a
        state u: 1 = b
        d/dt u = a * c / 1 s
        output u";
    // At t = 1, u = b + a c.
    for names in ["a,b,c", "c,b,a"] {
        let (rows, _) = run_text(model, &format!("--until 1 --sensitivity {names}"));
        for (column, exact) in [("du/da", 4.0 + 14.0 + 2.0 * 13.0), ("du/db", 7.0), ("du/dc", 2.0)]
        {
            assert_near(rows.last(column), exact, 1e-7);
        }
    }
}

#[test]
fn a_region_that_conducts_nothing_is_a_wall_to_the_derivatives_too() {
    let model = "param k: 1 = 0.7
        axis a = line(1)
        axis b = line(0.3)
        axis c = line(0.5)
        axis x = a + b + c
        mesh a = 200
        state u: 1 on x = cos(pi * x)
        let N = FLUX
        d/dt u = -div(N, x) / 1 s
        N at x.start = 0
        N at x.end = 0
        output mode = 2 * mean(u * cos(pi * x), a)";
    let rate = std::f64::consts::PI.powi(2) * 0.1;
    for flux in [
        "-{ k on a, 0 on b, 0 on c } * grad(u, x)",
        "-{ k / 3 on a, 0 on b, 0 on c } * grad(u, x) - { k on a, 0 on b, 0 on c } * grad(u, x) / 1.5",
    ] {
        let (rows, _) = run_text(&model.replace("FLUX", flux), "--until 0.1 --sensitivity k");
        assert_near(rows.last("dmode/dk"), -rate * (-0.7 * rate).exp(), 1e-4);
    }
}
