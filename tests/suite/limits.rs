//! Input that is past a limit of `docs/limits.md` is refused by name, within 1 GB of memory.

#![cfg(target_os = "linux")]

use std::process::Command;

use crate::common::Sandbox;

/// The exit code and the messages of a shell line, in which `cellc` is the binary.
fn capped(sandbox: &Sandbox, line: &str) -> (Option<i32>, String) {
    // The cap on processor time only turns a hang into a failure.
    let script = format!("ulimit -v 1000000; ulimit -t 120; cellc() {{ \"$0\" \"$@\"; }}; {line}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_cellc")]).env("NO_COLOR", "1");
    let output = shell.current_dir(sandbox.path("")).output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stderr).into())
}

#[track_caller]
fn assert_refused(sandbox: &Sandbox, line: &str, cause: &str) -> String {
    let (code, message) = capped(sandbox, line);
    assert!(code == Some(2) && message.contains(cause), "{cause}: {code:?}, {message:.2000}");
    assert!(message.len() < 100_000, "{cause}: the message has {} bytes", message.len());
    message
}

fn each(count: usize, between: &str, item: impl Fn(usize) -> String) -> String {
    (1..=count).map(item).collect::<Vec<_>>().join(between)
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    each(count, "\n", line) + "\n"
}

fn doubling(count: usize) -> String {
    lines(count, |i| format!("let f{i}(x) = f{0}(x + {i}) * f{0}(x * 3)", i - 1))
}

#[test]
fn a_model_past_a_limit_is_refused_with_a_place() {
    let sandbox = Sandbox::new();
    for i in 0..60 {
        sandbox.write(&format!("link{i}.cell"), format!("import \"link{}\"\n", i + 1));
    }
    let nested = |opening: &str, count| opening.repeat(count) + &"}\n".repeat(count);
    let fine = |count| lines(count, |i| format!("axis x{i} = line(1)\nmesh x{i} = 1e6"));
    let pair = |i: usize| format!("component C{i} {{\na = C{0}()\nb = C{0}()\n}}", i - 1);
    let cases = [
        (format!("let a = {}1{}", "(".repeat(5000), ")".repeat(5000)), "more than 100 deep"),
        (format!("let a = {}1", "-".repeat(5000)), "more than 100 deep"),
        (nested("option a {\n", 5000), "more than 100 deep"),
        (format!("let a = 1{}", " + 1".repeat(5000)), "more than 500 operators"),
        (format!("let a = max(1{})", ",1".repeat(1_000_000)), "more than 1000 items"),
        (format!("let {0}a = {0}b", "a".repeat(1_000_000)), "more than 100 bytes"),
        (format!("for k in {} {{ let a_k_k = 1 }}", "a".repeat(60)), "more than 100 bytes"),
        (lines(21, |i| format!("for k{i} in a {{")) + &"}\n".repeat(21), "20 subscripts"),
        (nested("for k in a, b, c, d {\n", 40), "20000 statements"),
        (lines(18, pair) + "component C0 {}\ntop = C18()", "20000 statements"),
        ("import \"link0\"".into(), "more than 50 deep"),
        (doubling(40) + "let f0(x) = x\nlet a = f40(1)", "200000 operations"),
        (lines(5000, |i| format!("let a{i} = a{} + t", i + 1)), "2000 operations deep"),
        (lines(5000, |i| format!("let a{i} = a{} + t", i - 1)) + "let a0 = t", "operations deep"),
        (lines(5000, |i| format!("axis a{i} = a{}", i + 1)), "2000 operations deep"),
        (
            "param p0: 1\noutput p0\n".to_string()
                + &lines(2000, |i| format!("param p{i}: 1 = p{} + 1", i - 1)),
            "2000 operations deep",
        ),
        (format!("let f(x) = tanh(x)\nlet a = f{}(1)", "'".repeat(30)), "8 derivatives deep"),
        (lines(50, |i| format!("axis x{i} = line(1 m)")), "40 separate axes"),
        ("axis x = line(1 m)\nmesh x = 1e9".into(), "1000000000 finite volumes"),
        (fine(2) + "state c: 1 on x1 * x2 = 0\nd/dt c = 0", "unknowns, and the limit"),
        (fine(2) + "state c: s = mean((x1 on x2) * x2 * t, x1 * x2)\nd/dt c = 0", "in one field"),
        ("let a = 1 km^400".into(), "unit is too large"),
        ("\n".repeat(3_000_000) + &"?".repeat(1000), "large.cell:3000001:100"),
        ("\"\"".repeat(1_000_000), "expected a value"),
        (lines(9000, |i| format!("let value_a{i} = value_b{i}")), "unknown name"),
    ];
    for (text, cause) in cases {
        sandbox.write("large.cell", text);
        assert!(assert_refused(&sandbox, "cellc check large.cell", cause).contains("-->"));
    }
}

