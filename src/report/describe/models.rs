//! The bundled models, and what one model offers.

use crate::battery::{Listed, bundled_effects, bundled_models, describe_needs};
use crate::diagnostic::{Choice, Text};
use crate::language::{Domain, Geometry, Method, Model, Quantity};
use crate::report::table::{Align, TextTable};

pub fn bundled() -> Text {
    let headings = [
        "Through-cell models",
        "Transverse models, which follow a through-cell model's name, as in dfn-1+1d",
        "Variants",
    ];
    let mut effects = bundled_effects();
    for Listed { name, description } in &mut effects {
        *description += &describe_needs(name).map_or(String::new(), |needs| format!(" {needs}"));
    }
    let lists =
        headings.iter().zip(bundled_models()).map(|(top, list)| catalogue(top, &list) + "\n");
    (lists.collect::<String>() + "Effects, for ", Choice::With.bare(), catalogue("", &effects))
        .into()
}

/// With `is_all`, it has every named quantity, and not just those that are marked as outputs.
pub fn describe(model: &Model, is_all: bool) -> Text {
    let is_all = is_all || !model.quantities.iter().any(|quantity| quantity.is_listed);
    let is_private = |quantity: &Quantity| model.short_name(quantity).starts_with('_');
    let shown = model.quantities.iter().filter(|it| (is_all || it.is_listed) && !is_private(it));
    let tables =
        [outputs(model, shown)].into_iter().chain(axes(model)).collect::<Vec<_>>().join("\n");
    let options: Vec<_> =
        model.options.iter().map(String::as_str).filter(|name| !name.starts_with('_')).collect();
    if options.is_empty() {
        return tables.into();
    }
    (tables + "\nOptions, for ", Choice::With.bare(), format!(": {}\n", options.join(", "))).into()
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
