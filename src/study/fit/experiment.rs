//! Repeats a measurement on the model, and takes the differences.

use super::least_squares::Residuals;
use super::relative::{self, Capacities};
use crate::battery::{Column, Halt, Row, Schedule, Setting, Simulator, Sink};
use crate::diagnostic::{Choice, Diagnostic};
use crate::measured::Spectrum;
use crate::study::{Kind, Measurement};

/// Past the end of a run, the voltage goes on by this many V over the measurement's duration.
const RUN_ON: f64 = 5.0;
/// A curve for a plot has about this many points.
const CURVE_POINTS: f64 = 1000.0;
/// A voltage that is this near a limit is held there, in V.
const HELD: f64 = 1e-5;

pub struct Experiment<'a> {
    pub measurement: &'a Measurement,
    pub schedule: Schedule,
    /// The limits that a run holds, if it does not end at them.
    pub limits: Vec<Setting>,
    /// In V per K, if the temperature is fitted too.
    pub temperature_weight: Option<f64>,
    /// What each of the [series](Differences::series) is multiplied by in the sum of squares.
    pub scales: [f64; 3],
}

/// The model less the measurement, at each sample.
#[derive(Clone, Debug, Default)]
pub struct Differences {
    pub voltage: Residuals,
    /// Weighted, so in V.
    pub temperature: Residuals,
    /// For a spectrum or a fade, as parts of what was measured, and the model's own values.
    pub relative: Residuals,
    pub values: Vec<f64>,
    /// How many samples the run reached, and when it ended.
    pub reached: usize,
    pub end: f64,
}

impl Differences {
    /// As they count in the sum of squares.
    pub fn series(&self, experiment: &Experiment) -> impl Iterator<Item = Residuals> {
        let each =
            [&self.voltage, &self.temperature, &self.relative].into_iter().zip(experiment.scales);
        each.filter(|(_, scale)| *scale > 0.0).map(|(own, scale)| {
            let [values, jacobian] =
                [&own.values, &own.jacobian].map(|all| all.iter().map(|it| scale * it).collect());
            Residuals { values, jacobian }
        })
    }
}

/// What a model does in an experiment.
#[derive(Clone, Debug, Default)]
pub struct Curve {
    pub times: Vec<f64>,
    pub voltages: Vec<f64>,
    pub temperatures: Vec<f64>,
    /// The first time at which it held a limit in place of the measured current, and that limit.
    pub held: Option<[f64; 2]>,
}

/// A number, and its derivative by each unknown.
#[derive(Clone, Default)]
struct Reading {
    value: f64,
    slopes: Vec<f64>,
}

impl Reading {
    fn take(&mut self, value: f64, slopes: impl Iterator<Item = f64>, chain: &[f64]) {
        self.value = value;
        self.slopes.clear();
        self.slopes.extend(slopes.zip(chain).map(|(slope, factor)| slope * factor));
    }

    fn compare(&self, measured: f64, weight: f64, residuals: &mut Residuals) {
        residuals.values.push(weight * (self.value - measured));
        residuals.jacobian.extend(self.slopes.iter().map(|slope| weight * slope));
    }
}

/// The places in a row of the current, the voltage and the temperature.
fn places(columns: &[Column]) -> [Option<usize>; 3] {
    let place = |name| Some(columns.iter().find(|column| column.name == name)?.range.start);
    ["I", "V", "T_mean"].map(place)
}

struct Comparer<'a> {
    experiment: &'a Experiment<'a>,
    chain: &'a [f64],
    is_interrupted: &'a (dyn Fn() -> bool + Sync),
    /// The time at which the run starts.
    origin: f64,
    places: [Option<usize>; 3],
    /// The last row's time, and its values at those places.
    time: Option<Reading>,
    last: [Reading; 3],
    found: Differences,
}

impl Comparer<'_> {
    fn add_sample(&mut self, voltage: Option<&Reading>) {
        let (Experiment { measurement, temperature_weight, .. }, found) =
            (self.experiment, &mut self.found);
        let sample = found.voltage.values.len().max(found.temperature.values.len());
        let voltage = voltage.unwrap_or(&self.last[1]);
        measurement
            .voltages
            .get(sample)
            .into_iter()
            .for_each(|it| voltage.compare(*it, 1.0, &mut found.voltage));
        if let Some((measured, weight)) = measurement.temperatures.as_ref().zip(*temperature_weight)
        {
            self.last[2].compare(measured[sample], weight, &mut found.temperature);
        }
    }

    /// A run that ends early goes on in a straight line, the way its current was taking it. The
    /// cost is then continuous, and its slope leads to the runs that last longer.
    fn run_on(&mut self, end: &Reading) {
        let measurement = self.experiment.measurement;
        let [current, voltage, _] = self.last.clone();
        let way = if current.value.abs() < 1e-12 { 0.0 } else { -current.value.signum() };
        let rate = way * RUN_ON / measurement.duration();
        let slopes = voltage.slopes.iter().zip(&end.slopes).map(|(own, end)| own - rate * end);
        let mut onward = Reading { value: 0.0, slopes: slopes.collect() };
        for time in &measurement.times[self.found.reached..] {
            onward.value = voltage.value + rate * (time - end.value);
            self.add_sample(Some(&onward));
        }
    }
}

impl Sink for Comparer<'_> {
    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        let moves = row.time_sensitivities.iter().copied();
        self.time.get_or_insert_default().take(row.time - self.origin, moves, self.chain);
        for (reading, place) in self.last.iter_mut().zip(self.places) {
            let Some(place) = place else { continue };
            let slopes = row.sensitivities.iter().skip(place).step_by(row.values.len());
            reading.take(row.values[place], slopes.copied(), self.chain);
        }
        let count = self.experiment.measurement.times.len();
        if row.is_sample && self.found.reached < count {
            self.add_sample(None);
            self.found.reached += 1;
        }
        if self.found.reached == count { Err(Halt::Stopped) } else { Ok(()) }
    }

    fn progress(&mut self, _time: f64) -> Result<(), Halt> {
        if (self.is_interrupted)() { Err(Halt::Interrupted) } else { Ok(()) }
    }
}

