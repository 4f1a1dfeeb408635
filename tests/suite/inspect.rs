//! `cellc inspect`.

use crate::common::Sandbox;

const STAGES: [&str; 7] = ["model", "simplified", "jacobian", "sparsity", "loops", "clif", "asm"];

const ROD: &str = "\
param D_rod: m^2/s = 2 m^2/s
param k1: 1/s = 3 / 1 s
axis x = line(1 m)
mesh x = 8
state heat: 1 on x = 1 + x / 1 m
state tracer: 1 = 1
let flow = -D_rod * grad(heat, x)
d/dt heat = -div(flow, x)
flow at x.start = 0
flow at x.end = 0
d/dt tracer = -k1 * exp(tracer) / 4
event spent when tracer < 0.5 and mean(heat, x) > 1
";

fn inspect(arguments: &str) -> String {
    Sandbox::new().write("rod.cell", ROD).ok(&format!("inspect {arguments}")).stdout
}

/// The line that starts so, with single spaces.
#[track_caller]
fn line(text: &str, start: &str) -> String {
    let found = text.lines().find(|line| line.starts_with(start));
    let found = found.unwrap_or_else(|| panic!("no line starts with `{start}` in\n{text}"));
    found.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The number before `unit` in a listing's last line.
#[track_caller]
fn total(listing: &str, unit: &str) -> usize {
    let last = listing.lines().last().unwrap();
    let before = last.split_once(&format!(" {unit}")).unwrap().0;
    before.rsplit(' ').next().unwrap().parse().unwrap()
}

#[test]
fn the_model_reads_as_it_was_written() {
    let text = inspect("rod.cell");
    assert_eq!(line(&text, "d/dt heat"), "d/dt heat = -div(flow, x) # on x; rod.cell:8");
    assert_eq!(line(&text, "flow ="), "flow = -D_rod * grad(heat, x) # rod.cell:7");
    assert_eq!(line(&text, "flow at x.end"), "flow at x.end = 0 # rod.cell:10");
    assert_eq!(
        line(&text, "spent"),
        "spent when (tracer < 0.5) and (1 < mean(heat, x)) # rod.cell:12"
    );
    assert!(line(&inspect("rod.cell --set k1=7"), "k1").starts_with("k1 = 7 "));
}

#[test]
fn brackets_keep_the_meaning() {
    let formula = "(a - (b - y)) / (a * b) - (-a)^2 + (a^b)^y * (a + b) - (-y)";
    let model =
        format!("param a: 1 = 1\nparam b: 1 = 2\nunknown y: 1 = 1\nsolve y: y = {formula}\n");
    let text = Sandbox::new().write("m.cell", model).ok("inspect m.cell").stdout;
    assert!(line(&text, "y =").starts_with(&format!("y = {formula} #")), "{text}");
}

#[test]
fn latex_keeps_names_as_text_and_its_groups_balanced() {
    let rod = inspect("rod.cell --latex");
    assert!(
        rod.contains(r"\text{flow} = -\text{D\_rod} \cdot \nabla_{\text{x}}\,\text{heat}"),
        "{rod}"
    );
    for text in [rod, inspect("dfn-2+1d --thermal --latex")] {
        assert!(text.starts_with(r"\documentclass") && text.ends_with("\\end{document}\n"));
        for (open, close) in [("{", "}"), (r"\left", r"\right"), (r"\begin", r"\end")] {
            let count = |mark: &str| text.matches(mark).count();
            assert_eq!(count(open), count(close), "{open}");
        }
        let bare = text.replace(r"\_", "").replace("_{", "").replace(r"\#", "").replace(r"\%", "");
        assert!(!bare.contains(['_', '#', '%']));
    }
}

#[test]
fn nested_functions_do_not_blow_up_the_text() {
    let mut model = "state y: 1 = 1\nlet f0(u: 1) = u * u + sin(u)\n".to_string();
    model.extend((1..=6).map(|i| format!("let f{i}(u: 1) = f{0}(f{0}(u))\n", i - 1)));
    let sandbox = Sandbox::new();
    sandbox.write("m.cell", model + "d/dt y = f6(y) / 1 s\n");
    for stage in STAGES {
        assert!(sandbox.ok(&format!("inspect m.cell --stage {stage}")).stdout.len() < 500_000);
    }
}

#[test]
fn every_stage_has_the_names_and_source_lines_and_can_be_narrowed() {
    for stage in STAGES {
        let whole = inspect(&format!("rod.cell --stage {stage}"));
        for wanted in ["heat", "tracer", "rod.cell:8", "rod.cell:11"] {
            assert!(whole.contains(wanted), "no `{wanted}` in\n{whole}");
        }
        let part = inspect(&format!("rod.cell --stage {stage} --equation tracer"));
        assert!(part.contains("rod.cell:11") && part.len() < whole.len(), "{part}");
        // The pattern's columns are all named.
        assert!(stage == "sparsity" || !part.contains("flow"), "{part}");
    }
}

#[test]
fn every_stage_shows_tiles_links_and_steady_unknowns() {
    for (model, equation) in [("spme-cc2d", "f_n"), ("dfn-2+1d", "c")] {
        for stage in STAGES {
            let flags = format!("{model} --thermal --mesh y=4,z=5,x_n=3,x_p=3 --stage {stage}");
            assert!(inspect(&flags).contains("models/heat/"), "{flags}");
            let part = inspect(&format!("{flags} --equation {equation}"));
            assert!(part.contains(equation) && part.contains(".cell:"), "{flags}");
        }
    }
}

#[test]
fn a_narrowed_kernel_keeps_the_calls_that_it_needs() {
    let kernel = |name| inspect(&format!("rod.cell --kernel residual --equation {name}"));
    let (tracer, heat) = (kernel("tracer"), kernel("heat"));
    assert_eq!((total(&tracer, "call"), total(&heat, "call")), (1, 0));
    assert!(tracer.contains("tracer = state["), "{tracer}");
    assert_eq!(tracer.matches("## Kernel").count(), 1);
}

#[test]
fn simplification_shows_its_counts_and_rules() {
    let text = inspect("rod.cell --stage simplified --equation tracer");
    // The division by 4 joins the factor that is worked out once.
    assert!(line(&text, "tracer ").contains(" 1 -> 0 1 -> 1 "), "{text}");
    assert!(text.contains("invert-divisor"));
    assert!(!inspect("rod.cell --stage simplified --without egg").contains("After"));
}

#[test]
fn diffusion_has_three_diagonals() {
    let jacobian = inspect("rod.cell --stage jacobian --equation heat");
    for (column, rows) in [("x-1", "1..8"), ("x", "0..8"), ("x+1", "0..7")] {
        let entry = line(&jacobian, &format!("∂(heat[x])/∂(heat[{column}]) = "));
        assert!(entry.ends_with(&format!("# x in {rows}")), "{entry}");
    }
    assert!(line(&jacobian, "3 formulas").contains("0 transcendental"));

    let sandbox = Sandbox::new();
    let text =
        sandbox.write("rod.cell", ROD).ok("inspect rod.cell --mesh x=200 --plot p.svg").stdout;
    assert!(line(&text, "1  heat").starts_with("1 heat state 200 598 "), "{text}");
    assert!(
        text.contains("band:\n    heat: 200 unknowns") && text.contains("tracer: 1 unknown"),
        "{text}"
    );
    let rows = text.lines().filter(|row| row.starts_with('│'));
    let firsts: Vec<_> =
        rows.map(|row| row.chars().position(|c| c > '\u{2800}').unwrap()).collect();
    assert!(firsts.len() > 10 && firsts.is_sorted_by(|a, b| a < b), "{text}");
    assert_eq!(sandbox.read("p.svg").matches(">heat</text>").count(), 2);
    sandbox.ok("inspect rod.cell --plot p.png");
    assert!(std::fs::read(sandbox.path("p.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn generated_code_does_not_grow_with_the_mesh() {
    let meshes =
        [("dfn", "x_n=N,x_s=N,x_p=N,r_n=N,r_p=N"), ("spme-1+1d --thermal", "x_n=N,x_p=N,z=N")];
    for (model, mesh) in meshes {
        for stage in ["loops", "clif", "asm"] {
            let [coarse, fine] = ["40", "400"].map(|points| {
                let listing = inspect(&format!(
                    "{model} --stage {stage} --mesh {}",
                    mesh.replace('N', points)
                ));
                total(&listing, "instructions")
            });
            assert!(coarse > 500 && fine <= coarse, "{model}, {stage}: {coarse} and then {fine}");
        }
    }
}

#[test]
fn listings_follow_the_solver_flags() {
    assert!(inspect("rod.cell --stage clif").contains("f64x2"));
    assert!(!inspect("rod.cell --stage clif --without vectors").contains("f64x2"));
    assert!(inspect("rod.cell --stage sparsity --without structure").contains("general LU"));
}

/// The compiled and the numerical value of an entry of a check.
#[track_caller]
fn entry(report: &str, name: &str) -> [f64; 2] {
    let row = line(report, name);
    let mut numbers = row[name.len()..].split_whitespace().map(|word| word.parse().unwrap());
    [numbers.next().unwrap(), numbers.next().unwrap()]
}

#[test]
fn the_jacobian_is_checked_at_the_chosen_time() {
    // exp(-tracer) = 1/e + 0.75 t, and the entry is -0.75 exp(tracer). The event comes at tracer = 0.5.
    let exact = |time: f64| -0.75 / ((-1f64).exp() + 0.75 * time);
    for (flags, expected) in
        [("--at 0", exact(0.0)), ("--at 0.2", exact(0.2)), ("--until 9", -0.75 * 0.5f64.exp())]
    {
        let report = inspect(&format!("rod.cell --check-jacobian {flags}"));
        for value in entry(&report, "∂(tracer)/∂(tracer)") {
            assert!((value / expected - 1.0).abs() < 1e-4, "{report}");
        }
    }
    // E' = I V, and the second step holds V.
    let steps = "--step 'Discharge at 1C for 100 s' --step 'Hold at 3.7 V for 100 s'";
    let report = inspect(&format!("dfn --mesh x_n=4,x_p=4 --check-jacobian {steps} --at 100.001"));
    assert!((entry(&report, "∂(E)/∂(I)")[0] - 3.7).abs() < 1e-4, "{report}");
}

#[test]
fn the_derivative_of_every_operator_passes_the_check() {
    let terms = [
        "abs(-u)",
        "sqrt(u)",
        "step(u) * u",
        "exp(u)",
        "ln(u)",
        "tanh(u)",
        "sinh(u)",
        "cosh(u)",
        "asinh(u)",
        "sin(u)",
        "cos(u)",
        "atan(u)",
        "min(u, v)",
        "max(u, v)",
        "u^v",
        "u^1.3",
        "u / v",
        "abs(u - 0.7)",
        "table(u, [0, 0.5, 2], [1, 3, 2])",
    ];
    let mut model = "state u: 1 = 0.7\nstate v: 1 = 1.6\nd/dt u = 0\nd/dt v = 0\n".to_string();
    for (i, term) in terms.iter().enumerate() {
        model += &format!("state y{i}: 1 = 0\nd/dt y{i} = ({term}) / 1 s\n");
    }
    let report =
        Sandbox::new().write("m.cell", model).ok("inspect m.cell --check-jacobian --at 1").stdout;
    assert_eq!(report.matches("/∂(u)").count(), terms.len() - 1, "{report}");
}

#[test]
fn a_mismatch_exits_with_1_and_shows_the_equation() {
    let sandbox = Sandbox::new();
    sandbox.write("m.cell", "state y: 1 = 0\nd/dt y = (step(y) - step(-y)) / 1 s\n");
    let outcome = sandbox.cellc("inspect m.cell --check-jacobian --at 0");
    assert_eq!(outcome.code, 1);
    assert!(line(&outcome.stdout, "∂(y)/∂(y)").ends_with("MISMATCH"));
    assert!(outcome.stderr.contains("m.cell:2"), "{}", outcome.stderr);
}

#[test]
fn bad_input_is_refused_and_leaves_the_plot_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("rod.cell", ROD).write("p.svg", "old");
    for (flags, message) in [
        ("--equation haet --plot p.svg", "`heat`"),
        ("--mesh x=0 --plot p.svg", "x=0"),
        ("--kernel residul", "`residual`"),
        ("--kernel events --equation heat", "`heat` has no part in `events`"),
        ("--stage asm --latex", "`--stage model`"),
        ("--stage loops --plot p.svg", "`--stage sparsity`"),
        ("--stage model --kernel setup", "`--stage loops`"),
        ("--plot p.pdf", "`.svg`"),
        ("--plot missing/p.svg", "cannot write"),
        ("--at 1", "--check-jacobian"),
        ("--until 1", "--check-jacobian"),
        ("--check-jacobian", "--until"),
        ("--check-jacobian --at -1", "0 or more"),
        ("--check-jacobian --at nan", "0 or more"),
        ("--check-jacobian --at 5", "the run ends at 0.318"),
    ] {
        let error = sandbox.refused(&format!("inspect rod.cell {flags}"));
        assert!(error.contains(message), "{flags}: {error}");
    }
    assert_eq!(sandbox.read("p.svg"), "old");
}
