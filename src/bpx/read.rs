//! Walks a BPX file, and writes each of its values as a `let`. Every key is used or refused.

use indexmap::IndexMap;

use super::json::Node;
use super::schema::{self, Field, Form, Need};
use super::value::value;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, list, nearest};

/// Pairs of fields of which the first must be the less.
const ORDERED: [(&str, &str); 2] = [("least", "most"), ("lower_voltage", "upper_voltage")];
/// How much of the standard's fields the header promises.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Coverage {
    #[default]
    Full,
    Spm,
    Partial,
}

/// Where a value is in its file, and the `let` that it becomes.
#[derive(Clone)]
pub struct Given {
    pub node: Node,
    definition: String,
}

#[derive(Default)]
pub struct Contents {
    pub text: String,
    /// The file's own values, by their names in the text.
    pub given: IndexMap<String, Given>,
    /// Those that a partial file leaves as the BPX files beneath have them.
    inherited: IndexMap<String, Given>,
    /// The second kind of particle in each blended electrode, by its subscript.
    pub second_kinds: Vec<(String, Node)>,
    pub coverage: Coverage,
    pub warnings: Diagnostics,
    errors: Diagnostics,
}

/// What is needed of a file to tell whether a model suits it.
pub struct Bpx(pub(super) Contents);

/// The members of an object that have not been used yet, and the keys that have been looked for.
struct Section {
    node: Node,
    unused: Vec<Node>,
    known: Vec<&'static str>,
    missing: Vec<&'static str>,
}

impl Section {
    fn open(node: Node) -> Result<Self, Diagnostic> {
        Ok(Self { unused: node.members()?, node, known: Vec::new(), missing: Vec::new() })
    }

    fn take(&mut self, key: &'static str, is_needed: bool) -> Option<Node> {
        self.known.push(key);
        let place = self.unused.iter().position(|member| member.key == key);
        self.missing.extend((is_needed && place.is_none()).then_some(key));
        place.map(|place| self.unused.remove(place))
    }
}

pub fn read(root: Node, beneath: &IndexMap<String, Given>) -> Result<Contents, Diagnostics> {
    let (mut top, mut contents) = (Section::open(root)?, Contents::default());
    let header = top.take("Header", true).ok_or_else(|| {
        top.node.error("has no `Header`, so this is no BPX file").help((
            "parameters in any other form go in a `.cell` file; ",
            Choice::PrintSet.with("chen2020"),
            " prints one",
        ))
    })?;
    contents.header(Section::open(header)?)?;
    let is_whole = contents.needs(Need::Always);
    contents.within(top.take("Parameterisation", is_whole), Contents::parameterisation);
    contents.within(top.take("State", false), Contents::state);
    // These are measurements, and no part of the cell.
    top.take("Validation", false);
    contents.close(top);
    if contents.coverage == Coverage::Partial {
        contents.inherited = beneath.clone();
        contents.inherited.retain(|name, _| !contents.given.contains_key(name));
    }
    contents.check_pairs();
    contents.check_branches();
    std::mem::take(&mut contents.errors).or_ok(contents)
}

impl Contents {
    /// Its own and those that it inherits.
    pub fn values(&self) -> IndexMap<String, Given> {
        self.inherited.clone().into_iter().chain(self.given.clone()).collect()
    }

    /// Writes the inherited values that are read, and warns of a partial file's own that are not.
    pub fn keep_track_of(&mut self, is_read: impl Fn(&str) -> bool) {
        let needed = self.inherited.iter().filter(|(name, _)| is_read(name));
        let needed: String = needed.map(|(_, given)| given.definition.as_str()).collect();
        if !needed.is_empty() {
            self.text += &format!("\n# From the files beneath\n{needed}");
        }
        let idle = self.given.iter().filter(|(name, _)| !is_read(name));
        for (_, Given { node, .. }) in idle.filter(|_| self.coverage == Coverage::Partial) {
            let warning = Diagnostic::warning(format!("`{}` has no effect", node.path));
            self.warnings.push(warning.at(&node.key_span, "").note(
                "it counts only with other values, which neither this file nor one beneath it has",
            ));
        }
    }

    fn header(&mut self, mut header: Section) -> Result<(), Diagnostic> {
        if let Some(node) = header.take("BPX", true) {
            let version = node.text().unwrap_or_else(|| node.span.text().into());
            if !matches!(version.trim().split('.').next(), Some("0" | "1")) {
                return Err(node
                    .error("is a version that cellc does not read")
                    .note("it reads 0.x and 1.x"));
            }
        }
        if let Some(node) = header.take("Model", true) {
            self.coverage = match node.text().map(|name| name.trim().to_uppercase()).as_deref() {
                Some("DFN" | "SPME") => Coverage::Full,
                Some("SPM") => Coverage::Spm,
                Some("PARTIAL") => Coverage::Partial,
                _ => return Err(node.error("must be `SPM`, `SPMe`, `DFN` or `Partial`")),
            };
        }
        for (key, mark) in [("Title", "##"), ("Description", "#"), ("References", "#")] {
            let words = header.take(key, false).and_then(|node| node.text()).unwrap_or_default();
            self.comment(mark, &words);
        }
        self.close(header);
        Ok(())
    }

