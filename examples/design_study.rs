//! Solves, sweeps and fits one cell: `cargo run --release --example design_study`.

use std::error::Error;

use cellc::{Fit, Measurement, Protocol, Setup, Sweep};

fn main() -> Result<(), Box<dyn Error>> {
    let cell = Setup::new("spme").params("chen2020");
    let discharge = Protocol::steps(["Discharge at 1C until 2.5 V"])?;

    // One solve gives the capacity and its exact derivative.
    let solution = cell.clone().sensitivity("R_p").compile()?.solve(&discharge)?;
    let slope = solution.sensitivity("Q", "R_p").and_then(<[f64]>::last).ok_or("no rows")?;
    println!(
        "{:.4} A.h, and {:.4} A.h for each µm of R_p",
        solution.steps()[0].capacity,
        slope * 1e-6
    );

    // A sweep compiles once, and uses all cores.
    for run in Sweep::new(cell.clone()).vary("R_p=4um:10um:4").run(&discharge)? {
        println!("R_p = {:?} m: {:.4?} A.h", run.value("R_p"), run.last("Q"));
    }

    // A fit finds the radius again from the voltages of the first solve.
    let voltage = solution.values("V").ok_or("no voltage")?;
    let data = Measurement::new(solution.time(), voltage).steps(discharge);
    let fitted = Fit::new(cell).data(data).parameter("R_p", 1e-6, 2e-5).run()?;
    let radius = fitted.estimates()[0].value;
    println!("R_p = {radius:.4e} m, with an RMSE of {:.1e} V", fitted.rmse());
    Ok(())
}
