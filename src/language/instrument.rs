//! Additions to a checked model, through which its caller can watch a quantity, hold it, or take
//! over a parameter. Each is idle until its input or its switch is given a value.

use rustc_hash::FxHashSet;

use super::ids::{ExprId, InputId, UnknownId};
use super::model::{Event, Expr, Model, Quantity, Role};
use super::parameter::{Definition, ParamId, Parameter};
use super::units::{Dimension, Unit};
use crate::diagnostic::Span;
use crate::symbolic::Binary;

/// The side of a level on which a condition holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Above,
    Below,
}

/// An event that happens when a quantity passes the level in an input, at any of its points.
#[derive(Clone, Copy, Debug)]
pub struct Watch {
    pub level: InputId,
    pub event: usize,
    pub direction: Direction,
}

/// Two parameters by which a number can take the place of a formula.
#[derive(Clone, Copy, Debug)]
pub struct Takeover {
    /// 0 for the formula, and 1 for the number.
    pub switch: ParamId,
    pub value: ParamId,
}

/// How a quantity answers to an unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Response {
    None,
    /// It is made of states, which cannot jump, so at most its rate of change follows.
    Gradual,
    Immediate,
}

impl Model {
    fn add(&mut self, expr: Expr, span: &Span) -> ExprId {
        let facts = self.facts_of(&expr, span);
        let (index, is_new) = self.exprs.insert_full(expr);
        self.facts.extend(is_new.then_some(facts));
        ExprId::new(index)
    }

    fn add_input(&mut self, name: String, span: &Span) -> (InputId, ExprId) {
        // The count keeps the names apart, and what starts with `_` is no name of the modeller's.
        let id = InputId::new(self.inputs.len());
        self.inputs.push((format!("_{name}_{}", id.index()), span.clone()));
        (id, self.add(Expr::Input(id), span))
    }

    fn add_parameter(&mut self, name: String, unit: Unit, span: &Span) -> (ParamId, ExprId) {
        let id = ParamId::new(self.parameters.len());
        let definition = Definition::Value(0.0);
        self.parameters.push(Parameter { definition, ..Parameter::new(name, unit, span.clone()) });
        (id, self.add(Expr::Param(id), span))
    }

    /// Makes a parameter a number, in SI. An instance that had its own form of its formula follows it.
    pub fn give(&mut self, id: ParamId, value: f64, origin: &Span) {
        let common_factor = self.parameter(id).original.and_then(|it| self.parameter(it).factor);
        let own = &mut self.parameters[id.index()];
        own.factor = own.factor.filter(|it| Some(*it) != common_factor);
        (own.definition, own.origin) = (Definition::Value(value), Some(origin.clone()));
        for copy in 0..self.parameters.len() {
            let Parameter { original, origin: own, .. } = &self.parameters[copy];
            if *original == Some(id) && own.is_none() {
                let common = self.add(Expr::Param(id), origin);
                let copy = &mut self.parameters[copy];
                (copy.definition, copy.factor) = (Definition::Formula(common), None);
            }
        }
    }

    /// Has a parameter multiplied by a new one that is 1 for now, and whose name is its own with a `*`.
    pub fn add_factor(&mut self, id: ParamId) {
        let Parameter { name, declaration, factor: None, .. } = self.parameter(id).clone() else {
            return;
        };
        let (factor, _) =
            self.add_parameter(format!("{name}*"), Unit::si(Dimension::NONE), &declaration);
        let new = &mut self.parameters[factor.index()];
        (new.definition, new.description) = (Definition::Value(1.0), format!("a factor on {name}"));
        for (i, own) in self.parameters.iter_mut().enumerate() {
            if i == id.index() || own.original == Some(id) && own.origin.is_none() {
                own.factor = Some(factor);
            }
        }
    }

    /// Its mean over all of its axes.
    pub fn mean_of(&mut self, quantity: &Quantity) -> Quantity {
        let mean = |value, extent| self.add(Expr::Mean(value, extent), &quantity.span);
        let value = quantity.domain.iter().fold(quantity.value, mean);
        Quantity { value, domain: Default::default(), ..quantity.clone() }
    }

    /// The rate of change of a quantity that is made of states.
    pub fn rate_of(&mut self, quantity: &Quantity) -> Quantity {
        let value = self.add(Expr::Change(quantity.value), &quantity.span);
        let unit = Unit::si(quantity.unit.dimension / Dimension::TIME);
        Quantity { value, unit, ..quantity.clone() }
    }

