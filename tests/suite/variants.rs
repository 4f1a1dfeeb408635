//! Each bundled variant against a limit, an analytic result or a balance.

use crate::common::{Rows, Sandbox, assert_near, largest_gap, run};

const COARSE: &str = "--mesh x_n=6,x_s=3,x_p=6,r_n=spectral:6,r_p=spectral:6,y=4,z=4";
const HALF_HOUR: &str = "--step 'Discharge at 1C for 30 minutes' --every 300";
const F: f64 = 96485.33212;
const R: f64 = 8.314462618;
/// Of `marquis2019`.
const AREA: f64 = 0.207 * 0.137;
const CAPACITY: f64 = 0.680616;

fn coarse(arguments: &str) -> Rows {
    run(&format!("{arguments} {COARSE}"))
}

fn outputs(names: &[&str]) -> String {
    names.iter().map(|name| format!("--output {name} ")).collect()
}

#[track_caller]
fn assert_same_voltage(a: &str, b: &str, within: f64) {
    let [a, b] = [a, b].map(|model| coarse(&format!("{model} {HALF_HOUR}")).column("Voltage"));
    assert!(largest_gap(&a, &b) < within, "{a:?}\n{b:?}");
}

/// The sum of some stores of lithium must keep its first value, in mol/m².
#[track_caller]
fn assert_conserved(rows: &Rows, stores: &[&str]) {
    let columns: Vec<_> = stores.iter().map(|store| rows.column(store)).collect();
    let total = |row: usize| columns.iter().map(|column| column[row]).sum::<f64>();
    let drift = (0..rows.rows.len()).map(|row| (total(row) - total(0)).abs());
    assert!(drift.clone().all(|drift| drift < 2e-5), "{:?}", drift.collect::<Vec<_>>());
}

#[test]
fn a_film_that_does_not_grow_is_a_resistor() {
    assert_same_voltage("dfn-sei --set k_sei=0 --set rho_sei=0", "dfn", 1e-5);
    let [film, bare] =
        ["spm-sei --set k_sei=0", "spm"].map(|model| coarse(&format!("{model} {HALF_HOUR}")));
    let j = CAPACITY / AREA / (3.0 * 0.6 / 10e-6 * 100e-6);
    assert_near(bare.last("Voltage") - film.last("Voltage"), 2e5 * 5e-9 * j, 5e-3);
    // Where the reaction is uniform, the DFN's film is the same resistor.
    let uniform = "--set kappa=1e3 --set D_e=1e-6 --set sigma_n=1e5 --set sigma_p=1e5";
    assert_same_voltage(&format!("dfn-sei {uniform}"), "spm-sei", 2e-5);
}

#[test]
fn a_film_limited_by_diffusion_grows_as_the_root_of_time() {
    for model in ["spm-sei", "dfn-sei"] {
        let rest = "--step 'Rest for 1000 hours' --every 1e6 --output L_sei_mean";
        let rows = coarse(&format!("{model} --set k_sei=1e-4 --set D_sei=1e-20 {rest}"));
        let expected = (25e-18_f64 + 2.0 * 4.8e-5 * 4541.0 * 1e-20 * 3.6e6).sqrt();
        assert_near(rows.last("L_sei_mean"), expected, 1e-3);
    }
}

#[test]
fn the_film_takes_its_lithium_from_the_electrodes() {
    let stores = ["lithium_n", "lithium_p", "lithium_sei"];
    for model in ["spm-sei", "dfn-sei"] {
        let steps = "--step 'Discharge at 1C for 20 minutes' --step 'Charge at 1C for 15 minutes'";
        let rows = coarse(&format!(
            "{model} --set k_sei=1e-10 --set D_sei=1e-16 {steps} {}",
            outputs(&stores)
        ));
        assert!(rows.last("lithium_sei") > 0.01);
        assert_conserved(&rows, &stores);
    }
}

#[test]
fn the_film_grows_most_where_the_cell_is_hottest() {
    let cooling = "--set h_cn=0 --set h_cp=0 --set h_edge=0 --set h_top=1000";
    let step = "--step 'Discharge at 3C for 10 minutes'";
    let rows = coarse(&format!(
        "dfn-sei-1+1d --thermal {cooling} {step} {}",
        outputs(&["T", "lithium_sei"])
    ));
    let [heat, lost] = ["T", "lithium_sei"].map(|name| rows.field(name).pop().unwrap());
    assert!(heat.is_sorted_by(|below, above| below > above), "{heat:?}");
    assert!(lost.is_sorted_by(|below, above| below > above), "{lost:?}");
    assert!(lost[0] > 1.05 * lost[3], "{lost:?}");
}

