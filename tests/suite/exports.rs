//! Files as cyclers and potentiostats save them, read by the command.

use crate::common::{Rows, Sandbox, assert_near};

/// Step, time, current (positive in discharge) and voltage: rest, 0.6 A out for 300 s, rest, and 0.3 A in.
fn samples() -> Vec<(usize, f64, f64, f64)> {
    let steps = [0.0, 0.6, 0.0, -0.3].into_iter().enumerate();
    let rows = steps.flat_map(|(step, amps)| {
        [0.0, 100.0, 200.0, 300.0]
            .map(|own| (step, 300.0 * step as f64 + own, amps, 3.8 - amps * (0.1 + 1e-4 * own)))
    });
    rows.collect()
}

/// In A.h.
const NET: f64 = (0.6 - 0.3) * 300.0 / 3600.0;

/// `banner` stands above each step. Names in braces give way to the values; `{I}` has charge positive.
fn export(head: &str, banner: &str, row: &str) -> String {
    let lines = samples().into_iter().enumerate().map(|(i, (step, time, amps, volts))| {
        let clock = format!("{:02}:{:02}", time as u32 / 60, time as u32 % 60);
        let is_first = i % 4 == 0;
        let text =
            if is_first && !banner.is_empty() { format!("{banner}\n{row}") } else { row.into() };
        let words = [
            ("{t}", time.to_string()),
            ("{mm:ss}", clock),
            ("{I}", (0.0 - amps).to_string()),
            ("{|I|}", amps.abs().to_string()),
            ("{V}", volts.to_string()),
            ("{set}", (-1e3 * amps.max(0.0)).to_string()),
            ("{dq}", if is_first { 0.0 } else { -amps * 100.0 / 3.6 }.to_string()),
            ("{state}", ["Rest", "CC_DChg", "Rest", "CC_Chg"][step].into()),
        ];
        words.iter().fold(text, |text, (name, word)| text.replace(name, word)) + "\n"
    });
    format!("{head}\n{}", lines.collect::<String>())
}

/// The last time, the net discharge and the messages.
fn run(file: &str, flags: &str) -> (f64, f64, String) {
    let outcome =
        Sandbox::new().write("f.txt", file).ok(&format!("run ecm --soc 0.5 {flags} -o -"));
    let rows = Rows::parse(&outcome.stdout);
    (rows.last("Time"), rows.last("Discharge capacity"), outcome.stderr)
}

fn arbin(row: &str) -> String {
    export("Data_Point,Test_Time(s),Current(A),Voltage(V)", "", row)
}

#[test]
fn each_export_is_followed_the_right_way_round() {
    let nested = "Cycle ID,Cap_Chg(mAh),Cap_DChg(mAh)\n,Step ID,Step Name,Step Time\n\
                  ,,Record ID,Time(s),Voltage(V),Current(A)";
    for (head, banner, row) in [
        ("Data_Point,Test_Time(s),Current(A),Voltage(V)", "", "1,{t},{I},{V}"),
        ("Rec#,Step,Test (Sec),Amps,Volts", "", "1,1,{t},{I},{V}"),
        ("Rec#,Step,Test (Sec),Amps,Volts,State", "", "1,1,{t},{|I|},{V},{state}"),
        ("Rec,Step,Test,Current,Voltage\n,,Time (Sec),(A),(V)", "", "1,1,{t},{I},{V}"),
        ("t,I,V,Step Mode", "", "{t},{|I|},{V},{state}"),
        ("t,I,V,Step Mode", "", "{t},{I},{V},{state}"),
        (nested, ",1,{state},0:05:00", ",,1,{t},{V},{|I|}"),
        ("time/s\tEwe/V\tdq/mA.h\tcontrol/mA", "", "{t}\t{V}\t{dq}\t{set}"),
        ("time/s\tEwe/V\tdq/mA.h", "", "{t}\t{V}\t{dq}"),
        (
            "Cycle ID,Record ID,Step State,Relative Time(Sec),Voltage(V),Current(A),Capacity",
            "Step {state},,,",
            "1,1,{state},{t},{V},{I},0",
        ),
        (
            "CURVE\tTABLE\t16\n\tPt\tT\tVf\tIm\tVu\n\t#\ts\tV vs. Ref.\tA\tV",
            "",
            "\t1\t{t}\t{V}\t{I}\t0",
        ),
        ("~Time[s] DataSet DateTime Line U[V] I[A]", "", "{t} 1 01.02.2024 09:{mm:ss} 1 {V} {I}"),
        (
            "Total Time (h:m:s),Current (A),Voltage (V),Amp-Hours,Mode",
            "",
            "=\"0:{mm:ss}.0\",{I},{V},0,{state}",
        ),
    ] {
        let scale = if row.contains("{|I|}") { 1 } else { -1 };
        for flags in [
            format!("--data f.txt --scale-current {scale}"),
            format!("--step 'Follow f.txt scaled by {scale}'"),
        ] {
            let (time, net, said) = run(&export(head, banner, row), &flags);
            let is_right = (time - 1200.0).abs() < 1e-3 && (net - NET).abs() < 1e-5;
            assert!(is_right && !said.contains("warning"), "{head}: {time} s, {net} A.h\n{said}");
        }
    }
}

