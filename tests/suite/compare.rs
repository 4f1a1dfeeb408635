//! `cellc compare`, against errors that are known exactly and those of Marquis et al. (2020).

use crate::common::{Rows, Sandbox, assert_near, largest_gap};
use serde_json::Value;

const COARSE: &str = "--mesh x_n=8,x_s=4,x_p=8,r_n=6,r_p=6,y=6,z=6";

/// The `variable,model` of each line, with its RMSE and its largest error.
struct Table(Vec<(String, [f64; 2])>);

impl Table {
    fn parse(text: &str) -> Self {
        let mut lines = text.lines();
        assert_eq!(lines.next(), Some("variable,model,rmse,max"));
        let lines = lines.map(|line| {
            let cells: Vec<_> = line.split(',').collect();
            (cells[..2].join(","), [cells[2], cells[3]].map(|cell| cell.parse().unwrap()))
        });
        Self(lines.collect())
    }

    #[track_caller]
    fn get(&self, key: &str) -> [f64; 2] {
        self.0.iter().find(|(own, _)| own == key).unwrap_or_else(|| panic!("no `{key}`")).1
    }

    fn variables(&self) -> String {
        let mut names: Vec<_> =
            self.0.iter().filter_map(|(key, _)| key.split(',').next()).collect();
        names.dedup();
        names.join(" ")
    }
}

#[track_caller]
fn compare(sandbox: &Sandbox, arguments: &str) -> (Table, Value, String) {
    let outcome = sandbox.ok(&format!("compare {arguments} -o errors.csv --stats stats.json"));
    let stats = serde_json::from_str(&sandbox.read("stats.json")).unwrap();
    (Table::parse(&sandbox.read("errors.csv")), stats, outcome.stdout)
}

/// A model whose output `u` is a formula in `x` and `s`, which counts the seconds.
fn formula(u: &str, more: &str) -> String {
    format!(
        "axis a = line(1 m)\naxis b = line(1 m)\naxis x = a + b\nmesh a = 100\nmesh b = 25\n\
         state s: 1 = 0\nd/dt s = 1 / 1 s\noutput u = {u}\n{more}\n"
    )
}

#[test]
fn errors_are_weighted_by_volume_and_time_and_a_missing_axis_is_broadcast() {
    let sandbox = Sandbox::new();
    sandbox
        .write("field.cell", formula("s * x / 1 m", ""))
        .write("flat.cell", formula("0 * s", ""));
    for models in ["flat.cell --reference field.cell", "field.cell --reference flat.cell"] {
        let (table, ..) = compare(&sandbox, &format!("{models} --until 3 --curves curves.csv"));
        // The mean of (s x)^2 is 3 * 4/3. The last cell's centre is at 1.98.
        let [rmse, max] = table.0[0].1;
        assert_near(rmse, 2.0, 1e-3);
        assert_near(max, 3.0 * 1.98, 1e-6);

        let text = sandbox.read("curves.csv");
        let curves = Rows::parse(&text);
        let lines = text.lines().skip(1).zip(curves.column("at")).zip(curves.column("max"));
        assert_eq!(curves.rows.len(), 101 + 125);
        for ((line, at), error) in lines {
            let expected = if line.contains(",t,") { 1.98 * at } else { 3.0 * at };
            assert!((error - expected).abs() < 1e-5, "{line}");
        }
    }
}

#[test]
fn meshes_are_interpolated_within_each_region() {
    let sandbox = Sandbox::new();
    sandbox.write("jump.cell", formula("s * { x / 1 m on a, 10 - 3 * x / 1 m on b }", ""));
    sandbox.write("curve.cell", formula("s * (x / 1 m)^2", ""));
    let error = |model: &str, cells: usize| {
        let meshes = format!("--mesh a={cells},b={cells} --reference-mesh a=500,b=500");
        compare(&sandbox, &format!("{model} --reference {model} {meshes} --until 1")).0.0[0].1[1]
    };
    assert!(error("jump.cell", 3) < 1e-9);
    // The line through the last two centres misses the parabola's end by 3/4 h^2.
    assert_near(error("curve.cell", 5), 0.75 * 0.2 * 0.2, 0.02);
}

