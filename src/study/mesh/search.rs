//! The search for a mesh. Each round refines every axis by itself, which shows that axis's error, and
//! then shares the allowed error out among the axes so that the points are fewest.

use super::rehearsal::{Gap, Record, Rehearsal};
use crate::battery::{Halt, Loaded, MeshGoal, Simulator, Start, Target, compile_loaded};
use crate::diagnostic::{Choice, Diagnostic, Span, Text};
use crate::discretise::MeshChoice;
use crate::language::{Geometry, Method};
use crate::symbolic::number;

const MOST_ROUNDS: usize = 7;
/// The first mesh has this many points along an axis, if the model's own has more.
const COARSEST: usize = 4;
const MOST_VOLUMES: usize = 2000;
const MOST_MODES: usize = 42;
/// No mesh is tried that would have more unknowns.
const MOST_STATES: f64 = 1e6;
/// A round aims at this part of the goal, and multiplies the volumes of an axis by at most this.
const AIM: f64 = 0.85;
const MOST_GROWTH: f64 = 4.0;
/// Modes converge so fast that they are given little of the goal.
const SHARE_OF_MODES: f64 = 0.15;
/// The errors of the time steps must not pass for the mesh's.
const LOOSEST: f64 = 1e-6;

#[derive(Clone)]
struct Axis {
    name: String,
    method: Method,
    error: Gap,
}

impl Axis {
    fn text(&self) -> String {
        match self.method {
            Method::Volumes(count) => format!("{}={count}", self.name),
            Method::Spectral(count) => format!("{}=spectral:{count}", self.name),
        }
    }

    fn choice(&self) -> MeshChoice {
        MeshChoice {
            region: self.name.clone(),
            method: self.method,
            span: Span::of(Choice::Mesh, &self.text()),
        }
    }

    /// A finer one, and the factor from the difference to that to its own error. Volumes are of second order.
    fn refined(&self) -> (Self, f64) {
        let (method, factor) = match self.method {
            Method::Volumes(count) => (Method::Volumes(2 * count), 4.0 / 3.0),
            Method::Spectral(count) => (Method::Spectral(count + 1 + count / 2), 1.2),
        };
        (Self { method, ..self.clone() }, factor)
    }
}

struct Search<'a> {
    loaded: &'a Loaded,
    target: Target,
    rehearsals: Vec<Rehearsal>,
    goal: MeshGoal,
    is_interrupted: &'a (dyn Fn() -> bool + Sync),
}