#[test]
fn a_scale_is_for_the_signs_that_the_file_has() {
    for (flags, factor, warns) in [
        ("--data f.txt --scale-current -1", 1.0, false),
        ("--data f.txt", -1.0, true),
        ("--step 'Follow f.txt scaled by -2'", 2.0, false),
        ("--step 'Follow f.txt scaled by 0.5'", -0.5, true),
    ] {
        let (_, net, said) = run(&arbin("1,{t},{I},{V}"), flags);
        assert_near(net, factor * NET, 1e-3);
        assert_eq!(said.contains("opposite sign"), warns, "{flags}: {said}");
    }
    let turned = arbin("1,{t},-{I},{V}").replace("--", "");
    let (_, net, said) = run(&turned, "--data f.txt");
    assert_near(net, NET, 1e-3);
    assert!(!said.contains("warning"), "{said}");
    let (_, net, said) = run(&export("t,I,V", "", "{t},{I},{V}"), "--step 'Follow f.txt'");
    assert_near(net, -NET, 1e-3);
    assert!(said.contains("`scaled by -1`"), "{said}");
}

#[test]
fn a_faint_discharge_beside_a_pulse_shows_that_a_file_has_signs() {
    let file = "Rec#,Step,Test (Sec),Amps,Volts,State\n1,1,0,1,3.9,C\n2,1,9,1,3.91,C\n\
                3,2,9,-0.005,3.8,D\n4,2,7209,-0.005,3.79,D";
    let net = run(file, "--data f.txt --scale-current -1").1;
    assert_near(net, (0.005 * 7200.0 - 9.0) / 3600.0, 1e-3);
}

#[test]
fn a_current_that_lacks_its_signs_gets_a_warning() {
    let said = run(&export("t,I,V", "", "{t},{|I|},{V}"), "--data f.txt").2;
    assert!(said.contains("falls in the step at f.txt:6, and rises in that at f.txt:14"), "{said}");
    let relaxing = "t,I,V\n0,0,4\n0,2,3.7\n9,2,3.4\n20,2,3\n20,0.5,3.2\n30,0.5,3.6\n40,0.5,3.7";
    assert!(!run(relaxing, "--data f.txt").2.contains("one sign"));
    let setpoint = export("time/s\tEwe/V\tcontrol/mA", "", "{t}\t{V}\t{set}");
    assert!(run(&setpoint, "--data f.txt").2.contains("only a setpoint"));
}

#[test]
fn a_change_of_summer_time_is_no_time_and_a_pause_is() {
    for (third, fourth, end) in [("03:10", "03:30", 9000.0), ("01:10", "01:40", 9600.0)] {
        let clocks =
            ["00:00", "01:50", third, fourth].into_iter().zip(["0:00", "1:50", "2:10", "2:30"]);
        let rows = clocks.map(|(clock, own)| format!("1,-10,3.8,{own}:00,2024-03-31 {clock}:00\n"));
        let head = "Record Index,Cur(mA),Voltage(V),Relative Time(h:min:s.ms),Absolute Time";
        let file = format!("{head}\n{}", rows.collect::<String>());
        assert_near(run(&file, "--data f.txt").0, end, 1e-6);
    }
}

#[test]
fn the_fault_that_is_named_is_the_files_own() {
    for (file, why) in [
        ("t\tStep\tI\tV\tStep name\n0 s\t1\t2\t4\tx\n9 s\t1\t2\t4\tx".into(), ":2: `0 s` in `t`"),
        ("t,Cycle,I,V,Capacity\n0,1,1,4,0\n1,1,1,4,0\npause\n2,1,1,4,0".into(), ":4: `pause`"),
        ("title\n".repeat(1001) + "t,V\n0,4", "limit of 1000 rows"),
        ("Cycle,Capacity [Ah]\n1,2\n2,2\n3,2\n1.5,2".into(), ":5: cycles must be whole"),
    ] {
        let said = Sandbox::new().write("f", &file).refused("run ecm --data f");
        assert!(said.contains(why), "{said}");
    }
}

/// Each cycle discharges 0.1 A.h, whatever the parameters.
#[test]
fn a_table_with_a_row_for_each_cycle_is_a_fade() {
    let sandbox = Sandbox::new();
    let steps = "--step 'Discharge at 1 A for 360 s' --step 'Charge at 1 A for 360 s'";
    let fit = |name: &str| {
        let outcome =
            sandbox.ok(&format!("fit ecm --soc 0.5 {steps} --data {name} --fit R_0=0.01:0.02"));
        outcome.stdout + &outcome.stderr
    };
    sandbox.ok(&format!("run ecm --soc 0.5 {steps} --cycles 3 --cycle-summary own.csv"));
    for (file, remark) in [
        (&*sandbox.read("own.csv"), "`Cycle` and `Discharge [A.h]`"),
        (
            "Cycle,Test_Time(s),Current(A),Voltage(V),Discharge_Capacity(Ah)\n1,9,0,3,0.1\n2,19,0,3,0.1",
            "",
        ),
        ("Cycle,Capacity\n,mAh\n1,100\n2,100", ""),
        ("cycle,capacity_Ah\n0,0.1\n1,0.1", "counts from cycle 0"),
        ("Cycle,Capacity [Ah]\n1,\n2,0.1\n3,\n4,0.1", "leaves out 2 rows"),
        ("Cycle,Discharge [A.h],Finished\n1,0.1,true\n2,0.1,true\n3,0.02,false", "f.csv:4"),
        ("Cycle,Capacity (Ah),Cycle,Capacity (Ah)\n1,0.1,1,5\n2,0.1,2,5", "only the first"),
    ] {
        sandbox.write("f.csv", file);
        let said = fit("f.csv");
        assert!(said.contains(remark) && said.contains(" 0.000%"), "{file}\n{said}");
    }
}
