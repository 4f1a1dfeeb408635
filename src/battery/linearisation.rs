//! A run's equations to first order, about its present state.

use std::ops::Range;

use super::cycler::{Control, Gauge};
use super::run::Run;
use super::sink::Halt;
use crate::jit::Vector;
use crate::language::Expr;

/// A model to first order about a state: `M dy/dt = A y + b I` and `V = c·y`.
///
/// Each of `y`, the current `I` and the voltage `V` is a small change, in SI. `M` is diagonal, with 1
/// for a state and 0 for the rest. Beside the model's own unknowns, `y` has the means and integrals
/// that many equations share, which keeps `A` sparse.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Linearisation {
    /// The name of each of the model's unknowns, and its place in `y`.
    pub unknowns: Vec<(String, Range<usize>)>,
    /// The diagonal of `M`.
    pub mass: Vec<f64>,
    /// The entries of `A`, as row, column and value. Those at one place add up.
    pub a: Vec<(usize, usize, f64)>,
    /// All 0 for a model that is no battery.
    pub b: Vec<f64>,
    /// All 0 for a model that is no battery.
    pub c: Vec<f64>,
}

impl Run {
    /// The Jacobian's values, as if the cycler held this.
    pub(super) fn jacobian_under(&mut self, control: Control) -> Vector {
        let Self { program, simulation, .. } = self;
        let weights = program
            .cycler()
            .into_iter()
            .flat_map(|it| it.weights.into_iter().zip(control.weights()));
        let held = program.probes.held.iter().map(|it| (it.weight, 0.0));
        simulation.jacobian(&weights.chain(held).collect::<Vec<_>>())
    }

    /// Whatever drives the cell, the current is the input.
    pub fn linearise(&mut self) -> Result<Linearisation, Halt> {
        self.settle()?;
        let program = self.program.clone();
        let (model, system) = (&program.model, &program.discretised().dynamic);
        let (mut places, mut mass) = (vec![None; system.layout.state.length], Vec::new());
        let (mut unknowns, mut current) = (Vec::new(), None);
        let driven =
            program.cycler().map(|cycler| model.expr(cycler.gauges[Gauge::Current as usize].value));
        for (slot, block) in system.equations.blocks.iter().enumerate() {
            let (first, own) = (mass.len(), block.unknown(model));
            for index in system.layout.state.indices(slot) {
                places[index] = Some(mass.len());
                mass.push(f64::from(
                    own.is_some_and(|it| it.role == crate::language::Role::Differential),
                ));
            }
            if let (Some(own), Some(&Expr::Unknown(id))) = (own, driven) {
                current = current.or((own.name == model.unknown(id).name).then_some(first));
            }
            unknowns.extend(own.map(|it| (it.name.clone(), first..mass.len())));
        }
        let mut entries = |control: Control| {
            let (values, mut all) = (self.jacobian_under(control), Vec::new());
            system
                .layout
                .sparsity
                .for_each(|row, column, source| all.push((row, column, values[source])));
            let all = all.into_iter().filter(|(.., value)| *value != 0.0);
            all.filter_map(|(row, column, value)| Some((places[row]?, places[column]?, value)))
        };
        let (a, [mut b, mut c]) =
            (entries(Control::Current).collect(), [(); 2].map(|()| vec![0.0; mass.len()]));
        if let Some(current) = current {
            // The cycler's equation is its control less the target.
            b[current] = -1.0;
            entries(Control::Voltage)
                .filter(|it| it.0 == current)
                .for_each(|(_, column, value)| c[column] += value);
        }
        Ok(Linearisation { unknowns, mass, a, b, c })
    }
}
