//! What a model does on one mesh, and how far that is from what it does on another.

use crate::battery::{
    Agenda, Column, CycleSummary, Halt, MeshGoal, Row, Schedule, Setting, Simulator, Sink, Start,
};

/// A life is judged by its first cycles.
const CYCLES: usize = 3;
/// A run is compared at about this many times, and at both ends of each step.
const ROWS: f64 = 1000.0;
/// What an error of 1 V is worth in temperature, and how much looser a current is held than a duration.
const KELVIN_PER_VOLT: f64 = 50.0;
const CURRENT_ALLOWANCE: f64 = 3.0;

/// A case that a mesh is to serve.
#[derive(Clone)]
pub struct Rehearsal {
    work: Work,
    /// What to call it, in a study that has other cases too.
    pub name: Option<String>,
    /// Where it differs from the setup.
    pub settings: Vec<Setting>,
    pub start: Option<Start>,
}

#[derive(Clone)]
enum Work {
    Run(Schedule),
    /// At these frequencies.
    Spectrum(Vec<f64>),
}

/// The rows of one step: their times since its start, and each output's mean in them.
#[derive(Default)]
struct Leg {
    step: usize,
    start: f64,
    times: Vec<f64>,
    values: Vec<Vec<f64>>,
}

#[derive(Default)]
pub struct Record {
    columns: Vec<Column>,
    legs: Vec<Leg>,
    spectrum: Vec<[f64; 3]>,
    cycles: usize,
}

struct Recorder<'a>(Record, &'a (dyn Fn() -> bool + Sync));

impl Sink for Recorder<'_> {
    fn begin(&mut self, columns: &[Column]) -> Result<(), Halt> {
        self.0.columns = columns.into();
        Ok(())
    }

    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        let Record { columns, legs, .. } = &mut self.0;
        if legs.last().is_none_or(|leg| leg.step != row.step) {
            legs.push(Leg { step: row.step, start: row.time, ..Leg::default() });
        }
        let last = legs.len() - 1;
        let leg = &mut legs[last];
        leg.times.push(row.time - leg.start);
        leg.values.push(
            columns
                .iter()
                .map(|it| it.mean(row.values[it.range.clone()].iter().copied()))
                .collect(),
        );
        Ok(())
    }

    fn cycle(&mut self, _summary: &CycleSummary) -> Result<(), Halt> {
        self.0.cycles += 1;
        if self.0.cycles == CYCLES { Err(Halt::Stopped) } else { Ok(()) }
    }

    fn progress(&mut self, _time: f64) -> Result<(), Halt> {
        if self.1() { Err(Halt::Interrupted) } else { Ok(()) }
    }
}

impl Rehearsal {
    fn of(work: Work) -> Self {
        Self { work, name: None, settings: Vec::new(), start: None }
    }

    pub fn run(schedule: Schedule) -> Self {
        Self::of(Work::Run(schedule))
    }

    pub fn spectrum(frequencies: &[f64]) -> Self {
        Self::of(Work::Spectrum(frequencies.into()))
    }

    pub fn is_in_time(&self) -> bool {
        matches!(self.work, Work::Run(_))
    }

    pub fn record(
        &self,
        simulator: &mut Simulator,
        is_interrupted: &(dyn Fn() -> bool + Sync),
    ) -> Result<Record, Halt> {
        // Its values must not linger for the next.
        let is_plain = self.settings.is_empty() && self.start.is_none();
        let simulator = if is_plain { simulator } else { &mut simulator.fork() };
        self.settings.iter().try_for_each(|setting| simulator.set(setting))?;
        self.start.iter().try_for_each(|start| simulator.start_from(start))?;
        match &self.work {
            Work::Spectrum(frequencies) => {
                let spectrum = simulator.impedance(frequencies, is_interrupted)?.points().collect();
                Ok(Record { spectrum, ..Record::default() })
            }
            Work::Run(schedule) => {
                let mut recorder = Recorder(Record::default(), is_interrupted);
                match simulator
                    .solve(&Schedule { at: None, skips: false, ..schedule.clone() }, &mut recorder)
                {
                    Ok(()) | Err(Halt::Stopped) => Ok(recorder.0),
                    Err(halt) => Err(halt),
                }
            }
        }
    }

