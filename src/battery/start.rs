//! Where a run begins: at its initial values, at a voltage, or at a state that it or another saved.

use super::cycler::Gauge;
use super::run::{Demand, Run, assign};
use super::setting::Setting;
use super::setup::{SOC, Start};
use super::sink::Halt;
use super::state::{Change, State, Variable};
use crate::diagnostic::{Choice, Diagnostic, Span, list};
use crate::language::{Domain, Method, Parameters, Role, Unit, Unknown};
use crate::solve::Moment;
use crate::symbolic::number;

/// The voltage at a start is found to within this, in V.
const VOLTAGE_TOLERANCE: f64 = 1e-9;
/// A voltage this far beyond the empty or the full cell's is taken for that.
const VOLTAGE_SLACK: f64 = 1e-6;
const MOST_ITERATIONS: usize = 100;

/// A value that both runs were given may be meant for the start of the first, or for that of the second.
fn overruled(saved: &State, change: &Change, given: f64, unit: &Unit) -> Diagnostic {
    let (name, [given, value]) = (&change.name, [given, change.value].map(|it| unit.show(it)));
    Diagnostic::warning(format!("`{name}` stays at {value}, where a step had set it"))
        .note(format!("the run that reached {} was given {given} too", saved.name()))
        .help(format!("to go back to that, begin with the step `Set {name} to {given}`"))
}

impl Run {
    /// Starts afresh, with parameters for its own program.
    pub fn begin(&mut self, parameters: &Parameters, start: &Start) -> Result<(), Halt> {
        self.program.check(parameters)?;
        match start {
            Start::Saved(state) => return self.restore(parameters, state),
            _ => self.parameters.clone_from(parameters),
        }
        match *start {
            Start::Voltage(volts) => self.find_soc(volts),
            _ => self.reset(0.0),
        }
    }

    /// The Illinois method, on the model's own voltage at rest. So it serves any model with a `soc`.
    fn find_soc(&mut self, volts: f64) -> Result<(), Halt> {
        let place = Span::of(Choice::Soc, &format!("{} V", number(volts)));
        let id = Setting::parameter(&self.program.model, &Span::of(Choice::Soc, SOC))?;
        if !self.program.is_battery() {
            return Err(Diagnostic::error("this model is no battery, so it has no voltage")
                .at(&place, "")
                .into());
        }
        let in_series = self.program.loaded.setup.pack.map_or(1, |pack| pack.series) as f64;
        let mut excess = |soc: f64| {
            self.parameters.set(id, soc, place.clone());
            self.reset(0.0)
                .and_then(|()| self.settle())
                .map(|()| self.gauge(Gauge::Voltage) / in_series - volts)
        };
        let mut ends = [(0.0, excess(0.0)?), (1.0, excess(1.0)?)];
        if let Some(&(soc, _)) = ends.iter().find(|(_, excess)| excess.abs() <= VOLTAGE_SLACK) {
            excess(soc)?;
        } else if ends[0].1 * ends[1].1 < 0.0 {
            for _ in 0..MOST_ITERATIONS {
                let [(a, at_a), (b, at_b)] = ends;
                let soc = (a * at_b - b * at_a) / (at_b - at_a);
                let found = excess(soc)?;
                if found.abs() <= VOLTAGE_TOLERANCE {
                    break;
                }
                ends = [if found * at_b < 0.0 { (b, at_b) } else { (a, at_a / 2.0) }, (soc, found)];
            }
        } else {
            let [empty, full] = ends.map(|(_, excess)| number(volts + excess));
            let error = Diagnostic::error(format!("no state of charge gives {} V", number(volts)));
            return Err(error
                .at(&place, "")
                .note(format!("at rest the cell has {empty} V when empty, and {full} V when full"))
                .into());
        }
        if (self.gauge(Gauge::Voltage) / in_series - volts).abs() > 2.0 * VOLTAGE_SLACK {
            let error = Diagnostic::error(format!(
                "no state of charge was found that gives {} V",
                number(volts)
            ));
            return Err(Halt::Failed(error.note("the voltage at rest may jump past it")));
        }
        self.follow_voltage()
    }

    /// The state of charge moves with each parameter so that the voltage does not.
    fn follow_voltage(&mut self) -> Result<(), Halt> {
        let (count, length) = (self.program.sensitivities().len(), self.readings.values.len());
        let column = self.readings.columns.iter().find(|column| column.name == "V");
        let Some(place) = column.map(|column| column.range.start).filter(|_| count > 0) else {
            return Ok(());
        };
        self.read_at(0.0, Moment::Clock)?;
        let change = |direction: usize| self.readings.changes[direction * length + place];
        self.readings.soc_changes =
            (0..count).map(|direction| -change(direction) / change(count)).collect();
        Ok(())
    }