struct Tracer {
    places: [Option<usize>; 3],
    origin: f64,
    end: f64,
    curve: Curve,
}

impl Sink for Tracer {
    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        let [_, voltage, temperature] = self.places.map(|place| Some(row.values[place?]));
        self.curve.times.push(row.time - self.origin);
        self.curve.voltages.extend(voltage);
        self.curve.temperatures.extend(temperature);
        if row.time - self.origin > self.end { Err(Halt::Stopped) } else { Ok(()) }
    }
}

impl Experiment<'_> {
    fn run(
        &self,
        simulator: &mut Simulator,
        schedule: &Schedule,
        sink: &mut dyn Sink,
    ) -> Result<(), Halt> {
        self.measurement.terms.impose(simulator)?;
        self.limits.iter().try_for_each(|limit| simulator.set(limit))?;
        simulator.solve(schedule, sink)
    }

    /// `chain` has the derivative of each parameter of the sensitivities by its unknown. A solve
    /// that fails on the way counts as one that ended there.
    pub fn compare(
        &self,
        simulator: &mut Simulator,
        chain: &[f64],
        is_interrupted: &(dyn Fn() -> bool + Sync),
    ) -> Result<Differences, Diagnostic> {
        match &self.measurement.kind {
            Kind::InTime => self.compare_in_time(simulator, chain, is_interrupted),
            Kind::Spectrum(measured) => {
                let values = self.impedance(simulator, measured)?;
                let relative = relative::of_spectrum(measured, &values, &[]);
                Ok(Differences {
                    relative,
                    values,
                    reached: self.measurement.samples(),
                    ..Differences::default()
                })
            }
            Kind::Fade(fade) => {
                let charge = simulator
                    .columns()
                    .iter()
                    .find(|it| it.name == "Q")
                    .map_or(0, |it| it.range.start);
                let mut sink = Capacities::new(fade, chain, charge, is_interrupted);
                let outcome = self.run(simulator, &self.schedule, &mut sink);
                let found = sink.compare().filter(|_| !matches!(outcome, Err(Halt::Interrupted)));
                let (relative, values) = found.ok_or_else(|| self.explain(outcome.err()))?;
                Ok(Differences {
                    relative,
                    values,
                    reached: sink.found.len(),
                    ..Differences::default()
                })
            }
        }
    }

    /// The real parts, and then the imaginary ones.
    pub fn impedance(
        &self,
        simulator: &mut Simulator,
        measured: &Spectrum,
    ) -> Result<Vec<f64>, Diagnostic> {
        let imposed = self.measurement.terms.impose(simulator).map_err(Halt::from);
        let own = imposed.and_then(|()| simulator.impedance(&measured.frequencies, &|| false));
        own.map(|it| relative::parts(&it)).map_err(|halt| self.explain(Some(halt)))
    }

    /// Why a run gave nothing to compare.
    fn explain(&self, halt: Option<Halt>) -> Diagnostic {
        let skipped = || {
            let name = &self.measurement.name;
            Diagnostic::error(format!("the run for `{name}` is past its end from the start"))
                .help(("check ", Choice::Soc, ", and the size and the sign of the current"))
        };
        match halt {
            Some(Halt::Failed(error)) => error,
            Some(Halt::Refused(errors)) => errors.into_iter().next().unwrap_or_else(skipped),
            Some(Halt::Interrupted) => Diagnostic::error("interrupted"),
            _ => skipped(),
        }
    }

    fn compare_in_time(
        &self,
        simulator: &mut Simulator,
        chain: &[f64],
        is_interrupted: &(dyn Fn() -> bool + Sync),
    ) -> Result<Differences, Diagnostic> {
        let (places, time, last, found) =
            (places(simulator.columns()), None, Default::default(), Differences::default());
        let mut comparer = Comparer {
            experiment: self,
            chain,
            is_interrupted,
            origin: simulator.start().time(),
            places,
            time,
            last,
            found,
        };
        let outcome = self.run(simulator, &self.schedule, &mut comparer);
        let end = comparer.time.take().filter(|_| !matches!(outcome, Err(Halt::Interrupted)));
        let end = end.ok_or_else(|| self.explain(outcome.err()))?;
        comparer.run_on(&end);
        Ok(Differences { end: end.value, ..comparer.found })
    }

    /// As much of the run as there is, at times close enough to draw.
    pub fn curve(&self, simulator: &mut Simulator) -> Curve {
        if !matches!(self.measurement.kind, Kind::InTime) {
            return Curve::default();
        }
        let (end, origin) = (self.measurement.whole().duration(), simulator.start().time());
        let schedule = Schedule { every: end / CURVE_POINTS, at: None, ..self.schedule.clone() };
        let mut tracer =
            Tracer { places: places(simulator.columns()), origin, end, curve: Curve::default() };
        let _ = self.run(simulator, &schedule, &mut tracer);
        let (limits, mut curve) =
            (self.measurement.wider_limits(&simulator.program().loaded), tracer.curve);
        let is_held = |(time, volts): &(&f64, &f64)| {
            **time < self.measurement.duration()
                && limits.iter().any(|limit| (*volts - limit).abs() < HELD)
        };
        let held = curve.times.iter().zip(&curve.voltages).find(is_held);
        curve.held = held.filter(|_| !self.limits.is_empty()).map(|(time, volts)| [*time, *volts]);
        curve
    }
}
