//! Chooses the statements of `models/parts/bpx.cell` that bear on a file, by the rules at its top.

use std::collections::HashSet;

use super::SECOND_KINDS;
use super::read::{Contents, Coverage};
use crate::diagnostic::Diagnostics;
use crate::language::{FlatStatement, Keyword, Library, flatten};

const CONVENTIONS: &str = "parts/bpx";

/// The text that follows the file's own values.
pub fn for_file(library: &mut Library, contents: &Contents) -> Result<String, Diagnostics> {
    let file = library.bundled(CONVENTIONS).expect("the conventions are bundled")?;
    let mut statements = flatten(library, &file)?;
    statements[0].above = "\n".into();
    let mut kept = applicable(&statements, contents);
    drop_unread(&statements, &mut kept);

    let (mut text, mut comments) = (String::new(), String::new());
    for (mut statement, is_kept) in statements.into_iter().zip(kept) {
        if !statement.above.is_empty() {
            comments = std::mem::take(&mut statement.above);
        }
        if is_kept {
            text += &format!("{}{statement}", std::mem::take(&mut comments));
        }
    }
    Ok(text)
}

fn applicable(statements: &[FlatStatement], contents: &Contents) -> Vec<bool> {
    let is_given = |name: &&str| contents.given.contains_key(*name);
    let is_present = |kind: &&str| contents.second_kinds.iter().any(|(own, _)| own == kind);
    let absent: Vec<_> = SECOND_KINDS.into_iter().filter(|kind| !is_present(kind)).collect();
    let (mut defaults, mut paragraph_applies) = (HashSet::new(), false);
    let each = statements.iter().map(|statement| {
        let mut inputs = statement.reads();
        inputs.retain(|name| name.starts_with("bpx_"));
        paragraph_applies &= statement.above.is_empty();
        let has_grounds = match (statement.keyword, &inputs[..]) {
            (Keyword::Set, []) => paragraph_applies,
            // Defaults alone must not override the set that a partial file is laid over.
            (Keyword::Set, _) if contents.coverage == Coverage::Partial => {
                inputs.iter().any(is_given)
            }
            _ => true,
        };
        let applies = has_grounds
            && inputs.iter().all(|name| is_given(name) || defaults.contains(name))
            && !is_given(&statement.name.as_str())
            && !absent.iter().any(|kind| statement.name.ends_with(&format!("_{kind}")));
        if applies {
            paragraph_applies = true;
            defaults.insert(statement.name.as_str());
        }
        applies
    });
    each.collect()
}

/// A `let` or a `param` serves only the statements after it. An idle `soc` would hide the model's.
fn drop_unread(statements: &[FlatStatement], kept: &mut [bool]) {
    let mut read = HashSet::new();
    for (statement, is_kept) in statements.iter().zip(kept).rev() {
        let is_helper = matches!(statement.keyword, Keyword::Let | Keyword::Param);
        *is_kept &= !is_helper || read.contains(statement.name.as_str());
        if *is_kept {
            read.extend(statement.reads());
        }
    }
}