#[test]
fn only_shared_time_counts_and_a_model_that_stops_is_never_chosen() {
    let sandbox = Sandbox::new();
    sandbox.write("whole.cell", formula("s", ""));
    sandbox.write("short.cell", formula("2 * s", "event done when s > 1.05 \"it gave up\""));
    let line = "short.cell --reference whole.cell --until 10 --tolerance u=100";
    let (table, stats, text) = compare(&sandbox, line);
    assert_near(table.get("u,short.cell")[1], 1.0, 1e-6);
    assert_eq!(stats["models"][0]["breakdown"], "it gave up");
    assert!(stats["cheapest"].is_null() && text.contains("No model keeps u within 100"), "{text}");
}

#[test]
fn a_failed_solve_exits_1_and_keeps_the_errors_so_far() {
    let sandbox = Sandbox::new();
    sandbox.write("whole.cell", formula("s", "")).write("bad.cell", formula("sqrt(2.05 - s)", ""));
    let outcome = sandbox.cellc("compare bad.cell --reference whole.cell --until 10 -o -");
    assert!(
        outcome.code == 1 && outcome.stderr.contains("`bad.cell` failed"),
        "{}",
        outcome.stderr
    );
    assert_near(Table::parse(&outcome.stdout).get("u,bad.cell")[1], 2.0 - 0.05_f64.sqrt(), 1e-5);
}

#[test]
fn each_step_is_compared_from_its_own_start() {
    let sandbox = Sandbox::new();
    let flags =
        format!("{COARSE} --step 'Discharge at 2C until 3.6 V' --step 'Rest for 95 seconds'");
    let runs = ["spm", "dfn"].map(|model| sandbox.run(&format!("{model} {flags}")));
    let voltages = |rows: &Rows, step: f64| -> Vec<f64> {
        let both = rows.column("Step").into_iter().zip(rows.column("Voltage"));
        both.filter(|row| row.0 == step).map(|row| row.1).collect()
    };
    let [spm, dfn] = [0, 1].map(|at| [1.0, 2.0].map(|step| voltages(&runs[at], step)));
    let shared = dfn[0].len() - 1;
    assert!(spm[0].len() > shared + 10);
    let gap = largest_gap(&spm[0][..shared], &dfn[0][..shared]).max(largest_gap(&spm[1], &dfn[1]));
    let (table, stats, _) = compare(&sandbox, &format!("spm --reference dfn {flags}"));
    assert_near(table.get("V,spm")[1], gap, 1e-4);
    let span = stats["models"][0]["compared_s"].as_f64().unwrap();
    assert_near(span, 10.0 * (shared - 1) as f64 + 95.0, 1e-9);
}

#[test]
fn runs_that_share_no_time_are_pointed_out() {
    let outcome = Sandbox::new().ok("compare spm --reference spme --step 'Charge at 1C until 3 V'");
    assert!(outcome.stderr.contains("`spm` shares no time"), "{}", outcome.stderr);
    assert!(outcome.stdout.contains("validity at 0.680616 A"), "{}", outcome.stdout);
}

