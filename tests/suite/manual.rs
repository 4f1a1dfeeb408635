//! Runs every example in the pages about the language.
//!
//! A `cell` block is saved under the name on its first line. In a `console` block each `$` line is
//! run, and must print the lines under it. It must succeed unless those are an error.

use std::path::Path;

use crate::common::Sandbox;

fn run_examples(page: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(page);
    let (text, sandbox) = (std::fs::read_to_string(path).unwrap(), Sandbox::new());
    let mut not_yet_run = Vec::new();
    for block in text.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("cell", file) => {
                let name = file.lines().next().unwrap().strip_prefix("# ").expect("a file's name");
                sandbox.write(name, file);
                not_yet_run.push(name);
            }
            ("console", transcript) => {
                for example in transcript.split("$ cellc ").skip(1) {
                    let (line, expected) = example.split_once('\n').unwrap();
                    let outcome = sandbox.cellc(&line.replace('"', "'"));
                    let said = outcome.stdout + &outcome.stderr;
                    let code = if expected.starts_with("error") { 2 } else { 0 };
                    assert_eq!(outcome.code, code, "cellc {line}\n{said}");
                    assert!(said.contains(expected) && !said.contains("warning"), "{line}\n{said}");
                    not_yet_run.retain(|name| !line.contains(name));
                }
            }
            (kind, _) => panic!("a `{kind}` block in {page} would not be run"),
        }
    }
    assert!(not_yet_run.is_empty(), "no command runs {not_yet_run:?}");
}

#[test]
fn the_tutorial_runs() {
    run_examples("tutorial.md");
}

#[test]
fn the_reference_runs() {
    run_examples("language.md");
}

#[test]
fn the_page_of_models_runs() {
    run_examples("models.md");
}
