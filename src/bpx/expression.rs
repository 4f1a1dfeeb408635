//! From an expression in Python's syntax to one in the `.cell` language. The two agree on
//! precedence, `-x**2` and `2**-x**2` included, so it is enough to check and respell each token.

use crate::diagnostic::{list, nearest};

/// Each function's name in Python and in the language.
const FUNCTIONS: [(&str, &str); 12] = [
    ("exp", "exp"),
    ("tanh", "tanh"),
    ("cosh", "cosh"),
    ("sinh", "sinh"),
    ("sqrt", "sqrt"),
    ("log", "ln"),
    ("abs", "abs"),
    ("sin", "sin"),
    ("cos", "cos"),
    ("atan", "atan"),
    ("arctan", "atan"),
    ("arcsinh", "asinh"),
];

/// A sum goes on in a new line once its line is this long.
const LINE: usize = 55;

const MOST_BYTES: usize = 100_000;

/// What is wrong, and the token at fault: its first byte and its length.
#[derive(Debug, PartialEq)]
pub struct Fault {
    pub message: String,
    pub start: usize,
    pub length: usize,
}

fn first_token(text: &str) -> &str {
    let starts_with_digit = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
    let is_number = starts_with_digit(text.strip_prefix('.').unwrap_or(text));
    let goes_on = |&(i, c): &(usize, char)| {
        c.is_alphanumeric()
            || matches!(c, '.' | '_')
            || (is_number && matches!(c, '+' | '-') && text[..i].ends_with(['e', 'E']))
    };
    match text.char_indices().find(|next| !goes_on(next)) {
        Some((0, _)) if text.starts_with("**") => "**",
        Some((0, first)) => &text[..first.len_utf8()],
        Some((end, _)) => &text[..end],
        None => text,
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Operand,
    Operator,
    Argument,
}

pub fn translate(python: &str) -> Result<String, Fault> {
    if python.len() > MOST_BYTES {
        let message = format!("it is more than {MOST_BYTES} bytes long");
        return Err(Fault { message, start: 0, length: 0 });
    }
    let (mut text, mut wanted, mut open) = (String::new(), Wanted::Operand, Vec::new());
    let mut rest = python.trim_start();
    loop {
        let (token, start) = (first_token(rest), python.len() - rest.len());
        let fault = |message: String| Fault { message, start, length: token.len() };
        let function = FUNCTIONS.iter().find(|(name, _)| *name == token);
        let number = token.parse::<f64>().ok().filter(|number| number.is_finite());
        let (spelling, next) = match (wanted, token) {
            (Wanted::Operand | Wanted::Argument, "(") => {
                open.push(start);
                (token.into(), Wanted::Operand)
            }
            (Wanted::Argument, _) => return Err(fault("a function needs `(` after it".into())),
            (Wanted::Operand, "+" | "-") => (token.into(), Wanted::Operand),
            (Wanted::Operand, "x") => (token.into(), Wanted::Operator),
            (Wanted::Operand, _) => match (function, number) {
                (Some((_, own)), _) => (own.to_string(), Wanted::Argument),
                (_, Some(number)) => (literal(number), Wanted::Operator),
                _ => return Err(fault(no_operand(token))),
            },
            (Wanted::Operator, "") => break,
            (Wanted::Operator, ")") if open.pop().is_some() => (token.into(), Wanted::Operator),
            (Wanted::Operator, "**") => ("^".into(), Wanted::Operand),
            (Wanted::Operator, "+" | "-" | "*" | "/") => {
                let is_long = text.len() > LINE && !text[text.len() - LINE - 1..].contains('\n');
                let breaks = is_long && open.is_empty() && matches!(token, "+" | "-");
                (format!("{}{token} ", if breaks { "\n    " } else { " " }), Wanted::Operand)
            }
            (Wanted::Operator, ")") => return Err(fault("this `)` closes nothing".into())),
            (Wanted::Operator, "^") => return Err(fault("a power is written `**`".into())),
            (Wanted::Operator, _) => {
                return Err(fault(format!("expected `+`, `-`, `*`, `/` or `**`, not `{token}`")));
            }
        };
        text += &spelling;
        (wanted, rest) = (next, rest[token.len()..].trim_start());
    }
    match open.pop() {
        Some(start) => Err(Fault { message: "this `(` is never closed".into(), start, length: 1 }),
        None => Ok(text),
    }
}

fn no_operand(token: &str) -> String {
    let names = FUNCTIONS.map(|(name, _)| name);
    let unqualified = token.rsplit('.').next().filter(|last| names.contains(last));
    match unqualified.or_else(|| nearest(token, names)) {
        _ if token.is_empty() => "it ends too soon".into(),
        _ if !token.starts_with(char::is_alphabetic) => format!("expected a value, not `{token}`"),
        Some(near) => format!("`{token}` is unknown; did you mean `{near}`?"),
        None => format!("`{token}` is unknown; there are `x` and the functions {}", list(names)),
    }
}

/// The shortest text that reads back as the same number.
pub fn literal(number: f64) -> String {
    let text = format!("{number:?}");
    text.strip_suffix(".0").unwrap_or(&text).into()
}
