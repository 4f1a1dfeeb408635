//! The time to compile a model, and to solve a discharge with it.

use cellc::{Protocol, Setup};
use divan::Bencher;

const PAPER_MESH: &str = "x_n=35,x_s=20,x_p=35,r_n=20,r_p=20,z=30";
const MODELS: [&str; 5] = ["spm", "spme", "dfn", "spme-1+1d", "dfn-1+1d"];

fn setup(model: &str) -> Setup {
    Setup::new(model).mesh(PAPER_MESH).threads(1)
}

fn time_solve(bencher: Bencher, setup: &Setup) {
    let (mut simulator, protocol) =
        (setup.compile().unwrap(), Protocol::steps(["Discharge at 1C"]).unwrap().every(36.0));
    bencher.bench_local(|| simulator.solve(&protocol).unwrap());
}

#[divan::bench(args = MODELS, sample_count = 10)]
fn compile(model: &str) {
    setup(model).compile().unwrap();
}

#[divan::bench(args = MODELS, sample_count = 10)]
fn solve(bencher: Bencher, model: &str) {
    time_solve(bencher, &setup(model));
}

#[divan::bench(args = [0, 1, 5], sample_count = 10)]
fn solve_dfn_with_sensitivities(bencher: Bencher, count: usize) {
    let parameters = ["L_n", "R_p", "t_plus", "eps_p", "sigma_p"];
    time_solve(
        bencher,
        &parameters[..count].iter().fold(setup("dfn"), |setup, name| setup.sensitivity(*name)),
    );
}

fn main() {
    divan::main();
}