#[test]
fn what_is_shared_is_worked_out_once() {
    let points = each(50_000, ",", |i| i.to_string());
    let nested = format!("{}t{}", "sign(".repeat(40), ")".repeat(40));
    let cases = [
        lines(60, |i| format!("param p{i}: 1"))
            + &format!("let a = {} or 1", each(60, " or ", |i| format!("p{i}"))),
        "param p0: 1 = 1\nlet a = p900\n".to_string()
            + &lines(900, |i| format!("param p{i}: 1 = p{} + 1", i - 1)),
        doubling(12)
            + &format!("let f0(x) = table(x, [{points}], [{points}])\nlet b = f12(1)\nlet a = 1"),
        format!("let a = {nested}"),
    ];
    for text in cases {
        let sandbox = Sandbox::new();
        sandbox.write("large.cell", text + "\nstate c: s = 0\nd/dt c = a");
        let (code, message) = capped(&sandbox, "cellc check large.cell");
        assert_eq!(code, Some(0), "{message}");
    }
}

#[test]
fn a_mesh_that_does_not_fit_in_memory_is_refused() {
    let sandbox = Sandbox::new();
    assert_refused(&sandbox, "cellc run dfn-2+1d --mesh y=100,z=100", "MB of memory");
    assert_refused(&sandbox, "cellc run dfn --mesh x_n=100000", "MB of memory");
    assert_refused(&sandbox, "cellc run dfn-2+1d --mesh y=1000,z=1000", "the limit is 20000000");
}

const READERS: [&str; 4] = [
    "cellc run FILE",
    "cellc run spm --params FILE",
    "cellc run spm --protocol FILE",
    "cellc run spm --step 'Follow FILE'",
];

#[test]
fn a_file_without_end_is_refused() {
    let sandbox = Sandbox::new();
    std::fs::File::create(sandbox.path("huge")).unwrap().set_len(1 << 32).unwrap();
    for reader in READERS {
        assert_refused(&sandbox, &reader.replace("FILE", "/dev/zero"), "binary file");
        assert_refused(&sandbox, &reader.replace("FILE", "huge"), "over the limit of");
        let piped = format!("yes | {}", reader.replace("FILE", "/dev/stdin"));
        assert_refused(&sandbox, &piped, "over the limit of");
    }
    let comment = "#".repeat(3_000_000);
    sandbox.write("a.cell", format!("import \"b\"\n{comment}")).write("b.cell", comment);
    assert_refused(&sandbox, "cellc check a.cell", "together, the files are over");
}

#[test]
fn a_pipe_is_read_once_and_never_waited_for_in_vain() {
    let sandbox = Sandbox::new();
    assert_refused(&sandbox, "mkfifo idle; cellc run spm --params idle", "nothing writes to");
    let run = "echo 'set L_n = 90 um' | cellc run spm --params marquis2019 --params /dev/stdin";
    assert_eq!(capped(&sandbox, run).0, Some(0));
    assert_refused(&sandbox, &format!("{run} --params /dev/stdin"), "read only once");
}

#[test]
fn data_past_a_limit_is_refused() {
    let bpx = |value: String| {
        let header = r#""Header": {"BPX": "1.0", "Model": "Partial"}"#;
        format!(
            r#"{{{header}, "Parameterisation": {{"Positive electrode": {{"OCP [V]": {value}}}}}}}"#
        )
    };
    let [_, params, protocol, profile] = READERS;
    let cases = [
        (
            params,
            bpx(format!(r#"{{"x": [0{}], "y": [0]}}"#, ",0".repeat(200_000))),
            "100000 numbers",
        ),
        (
            params,
            bpx(format!("{{{}}}", each(2000, ",", |i| format!("\"{i}\": 0")))),
            "1000 members",
        ),
        (params, bpx(format!("\"(x{})\"", "+x".repeat(100_000))), "100000 bytes"),
        (params, bpx(format!("\"x{}\"", "+x".repeat(1000))), "500 operators"),
        (protocol, "repeat 2 {\n".repeat(100), "16 deep"),
        (protocol, "repeat 99999 {\nrepeat 99999 {\nRest for 1 s\n}\n}".into(), "1000000000 steps"),
        (protocol, "Rest for 1e9 days".into(), "100 years"),
        (profile, format!("0,1\n1,1\n{}", "\"\n\",".repeat(500_000)), "within 1000000 bytes"),
        (profile, format!("0,1\n1,1{}", ",".repeat(100_000)), "50000 bytes"),
    ];
    for (reader, text, cause) in cases {
        assert_refused(Sandbox::new().write("FILE", text), reader, cause);
    }
}
