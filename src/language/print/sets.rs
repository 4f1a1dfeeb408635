//! Parameter files that lie over each other, written as the one file that has the same effect.
//!
//! The assembler says which statements count, and in what order. Each is printed as its author wrote
//! it, comments included, with only its names spelt anew.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::language::assemble::Assembler;
use crate::language::ast::{Expr, ExprKind, Signature, Statement, StatementKind as S};
use crate::language::declaration::Declaration;
use crate::language::library::{File, Library};
use crate::language::limits;
use crate::language::outline::outline;
use crate::language::read::size;

const PREVIOUS: &str = "previous";

/// A value that overrides all the files.
pub struct Override {
    pub name: String,
    /// With its unit.
    pub value: String,
    /// A comment, with the spaces before it.
    pub beside: String,
}

/// A statement of the new file.
struct Line {
    /// The comments and blank lines above it.
    above: String,
    content: Content,
}

enum Content {
    Given(Override),
    Written(Written),
}

struct Written {
    declaration: Declaration,
    /// Its names that are spelt otherwise in the new file.
    renamed: BTreeMap<String, String>,
    /// For a `set` that a later one reads as `previous`: the `let` that it becomes, with any formals.
    kept_as: Option<String>,
    /// What its value is multiplied by.
    factor: Option<Override>,
}

fn parts(root: &Expr) -> Vec<&Expr> {
    std::iter::once(root).chain(root.kind.children().into_iter().flat_map(parts)).collect()
}

/// The signature and value of the statements that a parameter file has.
fn sides(statement: &Statement) -> Option<(&Signature, Option<&Expr>)> {
    match &statement.kind {
        S::Let { signature, value, .. } | S::Set { signature, value } => {
            Some((signature, Some(value)))
        }
        S::Param { signature, default, .. } => Some((signature, default.as_ref())),
        _ => None,
    }
}

/// The names in a statement, in order. A unit may be spelt like one, but is none.
fn names(statement: &Statement) -> Vec<&Span> {
    if let S::Option { body, .. } | S::For { body, .. } | S::With { body, .. } = &statement.kind {
        return body.iter().flat_map(|inner| names(inner)).collect();
    }
    if let S::DefaultMesh { axis, parameters, .. } = &statement.kind {
        return [axis].into_iter().chain(parameters).collect();
    }
    let Some((signature, value)) = sides(statement) else { return Vec::new() };
    let formals = signature.formals.iter().flatten().map(|formal| &formal.name);
    let read = value.into_iter().flat_map(parts).filter(|part| matches!(part.kind, ExprKind::Name));
    [&signature.name].into_iter().chain(formals).chain(read.map(|part| &part.span)).collect()
}

/// How many arguments a statement gives `previous`, if it calls that.
fn arguments_of_previous(statement: &Statement) -> Option<usize> {
    parts(sides(statement)?.1?).into_iter().find_map(|part| match &part.kind {
        ExprKind::Call { callee, arguments, .. } if callee.span.text() == PREVIOUS => {
            Some(arguments.len())
        }
        _ => None,
    })
}

fn comments_above(span: &Span) -> String {
    let lines = span.source.text[..span.range.start].rsplit('\n').skip(1).map(str::trim);
    let comments: Vec<_> =
        lines.take_while(|line| line.is_empty() || line.starts_with('#')).collect();
    comments.iter().rev().map(|line| format!("{line}\n")).collect()
}

impl Written {
    fn print(&self) -> String {
        let Declaration { statement, subscripts, .. } = &self.declaration;
        let (source, range) = (&statement.span.source.text, &statement.span.range);
        let (mut text, mut done, mut names) =
            (String::new(), range.start, names(statement).into_iter());
        if let Some(kept) = &self.kept_as {
            (text, done) = (format!("let {kept}"), names.next().map_or(done, |own| own.range.end));
        }
        for name in names {
            let spelt = subscripts.apply(name);
            text += &source[done..name.range.start];
            text += self.renamed.get(&spelt).unwrap_or(&spelt);
            done = name.range.end;
        }
        // The loops around it are gone, and so is their indentation.
        let indent = source[..range.start]
            .rsplit('\n')
            .next()
            .filter(|it| it.trim().is_empty())
            .unwrap_or_default();
        let rest = source[range.end..].lines().next().unwrap_or_default().trim_end();
        let text = (text + &source[done..range.end]).replace(&format!("\n{indent}"), "\n");
        match (&self.factor, text.split_once('=')) {
            (Some(Override { value, beside, .. }), Some((left, right))) => {
                format!("{left}= {value} * ({}){beside}", right.trim())
            }
            _ => text + if rest.trim_start().starts_with('#') { rest } else { "" },
        }
    }
}

