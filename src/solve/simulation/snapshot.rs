//! What a caller needs to move a solution by other means than the solver's steps, and to take that back.

use super::Simulation;
use crate::language::Parameters;
use crate::solve::failure::Fault;
use crate::solve::machine::Ramp;
use crate::solve::warnings::Sighting;

/// A simulation at one time. It has no sensitivities.
#[derive(Clone)]
pub struct Snapshot {
    /// The unknowns, in their packing.
    pub state: Vec<f64>,
    pub time: f64,
    inputs: Vec<Ramp>,
    sightings: Vec<Option<Sighting>>,
}

impl Simulation {
    pub fn snapshot(&mut self) -> Snapshot {
        let now =
            |ramp: &Ramp| Ramp { at: 0.0, value: ramp.value_at(self.clock), slope: ramp.slope };
        let inputs = self.machine.inputs.iter().map(now).collect();
        let (time, sightings) = (self.time(), self.warnings.sightings.clone());
        Snapshot { state: self.state().to_vec(), time, inputs, sightings }
    }

    /// With the `parameters` of that time, if they have changed since. A restart must follow.
    pub fn resume(
        &mut self,
        snapshot: &Snapshot,
        parameters: Option<&Parameters>,
    ) -> Result<(), Fault> {
        (self.machine.origin, self.clock) = (snapshot.time, 0.0);
        self.machine.inputs.clone_from(&snapshot.inputs);
        self.warnings.sightings.clone_from(&snapshot.sightings);
        self.set_state(&snapshot.state);
        parameters.map_or(Ok(()), |parameters| self.take_up(parameters))
    }

    /// The error that one step may make in each unknown, as they are now.
    pub fn tolerances(&mut self) -> Vec<f64> {
        let mut tolerances = vec![0.0; self.state().len()];
        self.bdf.space().tolerances_of(&self.sample, &mut tolerances);
        tolerances
    }

    /// How many of the coming `seconds` pass before a breakpoint in the model's time.
    pub fn smooth_for(&mut self, seconds: f64) -> f64 {
        let (Some(breakpoints), end) = (&mut self.breakpoints, self.clock + seconds) else {
            return seconds;
        };
        breakpoints.limit(&mut self.machine, end, end) - self.clock
    }
}
