//! The files that the runs of a sweep follow, where a `{name}` in a path makes them differ.

use std::path::PathBuf;

use indexmap::IndexSet;

use super::design::Levels;
use crate::study::template::Template;

const QUOTES: [char; 6] = ['"', '\'', '“', '”', '‘', '’'];

/// Every file that some run could follow, given each gap's name and values. It opens none, as there
/// may be thousands, and so tries each place at which a path could end.
pub fn varying_profiles(
    template: &Template,
    gaps: &[(&str, &Levels)],
    runs: usize,
) -> IndexSet<PathBuf> {
    let (mut paths, folder) = (IndexSet::new(), template.folder());
    for rest in template.texts().iter().flat_map(|text| after_follow(&text.text)) {
        // After the name of a file, a gap is for a scale or a time.
        let names_file = |start: &str| !start.contains('{') && folder.join(start).is_file();
        if starts(rest).any(names_file) {
            continue;
        }
        let used = gaps.iter().filter(|(name, _)| rest.contains(&format!("{{{name}}}")));
        let used: Vec<_> = used.collect();
        for run in (0..runs).take_while(|_| !used.is_empty()) {
            let filled = used.iter().fold(rest.to_owned(), |text, (name, levels)| {
                text.replace(&format!("{{{name}}}"), &levels.at(run).to_string())
            });
            let files = starts(&filled).map(|start| folder.join(start));
            paths.extend(files.filter(|path| path.exists()));
        }
    }
    paths
}

/// What comes after each `Follow`, to the end of its line.
fn after_follow(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| {
        let lower = line.to_ascii_lowercase();
        let ends: Vec<_> =
            lower.match_indices("follow").map(|(at, word)| at + word.len()).collect();
        ends.into_iter().map(move |end| line[end..].trim_start().trim_start_matches(QUOTES))
    })
}

/// Each start of a text that a space, a quote or its end closes.
fn starts(text: &str) -> impl Iterator<Item = &str> {
    let ends = text.match_indices(|c: char| c.is_whitespace() || QUOTES.contains(&c));
    ends.map(|(end, _)| &text[..end]).chain([text])
}
