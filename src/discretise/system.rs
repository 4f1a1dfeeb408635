//! A set of unknowns with their equations, their Jacobian, and the kernels for them.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::jacobian::{BlockKind, Entry, UnknownBlock, differentiate};
use super::lower::Lowering;
use super::mesh::Mesh;
use super::packing::{Packing, Tiling};
use super::sparsity::{self, Sparsity};
use super::structure::check_index;
use crate::diagnostic::Diagnostic;
use crate::language::{Expr, Model, Role, UnknownId};
use crate::symbolic::{AxisSet, Bounds, Graph, NodeId, Rate};

/// The derivatives of one system along one direction, with one node for each of its unknowns.
#[derive(Clone, Debug)]
pub struct SystemTangent {
    pub unknowns: Vec<NodeId>,
    pub starts: Vec<NodeId>,
    /// With the unknowns held, since the Jacobian has the rest.
    pub residuals: Vec<NodeId>,
}

/// The equations, before they are laid out in memory.
#[derive(Clone, Debug)]
pub struct Equations {
    /// The model's unknowns, and then the links.
    pub blocks: Vec<UnknownBlock>,
    pub entries: Vec<Entry>,
    /// For each unknown, its first value and its scale, which is 0 if the model gives none.
    pub starts: Vec<[NodeId; 2]>,
    /// For each direction of sensitivity.
    pub tangents: Vec<SystemTangent>,
}

impl Equations {
    /// The unknowns that time moves, or else the steady ones.
    pub fn lower(
        lowering: &mut Lowering,
        model: &Model,
        mesh: &Mesh,
        steady: bool,
    ) -> Result<Self, Diagnostic> {
        let own = model
            .unknowns
            .iter()
            .enumerate()
            .filter(|(_, unknown)| (unknown.role == Role::Steady) == steady);
        let (mut blocks, mut starts) = (Vec::new(), Vec::new());
        for (id, unknown) in own.map(|(i, unknown)| (UnknownId::new(i), unknown)) {
            blocks.push(UnknownBlock {
                name: unknown.name.clone(),
                kind: if unknown.role == Role::Differential {
                    BlockKind::Differential(id)
                } else {
                    BlockKind::Algebraic(id)
                },
                bounds: mesh.bounds(&unknown.domain),
                value: lowering.unknown(id),
                equation: lowering.cells(unknown.equation)?,
            });
            let scale = unknown.scale.map(|scale| lowering.cells(scale)).transpose()?;
            starts.push([
                lowering.cells(unknown.initial)?,
                scale.unwrap_or(lowering.graph.constant(0.0)),
            ]);
        }
        let mut this = Self { blocks, entries: Vec::new(), starts, tangents: Vec::new() };
        this.resolve_starts(&mut lowering.graph, model)?;
        Ok(this)
    }

    /// In a first value, another unknown stands for its own first value.
    fn resolve_starts(&mut self, graph: &mut Graph, model: &Model) -> Result<(), Diagnostic> {
        let number: FxHashMap<_, _> =
            self.blocks.iter().enumerate().map(|(i, block)| (block.value, i)).collect();
        let reads = self.starts.iter().map(|[start, _]| {
            let parts = graph.reachable([*start]).into_iter();
            parts.filter(|node| number.contains_key(node)).collect::<Vec<_>>()
        });
        let reads: Vec<_> = reads.collect();
        let mut readers = vec![Vec::new(); reads.len()];
        for (reader, own) in reads.iter().enumerate() {
            own.iter().for_each(|node| readers[number[node]].push(reader));
        }
        let mut waits: Vec<_> = reads.iter().map(Vec::len).collect();
        let mut ready: Vec<_> = (0..waits.len()).rev().filter(|&i| waits[i] == 0).collect();
        let mut resolved = FxHashMap::default();
        while let Some(i) = ready.pop() {
            let known = reads[i].iter().map(|node| (*node, resolved[node])).collect();
            resolved
                .insert(self.blocks[i].value, graph.substitute(&self.starts[i][..1], &known)[0]);
            for &reader in &readers[i] {
                waits[reader] -= 1;
                ready.extend((waits[reader] == 0).then_some(reader));
            }
        }
        if let Some(stuck) = waits.iter().position(|&count| count > 0) {
            let unknown = self.blocks[stuck].unknown(model).expect("there are no links yet");
            let span = match model.expr(unknown.initial) {
                Expr::Unknown(_) => &unknown.span,
                _ => &model.facts(unknown.initial).span,
            };
            let message = format!("the initial value of `{}` is part of a circle", unknown.name);
            return Err(Diagnostic::error(message)
                .at(span, "")
                .note("in an initial value, an unknown stands for its own initial value"));
        }
        let starts = graph.substitute(self.starts.as_flattened(), &resolved);
        self.starts.as_flattened_mut().copy_from_slice(&starts);
        Ok(())
    }

