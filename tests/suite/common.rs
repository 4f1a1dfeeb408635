//! Runs the binary in a folder of its own, and reads what it writes.

use std::path::PathBuf;
use std::process::Command;

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

pub struct Sandbox(tempfile::TempDir);

pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

/// A CSV file of numbers.
pub struct Rows {
    pub headings: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

/// Splits a command line at spaces, except between single quotes.
fn words(line: &str) -> Vec<String> {
    let parts = line.split('\'').enumerate();
    let words =
        parts.flat_map(
            |(i, part)| if i % 2 == 1 { vec![part] } else { part.split_whitespace().collect() },
        );
    words.map(String::from).collect()
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cellc"));
        command.args(words(line)).current_dir(self.0.path()).env("NO_COLOR", "1");
        command
    }

    pub fn cellc(&self, line: &str) -> Outcome {
        let output = self.command(line).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Outcome { code: output.status.code().unwrap_or(-1), stdout, stderr }
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Outcome {
        let outcome = self.cellc(line);
        assert_eq!(outcome.code, 0, "cellc {line}\n{}", outcome.stderr);
        outcome
    }

    /// Runs a command that must be refused, and returns the message.
    #[track_caller]
    pub fn refused(&self, line: &str) -> String {
        let outcome = self.cellc(line);
        assert_eq!(outcome.code, 2, "cellc {line}\n{}", outcome.stderr);
        outcome.stderr
    }

    /// The rows of `cellc run ARGUMENTS`.
    #[track_caller]
    pub fn run(&self, arguments: &str) -> Rows {
        self.ok(&format!("run {arguments} -o rows.csv"));
        Rows::parse(&self.read("rows.csv"))
    }
}

/// The rows of `cellc run ARGUMENTS`, for a run that needs no files.
#[track_caller]
pub fn run(arguments: &str) -> Rows {
    Sandbox::new().run(arguments)
}

impl Rows {
    /// A cell that is no number is read as NaN.
    pub fn parse(text: &str) -> Self {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let headings = reader.headers().unwrap().iter().map(String::from).collect();
        let rows = reader
            .records()
            .map(|row| row.unwrap().iter().map(|cell| cell.parse().unwrap_or(f64::NAN)).collect());
        Self { headings, rows: rows.collect() }
    }

    /// The columns whose heading is `name`, alone or followed by a unit or coordinates.
    #[track_caller]
    fn places(&self, name: &str) -> Vec<usize> {
        let is_it = |heading: &String| {
            heading.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
        };
        let places: Vec<_> =
            (0..self.headings.len()).filter(|&i| is_it(&self.headings[i])).collect();
        assert!(!places.is_empty(), "no column `{name}` in {:?}", self.headings);
        places
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        let place = self.places(name)[0];
        self.rows.iter().map(|row| row[place]).collect()
    }

    #[track_caller]
    pub fn last(&self, name: &str) -> f64 {
        *self.column(name).last().unwrap()
    }

    /// Each row's values of a field.
    #[track_caller]
    pub fn field(&self, name: &str) -> Vec<Vec<f64>> {
        let places = self.places(name);
        self.rows.iter().map(|row| places.iter().map(|&place| row[place]).collect()).collect()
    }
}

/// The largest difference between two series of the same length. A NaN makes it infinite.
#[track_caller]
pub fn largest_gap(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, |most, gap| if gap.is_nan() { f64::INFINITY } else { most.max(gap) })
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, relative: f64) {
    let is_near = found == expected || (found / expected - 1.0).abs() < relative;
    assert!(is_near, "{found} is not {expected}");
}

/// The rows and the messages of `cellc run` on a model of this text, which must succeed.
#[track_caller]
pub fn run_text(model: &str, arguments: &str) -> (Rows, String) {
    let sandbox = Sandbox::new();
    let outcome = sandbox
        .write("model.cell", model)
        .cellc(&format!("run model.cell {arguments} -o rows.csv"));
    assert_eq!(outcome.code, 0, "{model}\n{}", outcome.stderr);
    (Rows::parse(&sandbox.read("rows.csv")), outcome.stderr)
}

/// An environment variable, by which a seeded test is made longer or other.
pub fn setting<T: std::str::FromStr>(name: &str, default: T) -> T {
    std::env::var(name).map_or(default, |text| text.parse().ok().expect(name))
}

pub fn log_uniform(random: &mut TestRng, least: f64, most: f64) -> f64 {
    random.random_range(least.ln()..most.ln()).exp()
}

pub fn seeded() -> TestRng {
    TestRng::from_seed(RngAlgorithm::ChaCha, &[setting("CELLC_SEED", 7); 32])
}