    /// Each unknown that is solved for in time, with no values, and its place in the state's packing.
    pub(super) fn variables(&self) -> impl Iterator<Item = (usize, Variable)> {
        let (model, system) = (&self.program.model, &self.program.discretised().dynamic);
        let unknowns = system.equations.unknowns().iter().filter_map(|block| block.unknown(model));
        unknowns.enumerate().map(|(slot, Unknown { name, role, unit, domain, .. })| {
            let (name, unit, mesh) =
                (name.clone(), unit.dimension.to_string(), self.mesh_of(domain));
            (
                slot,
                Variable {
                    name,
                    is_state: *role == Role::Differential,
                    unit,
                    mesh,
                    values: Vec::new(),
                },
            )
        })
    }

    /// As in `x_n=24,r_n=spectral:20`, with the last varying fastest.
    fn mesh_of(&self, domain: &Domain) -> String {
        let regions = self.program.discretised().mesh.regions(&self.program.model, domain);
        let each = regions.into_iter().map(|(name, method)| match method {
            Method::Volumes(count) => format!("{name}={count}"),
            Method::Spectral(count) => format!("{name}=spectral:{count}"),
        });
        each.collect::<Vec<_>>().join(",")
    }

    pub fn save(&mut self) -> Result<State, Halt> {
        self.settle()?;
        let (program, mut variables) = (self.program.clone(), Vec::from_iter(self.variables()));
        let (packing, state) =
            (&program.discretised().dynamic.layout.state, self.simulation.state());
        for (slot, variable) in &mut variables {
            variable.values = packing.indices(*slot).into_iter().map(|i| state[i]).collect();
        }
        let events = program.loaded.model.events.iter().zip(&self.past.overshoots);
        let overshoots = events.filter(|(_, margin)| **margin < 0.0);
        Ok(State {
            path: None,
            model: program.loaded.setup.model.clone(),
            parameter_sets: program.loaded.setup.parameter_sets(),
            time: self.time(),
            changes: self.past.changes.clone(),
            overshoots: overshoots.map(|(event, margin)| (event.name.clone(), *margin)).collect(),
            baselines: self.past.baselines.clone(),
            variables: variables.into_iter().map(|(_, variable)| variable).collect(),
        })
    }

    /// If the state does not fit, nothing changes.
    fn restore(&mut self, parameters: &Parameters, saved: &State) -> Result<(), Halt> {
        let (program, own) = (self.program.clone(), Vec::from_iter(self.variables()));
        let packing = &program.discretised().dynamic.layout.state;
        let found =
            saved.fit(own.iter().map(|(slot, it)| (it, packing.slots[*slot].bounds.size())))?;

        // What a step had set holds on, unless the user gives a value that the saved run did not have.
        let (mut parameters, mut changes) = (parameters.clone(), Vec::new());
        let mut doubts = Vec::new();
        for change in &saved.changes {
            let name = Span::of(Choice::State, &change.name);
            let settable = program.probes.setting(&program.model, &name)?;
            let Some(id) = settable.id() else { continue };
            let given = program.given(&parameters, id);
            if given.is_none() || given == change.given {
                assign(&mut parameters, settable, change.value, &name)?;
                changes.push(Change { given, ..change.clone() });
                let unit = &program.model.parameter(id).unit;
                doubts.extend(
                    given
                        .filter(|it| *it != change.value)
                        .map(|given| overruled(saved, change, given, unit)),
                );
            }
        }
        program.check(&parameters)?;
        self.parameters = parameters;
        self.reset(saved.time)?;
        (self.past.changes, self.past.baselines) = (changes, saved.baselines.clone());
        self.past.warnings.extend(doubts);
        for (event, overshoot) in program.model.events.iter().zip(&mut self.past.overshoots) {
            *overshoot = saved
                .overshoots
                .iter()
                .find(|(name, _)| *name == event.name)
                .map_or(0.0, |it| it.1);
        }
        let sets = program.loaded.setup.parameter_sets();
        if sets != saved.parameter_sets {
            let (then, now) = (list(&saved.parameter_sets), list(&sets));
            let message =
                format!("{} was reached with {then}, and goes on with {now}", saved.name());
            self.past.warnings.extend(program.is_battery().then(|| Diagnostic::warning(message)));
        }

        let mut state = self.simulation.state().to_vec();
        for ((slot, _), values) in own.iter().zip(found) {
            values.into_iter().for_each(|values| packing.scatter(*slot, values, &mut state));
        }
        self.simulation.set_state(&state);
        let current = saved
            .variables
            .iter()
            .find(|it| it.name == super::needs::CURRENT && it.values.len() == 1);
        let demand = Demand::current(current.map_or(0.0, |it| it.values[0]));
        let settled = self.aim(demand).or_else(|_| self.aim(Demand::current(0.0)));
        settled.map_err(|fault| {
            Halt::Failed(
                self.explain(&fault).note(format!(
                    "this is at {}, which may not suit these parameters",
                    saved.name()
                )),
            )
        })
    }
}
