//! A parameter set's own default mesh, and the automatic one.

use std::f64::consts::PI;

use cellc::Setup;

use crate::common::{Sandbox, assert_near, largest_gap, run_text};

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
