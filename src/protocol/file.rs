//! Protocol files: a step on each line, `#` comments, and `repeat N {` ... `}`.

use std::path::Path;
use std::sync::Arc;

use super::sequence::{Item, Protocol};
use super::step::{Profiles, Sources, closing_quote, parse_step};
use crate::diagnostic::{Diagnostic, Diagnostics, Source, Span};
use crate::language::read_text;

const MOST_DEPTH: usize = 16;
const MOST_STEPS: usize = Protocol::MOST_STEPS;
const MOST_LINE_BYTES: usize = 10_000;

/// What stands between the strings of a Python list or tuple.
const LIST_MARKS: [char; 7] = ['[', ']', '(', ')', ',', ' ', '\t'];
const REPEAT_HELP: &str = "write `repeat 10 {`, then a step on each line, then `}`";

const MOST_BYTES: u64 = 4_000_000;

impl Protocol {
    /// Reads a protocol file and the profiles that it names, and reports every bad line.
    #[cfg(any(test, fuzzing))]
    pub fn read(path: &Path) -> Result<Self, Diagnostics> {
        Self::parse(&Self::text(path)?, path.parent().unwrap_or(Path::new("")), &Sources::default())
    }

    pub fn text(path: &Path) -> Result<Arc<Source>, Diagnostic> {
        read_text(path, MOST_BYTES)
    }

    /// The profiles that the text names are in `folder`.
    pub fn parse(
        text: &Arc<Source>,
        folder: &Path,
        sources: &Sources,
    ) -> Result<Self, Diagnostics> {
        parse(text, folder, sources)
    }
}

pub fn parse(
    source: &Arc<Source>,
    folder: &Path,
    sources: &Sources,
) -> Result<Protocol, Diagnostics> {
    let mut reader = Reader {
        profiles: Profiles::relative_to(folder, sources),
        items: Vec::new(),
        open: Vec::new(),
        faults: Diagnostics::default(),
    };
    for line in source.text.lines() {
        if let Err(fault) = reader.line(&part(source, without_comment(line).trim())) {
            reader.faults.push(fault);
        }
        if reader.faults.is_full() || reader.open.len() > MOST_DEPTH {
            reader.open.clear();
            break;
        }
    }
    let unclosed = reader.open.iter().map(|block| {
        Diagnostic::error("this block is never closed").at(&block.heading, "it needs a `}`")
    });
    reader.faults.extend(unclosed);
    let protocol = reader.faults.or_ok(Protocol::of(reader.items))?;
    let error = match protocol.len() {
        1..=MOST_STEPS => return Ok(protocol),
        0 => Diagnostic::error(format!("`{}` has no steps", source.name))
            .help("write a step on each line, such as `Discharge at 1C until 3.0 V`"),
        _ => Diagnostic::error(format!("`{}` runs over {MOST_STEPS} steps", source.name)),
    };
    Err(error.into())
}

struct Reader {
    profiles: Profiles,
    /// Those of the innermost open block.
    items: Vec<Item>,
    open: Vec<Block>,
    faults: Diagnostics,
}

struct Block {
    heading: Span,
    count: usize,
    items_before: Vec<Item>,
}

impl Reader {
    fn line(&mut self, line: &Span) -> Result<(), Diagnostic> {
        let text = line.text();
        let listed = text.trim_start_matches(LIST_MARKS);
        if text.len() > MOST_LINE_BYTES {
            Err(Diagnostic::error(format!("{line} is over the limit of {MOST_LINE_BYTES} bytes")))
        } else if listed.is_empty() || text.starts_with("```") {
            Ok(())
        } else if text == "}" {
            self.close_block(line)
        } else if let Some(count) = after_word(text, "repeat") {
            self.open_block(line, count)
        } else if listed.starts_with(|c| c == '*' || closing_quote(c).is_some()) {
            self.quoted_steps(&line.source, listed)
        } else {
            self.step(&part(&line.source, text.trim_end_matches([',', ';'])))
        }
    }

