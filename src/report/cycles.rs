//! The file with a line for each cycle.

use super::csv::{self, CYCLE, exact};
use crate::battery::{CycleSummary, Entry};

pub const DISCHARGE: &str = "Discharge [A.h]";
const TOTALS: [&str; 9] = [
    "Start [s]",
    "Duration [s]",
    DISCHARGE,
    "Charge [A.h]",
    "Discharge [W.h]",
    "Charge [W.h]",
    "Coulombic efficiency [%]",
    "Energy efficiency [%]",
    "Peak temperature [K]",
];

pub fn header(entries: &[Entry]) -> String {
    let own = entries.iter().map(|entry| entry.heading.as_str());
    csv::line([CYCLE].into_iter().chain(TOTALS).chain(own).chain(["Solved", "Finished"]))
}

pub fn line(cycle: &CycleSummary) -> String {
    let CycleSummary {
        start, duration, discharge, charge, discharge_energy, charge_energy, ..
    } = *cycle;
    let efficiency = |given: f64, taken: f64| {
        if given > 0.0 && taken > 0.0 { 100.0 * given / taken } else { f64::NAN }
    };
    let totals: [f64; TOTALS.len()] = [
        start,
        duration,
        discharge,
        charge,
        discharge_energy,
        charge_energy,
        efficiency(discharge, charge),
        efficiency(discharge_energy, charge_energy),
        cycle.peak_temperature,
    ];
    let numbers = totals.iter().chain(&cycle.values).copied().map(exact);
    let marks = [cycle.is_solved, cycle.is_finished].map(|mark| mark.to_string());
    csv::line([cycle.number.to_string()].into_iter().chain(numbers).chain(marks))
}
