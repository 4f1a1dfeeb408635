//! Which way round a load is, and what the voltage shows of that.

/// A current below this share of the largest is noise, whatever its sign.
const NOISE: f64 = 0.01;
/// Rows whose loads differ by less than this share are of one step.
const STEADY: f64 = 0.02;
/// Shares of the voltage: a clear move from rest, and more than a cell regains by warming itself.
const FROM_REST: f64 = 0.005;
const UNDER_LOAD: f64 = 0.12;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Signs {
    #[default]
    DischargePositive,
    /// Words in the file have made it a charge throughout. That looks the same in a file with
    /// signs, which its user would turn round.
    LabelledCharge,
    /// By its voltage, or else by its labels or its maker's custom.
    ChargePositive,
}

impl Signs {
    /// What to multiply the load by, for a user who asks for `scale`.
    pub fn factor(self, scale: f64) -> f64 {
        if self == Self::LabelledCharge { scale.abs() } else { scale }
    }
}

pub fn peak(loads: &[f64]) -> f64 {
    loads.iter().fold(0.0, |most, load| load.abs().max(most))
}

pub fn noise(loads: &[f64]) -> f64 {
    NOISE * peak(loads)
}

pub fn has_negatives(loads: &[f64]) -> bool {
    let noise = noise(loads);
    loads.iter().any(|&load| load < -noise)
}

/// Above 0 if the voltage rises with the load, as it does with a charge. A sudden change of load
/// shows that at once. With none, a charge still raises it in time.
pub fn voltage_response(loads: &[f64], voltages: &[f64]) -> f64 {
    let largest = peak(loads);
    let changes = || loads.windows(2).zip(voltages.windows(2).map(|pair| pair[1] - pair[0]));
    let sudden = changes().filter(|(load, _)| (load[1] - load[0]).abs() > 0.25 * largest);
    let at_once: f64 = sudden.map(|(load, rise)| (load[1] - load[0]) * rise).sum();
    let in_time: f64 = changes().map(|(load, rise)| (load[0] + load[1]) * rise).sum();
    if at_once == 0.0 { in_time } else { at_once }
}

/// The first rows of a step that lowers the voltage and of one that raises it, if the load has one
/// sign and yet does both.
pub fn opposite_steps(loads: &[f64], voltages: &[f64]) -> Option<[usize; 2]> {
    let (peak, noise) = (peak(loads), noise(loads));
    if has_negatives(loads) && loads.iter().any(|&load| load > noise) {
        return None;
    }
    let (mut found, mut end) = ([None; 2], 0);
    for step in loads.chunk_by(|a, b| (a - b).abs() <= STEADY * a.abs()) {
        let (start, size) = (end, step[0].abs());
        end += step.len();
        let (volts, above) = (&voltages[start..end], start.saturating_sub(1));
        let before = if start == 0 { 0.0 } else { loads[above].abs() };
        // After a larger load the voltage relaxes, against this one.
        if size <= noise || size < before || step.len() < 3 {
            continue;
        }
        let (jump, drift) = (volts[0] - voltages[above], volts[volts.len() - 1] - volts[0]);
        for (found, way) in found.iter_mut().zip([-1.0, 1.0]) {
            let leaves_rest = before <= noise
                && way * jump >= 0.0
                && way * drift > 0.0
                && way * (jump + drift) > FROM_REST * volts[0].abs();
            let goes_far =
                size > 0.2 * peak && longest_move(volts, way) > UNDER_LOAD * volts[0].abs();
            *found = found.or((leaves_rest || goes_far).then_some(start));
        }
    }
    Some([found[0]?, found[1]?])
}

/// Up for a `way` of 1, and down for -1.
fn longest_move(volts: &[f64], way: f64) -> f64 {
    let mut least = f64::INFINITY;
    volts.iter().fold(0.0, |longest, volt| {
        least = least.min(way * volt);
        (way * volt - least).max(longest)
    })
}
