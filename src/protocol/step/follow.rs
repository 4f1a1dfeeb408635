//! Finds and loads the files that `Follow` steps name.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::words::{Words, closing_quote};
use crate::diagnostic::{Diagnostic, Span};
use crate::measured::{Columns, Profile, Recording};

/// Over all the profiles of one protocol.
const MOST_SAMPLES: usize = 20_000_000;

/// How the names that steps follow are read.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub columns: Columns,
    /// Each stands for the file of its name, with a factor on its values.
    pub given: Vec<(String, Arc<Recording>, f64)>,
}

/// The profiles of one protocol. Steps that follow the same one share it.
pub struct Profiles {
    folder: PathBuf,
    sources: Sources,
    loaded: HashMap<(PathBuf, u64), Result<Arc<Profile>, Diagnostic>>,
    samples: usize,
}

impl Profiles {
    pub fn relative_to(folder: &Path, sources: &Sources) -> Self {
        Self {
            folder: folder.to_owned(),
            sources: sources.clone(),
            loaded: HashMap::new(),
            samples: 0,
        }
    }

    pub(super) fn load(&mut self, name: &Span, scale: f64) -> Result<Arc<Profile>, Diagnostic> {
        let path = self.folder.join(name.text());
        let read = |(path, _): &(PathBuf, u64)| {
            let expect_room = |samples| match samples {
                ..=MOST_SAMPLES => Ok(()),
                _ => Err(Diagnostic::error(format!(
                    "the profiles have over {MOST_SAMPLES} samples in all"
                ))),
            };
            expect_room(self.samples)?;
            let profile = match self.sources.given.iter().find(|it| it.0 == name.text()) {
                Some((name, recording, factor)) => Profile::of(name, recording, factor * scale),
                None => Profile::read(path, scale, &self.sources.columns),
            }?;
            self.samples += profile.times.len();
            expect_room(self.samples).map(|()| Arc::new(profile))
        };
        let profile = self.loaded.entry((path, scale.to_bits())).or_insert_with_key(read);
        profile.clone().map_err(|error| error.at(name, "this profile"))
    }

    /// Takes a path, without its quotes if it has any.
    pub(super) fn take_path(&self, words: &mut Words) -> Result<Span, Diagnostic> {
        let rest = words.rest().clone();
        let text = rest.text();
        let Some(opening) = text.chars().next() else {
            return Err(Diagnostic::error("expected a file after `Follow`").at(&rest, ""));
        };
        let Some(closing) = closing_quote(opening) else {
            return Ok(words.take_bytes(self.unquoted_length(text)));
        };
        let Some((path, _)) = text[opening.len_utf8()..].split_once(closing) else {
            return Err(Diagnostic::error("this quote is never closed").at(&words.peek(), ""));
        };
        words.take_bytes(opening.len_utf8() + path.len() + closing.len_utf8());
        let start = rest.range.start + opening.len_utf8();
        Ok(Span::new(&rest.source, start..start + path.len()))
    }

    /// A bare path may hold spaces and even `for`, so the file system decides where it ends.
    fn unquoted_length(&self, text: &str) -> usize {
        let ends = text.match_indices(char::is_whitespace).map(|(end, _)| end);
        let paths = ends.chain([text.len()]).map(|end| text[..end].trim_end());
        let before_keyword = |path: &&str| {
            let next = text[path.len()..].split_whitespace().next().unwrap_or_default();
            ["scaled", "repeatedly", "clipped", "for", "until"]
                .iter()
                .any(|word| next.eq_ignore_ascii_case(word))
        };
        let is_file = |path: &&str| self.folder.join(path).metadata().is_ok_and(|it| !it.is_dir());
        let path = (paths.clone().rfind(is_file))
            .or_else(|| paths.clone().find(before_keyword))
            .unwrap_or(text.trim_end());
        path.len()
    }
}
