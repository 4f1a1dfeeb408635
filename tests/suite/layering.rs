//! The invariants of `docs/architecture.md` that can be read off the source.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::{Path, PathBuf};

use crate::imports::{Crate, Import};

const LAYERS: [&str; 15] = [
    "symbolic",
    "diagnostic",
    "parallel",
    "language",
    "discretise",
    "jit",
    "solve",
    "measured",
    "protocol",
    "bpx",
    "battery",
    "study",
    "report",
    "api",
    "cli",
];
/// The layers that know nothing of batteries.
const GENERAL: usize = 7;

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// The place of a file's folder among the layers. `lib.rs` comes after them all.
fn rank(file: &str) -> usize {
    let Some((folder, _)) = file.split_once('/') else { return LAYERS.len() };
    let rank = LAYERS.iter().position(|layer| *layer == folder);
    rank.unwrap_or_else(|| panic!("`{folder}` is no layer"))
}

/// The shortest circle through each file that is in one, each such circle once.
fn circles(imports: &BTreeSet<Import>) -> BTreeSet<Vec<&str>> {
    let mut uses = BTreeMap::<&str, Vec<&str>>::new();
    for import in imports.iter().filter(|import| !import.is_re_export) {
        uses.entry(&import.from).or_default().push(&import.to);
    }
    let circles = uses.keys().filter_map(|&start| {
        let (mut paths, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
        while let Some(mut path) = paths.pop_front() {
            for &next in uses.get(path[path.len() - 1]).into_iter().flatten() {
                if next == start {
                    let first = (0..path.len()).min_by_key(|&i| path[i])?;
                    path.rotate_left(first);
                    return Some(path);
                }
                paths.extend(seen.insert(next).then(|| [&path[..], &[next]].concat()));
            }
        }
        None
    });
    circles.collect()
}

#[test]
fn a_layer_imports_only_those_before_it() {
    let imports = Crate::read(&source()).imports();
    let upward: Vec<_> = imports.iter().filter(|it| rank(&it.to) > rank(&it.from)).collect();
    assert!(upward.is_empty(), "{upward:#?}");
    for layer in LAYERS {
        assert!(imports.iter().any(|import| import.to.starts_with(layer)), "{layer} is not used");
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let imports = Crate::read(&source()).imports();
    let circles = circles(&imports);
    assert!(circles.is_empty(), "{circles:#?}");
}

/// The two tests above are worth only as much as this.
#[test]
fn an_import_is_found_however_it_is_written() {
    let ways = [
        "use crate::{high::{Top as Other}};",
        "fn f() { let _ = super::super::high::Top; }",
        "fn f(_: Vec<crate::high::inner::Top>) {}",
        "use crate::high; fn f() { assert!(g(high::Top)); }",
        "use crate::high::*; impl Top {}",
        "fn f() { use crate::Top; }",
    ];
    let unseen = ["/// [crate::high::Top]\nfn f() {}", "#[cfg(test)]\nuse crate::high::Top;"];
    for text in ways.into_iter().chain(unseen) {
        let folder = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("lib.rs", "mod high; mod low; pub use high::Top;"),
            ("high/mod.rs", "pub mod inner; pub use inner::Top;"),
            ("high/inner.rs", "use crate::low::Bottom; pub struct Top(Bottom);"),
            ("low/mod.rs", "mod user; pub use self::user::Bottom;"),
            ("low/user.rs", &format!("pub struct Bottom;\n{text}")),
        ] {
            let path = folder.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let imports = Crate::read(folder.path()).imports();
        let circle = ways.contains(&text).then(|| vec!["high/inner.rs", "low/user.rs"]);
        assert_eq!(circles(&imports), BTreeSet::from_iter(circle), "{text}");
    }
}

#[test]
fn the_compiler_knows_no_battery_and_nothing_tests_for_a_model() {
    for file in Crate::read(&source()).files() {
        let general: &[&str] = if rank(file) < GENERAL {
            &["\"V_min\"", "\"c_e\"", "\"i_cell\"", "\"dfn", "\"spm"]
        } else {
            &[]
        };
        let text = std::fs::read_to_string(source().join(file)).unwrap();
        let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        let code: String = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
        for word in ["96485", "96_485", "8.314", "== \"dfn", "== \"spm"].iter().chain(general) {
            assert!(!code.contains(word), "{file} has {word}");
        }
    }
}

#[test]
fn the_command_line_uses_only_what_the_crate_exports() {
    for file in Crate::read(&source()).files().into_iter().filter(|file| file.starts_with("cli/")) {
        let text = std::fs::read_to_string(source().join(file)).unwrap();
        for layer in LAYERS.iter().filter(|layer| **layer != "cli") {
            let is_named = |(at, _): (usize, &str)| {
                text[..at].ends_with("crate::") || text[..at].ends_with("{")
            };
            assert!(
                !text.match_indices(&format!("{layer}::")).any(is_named),
                "{file} names `{layer}`"
            );
        }
    }
}
