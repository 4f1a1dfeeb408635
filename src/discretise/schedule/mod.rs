//! Arranges array expressions into loops and calls.
//!
//! Work is done in stages: some independent loops, and then some calls. Calls of one routine join up
//! where they can, so that all the `tanh`s of a kernel, say, are one call. All else goes in the last
//! stage that it can, and shares a loop with whatever else runs over the same bounds there. A value
//! is not stored if the loops that need it can each compute a part of their own.

mod write;

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::loops::{Buffer, Call, Step, Storage};
use crate::parallel::LANES;
use crate::symbolic::{Axis, Bounds, Graph, NodeId, Op};

/// The value of `node` over `bounds` goes to that part of `to`.
#[derive(Clone, Debug)]
pub struct Put {
    pub node: NodeId,
    pub bounds: Bounds,
    pub to: Storage,
}

/// Hands out the elements of a buffer.
#[derive(Clone, Copy, Debug)]
pub struct Allocator {
    pub buffer: Buffer,
    pub used: usize,
}

impl Allocator {
    pub fn reserve(&mut self, length: usize) -> usize {
        let offset = if length >= LANES { self.used.next_multiple_of(LANES) } else { self.used };
        self.used = offset + length;
        offset
    }

    pub fn array(&mut self, bounds: &Bounds, name: Arc<str>) -> Storage {
        Storage {
            buffer: self.buffer,
            offset: self.reserve(bounds.size()),
            bounds: bounds.clone(),
            name,
        }
    }
}

/// Which loop something is computed in.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    stage: usize,
    /// Without axes of length 1.
    space: Bounds,
    summed: Option<Axis>,
}

fn space(bounds: &Bounds) -> Bounds {
    bounds.iter().filter(|(_, along)| along.len() > 1).collect()
}

struct Job {
    bounds: Bounds,
    space: Bounds,
    /// The first stage in which it can be computed, and the first in which it can be loaded.
    earliest: usize,
    loadable: usize,
    /// The stage and loop of each that needs its value. One that can only load it has no loop.
    users: Vec<(usize, Option<Group>)>,
    /// The loops that compute it, each over its own part.
    groups: Vec<Group>,
}

impl Job {
    /// The loops that need it, if no two need the same point and none needs a point twice.
    fn separate_users(&self) -> Option<Vec<Group>> {
        let mut groups = Vec::<Group>::new();
        for (_, group) in &self.users {
            let group = group.as_ref().filter(|group| group.space.axes() == self.space.axes())?;
            if groups.contains(group) {
                continue;
            } else if groups.iter().any(|other| !other.space.overlap(&group.space).is_empty()) {
                return None;
            }
            groups.push(group.clone());
        }
        Some(groups)
    }

    /// The last loop that can store it in time for all its users.
    fn own_group(&self) -> Group {
        let can_share = |group: &Group| group.space == self.space && group.summed.is_none();
        let deadlines = self
            .users
            .iter()
            .map(|(stage, group)| stage - usize::from(!group.as_ref().is_some_and(can_share)));
        Group { stage: deadlines.min().unwrap_or(0), space: self.space.clone(), summed: None }
    }
}

struct Scheduler<'a> {
    graph: &'a Graph,
    jobs: FxHashMap<NodeId, Job>,
    stored: FxHashMap<NodeId, Storage>,
    loops: BTreeMap<Group, Vec<Put>>,
    /// The nodes that each stage's call of each routine computes.
    batches: BTreeMap<(usize, Op), Vec<NodeId>>,
}