#[test]
fn plating_starts_when_the_anode_reaches_zero() {
    let charge = "--soc 0.3 --set T_0=263 --step 'Charge at 2C until 4.4 V'";
    let names = outputs(&["V_anode", "lithium_plated"]);
    let sandbox = Sandbox::new();
    let said = sandbox.ok(&format!("run dfn-plating {charge} {names} {COARSE} -o rows.csv")).stderr;
    assert!(said.contains("lithium plates"), "{said}");
    let rows = Rows::parse(&sandbox.read("rows.csv"));
    assert!(rows.column("V_anode")[0] > 0.0 && rows.last("V_anode").abs() < 1e-6);
    assert!(rows.last("lithium_plated").abs() < 1e-8);
    assert_same_voltage("dfn-plating", "dfn", 1e-5);
}

#[test]
fn plated_lithium_is_conserved_and_strips_again() {
    let stores = ["lithium_n", "lithium_p", "lithium_plated"];
    let steps = "--step 'Charge at 2C until 4.4 V' --step 'Discharge at 0.5C for 1 hour'";
    let flags = "--soc 0.3 --set T_0=263 --set V_anode_min=-1";
    let rows = coarse(&format!("dfn-plating {flags} {steps} {}", outputs(&stores)));
    assert!(rows.column("lithium_plated").iter().any(|&plated| plated > 0.01));
    assert!(rows.last("lithium_plated").abs() < 1e-6);
    assert_conserved(&rows, &stores);
}

#[test]
fn a_blend_of_two_equal_kinds_is_the_plain_dfn() {
    let twins =
        "--set eps_active_p=0.3 --set eps_active_p2=0.2 --set R_p2=10um --mesh r_p2=spectral:6";
    for flags in ["--thermal", "--soc 0.8"] {
        assert_same_voltage(&format!("dfn-blended {twins} {flags}"), &format!("dfn {flags}"), 1e-5);
    }
}

#[test]
fn a_blend_of_different_kinds_starts_at_rest_with_all_its_lithium() {
    let sandbox = Sandbox::new();
    let second = "set U_ref_p2(theta) = 4.3 V - 0.8 V * theta\nset c_0_p2 = 20000 mol/m^3";
    sandbox.write("blend.cell", format!("import \"variants/dfn-blended\"\n{second}"));
    let names = outputs(&["j_p2", "lithium_n", "lithium_p"]);
    let lithium = 100e-6 * (0.6 * 19986.6095951 + 0.5 * 30730.7554386 + 0.05 * 20000.0);
    for (soc, voltage) in [(0.0, Some(3.105)), (0.5, None), (1.0, Some(4.1))] {
        let rows =
            sandbox.run(&format!("blend.cell --soc {soc} --step 'Rest for 10 s' {names} {COARSE}"));
        assert!(rows.field("j_p2")[0].iter().all(|j| j.abs() < 1e-4));
        assert_near(rows.last("lithium_n") + rows.last("lithium_p"), lithium, 1e-6);
        assert!(voltage.is_none_or(|voltage| (rows.last("Voltage") - voltage).abs() < 1e-4));
    }
}

#[test]
fn a_graded_electrode_holds_and_gives_the_same_lithium() {
    let flat = ["eps_grading_n", "eps_grading_p", "R_grading_n", "R_grading_p"];
    let flat: String = flat.iter().map(|name| format!("--set {name}=0 ")).collect();
    assert_same_voltage(&format!("dfn-graded {flat}"), "dfn", 1e-5);

    let stores = ["lithium_n", "lithium_p", "lithium_e"];
    let rows = coarse(&format!("dfn-graded {HALF_HOUR} --output eps {}", outputs(&stores)));
    assert_conserved(&rows, &stores);
    let moved = CAPACITY * 1800.0 / (AREA * F);
    assert_near(rows.last("lithium_n"), 100e-6 * 0.6 * 19986.6095951 - moved, 1e-5);
    // The first of six cells has its centre at a depth of -5/6.
    assert_near(rows.field("eps")[0][0], 0.3 * (1.0 - 0.3 * 5.0 / 6.0), 1e-6);
}

