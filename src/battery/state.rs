//! A run's state by name, and the file that keeps it. `docs/file-formats.md` has the format.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::baseline::Baselines;
use super::cycle::Kind;
use super::digest::Digest;
use super::pack::CELLS;
use crate::diagnostic::{Choice, Diagnostic, counted, list};
use crate::language::read_text;

const SIGNATURE: &str = "cellc state";
const FORMAT: u32 = 1;
const MOST_BYTES: usize = 256_000_000;
const MOST_VALUES: usize = 10_000_000;
const MOST_LINES: usize = 100_000;
/// Stands for a mesh with no axes, and for no value.
const NONE: &str = "-";

/// A parameter that was given a value during the run, in SI.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    pub name: String,
    /// What the user had given it for the start of the run, if anything.
    pub given: Option<f64>,
    pub value: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    /// If not, it is algebraic, and its values are only a first guess.
    pub is_state: bool,
    /// In SI.
    pub unit: String,
    pub mesh: String,
    pub values: Vec<f64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    /// The file that it came from.
    pub path: Option<PathBuf>,
    pub(super) model: String,
    pub(super) parameter_sets: Vec<String>,
    pub time: f64,
    pub(super) changes: Vec<Change>,
    /// Each event that had ended a step, and its margin then.
    pub(super) overshoots: Vec<(String, f64)>,
    pub(super) baselines: Baselines,
    pub(super) variables: Vec<Variable>,
}

/// Of the words of each line, so that other line ends do no harm.
fn checksum(body: &str) -> String {
    let mut digest = Digest::default();
    body.lines()
        .filter(|line| !line.trim().is_empty())
        .for_each(|line| digest.texts(line.split_whitespace()));
    format!("checksum {:016x}", digest.0)
}

fn optional(number: Option<f64>) -> String {
    number.map_or(NONE.into(), |number| format!("{number:?}"))
}

fn name_of(path: Option<&Path>) -> String {
    path.map_or("the saved state".into(), |path| format!("`{}`", path.display()))
}

impl State {
    /// What messages call it.
    pub(super) fn name(&self) -> String {
        name_of(self.path.as_deref())
    }

    /// Without what steps had set of these parameters.
    pub fn forgetting(&self, names: &[String]) -> Self {
        let mut this = self.clone();
        this.changes.retain(|change| !names.contains(&change.name));
        this
    }

    /// The saved values for each of a model's variables, which come with their sizes. Every state
    /// must be on both sides, since lithium or heat would otherwise appear or vanish.
    pub(super) fn fit<'a>(
        &self,
        own: impl Iterator<Item = (&'a Variable, usize)> + Clone,
    ) -> Result<Vec<Option<&[f64]>>, Diagnostic> {
        let refuse = |why: String| {
            Diagnostic::error(format!("{} does not fit this model: {why}", self.name()))
                .note(format!("it is of `{}`, with {}", self.model, list(&self.parameter_sets)))
        };
        let saved = |name: &str| self.variables.iter().find(|it| it.name == name);
        let lacking = own
            .clone()
            .filter(|(it, _)| it.is_state && saved(&it.name).is_none_or(|it| !it.is_state));
        let surplus = self.variables.iter().filter(|it| {
            it.is_state && own.clone().all(|(own, _)| own.name != it.name || !own.is_state)
        });
        let is_of_cells = |it: &Variable| it.name.split_once('.').is_some_and(|it| it.0 == CELLS);
        let is_pack = self.variables.iter().any(is_of_cells);
        if is_pack != own.clone().any(|(it, _)| is_of_cells(it)) {
            let why = if is_pack { "it is of a pack" } else { "it is of one cell, not of a pack" };
            return Err(refuse(why.into()).help(("give the same ", Choice::Pack, " to both runs")));
        }
        let same_options =
            ("give the same model, and the same ", Choice::Thermal, " and ", Choice::With);
        for (what, names) in [
            ("it lacks", Vec::from_iter(lacking.map(|(it, _)| &it.name))),
            ("the model has no place for its", Vec::from_iter(surplus.map(|it| &it.name))),
        ] {
            if !names.is_empty() {
                return Err(refuse(format!("{what} {}", list(names))).help(same_options));
            }
        }
        let shown =
            |mesh: &str| if mesh.is_empty() { "no axis".into() } else { format!("`{mesh}`") };
        let each =
            own.map(|(Variable { name, is_state, unit, mesh, .. }, size)| match saved(name) {
                Some(it) if (&it.unit, &it.mesh, it.values.len()) == (unit, mesh, size) => {
                    Ok(Some(&it.values[..]))
                }
                Some(it) if *is_state && it.mesh != *mesh => {
                    let error = refuse(format!(
                        "its `{name}` is on {}, not on {}",
                        shown(&it.mesh),
                        shown(mesh)
                    ));
                    let same = "give the same model, and the same ";
                    Err(match is_pack {
                        true => error.help((same, Choice::Pack, " and ", Choice::Mesh)),
                        false => error.help((same, Choice::Mesh)),
                    })
                }
                Some(it) if *is_state => {
                    let [saved, own] = [it.values.len(), size].map(|count| counted(count, "value"));
                    Err(refuse(format!(
                        "its `{name}` has {saved} in {}, not {own} in {unit}",
                        it.unit
                    )))
                }
                _ => Ok(None),
            });
        each.collect()
    }

