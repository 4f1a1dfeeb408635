//! Matches the `param` declarations of a model with the `set` statements of its parameter files.
//! Parameters have one namespace, whatever component declares them.

use std::rc::Rc;

use super::checker::Checker;
use super::item::{Checked, Context, Item, Lazy, ScopeId, Typed};
use super::slot::{Placed, Slot, arity, is_applied, setting_value, signature};
use crate::diagnostic::{Diagnostic, Span, counted};
use crate::language::ast::StatementKind as S;
use crate::language::declaration::Declaration;
use crate::language::parameter::Spare;
use crate::language::{Definition, Dimension, Domain, Expr, ParamId, Parameter, Unit};

impl Checker<'_> {
    pub(super) fn declare_parameters(&mut self) {
        let scopes = self.scopes.iter().enumerate();
        let all = scopes.flat_map(|(i, scope)| {
            scope.assembly.others.iter().map(move |d| (ScopeId::new(i), Rc::clone(d)))
        });
        let (declarations, others): (Vec<_>, Vec<_>) =
            all.partition(|(_, d)| matches!(d.statement.kind, S::Param { .. }));
        let sets =
            others.into_iter().filter(|(_, other)| matches!(other.statement.kind, S::Set { .. }));
        for (scope, new) in declarations.into_iter().chain(sets) {
            let name = new.name();
            let empty =
                || Slot { declarations: Vec::new(), settings: Vec::new(), id: Lazy::Waiting };
            let slot = self.parameters.entry(name.clone()).or_insert_with(empty);
            let clash = if matches!(new.statement.kind, S::Param { .. }) {
                if new.statement.replaces {
                    slot.declarations.clear();
                }
                // A range, and a bare number from the user, must mean the same to all of them.
                let differs = |(_, old): &&Placed| {
                    let units = signature(old).unit.as_ref().zip(signature(&new).unit.as_ref());
                    units.is_some_and(|(old, new)| !old.is_same_as(new))
                };
                let old = slot.declarations.first().filter(differs);
                let clash = old.map(|(_, old)| {
                    (format!("`{name}` is declared with two different units"), Rc::clone(old))
                });
                slot.declarations.push((scope, Rc::clone(&new)));
                clash
            } else {
                let twin = |(s, old): &&Placed| {
                    *s == scope
                        && matches!(old.statement.kind, S::Set { .. })
                        && old.head().source == new.head().source
                };
                slot.settings
                    .iter()
                    .find(twin)
                    .map(|(_, old)| (format!("`{name}` is set twice"), Rc::clone(old)))
            };
            if setting_value(&new).is_some() {
                slot.settings.push((scope, Rc::clone(&new)));
            }
            if let Some((message, old)) = clash {
                self.faults.messages.push(
                    Diagnostic::error(message).at(new.head(), "here").at(old.head(), "and here"),
                );
            }
        }
    }

    /// A `set`, and anything in a parameter file, can read a parameter without declaring it.
    pub(super) fn undeclared_parameter(&self, context: &Context, name: &str) -> Option<&Slot> {
        let is_setting = matches!(context.declaration.statement.kind, S::Set { .. })
            || self.scope(context.scope).is_parameter_file;
        self.parameters.get(name).filter(|_| is_setting)
    }

    /// The parameter as it is seen through one of its declarations, or from a parameter file.
    pub(super) fn parameter(
        &mut self,
        name: &str,
        declaration: Option<&Rc<Declaration>>,
        used_at: &Span,
    ) -> Checked<Item> {
        let id = self.parameter_id(name, used_at)?;
        let declaration =
            declaration.or(self.parameters[name].declarations.first().map(|(_, first)| first));
        let takes_arguments =
            declaration.is_some_and(|declaration| signature(declaration).formals.is_some());
        let parameter = self.model.parameter(id);
        if takes_arguments || parameter.definition == Definition::Function {
            return Ok(Item::FunctionParam(id, declaration.cloned()));
        }
        let dimension = Some(parameter.unit.dimension);
        self.make(Expr::Param(id), dimension, Domain::default(), used_at).map(Item::Value)
    }

    fn parameter_id(&mut self, name: &str, used_at: &Span) -> Checked<ParamId> {
        let id = match std::mem::replace(&mut self.parameters[name].id, Lazy::Underway) {
            Lazy::Done(id) => id,
            Lazy::Underway => return self.report_circle(name, used_at),
            Lazy::Waiting => self.defining(name, used_at, |this| this.define_parameter(name)),
        };
        self.parameters[name].id = Lazy::Done(id);
        id
    }

    fn define_parameter(&mut self, name: &str) -> Checked<ParamId> {
        let slot = &self.parameters[name];
        let (setting, mut unit) = (slot.settings.last().cloned(), slot.unit().cloned());
        let declarations: Vec<_> =
            slot.declarations.iter().map(|(_, declaration)| Rc::clone(declaration)).collect();
        let mut definition = Definition::Missing;
        if let Some((scope, setting)) = &setting {
            let declaration =
                declarations.iter().find(|it| is_applied(it)).or(declarations.first());
            definition = self.check_setting(*scope, setting, declaration, &mut unit)?;
        }
        let mut limits = Vec::new();
        for declaration in &declarations {
            if let S::Param { limits: own, .. } = &declaration.statement.kind {
                let new: Vec<_> = own.iter().filter(|limit| !limits.contains(*limit)).collect();
                limits.extend(new);
            }
        }
        let descriptions =
            declarations.iter().map(|declaration| declaration.statement.description());
        let first = declarations.first().or(setting.as_ref().map(|(_, setting)| setting));
        let declaration = first.expect("a slot is declared or set").head().clone();
        let unit = unit.unwrap_or(Unit::si(Dimension::NONE));
        let origin = setting.as_ref().and_then(|(_, setting)| setting_value(setting));
        self.model.parameters.push(Parameter {
            description: descriptions.into_iter().find(|text| !text.is_empty()).unwrap_or_default(),
            definition,
            origin: origin.map(|value| value.span.clone()),
            limits,
            ..Parameter::new(name.into(), unit, declaration)
        });
        Ok(ParamId::new(self.model.parameters.len() - 1))
    }

    /// Fills in `unit` where no declaration gives one.
    fn check_setting(
        &mut self,
        scope: ScopeId,
        setting: &Rc<Declaration>,
        declaration: Option<&Rc<Declaration>>,
        unit: &mut Option<Unit>,
    ) -> Checked<Definition> {
        let (name, written) =
            (setting.name(), setting_value(setting).expect("a setting has a value"));
        if let Some(formals) = &signature(setting).formals {
            let wanted = declaration.map(|declaration| (declaration, arity(declaration)));
            return match wanted.filter(|(_, count)| *count != Some(formals.len())) {
                Some((declaration, count)) => {
                    let count = count.unwrap_or(0);
                    let error = Diagnostic::error(format!(
                        "`{name}` takes {}, not {}",
                        counted(count, "argument"),
                        formals.len()
                    ));
                    self.report(
                        error.at(setting.head(), "").at(declaration.head(), "declared here"),
                    )
                }
                None => Ok(Definition::Function),
            };
        }
        let context = Context {
            ambient: Domain::default(),
            instance: None,
            is_formula: true,
            ..self.context(scope, setting)
        };
        let value = match setting.statement.kind {
            S::Set { .. } => self.definition(&context, signature(setting), written)?,
            _ => self.value(&context, written)?,
        };
        let wanted = unit.get_or_insert(Unit::si(value.dimension.unwrap_or_default())).dimension;
        self.expect_unit(
            (&value, &written.span),
            wanted,
            &format!("`{name}`"),
            declaration.map(|d| d.head()),
        )?;
        self.expect_parameters_only(&value, &written.span, "a parameter")?;
        let value = Typed { id: self.localised(value.id, None)?, ..value };
        let is_fixed = !self.model.facts(value.id).reads_parameters;
        let fixed = is_fixed.then(|| self.model.evaluate(value.id)).flatten();
        Ok(fixed.map_or(Definition::Formula(value.id), Definition::Value))
    }

    pub(super) fn expect_parameters_only(
        &mut self,
        value: &Typed,
        span: &Span,
        what: &str,
    ) -> Checked<()> {
        let facts = self.model.facts(value.id);
        if facts.changes_in_time
            || facts.reads_unknowns
            || !self.model.members.has_lines_of(&facts.domain)
        {
            let error = Diagnostic::error(format!(
                "{what} is one number, which follows from the parameters alone"
            ));
            return self.report(
                error.at(span, "this varies").help("a quantity that varies is defined with `let`"),
            );
        }
        Ok(())
    }

    pub(super) fn call_parameter(
        &mut self,
        context: &Context,
        (id, declaration): (ParamId, Option<&Declaration>),
        arguments: &[(Typed, Span)],
        span: &Span,
    ) -> Checked<Typed> {
        let Parameter { name, unit, definition, .. } = self.model.parameter(id).clone();
        let mut arguments = arguments.to_vec();
        if let Some(declaration) = declaration.filter(|it| !is_applied(it)) {
            self.check_actuals(declaration, signature(declaration), &mut arguments, span)?;
        }
        let own = self.own_parameter(id, context.instance)?;
        if definition != Definition::Function {
            let value =
                self.make(Expr::Param(own), Some(unit.dimension), Domain::default(), span)?;
            return self.varied(context, value, span);
        }
        let (scope, setting) =
            self.parameters[&name].settings.last().cloned().expect("a function was set");
        let body = self.call_function(context, &setting, scope, &arguments, span)?;
        let mut dimension = body.dimension;
        if let (Some(declaration), Some(written)) = (declaration, setting_value(&setting)) {
            self.expect_unit(
                (&body, &written.span),
                unit.dimension,
                &format!("`{name}`"),
                Some(declaration.head()),
            )?;
            dimension = Some(unit.dimension);
        }
        let value = self.make(Expr::Applied(own, body.id), dimension, body.domain, span)?;
        self.varied(context, value, span)
    }

    /// What `previous` means in a `set`: the setting that this one overrides.
    pub(super) fn overridden_setting(&mut self, context: &Context, span: &Span) -> Checked<Item> {
        let name = context.declaration.name();
        let settings = &self.parameters[&name].settings;
        let own =
            settings.iter().position(|(_, setting)| Rc::ptr_eq(setting, &context.declaration));
        let Some((scope, old)) = own.and_then(|own| settings[..own].last()).cloned() else {
            return self
                .report(Diagnostic::error(format!("`{name}` has no earlier value")).at(span, ""));
        };
        match (&signature(&old).formals, setting_value(&old)) {
            (None, Some(value)) => {
                let (instance, is_formula) = (context.instance, true);
                self.value(&Context { instance, is_formula, ..self.context(scope, &old) }, value)
                    .map(Item::Value)
            }
            _ => Ok(Item::Function(old, scope)),
        }
    }

    /// Notes the settings that the model does not read.
    pub(super) fn note_unread_settings(&mut self) {
        let unread = self.parameters.iter().filter(|(_, slot)| matches!(slot.id, Lazy::Waiting));
        let unread = unread.filter_map(|(name, slot)| {
            Some((name.clone(), slot.settings.last()?.1.head().clone()))
        });
        for (name, span) in unread.collect::<Vec<_>>() {
            let is_bundled = self.is_bundled(&span);
            self.model.spare_parameters.push(Spare { name, span, is_bundled });
        }
    }
}
