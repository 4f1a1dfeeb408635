//! How each construct is spelt, in plain text and in LaTeX.

use crate::symbolic::{Binary, Unary, number};

/// Each letter, and its command in LaTeX.
const GREEK: &str = "\
αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi \
πpi ρrho σsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi \
ΣSigma ΦPhi ΨPsi ΩOmega";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Text,
    Latex,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Sum,
    Signed,
    Product,
    /// A power, or a value on a boundary.
    Postfix,
    Atom,
}

/// A written expression.
#[derive(Clone)]
pub struct Formula {
    /// A line may break between these. Each after the first begins with its sign.
    pub terms: Vec<String>,
    precedence: Precedence,
}

impl Formula {
    fn new(text: String, precedence: Precedence) -> Self {
        Self { terms: vec![text], precedence }
    }

    pub fn atom(text: String) -> Self {
        Self::new(text, Precedence::Atom)
    }

    pub fn text(&self) -> String {
        self.terms.join(" ")
    }
}

impl Style {
    pub fn either<T>(self, text: T, latex: T) -> T {
        if self == Self::Text { text } else { latex }
    }

    /// A user's words, with nothing in them taken as markup.
    pub fn words(self, words: &str) -> String {
        let escaped = words.chars().map(|c| match c {
            '_' | '#' | '$' | '%' | '&' | '{' | '}' => format!("\\{c}"),
            '\\' => r"\textbackslash{}".into(),
            '^' => r"\textasciicircum{}".into(),
            '~' => r"\textasciitilde{}".into(),
            '<' => r"\textless{}".into(),
            '>' => r"\textgreater{}".into(),
            '|' => r"\textbar{}".into(),
            ' '..='}' | '°' | 'µ' | 'À'..='ÿ' if !"ÐðÞþ".contains(c) => c.to_string(),
            // pdfLaTeX stops at a character that its fonts lack.
            _ => match GREEK.split_whitespace().find_map(|entry| entry.strip_prefix(c)) {
                Some(name) => format!("$\\{name}$"),
                None => format!("[U+{:04X}]", u32::from(c)),
            },
        });
        self.either(words.into(), format!(r"\text{{{}}}", escaped.collect::<String>()))
    }

    pub fn name(self, name: &str) -> Formula {
        Formula::atom(self.words(name))
    }

    /// About how many characters wide it is on the page.
    pub fn width(self, written: &str) -> usize {
        let mut is_command = false;
        let is_shown = |&c: &char| {
            is_command = c == '\\' || (is_command && c.is_ascii_alphabetic());
            self == Self::Text || !(is_command || matches!(c, '{' | '}'))
        };
        written.chars().filter(is_shown).count()
    }

    pub fn number(self, value: f64) -> Formula {
        let text = number(value);
        let (text, precedence) = match (self, text.split_once('e')) {
            (Self::Latex, Some((digits, power))) => {
                (format!(r"{digits} \cdot 10^{{{power}}}"), Precedence::Product)
            }
            _ => (text, Precedence::Atom),
        };
        Formula::new(text, if value < 0.0 { Precedence::Signed } else { precedence })
    }

    pub fn bracketed(self, text: &str) -> String {
        self.either(format!("({text})"), format!(r"\left({text}\right)"))
    }

    fn within(self, formula: &Formula, least: Precedence) -> String {
        if formula.precedence < least { self.bracketed(&formula.text()) } else { formula.text() }
    }

    /// `name` is one of the language's own words.
    pub fn call(self, name: &str, arguments: &[String]) -> Formula {
        let name = self.either(name.into(), format!(r"\operatorname{{{name}}}"));
        Formula::atom(name + &self.bracketed(&arguments.join(", ")))
    }

    pub fn negated(self, a: &Formula) -> Formula {
        Formula::new(format!("-{}", self.within(a, Precedence::Product)), Precedence::Signed)
    }

    pub fn unary(self, op: Unary, a: &Formula) -> Formula {
        match (self, op) {
            (Self::Latex, Unary::Sqrt) => Formula::atom(format!(r"\sqrt{{{}}}", a.text())),
            (Self::Latex, Unary::Abs) => Formula::atom(format!(r"\left|{}\right|", a.text())),
            _ => self.call(op.name(), &[a.text()]),
        }
    }

    pub fn binary(self, op: Binary, a: &Formula, b: &Formula) -> Formula {
        use Precedence::{Atom, Postfix, Product, Signed, Sum};
        let leading = if a.precedence == Signed { Signed } else { Product };
        let (text, precedence) = match (op, self) {
            (Binary::Add | Binary::Sub, _) => {
                let last = format!("{} {}", op.name(), self.within(b, Product));
                return Formula { terms: [&a.terms[..], &[last]].concat(), precedence: Sum };
            }
            (Binary::Min | Binary::Max, _) => return self.call(op.name(), &[a.text(), b.text()]),
            (Binary::Mul, _) => {
                let times = self.either("*", r"\cdot");
                (format!("{} {times} {}", self.within(a, Signed), self.within(b, Product)), leading)
            }
            (Binary::Div, Self::Text) => {
                (format!("{} / {}", self.within(a, Signed), self.within(b, Postfix)), leading)
            }
            (Binary::Div, Self::Latex) => {
                (format!(r"\frac{{{}}}{{{}}}", a.text(), b.text()), Postfix)
            }
            (Binary::Pow, _) => {
                let exponent = self.either(self.within(b, Atom), format!("{{{}}}", b.text()));
                (format!("{}^{exponent}", self.within(a, Atom)), Postfix)
            }
        };
        Formula::new(text, precedence)
    }

    pub fn rate(self, state: &str) -> Formula {
        let state = self.words(state);
        let latex = format!(r"\frac{{\partial\,{state}}}{{\partial t}}");
        Formula::new(self.either(format!("d/dt {state}"), latex), Precedence::Postfix)
    }

    /// An operator that acts along some axes, or on a boundary.
    pub fn along(self, name: &str, a: &Formula, place: &str) -> Formula {
        let (place, text) = (self.words(place), a.text());
        let operand = self.within(a, Precedence::Postfix);
        let latex = match (self, name) {
            (Self::Latex, "grad") => format!(r"\nabla_{{{place}}}\,{operand}"),
            (Self::Latex, "div") => format!(r"\nabla_{{{place}}} \cdot {}", self.bracketed(&text)),
            (Self::Latex, "mean") => format!(r"\left\langle {text} \right\rangle_{{{place}}}"),
            (Self::Latex, "integral") => format!(r"\int_{{{place}}} {}", self.bracketed(&text)),
            _ => return self.call(name, &[text, place]),
        };
        Formula::new(latex, Precedence::Postfix)
    }

    pub fn at(self, a: &Formula, place: &str) -> Formula {
        let (value, place) = (self.within(a, Precedence::Atom), self.words(place));
        let latex = format!(r"\left.{value}\right|_{{{place}}}");
        Formula::new(self.either(format!("{value} at {place}"), latex), Precedence::Postfix)
    }

    pub fn cases(self, pieces: &[(String, &Formula)]) -> Formula {
        let on = self.either(" ", " & ");
        let pieces = pieces.iter().map(|(place, value)| {
            format!("{}{on}{}", value.text(), self.words(&format!("on {place}")))
        });
        let all = pieces.collect::<Vec<_>>().join(self.either(", ", r" \\ "));
        Formula::atom(
            self.either(format!("{{ {all} }}"), format!(r"\begin{{cases}} {all} \end{{cases}}")),
        )
    }
}
