use rustc_hash::FxHashMap;

use super::schedule::{Allocator, Put, schedule};
use super::*;
use crate::battery::testing::SUITE;
use crate::jit::testing::run_every_way;
use crate::parallel::testing::on_every_instruction_set;
use crate::symbolic::testing::{AXES, Expressions, Random, assert_close, evaluate, largest};
use crate::symbolic::{Binary, Bounds, Interval, Op, TableId, TableRead, Unary};

/// Lengths around those at which a loop is dropped, vectorised, unrolled, or ends with an overlap.
const LENGTHS: [i32; 9] = [1, 2, 3, 4, 5, 7, 8, 9, 17];
/// The same for sums, which take more vectors at a time.
const LONGER: [i32; 2] = [22, 27];

/// Asserts that the interpreter and the machine code both give the values of the graph itself.
#[track_caller]
fn check_loops(expressions: &Expressions, tolerance: f64, floor: f64, what: &str) -> Kernel {
    let Expressions { graph, bounds, arrays, roots } = expressions;
    let [mut temporaries, mut results] =
        [Buffer::Memory, Buffer::Values].map(|buffer| Allocator { buffer, used: 0 });
    let (mut memory, mut given) = (Vec::new(), FxHashMap::default());
    for (node, bounds, values) in arrays {
        let storage = temporaries.array(bounds, "array".into());
        memory.resize(storage.offset, 0.0);
        memory.extend(values);
        given.insert(*node, storage);
    }
    let put =
        |&node| Put { node, bounds: bounds.clone(), to: results.array(bounds, "root".into()) };
    let puts: Vec<_> = roots.iter().map(put).collect();
    let steps = schedule(graph, puts.clone(), &|node| given.get(&node).cloned(), &mut temporaries);
    let kernel = Kernel {
        phases: vec![Phase { steps, ..Phase::default() }],
        values: BufferSize { length: results.used, ..BufferSize::default() },
        memory: temporaries.used,
        ..Kernel::default()
    };
    let [interpreted, compiled @ ..] = run_every_way(graph, &kernel, &memory);
    for put in puts {
        let own = &interpreted[put.to.range()];
        assert_close(
            own,
            &expressions.values(put.node),
            1e-13,
            floor,
            &format!("{what}, interpreted"),
        );
        for (values, width) in compiled.iter().zip(["widest", "in pairs", "scalar"]) {
            assert_close(
                &values[put.to.range()],
                own,
                tolerance,
                floor,
                &format!("{what}, {width}"),
            );
        }
    }
    kernel
}

