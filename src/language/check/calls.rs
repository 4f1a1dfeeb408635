//! Expands calls of functions.

use std::rc::Rc;

use super::checker::{Call, Checker};
use super::item::{Checked, Context, Item, ScopeId, Typed};
use super::slot::Slot;
use crate::diagnostic::{Diagnostic, Span, counted};
use crate::language::Expr;
use crate::language::ast::{self, Signature, StatementKind as S};
use crate::language::declaration::Declaration;

impl Checker<'_> {
    pub(super) fn actuals(
        &mut self,
        context: &Context,
        written: &[ast::Expr],
    ) -> Checked<Vec<(Typed, Span)>> {
        let each = written
            .iter()
            .map(|argument| Ok((self.value(context, argument)?, argument.span.clone())));
        each.collect::<Vec<_>>().into_iter().collect()
    }

    pub(super) fn call(
        &mut self,
        context: &Context,
        callee: &ast::Expr,
        primes: usize,
        written: &[ast::Expr],
        span: &Span,
    ) -> Checked<Typed> {
        let name = callee.span.text();
        let is_builtin = super::builtins::exists(name) && !self.is_function(context, name);
        if primes > 0 && (is_builtin || written.is_empty()) {
            let error = Diagnostic::error(
                "only a function of your own, with an argument, can take a prime",
            );
            return self.report(error.at(&callee.span, ""));
        }
        if is_builtin {
            return self.builtin(context, name, written, span);
        }
        let (function, arguments) = (self.item(context, callee), self.actuals(context, written));
        let (function, mut arguments) = (function?, arguments?);
        if let Some((first, place)) = arguments.first_mut().filter(|_| primes > 0) {
            first.id = self.intern(Expr::Argument(self.trail.steps, first.id), place)?;
        }
        let mut result = match function {
            Item::Function(declaration, scope) => {
                self.call_function(context, &declaration, scope, &arguments, span)?
            }
            Item::FunctionParam(id, declaration) => {
                self.call_parameter(context, (id, declaration.as_deref()), &arguments, span)?
            }
            // An earlier setting may be a plain number where the new one is a function.
            Item::Value(value) if name == "previous" => value,
            other => {
                let error =
                    Diagnostic::error(format!("`{name}` is {}, not a function", other.kind()))
                        .at(&callee.span, "");
                return self.report(error.help(format!("to multiply, write `{name} * (...)`")));
            }
        };
        for _ in 0..primes {
            let argument = &arguments[0].0;
            let dimension =
                result.dimension.map(|unit| unit / argument.dimension.unwrap_or_default());
            result = self.make(
                Expr::Derivative(result.id, argument.id),
                dimension,
                result.domain,
                span,
            )?;
        }
        Ok(result)
    }

    /// Whether the model has a function of this name, which then hides a built-in one.
    fn is_function(&self, context: &Context, name: &str) -> bool {
        let Some(owner) = self.owner(context.scope, name) else {
            return self.undeclared_parameter(context, name).is_some_and(Slot::is_function);
        };
        match &self.scope(owner).entries[name].declaration.statement.kind {
            S::Let { signature, .. } | S::Param { signature, .. } => signature.formals.is_some(),
            _ => false,
        }
    }

    /// Checks the number and units of arguments, and gives a bare 0 the unit that is declared for it.
    pub(super) fn check_actuals(
        &mut self,
        declaration: &Declaration,
        signature: &Signature,
        arguments: &mut [(Typed, Span)],
        span: &Span,
    ) -> Checked<()> {
        let formals = signature.formals.as_deref().unwrap_or_default();
        if formals.len() != arguments.len() {
            let (name, wanted) = (declaration.name(), formals.len());
            let error = Diagnostic::error(format!(
                "`{name}` takes {}, not {}",
                counted(wanted, "argument"),
                arguments.len()
            ));
            return self.report(error.at(span, "").at(&signature.name, "declared here"));
        }
        let each = formals.iter().zip(arguments).map(|(formal, (value, place))| {
            let Some(unit) = &formal.unit else { return Ok(()) };
            let what = format!("the argument `{}`", formal.name.text());
            self.expect_unit((value, place), unit.dimension, &what, Some(&formal.name))?;
            value.dimension = Some(unit.dimension);
            Ok(())
        });
        each.collect::<Vec<_>>().into_iter().collect()
    }

    pub(super) fn call_function(
        &mut self,
        caller: &Context,
        declaration: &Rc<Declaration>,
        scope: ScopeId,
        arguments: &[(Typed, Span)],
        span: &Span,
    ) -> Checked<Typed> {
        let (S::Let { signature, value }
        | S::Set { signature, value }
        | S::Param { signature, default: Some(value), .. }) = &declaration.statement.kind
        else {
            unreachable!("a function has a body")
        };
        let mut arguments = arguments.to_vec();
        self.check_actuals(declaration, signature, &mut arguments, span)?;
        let values: Vec<_> = arguments.into_iter().map(|(value, _)| value).collect();
        let own = self.context(scope, declaration);
        let is_formula = caller.is_formula || !matches!(declaration.statement.kind, S::Let { .. });
        let instance = if is_formula { caller.instance } else { own.instance.or(caller.instance) };
        let context = Context { ambient: caller.ambient.clone(), instance, is_formula, ..own };
        let key = Call {
            function: Rc::as_ptr(declaration) as usize,
            scope,
            arguments: values.clone(),
            instance,
            is_among_members: !self.tailor.wishes.varied.is_empty()
                && self.is_among_members(&context),
        };
        if let Some(known) = self.memo.calls.get(&key) {
            return known.clone();
        }
        let name = format!("{}{}(…)", self.scope(scope).prefix, declaration.name());
        if self.trail.underway.iter().any(|(open, place)| *open == name && place == &signature.name)
        {
            return self.report_circle(&name, span);
        }
        let names = signature
            .formals
            .iter()
            .flatten()
            .map(|formal| declaration.subscripts.apply(&formal.name));
        let locals = names.zip(values).collect();
        let context = Context { locals, ..context };
        self.suspect_declaration(declaration);
        let result = self.defining(&name, &signature.name, |this| {
            this.suspect(span, || "in this call".into());
            this.definition(&context, signature, value)
        });
        self.memo.calls.insert(key, result.clone());
        result
    }
}
