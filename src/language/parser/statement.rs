//! Statements.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::{KEYWORDS, Parsed, Parser};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::ast::{
    Body, Comparison, ComponentBody, Expr, ExprKind, Formal, Limit, Name, Signature, Statement,
    StatementKind, Target, Variable, VariableKind,
};
use crate::language::lexer::Kind;
use crate::language::{Unit, limits};

impl Parser {
    pub(super) fn statements(&mut self) -> Body {
        let mut statements = Vec::new();
        loop {
            self.next = self.past_newlines(self.next);
            let ends = self.peek().kind == Kind::End || (self.sees("}") && self.depth > 0);
            if ends || self.diagnostics.is_full() {
                return statements.into();
            }
            let first = self.next;
            self.statement_start = first;
            match self.statement() {
                Ok(statement) => statements.push(Rc::new(statement)),
                Err(error) => {
                    if self.peek().kind != Kind::Invalid {
                        self.diagnostics.push(error);
                    }
                    self.recover(first);
                }
            }
        }
    }

    /// Skips the rest of the statement that starts at token `first`, with any block that it opens.
    fn recover(&mut self, first: usize) {
        let failed_at = self.position();
        (self.next, self.open_brackets) = (first + 1, 0);
        let mut braces = 0;
        while self.peek().kind != Kind::End {
            let starts_line = self.tokens[self.next - 1].kind == Kind::Newline;
            let word = self.text(self.peek());
            let restarts = KEYWORDS.contains(&word) || word == "d/dt";
            let goes_on = self.next < failed_at || ["+", "-", "*", "/", ")", "\n"].contains(&word);
            if starts_line && braces == 0 && (restarts || !goes_on) {
                return;
            }
            match word {
                "{" => braces += 1,
                "}" if braces > 0 => braces -= 1,
                "}" if self.depth > 0 => return,
                _ => {}
            }
            self.next += 1;
        }
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let start = self.here();
        let replaces = self.keyword("replace");
        let kind = self.statement_kind()?;
        if !self.ends_line() {
            return Err(self.expected("the end of the line"));
        }
        if replaces && !kind.can_replace() {
            let error = Diagnostic::error("only a declaration or an equation can replace another");
            self.diagnostics.push(error.at(&start, "").help("leave out `replace`"));
        }
        Ok(Statement { kind, span: self.since(&start), replaces })
    }

    /// A word is a keyword only where no equation can go on from it. So no name is reserved, and
    /// a new keyword can break no file.
    fn keyword(&mut self, word: &str) -> bool {
        let is_operand = match self.text(self.ahead(1)) {
            "=" | "+=" | "-=" | "*" | "/" | "^" | "**" | "'" | "." | "at" => true,
            "(" => !matches!(word, "for" | "require" | "remove" | "replace"),
            _ => false,
        };
        !is_operand && self.eat(word)
    }

    fn statement_kind(&mut self) -> Parsed<StatementKind> {
        use StatementKind as S;
        let start = self.here();
        let Some(word) = KEYWORDS.into_iter().find(|word| self.keyword(word)) else {
            return self.equation();
        };
        Ok(match word {
            "import" => S::Import(self.file()?),
            "option" => S::Option {
                names: self.separated(Self::name)?,
                needs: self.list_after("needs", Self::name)?,
                body: self.block()?,
            },
            "with" => S::With { file: self.file()?, body: self.block()? },
            "needs" | "excludes" => S::Needs {
                files: self.separated(Self::file)?,
                excludes: word == "excludes",
                message: self.message(),
            },
            "list" => S::List {
                name: self.name()?,
                members: self.list_after("+=", Self::subscript_value)?,
            },
            "for" => self.for_each()?,
            "extend" => {
                S::Extend { component: self.name()?, only: self.subscript()?, body: self.block()? }
            }
            "remove" => S::Remove(self.target()?),
            "require" => S::Require { condition: self.expr()?, message: self.message() },
            "set" => S::Set { signature: self.signature()?, value: self.value()? },
            "component" => self.component()?,
            "param" => self.param()?,
            "input" => S::Input { name: self.name()?, unit: self.stated_unit()? },
            "let" => self.definition()?,
            "warn" => self.warning(false)?,
            "optional" if self.eat("warn") => self.warning(true)?,
            "optional" | "output" => {
                let optional = word == "optional";
                if optional {
                    self.expect("output")?;
                }
                let (name, unit) = (self.name()?, self.optional_unit()?);
                let signature = Signature { name, formals: None, unit };
                S::Output { signature, value: self.optional_value()?, optional }
            }
            "state" => self.variable(VariableKind::State)?,
            "unknown" => self.variable(VariableKind::Unknown)?,
            "steady" => self.variable(VariableKind::Steady)?,
            "axis" => S::Axis { name: self.name()?, definition: self.value()? },
            "mesh" => S::Mesh {
                axis: self.name()?,
                method: self.expect("=").and_then(|()| self.method())?,
            },
            "default" => S::DefaultMesh {
                axis: self.expect("mesh").and_then(|()| self.name())?,
                method: self.expect("=").and_then(|()| self.method())?,
                parameters: self.list_after("for", Self::name)?,
            },
            "patch" => self.patch()?,
            "final" | "event" => {
                let is_final = word == "final";
                if is_final {
                    self.expect("event")?;
                }
                let name = self.name()?;
                self.expect("when")?;
                S::Event { name, condition: self.expr()?, message: self.message(), is_final }
            }
            "solve" => {
                let unknown = self.name()?;
                self.expect(":")
                    .map_err(|e| e.help("name the unknown first: `solve u: u^3 = 2`"))?;
                S::Algebraic { unknown, left: self.expr()?, right: self.value()? }
            }
            _ => return Err(Diagnostic::error(format!("`{word}` is written twice")).at(&start, "")),
        })
    }

