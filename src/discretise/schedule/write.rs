//! Writes the instructions of one loop, once everything has its place.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Group, Put, Scheduler};
use crate::discretise::loops::{Access, Instruction, Level, Loop, Storage, Store};
use crate::symbolic::{Axis, Bounds, NodeId, Op, View};

impl Scheduler<'_> {
    pub(super) fn write_loop(&self, group: &Group, puts: &[Put]) -> Loop {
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
        let is_exact = writer.values.keys().any(|&node| self.graph.is_exact(node));
        let (body, names) = (writer.body.into_iter().collect(), writer.names);
        let mut written = Loop { levels, sums: !summed.is_empty(), is_exact, body, names, stores };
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
        if !jobs[&node].groups.contains(self.group) {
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
        let first = self.value(graph.operands(node)[0], within);
        let instruction = match graph.op(node) {
            Op::Unary(op) => Instruction::Unary(op, first),
            Op::Binary(op) => {
                Instruction::Binary(op, first, self.value(graph.operands(node)[1], within))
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
