//! A parameter file as a plain list of statements, with its imports and loops written out and its
//! comments kept, so that it can be edited as text.

use std::ops::Range;
use std::rc::Rc;

use super::ast::{Body, StatementKind};
use super::declaration::Subscripts;
use super::lexer::{Kind, Token, tokenise};
use super::read::size;
use super::{Diagnostic, Diagnostics, File, Library, Source, Span, limits, outline};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Let,
    Param,
    Set,
    Other,
}

#[derive(Clone, Debug)]
pub struct FlatStatement {
    pub keyword: Keyword,
    /// Empty for [`Keyword::Other`].
    pub name: String,
    /// The comments and blank lines above it.
    pub above: String,
    pub text: String,
    /// The comment at the end of its last line, with the spaces before that.
    pub beside: String,
}

/// The words in `span`, apart from the units of numbers and of lists.
fn words(span: &Span) -> Vec<Range<usize>> {
    let tokens = tokenise(&span.source, span.range.clone(), &mut Diagnostics::default());
    let text = |token: &Token| &span.source.text[token.range.clone()];
    // Inside a unit, this is how many of its brackets are open.
    let (mut words, mut unit) = (Vec::new(), None::<usize>);
    for (before, token) in tokens.iter().zip(&tokens[1..]) {
        let is_word = token.kind == Kind::Word;
        unit = match (unit, text(token)) {
            (None, _) if is_word && (before.kind == Kind::Number || text(before) == "]") => Some(0),
            (Some(0), next) if next == "," || before.range.end < token.range.start => None,
            (Some(open), "(") => Some(open + 1),
            (Some(open), ")") => open.checked_sub(1),
            (same, _) => same,
        };
        words.extend((is_word && unit.is_none()).then(|| token.range.clone()));
    }
    words
}

fn respell(span: &Span, spelling: impl Fn(&Span) -> String) -> String {
    let (mut text, mut done) = (String::new(), span.range.start);
    for word in words(span) {
        text += &span.source.text[done..word.start];
        done = word.end;
        text += &spelling(&Span::new(&span.source, word));
    }
    text + &span.source.text[done..span.range.end]
}

impl FlatStatement {
    fn span(&self) -> Span {
        Span::whole(&Source::new("", self.text.as_str()))
    }

    /// The names in it, after its keyword and its own name.
    pub fn reads(&self) -> Vec<&str> {
        words(&self.span()).into_iter().skip(1).map(|word| &self.text[word]).collect()
    }

    pub fn rename(&mut self, old: &str, new: &str) {
        let spelling = |word: &str| String::from(if word == old { new } else { word });
        self.text = respell(&self.span(), |word| spelling(word.text()));
        self.name = spelling(&self.name);
    }
}

impl std::fmt::Display for FlatStatement {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "{}{}{}", self.above, self.text, self.beside)
    }
}

/// A bundled file that only defines things, such as the constants, stays an import.
pub fn flatten(library: &mut Library, file: &File) -> Result<Vec<FlatStatement>, Diagnostics> {
    // This refuses imports that go in a circle, and loops without end.
    outline(library, file)?;
    let (imported, comments, flat) = Default::default();
    let mut flattener = Flattener { library, imported, comments, flat, bytes: 0 };
    flattener.body(&file.body, &Subscripts::default(), 0)?;
    Ok(flattener.flat)
}

struct Flattener<'a> {
    library: &'a mut Library,
    imported: Vec<Rc<File>>,
    /// Those that wait for the next statement.
    comments: String,
    flat: Vec<FlatStatement>,
    /// The length of the text so far.
    bytes: usize,
}

impl Flattener<'_> {
    /// `depth` counts the loops around it, whose indentation is taken away.
    fn body(
        &mut self,
        body: &Body,
        subscripts: &Subscripts,
        depth: usize,
    ) -> Result<(), Diagnostics> {
        // A file overrides its imports, and in a plain list that takes coming after them.
        let (imports, others): (Vec<_>, Vec<_>) =
            body.iter().partition(|statement| matches!(statement.kind, StatementKind::Import(_)));
        for statement in imports.into_iter().chain(others) {
            let (source, range) = (&statement.span.source.text, &statement.span.range);
            let is_comment = |line: &&str| line.is_empty() || line.starts_with('#');
            let before = source[..range.start].rsplit('\n').skip(1).map(str::trim);
            let above: Vec<_> = before.take_while(is_comment).collect();
            self.comments.extend(above.iter().rev().map(|line| format!("{line}\n")));
            self.bytes += above.iter().map(|line| line.len() + 1).sum::<usize>();
            if self.bytes > limits::TEXT {
                let message = format!("written out, this is over {}", size(limits::TEXT as u64));
                return Err(Diagnostic::error(message).at(&statement.span, "").into());
            }
            let (keyword, name) = match &statement.kind {
                StatementKind::For { variables, rows, body } => {
                    for row in rows {
                        self.body(body, &subscripts.with_row(variables, row), depth + 1)?;
                    }
                    continue;
                }
                StatementKind::Import(request) if self.inline(request)? => continue,
                StatementKind::Let { signature, .. } => (Keyword::Let, Some(&signature.name)),
                StatementKind::Param { signature, .. } => (Keyword::Param, Some(&signature.name)),
                StatementKind::Set { signature, .. } => (Keyword::Set, Some(&signature.name)),
                _ => (Keyword::Other, None),
            };
            let text = respell(&statement.span, |word| subscripts.apply(word));
            let rest = source[range.end..].lines().next().unwrap_or_default().trim_end();
            self.bytes += text.len() + rest.len();
            self.flat.push(FlatStatement {
                keyword,
                name: name.map(|name| subscripts.apply(name)).unwrap_or_default(),
                above: std::mem::take(&mut self.comments),
                text: text.replace(&format!("\n{}", "    ".repeat(depth)), "\n"),
                beside: if rest.trim_start().starts_with('#') {
                    rest.into()
                } else {
                    String::new()
                },
            });
        }
        Ok(())
    }

    /// Whether the import has been dealt with, so that its statement is not needed.
    fn inline(&mut self, request: &Span) -> Result<bool, Diagnostics> {
        let file = self.library.import(request)?;
        if self.imported.iter().any(|done| Rc::ptr_eq(done, &file)) {
            return Ok(true);
        }
        self.imported.push(Rc::clone(&file));
        if file.is_bundled() && outline(self.library, &file)?.settings.is_empty() {
            return Ok(false);
        }
        self.body(&file.body, &Subscripts::default(), 0).map(|()| true)
    }
}
