//! What must hold of the bundled files, and of the checker when they are damaged at random.

use std::collections::BTreeSet;
use std::sync::mpsc;
use std::time::Duration;

use super::ast::{Body, ComponentBody, StatementKind as S};
use super::check::builtins::BUILTINS;
use super::declaration::{Declaration, Key, Subscripts};
use super::lexer::tokenise;
use super::parser::KEYWORDS;
use super::{Library, Recipe, bundled, check, outline};
use crate::diagnostic::{Diagnostics, Source};
use crate::symbolic::Unary;
use crate::symbolic::testing::Random;

const ROUNDS: usize = 25;
/// Far more than all the rounds need. It only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(600);

/// A bundled file with its imports written out, so that the damage reaches them too.
fn with_imports(name: &str, seen: &mut Vec<String>) -> String {
    if seen.iter().any(|done| done == name) {
        return String::new();
    }
    seen.push(name.into());
    let (_, text) = bundled().into_iter().find(|(own, _)| *own == name).unwrap();
    let lines = text.lines().map(|line| match line.trim().strip_prefix("import ") {
        Some(quoted) => with_imports(quoted.trim_matches('"'), seen),
        None => format!("{line}\n"),
    });
    lines.collect()
}

/// Each token with the spaces and comments that follow it.
fn tokens(text: &str) -> Vec<&str> {
    let tokens = tokenise(&Source::new("", text), 0..text.len(), &mut Diagnostics::default());
    let mut starts: Vec<_> = tokens.iter().map(|token| token.range.start).collect();
    starts.sort_unstable();
    starts.windows(2).map(|pair| &text[pair[0]..pair[1]]).collect()
}

fn damaged(text: &str, random: &mut Random) -> String {
    let mut pieces = match random.below(2) {
        0 => tokens(text),
        _ => text.split_inclusive('\n').collect(),
    };
    let (a, b) = (random.below(pieces.len()), random.below(pieces.len()));
    match random.below(4) {
        0 => drop(pieces.remove(a)),
        1 => pieces.swap(a, b),
        2 => pieces.insert(a, pieces[a]),
        _ => pieces[a] = pieces[b],
    }
    pieces.concat()
}

/// Checks a text in the role that the bundled file `name` has.
fn check_as(name: &str, text: &str) -> Result<(), Diagnostics> {
    let mut library = Library::default();
    let file = library.add(Source::new("damaged.cell", text))?;
    let is_through_cell = !outline(&mut library, &file)?.inputs.is_empty();
    let [mut root, mut cell, mut set] = ["transverse/1+1d", "spme", "params/marquis2019"]
        .map(|name| library.bundled(name).unwrap().unwrap());
    match name.split('/').next() {
        Some("params") => set = file,
        Some("transverse") => root = file,
        _ if is_through_cell => cell = file,
        _ => root = file,
    }
    let recipe = Recipe {
        root,
        components: vec![("ThroughCell".into(), cell)],
        options: vec!["thermal".into(), "soc".into()],
        effects: Vec::new(),
        defaults: vec![set],
        parameters: Vec::new(),
        tailoring: Default::default(),
    };
    check(&mut library, &recipe)?.validate()
}

/// Returns how many damaged files were accepted, and how many refused.
fn damage_all() -> [usize; 2] {
    let (mut random, mut counts) = (Random(0x5eed), [0, 0]);
    let is_whole =
        |name: &str| !["parts/", "heat/", "effects/"].iter().any(|it| name.starts_with(it));
    // A set cannot override another within one file.
    let is_layered = |text: &str| text.contains("import \"params/");
    for (name, _) in
        bundled().into_iter().filter(|(name, text)| is_whole(name) && !is_layered(text))
    {
        let text = with_imports(name, &mut Vec::new());
        check_as(name, &text).unwrap_or_else(|errors| panic!("{name}, undamaged:\n{errors}"));
        for _ in 0..ROUNDS {
            let text =
                (0..=random.below(2)).fold(text.clone(), |text, _| damaged(&text, &mut random));
            let result = check_as(name, &text).map_err(|errors| errors.to_string());
            assert!(result.as_ref().err().is_none_or(|message| message.contains("-->")), "{text}");
            counts[usize::from(result.is_err())] += 1;
        }
    }
    counts
}

#[test]
fn a_damaged_file_is_accepted_or_refused_with_a_place() {
    let (sender, receiver) = mpsc::channel();
    let thread = std::thread::Builder::new().stack_size(64 << 20);
    thread.spawn(move || sender.send(damage_all())).unwrap();
    let [accepted, refused] = receiver.recv_timeout(PATIENCE).expect("no panic and no hang");
    assert!(accepted > 0 && refused > accepted, "{accepted} accepted, {refused} refused");
}

#[test]
fn the_highlighter_and_the_reference_know_every_word() {
    let grammar = include_str!("../../editors/cell.tmLanguage.json");
    serde_json::from_str::<serde_json::Value>(grammar).unwrap();
    let functions = BUILTINS.into_iter().chain(Unary::ALL.map(Unary::name));
    for word in KEYWORDS.into_iter().chain(functions) {
        for text in [grammar, include_str!("../../docs/language.md")] {
            let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
            assert!(words.any(|own| own == word), "`{word}` is missing");
        }
    }
}

/// What a body declares, with its loops expanded. A component's names follow its own and a point.
fn declared(body: &Body, subscripts: &Subscripts, prefix: &str, names: &mut BTreeSet<String>) {
    for statement in body.iter().filter(|statement| !statement.replaces) {
        let own = Declaration::new(statement, subscripts);
        match &statement.kind {
            S::For { variables, rows, body } => {
                for row in rows {
                    declared(
                        body,
                        &subscripts.with(variables.iter().zip(row).map(|(k, value)| {
                            (k.text().into(), subscripts.value(value.text()).into())
                        })),
                        prefix,
                        names,
                    );
                }
            }
            S::With { file, body } => {
                declared(body, subscripts, &format!("{prefix}\"{}\":", file.text()), names);
            }
            S::Option { names: options, body, .. } => {
                for option in options {
                    declared(body, subscripts, &format!("{prefix}{}:", option.text()), names);
                }
            }
            S::Component { body: ComponentBody::Inline(body), .. } | S::Extend { body, .. } => {
                declared(body, subscripts, &format!("{prefix}{}.", own.name()), names);
            }
            S::Import(file) => drop(names.insert(format!("{prefix}\"{}\"", file.text()))),
            S::Set { .. }
            | S::Require { .. }
            | S::Warn { .. }
            | S::Needs { .. }
            | S::List { .. }
            | S::Term { .. }
            | S::Output { value: None, .. } => {}
            _ => {
                if let Key::Name(name) = own.key() {
                    names.insert(format!("{prefix}{name}"));
                }
            }
        }
    }
}

/// A user's file that imports one of these may read any of its names, and declare any other.
#[test]
fn the_bundled_files_have_the_names_that_they_were_released_with() {
    let mut library = Library::default();
    let line = |(name, _)| {
        let (file, mut names) = (library.bundled(name).unwrap().unwrap(), BTreeSet::new());
        declared(&file.body, &Subscripts::default(), "", &mut names);
        names.into_iter().fold(format!("{name}:"), |line, name| format!("{line} {name}")) + "\n"
    };
    let names: String = bundled().into_iter().map(line).collect();
    insta::with_settings!(
        { snapshot_path => "../../tests/stored", prepend_module_to_snapshot => false, omit_expression => true },
        { insta::assert_snapshot!("bundled_names", names) }
    );
}
