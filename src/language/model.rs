//! A checked model: one flat list of unknowns and their equations, still continuous in space.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::parameter::{Requirement, Spare};
use super::{
    Boundary, Definition, Domain, Edge, ExprId, Extent, InputId, Line, LineId, ParamId, Parameter,
    Patch, Unit, UnknownId,
};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::symbolic::{Binary, Table, TableId, Unary};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// The bits of an `f64`, in SI.
    Const(u64),
    Param(ParamId),
    /// A parameter that is a function, applied. A value given to the parameter replaces the whole.
    Applied(ParamId, ExprId),
    /// A parameter's common value, as each member has it. See [`Variation`](super::Variation).
    Varied(ParamId, ExprId),
    /// The first if all its parameters have values, else the second.
    Fallback(ExprId, ExprId),
    Time,
    Input(InputId),
    Unknown(UnknownId),
    /// The time derivative of a state.
    Rate(UnknownId),
    /// The value with the states at their initial values.
    Initial(ExprId),
    /// The time derivative of an expression of states and time.
    Change(ExprId),
    Coordinate(LineId),
    Unary(Unary, ExprId),
    Binary(Binary, ExprId, ExprId),
    Table(TableId, ExprId),
    /// The argument of a function that is being differentiated. It has the value of its operand.
    Argument(usize, ExprId),
    /// The derivative of the first with respect to the second, an `Argument`.
    Derivative(ExprId, ExprId),
    /// A value on each of some adjoining extents.
    Cases(Vec<(Extent, ExprId)>),
    Grad(ExprId, Domain),
    Div(ExprId, Domain),
    /// A velocity times a field, which on a face is taken from the cell that the flow comes from.
    Upwind(ExprId, ExprId),
    /// The first at the neighbour toward one end of a counted axis, and the second where that has none.
    Beside(ExprId, ExprId, Edge),
    /// A flux brought to the cells, with its components summed.
    Centred(ExprId),
    /// The component of a flux that leaves through the boundary.
    Outward(ExprId),
    At(ExprId, Edge),
    Integral(ExprId, Extent),
    Mean(ExprId, Extent),
    BoundaryIntegral(ExprId, Boundary),
    /// The fraction of each boundary face that belongs to a boundary.
    Covers(Boundary),
}

impl Expr {
    pub fn children(&self) -> SmallVec<[ExprId; 2]> {
        use Expr::*;
        match *self {
            Const(_) | Param(_) | Time | Input(_) | Unknown(_) | Rate(_) | Coordinate(_)
            | Covers(_) => SmallVec::new(),
            Applied(_, a)
            | Varied(_, a)
            | Initial(a)
            | Change(a)
            | Unary(_, a)
            | Table(_, a)
            | Argument(_, a)
            | Grad(a, _)
            | Div(a, _)
            | Centred(a)
            | Outward(a)
            | At(a, _)
            | Integral(a, _)
            | Mean(a, _)
            | BoundaryIntegral(a, _) => smallvec![a],
            Fallback(a, b)
            | Binary(_, a, b)
            | Derivative(a, b)
            | Upwind(a, b)
            | Beside(a, b, _) => smallvec![a, b],
            Cases(ref pieces) => pieces.iter().map(|&(_, value)| value).collect(),
        }
    }
}

/// What follows from an expression's parts.
#[derive(Clone, Debug)]
pub struct Facts {
    /// Where it was first written.
    pub span: Span,
    /// The lines along which it may vary, and how far along each it is defined.
    pub domain: Domain,
    /// For a flux, the extents that it flows along. Empty for a value in cells.
    pub flux: Domain,
    pub changes_in_time: bool,
    pub reads_unknowns: bool,
    pub reads_parameters: bool,
    pub needs_boundary: bool,
    /// The longest chain of operations in it, those of parameters' formulas included.
    pub height: usize,
    /// The most derivatives that are inside each other in it.
    pub order: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Its equation gives its rate of change.
    Differential,
    /// Its equation is zero at all times.
    Algebraic,
    /// Its equation is zero, and is solved once before time starts.
    Steady,
}

#[derive(Clone, Debug)]
pub struct Unknown {
    pub name: String,
    pub span: Span,
    pub role: Role,
    pub unit: Unit,
    pub domain: Domain,
    /// For a state its value at the start, and for the others a first guess.
    pub initial: ExprId,
    pub scale: Option<ExprId>,
    pub equation: ExprId,
    pub equation_span: Span,
}

