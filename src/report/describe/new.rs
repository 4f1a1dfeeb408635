//! Starts a user's file from a bundled one.

use std::path::Path;

use super::kind::Kind;
use crate::battery::{Halt, Setup};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Text};
use crate::language::{Library, bundled, outline};
use crate::report::destination::Destination;

/// What a new file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NewFile<'a> {
    /// An import of this bundled file, and hints on how to change it.
    Variant(&'a str),
    /// The text of this bundled file.
    Copy(&'a str),
}

const EDITS: &str = "\
# Add `param`, `let`, `state` and `output` lines here, and change what is there with these:
#
#     replace let NAME = previous + ...    # `previous` is what NAME was
#     replace d/dt NAME = previous + ...
#     extend COMPONENT { replace let NAME = ... }
#     set PARAMETER = ...
";

const SETTINGS: &str = "\
# Set what differs here, with its unit:
#
#     set L_n = 85 um
#     set D_s_n(theta, T) = 2 * previous(theta, T)
";

/// A bundled file, and the transverse model that its name was followed by.
struct Base {
    name: &'static str,
    text: &'static str,
    plane: Option<&'static str>,
}

fn stem(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

fn find_base(wanted: &str) -> Result<Base, Diagnostic> {
    let files = bundled();
    let find = |wanted: &str, plane| {
        let (name, text) = *files.iter().find(|(name, _)| [*name, stem(name)].contains(&wanted))?;
        Some(Base { name, text, plane })
    };
    let mut planes = files.iter().filter_map(|(name, _)| name.strip_prefix("transverse/"));
    let under = |plane| find(wanted.strip_suffix(plane)?.strip_suffix('-')?, Some(plane));
    find(wanted, None).or_else(|| planes.find_map(under)).ok_or_else(|| {
        Diagnostic::error(format!("nothing bundled is called `{wanted}`"))
            .suggest(wanted, files.iter().map(|(name, _)| stem(name)))
            .help((
                Choice::ListModels,
                " lists the models, and ",
                Choice::PrintSet,
                " the parameter sets",
            ))
    })
}

fn variant_of(base: &Base, kind: Kind) -> String {
    let Base { name, text, .. } = base;
    let advice = if kind == Kind::Parameters { SETTINGS } else { EDITS };
    let quoted: String =
        text.lines().map(|line| format!("#     {line}").trim_end().to_string() + "\n").collect();
    format!(
        "## A variant of {}.\n\nimport \"{name}\"\n\n{advice}\n\
         # This is the file that it imports. To read one that this imports in turn, write it out with\n\
         # `cellc new FILE --copy --from NAME`.\n#\n{quoted}",
        stem(name)
    )
}

/// If the new file is more than a part.
fn how_to_run(file: &str, base: &Base, kind: Kind) -> Option<Text> {
    let under = |choice: Choice| Choice::Run.with("dfn").and(choice, file);
    Some(match kind {
        _ if ["parts/", "heat/"].iter().any(|folder| base.name.starts_with(folder)) => return None,
        Kind::Transverse => under(Choice::Transverse),
        Kind::Parameters => under(Choice::Params),
        Kind::Effect => under(Choice::With),
        Kind::Model => match (Setup::new(stem(base.name)).load().ok()?.cycler, base.plane) {
            (Some(_), Some(plane)) => Choice::Run.with(file).and(Choice::Transverse, plane),
            (Some(_), None) => Choice::Run.with(file),
            (None, _) => Choice::Run.with(file).and(Choice::Until, "10"),
        },
    })
}

fn kind_of(base: &Base) -> Result<Kind, Diagnostics> {
    let mut library = Library::default();
    let file = library.bundled(base.name).expect("the name is a bundled one")?;
    Ok(Kind::of(&outline(&mut library, &file)?))
}

fn create(path: &Path, text: &str) -> Result<(), Halt> {
    if path.symlink_metadata().is_ok() {
        let error = Diagnostic::error(format!("`{}` exists already", path.display()));
        return Err(error.help("choose another name, or remove it first").into());
    }
    let written = Destination::at(path.into()).writable()?.fill(text);
    // Half a file would stand in the way of the next attempt.
    written.inspect_err(|_| drop(std::fs::remove_file(path)))
}

/// Returns what to tell the user.
pub fn write(file: &Path, content: NewFile) -> Result<Text, Halt> {
    let (NewFile::Variant(from) | NewFile::Copy(from)) = content;
    let base = find_base(from)?;
    let kind = kind_of(&base)?;
    let mut path = file.to_path_buf();
    if path.extension().is_none_or(|ending| ending != "cell") && !path.add_extension("cell") {
        return Err(Diagnostic::error(format!("`{}` is no name for a file", file.display())).into());
    }
    if base.plane.is_some() {
        Setup::new(from).load()?;
    }
    create(
        &path,
        &if content == NewFile::Copy(from) { base.text.into() } else { variant_of(&base, kind) },
    )?;
    let name = path.display().to_string();
    let word = shlex::try_quote(&name).unwrap_or_default();
    let next = how_to_run(&word, &base, kind).map(|how| Text::from(("; run it with ", how)));
    Ok((format!("Wrote {name}"), next.unwrap_or_default()).into())
}