    fn separated<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            self.next = self.past_newlines(self.next);
            self.expect_room(items.len(), limits::ITEMS)?;
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn list_after<T>(&mut self, word: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if self.eat(word) { self.separated(item) } else { Ok(Vec::new()) }
    }

    fn file(&mut self) -> Parsed<Span> {
        self.quoted("a file's name in quotes")
    }

    fn block(&mut self) -> Parsed<Body> {
        let opening = self.here();
        self.expect("{")?;
        let body = self.nested(|parser| Ok(parser.statements()))?;
        self.expect("}").map_err(|error| error.at(&opening, "to close this"))?;
        Ok(body)
    }

    fn quoted(&mut self, what: &str) -> Parsed<Span> {
        let span = self.expect_kind(Kind::Text, what)?;
        Ok(Span::new(&span.source, span.range.start + 1..span.range.end - 1))
    }

    fn message(&mut self) -> Option<Span> {
        let at = self.past_newlines(self.next);
        (self.tokens[at].kind == Kind::Text).then(|| self.next = at)?;
        self.quoted("text").ok()
    }

    pub(super) fn value(&mut self) -> Parsed<Expr> {
        if self.eat_operator("=") { self.expr() } else { Err(self.expected("`=`")) }
    }

    fn warning(&mut self, optional: bool) -> Parsed<StatementKind> {
        self.expect("when")?;
        let condition = self.expr()?;
        let message = self.message().ok_or_else(|| self.expected("what to say, in quotes"))?;
        Ok(StatementKind::Warn { condition, message, optional })
    }

    fn optional_value(&mut self) -> Parsed<Option<Expr>> {
        self.eat_operator("=").then(|| self.expr()).transpose()
    }

    fn stated_unit(&mut self) -> Parsed<Unit> {
        if self.eat(":") {
            return self.unit();
        }
        Err(self
            .expected("`:` and a unit")
            .help("write, say, `c: mol/m^3`, or `theta: 1` for no unit"))
    }

    fn optional_unit(&mut self) -> Parsed<Option<Unit>> {
        self.eat(":").then(|| self.unit()).transpose()
    }

    fn signature(&mut self) -> Parsed<Signature> {
        let name = self.name()?;
        let formal =
            |parser: &mut Self| Ok(Formal { name: parser.name()?, unit: parser.optional_unit()? });
        let formals = self.sees("(").then(|| self.bracketed(["(", ")"], formal)).transpose()?;
        expect_distinct(formals.iter().flatten().map(|formal| &formal.name))?;
        Ok(Signature { name, formals, unit: self.optional_unit()? })
    }

