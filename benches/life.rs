//! What a controller pays for each second, and what skipping saves over a life.

use std::time::Instant;

use cellc::{Error, Protocol, Setup};

#[expect(dead_code, reason = "its `main` is the example's")]
#[path = "../examples/controller.rs"]
mod controller;

const CYCLE: [&str; 3] =
    ["Discharge at 1C until 2.5 V", "Charge at 0.3C until 4.2 V", "Hold at 4.2 V until C/100"];

fn timed<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<(T, f64), Error> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

fn life(name: &str, setup: &Setup, protocol: Protocol) -> Result<(), Error> {
    let (mut cell, compiling) = timed(|| setup.compile())?;
    let (all, slow) = timed(|| cell.solve(&protocol))?;
    let (few, fast) = timed(|| cell.solve(&protocol.skip_cycles()))?;
    let (all, few) = (all.cycles(), few.cycles());
    let gap = all.iter().zip(few).map(|(all, few)| (few.discharge / all.discharge - 1.0).abs());
    println!(
        "{name}: compiled in {:.0} ms; {} cycles to {:.3} A.h in {slow:.2} s, or {} of {} in {fast:.2} s: \
         {:.1} times as fast, and within {:.3}%",
        1e3 * compiling,
        all.len(),
        all[all.len() - 1].discharge,
        few.iter().filter(|cycle| cycle.is_solved).count(),
        few.len(),
        slow / fast,
        100.0 * gap.fold(0.0, f64::max),
    );
    Ok(())
}

fn main() -> Result<(), Error> {
    let cell = controller::cell()?;
    let (run, seconds) = timed(|| controller::charge(&cell))?;
    println!(
        "controller: {:.0} µs for each of {:.0} seconds",
        1e6 * seconds / run.time(),
        run.time()
    );

    let (cell, cycle) =
        (Setup::new("dfn").params("okane2022").with("ageing"), Protocol::steps(CYCLE)?.every(2e4));
    life("500 cycles", &cell, cycle.clone().cycles(500))?;
    life("3000 cycles", &cell, cycle.clone().cycles(3000))?;

    let to_the_end = cycle.cycles(3000).stop("capacity < 60%");
    let open_pores = ["sei", "plating", "cracks", "active_loss"]
        .into_iter()
        .fold(Setup::new("dfn").params("okane2022"), |setup, effect| setup.with(effect));
    life("a knee", &open_pores.set("k_crack", 3e-22), to_the_end.clone())?;
    life("pores that close", &cell.set("k_crack", 1e-21), to_the_end)
}
