mod exports;
mod workbooks;

use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::diagnostic::{Diagnostic, Source, Span};
use crate::measured::Recording;
use crate::measured::{Columns, Profile, ProfileKind};

fn with_file<T>(text: impl AsRef<[u8]>, read: impl Fn(&Path) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), text).unwrap();
    read(file.path())
}

fn profile(text: &str) -> Result<Profile, Diagnostic> {
    with_file(text, |path| Profile::read(path, 1.0, &Columns::default())).map(|it| Profile {
        path: "".into(),
        remarks: Default::default(),
        ..it
    })
}

fn measured(text: impl AsRef<[u8]>) -> Result<Recording, Diagnostic> {
    with_file(text, |path| Recording::read_measured(path, &Columns::default()))
}

fn named(text: impl AsRef<[u8]>, columns: &str) -> Result<Recording, Diagnostic> {
    let columns = Columns::parse(&Span::whole(&Source::new("columns", columns)))?;
    with_file(text, |path| Recording::read_measured(path, &columns))
}

#[test]
fn every_way_of_saving_gives_the_same_profile() {
    let clean = Profile {
        path: "".into(),
        kind: ProfileKind::Current,
        times: vec![0.0, 90.0],
        values: vec![1.5, -2.0],
        remarks: Default::default(),
    };
    for text in [
        "0,1.5\n90,-2",
        "10, 1.5\n\n  \n100, −2\n,\n",
        "0 ,1.5\n90 ,-2",
        "0;1,5\n90;-2",
        "0 1,5\n90 -2,0",
        "  0.0   1.5\n 90.0 \t-2.0\n",
        "A 30 minute cycle\n# by me\n0,1.5\n# half way\n90,-2",
        "# A remark,\n# time [s], current [A]\n0, 1.5\n90, -2",
        "# time [min], current [mA]\n0\t1500\n1.5\t-2000",
        "# t (min) I (mA)\n0 1500\n1.5 -2000",
        "Test time [s]  Cell current [A]\n0  1.5\n90  -2",
        "CURRENT (MA);Note;time/h\n1500;\"a;\nb\";0\n-2000;;0,025",
        "sep=;\nLimits;2,5;4,2\n\nZeit;Strom\nmin;mA\n0;1500\n1,5;-2000",
        "Step_Time(s),Test_Time(s),Power(W),Current(A)\n5,0,x,1.5\n0,90,y,-2",
        "t,I,Step\n0,1.5,CC 2.500 A to 4.200 V\n90,-2,CC 2.500 A to 4.200 V",
        "time/s\tEwe/V\t<I>/mA\n0\t4\t1,5E+003\n90\t4\t-2,0E+003",
        "Test (Min),Amp-hr,Watt-hr,Amps\n0,0,0,1.5\n1.5,1,4,-2",
        "| Time | Amps |\n|---|---|\n| 0 | 1.5 |\n| 90 | -2 |",
        "Time（ms）,Current（mA）\n0,\"1,500.0\"\n\"90,000\",-2000",
        "Time [s];Current limit [A];I [mA]\n0;9;1.500,0\n90;9;-2 000",
        "23:59:00,1.5\n00:00:30,-2",
        "Time,I\n11:59:00 AM,1.5\n12:00:30 PM,-2",
        "Time [mm:ss],I\n01:00,1.5\n02:30,-2",
        "Relative Time(h:min:s.ms),I\n0d 23:59:00.25,1.5\n1d 00:00:30.25,-2",
        "Timestamp,I\n2024-02-29T23:59:00Z,1.5\n2024-03-01T01:00:30+01:00,-2",
        "Date Time;I\n31.12.2023 23:59:00;1,5\n01.01.2024 00:00:30;-2",
        "Date Time,I\n01/02/2024 23:59:00,1.5\n02/02/2024 00:00:30,-2",
        "Date Time,I\n02/01/2024 23:59:00,1.5\n02/02/2024 00:00:30,-2",
    ] {
        assert_eq!(profile(text).map_err(|error| error.to_string()), Ok(clean.clone()), "{text}");
    }
}

#[test]
fn three_decimals_are_not_thousands() {
    assert_eq!(profile("0, 1\n50.001, 2\n60, 2").unwrap().times, [0.0, 50.001, 60.0]);
    assert_eq!(profile("0;1,234\n0,5;2").unwrap().values, [1.234, 2.0]);
}

#[test]
fn a_power_profile_keeps_its_jumps() {
    let read = profile("# time [s],Power [kW]\n0,1\n5,1\n5,2").unwrap();
    assert_eq!(read.kind, ProfileKind::Power);
    assert_eq!((read.times, read.values), (vec![0.0, 5.0, 5.0], vec![1e3, 1e3, 2e3]));
}

