//! Which values each run of a sweep takes.

use crate::battery::{Setting, sides, split};
use crate::diagnostic::{Choice, Diagnostic, Span};
use crate::language::Unit;
use crate::study::vary::{Interval, Spacing, ends, in_unit, latin_hypercube, quantities};

/// Also the most numbers in a Latin hypercube, which is held in memory.
const MOST_RUNS: usize = 10_000_000;
const FORMS: (&str, Choice) = (
    "write `FROM:TO:COUNT`, `FROM:TO:COUNT:log`, a list `A,B,C`, or `FROM:TO` with ",
    Choice::Samples,
);

/// The values of one name.
#[derive(Clone, Debug)]
pub enum Variation {
    /// It has one value or more.
    List(Vec<Setting>),
    Grid([Setting; 2], Spacing, usize),
    /// A side of the Latin hypercube.
    Sampled([Setting; 2], Spacing),
}

impl Variation {
    pub fn parse(span: &Span) -> Result<Self, Diagnostic> {
        let [name, values] = sides(span, "L_n=50um:100um:6")?;
        if values.text().is_empty() {
            let error = Diagnostic::error(format!("`{}` has no values", name.text()));
            return Err(error.at(span, "").help(FORMS));
        }
        let mut parts: Vec<_> = split(&values, ':').collect();
        if parts.len() == 1 {
            return quantities(&name, &split(&values, ',').collect::<Vec<_>>()).map(Self::List);
        }
        let is_logarithmic = parts.pop_if(|last| last.text() == "log").is_some();
        let spacing = if is_logarithmic { Spacing::Logarithmic } else { Spacing::Linear };
        if !(2..=3).contains(&parts.len()) {
            return Err(Diagnostic::error("this is no range").at(&values, "").help(FORMS));
        }
        let ends = ends(&name, [&parts[0], &parts[1]])?;
        let Some(count) = parts.get(2) else { return Ok(Self::Sampled(ends, spacing)) };
        let refuse = |message: String| Diagnostic::error(message).at(count, "");
        match count.text().parse() {
            Ok(0) => Err(refuse(format!("the range of `{}` is empty", name.text()))),
            Ok(1) if (ends[0].value, &ends[0].unit) == (ends[1].value, &ends[1].unit) => {
                Ok(Self::List(ends[..1].into()))
            }
            Ok(1) => Err(refuse("one value cannot be at both ends of a range".into())
                .help(format!("for one value, write `{}={}`", name.text(), parts[0].text()))),
            Ok(count @ ..=MOST_RUNS) => Ok(Self::Grid(ends, spacing, count)),
            _ => {
                Err(refuse(format!("expected a count of values, at most {MOST_RUNS}")).help(FORMS))
            }
        }
    }

    pub fn list(name: &str, values: impl Iterator<Item = f64>) -> Result<Self, Diagnostic> {
        let values: Vec<_> = values.map(|value| Setting::new(Choice::Vary, name, value)).collect();
        let empty = || Diagnostic::error(format!("`{name}` has no values"));
        Some(values).filter(|values| !values.is_empty()).map(Self::List).ok_or_else(empty)
    }

    /// The numbers that were written.
    pub(super) fn written(&self) -> &[Setting] {
        match self {
            Self::List(values) => values,
            Self::Grid(ends, ..) | Self::Sampled(ends, _) => ends,
        }
    }

    pub fn name(&self) -> &Span {
        &self.written()[0].name
    }
}

/// The runs are every combination of a row of the table, a sample, and a value of each other name.
#[derive(Clone, Debug, Default)]
pub struct Design {
    /// Lists of one length, whose values go together.
    pub table: Vec<Variation>,
    pub variations: Vec<Variation>,
    /// How many points the Latin hypercube has.
    pub samples: Option<usize>,
    pub seed: u64,
}

/// The values of one name, and which of them each run takes.
#[derive(Clone, Debug, PartialEq)]
pub struct Levels {
    pub values: Vec<f64>,
    pub spacing: Spacing,
    /// How many runs in a row share a value.
    pub stride: usize,
}

impl Levels {
    pub fn at(&self, run: usize) -> f64 {
        self.values[run / self.stride % self.values.len()]
    }
}

