//! What every command does alike: with outputs that fail, requests that are too large, and names
//! that look like markup.

#![cfg(target_os = "linux")]

use std::fs::File;
use std::process::{Command, Stdio};

use crate::common::Sandbox;

const DECAY: &str = "param k: 1/s = 1 1/s\nstate u: 1 = 1\nd/dt u = -k * u\noutput u\n";
const RUN: &str = "run spm --step 'Rest for 1 minute'";
const COMPARE: &str = "compare m.cell --reference m.cell --until 1";
const SWEEP: &str = "sweep m.cell --until 1 --vary k=1,2";
const FIT: &str = "fit ecm --data data.csv --fit Q_nom=0.5:2 --evaluations 2 --starts 1";

/// Each flag that names an output, with an extension that it takes.
const OUTPUTS: [(&str, &[&str]); 5] = [
    (RUN, &["-o X.csv", "-o X.json", "--summary X.csv", "--plot X.png", "--stats X.json"]),
    (COMPARE, &["-o X.csv", "--curves X.csv", "--plot X.html", "--stats X.json"]),
    (SWEEP, &["-o X.csv", "--plot X.svg", "--stats X.json", "-o s.csv --shards 2 --slurm X.sh"]),
    (FIT, &["-o X.json", "-o X.cell", "--plot X.svg", "--stats X.json"]),
    ("inspect m.cell", &["--plot X.svg"]),
];
const LISTINGS: [&str; 6] =
    ["models", "models spm", "params", "params chen2020", "completions zsh", "run --help"];

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("m.cell", DECAY).write("data.csv", "0,1,3.9\n50,1,3.85\n100,1,3.8\n");
    sandbox
}

