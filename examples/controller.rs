//! A charger that decides the current every second, so that a cell neither plates nor overheats.
//!
//!     cargo run --release --example controller

use cellc::{Drive, Error, Program, Run, Setup};

const MOST_CURRENT: f64 = 15.0;

pub fn cell() -> Result<Program, Error> {
    let setup = Setup::new("dfn").params("chen2020").with("plating").thermal();
    setup.soc(0.1).output("V_anode").output("SOC").program()
}

/// Charges to 80%. The current rises until the nearest of three limits holds it back.
pub fn charge(cell: &Program) -> Result<Run, Error> {
    let (mut run, mut current) = (cell.start()?, 0.0);
    while run.get("SOC")? < 0.8 {
        let allowed = [
            20.0 * (run.get("V_anode")? - 0.02),
            10.0 * (4.18 - run.get("V")?),
            0.01 * (318.15 - run.get("T_mean")?) + 0.5 * f64::from(run.get("T_mean")? < 313.15),
        ];
        current = f64::clamp(current + allowed.into_iter().fold(1.0, f64::min), 0.0, MOST_CURRENT);
        run.drive(Drive::Current(-current))?;
        if run.advance(1.0)?.is_some() {
            break;
        }
    }
    Ok(run)
}

fn main() -> Result<(), Error> {
    let mut run = charge(&cell()?)?;
    let solution = run.take_solution();
    let values = |name| solution.values(name).unwrap_or_default().iter().copied();
    println!("80% after {:.1} minutes", run.time() / 60.0);
    println!("the anode fell to {:.1} mV", 1e3 * values("V_anode").fold(f64::MAX, f64::min));
    println!("the cell rose to {:.1} °C", values("T_mean").fold(0.0, f64::max) - 273.15);
    Ok(())
}
