//! What a pack costs against as many single cells, and what a second thread gains.

use std::time::Instant;

use cellc::{Error, Protocol, Setup};

const ROUNDS: usize = 5;

fn seconds(work: impl FnOnce() -> Result<(), Error>) -> Result<f64, Error> {
    let start = Instant::now();
    work().map(|()| start.elapsed().as_secs_f64())
}

fn main() -> Result<(), Error> {
    let (cell, discharge) = (Setup::new("dfn").params("chen2020"), Protocol::default());
    let pack = |size| cell.clone().pack(size).spread("R_p=2%").spread("L_z=1%").set("R_bus", 1e-4);
    let mut one = cell.compile()?;
    let [mut serial, mut parallel] =
        [pack("96s4p").threads(1).compile()?, pack("96s4p").threads(2).compile()?];
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let apart = seconds(|| (0..384).try_for_each(|_| one.solve(&discharge).map(drop)))?;
        let together = seconds(|| serial.solve(&discharge).map(drop))?;
        let shared = seconds(|| parallel.solve(&discharge).map(drop))?;
        let [small, large] =
            ["10s4p", "96s4p"].map(|size| seconds(|| pack(size).program().map(drop)));
        rounds.push([together, together / apart, together / shared, large? / small?]);
    }
    let names = [
        "96s4p on one thread, in s",
        "that over 384 single solves",
        "the gain of two threads",
        "its compilation over that of 10s4p",
    ];
    for (i, name) in names.into_iter().enumerate() {
        rounds.sort_by(|a, b| a[i].total_cmp(&b[i]));
        println!("{name}: {:.2}", rounds[ROUNDS / 2][i]);
    }
    Ok(())
}
