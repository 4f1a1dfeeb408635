//! `cellc sweep`: its designs, its rows, resuming and shards.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::common::{Rows, Sandbox, largest_gap};

const SMALL: &str = "--mesh x_n=4,x_s=2,x_p=4,r_n=4,r_p=4 --rtol 1e-4 --atol 1e-4";

/// y = y_0 / (1 - k y_0 t), which is infinite at t = 1 / (k y_0).
const BLOW_UP: &str = "
param k: 1/s = 1 1/s
param y_0: 1 > 0 = 1
param gain: 1 = 2 * y_0
state y: 1 = y_0
d/dt y = k * y^2
output y
output z = gain * y
";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("m.cell", BLOW_UP);
    sandbox
}

fn sweep(sandbox: &Sandbox, flags: &str) -> Rows {
    Rows::parse(
        &sandbox.ok(&format!("sweep m.cell --until 1 --rtol 1e-9 --atol 1e-9 {flags}")).stdout,
    )
}

#[test]
fn a_grid_is_in_order_and_matches_the_analytic_solution() {
    let rows = sweep(&sandbox(), "--vary k=-0.1:0.5:4 --vary y_0=0.01:1:3:log --vary gain=3,1");
    assert_eq!(rows.headings, ["k", "y_0", "gain", "Time [s]", "Step", "y", "z", "Status"]);
    let mut found = rows.rows.iter();
    for k in [-0.1, 0.1, 0.3, 0.5] {
        for y_0 in [0.01, 0.1, 1.0] {
            for gain in [3.0, 1.0] {
                let (row, y) = (found.next().unwrap(), y_0 / (1.0 - k * y_0));
                assert_eq!(row[..5], [k, y_0, gain, 1.0, 1.0]);
                assert!(largest_gap(&row[5..7], &[y, gain * y]) < 1e-5, "{row:?}");
            }
        }
    }
    assert!(found.next().is_none());
}

#[test]
fn each_row_is_the_single_run_at_any_thread_count() {
    let sandbox = Sandbox::new();
    // A length, a function, the state of charge and a number in a step. Some of the runs fail.
    let flags = format!(
        "sweep dfn {SMALL} --vary L_n=80um,0,120um --vary D_s_n=1e-14:1e-13:2:log --vary soc=0.6,0.9 \
         --vary rate=0.5,3 --step 'Discharge at {{rate}}C' --step 'Rest for 1 minute' --output c_e"
    );
    let text = sandbox.ok(&format!("{flags} --threads 1")).stdout;
    assert_eq!(text, sandbox.ok(&format!("{flags} --threads 3")).stdout);
    let lines: Vec<_> = text.lines().skip(1).collect();
    assert_eq!(lines.len(), 24);
    assert!(lines[8..16].iter().all(|line| line.contains("failed: `L_n` must be above 0")));
    for line in [lines[3], lines[16], lines[22]] {
        let [length, diffusivity, soc, rate, rest] = line.splitn(5, ',').collect::<Vec<_>>()[..]
        else {
            panic!("{line}")
        };
        sandbox.run(&format!(
            "dfn {SMALL} --set L_n={length} --set D_s_n={diffusivity} --soc {soc} \
             --step 'Discharge at {rate}C' --step 'Rest for 1 minute' --output c_e"
        ));
        assert_eq!(rest, format!("{},ok", sandbox.read("rows.csv").lines().last().unwrap()));
    }
}

#[test]
fn a_dfn_sweep_compiles_once() {
    let sandbox = Sandbox::new();
    // A length, a function, the state of charge and a number in a step.
    sandbox.ok(&format!(
        "sweep dfn {SMALL} --vary L_n=80um:120um:10 --vary D_s_n=1e-14:1e-13:5:log --vary soc=0.5:1:4 \
         --vary rate=1:3:5 --step 'Discharge at {{rate}}C for 5 seconds' --stats stats.json"
    ));
    let stats: serde_json::Value = serde_json::from_str(&sandbox.read("stats.json")).unwrap();
    assert_eq!(["runs", "failed_runs", "compilations"].map(|key| &stats[key]), [1000, 0, 1]);
}

#[test]
fn a_failed_solve_is_a_row_and_leaves_no_trace_in_the_next() {
    let sandbox = sandbox();
    let outcome = sandbox.ok("sweep m.cell --until 1 --vary k=0.5,4,0.5 --threads 1");
    let lines: Vec<_> = outcome.stdout.lines().collect();
    assert!(lines[2].starts_with("4.0,,,,,") && lines[2].contains("failed: "), "{}", lines[2]);
    assert_eq!(lines[1], lines[3]);
    assert!(outcome.stderr.contains("1 of 3 runs failed"));
    assert_eq!(sandbox.cellc("sweep m.cell --until 1 --vary k=4,5").code, 1);
}

