//! What the equations say must pass through a join: the sum of the fluxes under their `div`s.

use super::join::Join;
use crate::language::{Edge, Expr, ExprId, Model, UnknownId};
use crate::symbolic::Binary;

/// An equation shares its parts, so writing it out as a sum could take for ever.
const MOST_VISITS: usize = 10_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Summand {
    pub flux: ExprId,
    pub is_negative: bool,
    /// What its `div` is multiplied or divided by, innermost first.
    pub factors: Vec<(Binary, ExprId)>,
}

/// A sum of fluxes that has the same value on both sides of a join.
#[derive(Clone, Debug)]
pub struct Balance {
    pub sides: [Vec<Summand>; 2],
    /// The unknowns whose equations say so.
    pub owners: Vec<UnknownId>,
}

impl Balance {
    fn alone(flux: ExprId, owner: UnknownId) -> Self {
        let side = vec![Summand { flux, is_negative: false, factors: Vec::new() }];
        Self { sides: [side.clone(), side], owners: vec![owner] }
    }

    pub fn fluxes(&self) -> impl Iterator<Item = ExprId> + '_ {
        self.sides.iter().flatten().map(|summand| summand.flux)
    }

    /// The flux, if it has no other.
    pub fn sole_flux(&self) -> Option<ExprId> {
        self.fluxes().next().filter(|&first| self.fluxes().all(|flux| flux == first))
    }

    /// Drops the factors that a side's terms share, such as a heat capacity: they are no part of
    /// what flows.
    fn reduce(&mut self) {
        if self.sides[0].is_empty() {
            self.sides.swap(0, 1);
        }
        let fluxes = |side: &[Summand]| side.iter().map(|term| term.flux).collect::<Vec<_>>();
        let is_lopsided = self.sides[1].is_empty();
        let is_alike = fluxes(&self.sides[0]) == fluxes(&self.sides[1]);
        for side in &mut self.sides {
            while let Some(last) = side.first().and_then(|term| term.factors.last().copied())
                && side.iter().all(|term| term.factors.last() == Some(&last))
            {
                side.iter_mut().for_each(|term| _ = term.factors.pop());
            }
        }
        if is_lopsided || (is_alike && self.sole_flux().is_some()) {
            self.sides[1] = self.sides[0].clone();
        }
    }
}

/// What an expression is a smooth function of, besides the position along the join's line.
pub fn fields_in(model: &Model, root: ExprId, join: Join) -> Vec<ExprId> {
    use Expr::*;
    let varies = |id| model.facts(id).domain.along(join.line).is_some();
    let is_smooth = |id| {
        matches!(
            model.expr(id),
            Unary(..) | Binary(..) | Table(..) | Applied(..) | Fallback(..) | Coordinate(_)
        )
    };
    let mut parts = model.parts(root, |id| varies(id) && is_smooth(id));
    parts.retain(|&id| varies(id) && !is_smooth(id));
    parts
}