/// `given` says where a node is if it need not be computed.
pub fn schedule(
    graph: &Graph,
    puts: Vec<Put>,
    given: &dyn Fn(NodeId) -> Option<Storage>,
    temporaries: &mut Allocator,
) -> Vec<Step> {
    let needed =
        graph.demand(puts.iter().map(|put| (put.node, &put.bounds)), |node| given(node).is_some());
    let (jobs, stored, loops, batches) = Default::default();
    let mut this = Scheduler { graph, jobs, stored, loops, batches };
    for (node, bounds) in &needed {
        this.stored.extend(given(*node).map(|storage| (*node, storage)));
        this.find_earliest(*node, bounds);
    }
    let computed =
        needed.iter().map(|(node, _)| *node).filter(|node| !this.stored.contains_key(node));
    let computed: Vec<_> = computed.collect();
    for &node in computed.iter().filter(|&&node| graph.op(node).is_call()) {
        this.batches.entry((this.jobs[&node].earliest, graph.op(node))).or_default();
    }
    let last =
        puts.iter().map(|put| this.available(put.node, &space(&put.bounds))).max().unwrap_or(0);
    for put in puts {
        this.add_put(last, None, put);
    }
    for &node in computed.iter().rev() {
        this.place(node, temporaries);
    }
    let calls = this.lay_out_calls(temporaries);

    let loops = this
        .loops
        .iter()
        .map(|(group, puts)| (group.stage, 0, Step::Loop(this.write_loop(group, puts))));
    let calls = calls.into_iter().map(|(stage, call)| (stage, 1, Step::Call(call)));
    let mut steps: Vec<_> = loops.chain(calls).collect();
    steps.sort_by_key(|(stage, order, _)| (*stage, *order));
    steps.into_iter().map(|(.., step)| step).collect()
}

