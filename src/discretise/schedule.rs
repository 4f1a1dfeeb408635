//! Arranges array expressions into loops and calls.
//!
//! Work is done in stages: some independent loops, and then some calls. A call goes in the first
//! stage that it can, so that all the `tanh`s of a kernel, say, are one call. All else goes in the
//! last stage that it can, and shares a loop with whatever else runs over the same bounds there. A
//! value is stored only if another loop needs it.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::loops::{Access, Buffer, Call, Instruction, LANES, Level, Loop, Step, Storage, Store};
use crate::symbolic::{Axis, Bounds, Graph, NodeId, Op, View};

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
    /// The loops that need its value. `None` for a need to load it, with the stage of that load.
    users: Vec<(usize, Option<Group>)>,
    group: Option<Group>,
}

struct Scheduler<'a> {
    graph: &'a Graph,
    jobs: FxHashMap<NodeId, Job>,
    stored: FxHashMap<NodeId, Storage>,
    loops: BTreeMap<Group, Vec<Put>>,
    calls: BTreeMap<(usize, Op), Call>,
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
    let (jobs, stored, loops, calls) = Default::default();
    let mut this = Scheduler { graph, jobs, stored, loops, calls };
    for (node, bounds) in &needed {
        this.stored.extend(given(*node).map(|storage| (*node, storage)));
        this.find_earliest(*node, bounds);
    }
    let computed =
        needed.iter().map(|(node, _)| *node).filter(|node| !this.stored.contains_key(node));
    let computed: Vec<_> = computed.collect();
    this.lay_out_calls(&computed, temporaries);
    let last =
        puts.iter().map(|put| this.available(put.node, &space(&put.bounds))).max().unwrap_or(0);
    for put in puts {
        this.add_put(last, None, put);
    }
    for &node in computed.iter().rev() {
        this.place(node, temporaries);
    }

    let loops = this
        .loops
        .iter()
        .map(|(group, puts)| (group.stage, 0, Step::Loop(this.write_loop(group, puts))));
    let calls = this.calls.iter().map(|(&(stage, _), call)| (stage, 1, Step::Call(call.clone())));
    let mut steps: Vec<_> = loops.chain(calls).collect();
    steps.sort_by_key(|(stage, order, _)| (*stage, *order));
    steps.into_iter().map(|(.., step)| step).collect()
}

impl Scheduler<'_> {
    /// Whether it is computed inside a loop from values at the same point.
    fn is_inline(&self, node: NodeId) -> bool {
        let op = self.graph.op(node);
        op.is_pointwise() && !op.is_call() && !self.stored_beforehand(node)
    }

    fn stored_beforehand(&self, node: NodeId) -> bool {
        self.stored.contains_key(&node) && self.jobs.get(&node).is_none_or(|job| job.loadable == 0)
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
            group: None,
        };
        self.jobs.insert(node, job);
    }

    fn name(&self, node: NodeId) -> Arc<str> {
        self.graph.label_of(node).cloned().unwrap_or_else(|| format!("%{}", node.index()).into())
    }

    /// Lays the results of each stage's calls of one routine side by side.
    fn lay_out_calls(&mut self, nodes: &[NodeId], temporaries: &mut Allocator) {
        let mut batches = BTreeMap::<_, Vec<_>>::new();
        for &node in nodes.iter().filter(|&&node| self.graph.op(node).is_call()) {
            batches.entry((self.jobs[&node].earliest, self.graph.op(node))).or_default().push(node);
        }
        for ((stage, op), batch) in batches {
            let length = batch
                .iter()
                .map(|node| self.jobs[node].bounds.size())
                .sum::<usize>()
                .next_multiple_of(LANES);
            let mut call = Call { op, buffer: temporaries.buffer, offset: 0, length };
            call.offset = temporaries.reserve((call.operands() + 1) * length);
            let mut offset = call.offset + call.operands() * length;
            for node in batch {
                let bounds = self.jobs[&node].bounds.clone();
                let result = Storage { buffer: call.buffer, offset, bounds, name: self.name(node) };
                offset = result.range().end;
                self.stored.insert(node, result);
            }
            self.calls.insert((stage, op), call);
        }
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
                let (stage, result) = (job.earliest, self.stored[&node].clone());
                let length = self.calls[&(stage, op)].length;
                for (i, &operand) in operands.iter().enumerate() {
                    let offset = result.offset - (operands.len() - i) * length;
                    let to = Storage {
                        offset,
                        name: format!("operand of {}", result.name).into(),
                        ..result.clone()
                    };
                    self.add_put(stage, None, Put { node: operand, bounds: bounds.clone(), to });
                }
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
        let job = &self.jobs[&node];
        let sole = job.users[0].1.as_ref().filter(|group| group.space == job.space);
        let group = match sole.filter(|_| job.users.iter().all(|user| *user == job.users[0])) {
            Some(group) => group.clone(),
            None => {
                let can_share = |group: &Group| group.space == job.space && group.summed.is_none();
                let deadlines = job.users.iter().map(|(stage, group)| {
                    stage - usize::from(!group.as_ref().is_some_and(can_share))
                });
                let group = Group {
                    stage: deadlines.min().unwrap_or(0),
                    space: job.space.clone(),
                    summed: None,
                };
                let put =
                    Put { node, bounds: job.bounds.clone(), to: self.store(node, temporaries) };
                self.loops.entry(group.clone()).or_default().push(put);
                group
            }
        };
        for &operand in self.graph.operands(node) {
            self.add_user(operand, group.stage, Some(group.clone()));
        }
        self.jobs.get_mut(&node).expect("it has a job").group = Some(group);
    }

    fn write_loop(&self, group: &Group, puts: &[Put]) -> Loop {
        let (kept, summed): (Vec<_>, Vec<_>) =
            group.space.iter().partition(|(axis, _)| Some(*axis) != group.summed);
        let levels = kept.iter().chain(&summed).map(|&(axis, along)| Level {
            axes: [axis][..].into(),
            count: along.len(),
            is_lanes: false,
        });
        let levels: Vec<_> = levels.collect();
        let axes = levels.iter().map(|level| level.axes[0]).collect();
        let (body, names, values) = Default::default();
        let mut writer = LoopWriter { scheduler: self, group, axes, body, names, values };
        let mut stores = Vec::new();
        for put in puts.iter().rev() {
            let value = writer.value(put.node, &put.bounds);
            stores.push(Store {
                to: writer.access(&put.to, &put.bounds, &[]),
                value,
                name: put.to.name.clone(),
            });
        }
        let (body, names) = (writer.body.into_iter().collect(), writer.names);
        let mut written = Loop { levels, sums: !summed.is_empty(), body, names, stores };
        written.merge_levels();
        written
    }
}

