//! Opens a scope for the model, for each instance of a component in it and for each parameter file.

use std::rc::Rc;

use super::checker::Checker;
use super::item::{Checked, Context, Item, Lazy, Reported, ScopeId};
use super::scope::{Entry, Scope};
use crate::diagnostic::{Diagnostic, Diagnostics, counted, list};
use crate::language::ast::{Body, ComponentBody, Instance, StatementKind as S};
use crate::language::declaration::{Declaration, Key, Subscripts};
use crate::language::{File, Recipe, limits};

type Bodies = Vec<(Body, Subscripts)>;

/// Bundled effects come first, as if the model imported them, so a variant has the last word on
/// them. A user's own come last, and have the last word on the model.
fn with_effects(own: Bodies, recipe: &Recipe, component: Option<&str>) -> Bodies {
    let effects = |is_bundled| {
        let here = recipe.effects.iter().filter(|it| it.component.as_deref() == component);
        let files = here.map(|effect| &effect.file).filter(move |it| it.is_bundled() == is_bundled);
        files.map(|file| (Rc::clone(&file.body), Subscripts::default()))
    };
    effects(true).chain(own).chain(effects(false)).collect()
}

impl Checker<'_> {
    pub(super) fn scope(&self, id: ScopeId) -> &Scope {
        &self.scopes[id.index()]
    }

    pub(super) fn context(&self, scope: ScopeId, declaration: &Rc<Declaration>) -> Context {
        let ambient = self.scope(scope).ambient.clone();
        let (declaration, instance) = (Rc::clone(declaration), self.instance_with_own(scope));
        Context { scope, declaration, locals: Vec::new(), ambient, instance, is_formula: false }
    }

    /// The nearest scope, from `scope` outward, that declares `name`.
    pub(super) fn owner(&self, scope: ScopeId, name: &str) -> Option<ScopeId> {
        let mut outward = std::iter::successors(Some(scope), |&scope| self.scope(scope).outer);
        outward.find(|&scope| self.scope(scope).entries.contains_key(name))
    }

    /// Opens them in the order in which their `set`s override each other. Returns the model's own.
    pub(super) fn open_scopes(&mut self, recipe: &Recipe) -> Result<Vec<ScopeId>, Diagnostics> {
        recipe.defaults.iter().for_each(|file| self.open_parameter_file(file));
        let first = self.scopes.len();
        let own = vec![(Rc::clone(&recipe.root.body), Subscripts::default())];
        if let Ok(root) = self.open(&with_effects(own, recipe, None), None) {
            self.open_instances(root, Some(recipe));
        }
        self.check_extensions_apply();
        let own = (first..self.scopes.len()).map(ScopeId::new).collect();
        recipe.parameters.iter().for_each(|file| self.open_parameter_file(file));
        self.check_needed_options();
        self.trail.has_all_scopes = true;
        if self.faults.is_incomplete || self.faults.has_given_up {
            Err(self.faults.messages.clone())
        } else {
            Ok(own)
        }
    }

    fn check_needed_options(&mut self) {
        let options = &self.assembler.options;
        let unknown = options.needed.iter().filter(|name| !options.offered.contains(name.text()));
        for name in unknown.filter(|_| !self.faults.is_incomplete) {
            let error = Diagnostic::error(format!("there is no option `{}`", name.text()));
            self.faults.messages.push(error.at(name, "").suggest(name.text(), &options.offered));
        }
    }

    fn open_parameter_file(&mut self, file: &File) {
        let Ok(scope) = self.open(&[(Rc::clone(&file.body), Subscripts::default())], None) else {
            return;
        };
        self.scopes[scope.index()].is_parameter_file = true;
        let assembly = Rc::clone(&self.scope(scope).assembly);
        let mut declarations = assembly.declarations.values();
        if let Some(stray) =
            declarations.find(|d| !matches!(d.statement.kind, S::Let { .. } | S::Param { .. }))
        {
            let error = Diagnostic::error(format!(
                "`{}` is a model, not a parameter set",
                file.source.name
            ))
            .at(stray.head(), "")
            .note("a parameter set has only `set`, `let`, `param` and `import`");
            self.faults.is_incomplete = true;
            self.faults.messages.push(error);
        }
    }

    fn open(&mut self, bodies: &[(Body, Subscripts)], outer: Option<ScopeId>) -> Checked<ScopeId> {
        let around = outer.map(|outer| self.scope(outer).assembly.contents.clone());
        let assembly =
            self.assembler.assemble(bodies, &around.unwrap_or_default()).map_err(|errors| {
                self.faults.messages.extend(errors);
                self.faults.is_incomplete = true;
                Reported
            })?;
        self.faults.messages.extend(assembly.faults.iter().cloned());
        let entries = assembly.declarations.iter().filter_map(|(key, declaration)| {
            let Key::Name(name) = key else { return None };
            Some((
                name.clone(),
                Entry {
                    declaration: Rc::clone(declaration),
                    item: Lazy::Waiting,
                    suspects: Vec::new(),
                    readers: Vec::new(),
                },
            ))
        });
        let inputs = assembly
            .declarations
            .values()
            .filter(|it| matches!(it.statement.kind, S::Input { .. }));
        let inputs = inputs.map(|input| input.name()).collect();
        let (entries, assembly) = (entries.collect(), Rc::new(assembly));
        let (prefix, ambient) = Default::default();
        self.scopes.push(Scope {
            prefix,
            outer,
            made_by: None,
            ambient,
            depth: 0,
            is_parameter_file: false,
            assembly,
            entries,
            inputs,
        });
        Ok(ScopeId::new(self.scopes.len() - 1))
    }

    /// The recipe bears on the root's own components, and on the open ones inside those that it fills.
    fn open_instances(&mut self, scope: ScopeId, recipe: Option<&Recipe>) {
        self.declare_axes(scope);
        let assembly = Rc::clone(&self.scope(scope).assembly);
        for extension in
            assembly.others.iter().filter(|other| matches!(other.statement.kind, S::Extend { .. }))
        {
            let name = extension.name();
            let entry = self.scope(scope).entries.get(&name);
            let is_component =
                |entry: &Entry| matches!(entry.declaration.statement.kind, S::Component { .. });
            if !entry.is_some_and(is_component) && !self.faults.messages.is_full() {
                let error = Diagnostic::error(format!(
                    "nothing to extend: there is no component `{name}` here"
                ));
                let error = error.at(extension.head(), "").suggest(&name, self.components(scope));
                self.faults.messages.push(error);
            }
        }
        for declaration in assembly.declarations.values() {
            if let S::Instance(instance) = &declaration.statement.kind
                && !self.faults.is_incomplete
                && !self.faults.has_given_up
            {
                let inner = self.open_instance(scope, declaration, instance, recipe);
                self.scopes[scope.index()].entries[&declaration.name()].item =
                    Lazy::Done(inner.map(Item::Instance));
            }
        }
    }

    /// An `extend Component[k]` must find an instance with that subscript.
    fn check_extensions_apply(&mut self) {
        let made = self.scopes.iter().filter_map(|scope| {
            let (_, maker) = scope.made_by.as_ref()?;
            let S::Instance(instance) = &maker.statement.kind else { return None };
            let subscript = maker.subscripts.value(instance.subscript.as_ref()?.text());
            Some(format!("{}[{subscript}]", maker.subscripts.apply(&instance.component)))
        });
        let made: Vec<_> = made.collect();
        let others = self.scopes.iter().flat_map(|scope| &scope.assembly.others);
        for other in others.filter(|_| !self.faults.is_incomplete) {
            let S::Extend { only: Some(only), .. } = &other.statement.kind else { continue };
            let wanted = format!("{}[{}]", other.name(), other.subscripts.value(only.text()));
            if !self.faults.messages.is_full() && !made.contains(&wanted) {
                let error = Diagnostic::error(format!("nothing to extend: there is no `{wanted}`"));
                self.faults.messages.push(error.at(only, "").suggest(&wanted, &made));
            }
        }
    }

    fn components(&self, scope: ScopeId) -> Vec<String> {
        let entries = self.scope(scope).entries.iter();
        let components = entries
            .filter(|(_, entry)| matches!(entry.declaration.statement.kind, S::Component { .. }));
        components.map(|(name, _)| name.clone()).collect()
    }

    fn open_instance(
        &mut self,
        scope: ScopeId,
        declaration: &Rc<Declaration>,
        instance: &Instance,
        recipe: Option<&Recipe>,
    ) -> Checked<ScopeId> {
        let depth = self.scope(scope).depth + 1;
        if depth > limits::COMPONENTS {
            let error = Diagnostic::error(format!(
                "components are nested more than {} deep",
                limits::COMPONENTS
            ));
            self.faults.is_incomplete = true;
            return self
                .report(error.at(&instance.component, "does this component contain itself?"));
        }
        let (bodies, outer, is_filled) = self.bodies(scope, declaration, instance, recipe)?;
        let context = self.context(scope, declaration);
        let mut ambient = context.ambient.clone();
        if let Some(on) = &instance.on {
            let on = self.axis(&context, on)?;
            ambient = ambient.spread_over(&on);
            if depth == 1 && !on.is_empty() {
                self.model.replications.push(on);
            }
        }
        let inner = self.open(&bodies, outer)?;
        let prefix = format!("{}{}.", self.scope(scope).prefix, declaration.name());
        let made_by = Some((scope, Rc::clone(declaration)));
        let opened = &mut self.scopes[inner.index()];
        (opened.prefix, opened.made_by) = (prefix, made_by);
        (opened.ambient, opened.depth) = (ambient, depth);
        // Its names are still there to be read, and a missing input is passed over in silence.
        let _ = self.check_arguments(inner, instance, &declaration.subscripts);
        self.open_instances(inner, recipe.filter(|_| is_filled));
        Ok(inner)
    }

    /// A component's statements with those of its extensions, the scope whose names they see, and
    /// whether the recipe gave them.
    fn bodies(
        &mut self,
        scope: ScopeId,
        declaration: &Declaration,
        instance: &Instance,
        recipe: Option<&Recipe>,
    ) -> Checked<(Bodies, Option<ScopeId>, bool)> {
        let name = declaration.subscripts.apply(&instance.component);
        let owner = self.owner(scope, &name);
        let component = owner.map(|owner| Rc::clone(&self.scope(owner).entries[&name].declaration));
        let (Some(owner), Some(component), Some(S::Component { subscript, body, .. })) =
            (owner, &component, component.as_ref().map(|component| &component.statement.kind))
        else {
            let error = Diagnostic::error(format!("there is no component `{name}`"))
                .at(&instance.component, "");
            let help = format!("to define a quantity, write `let {} = ...`", instance.name.text());
            return self.report(error.suggest(&name, self.components(scope)).help(help));
        };
        let own = match (subscript, &instance.subscript) {
            (Some(k), Some(value)) => {
                Some((k.text().into(), declaration.subscripts.value(value.text()).into()))
            }
            (None, None) => None,
            (wanted, _) => {
                let verb = if wanted.is_some() { "needs a" } else { "takes no" };
                let error =
                    Diagnostic::error(format!("`{name}` {verb} subscript in square brackets"));
                return self.report(
                    error.at(&instance.component, "").at(component.head(), "declared here"),
                );
            }
        };
        let subscripts = component.subscripts.with(own);
        let is_filled = matches!(body, ComponentBody::Open);
        let (body, outer) = match body {
            ComponentBody::Inline(body) => (Rc::clone(body), Some(owner)),
            ComponentBody::File(request) => {
                let file = self.assembler.library.import(request).map_err(|errors| {
                    self.faults.messages.extend(errors);
                    Reported
                })?;
                (Rc::clone(&file.body), None)
            }
            ComponentBody::Open => {
                match recipe.iter().flat_map(|it| &it.components).find(|(open, _)| *open == name) {
                    Some((_, file)) => (Rc::clone(&file.body), None),
                    None => {
                        let error = Diagnostic::error(format!("`{name}` has no body"))
                            .at(component.head(), "");
                        return self.report(
                            error.help(format!(
                                "give it one: `replace component {name} = \"file\"`"
                            )),
                        );
                    }
                }
            }
        };
        let chosen =
            instance.subscript.as_ref().map(|value| declaration.subscripts.value(value.text()));
        let extensions = self.scope(owner).assembly.others.iter().filter_map(|other| match &other
            .statement
            .kind
        {
            S::Extend { body, only, .. } if other.name() == name => {
                let only = only.as_ref().map(|only| other.subscripts.value(only.text()));
                let applies = only.is_none() || only == chosen;
                applies.then(|| (Rc::clone(body), subscripts.then(&other.subscripts)))
            }
            _ => None,
        });
        let mut bodies: Bodies =
            [(body, subscripts.clone())].into_iter().chain(extensions).collect();
        if let Some(recipe) = recipe {
            bodies = with_effects(bodies, recipe, Some(&name));
        }
        Ok((bodies, outer, is_filled))
    }

    fn check_arguments(
        &mut self,
        inner: ScopeId,
        instance: &Instance,
        subscripts: &Subscripts,
    ) -> Checked<()> {
        let inputs = self.scope(inner).inputs.clone();
        let mut given: Vec<_> = instance
            .arguments
            .iter()
            .enumerate()
            .map(|(position, (name, _))| match name {
                Some(name) => Some(subscripts.apply(name)),
                None => inputs.get(position).cloned(),
            })
            .collect();
        let mut wanted: Vec<_> = inputs.iter().cloned().map(Some).collect();
        given.sort_unstable();
        wanted.sort_unstable();
        if given == wanted {
            return Ok(());
        }
        let takes = if inputs.is_empty() { "no inputs".into() } else { list(&inputs) };
        let component = instance.component.text();
        let mut error = Diagnostic::error(format!("`{component}` takes {takes}"))
            .at(&instance.component, format!("given {} here", counted(given.len(), "value")));
        for name in inputs.iter().filter(|&name| !given.contains(&Some(name.clone()))) {
            let place = self.scope(inner).entries[name].declaration.head();
            error = error.at(place, format!("`{name}` is given no value"));
        }
        for name in given.iter().flatten().filter(|name| !inputs.contains(name)) {
            error =
                error.help(format!("for it to take `{name}`, declare `input {name}: UNIT` in it"));
        }
        self.report(error)
    }
}
