//! Turns a model's continuous expressions into array expressions on a mesh.
//!
//! An expression is lowered *at a place*: in the cells, on the faces between them, or on an edge.
//! `div` asks for its operand on faces and edges, and `grad` asks for its own in cells. Pointwise
//! operators hand the place down, so a field is interpolated only at the unknowns.

mod across;
mod balance;
mod boundary;
mod calculus;
mod conduction;
mod continuity;
mod counted;
mod geometry;
mod half_cell;
mod initial;
mod interpolate;
mod join;
mod kinks;
mod leaf;
mod peclet;
mod place;
mod sides;
mod spectral;
mod upwind;

use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use geometry::patches_on;
pub use leaf::Leaf;

use super::mesh::Mesh;
use crate::diagnostic::Diagnostic;
use crate::language::{
    Definition, Edge, Expr, ExprId, LineId, Model, ParamId, Parameter, PatchId, Role, UnknownId,
};
use crate::symbolic::{Bounds, Graph, NodeId, Op, Rate, TableRead};
use continuity::Continuity;
use join::Join;
use place::{Place, Site};

type Lowered = Result<NodeId, Diagnostic>;

pub struct Lowering<'a> {
    pub model: &'a Model,
    mesh: &'a Mesh,
    /// The parameters by which the solution is to be differentiated.
    directions: &'a [ParamId],
    pub graph: Graph,
    pub leaves: Vec<(NodeId, Leaf, Bounds)>,
    /// The expression that each node was first made for.
    pub origins: FxHashMap<NodeId, ExprId>,
    /// The lengths and patches that were used, whose values must be possible ones.
    pub lengths: Vec<(LineId, usize)>,
    pub patches: Vec<PatchId>,
    /// For each edge on which nothing says what an `upwind` brings in, the speed of the inflow.
    pub inflows: Vec<(ExprId, Edge, NodeId)>,
    /// For each join that Newton's method solves: a flux through it, the unknown whose equation has
    /// that, and the part by which the solution is still off.
    pub imbalances: Vec<(ExprId, UnknownId, Edge, NodeId)>,
    made: Made,
    joins: Joins<'a>,
}

/// What has been lowered so far.
#[derive(Default)]
struct Made {
    /// `None` while it is being lowered.
    known: FxHashMap<(ExprId, Place), Option<NodeId>>,
    named: FxHashMap<String, NodeId>,
    /// The values that each spectral gradient was taken of.
    gradients: FxHashMap<NodeId, NodeId>,
    /// For each `Argument`, the stand-ins made for it and the values that they stand for.
    stand_ins: FxHashMap<ExprId, FxHashMap<NodeId, NodeId>>,
}

#[derive(Default)]
struct Joins<'a> {
    continuities: FxHashMap<Join, Rc<Continuity<'a>>>,
    /// The gradient of each potential, and each flux of a balance, on each side of a solved join.
    gradients: FxHashMap<Edge, Vec<NodeId>>,
    fluxes: FxHashMap<(ExprId, Edge), NodeId>,
    /// While a join is being solved, a stand-in for the gradient of each of its potentials.
    unsolved: Option<Vec<NodeId>>,
}

