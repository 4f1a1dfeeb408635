//! Compares a compiled Jacobian with finite differences of the compiled residual.
//!
//! Columns of one block that share no row are moved together, so the work per unknown does not grow
//! with the mesh. A row that has more entries in one block than there are groups is checked in sums
//! of them, with unequal weights. Every row is compared, so an entry that the pattern lacks shows too.

use std::collections::BTreeMap;

use super::machine::{Activity, Machine};
use super::part::Part;
use super::space::{Space, Tolerances};
use crate::discretise::System;
use crate::jit::{Vector, zeros};
use crate::parallel::Team;

/// As fractions of each unknown's size. Rounding spoils the short ones and curvature the long ones,
/// so an entry is taken to be right if any of them agrees with it.
const STEPS: [f64; 7] = [1e-5, 1e-3, 1e-7, 1e-4, 1e-6, 1e-8, 1e-9];
/// No other step is tried once a whole group agrees this well.
const CLOSE_ENOUGH: f64 = 1e-7;
/// An entry is measured against this part of its whole row, if it is smaller than that.
const NEGLIGIBLE: f64 = 1e-6;
const MOST_GROUPS: usize = u64::BITS as usize;

/// The worst entry of one block of the Jacobian. Places are those in the state.
#[derive(Clone, Copy, Debug)]
pub struct Finding {
    pub row: usize,
    /// `None` where the row meets the group only through a link, or in many columns, or not at all.
    pub column: Option<usize>,
    pub compiled: f64,
    pub numerical: f64,
    /// Relative. It is infinite if either value is no number.
    pub error: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Audit {
    /// By the blocks of the row and of the column.
    pub findings: BTreeMap<(usize, usize), Finding>,
    pub groups: usize,
    pub residuals: usize,
}

impl Finding {
    pub const TOLERANCE: f64 = 1e-4;

    pub fn is_mismatch(&self) -> bool {
        self.error > Self::TOLERANCE
    }
}

/// The compiled Jacobian, by columns.
struct Columns {
    entries: Vec<Vec<(usize, f64)>>,
    /// Each after the links that it reads.
    links: Vec<usize>,
}

impl Columns {
    fn new(System { equations, layout, .. }: &System, values: &[f64]) -> Self {
        let mut entries = vec![Vec::new(); layout.state.length];
        layout.sparsity.for_each(|row, column, source| entries[column].push((row, values[source])));
        let links = (equations.unknowns().len()..equations.blocks.len()).rev();
        Self { entries, links: links.flat_map(|block| layout.state.indices(block)).collect() }
    }

    /// The change in each row when these unknowns move and the links follow, with `of` applied to each entry.
    fn times(&self, columns: &[usize], moves: &[f64], of: fn(f64) -> f64) -> Vec<f64> {
        let mut product = vec![0.0; self.entries.len()];
        for &column in columns {
            for &(row, value) in &self.entries[column] {
                product[row] += of(value) * moves[column];
            }
        }
        for &link in &self.links {
            let own = self.entries[link].iter().filter(|(row, _)| *row == link);
            let change = product[link] / -own.map(|(_, value)| value).sum::<f64>();
            if change != 0.0 {
                for &(row, value) in &self.entries[link] {
                    product[row] += of(value) * change;
                }
            }
        }
        product
    }

    fn groups(&self, columns: &[usize]) -> Vec<Vec<usize>> {
        let (mut met_by, mut groups) = (vec![0u64; self.entries.len()], vec![vec![]; MOST_GROUPS]);
        for (i, &column) in columns.iter().enumerate() {
            let rows = || self.entries[column].iter().map(|(row, _)| *row);
            let sparse = rows().map(|row| met_by[row]).filter(|&met| met != u64::MAX);
            let free = sparse.fold(0, |all, met| all | met).trailing_ones() as usize;
            let group = if free < MOST_GROUPS { free } else { i % MOST_GROUPS };
            rows().for_each(|row| met_by[row] |= 1 << group);
            groups[group].push(column);
        }
        groups.retain(|group| !group.is_empty());
        groups
    }

    fn sole_column(&self, group: &[usize], row: usize) -> Option<usize> {
        let meets = |column: &usize| self.entries[*column].iter().any(|(own, _)| *own == row);
        let mut met = group.iter().copied().filter(meets);
        if let [only] = group { Some(*only) } else { met.next().filter(|_| met.next().is_none()) }
    }
}

/// The residual around one state.
struct Probe<'a> {
    machine: &'a mut Machine,
    part: Part,
    state: &'a [f64],
    /// How far each unknown moves in a step of 1.
    moves: Vector,
    residuals: usize,
}

