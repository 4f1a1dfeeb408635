//! `cellc params`, `cellc models` and `cellc completions`.

use crate::common::Sandbox;

const RUN: &str =
    "spme --thermal --mesh x_n=4,x_s=3,x_p=4,r_n=6,r_p=6 --step 'Discharge at 2C for 1 minute'";

/// The rest of the line that starts with `name`, with single spaces.
fn entry(table: &str, name: &str) -> String {
    let mut rows = table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    rows.find(|row| row.first() == Some(&name)).map(|row| row[1..].join(" ")).unwrap_or_default()
}

#[test]
fn each_listed_set_prints_as_a_file_with_the_same_run() {
    let sandbox = Sandbox::new();
    let settings = "--set Q_nom=1 --set T_0=15degC --set D_s_n=2e-14 --set h_top=3 --set eps_s=0.6";
    for set in ["marquis2019", "chen2020", "ecker2015"] {
        assert!(!entry(&sandbox.ok("params").stdout, set).is_empty());
        sandbox.write("own.cell", sandbox.ok(&format!("params {set} {settings}")).stdout);
        let original = sandbox.run(&format!("{RUN} --params {set} {settings}"));
        assert_eq!(sandbox.run(&format!("{RUN} --params own.cell")).rows, original.rows);
    }
}

#[test]
fn layers_imports_and_loops_merge_into_one_file() {
    let (sandbox, elsewhere) = (Sandbox::new(), Sandbox::new());
    sandbox.write("base.cell", "import \"params/chen2020\"\nset L_s = 2 * previous\n");
    sandbox.write(
        "mine.cell",
        "import \"base\"\nfor k in n, p {\n    set R_k = previous / 2  # half\n}\n",
    );
    let top = "import \"parts/constants\"\nlet molar = 3\nset D_s_p(theta, T) = molar * 1e-14 m^2/s\n\
               set kappa(c, T) = previous(c, T) / molar\nset L_s = previous + L_n / 10\n";
    sandbox.write("top.cell", top);
    let merged = sandbox.ok("params mine.cell top.cell --set L_n=90um").stdout;
    let original =
        sandbox.run(&format!("{RUN} --params mine.cell --params top.cell --set L_n=90um"));
    assert_eq!(
        elsewhere.write("one.cell", &merged).run(&format!("{RUN} --params one.cell")).rows,
        original.rows
    );
    assert!(merged.contains("# half") && merged.contains("# Geometry"));
}

#[test]
fn a_set_is_not_printed_with_a_bad_setting() {
    let sandbox = Sandbox::new();
    assert!(sandbox.refused("params chen2020 --set L_m=1").contains("did you mean"));
    assert!(sandbox.refused("params chen2020 --set L_n=3V").contains("units clash"));
    assert!(
        sandbox.write("m.cell", "state u: 1 = 1\n").refused("params m.cell").contains("is a model")
    );
}

#[test]
fn a_models_parameters_are_listed_with_their_values() {
    let table = Sandbox::new().ok("params chen2020 --model dfn").stdout;
    assert_eq!(entry(&table, "L_n"), "8.52e-5 m thickness");
    assert!(entry(&table, "Q_nom").starts_with("5 A*h"));
    assert!(entry(&table, "kappa").starts_with("function S/m"));
    assert!(entry(&table, "tab_width_n").starts_with("none m"));
}

#[test]
fn every_output_that_is_listed_can_be_written() {
    let sandbox = Sandbox::new();
    let (all, listing) = (sandbox.ok("models").stdout, sandbox.ok("models spme --thermal").stdout);
    assert!(["spme", "2+1d", "dfn-blended"].iter().all(|name| !entry(&all, name).is_empty()));
    assert!(entry(&listing, "r_n").starts_with("sphere") && listing.contains("thermal"));
    let outputs = listing.lines().skip(1).map_while(|line| line.split_whitespace().next());
    let outputs: Vec<_> = outputs.collect();
    assert!(outputs.contains(&"c_e"));
    sandbox.run(&format!("{RUN} --output {}", outputs.join(",")));
}

#[test]
fn completions_know_the_flags() {
    assert!(Sandbox::new().ok("completions bash").stdout.contains("--summary"));
}

#[test]
fn help_is_short_and_begins_with_the_common_flags() {
    let help = |command: &str| Sandbox::new().ok(&format!("{command} --help")).stdout;
    let run = help("run");
    let places = ["--params", "--step", "--plot", "--pack", "--rtol", "--repeat"];
    assert!(places.map(|flag| run.find(&format!(" {flag} <")).unwrap()).is_sorted());
    assert!(run.lines().count() < 110 && !help("fit").contains("--skip-cycles"));
    assert!(!help("params").contains("--pack"));
}
