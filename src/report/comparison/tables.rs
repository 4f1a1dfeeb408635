//! A comparison as tables, which the terminal and the page both show.

use crate::diagnostic::list;
use crate::study::compare::{
    BANDS, Breakdown, Comparison, Errors, Grade, Key, LIGHTS, Purpose, Validity, band,
};
use crate::symbolic::number;

pub struct Entry {
    pub text: String,
    pub grade: Option<Grade>,
}

/// A section with no rows is just its note.
pub struct Section {
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<Entry>>,
    pub note: String,
}

impl Section {
    fn note(title: &str, note: String) -> Self {
        Self { title: title.into(), header: Vec::new(), rows: Vec::new(), note }
    }
}

fn plain(text: impl Into<String>) -> Entry {
    Entry { text: text.into(), grade: None }
}

fn graded(text: impl Into<String>, grade: Grade) -> Entry {
    Entry { text: text.into(), grade: Some(grade) }
}

fn short(value: f64) -> String {
    if value == 0.0 { "0".into() } else { format!("{value:.2e}") }
}

fn figure(value: Option<f64>) -> Entry {
    plain(value.map_or("-".into(), short))
}

fn judged(value: Option<f64>, key: Key) -> Entry {
    Entry { grade: value.map(|value| key.grade(value)), ..figure(value) }
}

fn line<T>(first: T, rest: impl IntoIterator<Item = T>) -> Vec<T> {
    [first].into_iter().chain(rest).collect()
}