impl<'a> Probe<'a> {
    fn new(machine: &'a mut Machine, part: Part, system: &System, state: &'a [f64]) -> Self {
        let [mut first, mut scales, mut moves] = [(); 3].map(|()| zeros(state.len()));
        machine.run(
            Activity::OtherKernels,
            |all| Some(&part.kernels(all)?.initial),
            &[],
            &mut first,
            &mut scales,
        );
        let mut space = Space::new(system, Tolerances { relative: 1.0, absolute: 1.0 }, Team(1));
        space.set_scales(system, &first, &scales);
        space.uneven_tolerances(state, 1.0, &mut moves);
        Self { machine, part, state, moves, residuals: 0 }
    }

    fn residual(&mut self, group: &[usize], step: f64) -> Vec<f64> {
        let (mut moved, mut values) = (self.state.to_vec(), vec![0.0; self.state.len()]);
        group.iter().for_each(|&column| moved[column] += step * self.moves[column]);
        self.machine.run(
            Activity::Residual,
            |all| Some(&self.part.kernels(all)?.residual),
            &moved,
            &mut values,
            &mut [],
        );
        self.residuals += 1;
        values
    }
}

fn relative_error(compiled: f64, numerical: f64, floor: f64) -> f64 {
    let error = (compiled - numerical).abs() / compiled.abs().max(numerical.abs()).max(floor);
    if error.is_nan() { f64::INFINITY } else { error }
}

impl Audit {
    pub(super) fn of(machine: &mut Machine, part: Part, state: &[f64]) -> Self {
        let length = part.of(&machine.program.discretised).layout.jacobian.length;
        let (mut values, mut jacobian) = (zeros(state.len()), zeros(length));
        machine.run(
            Activity::Jacobian,
            |all| Some(&part.kernels(all)?.jacobian),
            state,
            &mut values,
            &mut jacobian,
        );
        Self::against(machine, part, state, &jacobian)
    }

    pub(super) fn against(
        machine: &mut Machine,
        part: Part,
        state: &[f64],
        jacobian: &[f64],
    ) -> Self {
        let program = machine.program.clone();
        let system = part.of(&program.discretised);
        let blocks: Vec<_> = (0..system.equations.unknowns().len())
            .map(|i| system.layout.state.indices(i))
            .collect();
        let (all, columns) = (blocks.concat(), Columns::new(system, jacobian));
        let mut probe = Probe::new(machine, part, system, state);
        let centre = probe.residual(&[], 0.0);
        let size = |value: f64| if value.is_finite() { value.abs() } else { 0.0 };
        let mut floors = columns.times(&all, &probe.moves, size);
        for (floor, &value) in floors.iter_mut().zip(&centre) {
            *floor = (NEGLIGIBLE * (*floor + size(value))).max(f64::MIN_POSITIVE);
        }

        let mut this = Self::default();
        for (column_block, own) in blocks.iter().enumerate() {
            for group in columns.groups(own) {
                this.groups += 1;
                let compiled = columns.times(&group, &probe.moves, |value| value);
                let mut best = vec![(f64::INFINITY, f64::NAN); state.len()];
                let mut open = all.clone();
                for step in STEPS {
                    let [up, down] = [step, -step].map(|step| probe.residual(&group, step));
                    open.retain(|&row| {
                        // At a kink, such as that of `abs`, the Jacobian is that of one side.
                        let (ahead, behind) = (up[row] - centre[row], centre[row] - down[row]);
                        for change in [(ahead + behind) / 2.0, ahead, behind] {
                            let error = relative_error(compiled[row], change / step, floors[row]);
                            if error < best[row].0 || best[row].1.is_nan() {
                                best[row] = (error, change / step);
                            }
                        }
                        best[row].0 > CLOSE_ENOUGH
                    });
                    if open.is_empty() {
                        break;
                    }
                }
                for (row_block, rows) in blocks.iter().enumerate() {
                    let met =
                        rows.iter().filter(|&&row| compiled[row] != 0.0 || best[row].1 != 0.0);
                    let Some(&row) = met.max_by(|&&a, &&b| best[a].0.total_cmp(&best[b].0)) else {
                        continue;
                    };
                    let (key, (error, numerical)) = ((row_block, column_block), best[row]);
                    if this.findings.get(&key).is_none_or(|worst| worst.error < error) {
                        let column = columns.sole_column(&group, row);
                        let moved = probe.moves[column.unwrap_or(group[0])];
                        let (compiled, numerical) = (compiled[row] / moved, numerical / moved);
                        this.findings
                            .insert(key, Finding { row, column, compiled, numerical, error });
                    }
                }
            }
        }
        Self { residuals: probe.residuals, ..this }
    }
}
