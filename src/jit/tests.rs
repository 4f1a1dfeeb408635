use super::testing::alone;
use super::verify::verify;
use super::*;
use crate::battery::testing::SUITE;
use crate::discretise::interpret::interpret;
use crate::discretise::{
    Access, Buffer, BufferSize, Call, Instruction, Kernel, Level, Loop, Phase, Step, Store,
};
use crate::parallel::LANES;
use crate::parallel::Team;
use crate::parallel::testing::on_every_instruction_set;
use crate::symbolic::testing::{Random, assert_close, largest};
use crate::symbolic::{Op, Unary};

/// The stretches of `buffer` that a kernel's loops store to, each of which holds one kind of value.
fn stored(kernel: &Kernel, buffer: Buffer, per_tile: usize) -> Vec<std::ops::Range<usize>> {
    let loops = kernel.phases.iter().flat_map(|phase| &phase.steps).filter_map(Step::as_loop);
    let mut ranges = Vec::new();
    for (nest, Store { to, .. }) in
        loops.flat_map(|nest| nest.stores.iter().map(move |it| (nest, it)))
    {
        let spans =
            to.strides.iter().zip(&nest.levels).map(|(stride, level)| stride * (level.count - 1));
        let length = spans.sum::<usize>() + 1;
        let copies = if to.buffer == buffer.in_tile() {
            kernel.tiles
        } else {
            usize::from(to.buffer == buffer)
        };
        ranges
            .extend((0..copies).map(|tile| to.offset + tile * per_tile).map(|at| at..at + length));
    }
    ranges
}

#[test]
fn every_kernel_of_the_bundled_models_agrees_with_the_interpreter() {
    let suite = &*SUITE;
    let try_all = |width| {
        let mut tiles = Vec::new();
        for (sample, threads) in suite.iter().zip([1, 2, 3].into_iter().cycle()) {
            let discretised = &sample.program.discretised;
            let compiled =
                &compile(&discretised.kernels, &discretised.graph.tables, width).unwrap();
            tiles.push(discretised.kernels.dynamic.residual.tiles);
            for (kernel, code) in discretised.kernels.iter().zip(compiled.iter()) {
                let mut state = sample.state.clone();
                if kernel.name.starts_with("steady") {
                    let mut random = Random(1);
                    state = (0..kernel.state.length).map(|_| random.unit()).collect();
                }
                let expected = interpret(&discretised.graph, kernel, &sample.memory, &state);
                // Where terms cancel only rounding is left, and fused products round differently. How
                // much that may be is seen by jittering the input. Setup has terms that cancel exactly.
                let mut random = Random(2);
                let jitter = |_| {
                    let memory = sample.memory.iter().map(|x| x * (1.0 + 1e-13 * random.unit()));
                    interpret(&discretised.graph, kernel, &memory.collect::<Vec<_>>(), &state)
                };
                let jittered: Vec<_> =
                    (0..if kernel.name == "setup" { 24 } else { 1 }).map(jitter).collect();
                let (mut memory, mut values, mut extra) = (
                    sample.memory.clone(),
                    vec![0.0; kernel.values.length],
                    vec![0.0; kernel.extra.length],
                );
                code.run(Arguments {
                    memory: &mut memory,
                    scratch: &mut Scratch::new(compiled, Team(threads)),
                    state: &state,
                    values: &mut values,
                    extra: &mut extra,
                });
                let buffers = [
                    (Buffer::Memory, LANES, memory),
                    (Buffer::Values, kernel.values.tile, values),
                    (Buffer::Extra, kernel.extra.tile, extra),
                ];
                for (i, (buffer, per_tile, mut found)) in buffers.into_iter().enumerate() {
                    let expected = &expected[i];
                    let what = format!("{buffer:?} of `{}` of {}", kernel.name, sample.name);
                    // Only setup has results in memory. The others' temporaries may be mere rounding.
                    if buffer == Buffer::Memory && kernel.name != "setup" {
                        continue;
                    }
                    for range in stored(kernel, buffer, per_tile) {
                        let own = &expected[range.clone()];
                        let others = jittered
                            .iter()
                            .flat_map(|other| other[i][range.clone()].iter().zip(own));
                        let noise: Vec<_> = others.map(|(a, b)| 10.0 * (a - b) / 1e-9).collect();
                        assert_close(
                            &found[range.clone()],
                            own,
                            1e-9,
                            largest(own).max(largest(&noise)),
                            &what,
                        );
                        found[range].copy_from_slice(own);
                    }
                    assert_close(&found, expected, 1e-9, 0.0, &format!("the rest of {what}"));
                }
            }
        }
        assert!([0, 1, 2].iter().all(|count| tiles.contains(count)), "tiles: {tiles:?}");
    };
    on_every_instruction_set(|| try_all(Width::Widest));
    try_all(Width::Pairs);
}

