//! Invented tests in the layouts of cyclers. Most are a rest of 30 s, and then 3 A for 6 minutes.

use super::{measured, named, profile};
use crate::measured::Recording;

const TIMES: [f64; 5] = [0.0, 30.0, 30.0, 210.0, 390.0];
const VOLTS: [f64; 5] = [4.0, 4.0, 3.9, 3.8, 3.7];

/// A row for each sample, with its values in place of the names in braces.
fn rows(row: &str) -> String {
    let clock = |time: f64| format!("{:02}:{:02}", time as u32 / 60, time as u32 % 60);
    let lines = TIMES.into_iter().zip(VOLTS).enumerate().map(|(i, (time, volts))| {
        let is_on = i >= 2;
        let (amps, own) = if is_on { (3.0, time - 30.0) } else { (0.0, time) };
        let numbers = [
            ("{n}", i as f64 + 1.0),
            ("{step}", if is_on { 2.0 } else { 1.0 }),
            ("{s}", time),
            ("{ms}", time * 1e3),
            ("{min}", time / 60.0),
            ("{h}", time / 3600.0),
            ("{own}", own),
            ("{A}", amps),
            ("{mA}", amps * 1e3),
            ("{V}", volts),
            ("{mV}", volts * 1e3),
            ("{V+}", volts + 0.25),
            ("{Ah}", amps * own / 3600.0),
            ("{mAh}", amps * own / 3.6),
        ];
        let row = row.replace("{mm:ss}", &clock(time)).replace("{own mm:ss}", &clock(own));
        let row = row.replace("{state}", if is_on { "D" } else { "R" });
        numbers.iter().fold(row, |row, (name, value)| row.replace(name, &value.to_string())) + "\n"
    });
    lines.collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], file: &str) {
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9);
    assert!(is_close && found.len() == expected.len(), "{found:?} is not {expected:?} in\n{file}");
}

fn said(read: &Recording) -> String {
    read.remarks.to_string()
}