    /// With rows that suit how long it has turned out to be, whatever rows the user wants.
    pub fn with_rows_for(self, record: &Record) -> Self {
        let lasted: f64 = record.legs.iter().map(Leg::duration).sum();
        match self.work {
            Work::Run(schedule) if lasted > 0.0 && matches!(schedule.agenda, Agenda::Steps(_)) => {
                let every = schedule.every.clamp(lasted / ROWS / 10.0, lasted / ROWS);
                Self { work: Work::Run(schedule.every(every.max(1e-6))), ..self }
            }
            _ => self,
        }
    }
}

impl Leg {
    fn duration(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    fn at(&self, time: f64, column: usize) -> f64 {
        let after = self.times.partition_point(|it| *it < time).min(self.times.len() - 1);
        let before = after.saturating_sub(1);
        let part = (time - self.times[before]) / (self.times[after] - self.times[before]);
        let [from, to] = [before, after].map(|row| self.values[row][column]);
        if part.is_finite() { from + part * (to - from) } else { to }
    }
}

/// The largest differences between two records: in one cell's voltage, and in all the rest as a part.
#[derive(Clone, Copy, Default)]
pub struct Gap {
    pub volts: f64,
    pub relative: f64,
}

impl Gap {
    /// As a part of what is allowed.
    pub fn size(self, goal: MeshGoal) -> f64 {
        (self.volts / goal.volts).max(self.relative / goal.relative)
    }

    pub fn join(self, other: Self, by: fn(f64, f64) -> f64) -> Self {
        Self { volts: by(self.volts, other.volts), relative: by(self.relative, other.relative) }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { volts: factor * self.volts, relative: factor * self.relative }
    }
}

impl Record {
    /// Each step is compared at equal fractions of its duration. A battery has `in_series` cells, and
    /// any other model none.
    pub fn gap(&self, other: &Self, in_series: Option<f64>) -> Gap {
        let mut gap = Gap::default();
        for ([_, a, b], [_, c, d]) in self.spectrum.iter().zip(&other.spectrum) {
            gap.relative = gap.relative.max((a - c).hypot(b - d) / c.hypot(*d));
        }
        if !self.legs.iter().map(|it| it.step).eq(other.legs.iter().map(|it| it.step)) {
            return Gap { relative: 1.0, ..gap };
        }
        let size = |column: usize| {
            other
                .legs
                .iter()
                .flat_map(|it| &it.values)
                .fold(f64::MIN_POSITIVE, |most, row| row[column].abs().max(most))
        };
        let sizes: Vec<_> = (0..self.columns.len()).map(size).collect();
        for (own, theirs) in self.legs.iter().zip(&other.legs) {
            let stretch =
                if own.duration() > 0.0 { theirs.duration() / own.duration() } else { 1.0 };
            gap.relative = gap.relative.max((stretch - 1.0).abs());
            for (time, row) in own.times.iter().zip(&own.values) {
                for (i, column) in self.columns.iter().enumerate() {
                    let error = (row[i] - theirs.at(time * stretch, i)).abs();
                    let (worst, error) = match (in_series, column.name.as_str()) {
                        (Some(count), "V") => (&mut gap.volts, error / count),
                        (Some(_), "T_mean") => (&mut gap.volts, error / KELVIN_PER_VOLT),
                        (Some(_), "I") => (&mut gap.relative, error / sizes[i] / CURRENT_ALLOWANCE),
                        (Some(_), _) => continue,
                        (None, _) => (&mut gap.relative, error / sizes[i]),
                    };
                    *worst = worst.max(error);
                }
            }
        }
        gap
    }
}