    pub(super) fn subscript(&mut self) -> Parsed<Option<Name>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let name = self.subscript_value()?;
        self.expect("]").map(|()| Some(name))
    }

    fn subscript_value(&mut self) -> Parsed<Name> {
        let is_digits = self.text(self.peek()).bytes().all(|byte| byte.is_ascii_digit());
        if self.peek().kind == Kind::Number && is_digits { Ok(self.advance()) } else { self.name() }
    }

    fn for_each(&mut self) -> Parsed<StatementKind> {
        let row = |parser: &mut Self| match parser.sees("(") {
            true => parser.bracketed(["(", ")"], Self::subscript_value),
            false => Ok(vec![parser.subscript_value()?]),
        };
        let variables = row(self)?;
        expect_distinct(variables.iter())?;
        self.expect("in")?;
        let start = self.here();
        let rows = self.separated(row)?;
        if rows.iter().any(|row| row.len() != variables.len()) {
            let error = Diagnostic::error(format!("each row needs {} subscripts", variables.len()));
            return Err(error.at(&self.since(&start), ""));
        }
        Ok(StatementKind::For { variables, rows, body: self.block()? })
    }

    fn target(&mut self) -> Parsed<Target> {
        match self.expr()? {
            Expr { kind: ExprKind::Name, span, .. } => Ok(Target::Name(span)),
            Expr { kind: ExprKind::At(subject, boundary), .. } => {
                Ok(Target::Condition { subject: *subject, boundary: *boundary })
            }
            other => Err(Diagnostic::error("expected a name or a boundary condition's left side")
                .at(&other.span, "")),
        }
    }

    fn component(&mut self) -> Parsed<StatementKind> {
        let (name, subscript) = (self.name()?, self.subscript()?);
        let body = if self.eat("=") {
            ComponentBody::File(self.file()?)
        } else if self.sees("(") || self.sees("{") {
            let input = |parser: &mut Self| {
                let (name, unit) = (parser.name()?, parser.stated_unit()?);
                let span = parser.since(&name);
                Ok(Rc::new(Statement {
                    kind: StatementKind::Input { name, unit },
                    span,
                    replaces: false,
                }))
            };
            let inputs =
                if self.sees("(") { self.bracketed(["(", ")"], input)? } else { Vec::new() };
            ComponentBody::Inline(inputs.into_iter().chain(self.block()?.iter().cloned()).collect())
        } else {
            ComponentBody::Open
        };
        Ok(StatementKind::Component { name, subscript, body })
    }

    fn definition(&mut self) -> Parsed<StatementKind> {
        let (signature, start) = (self.signature()?, self.here());
        if !self.eat("where") {
            return Ok(StatementKind::Let { signature, value: self.value()? });
        }
        if signature.unit.is_none() || signature.formals.is_some() {
            let error = Diagnostic::error("`where` defines a quantity whose unit is stated");
            return Err(error.at(&signature.name, "").help("write `let u: m where u^3 = volume`"));
        }
        let kind = ExprKind::Where(self.expr()?.into(), self.value()?.into());
        Ok(StatementKind::Let { signature, value: self.finish(&start, kind)? })
    }

    fn param(&mut self) -> Parsed<StatementKind> {
        let mut signature = self.signature()?;
        if signature.unit.is_none() {
            signature.unit = Some(self.stated_unit()?);
        }
        let mut limits = Vec::new();
        if let Some(comparison) = self.comparison() {
            limits.push(Limit { comparison, value: self.signed_number()? });
        } else if self.eat("in") {
            let comparison = if self.eat("(") {
                Comparison::Greater
            } else {
                self.expect("[").map(|()| Comparison::AtLeast)?
            };
            limits.push(Limit { comparison, value: self.signed_number()? });
            self.expect(",")?;
            let value = self.signed_number()?;
            let comparison = if self.eat(")") {
                Comparison::Less
            } else {
                self.expect("]").map(|()| Comparison::AtMost)?
            };
            limits.push(Limit { comparison, value });
        }
        let is_applied = signature.formals.is_none() && self.eat("of");
        let arguments = is_applied.then(|| self.bracketed(["(", ")"], Self::expr)).transpose()?;
        let on = self.eat("on").then(|| self.sum()).transpose()?;
        Ok(StatementKind::Param {
            signature,
            limits,
            arguments,
            on,
            default: self.optional_value()?,
        })
    }

    fn variable(&mut self, kind: VariableKind) -> Parsed<StatementKind> {
        Ok(StatementKind::Variable(Variable {
            kind,
            name: self.name()?,
            unit: self.stated_unit()?,
            on: self.eat("on").then(|| self.sum()).transpose()?,
            initial: self.optional_value()?,
            scale: self.eat("scale").then(|| self.expr()).transpose()?,
        }))
    }

    fn patch(&mut self) -> Parsed<StatementKind> {
        let name = self.name()?;
        self.expect("on")?;
        let on = self.path()?;
        self.expect("at")?;
        let start = self.here();
        let centre = self.bracketed(["(", ")"], Self::expr)?.try_into().map_err(|_| {
            Diagnostic::error("a patch's centre has two coordinates").at(&self.since(&start), "")
        })?;
        self.expect("width")?;
        Ok(StatementKind::Patch { name, on, centre, width: self.expr()? })
    }
}

fn expect_distinct<'a>(mut names: impl Iterator<Item = &'a Name>) -> Parsed<()> {
    let mut seen = FxHashSet::default();
    names.find(|name| !seen.insert(name.text())).map_or(Ok(()), |twin| {
        Err(Diagnostic::error(format!("`{}` is named twice", twin.text())).at(twin, ""))
    })
}
