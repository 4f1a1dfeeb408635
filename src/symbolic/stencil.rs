//! Jacobians of array expressions, as stencils.
//!
//! The derivative of a node is a few [`Term`]s. Each says which element of an unknown every element
//! of the node depends on, and has the coefficient as another node. So a stencil is differentiated
//! once for each of its reads, whatever the size of the mesh.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{ArrayId, Axis, AxisSet, Binary, Bounds, Graph, Interval, NodeId, Op, View};

/// One index of the element that is read, in terms of the indices of the element that reads it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Index {
    Along {
        axis: Axis,
        offset: i32,
    },
    Fixed(i32),
    /// A sum reads all of `over`. The coefficient varies along `column` to tell those reads apart.
    Summed {
        column: Axis,
        over: Interval,
        offset: i32,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Term {
    pub unknown: ArrayId,
    /// For each axis of the unknown, outermost first.
    pub indices: SmallVec<[(Axis, Index); 4]>,
    /// Outside these bounds the coefficient is zero.
    pub support: Bounds,
    pub coefficient: NodeId,
}

impl Term {
    fn reads_same(&self, other: &Self) -> bool {
        self.unknown == other.unknown && self.indices == other.indices
    }

    fn reindex(&mut self, change: impl Fn(Axis, Index) -> Index) {
        self.indices.iter_mut().for_each(|(own, index)| *index = change(*own, *index));
    }

    /// Replaces each index that runs along `axis` by a function of its offset.
    fn replace_along(&mut self, axis: Axis, new: impl Fn(i32) -> Index) {
        self.reindex(|_, index| match index {
            Index::Along { axis: a, offset } if a == axis => new(offset),
            other => other,
        });
    }
}

pub struct Differentiator<'a> {
    pub graph: &'a mut Graph,
    /// The nodes that count as unknowns: reads of them, and links that stand for other nodes.
    unknowns: FxHashMap<NodeId, (ArrayId, Bounds)>,
    /// The axis that indexes the elements of a sum along each axis.
    column_of: &'a dyn Fn(Axis) -> Axis,
    known: FxHashMap<NodeId, Rc<[Term]>>,
}

impl<'a> Differentiator<'a> {
    pub fn new(
        graph: &'a mut Graph,
        unknowns: FxHashMap<NodeId, (ArrayId, Bounds)>,
        column_of: &'a dyn Fn(Axis) -> Axis,
    ) -> Self {
        Self { graph, unknowns, column_of, known: FxHashMap::default() }
    }

    /// The derivative of `root`, which is a unit term if it is an unknown itself.
    pub fn terms(&mut self, root: NodeId) -> Rc<[Term]> {
        let is_leaf = |node| self.known.contains_key(&node) || self.unknowns.contains_key(&node);
        for node in self.graph.reachable_until([root], is_leaf) {
            if self.known.contains_key(&node) {
                continue;
            }
            let terms = match self.unknowns.get(&node) {
                Some((unknown, bounds)) => {
                    let own = |(axis, _)| (axis, Index::Along { axis, offset: 0 });
                    let (indices, support) = (bounds.iter().map(own).collect(), bounds.clone());
                    let coefficient = self.graph.constant(1.0);
                    vec![Term { unknown: *unknown, indices, support, coefficient }]
                }
                None => self.chain(node),
            };
            self.known.insert(node, terms.into());
        }
        Rc::clone(&self.known[&root])
    }

    /// The derivative of a node by the chain rule, even if an unknown stands for it.
    pub fn terms_within(&mut self, node: NodeId) -> Vec<Term> {
        for operand in self.graph.operands(node).to_vec() {
            self.terms(operand);
        }
        self.chain(node)
    }

    fn chain(&mut self, node: NodeId) -> Vec<Term> {
        let operands = self.graph.operands(node).iter();
        let operands: SmallVec<[_; 4]> = operands.map(|a| Rc::clone(&self.known[a])).collect();
        if operands.iter().all(|terms| terms.is_empty()) {
            return Vec::new();
        }
        let mut terms = Vec::new();
        match self.graph.op(node) {
            Op::Cases(axis, pieces) => {
                let pieces = self.graph.pieces(pieces).to_vec();
                return self.cases(axis, &pieces, &operands);
            }
            Op::View(view) => {
                for term in operands[0].iter() {
                    let term = self.viewed(view, term.clone());
                    self.gather(&mut terms, Binary::Add, term);
                }
            }
            Op::Sum(axis, over) => {
                for term in operands[0].iter() {
                    let term = self.summed(axis, over, term.clone());
                    self.gather(&mut terms, Binary::Add, term);
                }
            }
            Op::Binary(op @ (Binary::Add | Binary::Sub)) => {
                terms = operands[0].to_vec();
                operands[1].iter().for_each(|term| self.gather(&mut terms, op, Some(term.clone())));
            }
            _ => {
                for (which, inner) in operands.iter().enumerate().filter(|(_, t)| !t.is_empty()) {
                    for term in inner.iter() {
                        let coefficient = self.graph.chained(node, which, term.coefficient);
                        self.gather(
                            &mut terms,
                            Binary::Add,
                            Some(Term { coefficient, ..term.clone() }),
                        );
                    }
                }
            }
        }
        terms.retain(|term| !self.graph.is_zero(term.coefficient));
        terms
    }