type Measure = (&'static str, fn(&Errors) -> f64);
const MEASURES: [Measure; 2] = [("RMSE", |errors| errors.rmse), ("Largest error", |e| e.max)];
const BROKE_DOWN: &str = "broke down";

pub fn sections(comparison: &Comparison) -> Vec<Section> {
    let mut sections = vec![runs(comparison)];
    sections.extend(MEASURES.map(|measure| errors(comparison, measure)));
    if !comparison.trials.is_empty() {
        sections.extend(MEASURES.map(|measure| rates(comparison, measure)));
    }
    sections.push(lights(comparison));
    sections.extend(comparison.validity.iter().flatten().map(validity));
    sections.extend(breakdowns(comparison));
    sections.extend((!comparison.bounds.is_empty()).then(|| choice(comparison)));
    sections
}

fn runs(comparison: &Comparison) -> Section {
    let rows = comparison.models.iter().zip(&comparison.outcomes).map(|(name, outcome)| {
        vec![
            plain(name),
            plain(outcome.states.to_string()),
            plain(format!("{:.2}", 1e3 * outcome.account.solve_time)),
            plain(number(outcome.account.duration)),
            plain(outcome.span().map_or("-".into(), number)),
        ]
    });
    let header = ["model", "states", "solve [ms]", "ran for [s]", "compared [s]"].map(String::from);
    let title = format!("Runs, against {}", comparison.models[0]);
    Section { title, header: header.into(), rows: rows.collect(), note: String::new() }
}

fn errors(comparison: &Comparison, (title, measure): Measure) -> Section {
    let shown = comparison.variables.iter().enumerate();
    let rows = shown.filter(|(_, variable)| variable.purpose != Purpose::Rating);
    let rows = rows.map(|(at, variable)| {
        let values = comparison.rivals().map(|model| comparison.errors(model, at).map(measure));
        line(plain(variable.heading()), values.map(figure))
    });
    let is_cut = |model| comparison.breakdown(model).is_some();
    let names = comparison.rivals().map(|model| {
        format!("{}{}", comparison.models[model], if is_cut(model) { "*" } else { "" })
    });
    let note = if comparison.rivals().any(is_cut) { "* Broke down: see below." } else { "" };
    let header = line("variable".into(), names);
    Section { title: title.into(), header, rows: rows.collect(), note: note.into() }
}

fn rates(comparison: &Comparison, (title, measure): Measure) -> Section {
    let rows = comparison.trials.iter().map(|trial| {
        let entries =
            trial.outcomes[1..].iter().map(|outcome| match outcome.breakdown(&trial.outcomes[0]) {
                Some(_) => plain(BROKE_DOWN),
                None => figure(outcome.errors[0].as_ref().map(measure)),
            });
        line(plain(format!("{}C", number(trial.rate))), entries)
    });
    Section {
        title: format!("{title} of the voltage against C-rate [V]"),
        header: line("discharge".into(), comparison.models[1..].iter().cloned()),
        rows: rows.collect(),
        note: String::new(),
    }
}

/// The largest voltage error among the discharges in one range of C-rates.
fn band_light(comparison: &Comparison, model: usize, which: usize) -> Entry {
    let trials = comparison.trials.iter().filter(|trial| band(trial.rate) == which);
    let runs = trials.map(|trial| (&trial.outcomes[model], &trial.outcomes[0]));
    if runs.clone().any(|(own, reference)| own.breakdown(reference).is_some()) {
        return graded(BROKE_DOWN, Grade::Poor);
    }
    let errors = runs.filter_map(|(own, _)| Some(own.errors[0].as_ref()?.max));
    judged(errors.reduce(f64::max), Key::VOLTAGE)
}

fn lights(comparison: &Comparison) -> Section {
    let place = |name| comparison.variables.iter().position(|variable| variable.name == name);
    let lit: Vec<_> =
        LIGHTS.iter().filter_map(|light| Some((place(light.variable)?, light.key))).collect();
    let is_tried = |which: &usize| comparison.trials.iter().any(|t| band(t.rate) == *which);
    let bands = (0..BANDS.len()).filter(is_tried);
    let reference = &comparison.outcomes[0];
    let rows = comparison.rivals().map(|model| {
        let own = &comparison.outcomes[model];
        let costs = [
            own.account.solve_time / reference.account.solve_time.max(1e-9),
            own.states as f64 / reference.states.max(1) as f64,
        ];
        let costs = costs.map(|cost| graded(format!("{:.2}%", 1e2 * cost), Key::COST.grade(cost)));
        let errors = lit.iter().map(|&(at, key)| match comparison.breakdown(model) {
            Some(_) => graded(BROKE_DOWN, Grade::Poor),
            None => {
                let factor = comparison.variables[at].unit.factor;
                judged(comparison.errors(model, at).map(|errors| errors.max * factor), key)
            }
        });
        let rates = bands.clone().map(|which| band_light(comparison, model, which));
        line(plain(&comparison.models[model]), costs.into_iter().chain(errors).chain(rates))
    });
    let name = |at: usize| comparison.variables[at].name.clone();
    let header = ["model", "time", "states"].map(String::from).into_iter();
    let header = header
        .chain(lit.iter().map(|&(at, _)| name(at)))
        .chain(bands.clone().map(|which| format!("V {}", BANDS[which])));
    let keys = lit.iter().map(|&(at, key)| format!(", {} {:e} / {:e}", name(at), key.0, key.1));
    let note = format!(
        "Costs are shares of the reference's, and errors are the largest, in SI.\n\
         Green ✓ / orange ~ are below: costs {}% / {}%{}.",
        1e2 * Key::COST.0,
        1e2 * Key::COST.1,
        keys.collect::<String>()
    );
    Section { title: "Traffic lights".into(), header: header.collect(), rows: rows.collect(), note }
}

fn validity(validity: &Validity) -> Section {
    let rows = validity.conditions.iter().map(|condition| {
        vec![plain(&condition.name), judged(condition.value, Key::SMALL), plain(&condition.meaning)]
    });
    let mut note = format!(
        "Each must be much less than 1: green ✓ is below {}, and orange ~ below {}.",
        Key::SMALL.0,
        Key::SMALL.1
    );
    if validity.conditions.iter().any(|condition| condition.value.is_none()) {
        note += " A dash marks one that this cell lacks a parameter for.";
    }
    Section {
        title: format!("Conditions of validity at {} A", number(validity.current)),
        header: ["group", "value", "what it says"].map(String::from).into(),
        rows: rows.collect(),
        note,
    }
}

/// One sentence on a run that fell short.
pub fn describe((model, rate, breakdown): (&str, Option<f64>, &Breakdown)) -> String {
    let rate = rate.map_or(String::new(), |rate| format!(" at {}C", number(rate)));
    match breakdown {
        Breakdown::Event { time, message } => {
            format!("`{model}`{rate} stopped after {} s: {message}", number(*time))
        }
        Breakdown::Failure(error) => format!("`{model}`{rate} failed: {}", error.message()),
    }
}

fn breakdowns(comparison: &Comparison) -> Option<Section> {
    let lines: Vec<_> = comparison.breakdowns().map(describe).collect();
    (!lines.is_empty()).then(|| Section::note("Breakdowns", lines.join("\n")))
}

fn choice(comparison: &Comparison) -> Section {
    let bounds = comparison.bounds.iter().map(|&(at, bound)| {
        let variable = &comparison.variables[at];
        let unit = if variable.unit.text == "1" { "" } else { &variable.unit.text };
        format!("{} within {} {unit}", variable.name, number(bound)).trim_end().to_string()
    });
    let bounds = bounds.collect::<Vec<_>>().join(", ");
    let note = match comparison.cheapest() {
        _ if comparison.breakdown(0).is_some() => {
            "The reference failed, so no model can be chosen.".into()
        }
        None => format!("No model keeps {bounds}. Use the reference, `{}`.", comparison.models[0]),
        Some(best) => {
            let others = comparison.rivals().filter(|&at| at != best);
            let others = others.filter(|&at| comparison.meets_tolerances(at));
            let others: Vec<_> = others.map(|at| &comparison.models[at]).collect();
            format!(
                "The cheapest model that keeps {bounds} is `{}`, with {} states.{}",
                comparison.models[best],
                comparison.outcomes[best].states,
                match others.len() {
                    0 => String::new(),
                    1 => format!("\n{} does so too.", list(others)),
                    _ => format!("\n{} do so too.", list(others)),
                }
            )
        }
    };
    Section::note("Choice", note)
}
