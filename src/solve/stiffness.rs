//! Watches how steep each equation is, to say when a Jacobian must not be taken on trust.
//!
//! A small correction shows that a root is near only if the Jacobian holds over that distance. One
//! that is far too steep shrinks every correction to nothing, and no test of their sizes can tell.

use std::ops::Range;

use super::linear::Matrix;
use super::tuning::stiffness::{DOMINANCE, FIRST_LIFE, GROWTH, MOST_FALL};
use crate::discretise::{BlockKind, System};
use crate::parallel::{LANES, vectorised};
use crate::symbolic::{Graph, Op, Rate, Unary};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trust {
    /// No equation is much steeper than it has been shown to be over a tolerance.
    Full,
    Unproven,
    /// A state is held by a stiff term that a switch may turn off at any step.
    Switched,
}

/// One array of the Jacobian's values.
struct Slope {
    column: usize,
    ranges: Vec<Range<usize>>,
    varies: bool,
    has_switch: bool,
    /// Its largest magnitude, when it was last measured.
    size: f64,
}

/// The equations of one variable, if they are not linear.
struct Row {
    block: usize,
    is_state: bool,
    slopes: Vec<Slope>,
    /// The most that one variable's absolute tolerance changes them: now, and as has been proven.
    steepness: f64,
    proven: f64,
}

pub struct Stiffness {
    rows: Vec<Row>,
    /// The absolute tolerance of each block.
    tolerances: Vec<f64>,
    has_measured: bool,
    /// The most that an equation was steeper in the Jacobian before the last.
    fall: f64,
}

fn largest(values: &[f64], ranges: &[Range<usize>]) -> f64 {
    let larger = |most: f64, value: f64| if value.abs() > most { value.abs() } else { most };
    match ranges {
        [range] if range.len() < LANES => values[range.clone()].iter().copied().fold(0.0, larger),
        _ => vectorised!(|_isa| {
            let (mut lanes, mut most) = ([0.0; LANES], 0.0);
            for range in ranges {
                let (vectors, rest) = values[range.clone()].as_chunks::<LANES>();
                for vector in vectors {
                    (0..LANES).for_each(|i| lanes[i] = larger(lanes[i], vector[i]));
                }
                most = rest.iter().copied().fold(most, larger);
            }
            lanes.into_iter().fold(most, larger)
        }),
    }
}

impl Row {
    /// Whether its dependence on its own variable is stiff, and nearly all in a term with a switch.
    fn is_switched(&self, rate: f64) -> bool {
        let own = || self.slopes.iter().filter(|slope| slope.column == self.block);
        own().any(|slope| {
            let rivals = own().filter(|other| DOMINANCE * other.size > slope.size);
            slope.has_switch && slope.size > rate && rivals.count() == 1
        })
    }
}

impl Stiffness {
    pub fn new(graph: &Graph, system: &System) -> Self {
        let varies = |node| graph.variation(node).rate == Rate::Step;
        let rows = system.equations.blocks.iter().enumerate().map(|(block, own)| Row {
            block,
            is_state: matches!(own.kind, BlockKind::Differential(_)),
            slopes: Vec::new(),
            steepness: 0.0,
            proven: 0.0,
        });
        let mut rows: Vec<_> = rows.collect();
        let entries = &system.equations.entries;
        let mut has_switch = vec![false; graph.len()];
        let nodes = graph.reachable_until(entries.iter().map(|it| it.value), |it| !varies(it));
        // The slope of a root has a step at 0, but it steepens by degrees on the way there.
        let guarded: Vec<_> = nodes.iter().filter_map(|&node| graph.guarded_by(node)).collect();
        let is_switch = |node| match graph.op(node) {
            Op::Unary(Unary::Step) => !guarded.contains(&graph.operands(node)[0]),
            op => matches!(op, Op::Table(..)),
        };
        for node in nodes {
            has_switch[node.index()] = varies(node)
                && (is_switch(node)
                    || graph.operands(node).iter().any(|operand| has_switch[operand.index()]));
        }
        for (slot, entry) in entries.iter().enumerate() {
            rows[entry.row].slopes.push(Slope {
                column: entry.column,
                ranges: system.layout.jacobian.whole_ranges(slot).collect(),
                varies: varies(entry.value),
                has_switch: has_switch[entry.value.index()],
                size: 0.0,
            });
        }
        rows.retain(|row| row.slopes.iter().any(|slope| slope.varies));
        Self { rows, tolerances: Vec::new(), has_measured: false, fall: 1.0 }
    }

    /// Forgets all that was proven. `tolerances` has the absolute one of each block.
    pub fn reset(&mut self, tolerances: Vec<f64>) {
        (self.tolerances, self.has_measured) = (tolerances, false);
        self.rows.iter_mut().for_each(|row| row.proven = 0.0);
    }

    pub fn assess(&mut self, jacobian: &[f64], matrix: Matrix) -> Trust {
        let (mut trust, is_first) = (Trust::Full, !std::mem::replace(&mut self.has_measured, true));
        self.fall = 1.0;
        for row in &mut self.rows {
            let mut steepness: f64 = 0.0;
            for slope in &mut row.slopes {
                if slope.varies || is_first {
                    slope.size = largest(jacobian, &slope.ranges);
                }
                steepness = steepness.max(slope.size * self.tolerances[slope.column]);
            }
            row.proven = row.proven.min(steepness);
            // Where a state's own rate outweighs its equation's slopes, they prove and spoil nothing.
            let is_moot = match matrix {
                _ if !row.is_state => false,
                Matrix::Algebraic => true,
                Matrix::Step { rate } if row.is_switched(rate) => {
                    trust = Trust::Switched;
                    false
                }
                Matrix::Step { rate } => steepness < rate * self.tolerances[row.block],
            };
            if !is_moot && !is_first {
                self.fall = self.fall.max(row.steepness / steepness);
            }
            row.steepness = if is_moot { 0.0 } else { steepness };
            if row.steepness > GROWTH * row.proven {
                trust = trust.max(Trust::Unproven);
            }
        }
        trust
    }

    /// For how many steps the Jacobian that was last assessed may serve. It takes those that the one
    /// before did serve, and might have.
    pub fn life(&self, before: Option<(usize, usize)>) -> usize {
        match before {
            Some((age, _)) if self.fall > MOST_FALL => {
                (age as f64 / self.fall.log(MOST_FALL)) as usize
            }
            Some((_, life)) => life.saturating_mul(2).saturating_add(1),
            None => FIRST_LIFE,
        }
    }

    /// Notes that the Jacobian that was last assessed holds over a tolerance.
    pub fn prove(&mut self) {
        self.rows.iter_mut().for_each(|row| row.proven = row.proven.max(row.steepness));
    }
}