#[test]
fn a_latin_hypercube_has_a_point_in_each_stratum() {
    let sandbox = sandbox();
    let flags = "--vary k=-1:0 --vary y_0=1e-3:10:log --samples 20";
    let rows = sweep(&sandbox, flags);
    let strata = |name, fraction: fn(f64) -> f64| -> Vec<_> {
        rows.column(name).iter().map(|&value| (20.0 * fraction(value)) as usize).collect()
    };
    let mut both = [strata("k", |k| k + 1.0), strata("y_0", |y| (y.log10() + 3.0) / 4.0)];
    assert_ne!(both[0], both[1]);
    both.iter_mut().for_each(|strata| strata.sort());
    assert_eq!(both, [(); 2].map(|()| Vec::from_iter(0..20)));
    assert_eq!(rows.column("k"), sweep(&sandbox, flags).column("k"));
    assert_ne!(rows.column("k"), sweep(&sandbox, &format!("{flags} --seed 1")).column("k"));
}

#[test]
fn rows_may_come_from_excel_or_pandas() {
    let sandbox = sandbox();
    sandbox.write("excel.csv", "sep=;\nk;gain\n0,5;2\n").write("pandas.csv", ",k,gain\n0,0.5,2\n");
    sandbox
        .write("titled.csv", "Designs, by me\n\n\"k\",\"gain\"\n\"0,5\",\"2\"\n")
        .write("units.csv", "k;gain\n1/min;-\n30;2\n")
        .write("own.csv", "k;gain\n0,5 1/s;2\n");
    for file in ["excel.csv", "pandas.csv", "titled.csv", "units.csv", "own.csv"] {
        let rows = sweep(&sandbox, &format!("--rows {file}"));
        assert_eq!([rows.column("k"), rows.column("gain")], [[0.5], [2.0]]);
    }
}

#[test]
fn runs_that_are_cut_short_are_counted() {
    let said = sandbox().ok("sweep spme --vary rate=1,12 --step 'Discharge at {rate}C'").stderr;
    assert!(said.contains("1 of 2 runs were cut short"), "{said}");
}

#[test]
fn rows_of_a_file_go_together_and_may_have_units() {
    let sandbox = sandbox();
    sandbox.write("runs.csv", "\u{feff}\"k [1/min]\", y_0\r\n30,1\r\n# not this\r\n-60,2\r\n");
    sandbox
        .write("german.csv", "k;y_0;\n0,5;1;\n-1;2,0;\n;;\n")
        .write("tabs.csv", "k\ty_0\n0.5\t1\n-1\t2");
    for file in ["runs.csv", "german.csv", "tabs.csv"] {
        let rows = sweep(&sandbox, &format!("--rows {file} --vary gain=1,3"));
        assert!(largest_gap(&rows.column("k"), &[0.5, 0.5, -1.0, -1.0]) < 1e-15);
        assert!(largest_gap(&rows.column("z"), &[2.0, 6.0, 2.0 / 3.0, 2.0]) < 1e-5);
    }
}

#[test]
fn a_number_in_a_protocol_file_varies() {
    let sandbox = Sandbox::new();
    sandbox
        .write("pulses.txt", "repeat 3 {\n  Discharge at {amps} A for 60 s\n  Rest for 10 s\n}\n");
    let rows = Rows::parse(&sandbox.ok("sweep spm --protocol pulses.txt --vary amps=0.2,1").stdout);
    assert!(largest_gap(&rows.column("Discharge capacity"), &[0.01, 0.05]) < 1e-7);
}

#[test]
fn bad_input_is_refused_and_the_output_is_untouched() {
    let sandbox = Sandbox::new();
    sandbox
        .write("out.csv", "kept")
        .write("ragged.csv", "L_n,R_p\n1e-4\n")
        .write("broken.csv", "L_n\n1e-4\n#DIV/0!\n")
        .write("bare.csv", "L_n\n");
    for (flags, message) in [
        ("--vary L_n=50um:90um:0", "is empty"),
        ("--vary L_n=50um:50um:3", "is empty"),
        ("--vary L_n=", "has no values"),
        ("--vary L_n=90um:50um:3", "wrong way round"),
        ("--vary L_nn=1:2:3", "did you mean `L_n`"),
        ("--vary L_n=50:90um:3", "only some of these numbers have a unit"),
        ("--vary L_n=1V:2V:3", "units clash"),
        ("--vary L_n=0:1:3:log", "must lie above 0"),
        ("--vary L_n=-2,-1", "must be above 0"),
        ("--vary L_n=50um:90um", "no count"),
        ("--vary L_n=50um:90um:2.5", "expected a count"),
        ("--vary L_n=50um --samples 3", "no range to sample"),
        ("--vary L_n=50um --vary L_n=60um", "given twice"),
        ("--vary L_n=1:2:9000 --vary L_p=1:2:9000", "over 10000000 runs"),
        ("--vary L_n=50um --step 'Discharge at {rate}C'", "--vary rate="),
        ("--vary i=1A --step 'Discharge at {i} A'", "has no unit"),
        ("--vary V_min=3 --step 'Discharge at 1C until {V_min} V'", "another name"),
        ("--rows ragged.csv", "1 cells, not 2"),
        ("--rows broken.csv", "#DIV/0!"),
        ("--rows bare.csv", "has no rows"),
        ("--rows out.csv", "would be overwritten"),
        ("--vary L_n=50um --plot nowhere/a.png", "cannot write"),
        ("--vary L_n=50um --shards 2 --shard 1", "cannot make 2 shards"),
    ] {
        let stderr = sandbox.refused(&format!("sweep spm {flags} -o out.csv"));
        assert!(stderr.contains(message), "{flags}\n{stderr}");
    }
    assert_eq!(sandbox.read("out.csv"), "kept");
}

