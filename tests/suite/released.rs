//! Release 0.1.0 against today's program: its manual, its models as a user's files, its example, and
//! the results that it gave. All but the results are read from the repository's history.

use std::process::Command;

use crate::common::{Rows, Sandbox, assert_near};
use crate::manual::run_examples;

const COMMIT: &str = "4ca993f637d74ba9310c6c009f7de1098d1f3d8a";

/// The path and text of each file under a folder of the release. There are none without the history.
fn released(folder: &str) -> Vec<(String, String)> {
    let git = |arguments: &[&str]| {
        let mut command = Command::new("git");
        let output =
            command.args(arguments).current_dir(env!("CARGO_MANIFEST_DIR")).output().ok()?;
        output.status.success().then(|| String::from_utf8(output.stdout).unwrap())
    };
    let Some(paths) = git(&["ls-tree", "-r", "--name-only", COMMIT, folder]) else {
        eprintln!("skipped, since this copy has no history that reaches {COMMIT}");
        return Vec::new();
    };
    assert!(!paths.is_empty(), "the release has no `{folder}`");
    paths
        .lines()
        .map(|it| (it.into(), git(&["show", &format!("{COMMIT}:{it}")]).unwrap()))
        .collect()
}

#[test]
#[cfg(unix)]
fn the_commands_of_its_manual_run() {
    let pages = [released("docs"), released("README.md")].concat();
    std::thread::scope(|scope| {
        for (path, text) in pages.iter().filter(|(path, _)| path.ends_with(".md")) {
            // Some commands were indented, and some quotations had no kind.
            let fenced = text.split("\n\n").map(|part| {
                let is_script = ["    cellc ", "    SUITE="].iter().any(|it| part.starts_with(it));
                let script = format!("\n{}", part.trim_end()).replace("\n    ", "\n");
                match part.strip_prefix("```\n") {
                    _ if is_script => format!("```sh{script}\n```"),
                    Some(quotation) => format!("```text\n{quotation}"),
                    None => part.into(),
                }
            });
            let text = fenced.collect::<Vec<_>>().join("\n\n");
            scope.spawn(move || run_examples(path, &text));
        }
    });
}

/// Cargo builds the example with the tests.
#[test]
fn its_example_is_as_it_was() {
    for (_, text) in released("examples") {
        assert_eq!(text, include_str!("../../examples/design_study.rs"));
    }
}

/// Each entry has the arguments of `run`, and the first and last lines that the release wrote.
#[test]
fn its_runs_have_their_columns_and_values_also_with_its_own_files() {
    let (sandbox, files) = (Sandbox::new(), released("models"));
    files.iter().for_each(|(path, text)| _ = sandbox.write(path, text));
    // A file imports those beside it, so each variant also gets a copy at the top.
    for (path, text) in files.iter().filter(|(path, _)| path.contains("variants/")) {
        sandbox.write(&path.replace("variants/", ""), text);
    }
    for entry in include_str!("../stored/results.txt").split("\n\n") {
        let (arguments, lines) = entry.split_once('\n').unwrap();
        let (expected, (model, flags)) = (Rows::parse(lines), arguments.split_once(' ').unwrap());
        let own = format!(
            "models/{model}.cell {}",
            flags.replace("--params ", "--params models/params/")
        );
        let own = ["chen2020", "ecker2015"]
            .iter()
            .fold(own, |line, it| line.replace(it, &format!("{it}.cell")));
        for line in [arguments.into(), own].iter().take(if files.is_empty() { 1 } else { 2 }) {
            let found = sandbox.run(line);
            assert_eq!(found.headings, expected.headings, "{line}");
            for heading in &expected.headings {
                assert_near(found.last(heading), expected.last(heading), 2e-4);
            }
        }
    }
}
