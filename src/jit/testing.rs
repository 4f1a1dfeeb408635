//! Compiles and runs a kernel that belongs to no model.

use super::{Arguments, Scratch, Width, compile};
use crate::discretise::interpret::interpret;
use crate::discretise::{Kernel, Kernels, SystemKernels};
use crate::parallel::Team;
use crate::symbolic::Graph;

/// `kernel` as the outputs kernel, with all the others empty.
pub fn alone(kernel: &Kernel) -> Kernels {
    let (setup, initial, residual, jacobian, events) = Default::default();
    Kernels {
        setup,
        dynamic: SystemKernels { initial, residual, jacobian, sensitivity: None },
        steady: None,
        events,
        outputs: kernel.clone(),
        watches: None,
        sensitivities: None,
    }
}

/// The values from the interpreter, and then from machine code of each width.
pub fn run_every_way(graph: &Graph, kernel: &Kernel, memory: &[f64]) -> [Vec<f64>; 4] {
    let mut memory = memory.to_vec();
    memory.resize(kernel.memory, 0.0);
    let [_, interpreted, _] = interpret(graph, kernel, &memory, &[]);
    let [widest, pairs, scalar] = [Width::Widest, Width::Pairs, Width::Scalar].map(|width| {
        let compiled = compile(&alone(kernel), &graph.tables, width).unwrap();
        let mut values = vec![0.0; kernel.values.length];
        compiled.outputs.run(Arguments {
            memory: &mut memory.clone(),
            scratch: &mut Scratch::new(&compiled, Team(1)),
            state: &[],
            values: &mut values,
            extra: &mut [],
        });
        values
    });
    [interpreted, widest, pairs, scalar]
}