#[test]
fn a_killed_sweep_resumes_but_no_other_sweep_does() {
    let sandbox = sandbox();
    let flags = "sweep m.cell --until 1 --vary k=-1:0.5:5000 --threads 1";
    let mut command = sandbox.command(&format!("{flags} -o out.csv"));
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    let length = || sandbox.path("out.csv").metadata().map_or(0, |file| file.len());
    while length() < 500 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    // A mark in the first row shows that it is kept. The last row is cut short.
    let left = sandbox.read("out.csv").replacen(",ok", ",kept", 1) + "-0.";
    sandbox.write("out.csv", &left);

    let other = "sweep m.cell --until 1 --vary k=-1:0.5:5000 --set y_0=0.5 -o out.csv";
    assert!(sandbox.refused(other).contains("different sweep"));
    sandbox.write("m.cell", BLOW_UP.replace("y^2", "y^3"));
    assert!(sandbox.refused(&format!("{flags} -o out.csv")).contains("different sweep"));
    assert_eq!(sandbox.read("out.csv"), left);

    sandbox.write("m.cell", BLOW_UP);
    assert!(sandbox.ok(&format!("{flags} -o out.csv")).stderr.contains("resuming after"));
    assert!(sandbox.read("out.csv") == sandbox.ok(flags).stdout.replacen(",ok", ",kept", 1));
    assert!(!sandbox.path("out.csv.resume").exists());
}

#[test]
fn a_closed_pipe_ends_the_sweep_quietly() {
    let sandbox = sandbox();
    let mut command =
        sandbox.command("sweep m.cell --until 1 --vary k=-1:0:3000 --vary y_0=1:2:3000");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    assert!(child.wait().unwrap().success());
}

#[cfg(unix)]
#[test]
fn the_job_script_runs_shards_that_merge_into_the_local_file() {
    let sandbox = sandbox();
    let name = "it's $(touch expanded) `touch expanded`\n#SBATCH; \"*\".csv";
    let flags = "sweep m.cell --until 1 --vary k=-1:2:11";
    let mut command = sandbox.command(&format!("{flags} --shards 4 --slurm job.sh -o"));
    assert!(command.arg(name).output().unwrap().status.success());
    assert!(sandbox.read("job.sh").contains("\n#SBATCH --array=1-4\n"));
    let script = |task: &str, argument: &str| {
        let mut shell = Command::new("sh");
        shell.arg(sandbox.path("job.sh")).arg(argument).env("SLURM_ARRAY_TASK_ID", task);
        let output = shell.output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    };

    assert_eq!(script("3", "").0, Some(0));
    let (code, message) = script("", "merge");
    assert!(code == Some(2) && message.contains("shards 1-2 and 4 of 4"), "{message}");
    assert!(!sandbox.path(name).exists());
    ["4", "1", "2", "3"].iter().for_each(|task| assert_eq!(script(task, "").0, Some(0)));
    assert_eq!(script("", "merge").0, Some(0));
    assert_eq!(sandbox.read(name), sandbox.ok(flags).stdout);
    assert!(!sandbox.path("expanded").exists());

    sandbox.write("m.cell", BLOW_UP.replace("y^2", "y^3"));
    assert!(script("", "merge").1.contains("other flags or files"));
}

#[cfg(unix)]
#[test]
fn a_job_array_stays_within_slurms_default_size() {
    let sandbox = sandbox();
    sandbox.ok("sweep m.cell --until 1 --vary k=-1:0:2002 -o out.csv --shards 2002 --slurm job.sh");
    assert!(sandbox.read("job.sh").contains("\n#SBATCH --array=1-1000\n"));
    let script = |argument: &str| {
        let mut shell = Command::new("sh");
        shell.arg(sandbox.path("job.sh")).arg(argument).env("SLURM_ARRAY_TASK_ID", "2");
        String::from_utf8(shell.output().unwrap().stderr).unwrap()
    };
    script("");
    let message = script("merge");
    assert!(message.contains("shards 1, 3-1001 and 1003-2001 of 2002"), "{message}");
    assert!(message.contains("--array=1,3-1000 "), "{message}");
}

#[test]
fn each_kind_of_design_is_drawn() {
    let sandbox = sandbox();
    for (flags, label) in [
        ("--vary k=0.5", "k [1/s]"),
        ("--vary k=0:2:5 --vary y_0=1,0.5", "y_0 = 0.5"),
        ("--vary k=0:2:7 --vary y_0=0.1:1:8:log", "k [1/s]"),
        ("--vary k=0:1 --vary y_0=0.1:1 --vary gain=1:2 --samples 9", "gain"),
    ] {
        sweep(&sandbox, &format!("{flags} --plot a.svg"));
        assert!(sandbox.read("a.svg").contains(label), "{flags}");
    }
}