/// Drops the noise of rounding, so that the middle of 0.1 and 0.5 is written as 0.3.
fn tidy(interval: &Interval, fraction: f64) -> f64 {
    let value = interval.at(fraction);
    if value == interval.low || value == interval.high {
        value
    } else if interval.low < 0.0 && value.abs() < 1e-14 * interval.width() {
        0.0
    } else {
        format!("{value:.12e}").parse().unwrap_or(value).clamp(interval.low, interval.high)
    }
}

impl Design {
    pub fn all(&self) -> impl Iterator<Item = &Variation> {
        self.table.iter().chain(&self.variations)
    }

    /// The number of runs, and the levels of each name in its unit. The last varies fastest.
    pub(super) fn lay_out(&self, units: &[Unit]) -> Result<(usize, Vec<Levels>), Diagnostic> {
        let samples = self.sample_count()?;
        let mut runs = 1usize;
        let mut next_stride = |count: usize| {
            let stride = runs;
            runs = runs.saturating_mul(count);
            stride
        };
        let own = self.variations.iter().rev().map(|variation| match variation {
            Variation::List(values) => next_stride(values.len()),
            Variation::Grid(.., count) => next_stride(*count),
            Variation::Sampled(..) => 0,
        });
        let mut strides: Vec<_> = own.collect();
        let sample_stride = next_stride(samples);
        let row_stride = next_stride(self.table.first().map_or(1, |first| first.written().len()));
        strides.extend(self.table.iter().map(|_| row_stride));
        if runs > MOST_RUNS {
            return Err(Diagnostic::error(format!("this sweep has over {MOST_RUNS} runs")).help((
                "a Latin hypercube needs fewer: write `NAME=FROM:TO` and ",
                Choice::Samples.with("N"),
            )));
        }

        let mut sides = latin_hypercube(samples, self.seed);
        let mut all = Vec::new();
        for ((variation, unit), stride) in self.all().zip(units).zip(strides.into_iter().rev()) {
            let (ends, spacing, fractions, stride) = match variation {
                Variation::List(values) => {
                    let values = values.iter().map(|value| in_unit(value, unit));
                    let values = values.collect::<Result<_, _>>()?;
                    all.push(Levels { values, spacing: Spacing::Linear, stride });
                    continue;
                }
                Variation::Grid(ends, spacing, count) => {
                    let fractions = (0..*count).map(|i| i as f64 / (count - 1) as f64);
                    (ends, *spacing, fractions.collect(), stride)
                }
                Variation::Sampled(ends, spacing) => {
                    (ends, *spacing, sides.next().unwrap_or_default(), sample_stride)
                }
            };
            let interval = Interval::new(ends, unit, spacing)?;
            let values = fractions.iter().map(|&fraction| tidy(&interval, fraction)).collect();
            all.push(Levels { values, spacing, stride });
        }
        Ok((runs, all))
    }

    fn sample_count(&self) -> Result<usize, Diagnostic> {
        let sampled = || self.variations.iter().filter(|one| matches!(one, Variation::Sampled(..)));
        match (sampled().next(), self.samples) {
            (_, Some(0)) => Err(Diagnostic::error((Choice::Samples, " must be at least 1"))),
            (_, Some(count)) if count.saturating_mul(sampled().count()) > MOST_RUNS => {
                let note = format!("the samples times their ranges may be at most {MOST_RUNS}");
                Err(Diagnostic::error(format!("{count} samples are too many")).note(note))
            }
            (None, None) if self.all().next().is_none() => Err(Diagnostic::error("nothing varies")
                .help(("for example, ", Choice::Vary.with("L_n=50um:100um:6")))),
            (None, None) => Ok(1),
            (Some(_), Some(count)) => Ok(count),
            (Some(sampled), None) => Err(Diagnostic::error("this range has no count of values")
                .at(&sampled.written()[1].place, "expected `:COUNT` after this")
                .help(FORMS)),
            (None, Some(_)) => Err(Diagnostic::error((Choice::Samples, " has no range to sample"))
                .help((
                    "write a range with no count, as in ",
                    Choice::Vary.with("L_n=50um:100um"),
                ))),
        }
    }
}
