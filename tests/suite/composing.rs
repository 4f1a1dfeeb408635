//! The statements by which files compose, on small models with exact solutions.

use crate::common::{Rows, Sandbox, assert_near, run_text};

/// Runs `model.cell` for a second.
#[track_caller]
fn solved(text: &str) -> Rows {
    Sandbox::new().write("model.cell", text).run("model.cell --until 1 --rtol 1e-9 --atol 1e-9")
}

#[track_caller]
fn refusal(text: &str) -> String {
    Sandbox::new().write("model.cell", text).refused("check model.cell")
}

/// `u` ends as `speed`.
const CLOCK: &str = "let speed = 1\nstate u: s = 0\nd/dt u = speed\noutput u\n";

#[test]
fn terms_are_added_after_every_replacement_in_any_order() {
    let sandbox = Sandbox::new();
    sandbox.write("clock.cell", CLOCK).write("more.cell", "speed += 10\nspeed -= 2");
    sandbox.write("triple.cell", "replace let speed = 3 * previous");
    for effects in ["more.cell,triple.cell", "triple.cell,more.cell,more.cell"] {
        let rows = sandbox.run(&format!("clock.cell --until 1 --with {effects}"));
        assert_near(rows.last("u"), 11.0, 1e-9);
    }
    assert!(refusal(&format!("{CLOCK}sped += 1")).contains("did you mean `speed`"));
    assert!(refusal(&format!("{CLOCK}u += 1 s")).contains("nothing can be added to `u`"));
    assert!(refusal(&format!("{CLOCK}speed += 1 m")).contains("units clash"));
}

#[test]
fn a_term_reaches_a_parameter_and_an_input() {
    let text = "param base: 1 = 2\nbase += t / 1 s\n\
                component Tank(inflow: 1) {\n state u: s = 0\n d/dt u = inflow\n}\n\
                extend Tank { inflow += 4 }\ntank = Tank(base)";
    assert_near(solved(text).last("u"), 6.5, 1e-6);
}

#[test]
fn with_and_for_see_what_later_files_bring() {
    let sandbox = Sandbox::new();
    let base = "list parts += a\nfor k in parts { speed += share_k }\nlet share_a = 10\n\
                with \"second\" { import \"third\" }";
    sandbox.write("base.cell", format!("{CLOCK}{base}"));
    sandbox.write("second.cell", "list parts += b, a\nlet share_b = 100");
    sandbox.write("third.cell", "list parts += c\nlet share_c = 1000");
    assert_near(sandbox.run("base.cell --until 1").last("u"), 11.0, 1e-9);
    assert_near(sandbox.run("base.cell --until 1 --with second.cell").last("u"), 1111.0, 1e-9);
    assert!(refusal("with \"absent\" { }").contains("there is no file `absent`"));
}

#[test]
fn an_option_switches_on_those_that_it_needs_in_any_scope() {
    let text = "option fast { speed += 10 }\n\
                component Part { option faster needs fast { } }\npart = Part()\n\
                option fastest needs faster { speed += 100 }\noption lost needs absent { }";
    let sandbox = Sandbox::new();
    sandbox.write("m.cell", format!("{CLOCK}{text}"));
    for (option, end) in [("fast", 11.0), ("faster", 11.0), ("fastest", 111.0)] {
        assert_near(sandbox.run(&format!("m.cell --until 1 --with {option}")).last("u"), end, 1e-9);
    }
    assert!(sandbox.refused("check m.cell --with lost").contains("no option `absent`"));
}

#[test]
fn an_import_inside_an_option_can_make_a_file_a_cell() {
    let sandbox = Sandbox::new();
    sandbox.write("either.cell", "option plain { import \"variants/ecm\" }");
    assert_eq!(sandbox.run("either.cell --with plain").rows, sandbox.run("ecm").rows);
}

