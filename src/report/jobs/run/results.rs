//! Hands a run's rows and steps to all that the user asked for.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use crate::battery::{
    CELL_COLUMNS, Column, CycleSummary, Halt, Program, Row, Sink, StepSummary, heading,
};
use crate::report::files::{Content, first_failure};
use crate::report::jobs::job::Job;
use crate::report::panels::PanelWish;
use crate::report::plot::{Figure, Format};
use crate::report::{
    Destination, Encoding, History, LastRow, RowLayout, RowWriter, Summary, cycles,
};

/// A row reaches its file within about this time.
const FLUSH_PERIOD: Duration = Duration::from_millis(250);

type Writer = Box<dyn Write + Send>;

/// A claimed file, and what is being made for it once the run has begun.
struct Stream<F, State> {
    file: Destination<F>,
    state: Option<State>,
}

impl<F: Copy, State> Stream<F, State> {
    fn new(file: Destination<F>) -> Self {
        Self { file, state: None }
    }

    fn write(&mut self, work: impl FnOnce(&mut State) -> io::Result<()>) -> Result<(), Halt> {
        self.file.check(self.state.as_mut().map_or(Ok(()), work))
    }
}

/// What the terminal is told of a run.
#[derive(Default)]
pub struct Account {
    pub columns: Vec<Column>,
    pub summary: Summary,
    pub last_row: LastRow,
}

pub struct Results {
    rows: Vec<(Stream<Encoding, RowWriter<Writer>>, RowLayout)>,
    /// The outputs that the user named.
    asked: Vec<String>,
    panels: Vec<PanelWish>,
    steps_header: String,
    is_pack: bool,
    steps: Option<Stream<(), Writer>>,
    /// With its header.
    cycles: Option<(Stream<(), Writer>, String)>,
    plot: Option<Stream<Format, History>>,
    account: Account,
    flushed: Instant,
}

impl Results {
    pub fn new(job: Job, program: &Program) -> Self {
        let shapes = [
            (Content::Rows, RowLayout::Wide),
            (Content::LongRows, RowLayout::Long),
            (Content::PerCell, RowLayout::PerCell),
        ];
        let rows = shapes.into_iter().filter_map(|(content, shape)| {
            Some((Stream::new(job.files().all(content, Encoding::FORMATS).next()?), shape))
        });
        Self {
            rows: rows.collect(),
            asked: program.target.outputs.clone(),
            panels: job.wishes.panels.clone(),
            steps_header: Summary::csv_header(program),
            is_pack: program.loaded.setup.pack.is_some(),
            steps: job.files().plain(Content::Summary).map(Stream::new),
            cycles: job
                .files()
                .plain(Content::CycleSummary)
                .map(|file| (Stream::new(file), cycles::header(program.cycle_entries()))),
            plot: job.files().plot().map(Stream::new),
            account: Account::default(),
            flushed: Instant::now(),
        }
    }

    /// Closes the files and has the plot drawn, however the run ended.
    pub fn finish(self, draw: impl FnOnce(&History) -> Figure) -> (Account, Result<(), Halt>) {
        let rows = self
            .rows
            .into_iter()
            .filter_map(|(rows, _)| Some(rows.file.check(rows.state?.finish())));
        let plot = self.plot.and_then(|it| Some(draw(&it.state?).save(&it.file)));
        (self.account, first_failure(rows.chain(plot)))
    }

    fn flush_if_due(&mut self) -> Result<(), Halt> {
        if !self.rows.is_empty() && self.flushed.elapsed() > FLUSH_PERIOD {
            self.flushed = Instant::now();
            self.rows.iter_mut().try_for_each(|(rows, _)| rows.write(RowWriter::flush))?;
        }
        Ok(())
    }
}

/// Each cell's own current and voltage have the headings that a single cell's have.
fn titled(column: &Column) -> Column {
    let title = CELL_COLUMNS.iter().find(|(name, _)| *name == column.name);
    let heading =
        title.map_or(column.heading.clone(), |(_, title)| heading(title, &column.unit.text));
    Column { heading, ..column.clone() }
}

impl Sink for Results {
    fn begin(&mut self, columns: &[Column]) -> Result<(), Halt> {
        self.account.columns = columns.into();
        let has_per_cell = self.rows.iter().any(|(_, shape)| *shape == RowLayout::PerCell);
        for (Stream { file, state }, shape) in &mut self.rows {
            let is_asked = |column: &Column| self.asked.contains(&column.name);
            let own: Vec<_> = match shape {
                RowLayout::PerCell => columns
                    .iter()
                    .filter(|it| it.is_of_each() || is_asked(it))
                    .map(titled)
                    .collect(),
                _ => {
                    let is_aside = |it: &Column| {
                        has_per_cell
                            || CELL_COLUMNS.iter().any(|own| own.0 == it.name) && !is_asked(it)
                    };
                    columns
                        .iter()
                        .filter(|it| !(it.is_of_each() && is_aside(it)))
                        .cloned()
                        .collect()
                }
            };
            *state = Some(file.check(RowWriter::begin(file.open()?, file.format, *shape, &own))?);
        }
        if let Some(steps) = &mut self.steps {
            steps.state = Some(steps.file.open()?);
            steps.write(|file| file.write_all(self.steps_header.as_bytes()))?;
        }
        if let Some((cycles, header)) = &mut self.cycles {
            cycles.state = Some(cycles.file.open()?);
            cycles.write(|file| file.write_all(header.as_bytes()))?;
        }
        self.plot
            .iter_mut()
            .for_each(|plot| plot.state = Some(History::new(columns, &self.panels)));
        Ok(())
    }

    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        self.account.last_row.set(row);
        self.plot.iter_mut().flat_map(|plot| &mut plot.state).for_each(|history| history.row(row));
        self.rows.iter_mut().try_for_each(|(rows, _)| rows.write(|writer| writer.row(row)))?;
        self.flush_if_due()
    }

    fn step(&mut self, step: &StepSummary) -> Result<(), Halt> {
        self.account.summary.add(step);
        if let Some(steps) = &mut self.steps {
            steps.write(|file| {
                file.write_all(self.account.summary.csv_line(self.is_pack).as_bytes())
            })?;
        }
        Ok(())
    }

    fn cycle(&mut self, cycle: &CycleSummary) -> Result<(), Halt> {
        self.account.summary.add_cycle(cycle);
        self.plot
            .iter_mut()
            .flat_map(|plot| &mut plot.state)
            .for_each(|history| history.life.cycle(cycle));
        let Some((cycles, _)) = &mut self.cycles else { return Ok(()) };
        cycles.write(|file| file.write_all(cycles::line(cycle).as_bytes()))
    }

    fn progress(&mut self, _time: f64) -> Result<(), Halt> {
        self.flush_if_due()
    }
}