impl Line {
    /// The parameter that it sets.
    fn setting(&self) -> Option<String> {
        match &self.content {
            Content::Given(given) => Some(given.name.clone()),
            Content::Written(Written { declaration, kept_as, .. }) => (kept_as.is_none()
                && matches!(declaration.statement.kind, S::Set { .. }))
            .then(|| declaration.name()),
        }
    }

    fn print(&self) -> String {
        match &self.content {
            Content::Given(Override { name, value, beside }) => {
                format!("{}set {name} = {value}{beside}\n", self.above)
            }
            Content::Written(written) => format!("{}{}\n", self.above, written.print()),
        }
    }
}

/// The new file so far.
#[derive(Default)]
struct Sheet {
    lines: Vec<Line>,
    /// Each name that is declared, and the first file that does so.
    names: BTreeMap<String, usize>,
    imports: Vec<Rc<File>>,
}

impl Sheet {
    fn unused_name(&mut self, stem: &str) -> String {
        let name = (2_usize..)
            .map(|count| format!("{stem}_{count}"))
            .find(|name| !self.names.contains_key(name));
        name.inspect(|name| _ = self.names.insert(name.clone(), 0)).unwrap_or_default()
    }

    /// A `set` takes the place of an earlier one, which becomes a `let` if the new one reads it.
    fn add(&mut self, mut new: Line) {
        let name = new.setting();
        let Some((place, name)) =
            self.lines.iter().position(|old| name.is_some() && old.setting() == name).zip(name)
        else {
            return self.lines.push(new);
        };
        let reads_it = |it: &Written| {
            names(&it.declaration.statement).iter().any(|name| name.text() == PREVIOUS)
        };
        let kept = self.unused_name(&format!("{name}_earlier"));
        match (&mut self.lines[place].content, &mut new.content) {
            (Content::Written(old), Content::Written(own)) if reads_it(own) => {
                // `previous` can be called even if it is a plain number, but a `let` cannot.
                let is_plain =
                    sides(&old.declaration.statement).is_some_and(|(it, _)| it.formals.is_none());
                let count = arguments_of_previous(&own.declaration.statement).filter(|_| is_plain);
                let formals = count
                    .map(|count| Vec::from_iter((1..=count).map(|i| format!("_{i}"))).join(", "));
                old.kept_as =
                    Some(formals.map_or(kept.clone(), |formals| format!("{kept}({formals})")));
                own.renamed.insert(PREVIOUS.into(), kept);
                self.lines.insert(place + 1, new);
            }
            (old, _) => {
                *old = new.content;
                self.names.remove(&kept);
            }
        }
    }

    /// A name that ends with `*` multiplies the value so far.
    fn give(&mut self, mut given: Override) {
        if let Some(name) = given.name.strip_suffix('*').map(String::from) {
            let old = self.lines.iter_mut().find(|line| line.setting().as_ref() == Some(&name));
            match old.map(|line| &mut line.content) {
                Some(Content::Written(old)) => return old.factor = Some(given),
                Some(Content::Given(old)) => given.value += &format!(" * {}", old.value),
                None => given.value += &format!(" * {PREVIOUS}"),
            }
            given.name = name;
        }
        self.add(Line { above: String::new(), content: Content::Given(given) });
    }

    /// In one file, a default mesh would hold though another file had overridden its parameters.
    fn drop_lapsed_meshes(&mut self) {
        let sources: BTreeMap<_, _> = self
            .lines
            .iter()
            .filter_map(|line| match &line.content {
                Content::Written(own) => {
                    Some((line.setting()?, own.declaration.head().source.clone()))
                }
                Content::Given(_) => None,
            })
            .collect();
        self.lines.retain(|line| {
            let Content::Written(Written { declaration, .. }) = &line.content else { return true };
            let S::DefaultMesh { parameters, .. } = &declaration.statement.kind else {
                return true;
            };
            parameters.iter().all(|name| {
                sources.get(&declaration.subscripts.apply(name)) == Some(&declaration.head().source)
            })
        });
    }

    /// Each file has a namespace of its own, so a `let` is renamed if another file has its name.
    fn lines_of(
        &mut self,
        library: &mut Library,
        sequence: &[Declaration],
        is_shared: impl Fn(&str) -> bool,
    ) -> Result<Vec<Line>, Diagnostics> {
        let lets = sequence
            .iter()
            .filter(|it| matches!(it.statement.kind, S::Let { .. }))
            .map(Declaration::name);
        let renamed: BTreeMap<_, _> = lets
            .filter(|name| is_shared(name))
            .map(|name| (name.clone(), self.unused_name(&name)))
            .collect();
        let (mut lines, mut above) = (Vec::new(), String::new());
        for declaration in sequence {
            above += &comments_above(&declaration.statement.span);
            let is_kept = match &declaration.statement.kind {
                S::For { .. } => false,
                S::Import(request) => {
                    let file = library.import(request)?;
                    let is_new = stays_an_import(library, &file)?
                        && !self.imports.iter().any(|it| Rc::ptr_eq(it, &file));
                    self.imports.extend(is_new.then_some(file));
                    is_new
                }
                _ => true,
            };
            if is_kept {
                let written = Written {
                    declaration: declaration.clone(),
                    renamed: renamed.clone(),
                    kept_as: None,
                    factor: None,
                };
                lines.push(Line {
                    above: std::mem::take(&mut above),
                    content: Content::Written(written),
                });
            }
        }
        Ok(lines)
    }
}

