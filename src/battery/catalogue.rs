//! The bundled models and parameter sets, and how a name on the command line finds its files.

use std::path::Path;
use std::rc::Rc;

use crate::bpx::{self, Beneath, Bpx};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, list};
use crate::language::{File, Library, bundled, outline};

pub const DEFAULT_PARAMETERS: &str = "marquis2019";
/// The transverse model of a through-cell model that is given none.
pub const NO_PLANE: &str = "0d";

/// A bundled file.
pub struct Listed {
    pub name: &'static str,
    /// The first sentence of its opening comment.
    pub description: String,
}

fn folder(prefix: &str) -> Vec<Listed> {
    let files =
        bundled().into_iter().filter_map(|(name, text)| Some((name.strip_prefix(prefix)?, text)));
    let listed = files.filter(|(name, _)| !name.contains('/')).map(|(name, text)| {
        let comment: Vec<_> =
            text.lines().map_while(|line| line.strip_prefix("##")).map(str::trim).collect();
        let comment = comment.join(" ");
        let sentence = comment
            .match_indices(". ")
            .map(|(end, _)| end)
            .find(|&end| !comment[..end].ends_with("et al"));
        Listed {
            name,
            description: comment[..sentence.map_or(comment.len(), |end| end + 1)].into(),
        }
    });
    listed.collect()
}

/// The through-cell models, the transverse models and the variants.
pub fn bundled_models() -> [Vec<Listed>; 3] {
    ["", "transverse/", "variants/"].map(folder)
}

pub fn bundled_effects() -> Vec<Listed> {
    folder("effects/")
}

pub fn bundled_parameter_sets() -> Vec<Listed> {
    folder("params/")
}

type Found = Option<Result<Rc<File>, Diagnostics>>;

/// A name that ends in `.cell` is never a bundled one.
fn find_bundled(library: &mut Library, name: &str, folders: &[&str]) -> Found {
    let mut folders = folders.iter().filter(|_| !name.ends_with(".cell"));
    folders.find_map(|folder| library.bundled(&format!("{folder}{name}")))
}

fn is_path(name: &str) -> bool {
    Path::new(name).extension().is_some() || Path::new(name).exists()
}

/// A bundled file in one of `folders`, or else a file on disk.
fn find(library: &mut Library, name: &str, folders: &[&str]) -> Found {
    find_bundled(library, name, folders)
        .or_else(|| is_path(name).then(|| library.open(Path::new(name))))
}

/// A model, and the transverse model that its name ends with, if it does.
pub fn find_model<'a>(
    library: &mut Library,
    name: &'a str,
) -> Result<(Rc<File>, Option<&'a str>), Diagnostics> {
    let [plain, transverse, variants] = bundled_models();
    let split = transverse.iter().find_map(|plane| {
        let stem = name.strip_suffix(plane.name)?.strip_suffix('-')?;
        Some((stem, Some(&name[stem.len() + 1..])))
    });
    let (stem, plane) = split.unwrap_or((name, None));
    if let Some(file) = find(library, stem, &["", "variants/"]) {
        return Ok((file?, plane));
    }
    let stems = || plain.iter().chain(&variants).map(|model| model.name);
    let planes = || transverse.iter().map(|plane| format!("-{}", plane.name));
    let all = stems().flat_map(|stem| {
        planes().chain([String::new()]).map(move |plane| format!("{stem}{plane}"))
    });
    let error = Diagnostic::error(format!("there is no model or file `{name}`")).suggest(name, all);
    let note = format!(
        "the suite is {}, each alone or followed by one of {}",
        list(plain.iter().map(|model| model.name)),
        list(planes())
    );
    Err(error.note(note).help((Choice::ListModels, " lists all that are bundled")).into())
}

fn not_found(name: &str, prefix: &str, what: &str) -> Diagnostics {
    let names: Vec<_> = folder(prefix).iter().map(|file| file.name).collect();
    let error =
        Diagnostic::error(format!("there is no {what} or file `{name}`")).suggest(name, &names);
    error.note(format!("the bundled ones are {}", list(names))).into()
}

pub fn find_transverse(library: &mut Library, name: &str) -> Result<Rc<File>, Diagnostics> {
    find(library, name, &["transverse/"])
        .unwrap_or_else(|| Err(not_found(name, "transverse/", "transverse model")))
}

/// A set to lay over those `beneath`, which it then joins.
pub fn find_parameters(
    library: &mut Library,
    name: &str,
    beneath: &mut Beneath,
) -> Result<(Rc<File>, Option<Bpx>), Diagnostics> {
    let (file, bpx) = open_parameters(library, name, beneath)?;
    beneath.cover(outline(library, &file)?, bpx.as_ref());
    Ok((file, bpx))
}

fn open_parameters(
    library: &mut Library,
    name: &str,
    beneath: &Beneath,
) -> Result<(Rc<File>, Option<Bpx>), Diagnostics> {
    if let Some(file) = find_bundled(library, name, &["params/"]) {
        return Ok((file?, None));
    }
    if !is_path(name) {
        return Err(not_found(name, "params/", "parameter set"));
    }
    let source = library.read(Path::new(name), bpx::MOST_BYTES)?;
    match bpx::is_bpx(&source) {
        true => bpx::load(library, &source, beneath).map(|(file, bpx)| (file, Some(bpx))),
        false => Ok((library.adopt(Path::new(name), source)?, None)),
    }
}
