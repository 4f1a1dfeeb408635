//! The invariants of `docs/architecture.md` that can be read off the source.

use std::path::{Path, PathBuf};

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

/// Each file of a layer that is not a test, with its text.
fn sources(layer: &str) -> Vec<(PathBuf, String)> {
    let mut pending = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(layer)];
    let mut files = Vec::new();
    while let Some(path) = pending.pop() {
        if path.file_stem().unwrap().to_str().unwrap().starts_with("test") {
            continue;
        } else if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            files.push((path, text.split("#[cfg(test)]\nmod tests {").next().unwrap().into()));
        }
    }
    assert!(!files.is_empty(), "{layer} has no files");
    files
}

#[test]
fn every_folder_is_a_layer() {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join("src").read_dir().unwrap();
    for path in entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()) {
        assert!(LAYERS.iter().any(|layer| path.ends_with(layer)), "{path:?}");
    }
}

#[test]
fn a_layer_imports_only_those_before_it() {
    for (rank, layer) in LAYERS.iter().enumerate() {
        for (path, text) in sources(layer) {
            for rest in text.split("crate::").skip(1) {
                let is_earlier = LAYERS[..=rank].iter().any(|earlier| rest.starts_with(earlier));
                assert!(is_earlier, "{path:?} uses crate::{}", rest.lines().next().unwrap());
            }
        }
    }
}

#[test]
fn the_compiler_knows_no_battery_and_nothing_tests_for_a_model() {
    for (rank, layer) in LAYERS.iter().enumerate() {
        let general: &[&str] = if rank < GENERAL {
            &["\"V_min\"", "\"c_e\"", "\"i_cell\"", "\"dfn", "\"spm"]
        } else {
            &[]
        };
        for (path, text) in sources(layer) {
            let code: String =
                text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
            for word in ["96485", "96_485", "8.314", "== \"dfn", "== \"spm"].iter().chain(general) {
                assert!(!code.contains(word), "{path:?} has {word}");
            }
        }
    }
}