#[test]
fn a_profile_may_be_in_c_rates_or_volts() {
    let read = |text| profile(text).map(|it| (it.kind, it.values)).unwrap();
    assert_eq!(read("t,Current [C]\n0,1\n1,-2"), (ProfileKind::Rate, vec![1.0, -2.0]));
    assert_eq!(read("t,U [mV]\n0,4100\n1,4000"), (ProfileKind::Voltage, vec![4.1, 4.0]));
}

#[test]
fn what_could_be_misread_is_refused() {
    for (text, why) in [
        ("", "is empty"),
        ("Time,Current\n", "no rows of numbers"),
        ("0,1\n0,2", "lasts no time"),
        ("0,1\n5,1\n4,1", ":3: the time goes backward"),
        ("t,I\n0,1\n\n1,NaN", ":4: `NaN` in `I` is not a number"),
        ("t,I\n0,1\n#N/A,1\n2,1", ":3: `#N/A` in `t` is not a number"),
        ("t,I\n0,1\n1,\n2,1", ":3: this row has no value for `I`"),
        ("n/a,1\n1,1\n2,1", ":1: this is not a full row"),
        ("t;I\n0;1,234\n1;2", "decimals or thousands"),
        ("t;I\n0;1.234\n0,5;2", "decimals or thousands"),
        ("t,I\n0,1\n1,1,5", "has 3 cells, not 2"),
        ("t I V\n0 1 4\n1 4", "has 2 cells, not 3"),
        ("t,I,Note\n0,1,a\n1,1,\"b\n2,1,c", ":3: a quote in this row is never closed"),
        ("t,I [A],Current [mA]\n0,1,1\n1,1,1", "could each be the current"),
        ("t,Charge current [A]\n0,1\n1,1", "may not be the whole current"),
        ("t,Current [V]\n0,1\n1,1", "not known as a unit of current"),
        ("t,Current x10\n0,1\n1,1", "states no unit"),
        ("t,I [A]\ns,mA\n0,1\n1,1", "a second unit"),
        ("t,Temperature\n0,4\n1,4", "no current or power or voltage column"),
        ("x,y\n0,1\n1,1", "`x` and `y` are not known"),
        ("# time, load\n0,1\n1,1", "are not known"),
        ("# values in kW\n0,1\n1,1", "this line says `kW`"),
        ("0,1,4\n1,1,4", "3 columns, and no header"),
        ("12:30,1\n12:31,1", "hours and minutes, or minutes and seconds"),
        ("13:00:00,1\n00:00:00,1", "goes backward"),
        ("01/02/2024 10:00,1\n02/02/2024 11:00,1", "the day or the month first"),
    ] {
        let error = profile(text).unwrap_err();
        assert!(error.message().contains(why), "{text}\n{error}");
    }
}

#[test]
fn the_bad_cell_is_marked() {
    let error = profile("I,t\n1,5\n1,1").unwrap_err().to_string();
    assert!(error.contains("3 | 1,1\n  |   ^\n"), "{error}");
}

#[test]
fn measured_columns_are_found_by_position() {
    let two = measured("20,4.1\n30,4").unwrap();
    assert_eq!((two.time, two.current), (vec![20.0, 30.0], None));
    assert_eq!(two.voltage.unwrap(), [4.1, 4.0]);
    let four = measured("0,2,4.1,25").unwrap();
    assert_eq!([four.current.unwrap(), four.temperature.unwrap()], [[2.0], [298.15]]);
    assert!(measured("0,4.1,-2").unwrap_err().message().contains("taken as the voltage"));
}

#[test]
fn temperatures_are_in_kelvin() {
    for (heading, value) in [("T", 25.0), ("Temp/°C", 25.0), ("Surface temperature [K]", 298.15)] {
        let text = format!("t,U [mV],Ambient temperature [K],{heading}\n0,4100,1,{value}");
        let read = measured(&text).unwrap();
        assert_eq!([read.voltage.unwrap(), read.temperature.unwrap()], [[4.1], [298.15]]);
    }
    let doubtful = measured("t,V,Temp 1 [K],Temp 2 [K]\n0,4,300,301").unwrap();
    assert!(doubtful.temperature.is_none() && !doubtful.remarks.is_empty());
}

#[test]
fn a_decimal_comma_may_show_itself_late() {
    let rows: String = (0..3000).map(|time| format!("{time};1,250\n")).collect();
    let read = profile(&format!("{rows}3000;0,5")).unwrap();
    assert_eq!((read.values.len(), read.values[0]), (3001, 1.25));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn no_file_panics(
        text in "(t,I\n|# t I V\n|)(0,1\n|1/2/24 |1:00|000|[-−0-9,.;:\"#\t\n µ\u{a0}\u{feff}]|\\PC){0,20}"
    ) {
        match profile(&text) {
            Ok(read) => prop_assert!(read.times.is_sorted() && read.times[0] == 0.0),
            Err(error) => prop_assert!(error.to_string().starts_with("error")),
        }
    }
}