struct LoopWriter<'a> {
    scheduler: &'a Scheduler<'a>,
    group: &'a Group,
    axes: Vec<Axis>,
    body: IndexSet<Instruction, FxBuildHasher>,
    names: Vec<Option<Arc<str>>>,
    values: FxHashMap<NodeId, usize>,
}

impl LoopWriter<'_> {
    fn push(&mut self, instruction: Instruction, name: Option<&Arc<str>>) -> usize {
        let (index, is_new) = self.body.insert_full(instruction);
        if is_new {
            self.names.push(name.cloned());
        }
        index
    }

    /// The instruction that has the node's value, for a user whose own bounds are `within`.
    fn value(&mut self, node: NodeId, within: &Bounds) -> usize {
        let Scheduler { graph, jobs, stored, .. } = self.scheduler;
        if let Op::Const(bits) = graph.op(node) {
            return self.push(Instruction::Const(bits), None);
        }
        let job = &jobs[&node];
        if job.group.as_ref() != Some(self.group) {
            let (mut array, mut views) = (node, Vec::new());
            while let (Op::View(view), false) = (graph.op(array), stored.contains_key(&array)) {
                views.push(view);
                array = graph.operands(array)[0];
            }
            let access = self.access(&stored[&array], &within.only(graph.axes(node)), &views);
            return self.push(Instruction::Load(access), Some(&stored[&array].name));
        }
        if let Some(&value) = self.values.get(&node) {
            return value;
        }
        let first = self.value(graph.operands(node)[0], &job.bounds);
        let instruction = match graph.op(node) {
            Op::Unary(op) => Instruction::Unary(op, first),
            Op::Binary(op) => {
                Instruction::Binary(op, first, self.value(graph.operands(node)[1], &job.bounds))
            }
            other => unreachable!("{other:?} is not computed inline"),
        };
        let value = self.push(instruction, graph.label_of(node));
        self.values.insert(node, value);
        value
    }

    /// The elements of `storage` that the loop meets, seen through `views` from the outermost in.
    fn access(&self, storage: &Storage, within: &Bounds, views: &[View]) -> Access {
        let corner = views.iter().fold(within.clone(), |bounds, view| view.source(&bounds));
        let stride = |&axis: &Axis| {
            let moved = views.iter().try_fold(axis, |axis, view| match *view {
                View::Rename { from, to } if to == axis => Some(from),
                View::Rename { from: gone, .. } | View::Pick { axis: gone, .. } if gone == axis => {
                    None
                }
                _ => Some(axis),
            });
            moved
                .filter(|_| within.get(axis).is_some())
                .map_or(0, |axis| storage.bounds.stride(axis))
        };
        let offset = storage.offset + storage.bounds.position(|axis| corner.start(axis));
        Access { buffer: storage.buffer, offset, strides: self.axes.iter().map(stride).collect() }
    }
}