/// The value of an unknown, or of a flux along its axis or outward, on a boundary.
#[derive(Clone, Debug)]
pub struct Condition {
    pub subject: ExprId,
    pub outward: bool,
    pub boundary: Boundary,
    pub value: ExprId,
    pub span: Span,
}

/// It happens when `margin` falls below zero anywhere.
#[derive(Clone, Debug)]
pub struct Event {
    pub name: String,
    pub message: Option<String>,
    /// Whether it ends the whole run, and not just the step.
    pub is_final: bool,
    pub margin: ExprId,
    pub domain: Domain,
    pub span: Span,
}

/// A `warn` statement. It is given when `excess` rises above zero anywhere.
#[derive(Clone, Debug)]
pub struct Warning {
    pub message: String,
    pub excess: ExprId,
    pub domain: Domain,
    pub span: Span,
}

/// Anything with a name that can be written out.
#[derive(Clone, Debug)]
pub struct Quantity {
    pub name: String,
    pub description: String,
    pub value: ExprId,
    pub domain: Domain,
    pub unit: Unit,
    pub span: Span,
    /// Whether the model marks it as an `output`.
    pub is_listed: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub(super) exprs: IndexSet<Expr, FxBuildHasher>,
    pub(super) facts: Vec<Facts>,
    pub labels: FxHashMap<ExprId, Arc<str>>,
    pub lines: Vec<Line>,
    pub patches: Vec<Patch>,
    pub tables: Vec<Arc<Table>>,
    pub parameters: Vec<Parameter>,
    pub(super) requirements: Vec<Requirement>,
    pub spare_parameters: Vec<Spare>,
    pub inputs: Vec<(String, Span)>,
    pub unknowns: Vec<Unknown>,
    /// The states that are solved for, each with the conserved bracket that has taken its equation.
    pub amounts: FxHashMap<UnknownId, UnknownId>,
    /// For an algebraic unknown that an initial value needs, the steady one that is its true start.
    pub starts: FxHashMap<UnknownId, UnknownId>,
    pub conditions: Vec<Condition>,
    pub events: Vec<Event>,
    pub warnings: Vec<Warning>,
    pub quantities: Vec<Quantity>,
    /// The domains on which the outermost components are replicated.
    pub replications: Vec<Domain>,
    /// The counted axes along which parameters may differ. Each of its points is a *member*.
    pub members: Domain,
    pub options: Vec<String>,
    /// Warnings about its text.
    pub remarks: Diagnostics,
    /// A warning for each parameter whose own default gave way to a default set.
    pub lost_defaults: Vec<(ParamId, Diagnostic)>,
    /// The user's files that it was made from, each named by its path.
    pub files: Vec<Arc<crate::diagnostic::Source>>,
}

impl Model {
    pub fn expr(&self, id: ExprId) -> &Expr {
        &self.exprs[id.index()]
    }

    pub fn facts(&self, id: ExprId) -> &Facts {
        &self.facts[id.index()]
    }

    pub fn all_facts(&self) -> &[Facts] {
        &self.facts
    }

    pub fn line(&self, id: LineId) -> &Line {
        &self.lines[id.index()]
    }

    pub fn unknown(&self, id: UnknownId) -> &Unknown {
        &self.unknowns[id.index()]
    }

    /// Whether its `initial` is a mere first guess, in a system that time moves.
    pub fn is_guessed(&self, id: UnknownId) -> bool {
        self.unknown(id).role == Role::Algebraic && !self.amounts.contains_key(&id)
    }

    pub fn whole(&self, line: LineId) -> Extent {
        Extent { line, first: 0, last: self.line(line).regions.len() - 1 }
    }

    pub fn extent_name(&self, extent: Extent) -> String {
        let line = self.line(extent.line);
        if extent == self.whole(extent.line) {
            return line.name.clone();
        }
        let regions = line.regions[extent.first..=extent.last].iter();
        regions.map(|region| region.name.as_str()).collect::<Vec<_>>().join(" + ")
    }

    pub fn edge_name(&self, edge: Edge) -> String {
        let whole = self.whole(edge.line);
        let extent = if whole.edge(edge.side) == edge { whole } else { edge.extent() };
        let side = if edge == extent.edges()[0] { "start" } else { "end" };
        format!("{}.{side}", self.extent_name(extent))
    }

    pub fn domain_name(&self, domain: &Domain) -> String {
        domain.iter().map(|extent| self.extent_name(extent)).collect::<Vec<_>>().join(" * ")
    }

