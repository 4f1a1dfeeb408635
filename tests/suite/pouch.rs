//! The transverse and heat models, against conservation laws, symmetries and limits.

use crate::common::{Rows, Sandbox, largest_gap, run};

const COARSE: &str = "--mesh x_n=4,x_s=2,x_p=4,r_n=4,r_p=4";
const TIGHT: &str = "--rtol 1e-9 --atol 1e-9";
const BRIEF: &str = "--step 'Discharge at 2C for 100 seconds'";
/// Collectors so poor that they show in everything.
const RESISTIVE: &str = "--set sigma_cn=2e6 --set sigma_cp=1e6";

// The cell of `marquis2019`.
const L_Y: f64 = 0.207;
const L_Z: f64 = 0.137;
const AREA: f64 = L_Y * L_Z;
const THICKNESS: f64 = 275e-6;
const HEAT_CAPACITY: f64 = 1.812e6 * THICKNESS * AREA;
const ONE_C: f64 = 0.680616;
const SHEET_CONDUCTANCES: [f64; 2] = [25e-6 * 5.96e7, 25e-6 * 3.55e7];

const FIELDS: &str = "phi_cn,phi_s_n,phi_e,phi_s_p,phi_cp,i_cell,c_surf_n,c_surf_p,c_e,i_e,j,\
                      eta_n,eta_p,T,c_surf_mean_n,c_surf_mean_p,q_ohm,q_rxn,q_rev,q_cc";

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64, what: &str) {
    assert!((value / expected - 1.0).abs() < tolerance, "{what}: {value}, not {expected}");
}

/// The widths of the cells along an axis, from the centres in a field's headings.
fn widths(rows: &Rows, name: &str, axis: &str, length: f64) -> Vec<f64> {
    let headings = rows.headings.iter().filter(|heading| heading.starts_with(&format!("{name} ")));
    let words = headings.flat_map(|heading| heading.split(' '));
    let mut centres: Vec<f64> =
        words.filter_map(|word| word.strip_prefix(axis)?.strip_prefix('=')?.parse().ok()).collect();
    centres.sort_by(f64::total_cmp);
    centres.dedup();
    if centres.is_empty() {
        return vec![length];
    }
    let widths = centres.iter().scan(0.0, |face, centre| {
        let width = 2.0 * (centre - *face);
        *face += width;
        Some(width)
    });
    widths.collect()
}

/// Each row's integral of a field over the plane.
fn over_plane(rows: &Rows, name: &str) -> Vec<f64> {
    let (across, up) = (widths(rows, name, "y", L_Y), widths(rows, name, "z", L_Z));
    let areas: Vec<_> = across.iter().flat_map(|dy| up.iter().map(move |dz| dy * dz)).collect();
    let sum = |values: &Vec<f64>| values.iter().zip(&areas).map(|(value, area)| value * area).sum();
    rows.field(name).iter().map(sum).collect()
}

fn over_time(rows: &Rows, values: &[f64]) -> f64 {
    let times = rows.column("Time");
    let pieces = times.windows(2).zip(values.windows(2));
    pieces.map(|(t, v)| (t[1] - t[0]) * (v[0] + v[1]) / 2.0).sum()
}

fn voltage_gap(a: &Rows, b: &Rows) -> f64 {
    largest_gap(&a.column("Voltage"), &b.column("Voltage"))
}

fn check_heat_balance(rows: &Rows, what: &str) {
    let terms = ["q_ohm", "q_rxn", "q_rev", "q_cc"];
    let made: f64 = terms.iter().map(|term| over_time(rows, &over_plane(rows, term))).sum();
    assert_near(over_time(rows, &rows.column("heat_made")), made, 1e-4, what);
    let stored = HEAT_CAPACITY * (rows.last("Temperature") - 298.15);
    let lost = over_time(rows, &rows.column("heat_lost"));
    assert!(stored > 0.1 * made && lost > 0.1 * made, "{what}: {stored} and {lost} of {made}");
    assert_near(stored + lost, made, 1e-3, what);
}

