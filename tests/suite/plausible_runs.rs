//! Seeded cells, protocols and tolerances, none of which may end in a solver failure.
//!
//! `CELLC_DRAWS` sets the number of runs, `CELLC_SEED` other draws, and `CELLC_MESH` another mesh.

use cellc::{Ending, Protocol, Setup, Simulator, Solution};
use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;

use crate::common::{Sandbox, log_uniform, seeded, setting};

const MESH: &str = "x_n=8,x_s=4,x_p=8,r_n=spectral:8,r_p=spectral:8,z=4,y=3";
/// A tolerance is compiled in, so each cell serves this many runs.
const RUNS_PER_CELL: usize = 12;

const MODELS: [&str; 23] = [
    "dfn",
    "spme",
    "dfn-blended",
    "spm-1+1d",
    "dfn",
    "dfn-graded",
    "ecm",
    "dfn-plating",
    "spme-cc2d",
    "dfn",
    "spm",
    "dfn-sei",
    "dfn-1+1d",
    "spme-linear",
    "dfn",
    "dfn-half-cell",
    "spme-2+1d",
    "spm-sei",
    "dfn-cc1d",
    "dfn",
    "ecm-1+1d",
    "dfn-2+1d",
    "dfn",
];
/// The first has no collectors.
const SETS: [&str; 3] = ["chen2020", "marquis2019", "ecker2015"];
/// Functions that half of the cells have replaced by constants, with those of each set.
const CONSTANTS: [(&str, [f64; 3]); 4] = [
    ("D_s_n", [3.3e-14, 3.9e-14, 2e-14]),
    ("D_s_p", [4e-15, 1e-13, 1e-13]),
    ("m_n", [6.5e-7, 2e-5, 1.1e-5]),
    ("m_p", [3.4e-6, 6e-7, 2.9e-6]),
];
/// These and the constants are drawn within a factor of 3.
const SCALED: [&str; 8] = ["L_n", "L_s", "L_p", "R_n", "R_p", "c_e_0", "sigma_n", "sigma_p"];

