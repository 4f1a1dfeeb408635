//! A parameter file as a plain list of statements, with its imports and loops written out and its
//! comments kept, so that it can be edited as text.

use std::rc::Rc;

use super::ast::{Body, Expr, ExprKind, Signature, Statement, StatementKind};
use super::declaration::Subscripts;
use super::parser::parse;
use super::read::size;
use super::{File, Library, limits, outline};
use crate::diagnostic::{Diagnostic, Diagnostics, Source, Span};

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

/// An expression and all of its parts.
fn parts(root: &Expr) -> Vec<&Expr> {
    std::iter::once(root).chain(root.kind.children().into_iter().flat_map(parts)).collect()
}

/// The signature and value of the statements that a parameter file has.
fn sides(statement: &Statement) -> Option<(&Signature, Option<&Expr>)> {
    match &statement.kind {
        StatementKind::Let { signature, value } | StatementKind::Set { signature, value } => {
            Some((signature, Some(value)))
        }
        StatementKind::Param { signature, default, .. } => Some((signature, default.as_ref())),
        _ => None,
    }
}

/// The names in a statement, in order. A unit may be spelt like one, but is none.
fn names(statement: &Statement) -> Vec<&Span> {
    if let StatementKind::Option { body, .. } | StatementKind::For { body, .. } = &statement.kind {
        return body.iter().flat_map(|inner| names(inner)).collect();
    }
    let Some((signature, value)) = sides(statement) else { return Vec::new() };
    let formals = signature.formals.iter().flatten().map(|formal| &formal.name);
    let read = value.into_iter().flat_map(parts).filter(|part| matches!(part.kind, ExprKind::Name));
    [&signature.name].into_iter().chain(formals).chain(read.map(|part| &part.span)).collect()
}

fn respell(statement: &Statement, spelling: impl Fn(&Span) -> String) -> String {
    let Span { source, range } = &statement.span;
    let (mut text, mut done) = (String::new(), range.start);
    for name in names(statement) {
        text += &source.text[done..name.range.start];
        text += &spelling(name);
        done = name.range.end;
    }
    text + &source.text[done..range.end]
}

impl FlatStatement {
    fn parsed(&self) -> Option<Rc<Statement>> {
        parse(&Source::new("", self.text.as_str())).ok()?.first().cloned()
    }

    /// The names in it, after its own.
    pub fn reads(&self) -> Vec<&str> {
        let Some(statement) = self.parsed() else { return Vec::new() };
        names(&statement).iter().skip(1).map(|name| &self.text[name.range.clone()]).collect()
    }

    pub fn rename(&mut self, old: &str, new: &str) {
        let spelling = |word: &str| String::from(if word == old { new } else { word });
        if let Some(statement) = self.parsed() {
            self.text = respell(&statement, |name| spelling(name.text()));
        }
        self.name = spelling(&self.name);
    }

    /// Turns a `set` into the `let` that stands for `previous` in the `set` that overrides it.
    pub fn become_previous(&mut self, name: String, successor: &mut Self) {
        let rest = self.text.split_once("set").map_or("", |(_, rest)| rest.trim_start());
        let rest = rest.strip_prefix(&self.name).unwrap_or(rest);
        // `previous` can be called even if it is a plain number, but a `let` cannot.
        let arguments =
            successor.arguments_of("previous").filter(|_| !rest.trim_start().starts_with('('));
        let formals = arguments.map(|count| {
            format!("({})", (1..=count).map(|i| format!("_{i}")).collect::<Vec<_>>().join(", "))
        });
        self.text = format!("let {name}{}{rest}", formals.unwrap_or_default());
        successor.rename("previous", &name);
        (self.keyword, self.name) = (Keyword::Let, name);
    }

    /// How many arguments it gives a function, if it calls it.
    fn arguments_of(&self, function: &str) -> Option<usize> {
        let statement = self.parsed()?;
        parts(sides(&statement)?.1?).into_iter().find_map(|part| match &part.kind {
            ExprKind::Call { callee, arguments, .. } if callee.span.text() == function => {
                Some(arguments.len())
            }
            _ => None,
        })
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
            let text = respell(statement, |name| subscripts.apply(name));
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
