//! What a step asks for over time, as straight stretches.

use std::sync::Arc;

use crate::battery::cycler::Control;
use crate::battery::program::Program;
use crate::battery::run::Demand;
use crate::diagnostic::Diagnostic;
use crate::measured::{Profile, ProfileKind};
use crate::protocol::{Current, Drive};

/// Its times count from the step's start.
#[derive(Clone, Copy, Debug)]
pub struct Segment {
    pub from: f64,
    pub to: f64,
    /// At its start.
    demand: Demand,
    /// Whether the demand jumps there.
    pub jumps: bool,
}

impl Segment {
    pub fn demand_at(&self, elapsed: f64) -> Demand {
        Demand {
            value: self.demand.value + self.demand.slope * (elapsed - self.from),
            ..self.demand
        }
    }
}

#[derive(Clone, Debug)]
pub enum Segments {
    Constant(Option<Demand>),
    Profile(Playback),
}

#[derive(Clone, Debug)]
pub struct Playback {
    profile: Arc<Profile>,
    control: Control,
    repeats: bool,
    /// The sample that ends the next segment, and how often the profile has been gone through.
    sample: usize,
    passes: u64,
    /// The time and the value at which the last segment ended.
    reached: Option<(f64, f64)>,
}

impl Segments {
    pub fn of(drive: &Drive, program: &Program) -> Result<Self, Diagnostic> {
        let (control, value) = match *drive {
            Drive::Set(_) => return Ok(Self::Constant(None)),
            Drive::Rest => (Control::Current, 0.0),
            Drive::Current(Current::Amperes(amperes)) => (Control::Current, amperes),
            Drive::Current(Current::CRate(rate)) => (Control::Rate, rate),
            Drive::Power(watts) => (Control::Power, watts),
            Drive::Voltage(volts) => (Control::Voltage, volts),
            Drive::Resistance(ohms) => (Control::Load(ohms), 0.0),
            Drive::Held(ref named) => {
                let which = program.probes.holding(named.name.text());
                (Control::Held(which), named.in_si(&program.probes.held[which].quantity.unit)?)
            }
            Drive::Profile(ref profile, manner) => {
                let control = match profile.kind {
                    ProfileKind::Current => Control::Current,
                    ProfileKind::Rate => Control::Rate,
                    ProfileKind::Power => Control::Power,
                    ProfileKind::Voltage => Control::Voltage,
                };
                let (profile, repeats) = (Arc::clone(profile), manner.repeats);
                return Ok(Self::Profile(Playback {
                    profile,
                    control,
                    repeats,
                    sample: 1,
                    passes: 0,
                    reached: None,
                }));
            }
        };
        Ok(Self::Constant(Some(Demand { control, value, slope: 0.0 })))
    }
}

impl Iterator for Segments {
    type Item = Segment;

    fn next(&mut self) -> Option<Segment> {
        match self {
            Self::Constant(demand) => demand.take().map(|demand| Segment {
                from: 0.0,
                to: f64::INFINITY,
                demand,
                jumps: true,
            }),
            Self::Profile(playback) => playback.next(),
        }
    }
}

impl Playback {
    fn next(&mut self) -> Option<Segment> {
        let Profile { times, values, .. } = &*self.profile;
        loop {
            if self.sample == times.len() {
                self.repeats.then_some(())?;
                (self.sample, self.passes) = (1, self.passes + 1);
            }
            let (i, from) = (self.sample, self.reached.map_or(0.0, |(time, _)| time));
            let to = self.passes as f64 * times[times.len() - 1] + times[i];
            self.sample += 1;
            if to > from && times[i] > times[i - 1] {
                let slope = (values[i] - values[i - 1]) / (times[i] - times[i - 1]);
                let jumps = self
                    .reached
                    .replace((to, values[i]))
                    .is_none_or(|(_, value)| value != values[i - 1]);
                let demand = Demand { control: self.control, value: values[i - 1], slope };
                return Some(Segment { from, to, demand, jumps });
            }
        }
    }
}