/// Runs a through-cell model under each transverse model, with each form of heat.
fn conserves_charge_and_heat(through_cell: &str) {
    for plane in ["", "-cc1d", "-cc2d", "-1+1d", "-2+1d"] {
        let lumped = plane.starts_with("-cc").then_some("--thermal=lumped");
        for heat in ["", "--thermal"].into_iter().chain(lumped) {
            let what = format!("{through_cell}{plane} {heat}");
            let cooling = match heat {
                "" => "",
                _ => "--output heat_made,heat_lost --set h_tab=2000 --set h_top=300 --set h_cn=3",
            };
            let rows = run(&format!(
                "{what} {COARSE},y=6,z=3 {RESISTIVE} {BRIEF} --every 1 --output {FIELDS} {cooling}"
            ));
            assert_eq!(rows.last("Time"), 100.0, "{what}");
            assert!(rows.rows.iter().flatten().all(|value| value.is_finite()), "{what}");
            assert!(rows.field("q_cc").iter().flatten().all(|&heat| heat >= 0.0), "{what}");
            for current in over_plane(&rows, "i_cell") {
                assert_near(current, 2.0 * ONE_C, 1e-4, &what);
            }
            match heat {
                "" => assert!(rows.field("T").iter().flatten().all(|&t| t == 298.15), "{what}"),
                _ => check_heat_balance(&rows, &what),
            }
        }
    }
}

#[test]
fn every_spm_conserves_charge_and_heat() {
    conserves_charge_and_heat("spm");
}

#[test]
fn every_spme_conserves_charge_and_heat() {
    conserves_charge_and_heat("spme");
}

#[test]
fn every_linear_spme_conserves_charge_and_heat() {
    conserves_charge_and_heat("spme-linear");
}

#[test]
fn every_dfn_conserves_charge_and_heat() {
    conserves_charge_and_heat("dfn");
}

#[test]
fn a_lumped_pouch_is_cooled_on_its_faces_edges_and_tabs() {
    let cooling = "--set h_cn=1 --set h_cp=2 --set h_edge=50 --set h_top=300 --set h_tab=4000";
    let rows = run(&format!("spm --thermal {BRIEF} {cooling} --output heat_lost"));
    let rim = THICKNESS * (50.0 * (L_Y + 2.0 * L_Z) + 300.0 * L_Y);
    let tabs = 2.0 * (4000.0 - 300.0) * 0.04 * 25e-6;
    let expected = (3.0 * AREA + rim + tabs) * (rows.last("Temperature") - 298.15);
    assert_near(rows.last("heat_lost"), expected, 1e-9, "heat lost");
}

fn resistances(arguments: &str) -> [f64; 2] {
    let rows = run(&format!("{arguments} --step 'Rest for 1 second' --output R_cn,R_cp"));
    ["R_cn", "R_cp"].map(|name| rows.last(name))
}

#[test]
fn collector_heat_sums_to_the_power_lost_in_their_resistance() {
    for (reduced, full) in [("spm-cc1d", "spm-1+1d"), ("spm-cc2d", "spm-2+1d")] {
        // The two sides differ by the error of the mesh, which is of second order in z.
        let flags = format!("{COARSE},y=8,z=64 --set sigma_cn=6e9 --set sigma_cp=3e9");
        let resistance: f64 = resistances(&format!("{reduced} {flags}")).iter().sum();
        for model in [reduced, full] {
            let rows = run(&format!("{model} {flags} {BRIEF} --output q_cc"));
            for heat in over_plane(&rows, "q_cc") {
                assert_near(heat, (2.0 * ONE_C).powi(2) * resistance, 5e-4, model);
            }
        }
    }
}

#[test]
fn resistances_along_z_are_a_third_of_the_sheets() {
    for tabs in ["", "--set tab_z_n=0", "--set tab_z_p=0"] {
        for (found, g) in
            resistances(&format!("spm-cc1d {tabs}")).into_iter().zip(SHEET_CONDUCTANCES)
        {
            assert_near(found, L_Z / (3.0 * L_Y * g), 1e-3, tabs);
        }
    }
}

/// From an independent solution on a much finer mesh.
const PLANE_RESISTANCES: [f64; 2] = [4.611e-4, 8.153e-4];

