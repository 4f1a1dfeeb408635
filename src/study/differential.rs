//! dQ/dV of a measurement: how much charge lies at each voltage.
//!
//! The charge between two samples is spread evenly over their voltages, which makes a histogram. That is
//! smoothed with a Gaussian. No voltages are subtracted, so noise and plateaus do no harm.

use super::measurement::Measurement;
use crate::diagnostic::{Choice, Diagnostic};
use crate::measured::{Profile, ProfileKind};

const BINS_PER_WIDTH: f64 = 5.0;
/// The Gaussian is cut off at four widths.
const REACH: usize = 20;
const MOST_BINS: f64 = 2e6;
/// A current below this part of the largest is a rest, and so is a stretch with less than this part of
/// the largest one's charge.
const REST: f64 = 1e-3;
const LEAST_SHARE: f64 = 0.05;
/// In a hold the voltage stays within this part of itself, while the current falls by more than the second.
const HELD: f64 = 1.5e-3;
const DECAY: f64 = 0.1;
/// Currents that differ by less than this part are the same.
const SAME: f64 = 0.01;

/// One charge or discharge, at evenly spaced voltages that rise.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Differential {
    /// Or else it is a charge.
    pub is_discharge: bool,
    /// In V.
    pub voltage: Vec<f64>,
    /// What had been moved when the cell got there, in A·h.
    pub capacity: Vec<f64>,
    /// In A·h/V, and above 0 in either direction. Its reciprocal is dV/dQ.
    pub dq_dv: Vec<f64>,
    /// From end to end, in A·h.
    pub(crate) moved: f64,
}

/// The charge between two samples in A·h, which is positive in discharge, and their voltages.
type Piece = (f64, [f64; 2]);

/// A time, a voltage and a current.
type Sample = (f64, f64, f64);

/// The stretches between holds, in order. A hold moves charge at one voltage, which is no peak of the cell's.
fn between_holds(samples: &[Sample]) -> Vec<&[Sample]> {
    let (mut stretches, mut end, mut unseen) = (Vec::new(), samples.len(), samples.len());
    while let Some(&(_, volts, current)) = samples[..unseen].last() {
        let is_apart = |it: &Sample| (it.1 - volts).abs() > HELD * volts.abs();
        let from = samples[..unseen].iter().rposition(is_apart).map_or(0, |before| before + 1);
        let sizes = || samples[from..unseen].iter().map(|it| it.2.abs());
        let (least, most) = (current.abs(), sizes().fold(0.0, f64::max));
        let is_full = |size: f64| size >= (1.0 - SAME) * most;
        // A step from one current to another has none between them.
        let is_gradual = sizes().any(|size| !is_full(size) && size > (1.0 + SAME) * least);
        if least < (1.0 - DECAY) * most && is_gradual {
            stretches.push(&samples[unseen - 1..end]);
            end = from + sizes().rposition(is_full).unwrap_or(0) + 1;
        }
        unseen = from;
    }
    stretches.push(&samples[..end]);
    stretches.reverse();
    stretches
}

fn pieces(measurement: &Measurement, Profile { times, values, kind, .. }: &Profile) -> Vec<Piece> {
    let samples = measurement.times.iter().zip(&measurement.voltages).map(|(&time, &volts)| {
        let after = times.partition_point(|it| *it <= time).clamp(1, times.len() - 1);
        let part = ((time - times[after - 1]) / (times[after] - times[after - 1])).clamp(0.0, 1.0);
        let load = values[after - 1] + part * (values[after] - values[after - 1]);
        (time, volts, if *kind == ProfileKind::Power { load / volts } else { load })
    });
    let samples: Vec<_> = samples.collect();
    let least = REST * samples.iter().fold(0.0, |most, it| it.2.abs().max(most));
    let moving = samples
        .chunk_by(|a, b| a.2 * b.2 > 0.0 && a.2.abs().min(b.2.abs()) > least)
        .flat_map(between_holds)
        .flat_map(|stretch| stretch.windows(2));
    moving
        .map(|it| ((it[0].2 + it[1].2) / 2.0 * (it[1].0 - it[0].0) / 3600.0, [it[0].1, it[1].1]))
        .collect()
}

