//! `cellc check` and `cellc new`, and the ways in which a variant changes a model.

use crate::common::{Sandbox, largest_gap};

const SHORT: &str =
    "--mesh x_n=4,x_s=2,x_p=4,r_n=4,r_p=4,y=3,z=3 --step 'Discharge at 1C for 1 minute'";

#[test]
fn check_takes_every_kind_of_file() {
    let sandbox = Sandbox::new();
    sandbox.write("plane.cell", "import \"transverse/cc1d\"\nreplace mesh z = 7");
    sandbox.write("thin.cell", "set L_n = 50 um");
    for line in [
        "spm-sei-1+1d --thermal",
        "fisher",
        "cc1d --model spm",
        "plane.cell --model spm --thermal",
        "chen2020 --model spm",
        "thin.cell --params chen2020 --model spm",
    ] {
        assert!(sandbox.ok(&format!("check {line}")).stderr.contains("has no errors"), "{line}");
    }
    assert!(sandbox.refused("check spm-2+1d --params chen2020").contains("tab_width_n"));
    let incomplete = sandbox.refused("check thin.cell");
    assert!(incomplete.contains("L_p [m]") && incomplete.contains("--params marquis2019"));
    assert!(sandbox.refused("check spm --model dfn").contains("--model"));
    assert!(sandbox.refused("check absent.cell").contains("absent.cell"));
}

#[test]
fn a_new_variant_runs_as_its_base_does() {
    let sandbox = Sandbox::new();
    for (i, (flags, base)) in [
        ("--from spme", "spme"),
        ("--from spm --copy", "spm"),
        ("--from spm-sei-1+1d", "spm-sei-1+1d"),
        ("--from cc1d", "dfn-cc1d"),
        ("--from chen2020", "dfn --params chen2020"),
    ]
    .into_iter()
    .enumerate()
    {
        let said = sandbox.ok(&format!("new mine{i} {flags}")).stderr;
        let advised = said.split("`cellc run ").nth(1).unwrap().trim_end().trim_end_matches('`');
        let [own, base] = [advised, base].map(|model| sandbox.run(&format!("{model} {SHORT}")));
        assert!(largest_gap(&own.column("Voltage"), &base.column("Voltage")) < 1e-9, "{flags}");
    }
}

#[test]
fn new_never_overwrites() {
    let sandbox = Sandbox::new();
    sandbox.write("mine.cell", "# work");
    for name in ["mine", "mine.cell"] {
        assert!(sandbox.refused(&format!("new {name}")).contains("exists already"));
    }
    assert_eq!(sandbox.read("mine.cell"), "# work");
    assert!(sandbox.refused("new other --from dnf").contains("`dfn`"));
    assert!(sandbox.refused("new absent/other").contains("cannot write"));
    assert!(!sandbox.path("other.cell").exists());
}

#[test]
fn previous_keeps_the_factor_of_the_derivative() {
    let sandbox = Sandbox::new();
    sandbox.write("base.cell", "state u: 1 = 0\n4 * d/dt u = 8 1/s");
    for (left, slope) in [("d/dt u", 3.0), ("4 * d/dt u", 2.25), ("2 * d/dt u", 2.5)] {
        sandbox.write("more.cell", format!("import \"base\"\nreplace {left} = previous + 1 1/s"));
        assert!((sandbox.run("more.cell --until 1").last("u") - slope).abs() < 1e-6, "{left}");
    }
}

#[test]
fn an_extension_can_be_for_one_subscript() {
    let text = "component Tank[k] {\n state level: 1 = 0\n d/dt level = 1 1/s\n}\n\
                a = Tank[a]()\nb = Tank[b]()\n\
                extend Tank[b] { replace d/dt level = 3 * previous }";
    let rows = Sandbox::new().write("tanks.cell", text).run("tanks.cell --until 1");
    assert!(largest_gap(&[rows.last("a.level"), rows.last("b.level")], &[1.0, 3.0]) < 1e-6);
}

