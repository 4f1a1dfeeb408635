//! Takes measures from the solution itself, and not from its rows.

use super::columns::{Chosen, Column};
use super::measure::{Measure, Measured, Reduction};
use super::pack::{CELL_COLUMNS, CELLS};
use super::setup::Loaded;
use crate::diagnostic::Diagnostic;
use crate::discretise::Discretised;
use crate::language::{Model, Unit};
use crate::solve::Simulation;

/// The extremes over the cells, which each step of a pack has unasked.
pub fn of_a_pack(loaded: &Loaded) -> Vec<Chosen> {
    let [current, voltage, _] = CELL_COLUMNS.map(|(name, _)| name);
    let temperature = format!("{CELLS}.T");
    let wanted =
        [voltage, current, &temperature].into_iter().filter(|_| loaded.setup.pack.is_some());
    let each = wanted.filter_map(|name| Some((name, loaded.model.quantity(name)?)));
    let both = each.flat_map(|(name, quantity)| {
        Reduction::NAMES[..2].iter().map(move |&(word, reduction)| {
            Chosen::measured(
                &format!("{word}({name})"),
                Measure { reduction, step: None },
                quantity,
            )
        })
    });
    both.collect()
}

/// A measure in a compiled model.
pub struct Meter {
    pub name: String,
    pub unit: Unit,
    pub measure: Measure,
    /// Of its quantity, among the outputs.
    places: Vec<usize>,
    /// Its place among the values of a row, if it was asked for.
    pub column: Option<usize>,
}

impl Meter {
    /// `chosen` has all the outputs, of which the `columns` come first.
    pub fn all<'a>(
        chosen: impl Iterator<Item = &'a Chosen>,
        columns: &[Column],
        code: &Discretised,
    ) -> Vec<Self> {
        let each = chosen.enumerate().filter_map(|(slot, chosen)| {
            Some(Self {
                measure: chosen.measure?,
                name: chosen.name.clone(),
                unit: chosen.unit(),
                places: code.outputs.indices(slot),
                column: columns.get(slot).map(|column| column.range.start),
            })
        });
        each.collect()
    }

    /// The value, or for an extreme the greatest after its sign, and its place.
    fn read(&self, outputs: &[f64]) -> (f64, usize) {
        let sign = self.measure.reduction.sign().unwrap_or(1.0);
        let each = self.places.iter().map(|&place| (sign * outputs[place], place));
        each.reduce(|best, next| if next.0 > best.0 { next } else { best }).unwrap_or_default()
    }

    fn value(&self, tally: &Tally) -> f64 {
        self.unit.of_si(match (self.measure.reduction, tally.greatest) {
            (_, None) => f64::NAN,
            (Reduction::Least, Some((value, _))) => -value,
            (Reduction::Integral, _) => tally.integral,
            (Reduction::Mean, _) if tally.seconds > 0.0 => tally.integral / tally.seconds,
            (_, Some((value, _))) => value,
        })
    }
}

#[derive(Clone, Copy, Default)]
struct Tally {
    greatest: Option<(f64, usize)>,
    integral: f64,
    seconds: f64,
}

/// What the meters have seen so far.
#[derive(Clone, Default)]
pub struct Tallies {
    /// For each meter, over all that counts for it, and over the present step.
    each: Vec<[Tally; 2]>,
    step: usize,
    /// The reading of the solver's clock up to which they go.
    pub clock: f64,
}

impl Tallies {
    pub fn open_step(&mut self, number: usize) {
        self.step = number;
        self.each.iter_mut().for_each(|[_, step]| *step = Tally::default());
    }

    fn of(&mut self, which: usize, meter: &Meter) -> &mut [Tally] {
        let counts = meter.measure.step.is_none_or(|step| step == self.step);
        &mut self.each[which][usize::from(!counts)..]
    }

    fn note(&mut self, which: usize, meter: &Meter, sample: (f64, usize)) {
        for tally in self.of(which, meter) {
            tally.greatest = tally.greatest.filter(|old| old.0 >= sample.0).or(Some(sample));
        }
    }
}

