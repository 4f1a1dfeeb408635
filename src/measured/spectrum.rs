//! Impedance against frequency, as potentiostats save it.

use std::path::Path;

use super::columns::Columns;
use super::quantity::Quantity;
use super::spelling::read_unit;
use super::table::Label;
use super::table::labelled::{self, Labelled};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, list};
use crate::language::Unit;

const RANGE: [f64; 2] = [1e-12, 1e12];

type Names = &'static [&'static str];

const FREQUENCY: Names = &["freq", "frequency", "f", "frequenz"];
#[rustfmt::skip]
const REAL: Names = &["rez", "z'", "zreal", "zre", "real", "re", "realz", "z1", "zr", "realimpedance"];
#[rustfmt::skip]
const IMAGINARY: Names = &[
    "imz", "z''", "zimag", "zim", "imag", "im", "imagz", "imaginary", "z2", "zi", "zimg",
    "imaginaryimpedance",
];
const MODULUS: Names =
    &["|z|", "zmod", "z", "modulus", "magnitude", "impedance", "absoluteimpedance"];
const PHASE: Names = &["phase", "phasez", "zphz", "zphase", "angle"];

/// The best first. With a reference electrode, BioLogic's plain `Z` is of the working electrode alone.
const PAIRS: [([Names; 2], Form); 4] = [
    ([&["rezwe-ce"], &["imzwe-ce"]], Form::Parts),
    ([&["|zwe-ce|"], &["phasezwe-ce"]], Form::Polar),
    ([REAL, IMAGINARY], Form::Parts),
    ([MODULUS, PHASE], Form::Polar),
];
const BY_POSITION: [&str; 3] = ["Frequency [Hz]", "Re(Z) [Ohm]", "Im(Z) [Ohm]"];

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Parts,
    Polar,
}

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

/// The columns of the frequency and of a pair.
fn recognise(labels: &[Label]) -> Option<([usize; 3], Form)> {
    let find = |names: Names| {
        labels.iter().position(|label| names.contains(&label.name.trim_start_matches('-')))
    };
    let frequency = find(FREQUENCY)?;
    PAIRS.into_iter().find_map(|([a, b], form)| Some(([frequency, find(a)?, find(b)?], form)))
}

fn columns(labels: &[Label]) -> Option<[usize; 3]> {
    recognise(labels).map(|(columns, _)| columns)
}

/// To Hz, Ohm or radians, for a column that is in `usual` unless it says otherwise. A heading may
/// start with a minus sign, which then turns its numbers round.
fn factor(Label { name, unit: written, .. }: &Label, usual: &str) -> Option<f64> {
    let size = match (usual, written.to_lowercase().as_str()) {
        ("deg", "" | "deg" | "°" | "degree" | "degrees") => 1_f64.to_radians(),
        ("deg", "rad" | "radian") | ("Hz", "" | "hz" | "hertz") => 1.0,
        ("deg", _) => return None,
        ("Hz", "khz") => 1e3,
        // ZView's headings have the letters of its channels there.
        ("Ohm", "" | "a" | "b" | "ohm" | "ohms") => 1.0,
        _ => {
            let wanted = Unit::named(usual).map(|unit| unit.dimension);
            let spelt = written.replace(['Ω', '\u{2126}'], "Ohm").replace("ohm", "Ohm");
            read_unit(&spelt, wanted).filter(|it| Some(it.dimension) == wanted)?.factor
        }
    };
    Some(if name.starts_with('-') { -size } else { size })
}

impl Spectrum {
    pub(crate) const MOST_FREQUENCIES: usize = 100_000;

    /// From a file that must have one, with what to say of how it was read.
    pub(crate) fn read(path: &Path) -> Result<(Self, Diagnostics), Diagnostic> {
        let sheets = labelled::open(path)?;
        let bare = || {
            let table = Labelled::by_position(&sheets, BY_POSITION);
            table.filter(|table| table.rows.iter().all(|row| row[0] > 0.0))
        };
        Self::of(path, Labelled::find(&sheets, columns).or_else(bare))
    }

    /// From a file that may be of another kind. `None` if it has no such columns, or if in most rows
    /// they are 0, as in a potentiostat's record of cycling, and its time is not left out.
    pub(crate) fn find_in(
        path: &Path,
        named: &Columns,
    ) -> Result<Option<(Self, Diagnostics)>, Diagnostic> {
        // Why a file cannot be opened is for the reader of cyclers' files to say.
        let table = Labelled::find(&labelled::open(path).unwrap_or_default(), columns);
        let is_spectrum = |table: &Labelled<3>| {
            let idle = table.rows.iter().filter(|row| row[0] == 0.0).count();
            table.labels.len() == 3
                || 2 * idle < table.rows.len()
                || named.leaves_out(Quantity::Time)
        };
        table.filter(is_spectrum).map(|table| Self::of(path, Some(table))).transpose()
    }

    fn of(path: &Path, table: Option<Labelled<3>>) -> Result<(Self, Diagnostics), Diagnostic> {
        let name = path.display();
        let lacks = || {
            Diagnostic::error(format!("`{name}` is no spectrum")).note(format!(
                "that has columns such as {}, and rows at frequencies above 0",
                list(BY_POSITION)
            ))
        };
        let Labelled { labels, rows, fault, remarks, .. } = table.ok_or_else(lacks)?;
        fault.map_or(Ok(()), Err)?;
        let (columns, form) = recognise(&labels).ok_or_else(lacks)?;
        let usual = ["Hz", "Ohm", if form == Form::Polar { "deg" } else { "Ohm" }];
        let factors = columns.into_iter().zip(usual).map(|(column, usual)| {
            factor(&labels[column], usual).ok_or_else(|| {
                Diagnostic::error(format!("`{name}` has a column in `{}`", labels[column].unit))
                    .note("a spectrum is in Hz and Ohm, for the whole cell")
            })
        });
        let (factors, mut this) = (factors.collect::<Result<Vec<_>, _>>()?, Self::default());
        for row in rows.iter().filter(|row| row[0] != 0.0) {
            let [frequency, a, b] = [0, 1, 2].map(|i| factors[i] * row[i]);
            match form {
                Form::Parts => this.push(frequency, a, b),
                Form::Polar => this.push(frequency, a * b.cos(), a * b.sin()),
            }
        }
        if this.frequencies.is_empty() { Err(lacks()) } else { Ok((this, remarks)) }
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
        let (count, most) = (self.frequencies.len(), Self::MOST_FREQUENCIES);
        if !(1..=most).contains(&count) {
            let message = format!("`{name}` has {count} frequencies, and needs from 1 to {most}");
            return Err(Diagnostic::error(message));
        }
        Self::check_frequencies(&self.frequencies)
            .map_err(|error| error.note(format!("this is in `{name}`")))?;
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