impl Search<'_> {
    fn simulator(&self, axes: &[Axis]) -> Result<Simulator, Halt> {
        let mut target = self.target.clone();
        target.numerics.options.request.mesh.extend(axes.iter().map(Axis::choice));
        Ok(Simulator::new(compile_loaded(self.loaded.clone(), target)?))
    }

    /// With the number of unknowns.
    fn record(&self, axes: &[Axis]) -> Result<(Vec<Record>, usize), Halt> {
        let mut simulator = self.simulator(axes)?;
        let records =
            self.rehearsals.iter().map(|it| it.record(&mut simulator, self.is_interrupted));
        Ok((records.collect::<Result<_, _>>()?, simulator.program().discretised().dynamic.size()))
    }

    /// Keeps the rehearsals that can be solved on one of two meshes, of which there must be some.
    fn admit(&mut self, meshes: [&[Axis]; 2]) -> Result<(), Halt> {
        let (mut first, mut failure) = (self.simulator(meshes[0]).ok(), None);
        for one in std::mem::take(&mut self.rehearsals) {
            let found = first.as_mut().and_then(|it| one.record(it, self.is_interrupted).ok());
            let again = || one.record(&mut self.simulator(meshes[1])?, self.is_interrupted);
            match found.map_or_else(again, Ok) {
                Ok(record) => self.rehearsals.push(one.with_rows_for(&record)),
                Err(Halt::Interrupted) => return Err(Halt::Interrupted),
                Err(halt) => failure = failure.or(Some(halt)),
            }
        }
        failure.filter(|_| self.rehearsals.is_empty()).map_or(Ok(()), Err)
    }

    fn has_volts(&self) -> bool {
        self.loaded.cycler.is_some() && self.rehearsals.iter().any(Rehearsal::is_in_time)
    }

    /// Finds each axis's error. Returns the number of unknowns, and the power of each axis's points in that.
    fn estimate(&self, axes: &mut [Axis]) -> Result<(f64, Vec<f64>), Halt> {
        let in_series = self
            .loaded
            .cycler
            .as_ref()
            .map(|_| self.loaded.setup.pack.map_or(1, |it| it.series) as f64);
        let ((own, states), mut powers) = (self.record(axes)?, Vec::new());
        for i in 0..axes.len() {
            let ((axis, factor), mut finer) = (axes[i].refined(), axes.to_vec());
            let growth = axis.method.points() as f64 / axes[i].method.points() as f64;
            finer[i] = axis;
            let (others, more) = self.record(&finer)?;
            let gaps = own.iter().zip(&others).map(|(own, other)| own.gap(other, in_series));
            axes[i].error =
                gaps.fold(Gap::default(), |all, gap| all.join(gap, f64::max)).times(factor);
            powers.push((more as f64 / states as f64).log(growth));
        }
        Ok((states as f64, powers))
    }

    /// The least cost has each axis's share of the error in proportion to its power in the cost.
    fn improved(&self, axes: &[Axis], powers: &[f64]) -> Vec<Axis> {
        let is_meshed = |axis: &Axis| matches!(axis.method, Method::Volumes(_));
        let size = |axis: &Axis| axis.error.size(self.goal);
        let of_modes: f64 =
            axes.iter().filter(|it| !is_meshed(it)).map(|it| size(it).min(SHARE_OF_MODES)).sum();
        let claim = |(axis, power): (&Axis, &f64)| {
            if is_meshed(axis) { size(axis).cbrt() * power.max(0.05).powf(2.0 / 3.0) } else { 0.0 }
        };
        let (claims, room) =
            (axes.iter().zip(powers).map(claim).sum::<f64>(), (AIM - of_modes).max(AIM / 2.0));
        let each = axes.iter().zip(powers).map(|own @ (axis, _)| {
            let method = match axis.method {
                Method::Volumes(count) => {
                    let growth = (size(axis) / (room * claim(own) / claims)).sqrt();
                    let growth = if growth.is_nan() { 1.0 } else { growth.clamp(1.0, MOST_GROWTH) };
                    Method::Volumes(((count as f64 * growth).ceil() as usize).min(MOST_VOLUMES))
                }
                Method::Spectral(count) if size(axis) > 10.0 => {
                    Method::Spectral((count + 2 + count / 2).min(MOST_MODES))
                }
                Method::Spectral(count) if size(axis) > SHARE_OF_MODES => {
                    Method::Spectral((count + 1 + count / 4).min(MOST_MODES))
                }
                same => same,
            };
            Axis { method, ..axis.clone() }
        });
        each.collect()
    }

    /// The last mesh whose error is known.
    fn run(&mut self, own: Vec<Axis>) -> Result<Vec<Axis>, Halt> {
        let coarse = |axis: &Axis| match axis.method {
            Method::Volumes(count) => {
                Axis { method: Method::Volumes(count.min(COARSEST)), ..axis.clone() }
            }
            Method::Spectral(count) => {
                Axis { method: Method::Spectral(count.min(COARSEST + 1)), ..axis.clone() }
            }
        };
        let mut axes: Vec<_> = own.iter().map(coarse).collect();
        self.admit([&axes, &own])?;

        let mut found = self.estimate(&mut axes);
        if matches!(found, Err(Halt::Failed(_))) {
            axes = own;
            found = self.estimate(&mut axes);
        }
        let (mut states, mut powers) = found?;
        for _ in 1..MOST_ROUNDS {
            let mut next = self.improved(&axes, &powers);
            let growths = next
                .iter()
                .zip(&axes)
                .map(|(new, old)| new.method.points() as f64 / old.method.points() as f64);
            let growth: f64 =
                growths.zip(&powers).map(|(growth, power)| growth.powf(*power)).product();
            let is_same = next.iter().zip(&axes).all(|(new, old)| new.method == old.method);
            if total(&axes).size(self.goal) <= 1.0 || is_same || states * growth > MOST_STATES {
                break;
            }
            match self.estimate(&mut next) {
                Ok(found) => (axes, (states, powers)) = (next, found),
                Err(Halt::Interrupted) => return Err(Halt::Interrupted),
                Err(_) => break,
            }
        }
        Ok(axes)
    }
}

fn total(axes: &[Axis]) -> Gap {
    axes.iter().fold(Gap::default(), |all, axis| all.join(axis.error, |a, b| a + b))
}