/// The ends of an interval and Gauss's three points in it, with their weights. They are exact for the
/// solver's own polynomials.
const NODES: [(f64, f64); 5] = [
    (0.0, 0.0),
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
    (1.0, 0.0),
];

/// Where the parabola through the greatest of the samples and its neighbours has its top, if that is
/// within the interval.
fn peak(values: [f64; NODES.len()]) -> Option<f64> {
    let best = (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b]))?;
    let middle = best.clamp(1, values.len() - 2);
    let [(a, at_a), (b, at_b), (c, at_c)] =
        [middle - 1, middle, middle + 1].map(|i| (NODES[i].0, values[i]));
    let (left, right) = ((at_b - at_a) / (b - a), (at_c - at_b) / (c - b));
    let top = (a + b) / 2.0 + left / (left - right) * (c - a) / 2.0;
    (left > right && a < top && top < c).then_some(top)
}

impl Tallies {
    /// Takes the solution in, up to a reading of the clock within the solver's last step. The
    /// extremes that no one asked for are worth only the end of each step.
    pub fn take_in(&mut self, meters: &[Meter], simulation: &mut Simulation, clock: f64) {
        if meters.is_empty() {
            return;
        }
        self.each.resize(meters.len(), Default::default());
        let from = std::mem::replace(&mut self.clock, clock);
        let mut sample = |at: f64, tallies: &mut Tallies| {
            let outputs = simulation.outputs_at(clock - (1.0 - at) * (clock - from));
            let each = meters.iter().enumerate().map(|(which, meter)| {
                let own = meter.read(outputs);
                tallies.note(which, meter, own);
                own.0
            });
            each.collect::<Vec<_>>()
        };
        if clock <= from || meters[0].column.is_none() {
            return drop(sample(1.0, self));
        }
        let samples = NODES.map(|(at, _)| sample(at, self));
        for (which, meter) in meters.iter().enumerate().filter(|(_, it)| it.column.is_some()) {
            let values = samples.each_ref().map(|sample| sample[which]);
            let mean: f64 =
                values.iter().zip(NODES).map(|(value, (_, weight))| weight * value).sum();
            for tally in self.of(which, meter) {
                tally.integral += mean * (clock - from);
                tally.seconds += clock - from;
            }
            if let Some(top) = meter.measure.reduction.sign().and_then(|_| peak(values)) {
                sample(top, self);
            }
        }
    }

    /// A warning for each measure of one step that has no value.
    pub fn gaps(&self, meters: &[Meter]) -> Vec<Diagnostic> {
        let is_empty =
            |which| self.each.get(which).is_none_or(|[it, _]: &[Tally; 2]| it.greatest.is_none());
        let empty = meters.iter().enumerate().filter(|(which, _)| is_empty(*which));
        let each = empty.filter_map(|(_, Meter { name, measure, .. })| {
            let why = match measure.step? > self.step {
                true => format!("the run ended with step {}", self.step),
                false => "that step or its cycle was skipped, or took no time".into(),
            };
            Some(Diagnostic::warning(format!("`{name}` has no value: {why}")))
        });
        each.collect()
    }

    /// Puts each measure that was asked for among a row's values.
    pub fn write(&self, meters: &[Meter], values: &mut [f64]) {
        for (meter, [whole, _]) in meters.iter().zip(&self.each) {
            meter.column.into_iter().for_each(|place| values[place] = meter.value(whole));
        }
    }

    /// Each measure, over the present step.
    pub fn of_step(&self, meters: &[Meter], model: &Model, code: &Discretised) -> Vec<Measured> {
        let each = meters.iter().enumerate().map(|(which, meter)| {
            let tally = self.each.get(which).map(|[_, step]| *step).unwrap_or_default();
            let point = tally.greatest.and_then(|(_, place)| code.outputs.locate(place));
            let place = point.map(|(_, point)| model.place_name(&code.mesh.place(model, &point)));
            Measured {
                name: meter.name.clone(),
                unit: meter.unit.text.clone(),
                value: meter.value(&tally),
                place: place.filter(|name| !name.is_empty()),
                reduction: meter.measure.reduction,
            }
        });
        each.collect()
    }
}
