//! A parameter set's own default mesh, and the automatic one.

use std::f64::consts::PI;

use cellc::Setup;

use crate::common::{Rows, Sandbox, assert_near, largest_gap, run_text};

#[test]
fn a_default_mesh_holds_while_its_values_do_and_yields_to_the_user() {
    let modes = |setup: Setup| setup.program().unwrap().states() - 3;
    let set =
        |text: &str| Setup::new("spm").params("chen2020").file("own.cell", text).params("own.cell");
    assert_eq!(modes(set("set L_n = 80 um").set("R_n", 5e-6)), 8 + 8);
    assert_eq!(modes(set("set R_n = 5 um")), 20 + 8);
    assert_eq!(modes(set("default mesh r_p = 11\nset L_n = 80 um")), 8 + 11);
    let fine = set("set L_n = 80 um").file("fine.cell", "default mesh r_n = 9").with("fine.cell");
    assert_eq!(modes(fine), 9 + 8);
    assert_eq!(modes(set("set L_n = 80 um").mesh("r_n=5")), 5 + 8);
    let own = "import \"spm\"\nextend Particle[p] {\nreplace mesh r_k = 30\n}";
    assert_eq!(modes(Setup::new("own.cell").file("own.cell", own)), 8 + 30);
}

#[test]
fn an_automatic_mesh_meets_its_goal_on_a_known_solution_with_few_points() {
    let model = "axis x = line(1)\nstate u: 1 on x = sin(pi * x)\nd/dt u = div(grad(u, x), x) / 1 s\nu at x.rim = 0\noutput all = mean(u, x)";
    for (goal, part) in [("auto", 5e-4), ("auto:1%", 1e-2)] {
        let (rows, said) = run_text(model, &format!("--until 0.3 --mesh {goal}"));
        let exact: Vec<_> =
            rows.column("Time").iter().map(|t| 2.0 / PI * (-PI * PI * t).exp()).collect();
        let error = largest_gap(&rows.column("all"), &exact) / exact[0];
        assert!(
            (0.3 * part..1.02 * part).contains(&error) && said.contains("along x"),
            "{error}\n{said}"
        );
    }
    assert!(run_text(model, "--until 0.3 --mesh auto:1e-9%").1.contains("no mesh was found"));
}

#[test]
fn an_automatic_mesh_is_close_to_a_fine_one_at_a_high_power() {
    let sandbox = Sandbox::new();
    let [auto, fine] =
        ["auto", "x_n=200,x_s=60,x_p=200,r_n=spectral:16,r_p=spectral:16"].map(|mesh| {
            sandbox.run(&format!(
                "dfn --params chen2020 --step 'Discharge at 35 W for 600 s' --mesh {mesh}"
            ))
        });
    assert!(largest_gap(&auto.column("Voltage"), &fine.column("Voltage")) < 2.2e-4);
    assert_near(auto.last("Discharge capacity"), fine.last("Discharge capacity"), 5e-4);
    let said = sandbox.ok("sweep spme --vary L_n=80um,90um --mesh auto").stderr;
    assert_eq!(said.matches("chose `--mesh").count(), 1, "{said}");
}

#[test]
fn a_sweeps_mesh_suits_its_extremes() {
    let sandbox = Sandbox::new();
    let model = "axis x = line(1)\nparam k: 1 = 1\nstate u: 1 on x = sin(k * pi * x)\nd/dt u = div(grad(u, x), x) / (k^2 * 1 s)\nu at x.rim = 0\noutput all = mean(u, x)";
    sandbox
        .write("m.cell", model)
        .ok("sweep m.cell --vary k=1,7,3 --until 0.1 --mesh auto:1% -o s.csv");
    let rows = Rows::parse(&sandbox.read("s.csv"));
    for (k, found) in rows.column("k").iter().zip(rows.column("all")) {
        let first = 2.0 / (k * PI);
        assert!((found - first * (-PI * PI * 0.1).exp()).abs() < 0.0102 * first, "{k}: {found}");
    }
}

#[test]
fn a_fit_says_if_it_has_left_the_values_that_its_mesh_suits() {
    let sandbox = Sandbox::new();
    let cell = "spm --params chen2020";
    sandbox.ok(&format!("run {cell} --set D_s_p*=0.5 --mesh r_p=spectral:30 --step 'Discharge at 1C for 1 min' -o a.csv"));
    let said = |bounds: &str| {
        sandbox.ok(&format!("fit {cell} --data a.csv --fit D_s_p*={bounds} --mesh auto")).stderr
    };
    assert!(said("0.4:1e4").contains("at the fitted values the mesh's error"));
    assert!(!said("0.4:0.6").contains("at the fitted values"));
}
