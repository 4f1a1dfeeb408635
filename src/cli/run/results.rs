//! Hands a run's rows and steps to all that the flags ask for.

use std::io::Write;
use std::time::{Duration, Instant};

use super::Arguments;
use super::measured::{Measured, describe};
use crate::battery::{Column, Halt, Row, Schedule, Sink, Step, StepSummary};
use crate::cli::interrupt;
use crate::cli::output::{Destination, print, remark};
use crate::cli::progress::Progress;
use crate::language::Diagnostic;
use crate::report::plot::Format;
use crate::report::{
    Align, Encoding, History, Misfit, RowWriter, Shape, Summary, TextTable, csv_line,
};
use crate::symbolic::number;

/// A row reaches its file within about this time.
const FLUSH_PERIOD: Duration = Duration::from_millis(250);

type Writer = Box<dyn Write + Send>;

/// A claimed file, and what is being made for it once the run has begun.
struct Stream<Kind, State> {
    destination: Destination,
    kind: Kind,
    state: Option<State>,
}

impl<Kind, State> Stream<Kind, State> {
    fn claim(path: &std::path::Path, kind: Kind) -> Result<Self, Diagnostic> {
        Ok(Self { destination: Destination::claim(path)?, kind, state: None })
    }

    fn write(&mut self, work: impl FnOnce(&mut State) -> std::io::Result<()>) -> Result<(), Halt> {
        self.state.as_mut().map_or(Ok(()), work).map_err(|error| self.destination.failure(&error))
    }
}

pub struct Results<'a> {
    arguments: &'a Arguments,
    rows: Option<Stream<Encoding, RowWriter<Writer>>>,
    steps: Option<Stream<(), Writer>>,
    plot: Option<Stream<Format, History>>,
    flushed: Instant,
    measured: Option<Measured>,
    misfits: Vec<Misfit>,
    summary: Summary,
    columns: Vec<Column>,
    last_row: (f64, Vec<f64>),
    progress: Progress,
    position: Position<'a>,
}

/// How far through its schedule a run is.
struct Position<'a> {
    /// The length of each step to come, where that is known.
    lengths: Box<dyn Iterator<Item = Option<f64>> + Send + 'a>,
    length: Option<f64>,
    start: f64,
    done: usize,
    total: usize,
}

impl<'a> Position<'a> {
    fn new(schedule: &'a Schedule) -> Self {
        let (total, mut lengths): (_, Box<dyn Iterator<Item = _> + Send>) = match schedule {
            Schedule::Until { end, .. } => (1, Box::new([Some(*end)].into_iter())),
            Schedule::Protocol { protocol, .. } => {
                (protocol.len(), Box::new(protocol.iter().map(|(_, step)| Step::longest(step))))
            }
        };
        Self { length: lengths.next().flatten(), lengths, start: 0.0, done: 0, total }
    }

    fn pass(&mut self, step: &StepSummary) {
        (self.done, self.start) = (step.number, step.start + step.duration);
        self.length = self.lengths.next().flatten();
    }

    fn describe(&self, time: f64) -> (f64, String) {
        let within = self.length.map_or(0.0, |length| (time - self.start) / length);
        let words = format!("step {} of {}, at {time:.0} s", self.done + 1, self.total);
        ((self.done as f64 + within) / self.total as f64, words)
    }
}

impl<'a> Results<'a> {
    pub fn claim(
        arguments: &'a Arguments,
        schedule: &'a Schedule,
        measured: Option<Measured>,
    ) -> Result<Self, Diagnostic> {
        let Arguments { file, summary, plot, .. } = arguments;
        Ok(Self {
            arguments,
            rows: file.as_ref().map(|path| Stream::claim(path, Encoding::of(path)?)).transpose()?,
            steps: summary.as_ref().map(|path| Stream::claim(path, ())).transpose()?,
            plot: plot.as_ref().map(|path| Stream::claim(path, Format::of(path)?)).transpose()?,
            flushed: Instant::now(),
            measured,
            misfits: Vec::new(),
            summary: Summary::default(),
            columns: Vec::new(),
            last_row: (0.0, Vec::new()),
            progress: Progress::start(),
            position: Position::new(schedule),
        })
    }

