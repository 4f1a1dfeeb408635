//! The bundled models and parameter sets, and how a name on the command line finds its files.

use std::path::Path;
use std::rc::Rc;

use super::bpx::{self, Bpx};
use crate::language::{Diagnostic, Diagnostics, File, Library, bundled, list};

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

pub fn bundled_parameter_sets() -> Vec<Listed> {
    folder("params/")
}

/// A bundled file in one of `folders`, or else a file on disk. A name that ends in `.cell` is on disk.
fn find(
    library: &mut Library,
    name: &str,
    folders: &[&str],
) -> Option<Result<Rc<File>, Diagnostics>> {
    let is_path = name.ends_with(".cell");
    let own = folders
        .iter()
        .filter(|_| !is_path)
        .find_map(|folder| library.bundled(&format!("{folder}{name}")));
    own.or_else(|| (is_path || Path::new(name).exists()).then(|| library.open(Path::new(name))))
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
    Err(error.note(note).help("`cellc models` lists all that are bundled").into())
}

fn find_in(
    library: &mut Library,
    name: &str,
    prefix: &str,
    what: &str,
) -> Result<Rc<File>, Diagnostics> {
    find(library, name, &[prefix]).unwrap_or_else(|| {
        let names: Vec<_> = folder(prefix).iter().map(|file| file.name).collect();
        let error =
            Diagnostic::error(format!("there is no {what} or file `{name}`")).suggest(name, &names);
        Err(error.note(format!("the bundled ones are {}", list(names))).into())
    })
}

pub fn find_transverse(library: &mut Library, name: &str) -> Result<Rc<File>, Diagnostics> {
    find_in(library, name, "transverse/", "transverse model")
}

pub fn find_parameters(
    library: &mut Library,
    name: &str,
) -> Result<(Rc<File>, Option<Bpx>), Diagnostics> {
    if library.bundled(&format!("params/{name}")).is_none() && bpx::is_bpx(Path::new(name)) {
        return bpx::load(library, Path::new(name)).map(|(file, bpx)| (file, Some(bpx)));
    }
    Ok((find_in(library, name, "params/", "parameter set")?, None))
}