pub fn balances(model: &Model, join: Join) -> Vec<Balance> {
    let mut all = Vec::new();
    for (i, unknown) in model.unknowns.iter().enumerate() {
        // The twin of an unknown at the start says nothing that its own equation does not.
        if matches!(model.expr(unknown.equation), Expr::Initial(_)) {
            continue;
        }
        let (owner, mut walk) = (UnknownId::new(i), Walk { model, join, visits: 0 });
        let sides = join.sides().map(|side| walk.summands(unknown.equation, side));
        let sum = Balance { sides, owners: vec![owner] };
        // A `div` that is no term of the equation's sum, as under a function, stands by itself.
        let parts = model.parts(unknown.equation, |id| walk.has_derivatives(id));
        let fluxes = parts
            .into_iter()
            .filter_map(|id| join.sides().into_iter().find_map(|side| walk.flux_under(id, side)));
        let others: Vec<_> = fluxes.filter(|&flux| sum.fluxes().all(|own| own != flux)).collect();
        all.push(sum);
        all.extend(others.into_iter().map(|flux| Balance::alone(flux, owner)));
    }
    // A flux that is continuous by itself adds the same to both sides of any other sum.
    let conserved: Vec<_> = all.iter().filter_map(Balance::sole_flux).collect();
    let is_continuous = |flux| conserved.contains(&flux) || fields_in(model, flux, join).is_empty();
    let mut distinct = Vec::<Balance>::new();
    for mut balance in all {
        if balance.sole_flux().is_none() {
            let sides = balance.sides.iter_mut();
            sides.for_each(|side| side.retain(|term| !is_continuous(term.flux)));
        }
        if let Some(flux) = balance.sole_flux() {
            balance = Balance::alone(flux, balance.owners[0]);
        }
        balance.reduce();
        match distinct.iter_mut().find(|known| known.sides == balance.sides) {
            Some(known) => known.owners.extend(balance.owners),
            None if balance.fluxes().next().is_some() => distinct.push(balance),
            None => {}
        }
    }
    distinct
}

struct Walk<'a> {
    model: &'a Model,
    join: Join,
    visits: usize,
}

impl Walk<'_> {
    fn has_derivatives(&self, id: ExprId) -> bool {
        self.model.facts(id).order > 0
    }

    /// The flux of a `div` that has cells on this side, if that flux goes on through the join.
    fn flux_under(&self, id: ExprId, side: Edge) -> Option<ExprId> {
        let Expr::Div(flux, along) = self.model.expr(id) else { return None };
        let flows = &self.model.facts(*flux).flux;
        let is_here = along.along(side.line)?.covers(side.extent());
        let crosses = self.join.is_inside(if flows.is_empty() { along } else { flows });
        let domain = &self.model.facts(*flux).domain;
        let is_defined = domain.along(side.line).is_none() || self.join.is_inside(domain);
        (is_here && crosses && is_defined).then_some(*flux)
    }

    fn summands(&mut self, id: ExprId, side: Edge) -> Vec<Summand> {
        let model = self.model;
        self.visits += 1;
        let is_here = model.facts(id).domain.along(side.line).is_some();
        if !is_here || !self.has_derivatives(id) || self.visits > MOST_VISITS {
            return Vec::new();
        }
        match *model.expr(id) {
            Expr::Div(..) => Vec::from_iter(self.flux_under(id, side).map(|flux| Summand {
                flux,
                is_negative: false,
                factors: Vec::new(),
            })),
            Expr::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                let (first, mut second) = (self.summands(a, side), self.summands(b, side));
                second.iter_mut().for_each(|term| term.is_negative ^= op == Binary::Sub);
                [first, second].concat()
            }
            Expr::Binary(op @ (Binary::Mul | Binary::Div), a, factor)
                if !self.has_derivatives(factor) =>
            {
                self.scaled(a, op, factor, side)
            }
            Expr::Binary(Binary::Mul, factor, a) if !self.has_derivatives(factor) => {
                self.scaled(a, Binary::Mul, factor, side)
            }
            Expr::Cases(ref pieces) if pieces[0].0.line == side.line => {
                let piece = pieces.iter().find(|(extent, _)| extent.covers(side.extent()));
                piece.map_or(Vec::new(), |&(_, value)| self.summands(value, side))
            }
            Expr::Fallback(first, second) => self.summands(model.choose(first, second), side),
            _ => Vec::new(),
        }
    }

    fn scaled(&mut self, id: ExprId, op: Binary, factor: ExprId, side: Edge) -> Vec<Summand> {
        let is_sign = *self.model.expr(factor) == Expr::Const((-1f64).to_bits());
        let mut summands = self.summands(id, side);
        for term in &mut summands {
            term.is_negative ^= is_sign;
            term.factors.extend((!is_sign).then_some((op, factor)));
        }
        summands
    }
}
