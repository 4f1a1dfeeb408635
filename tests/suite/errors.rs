//! What a modeller is told about a faulty file. Each file in `errors/` has a snapshot of its messages.

use std::path::Path;

use crate::common::Sandbox;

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
        { snapshot_path => "../errors", prepend_module_to_snapshot => false, omit_expression => true },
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
