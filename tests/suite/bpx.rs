//! BPX files, against the closed forms that an invented cell with simple potentials has.

use crate::common::{Sandbox, largest_gap};
use serde_json::{Value, json};

const F: f64 = 96485.33212;
const R: f64 = 8.314462618;
const NEGATIVE: &str = "/Parameterisation/Negative electrode";
const POSITIVE: &str = "/Parameterisation/Positive electrode";
const MESH: &str = "--mesh x_n=4,x_s=3,x_p=4,r_n=6,r_p=6";
const PULSE: &str = "--step 'Discharge at 4 A for 30 seconds'";

/// A full file of version 1. Each layer carries 4 A over 0.08 m², or 50 A/m².
fn cell() -> Value {
    let file = serde_json::from_str(include_str!("../stored/cell.json")).unwrap();
    with(file, "/Header", "Title", json!("A title\nin two lines"))
}

fn with(mut file: Value, section: &str, key: &str, value: Value) -> Value {
    file.pointer_mut(section).unwrap()[key] = value;
    file
}

fn take(file: &mut Value, section: &str, key: &str) -> Value {
    file.pointer_mut(section).unwrap().as_object_mut().unwrap().shift_remove(key).unwrap()
}

fn holding(file: &Value) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("cell.json", format!("{file:#}"));
    sandbox
}

fn voltages(file: &Value, arguments: &str) -> Vec<f64> {
    holding(file).run(&format!("{arguments} --params cell.json {MESH} {PULSE}")).column("Voltage")
}

#[track_caller]
fn refusal(file: &Value) -> String {
    holding(file).refused("run dfn --params cell.json")
}

fn arrhenius(energy: f64) -> f64 {
    (energy / R * (1.0 / 300.0 - 1.0 / 310.0)).exp()
}

/// The SPM's voltage at the instant when the current starts. `soc` must be above 4/7.
fn first_voltage(soc: f64) -> f64 {
    let (n, p) = (0.1 + 0.7 * soc, 0.9 - 0.6 * soc);
    let open_circuit = 4.4 - p * p - 2e-4 * 10.0 - (0.15 - 0.2 * (n - 0.5));
    let loss = |area: f64, k: f64, theta: f64| {
        let exchange = F * k * (theta * (1.0 - theta)).sqrt();
        2.0 * R * 310.0 / F * (50.0 / area / (2.0 * exchange)).asinh()
    };
    open_circuit
        - loss(360000.0 * 6e-5, 1e-5 * arrhenius(40000.0), n)
        - loss(500000.0 * 5e-5, 2e-5, p)
}

#[test]
fn kinetics_and_state_of_charge_follow_the_standard() {
    assert!((voltages(&cell(), "spm")[0] - first_voltage(0.75)).abs() < 1e-6);
    assert!((voltages(&cell(), "spm --soc 0.9")[0] - first_voltage(0.9)).abs() < 1e-6);
}

#[test]
fn efficiencies_and_conductivities_are_effective_ones() {
    let kappa = 1200.0 / 1500.0 * arrhenius(10000.0);
    let electrolyte = (6e-5 / (3.0 * 0.125) + 2e-5 / 0.4 + 5e-5 / (3.0 * 0.2)) / kappa;
    let solid = (6e-5 / 0.5 + 5e-5 / 0.25) / 3.0;
    let expected = first_voltage(0.75) - 50.0 * (electrolyte + solid);
    assert!((voltages(&cell(), "spme")[0] - expected).abs() < 1e-6);
}

#[test]
fn a_resting_cell_cools_by_newtons_law() {
    let rows = holding(&cell()).run(
        "spm --params cell.json --thermal --step 'Rest for 300 seconds' --rtol 1e-9 --atol 1e-9",
    );
    let tau = 2000.0 * 900.0 * 2e-5 / (12.0 * 0.01);
    assert!((rows.last("Temperature") - (290.0 + 20.0 * f64::exp(-300.0 / tau))).abs() < 1e-3);
}

#[test]
fn expressions_have_pythons_precedence() {
    // At rest theta_p is 0.45, U_n is 0.125 V and the entropic term is -2 mV.
    let x = 0.45_f64;
    let cases = [
        ("4 + -x**2", 4.0 - x * x),
        ("2**3**x", 2_f64.powf(3_f64.powf(x))),
        ("4 - 2**-x*3/2/4", 4.0 - 2_f64.powf(-x) * 0.375),
        ("3.+(x-1)**2- -.5E-1*cosh(x)", 3.0 + 0.3025 + 0.05 * x.cosh()),
    ];
    for (python, potential) in cases {
        let sandbox = holding(&with(cell(), POSITIVE, "OCP [V]", json!(python)));
        let rows = sandbox.run("spm --params cell.json --step 'Rest for 1 second'");
        assert!((rows.last("Voltage") - (potential - 0.127)).abs() < 1e-9, "{python}");
    }
}

