//! A plain interpreter of kernels, against which the tests check the JIT.

use super::{Access, Buffer, Call, Instruction, Kernel, Loop, Step};
use crate::parallel::LANES;
use crate::symbolic::{Graph, Op};

struct Machine<'a> {
    kernel: &'a Kernel,
    /// Memory, state, values, extra and scratch.
    buffers: [Vec<f64>; 5],
    tile: usize,
}

/// Returns the memory, the values and the extra result.
pub fn interpret(graph: &Graph, kernel: &Kernel, memory: &[f64], state: &[f64]) -> [Vec<f64>; 3] {
    let [values, extra, scratch] =
        [kernel.values.length, kernel.extra.length, kernel.scratch].map(|length| vec![0.0; length]);
    let mut machine =
        Machine { kernel, buffers: [memory.into(), state.into(), values, extra, scratch], tile: 0 };
    for phase in &kernel.phases {
        for tile in 0..if phase.is_tiled { kernel.tiles } else { 1 } {
            machine.tile = tile;
            for step in &phase.steps {
                match step {
                    Step::Loop(nest) => machine.run_loop(nest),
                    Step::Call(call) => machine.call(graph, call),
                }
            }
        }
        for pad in &phase.pads {
            let memory = &mut machine.buffers[0];
            let last = memory[pad.end - 1];
            memory[pad.end..pad.start + pad.len().next_multiple_of(LANES)].fill(last);
        }
    }
    let [memory, _, values, extra, _] = machine.buffers;
    [memory, values, extra]
}

impl Machine<'_> {
    fn element(&mut self, buffer: Buffer, offset: usize) -> &mut f64 {
        let (which, per_tile) = match buffer {
            Buffer::Memory => (0, 0),
            Buffer::State => (1, 0),
            Buffer::Values => (2, 0),
            Buffer::Extra => (3, 0),
            Buffer::TileMemory => (0, LANES),
            Buffer::TileState => (1, self.kernel.state.tile),
            Buffer::TileValues => (2, self.kernel.values.tile),
            Buffer::TileExtra => (3, self.kernel.extra.tile),
            Buffer::Scratch => (4, 0),
        };
        &mut self.buffers[which][self.tile * per_tile + offset]
    }

    fn at(&mut self, access: &Access, indices: &[usize]) -> &mut f64 {
        let steps = access.strides.iter().zip(indices).map(|(stride, index)| stride * index);
        self.element(access.buffer, access.offset + steps.sum::<usize>())
    }

    fn run_loop(&mut self, nest: &Loop) {
        let mut indices = vec![0; nest.levels.len()];
        for iteration in 0..nest.levels.iter().map(|level| level.count).product() {
            let mut rest = iteration;
            for (index, level) in indices.iter_mut().zip(&nest.levels).rev() {
                (*index, rest) = (rest % level.count, rest / level.count);
            }
            let mut values = Vec::new();
            for instruction in &nest.body {
                values.push(match *instruction {
                    Instruction::Load(ref access) => *self.at(access, &indices),
                    Instruction::Const(bits) => f64::from_bits(bits),
                    Instruction::Unary(op, a) => op.apply(values[a]),
                    Instruction::Binary(op, a, b) => op.apply(values[a], values[b]),
                });
            }
            let adds = nest.sums && indices[indices.len() - 1] > 0;
            for store in &nest.stores {
                let target = self.at(&store.to, &indices);
                *target = if adds { *target + values[store.value] } else { values[store.value] };
            }
        }
    }

    fn call(&mut self, graph: &Graph, call: &Call) {
        for i in call.offset..call.offset + call.length {
            let a = *self.element(call.buffer, i);
            *self.element(call.buffer, i + call.operands() * call.length) = match call.op {
                Op::Unary(op) => op.apply(a),
                Op::Binary(op) => op.apply(a, *self.element(call.buffer, i + call.length)),
                Op::Table(table, what) => graph.tables[table.index()].read(what, a),
                other => unreachable!("{other:?} is no routine"),
            };
        }
    }
}
