//! One field's value, as the right side of a `let`.

use super::expression::{literal, translate};
use super::json::Node;
use super::schema::Form;
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::symbolic::Table;

const NUMBERS_IN_A_LINE: usize = 5;

pub fn value(
    node: &Node,
    unit: &str,
    form: Form,
    warnings: &mut Diagnostics,
) -> Result<String, Diagnostic> {
    let text = match (node.number(), node.text(), form.is_function()) {
        (Some(number), ..) => match form.broken_rule(number) {
            Some(rule) => return Err(node.error(format!("must be {rule}, but is {number}"))),
            None => format!("{} {unit}", literal(number)),
        },
        (_, Some(python), true) => {
            format!("1 {unit} * ({})", expression(node, &python)?)
        }
        (.., true) if node.span.text().starts_with('{') => table(node, unit, form, warnings)?,
        (.., true) => {
            return Err(node.error("must be a number, an expression in quotes, or a table"));
        }
        _ => {
            return Err(node.error("must be a number").help("for example, `2.5e-5`, with no unit"));
        }
    };
    Ok(text.trim_end().into())
}

fn expression(node: &Node, python: &str) -> Result<String, Diagnostic> {
    translate(python).map_err(|fault| {
        // With escapes in it, the text and the file differ, and so the whole is marked.
        let start = node.span.range.start + 1 + fault.start;
        let place = match node.span.text().contains('\\') {
            true => node.span.clone(),
            false => Span::new(&node.span.source, start..start + fault.length.max(1)),
        };
        node.error_at(&place, format!("is no valid expression: {}", fault.message))
    })
}

fn sorted(node: &Node, mut points: Vec<(f64, f64)>) -> Result<(Vec<f64>, Vec<f64>), Diagnostic> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points.dedup();
    match points.array_windows().find(|[a, b]| a.0 == b.0) {
        Some([(x, a), (_, b)]) => Err(node.error(format!("has both {a} and {b} at x = {x}"))),
        None => Ok(points.into_iter().unzip()),
    }
}

fn table(
    node: &Node,
    unit: &str,
    form: Form,
    warnings: &mut Diagnostics,
) -> Result<String, Diagnostic> {
    let mut lists = node.members()?;
    lists.sort_by(|a, b| a.key.cmp(&b.key));
    let [mut xs, mut ys] = match &lists[..] {
        [x, y] if x.key == "x" && y.key == "y" => [x.numbers()?, y.numbers()?],
        _ => return Err(node.error("is a table, and so must have just the lists `x` and `y`")),
    };
    // An electrolyte with no salt does not conduct, so a table may reach 0.
    if let Some(negative) = ys.iter().find(|&&y| y < 0.0 && form == Form::PositiveFunction) {
        return Err(lists[1].error(format!("cannot be negative, but has {negative}")));
    }
    let is_in_order = xs.is_sorted_by(|a, b| a < b) || xs.is_sorted_by(|a, b| a > b);
    if !is_in_order && xs.len() == ys.len() {
        (xs, ys) = sorted(node, xs.into_iter().zip(ys).collect())?;
        let message = format!("the `x` of `{}` is out of order, or repeats itself", node.path);
        let warning = Diagnostic::warning(message).at(&lists[0].key_span, "");
        warnings.push(warning.note("its points are taken in order of `x`, each once"));
    }
    let [x_text, y_text] = [&xs, &ys].map(|numbers| {
        let line = |part: &[f64]| part.iter().map(|&n| literal(n)).collect::<Vec<_>>().join(", ");
        numbers.chunks(NUMBERS_IN_A_LINE).map(line).collect::<Vec<_>>().join(",\n     ")
    });
    Table::new(xs, ys).map_err(|fault| node.error(format!("is no valid table: {fault}")))?;
    Ok(format!("table(x,\n    [{x_text}],\n    [{y_text}] {unit})"))
}
