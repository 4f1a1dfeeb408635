//! A flux on the faces of an extent that has joins.
//!
//! There is one rule: a potential has one value on a join, the one at which as much arrives from
//! one side as leaves on the other. `kinks` solves that for any flux. This file has the two closed
//! forms that spare most models the work, and puts the joins' values among the other faces'.

use std::rc::Rc;

use super::conduction::{conducts, crossed_mean, either};
use super::continuity::{Behaviour, Degree};
use super::{Continuity, Join, Lowered, Lowering, Place, Site};
use crate::diagnostic::Diagnostic;
use crate::language::{Edge, Expr, ExprId, Extent, LineId};
use crate::symbolic::{Binary, Interval, NodeId};

/// A product shares its parts, so listing them all could take for ever.
const MOST_FACTORS: usize = 64;

/// What is multiplied or divided by.
type Factor = (Binary, ExprId);

impl<'a> Lowering<'a> {
    pub(super) fn continuity(&mut self, join: Join) -> Rc<Continuity<'a>> {
        let known = self.joins.continuities.entry(join);
        Rc::clone(known.or_insert_with(|| Rc::new(Continuity::new(self.model, join))))
    }

    /// How it behaves at the worst of these joins.
    pub(super) fn behaviour(&mut self, id: ExprId, joins: &[Join]) -> Behaviour {
        let each = joins.iter().map(|&join| self.continuity(join).behaviour(id));
        each.fold(Behaviour::default(), Behaviour::union)
    }

    pub(super) fn is_conserved_along(&mut self, id: ExprId, line: LineId) -> bool {
        self.model.facts(id).flux.along(line).is_some()
            && Join::within(self.extent_of(id, line)).any(|it| self.continuity(it).is_conserved(id))
    }

    /// The line on whose join `place` is, if `id` is a potential there.
    pub(super) fn potential_on_join(&mut self, id: ExprId, place: &Place) -> Option<LineId> {
        let join = place.sites.iter().find_map(|(_, site)| match site {
            Site::Join(edge) => Join::at(self.model, *edge),
            _ => None,
        })?;
        self.continuity(join).is_potential(id).then_some(join.line)
    }

    /// What passes from each cell of an extent to the next.
    pub(super) fn passing(&mut self, flux: ExprId, extent: Extent) -> Lowered {
        let joins: Vec<_> = Join::within(extent).collect();
        if self.is_conserved_along(flux, extent.line)
            || self.behaviour(flux, &joins).is_averaged_exactly()
        {
            return self.lower(flux, &Place::on(extent.line, Site::Faces));
        }
        self.across_joins(flux, extent)
    }

    /// The first closed form: where no coefficient jumps, a join is a face like any other.
    pub(super) fn across_joins(&mut self, flux: ExprId, extent: Extent) -> Lowered {
        let (mut joins, mut stands_alone) = (Vec::new(), true);
        for join in Join::within(extent) {
            let continuity = self.continuity(join);
            if !continuity.behaviour_of_parts(flux).is_averaged_exactly() {
                stands_alone &= continuity.fixing(flux).any(|it| it.sole_flux().is_some());
                joins.push(join);
            }
        }
        if stands_alone
            && !joins.is_empty()
            && let Some(faces) = self.in_series(flux, extent, &joins)?
        {
            return Ok(faces);
        }
        let faces = self.by_definition(flux, &Place::on(extent.line, Site::Faces))?;
        self.with_joins(faces, extent, &joins, |this, join| this.flux_through(flux, join))
    }

    /// `faces`, with values of their own on `joins`.
    pub(super) fn with_joins(
        &mut self,
        faces: NodeId,
        extent: Extent,
        joins: &[Join],
        mut value: impl FnMut(&mut Self, Join) -> Lowered,
    ) -> Lowered {
        let (axis, cells) = (self.axis(extent.line), self.mesh.cells(extent));
        let between = |this: &Self, before: i32, after: i32| {
            let inner = Interval::new(before + 1, after);
            (inner, this.graph.within(faces, axis, inner))
        };
        let (mut pieces, mut last) = (Vec::new(), cells.start);
        for &join in joins {
            let face = self.mesh.face_at(join.sides()[0]);
            pieces.extend([between(self, last, face), (Interval::point(face), value(self, join)?)]);
            last = face;
        }
        pieces.push(between(self, last, cells.end));
        Ok(self.graph.cases(axis, &pieces))
    }

    /// The second closed form. Where all that jumps is a factor of the whole gradient's term, the two
    /// half cells are conductors in series, and that factor takes its harmonic mean.
    fn in_series(
        &mut self,
        flux: ExprId,
        extent: Extent,
        joins: &[Join],
    ) -> Result<Option<NodeId>, Diagnostic> {
        let faces = Place::on(extent.line, Site::Faces);
        if let Expr::Binary(op @ (Binary::Add | Binary::Sub), a, b) = *self.model.expr(flux) {
            let is_first = self.behaviour(b, joins).is_continuous();
            let (term, rest) = if is_first { (a, b) } else { (b, a) };
            if !self.behaviour(rest, joins).is_continuous() {
                return Ok(None);
            }
            let Some(term) = self.in_series(term, extent, joins)? else { return Ok(None) };
            let rest = self.lower(rest, &faces)?;
            let (a, b) = if is_first { (term, rest) } else { (rest, term) };
            return Ok(Some(self.graph.binary(op, a, b)));
        }
        let Some([jumping, others]) = self.factors(flux, joins) else { return Ok(None) };
        let one = self.graph.constant(1.0);
        let inner = self.product_of(one, &jumping, &faces)?;
        let conductance = self.with_joins(inner, extent, joins, |this, join| {
            let [before, after] = join.sides().map(|side| {
                this.product_of(one, &jumping, &Place::on(side.line, Site::Join(side)))
            });
            this.harmonic_mean(join, [before?, after?])
        })?;
        self.product_of(conductance, &others, &faces).map(Some)
    }

    /// The factors that jump and the others, if just one of the others has gradients, and is linear.
    fn factors(&mut self, flux: ExprId, joins: &[Join]) -> Option<[Vec<Factor>; 2]> {
        let (mut jumping, mut others, mut gradients) = (Vec::new(), Vec::new(), 0);
        let mut pending = vec![(Binary::Mul, flux)];
        while let Some((op, id)) = pending.pop() {
            let Behaviour { jumps, degree } = self.behaviour(id, joins);
            match (self.model.expr(id), degree) {
                _ if jumping.len() + others.len() > MOST_FACTORS => return None,
                (&Expr::Binary(inner @ (Binary::Mul | Binary::Div), a, b), _)
                    if jumps || id == flux =>
                {
                    let second = if op == inner { Binary::Mul } else { Binary::Div };
                    pending.extend([(second, b), (op, a)]);
                }
                _ if id == flux => return None,
                (_, Degree::Constant) if jumps => jumping.push((op, id)),
                (_, Degree::Constant) => others.push((op, id)),
                (_, Degree::Linear) if !jumps && op == Binary::Mul => {
                    gradients += 1;
                    others.push((op, id));
                }
                _ => return None,
            }
        }
        (gradients == 1).then_some([jumping, others])
    }

    pub(super) fn product_of(&mut self, first: NodeId, rest: &[Factor], place: &Place) -> Lowered {
        rest.iter().try_fold(first, |product, &(op, factor)| {
            self.lower(factor, place).map(|factor| self.graph.binary(op, product, factor))
        })
    }

    /// It is 0 if either side is, or if their signs differ.
    fn harmonic_mean(&mut self, join: Join, sides @ [before, after]: [NodeId; 2]) -> Lowered {
        let shares = self.shares(join)?;
        let mixed = crossed_mean(&mut self.graph, shares, sides);
        let conducts = conducts(&mut self.graph, mixed, sides);
        let one = self.graph.constant(1.0);
        let divisor = either(&mut self.graph, conducts, [mixed, one]);
        let (ratio, scale) = (self.graph.div(after, divisor), self.graph.mul(conducts, before));
        Ok(self.graph.mul(scale, ratio))
    }

    /// The flux at an edge that is a join, if an equation makes it pass through there.
    pub(super) fn flux_beside_join(
        &mut self,
        id: ExprId,
        edge: Edge,
    ) -> Result<Option<NodeId>, Diagnostic> {
        let flows = &self.model.facts(id).flux;
        let Some(join) = Join::at(self.model, edge).filter(|join| join.is_inside(flows)) else {
            return Ok(None);
        };
        let continuity = self.continuity(join);
        if continuity.is_conserved(id) {
            let faces = self.lower(id, &Place::on(edge.line, Site::Faces))?;
            return Ok(Some(self.graph.pick(faces, self.axis(edge.line), self.mesh.face_at(edge))));
        }
        if continuity.fixing(id).next().is_some() {
            self.solve(join)?;
        }
        Ok(self.joins.fluxes.get(&(id, edge)).copied())
    }

    /// The mean of a flux's two sides, which are equal if it is conserved by itself.
    fn flux_through(&mut self, flux: ExprId, join: Join) -> Lowered {
        let continuity = self.continuity(join);
        if continuity.balances.iter().any(|balance| balance.fluxes().any(|own| own == flux)) {
            self.solve(join)?;
        }
        let [before, after] = join.sides().map(|side| match self.joins.fluxes.get(&(flux, side)) {
            Some(&solved) => Ok(solved),
            None => self.by_definition(flux, &Place::default().at(side)),
        });
        // The terms of a balance that fixes a kink are all averaged over the stretch between the
        // centres, as plain differences are. Anything else is interpolated to the face.
        let [first, second] = self.shares(join)?;
        let weight = if continuity.fixing(flux).next().is_some() { second } else { first };
        Ok(self.graph.blend(before?, after?, weight))
    }
}
