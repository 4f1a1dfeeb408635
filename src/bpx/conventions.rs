//! Chooses the statements of `models/parts/bpx.cell` that bear on a file, by the rules at its top.

use std::collections::HashSet;

use super::beneath::Beneath;
use super::read::{Contents, Coverage};
use super::schema::{SECOND_KINDS, SOC};
use crate::diagnostic::Diagnostics;
use crate::language::{Excerpt, Keyword, Library, excerpts};

const CONVENTIONS: &str = "parts/bpx";
/// A file defines the state of charge only if it has all of these.
const LIMITS: [&str; 4] = ["bpx_least_n", "bpx_most_n", "bpx_least_p", "bpx_most_p"];

/// The text that follows the file's own values.
pub fn for_file(
    library: &mut Library,
    contents: &mut Contents,
    beneath: &Beneath,
) -> Result<String, Diagnostics> {
    let file = library.bundled(CONVENTIONS).expect("the conventions are bundled")?;
    let mut statements = excerpts(library, &file)?;
    statements[0].above = "\n".into();
    let nothing = Beneath::default();
    let beneath = if contents.coverage == Coverage::Partial { beneath } else { &nothing };
    let mut kept = applicable(&statements, contents, beneath);
    let read = drop_unread(&statements, &mut kept);
    contents.keep_track_of(|name| read.contains(name));

    let (mut text, mut comments) = (String::new(), String::new());
    for (mut statement, is_kept) in statements.into_iter().zip(kept) {
        if !statement.above.is_empty() {
            comments = std::mem::take(&mut statement.above);
        }
        if is_kept {
            text += &format!("{}{}\n", std::mem::take(&mut comments), statement.text);
        }
    }
    Ok(text)
}

fn applicable(statements: &[Excerpt], contents: &Contents, beneath: &Beneath) -> Vec<bool> {
    let is_own = |name: &&str| contents.given.contains_key(*name);
    let values = contents.values();
    let is_absent = |name: &str| {
        let kind = SECOND_KINDS.into_iter().find(|kind| name.ends_with(&format!("_{kind}")));
        kind.is_some_and(|kind| !values.keys().any(|name| name.ends_with(kind)))
    };
    let sets = statements.iter().filter(|statement| statement.keyword == Keyword::Set);
    let parameters: HashSet<_> = sets.map(|statement| statement.name.as_str()).collect();
    let defines_soc = !beneath.defines_soc && LIMITS.iter().all(|it| values.contains_key(*it));

    let mut settled: HashSet<_> = values.keys().map(String::as_str).collect();
    let mut paragraph_applies = false;
    let each = statements.iter().map(|statement| {
        let (name, reads) =
            (statement.name.as_str(), Vec::from_iter(statement.reads.iter().map(String::as_str)));
        let has_value = |read: &&str| match *read {
            "previous" => beneath.settings.contains(name),
            SOC => defines_soc || beneath.defines_soc,
            _ if parameters.contains(read) => beneath.settings.contains(*read),
            _ => !read.starts_with("bpx_") || settled.contains(read),
        };
        let is_possible = reads.iter().all(has_value)
            && !is_absent(name)
            && (statement.keyword != Keyword::Param || defines_soc);
        paragraph_applies &= statement.above.is_empty();
        let has_grounds = match statement.keyword {
            Keyword::Set if reads.is_empty() => paragraph_applies,
            Keyword::Set if contents.coverage == Coverage::Partial => {
                reads.iter().any(is_own) || (defines_soc && reads.contains(&SOC))
            }
            _ => true,
        };
        let is_first = is_possible && (name.is_empty() || settled.insert(name));
        paragraph_applies |= is_first && has_grounds;
        is_first && has_grounds
    });
    each.collect()
}

/// A `let` or a `param` serves only the statements after it. Returns the names that are read.
fn drop_unread<'a>(statements: &'a [Excerpt], kept: &mut [bool]) -> HashSet<&'a str> {
    let mut read = HashSet::new();
    for (statement, is_kept) in statements.iter().zip(kept).rev() {
        let is_helper = matches!(statement.keyword, Keyword::Let | Keyword::Param);
        *is_kept &= !is_helper || read.contains(statement.name.as_str());
        if *is_kept {
            read.extend(statement.reads.iter().map(String::as_str));
        }
    }
    read
}