#[test]
fn needs_and_excludes_refuse_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write("clock.cell", CLOCK).write("other.cell", CLOCK);
    sandbox.write("oil.cell", "needs \"clock\" \"it oils a clock\"\nspeed += 1");
    sandbox.write("sand.cell", "excludes \"oil\" \"they make a paste\"");
    sandbox.ok("check clock.cell --with oil.cell");
    let said = sandbox.refused("check other.cell --with oil.cell");
    assert!(said.contains("`oil` needs a model that imports `clock`") && said.contains("it oils"));
    let said = sandbox.refused("check clock.cell --with sand.cell,oil.cell");
    assert!(said.contains("`oil` cannot be combined with `sand`"), "{said}");
}

#[test]
fn a_product_is_conserved_whatever_moves_its_factor() {
    let factors = [
        "state a: 1 = 1\nd/dt a = a / 1 s",
        "let a = exp(t / 1 s)",
        "unknown a: 1 = 1\nsolve a: ln(a) = t / 1 s",
    ];
    for factor in factors {
        let rows = solved(&format!("{factor}\nstate c: 1 = 3\n2 * d/dt (a * c) = 4 1/s\noutput c"));
        assert_near(rows.last("c"), 5.0 / 1f64.exp(), 1e-6);
    }
    let text = "state c: 1 = 3\nd/dt (c - t / 1 s) = 1 1/s\nstate b: 1 = 1\nd/dt (4 * b) = 2 1/s";
    let rows = solved(&format!("{text}\noutput c\noutput b"));
    assert_near(rows.last("c"), 5.0, 1e-8);
    assert_near(rows.last("b"), 1.5, 1e-8);
}

#[test]
fn salt_is_kept_in_pores_that_close_unevenly() {
    let text = "axis x = line(1 m)\nlet eps = 1 - 0.9 * x / 1 m * t / 1 s\nstate c: 1 on x = 1\n\
                let N = -0.1 m^2/s * eps * grad(c, x)\nd/dt (eps * c) = -div(N, x)\n\
                N at x.start = 0\nN at x.end = 0\noutput salt = mean(eps * c, x)\n";
    let sandbox = Sandbox::new();
    assert_near(
        sandbox.write("pores.cell", text).run("pores.cell --until 1").last("salt"),
        1.0,
        1e-7,
    );

    let fed = "import \"pores\"\nreplace d/dt (eps * c) = previous + 2 1/s";
    assert_near(sandbox.write("fed.cell", fed).run("fed.cell --until 1").last("salt"), 3.0, 1e-7);
    sandbox.write("lossy.cell", "import \"pores\"\nreplace d/dt c = previous");
    assert!(sandbox.ok("check lossy.cell").stderr.contains("leaves out the change in `eps`"));
    assert!(refusal(&format!("{text}output rate = d/dt c")).contains("rate of `c` cannot be read"));
}

#[test]
fn the_rate_of_a_product_or_quotient_can_be_read() {
    let text = "state a: 1 = 1\nd/dt a = 1 1/s\nstate b: 1 = 2\nd/dt b = 3 1/s\n\
                output product = d/dt (a * b - 2 * a)\noutput quotient = d/dt (a / b)\n";
    let rows = solved(text);
    assert_near(rows.last("product"), 5.0 + 2.0 * 3.0 - 2.0, 1e-8);
    assert_near(rows.last("quotient"), (5.0 - 2.0 * 3.0) / 25.0, 1e-8);
    assert!(refusal(&format!("{text}let r = d/dt sin(a)")).contains("applies only to states"));
}

