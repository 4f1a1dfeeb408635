//! Decides where everything is kept, and writes the kernels. Whatever follows from the parameters
//! alone is hoisted into the setup kernel.

use std::convert::Infallible;

use rustc_hash::FxHashMap;

use super::draft::{Draft, field_draft, system_drafts, tangent_draft};
use super::kernel_set::Kernels;
use super::loops::{Buffer, Kernel, Storage};
use super::lower::{Leaf, Lowering};
use super::memory::MemoryMap;
use super::mesh::Mesh;
use super::packing::Tiling;
use super::phases::{self, Given};
use super::roots::{self, Roots, choose_tiling};
use super::schedule::{Allocator, Put};
use super::size::{check_memory, estimate_memory};
use super::system::{Layout, System};
use super::{Coordinates, Discretised, Field};
use crate::diagnostic::Diagnostic;
use crate::language::{Model, ParamId, Role};
use crate::parallel::LANES;
use crate::symbolic::{Bounds, Graph, Op};

/// Gives each array that is written from outside its place in memory.
fn place_leaves(
    lowering: &Lowering,
    model: &Model,
    directions: &[ParamId],
    memory: &mut Allocator,
) -> MemoryMap {
    let map = MemoryMap {
        inputs: model.inputs.len(),
        directions: directions.into(),
        ..MemoryMap::default()
    };
    memory.reserve(map.clock(directions.len()).end);
    let mut leaves = Vec::new();
    for (node, leaf, bounds) in &lowering.leaves {
        let Op::Read(array) = lowering.graph.op(*node) else { unreachable!("a leaf is a read") };
        let (primal, copy) = if let Leaf::Tangent { of, direction } = leaf {
            (&**of, direction + 1)
        } else {
            (leaf, 0)
        };
        let offset = match *primal {
            Leaf::Unknown(id) if model.unknown(id).role != Role::Steady => continue,
            Leaf::Time => map.clock(copy).start,
            Leaf::Input(id) => map.clock(copy).start + 1 + id.index(),
            _ => memory.reserve(bounds.size()),
        };
        let name = lowering.graph.array_name(array).into();
        leaves.push((
            *node,
            leaf.clone(),
            Storage { buffer: Buffer::Memory, offset, bounds: bounds.clone(), name },
        ));
    }
    MemoryMap {
        leaves,
        lengths: lowering.lengths.clone(),
        patches: lowering.patches.clone(),
        ..map
    }
}

/// What the setup kernel is to store for the others to read.
fn hoist(
    graph: &Graph,
    tiling: &Tiling,
    drafts: &Kernels<Draft>,
    memory: &mut Allocator,
) -> Vec<Put> {
    let is_hoisted = |node| roots::is_hoisted(graph, tiling, node);
    let roots = drafts.iter().flat_map(|draft| &draft.puts).map(|put| (put.node, &put.bounds));
    let hoisted = graph.demand(roots, is_hoisted).into_iter().filter(|(node, _)| is_hoisted(*node));
    let stored = hoisted.map(|(node, bounds)| {
        let name =
            graph.label_of(node).cloned().unwrap_or_else(|| format!("%{}", node.index()).into());
        Put { node, to: memory.array(&bounds, name), bounds }
    });
    stored.collect()
}

