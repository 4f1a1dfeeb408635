//! Reads from the source which file of the crate uses which, through any number of re-exports.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::visit::Visit;
use syn::{Attribute, Item, Meta, UseTree, Visibility};

/// The names from the crate's root to a module or an item, or those of a path as it is written.
type Names = Vec<String>;

#[derive(Default)]
struct Module {
    /// From `src`.
    file: String,
    defined: BTreeSet<String>,
    aliases: BTreeMap<String, Names>,
    globs: Vec<Names>,
    used: Vec<Names>,
    re_exported: Vec<Names>,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Import {
    pub from: String,
    /// The file that defines what is imported.
    pub to: String,
    /// Whether it only hands the item on, and does not use it.
    pub is_re_export: bool,
}

pub struct Crate(BTreeMap<Names, Module>);

fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| match &attribute.meta {
        Meta::List(list) if list.path.is_ident("cfg") => {
            let condition = list.tokens.to_string();
            !condition.starts_with("not")
                && ["test", "fuzzing"].iter().any(|it| condition.contains(it))
        }
        meta => meta.path().is_ident("test"),
    })
}

impl Module {
    fn add_use(&mut self, tree: &UseTree, mut path: Names, is_public: bool) {
        let (last, alias) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(&step.tree, path, is_public);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|it| self.add_use(it, path.clone(), is_public));
            }
            UseTree::Glob(_) => return self.globs.push(path),
            UseTree::Name(name) => (&name.ident, None),
            UseTree::Rename(name) => (&name.ident, Some(name.rename.to_string())),
        };
        path.extend((last != "self").then(|| last.to_string()));
        self.aliases.insert(alias.unwrap_or(path[path.len() - 1].clone()), path.clone());
        if is_public { &mut self.re_exported } else { &mut self.used }.push(path);
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        let (attributes, name) = match item {
            Item::Const(it) => (&it.attrs, Some(&it.ident)),
            Item::Enum(it) => (&it.attrs, Some(&it.ident)),
            Item::Fn(it) => (&it.attrs, Some(&it.sig.ident)),
            Item::Impl(it) => (&it.attrs, None),
            Item::Macro(it) => (&it.attrs, it.ident.as_ref()),
            Item::Static(it) => (&it.attrs, Some(&it.ident)),
            Item::Struct(it) => (&it.attrs, Some(&it.ident)),
            Item::Trait(it) => (&it.attrs, Some(&it.ident)),
            Item::Type(it) => (&it.attrs, Some(&it.ident)),
            Item::Use(it) => (&it.attrs, None),
            _ => return,
        };
        if is_for_tests(attributes) {
            return;
        }
        self.defined.extend(name.map(ToString::to_string));
        match item {
            Item::Use(it) => {
                self.add_use(&it.tree, vec![], !matches!(it.vis, Visibility::Inherited))
            }
            _ => syn::visit::visit_item(self, item),
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.used.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        syn::visit::visit_path(self, path);
    }

    /// A macro's arguments are only tokens, so whatever looks like a path among them counts.
    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        let text = call.tokens.to_string().replace(" ::", "::").replace(":: ", "::");
        let words = text.split(|c: char| !(c.is_alphanumeric() || "_:".contains(c)));
        let paths = words.filter(|word| word.contains("::"));
        self.used.extend(paths.map(|path| path.split("::").map(String::from).collect()));
    }

    fn visit_visibility(&mut self, _: &Visibility) {}
}

impl Crate {
    /// All that `lib.rs` in this folder takes in, but for tests.
    pub fn read(source: &Path) -> Self {
        let mut this = Self(BTreeMap::new());
        this.add_file(source, Names::new());
        this
    }

    fn add_file(&mut self, source: &Path, names: Names) {
        let stem = if names.is_empty() { "lib".into() } else { names.join("/") };
        let files = [format!("{stem}.rs"), format!("{stem}/mod.rs")];
        let file = files.into_iter().find(|file| source.join(file).exists()).expect(&stem);
        let parsed = syn::parse_file(&std::fs::read_to_string(source.join(&file)).unwrap());
        self.add_module(source, names, &file, &parsed.expect(&file).items);
    }

    fn add_module(&mut self, source: &Path, names: Names, file: &str, items: &[Item]) {
        let mut module = Module { file: file.into(), ..Module::default() };
        for item in items {
            module.visit_item(item);
            if let Item::Mod(inner) = item
                && !is_for_tests(&inner.attrs)
            {
                let names = [&names[..], &[inner.ident.to_string()]].concat();
                match &inner.content {
                    Some((_, items)) => self.add_module(source, names, file, items),
                    None => self.add_file(source, names),
                }
            }
        }
        self.0.insert(names, module);
    }

    pub fn files(&self) -> BTreeSet<&str> {
        self.0.values().map(|module| module.file.as_str()).collect()
    }

    /// The module that `path` leads to from `start`, and whether it goes on to an item there.
    /// `None` for what is local, or from another crate.
    fn resolve(&self, start: &Names, path: &[String], depth: usize) -> Option<(Names, bool)> {
        let mut here = start.clone();
        for (i, name) in path.iter().enumerate() {
            let (module, child) = (self.0.get(&here)?, [&here[..], &path[i..=i]].concat());
            let is_item = module.defined.contains(name) || module.aliases.contains_key(name);
            match name.as_str() {
                _ if depth > 16 => return None,
                "crate" => here.clear(),
                "super" => _ = here.pop(),
                "self" => {}
                // A function may have the name of the module that it is from.
                _ if self.0.contains_key(&child) && (i + 1 < path.len() || !is_item) => {
                    here = child
                }
                _ if module.defined.contains(name) => return Some((here, true)),
                _ => {
                    let through = |first: &[String], rest: &[String]| {
                        self.resolve(&here, &[first, rest].concat(), depth + 1)
                    };
                    // What a macro has declared is in the module that the path has led to.
                    let declared = (i > 0).then(|| (here.clone(), true));
                    return match module.aliases.get(name) {
                        Some(alias) if alias[..] == path[i..=i] => Some((here, true)),
                        Some(alias) => through(alias, &path[i + 1..]),
                        None => {
                            let globbed = |it| self.through_glob(&here, it, &path[i..], depth);
                            module.globs.iter().find_map(globbed).or(declared)
                        }
                    };
                }
            }
        }
        Some((here, false))
    }

    fn through_glob(
        &self,
        here: &Names,
        glob: &Names,
        rest: &[String],
        depth: usize,
    ) -> Option<(Names, bool)> {
        let (module, is_item) = self.resolve(here, glob, depth + 4)?;
        if is_item { None } else { self.resolve(&module, rest, depth + 4) }
    }

    pub fn imports(&self) -> BTreeSet<Import> {
        let mut all = BTreeSet::new();
        for (names, module) in &self.0 {
            for (paths, is_re_export) in [(&module.used, false), (&module.re_exported, true)] {
                let items = paths.iter().filter_map(|path| self.resolve(names, path, 0));
                let files = items.filter(|(_, is_item)| *is_item).map(|(to, _)| &self.0[&to].file);
                all.extend(files.filter(|to| **to != module.file).map(|to| Import {
                    from: module.file.clone(),
                    to: to.clone(),
                    is_re_export,
                }));
            }
        }
        all
    }
}
