//! Runs every example in the README and the manual.
//!
//! A `cell` or `text` block whose first line is `# NAME` is saved under that name. In an `sh` block each
//! `cellc` command is run, and must succeed. So is each `$` line of a `console` block, which must also
//! print the lines under it, and fails if those are an error.

use std::path::Path;
use std::process::Command;

use crate::common::Sandbox;

/// The studies of the paper would take minutes on its mesh.
const MESHES: [&str; 2] =
    ["z=30,x_n=35,x_s=20,x_p=35,r_n=20,r_p=20", "z=3,x_n=4,x_s=2,x_p=4,r_n=6,r_p=6"];

/// With stand-ins for the files that a reader would bring.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("drive.csv", "Time [s],Current [A]\n0,0\n10,1\n20,-0.2\n30,0.5\n");
    sandbox.write("Ecker_1C.csv", "0,4.1\n1000,3.85\n2000,3.7\n3000,3.5\n");
    sandbox.write("Ecker_5C.csv", "0,4.0\n200,3.7\n400,3.55\n600,3.3\n");
    sandbox.write("test.csv", "Dauer;Spannung;Strom\n0;3,8;500\n1;3,79;500\n2;3,78;500\n");
    sandbox
}

/// The exit code, and all that was printed.
fn shell(sandbox: &Sandbox, script: &str) -> (Option<i32>, String) {
    let script = format!(
        "cellc() {{ \"$CELLC\" \"$@\"; }}\nexec 2>&1\n{}",
        script.replace(MESHES[0], MESHES[1])
    );
    let mut command = Command::new("sh");
    command.args(["-c", &script]).env("CELLC", env!("CARGO_BIN_EXE_cellc")).env("NO_COLOR", "1");
    let output = command.current_dir(sandbox.path("")).output().unwrap();
    (output.status.code(), String::from_utf8(output.stdout).unwrap())
}

pub fn run_examples(path: &str, text: &str) {
    let (text, sandbox) = (text.replace("\\\n", ""), sandbox());
    assert!(!text.contains("\n    cellc "), "{path} has a command outside a block");
    let (mut not_yet_run, mut variables) = (Vec::new(), String::new());
    for block in text.split("```").skip(1).step_by(2) {
        let examples: Vec<_> = match block.split_once('\n').unwrap() {
            (kind @ ("cell" | "text"), file) => {
                let name = file.lines().next().unwrap().strip_prefix("# ");
                assert!(name.is_some() || kind == "text", "{block} has no name");
                not_yet_run.extend(name.inspect(|name| _ = sandbox.write(name, file)));
                continue;
            }
            ("console", transcript) => {
                let each = transcript.split("$ ").skip(1).map(|it| it.split_once('\n').unwrap());
                each.map(|(line, expected)| (line, Some(expected))).collect()
            }
            ("sh", script) => script.lines().map(|line| (line, None)).collect(),
            // The tests of the Python package run those.
            ("python", _) => continue,
            (kind, _) => panic!("a `{kind}` block in {path} would not be run"),
        };
        for (line, expected) in examples {
            if line.starts_with(char::is_uppercase) {
                variables += &format!("{line}\n");
            } else if line.starts_with("cellc ") || line.starts_with("printf ") {
                let (code, said) = shell(&sandbox, &format!("{variables}{line}"));
                let fails = expected.is_some_and(|it| it.starts_with("error"));
                assert_eq!(code, Some(if fails { 2 } else { 0 }), "{line}\n{said}");
                let is_as_shown = |it: &str| {
                    said.contains(it) && said.contains("warning") == it.contains("warning")
                };
                assert!(expected.is_none_or(is_as_shown), "{line}\n{said}");
                not_yet_run.retain(|name| !line.contains(name));
            }
        }
    }
    assert!(not_yet_run.is_empty(), "no command in {path} runs {not_yet_run:?}");
}

#[test]
#[cfg(unix)]
fn every_example_of_every_page_runs() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = root.join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|path| path.extension().is_some_and(|it| it == "md"));
    std::thread::scope(|scope| {
        for page in pages.chain([root.join("README.md")]) {
            let text = std::fs::read_to_string(&page).unwrap();
            scope.spawn(move || run_examples(&page.to_string_lossy(), &text));
        }
    });
}