#[test]
fn the_papers_errors_at_1c_are_reproduced() {
    let mesh = "--mesh z=10,x_n=20,x_s=10,x_p=20,r_n=20,r_p=20";
    let models = "spme-1+1d spm-1+1d dfn-cc1d dfn spm --reference dfn-1+1d";
    let (table, stats, text) =
        compare(&Sandbox::new(), &format!("{models} {mesh} --tolerance V=0.1mV"));
    assert_eq!(
        table.variables(),
        "V phi_cn phi_s_n phi_e phi_s_p phi_cp i_cell c_surf_n c_surf_p c_e i_e j eta_n eta_p"
    );
    for (model, rmse) in
        [("spme-1+1d", 3.25e-3), ("spm-1+1d", 2.04e-2), ("dfn", 2.70e-4), ("spm", 2.06e-2)]
    {
        assert_near(table.get(&format!("V,{model}"))[0], rmse, 0.05);
    }
    let fields = [
        ("phi_cn,spme-1+1d", 1.44e-8),
        ("phi_s_n,spm-1+1d", 1.53e-5),
        ("phi_e,spm", 1.20e-2),
        ("i_cell,dfn-cc1d", 2.87e-2),
        ("c_surf_n,dfn", 6.77),
        ("c_e,spm", 114.0),
        ("j,spme-1+1d", 0.306),
        ("eta_p,spm-1+1d", 4.80e-3),
    ];
    for (key, rmse) in fields {
        assert!((table.get(key)[0] / rmse).log2().abs() < 1.0, "{key}: {:?}", table.get(key));
    }
    assert_eq!(stats["cheapest"], "dfn-cc1d");

    // The paper's lights for V, i_cell, phi_cn and c_surf_mean_n.
    let lights = text.split("Traffic lights").nth(1).unwrap();
    for (model, expected) in [("spme-1+1d ", "~✓✓✓"), ("dfn-cc1d ", "✓✗~✗"), ("spm ", "~✗✗✗")]
    {
        let line = lights.lines().find(|line| line.trim_start().starts_with(model)).unwrap();
        let signs: String = line.chars().filter(|&sign| "✓~✗".contains(sign)).skip(2).collect();
        assert_eq!(signs, expected, "{line}");
    }
}

#[test]
fn the_papers_temperature_errors_with_tab_cooling_are_reproduced() {
    let cooling = "--set h_cn=0 --set h_cp=0 --set h_edge=0 --set h_top=1000 --set h_tab=1000";
    let line = format!(
        "dfn-cc1d spme-cc1d spm-1+1d dfn --reference dfn-1+1d --thermal {cooling} \
         --mesh z=16,x_n=12,x_s=6,x_p=12 --step 'Discharge at 3C'"
    );
    let (table, ..) = compare(&Sandbox::new(), &line);
    assert!(table.variables().ends_with("eta_p T T_mean q_ohm q_rxn q_rev q_cc q_total"));
    for (model, max) in [("dfn-cc1d", 0.04), ("spme-cc1d", 0.35), ("spm-1+1d", 2.4), ("dfn", 3.3)] {
        assert_near(table.get(&format!("T_mean,{model}"))[1], max, 0.1);
    }
}

#[test]
fn the_linear_spme_breaks_down_at_the_papers_rate() {
    let line = "spme-linear spme --reference dfn --params ecker2015 --output V --rates 7.5,1,2.5,5 \
                --mesh x_n=35,x_s=20,x_p=35,r_n=20,r_p=20";
    let (_, stats, text) = compare(&Sandbox::new(), line);
    let published: [&[f64]; 2] = [&[0.69, 2.77, 5.11], &[0.71, 2.83, 5.68, 12.26]];
    for (model, errors) in published.into_iter().enumerate() {
        for (rate, &millivolts) in errors.iter().enumerate() {
            let trial = &stats["models"][model]["rates"][rate];
            assert_near(1e3 * trial["rmse_V"].as_f64().unwrap(), millivolts, 0.3);
            assert!(trial["breakdown"].is_null());
        }
    }
    assert!(stats["models"][0]["rates"][3]["breakdown"].as_str().unwrap().contains("negative"));
    assert!(text.contains("broke down") && !text.contains("NaN"), "{text}");
}