    pub fn watch(&mut self, quantity: &Quantity, direction: Direction) -> Watch {
        let Quantity { name, value, domain, span, .. } = quantity;
        let (level, at) = self.add_input(format!("level_of_{name}"), span);
        let (more, less) = if direction == Direction::Below { (*value, at) } else { (at, *value) };
        let margin = self.add(Expr::Binary(Binary::Sub, more, less), span);
        let (name, domain, span) = (format!("_{name}_reached"), domain.clone(), span.clone());
        self.events.push(Event { is_final: false, name, message: None, margin, domain, span });
        Watch { level, event: self.events.len() - 1, direction }
    }

    /// Adds a scalar to the equation of `unknown`, times the input that is returned. With a `lag`,
    /// in s, it adds what the scalar will be after that time at its present rate. That keeps the
    /// index at 1 (Baumgarte's stabilisation).
    pub fn steer(&mut self, unknown: UnknownId, quantity: &Quantity, lag: Option<f64>) -> InputId {
        let (span, mut held) = (&quantity.span, quantity.value);
        if let Some(lag) = lag {
            let [rate, lag] =
                [Expr::Change(held), Expr::Const(lag.to_bits())].map(|e| self.add(e, span));
            let ahead = self.add(Expr::Binary(Binary::Mul, lag, rate), span);
            held = self.add(Expr::Binary(Binary::Add, held, ahead), span);
        }
        let (input, weight) = self.add_input(format!("weight_of_{}", quantity.name), span);
        let term = self.add(Expr::Binary(Binary::Mul, weight, held), span);
        let sum = Expr::Binary(Binary::Add, self.unknown(unknown).equation, term);
        self.unknowns[unknown.index()].equation = self.add(sum, span);
        input
    }

    /// For a parameter that follows a formula, and is to go on doing so until it is given a number.
    pub fn allow_takeover(&mut self, id: ParamId) -> Option<Takeover> {
        let Parameter { name, unit, declaration: span, definition, .. } =
            self.parameter(id).clone();
        let Definition::Formula(formula) = definition else { return None };
        let (switch, on) =
            self.add_parameter(format!("_{name}_is_set"), Unit::si(Dimension::NONE), &span);
        let (value, number) = self.add_parameter(format!("_{name}"), unit, &span);
        let one = self.add(Expr::Const(1f64.to_bits()), &span);
        let off = self.add(Expr::Binary(Binary::Sub, one, on), &span);
        let [old, new] = [(off, formula), (on, number)]
            .map(|(weight, term)| self.add(Expr::Binary(Binary::Mul, weight, term), &span));
        let either = self.add(Expr::Binary(Binary::Add, old, new), &span);
        self.parameters[id.index()].definition = Definition::Formula(either);
        Some(Takeover { switch, value })
    }

    pub fn response(&self, root: ExprId, to: UnknownId) -> Response {
        let reads_it =
            |parts: &[ExprId]| parts.iter().any(|&id| *self.expr(id) == Expr::Unknown(to));
        let is_state = |id| self.unknown(id).role == Role::Differential;
        match () {
            () if reads_it(&self.all_that_decides(root, |id| !is_state(id))) => Response::Immediate,
            () if reads_it(&self.all_that_decides(root, |_| true)) => Response::Gradual,
            () => Response::None,
        }
    }

    /// The parts of `root`, of the conditions on them, and of the equations of each unknown among
    /// them that is to be `followed`.
    fn all_that_decides(&self, root: ExprId, followed: impl Fn(UnknownId) -> bool) -> Vec<ExprId> {
        let (mut pending, mut seen, mut found) = (vec![root], FxHashSet::default(), Vec::new());
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            }
            found.push(id);
            pending.extend(self.live_children(id));
            pending.extend(self.conditions_on(id).map(|condition| condition.value));
            match *self.expr(id) {
                Expr::Unknown(own) if followed(own) => pending.push(self.unknown(own).equation),
                Expr::Rate(own) => pending.push(self.unknown(own).equation),
                _ => {}
            }
        }
        found
    }

    /// The parameters that still count once a run is under way, given the quantities that are read.
    pub fn lasting_parameters(&self, read: impl Iterator<Item = ExprId>) -> FxHashSet<ParamId> {
        let lengths = self.lines.iter().flat_map(|line| &line.regions).map(|region| region.length);
        let patches = self.patches.iter().flat_map(|it| [it.centre[0], it.centre[1], it.width]);
        let equations = self.unknowns.iter().map(|unknown| unknown.equation);
        let conditions = self.conditions.iter().map(|condition| condition.value);
        let margins = self.events.iter().map(|event| event.margin);
        let roots = read.chain(lengths).chain(patches).chain(equations).chain(conditions);
        roots.chain(margins).flat_map(|root| self.parameters_in(root)).collect()
    }
}