    /// Wraps the words into lines of comment.
    fn comment(&mut self, mark: &str, words: &str) {
        let mut lines = Vec::<String>::new();
        for word in
            words.split(|c: char| c.is_whitespace() || c.is_control()).filter(|w| !w.is_empty())
        {
            match lines.last_mut().filter(|line| line.len() + word.len() < 100) {
                Some(line) => *line += &format!(" {word}"),
                None => lines.push(format!("{mark} {word}")),
            }
        }
        self.text.extend(lines.into_iter().map(|line| line + "\n"));
    }

    fn within(&mut self, node: Option<Node>, work: impl FnOnce(&mut Self, &mut Section)) {
        match node.map(Section::open) {
            Some(Ok(mut section)) => {
                work(self, &mut section);
                self.close(section);
            }
            Some(Err(error)) => self.errors.push(error),
            None => {}
        }
    }

    /// Refuses what is left over, and what is missing unless a key that is left over looks like it.
    fn close(&mut self, Section { node, unused, known, mut missing }: Section) {
        for member in unused {
            let stem = |key: &str| key.split('[').next().unwrap_or_default().trim().to_lowercase();
            let near = known.iter().find(|key| stem(key) == stem(&member.key));
            let near = near.or_else(|| nearest(&member.key, &known));
            let refuse = |fault| member.error_at(&member.key_span, fault);
            self.errors.push(match near {
                Some(near) => {
                    missing.retain(|key| key != near);
                    refuse("is no BPX field").help(format!("did you mean `{near}`?"))
                }
                None if node.key == "User-defined" => refuse("has no meaning that cellc knows")
                    .help((
                        "delete it; if the model has a parameter for it, give that with ",
                        Choice::Set,
                    )),
                None => refuse("is no BPX field"),
            });
        }
        if !missing.is_empty() {
            self.errors.push(node.error_at(&node.key_span, format!("lacks {}", list(missing))));
        }
    }

    fn needs(&self, need: Need) -> bool {
        match need {
            Need::Always => self.coverage != Coverage::Partial,
            Need::Porous => self.coverage == Coverage::Full,
            Need::Optional => false,
        }
    }

    fn parameterisation(&mut self, all: &mut Section) {
        let (always, porous) = (self.needs(Need::Always), self.needs(Need::Porous));
        self.plain(all.take("Cell", always), schema::CELL, "");
        self.plain(all.take("Electrolyte", porous), schema::ELECTROLYTE, "e");
        self.within(all.take("Negative electrode", always), |this, own| this.electrode(own, "n"));
        self.plain(all.take("Separator", porous), schema::SEPARATOR, "s");
        self.within(all.take("Positive electrode", always), |this, own| this.electrode(own, "p"));
        self.within(all.take("User-defined", false), |this, own| {
            own.take("description", false);
            this.fields(own, schema::USER_DEFINED, "");
        });
    }

    fn electrode(&mut self, electrode: &mut Section, subscript: &str) {
        let Some(blend) = electrode.take("Particle", false) else {
            return self.fields(
                electrode,
                &[schema::ELECTRODE, schema::PARTICLE].concat(),
                subscript,
            );
        };
        self.fields(electrode, schema::ELECTRODE, subscript);
        match blend.members().as_deref() {
            Ok([first, others @ ..]) if others.len() < 2 => {
                self.plain(Some(first.clone()), schema::PARTICLE, subscript);
                for second in others {
                    self.plain(Some(second.clone()), schema::PARTICLE, &format!("{subscript}2"));
                    self.second_kinds.push((format!("{subscript}2"), second.clone()));
                }
            }
            Ok(kinds) => self.errors.push(blend.error(format!(
                "has {} kinds of particle, but a blended electrode can have only one or two",
                kinds.len()
            ))),
            Err(error) => self.errors.push(error.clone()),
        }
    }