#[test]
fn resistances_over_the_plane_converge() {
    let [usual, fine] =
        ["", "--mesh y=96,z=48"].map(|mesh| resistances(&format!("spm-cc2d {mesh}")));
    for ((usual, fine), exact) in usual.into_iter().zip(fine).zip(PLANE_RESISTANCES) {
        assert_near(usual, exact, 0.02, "the default mesh");
        assert!((fine - exact).abs() < (usual - exact).abs() / 3.0, "{usual}, then {fine}");
    }
}

#[test]
fn the_default_mesh_of_the_full_model_gives_the_resistances() {
    let rows = run(&format!("spm-2+1d {COARSE} {BRIEF} --output phi_cn,phi_cp"));
    let mean = |name| over_plane(&rows, name)[0] / AREA;
    // The positive drop is small beside the voltage, so it is taken before the integral.
    let mut drops = Rows { headings: rows.headings.clone(), rows: vec![rows.rows[0].clone()] };
    drops.rows[0].iter_mut().for_each(|value| *value -= rows.column("Voltage")[0]);
    let found = [-mean("phi_cn"), over_plane(&drops, "phi_cp")[0] / AREA];
    for (drop, exact) in found.into_iter().zip(PLANE_RESISTANCES) {
        assert_near(drop / (2.0 * ONE_C), exact, 0.03, "resistance");
    }
}

#[test]
fn tabs_of_full_width_make_the_plane_uniform_in_y() {
    let tabs = ["n", "p"].map(|k| format!("--set tab_width_{k}=0.207 --set tab_y_{k}=0.1035"));
    let flags = format!(
        "{COARSE},y=3,z=6 {RESISTIVE} {BRIEF} {TIGHT} {} --thermal --set h_edge=0 --set h_tab=3000",
        tabs.join(" ")
    );
    for models in [["dfn-2+1d", "dfn-1+1d"], ["dfn-cc2d", "dfn-cc1d"]] {
        let [plane, line] = models.map(|model| run(&format!("{model} {flags}")));
        assert!(voltage_gap(&plane, &line) < 1e-7, "{models:?}");
        assert!(largest_gap(&plane.column("Temperature"), &line.column("Temperature")) < 1e-5);
    }
}

#[test]
fn a_mirrored_or_turned_cell_gives_the_same_voltage() {
    let turned =
        "--mesh y=4,z=9 --set L_y=0.137 --set L_z=0.207 --set tab_z_n=0.05 --set tab_z_p=0.147";
    let images = [
        "--set tab_y_n=0.157 --set tab_y_p=0.06".to_string(),
        "--set tab_y_n=0.05 --set tab_z_n=0 --set tab_z_p=0".to_string(),
        format!("{turned} --set tab_y_n=0 --set tab_y_p=0"),
        format!("{turned} --set tab_y_n=0.137 --set tab_y_p=0.137"),
    ];
    for model in ["spme-2+1d", "spme-cc2d"] {
        let flags =
            format!("{COARSE},y=9,z=4 {RESISTIVE} {BRIEF} {TIGHT} --thermal --set h_tab=3000");
        let placed = |tabs: &str| run(&format!("{model} {flags} {tabs}"));
        let original = placed("--set tab_y_n=0.05");
        assert!(voltage_gap(&original, &placed("--set tab_y_n=0.02")) > 1e-3);
        for image in &images {
            let gap = voltage_gap(&original, &placed(image));
            assert!(gap < 1e-7, "{model} {image}: {gap}");
        }
    }
}

#[test]
fn better_collectors_approach_cc_at_second_order_and_0d_at_first() {
    let gaps = [2e6, 4e6].map(|sigma| {
        let flags =
            format!("{COARSE},z=8 {BRIEF} {TIGHT} --set sigma_cn={sigma} --set sigma_cp={sigma}");
        let full = run(&format!("dfn-1+1d {flags}"));
        ["dfn-cc1d", "dfn"].map(|model| voltage_gap(&full, &run(&format!("{model} {flags}"))))
    });
    for (model, order) in [2.0, 1.0].into_iter().enumerate() {
        assert_near((gaps[0][model] / gaps[1][model]).log2(), order, 0.05, "order");
    }
}