#[test]
fn no_kernel_of_a_bundled_model_falls_back_on_pairs() {
    let target = target::Target { has_fma: true, width: Width::Widest };
    for sample in SUITE.iter() {
        for kernel in sample.program.discretised.kernels.iter() {
            let steps = kernel.phases.iter().flat_map(|phase| &phase.steps);
            let loops: Vec<_> = steps.filter_map(Step::as_loop).collect();
            assert!(avx::assemble(&loops, target).is_some(), "{} of {}", kernel.name, sample.name);
        }
    }
}

const ROUTINES: [Unary; 6] =
    [Unary::Exp, Unary::Ln, Unary::Tanh, Unary::Sinh, Unary::Cosh, Unary::Asinh];

fn routine(op: Unary, inputs: &[f64]) -> Vec<f64> {
    let mut padded = inputs.to_vec();
    padded.resize(inputs.len().next_multiple_of(LANES), 1.0);
    let mut outputs = vec![0.0; padded.len()];
    math::apply(op, &padded, &mut outputs);
    outputs[..inputs.len()].into()
}

#[test]
fn routines_are_within_four_ulp_of_the_standard_library() {
    on_every_instruction_set(|| {
        let mut random = Random(1);
        let mut inputs = Vec::new();
        for _ in 0..20_000 {
            inputs.extend([0.5, 3.0, 25.0, 708.0].map(|most| random.between(-most, most)));
            let sign = random.choose(&[-1.0, 1.0]);
            inputs.extend([20.0, 300.0].map(|most| sign * 10f64.powf(random.between(-most, most))));
            inputs.push(1.0 + sign * 10f64.powf(random.between(-16.0, 0.0)));
        }
        // Exponentials are cut off a little before they overflow or become subnormal.
        inputs.retain(|x| !(708.0..746.0).contains(&x.abs()));
        for op in ROUTINES {
            for (&x, found) in inputs.iter().zip(routine(op, &inputs)) {
                let expected = op.apply(x);
                let is_close = found.to_bits().abs_diff(expected.to_bits()) <= 4;
                let is_nan = found.is_nan() && expected.is_nan();
                assert!(is_close || is_nan, "{}({x:e}) is {found:e}, not {expected:e}", op.name());
            }
        }
    });
}

#[test]
fn routines_keep_special_values_and_the_sign_of_zero() {
    on_every_instruction_set(|| {
        let sizes =
            [0.0, 5e-324, 1e-310, f64::MIN_POSITIVE, 1.0, 750.0, 1e300, f64::INFINITY, f64::NAN];
        let inputs = [sizes, sizes.map(|x| -x)].concat();
        for op in ROUTINES {
            let (found, expected): (_, Vec<_>) =
                (routine(op, &inputs), inputs.iter().map(|&x| op.apply(x)).collect());
            assert_close(&found, &expected, 1e-15, 0.0, op.name());
            for (a, b) in found.iter().zip(&expected).filter(|(_, expected)| **expected == 0.0) {
                assert_eq!(a.to_bits(), b.to_bits(), "{}", op.name());
            }
        }
        assert_eq!(routine(Unary::Exp, &[-720.0, 709.6]), [0.0, f64::INFINITY]);
    });
}

#[test]
fn powers_are_close_to_the_standard_library_and_the_same_at_the_edges() {
    on_every_instruction_set(|| {
        let mut random = Random(1);
        let edges = [0.0, 5e-324, 1e-30, 1.0, 2.0, 3.0, 1e300, f64::INFINITY, f64::NAN];
        let edges = [edges, edges.map(|x| -x)].concat();
        let usual =
            (0..20_000).map(|_| (random.between(-30.0, 30.0).exp(), random.between(-4.0, 4.0)));
        let whole = edges.iter().flat_map(|&x| [-2.0, 0.0, 1.0, 3.0].map(|y| (x, y)));
        let outside =
            [0.0, -1.0, f64::INFINITY].into_iter().flat_map(|x| [-1.5, 0.3].map(|y| (x, y)));
        for (pairs, part) in [(Vec::from_iter(usual), 3e-14), (whole.chain(outside).collect(), 0.0)]
        {
            let (bases, exponents): (Vec<f64>, Vec<f64>) = pairs.iter().copied().unzip();
            let mut found = vec![0.0; pairs.len()];
            math::power(&bases, &exponents, &mut found);
            let expected: Vec<_> = pairs.iter().map(|(x, y)| x.powf(*y)).collect();
            assert_close(&found, &expected, part, 0.0, "power");
        }
    });
}

const TILES: usize = 2;
const LENGTH: usize = TILES * LANES;

