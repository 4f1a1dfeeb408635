//! What is continuous across a join, and what may jump there.
//!
//! Two things are continuous: each *potential*, which is a field whose gradient drives a flux, and
//! each [`Balance`] of fluxes. A potential has a kink, whose size its balance fixes.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::balance::{Balance, balances, fields_in};
use super::join::Join;
use crate::language::{Expr, ExprId, Model, UnknownId};
use crate::symbolic::Binary;

/// How an expression depends on the gradients of potentials.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Degree {
    #[default]
    Constant,
    Linear,
    Nonlinear,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Behaviour {
    /// Whether it would differ between the sides even if the gradients did not.
    pub jumps: bool,
    pub degree: Degree,
}

impl Behaviour {
    const JUMPS: Self = Self { jumps: true, degree: Degree::Constant };

    pub fn union(self, other: Self) -> Self {
        Self { jumps: self.jumps || other.jumps, degree: self.degree.max(other.degree) }
    }

    pub fn is_continuous(self) -> bool {
        self == Self::default()
    }

    /// Whether plain differences across the join give its mean between the two cells' centres.
    pub fn is_averaged_exactly(self) -> bool {
        !self.jumps && self.degree != Degree::Nonlinear
    }
}

pub struct Continuity<'a> {
    model: &'a Model,
    join: Join,
    pub balances: Vec<Balance>,
    pub potentials: Vec<ExprId>,
    /// For each balance, the number of the potential whose kink it fixes. Advection alone has none.
    pub fixed: Vec<Option<usize>>,
    behaviours: RefCell<FxHashMap<ExprId, Behaviour>>,
}

impl<'a> Continuity<'a> {
    pub fn new(model: &'a Model, join: Join) -> Self {
        let (potentials, fixed, behaviours) = Default::default();
        let balances = balances(model, join);
        let mut this = Self { model, join, balances, potentials, fixed, behaviours };
        let drives: Vec<_> = this.balances.iter().map(|balance| this.drives(balance)).collect();
        for potential in drives.iter().flatten() {
            if !this.potentials.contains(potential) {
                this.potentials.push(*potential);
            }
        }
        this.pair_up(&drives);
        this
    }

    /// The potentials whose gradients are in a balance.
    fn drives(&self, balance: &Balance) -> Vec<ExprId> {
        let model = self.model;
        let is_made_of_fluxes =
            |id| !model.facts(id).flux.is_empty() && !matches!(model.expr(id), Expr::Grad(..));
        let parts = balance.fluxes().flat_map(|flux| model.parts(flux, is_made_of_fluxes));
        let fields = parts.filter_map(|id| match model.expr(id) {
            Expr::Grad(field, along) if self.join.is_inside(along) => Some(*field),
            _ => None,
        });
        fields.flat_map(|field| self.potentials_in(field)).collect()
    }

    /// The fields that `field` is a smooth function of. If it is given region by region, as `c / K`
    /// is with a partition coefficient, it is the whole that is continuous.
    pub fn potentials_in(&self, field: ExprId) -> Vec<ExprId> {
        let parts = fields_in(self.model, field, self.join);
        let is_whole =
            |&id: &_| matches!(self.model.expr(id), Expr::Cases(_) | Expr::Derivative(..));
        if parts.iter().any(is_whole) { vec![field] } else { parts }
    }