    /// Steady unknowns are constants to the rest of the model, but change while they are solved for.
    pub fn set_in_motion(&mut self, graph: &mut Graph) {
        let mut moving = FxHashMap::default();
        for block in &mut self.blocks {
            let array = graph.declare(&block.name, Rate::Step, block.bounds.axes());
            let value = graph.read(array);
            moving.insert(std::mem::replace(&mut block.value, value), value);
        }
        let equations = graph.substitute(&self.equations(), &moving);
        self.blocks
            .iter_mut()
            .zip(equations)
            .for_each(|(block, equation)| block.equation = equation);
    }

    pub fn unknowns(&self) -> &[UnknownBlock] {
        &self.blocks[..self.starts.len()]
    }

    pub fn equations(&self) -> Vec<NodeId> {
        self.unknowns().iter().map(|block| block.equation).collect()
    }

    /// Each equation and each entry of the Jacobian.
    pub fn with_entries(&mut self) -> Vec<&mut NodeId> {
        let equations =
            self.blocks[..self.starts.len()].iter_mut().map(|block| &mut block.equation);
        equations.chain(self.entries.iter_mut().map(|entry| &mut entry.value)).collect()
    }

    pub fn differentiate(
        &mut self,
        graph: &mut Graph,
        model: &Model,
        mesh: &Mesh,
    ) -> Result<(), Diagnostic> {
        self.entries = differentiate(graph, mesh, &mut self.blocks);
        check_index(model, &self.blocks, &self.entries)
    }
}

/// Where the unknowns and the Jacobian's values are.
#[derive(Clone, Debug)]
pub struct Layout {
    pub state: Packing,
    pub jacobian: Packing,
    pub sparsity: Sparsity,
    /// The parts of the state that hold no unknown: links and the tiles' borders.
    pub idle: Vec<Range<usize>>,
}

impl Layout {
    pub fn new(
        graph: &Graph,
        Equations { blocks, entries, .. }: &Equations,
        tiling: &Tiling,
    ) -> Self {
        let border = sparsity::border(tiling, blocks, entries).len();
        let state = Packing::of(tiling, blocks.iter().map(|block| block.bounds.clone()), border);
        // A value is stored once for all the rows that have it, so that they can share their factors.
        let values = entries.iter().map(|entry| {
            let is_tiled = sparsity::is_tiled(tiling, blocks, entry);
            let plane = if is_tiled { tiling.plane.axes() } else { AxisSet::EMPTY };
            (entry.bounds.only(graph.axes(entry.value).union(plane)), is_tiled)
        });
        let jacobian = Packing::new(tiling, values, 0);
        let links = (0..blocks.len())
            .filter(|&i| blocks[i].kind == BlockKind::Link)
            .flat_map(|i| state.whole_ranges(i));
        let borders = (1..=tiling.tiles())
            .map(|tile| tile * state.tile_length)
            .map(|end| end - border * crate::parallel::LANES..end);
        let idle = links.chain(borders).collect();
        Self { sparsity: Sparsity::new(blocks, entries, &state, &jacobian), state, jacobian, idle }
    }
}

#[derive(Clone, Debug)]
pub struct System {
    pub equations: Equations,
    pub layout: Layout,
    /// The points over which a component is replicated, or that are counted. It may have no axes.
    pub copies: Bounds,
}

impl System {
    /// The number of unknowns, without links and padding.
    pub fn size(&self) -> usize {
        self.equations.unknowns().iter().map(|block| block.bounds.size()).sum()
    }
}