    /// Closes the files and shows the summary, however the run ended.
    pub fn finish(mut self, is_battery: bool) -> Result<(), Halt> {
        self.progress = Progress::start();
        let closed = self.rows.iter_mut().try_for_each(|Stream { destination, state, .. }| {
            state.take().map_or(Ok(()), RowWriter::finish).map_err(|e| destination.failure(&e))
        });
        let errors: Vec<_> = (self.misfits.iter())
            .filter_map(|misfit| {
                let column =
                    self.columns.iter().find(|column| column.range.start == misfit.place)?;
                Some(describe(misfit, column))
            })
            .collect();
        let drawn = self.plot.iter_mut().try_for_each(|Stream { destination, kind, state }| {
            let Some(history) = state else { return Ok(()) };
            let title = [self.arguments.title()].into_iter().chain(errors.first().cloned());
            let figure = history.figure(title.collect::<Vec<_>>().join(". "), &self.misfits);
            destination.fill(figure.encode(*kind).map_err(|error| destination.failure(&error))?)
        });
        if matches!(closed, Err(Halt::Stopped)) && !interrupt::is_raised() {
            return closed;
        }

        let steps = (is_battery && self.position.done > 0).then(|| self.summary.tables());
        let errors = (!errors.is_empty()).then(|| errors.join("\n") + "\n");
        let parts = steps.into_iter().chain(self.last_values(is_battery)).chain(errors);
        let text = parts.collect::<Vec<_>>().join("\n");
        let is_stdout_taken = self.arguments.outputs().iter().any(|path| path.as_os_str() == "-");
        let shown = if is_stdout_taken {
            remark(&text);
            Ok(())
        } else {
            // The files are still wanted if nobody reads the summary.
            print(&text)
                .or_else(|halt| if matches!(halt, Halt::Stopped) { Ok(()) } else { Err(halt) })
        };
        remark(&self.summary.notes());
        closed.and(drawn).and(shown)
    }

    /// Where each quantity that the table of steps lacks ended up.
    fn last_values(&self, is_battery: bool) -> Option<String> {
        let (time, values) = &self.last_row;
        let is_asked = |column: &&Column| {
            !is_battery || self.arguments.output.iter().any(|name| name.trim() == column.name)
        };
        let mut columns = self.columns.iter().filter(is_asked).peekable();
        columns.peek().filter(|_| !values.is_empty())?;
        let mut table = TextTable::new([
            (format!("At {} s", number(*time)), Align::Left),
            (String::new(), Align::Left),
        ]);
        for column in columns {
            let own = || values[column.range.clone()].iter().copied();
            let [least, most] = [f64::min, f64::max].map(|pick| number(own().fold(f64::NAN, pick)));
            let range = if least == most { most } else { format!("{least} to {most}") };
            table.row([column.heading.clone(), range]);
        }
        Some(table.to_string())
    }

    fn go_on(&mut self, time: f64) -> Result<(), Halt> {
        self.progress.update(|| self.position.describe(time));
        if let Some(rows) = self.rows.as_mut().filter(|_| self.flushed.elapsed() > FLUSH_PERIOD) {
            self.flushed = Instant::now();
            rows.write(RowWriter::flush)?;
        }
        if interrupt::is_raised() { Err(Halt::Stopped) } else { Ok(()) }
    }
}

impl Sink for Results<'_> {
    fn begin(&mut self, columns: &[Column]) -> Result<(), Halt> {
        self.columns = columns.into();
        self.misfits = self.measured.take().map_or(Vec::new(), |data| data.misfits(columns));
        if let Some(Stream { destination, kind, state }) = &mut self.rows {
            let shape = if self.arguments.long { Shape::Long } else { Shape::Wide };
            let writer = RowWriter::begin(destination.start()?, *kind, shape, columns);
            *state = Some(writer.map_err(|error| destination.failure(&error))?);
        }
        if let Some(steps) = &mut self.steps {
            steps.state = Some(steps.destination.start()?);
            steps.write(|file| file.write_all(&csv_line(Summary::CSV_HEADINGS)?))?;
        }
        self.plot.iter_mut().for_each(|plot| plot.state = Some(History::new(columns)));
        Ok(())
    }

    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        self.last_row.0 = row.time;
        row.values.clone_into(&mut self.last_row.1);
        self.misfits.iter_mut().for_each(|misfit| misfit.row(row));
        self.plot.iter_mut().flat_map(|plot| &mut plot.state).for_each(|history| history.row(row));
        self.rows.iter_mut().try_for_each(|rows| rows.write(|writer| writer.row(row)))?;
        self.go_on(row.time)
    }

    fn step(&mut self, step: &StepSummary) -> Result<(), Halt> {
        self.position.pass(step);
        self.summary.add(step);
        if let Some(steps) = &mut self.steps {
            steps.write(|file| file.write_all(&csv_line(self.summary.csv_cells())?))?;
        }
        self.go_on(self.position.start)
    }

    fn progress(&mut self, time: f64) -> Result<(), Halt> {
        self.go_on(time)
    }
}