#[test]
fn version_0_keeps_its_state_elsewhere() {
    let mut old = with(cell(), "/Header", "BPX", json!(0.4));
    take(&mut old, "", "State");
    old = with(old, "/Parameterisation/Cell", "Initial temperature [K]", json!(310));
    old =
        with(old, "/Parameterisation/Electrolyte", "Initial concentration [mol.m-3]", json!(1200));
    assert!((voltages(&old, "spm")[0] - first_voltage(1.0)).abs() < 1e-6);
    assert!(largest_gap(&voltages(&old, "dfn --soc 0.75"), &voltages(&cell(), "dfn")) < 1e-9);
}

#[test]
fn an_spm_file_runs_the_spm_and_no_more() {
    let mut file = with(cell(), "/Header", "Model", json!("SPM"));
    for key in ["Electrolyte", "Separator"] {
        take(&mut file, "/Parameterisation", key);
    }
    for key in ["Porosity", "Transport efficiency", "Conductivity [S.m-1]"] {
        take(&mut file, NEGATIVE, key);
        take(&mut file, POSITIVE, key);
    }
    assert!((voltages(&file, "spm --thermal")[0] - first_voltage(0.75)).abs() < 1e-6);
    assert!(refusal(&file).contains("for the SPM only"));

    let written: Value = holding(&file).ok("params cell.json --bpx -").stdout.parse().unwrap();
    assert_eq!(written["Header"]["Model"], "SPM");
    assert!((voltages(&written, "spm --thermal")[0] - first_voltage(0.75)).abs() < 1e-6);
}

#[test]
fn a_partial_file_changes_only_what_it_has() {
    let separator = json!({"Thickness [m]": 3e-5});
    let file = json!({"Header": {"BPX": "1.1", "Model": "Partial"}, "Parameterisation": {"Separator": separator}});
    let run = |last: &str| {
        let arguments = format!("spme --thermal --soc 0.5 --params marquis2019 {last} {MESH}");
        holding(&file).run(&format!("{arguments} --step 'Discharge at 1C for 30 s'")).rows
    };
    assert_eq!(run("--params cell.json"), run("--set L_s=30um"));
}

/// A partial file with one value.
fn part(section: &str, key: &str, value: Value) -> String {
    let inner = json!({key: value});
    let mut file = section.rsplit_terminator('/').fold(inner, |inner, name| match name {
        "" => inner,
        _ => json!({name: inner}),
    });
    file["Header"] = json!({"BPX": "1.1", "Model": "Partial"});
    format!("{file:#}")
}

#[test]
fn a_partial_file_over_a_full_one_is_that_file_edited() {
    let start = "/State/Initial conditions";
    for (section, key, value) in [
        (start, "Initial state-of-charge", 0.65),
        (start, "Initial electrolyte concentration [mol.m-3]", 900.0),
        ("/Parameterisation/Cell", "Reference temperature [K]", 280.0),
        ("/Parameterisation/Cell", "Density [kg.m-3]", 100.0),
        ("/Parameterisation/Electrolyte", "Conductivity [S.m-1]", 0.3),
        (NEGATIVE, "Maximum stoichiometry", 0.9),
        (NEGATIVE, "Maximum concentration [mol.m-3]", 20000.0),
        (NEGATIVE, "Reaction rate constant [mol.m-2.s-1]", 3e-6),
        (NEGATIVE, "Reaction rate constant activation energy [J.mol-1]", 1e4),
        (POSITIVE, "Particle radius [m]", 2e-6),
        (POSITIVE, "Surface area per unit volume [m-1]", 3e5),
        (POSITIVE, "Porosity", 0.2),
        (POSITIVE, "Transport efficiency", 0.1),
    ] {
        let line = format!("spme --thermal --params cell.json --params part.json {MESH} {PULSE}");
        let laid = holding(&cell()).write("part.json", part(section, key, json!(value))).run(&line);
        let edited = voltages(&with(cell(), section, key, json!(value)), "spme --thermal");
        assert!(largest_gap(&laid.column("Voltage"), &edited) < 1e-9, "{key}");
    }
}