    pub fn to_text(&self) -> String {
        let mut text =
            format!("{SIGNATURE} {FORMAT}\nmodel {}\n", self.model.replace(char::is_control, " "));
        let mut line = |line: std::fmt::Arguments| _ = writeln!(text, "{line}");
        self.parameter_sets.iter().for_each(|name| line(format_args!("parameters {name}")));
        line(format_args!("time {:?}", self.time));
        for Change { name, given, value } in &self.changes {
            line(format_args!("set {name} {} {value:?}", optional(*given)));
        }
        self.overshoots
            .iter()
            .for_each(|(name, margin)| line(format_args!("overshoot {name} {margin:?}")));
        let Baselines { capacities, provisional, usual_events } = &self.baselines;
        for (Kind(kind), capacity) in capacities {
            line(format_args!("capacity {kind:016x} {}", optional(*capacity)));
        }
        provisional.iter().for_each(|Kind(kind)| line(format_args!("provisional {kind:016x}")));
        for event in usual_events {
            line(format_args!("usual {}", event.replace(char::is_control, " ")));
        }
        for Variable { name, is_state, unit, mesh, values } in &self.variables {
            let (kind, mesh) = (
                if *is_state { "state" } else { "unknown" },
                if mesh.is_empty() { NONE } else { mesh },
            );
            _ = write!(text, "{kind} {name} {unit} {mesh}");
            values.iter().for_each(|value| _ = write!(text, " {value:?}"));
            text.push('\n');
        }
        Self::sealed(text)
    }

    /// With its checksum.
    pub(super) fn sealed(body: String) -> String {
        let sum = checksum(&body);
        body + &sum + "\n"
    }

    pub fn from_text(path: Option<&Path>, text: &str) -> Result<Self, Diagnostic> {
        let name = name_of(path);
        let refuse = |why: &str| Diagnostic::error(format!("{name} {why}"));
        let Some(format) = text.lines().next().and_then(|line| line.strip_prefix(SIGNATURE)) else {
            return Err(
                refuse("is no saved state").note(format!("such a file starts with `{SIGNATURE}`"))
            );
        };
        if let Some(later) = format.trim().parse::<u32>().ok().filter(|format| *format > FORMAT) {
            let error =
                refuse(&format!("has format {later}, and this cellc reads up to format {FORMAT}"));
            return Err(error.help("use the release that saved it, or a later one"));
        }
        let (body, last) = text.trim_end().rsplit_once('\n').unwrap_or_default();
        if !last.starts_with("checksum ") {
            return Err(refuse("is damaged: it is cut short"));
        } else if last != checksum(body) {
            return Err(refuse("is damaged: it has been changed since it was saved"));
        }
        let (mut this, mut room) =
            (Self { path: path.map(Into::into), ..Self::default() }, MOST_VALUES);
        for (i, line) in
            body.lines().enumerate().skip(1).filter(|(_, line)| !line.trim().is_empty())
        {
            if i > MOST_LINES || this.take_line(line.trim(), &mut room).is_none() {
                return Err(refuse(&format!("is damaged or too large, at line {}", i + 1)));
            }
        }
        Ok(this)
    }

