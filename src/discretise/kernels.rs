//! Decides what each kernel computes and where everything is kept. Whatever follows from the
//! parameters alone is hoisted into the setup kernel.

use std::convert::Infallible;

use rustc_hash::FxHashMap;

use super::kernel_set::{Kernels, SystemKernels};
use super::loops::{Buffer, Extent, Kernel, Storage};
use super::lower::{Leaf, Lowering};
use super::memory::MemoryMap;
use super::mesh::Mesh;
use super::packing::{Packing, Tiling};
use super::phases::{self, Given};
use super::roots::{Roots, choose_tiling};
use super::schedule::{Allocator, Put};
use super::size::{check_memory, estimate_memory};
use super::system::{Layout, System};
use super::{Coordinates, Discretised, Field};
use crate::diagnostic::Diagnostic;
use crate::language::{Model, ParamId, Role};
use crate::parallel::LANES;
use crate::symbolic::{Graph, NodeId, Op, Rate};

/// A kernel before it is scheduled.
struct Plan<'a> {
    name: String,
    system: &'a System,
    puts: Vec<Put>,
    values: Extent,
    extra: Extent,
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

fn system_plans<'a>(
    system: &'a System,
    prefix: &str,
    residuals: &[NodeId],
) -> SystemKernels<Plan<'a>> {
    let System { equations, layout: Layout { state, jacobian, .. } } = system;
    let blocks = &equations.blocks;
    let per_unknown = |buffer, what: &str, nodes: &mut dyn Iterator<Item = NodeId>| -> Vec<_> {
        nodes
            .enumerate()
            .map(|(i, node)| put(state, buffer, i, (&format!("{what} {}", blocks[i].name), node)))
            .collect()
    };
    let plan = |name: &str, puts, extra| Plan {
        name: format!("{prefix}{name}"),
        system,
        puts,
        values: state.extent(),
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
        initial: Plan {
            values: state.extent().times(1 + tangents.len()),
            ..plan("initial", starts, state.extent())
        },
        sensitivity: (!tangents.is_empty()).then(|| Plan {
            values: state.extent().times(tangents.len()),
            ..plan("sensitivity", changes, Extent::default())
        }),
        residual: plan(
            "residual",
            per_unknown(Buffer::Values, "equation", &mut residuals.iter().copied()),
            Extent::default(),
        ),
        jacobian: plan("jacobian", with_entries, jacobian.extent()),
    }
}

fn field_plan<'a>(
    name: &str,
    system: &'a System,
    fields: &[(String, Field)],
) -> (Packing, Plan<'a>) {
    let packing = Packing::of(
        &system.layout.state.tiling,
        fields.iter().map(|(_, field)| field.bounds.clone()),
        0,
    );
    let puts = fields
        .iter()
        .enumerate()
        .map(|(i, (name, field))| put(&packing, Buffer::Values, i, (name, field.node)));
    let plan = Plan {
        name: name.into(),
        system,
        puts: puts.collect(),
        values: packing.extent(),
        extra: Extent::default(),
    };
    (packing, plan)
}

