//! Runs a test on each instruction set that this processor has, not only on its best.

use super::simd::WIDEST;
use super::{InstructionSet, Isa, LANES, vectorised};

fn available() -> Vec<InstructionSet> {
    #[cfg(target_arch = "x86_64")]
    let wider = [
        InstructionSet::avx2().map(|_| InstructionSet::Avx2),
        InstructionSet::avx512().map(|_| InstructionSet::Avx512),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let wider = [None];
    [InstructionSet::Baseline].into_iter().chain(wider.into_iter().flatten()).collect()
}

/// The threads are named after the set, so that a failure says which it was.
pub fn on_every_instruction_set(test: impl Fn() + Sync) {
    for set in available() {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(3)
            .stack_size(32 << 20)
            .thread_name(move |_| format!("{set:?}"))
            .start_handler(move |_| WIDEST.set(set));
        pool.build().unwrap().install(&test);
    }
}

#[test]
fn each_set_is_really_taken_and_computes_lane_by_lane() {
    let taken = std::sync::Mutex::new(std::collections::BTreeSet::new());
    on_every_instruction_set(|| {
        let name = vectorised!(|isa| {
            let [a, b, c] = [-3.0, 1.0, 5.0].map(|first| std::array::from_fn(|i| first + i as f64));
            let [x, y, z] = [a, b, c].map(|lanes: [f64; LANES]| isa.wide(lanes));
            let found = [x + y, x - y, x * y, x / y, x.abs(), z.plus(x, y), z.less(x, y)];
            for (i, ((a, b), c)) in a.into_iter().zip(b).zip(c).enumerate() {
                let expected = [a + b, a - b, a * b, a / b, a.abs(), c + a * b, c - a * b];
                assert_eq!(found.map(|wide| wide.lanes[i]), expected);
            }
            assert_eq!(y.sum(), 36.0);
            std::any::type_name_of_val(&isa)
        });
        taken.lock().unwrap().insert(name);
    });
    assert_eq!(taken.into_inner().unwrap().len(), available().len());
}