pub fn build(
    mut lowering: Lowering,
    model: &Model,
    mesh: &Mesh,
    roots: Roots,
    directions: &[ParamId],
) -> Result<Discretised, Diagnostic> {
    let tiling = choose_tiling(&lowering.graph, model, mesh, &roots);
    let bytes = estimate_memory(&[(&roots.dynamic, &tiling), (&roots.steady, &Tiling::none())]);
    check_memory(bytes)?;
    let replicated = roots::copies(model, mesh, &roots, &tiling);
    let system = |equations, tiling, copies| System {
        copies,
        layout: Layout::new(&lowering.graph, &equations, tiling),
        equations,
    };
    let (dynamic, none) = (system(roots.dynamic, &tiling, replicated), Tiling::none());
    let steady = Some(roots.steady)
        .filter(|steady| !steady.blocks.is_empty())
        .map(|steady| system(steady, &none, Bounds::default()));
    let (events, events_draft) = field_draft("events", &dynamic, &roots.events);
    let (outputs, outputs_draft) = field_draft("outputs", &dynamic, &roots.outputs);
    let watched = roots.watches.iter().map(|watch| ("watched".into(), watch.field.clone()));
    let (watched, watches_draft) = field_draft("warnings", &dynamic, &watched.collect::<Vec<_>>());
    let (values, extra) = Default::default();
    let mut drafts = Kernels {
        setup: Draft { name: "setup".into(), system: &dynamic, puts: Vec::new(), values, extra },
        dynamic: system_drafts(&dynamic, "", &roots.residuals),
        steady: steady
            .as_ref()
            .map(|steady| system_drafts(steady, "steady ", &steady.equations.equations())),
        events: events_draft,
        outputs: outputs_draft,
        watches: None,
        sensitivities: (!directions.is_empty()).then(|| {
            [
                tangent_draft(
                    "event sensitivity",
                    &dynamic,
                    &events,
                    &roots.events,
                    &roots.event_tangents,
                ),
                tangent_draft(
                    "output sensitivity",
                    &dynamic,
                    &outputs,
                    &roots.outputs,
                    &roots.output_tangents,
                ),
            ]
        }),
    };

    let mut memory = Allocator { buffer: Buffer::Memory, used: 0 };
    let mut map = place_leaves(&lowering, model, directions, &mut memory);
    let graph = &mut lowering.graph;
    // A parameter that only a warning reads needs no value. Without one, nothing is said.
    let meshes = roots.coordinates.iter().flat_map(|(_, fields)| fields);
    let wanted = drafts.iter().flat_map(|draft| &draft.puts).map(|put| (put.node, &put.bounds));
    let needed = graph.demand(wanted.chain(meshes.map(|it| (it.node, &it.bounds))), |_| false);
    let is_read = |node| needed.binary_search_by_key(node, |(needed, _)| *needed).is_ok();
    let read = map.leaves.iter().filter(|(node, ..)| is_read(node));
    map.parameters = read
        .filter_map(|(_, leaf, _)| if let Leaf::Param(id) = leaf { Some(*id) } else { None })
        .collect();
    drafts.watches = (!roots.watches.is_empty()).then_some(watches_draft);

    let hoisted = hoist(graph, &tiling, &drafts, &mut memory);
    let leaves: Given =
        map.leaves.iter().map(|(node, _, storage)| (*node, storage.clone())).collect();
    let mut given = leaves.clone();
    given.extend(hoisted.iter().map(|put| (put.node, put.to.clone())));
    drafts.setup.puts = hoisted;
    let coordinates = roots.coordinates.into_iter().map(|(extent, fields)| {
        let [points, volumes] = fields.map(|Field { node, bounds }| {
            let to = memory.array(&bounds, format!("mesh of {}", model.extent_name(extent)).into());
            drafts.setup.puts.push(Put { node, bounds, to: to.clone() });
            to
        });
        Coordinates { extent, points, volumes }
    });
    let coordinates = coordinates.collect();

    // Kernels run one at a time, so their temporaries all start at the same place.
    memory.used = memory.used.next_multiple_of(LANES);
    let Ok(kernels) = drafts.try_map(|draft| {
        let given = if std::ptr::eq(draft, &drafts.setup) { &leaves } else { &given };
        Ok::<_, Infallible>(write_kernel(graph, draft, given.clone(), memory))
    });
    map.length = kernels.iter().map(|kernel| kernel.memory).max().unwrap_or(0);
    Ok(Discretised {
        graph: lowering.graph,
        mesh: mesh.clone(),
        memory: map,
        dynamic,
        steady,
        events,
        conditions: roots.conditions,
        switches: roots.switches,
        outputs,
        watches: (roots.watches, watched),
        coordinates,
        kernels,
        as_written: roots.as_written,
        outputs_as_written: roots.outputs_as_written,
        origins: lowering.origins,
        rewrites: roots.rewrites,
        bytes,
    })
}

fn write_kernel(
    graph: &mut Graph,
    draft: &Draft,
    mut given: Given,
    mut memory: Allocator,
) -> Kernel {
    let (state, unknowns) = (&draft.system.layout.state, draft.system.equations.unknowns());
    let mut slots: FxHashMap<_, _> =
        unknowns.iter().enumerate().map(|(slot, block)| (block.value, (slot, 0))).collect();
    for (tangent, copy) in draft.system.equations.tangents.iter().zip(1..) {
        slots.extend(tangent.unknowns.iter().enumerate().map(|(slot, &node)| (node, (slot, copy))));
    }
    given.extend(slots.iter().map(|(&node, &(slot, copy))| {
        let storage = state.storage(
            slot,
            Buffer::State,
            &format!("{}{}", if copy > 0 { "change in " } else { "" }, unknowns[slot].name),
        );
        (node, Storage { offset: storage.offset + copy * state.length, ..storage })
    }));
    let needed = graph.demand(draft.puts.iter().map(|put| (put.node, &put.bounds)), |node| {
        given.contains_key(&node)
    });
    let read: Vec<_> =
        needed.iter().filter_map(|(node, part)| Some((*slots.get(node)?, part))).collect();
    let reads = read.iter().flat_map(|((slot, _), part)| state.ranges(*slot, part)).collect();
    let copies = read.iter().map(|((_, copy), _)| copy + 1).max().unwrap_or(0);
    let (phases, scratch) =
        phases::split(graph, &state.tiling, draft.puts.clone(), &given, &mut memory);
    Kernel {
        name: draft.name.clone(),
        phases,
        tiles: state.tiling.tiles(),
        state: state.buffer_size().times(copies),
        values: draft.values,
        extra: draft.extra,
        memory: memory.used,
        scratch,
        reads: merged(reads),
    }
}

/// In order, widened to whole vectors, and with those that then touch made one.
fn merged(mut ranges: Vec<std::ops::Range<usize>>) -> Vec<std::ops::Range<usize>> {
    ranges.sort_by_key(|range| range.start);
    let mut merged = Vec::<std::ops::Range<usize>>::new();
    for range in ranges
        .into_iter()
        .map(|range| range.start / LANES * LANES..range.end.next_multiple_of(LANES))
    {
        match merged.last_mut().filter(|last| range.start <= last.end) {
            Some(last) => last.end = last.end.max(range.end),
            None => merged.push(range),
        }
    }
    merged
}