    /// `room` is how many more values there may be.
    fn take_line(&mut self, line: &str, room: &mut usize) -> Option<()> {
        let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let mut words = rest.split_whitespace();
        let number = |word: &str| word.parse().ok().filter(|value: &f64| value.is_finite());
        let number_or_none = |word| if word == NONE { Some(None) } else { number(word).map(Some) };
        let kind = |word| u64::from_str_radix(word, 16).ok().map(Kind);
        match keyword {
            "model" => self.model = rest.into(),
            "parameters" => self.parameter_sets.push(rest.into()),
            "time" => self.time = number(rest).filter(|time| *time >= 0.0)?,
            "set" => self.changes.push(Change {
                name: words.next()?.into(),
                given: number_or_none(words.next()?)?,
                value: number(words.next()?)?,
            }),
            "overshoot" => self.overshoots.push((words.next()?.into(), number(words.next()?)?)),
            "capacity" => {
                let own = (kind(words.next()?)?, number_or_none(words.next()?)?);
                self.baselines.capacities.push(own);
            }
            "provisional" => self.baselines.provisional = Some(kind(rest)?),
            "usual" => _ = self.baselines.usual_events.insert(rest.into()),
            "state" | "unknown" => {
                let (name, unit) = (words.next()?.into(), words.next()?.into());
                let mesh = words.next().map(|mesh| if mesh == NONE { "" } else { mesh })?.into();
                let values: Vec<_> = words.take(*room + 1).map(number).collect::<Option<_>>()?;
                *room = room.checked_sub(values.len())?;
                self.variables.push(Variable {
                    name,
                    is_state: keyword == "state",
                    unit,
                    mesh,
                    values,
                });
            }
            _ => return None,
        }
        Some(())
    }

    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        Self::from_text(Some(path), &read_text(path, MOST_BYTES as u64)?.text)
    }

    /// A file is either as it was, or whole.
    pub fn write(&self, path: &Path) -> Result<(), Diagnostic> {
        let cannot = |why: &dyn std::fmt::Display| {
            Diagnostic::error(format!("cannot write `{}`: {why}", path.display()))
        };
        let count: usize = self.variables.iter().map(|variable| variable.values.len()).sum();
        if count > MOST_VALUES {
            return Err(cannot(&format!("a saved state holds at most {MOST_VALUES} values")));
        }
        replace(path, self.to_text().as_bytes()).map_err(|error| cannot(&error))
    }
}

fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return std::fs::write(path, content);
    }
    // A link stays one.
    let path = path.canonicalize().unwrap_or_else(|_| path.into());
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut builder = tempfile::Builder::new();
    let mut draft =
        builder.prefix(".cellc-").make_in(folder, |draft| std::fs::File::create_new(draft))?;
    draft.write_all(content)?;
    draft.as_file().sync_all()?;
    draft.persist(&path).map(drop).map_err(|error| error.error)
}

#[test]
fn a_life_is_judged_after_a_resumption_as_it_was_before() {
    let baselines = Baselines {
        capacities: vec![(Kind(1), None), (Kind(u64::MAX), Some(0.1 + 0.2))],
        provisional: Some(Kind(u64::MAX)),
        usual_events: ["the salt is spent".into()].into(),
    };
    let state = State { model: "dfn".into(), baselines, ..State::default() };
    assert_eq!(State::from_text(None, &state.to_text()).ok(), Some(state));
}