impl<'a> Lowering<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh, directions: &'a [ParamId]) -> Self {
        let mut graph = Graph::default();
        graph.axis_names = mesh.axis_names(model);
        graph.tables = model.tables.clone();
        let (leaves, origins, lengths, patches, inflows, imbalances, made, joins) =
            Default::default();
        Self {
            model,
            mesh,
            directions,
            graph,
            leaves,
            origins,
            lengths,
            patches,
            inflows,
            imbalances,
            made,
            joins,
        }
    }

    /// The value of an expression in each cell.
    pub fn cells(&mut self, id: ExprId) -> Lowered {
        self.lower(id, &Place::default())
    }

    /// The read of the array of this name, which is declared on first use.
    fn leaf(
        &mut self,
        name: &str,
        rate: Rate,
        bounds: Bounds,
        make: impl FnOnce() -> Leaf,
    ) -> NodeId {
        if let Some(&node) = self.made.named.get(name) {
            return node;
        }
        // What follows a `#` keeps apart arrays that the modeller would call the same.
        let array = self.graph.declare(name.split('#').next().unwrap_or(name), rate, bounds.axes());
        let node = self.graph.read(array);
        self.leaves.push((node, make(), bounds));
        self.made.named.insert(name.into(), node);
        node
    }

    pub fn unknown(&mut self, id: UnknownId) -> NodeId {
        let unknown = self.model.unknown(id);
        let rate = if unknown.role == Role::Steady { Rate::Setup } else { Rate::Step };
        self.leaf(
            &format!("{}#unknown", unknown.name),
            rate,
            self.mesh.bounds(&unknown.domain),
            || Leaf::Unknown(id),
        )
    }

    /// An expression with as much of a place as bears on it.
    fn key(&self, id: ExprId, place: &Place) -> (ExprId, Place) {
        let domain = &self.model.facts(id).domain;
        let sites = place.sites.iter().copied().filter(|(line, _)| domain.along(*line).is_some());
        (id, Place { sites: sites.collect() })
    }

    fn lower(&mut self, id: ExprId, place: &Place) -> Lowered {
        let key = self.key(id, place);
        match self.made.known.get(&key) {
            Some(&Some(node)) => return Ok(node),
            Some(None) => return Err(self.circle(id)),
            None => self.made.known.insert(key.clone(), None),
        };
        let node = match (key.1.edge(), &key.1.sites[..]) {
            (Some(edge), _) => self.on_edge(id, &key.1, edge)?,
            (_, &[(line, Site::Faces)]) if self.is_conserved_along(id, line) => {
                self.across_joins(id, self.extent_of(id, line))?
            }
            _ => self.by_definition(id, &key.1)?,
        };
        if let Some(label) = self.model.labels.get(&id) {
            self.graph.label(node, label.clone());
        }
        self.origins.entry(node).or_insert(id);
        self.made.known.insert(key, Some(node));
        Ok(node)
    }

    fn circle(&self, id: ExprId) -> Diagnostic {
        let conditions = self.model.conditions_on(id).map(|condition| &condition.span);
        let span = conditions.last().unwrap_or(&self.model.facts(id).span);
        Diagnostic::error("this is needed to work out its own value")
            .at(span, "")
            .help("to solve for a value, declare an `unknown` that stands for it")
    }

    /// The value without regard to any boundary condition on the expression itself.
    fn by_definition(&mut self, id: ExprId, place: &Place) -> Lowered {
        let model = self.model;
        if let Some(line) = self.potential_on_join(id, place) {
            return self.resampled(id, place, line);
        }
        if let Some(flux) = self.through_half_cell(id, place)? {
            return Ok(flux);
        }
        Ok(match *model.expr(id) {
            Expr::Const(bits) => self.graph.constant(f64::from_bits(bits)),
            Expr::Param(param) => self.parameter(param, None, place)?,
            Expr::Applied(param, body) => self.parameter(param, Some(body), place)?,
            Expr::Varied(param, common) => {
                self.lower(common, place).map(|it| self.varied(param, it))?
            }
            Expr::Fallback(first, second) => self.lower(model.choose(first, second), place)?,
            Expr::Time => self.leaf("t", Rate::Step, Bounds::default(), || Leaf::Time),
            Expr::Input(input) => self.leaf(
                &format!("{}#input", model.inputs[input.index()].0),
                Rate::Step,
                Bounds::default(),
                || Leaf::Input(input),
            ),
            Expr::Unknown(_) | Expr::Rate(_) | Expr::Div(..) | Expr::Centred(_)
                if !place.sites.is_empty() =>
            {
                let (line, _) = place.sites[place.sites.len() - 1];
                self.resampled(id, place, line)?
            }
            Expr::Unknown(unknown) => self.unknown(unknown),
            Expr::Rate(state) => self.cells(model.unknown(state).equation)?,
            Expr::Initial(quantity) => self.initial(quantity, place)?,
            Expr::Change(value) => self.change(value, place)?,
            Expr::Coordinate(line) => self.coordinate(line, place.site(line))?,
            Expr::Unary(op, a) => {
                let a = self.lower(a, place)?;
                self.graph.unary(op, a)
            }
            Expr::Binary(op, a, b) => {
                let (a, b) = (self.lower(a, place)?, self.lower(b, place)?);
                self.graph.binary(op, a, b)
            }
            Expr::Table(table, a) => {
                let a = self.lower(a, place)?;
                self.graph.apply(Op::Table(table, TableRead::Value), &[a])
            }
            Expr::Argument(_, value) => self.stand_in(id, value, place)?,
            Expr::Derivative(_, argument) => {
                let derivative = self.derivative(id, argument, place)?;
                let values = self.made.stand_ins.get(&argument).cloned().unwrap_or_default();
                self.graph.substitute(&[derivative], &values)[0]
            }
            Expr::Cases(ref pieces) => self.cases(pieces, place)?,
            Expr::Grad(field, ref along) => self.grad(field, along, place)?,
            Expr::Div(flux, ref along) => self.div(flux, along)?,
            Expr::Upwind(velocity, field) => self.upwind(id, [velocity, field], place)?,
            Expr::Centred(flux) => self.centred(flux, None)?,
            Expr::Outward(flux) => self.outward(id, flux, place)?,
            Expr::Beside(value, beyond, edge) => self.beside([value, beyond], edge, place)?,
            Expr::At(value, edge) if model.count(edge.line).is_some() => {
                let all = self.lower(value, place)?;
                self.graph.pick(all, self.axis(edge.line), self.mesh.cell_at(edge))
            }
            Expr::At(value, edge) => self.lower(value, &place.at(edge))?,
            Expr::Integral(field, extent) => {
                let field = self.integrand(field, extent, place)?;
                self.integral(field, extent)?
            }
            Expr::Mean(field, extent) => {
                let field = self.integrand(field, extent, place)?;
                self.mean(field, extent)?
            }
            Expr::BoundaryIntegral(field, ref boundary) => {
                self.boundary_integral(field, boundary, place)?
            }
            Expr::Covers(ref boundary) => match place.edge() {
                Some(edge) => self.cover(boundary, edge)?,
                None => self.graph.constant(0.0),
            },
        })
    }

    /// `applied` is what its function gives, if it is one.
    fn parameter(&mut self, id: ParamId, applied: Option<ExprId>, place: &Place) -> Lowered {
        let Parameter { name, definition, factor, .. } = self.model.parameter(id);
        let own = match (*definition, applied) {
            (Definition::Formula(body), _) | (Definition::Function, Some(body)) => {
                let node = self.lower(body, place)?;
                let node = self.nudged(id, node);
                self.graph.label(node, name.as_str().into());
                node
            }
            _ => self
                .leaf(&format!("{name}#param"), Rate::Setup, Bounds::default(), || Leaf::Param(id)),
        };
        let Some(factor) = *factor else { return Ok(own) };
        self.parameter(factor, None, place).map(|factor| self.graph.mul(factor, own))
    }

    fn nudged(&mut self, param: ParamId, formula: NodeId) -> NodeId {
        if !self.directions.contains(&param) {
            return formula;
        }
        let name = format!("δ{}#nudge", self.model.parameter(param).name);
        let nudge = self.leaf(&name, Rate::Setup, Bounds::default(), || Leaf::Nudge(param));
        self.graph.add(formula, nudge)
    }

    /// The chain rule, with each state's own equation for its rate.
    fn change(&mut self, value: ExprId, place: &Place) -> Lowered {
        let (model, node) = (self.model, self.lower(value, place)?);
        let (parts, mut rates) = (self.graph.reachable([node]), FxHashMap::default());
        for (leaf, kind, _) in self.leaves.clone().into_iter().filter(|it| parts.contains(&it.0)) {
            match kind {
                Leaf::Time => rates.insert(leaf, self.graph.constant(1.0)),
                Leaf::Unknown(id) if model.unknown(id).role == Role::Differential => {
                    rates.insert(leaf, self.cells(model.unknown(id).equation)?)
                }
                _ => None,
            };
        }
        Ok(self.graph.tangents(&[node], &rates)[0])
    }

    /// An array to differentiate by. The value itself would not do: it may be a constant.
    fn stand_in(&mut self, argument: ExprId, value: ExprId, place: &Place) -> Lowered {
        let value = self.lower(value, place)?;
        let array = self.graph.declare("argument", Rate::Step, self.graph.axes(value));
        let node = self.graph.read(array);
        self.made.stand_ins.entry(argument).or_default().insert(node, value);
        Ok(node)
    }

    fn derivative(&mut self, id: ExprId, argument: ExprId, place: &Place) -> Lowered {
        let of = match *self.model.expr(id) {
            Expr::Derivative(of, by) if by == argument => self.derivative(of, argument, place)?,
            _ => return self.lower(id, place),
        };
        let one = self.graph.constant(1.0);
        let stand_ins = self.made.stand_ins.get(&argument).into_iter().flat_map(|all| all.keys());
        Ok(self.graph.tangents(&[of], &stand_ins.map(|&node| (node, one)).collect())[0])
    }
}
