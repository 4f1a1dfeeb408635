//! What sweeps and fits share: ranges of a parameter, and points within them.

use crate::battery::{Loaded, Random, SOC, Setting, Setup, Start, Target, split};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span};
use crate::language::{Unit, parse_quantity};

/// Loads a model in which each of `names` can be given values, and that suits the `target`.
pub fn load<'a>(
    setup: &Setup,
    names: impl Iterator<Item = &'a Span>,
    target: &Target,
) -> Result<Loaded, Diagnostics> {
    let names: Vec<_> = names.collect();
    let variables: Vec<String> = names.iter().map(|name| name.text().into()).collect();
    // A model has this one parameter only if its setup asks for it.
    let start = match (&setup.start, names.iter().find(|name| name.text() == SOC)) {
        (Start::Initial, Some(_)) => Start::Soc(1.0),
        (Start::Voltage(_) | Start::Saved(_), Some(name)) => Err(soc_is_decided(name))?,
        (Start::Saved(state), None) => Start::Saved(state.forgetting(&variables).into()),
        (start, _) => start.clone(),
    };
    Setup { start, variables, ..setup.clone() }.load_for(target.quantities())
}

pub fn soc_is_decided(name: &Span) -> Diagnostic {
    Diagnostic::error("the state of charge cannot vary, since the start decides it").at(name, "")
}

/// Makes the parameters values that are read at run time, whatever they were. It takes the first
/// of the `points` that the model admits, and failing that says what is wrong with the first.
pub fn make_variable(
    loaded: &mut Loaded,
    points: impl Iterator<Item = Vec<Setting>>,
) -> Result<(), Diagnostics> {
    let mut first = None;
    for settings in points {
        let model = &mut loaded.model;
        let set = settings.iter().try_for_each(|it| it.apply(model, it.find(model)?));
        let admitted = set.map_err(Diagnostics::from).and_then(|()| model.validate());
        match admitted {
            Ok(()) => {
                loaded.settings.extend(settings);
                return Ok(());
            }
            Err(errors) => first = first.or(Some(errors)),
        }
    }
    first.map_or(Ok(()), Err)
}

/// Numbers for one name.
pub fn quantities(name: &Span, places: &[Span]) -> Result<Vec<Setting>, Diagnostic> {
    let read = |place: &Span| {
        let (value, unit) = parse_quantity(place)?;
        Ok(Setting { name: name.clone(), value, unit, place: place.clone() })
    };
    alike(places.iter().map(read).collect::<Result<_, Diagnostic>>()?)
}

/// `50:100um` would start at 50 m, so all have a unit or none has.
pub fn alike(all: Vec<Setting>) -> Result<Vec<Setting>, Diagnostic> {
    let with_unit = all.iter().find_map(|one| one.unit.as_ref());
    let is_bare = |one: &&Setting| {
        one.unit.is_none() && (one.value != 0.0 || with_unit.is_some_and(|unit| unit.offset != 0.0))
    };
    match (with_unit, all.iter().find(is_bare)) {
        (Some(unit), Some(bare)) => {
            Err(Diagnostic::error("only some of these numbers have a unit")
                .at(&bare.place, "this has none")
                .help(format!("give each its own, as in `{}{}`", bare.place.text(), unit.text)))
        }
        _ => Ok(all),
    }
}

/// The two ends of a range.
pub fn ends(name: &Span, places: [&Span; 2]) -> Result<[Setting; 2], Diagnostic> {
    let both = quantities(name, &places.map(Span::clone))?;
    Ok([both[0].clone(), both[1].clone()])
}