#[test]
fn a_partial_file_over_a_set_takes_what_it_lacks_from_there() {
    let set =
        "import \"params/chen2020\"\nset T_ref = 290 K\nset c_e_0 = 1600 mol/m^3\nset b_solid = 2";
    let rate = format!("{}", F * 1e-5 / (33133.0 * 40.0));
    let arr = "* exp(35000 K / 8.314462618 * (1 / 290 K - 1 / T))";
    for (section, key, value, same) in [
        (POSITIVE, "Surface area per unit volume [m-1]", 3e5, "eps_active_p = 0.522".into()),
        (NEGATIVE, "Transport efficiency", 0.0625, "b_n = 2".into()),
        (NEGATIVE, "Conductivity [S.m-1]", 0.5625, "sigma_n = 1 S/m".into()),
        (
            NEGATIVE,
            "Reaction rate constant [mol.m-2.s-1]",
            1e-5,
            format!("m_n(T) = {rate} A*m^2.5/mol^1.5 {arr}"),
        ),
        (
            NEGATIVE,
            "Diffusivity activation energy [J.mol-1]",
            35000.0,
            format!("D_s_n(theta, T) = 3.3e-14 m^2/s {arr}"),
        ),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("set.cell", set).write("same.cell", format!("set {same}"));
        sandbox.write("part.json", part(section, key, json!(value)));
        let [laid, same] = ["part.json", "same.cell"].map(|top| {
            let line = format!("spme --params set.cell --params {top} {MESH} {PULSE}");
            sandbox.run(&line).column("Voltage")
        });
        assert!(largest_gap(&laid, &same) < 1e-9, "{key}");
    }
}

#[test]
fn a_partial_state_of_charge_moves_a_set_that_has_no_limits() {
    let sandbox = Sandbox::new();
    let file = part("/State/Initial conditions", "Initial state-of-charge", json!(0));
    sandbox.write("part.json", file);
    let rows = sandbox.run("spm --params chen2020 --params part.json --step 'Rest for 1 s'");
    assert!((rows.last("Voltage") - 2.5).abs() < 1e-6);
}

#[test]
fn a_partial_value_that_cannot_act_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("part.json", part("/Parameterisation/Cell", "Density [kg.m-3]", json!(2000)));
    let outcome = sandbox.ok(&format!("run spm --params chen2020 --params part.json {PULSE}"));
    assert!(outcome.stderr.contains("Density [kg.m-3]` has no effect"), "{}", outcome.stderr);
}

#[test]
fn a_table_is_put_in_order_with_a_warning() {
    // At rest theta_p is 0.45, U_n is 0.125 V and the entropic term is -2 mV.
    let table = json!({"x": [0.5, 1, 0, 0.4, 1], "y": [3.9, 3, 4.4, 4.1, 3]});
    let sandbox = holding(&with(cell(), POSITIVE, "OCP [V]", table));
    let line = "spm --params cell.json --step 'Rest for 1 second'";
    assert!((sandbox.run(line).last("Voltage") - (4.0 - 0.127)).abs() < 1e-9);
    assert!(sandbox.ok(&format!("run {line}")).stderr.contains("out of order"));
}

#[test]
fn derived_values_are_fixed_on_loading() {
    let line = "params cell.json --model dfn --set R_n=1um --set eps_n=0.4";
    let table = holding(&cell()).ok(line).stdout;
    let value = |name: &str| {
        let mut rows = table.lines().map(|row| row.split_whitespace().collect::<Vec<_>>());
        rows.find(|row| row[0] == name).unwrap()[1].to_string()
    };
    assert_eq!(["eps_active_n", "b_n", "R_n"].map(value), ["0.6", "1.5", "1e-6"]);
}

#[test]
fn the_printed_set_gives_the_same_run() {
    let sandbox = holding(&cell());
    sandbox.write("own.cell", sandbox.ok("params cell.json --set L_n=7e-5").stdout);
    let run =
        |set: &str| sandbox.run(&format!("dfn --thermal --soc 0.6 --params {set} {MESH} {PULSE}"));
    assert_eq!(run("own.cell").rows, run("cell.json --set L_n=70um").rows);
}