/// Copies `LANES` values from one place to another, in buffers of `LENGTH`.
fn copy(is_tiled: bool, from: (Buffer, usize), to: (Buffer, usize)) -> Kernel {
    let access = |(buffer, offset)| Access { buffer, offset, strides: [1][..].into() };
    let nest = Loop {
        levels: vec![Level { axes: Default::default(), count: LANES, is_lanes: is_tiled }],
        body: vec![Instruction::Load(access(from))],
        names: vec![None],
        stores: vec![Store { to: access(to), value: 0, name: "copy".into() }],
        ..Loop::default()
    };
    let extent = BufferSize { length: LENGTH, tile: LANES, period: LENGTH };
    Kernel {
        phases: vec![Phase { is_tiled, steps: vec![Step::Loop(nest)], pads: Vec::new() }],
        tiles: TILES,
        state: extent,
        values: extent,
        extra: extent,
        memory: LENGTH,
        scratch: LENGTH,
        ..Kernel::default()
    }
}

#[track_caller]
fn assert_refused(kernel: &Kernel) {
    assert!(verify(kernel).is_err(), "{kernel:?}");
    assert!(compile(&alone(kernel), &[], Width::Pairs).is_err());
}

#[test]
fn the_verifier_allows_the_last_element_of_each_buffer_and_not_the_next() {
    use Buffer::*;
    let last = LENGTH - LANES;
    let cases = [
        (false, (State, last), (Values, last)),
        (false, (Memory, last), (Extra, last)),
        (false, (State, last), (Memory, last)),
        (true, (TileState, 0), (TileValues, 0)),
        (true, (TileMemory, 0), (TileExtra, 0)),
        (true, (Memory, last), (Scratch, last)),
        (true, (Scratch, last), (TileMemory, 0)),
    ];
    for (is_tiled, from, to) in cases {
        assert_eq!(verify(&copy(is_tiled, from, to)), Ok(()), "{from:?} to {to:?}");
        for beyond in [1, LENGTH, usize::MAX - LENGTH, usize::MAX - LENGTH + 1, usize::MAX - last] {
            assert_refused(&copy(is_tiled, (from.0, from.1 + beyond), to));
            assert_refused(&copy(is_tiled, from, (to.0, to.1 + beyond)));
        }
    }
}

#[test]
fn the_verifier_refuses_writes_to_the_state_and_races_between_tiles() {
    use Buffer::*;
    let cases = [
        (false, Memory, State),
        (true, Memory, TileState),
        (true, TileState, Memory),
        (true, TileState, Values),
        (true, Memory, TileMemory),
        (false, TileState, Values),
        (false, State, Scratch),
    ];
    for (is_tiled, from, to) in cases {
        assert_refused(&copy(is_tiled, (from, 0), (to, 0)));
    }
}

#[test]
fn the_verifier_refuses_malformed_loops_and_long_calls() {
    let sound = || copy(false, (Buffer::State, 0), (Buffer::Values, 0));
    let faults: [fn(&mut Loop); 5] = [
        |nest| nest.levels[0].count = 0,
        |nest| nest.levels[0].count = LENGTH + 1,
        |nest| {
            nest.levels[0] = Level { count: LANES - 1, is_lanes: true, ..nest.levels[0].clone() }
        },
        |nest| nest.stores[0].to.strides[0] = usize::MAX,
        |nest| nest.stores[0].to.strides.clear(),
    ];
    for fault in faults {
        let mut kernel = sound();
        let Step::Loop(nest) = &mut kernel.phases[0].steps[0] else { unreachable!() };
        fault(nest);
        assert_refused(&kernel);
    }
    let with_call = |offset| {
        let mut kernel = sound();
        let call =
            Call { op: Op::Unary(Unary::Exp), buffer: Buffer::Memory, offset, length: LANES };
        kernel.phases[0].steps.push(Step::Call(call));
        kernel
    };
    assert_eq!(verify(&with_call(0)), Ok(()));
    assert_refused(&with_call(1));
    for pad in [LENGTH - 2..LENGTH, usize::MAX - 2..usize::MAX, 1..usize::MAX] {
        let mut padded = sound();
        padded.phases[0].pads.push(pad);
        assert_refused(&padded);
    }
}

#[test]
fn the_verifier_refuses_sizes_whose_products_wrap_round() {
    use Buffer::*;
    for (from, to) in [(TileState, TileValues), (TileMemory, Scratch), (Scratch, TileMemory)] {
        let sound = copy(true, (from, 0), (to, 0));
        assert_eq!(verify(&sound), Ok(()));
        assert_refused(&Kernel { tiles: usize::MAX / LANES + 1, ..sound });
    }
    let mut kernel = copy(true, (TileState, 0), (TileValues, 0));
    kernel.values.tile = usize::MAX / TILES + 1;
    assert_refused(&kernel);
}