fn ending(mut command: Command, stdout: impl Into<Stdio>) -> (Option<i32>, String) {
    let output = command.stdout(stdout).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

fn closed_pipe() -> std::io::PipeWriter {
    std::io::pipe().unwrap().1
}

#[test]
fn a_closed_stdout_is_no_fault_and_a_full_one_is() {
    let sandbox = sandbox();
    for line in OUTPUTS.map(|(line, _)| line).into_iter().chain(LISTINGS) {
        let (code, said) = ending(sandbox.command(line), closed_pipe());
        assert!(code == Some(0) && !said.contains("error"), "{line}\n{said}");
        let (code, said) = ending(sandbox.command(line), File::create("/dev/full").unwrap());
        assert!(code == Some(1) && said.contains("cannot write to stdout"), "{line}\n{said}");
    }
}

#[test]
fn a_closed_stdout_costs_no_file() {
    let sandbox = sandbox();
    for (i, line) in [RUN, COMPARE, FIT].into_iter().enumerate() {
        let command = sandbox.command(&format!("{line} --plot {i}.svg --stats {i}.json"));
        assert_eq!(ending(command, closed_pipe()).0, Some(0));
        assert!(sandbox.read(&format!("{i}.svg")).contains("</svg>"));
        assert!(sandbox.read(&format!("{i}.json")).contains("states"));
    }
}

#[test]
fn every_output_tells_of_a_full_disk_a_missing_folder_and_a_wrong_format() {
    let sandbox = sandbox();
    for extension in ["csv", "json", "cell", "svg", "png", "html", "sh"] {
        let link = sandbox.path(&format!("full.{extension}"));
        std::os::unix::fs::symlink("/dev/full", link).unwrap();
    }
    for (line, flags) in OUTPUTS {
        for line in flags.iter().map(|flag| format!("{line} {flag}")) {
            let full = sandbox.cellc(&line.replace('X', "full"));
            assert!(full.code == 1 && full.stderr.contains("cannot write `full."), "{line}");
            assert!(sandbox.refused(&line.replace('X', "absent/a")).contains("`absent/a."));
            assert!(sandbox.refused(&format!("{line}.pdf")).contains("end the name with"));
        }
    }
}

#[test]
fn no_input_is_overwritten() {
    let sandbox = sandbox();
    sandbox.write("top.cell", "import \"base\"").write("base.cell", "import \"variants/ecm\"");
    sandbox.write("my drive.csv", "0,1\n9,1\n").write("steps.txt", "Follow my drive.csv");
    for line in [
        "fit top.cell --data data.csv --fit Q_nom=0.5:2 -o base.cell",
        "run spm --protocol steps.txt -o './my drive.csv'",
        "run spm --data data.csv --summary data.csv",
        "compare spm --reference spm --step 'Follow my drive.csv' -o 'my drive.csv'",
        "sweep spm --vary R_n=9um --protocol steps.txt -o steps.txt",
    ] {
        assert!(sandbox.refused(line).contains("would be overwritten"), "{line}");
    }
}

#[test]
fn oversized_requests_are_refused_or_cut_down_within_a_gigabyte() {
    let sandbox = sandbox();
    sandbox.write("long.csv", "k\n".to_string() + &"1\n".repeat(1_000_001));
    let sweep = "sweep m.cell --until 1";
    for (line, code, words) in [
        (format!("{sweep} --vary k=1:2:1000000000000"), 2, "at most 10000000"),
        (format!("{sweep} --vary k=1:2 --samples 4000000000"), 2, "too many"),
        (format!("{sweep} --rows long.csv"), 2, "over 1000000 values"),
        (format!("{sweep} --vary k=1:2:200 --threads 100000"), 0, "200 runs"),
        (format!("{SWEEP} --every 1e-12"), 2, "--every"),
        ("run spm --every 1e-8".into(), 2, "too many"),
        ("run m.cell --until 1e9 --every 0.001".into(), 2, "too many"),
        (format!("{RUN} --cycles 4000000000"), 2, "--cycles"),
        (format!("{RUN} --threads 100000"), 0, ""),
        (format!("{RUN} --repeat 1000000000"), 2, "--repeat"),
        (format!("{COMPARE} --repeat 1000000000"), 2, "--repeat"),
        (FIT.replace("--starts 1", "--starts 1000000000"), 2, "starts"),
    ] {
        // Each thread reserves address space, so the limit holds for a small machine only.
        let cores = std::thread::available_parallelism().unwrap().get();
        let limit = 1_000_000 * cores.div_ceil(2);
        let (cellc, mut limited) = (sandbox.command(&line), Command::new("sh"));
        limited.args(["-c", &format!("ulimit -v {limit} && exec \"$@\""), "sh"]);
        limited.arg(cellc.get_program()).args(cellc.get_args()).current_dir(sandbox.path(""));
        let (found, said) = ending(limited, Stdio::null());
        assert!(found == Some(code) && said.contains(words), "{line}\n{said}");
    }
}

#[test]
fn colour_is_for_those_who_want_it() {
    let sandbox = sandbox();
    for line in [COMPARE, "check absent.cell", "--help", "run --absent"] {
        let has_colour = |variables: &[&str]| {
            let mut command = sandbox.command(line);
            command.env_remove("NO_COLOR").envs(variables.iter().map(|name| (name, "1")));
            let output = command.output().unwrap();
            [output.stdout, output.stderr].concat().contains(&0x1b)
        };
        assert!(has_colour(&["CLICOLOR_FORCE"]), "{line}");
        assert!(!has_colour(&["CLICOLOR_FORCE", "NO_COLOR"]) && !has_colour(&[]), "{line}");
    }
}

/// `tests/suite/sweep.rs` does the same for the Slurm script.
#[test]
fn names_and_descriptions_stay_text() {
    let sandbox = sandbox();
    let (file, words) = ("=1+1,<i>&\".cell", "=SUM(1,2) <script>&");
    let model = format!(
        "import \"variants/ecm\"\noutput η_名 = 2 * V  ## {words}\nevent e when charge < 0.999 \"{words}\""
    );
    sandbox.write(file, model);
    sandbox.ok(&format!("run '{file}' --summary steps.csv --plot run.svg"));
    sandbox.ok(&format!("sweep '{file}' --vary Q_nom=1,2 -o sweep.csv --plot sweep.html"));
    let compare = format!("compare '{file}' --reference '{file}' --output η_名 --every 0.1");
    sandbox.ok(&format!("{compare} -o errors.csv --plot report.html"));

    for name in ["run.svg", "sweep.html", "report.html"] {
        let text = sandbox.read(name);
        assert!(text.contains("&lt;i&gt;&amp;") && !text.contains("<i>"), "{name}");
        assert!(!text.contains("<script"), "{name}");
    }
    assert!(sandbox.read("report.html").contains("η_名: =SUM(1,2) &lt;script&gt;&amp;"));
    for (name, cell) in [
        ("steps.csv", format!("'{words}")),
        ("sweep.csv", format!("cut short: step 1: {words}")),
        ("errors.csv", format!("'{file}")),
    ] {
        let row = csv::Reader::from_path(sandbox.path(name)).unwrap().records().next().unwrap();
        assert!(row.unwrap().iter().any(|own| own == cell), "{}", sandbox.read(name));
    }

    sandbox.write("greek.cell", DECAY.replace("output u", "").replace('u', "η_名"));
    let latex = sandbox.ok("inspect greek.cell --latex").stdout;
    assert!(latex.is_ascii() && latex.contains(r"\text{$\eta$\_[U+540D]}"), "{latex}");
}
