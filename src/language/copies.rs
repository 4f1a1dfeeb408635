//! Finds a user's edited copy of a bundled file, where the model takes the bundled one instead.

use std::path::{Path, PathBuf};

use super::library::Origin;
use super::{File, Library, bundled, limits, read_text};
use crate::diagnostic::{Diagnostic, Span};

impl Library {
    /// A warning for each such copy.
    pub(super) fn unused_copies(&self) -> Vec<Diagnostic> {
        let trees = self.trees();
        let mut warnings = Vec::new();
        for file in &self.files {
            let Some(name) = file.bundled_name() else { continue };
            let imports = self.bundled_imports.iter().filter(|(_, it)| it.origin == file.origin);
            let requests: Vec<_> = imports.map(|(request, _)| request).collect();
            let Some(request) = requests.first() else { continue };
            // In the working folder, a bare `dfn.cell` is more likely a model of the user's own.
            let here = name.contains('/').then(PathBuf::new);
            let mut paths = trees.iter().chain(&here).map(|tree| tree.join(format!("{name}.cell")));
            let copy = paths.find(|path| self.is_edited_copy(path, file, &requests));
            warnings.extend(copy.map(|path| warning(request, name, &path)));
        }
        warnings
    }

    /// The folders in which the user's files stand as the bundled ones do in `models/`.
    fn trees(&self) -> Vec<PathBuf> {
        let is_mirrored = |folder: &Path| {
            let mut folders = bundled().into_iter().filter_map(|(name, _)| name.split_once('/'));
            folders.any(|(bundled, _)| folder.ends_with(bundled))
        };
        let mut trees = Vec::new();
        for file in &self.files {
            let Origin::Disk(path) = &file.origin else { continue };
            let folder = Path::new(&file.source.name).with_file_name("");
            let above = path.parent().is_some_and(is_mirrored).then(|| folder.join(".."));
            trees.extend([folder].into_iter().chain(above));
        }
        trees.sort_unstable();
        trees.dedup();
        trees
    }

    /// A file that imports the bundled one of its own name is a variant, and no copy.
    fn is_edited_copy(&self, path: &Path, original: &File, requests: &[&Span]) -> bool {
        let is_variant = || {
            let origin = path.canonicalize().ok().map(Origin::Disk);
            let mut askers = requests.iter().filter_map(|request| self.file_of(request));
            askers.any(|asker| Some(&asker.origin) == origin.as_ref())
        };
        let differs = || {
            read_text(path, limits::TEXT as u64)
                .is_ok_and(|copy| !copy.text.lines().eq(original.source.text.lines()))
        };
        path.is_file() && !is_variant() && differs()
    }
}

fn warning(request: &Span, name: &str, copy: &Path) -> Diagnostic {
    let copy = copy.display();
    Diagnostic::warning(format!(
        "this imports the bundled `{name}`, and not `{copy}`, which differs"
    ))
    .at(request, "")
    .note("an import looks beside its own file only, and a bundled file imports only bundled ones")
    .help("make the change in a file that imports the model, with `replace` or `extend`")
}