#[test]
fn machine_code_agrees_with_the_interpreter_on_every_operator() {
    on_every_instruction_set(|| {
        let special = [0.0, -0.0, 1.0, -1.0, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
        let tables =
            [TableRead::Value, TableRead::Slope].map(|read| Op::Table(TableId::new(0), read));
        let all = [&Unary::ALL.map(Op::Unary)[..], &Binary::ALL.map(Op::Binary), &tables].concat();
        let random = &mut Random(1);
        for (op, length) in all.into_iter().flat_map(|op| LENGTHS.map(|length| (op, length))) {
            let mut expressions = Expressions::bare(random, [3, length]);
            for (.., values) in &mut expressions.arrays {
                values.fill_with(|| match random.below(3) {
                    0 => random.choose(&special),
                    _ => random.between(-5.0, 5.0),
                });
            }
            // The operands are whole arrays, or the same all along a vector, or scalars.
            for operands in [[7, 3], [7, 1], [0, 7], [6, 5]] {
                let operands = operands.map(|i: usize| expressions.arrays[i].0);
                let count = if matches!(op, Op::Binary(_)) { 2 } else { 1 };
                expressions.roots.push(expressions.graph.apply(op, &operands[..count]));
            }
            check_loops(&expressions, 1e-15, 0.0, &format!("{op:?} over {length}"));
        }
    });
}

#[test]
fn machine_code_agrees_with_the_interpreter_on_random_expressions() {
    on_every_instruction_set(|| {
        let random = &mut Random(2);
        for seed in 0..600 {
            let lengths =
                [random.choose(&LENGTHS[..5]), random.choose(&[&LENGTHS[..], &LONGER].concat())];
            let what = format!("seed {seed} over {lengths:?}");
            check_loops(&Expressions::random(seed, lengths), 1e-11, 1.0, &what);
        }
    });
}

#[test]
fn expressions_that_are_wanted_in_two_regions_are_right_in_both() {
    on_every_instruction_set(|| {
        let [left, gap, right] = [[0, 5], [5, 8], [8, 17]].map(|[a, b]| Interval::new(a, b));
        for seed in 0..200 {
            let mut expressions = Expressions::random(seed, [2, 17]);
            let graph = &mut expressions.graph;
            let [summed, pieced] = [0, 1].map(|i| expressions.roots[i]);
            let (zero, doubled) = (graph.constant(0.0), graph.times(2.0, pieced));
            expressions.roots = vec![
                graph.sum(summed, AXES[1], left),
                graph.sum(summed, AXES[1], right),
                graph.cases(AXES[1], &[(left, pieced), (gap, zero), (right, doubled)]),
            ];
            check_loops(&expressions, 1e-11, 10.0, &format!("seed {seed}"));
        }
    });
}

#[test]
fn a_call_that_can_wait_joins_a_later_one() {
    let mut expressions = Expressions::bare(&mut Random(3), [1, 1]);
    let (graph, [a, b]) = (&mut expressions.graph, [0, 4].map(|i| expressions.arrays[i].0));
    let inner = graph.unary(Unary::Exp, b);
    expressions.roots = [a, inner].map(|operand| graph.unary(Unary::Tanh, operand)).into();
    let kernel = check_loops(&expressions, 1e-15, 0.0, "two depths");
    let steps = kernel.phases[0].steps.iter();
    assert_eq!(steps.filter(|step| step.as_loop().is_none()).count(), 2);
}

/// This spans simplification, hoisting, tiling, scheduling and code generation at once.
#[test]
fn kernels_of_bundled_models_compute_the_equations_as_written() {
    for sample in SUITE.iter() {
        let (discretised, kernels) = (&sample.program.discretised, &sample.program.kernels);
        let (blocks, state) =
            (discretised.dynamic.equations.unknowns(), &discretised.dynamic.layout.state);
        let read = |node, point: &Bounds| match blocks.iter().position(|block| block.value == node)
        {
            Some(slot) => sample.state[state.index(slot, point)],
            None => {
                let Storage { offset, bounds, .. } = discretised.memory.storage_of(node).unwrap();
                sample.memory[offset + bounds.position(|axis| point.start(axis))]
            }
        };
        let check = |name: &str, node, packing: &Packing, slot: usize, values: &[f64]| {
            let expected = evaluate(&discretised.graph, node, &packing.slots[slot].bounds, read);
            let found: Vec<_> = packing.indices(slot).into_iter().map(|i| values[i]).collect();
            let what = format!("`{name}` of {}", sample.name);
            assert!(expected.iter().all(|value| value.is_finite()), "{what}");
            assert_close(&found, &expected, 1e-9, largest(&expected), &what);
        };
        let [alone, _] = sample.run(&kernels.dynamic.residual, [state.length, 0]);
        let [with_jacobian, _] = sample.linearised();
        for (slot, (block, &node)) in blocks.iter().zip(&discretised.as_written).enumerate() {
            check(&block.name, node, state, slot, &alone);
            check(&block.name, node, state, slot, &with_jacobian);
        }
        let [outputs, _] = sample.run(&kernels.outputs, [discretised.outputs.length, 0]);
        for (slot, (name, field)) in discretised.outputs_as_written.iter().enumerate() {
            check(name, field.node, &discretised.outputs, slot, &outputs);
        }
    }
}
