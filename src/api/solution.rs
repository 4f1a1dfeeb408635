//! The results of a run, kept in memory.

use crate::battery::{Column, Coordinate, CycleSummary, Halt, Row, Simulator, Sink, StepSummary};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::solve::Work;

#[derive(Clone, Debug)]
struct Series {
    column: Column,
    values: Vec<f64>,
    /// For each parameter of the sensitivities.
    sensitivities: Vec<Vec<f64>>,
}

/// The rows of a run, and what each of its steps did.
///
/// ```
/// use cellc::{Protocol, Setup};
///
/// let mut cell = Setup::new("spme").output("c_e").compile()?;
/// let solution = cell.solve(&Protocol::steps(["Discharge at 1C for 1 minute"])?)?;
/// assert_eq!(solution.values("V").unwrap().len(), solution.time().len());
///
/// // In discharge, salt gathers in the negative electrode.
/// let (_, x) = solution.coordinates("c_e").unwrap()[0];
/// let last_row = solution.values("c_e").unwrap().chunks(x.len()).last().unwrap();
/// assert!(last_row[0] > last_row[x.len() - 1]);
/// # Ok::<(), cellc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Solution {
    time: Vec<f64>,
    step_numbers: Vec<usize>,
    series: Vec<Series>,
    /// Each parameter of the sensitivities, with the derivatives of the rows' times.
    parameters: Vec<(String, Vec<f64>)>,
    steps: Vec<StepSummary>,
    cycles: Vec<CycleSummary>,
    work: Work,
    pub(super) warnings: Diagnostics,
}

/// All that a [`Solution`] has of one quantity.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// As `--output` takes it.
    pub name: String,
    /// That of its values.
    pub unit: String,
    /// That of its column in a file.
    pub heading: String,
    /// Its axes, outermost first.
    pub coordinates: Vec<Coordinate>,
    /// As [`Solution::values`] has them.
    pub values: Vec<f64>,
    /// Each parameter of the sensitivities, with the derivative of each value by it.
    pub sensitivities: Vec<(String, Vec<f64>)>,
}

impl Solution {
    fn series(&self, name: &str) -> Option<&Series> {
        self.series.iter().find(|series| series.column.is_called(name))
    }

    /// The time of each row, in seconds.
    pub fn time(&self) -> &[f64] {
        &self.time
    }

    /// The step that each row belongs to, from 1.
    pub fn step_numbers(&self) -> &[usize] {
        &self.step_numbers
    }

    /// An output by its name (`"V"`) or its heading (`"Voltage [V]"`), in the heading's unit.
    ///
    /// A field has all its points for the first row, then all for the second, and so on. Among a
    /// row's points, the last of its [`coordinates`](Self::coordinates) varies fastest.
    pub fn values(&self, output: &str) -> Option<&[f64]> {
        self.series(output).map(|series| &series.values[..])
    }

    /// The name of each axis of an output, and the positions of its points along it, in SI.
    pub fn coordinates(&self, output: &str) -> Option<Vec<(&str, &[f64])>> {
        let along = self.series(output)?.column.coordinates.iter();
        Some(along.map(|along| (along.name.as_str(), &along.points[..])).collect())
    }

    /// The derivative of each of an output's [`values`](Self::values) by a parameter, in the unit of
    /// its declaration. With `"t"` as the output, it is that of each row's time.
    ///
    /// A row is at a fixed time since its step began, except the last of a step, which moves with
    /// the step's end. So these are what differences between two runs, row by row, converge to.
    pub fn sensitivity(&self, output: &str, parameter: &str) -> Option<&[f64]> {
        let which = self.parameters.iter().position(|(name, _)| name == parameter)?;
        let of_time = || (output == "t").then_some(&self.parameters[which].1[..]);
        self.series(output).map(|series| &series.sensitivities[which][..]).or_else(of_time)
    }

    /// What each step did, the skipped ones included.
    pub fn steps(&self) -> &[StepSummary] {
        &self.steps
    }