    /// Whether it is the centre of a sphere or cylinder, through which nothing flows.
    pub fn is_centre(&self, edge: Edge) -> bool {
        let line = self.line(edge.line);
        line.geometry.area_power() > 0
            && line.start.is_none()
            && edge == self.whole(edge.line).edges()[0]
    }

    pub fn edges_of(&self, boundary: &Boundary) -> Vec<Edge> {
        match boundary {
            Boundary::Edge(edge) => vec![*edge],
            Boundary::Rim(domain) => domain.iter().flat_map(Extent::edges).collect(),
            Boundary::Patch(patch) => self.patches[patch.index()].plane.map(Extent::edges).concat(),
        }
    }

    /// The extents whose boundary it is.
    pub fn domain_of(&self, boundary: &Boundary) -> Domain {
        match boundary {
            Boundary::Edge(edge) => [edge.extent()].into_iter().collect(),
            Boundary::Rim(domain) => domain.clone(),
            Boundary::Patch(patch) => self.patches[patch.index()].plane.into_iter().collect(),
        }
    }

    pub fn conditions_on(&self, subject: ExprId) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().filter(move |condition| condition.subject == subject)
    }

    /// Each expression in `root`, once. `enter` says whether to look inside one.
    pub fn parts(&self, root: ExprId, enter: impl Fn(ExprId) -> bool) -> Vec<ExprId> {
        let (mut pending, mut seen, mut found) = (vec![root], FxHashSet::default(), Vec::new());
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                found.push(id);
                if enter(id) {
                    pending.extend(self.live_children(id).into_iter().rev());
                }
            }
        }
        found
    }

    /// The parts that count, given which parameters have values or formulas.
    pub fn live_children(&self, id: ExprId) -> SmallVec<[ExprId; 2]> {
        match *self.expr(id) {
            Expr::Fallback(first, second) => smallvec![self.choose(first, second)],
            Expr::Param(param) | Expr::Applied(param, _) => {
                match self.parameter(param).definition {
                    Definition::Formula(formula) => smallvec![formula],
                    Definition::Function => self.expr(id).children(),
                    Definition::Missing | Definition::Value(_) => SmallVec::new(),
                }
            }
            ref other => other.children(),
        }
    }

    /// The unknowns along `line` whose gradients make up a flux.
    pub fn unknowns_under(&self, flux: ExprId, line: LineId) -> Vec<ExprId> {
        let is_flux = |id| !self.facts(id).flux.is_empty();
        let is_grad = |id| matches!(self.expr(id), Expr::Grad(..));
        let varies = |id| self.facts(id).domain.along(line).is_some();
        let grads = self
            .parts(flux, |id| is_flux(id) && !is_grad(id))
            .into_iter()
            .filter(|&id| is_grad(id));
        let inside = grads.flat_map(|grad| self.parts(grad, varies));
        inside.filter(|&id| matches!(self.expr(id), Expr::Unknown(_)) && varies(id)).collect()
    }

    /// The quantity with this full name, or else the outermost one whose name ends with it.
    pub fn quantity(&self, name: &str) -> Option<&Quantity> {
        self.quantity_in("", name).or_else(|| {
            // As `c_e` finds `cell.c_e`, so `cells.c_e` finds `cells.cell.c_e`.
            let (instance, rest) = name.split_at(name.find('.')? + 1);
            self.quantity_in(instance, rest)
        })
    }

    fn quantity_in(&self, prefix: &str, name: &str) -> Option<&Quantity> {
        let is_it = |quantity: &&Quantity| {
            let owner = quantity.name.strip_prefix(prefix).and_then(|it| it.strip_suffix(name));
            owner.is_some_and(|owner| owner.is_empty() || owner.ends_with('.'))
        };
        let depth = |quantity: &Quantity| quantity.name.matches('.').count();
        let least = self.quantities.iter().filter(is_it).map(depth).min()?;
        let mut outermost =
            self.quantities.iter().filter(is_it).filter(|found| depth(found) == least);
        outermost.next().filter(|_| outermost.next().is_none())
    }

    /// The shortest name that finds this quantity.
    pub fn short_name<'a>(&self, quantity: &'a Quantity) -> &'a str {
        let tails = quantity.name.rmatch_indices('.').map(|(dot, _)| &quantity.name[dot + 1..]);
        let mut tails = tails
            .filter(|tail| self.quantity(tail).is_some_and(|found| found.name == quantity.name));
        tails.next().unwrap_or(&quantity.name)
    }
}