struct Cell {
    simulator: Simulator,
    /// The command line that makes the same cell.
    command: String,
    nominal: Vec<(&'static str, f64)>,
}

fn draw_cell(random: &mut TestRng, model: &str) -> Cell {
    let has_plane = model.ends_with("1d") || model.ends_with("2d");
    let set = random.random_range(usize::from(has_plane)..SETS.len());
    let rtol = [1e-3, 1e-3, 1e-4, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8][random.random_range(0..8)];
    let atol = if random.random() { rtol } else { 1e-6 };
    let mut mesh = setting("CELLC_MESH", MESH.to_owned());
    if model == "dfn-half-cell" {
        mesh = mesh.split(',').filter(|it| !it.contains("_n=")).collect::<Vec<_>>().join(",");
    }
    let mut setup = Setup::new(model).params(SETS[set]).soc(0.5).mesh(&mesh).tolerances(rtol, atol);
    let mut command =
        format!("{model} --params {} --mesh {mesh} --rtol {rtol:e} --atol {atol:e}", SETS[set]);
    if random.random() {
        (setup, command) = (setup.thermal(), command + " --thermal");
    }
    let mut names = SCALED.to_vec();
    if random.random() && !model.starts_with("ecm") && model != "dfn-half-cell" {
        for (name, values) in CONSTANTS {
            setup = setup.set(name, values[set]);
            names.push(name);
        }
    }
    let simulator = setup.threads(1).compile().expect(&command);
    let nominal = names.into_iter().filter_map(|name| Some((name, simulator.get(name)?))).collect();
    Cell { simulator, command, nominal }
}

/// Ramps and jumps between charge and discharge.
fn draw_profile(random: &mut TestRng, amperes: f64) -> String {
    let mut time = 0.0;
    let rows = (0..6).map(|row| {
        time += if row % 3 == 0 { 0.0 } else { log_uniform(random, 0.1, 100.0) };
        format!("{time},{}\n", amperes * random.random_range(-1.0..1.0))
    });
    "Time [s],Current [A]\n".to_owned() + &rows.collect::<String>()
}

fn draw_steps(random: &mut TestRng, cell: &Simulator, profile: &str) -> Vec<String> {
    let [capacity, floor, ceiling] = ["Q_nom", "V_min", "V_max"].map(|it| cell.get(it).unwrap());
    let (rate, seconds) = (log_uniform(random, 0.02, 10.0), log_uniform(random, 0.1, 7200.0));
    let (watts, ohms) = (3.7 * rate * capacity, 3.7 / (rate * capacity));
    let volts = random.random_range(floor..ceiling);
    match random.random_range(0..11) {
        0 | 1 => vec![format!("Discharge at {rate}C until {floor} V")],
        2 => vec![
            format!("Charge at {rate}C until {ceiling} V"),
            format!("Hold at {ceiling} V until C/20"),
        ],
        3 => vec![format!("Discharge at {watts} W")],
        4 => vec![format!("Charge at {watts} W for {seconds} seconds")],
        5 => vec![format!("Discharge at {ohms} Ohm for {seconds} seconds")],
        6 => vec![format!("Charge at {rate}C for {seconds} seconds")],
        7 => vec![format!("Hold at {volts} V for {seconds} seconds")],
        8 => vec![format!("Hold at {ceiling} V until C/20")],
        9 => vec![format!("Follow {profile}")],
        _ => vec![format!("Rest for {seconds} seconds")],
    }
}

/// The most power that a cell gives just after some steps, from brief holds at falling voltages.
/// They ask nothing of the solver that a step at a power does. `None` unless they pass a peak.
pub fn peak_power(cell: &mut Simulator, before: &[String]) -> Option<f64> {
    let holds =
        (5..=40).rev().map(|tenths| format!("Hold at {} V for 1e-8 s", tenths as f64 / 10.0));
    let protocol = Protocol::steps(before.iter().cloned().chain(holds)).unwrap().every(1e4);
    let solution = cell.solve(&protocol).ok()?;
    let [currents, voltages] = ["I", "V"].map(|name| solution.values(name).unwrap());
    let rows = solution.step_numbers().iter().zip(currents.iter().zip(voltages));
    let powers: Vec<_> =
        rows.filter(|(step, _)| **step > before.len()).map(|(_, (i, v))| i * v).collect();
    let peak = powers.iter().copied().reduce(f64::max)?;
    (peak > *powers.last()?).then_some(peak)
}

/// Whether a step ended for a reason that is the cell's.
fn is_explained(cell: &mut Simulator, steps: &[String], solution: &Solution, step: usize) -> bool {
    let summary = &solution.steps()[step];
    match summary.ending {
        Ending::Unfinished | Ending::TimeLimit(_) => false,
        Ending::PowerUnavailable => {
            let watts: f64 = steps[step].split(' ').nth(2).unwrap().parse().unwrap();
            let mut before = steps[..step].to_vec();
            if !summary.is_skipped {
                before.push(format!("{} for {} s", steps[step], summary.duration * (1.0 - 1e-6)));
            }
            peak_power(cell, &before).is_some_and(|peak| peak < 1.01 * watts)
        }
        _ => true,
    }
}

/// Says how to repeat the run, if it fails.
fn draw_run(random: &mut TestRng, cell: &mut Cell, sandbox: &Sandbox) -> Option<String> {
    let Cell { simulator, command, nominal } = cell;
    let temperature = random.random_range(263.15..323.15);
    let mut values = vec![("soc", random.random_range(-0.1..1.1f64).clamp(0.0, 1.0))];
    values.extend(["T_0", "T_amb"].map(|name| (name, temperature)));
    values.retain(|(name, _)| simulator.get(name).is_some());
    for &(name, value) in nominal.iter() {
        values.push((name, value * log_uniform(random, 1.0 / 3.0, 3.0)));
    }
    values.iter().for_each(|(name, value)| simulator.set(name, *value).unwrap());

    let amperes = log_uniform(random, 0.1, 5.0) * simulator.get("Q_nom").unwrap();
    let profile = draw_profile(random, amperes);
    let path = sandbox.write("profile.csv", &profile).path("profile.csv").display().to_string();
    let steps: Vec<_> = (0..3).flat_map(|_| draw_steps(random, simulator, &path)).collect();
    let why = match simulator.solve(&Protocol::steps(&steps).unwrap().every(1e4)) {
        Err(error) => error.to_string(),
        Ok(solution) => {
            let step =
                (0..steps.len()).find(|&i| !is_explained(simulator, &steps, &solution, i))?;
            format!("step {} ends: {}", step + 1, solution.steps()[step].ending)
        }
    };
    let settings = values.iter().map(|(name, value)| match *name {
        "soc" => format!(" --soc {value}"),
        _ => format!(" --set {name}={value:e}"),
    });
    let steps =
        steps.iter().map(|step| format!(" --step '{}'", step.replace(&path, "profile.csv")));
    let flags: String = settings.chain(steps).collect();
    Some(format!("printf {profile:?} > profile.csv; cellc run {command}{flags}\n{why}"))
}

#[test]
fn plausible_cells_and_protocols_never_end_in_a_solver_failure() {
    let draws = setting("CELLC_DRAWS", MODELS.len() * RUNS_PER_CELL);
    let random = &mut seeded();
    let (sandbox, mut failures) = (Sandbox::new(), Vec::new());
    for model in MODELS.iter().cycle().take(draws.div_ceil(RUNS_PER_CELL)) {
        let mut cell = draw_cell(random, model);
        failures.extend((0..RUNS_PER_CELL).filter_map(|_| draw_run(random, &mut cell, &sandbox)));
    }
    assert!(
        failures.is_empty(),
        "{} of {draws} failed:\n{}",
        failures.len(),
        failures.join("\n\n")
    );
}