/// A number as `--set` would take it with no unit. It need not be one that the model admits.
pub fn in_unit(setting: &Setting, own: &Unit) -> Result<f64, Diagnostic> {
    let value = match &setting.unit {
        Some(unit) if unit.dimension != own.dimension => {
            let name = setting.name.text();
            let message =
                format!("units clash: `{name}` is in {}, but this is in {}", own.text, unit.text);
            return Err(Diagnostic::error(message).at(&setting.place, ""));
        }
        Some(unit) if (unit.factor, unit.offset) != (own.factor, own.offset) => {
            own.of_si(unit.to_si(setting.value))
        }
        _ => setting.value,
    };
    let too_large = || Diagnostic::error("this number is too large").at(&setting.place, "");
    Some(value).filter(|value| value.is_finite()).ok_or_else(too_large)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spacing {
    Linear,
    Logarithmic,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
    pub spacing: Spacing,
}

impl Interval {
    pub fn new(ends: &[Setting; 2], unit: &Unit, spacing: Spacing) -> Result<Self, Diagnostic> {
        let (low, high) = (in_unit(&ends[0], unit)?, in_unit(&ends[1], unit)?);
        let refuse = |why: &str| {
            Diagnostic::error(format!("the range of `{}` {why}", ends[0].name.text()))
                .at(&ends[0].place, "from")
                .at(&ends[1].place, "to")
        };
        if low > high {
            let right = format!("{}:{}", ends[1].place.text(), ends[0].place.text());
            Err(refuse("is the wrong way round").help(format!("the lower end is first: `{right}`")))
        } else if low == high {
            Err(refuse("is empty").help("its ends must differ"))
        } else if spacing == Spacing::Logarithmic && low <= 0.0 {
            Err(refuse("is logarithmic, so it must lie above 0"))
        } else if !(high - low).is_finite() {
            Err(refuse("is too wide"))
        } else {
            Ok(Self { low, high, spacing })
        }
    }

    /// The value a `fraction` of the way along. The ends are exact.
    pub fn at(&self, fraction: f64) -> f64 {
        match self.spacing {
            _ if fraction == 0.0 => self.low,
            _ if fraction == 1.0 => self.high,
            Spacing::Linear => self.low + fraction * self.width(),
            Spacing::Logarithmic => (self.low.ln() + fraction * self.width()).exp(),
        }
    }

    /// How far along the nearest value is.
    pub fn fraction(&self, value: f64) -> f64 {
        let value = value.clamp(self.low, self.high);
        match self.spacing {
            Spacing::Linear => (value - self.low) / self.width(),
            Spacing::Logarithmic => (value.ln() - self.low.ln()) / self.width(),
        }
    }

    /// Of the values, or of their logarithms.
    pub fn width(&self) -> f64 {
        match self.spacing {
            Spacing::Linear => self.high - self.low,
            Spacing::Logarithmic => self.high.ln() - self.low.ln(),
        }
    }
}

/// Reads `LOW:HIGH:COUNT`, whose steps are geometric, or a list.
pub fn frequencies(span: &Span) -> Result<Vec<f64>, Diagnostic> {
    const MOST: usize = crate::measured::Spectrum::MOST_FREQUENCIES;
    let (name, hertz) =
        (Span::of(Choice::Frequencies, "f"), Unit::named("Hz").expect("Hz is a unit"));
    let each =
        |places: &[Span]| quantities(&name, places)?.iter().map(|it| in_unit(it, &hertz)).collect();
    let example = |error: Diagnostic| error.help("for example, `1e-3:1e3:61` or `1mHz:1kHz:61`");
    match &split(span, ':').collect::<Vec<_>>()[..] {
        [list] => each(&split(list, ',').collect::<Vec<_>>()),
        [low, high, count] => {
            let range = Interval::new(&ends(&name, [low, high])?, &hertz, Spacing::Logarithmic)?;
            let error = || {
                example(
                    Diagnostic::error(format!("expected a count from 2 to {MOST}")).at(count, ""),
                )
            };
            let count =
                count.text().parse().ok().filter(|it| (2..=MOST).contains(it)).ok_or_else(error)?;
            Ok((0..count).map(|i| range.at(i as f64 / (count - 1) as f64)).collect())
        }
        _ => Err(example(Diagnostic::error("expected `LOW:HIGH:COUNT`").at(span, ""))),
    }
}

/// Endless columns of fractions. Each has one in each of `count` equal parts of [0, 1).
pub fn latin_hypercube(count: usize, seed: u64) -> impl Iterator<Item = Vec<f64>> {
    let mut random = Random(seed);
    std::iter::repeat_with(move || {
        let mut column: Vec<_> =
            (0..count).map(|part| (part as f64 + random.uniform()) / count as f64).collect();
        for last in (1..count).rev() {
            column.swap(last, (random.uniform() * (last + 1) as f64) as usize);
        }
        column
    })
}
