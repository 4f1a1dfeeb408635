use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Current::{Amperes, CRate};
use super::*;
use crate::diagnostic::{Diagnostic, Source, Span};
use crate::language::{Direction, Unit};

fn parse(text: &str) -> Result<Step, Diagnostic> {
    Step::parse(&Span::whole(&Source::new("--step", text)), &Sources::default())
}

#[test]
fn drives_are_in_si_units_with_discharge_positive() {
    for (text, drive) in [
        ("Discharge at 1C", Drive::Current(CRate(1.0))),
        ("Discharge at 0.5 C", Drive::Current(CRate(0.5))),
        ("charge at c/20", Drive::Current(CRate(-0.05))),
        ("Charge at 200mA", Drive::Current(Amperes(-0.2))),
        ("DISCHARGE AT 1.5e-2 KW", Drive::Power(15.0)),
        ("Charge at 500 mW", Drive::Power(-0.5)),
        ("Discharge at 50 mOhm", Drive::Resistance(0.05)),
        ("Hold at 4100 mV for 1 h", Drive::Voltage(4.1)),
        ("Charge at 4.2 V for 1 h", Drive::Voltage(4.2)),
        ("Hold at -1 A for 1 h", Drive::Current(Amperes(-1.0))),
        ("Discharge at 0 A for 1 h", Drive::Rest),
        ("  Rest\tfor 1 h ", Drive::Rest),
    ] {
        assert_eq!(parse(text).unwrap().drive, drive, "{text}");
    }
}

#[test]
fn ends_come_in_any_order() {
    for ends in [
        "for 90 minutes or until 4.1 V",
        "until 4.1V or for 1.5 hours",
        "for 1 h 30 min, or until 4100 mV",
        "for 5400s until 4.1 v",
    ] {
        let step = parse(&format!("Charge at 1C {ends} (10 second period)")).unwrap();
        assert_eq!((step.duration, step.period), (Some(5400.0), Some(10.0)), "{ends}");
        assert_eq!(step.until, [Until::Voltage(4.1, None)], "{ends}");
    }
}

#[test]
fn a_limit_may_have_a_direction() {
    assert_eq!(
        parse("Discharge at 5 W until < 3 V or >2C").unwrap().until,
        [
            Until::Voltage(3.0, Some(Direction::Below)),
            Until::Current(CRate(2.0), Some(Direction::Above))
        ]
    );
}

#[test]
fn a_step_ends_on_what_it_moves_or_on_a_signed_current() {
    for (ends, until) in [
        ("2 A.h", Until::Moved(Counter::Charge, 7200.0)),
        ("500mAh", Until::Moved(Counter::Charge, 1800.0)),
        ("> 2 W h", Until::Moved(Counter::Energy, 7200.0)),
        ("> -50 mA", Until::SignedCurrent(Amperes(-0.05), Some(Direction::Above))),
        ("I < 0.5C", Until::SignedCurrent(CRate(0.5), Some(Direction::Below))),
        ("V <= 3", Until::Voltage(3.0, Some(Direction::Below))),
    ] {
        let step = parse(&format!("Discharge at 5 W until {ends} or for 1 h")).unwrap();
        assert_eq!((step.until, step.duration), (vec![until], Some(3600.0)), "{ends}");
    }
}

#[test]
fn a_named_level_is_read_in_the_dimension_of_its_name() {
    for (ends, own, si) in [
        ("cell.T_2 > 35 deg C", "K", 308.15),
        ("L > 2 m (1 s period)", "m", 2.0),
        ("age > 2 m, for 1 h", "s", 120.0),
        ("c > 2 J/(mol*K) or 3 V", "J/(mol*K)", 2.0),
        ("SOC < 50%", "1", 0.5),
        ("Q > 2", "A.h", 7200.0),
    ] {
        let step = parse(&format!("Charge at 1C until {ends}")).unwrap();
        let Until::Condition(condition) = &step.until[0] else { panic!("{ends}") };
        let own: Unit = crate::language::parse_unit(&Span::whole(&Source::new("", own))).unwrap();
        assert_eq!(condition.level.in_si(&own), Ok(si), "{ends}");
    }
}

#[test]
fn impossible_steps_are_refused() {
    for (text, why) in [
        ("", "but the step ends"),
        ("Rest", "never ends"),
        ("Hold at 1 A", "never ends"),
        ("Charge at 0C", "never ends"),
        ("Rest for -5 minutes", "above zero"),
        ("Rest for 0 s", "above zero"),
        ("Rest for 1e12 s", "100 years"),
        ("Rest for 1 h for 2 h", "one duration"),
        ("Rest for 1 h or", "but the step ends"),
        ("Rest until 1 A", "holds the current"),
        ("Rest until 1 hour", "follows `for`"),
        ("Charge at C/0", "above zero"),
        ("Charge at NaN A", "expected a number"),
        ("Charge at 1e999 A", "too large"),
        ("Charge at -1 A", "give the sign"),
        ("Charge at 1,5 A", "found `1,5`"),
        ("Charge at 1 MW", "expected a unit"),
        ("Charge at 1 Ohm", "only discharge"),
        ("Hold at 4.2 V until 4 V", "holds the voltage"),
        ("Hold at 4.2 V until 0 A", "above zero"),
        ("Rest until 1 A.h", "moves nothing"),
        ("Charge at 1C until < 1 A.h", "can only rise"),
        ("Charge at 1C until 35 degC", "a charge or an energy"),
        ("Charge at 1C until T 35 degC", "expected a number"),
        ("Charge at 1C until V > 4 A", "units clash"),
        ("Hold T at 45 degC", "never ends"),
        ("Set T_amb 300", "expected `to`"),
        ("Set T_amb to 300 K for 1 h", "the end of the step"),
        ("Follow", "expected a file"),
        ("Follow \"a.csv", "never closed"),
        ("Follow no such.csv for 1 h", "`no such.csv`: there is no such file"),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.message().contains(why), "{text}: {error}");
    }
}

#[test]
fn the_wrong_word_is_marked() {
    insta::assert_snapshot!(parse("Charge at 1C untill 4.2 V").unwrap_err(), @r"
    error: expected `for` or `until`, found `untill`
     --> --step:1:14
      |
    1 | Charge at 1C untill 4.2 V
      |              ^^^^^^
      |
      = help: did you mean `until`?
      = help: a valid step is `Charge at 500 mA for 2 hours or until 4.2 V`
    ");
}

#[test]
fn a_path_may_hold_spaces_and_keywords() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data for cell 1.csv");
    std::fs::write(&path, "0,1\n10,2\n").unwrap();
    for path in [path.display().to_string(), format!("\"{}\"", path.display())] {
        let step = parse(&format!("Follow {path} scaled by -2 for 5 s or until 3 V")).unwrap();
        let Drive::Profile(profile, _) = step.drive else { panic!("not a profile") };
        assert_eq!((&profile.values[..], step.duration), (&[-2.0, -4.0][..], Some(5.0)));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn no_step_panics(
        text in "(Charge at|Hold|Rest|Follow|)( ?(for|until|or|C|V|h|[-−/<(),.“”\"µe0-9]|\\PC)){0,12}"
    ) {
        if let Err(error) = parse(&text) {
            prop_assert!(error.to_string().starts_with("error"));
        }
    }
}