/// The positive electrode's particles, split into kinds that differ only in their amounts.
fn blended(shares: &[f64]) -> Value {
    let mut file = cell();
    let electrode = file.pointer_mut(POSITIVE).unwrap().as_object_mut().unwrap();
    let keys: Vec<_> = electrode.keys().skip(4).cloned().collect();
    let particle: Value =
        keys.iter().map(|key| (key, electrode.shift_remove(key).unwrap())).collect();
    let kinds = shares.iter().enumerate().map(|(i, share)| {
        let area = json!(500000.0 * share);
        (
            format!("Kind {i}"),
            with(particle.clone(), "", "Surface area per unit volume [m-1]", area),
        )
    });
    with(file, POSITIVE, "Particle", kinds.collect())
}

#[test]
fn a_blend_of_one_material_is_that_material() {
    let plain = voltages(&cell(), "dfn");
    assert!(
        largest_gap(&voltages(&blended(&[0.3, 0.7]), "dfn-blended --mesh r_p2=6"), &plain) < 5e-5
    );
    assert!(largest_gap(&voltages(&blended(&[1.0]), "dfn"), &plain) < 1e-9);
    let said = holding(&blended(&[0.3, 0.7])).refused("params cell.json --bpx -");
    assert!(said.contains("cannot write as BPX"), "{said}");
}

#[test]
fn a_negative_blend_of_one_material_is_that_material() {
    let mut file = cell();
    let electrode = file.pointer_mut(NEGATIVE).unwrap().as_object_mut().unwrap();
    let keys: Vec<_> = electrode.keys().skip(4).cloned().collect();
    let particle: Value =
        keys.iter().map(|key| (key, electrode.shift_remove(key).unwrap())).collect();
    let kind =
        |area: f64| with(particle.clone(), "", "Surface area per unit volume [m-1]", json!(area));
    let file = with(file, NEGATIVE, "Particle", json!({"A": kind(60000.0), "B": kind(300000.0)}));
    let blend = voltages(&file, "dfn --with blend_n --mesh r_n2=6");
    assert!(largest_gap(&blend, &voltages(&cell(), "dfn")) < 5e-5);
}

#[test]
fn the_branches_of_a_potential_are_those_of_hysteresis() {
    let [down, up] = ["0.25 - 0.2 * x - 0.01", "0.25 - 0.2 * x + 0.05"].map(|it| json!(it));
    let own = with(
        with(cell(), NEGATIVE, "OCP (lithiation) [V]", down.clone()),
        NEGATIVE,
        "OCP (delithiation) [V]",
        up.clone(),
    );
    let own = with(
        own,
        "/State/Initial conditions",
        "Initial hysteresis state: Negative electrode",
        json!(1),
    );
    let shift = |file: &Value, flags: &str| {
        first_voltage(0.75) - voltages(file, &format!("spm {flags}"))[0]
    };
    assert!((shift(&own, "--with hysteresis --set h_0_p=1") - 0.05).abs() < 1e-6);
    assert!(shift(&own, "").abs() < 1e-6);
    assert!(holding(&own).ok("run spm --params cell.json").stderr.contains("--with hysteresis"));

    let branches = json!({"Negative electrode lithiation OCP [V]": down, "Negative electrode delithiation OCP [V]": up});
    let old = with(
        with(cell(), NEGATIVE, "OCP [V]", json!(0)),
        "/Parameterisation",
        "User-defined",
        branches,
    );
    assert!((shift(&old, "--with hysteresis --set h_0_n=-1") + 0.01).abs() < 1e-6);
    assert!((shift(&old, "") - 0.02).abs() < 1e-6);
}

#[test]
fn limits_that_miss_the_cut_offs_and_a_missing_heat_capacity_are_named() {
    const CELL: &str = "/Parameterisation/Cell";
    let said = |volts: f64| {
        let file = with(cell(), CELL, "Upper voltage cut-off [V]", json!(volts));
        holding(&file).ok(&format!("run spm --params cell.json {PULSE}")).stderr
    };
    // Full is 4.4 - 0.3² - 0.09 V.
    assert!(
        said(4.1).contains("give 4.220 V when the cell is full") && !said(4.22).contains("is full")
    );

    let mut file = cell();
    take(&mut file, CELL, "Density [kg.m-3]");
    assert!(holding(&file).refused("run spm --params cell.json --thermal").contains("`Density"));
}

