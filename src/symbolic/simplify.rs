//! Simplifies expressions together, with egg, so that they share what they can.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use egg::{Id, Runner, SimpleScheduler};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::extract::{Extraction, cost};
use super::rules::{EGraph, ENode, Head, RULES, add};
use super::{Binary, Graph, NodeId, Op, Rate, Unary};

const ITERATIONS: usize = 3;
/// The e-graph may grow to this many times the nodes that it starts with.
const GROWTH: usize = 5;

#[derive(Clone, Debug, Default)]
pub struct Simplified {
    pub roots: Vec<NodeId>,
    /// How many equalities each rule found.
    pub rules: BTreeMap<&'static str, usize>,
}

pub fn simplify(graph: &mut Graph, roots: &[NodeId]) -> Simplified {
    // egg times itself with a clock that takes milliseconds to calibrate. A stopped one takes none.
    quanta::with_clock(&quanta::Clock::mock().0, || saturate_and_extract(graph, roots))
}

fn saturate_and_extract(graph: &mut Graph, roots: &[NodeId]) -> Simplified {
    // What is computed once for each parameter set is not worth the search.
    let is_leaf = |node| {
        matches!(graph.op(node), Op::Read(_))
            || graph.variation(node).rate == Rate::Setup
            || graph.is_exact(node)
    };
    let mut egraph = EGraph::default();
    let mut classes = FxHashMap::<NodeId, Id>::default();
    let mut original = Vec::new();
    let nodes = graph.reachable_until(roots.iter().copied(), is_leaf);
    for &node in &nodes {
        let class = if is_leaf(node) {
            egraph.analysis.0.insert(node, graph.variation(node));
            egraph.add(ENode { head: Head::Leaf(node), children: SmallVec::new() })
        } else {
            let children: SmallVec<[_; 4]> =
                graph.operands(node).iter().map(|a| classes[a]).collect();
            add(&mut egraph, graph.op(node), &children)
        };
        egraph[class].data.may_overflow = graph.enclosure(node).may_overflow;
        original.push((class, egraph.id_to_node(class).clone()));
        classes.insert(node, class);
    }

    // Limits by count alone, never by the clock, keep the result the same on every machine.
    let runner = Runner::<_, _, ()>::new(Default::default())
        .with_egraph(egraph)
        .with_scheduler(SimpleScheduler)
        .with_iter_limit(ITERATIONS)
        .with_node_limit(GROWTH * nodes.len() + 100)
        .with_time_limit(Duration::MAX)
        .run(RULES.iter());
    let mut rules = BTreeMap::new();
    for (rule, count) in runner.iterations.iter().flat_map(|iteration| &iteration.applied) {
        *rules.entry(rule.as_str()).or_default() += count;
    }

    let egraph = &runner.egraph;
    let root_classes: Vec<_> = roots.iter().map(|root| egraph.find(classes[root])).collect();
    let extraction = Extraction::new(egraph, &original, &root_classes);
    let built = rebuild(graph, &extraction, &root_classes);
    for node in nodes {
        if let Some(&new) = built.get(&egraph.find(classes[&node])) {
            graph.inherit(node, new);
        }
    }
    Simplified { roots: root_classes.iter().map(|class| built[class]).collect(), rules }
}

fn rebuild(graph: &mut Graph, extraction: &Extraction, roots: &[Id]) -> FxHashMap<Id, NodeId> {
    let mut built = FxHashMap::default();
    let mut pending: Vec<_> = roots.iter().rev().copied().collect();
    while let Some(&class) = pending.last() {
        let node = extraction.node(class);
        if let Some(&child) = node.children.iter().find(|child| !built.contains_key(*child)) {
            pending.push(child);
            continue;
        }
        let operands: SmallVec<[_; 4]> = node.children.iter().map(|child| built[child]).collect();
        let new = match node.head {
            Head::Leaf(leaf) => leaf,
            Head::Op(op) => graph.apply(op, &operands),
        };
        built.insert(class, new);
        pending.pop();
    }
    built
}

/// The operations that are done at each evaluation, each counted once whatever its length.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct OperationCounts {
    pub arithmetic: usize,
    pub divisions_and_roots: usize,
    pub transcendentals: usize,
    /// The simplifier's estimate, which weighs each by its price and its number of axes.
    pub cost: f64,
}

impl OperationCounts {
    pub fn of(graph: &Graph, roots: &[NodeId]) -> Self {
        let mut counts = Self::default();
        for node in graph.reachable(roots.iter().copied()) {
            let (op, variation) = (graph.op(node), graph.variation(node));
            if variation.rate != Rate::Step {
                continue;
            }
            counts.cost += cost(op, variation);
            match op {
                Op::Binary(Binary::Div) | Op::Unary(Unary::Sqrt) => counts.divisions_and_roots += 1,
                _ if op.is_call() => counts.transcendentals += 1,
                _ if op.is_pointwise() => counts.arithmetic += 1,
                _ => {}
            }
        }
        counts
    }
}

impl fmt::Display for OperationCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { arithmetic, divisions_and_roots, transcendentals, cost } = self;
        write!(
            f,
            "{arithmetic} arithmetic, {divisions_and_roots} divisions and roots, \
             {transcendentals} transcendental; cost {cost:.0}"
        )
    }
}