#[test]
fn ten_layers_at_ten_times_the_current_equal_one() {
    for plane in ["", "-cc1d", "-cc2d", "-1+1d", "-2+1d"] {
        let [one, ten] = [1, 10].map(|layers| {
            let step = format!(
                "--set n_parallel={layers} --step 'Discharge at {layers} A for 100 seconds'"
            );
            run(&format!("spme{plane} {COARSE},y=6,z=3 {RESISTIVE} {TIGHT} --thermal {step}"))
        });
        assert!(voltage_gap(&one, &ten) < 1e-7, "{plane}");
        assert!(
            largest_gap(&one.column("Temperature"), &ten.column("Temperature")) < 1e-5,
            "{plane}"
        );
    }
}

#[test]
fn tabs_at_opposite_ends_draw_current_from_both() {
    let flags =
        format!("{COARSE},z=20 --set sigma_cn=2e6 --set sigma_cp=2e6 --set tab_z_n=0 {TIGHT}");
    let rows = run(&format!("spm-1+1d {flags} --output i_cell"));
    assert!(rows.column("Voltage").windows(2).all(|pair| pair[1] < pair[0]));
    assert_near(rows.last("Voltage"), 3.105, 1e-6, "the last voltage");
    let currents = rows.field("i_cell");
    assert!(currents[0][0] > 1.005 * currents[0][10]);
    for along in currents {
        let reversed: Vec<_> = along.iter().rev().copied().collect();
        assert!(largest_gap(&along, &reversed) < 1e-5);
    }
    let loss = run(&format!("spm {flags}")).column("Voltage")[0] - rows.column("Voltage")[0];
    assert_near(loss, ONE_C * 2.0 * L_Z / (3.0 * L_Y * 25e-6 * 2e6), 0.01, "the collectors' drop");
}

#[test]
fn a_tab_that_does_not_fit_is_refused_by_its_parameters() {
    let sandbox = Sandbox::new();
    for model in ["spm-cc1d", "spm-cc2d", "spm-1+1d", "spm-2+1d"] {
        for (name, value) in [("tab_y_n", 0.2), ("tab_width_p", 0.3), ("tab_z_n", 0.05)] {
            let message = sandbox.refused(&format!("run {model} --set {name}={value}"));
            assert!(message.contains(&format!("`{name}` is {value} m")), "{message}");
        }
        let message = sandbox.refused(&format!("run {model} --params chen2020"));
        assert!(message.contains("`tab_width_n`") && message.contains("`tab_y_p`"), "{message}");
    }
    let message = sandbox.refused("run spm-1+1d --set tab_y_n=0 --set tab_z_n=0.05");
    assert!(message.contains("top or bottom edge") && message.contains("tab_z_n"), "{message}");
}

#[test]
fn the_linear_spme_says_when_its_electrolyte_goes_negative() {
    let sandbox = Sandbox::new();
    let line =
        "run spme-linear --params ecker2015 --step 'Discharge at 7.5C' --output c_e -o rows.csv";
    assert!(sandbox.ok(line).stderr.contains("concentration went negative"));
    let rows = Rows::parse(&sandbox.read("rows.csv"));
    assert!(rows.rows.iter().flatten().all(|value| value.is_finite()));
    assert!(rows.field("c_e").last().unwrap().iter().any(|c| c.abs() < 1e-3));
}

/// The converged values are those of an independent finite-volume solver, extrapolated from fine meshes.
#[test]
fn the_default_plane_mesh_has_the_collectors_resistance_wherever_the_tabs_are() {
    let sides = "--set tab_y_n=0 --set tab_z_n=0.1 --set tab_y_p=0.207 --set tab_z_p=0.1";
    let found = |tabs| resistances(&format!("spm-cc2d --mesh y=16,z=10 {tabs}"));
    for (tabs, converged) in [("", PLANE_RESISTANCES), (sides, [5.736e-4, 10.048e-4])] {
        let found = found(tabs);
        (0..2).for_each(|i| assert_near(found[i], converged[i], 0.02, "a collector's resistance"));
    }
    // A tab that moves to a side takes points from the other, whose resistance is as it was.
    let beside = found("--set tab_y_n=0 --set tab_z_n=5cm");
    assert_near(beside[1], PLANE_RESISTANCES[1], 0.02, "the other collector's");
}