fn range(pieces: &[Piece]) -> [f64; 2] {
    [f64::min, f64::max].map(|pick| pieces.iter().flat_map(|it| it.1).fold(f64::NAN, pick))
}

impl Differential {
    fn of(pieces: &[Piece], width: f64) -> Self {
        let (widest, [low, high]) = (width / BINS_PER_WIDTH, range(pieces));
        // The bins fill the range exactly, since one that is half empty would be mirrored as a dip.
        let span = (high - low).max(widest);
        let mut charges = vec![0.0; (span / widest).ceil() as usize];
        let (bin, last) = (span / charges.len() as f64, charges.len() - 1);
        for (charge, ends) in pieces {
            let [from, to] =
                [ends[0].min(ends[1]), ends[0].max(ends[1])].map(|it| (it - low) / bin);
            let first = last.min(from as usize);
            for (i, own) in charges.iter_mut().enumerate().take(to as usize + 1).skip(first) {
                let overlap = to.min(i as f64 + 1.0) - from.max(i as f64);
                *own += charge.abs() * if to > from { overlap / (to - from) } else { 1.0 };
            }
        }
        // At its ends the histogram is mirrored, so that no charge is lost.
        let (count, reach) = (charges.len() as isize, REACH as isize);
        let mirrored = |i: isize| {
            i.rem_euclid(2 * count).min(2 * count - 1 - i.rem_euclid(2 * count)) as usize
        };
        let weights: Vec<_> =
            (-reach..=reach).map(|i| (-(i as f64 * bin / width).powi(2) / 2.0).exp()).collect();
        let whole = bin * weights.iter().sum::<f64>();
        let smoothed = |at: isize| {
            (at - reach..).zip(&weights).map(|(i, it)| it * charges[mirrored(i)]).sum::<f64>()
                / whole
        };
        let dq_dv: Vec<_> = (0..count).map(smoothed).collect();

        let (is_discharge, total) = (pieces[0].0 > 0.0, charges.iter().sum::<f64>());
        let capacity = dq_dv.iter().scan(0.0, |below, own| {
            *below += own * bin;
            let middle = *below - own * bin / 2.0;
            Some(if is_discharge { total - middle } else { middle })
        });
        let voltage = (0..count).map(|i| low + (i as f64 + 0.5) * bin).collect();
        Self { is_discharge, voltage, capacity: capacity.collect(), dq_dv, moved: total }
    }
}

/// One for each charge and each discharge. `width` is the Gaussian's standard deviation, in V.
pub fn differentiate(
    measurement: &Measurement,
    width: f64,
) -> Result<Vec<Differential>, Diagnostic> {
    let refuse = |why: &str| Diagnostic::error(format!("`{}` {why}", measurement.name));
    let pieces =
        pieces(measurement, measurement.profile.as_ref().ok_or_else(|| refuse("has no current"))?);
    let legs: Vec<_> = pieces.chunk_by(|a, b| (a.0 > 0.0) == (b.0 > 0.0)).collect();
    let moved = |leg: &[Piece]| leg.iter().map(|it| it.0.abs()).sum::<f64>();
    let largest = legs.iter().map(|leg| moved(leg)).fold(0.0, f64::max);
    let legs: Vec<_> = legs.into_iter().filter(|leg| moved(leg) > LEAST_SHARE * largest).collect();
    let volts: f64 = legs.iter().map(|leg| range(leg)).map(|[low, high]| high - low).sum();
    if !(width > 0.0 && width.is_finite()) {
        Err(Diagnostic::error((Choice::Smooth, format!(" must be a voltage above 0, not {width}"))))
    } else if legs.is_empty() {
        Err(refuse("moves no charge, other than in holds"))
    } else if volts / width * BINS_PER_WIDTH > MOST_BINS {
        Err(refuse(&format!("would give over {MOST_BINS} points")).help(("raise ", Choice::Smooth)))
    } else {
        Ok(legs.into_iter().map(|leg| Differential::of(leg, width)).collect())
    }
}