#[test]
fn each_layout_gives_the_same_test() {
    let settings = "Ns  0  1\nlim1_type  Time  Ecell\nlim1_value  60.0  3.0\n".repeat(3);
    let long_protocol = "[Storage_time 5 hours]\n".repeat(2000) + &"{}".repeat(40_000);
    let nested = "Cycle Index,Chg. Cap.(Ah),DChg. Cap.(Ah)\n,Step Index,Step Time,End Voltage(V)\n\
                  ,,DataPoint,Time,Total Time,Current(mA),Voltage(V)";
    for (make, sign, head, row) in [
        (
            "Maccor",
            1.0,
            "Today's Date\t\"x\nRec#\tStep\tTestTime\tAmp-hr\tAmps\tVolts\tState",
            "{n}\t{step}\t  0d 00:{mm:ss}\t{Ah}\t{A}\t{V}\t{state}",
        ),
        (
            "Maccor",
            1.0,
            "Rec\tStep\tTestTime\tCurrent [A]\tVoltage [V]\tDPT Time",
            "{n}\t{step}\t{min}\t{A}\t{V}\t06/05/2021 23:{mm:ss}",
        ),
        (
            "Maccor",
            -1.0,
            "Rec#,Step,Test (Sec),Step (Sec),mAmps,Volts,MD",
            "{n},{step},{s},{own},-{mA},{V},{state}",
        ),
        (
            "Maccor",
            1.0,
            "Rec#,Step,Test Time,Current (A),Voltage (V)",
            "{n},{step},:0:00:{mm:ss},{A},{V}",
        ),
        (
            "Neware",
            -1.0,
            nested,
            ",,{n},0:{own mm:ss},0:{mm:ss},-{mA},{V}\n,{step},0:01:00,3.5\n1,0.5,0.5",
        ),
        (
            "Neware",
            -1.0,
            "Record ID\tStep ID\tTime(H:M:S:ms)\tVol(mV)\tCur(mA)",
            "{n}\t{step}\t0:{own mm:ss}:000\t{mV}\t-{mA}",
        ),
        (
            "Neware",
            -1.0,
            "数据序号,时间,总时间,电流(A),电压(V)",
            "{n},0:{own mm:ss},0:{mm:ss},-{A},{V}",
        ),
        (
            "Arbin",
            -1.0,
            "Data_Point,Test_Time,DateTime,Current,Voltage,Discharge_Capacity",
            "{n},{s},1499006353,-{A},{V},{Ah}",
        ),
        (
            "BioLogic",
            -1.0,
            &format!("BT-Lab ASCII FILE\n{settings}time/s\tEcell/V\t|I|/A\tI/mA"),
            "{s}\t{V}\t0\t-{mA}",
        ),
        (
            "BioLogic",
            -1.0,
            "time/s\tEwe/V\t<I>/mA\tEce/V",
            "11/20/2024 11:{mm:ss}.707\t{V+}\t-{mA}\t0.25",
        ),
        ("BioLogic", -1.0, "time/s\tEwe/V\tEwe-Ece/V\tI/mA", "{s}\t{V+}\t{V}\t-{mA}"),
        (
            "Novonix",
            -1.0,
            &format!(
                "[Summary]\n{long_protocol}\n[Data]\nRun Time (h), Current (A), Potential (V)"
            ),
            "{h},-{A},{V}",
        ),
        (
            "Novonix",
            -1.0,
            "\"[Summary]\"\n\"[Data]\"\n\"Run Time (h),Current (A),Potential (V)\"",
            "\"{h},-{A},{V}\"",
        ),
        (
            "Basytec",
            -1.0,
            "~Basytec\n~Time[h] Line Command U[V] I[A] Ah[Ah]",
            "{h} {step} Discharge {V} -{A} -{Ah}",
        ),
        (
            "Digatron",
            -1.0,
            "Time Stamp,Step Time,Prog Time,Voltage,Current\n,,,[V],[A]",
            "3/14/2025 8:41:10 PM,{own},5:{mm:ss}.000,{V},-{A}",
        ),
        (
            "PEC",
            -1.0,
            "Test:,187\n#CHECK\nReqYear,Test\n2019,187\n#END\nTest,Rack,Shelf,Total Time (Decimal Hours),Step Time (Seconds),Voltage (mV),Current (mA),Discharge Capacity (mAh),",
            "187,a,1,{h},{own},{mV},-{mA},{mAh},",
        ),
        (
            "",
            1.0,
            "Note \u{4} \0\nTime [h],Time [s],Step time [s],I [A],I [mA],U",
            "{h},{s},{own},{A},{mA},{V}",
        ),
        ("", 1.0, "Step,Step time [s],Current,Voltage", "{step},{own},{A},{V}"),
        ("", 1.0, "Limit by,Time,Voltage\nvalue,60,3\nunit,s,V\nt,I,V", "{s},{A},{V}"),
    ] {
        let file = format!("{head}\n{}", rows(row));
        let read = measured(&file).unwrap_or_else(|error| panic!("{error}\n{file:.600}"));
        assert_close(&read.time, &TIMES, &file);
        assert_close(read.voltage.as_ref().unwrap(), &VOLTS, &file);
        assert_close(
            read.current.as_ref().unwrap(),
            &[0.0, 0.0, 3.0, 3.0, 3.0].map(|it| sign * it),
            &file,
        );
        let said = said(&read);
        assert!(said.contains(make) && !said.contains("warning"), "{said}\n{file:.600}");
    }
}

