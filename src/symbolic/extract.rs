//! Chooses one node for each class, counting a shared subterm once.
//!
//! The choice starts as the original expression. Each class in turn then takes the node that adds
//! least to what the others already need. No move raises the cost of the whole graph, so the result
//! is never worse than the original.

use egg::Id;

use super::rules::{EGraph, ENode, Head};
use super::{Binary, Op, Rate, Unary, Variation};

/// The length that the cost model takes for every axis, so that the code is the same on any mesh.
const NOMINAL_LENGTH: f64 = 12.0;
const PASSES: usize = 3;

/// Rough cycles for one evaluation of a node over all its points.
pub fn cost(op: Op, variation: Variation) -> f64 {
    let each = match op {
        Op::Const(_) | Op::Read(_) => 0.0,
        _ if variation.rate != Rate::Step => return 1e-3,
        Op::View(_) | Op::Cases(..) => 1.0,
        Op::Sum(..) => NOMINAL_LENGTH,
        Op::Binary(Binary::Div) => 6.0,
        Op::Unary(Unary::Sqrt) => 9.0,
        Op::Binary(Binary::Pow) | Op::Table(..) => 60.0,
        _ if op.is_call() => 20.0,
        _ => 1.0,
    };
    each * NOMINAL_LENGTH.powi(variation.axes.len() as i32)
}

struct Candidate<'a> {
    node: &'a ENode,
    cost: f64,
}

pub struct Extraction<'a> {
    /// By class id. Empty for an id that is not canonical.
    candidates: Vec<Vec<Candidate<'a>>>,
    chosen: Vec<Option<usize>>,
    /// How many roots and chosen nodes that are in use refer to each class.
    users: Vec<u32>,
    visited: Vec<u32>,
    visit: u32,
}

impl<'a> Extraction<'a> {
    /// `original` has the nodes that were added first, operands first.
    pub fn new(egraph: &'a EGraph, original: &[(Id, ENode)], roots: &[Id]) -> Self {
        let ids = egraph.classes().map(|class| usize::from(class.id) + 1).max().unwrap_or(0);
        let mut candidates: Vec<Vec<_>> = (0..ids).map(|_| Vec::new()).collect();
        for class in egraph.classes() {
            let priced = class.nodes.iter().map(|node| match node.head {
                Head::Leaf(_) => Candidate { node, cost: 0.0 },
                Head::Op(op) => Candidate { node, cost: cost(op, class.data.variation) },
            });
            candidates[usize::from(class.id)] = priced.collect();
        }
        let (chosen, users, visited) = (vec![None; ids], vec![0; ids], vec![0; ids]);
        let mut this = Self { candidates, chosen, users, visited, visit: 0 };
        for (id, node) in original {
            let class = usize::from(egraph.find(*id));
            let node = egg::Language::map_children(node.clone(), |child| egraph.find(child));
            if this.chosen[class].is_none() {
                this.chosen[class] = this.candidates[class].iter().position(|c| *c.node == node);
            }
        }
        let order = this.choose_for_the_rest();
        for &root in roots {
            this.acquire(usize::from(egraph.find(root)));
        }
        for _ in 0..PASSES {
            // Classes that are not in use go first, so that those in use see their best offers.
            let (idle, used): (Vec<_>, Vec<_>) = order.iter().partition(|&&c| this.users[c] == 0);
            if idle.into_iter().chain(used).filter(|&class| this.improve(class)).count() == 0 {
                break;
            }
        }
        this
    }

    pub fn node(&self, class: Id) -> &'a ENode {
        self.current(class.into()).node
    }

    fn current(&self, class: usize) -> &Candidate<'a> {
        &self.candidates[class][self.chosen[class].expect("every class has a choice")]
    }

    /// Gives each class that a rule made a first choice. Returns the classes that have several.
    fn choose_for_the_rest(&mut self) -> Vec<usize> {
        let classes = || (0..self.candidates.len()).filter(|&c| !self.candidates[c].is_empty());
        let mut open: Vec<_> = classes().filter(|&class| self.chosen[class].is_none()).collect();
        let contested = classes().filter(|&class| self.candidates[class].len() > 1).collect();
        while !open.is_empty() {
            open.retain(|&class| {
                let ready = |c: &Candidate| {
                    c.node.children.iter().all(|&child| self.chosen[usize::from(child)].is_some())
                };
                self.chosen[class] = self.candidates[class].iter().position(ready);
                self.chosen[class].is_none()
            });
        }
        contested
    }

    /// Takes a class into use, and returns the cost that this adds.
    fn acquire(&mut self, class: usize) -> f64 {
        self.users[class] += 1;
        if self.users[class] > 1 {
            return 0.0;
        }
        let &Candidate { node, cost } = self.current(class);
        cost + self.acquire_children(node)
    }

    fn acquire_children(&mut self, node: &ENode) -> f64 {
        node.children.iter().map(|&child| self.acquire(child.into())).sum()
    }

    fn release_children(&mut self, node: &ENode) {
        for &child in &node.children {
            self.users[usize::from(child)] -= 1;
            if self.users[usize::from(child)] == 0 {
                self.release_children(self.node(child));
            }
        }
    }

    /// Moves a class to its cheapest node. Returns whether it moved.
    fn improve(&mut self, class: usize) -> bool {
        let in_use = self.users[class] > 0;
        let before = self.current(class).node;
        if in_use {
            self.release_children(before);
        }
        // The extra user stops a candidate that leads back here from being followed round.
        self.users[class] += 1;
        let added = |this: &mut Self, &Candidate { node, cost }: &Candidate| {
            let added = cost + this.acquire_children(node);
            this.release_children(node);
            added
        };
        let cost = self.current(class).cost;
        let mut least = added(self, &Candidate { node: before, cost });
        for i in 0..self.candidates[class].len() {
            let Candidate { node, cost } = self.candidates[class][i];
            if std::ptr::eq(node, before) {
                continue;
            }
            let offer = added(self, &Candidate { node, cost });
            if offer < least - 1e-6 && !self.leads_to(node, class) {
                (least, self.chosen[class]) = (offer, Some(i));
            }
        }
        self.users[class] -= 1;
        let after = self.current(class).node;
        if in_use {
            self.acquire_children(after);
        }
        !std::ptr::eq(before, after)
    }

    fn leads_to(&mut self, node: &ENode, target: usize) -> bool {
        self.visit += 1;
        let mut pending: Vec<usize> = node.children.iter().map(|&child| child.into()).collect();
        while let Some(class) = pending.pop() {
            if class == target {
                return true;
            }
            if std::mem::replace(&mut self.visited[class], self.visit) != self.visit {
                pending.extend(self.current(class).node.children.iter().map(|&c| usize::from(c)));
            }
        }
        false
    }
}
