//! What the kernels expect to find in their memory, and how it gets there.

use rustc_hash::FxHashMap;

use super::loops::Storage;
use super::lower::{Leaf, patches_on};
use super::spacing::{Spaced, check_patch, weights};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::language::{LineId, ParamId, Parameters, PatchId, Region, UnknownId};
use crate::symbolic::{NodeId, number};

#[derive(Clone, Debug, Default)]
pub struct MemoryMap {
    /// The arrays that are written from outside.
    pub(super) leaves: Vec<(NodeId, Leaf, Storage)>,
    pub(super) lengths: Vec<(LineId, usize)>,
    pub(super) patches: Vec<PatchId>,
    /// The parameters that some kernel reads.
    pub parameters: Vec<ParamId>,
    /// The parameter of each direction of sensitivity.
    pub directions: Vec<ParamId>,
    pub(super) inputs: usize,
    pub length: usize,
}

impl MemoryMap {
    /// The place of the time, which the inputs follow. Copy 0 has their values, and each further
    /// one their changes along a direction of sensitivity.
    pub fn clock(&self, copy: usize) -> std::ops::Range<usize> {
        copy * (1 + self.inputs)..(copy + 1) * (1 + self.inputs)
    }

    /// How far a direction of sensitivity moves its parameter.
    pub fn direction_size(parameters: &Parameters, id: ParamId) -> f64 {
        parameters.value_of(id).map(f64::abs).filter(|size| size.is_normal()).unwrap_or(1.0)
    }

    pub fn storage_of(&self, node: NodeId) -> Option<&Storage> {
        self.leaves.iter().find(|(own, ..)| *own == node).map(|(.., storage)| storage)
    }

    /// A steady unknown, or in a further copy its change along a direction.
    pub fn steady(&self, id: UnknownId, copy: usize) -> Option<&Storage> {
        let own = Leaf::Unknown(id);
        let wanted = copy
            .checked_sub(1)
            .map_or(own.clone(), |direction| Leaf::Tangent { of: own.into(), direction });
        self.leaves.iter().find(|(_, leaf, _)| *leaf == wanted).map(|(.., storage)| storage)
    }

    /// Refuses parameters that the model rules out, or that leave no room for a mesh.
    pub fn check(&self, parameters: &Parameters) -> Result<(), Diagnostics> {
        parameters.check(self.parameters.iter().copied())?;
        let model = parameters.model();
        let regions = self.lengths.iter().map(|&(line, region)| &model.line(line).regions[region]);
        let patches = self.patches.iter().map(|patch| &model.patches[patch.index()]);
        Diagnostics::gather(regions.clone().map(|region| check_length(parameters, region)))?;
        Diagnostics::gather(patches.clone().map(|patch| check_patch(parameters, patch)))?;
        if model.members.is_empty() {
            return Ok(());
        }
        Ok(parameters.check_members(|own| {
            let mut varying =
                regions.clone().filter(|it| !model.facts(it.length).domain.is_empty());
            varying.try_for_each(|region| check_length(own, region))?;
            patches.clone().try_for_each(|patch| check_patch(own, patch))
        })?)
    }

    /// Writes the parameters and the mesh, from which the setup kernel works out the rest. `moves`
    /// says how far each direction of sensitivity moves its parameter.
    pub fn fill(&self, parameters: &Parameters, moves: &[f64], memory: &mut [f64]) {
        let mut spacings = FxHashMap::default();
        for (_, leaf, storage) in &self.leaves {
            let place = &mut memory[storage.range()];
            match *leaf {
                Leaf::Param(id) => place[0] = parameters.value_of(id).unwrap_or(f64::NAN),
                Leaf::Data(ref values) => place.copy_from_slice(values),
                Leaf::Spacing { points, line, term } => {
                    let cells = place.len() - usize::from(points == Spaced::Faces);
                    let all = spacings.entry((points, line)).or_insert_with(|| {
                        let patches = patches_on(parameters.model(), line);
                        weights(points, parameters, line, &patches, cells)
                    });
                    place.copy_from_slice(&all[term]);
                }
                Leaf::Tangent { ref of, direction }
                    if matches!(**of, Leaf::Param(_) | Leaf::Nudge(_)) =>
                {
                    place[0] = moves[direction]
                }
                Leaf::Time
                | Leaf::Input(_)
                | Leaf::Nudge(_)
                | Leaf::Unknown(_)
                | Leaf::Tangent { .. } => place.fill(0.0),
            }
        }
    }
}

fn check_length(parameters: &Parameters, region: &Region) -> Result<(), Diagnostic> {
    let length = parameters.evaluate(region.length);
    let Some(length) = length.filter(|it| !(*it > 0.0 && it.is_finite())) else { return Ok(()) };
    let error =
        Diagnostic::error(format!("the axis `{}` cannot be {} long", region.name, number(length)));
    Err(parameters.blame(error.at(&region.span, ""), &[region.length]))
}