    /// What each cycle did, those that were stepped over included.
    pub fn cycles(&self) -> &[CycleSummary] {
        &self.cycles
    }

    /// The name and the unit of each output.
    pub fn outputs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.series.iter().map(|series| (&*series.column.name, &*series.column.unit.text))
    }

    /// What the run found to warn of, such as a table that was read beyond its end.
    pub fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        self.warnings.iter()
    }

    /// Gives up the time, as `t`, and then each output, with no copying.
    pub fn into_outputs(self) -> Vec<Output> {
        let names: Vec<_> = self.parameters.iter().map(|(name, _)| name.clone()).collect();
        let [name, unit, heading] = ["t", "s", "Time [s]"].map(String::from);
        let time = Output {
            name,
            unit,
            heading,
            coordinates: Vec::new(),
            values: self.time,
            sensitivities: self.parameters,
        };
        let others = self.series.into_iter().map(|Series { column, values, sensitivities }| {
            let Column { name, heading, unit, coordinates, .. } = column;
            let sensitivities = names.iter().cloned().zip(sensitivities).collect();
            Output { name, unit: unit.text, heading, coordinates, values, sensitivities }
        });
        [time].into_iter().chain(others).collect()
    }

    /// How much the solver did.
    pub fn work(&self) -> Work {
        self.work
    }
}

pub(super) struct Collector {
    solution: Solution,
    /// The size in SI of each parameter's own unit.
    units: Vec<f64>,
    pub keeps_only_samples: bool,
}

impl Collector {
    pub fn of(simulator: &Simulator) -> Self {
        let parameters =
            simulator.program().sensitivities().iter().map(|&id| simulator.model().parameter(id));
        let (parameters, units) =
            parameters.map(|it| ((it.name.clone(), Vec::new()), it.unit.factor)).unzip();
        let (time, step_numbers, series, steps, cycles, work, warnings) = Default::default();
        let mut this = Self {
            solution: Solution {
                time,
                step_numbers,
                series,
                parameters,
                steps,
                cycles,
                work,
                warnings,
            },
            units,
            keeps_only_samples: false,
        };
        this.lay_out(simulator.columns());
        this
    }

    fn lay_out(&mut self, columns: &[Column]) {
        let empty = |column: &Column| Series {
            column: column.clone(),
            values: Vec::new(),
            sensitivities: vec![Vec::new(); self.units.len()],
        };
        self.solution.series = columns.iter().map(empty).collect();
    }

    pub fn finish(self, simulator: &Simulator) -> Solution {
        Solution { work: simulator.run.work(), warnings: simulator.run.warnings(), ..self.solution }
    }
}

impl Sink for Collector {
    fn begin(&mut self, columns: &[Column]) -> Result<(), Halt> {
        self.lay_out(columns);
        Ok(())
    }

    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        if self.keeps_only_samples && !row.is_sample {
            return Ok(());
        }
        let Solution { time, step_numbers, series, parameters, .. } = &mut self.solution;
        time.push(row.time);
        step_numbers.push(row.step);
        for Series { column, values, .. } in series.iter_mut() {
            values.extend_from_slice(&row.values[column.range.clone()]);
        }
        for (i, unit) in self.units.iter().enumerate() {
            parameters[i].1.push(unit * row.time_sensitivities[i]);
            let own = &row.sensitivities[i * row.values.len()..];
            for Series { column, sensitivities, .. } in series.iter_mut() {
                sensitivities[i].extend(own[column.range.clone()].iter().map(|value| unit * value));
            }
        }
        Ok(())
    }

    fn step(&mut self, summary: &StepSummary) -> Result<(), Halt> {
        self.solution.steps.push(summary.clone());
        Ok(())
    }

    fn cycle(&mut self, summary: &CycleSummary) -> Result<(), Halt> {
        self.solution.cycles.push(summary.clone());
        Ok(())
    }
}