impl Scheduler<'_> {
    /// Whether it is computed inside a loop from values at the same point. It is asked before anything
    /// is placed, when only what was given is stored.
    fn is_inline(&self, node: NodeId) -> bool {
        let op = self.graph.op(node);
        op.is_pointwise() && !op.is_call() && !self.stored.contains_key(&node)
    }

    /// The first stage in which a loop over `space` can have the node's value.
    fn available(&self, node: NodeId, space: &Bounds) -> usize {
        let job = &self.jobs[&node];
        if self.is_inline(node) && job.space == *space { job.earliest } else { job.loadable }
    }

    fn find_earliest(&mut self, node: NodeId, bounds: &Bounds) {
        let (op, own) = (self.graph.op(node), space(bounds));
        let (mut earliest, mut loadable) = (0, 0);
        if !self.stored.contains_key(&node) && !matches!(op, Op::Const(_)) {
            let operands = self.graph.operand_bounds(node, bounds).into_iter();
            let stages = operands.map(|(operand, part)| match op {
                Op::View(_) | Op::Sum(..) => self.jobs[&operand].loadable,
                Op::Cases(axis, _) if self.graph.axes(operand).has(axis) => {
                    self.available(operand, &space(&bounds.overlap(&part)))
                }
                Op::Cases(..) => self.jobs[&operand].loadable,
                _ => self.available(operand, &own),
            });
            earliest = stages.max().unwrap_or(0);
            loadable = earliest + usize::from(!matches!(op, Op::View(_)));
        }
        let job = Job {
            bounds: bounds.clone(),
            space: own,
            earliest,
            loadable,
            users: Vec::new(),
            groups: Vec::new(),
        };
        self.jobs.insert(node, job);
    }

    fn name(&self, node: NodeId) -> Arc<str> {
        self.graph.label_of(node).cloned().unwrap_or_else(|| format!("%{}", node.index()).into())
    }

    /// Lays the operands, and then the results, of each call side by side. Returns each with its stage.
    fn lay_out_calls(&mut self, temporaries: &mut Allocator) -> Vec<(usize, Call)> {
        let mut calls = Vec::new();
        for ((stage, op), batch) in std::mem::take(&mut self.batches) {
            let sizes = batch.iter().map(|node| self.jobs[node].bounds.size());
            let length = sizes.sum::<usize>().next_multiple_of(LANES);
            let mut call = Call { op, buffer: temporaries.buffer, offset: 0, length };
            call.offset = temporaries.reserve((call.operands() + 1) * length);
            let mut offset = call.offset;
            for &node in batch.iter().rev() {
                let (bounds, name) = (&self.jobs[&node].bounds, self.name(node));
                let array = |position: usize, name| Storage {
                    buffer: call.buffer,
                    offset: offset + position * length,
                    bounds: bounds.clone(),
                    name,
                };
                let group = Group { stage, space: space(bounds), summed: None };
                for (i, &operand) in self.graph.operands(node).iter().enumerate() {
                    let to = array(i, format!("operand of {name}").into());
                    let put = Put { node: operand, bounds: bounds.clone(), to };
                    self.loops.entry(group.clone()).or_default().push(put);
                }
                self.stored.insert(node, array(call.operands(), name));
                offset += bounds.size();
            }
            calls.extend((length > 0).then_some((stage, call)));
        }
        calls
    }

    fn add_put(&mut self, stage: usize, summed: Option<Axis>, put: Put) {
        let group = Group { stage, space: space(&put.bounds), summed };
        self.add_user(put.node, stage, Some(group.clone()));
        self.loops.entry(group).or_default().push(put);
    }

    fn add_user(&mut self, node: NodeId, stage: usize, group: Option<Group>) {
        self.jobs.get_mut(&node).expect("a node that is used is needed").users.push((stage, group));
    }

    /// Decides where a node is computed. All its users have been placed.
    fn place(&mut self, node: NodeId, temporaries: &mut Allocator) {
        let job = &self.jobs[&node];
        let (bounds, operands) = (job.bounds.clone(), self.graph.operands(node));
        let first_use = job.users.iter().map(|(stage, _)| *stage).min().unwrap_or(0);
        match self.graph.op(node) {
            Op::Const(_) | Op::Read(_) => {}
            Op::View(_) => self.add_user(operands[0], first_use, None),
            Op::Sum(axis, over) => {
                let to = self.store(node, temporaries);
                self.add_put(
                    first_use - 1,
                    Some(axis),
                    Put { node: operands[0], bounds: bounds.with(axis, over), to },
                );
            }
            Op::Cases(axis, pieces) => {
                let to = self.store(node, temporaries);
                for (&node, &piece) in operands.iter().zip(self.graph.pieces(pieces)) {
                    let bounds = bounds.narrowed(axis, piece);
                    if !bounds.is_empty() {
                        self.add_put(first_use - 1, None, Put { node, bounds, to: to.clone() });
                    }
                }
            }
            op if op.is_call() => {
                let mut stages = (job.earliest..first_use).rev();
                let stage = stages.find(|&stage| self.batches.contains_key(&(stage, op)));
                let stage = stage.expect("there is a call in its earliest stage");
                self.batches.entry((stage, op)).or_default().push(node);
                let group = Group { stage, space: space(&bounds), summed: None };
                operands.iter().for_each(|&it| self.add_user(it, stage, Some(group.clone())));
            }
            _ => self.place_inline(node, temporaries),
        }
    }

    fn store(&mut self, node: NodeId, temporaries: &mut Allocator) -> Storage {
        let storage = temporaries.array(&self.jobs[&node].bounds, self.name(node));
        self.stored.insert(node, storage.clone());
        storage
    }

    fn place_inline(&mut self, node: NodeId, temporaries: &mut Allocator) {
        let groups = self.jobs[&node].separate_users().unwrap_or_else(|| {
            let (group, bounds) = (self.jobs[&node].own_group(), self.jobs[&node].bounds.clone());
            let put = Put { node, bounds, to: self.store(node, temporaries) };
            self.loops.entry(group.clone()).or_default().push(put);
            vec![group]
        });
        for group in &groups {
            for &operand in self.graph.operands(node) {
                self.add_user(operand, group.stage, Some(group.clone()));
            }
        }
        self.jobs.get_mut(&node).expect("it has a job").groups = groups;
    }
}
