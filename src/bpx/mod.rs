//! Battery Parameter eXchange files, 0.x and 1.x, as parameter files in the `.cell` language, and back.
//!
//! This only renames and checks the file's values. What they mean is in `models/parts/bpx.cell`.

mod beneath;
mod conventions;
mod expression;
mod function;
mod json;
mod read;
mod schema;
mod suitability;
mod value;
mod write;

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use crate::diagnostic::{Diagnostics, Source};
use crate::language::{File, Library};
pub use beneath::Beneath;
#[cfg(fuzzing)]
pub use expression::translate;
use json::Node;
pub use read::Bpx;
pub use suitability::refuse_unread_blend;
pub use write::{EXPORT, write};

/// A file may hold long measurements, which are passed over.
pub const MOST_BYTES: u64 = 64_000_000;
fn has_extension(source: &Source, extensions: &[&str]) -> bool {
    let own = Path::new(&source.name).extension().unwrap_or_default();
    extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension))
}

/// By its name or by its first character, with which no `.cell` file starts.
pub fn is_bpx(source: &Source) -> bool {
    has_extension(source, &["json", "bpx", "yaml", "yml"])
        || source.text.trim_start().starts_with('{')
}

pub fn load(
    library: &mut Library,
    source: &Arc<Source>,
    beneath: &Beneath,
) -> Result<(Rc<File>, Bpx), Diagnostics> {
    library.from_disk.push(Arc::clone(source));
    let root =
        Node::root(source).map_err(|error| match has_extension(source, &["yaml", "yml"]) {
            true => error.help("cellc reads BPX as JSON only, so convert the YAML to that"),
            false => error,
        })?;
    let mut contents = read::read(root, &beneath.values)?;
    let meaning = conventions::for_file(library, &mut contents, beneath)?;
    let text = std::mem::take(&mut contents.text) + &meaning;
    let file = library.add(Source::new(format!("{} as .cell", source.name), text))?;
    Ok((file, Bpx(contents)))
}
