//! Why a solve failed, traced to an equation, a line of the model and a position.

use super::machine::Machine;
use super::part::Part;
use crate::diagnostic::Diagnostic;
use crate::discretise::{Discretised, System};
use crate::language::{Model, Role};
use crate::symbolic::{Bounds, NodeId, Op, Values, number};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    NotANumber,
    Singular,
    /// The algebraic equations could not be solved at a start.
    Inconsistent,
    Diverged,
    ErrorTest,
    Stalled,
}

/// A failure as the solver knows it: an element of a vector.
#[derive(Clone, Debug)]
pub struct Fault {
    pub cause: Cause,
    part: Part,
    index: usize,
    state: Vec<f64>,
}

impl Fault {
    pub(super) fn new(cause: Cause, part: Part, index: usize, state: &[f64]) -> Self {
        Self { cause, part, index, state: state.into() }
    }

    pub(super) fn explain(&self, model: &Model, machine: &Machine, time: f64) -> Diagnostic {
        let discretised = &machine.program.discretised;
        let system = self.part.of(discretised);
        let when = if self.part == Part::Steady {
            "before the start".into()
        } else {
            format!("at t = {} s", number(time))
        };
        let located = system.layout.state.locate(self.index);
        let Some((slot, point, unknown)) = located.and_then(|(slot, point)| {
            Some((slot, point, system.equations.blocks[slot].unknown(model)?))
        }) else {
            return Diagnostic::error(format!("the solve failed {when}"));
        };
        let (name, place) = (&unknown.name, position(model, discretised, &point));
        let value = format!("`{name}` is {}{place}", unknown.unit.show(self.state[self.index]));
        let failed = |what: String| Diagnostic::error(format!("the solve failed {when}: {what}"));
        let (what, help) = match self.cause {
            Cause::NotANumber => {
                let mut error = failed(format!("the equation for `{name}` is not a number{place}"));
                let equation = if self.part == Part::Steady {
                    system.equations.blocks[slot].equation
                } else {
                    discretised.as_written[slot]
                };
                let trace = Trace {
                    model,
                    discretised,
                    system,
                    memory: &machine.memory,
                    state: &self.state,
                };
                error = trace.mark_first(error, equation, &point);
                return error.at(&unknown.equation_span, "in this equation").note(value).help(
                    "if the model may leave the range where this is defined, guard it with `max` or end the step with an `event`",
                );
            }
            Cause::Singular => (
                format!("the equations no longer determine `{name}`"),
                "an algebraic equation may have stopped depending on its unknown, or a derivative may be infinite, as that of `sqrt` is at 0",
            ),
            Cause::Inconsistent => (
                format!("no value of `{name}` was found that satisfies the equations"),
                if unknown.role == Role::Steady {
                    "give it a better first guess"
                } else {
                    "there may be none for what is asked of the model, or the first guess may be too far off"
                },
            ),
            Cause::Diverged => (
                format!("Newton's method does not converge for `{name}`, however short the step"),
                "the equations may have no solution beyond this time",
            ),
            Cause::ErrorTest => (
                format!("`{name}` changes too fast for any step to meet the tolerance"),
                "it may grow without bound or jump here, or its `scale` may be too small",
            ),
            Cause::Stalled => (
                format!("the steps have become too short to get anywhere, because of `{name}`"),
                "a `step`, `abs`, `min` or `max` may be switching back and forth, or the tolerance or the longest step may be too small",
            ),
        };
        failed(what).at(&unknown.equation_span, "its equation").note(value).help(help)
    }
}

/// ` in cell 3 of 20 along x`, for each axis.
pub fn position(model: &Model, discretised: &Discretised, point: &Bounds) -> String {
    let parts = point.iter().filter_map(|(axis, index)| {
        let line = discretised.mesh.line_of(axis)?;
        let regions = (0..model.line(line).regions.len()).map(|i| crate::language::Extent {
            line,
            first: i,
            last: i,
        });
        let region = regions
            .take_while(|region| discretised.mesh.cells(*region).start <= index.start)
            .last()?;
        let cells = discretised.mesh.cells(region);
        Some(format!(
            "{} of {} along `{}`",
            (index.start - cells.start + 1).min(cells.len() as i32),
            cells.len(),
            model.extent_name(region)
        ))
    });
    let parts: Vec<_> = parts.collect();
    if parts.is_empty() { String::new() } else { format!(" at point {}", parts.join(" and ")) }
}

pub(super) struct Trace<'a> {
    pub model: &'a Model,
    pub discretised: &'a Discretised,
    pub system: &'a System,
    pub memory: &'a [f64],
    pub state: &'a [f64],
}

impl Trace<'_> {
    /// Marks the first operation in `root` that makes something that is not finite.
    pub fn mark_first(&self, error: Diagnostic, root: NodeId, point: &Bounds) -> Diagnostic {
        let Discretised { graph, memory, origins, .. } = self.discretised;
        let values = Values::of(graph, root, point, |node, point| {
            match self.system.equations.unknowns().iter().position(|block| block.value == node) {
                Some(slot) => self.state[self.system.layout.state.index(slot, point)],
                None => memory.storage_of(node).map_or(f64::NAN, |s| {
                    self.memory[s.offset + s.bounds.position(|axis| point.start(axis))]
                }),
            }
        });
        let first_bad = |node: NodeId| {
            let (bounds, all) = values.all(node);
            Some((node, bounds.point(all.iter().position(|value| !value.is_finite())?)))
        };
        // Follow the bad values down from the root: an infinity elsewhere may have done no harm.
        let Some(mut culprit) = first_bad(root) else { return error };
        let mut span = None;
        loop {
            span = origins.get(&culprit.0).map(|&expr| &self.model.facts(expr).span).or(span);
            let mut operands = graph.operand_bounds(culprit.0, &culprit.1).into_iter();
            let Some(next) = operands.find_map(|(operand, _)| first_bad(operand)) else { break };
            culprit = next;
        }
        let (node, point) = culprit;
        let operands: Vec<_> =
            values.operands(graph, node, &point).into_iter().map(number).collect();
        let result = number(values.at(node, &point));
        let label = match graph.op(node) {
            Op::Unary(op) => format!("{}({}) is {result}", op.name(), operands[0]),
            Op::Binary(op) => format!("{} {} {} is {result}", operands[0], op.name(), operands[1]),
            _ => format!("this is {result}"),
        };
        span.into_iter().fold(error, |error, span| {
            error.at(span, label.clone() + &position(self.model, self.discretised, &point))
        })
    }
}
