//! `cellc models`.

use clap::Args;

use super::flags::ModelFlags;
use super::outputs::{print, show};
use crate::battery::{Halt, Listed, bundled_models};
use crate::language::{Domain, Geometry, Method, Model, Quantity};
use crate::report::{Align, TextTable};

const EXAMPLES: &str = "\
Examples:
  cellc models                     list the bundled models
  cellc models dfn-1+1d --thermal  see a model's outputs, axes and options
  cellc models dfn --all           see every quantity that --output takes";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_group("ModelFlags", |group| group.requires("model")))]
pub struct Arguments {
    /// A bundled model or a .cell file, to describe
    model: Option<String>,

    /// List every named quantity, and not just those that are marked as outputs
    #[arg(long, requires = "model")]
    all: bool,

    #[command(flatten)]
    model_flags: ModelFlags,
}

pub fn run(arguments: &Arguments) -> Result<(), Halt> {
    let Some(name) = &arguments.model else {
        let headings = [
            "Through-cell models",
            "Transverse models, which follow a through-cell model's name, as in dfn-1+1d",
            "Variants",
        ];
        let lists = headings.iter().zip(bundled_models()).map(|(top, list)| catalogue(top, &list));
        return print(&lists.collect::<Vec<_>>().join("\n"));
    };
    let loaded = arguments.model_flags.setup(name)?.load()?;
    show(loaded.warnings.iter());
    let model = &loaded.model;
    let is_all = arguments.all || !model.quantities.iter().any(|quantity| quantity.is_listed);
    let shown = model.quantities.iter().filter(|quantity| is_all || quantity.is_listed);
    let mut parts = vec![outputs(model, shown)];
    parts.extend(axes(model));
    if !model.options.is_empty() {
        parts.push(format!("Options, for --with: {}\n", model.options.join(", ")));
    }
    print(&parts.join("\n"))
}

pub fn catalogue(heading: &str, files: &[Listed]) -> String {
    let mut table = TextTable::new([("", Align::Left); 2]);
    files.iter().for_each(|file| table.row([format!("  {}", file.name), file.description.clone()]));
    format!("{heading}:\n{table}")
}

fn outputs<'a>(model: &Model, quantities: impl Iterator<Item = &'a Quantity>) -> String {
    let mut table = TextTable::new(["Output", "Unit", "On", "Meaning"].map(|h| (h, Align::Left)));
    for quantity in quantities {
        let varies =
            quantity.domain.iter().filter(|on| model.line(on.line).geometry != Geometry::Lumped);
        let on = model.domain_name(&varies.collect::<Domain>());
        table.row([model.short_name(quantity), &quantity.unit.text, &on, &quantity.description]);
    }
    table.to_string()
}

fn axes(model: &Model) -> Option<String> {
    let mut lines = model.lines.iter().filter(|line| line.geometry != Geometry::Lumped).peekable();
    lines.peek()?;
    let mut table = TextTable::new(["Axis", "Shape", "Default mesh"].map(|h| (h, Align::Left)));
    for line in lines {
        for region in &line.regions {
            let mesh = match region.method {
                Method::Volumes(count) => count.to_string(),
                Method::Spectral(count) => format!("spectral:{count}"),
            };
            table.row([region.name.clone(), format!("{:?}", line.geometry).to_lowercase(), mesh]);
        }
    }
    Some(table.to_string())
}
