//! Looks after each step for what the model has to be watched for, and words what it has seen.
//!
//! It sees only points of the solution, never those that Newton's method or a rejected step tried.

use std::ops::Range;
use std::sync::Arc;

use super::bdf::{Bdf, Curve};
use super::failure::position;
use super::machine::{Activity, Machine};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::discretise::{Concern, Discretised, Mesh, Scheme, Watch};
use crate::jit::{Vector, zeros};
use crate::language::{Expr, ExprId, Model};
use crate::symbolic::{Rate, number};

/// Which unknowns have their true values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    All,
    /// After a start that failed.
    States,
}

/// A watched field that has left its range.
#[derive(Clone, Copy)]
pub struct Sighting {
    first_time: f64,
    /// The value that was furthest out, how far that is, and its place among the values.
    value: f64,
    excess: f64,
    index: usize,
}

pub struct Warnings {
    values: Vector,
    ranges: Vec<Vec<Range<usize>>>,
    pub sightings: Vec<Option<Sighting>>,
    /// If time moves none of the fields, one look is enough.
    are_fixed: bool,
    has_looked: bool,
    /// Whether time moves the condition of some `warn`.
    pub has_moving_statement: bool,
}

impl Warnings {
    pub fn new(machine: &Machine) -> Self {
        let Discretised { watches: (watches, packing), graph, .. } = &machine.program.discretised;
        let moves = |watch: &Watch| graph.variation(watch.field.node).rate == Rate::Step;
        let is_statement = |watch: &&Watch| matches!(watch.concern, Concern::Statement(_));
        Self {
            values: zeros(packing.length),
            ranges: (0..watches.len()).map(|slot| packing.whole_ranges(slot).collect()).collect(),
            sightings: vec![None; watches.len()],
            are_fixed: !watches.iter().any(moves),
            has_looked: false,
            has_moving_statement: watches.iter().filter(is_statement).any(moves),
        }
    }

    pub fn clear(&mut self) {
        self.sightings.fill(None);
        self.has_looked = false;
    }

    /// At a reading of the clock within the last step. `sample` is room for the state there.
    pub fn look(
        &mut self,
        machine: &mut Machine,
        bdf: &Bdf,
        clock: f64,
        trust: Trust,
        sample: &mut [f64],
    ) {
        if self.are_fixed && std::mem::replace(&mut self.has_looked, true) {
            return;
        }
        let program = Arc::clone(&machine.program);
        let Some(kernel) = &program.discretised.kernels.watches else { return };
        let state = if clock == bdf.clock() {
            bdf.state()
        } else {
            bdf.interpolate(Curve::Value(0), clock, &kernel.reads, sample);
            sample
        };
        machine.set_clock(clock);
        let values = &mut self.values;
        machine.run(Activity::OtherKernels, |all| all.watches.as_ref(), state, values, &mut []);

        let watches = program.discretised.watches.0.iter().zip(&self.ranges);
        for ((watch, ranges), sighting) in watches.zip(&mut self.sightings) {
            if trust == Trust::All || !watch.needs_solution {
                ranges
                    .iter()
                    .for_each(|it| note(watch, values, it, machine.origin + clock, sighting));
            }
        }
    }

    pub fn explain(&self, model: &Model, discretised: &Discretised) -> Diagnostics {
        let (watches, packing) = &discretised.watches;
        let seen = watches.iter().zip(&self.sightings);
        let mut seen: Vec<_> = seen.filter_map(|(watch, it)| Some((watch, (*it)?))).collect();
        seen.sort_by(|(_, a), (_, b)| a.first_time.total_cmp(&b.first_time));
        let (mut warnings, mut said) = (Diagnostics::default(), Vec::new());
        for &(watch, Sighting { first_time, .. }) in &seen {
            // A function that is called twice, or a component with two instances, is one thing.
            let subject = |watch: &Watch| subject(model, watch.concern);
            if said.contains(&subject(watch)) {
                continue;
            }
            said.push(subject(watch));
            let alike = seen.iter().rev().filter(|(other, _)| subject(other) == subject(watch));
            let worst = alike.max_by(|(_, a), (_, b)| a.excess.total_cmp(&b.excess));
            let Some(&(watch, Sighting { value, index, .. })) = worst else { continue };
            let point = packing.locate(index).map(|(_, point)| point).unwrap_or_default();
            let mut warning = word(
                model,
                &discretised.mesh,
                watch.concern,
                value,
                &position(model, discretised, &point),
            );
            if discretised.graph.variation(watch.field.node).rate == Rate::Step {
                warning = warning.note(format!("first seen at t = {} s", number(first_time)));
            }
            warnings.push(warning);
        }
        warnings
    }
}

/// A value that is no number is passed over: it may read a parameter that the run does not need.
fn note(
    watch: &Watch,
    values: &[f64],
    range: &Range<usize>,
    time: f64,
    seen: &mut Option<Sighting>,
) {
    let (low, high) = (*watch.allowed.start(), *watch.allowed.end());
    let own = &values[range.clone()];
    if !own.iter().fold(false, |any, &value| any | (value < low) | (value > high)) {
        return;
    }
    for (index, &value) in range.clone().zip(own) {
        let excess = (low - value).max(value - high);
        if excess > 0.0 {
            let first_time = seen.map_or(time, |it| it.first_time.min(time));
            let own = Sighting { first_time, value, excess, index };
            *seen = Some(Sighting {
                first_time,
                ..seen.filter(|it| it.excess >= excess).unwrap_or(own)
            });
        }
    }
}

