//! Impedance against frequency, as potentiostats save it.

use std::path::Path;

use super::spelling::read_unit;
use super::table::labelled::{self, Label};
use crate::diagnostic::{Choice, Diagnostic};
use crate::language::Unit;

const RANGE: [f64; 2] = [1e-12, 1e12];

const FREQUENCY: [&str; 4] = ["freq", "frequency", "f", "frequenz"];
const REAL: [&str; 9] = ["rez", "z'", "zreal", "zre", "real", "re", "realz", "z1", "zr"];
const IMAGINARY: [&str; 11] =
    ["imz", "z''", "zimag", "zim", "imag", "im", "imagz", "imaginary", "z2", "zi", "zimg"];
const MODULUS: [&str; 5] = ["|z|", "zmod", "z", "modulus", "magnitude"];
const PHASE: [&str; 5] = ["phase", "phasez", "zphz", "zphase", "angle"];

/// A cell's impedance at some frequencies. A capacitor has an imaginary part below 0.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    /// In Hz.
    pub frequencies: Vec<f64>,
    /// In Ohm.
    pub real: Vec<f64>,
    /// In Ohm.
    pub imaginary: Vec<f64>,
}

/// The frequency and the two parts, or else the modulus and the phase: the factor of each to SI, if
/// its unit is known.
struct Layout {
    factors: [Result<f64, String>; 3],
    is_polar: bool,
}

/// A heading may start with a minus sign, which then turns its numbers round.
fn find(labels: &[Label], names: &[&str], unit: &str) -> Option<(usize, Result<f64, String>)> {
    let place =
        labels.iter().position(|label| names.contains(&label.name.trim_start_matches('-')))?;
    let Label { name, unit: written } = &labels[place];
    let wanted = Unit::named(unit).map(|unit| unit.dimension);
    let factor = match (unit, written.to_lowercase().as_str()) {
        ("deg", "" | "deg" | "°" | "degree" | "degrees") => Some(1_f64.to_radians()),
        // ZView's headings have the letters of its channels there.
        (_, "" | "a" | "b" | "ohm" | "ohms" | "hz" | "rad") => Some(1.0),
        _ => {
            let spelt = written.replace(['Ω', '\u{2126}'], "Ohm").replace("ohm", "Ohm");
            read_unit(&spelt, wanted).filter(|it| Some(it.dimension) == wanted).map(|it| it.factor)
        }
    };
    let sign = if name.starts_with('-') { -1.0 } else { 1.0 };
    Some((place, factor.map(|it| sign * it).ok_or_else(|| written.clone())))
}

fn recognise(labels: &[Label]) -> Option<(Layout, [usize; 3])> {
    let frequency = find(labels, &FREQUENCY, "Hz")?;
    let parts = find(labels, &REAL, "Ohm").zip(find(labels, &IMAGINARY, "Ohm"));
    let is_polar = parts.is_none();
    let (a, b) =
        parts.or_else(|| find(labels, &MODULUS, "Ohm").zip(find(labels, &PHASE, "deg")))?;
    Some((Layout { factors: [frequency.1, a.1, b.1], is_polar }, [frequency.0, a.0, b.0]))
}

impl Spectrum {
    pub(crate) const MOST_FREQUENCIES: usize = 100_000;

    /// `None` for a file that has no such columns, or in most of whose rows they are 0, as in a
    /// potentiostat's record of cycling.
    pub(crate) fn find_in(path: &Path) -> Result<Option<Self>, Diagnostic> {
        let Some((Layout { factors, is_polar }, rows)) = labelled::read(path, recognise)? else {
            return Ok(None);
        };
        let mut this = Self::default();
        let factors = factors.into_iter().collect::<Result<Vec<_>, _>>().map_err(|unit| {
            Diagnostic::error(format!("`{}` has a column in `{unit}`", path.display()))
                .note("a spectrum is in Hz and Ohm, for the whole cell")
        })?;
        for row in rows.iter().filter(|row| row[0] != 0.0) {
            let [frequency, a, b] = [0, 1, 2].map(|i| factors[i] * row[i]);
            let (real, imaginary) = if is_polar { (a * b.cos(), a * b.sin()) } else { (a, b) };
            this.push(frequency, real, imaginary);
        }
        Ok((2 * this.frequencies.len() > rows.len()).then_some(this))
    }

    pub(crate) fn push(&mut self, frequency: f64, real: f64, imaginary: f64) {
        self.frequencies.push(frequency);
        self.real.push(real);
        self.imaginary.push(imaginary);
    }

    /// The frequency and the two parts at each.
    pub(crate) fn points(&self) -> impl Iterator<Item = [f64; 3]> {
        self.frequencies
            .iter()
            .zip(&self.real)
            .zip(&self.imaginary)
            .map(|((f, re), im)| [*f, *re, *im])
    }

    pub(crate) fn check_frequencies(frequencies: &[f64]) -> Result<(), Diagnostic> {
        let [low, high] = RANGE;
        if !(1..=Self::MOST_FREQUENCIES).contains(&frequencies.len()) {
            Err(Diagnostic::error((
                Choice::Frequencies,
                format!(" must be from 1 to {} in number", Self::MOST_FREQUENCIES),
            )))
        } else if let Some(odd) = frequencies.iter().find(|it| !(low..=high).contains(*it)) {
            Err(Diagnostic::error(format!(
                "a frequency must be from {low:e} to {high:e} Hz, not {odd}"
            )))
        } else {
            Ok(())
        }
    }

    /// Refuses a measured one that has a point of no use. Warns if its sign looks wrong.
    pub(crate) fn check(&self, name: &str) -> Result<Option<Diagnostic>, Diagnostic> {
        Self::check_frequencies(&self.frequencies)
            .map_err(|error| error.note(format!("this is in `{name}`")))?;
        let count = self.frequencies.len();
        if [&self.real, &self.imaginary].iter().any(|it| it.len() != count)
            || self.points().any(|[_, re, im]| !re.hypot(im).is_normal())
        {
            return Err(Diagnostic::error(format!(
                "`{name}` needs a finite impedance that is not 0 at each frequency"
            )));
        }
        let lowest = self.points().min_by(|a, b| a[0].total_cmp(&b[0]));
        let warning = Diagnostic::warning(format!(
            "`{name}` is inductive at its lowest frequency, which a cell is not"
        ));
        Ok(lowest
            .filter(|it| it[2] > 0.0)
            .map(|_| warning.help("if its column holds -Im(Z), start the heading with `-`")))
    }
}