/// Whether it is a bundled file that only defines things, such as the constants.
fn stays_an_import(library: &mut Library, file: &File) -> Result<bool, Diagnostics> {
    Ok(file.is_bundled() && outline(library, file)?.settings.is_empty())
}

/// The statements that count in a file, but for those that its imports will still bring.
fn statements(library: &mut Library, file: &File) -> Result<Vec<Declaration>, Diagnostics> {
    let mut sequence = Assembler::new(library, &[]).assemble_part(&file.body)?.sequence;
    let mut brought = Vec::new();
    for declaration in &sequence {
        if let S::Import(request) = &declaration.statement.kind {
            let imported = library.import(request)?;
            brought.extend(stays_an_import(library, &imported)?.then_some(imported));
        }
    }
    sequence.retain(|it| {
        brought.iter().all(|file| !std::sync::Arc::ptr_eq(&file.source, &it.statement.span.source))
    });
    let bytes = sequence.iter().scan(0, |sum, it| {
        *sum += it.statement.span.range.len() + comments_above(&it.statement.span).len();
        Some((*sum, &it.statement.span))
    });
    match bytes.into_iter().find(|(sum, _)| *sum > limits::TEXT) {
        Some((_, place)) => Err(Diagnostic::error(format!(
            "written out, this is over {}",
            size(limits::TEXT as u64)
        ))
        .at(place, "")
        .into()),
        None => Ok(sequence),
    }
}

/// Each of `files` overrides those before it.
pub fn write_sets(
    library: &mut Library,
    files: &[Rc<File>],
    mut last: Vec<Override>,
) -> Result<String, Diagnostics> {
    let layers =
        files.iter().map(|file| statements(library, file)).collect::<Result<Vec<_>, _>>()?;
    let (mut sheet, mut set) = (Sheet::default(), Vec::new());
    for (layer, declaration) in
        layers.iter().enumerate().rev().flat_map(|(i, all)| all.iter().map(move |it| (i, it)))
    {
        sheet.names.extend(sides(&declaration.statement).map(|_| (declaration.name(), layer)));
        if matches!(declaration.statement.kind, S::Set { .. } | S::Param { .. }) {
            set.push((declaration.name(), layer));
        }
    }
    let first = sheet.names.clone();
    for (layer, sequence) in layers.iter().enumerate() {
        let is_shared = |name: &str| {
            first[name] != layer || set.iter().any(|(own, other)| own == name && *other != layer)
        };
        sheet.lines_of(library, sequence, is_shared)?.into_iter().for_each(|line| sheet.add(line));
    }
    sheet.drop_lapsed_meshes();
    last.sort_by_key(|given| given.name.ends_with('*'));
    last.into_iter().for_each(|given| sheet.give(given));
    Ok(sheet.lines.iter().map(Line::print).collect())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Let,
    Param,
    Set,
    Other,
}

/// One statement of a parameter file, for a caller that takes only some of them.
pub struct Excerpt {
    pub keyword: Keyword,
    /// Empty for [`Keyword::Other`].
    pub name: String,
    /// The names in it, after its own.
    pub reads: Vec<String>,
    /// The comments and blank lines above it.
    pub above: String,
    pub text: String,
}

/// With the file's loops written out.
pub fn excerpts(library: &mut Library, file: &File) -> Result<Vec<Excerpt>, Diagnostics> {
    let sequence = statements(library, file)?;
    let lines = Sheet::default().lines_of(library, &sequence, |_| false)?.into_iter();
    let excerpts = lines.filter_map(|Line { above, content }| {
        let Content::Written(written) = content else { return None };
        let Declaration { statement, subscripts, .. } = &written.declaration;
        let keyword = match statement.kind {
            S::Let { .. } => Keyword::Let,
            S::Param { .. } => Keyword::Param,
            S::Set { .. } => Keyword::Set,
            _ => Keyword::Other,
        };
        let mut names = names(statement).into_iter().map(|name| subscripts.apply(name));
        Some(Excerpt {
            keyword,
            name: names.next().unwrap_or_default(),
            reads: names.collect(),
            above,
            text: written.print(),
        })
    });
    Ok(excerpts.collect())
}