    /// Gives each balance the potential that is nearest to its own unknown, and is not yet taken.
    fn pair_up(&mut self, drives: &[Vec<ExprId>]) {
        let model = self.model;
        let unknowns_in = |root| {
            model.parts(root, |id| self.varies(id)).into_iter().filter_map(|id| {
                if let Expr::Unknown(unknown) = *model.expr(id) { Some(unknown) } else { None }
            })
        };
        let reads = |root, owner| unknowns_in(root).any(|unknown| unknown == owner);
        let ties: [&dyn Fn(ExprId, UnknownId) -> bool; 3] = [
            &|potential, owner| *model.expr(potential) == Expr::Unknown(owner),
            &reads,
            &|potential, owner| {
                unknowns_in(potential).any(|other| reads(model.unknown(other).equation, owner))
            },
        ];
        let mut fixed = vec![None; drives.len()];
        for is_tied in ties {
            for (i, balance) in self.balances.iter().enumerate() {
                let is_its_own = |&(number, potential): &(usize, &ExprId)| {
                    !fixed.contains(&Some(number))
                        && drives[i].contains(potential)
                        && balance.owners.iter().any(|&owner| is_tied(*potential, owner))
                };
                if fixed[i].is_none() {
                    fixed[i] = self.potentials.iter().enumerate().find(is_its_own).map(|it| it.0);
                }
            }
        }
        self.fixed = fixed;
    }

    fn varies(&self, id: ExprId) -> bool {
        self.model.facts(id).domain.along(self.join.line).is_some()
    }

    pub fn is_potential(&self, id: ExprId) -> bool {
        self.potentials.contains(&id)
    }

    /// Whether it is a flux that has one value on the join, whoever reads it.
    pub fn is_conserved(&self, id: ExprId) -> bool {
        !self.model.facts(id).flux.is_empty()
            && self.balances.iter().any(|balance| balance.sole_flux() == Some(id))
    }

    /// The balances that a flux is part of, and that fix a kink.
    pub fn fixing(&self, flux: ExprId) -> impl Iterator<Item = &Balance> {
        let fixing = self.balances.iter().zip(&self.fixed).filter(|(_, fixed)| fixed.is_some());
        fixing.map(|(balance, _)| balance).filter(move |it| it.fluxes().any(|own| own == flux))
    }

    pub fn behaviour(&self, id: ExprId) -> Behaviour {
        if !self.varies(id) || self.is_potential(id) || self.is_conserved(id) {
            return Behaviour::default();
        }
        if let Some(&known) = self.behaviours.borrow().get(&id) {
            return known;
        }
        let behaviour = self.behaviour_of_parts(id);
        self.behaviours.borrow_mut().insert(id, behaviour);
        behaviour
    }

    /// Without regard to the expression itself being continuous.
    pub fn behaviour_of_parts(&self, id: ExprId) -> Behaviour {
        let model = self.model;
        let parts = || {
            let each = model.live_children(id).into_iter().map(|part| self.behaviour(part));
            each.fold(Behaviour::default(), Behaviour::union)
        };
        let has_gradient = |id| self.behaviour(id).degree != Degree::Constant;
        let is_linear = match *model.expr(id) {
            Expr::Unknown(_) | Expr::Rate(_) | Expr::Div(..) | Expr::Centred(_) => {
                return Behaviour::JUMPS;
            }
            Expr::Cases(ref pieces) if pieces[0].0.line == self.join.line => {
                let both = pieces.iter().find(|(extent, _)| extent.covers(self.join.extent()));
                return both.map_or(Behaviour::JUMPS, |&(_, value)| self.behaviour(value));
            }
            Expr::Grad(field, _) => {
                let is_smooth = self.potentials_in(field).is_empty();
                let degree = if is_smooth { Degree::Constant } else { Degree::Linear };
                return Behaviour { jumps: false, degree };
            }
            Expr::Upwind(velocity, _) if model.facts(velocity).flux.is_empty() => {
                return Behaviour::default();
            }
            Expr::Upwind(velocity, _) if !has_gradient(velocity) => {
                return self.behaviour(velocity);
            }
            Expr::Binary(Binary::Add | Binary::Sub, ..) => true,
            Expr::Binary(Binary::Mul, a, b) => !(has_gradient(a) && has_gradient(b)),
            Expr::Binary(Binary::Div, _, divisor) => !has_gradient(divisor),
            Expr::Applied(..) | Expr::Varied(..) | Expr::Fallback(..) => true,
            _ => false,
        };
        match parts() {
            all if is_linear || all.degree == Degree::Constant => all,
            all => Behaviour { degree: Degree::Nonlinear, ..all },
        }
    }
}
