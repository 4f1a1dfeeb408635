//! Writes a model's expressions. Whatever has a name, or is long, gets a definition of its own.

use rustc_hash::FxHashMap;

use super::style::{Formula, Style};
use crate::language::{Boundary, Definition, Edge, Expr, ExprId, Model, Side};
use crate::symbolic::Binary;

/// A term that is wider than this is split. Functions are inlined, so without a limit the text could
/// double with each call.
const WIDEST_TERM: usize = 100;
/// A sum that is wider than this is not written inside another formula.
const WIDEST_SUM: usize = 70;

pub struct Formulas<'a> {
    model: &'a Model,
    style: Style,
    /// How each expression appears inside others.
    written: FxHashMap<ExprId, Formula>,
    taken: FxHashMap<String, usize>,
    /// Each defined expression with its name and formula, operands first.
    pub definitions: Vec<(ExprId, String, Formula)>,
}

impl<'a> Formulas<'a> {
    /// `parts` are in order, and hold the parts of each of them.
    pub fn new(model: &'a Model, style: Style, parts: &[ExprId]) -> Self {
        let (written, taken, definitions) = Default::default();
        let mut this = Self { model, style, written, taken, definitions };
        for &id in parts {
            let name = this.name(id);
            let is_sum = matches!(model.expr(id), Expr::Binary(Binary::Add | Binary::Sub, ..));
            for (i, child) in model.expr(id).children().into_iter().enumerate() {
                let goes_on = (is_sum && i == 0) || same_as(model, id) == Some(child);
                let Some(inner) = this.written.get(&child).filter(|_| !goes_on) else { continue };
                let widest = if inner.terms.len() > 1 { WIDEST_SUM } else { WIDEST_TERM };
                if style.width(&inner.text()) > widest {
                    this.define(child, "%", inner.clone());
                }
            }
            let formula = this.formula(id);
            match name {
                Some(name) => this.define(id, name, formula),
                None => _ = this.written.insert(id, formula),
            }
        }
        this
    }

    pub fn of(&self, id: ExprId) -> &Formula {
        &self.written[&id]
    }

