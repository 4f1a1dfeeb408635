//! Solves a join: the gradient of each potential on either side of it, as an expression.
//!
//! Let `g` be the gradients by plain differences between the two cells, and `s₀`, `s₁` the parts of
//! that distance on each side. The potentials are continuous, so `s₀ g₀ + s₁ g₁ = g`. So are the
//! balances, which on side `i` are `Aᵢ gᵢ + bᵢ`. With `M = s₁ A₀ + s₀ A₁` that gives
//!
//! ```text
//! M g₀ = A₁ g + s₁ (b₁ - b₀)        M g₁ = A₀ g - s₀ (b₁ - b₀)
//! ```
//!
//! Neither is found from the other, which would lose as many digits as the sides differ by.

use super::balance::Summand;
use super::conduction::{
    Linearised, Row, Substitution, crossed_mean, dot, either, eliminate, is_linear,
};
use super::{Continuity, Join, Lowered, Lowering, Place, Site};
use crate::diagnostic::Diagnostic;
use crate::language::{Edge, ExprId, UnknownId};
use crate::symbolic::{Binary, Graph, NodeId, Rate, Unary};

/// Steps of Newton's method, for a flux that is not linear in the gradients.
const ROUNDS: usize = 8;
/// They start from a bisection of the logarithm of the ratio of the two sides' drops. These are the
/// largest logarithm that is tried, and the number of halvings.
const WIDEST_SPLIT: f64 = 48.0;
const HALVINGS: i32 = 10;

/// A potential whose kink a balance fixes.
struct Kink {
    potential: ExprId,
    /// What stands for its gradient.
    stand_in: NodeId,
    plain: NodeId,
    /// The balance on each side.
    totals: [NodeId; 2],
    /// One of its fluxes, and the unknown whose equation says so.
    origin: (ExprId, UnknownId),
}

/// On each side, the gradient that each stand-in is taken to be.
type Gradients = [Substitution; 2];

