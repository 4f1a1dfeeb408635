//! What a modeller is told about a faulty file. Each file in `errors/` has a snapshot of its messages.

mod common;

use std::path::Path;

use common::Sandbox;

#[test]
fn each_faulty_file_gets_its_messages() {
    let (sandbox, mut cases) = (Sandbox::new(), Vec::new());
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/errors").read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|ending| ending == "cell") {
            let case = path.file_stem().unwrap().to_str().unwrap().to_string();
            sandbox.write(&format!("{case}.cell"), std::fs::read(&path).unwrap());
            cases.push(case);
        }
    }
    cases.retain(|case| !case.ends_with("_partner"));
    cases.sort();
    for case in cases {
        let message = if case.starts_with("run_") {
            sandbox.ok(&format!("check {case}.cell"));
            let outcome = sandbox.cellc(&format!("run {case}.cell --until 2 -o rows.csv"));
            assert_eq!(outcome.code, 1, "{case}: {}", outcome.stderr);
            without_last_digits(&outcome.stderr[outcome.stderr.find("error").unwrap()..])
        } else {
            without_bundled_lines(&sandbox.refused(&format!("check {case}.cell")))
        };
        snapshot(&case, &message);
    }
}

fn snapshot(name: &str, message: &str) {
    insta::with_settings!(
        { snapshot_path => "errors", prepend_module_to_snapshot => false, omit_expression => true },
        { insta::assert_snapshot!(name, message) }
    );
}

/// The values at which a solve gives up depend on its steps, so only the time is kept, rounded.
fn without_last_digits(message: &str) -> String {
    let (mut before, mut shown) = (["", ""], String::new());
    for word in message.split_inclusive([' ', '\n', '(', ')']) {
        let (text, end) = word.split_at(word.trim_end_matches([' ', '\n', ')']).len());
        shown += &match (text.parse::<f64>(), before) {
            (Ok(time), ["t ", "= "]) => format!("{time:.2}{end}"),
            (Ok(value), [_, "is " | "sqrt("]) if value.is_finite() => format!("…{end}"),
            _ => word.into(),
        };
        before = [before[1], word];
    }
    shown
}

/// Of a bundled file only the name is kept, so that an edit to it changes no snapshot.
fn without_bundled_lines(message: &str) -> String {
    let mut is_bundled = false;
    let lines = message.lines().filter_map(|line| {
        let text = line.trim();
        let is_quoted =
            text.trim_start_matches(char::is_numeric).trim_start().starts_with(['|', '.']);
        if !is_quoted {
            is_bundled = text.starts_with("--> models/") || text.starts_with("::: models/");
        }
        match is_bundled {
            true if is_quoted => None,
            true => Some(format!("{}.cell\n", line.split(".cell").next().unwrap())),
            false => Some(format!("{line}\n")),
        }
    });
    lines.collect()
}

#[test]
fn a_model_that_is_too_deep_or_too_large_is_refused() {
    let lines = |count: usize, line: &dyn Fn(usize) -> String| -> String {
        (1..=count).map(|i| line(i) + "\n").collect()
    };
    let sandbox = Sandbox::new();
    for i in 0..60 {
        sandbox.write(&format!("link{i}.cell"), format!("import \"link{}\"\n", i + 1));
    }
    let doubling = lines(40, &|i| format!("let f{i}(x) = f{0}(x + t) * f{0}(x * 3)", i - 1));
    let cases = [
        format!("let a = {}1{}", "(".repeat(5000), ")".repeat(5000)),
        format!("let a = {}1", "-".repeat(5000)),
        format!("let a = 1{}", " + 1".repeat(5000)),
        format!("{}{}", "option a {\n".repeat(5000), "}\n".repeat(5000)),
        format!("{}{}", "for k in a, b, c, d {\n".repeat(40), "}\n".repeat(40)),
        "import \"link0\"".into(),
        lines(5000, &|i| format!("let a{i} = a{} + t", i + 1)) + "let a5001 = t",
        lines(5000, &|i| format!("let a{i} = a{} + t", i - 1)) + "let a0 = t",
        doubling + "let f0(x) = x\nlet a = f40(t)",
        lines(50, &|i| format!("axis x{i} = line(1 m)")),
        "axis x = line(1 m)\nmesh x = 1e9".into(),
    ];
    let headlines = cases.map(|text| {
        let message = sandbox.write("large.cell", text).refused("check large.cell");
        assert!(message.contains("-->"), "{message}");
        message.lines().next().unwrap().to_string()
    });
    snapshot("limits", &headlines.join("\n"));
}