fn tangent_plan<'a>(
    name: &str,
    system: &'a System,
    packing: &Packing,
    fields: &[(String, Field)],
    tangents: &[Vec<NodeId>],
) -> Plan<'a> {
    let puts = copies(packing, 0, |slot| &fields[slot].0, tangents.iter());
    Plan {
        name: name.into(),
        system,
        puts,
        values: packing.extent().times(tangents.len()),
        extra: Extent::default(),
    }
}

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
    plans: &Kernels<Plan>,
    memory: &mut Allocator,
) -> Vec<Put> {
    let is_hoisted = |node| {
        let is_computed = !matches!(graph.op(node), Op::Read(_) | Op::View(_));
        is_computed
            && graph.variation(node).rate == Rate::Setup
            && !tiling.is_deep(graph.axes(node))
    };
    let roots = plans.iter().flat_map(|plan| &plan.puts).map(|put| (put.node, &put.bounds));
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
    let system = |equations, tiling| System {
        layout: Layout::new(&lowering.graph, &equations, tiling),
        equations,
    };
    let (dynamic, none) = (system(roots.dynamic, &tiling), Tiling::none());
    let steady = Some(roots.steady)
        .filter(|steady| !steady.blocks.is_empty())
        .map(|steady| system(steady, &none));
    let (events, events_plan) = field_plan("events", &dynamic, &roots.events);
    let (outputs, outputs_plan) = field_plan("outputs", &dynamic, &roots.outputs);
    let (values, extra) = Default::default();
    let mut plans = Kernels {
        setup: Plan { name: "setup".into(), system: &dynamic, puts: Vec::new(), values, extra },
        dynamic: system_plans(&dynamic, "", &roots.residuals),
        steady: steady
            .as_ref()
            .map(|steady| system_plans(steady, "steady ", &steady.equations.equations())),
        events: events_plan,
        outputs: outputs_plan,
        sensitivities: (!directions.is_empty()).then(|| {
            [
                tangent_plan(
                    "event sensitivity",
                    &dynamic,
                    &events,
                    &roots.events,
                    &roots.event_tangents,
                ),
                tangent_plan(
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
    let hoisted = hoist(graph, &tiling, &plans, &mut memory);
    let leaves: Given =
        map.leaves.iter().map(|(node, _, storage)| (*node, storage.clone())).collect();
    let mut given = leaves.clone();
    given.extend(hoisted.iter().map(|put| (put.node, put.to.clone())));
    plans.setup.puts = hoisted;
    let coordinates = roots.coordinates.into_iter().map(|(extent, fields)| {
        let [points, volumes] = fields.map(|Field { node, bounds }| {
            let to = memory.array(&bounds, format!("mesh of {}", model.extent_name(extent)).into());
            plans.setup.puts.push(Put { node, bounds, to: to.clone() });
            to
        });
        Coordinates { extent, points, volumes }
    });
    let coordinates = coordinates.collect();

    let all = plans.iter().flat_map(|plan| &plan.puts).map(|put| (put.node, &put.bounds));
    let read: Vec<_> = graph.demand(all, |_| false).into_iter().map(|(node, _)| node).collect();
    let read = map.leaves.iter().filter(|(node, ..)| read.binary_search(node).is_ok());
    map.parameters = read
        .filter_map(|(_, leaf, _)| if let Leaf::Param(id) = leaf { Some(*id) } else { None })
        .collect();

    // Kernels run one at a time, so their temporaries all start at the same place.
    memory.used = memory.used.next_multiple_of(LANES);
    let Ok(kernels) = plans.try_map(|plan| {
        let given = if std::ptr::eq(plan, &plans.setup) { &leaves } else { &given };
        Ok::<_, Infallible>(write_kernel(graph, plan, given.clone(), memory))
    });
    map.length = kernels.iter().map(|kernel| kernel.memory).max().unwrap_or(0);
    Ok(Discretised {
        graph: lowering.graph,
        mesh: mesh.clone(),
        memory: map,
        dynamic,
        steady,
        events,
        outputs,
        coordinates,
        kernels,
        as_written: roots.as_written,
        outputs_as_written: roots.outputs_as_written,
        origins: lowering.origins,
        rewrites: roots.rewrites,
        bytes,
    })
}

fn write_kernel(graph: &mut Graph, plan: &Plan, mut given: Given, mut memory: Allocator) -> Kernel {
    let (state, unknowns) = (&plan.system.layout.state, plan.system.equations.unknowns());
    let mut slots: FxHashMap<_, _> =
        unknowns.iter().enumerate().map(|(slot, block)| (block.value, (slot, 0))).collect();
    for (tangent, copy) in plan.system.equations.tangents.iter().zip(1..) {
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
    let needed = graph.demand(plan.puts.iter().map(|put| (put.node, &put.bounds)), |node| {
        given.contains_key(&node)
    });
    let read: Vec<_> =
        needed.iter().filter_map(|(node, part)| Some((*slots.get(node)?, part))).collect();
    let reads = read.iter().flat_map(|((slot, _), part)| state.ranges(*slot, part)).collect();
    let copies = read.iter().map(|((_, copy), _)| copy + 1).max().unwrap_or(0);
    let (phases, scratch) =
        phases::split(graph, &state.tiling, plan.puts.clone(), &given, &mut memory);
    Kernel {
        name: plan.name.clone(),
        phases,
        tiles: state.tiling.tiles(),
        state: state.extent().times(copies),
        values: plan.values,
        extra: plan.extra,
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
