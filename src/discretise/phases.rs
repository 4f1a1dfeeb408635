//! Splits a kernel into phases that run once, and phases that run for each tile of the plane.
//!
//! What varies within a point of the plane is computed tile by tile, and so is what follows from it
//! point by point. Arrays over the plane carry values from one kind of phase to the other.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::loops::{Buffer, Phase, Step, Storage};
use super::packing::Tiling;
use super::schedule::{Allocator, Put, schedule};
use crate::parallel::LANES;
use crate::symbolic::{Bounds, Graph, NodeId, Op, Rate};

/// Where a node is if it need not be computed. A tiled array is in a tile's buffer.
pub type Given = FxHashMap<NodeId, Storage>;

/// Whether the plane's points meet only through arrays that have no other axes.
pub fn can_tile(graph: &Graph, tiling: &Tiling, needed: &[(NodeId, Bounds)]) -> bool {
    let plane = tiling.plane.axes();
    let is_deep = |node| tiling.is_deep(graph.axes(node));
    needed.iter().all(|(node, bounds)| {
        let touches_deep =
            is_deep(*node) || graph.operands(*node).iter().any(|&operand| is_deep(operand));
        let crosses = graph.op(*node).axis().is_some_and(|axis| plane.has(axis));
        let is_partial = bounds.only(plane) != tiling.plane.only(bounds.axes());
        let is_stray = matches!(graph.op(*node), Op::Read(_))
            && (graph.variation(*node).rate == Rate::Setup || !plane.is_within(bounds.axes()));
        !touches_deep || !(crosses || is_partial || is_stray)
    })
}

struct Splitter<'a> {
    graph: &'a mut Graph,
    tiling: &'a Tiling,
    given: &'a Given,
    memory: &'a mut Allocator,
    /// Odd for a node that is computed in tiles.
    phase_of: FxHashMap<NodeId, usize>,
    bounds_of: FxHashMap<NodeId, Bounds>,
    /// What each phase is to store.
    puts: BTreeMap<usize, Vec<Put>>,
    /// The arrays in memory that pass a node's value on, with the phase that fills each.
    passed: FxHashMap<(NodeId, usize), Storage>,
}

/// Returns the phases, and the scratch space that a tile needs.
pub fn split(
    graph: &mut Graph,
    tiling: &Tiling,
    puts: Vec<Put>,
    given: &Given,
    memory: &mut Allocator,
) -> (Vec<Phase>, usize) {
    let (phase_of, bounds_of, passed) = Default::default();
    let mut this = Splitter {
        graph,
        tiling,
        given,
        memory,
        phase_of,
        bounds_of,
        puts: BTreeMap::new(),
        passed,
    };
    if tiling.tiles() > 0 {
        this.number_phases(&puts);
    }
    let last = this.phase_of.values().max().map_or(0, |phase| phase.next_multiple_of(2));
    for put in puts {
        let phase = if put.to.buffer == put.to.buffer.in_tile() {
            this.phase_of[&put.node] | 1
        } else {
            last
        };
        this.puts.entry(phase).or_default().push(put);
    }
    let (mut phases, mut scratch) = (Vec::new(), 0);
    while let Some((number, puts)) = this.puts.pop_last() {
        let mut temporaries = Allocator { buffer: Buffer::Scratch, used: 0 };
        phases.push(if number % 2 == 1 {
            this.tiled_phase(number, puts, &mut temporaries)
        } else {
            this.whole_phase(number, puts)
        });
        scratch = scratch.max(temporaries.used);
    }
    phases.reverse();
    (phases, scratch)
}