#[test]
fn an_equation_after_where_is_rearranged_or_else_solved() {
    // Each has the root 2 at the end, and says how many unknowns it takes with the clock.
    for (equation, unknowns) in [
        ("12 / (5 - w) = 3 + u / 1 s", "1 unknown"),
        ("u / 1 s = sinh(w / 2 + asinh(1) - 1)", "1 unknown"),
        (
            "ln(exp(3 * w) - 1) = ln(exp(6 * u / 1 s) + u / 1 s - 2 + (1 - u / 1 s) * 5)",
            "1 unknown",
        ),
        ("w^3 + w = 10 * u / 1 s", "2 unknowns"),
        ("w = 3 * u / 1 s - w / 2", "2 unknowns"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("m.cell", format!("{CLOCK}let w: 1 where {equation}\noutput w"));
        sandbox.write("twice.cell", "import \"m\"\nreplace let w = previous + previous");
        assert!(sandbox.ok("check twice.cell").stderr.contains(unknowns), "{equation}");
        assert_near(sandbox.run("twice.cell --until 1").last("w"), 4.0, 1e-5);
    }
    assert!(refusal("let w where w = 1").contains("unit is stated"));
}

#[test]
fn an_initial_value_follows_the_parameters_and_other_states() {
    let text = "param p: 1 = 3\nstate a: 1 = p\nd/dt a = 1 1/s\nstate b: 1 = a^2\nd/dt b = b / 1 s\n\
                output first = initial(a + b + t / 1 s)\n";
    let sandbox = Sandbox::new();
    let rows = sandbox.write("m.cell", text).run("m.cell --until 1 --set p=4 --sensitivity p");
    assert_eq!([rows.last("first"), rows.last("dfirst/dp")], [20.0, 9.0]);
    let guess = format!("{text}unknown w: 1\nsolve w: w = a\noutput wrong = initial(w)");
    assert!(refusal(&guess).contains("only a first guess"));
}

#[test]
fn a_parameter_with_arguments_is_a_number_or_a_function() {
    let sandbox = Sandbox::new();
    let text = "param rate: 1/s\nparam rate: 1/s of (u) = 2 1/s\nstate u: 1 = 1\nd/dt u = rate";
    sandbox.write("m.cell", text).write("set.cell", "set rate(u) = u / 1 s");
    for (flags, end) in
        [("", 3.0), ("--params set.cell", 1f64.exp()), ("--params set.cell --set rate=4", 5.0)]
    {
        assert_near(sandbox.run(&format!("m.cell --until 1 {flags}")).last("u"), end, 1e-4);
    }
}

#[test]
fn a_point_has_one_value_and_no_gradient() {
    let text =
        "axis site = point()\nstate u: s on site = 0\nd/dt u = 2\noutput m = mean(u, site)\n";
    assert_near(solved(text).last("m"), 2.0, 1e-9);
    assert!(refusal(&format!("{text}let g = grad(u, site)")).contains("along a point"));
}

#[test]
fn a_change_that_nothing_reads_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("clock.cell", format!("{CLOCK}let a = 1\nlet b = a\nlet c = 0\nspeed += c"));
    let said = |change: &str| {
        sandbox.write("m.cell", format!("import \"clock\"\n{change}")).ok("check m.cell").stderr
    };
    for idle in ["replace let a = 2", "b += 2"] {
        assert!(said(idle).contains("has no effect") && said(idle).contains("m.cell:2"), "{idle}");
    }
    for useful in ["replace let c = 2", "replace let a = 2\noutput b", "replace let a = 2\nc += b"]
    {
        assert!(!said(useful).contains("warning"), "{useful}");
    }
    // Heat may be switched on another time.
    sandbox.write("warm.cell", "import \"spm\"\nreplace let q = 2 * previous");
    assert!(!sandbox.ok("check warm.cell").stderr.contains("warning"));
}

#[test]
fn a_default_that_the_default_set_overrides_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("m.cell", "import \"spm\"\nparam L_n: m = 50 um\nparam L_p: m = 100 um");
    let said = sandbox.ok("check m.cell").stderr;
    assert!(said.contains("`marquis2019` overrides this file's `L_n`") && !said.contains("`L_p`"));
    for line in ["m.cell --set L_n=60um", "m.cell --params chen2020", "dfn-sei --thermal"] {
        assert!(!sandbox.ok(&format!("check {line}")).stderr.contains("warning"), "{line}");
    }
}