/// What tells one warning from another: its place in the files, and what it is about there.
fn subject(model: &Model, concern: Concern) -> (Span, Vec<String>) {
    let span = |id| model.facts(id).span.clone();
    match concern {
        Concern::Statement(number) => {
            let warning = &model.warnings[number];
            let parts = model.parts(warning.excess, |_| true).into_iter();
            let names = parts.filter_map(|id| match *model.expr(id) {
                Expr::Param(param) => Some(model.parameter(param).name.clone()),
                _ => None,
            });
            (warning.span.clone(), names.collect())
        }
        Concern::Table(read) => (span(read), Vec::new()),
        Concern::Peclet { unknown, term, .. } => {
            (span(term), vec![model.unknown(unknown).name.clone()])
        }
        Concern::Inflow { term, edge } | Concern::Imbalance { flux: term, edge } => {
            (span(term), vec![model.edge_name(edge)])
        }
    }
}

fn word(model: &Model, mesh: &Mesh, concern: Concern, value: f64, place: &str) -> Diagnostic {
    match concern {
        Concern::Statement(number) => {
            let statement = &model.warnings[number];
            let warning = Diagnostic::warning(&statement.message)
                .at(&statement.span, format!("this holds{place}"));
            match model.facts(statement.excess).reads_unknowns {
                true => warning,
                false => model.blame(warning, &[statement.excess]),
            }
        }
        Concern::Table(read) => table_overrun(model, read, value, place),
        Concern::Peclet { unknown, line, term } if mesh.grid(line).scheme == Scheme::Spectral => {
            let (name, axis) = (&model.unknown(unknown).name, &model.line(line).name);
            let label = format!("its Péclet number is too high for the modes of `{axis}`{place}");
            Diagnostic::warning(format!(
                "`{name}` may overshoot, since it is carried on a spectral mesh"
            ))
            .at(&model.facts(term).span, label)
            .help(format!("give `{axis}` more modes, or finite volumes and `upwind`"))
        }
        Concern::Peclet { unknown, line, term } => {
            let (name, axis) = (&model.unknown(unknown).name, &model.line(line).name);
            let warning = Diagnostic::warning(format!(
                "`{name}` may overshoot, since it is carried by central differences"
            ));
            let span = &model.facts(term).span;
            let warning = if value < 1e12 {
                let label = format!("a cell's Péclet number is {}{place}", number(value));
                let finer = format!(
                    "make the mesh of `{axis}` {} times as fine",
                    number((value / 2.0).ceil())
                );
                warning.at(span, label).help(finer + ", which brings that down to 2")
            } else {
                warning.at(span, format!("nothing diffuses beside this{place}"))
            };
            let short = name.rsplit('.').next().unwrap_or(name);
            warning.help(format!("`div(upwind(v, {short}), {axis})` carries it with no overshoot"))
        }
        Concern::Imbalance { flux, edge } => {
            let (edge, percent) = (model.edge_name(edge), number((100.0 * value).round()));
            Diagnostic::warning(format!("the flux through the join at `{edge}` may be wrong"))
                .at(&model.facts(flux).span, format!("its sides differ by {percent}%{place}"))
                .note("it is not linear in the gradient, and no gradients that balance it were found")
                .help("make it rise more evenly with the gradient, or give each region an unknown of its own")
        }
        Concern::Inflow { term, edge } => {
            let edge = model.edge_name(edge);
            Diagnostic::warning(format!("nothing says what flows in at `{edge}`"))
                .at(&model.facts(term).span, format!("this flows inward there{place}"))
                .note("it is taken to be what the nearest cell holds")
                .help(format!("give the value or the flux `at {edge}`"))
        }
    }
}

fn table_overrun(model: &Model, read: ExprId, value: f64, place: &str) -> Diagnostic {
    let Expr::Table(table, _) = *model.expr(read) else { unreachable!("a table was read") };
    let xs = model.tables[table.index()].knots();
    let owner =
        owner_of(model, read).map_or("a table".into(), |name| format!("the table in `{name}`"));
    let (first, last) = (number(xs[0]), number(xs[xs.len() - 1]));
    Diagnostic::warning(format!("{owner} is read beyond its end"))
        .at(&model.facts(read).span, format!("it is read at {}{place}", number(value)))
        .note(format!(
            "its points go from {first} to {last}, in SI, and its last slope is carried on"
        ))
        .help("add points, or keep its argument within them with `min` and `max`")
}

/// The innermost parameter whose formula has this expression in it, or else the innermost name.
fn owner_of(model: &Model, part: ExprId) -> Option<&str> {
    // Parts come before their users, so one pass finds all users, the innermost first.
    let (mut users, mut label) = (vec![part], model.labels.get(&part));
    for id in (part.index() + 1..model.all_facts().len()).map(ExprId::new) {
        if model.live_children(id).iter().any(|child| users.binary_search(child).is_ok()) {
            if let Expr::Param(param) | Expr::Applied(param, _) = *model.expr(id) {
                return Some(&model.parameter(param).name);
            }
            users.push(id);
            label = label.or(model.labels.get(&id));
        }
    }
    label.map(|label| &**label)
}
