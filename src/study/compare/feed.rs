//! A run that gives one row each time it is asked.
//!
//! Several runs can then be compared row by row, and none has to be stored. Each has a thread, but
//! only one works at a time, so they do not disturb each other's clocks.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{Builder, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use crate::battery::{Column, Ending, Halt, Row, Schedule, Simulator, Sink, StepSummary};
use crate::diagnostic::{Diagnostic, Diagnostics};

#[derive(Debug, Default)]
pub struct Sample {
    pub time: f64,
    pub step: usize,
    /// The time since the step began.
    pub elapsed: f64,
    pub values: Vec<f64>,
}

impl Sample {
    pub fn is_before(&self, other: &Self) -> bool {
        let rounding = 1e-11 * self.time.max(other.time);
        (self.step, self.elapsed + rounding) < (other.step, other.elapsed)
    }
}

/// Why a run fell short of what its protocol asks.
#[derive(Clone, Debug)]
pub enum Breakdown {
    /// One of the model's own events ended a step.
    Event {
        time: f64,
        message: String,
    },
    Failure(Diagnostic),
}

impl Breakdown {
    pub fn message(&self) -> &str {
        match self {
            Self::Event { message, .. } => message,
            Self::Failure(error) => error.message(),
        }
    }
}

/// How a run went.
#[derive(Clone, Debug, Default)]
pub struct Account {
    /// The time of its last row, in s.
    pub duration: f64,
    /// Time spent solving and computing outputs, in s.
    pub solve_time: f64,
    /// The largest size of the current in any row, in A.
    pub peak_current: f64,
    pub breakdown: Option<Breakdown>,
    pub warnings: Diagnostics,
}

enum Message {
    Columns(Vec<Column>),
    Row(Sample),
}

/// The run's end of the channels.
struct Relay {
    messages: Sender<Message>,
    requests: Receiver<Sample>,
    spare: Sample,
    current: Option<usize>,
    /// The step that is under way, and when it began.
    step: (usize, f64),
    waited: Duration,
    account: Account,
}

impl Relay {
    fn hand_over(&mut self, message: Message, since: Instant) -> Result<(), Halt> {
        self.messages.send(message).map_err(|_| Halt::Stopped)?;
        self.spare = self.requests.recv().map_err(|_| Halt::Stopped)?;
        self.waited += since.elapsed();
        Ok(())
    }

    fn run(
        mut self,
        simulator: &mut Simulator,
        schedule: &Schedule,
    ) -> Result<Account, Diagnostics> {
        let start = Instant::now();
        match simulator.solve(schedule, &mut self) {
            Err(Halt::Refused(errors)) => return Err(errors),
            Err(Halt::Failed(error)) => self.account.breakdown = Some(Breakdown::Failure(error)),
            Ok(()) | Err(Halt::Stopped | Halt::Interrupted) => {}
        }
        self.account.warnings = simulator.run.warnings();
        self.account.solve_time = start.elapsed().saturating_sub(self.waited).as_secs_f64();
        Ok(self.account)
    }
}

impl Sink for Relay {
    fn begin(&mut self, columns: &[Column]) -> Result<(), Halt> {
        let current = columns.iter().find(|column| column.name == "I");
        self.current = current.map(|column| column.range.start);
        self.hand_over(Message::Columns(columns.to_vec()), Instant::now())
    }

    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        let since = Instant::now();
        if row.step != self.step.0 {
            self.step = (row.step, row.time);
        }
        let current = self.current.map_or(0.0, |at| row.values[at].abs());
        self.account.peak_current = self.account.peak_current.max(current);
        self.account.duration = row.time;
        let mut values = std::mem::take(&mut self.spare.values);
        row.values.clone_into(&mut values);
        let (time, step, elapsed) = (row.time, row.step, row.time - self.step.1);
        self.hand_over(Message::Row(Sample { time, step, elapsed, values }), since)
    }

    fn step(&mut self, summary: &StepSummary) -> Result<(), Halt> {
        if let (Ending::Event(message), None) = (&summary.ending, &self.account.breakdown) {
            let (time, message) = (summary.start + summary.duration, message.clone());
            self.account.breakdown = Some(Breakdown::Event { time, message });
        }
        Ok(())
    }
}

/// Dropping it stops the run.
pub struct Feed<'scope> {
    pub columns: Vec<Column>,
    /// `None` once the run is over.
    pub sample: Option<Sample>,
    messages: Receiver<Message>,
    requests: Sender<Sample>,
    thread: ScopedJoinHandle<'scope, Result<Account, Diagnostics>>,
}

impl<'scope> Feed<'scope> {
    /// Runs as far as the first row.
    pub fn start(
        scope: &'scope Scope<'scope, '_>,
        simulator: &'scope mut Simulator,
        schedule: &'scope Schedule,
    ) -> Result<Self, Diagnostics> {
        let ((sender, messages), (requests, receiver)) = (channel(), channel());
        let relay = Relay {
            messages: sender,
            requests: receiver,
            spare: Sample::default(),
            current: None,
            step: (0, 0.0),
            waited: Duration::ZERO,
            account: Account::default(),
        };
        let builder = Builder::new().stack_size(8 << 20);
        let thread = builder
            .spawn_scoped(scope, move || relay.run(simulator, schedule))
            .map_err(|error| Diagnostic::error(format!("a run could not start: {error}")))?;
        let mut feed = Self { columns: Vec::new(), sample: None, messages, requests, thread };
        if let Ok(Message::Columns(columns)) = feed.messages.recv() {
            feed.columns = columns;
            feed.advance();
        }
        Ok(feed)
    }

    pub fn advance(&mut self) {
        // A run that is over has hung up, which the answer shows.
        let _ = self.requests.send(self.sample.take().unwrap_or_default());
        if let Ok(Message::Row(sample)) = self.messages.recv() {
            self.sample = Some(sample);
        }
    }

    /// Runs as far as another run's row, and gives its own row at that instant if it has one.
    pub fn catch_up(&mut self, other: &Sample) -> Option<&Sample> {
        while self.sample.as_ref().is_some_and(|own| own.is_before(other)) {
            self.advance();
        }
        self.sample.as_ref().filter(|own| !other.is_before(own))
    }

    pub fn finish(mut self) -> Result<Account, Diagnostics> {
        while self.sample.is_some() {
            self.advance();
        }
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