#[test]
fn conditions_of_validity_follow_the_cell_and_its_current() {
    let step = "--step 'Discharge at 6 A for 10 seconds' --set n_parallel=2";
    let (_, stats, _) =
        compare(&Sandbox::new(), &format!("spm --reference spm-cc1d {step} --set D_e=2e-10"));
    let (faraday, density) = (96485.33212, 3.0 / (0.207 * 0.137));
    let group = |name: &str| stats["validity"][name].as_f64().unwrap();
    assert_near(group("C_e"), density * 225e-6 / (2e-10 * faraday * 24983.262), 1e-6);
    let thermal_voltage = 8.314462618 * 298.15 / faraday;
    assert_near(group("collector_drop_p"), 3.0 / (25e-6 * 3.55e7 * thermal_voltage), 1e-6);
    assert_near(group("solid_drop_p"), density * 225e-6 / (10.0 * thermal_voltage), 1e-6);
}

#[test]
fn the_cheapest_model_must_meet_every_tolerance() {
    let sandbox = Sandbox::new();
    let cheapest = |bounds: &str| {
        let line =
            format!("dfn spme spm spm-1+1d --reference dfn-1+1d {COARSE} --output V {bounds}");
        compare(&sandbox, &line).1["cheapest"].clone()
    };
    assert_eq!(cheapest("--tolerance V=0.1"), "spm");
    assert_eq!(cheapest("--tolerance V=12mV"), "spme");
    assert_eq!(cheapest("--tolerance V=0.1 --tolerance phi_cn=1uV"), "spm-1+1d");
    assert_eq!(cheapest("--tolerance V=12mV,phi_cn=1uV"), Value::Null);
}

#[test]
fn the_report_is_one_page_with_tables_lines_and_maps() {
    let sandbox = Sandbox::new();
    let flags = format!("{COARSE} --step 'Discharge at 1C for 1 minute' --thermal --rates 4");
    sandbox.ok(&format!("compare spm spm-cc2d --reference spme-2+1d {flags} --plot report.html"));
    let page = sandbox.read("report.html");
    let parts =
        ["class=\"green\"", "ε_t of T", "ε_z of T", "ε_y of i_cell", "spme-2+1d at 60 s", "C-rate"];
    for part in parts {
        assert!(page.contains(part), "no {part}");
    }
    assert!(["NaN", "src=", "href=\"http", "<script"].iter().all(|part| !page.contains(part)));
}

#[test]
fn bad_input_is_named_and_leaves_the_output_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("errors.csv", "kept").write("plain.cell", formula("s", ""));
    sandbox.write("metres.cell", formula("s * x", ""));
    let cases = [
        ("spm --reference dnf", "`dnf`"),
        ("spm spm --reference dfn", "given twice"),
        ("spm --reference dfn --output c_ee", "no quantity `c_ee`"),
        ("spm --reference dfn-cc1d --output R_cn", "`spm` has no quantity `R_cn`"),
        ("spm --reference dfn --tolerance V=1K", "units clash"),
        ("spm --reference dfn --tolerance V=-1mV", "above 0"),
        ("spm --reference dfn --tolerance 1mV", "V=1mV"),
        ("spm --reference dfn --rates 1,0", "cannot include 0"),
        ("spm --reference dfn --rates nan", "cannot include NaN"),
        ("spm --reference dfn --plot report.pdf", "report.pdf"),
        ("spm --reference dfn --curves missing/curves.csv", "missing/curves.csv"),
        ("spm --reference dfn --curves errors.csv", "two outputs"),
        ("spm-cc2d --reference dfn --params chen2020", "tab_width_n"),
        ("plain.cell --reference dfn", "no battery"),
        ("plain.cell --reference plain.cell --until 1 --rates 1", "no batteries"),
        ("plain.cell --reference metres.cell --until 1", "units clash"),
        ("plain.cell --reference plain.cell --until 1 --stats a.csv", "`.json`"),
    ];
    for (arguments, part) in cases {
        let message = sandbox.refused(&format!("compare {arguments} -o errors.csv"));
        assert!(message.contains(part), "{arguments}: {message}");
        assert_eq!(sandbox.read("errors.csv"), "kept");
    }
}
