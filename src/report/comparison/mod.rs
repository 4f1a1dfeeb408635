//! A comparison as text, CSV, JSON and a page.

mod figures;
mod tables;

use serde_json::{Value, json};

pub use figures::overview;
pub use tables::describe;
use tables::{Entry, Section};

use super::plot::{Cell, Page, Rating};
use super::{Align, TextTable, csv};
use crate::study::compare::{Comparison, Errors, Outcome, Purpose};

/// For each grade: its sign, its colour in a terminal, and its colour on a page.
const SIGNS: [(&str, u8, Rating); 3] =
    [(" ✓", 32, Rating::Green), (" ~", 33, Rating::Orange), (" ✗", 31, Rating::Red)];

/// With ANSI colours, which a stream that wants none strips.
pub fn text(comparison: &Comparison) -> String {
    let sections = tables::sections(comparison);
    coloured(sections.iter().map(section_text).collect::<Vec<_>>().join("\n"))
}

/// Puts the signs in colour.
fn coloured(text: String) -> String {
    SIGNS.iter().fold(text, |text, (sign, colour, _)| {
        text.replace(sign, &format!("\x1b[1;{colour}m{sign}\x1b[0m"))
    })
}

fn section_text(section: &Section) -> String {
    let is_prose =
        |at: usize| section.rows.iter().all(|row| row[at].text.starts_with(char::is_alphabetic));
    let align = |at| if at == 0 || is_prose(at) { Align::Left } else { Align::Right };
    let mut table = TextTable::new(section.header.iter().zip((0..).map(align)));
    let sign = |entry: &Entry| entry.grade.map_or("", |grade| SIGNS[grade as usize].0);
    for row in &section.rows {
        table.row(row.iter().map(|entry| format!("{}{}", entry.text, sign(entry))));
    }
    let body = format!("{table}{}", section.note);
    body.lines().fold(format!("{}\n", section.title), |text, line| text + "  " + line + "\n")
}

pub fn page(comparison: &Comparison) -> Page {
    let mut page = Page::new(&format!("Models compared with {}", comparison.models[0]));
    let cell = |entry: &Entry| match entry.grade {
        None => Cell::plain(&entry.text),
        Some(grade) => Cell::rated(&entry.text, SIGNS[grade as usize].2),
    };
    for Section { title, header, rows, note } in tables::sections(comparison) {
        page.heading(&title);
        if !rows.is_empty() {
            let rows: Vec<_> = rows.iter().map(|row| row.iter().map(cell).collect()).collect();
            page.table(&header, &rows);
        }
        for line in note.lines() {
            page.paragraph(line);
        }
    }
    page.heading("Plots").paragraph(
        "ε_t is the largest error over space at each time. Along an axis, ε is the largest error \
         over time and over the other axes. Heat maps show the reference.",
    );
    for (at, variable) in comparison.variables.iter().enumerate() {
        page.heading(&match variable.description.as_str() {
            "" => variable.name.clone(),
            description => format!("{}: {description}", variable.name),
        });
        page.figure(&if at == 0 {
            overview(comparison)
        } else {
            figures::of_variable(comparison, at)
        });
    }
    page
}

/// Each listed variable's name, with each model that it was compared in.
fn listed(comparison: &Comparison) -> impl Iterator<Item = (&str, &str, &Errors)> {
    let variables = comparison.variables.iter().enumerate();
    variables.filter(|(_, variable)| variable.purpose != Purpose::Rating).flat_map(
        move |(at, variable)| {
            comparison.rivals().filter_map(move |model| {
                Some((&*variable.name, &*comparison.models[model], comparison.errors(model, at)?))
            })
        },
    )
}

fn csv_line(words: &[&str], numbers: [f64; 2]) -> String {
    csv::line(words.iter().copied().map(csv::text).chain(numbers.map(csv::exact)))
}

pub fn errors_csv(comparison: &Comparison) -> String {
    let lines = listed(comparison)
        .map(|(variable, model, errors)| csv_line(&[variable, model], [errors.rmse, errors.max]));
    csv::line(["variable", "model", "rmse", "max"]) + &lines.collect::<String>()
}

/// The largest error along time, along each axis and, for the voltage, against C-rate.
pub fn curves_csv(comparison: &Comparison) -> String {
    let mut text = csv::line(["variable", "model", "along", "at", "max"]);
    for (variable, model, errors) in listed(comparison) {
        for (time, gap) in &errors.history {
            text += &csv_line(&[variable, model, "t"], [*time, gap.largest]);
        }
        for profile in &errors.profiles {
            for (&point, &error) in profile.points.iter().zip(&profile.errors) {
                text += &csv_line(&[variable, model, &profile.axis], [point, error]);
            }
        }
    }
    for model in comparison.rivals() {
        for trial in &comparison.trials {
            let (name, own) = (&comparison.models[model], &trial.outcomes[model]);
            if let (Some(errors), None) = (&own.errors[0], own.breakdown(&trial.outcomes[0])) {
                text += &csv_line(&["V", name, "C-rate"], [trial.rate, errors.max]);
            }
        }
    }
    text
}

pub fn statistics(comparison: &Comparison) -> Value {
    let breakdown =
        |outcome: &Outcome| json!(outcome.account.breakdown.as_ref().map(|b| b.message()));
    let runs = comparison.outcomes.iter().enumerate().map(|(model, outcome)| {
        let rates = comparison.trials.iter().map(|trial| {
            let own = &trial.outcomes[model];
            let errors = own.errors[0].as_ref();
            json!({
                "rate": trial.rate,
                "rmse_V": errors.map(|errors| errors.rmse),
                "max_V": errors.map(|errors| errors.max),
                "breakdown": breakdown(own),
            })
        });
        json!({
            "model": comparison.models[model],
            "states": outcome.states,
            "solve_s": outcome.account.solve_time,
            "duration_s": outcome.account.duration,
            "compared_s": outcome.span(),
            "breakdown": breakdown(outcome),
            "rates": rates.collect::<Value>(),
        })
    });
    let mut runs: Vec<_> = runs.collect();
    let conditions = comparison.validity.iter().flatten().flat_map(|own| &own.conditions);
    json!({
        "reference": runs.remove(0),
        "models": runs,
        "validity": conditions.map(|own| (own.name.clone(), own.value)).collect::<Value>(),
        "cheapest": comparison.cheapest().map(|model| &comparison.models[model]),
    })
}