    fn step(&mut self, span: &Span) -> Result<(), Diagnostic> {
        self.items.push(Item::Step(parse_step(span, &mut self.profiles)?.into()));
        Ok(())
    }

    fn quoted_steps(&mut self, source: &Arc<Source>, mut rest: &str) -> Result<(), Diagnostic> {
        while let Some(opening) = rest.chars().next() {
            let refuse = |message| Diagnostic::error(message).at(&part(source, rest), "");
            let closing = closing_quote(opening).ok_or_else(|| match opening {
                '*' => refuse("steps are repeated by a block, not by `*`").help(REPEAT_HELP),
                _ => refuse("expected a step in quotes"),
            })?;
            let (step, after) = rest[opening.len_utf8()..]
                .split_once(closing)
                .ok_or_else(|| refuse("this quote is never closed"))?;
            self.step(&part(source, step))?;
            rest = after.trim_start_matches(LIST_MARKS);
        }
        Ok(())
    }

    /// A bad heading still opens its block, so that its `}` is not reported as well.
    fn open_block(&mut self, line: &Span, after_keyword: &str) -> Result<(), Diagnostic> {
        let Some(count) = after_keyword.strip_suffix('{').map(str::trim) else {
            let error = Diagnostic::error("a `repeat` line ends with `{`");
            return Err(error.at(line, "").help(REPEAT_HELP));
        };
        let digits = count.trim_end_matches(char::is_alphabetic);
        let noun = count[digits.len()..].to_lowercase();
        let parsed = digits.trim().parse().ok().filter(|count| (1..=MOST_STEPS).contains(count));
        let parsed = parsed.filter(|_| ["", "x", "times", "cycles"].contains(&noun.as_str()));
        let items_before = std::mem::take(&mut self.items);
        self.open.push(Block { heading: line.clone(), count: parsed.unwrap_or(1), items_before });
        if self.open.len() > MOST_DEPTH {
            let message = format!("blocks are nested more than {MOST_DEPTH} deep");
            return Err(Diagnostic::error(message).at(line, ""));
        }
        if parsed.is_none() {
            let message = format!("expected a whole number from 1 to {MOST_STEPS}");
            let error = Diagnostic::error(message).at(&part(&line.source, count), "");
            return Err(error.help(REPEAT_HELP));
        }
        Ok(())
    }

    fn close_block(&mut self, line: &Span) -> Result<(), Diagnostic> {
        let Some(block) = self.open.pop() else {
            return Err(Diagnostic::error("this `}` closes no block").at(line, ""));
        };
        let body = std::mem::replace(&mut self.items, block.items_before);
        // After a fault, a block may be empty only because its steps were refused.
        if body.is_empty() && self.faults.is_empty() {
            return Err(Diagnostic::error("this block has no steps").at(&block.heading, ""));
        }
        self.items.push(Item::Repeat(block.count, Protocol::of(body)));
        Ok(())
    }
}

/// The span of `text`, which is a slice of the source's own text.
fn part(source: &Arc<Source>, text: &str) -> Span {
    let start = text.as_ptr().addr() - source.text.as_ptr().addr();
    Span::new(source, start..start + text.len())
}

fn after_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (first, rest) = text.split_at_checked(word.len())?;
    first.eq_ignore_ascii_case(word).then_some(rest)
}

/// A `#` in quotes, or inside a word of a path, starts no comment.
fn without_comment(line: &str) -> &str {
    let has_path = after_word(line.trim_start(), "follow").is_some();
    let mut awaited = None;
    let mut previous = ' ';
    for (index, c) in line.char_indices() {
        match awaited {
            Some(closing) if c == closing => awaited = None,
            Some(_) => {}
            None if c == '#' && (previous.is_whitespace() || !has_path) => return &line[..index],
            None if !previous.is_alphanumeric() => awaited = closing_quote(c),
            None => {}
        }
        previous = c;
    }
    line
}