#[test]
fn a_melting_front_moves_as_neumann_found() {
    let text = "axis xi = line(1)\nstate s: 1 = 0.001\nstate u: 1 on xi = 1 - xi\n\
                let slope = grad(u, xi)\n1 s * d/dt s = -(slope at xi.end) / s\n\
                d/dt u = div(slope, xi) / s^2 / 1 s + xi * (d/dt s) / s * centred(slope)\n\
                u at xi.start = 1\nu at xi.end = 0\noutput s\noutput side = sign(s - 1)";
    let rows = Sandbox::new().write("front.cell", text).run("front.cell --until 1 --mesh xi=40");
    // The root of x exp(x^2) erf(x) = 1 / sqrt(pi).
    assert!((rows.last("s") - 2.0 * 0.620063).abs() < 1e-3, "{}", rows.last("s"));
    assert_eq!([rows.column("side")[0], rows.last("side")], [-1.0, 1.0]);
}

#[test]
fn a_file_overrides_its_imports_wherever_they_stand() {
    let sandbox = Sandbox::new();
    sandbox.write("a.cell", "param p: 1\nlet b = 1\nstate u: s = 0\nd/dt u = p * b");
    sandbox.write("b.cell", "import \"a\"\nset p = 2\nreplace let b = 3");
    sandbox.write("c.cell", "set p = 5 * previous\nreplace let b = previous + 4\nimport \"b\"");
    assert!((sandbox.run("c.cell --until 1").last("u") - 70.0).abs() < 1e-6);
    sandbox.write("set.cell", "set L_n = 77 um\nimport \"params/chen2020\"");
    assert!(sandbox.ok("params set.cell").stdout.contains("set L_n = 77 um"));
}

#[test]
fn no_word_of_the_language_is_reserved() {
    let text = "let set(x) = 2 * x\nlet mesh = 3\nlet sin(x) = 4 * x\nparam pi: 1 = 5\nlet t = 6\n\
                state state: s = 0\nstate on: s = 0\n\
                set(1) * d/dt state = sin(pi)\nmesh^2 * d/dt on = t";
    let sandbox = Sandbox::new();
    sandbox.write("words.cell", text).write("set.cell", "set cos(x) = x + 2\nset pi = cos(0)");
    let rows = sandbox.run("words.cell --until 1 --params set.cell");
    assert!(largest_gap(&[rows.last("state"), rows.last("on")], &[4.0, 6.0 / 9.0]) < 1e-6);
}

#[test]
fn every_range_and_every_comparison_is_kept() {
    let text = "param a: 1 > 0 = 1\nparam a: 1 <= 3\nparam b: 1 = 2\n\
                require a < b and b <= 4\nstate u: s = 0\nd/dt u = a";
    let sandbox = Sandbox::new();
    sandbox.write("m.cell", text).ok("check m.cell --set a=3 --set b=4");
    assert!(sandbox.refused("check m.cell --set a=3.5 --set b=4").contains("at most 3"));
    assert!(sandbox.refused("check m.cell --set a=2").contains("does not hold"));
}

#[test]
fn a_fallback_in_a_parameter_follows_a_later_value() {
    let text = "param a: 1\nparam b: 1 = a or 2\nstate u: s = 0\nd/dt u = b\noutput u: ms";
    let sandbox = Sandbox::new();
    for (flag, end) in [("", 2000.0), ("--set a=3", 3000.0)] {
        let rows = sandbox.write("m.cell", text).run(&format!("m.cell --until 1 {flag}"));
        assert!((rows.last("u [ms]") - end).abs() < 1e-3, "{flag}");
    }
}

#[test]
fn layered_sets_are_printed_as_one_that_means_the_same() {
    let sandbox = Sandbox::new();
    sandbox.write("a.cell", "let m = 2\nparam unit: m = 1 um\nset L_n = m * 40 * unit");
    sandbox.write("b.cell", "let m = 3\nset D_s_n(theta, T) = previous(theta, T) / m");
    sandbox.write("one.cell", sandbox.ok("params chen2020 a.cell b.cell").stdout);
    let [one, layered] = ["one.cell", "chen2020 --params a.cell --params b.cell"]
        .map(|sets| sandbox.run(&format!("spm --params {sets} {SHORT}")).column("Voltage"));
    assert!(largest_gap(&one, &layered) < 1e-9);
}