    /// Adds or subtracts a term, merged with the one that reads the same element if there is one.
    fn gather(&mut self, terms: &mut Vec<Term>, op: Binary, new: Option<Term>) {
        let Some(new) = new else { return };
        match terms.iter_mut().find(|old| old.reads_same(&new)) {
            Some(old) => {
                old.coefficient = self.graph.binary(op, old.coefficient, new.coefficient);
                old.support = old.support.hull(&new.support);
            }
            None => {
                let zero = self.graph.constant(0.0);
                terms.push(Term {
                    coefficient: self.graph.binary(op, zero, new.coefficient),
                    ..new
                });
            }
        }
    }

    fn viewed(&mut self, view: View, mut term: Term) -> Option<Term> {
        let along = term.support.get(view.axis());
        term.support = term.support.without(view.axis());
        match view {
            View::Shift { axis, by } => {
                term.replace_along(axis, |offset| Index::Along { axis, offset: offset + by });
                if let Some(along) = along {
                    term.support = term.support.with(axis, along.shifted(-by));
                }
            }
            View::Pick { axis, index } => {
                if along.is_some_and(|along| !along.contains(index)) {
                    return None;
                }
                term.replace_along(axis, |offset| Index::Fixed(index + offset));
            }
            View::Rename { from, to } => {
                term.replace_along(from, |offset| Index::Along { axis: to, offset });
                if let Some(along) = along {
                    term.support = term.support.with(to, along);
                }
            }
        }
        term.coefficient = self.graph.view(view, term.coefficient);
        Some(term)
    }

    fn summed(&mut self, axis: Axis, over: Interval, mut term: Term) -> Option<Term> {
        let over = term.support.get(axis).map_or(over, |along| along.overlap(over));
        if over.is_empty() {
            return None;
        }
        if over.len() == 1 {
            return self.viewed(View::Pick { axis, index: over.start }, term);
        }
        term.support = term.support.without(axis);
        let before = term.indices.clone();
        let column = (self.column_of)(axis);
        term.replace_along(axis, |offset| Index::Summed { column, over, offset });
        term.coefficient = match term.indices == before {
            true => self.graph.sum(term.coefficient, axis, over),
            false => self.graph.view(View::Rename { from: axis, to: column }, term.coefficient),
        };
        Some(term)
    }

    fn cases(&mut self, axis: Axis, pieces: &[Interval], operands: &[Rc<[Term]>]) -> Vec<Term> {
        let zero = self.graph.constant(0.0);
        let mut merged: Vec<(Term, Vec<(Interval, NodeId)>)> = Vec::new();
        let inner = pieces.iter().zip(operands).filter(|(piece, _)| piece.len() > 1);
        let inner: Vec<_> = inner.flat_map(|(_, terms)| terms.iter()).collect();
        for (i, (&piece, terms)) in pieces.iter().zip(operands).enumerate() {
            for term in terms.iter() {
                let mut term = Term { support: term.support.narrowed(axis, piece), ..term.clone() };
                if term.support.is_empty() {
                    continue;
                }
                // A boundary piece reads fixed elements. As offsets they join the interior's stencil,
                // unless that would make the stencil vary along further axes.
                let axes = |term: &Term| self.graph.axes(term.coefficient).with(axis);
                let stencil = inner.iter().filter(|other| other.unknown == term.unknown);
                let joins = piece.len() == 1
                    && stencil
                        .map(|other| axes(other))
                        .reduce(AxisSet::union)
                        .is_none_or(|inner| axes(&term).is_within(inner));
                term.reindex(|own, index| match index {
                    Index::Fixed(at) if own == axis && joins => {
                        Index::Along { axis, offset: at - piece.start }
                    }
                    other => other,
                });
                let found = merged.iter().position(|(old, _)| old.reads_same(&term));
                let found = found.unwrap_or_else(|| {
                    merged
                        .push((term.clone(), pieces.iter().map(|&piece| (piece, zero)).collect()));
                    merged.len() - 1
                });
                let (old, coefficients) = &mut merged[found];
                old.support = old.support.hull(&term.support);
                coefficients[i].1 = self.graph.add(coefficients[i].1, term.coefficient);
            }
        }
        let joined = merged.into_iter().map(|(term, coefficients)| Term {
            coefficient: self.graph.cases(axis, &coefficients),
            ..term
        });
        joined.collect()
    }
}
