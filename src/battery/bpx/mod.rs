//! Battery Parameter eXchange files, 0.x and 1.x, as parameter files in the `.cell` language.
//!
//! This only renames and checks the file's values. What they mean is in `models/parts/bpx.cell`.

mod expression;
mod json;
mod read;
mod schema;
mod value;

use std::io::Read;
use std::path::Path;
use std::rc::Rc;

use crate::language::{
    Definition, Diagnostic, Diagnostics, File, FlatStatement, Keyword, Library, Model, Source,
    Span, flatten, read_text,
};
use json::Node;
use read::{Contents, Coverage};

const MOST_BYTES: u64 = 64 << 20;
const CONVENTIONS: &str = "parts/bpx";
/// The subscripts of the second kind of particle in each electrode.
const SECOND_KINDS: [&str; 2] = ["n2", "p2"];

/// What is needed of a file to tell whether a model suits it.
pub struct Bpx(Contents);

/// By its name or, where that says nothing, by its first character.
pub fn is_bpx(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let opens_with_brace = || {
        let bytes = std::io::BufReader::new(std::fs::File::open(path).ok()?.take(4096)).bytes();
        bytes.map_while(Result::ok).find(u8::is_ascii_graphic).map(|first| first == b'{')
    };
    match extension.to_str() {
        Some("json" | "bpx" | "yaml" | "yml") => true,
        _ => path.is_file() && opens_with_brace() == Some(true),
    }
}

pub fn load(library: &mut Library, path: &Path) -> Result<(Rc<File>, Bpx), Diagnostics> {
    let source = read_text(path, MOST_BYTES)?;
    library.from_disk.push(source.clone());
    let is_yaml = path.extension().is_some_and(|end| end == "yaml" || end == "yml");
    let root = Node::root(&source).map_err(|error| match is_yaml {
        true => error.help("cellc reads BPX as JSON only, so convert the YAML to that"),
        false => error,
    })?;
    let mut contents = read::read(root)?;
    let conventions = library.bundled(CONVENTIONS).expect("the conventions are bundled")?;
    let mut text = std::mem::take(&mut contents.text);
    text.extend(
        applicable(flatten(library, &conventions)?, &contents).iter().map(ToString::to_string),
    );
    let file = library.add(Source::new(format!("{} as .cell", source.name), text))?;
    Ok((file, Bpx(contents)))
}

/// The conventions that have a bearing on this file, by the rules at the top of theirs.
fn applicable(mut conventions: Vec<FlatStatement>, contents: &Contents) -> Vec<FlatStatement> {
    let is_present = |kind: &&str| contents.second_kinds.iter().any(|(own, _)| own == kind);
    let absent: Vec<_> = SECOND_KINDS.into_iter().filter(|kind| !is_present(kind)).collect();
    let (mut defaults, mut comments) = (Vec::new(), String::new());
    conventions[0].above = "\n".into();
    conventions.retain_mut(|statement| {
        let mut inputs = statement.reads();
        inputs.retain(|name| name.starts_with("bpx_"));
        let is_given = |name: &&str| contents.given.contains_key(*name);
        // Defaults alone must not override the set that a partial file is laid over.
        let is_guess = contents.coverage == Coverage::Partial
            && statement.keyword == Keyword::Set
            && !inputs.is_empty()
            && !inputs.iter().any(is_given);
        let applies =
            inputs.iter().all(|name| is_given(name) || defaults.iter().any(|own| own == name))
                && !is_guess
                && !is_given(&statement.name.as_str())
                && !absent.iter().any(|kind| statement.name.ends_with(&format!("_{kind}")));
        if !statement.above.is_empty() {
            comments = std::mem::take(&mut statement.above);
        }
        if applies {
            statement.above = std::mem::take(&mut comments);
            defaults.push(statement.name.clone());
        }
        applies
    });
    conventions
}

impl Bpx {
    /// The path and place of the particles that have this subscript, if they are a second kind.
    pub fn second_kind(&self, subscript: &str) -> Option<(&str, &Span)> {
        let (_, node) = self.0.second_kinds.iter().find(|(own, _)| own == subscript)?;
        Some((&node.path, &node.key_span))
    }

    /// A warning for a model that has no particles, such as an equivalent circuit.
    pub fn unread_electrodes(&self, model: &Model) -> Option<Diagnostic> {
        let potential = self.0.given.get("bpx_ocp_p")?;
        model.find_parameter("U_ref_p").is_none().then(|| {
            let name = &potential.span.source.name;
            Diagnostic::warning(format!("the model does not read the electrodes of `{name}`"))
                .help("`cellc params FILE --model MODEL` lists the values that it uses")
        })
    }

    /// Says why a model that has an electrolyte cannot run, in place of a long list of parameters.
    pub fn check_coverage(&self, model: &Model) -> Result<(), Diagnostic> {
        let conductivity = model.find_parameter("kappa").map(|id| model.parameter(id).definition);
        let any = self.0.given.values().next().filter(|_| self.0.coverage == Coverage::Spm);
        let Some(any) = any.filter(|_| conductivity == Some(Definition::Missing)) else {
            return Ok(());
        };
        let name = &any.span.source.name;
        Err(Diagnostic::error(format!(
            "`{name}` is for the SPM only, but this model has an electrolyte"
        ))
        .note("the file has no `Electrolyte`, `Separator`, porosity or conductivity")
        .help("run `spm`, or give what is missing in a second `--params` file"))
    }
}

/// Refuses a blended electrode whose second kind of particle the model would pass over.
pub fn refuse_unread_blend(model: &Model, files: &[Bpx]) -> Result<(), Diagnostics> {
    let mut errors = Diagnostics::default();
    // A model with no particles there, such as a half cell, has no use for either kind.
    let has_first =
        |kind: &&str| model.find_parameter(&format!("eps_active_{}", &kind[..1])).is_some();
    for kind in SECOND_KINDS.into_iter().filter(has_first) {
        let name = format!("eps_active_{kind}");
        let Some(spare) = model.spare_parameters.iter().find(|spare| spare.name == name) else {
            continue;
        };
        let origin = files.iter().find_map(|file| file.second_kind(kind));
        let (path, place) = origin.unwrap_or((&name, &spare.span));
        let message = format!(
            "`{path}` makes a blended electrode, but the model has only one kind of particle there"
        );
        errors.push(Diagnostic::error(message).at(place, "the second kind").help(format!(
            "`dfn-blended` has two kinds in the positive electrode; a model needs a `Particle[{kind}]` for this one"
        )));
    }
    errors.or_ok(())
}
