use std::path::Path;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::diagnostic::{Diagnostics, Source};
use crate::protocol::step::Drive;

fn parse(text: &str) -> Result<Protocol, Diagnostics> {
    file::parse(&Source::new("test.txt", text), Path::new(""), &Default::default())
}

/// `cycle:duration` for each step.
fn outline(protocol: &Protocol) -> String {
    let steps =
        protocol.cursor().map(|(cycle, step)| format!("{cycle}:{}", step.duration.unwrap()));
    steps.collect::<Vec<_>>().join(" ")
}

#[test]
fn with_one_way_blocks_a_cycle_is_a_pass_of_an_outermost_one() {
    let text = "Rest for 1 s # settle\nRest for 2 s\n\nrepeat 2 {\n Rest for 3 s\n \
                Repeat 2 times {\n Rest for 4 s\n }\n}\nRest for 5 s";
    let protocol = parse(text).unwrap();
    assert_eq!(outline(&protocol), "1:1 1:2 2:3 2:4 2:4 3:3 3:4 3:4 4:5");
    assert_eq!(protocol.len(), 9);
    assert_eq!(protocol.clone().repeated(1), protocol);
    let cycles: Vec<_> = protocol.repeated(2).cursor().map(|(cycle, _)| cycle).collect();
    assert_eq!(cycles, [[1; 9], [2; 9]].concat());
}

#[test]
fn a_cycle_is_a_pass_of_an_innermost_two_way_block_or_a_stretch_between() {
    let text = "repeat 2 {\n Discharge at C/10 for 1 s\n repeat 2 {\n  repeat 2 {\n   \
        Discharge at 1C for 2 s\n  }\n  Charge at 1C for 3 s\n }\n Rest for 4 s\n}";
    let protocol = parse(text).unwrap();
    let all = "1:1 2:2 2:2 2:3 3:2 3:2 3:3 4:4 4:1 5:2 5:2 5:3 6:2 6:2 6:3 7:4";
    assert_eq!(outline(&protocol), all);

    let mut cursor = protocol.cursor();
    assert_eq!(cursor.passes(), None);
    cursor.next();
    assert_eq!(cursor.passes().map(|it| (it.first, it.count)), Some((2, 2)));
    assert_eq!(cursor.skip_passes(1), 3);
    assert!(cursor.eq(protocol.cursor().skip(4)));
}

#[test]
fn repeats_are_not_expanded() {
    let protocol = parse("repeat 1000000 {\nRest for 1 s\n}").unwrap().repeated(usize::MAX);
    assert_eq!(protocol.len(), usize::MAX);
    assert_eq!(protocol.cursor().nth(1_000_000).unwrap().0, 2);
    assert_eq!(protocol.repeated(0).repeated(usize::MAX).cursor().count(), 0);
}

#[test]
fn a_python_list_can_be_pasted() {
    let text = "[\n  (\"Rest for 1 s\", 'Rest for 2 s'),\n  “Rest for 3 s”,  # it's last\n]";
    assert_eq!(outline(&parse(text).unwrap()), "1:1 1:2 1:3");
}

#[test]
fn every_bad_line_is_reported() {
    let text = "Rset for 1 s\nrepeat 0 {\nRest\n}\n}\n[\"Rest for 1 s\"] * 3\nrepeat 2 {\n";
    let errors = parse(text).unwrap_err();
    let messages: Vec<_> = errors.iter().map(|error| error.message()).collect();
    insta::assert_snapshot!(messages.join("\n"), @r"
    expected `Charge`, `Discharge`, `Hold`, `Rest`, `Follow` or `Set`, found `Rset`
    expected a whole number from 1 to 1000000000
    this step never ends
    this `}` closes no block
    steps are repeated by a block, not by `*`
    this block is never closed
    ");
}

#[test]
fn limits_are_enforced() {
    let why = |text: &str| parse(text).unwrap_err().to_string();
    assert!(why(&"repeat 2 {\n".repeat(10_000)).contains("more than 16 deep"));
    assert!(why("repeat 99999 {\nrepeat 99999 {\nRest for 1 s\n}\n}").contains("runs over"));
    assert!(why("repeat 9 {\n}").contains("block has no steps"));
    assert!(why("# nothing").contains("has no steps"));
}

#[test]
fn a_profile_is_beside_its_protocol_and_is_read_once() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.txt");
    std::fs::write(folder.path().join("run#1.csv"), "0,1\n10,2\n").unwrap();
    std::fs::write(&path, "Follow run#1.csv # first\r\nFollow 'run#1.csv' for 5 s\r\n").unwrap();
    let protocol = Protocol::read(&path).unwrap();
    let drives: Vec<_> = protocol.cursor().map(|(_, step)| step.drive.clone()).collect();
    assert!(
        matches!(&drives[..], [Drive::Profile(a, _), Drive::Profile(b, _)] if Arc::ptr_eq(a, b))
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn no_file_panics(text in "(repeat 2 \\{\n|repeat|\\}\n|Rest for 1 s|\n|[#\"“”*,{ ]|\\PC){0,12}") {
        match parse(&text) {
            Ok(protocol) => prop_assert_eq!(protocol.cursor().count(), protocol.len()),
            Err(errors) => prop_assert!(errors.to_string().starts_with("error")),
        }
    }
}