    fn state(&mut self, state: &mut Section) {
        self.within(state.take("Initial conditions", false), |this, own| {
            for (key, electrode) in schema::INITIAL_BRANCHES {
                own.take(key, false)
                    .into_iter()
                    .for_each(|node| this.initial_branches(&node, electrode));
            }
            this.fields(own, schema::INITIAL_CONDITIONS, "");
        });
        self.plain(state.take("Thermal environment", false), schema::THERMAL_ENVIRONMENT, "");
        self.within(state.take("Degradation", false), |this, own| {
            let keys = ["LLI", "LAM: Positive electrode", "LAM: Negative electrode"];
            for loss in keys.into_iter().filter_map(|key| own.take(key, false)) {
                let amounts = loss.members().unwrap_or_else(|_| vec![loss]);
                let losses = amounts.iter().filter(|amount| amount.number() != Some(0.0));
                this.errors.extend(losses.map(|loss| {
                    loss.error("describes degradation, which cellc does not apply").help((
                        "set it to 0, and lower `eps_active_n`, `eps_active_p` or `c_0_n` with ",
                        Choice::Set,
                    ))
                }));
            }
        });
    }

    fn plain(&mut self, node: Option<Node>, fields: &[Field], subscript: &str) {
        self.within(node, |this, section| this.fields(section, fields, subscript));
    }

    fn fields(&mut self, section: &mut Section, fields: &[Field], subscript: &str) {
        self.text += "\n";
        self.comment("#", &section.node.path);
        for &(key, name, unit, form, need) in fields {
            let name = format!("bpx_{name}_{subscript}").trim_end_matches('_').to_string();
            section
                .take(key, self.needs(need))
                .into_iter()
                .for_each(|node| self.define(name.clone(), node, unit, form));
        }
    }

    fn define(&mut self, name: String, node: Node, unit: &str, form: Form) {
        let formals = if form.is_function() { "(x)" } else { "" };
        match (value(&node, unit, form, &mut self.warnings), self.given.get(&name)) {
            (Err(error), _) => self.errors.push(error),
            (_, Some(first)) => self.errors.push(node.repeats(&first.node)),
            (Ok(value), None) => {
                let key = node.key.replace(char::is_control, " ");
                let definition = format!("let {name}{formals} = {value}    # {key}\n");
                self.text += &definition;
                self.given.insert(name, Given { node, definition });
            }
        }
    }

    /// One number for an electrode, or one for each of its materials. It means nothing to a material
    /// whose potential has no branches.
    fn initial_branches(&mut self, node: &Node, electrode: &str) {
        let second = format!("{electrode}2");
        let second_key =
            self.second_kinds.iter().find(|it| it.0 == second).map(|it| it.1.key.clone());
        for own in node.members().unwrap_or_else(|_| vec![node.clone()]) {
            let is_second = Some(&own.key) == second_key.as_ref();
            let is_of = |kind: &&str| own.key == node.key || is_second == (*kind == second);
            for kind in [electrode, &second].into_iter().filter(is_of) {
                if self.given.contains_key(&format!("bpx_lithiation_{kind}")) {
                    self.define(format!("bpx_branch_{kind}"), own.clone(), "", Form::Signed);
                }
            }
        }
    }

    /// Branches come in pairs. Beside them, a potential that is one number only fills a field that
    /// the standard demands.
    fn check_branches(&mut self) {
        let all = self.values();
        for kind in ["n", "n2", "p", "p2"] {
            let [ocp, down, up] =
                ["ocp", "lithiation", "delithiation"].map(|it| format!("bpx_{it}_{kind}"));
            match [all.get(&down), all.get(&up)] {
                [Some(one), None] | [None, Some(one)] => {
                    self.errors.push(one.node.error_at(
                        &one.node.key_span,
                        "is one branch of a potential, and the other is missing",
                    ));
                }
                [Some(_), Some(_)]
                    if self.given.get(&ocp).is_some_and(|it| it.node.number().is_some()) =>
                {
                    let filler = self.given.shift_remove(&ocp).map(|it| it.definition);
                    self.text = self.text.replacen(&filler.unwrap_or_default(), "", 1);
                }
                _ => {}
            }
        }
    }

    /// Checks the values that must suit each other, once all are read.
    fn check_pairs(&mut self) {
        let all = &self.values();
        let pairs = |first: &'static str, second: &'static str| {
            all.iter().filter_map(move |(name, given)| {
                let subscript = name.strip_prefix("bpx_")?.strip_prefix(first)?;
                Some((&given.node, &all.get(&format!("bpx_{second}{subscript}"))?.node))
            })
        };
        for (porosity, efficiency) in pairs("porosity", "efficiency") {
            if porosity.number() == Some(1.0) && efficiency.number() != Some(1.0) {
                let error = porosity.error(format!("is 1, but `{}` is not", efficiency.key));
                let note = "cellc holds the efficiency as a power of the porosity";
                self.errors.push(error.at(&efficiency.span, "").note(note));
            }
        }
        for (low, high) in ORDERED.into_iter().flat_map(|(low, high)| pairs(low, high)) {
            if low.number() >= high.number() {
                let error = low.error(format!("must be below `{}`", high.key));
                self.errors.push(error.at(&high.span, ""));
            }
        }
    }
}