#[test]
fn a_half_cell_without_transport_losses_has_the_analytic_voltage() {
    let ideal = "--set kappa=1e3 --set D_e=1e-7 --set sigma_p=1e5 --set m_p=1e-3 --set U_ref_p=4";
    let stores = ["lithium_n", "lithium_p"];
    let rows = coarse(&format!("dfn-half-cell {ideal} {HALF_HOUR} {}", outputs(&stores)));
    let overpotential = 2.0 * R * 298.15 / F * (CAPACITY / AREA / (2.0 * 70.0)).asinh();
    assert_near(4.0 - rows.last("Voltage"), overpotential, 1e-2);
    assert_conserved(&rows, &stores);
}

#[test]
fn a_half_cell_reaches_the_steady_salt_gradient() {
    let rows = coarse(&format!("dfn-half-cell --set D_e=3e-10 {HALF_HOUR} --output c_e"));
    let c_e = rows.field("c_e").pop().unwrap();
    // From the foil's surface to the middle of the separator.
    assert_near(c_e[5] - c_e[7], 0.6 * CAPACITY / AREA * 12.5e-6 / (F * 3e-10), 1e-3);
}

#[test]
fn the_circuit_follows_its_step_response_alone_and_under_a_plane() {
    let expected = |t: f64| {
        let pairs = 0.015 * (1.0 - (-t / 10.0).exp()) + 0.03 * (1.0 - (-t / 200.0).exp());
        3.78 + 0.7 * (0.15 - t / 3600.0) - 0.03 - pairs
    };
    let step = "--soc 0.75 --step 'Discharge at 1C for 5 minutes'";
    for model in ["ecm", "ecm-2+1d --set sigma_cn=1e12 --set sigma_cp=1e12"] {
        let rows = coarse(&format!("{model} {step}"));
        let exact: Vec<_> = rows.column("Time").into_iter().map(expected).collect();
        assert!(largest_gap(&rows.column("Voltage"), &exact) < 1e-5, "{model}");
    }
    let rows = coarse(&format!("ecm-2+1d --thermal {step} --output charge"));
    let charge = rows.field("charge").pop().unwrap();
    assert!(charge[3] < charge[0], "the top, by the tabs, discharges first: {charge:?}");
    assert!(rows.last("Temperature") > 298.15);
}

#[test]
fn the_fisher_front_is_the_exact_travelling_wave() {
    let u = run("fisher --until 10 --output u").field("u").pop().unwrap();
    let wave = |x: f64| (1.0 + ((x - 20.0) / 6f64.sqrt() - 50.0 / 6.0).exp()).powi(-2);
    let exact: Vec<_> = (0..300).map(|i| wave(0.2 * (f64::from(i) + 0.5))).collect();
    assert!(largest_gap(&u, &exact) < 2e-3);
}

#[test]
fn empty_and_full_are_at_the_voltage_limits() {
    for model in ["spm-sei", "dfn-sei", "dfn-plating", "dfn-blended", "dfn-graded", "dfn-half-cell"]
    {
        for (soc, limit) in [(0, 3.105), (1, 4.1)] {
            let rows = coarse(&format!("{model} --soc {soc} --step 'Rest for 1 s'"));
            assert!((rows.column("Voltage")[0] - limit).abs() < 2e-4, "{model} at {soc}");
        }
    }
    assert!(Sandbox::new().refused("run fisher --until 1 --soc 0.5").contains("state of charge"));
}

/// The surface at the separator is extrapolated to below empty, where the open-circuit potential overflows.
#[test]
fn the_anode_potential_is_a_number_while_the_anode_is_emptied_at_once() {
    let sandbox = Sandbox::new();
    sandbox.write("both.cell", "import \"variants/dfn-sei\"\nimport \"variants/dfn-plating\"");
    let flags = "--params chen2020 --mesh x_n=8,x_s=4,x_p=8 --set R_n=16um --set D_s_n=1e-14 \
                 --set m_n=1.2e-6 --set L_s=10um --soc 1 --step 'Hold at 2.55 V for 20 seconds' \
                 --set R_p=2um --every 0.1 --output V_anode";
    for model in ["dfn-plating", "both.cell --set rho_sei=0"] {
        let rows = sandbox.run(&format!("{model} {flags}"));
        assert_eq!(rows.last("Time"), 20.0);
        // With no current, the cathode alone would be at under 4.3 V.
        assert!((0.0..4.3 - 2.55).contains(&rows.last("V_anode")), "{}", rows.last("V_anode"));
    }
}
