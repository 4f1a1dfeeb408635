//! What a run warns of: `warn` statements, and tables that are read beyond their ends.

use crate::common::{Sandbox, run_text};

#[track_caller]
fn assert_warns_once(messages: &str, words: &[&str]) {
    assert_eq!(messages.matches("warning: ").count(), 1, "{messages}");
    assert!(words.iter().all(|word| messages.contains(word)), "{words:?} in {messages}");
}

#[track_caller]
fn assert_silent(messages: &str) {
    assert!(!messages.contains("warning: "), "{messages}");
}

#[test]
fn a_statement_warns_once_with_its_line_and_its_worst_point() {
    let model = "axis x = line(1)
        mesh x = 4
        component Heater() {
            state T: 1 on x = x
            d/dt T = 1 / 1 s
            warn when T > 2 and t < 5 s \"it is too hot\"
        }
        a = Heater()
        b = Heater()
        output T = a.T";
    assert_silent(&run_text(model, "--until 1.1").1);
    let words = ["it is too hot", "model.cell:6", "point 4 of 4 along `x`", "first seen at t = 1."];
    assert_warns_once(&run_text(model, "--until 1.3").1, &words);
}

#[test]
fn a_statement_names_its_parameters_and_needs_no_value_for_them() {
    let said = |value: &str| {
        let statement = "warn when warn >= when \"too much\"";
        let model =
            format!("param warn: 1{value}\nparam when: 1 = 2\noutput y = when\n{statement}");
        run_text(&model, "--until 1").1
    };
    assert_silent(&said(""));
    assert_silent(&said(" = 1.9"));
    assert_warns_once(&said(" = 2"), &["too much", "`warn` is 2"]);
}

const RAMP: &str = "param rate(u: 1): 1 = table(u, [0, 1, 2], [1, 1, 1])
    state u: 1 = 0
    d/dt u = rate(u) / 1 s
    output u
    ";

#[test]
fn a_table_that_is_overrun_is_named_by_its_parameter() {
    assert_silent(&run_text(RAMP, "--until 2").1);
    let words = ["the table in `rate`", "read at 2.5", "from 0 to 2", "model.cell:1"];
    assert_warns_once(&run_text(RAMP, "--until 2.5").1, &words);
    for read in
        ["output y = rate(-1)", "output y = rate'(u - 1)", "state v: 1 = rate(-1)\nd/dt v = 0"]
    {
        assert_warns_once(&run_text(&format!("{RAMP}{read}"), "--until 1").1, &["read at -1"]);
    }
}

#[test]
fn neither_a_step_past_an_event_nor_a_guess_counts_as_an_overrun() {
    assert_silent(&run_text(&format!("{RAMP}event full when u > 2"), "--until 1e6").1);
    let guess = "unknown y: 1 = 50\nsolve y: table(y, [0, 1, 2], [0, 1, 3]) = 0.5\noutput y";
    assert_silent(&run_text(guess, "--until 1").1);
}

#[test]
fn an_overrun_is_told_also_where_the_solve_then_fails() {
    for first in [0, 5] {
        let model = format!(
            "let room(u) = table(u, [0, 1], [2, 1])
            state u: 1 = {first}
            d/dt u = 1 / 1 s
            unknown y: 1 = 1
            solve y: y^2 = room(u)
            output y"
        );
        let outcome = Sandbox::new().write("m.cell", model).cellc("run m.cell --until 9");
        assert_eq!(outcome.code, 1, "{}", outcome.stderr);
        assert_warns_once(&outcome.stderr, &["is read beyond its end", "m.cell:1"]);
    }
}

fn messages(arguments: &str) -> String {
    Sandbox::new().ok(&format!("run {arguments}")).stderr
}

const REST: &str = "--step 'Rest for 1 s'";

#[test]
fn an_electrode_that_is_more_than_full_is_warned_of() {
    for (model, setting, blamed) in [
        ("spme", "eps_n=0.41", "eps_active_n"),
        ("dfn-1+1d", "eps_active_p=0.71", "eps_p"),
        ("dfn-blended", "eps_active_p2=0.21", "eps_active_p2"),
        ("dfn-graded", "eps_n=0.41", "eps_active_n"),
    ] {
        let said = messages(&format!("{model} --set {setting} {REST}"));
        assert_warns_once(&said, &["more than the whole", &format!("`{blamed}` is")]);
    }
}

#[test]
fn a_voltage_limit_that_no_state_of_charge_reaches_is_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write("high.cell", "import \"params/chen2020\"\nset V_max = 5 V");
    let said = |soc| sandbox.ok(&format!("run spm --params high.cell --soc {soc} {REST}")).stderr;
    assert_warns_once(&said(0.5), &["cannot rest at V_max"]);
    assert_silent(&said(0.0));
}

#[test]
fn bundled_models_are_silent_from_full_to_empty_and_back() {
    let cycle = "--step 'Discharge at 2C' --step 'Rest for 1 hour' --step 'Charge at 1C'";
    for params in ["marquis2019", "chen2020", "ecker2015"] {
        for model in ["spm", "spme --thermal", "dfn --mesh r_n=9", "dfn-graded", "dfn-sei", "ecm"] {
            assert_silent(&messages(&format!("{model} --params {params} --soc 0.9 {cycle}")));
        }
    }
}

#[test]
fn what_a_row_shows_is_warned_of() {
    let drift = "state u: 1 = 0\n1 s * d/dt u = 1\nlet peak = 2 - (u - 61.5)^2\n";
    for (line, words) in [
        ("warn when peak > 1.9 \"near the top\"", ["near the top", "t = 61.25 s"]),
        ("output y = table(peak, [-1e4, 0, 1], [0, 0, 1])", ["read at 2", "t = 60.75 s"]),
    ] {
        let said = run_text(&format!("{drift}{line}"), "--until 100 --every 0.25").1;
        assert_warns_once(&said, &words);
    }
}