#[test]
fn an_edited_copy_that_is_passed_over_is_named() {
    let sandbox = Sandbox::new();
    for folder in ["tree/parts", "tree/variants"] {
        std::fs::create_dir_all(sandbox.path(folder)).unwrap();
    }
    sandbox.ok("new tree/parts/guards --from parts/guards --copy");
    sandbox
        .write("tree/spm.cell", "import \"spm\"")
        .write("tree/variants/v.cell", "import \"dfn\"");
    let said = |file: &str| sandbox.ok(&format!("check tree/{file}")).stderr;
    assert!(!said("spm.cell").contains("warning"));
    let edited = sandbox.read("tree/parts/guards.cell").replace("10 mol", "20 mol");
    sandbox.write("tree/parts/guards.cell", edited);
    for file in ["spm.cell", "variants/v.cell"] {
        assert!(said(file).contains("the bundled `parts/guards`, and not `tree/"), "{file}");
    }
}

#[test]
fn a_missing_heat_option_is_laid_to_the_transverse_model() {
    let sandbox = Sandbox::new();
    sandbox.ok("new plane --from 0d --copy");
    let text = sandbox.read("plane.cell");
    sandbox.write("plane.cell", text.split("option thermal").next().unwrap());
    let said = sandbox.refused("check dfn --transverse plane.cell --thermal");
    assert!(said.contains("`plane.cell` has no option `thermal`"), "{said}");
}

#[test]
fn a_start_that_reads_an_unknown_reads_its_solution() {
    // The density is 2 at the start and 3 at the end.
    let bracket = "state c: 1 = 6
        let rho: 1 where rho^3 + rho = 10 + 20 * t / 1 s
        d/dt (rho * c) = 0
        output c";
    assert_near(run_text(bracket, "--until 1").0.last("c"), 4.0, 1e-5);
    let field = "param top: 1 = 8
        axis a = line(1)
        axis b = line(1)
        axis x = a + b
        unknown w: 1 on x = 0
        solve w: div({ 1 on a, 3 on b } * grad(w, x), x) = 0
        w at x.start = 0
        w at x.end = top + t / 1 s
        state c: 1 on x = w
        d/dt c = 0
        output join = c at a.end";
    let rows = run_text(field, "--until 1 --sensitivity top").0;
    assert_near(rows.last("join"), 6.0, 1e-7);
    assert_near(rows.last("djoin/dtop"), 0.75, 1e-7);
}

#[test]
fn a_start_that_cannot_be_solved_for_says_so() {
    let circle = "state q: 1 = v\nunknown v: 1 = 3\nsolve v: v = q\nd/dt q = 0\noutput q";
    let (rows, said) = run_text(circle, "--until 1");
    assert!(rows.last("q") == 3.0 && said.contains("from the first guess of `v`"), "{said}");
    let driven = "import \"spm\"\nstate c: 1 = 1\nunknown w: 1 = 1
        solve w: w = 2 + i_cell / 1 A/m^2\nd/dt (w * c) = 0";
    let said = Sandbox::new().write("m.cell", driven).refused("check m.cell");
    assert!(said.contains("has no initial value") && said.contains("driven"), "{said}");
}

#[test]
fn arithmetic_on_a_number_keeps_its_region() {
    for source in ["3 * (2 on a)", "-(2 on a)", "exp(2 on a)", "(0 on x) + (2 on a)"] {
        let model = format!(
            "axis a = line(1)\naxis b = line(1)\naxis x = a + b
            state u: 1 on x = 0\n1 s * d/dt u = {source}"
        );
        let said = Sandbox::new().write("m.cell", model).refused("check m.cell");
        assert!(said.contains("this is on `a`"), "{said}");
    }
}
