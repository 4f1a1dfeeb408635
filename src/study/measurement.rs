//! A measured file, and the schedule that repeats its experiment.

use std::sync::Arc;

use super::template::Template;
use super::terms::Terms;
use crate::battery::{Agenda, Loaded, Schedule, Setting};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::language::Direction;
use crate::measured::{Fade, Profile, ProfileKind, Recording, Spectrum, voltage_response};
use crate::protocol::{Drive, Manner, Protocol, Step, Until};

/// How far, in V, a model that follows a file may pass the file's voltages and the cell's limits.
const LEEWAY: f64 = 0.1;
pub const LIMITS: [&str; 2] = ["V_min", "V_max"];
/// The two samples of a jump are compared this long before and after it, in s.
const INSTANT: f64 = 1e-6;

/// What a measurement is against.
#[derive(Clone, Debug, Default)]
pub enum Kind {
    /// Only this kind has times, voltages and temperatures.
    #[default]
    InTime,
    Spectrum(Spectrum),
    Fade(Fade),
}

#[derive(Clone, Debug, Default)]
pub struct Measurement {
    pub name: String,
    /// Since the experiment began.
    pub times: Arc<[f64]>,
    /// Empty if it has only temperatures.
    pub voltages: Vec<f64>,
    pub temperatures: Option<Vec<f64>>,
    /// What drove the cell, if the file says.
    pub profile: Option<Arc<Profile>>,
    /// What drove it otherwise.
    pub steps: Option<Protocol>,
    pub kind: Kind,
    pub terms: Terms,
    pub warnings: Vec<Diagnostic>,
    /// As it was before a window left samples out.
    pub unwindowed: Option<Arc<Measurement>>,
}

impl Measurement {
    /// A run that lasts this part of a measurement counts as having got to its end.
    pub const COVERED: f64 = 0.999;

    /// Multiplies the recording's current, or its power, by `scale`.
    pub fn new(name: String, recording: Recording, scale: f64) -> Result<Self, Diagnostic> {
        let scale = recording.signs.factor(scale);
        let Recording { mut time, current, power, voltage, temperature, remarks, .. } = recording;
        let refuse = |why: &str| Diagnostic::error(format!("`{name}` {why}"));
        if !scale.is_normal() {
            return Err(Diagnostic::error((Choice::ScaleCurrent, format!(" cannot be {scale}"))));
        }
        if voltage.is_none() && temperature.is_none() {
            return Err(refuse("has no voltage"));
        }
        let voltage = voltage.unwrap_or_default();
        let kind = if current.is_some() { ProfileKind::Current } else { ProfileKind::Power };
        let mut warnings = Vec::from_iter(remarks);
        let (first, last) = (time[0], time[time.len() - 1]);
        let (samples, profile) = match current.or(power) {
            None if first < 0.0 => {
                return Err(refuse("has times below 0").note("its steps start at t = 0"));
            }
            None if first == last => (time.into_iter().enumerate().collect(), None),
            None => (beside_jumps(&time), None),
            Some(_) if first == last => return Err(refuse("lasts no time")),
            Some(mut loads) => {
                time.iter_mut().for_each(|time| *time -= first);
                loads.iter_mut().for_each(|load| *load *= scale);
                if !time.iter().chain(&loads).all(|number| number.is_finite()) {
                    return Err(refuse("has numbers that are too large"));
                }
                if voltage_response(&loads, &voltage) > 0.0 {
                    warnings.push(opposite_sign(&name, scale));
                }
                (beside_jumps(&time), Some(Arc::new(corners(&name, kind, &time, &loads))))
            }
        };
        let (rows, times): (Vec<_>, Vec<_>) = samples.into_iter().unzip();
        let kept = |all: Vec<f64>| rows.iter().filter_map(|&row| all.get(row).copied()).collect();
        let (voltages, temperatures) = (kept(voltage), temperature.map(kept));
        Ok(Self {
            name,
            times: times.into(),
            voltages,
            temperatures,
            profile,
            warnings,
            ..Self::default()
        })
    }

    /// Says what drove the cell, for a file that does not.
    pub fn drive_with(&mut self, template: &Template) -> Result<(), Diagnostics> {
        let mut template = template.clone();
        if let Kind::Fade(Fade { cycles, .. }) = &self.kind {
            template.cycles = template.cycles.max(cycles[cycles.len() - 1] as usize);
        }
        let schedule = template.schedule()?;
        schedule.refuse_skipping(Choice::Data)?;
        match schedule.agenda {
            Agenda::Steps(protocol) => self.steps = Some(protocol),
            Agenda::Until(_) => Err(Diagnostic::error("a measured cell is driven by steps"))?,
        }
        Ok(())
    }

    pub fn duration(&self) -> f64 {
        self.times.last().copied().unwrap_or_default()
    }

    /// How many times, frequencies or cycles it has.
    pub fn samples(&self) -> usize {
        match &self.kind {
            Kind::InTime => self.times.len(),
            Kind::Spectrum(spectrum) => spectrum.frequencies.len(),
            Kind::Fade(fade) => fade.cycles.len(),
        }
    }