impl Lowering<'_> {
    /// A flux may itself read a gradient at a join, as a moving boundary's does. While one join is
    /// being solved no other is, and such a gradient comes from the cells beside it.
    pub(super) fn solve(&mut self, join: Join) -> Result<(), Diagnostic> {
        if self.joins.unsolved.is_some() || self.joins.gradients.contains_key(&join.sides()[0]) {
            return Ok(());
        }
        let outer = std::mem::take(&mut self.made.known);
        self.joins.unsolved = Some(Vec::new());
        let continuity = self.continuity(join);
        let solved = self.solve_afresh(join, &continuity);
        (self.made.known, self.joins.unsolved) = (outer, None);
        solved
    }

    fn solve_afresh(&mut self, join: Join, continuity: &Continuity) -> Result<(), Diagnostic> {
        let (mut stand_ins, mut gradients) = (Vec::new(), Gradients::default());
        for (number, &potential) in continuity.potentials.iter().enumerate() {
            let first = match continuity.fixed.contains(&Some(number)) {
                true => [self.plain_gradient(potential, join)?; 2],
                false => self.kinked_as_its_cells(potential, join)?,
            };
            let array = self.graph.declare("gradient", Rate::Step, self.graph.axes(first[0]));
            stand_ins.push(self.graph.read(array));
            (0..2).for_each(|side| _ = gradients[side].insert(stand_ins[number], first[side]));
        }
        self.joins.unsolved = Some(stand_ins.clone());
        let mut kinks = Vec::new();
        for (balance, fixed) in continuity.balances.iter().zip(&continuity.fixed) {
            let Some(number) = *fixed else { continue };
            let [before, after] =
                [0, 1].map(|i| self.balance_on(&balance.sides[i], join.sides()[i]));
            let (potential, stand_in) = (continuity.potentials[number], stand_ins[number]);
            let plain = gradients[0][&stand_in];
            let origin = (balance.fluxes().next().unwrap_or(potential), balance.owners[0]);
            kinks.push(Kink { potential, stand_in, plain, totals: [before?, after?], origin });
        }

        let shares = self.shares(join)?;
        let guesses = newton(&mut self.graph, &kinks, shares, &mut gradients);
        let totals: Vec<_> = kinks.iter().flat_map(|kink| kink.totals).collect();
        if !is_linear(&self.graph, &totals, &self::stand_ins(&kinks)) {
            for kink @ &Kink { origin: (flux, owner), .. } in &kinks {
                let left = leftover(&mut self.graph, kink, &guesses, &gradients);
                self.imbalances.push((flux, owner, join.sides()[0], left));
            }
        }
        let mut fluxes = Vec::new();
        for (i, side) in join.sides().into_iter().enumerate() {
            // Each flux is taken as it was last linearised, so that the sides balance exactly.
            let moves =
                stand_ins.iter().map(|it| (*it, self.graph.sub(gradients[i][it], guesses[i][it])));
            let moves = moves.collect();
            for &Summand { flux, .. } in continuity.balances.iter().flat_map(|it| &it.sides[i]) {
                let value = self.lower(flux, &Place::on(join.line, Site::Join(side)))?;
                let change = self.graph.tangents(&[value], &moves)[0];
                let value = self.graph.add(value, change);
                fluxes.push(((flux, side), self.graph.substitute(&[value], &guesses[i])[0]));
            }
            self.refine(&kinks, i, side, &mut gradients[i])?;
        }
        self.joins.fluxes.extend(fluxes);
        let in_order = gradients.map(|side| stand_ins.iter().map(|it| side[it]).collect());
        self.joins.gradients.extend(join.sides().into_iter().zip(in_order));
        Ok(())
    }

    fn balance_on(&mut self, summands: &[Summand], side: Edge) -> Lowered {
        let (place, zero) = (Place::on(side.line, Site::Join(side)), self.graph.constant(0.0));
        summands.iter().try_fold(zero, |total, Summand { flux, is_negative, factors }| {
            let flux = self.lower(*flux, &place)?;
            let term = self.product_of(flux, factors, &place)?;
            Ok(self.graph.binary(if *is_negative { Binary::Sub } else { Binary::Add }, total, term))
        })
    }

    /// The coefficients have read potentials that were interpolated as if they had no kink. That
    /// keeps the fluxes of second order, but not the gradients. So these become the ones that drive
    /// the same fluxes from the potentials' true values.
    fn refine(
        &mut self,
        kinks: &[Kink],
        i: usize,
        side: Edge,
        gradients: &mut Substitution,
    ) -> Result<(), Diagnostic> {
        let mut truly = gradients.clone();
        for kink in kinks {
            let cells = self.cells(kink.potential)?;
            let cell = self.graph.pick(cells, self.axis(side.line), self.mesh.cell_at(side));
            let step = self.step_along(gradients[&kink.stand_in], side)?;
            let interpolated =
                self.lower(kink.potential, &Place::on(side.line, Site::Join(side)))?;
            truly.insert(interpolated, self.graph.add(cell, step));
        }
        let (graph, unknowns) = (&mut self.graph, stand_ins(kinks));
        let rows = kinks.iter().enumerate().map(|(own, kink)| {
            let Linearised { value, slopes } =
                Linearised::new(graph, kink.totals[i], &unknowns, &truly);
            let flux = graph.substitute(&[kink.totals[i]], gradients)[0];
            let (rights, otherwise) = ([graph.sub(flux, value)], graph.constant(0.0));
            Row { sides: [slopes[own]; 2], slopes, rights, otherwise }
        });
        let rows: Vec<_> = rows.collect();
        for (stand_in, [change]) in unknowns.into_iter().zip(eliminate(graph, &rows)) {
            gradients.insert(stand_in, graph.add(gradients[&stand_in], change));
        }
        Ok(())
    }
}

fn stand_ins(kinks: &[Kink]) -> Vec<NodeId> {
    kinks.iter().map(|kink| kink.stand_in).collect()
}

