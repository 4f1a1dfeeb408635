//! What each kernel is to compute, and where it is to put it.

use super::Field;
use super::kernel_set::SystemKernels;
use super::loops::{Buffer, BufferSize};
use super::packing::Packing;
use super::schedule::Put;
use super::system::{Layout, System};
use crate::symbolic::NodeId;

/// A kernel before it is scheduled.
pub struct Draft<'a> {
    pub name: String,
    pub system: &'a System,
    pub puts: Vec<Put>,
    pub values: BufferSize,
    pub extra: BufferSize,
}

fn put(packing: &Packing, buffer: Buffer, slot: usize, (name, node): (&str, NodeId)) -> Put {
    Put {
        node,
        bounds: packing.slots[slot].bounds.clone(),
        to: packing.storage(slot, buffer, name),
    }
}

/// One node for each slot of a packing, in each of its copies from `first` on.
fn copies<'a>(
    packing: &Packing,
    first: usize,
    name: impl Fn(usize) -> &'a str,
    nodes: impl Iterator<Item = &'a Vec<NodeId>>,
) -> Vec<Put> {
    let all = nodes.zip(first..).flat_map(|(nodes, copy)| {
        nodes.iter().enumerate().map(move |(slot, &node)| (copy, slot, node))
    });
    let puts = all.map(|(copy, slot, node)| {
        let mut put =
            put(packing, Buffer::Values, slot, (&format!("change in {}", name(slot)), node));
        put.to.offset += copy * packing.length;
        put
    });
    puts.collect()
}

pub fn system_drafts<'a>(
    system: &'a System,
    prefix: &str,
    residuals: &[NodeId],
) -> SystemKernels<Draft<'a>> {
    let System { equations, layout: Layout { state, jacobian, .. }, .. } = system;
    let blocks = &equations.blocks;
    let per_unknown = |buffer, what: &str, nodes: &mut dyn Iterator<Item = NodeId>| -> Vec<_> {
        nodes
            .enumerate()
            .map(|(i, node)| put(state, buffer, i, (&format!("{what} {}", blocks[i].name), node)))
            .collect()
    };
    let draft = |name: &str, puts, extra| Draft {
        name: format!("{prefix}{name}"),
        system,
        puts,
        values: state.buffer_size(),
        extra,
    };
    let mut starts =
        per_unknown(Buffer::Values, "initial", &mut equations.starts.iter().map(|start| start[0]));
    starts.extend(per_unknown(
        Buffer::Extra,
        "scale of",
        &mut equations.starts.iter().map(|start| start[1]),
    ));
    let mut with_entries =
        per_unknown(Buffer::Values, "equation", &mut equations.equations().into_iter());
    with_entries.extend(equations.entries.iter().enumerate().map(|(i, entry)| {
        let name = format!("∂({})/∂({})", blocks[entry.row].name, blocks[entry.column].name);
        put(jacobian, Buffer::Extra, i, (&name, entry.value))
    }));
    let (tangents, name) = (&equations.tangents, |slot: usize| blocks[slot].name.as_str());
    starts.extend(copies(state, 1, name, tangents.iter().map(|tangent| &tangent.starts)));
    let changes = copies(state, 0, name, tangents.iter().map(|tangent| &tangent.residuals));
    SystemKernels {
        initial: Draft {
            values: state.buffer_size().times(1 + tangents.len()),
            ..draft("initial", starts, state.buffer_size())
        },
        sensitivity: (!tangents.is_empty()).then(|| Draft {
            values: state.buffer_size().times(tangents.len()),
            ..draft("sensitivity", changes, BufferSize::default())
        }),
        residual: draft(
            "residual",
            per_unknown(Buffer::Values, "equation", &mut residuals.iter().copied()),
            BufferSize::default(),
        ),
        jacobian: draft("jacobian", with_entries, jacobian.buffer_size()),
    }
}

pub fn field_draft<'a>(
    name: &str,
    system: &'a System,
    fields: &[(String, Field)],
) -> (Packing, Draft<'a>) {
    let packing = Packing::of(
        &system.layout.state.tiling,
        fields.iter().map(|(_, field)| field.bounds.clone()),
        0,
    );
    let puts = fields
        .iter()
        .enumerate()
        .map(|(i, (name, field))| put(&packing, Buffer::Values, i, (name, field.node)));
    let draft = Draft {
        name: name.into(),
        system,
        puts: puts.collect(),
        values: packing.buffer_size(),
        extra: BufferSize::default(),
    };
    (packing, draft)
}

pub fn tangent_draft<'a>(
    name: &str,
    system: &'a System,
    packing: &Packing,
    fields: &[(String, Field)],
    tangents: &[Vec<NodeId>],
) -> Draft<'a> {
    let puts = copies(packing, 0, |slot| &fields[slot].0, tangents.iter());
    Draft {
        name: name.into(),
        system,
        puts,
        values: packing.buffer_size().times(tangents.len()),
        extra: BufferSize::default(),
    }
}