fn show(Gap { volts, relative }: Gap, has_volts: bool) -> String {
    let rounded = |value: f64| number(format!("{value:.1e}").parse().unwrap_or(value));
    let volts = if has_volts { format!("{} mV and ", rounded(1e3 * volts)) } else { String::new() };
    format!("{volts}{}%", rounded(100.0 * relative))
}

fn describe(axes: &[Axis], search: &Search) -> Diagnostic {
    let (goal, show) = (search.goal, |gap| show(gap, search.has_volts()));
    let (mesh, error) = (Vec::from_iter(axes.iter().map(Axis::text)).join(","), total(axes));
    let chosen =
        Text::from((Choice::Mesh.with(mesh), format!(", whose error is about {}", show(error))));
    let message = if error.size(goal) <= 1.0 {
        Diagnostic::remark(("chose ", chosen))
    } else {
        let wanted = show(Gap { volts: goal.volts, relative: goal.relative });
        Diagnostic::warning((
            format!("no mesh was found that is within {wanted}; the finest is "),
            chosen,
        ))
    };
    let mut names: Vec<_> = search.rehearsals.iter().filter_map(|it| it.name.as_deref()).collect();
    names.dedup();
    let judged = (!names.is_empty()).then(|| format!("judged by {}", names.join(", ")));
    let along = axes.iter().map(|axis| format!("along {}: {}", axis.name, show(axis.error)));
    along.chain(judged).fold(message, Diagnostic::note)
}

/// A mesh that was chosen, and what it takes to judge that again.
pub struct Settled {
    loaded: Loaded,
    target: Target,
    goal: MeshGoal,
    axes: Vec<Axis>,
}

impl Settled {
    /// A warning if it met its goal, but misses that in other rehearsals. `when` says what they are.
    pub fn doubt(
        &self,
        rehearsals: Vec<Rehearsal>,
        when: &str,
        is_interrupted: &(dyn Fn() -> bool + Sync),
    ) -> Option<Diagnostic> {
        let (Self { loaded, goal, .. }, mut axes) = (self, self.axes.clone());
        let target = (total(&axes).size(*goal) <= 1.0).then(|| self.target.clone())?;
        let mut search = Search { loaded, target, rehearsals, goal: *goal, is_interrupted };
        search.admit([&axes, &axes]).and_then(|()| search.estimate(&mut axes)).ok()?;
        let error = Some(total(&axes)).filter(|error| error.size(*goal) > 1.0)?;
        let message =
            format!("{when} the mesh's error is about {}", show(error, search.has_volts()));
        Some(Diagnostic::warning(message))
    }
}

/// If the target has a goal, gives it the mesh that meets that, and says so among the model's warnings.
pub fn settle(
    loaded: &mut Loaded,
    target: &mut Target,
    rehearsals: Vec<Rehearsal>,
    is_interrupted: &(dyn Fn() -> bool + Sync),
) -> Result<Option<Settled>, Halt> {
    let Some(goal) = target.numerics.goal.take() else { return Ok(None) };
    if matches!(loaded.setup.start, Start::Saved(_)) {
        let error =
            Diagnostic::error((Choice::Mesh.with("auto"), " does not go with a saved state"));
        return Err(error.help("give the mesh that the state was reached on").into());
    }
    let lines = loaded
        .model
        .lines
        .iter()
        .filter(|it| !matches!(it.geometry, Geometry::Lumped | Geometry::Counted));
    let mut axes = Vec::<Axis>::new();
    for region in lines.flat_map(|line| &line.regions) {
        let is_given =
            target.numerics.options.request.mesh.iter().any(|it| it.region == region.name);
        if !is_given && axes.iter().all(|axis| axis.name != region.name) {
            axes.push(Axis {
                name: region.name.clone(),
                method: region.method,
                error: Gap::default(),
            });
        }
    }
    if axes.is_empty() {
        return Ok(None);
    }
    let mut trial = Target { sensitivities: Vec::new(), keeps_cells: false, ..target.clone() };
    let accuracy = &mut trial.numerics.accuracy;
    (accuracy.rtol, accuracy.atol) = (accuracy.rtol.min(LOOSEST), accuracy.atol.min(LOOSEST));
    let mut search = Search { loaded, target: trial, rehearsals, goal, is_interrupted };
    let axes = search.run(axes)?;
    target.numerics.options.request.mesh.extend(axes.iter().map(Axis::choice));
    let remark = describe(&axes, &search);
    let settled = Settled { loaded: loaded.clone(), target: search.target, goal, axes };
    loaded.warnings.push(remark);
    Ok(Some(settled))
}