#[test]
fn one_line_says_how_an_export_was_read_and_none_a_plain_file() {
    let file = "Rec#,Step,TestTime,Amp-hr,Amps,Volts,State,DPt Time\n".to_owned()
        + &rows("{n},{step},{min},{Ah},{A},{V},{state},09:{mm:ss}");
    let said = said(&measured(file).unwrap());
    let expected = " as Maccor's export: time `TestTime` in min, as `DPt Time` shows, current `Amps` \
        with discharge made positive by `State` (it agrees with `Amp-hr`), voltage `Volts`";
    assert!(said.ends_with(expected) && said.lines().count() == 1, "{said}");
    assert!(measured("t,I,V\n0,1,4\n9,1,4").unwrap().remarks.is_empty());
}

#[test]
fn labels_sign_only_a_current_that_has_no_signs() {
    let currents = |rows: &str| profile(&format!("t,I,Status\n{rows}")).unwrap().values;
    assert_eq!(currents("0,2,CC_DChg\n1,0,Rest\n2,1,CCCV_Chg\n3,1,End"), [2.0, 0.0, -1.0, -1.0]);
    assert_eq!(currents("0,-2,Discharge\n1,1,Charge"), [-2.0, 1.0]);
    assert_eq!(currents("0,2,CC\n1,1,CV"), [2.0, 1.0]);
}

#[test]
fn a_labelled_charge_is_a_charge_whether_or_not_it_is_turned_round() {
    let read = measured("t,I,V,State\n0,2,3.7,C\n9,2,3.8,C").unwrap();
    assert_eq!(
        [1.0, -1.0].map(|scale| read.current.as_ref().unwrap()[0] * read.signs.factor(scale)),
        [-2.0; 2]
    );
}

#[test]
fn a_counter_shows_a_misread() {
    let warns = |head: &str, row| said(&measured(format!("{head}\n{}", rows(row))).unwrap());
    assert!(
        warns("Time,I,V,Q [mAh]", "{min},{A},{V},{mAh}")
            .contains("0.005 A.h where its capacity counter `Q [mAh]` counts 0.3 A.h")
    );
    assert!(warns("Time,I,V,Q [Ah]", "{s},{mA},{V},{Ah}").contains("300 A.h where"));
    assert!(!warns("Time,I,V,Rated [Ah],Q [Ah]", "{s},{A},{V},5,-{Ah}").contains("warning"));
    let unsigned =
        "t,I,V,In [Ah],Out [Ah]\n0,1,4,0,0\n3600,1,4,0,1.01\n3600,1,4,0,1.01\n7200,1,4,1.01,1.01";
    assert!(said(&measured(unsigned).unwrap()).contains("lack its sign"));
    let rounded = "t,I,V,Q [Ah]\n0,1,4,0.000\n1,1,4,0.000\n2,1,4,0.001";
    assert!(!said(&measured(rounded).unwrap()).contains("warning"));
}

#[test]
fn what_is_put_right_gets_a_warning() {
    let digatron = "Timestamp,Program Duration#s,Voltage#V,Current#A";
    for (head, row, warning) in [
        ("t,I,Volts", "{s},{A},{mV}", "read in mV"),
        (digatron, "2025-06-06 09:{mm:ss}+00:00,{ms},{V},{A}", "read in ms"),
        ("Time,Date,I,V", "{own},2025-06-06 09:{mm:ss},{A},{V}", "starts again"),
        (
            "[a]\n[Data]\nRun Time (h),Potential (V)\n9,1\n[a]\n[Data]\nRun Time (h),Potential (V)",
            "{h},{V}",
            "starts again",
        ),
    ] {
        let file = format!("{head}\n{}", rows(row));
        let read = measured(&file).unwrap_or_else(|error| panic!("{error}"));
        assert_close(&read.time, &TIMES, &file);
        assert_close(read.voltage.as_ref().unwrap(), &VOLTS, &file);
        assert!(said(&read).contains(warning), "{}", said(&read));
    }
}