    /// With the samples that windows leave out.
    pub fn whole(&self) -> &Self {
        self.unwindowed.as_deref().unwrap_or(self)
    }

    /// Whether a model must follow it through samples that do not count, to get to some that do.
    pub(super) fn has_gap(&self) -> bool {
        let passed = self.whole().times.partition_point(|time| *time <= self.duration());
        self.profile.is_some() && passed > self.times.len()
    }

    /// The one step that follows the file's current or power, if it has one.
    pub fn following(&self, manner: Manner, until: Vec<Until>) -> Option<Protocol> {
        Some(Protocol::from_steps(vec![Step {
            text: format!("Follow {}", self.name),
            drive: Drive::Profile(self.profile.clone()?, manner),
            duration: None,
            until,
            period: None,
        }]))
    }

    /// The cycler kept the cell within its limits, so a model that is a little off must not stop at
    /// them. These lie beyond those and the file's voltages.
    pub(super) fn wider_limits(&self, loaded: &Loaded) -> [f64; 2] {
        let Loaded { model, .. } = loaded;
        let [low, high] = LIMITS.map(|name| {
            let own = model.find_parameter(name).and_then(|id| model.value_of(id));
            in_series(loaded) * own.unwrap_or(f64::NAN)
        });
        let voltages = || self.whole().voltages.iter().copied();
        [voltages().fold(low, f64::min) - LEEWAY, voltages().fold(high, f64::max) + LEEWAY]
    }

    /// The same, as the values of one cell's own.
    pub(super) fn wider_cell_limits(&self, loaded: &Loaded) -> [f64; 2] {
        self.wider_limits(loaded).map(|volts| volts / in_series(loaded))
    }

    /// For a fit, with the values that go with it. The run ends at the wider limits, unless the
    /// measurement has a gap. Then it holds them and goes on, since to end within the gap would
    /// make the error of all that follows jump, with no sample to warn of it.
    pub(super) fn schedule(&self, loaded: &Loaded) -> Result<(Schedule, Vec<Setting>), Diagnostic> {
        if self.has_gap() {
            let each = LIMITS.into_iter().zip(self.wider_cell_limits(loaded));
            let limits = each.map(|(name, volts)| Setting::new(Choice::Window, name, volts));
            let clipped = Manner { is_clipped: true, ..Manner::default() };
            return Ok((self.schedule_of(clipped, Vec::new())?, limits.collect()));
        }
        let [low, high] = self.wider_limits(loaded);
        let wider = vec![
            Until::Voltage(low, Some(Direction::Below)),
            Until::Voltage(high, Some(Direction::Above)),
        ];
        Ok((self.schedule_of(Manner::default(), wider)?, Vec::new()))
    }

    /// With a row at each sample.
    pub fn own_schedule(&self) -> Result<Schedule, Diagnostic> {
        self.schedule_of(Manner::default(), Vec::new())
    }

    fn schedule_of(&self, manner: Manner, until: Vec<Until>) -> Result<Schedule, Diagnostic> {
        let protocol =
            self.following(manner, until).or_else(|| self.steps.clone()).ok_or_else(|| {
                Diagnostic::error(format!("`{}` has no current", self.name)).help((
                    "say what drove the cell, as in ",
                    Choice::Step.with("\"Discharge at 1C\""),
                ))
            })?;
        Ok(Schedule { at: Some(Arc::clone(&self.times)), ..Schedule::protocol(protocol) })
    }
}

fn in_series(loaded: &Loaded) -> f64 {
    loaded.setup.pack.map_or(1, |pack| pack.series) as f64
}

/// Each row that lies on the profile, and its time. Rows at one time are a jump, of which the first
/// is before it and the last after it.
fn beside_jumps(times: &[f64]) -> Vec<(usize, f64)> {
    let samples = times.iter().enumerate().filter_map(|(row, &time)| {
        let before = row.checked_sub(1).map(|row| time - times[row]);
        let after = times.get(row + 1).map(|next| next - time);
        let nudge = |room: f64| INSTANT.min(room / 4.0);
        match (before, after) {
            (None | Some(0.0), None | Some(0.0)) => None,
            (Some(0.0), Some(room)) => Some((row, time + nudge(room))),
            (Some(room), Some(0.0)) => Some((row, time - nudge(room))),
            _ => Some((row, time)),
        }
    });
    samples.collect()
}

/// The solver stops at each sample of a profile, so those within a constant stretch are left out.
fn corners(name: &str, kind: ProfileKind, times: &[f64], loads: &[f64]) -> Profile {
    let is_corner = |&row: &usize| {
        row == 0 || loads[row - 1] != loads[row] || loads.get(row + 1) != Some(&loads[row])
    };
    let rows = (0..times.len()).filter(is_corner);
    let (times, values) = rows.map(|row| (times[row], loads[row])).unzip();
    Profile { path: name.into(), kind, times, values, remarks: Diagnostics::default() }
}

fn opposite_sign(name: &str, scale: f64) -> Diagnostic {
    Diagnostic::warning(format!("the current in `{name}` seems to have the opposite sign"))
        .note("a positive current is a discharge, but here the voltage rises with it")
        .help(("turn it round with ", Choice::ScaleCurrent.with(-scale)))
}