/// Solves for `gradients`. Returns those about which the balances were last linearised.
fn newton(
    graph: &mut Graph,
    kinks: &[Kink],
    shares: [NodeId; 2],
    gradients: &mut Gradients,
) -> Gradients {
    let unknowns = stand_ins(kinks);
    let totals: Vec<_> = kinks.iter().flat_map(|kink| kink.totals).collect();
    if kinks.iter().all(|it| it.totals[0] == it.totals[1]) && gradients[0] == gradients[1] {
        return gradients.clone();
    }
    let is_linear = is_linear(graph, &totals, &unknowns);
    if is_linear {
        // From 0, nothing large has to cancel.
        let zero = graph.constant(0.0);
        gradients.iter_mut().for_each(|side| side.extend(unknowns.iter().map(|&it| (it, zero))));
    } else {
        kinks.iter().for_each(|kink| bisect(graph, kink, shares, gradients));
    }
    let (plain, mut guesses) =
        (kinks.iter().map(|it| it.plain).collect::<Vec<_>>(), Gradients::default());
    for _ in 0..if is_linear { 1 } else { ROUNDS } {
        guesses = gradients.clone();
        let rows = kinks.iter().enumerate().map(|(own, kink)| {
            let sides =
                [0, 1].map(|i| Linearised::new(graph, kink.totals[i], &unknowns, &guesses[i]));
            let offsets = [0, 1].map(|i| {
                let guess: Vec<_> = unknowns.iter().map(|it| guesses[i][it]).collect();
                let driven = dot(graph, &sides[i].slopes, &guess);
                graph.sub(sides[i].value, driven)
            });
            let rights = [1, 0].map(|other| {
                let jump = graph.sub(offsets[other], offsets[1 - other]);
                let (driven, lifted) =
                    (dot(graph, &sides[other].slopes, &plain), graph.mul(shares[other], jump));
                graph.add(driven, lifted)
            });
            let both = |column: usize| sides.each_ref().map(|side| side.slopes[column]);
            let slopes = (0..kinks.len()).map(|column| crossed_mean(graph, shares, both(column)));
            Row { slopes: slopes.collect(), rights, sides: both(own), otherwise: kink.plain }
        });
        let rows: Vec<_> = rows.collect();
        for (&stand_in, solved) in unknowns.iter().zip(eliminate(graph, &rows)) {
            (0..2).for_each(|side| _ = gradients[side].insert(stand_in, solved[side]));
        }
    }
    guesses
}

/// Shares a potential's drop out between the sides so that they nearly balance, if any split does.
/// From further off, Newton's method cycles on a root, and crawls on a power.
fn bisect(graph: &mut Graph, kink: &Kink, shares: [NodeId; 2], gradients: &mut Gradients) {
    let split = |graph: &mut Graph, logarithm: NodeId| {
        let ratio = graph.unary(Unary::Exp, logarithm);
        let whole = graph.plus(1.0, ratio);
        let second = graph.div(kink.plain, whole);
        let first = graph.mul(ratio, second);
        [graph.div(first, shares[0]), graph.div(second, shares[1])]
    };
    let mut trial = gradients.clone();
    let mut is_first_greater = |graph: &mut Graph, logarithm: NodeId| {
        let own = split(graph, logarithm);
        let [before, after] = [0, 1].map(|i| {
            trial[i].insert(kink.stand_in, own[i]);
            graph.substitute(&[kink.totals[i]], &trial[i])[0]
        });
        let excess = graph.sub(before, after);
        graph.unary(Unary::Step, excess)
    };
    let [low, high] = [-WIDEST_SPLIT, WIDEST_SPLIT].map(|end| {
        let end = graph.constant(end);
        is_first_greater(graph, end)
    });
    // It is 0 where no split balances.
    let (rise, mut logarithm) = (graph.sub(high, low), graph.constant(0.0));
    for halving in 0..HALVINGS {
        let is_greater = is_first_greater(graph, logarithm);
        let side = graph.plus(-0.5, is_greater);
        let side = graph.mul(rise, side);
        let change = graph.times(WIDEST_SPLIT * 0.5f64.powi(halving), side);
        logarithm = graph.sub(logarithm, change);
    }
    let is_found = graph.unary(Unary::Abs, rise);
    for (side, own) in gradients.iter_mut().zip(split(graph, logarithm)) {
        side.insert(kink.stand_in, either(graph, is_found, [own, kink.plain]));
    }
}

/// The lesser of the parts by which the sides' balances differ, and by which the last round moved a
/// gradient. Either alone may be all rounding, where nothing flows or nothing drops.
fn leftover(graph: &mut Graph, kink: &Kink, guesses: &Gradients, gradients: &Gradients) -> NodeId {
    let gap = |graph: &mut Graph, a: NodeId, b: NodeId| {
        let [gap, a, b] = [graph.sub(a, b), a, b].map(|it| graph.unary(Unary::Abs, it));
        let size = graph.binary(Binary::Max, a, b);
        let size = graph.at_least(f64::MIN_POSITIVE, size);
        graph.div(gap, size)
    };
    let [before, after] = [0, 1].map(|i| graph.substitute(&[kink.totals[i]], &gradients[i])[0]);
    let [first, second] =
        [0, 1].map(|i| gap(graph, guesses[i][&kink.stand_in], gradients[i][&kink.stand_in]));
    let (imbalance, moved) = (gap(graph, before, after), graph.binary(Binary::Max, first, second));
    graph.binary(Binary::Min, imbalance, moved)
}