#[test]
fn a_cyclers_lagging_row_or_unfinished_last_one_is_mended() {
    let row = |time| format!("1,{},1,4,x\n", if time == 50 { 48 } else { time });
    let rows: String = (0..200).map(row).collect();
    let read =
        measured(format!("Data_Point,Test_Time,Current,Voltage,Note\n{rows}1,200,1")).unwrap();
    assert_eq!((&read.time[49..52], read.time.len()), (&[49.0, 49.0, 51.0][..], 200));
    assert!(
        ["52: the time goes backward", "202: the last row"]
            .iter()
            .all(|it| said(&read).contains(it))
    );
    assert!(measured(format!("n,Time,Current,Voltage,Note\n{rows}")).is_err());
}

#[test]
fn a_finer_time_is_taken_before_whole_seconds() {
    let file = "Date,Step,Step time,V\n2024-01-01 10:00:00,1,0,4\n2024-01-01 10:00:00,1,0.5,4\n\
                2024-01-01 10:00:00,2,0.25,4\n2024-01-01 10:00:01,2,1,4";
    assert_eq!(measured(file).unwrap().time, [0.0, 0.5, 0.75, 1.5]);
}

#[test]
fn a_sensor_may_have_gaps_or_a_garbled_unit_or_be_idle() {
    let kelvin = |file: &str| measured(file).unwrap().temperature;
    let pec = "Rack,Shelf,Total Time (Seconds),Voltage (V),Temp (\u{fffd}C)\n";
    let gaps = kelvin(&format!("{pec}a,1,0,4,\na,1,1,4,20\na,1,2,4,\na,1,5,4,24")).unwrap();
    assert_close(&gaps, &[293.15, 293.15, 294.15, 297.15], pec);
    assert_eq!(kelvin(&format!("{pec}a,1,0,4,-2501\na,1,1,4,-2501")), None);
    assert_eq!(
        kelvin("Data_Point,Test_Time,Voltage,Aux_Temperature(¡æ)_1\n1,0,4,25"),
        Some(vec![298.15])
    );
    assert_eq!(kelvin("t,V,Temp 1\n0,4,25"), Some(vec![298.15]));
}

#[test]
fn the_user_may_name_the_columns() {
    for (head, columns) in [
        ("a;b, c;d;I\n", "time=a[min],current=b, c[mA],voltage=D"),
        ("x [min];y [mA];z;w\n", "time=x,current=2,voltage=z"),
        ("", "time=1[min],current=2[mA],voltage=3"),
        ("Time [min];Strom [mA];V;I\n", "current=nothing such,current=Strom [mA]"),
    ] {
        let file = format!("{head}{}", rows("{min};{mA};{V};7"));
        let read = named(&file, columns).unwrap_or_else(|error| panic!("{error}"));
        assert_close(&read.time, &TIMES, &file);
        assert_eq!((read.current.unwrap()[2], read.voltage.unwrap()[2]), (3.0, 3.9), "{columns}");
    }
    assert_eq!(named("t,I,V\n0,1,4", "current=none").unwrap().current, None);
    for (columns, why) in [
        ("current=J", "has no column `J`"),
        ("current=4", "has no column `4`"),
        ("current=I[V]", "not known as a unit of current"),
        ("direction=V", "names no direction"),
        ("curent=I", "no column is read as `curent`"),
        ("I", "expected a quantity"),
        ("time=", "expected a name"),
    ] {
        let error = named("t,I,V\n0,1,4", columns).unwrap_err();
        assert!(error.message().contains(why), "{error}");
    }
}

#[test]
fn rows_are_never_passed_over_in_silence() {
    for (file, why) in [
        ("t,I\n0,1\n1,1\nt,I [mA]\n2,1\n3,1\n4,1", ":4:"),
        ("t,I\n0,1\nt,I\n2,1\n3,1\n4,1", ":3:"),
        ("t,I\n0,1\n1,1\u{0}5\n2,1", ":3:"),
        ("Time [s],Time [h],I\n0,0,1\n60,1,1", "could each be the time"),
    ] {
        let error = profile(file).unwrap_err();
        assert!(error.message().contains(why), "{error}");
    }
}
