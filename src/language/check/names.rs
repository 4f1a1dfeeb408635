//! What each name stands for, worked out when it is first needed.

use std::rc::Rc;

use super::builtins::BUILTINS;
use super::checker::Checker;
use super::item::{Checked, Context, Item, Lazy, Reported, ScopeId, Typed};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::ast::{self, ExprKind, Signature, StatementKind as S, Variable, VariableKind};
use crate::language::declaration::Declaration;
use crate::language::{
    Boundary, Dimension, Domain, Expr, ExprId, InputId, Library, Patch, PatchId, Role, Side, Unit,
    Unknown, UnknownId,
};
use crate::symbolic::Unary;

const CONSTANTS: &str = "parts/constants";

fn is_bundled_constant(name: &str) -> bool {
    let Some(Ok(file)) = Library::default().bundled(CONSTANTS) else { return false };
    file.body.iter().any(|statement| {
        matches!(&statement.kind, S::Let { signature, .. } if signature.name.text() == name)
    })
}

impl Checker<'_> {
    pub(super) fn item(&mut self, context: &Context, expr: &ast::Expr) -> Checked<Item> {
        match &expr.kind {
            ExprKind::Name => self.lookup(context, &expr.span),
            ExprKind::Member(owner, member) => {
                self.descend(&expr.span, |this| this.member(context, owner, member))
            }
            _ => self.value(context, expr).map(Item::Value),
        }
    }

    fn lookup(&mut self, context: &Context, span: &Span) -> Checked<Item> {
        let name = context.subscripts().apply(span);
        if let Some((_, local)) = context.locals.iter().find(|(local, _)| *local == name) {
            return Ok(Item::Value(local.clone()));
        }
        if let Some(owner) = self.owner(context.scope, &name) {
            let item = self.read(context, owner, &name, span)?;
            let kind = &self.scope(owner).entries[&name].declaration.statement.kind;
            let is_parameter = matches!(kind, S::Param { arguments: None, .. });
            return match item {
                Item::Value(value) if is_parameter || self.scope(owner).is_parameter_file => {
                    self.as_read(context, value, span).map(Item::Value)
                }
                item => Ok(item),
            };
        }
        // The user's names come first, so that a new built-in one can break no file.
        if self.undeclared_parameter(context, &name).is_some() {
            return match self.parameter(&name, None, span)? {
                Item::Value(value) => self.as_read(context, value, span).map(Item::Value),
                item => Ok(item),
            };
        }
        match name.as_str() {
            "previous" => self.previous(context, span),
            "t" => self
                .make(Expr::Time, Some(Dimension::TIME), Domain::default(), span)
                .map(Item::Value),
            "pi" => {
                self.constant(std::f64::consts::PI, Some(Dimension::NONE), span).map(Item::Value)
            }
            _ => {
                let error = self.unknown_name(context, &name, span);
                self.report(error)
            }
        }
    }

    fn unknown_name(&self, context: &Context, name: &str, span: &Span) -> Diagnostic {
        let error = Diagnostic::error(format!("unknown name `{name}`")).at(span, "");
        let scopes =
            || std::iter::successors(Some(context.scope), |&scope| self.scope(scope).outer);
        let entries = || scopes().flat_map(|scope| &self.scope(scope).entries);
        let holder = entries().find(|(_, entry)| {
            matches!(entry.item, Lazy::Done(Ok(Item::Instance(inner))) if self.scope(inner).entries.contains_key(name))
        });
        if let Some(remover) =
            scopes().find_map(|scope| self.scope(scope).assembly.removed.get(name))
        {
            return error.at(remover, "it is removed here").help("replace or remove what reads it");
        }
        if let Some(written) = self.parameters.get(name).and_then(|slot| slot.written()) {
            return error
                .help(format!("to read that parameter here, declare it: `param {name}{written}`"));
        }
        if let Some((instance, _)) = holder {
            return error.help(format!("did you mean `{instance}.{name}`?"));
        }
        if is_bundled_constant(name) {
            return error.help(format!("it is in the bundled constants: `import \"{CONSTANTS}\"`"));
        }
        if let Some(near) = [("log", "ln"), ("arcsinh", "asinh"), ("average", "mean")]
            .iter()
            .find(|(other, _)| *other == name)
        {
            return error.help(format!("did you mean `{}`?", near.1));
        }
        let declared = entries().map(|(name, _)| name.as_str());
        let locals = context.locals.iter().map(|(name, _)| name.as_str());
        error.suggest(
            name,
            locals.chain(declared).chain(BUILTINS).chain(Unary::ALL.map(Unary::name)),
        )
    }

    fn member(&mut self, context: &Context, owner: &ast::Expr, span: &Span) -> Checked<Item> {
        let name = context.subscripts().apply(span);
        let lacks =
            Diagnostic::error(format!("`{}` has no `{name}`", owner.span.text())).at(span, "");
        match self.item(context, owner)? {
            Item::Instance(inner) if self.scope(inner).entries.contains_key(&name) => {
                self.read(context, inner, &name, span)
            }
            Item::Instance(inner) => {
                let mut error = lacks.suggest(&name, self.scope(inner).entries.keys());
                if self.is_bundled(span) {
                    let declarations = self.scope(inner).assembly.declarations.values();
                    let mut places = declarations.map(|declaration| declaration.head());
                    if let Some(own) = places.find(|place| !self.is_bundled(place)) {
                        let file = &own.source.name;
                        error = error.help(format!("define it in `{file}`: `let {name} = ...`"));
                    }
                }
                self.report(error)
            }
            Item::Axis(domain) => match (name.as_str(), domain.extents()) {
                ("start", [extent]) => Ok(Item::Boundary(Boundary::Edge(extent.edge(Side::Start)))),
                ("end", [extent]) => Ok(Item::Boundary(Boundary::Edge(extent.edge(Side::End)))),
                ("rim", [_, ..]) => Ok(Item::Boundary(Boundary::Rim(domain))),
                _ => self
                    .report(lacks.help(
                        "an axis has a `start`, an `end` and a `rim`; a product has a `rim`",
                    )),
            },
            other => self.report(lacks.note(format!("it is {}", other.kind()))),
        }
    }

    fn read(&mut self, reader: &Context, scope: ScopeId, name: &str, span: &Span) -> Checked<Item> {
        let readers = &mut self.scopes[scope.index()].entries[name].readers;
        readers.push((reader.scope, Rc::clone(&reader.declaration)));
        self.entry(scope, name, span)
    }

    pub(super) fn entry(&mut self, scope: ScopeId, name: &str, used_at: &Span) -> Checked<Item> {
        let full_name = format!("{}{name}", self.scope(scope).prefix);
        let declaration = Rc::clone(&self.scope(scope).entries[name].declaration);
        if !self.trail.has_all_scopes
            && !matches!(declaration.statement.kind, S::Axis { .. } | S::Instance(_))
        {
            let error = Diagnostic::error(format!(
                "an instance is placed on an axis, but `{name}` is none"
            ));
            return self.report(error.at(used_at, "").at(declaration.head(), "declared here"));
        }
        if !matches!(declaration.statement.kind, S::Instance(_)) {
            self.suspect_declaration(&declaration);
        }
        let entry = &mut self.scopes[scope.index()].entries[name];
        let item = match std::mem::replace(&mut entry.item, Lazy::Underway) {
            Lazy::Done(item) => item,
            Lazy::Underway => return self.report_circle(&full_name, used_at),
            Lazy::Waiting => self.defining(&full_name, declaration.head(), |this| {
                let item = this.define(scope, &declaration);
                let item = item.and_then(|item| this.with_terms(scope, &declaration, item));
                if let Ok(Item::Value(value)) = &item {
                    this.model.labels.entry(value.id).or_insert(full_name.as_str().into());
                }
                if this.is_bundled(declaration.head()) {
                    this.scopes[scope.index()].entries[name].suspects = this.trail.suspects.clone();
                }
                item
            }),
        };
        let entry = &mut self.scopes[scope.index()].entries[name];
        entry.item = Lazy::Done(item.clone());
        for (place, label) in entry.suspects.clone() {
            self.suspect(&place, || label);
        }
        item
    }

    /// Adds what `+=` and `-=` give a name to its own definition.
    fn with_terms(&mut self, scope: ScopeId, sum: &Declaration, own: Item) -> Checked<Item> {
        let assembly = Rc::clone(&self.scope(scope).assembly);
        let Some(terms) = assembly.terms.get(&sum.name()) else { return Ok(own) };
        let mut total = self.value_of_item(own, terms[0].head());
        for term in terms {
            let S::Term { op, value: written, .. } = &term.statement.kind else { continue };
            let context = self.context(scope, term);
            self.suspect(term.head(), || format!("`{}` is added to here", term.name()));
            let value = self.value(&context, written);
            total = total.and_then(|total| {
                let operands = [(&total, term.head()), (&value?, &written.span)];
                self.combine(&context, *op, operands, &term.statement.span)
            });
        }
        total.map(Item::Value)
    }

    fn define(&mut self, scope: ScopeId, declaration: &Rc<Declaration>) -> Checked<Item> {
        let context = self.context(scope, declaration);
        match &declaration.statement.kind {
            S::Let { signature: Signature { formals: Some(_), .. }, .. } => {
                Ok(Item::Function(Rc::clone(declaration), scope))
            }
            S::Let { signature, value } | S::Output { signature, value: Some(value), .. } => {
                self.definition(&context, signature, value).map(Item::Value)
            }
            S::Param { arguments, on, .. } => {
                let head = declaration.head();
                let on = on
                    .as_ref()
                    .map(|on| self.counted_axes(&context, on))
                    .transpose()?
                    .unwrap_or_default();
                let context = Context { ambient: context.ambient.spread_over(&on), ..context };
                match (self.parameter(&declaration.name(), Some(declaration), head)?, arguments) {
                    (Item::FunctionParam(id, _), Some(arguments)) => {
                        let arguments = self.actuals(&context, arguments)?;
                        let function = (id, Some(&**declaration));
                        self.call_parameter(&context, function, &arguments, head).map(Item::Value)
                    }
                    (Item::Value(value), _) => {
                        let domain = value.domain.spread_over(&on);
                        self.as_read(&context, Typed { domain, ..value }, head).map(Item::Value)
                    }
                    (item, _) => Ok(item),
                }
            }
            S::Input { name, unit } => self.input(&context, name, unit).map(Item::Value),
            S::Variable(variable) => self.variable(&context, variable).map(Item::Value),
            S::Axis { definition, .. } => self.axis(&context, definition).map(Item::Axis),
            S::Patch { on, centre, width, .. } => self.patch(&context, on, centre, width),
            S::Component { .. } => Ok(Item::Component),
            S::Event { .. } => Ok(Item::Event),
            _ => self.report(
                Diagnostic::error("an instance cannot be used here").at(declaration.head(), ""),
            ),
        }
    }

    pub(super) fn definition(
        &mut self,
        context: &Context,
        signature: &Signature,
        written: &ast::Expr,
    ) -> Checked<Typed> {
        let value = self.value(context, written)?;
        let Some(unit) = &signature.unit else { return Ok(value) };
        let what = format!("`{}`", context.declaration.name());
        self.expect_unit((&value, &written.span), unit.dimension, &what, Some(&signature.name))?;
        Ok(Typed { dimension: Some(unit.dimension), ..value })
    }

    /// The definition, or the right side of the equation, that the enclosing one replaces.
    fn previous(&mut self, context: &Context, span: &Span) -> Checked<Item> {
        if matches!(context.declaration.statement.kind, S::Set { .. }) {
            return self.overridden_setting(context, span);
        }
        let Some(old) = &context.declaration.previous else {
            if context.declaration.statement.replaces {
                return Err(Reported);
            }
            let error =
                Diagnostic::error("`previous` has a meaning only in a replacement").at(span, "");
            return self.report(error.help("start the statement with `replace`"));
        };
        match &old.statement.kind {
            S::Differential { left, right, .. } => {
                self.previous_rate(context, old, [left, right]).map(Item::Value)
            }
            S::Algebraic { right, .. } | S::Condition { value: right, .. } => {
                self.value(&self.context(context.scope, old), right).map(Item::Value)
            }
            S::Let { .. } | S::Output { .. } | S::Param { .. } => self.define(context.scope, old),
            _ => self.report(
                Diagnostic::error("what this replaces has no value for `previous` to stand for")
                    .at(span, "")
                    .at(old.head(), "replaced"),
            ),
        }
    }

    fn input(&mut self, context: &Context, name: &Span, unit: &Unit) -> Checked<Typed> {
        let own_name = context.declaration.name();
        let Some((outer, maker)) = self.scope(context.scope).made_by.clone() else {
            self.model.inputs.push((own_name, name.clone()));
            let input = Expr::Input(InputId::new(self.model.inputs.len() - 1));
            return self.make(input, Some(unit.dimension), Domain::default(), name);
        };
        let S::Instance(instance) = &maker.statement.kind else {
            unreachable!("only an instance makes a scope")
        };
        let position = self.scope(context.scope).inputs.iter().position(|input| *input == own_name);
        let argument = instance.arguments.iter().enumerate().find(|(i, (name, _))| match name {
            Some(name) => maker.subscripts.apply(name) == own_name,
            None => Some(*i) == position,
        });
        let (_, (_, argument)) = argument.ok_or(Reported)?;
        let caller = Context { ambient: context.ambient.clone(), ..self.context(outer, &maker) };
        let value = self.value(&caller, argument)?;
        self.suspect_declaration(&maker);
        self.expect_unit(
            (&value, &argument.span),
            unit.dimension,
            &format!("the input `{own_name}`"),
            Some(name),
        )?;
        Ok(Typed { dimension: Some(unit.dimension), ..value })
    }

    /// Declares it only. Its initial value and equation may use it, so they are checked later.
    fn variable(&mut self, context: &Context, variable: &Variable) -> Checked<Typed> {
        let on =
            variable.on.as_ref().map(|on| self.axis(context, on)).transpose()?.unwrap_or_default();
        let domain = context.ambient.spread_over(&on);
        self.model.unknowns.push(Unknown {
            name: format!("{}{}", self.scope(context.scope).prefix, context.declaration.name()),
            span: variable.name.clone(),
            role: match variable.kind {
                VariableKind::State => Role::Differential,
                VariableKind::Unknown => Role::Algebraic,
                VariableKind::Steady => Role::Steady,
            },
            unit: variable.unit.clone(),
            domain: domain.clone(),
            initial: ExprId::new(0),
            scale: None,
            equation: ExprId::new(0),
            equation_span: variable.name.clone(),
        });
        let unknown = Expr::Unknown(UnknownId::new(self.model.unknowns.len() - 1));
        self.make(unknown, Some(variable.unit.dimension), domain, &variable.name)
    }

    fn patch(
        &mut self,
        context: &Context,
        on: &ast::Expr,
        centre: &[ast::Expr; 2],
        width: &ast::Expr,
    ) -> Checked<Item> {
        let domain = self.axis(context, on)?;
        let is_plain = |extent: &crate::language::Extent| {
            let line = self.model.line(extent.line);
            line.regions.len() == 1 && line.geometry.area_power() == 0 && line.start.is_none()
        };
        let Some(plane) =
            <[_; 2]>::try_from(domain.extents()).ok().filter(|plane| plane.iter().all(is_plain))
        else {
            let error = Diagnostic::error(
                "a patch lies on the rim of a product of two straight, unjoined axes",
            );
            return self.report(error.at(&on.span, ""));
        };
        let dimension = self.model.line(plane[0].line).dimension;
        let [y, z, width] = [&centre[0], &centre[1], width].map(|written| {
            let value = self.value(context, written)?;
            self.expect_unit((&value, &written.span), dimension, "the plane", None)?;
            self.expect_parameters_only(&value, &written.span, "a patch's place").map(|()| value.id)
        });
        let (name, span) = (context.declaration.name(), context.declaration.head().clone());
        self.model.patches.push(Patch { name, span, plane, centre: [y?, z?], width: width? });
        Ok(Item::Boundary(Boundary::Patch(PatchId::new(self.model.patches.len() - 1))))
    }
}