    fn name(&self, id: ExprId) -> Option<&'a str> {
        let label = self.model.labels.get(&id).map(|label| &**label);
        match *self.model.expr(id) {
            // Equal numbers are one expression, and a round one is seldom meant as the named constant.
            Expr::Const(bits) => label.filter(|_| {
                format!("{:.3e}", f64::from_bits(bits)).parse() != Ok(f64::from_bits(bits))
            }),
            Expr::Param(_)
            | Expr::Time
            | Expr::Input(_)
            | Expr::Unknown(_)
            | Expr::Coordinate(_) => None,
            Expr::Applied(param, _) => {
                let parameter = self.model.parameter(param);
                let is_function = parameter.definition == Definition::Function;
                label.or(is_function.then_some(parameter.name.as_str()))
            }
            _ => label,
        }
    }

    /// A function has a definition for each of its uses.
    fn define(&mut self, id: ExprId, stem: &str, formula: Formula) {
        let count = self.taken.entry(stem.into()).and_modify(|count| *count += 1).or_insert(1);
        let name = match (stem, *count) {
            ("%", count) => format!("%{count}"),
            (_, 1) => stem.into(),
            (_, count) => format!("{stem}#{count}"),
        };
        self.written.insert(id, self.style.name(&name));
        self.definitions.push((id, name, formula));
    }

    fn formula(&self, id: ExprId) -> Formula {
        let (model, style) = (self.model, self.style);
        if let Some(same) = same_as(model, id) {
            return self.of(same).clone();
        }
        if let Some(opposite) = negated(model, id) {
            return style.negated(self.of(opposite));
        }
        match *model.expr(id) {
            Expr::Const(bits) => style.number(f64::from_bits(bits)),

            Expr::Param(param) | Expr::Applied(param, _) => {
                style.name(&model.parameter(param).name)
            }
            Expr::Fallback(first, second) => self.of(model.choose(first, second)).clone(),
            Expr::Time => Formula::atom("t".into()),
            Expr::Input(input) => style.name(&model.inputs[input.index()].0),
            Expr::Unknown(unknown) => style.name(&model.unknown(unknown).name),
            Expr::Rate(state) => style.rate(&model.unknown(state).name),
            Expr::Change(a) => style.call("d/dt", &[self.of(a).text()]),
            Expr::Coordinate(line) => style.name(&model.line(line).name),
            Expr::Unary(op, a) => style.unary(op, self.of(a)),

            Expr::Binary(op, a, b) => style.binary(op, self.of(a), self.of(b)),
            Expr::Table(table, a) => {
                style.call(&format!("table{}", table.index()), &[self.of(a).text()])
            }
            Expr::Beside(a, beyond, edge) => {
                let name =
                    if edge.side == crate::language::Side::Start { "before" } else { "after" };
                let axis = style.words(&model.line(edge.line).name);
                style.call(name, &[self.of(a).text(), axis, self.of(beyond).text()])
            }
            Expr::Argument(_, a) | Expr::Centred(a) | Expr::Varied(_, a) => self.of(a).clone(),
            Expr::Derivative(of, by) => {
                style.call("derivative", &[of, by].map(|a| self.of(a).text()))
            }
            Expr::Cases(ref pieces) => {
                let pieces =
                    pieces.iter().map(|&(on, value)| (model.extent_name(on), self.of(value)));
                style.cases(&pieces.collect::<Vec<_>>())
            }
            Expr::Grad(a, ref along) => style.along("grad", self.of(a), &model.domain_name(along)),
            Expr::Div(a, ref along) => style.along("div", self.of(a), &model.domain_name(along)),
            Expr::Upwind(v, a) => style.call("upwind", &[v, a].map(|it| self.of(it).text())),
            Expr::Initial(a) => style.call("initial", &[self.of(a).text()]),
            Expr::Outward(flux) => style.call("outward", &[self.of(flux).text()]),
            Expr::At(a, edge) => style.at(self.of(a), &edge_name(model, edge)),
            Expr::Integral(a, over) => {
                style.along("integral", self.of(a), &model.extent_name(over))
            }
            Expr::Mean(a, over) => style.along("mean", self.of(a), &model.extent_name(over)),
            Expr::BoundaryIntegral(a, ref over) => {
                style.along("integral", self.of(a), &boundary_name(model, over))
            }
            Expr::Covers(ref boundary) => {
                style.call("covers", &[style.words(&boundary_name(model, boundary))])
            }
        }
    }
}

/// The other operand of a product with `factor`.
fn scaled_by(model: &Model, id: ExprId, factor: f64) -> Option<ExprId> {
    let Expr::Binary(Binary::Mul, a, b) = *model.expr(id) else { return None };
    let is_factor = |id| *model.expr(id) == Expr::Const(factor.to_bits());
    is_factor(a).then_some(b).or(is_factor(b).then_some(a))
}

pub fn negated(model: &Model, id: ExprId) -> Option<ExprId> {
    scaled_by(model, id, -1.0)
}

/// The body of a function, or a value that was only given a unit.
fn same_as(model: &Model, id: ExprId) -> Option<ExprId> {
    match *model.expr(id) {
        Expr::Applied(param, body) => {
            (model.parameter(param).definition == Definition::Function).then_some(body)
        }
        _ => scaled_by(model, id, 1.0),
    }
}

fn edge_name(model: &Model, edge: Edge) -> String {
    let side = if edge.side == Side::Start { "start" } else { "end" };
    format!("{}.{side}", model.extent_name(edge.extent()))
}

pub fn boundary_name(model: &Model, boundary: &Boundary) -> String {
    match boundary {
        Boundary::Rim(domain) => format!("({}).rim", model.domain_name(domain)),
        Boundary::Edge(edge) => edge_name(model, *edge),
        Boundary::Patch(patch) => model.patches[patch.index()].name.clone(),
    }
}