impl Splitter<'_> {
    fn is_deep(&self, node: NodeId) -> bool {
        self.tiling.is_deep(self.graph.axes(node))
    }

    fn is_tiled(&self, node: NodeId) -> bool {
        self.phase_of.get(&node).is_some_and(|phase| phase % 2 == 1)
    }

    fn number_phases(&mut self, puts: &[Put]) {
        let roots = puts.iter().map(|put| (put.node, &put.bounds));
        for (node, bounds) in self.graph.demand(roots, |node| self.given.contains_key(&node)) {
            let operands =
                if self.given.contains_key(&node) { &[] } else { self.graph.operands(node) };
            let latest = operands
                .iter()
                .filter_map(|operand| self.phase_of.get(operand))
                .copied()
                .max()
                .unwrap_or(0);
            let phase =
                if self.is_deep(node) || operands.iter().any(|&operand| self.is_deep(operand)) {
                    latest | 1
                } else if self.graph.op(node).is_pointwise() && bounds == self.tiling.plane {
                    latest
                } else {
                    latest.next_multiple_of(2)
                };
            self.phase_of.insert(node, phase);
            self.bounds_of.insert(node, bounds);
        }
    }

    /// Has `phase` store a node in memory: over the whole plane, if it varies along it.
    fn pass(&mut self, node: NodeId, phase: usize) -> Storage {
        if let Some(storage) = self.passed.get(&(node, phase)) {
            return storage.clone();
        }
        let name = self.graph.label_of(node).or(self.given.get(&node).map(|storage| &storage.name));
        let name = name.cloned().unwrap_or_else(|| format!("%{}", node.index()).into());
        let storage = if self.graph.axes(node).meets(self.tiling.plane.axes()) {
            let offset = self.memory.reserve(self.tiling.tiles() * LANES);
            Storage { buffer: Buffer::Memory, offset, bounds: self.tiling.plane.clone(), name }
        } else {
            self.memory.array(&self.bounds_of[&node], name)
        };
        let to = if phase % 2 == 1 { self.lanes_of(&storage) } else { storage.clone() };
        self.puts.entry(phase).or_default().push(Put { node, bounds: storage.bounds.clone(), to });
        self.passed.insert((node, phase), storage.clone());
        storage
    }

    fn lanes_of(&self, storage: &Storage) -> Storage {
        Storage {
            buffer: Buffer::TileMemory,
            bounds: self.tiling.in_tile(&storage.bounds),
            ..storage.clone()
        }
    }

    /// The nodes that `puts` need and that `is_leaf` says come from elsewhere.
    fn leaves(&self, puts: &[Put], is_leaf: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
        let needed = self.graph.demand(puts.iter().map(|put| (put.node, &put.bounds)), &is_leaf);
        needed.into_iter().map(|(node, _)| node).filter(|&node| is_leaf(node)).collect()
    }

    fn whole_phase(&mut self, number: usize, puts: Vec<Put>) -> Phase {
        let mut exports = Given::default();
        if number > 0 {
            for leaf in
                self.leaves(&puts, |node| self.is_tiled(node) || self.given.contains_key(&node))
            {
                if self.is_tiled(leaf) {
                    exports.insert(leaf, self.pass(leaf, self.phase_of[&leaf]));
                }
            }
        }
        let is_padded = |put: &&Put| {
            self.tiling.tiles() > 0
                && put.to.buffer == Buffer::Memory
                && put.to.bounds == self.tiling.plane
        };
        let pads = puts
            .iter()
            .filter(is_padded)
            .filter(|put| self.passed.contains_key(&(put.node, number)));
        let pads = pads.map(|put| put.to.range()).collect();
        let given = |node| exports.get(&node).or(self.given.get(&node)).cloned();
        Phase { is_tiled: false, steps: schedule(self.graph, puts, &given, self.memory), pads }
    }

    /// The same expressions with the lane in place of the plane's axes.
    fn tiled_phase(
        &mut self,
        number: usize,
        mut puts: Vec<Put>,
        temporaries: &mut Allocator,
    ) -> Phase {
        let is_leaf = |node| {
            self.given.contains_key(&node)
                || !(self.is_deep(node) || self.phase_of[&node] == number)
        };
        let (mut stand_ins, mut given) = (FxHashMap::default(), Given::default());
        for leaf in self.leaves(&puts, is_leaf) {
            let varies = self.graph.axes(leaf).meets(self.tiling.plane.axes());
            let storage = match self.given.get(&leaf) {
                _ if self.graph.value(leaf).is_some() => continue,
                Some(storage) if self.is_deep(leaf) || !varies => storage.clone(),
                _ => {
                    let passed = self.pass(
                        leaf,
                        if self.is_tiled(leaf) { self.phase_of[&leaf] } else { number - 1 },
                    );
                    if varies { self.lanes_of(&passed) } else { passed }
                }
            };
            let array = self.graph.declare(&*storage.name, Rate::Step, storage.bounds.axes());
            let stand_in = self.graph.read(array);
            stand_ins.insert(leaf, stand_in);
            given.insert(stand_in, storage);
        }
        let roots: Vec<_> = puts.iter().map(|put| put.node).collect();
        for (put, node) in puts.iter_mut().zip(self.graph.substitute(&roots, &stand_ins)) {
            (put.node, put.bounds) = (node, put.to.bounds.clone());
        }
        let mut steps = schedule(self.graph, puts, &|node| given.get(&node).cloned(), temporaries);
        for step in &mut steps {
            if let Step::Loop(nest) = step {
                nest.levels
                    .iter_mut()
                    .for_each(|level| level.is_lanes = level.axes.contains(&self.tiling.lane));
            }
        }
        Phase { is_tiled: true, steps, pads: Vec::new() }
    }
}