#[test]
fn what_the_model_cannot_represent_is_refused_by_name() {
    let two = blended(&[0.3, 0.7]);
    let user = |key: &str| with(cell(), "/Parameterisation", "User-defined", json!({key: 1}));
    let cases = [
        (two.clone(), ["Particle / Kind 1", "--with blend_p"]),
        (blended(&[0.2, 0.3, 0.5]), ["Positive electrode / Particle", "3 kinds"]),
        (
            with(cell(), NEGATIVE, "OCP (lithiation) [V]", json!(0.1)),
            ["OCP (lithiation)", "one branch"],
        ),
        (user("Negative electrode delithiation OCP [V]"), ["delithiation OCP", "one branch"]),
        (user("Contact resistance [Ohm]"), ["Contact resistance", "no meaning"]),
        (
            with(cell(), "/State", "Degradation", json!({"LLI": 0.1})),
            ["Degradation / LLI", "degradation"],
        ),
    ];
    for (file, words) in cases {
        let message = refusal(&file);
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
    let sandbox = holding(&two);
    sandbox.write("own.cell", sandbox.ok("params cell.json").stdout);
    assert!(sandbox.refused("run dfn --params own.cell").contains("blended electrode"));
}

#[test]
fn a_model_without_particles_says_that_it_ignores_them() {
    let outcome = holding(&cell()).ok(&format!("run ecm --params cell.json {PULSE}"));
    assert!(outcome.stderr.contains("does not read the electrodes"));
}

#[test]
fn a_bad_value_is_shown_with_its_path_and_line() {
    let cases = [
        ("Porosity", json!(25), "at most 1"),
        ("Porosity", json!(1), "`Transport efficiency` is not"),
        ("Thickness [m]", json!("60 um"), "must be a number"),
        ("Thickness [um]", json!(60), "no BPX field"),
        ("Minimum stoichiometry", json!(0.95), "must be below"),
        ("OCP [V]", json!("1 - x^2"), "`**`"),
        ("OCP [V]", json!("np.exp(x)"), "did you mean `exp`"),
        ("OCP [V]", json!("(1 - x"), "never closed"),
        ("OCP [V]", json!("2 x"), "expected `+`"),
        ("OCP [V]", json!("1) + (2"), "closes nothing"),
        ("OCP [V]", json!(""), "ends too soon"),
        ("OCP [V]", json!({"x": [0, 1, 0], "y": [1, 2, 3]}), "both 1 and 3 at x = 0"),
        ("OCP [V]", json!({"x": [0, 1], "y": [1]}), "2 x values but 1"),
    ];
    for (key, value, fault) in cases {
        let file = with(cell(), NEGATIVE, key, value);
        let (text, message) = (format!("{file:#}"), refusal(&file));
        let line = 1 + text.lines().position(|line| line.contains(key)).unwrap();
        let (path, place) = (format!("Negative electrode / {key}"), format!("cell.json:{line}:"));
        assert!([fault, &path, &place].iter().all(|part| message.contains(part)), "{message}");
    }
}

#[test]
fn all_that_is_missing_is_listed_at_once() {
    let mut file = cell();
    take(&mut file, NEGATIVE, "Porosity");
    take(&mut file, NEGATIVE, "OCP [V]");
    take(&mut file, "/Parameterisation", "Separator");
    let message = refusal(&file);
    assert!(
        message.contains("lacks `Porosity` and `OCP [V]`") && message.contains("lacks `Separator`")
    );
}

#[test]
fn a_malformed_file_is_refused() {
    let text = format!("{:#}", cell());
    let cases = [
        (text[..text.len() / 2].to_string(), "not valid JSON"),
        (text.replace("\"Porosity\": 0.5", "\"Porosity\": 0.5, \"Porosity\": 0.4"), "given twice"),
        (text.replace("1.0.0", "2.0.0"), "0.x and 1.x"),
        ("[1, 2]".into(), "must be an object"),
        ("{\"L_n\": 1}".into(), "no BPX file"),
        ("[".repeat(100_000), "not valid JSON"),
    ];
    for (content, fault) in cases {
        let message =
            Sandbox::new().write("cell.json", content).refused("run spm --params cell.json");
        assert!(message.contains(fault), "{message}");
    }
}

#[test]
fn a_file_from_windows_gives_the_same_run() {
    let text = format!("\u{feff}{:#}", cell()).replace('\n', "\r\n");
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (name, bytes) in [("CELL.JSON", text.as_bytes()), ("cell.txt", &utf16)] {
        let rows = Sandbox::new().write(name, bytes).run(&format!("spm --params {name} {PULSE}"));
        assert!((rows.column("Voltage")[0] - first_voltage(0.75)).abs() < 1e-6);
    }
}
