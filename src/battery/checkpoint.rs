//! A run's states as plain numbers, and ways to put it at others and to take that back.

use std::ops::Range;

use super::run::{Past, Run};
use super::sink::Halt;
use crate::language::Parameters;
use crate::solve::Snapshot;

/// The part by which a state is scaled, to see how much of a conserved quantity it holds.
const PROBE: f64 = 1e-4;
/// A conserved quantity is left alone if it is off by this part of the relative tolerance.
const SLACK: f64 = 0.1;
/// Of the states that hold as much as any, to within this part, the largest field makes up a loss.
const TIE: f64 = 0.01;

/// All of a run at one time. Unlike a saved state, it serves only that run.
pub(super) struct Checkpoint {
    snapshot: Snapshot,
    past: Past,
    parameters: Parameters,
}

/// Where the states are among the unknowns. Those that are algebraic are left out.
#[derive(Clone, Debug)]
pub(super) struct States {
    /// Each one's slot in the packing, and its elements among `places`.
    variables: Vec<(usize, Range<usize>)>,
    places: Vec<usize>,
}

impl States {
    pub fn of(run: &Run) -> Self {
        let packing = &run.program.discretised().dynamic.layout.state;
        let mut this = Self { variables: Vec::new(), places: Vec::new() };
        for (slot, _) in run.variables().filter(|(_, variable)| variable.is_state) {
            let start = this.places.len();
            this.places.extend(packing.indices(slot));
            this.variables.push((slot, start..this.places.len()));
        }
        this
    }

    /// Each variable's elements among those that are [picked](Self::pick).
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.variables.iter().map(|(_, range)| range.clone())
    }

    pub fn pick(&self, unknowns: &[f64]) -> Vec<f64> {
        self.places.iter().map(|&place| unknowns[place]).collect()
    }

    fn put(&self, values: &[f64], run: &Run, unknowns: &mut [f64]) {
        let packing = &run.program.discretised().dynamic.layout.state;
        for (slot, range) in &self.variables {
            packing.scatter(*slot, &values[range.clone()], unknowns);
        }
    }
}

impl Run {
    pub(super) fn checkpoint(&mut self) -> Checkpoint {
        let past = Past { restarted: self.elapsed(), is_settled: false, ..self.past.clone() };
        Checkpoint {
            snapshot: self.simulation.snapshot(),
            past,
            parameters: self.parameters.clone(),
        }
    }

    pub(super) fn roll_back(&mut self, to: &Checkpoint) -> Result<(), Halt> {
        let changed = (self.past.settings != to.past.settings).then_some(&to.parameters);
        (self.past, self.parameters) = (to.past.clone(), to.parameters.clone());
        self.simulation.resume(&to.snapshot, changed).map_err(|fault| self.failure(&fault))?;
        self.settle()
    }

    /// Adds a change to each of the states and to the time. It then restores what is conserved, and
    /// the algebraic equations.
    pub(super) fn jump(
        &mut self,
        states: &States,
        change: &[f64],
        seconds: f64,
    ) -> Result<(), Halt> {
        let (program, mut snapshot) = (self.program.clone(), self.simulation.snapshot());
        let mut values = states.pick(&snapshot.state);
        let before = self.simulation.outputs_at(self.simulation.clock()).to_vec();
        values.iter_mut().zip(change).for_each(|(value, change)| *value += change);
        snapshot.time += seconds;

        let mut go_to = |values: &[f64]| {
            states.put(values, self, &mut snapshot.state);
            (self.past.mark, self.past.restarted, self.past.is_settled) =
                (snapshot.time, 0.0, false);
            self.simulation.resume(&snapshot, None).map_err(|fault| self.failure(&fault))?;
            self.settle()?;
            snapshot = self.simulation.snapshot();
            Ok(self.simulation.outputs_at(0.0).to_vec())
        };
        for places in &program.accounts.conserved {
            let own =
                |outputs: &[f64]| places.iter().map(|&place| outputs[place]).collect::<Vec<_>>();
            let slack = SLACK * program.tolerances.relative;
            restore(&own(&before), slack, states, &mut values, |values| {
                go_to(values).map(|it| own(&it))
            })?;
        }
        go_to(&values).map(drop)
    }
}

/// Gives a quantity its `amounts` again, one at each point of the plane, by scaling the state that
/// holds the most of it. An extrapolation loses a little of any that is a product of states.
fn restore(
    amounts: &[f64],
    slack: f64,
    states: &States,
    values: &mut [f64],
    mut measure: impl FnMut(&[f64]) -> Result<Vec<f64>, Halt>,
) -> Result<(), Halt> {
    let now = measure(values)?;
    if now.iter().zip(amounts).all(|(now, amount)| (now - amount).abs() <= slack * amount.abs()) {
        return Ok(());
    }
    let holders =
        states.ranges().filter(|range| range.len() % amounts.len() == 0).filter_map(|range| {
            let mut scaled = values.to_vec();
            scaled[range.clone()].iter_mut().for_each(|value| *value *= 1.0 - PROBE);
            let held = measure(&scaled)
                .ok()?
                .into_iter()
                .zip(&now)
                .map(|(less, now)| (now - less) / PROBE);
            Some((range, Vec::from_iter(held)))
        });
    let holders: Vec<_> = holders.collect();
    let least = |held: &[f64]| held.iter().fold(f64::INFINITY, |least, held| least.min(held.abs()));
    let most = holders.iter().map(|(_, held)| least(held)).fold(0.0, f64::max);
    let ample = holders.iter().filter(|(_, held)| least(held) > (1.0 - TIE) * most);
    let Some((range, held)) = ample.max_by_key(|(range, _)| range.len()) else { return Ok(()) };
    // The plane's axes are innermost.
    for (value, point) in values[range.clone()].iter_mut().zip((0..amounts.len()).cycle()) {
        *value *= 1.0 + (amounts[point] - now[point]) / held[point];
    }
    Ok(())
}
