//! Finds, reads and parses `.cell` files: the user's own, and those of `models/`, which are embedded.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use include_dir::{Dir, include_dir};

use super::ast::Body;
use super::limits;
use super::parser::parse;
use super::read::{read_text, size};
use crate::diagnostic::{Diagnostic, Diagnostics, Source, Span};

static MODELS: Dir = include_dir!("$CARGO_MANIFEST_DIR/models");

/// The name (without `.cell`) and text of each bundled file, in order of name.
pub fn bundled() -> Vec<(&'static str, &'static str)> {
    let mut folders = vec![&MODELS];
    let mut files = Vec::new();
    while let Some(folder) = folders.pop() {
        folders.extend(folder.dirs());
        files.extend(folder.files().filter_map(|file| {
            Some((file.path().to_str()?.strip_suffix(".cell")?, file.contents_utf8()?))
        }));
    }
    files.sort_unstable();
    files
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Origin {
    Bundled(String),
    Disk(PathBuf),
    Memory,
}

impl Origin {
    fn on_disk(path: &Path) -> Self {
        Self::Disk(path.canonicalize().unwrap_or_else(|_| path.into()))
    }
}

#[derive(Debug)]
pub struct File {
    pub(super) origin: Origin,
    pub source: Arc<Source>,
    pub(super) body: Body,
}

impl File {
    pub fn is_bundled(&self) -> bool {
        self.bundled_name().is_some()
    }

    /// What imports it, such as `parts/particle`.
    pub fn bundled_name(&self) -> Option<&str> {
        if let Origin::Bundled(name) = &self.origin { Some(name) } else { None }
    }

    /// Its name without folders and ending.
    pub fn stem(&self) -> &str {
        Path::new(&self.source.name).file_stem().and_then(|stem| stem.to_str()).unwrap_or_default()
    }
}

/// Parses each file once.
#[derive(Default)]
pub struct Library {
    pub(super) files: Vec<Rc<File>>,
    /// Each statement that has imported a bundled file, with that file.
    pub(super) bundled_imports: Vec<(Span, Rc<File>)>,
    /// Texts that stand for the files of their names.
    given: Vec<Arc<Source>>,
    /// Each text that was read from disk, named by its path.
    pub from_disk: Vec<Arc<Source>>,
    /// The length of all that has been parsed and is not bundled.
    bytes: usize,
}

impl Library {
    pub fn with(given: &[Arc<Source>]) -> Self {
        Self { given: given.into(), ..Self::default() }
    }

    pub fn given(&self, path: &Path) -> Option<Arc<Source>> {
        self.given.iter().rfind(|text| Path::new(&text.name) == path).cloned()
    }

    /// Reads a file without parsing it.
    pub fn read(&self, path: &Path, limit_bytes: u64) -> Result<Arc<Source>, Diagnostic> {
        self.given(path).map_or_else(|| read_text(path, limit_bytes), Ok)
    }

    pub fn bundled(&mut self, name: &str) -> Option<Result<Rc<File>, Diagnostics>> {
        let name = without_ending(name);
        let text = MODELS.get_file(format!("{name}.cell"))?.contents_utf8()?;
        let source = || Ok(Source::new(format!("models/{name}.cell"), text));
        Some(self.load(Origin::Bundled(name.into()), source))
    }

    pub fn open(&mut self, path: &Path) -> Result<Rc<File>, Diagnostics> {
        let given = self.given(path);
        self.load(Origin::on_disk(path), || {
            given.map_or_else(|| read_text(path, limits::TEXT as u64), Ok)
        })
    }

    /// A file that has been read already.
    pub fn adopt(&mut self, path: &Path, source: Arc<Source>) -> Result<Rc<File>, Diagnostics> {
        self.load(Origin::on_disk(path), || Ok(source))
    }

    /// A text that is in no file. It can import bundled files only.
    pub fn add(&mut self, source: Arc<Source>) -> Result<Rc<File>, Diagnostics> {
        self.load(Origin::Memory, || Ok(source))
    }

    fn load(
        &mut self,
        origin: Origin,
        read: impl FnOnce() -> Result<Arc<Source>, Diagnostic>,
    ) -> Result<Rc<File>, Diagnostics> {
        let is_it = |file: &&Rc<File>| file.origin == origin && origin != Origin::Memory;
        if let Some(file) = self.files.iter().find(is_it) {
            return Ok(Rc::clone(file));
        }
        self.expect_room()?;
        let source = read()?;
        self.from_disk.extend(matches!(origin, Origin::Disk(_)).then(|| Arc::clone(&source)));
        if !matches!(origin, Origin::Bundled(_)) {
            self.bytes += source.text.len();
            self.expect_room()
                .map_err(|error| error.note(format!("the last is `{}`", source.name)))?;
        }
        let file = Rc::new(File { origin, body: parse(&source)?, source });
        self.files.push(Rc::clone(&file));
        Ok(file)
    }

    fn expect_room(&self) -> Result<(), Diagnostic> {
        if self.bytes <= limits::TEXT {
            return Ok(());
        }
        let limit = size(limits::TEXT as u64);
        Err(Diagnostic::error(format!("together, the files are over the limit of {limit}")))
    }

    pub(super) fn file_of(&self, span: &Span) -> Option<&Rc<File>> {
        self.files.iter().find(|file| Arc::ptr_eq(&file.source, &span.source))
    }

    /// A file beside the one that asks for it, or else a bundled one. A user's `dfn.cell` that
    /// imports "dfn" therefore gets the bundled model.
    pub(super) fn import(&mut self, request: &Span) -> Result<Rc<File>, Diagnostics> {
        if let Some(path) = self.beside(request) {
            return self.open(&path);
        }
        let file =
            self.bundled(request.text()).unwrap_or_else(|| Err(not_found(request).into()))?;
        if self.bundled_imports.iter().all(|(known, _)| known != request) {
            self.bundled_imports.push((request.clone(), Rc::clone(&file)));
        }
        Ok(file)
    }

    /// The file that an import would give, without reading it.
    pub(super) fn locate(&self, request: &Span) -> Result<Origin, Diagnostic> {
        let name = without_ending(request.text());
        match self.beside(request) {
            Some(path) => Ok(Origin::on_disk(&path)),
            None if MODELS.contains(format!("{name}.cell")) => Ok(Origin::Bundled(name.into())),
            None => Err(not_found(request)),
        }
    }

    fn beside(&self, request: &Span) -> Option<PathBuf> {
        let Origin::Disk(asker) = &self.file_of(request)?.origin else { return None };
        let name = format!("{}.cell", without_ending(request.text()));
        let path = Path::new(&request.source.name).with_file_name("").join(name);
        let exists = self.given(&path).is_some() || path.is_file();
        (exists && Origin::on_disk(&path) != Origin::Disk(asker.clone())).then_some(path)
    }
}

fn without_ending(name: &str) -> &str {
    name.strip_suffix(".cell").unwrap_or(name)
}

fn not_found(request: &Span) -> Diagnostic {
    let name = request.text();
    let names: Vec<_> = bundled().into_iter().map(|(name, _)| name).collect();
    let error = Diagnostic::error(format!("there is no file `{name}`"))
        .at(request, "neither beside this file nor bundled");
    match names.iter().find(|full| full.rsplit('/').next() == Some(name)) {
        Some(full) => error.help(format!("did you mean `{full}`?")),
        None => error.suggest(name, names),
    }
}
