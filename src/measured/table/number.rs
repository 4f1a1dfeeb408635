//! Numbers with a decimal point or comma, and perhaps with their thousands set apart.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    /// The value, and the marks that the cell uses for decimals and for thousands.
    Certain { value: f64, decimal: Option<Mark>, thousands: Option<Mark> },
    /// Such as `1,234`.
    Ambiguous { mark: Mark, as_decimal: f64, as_thousands: f64 },
}

const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];

pub fn parse(cell: &str) -> Option<Number> {
    let (sign, digits) = match cell.strip_prefix(['-', '−']) {
        Some(digits) => (-1.0, digits),
        None => (1.0, cell.strip_prefix('+').unwrap_or(cell)),
    };
    // A comma at either end is a separator, as in `0, 1` or `0 ,1`.
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') || digits.ends_with(',') {
        return None;
    }
    let read = |text: &str| text.parse().ok().map(|v: f64| sign * v).filter(|v| v.is_finite());
    let last_mark = digits.bytes().rposition(|byte| byte == b'.' || byte == b',');
    let (whole, tail) = digits.split_at(last_mark.unwrap_or(digits.len()));
    let mark = Mark::starting(tail);
    let certain = |value, decimal, thousands| Number::Certain { value, decimal, thousands };

    let plain = read(digits).or_else(|| read(&digits.replacen(',', ".", 1)));
    if let Some(value) = plain {
        return Some(match mark {
            Some(mark) if grouping(digits).is_some() => {
                let as_thousands = (value * 1e3).round();
                Number::Ambiguous { mark, as_decimal: value, as_thousands }
            }
            _ => certain(value, mark, None),
        });
    }
    if let Some(spacer) = grouping(digits) {
        return Some(certain(read(&digits.replace(spacer, ""))?, None, mark));
    }
    let spacer = grouping(whole).filter(|&spacer| !tail.starts_with(spacer))?;
    let value = read(&format!("{}.{}", whole.replace(spacer, ""), tail.get(1..)?))?;
    Some(certain(value, mark, Mark::starting(&spacer.to_string())))
}

/// The sign between the groups, if `text` is digits in groups of three.
fn grouping(text: &str) -> Option<char> {
    let lead = text.bytes().take_while(u8::is_ascii_digit).count();
    if !(1..=3).contains(&lead) || text.starts_with('0') {
        return None;
    }
    let spacer =
        text[lead..].chars().next().filter(|c| ".,".contains(*c) || SPACERS.contains(c))?;
    let is_group = |group: &str| group.len() == 3 && group.bytes().all(|b| b.is_ascii_digit());
    text.split(spacer).skip(1).all(is_group).then_some(spacer)
}

impl Mark {
    fn starting(text: &str) -> Option<Self> {
        match text.as_bytes().first()? {
            b'.' => Some(Self::Point),
            b',' => Some(Self::Comma),
            _ => None,
        }
    }
}

/// How the cells of a file that leave no doubt use each mark.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    decimal: [bool; 2],
    thousands: [bool; 2],
}

impl Usage {
    pub fn observe(&mut self, cell: &str) {
        if let Some(Number::Certain { decimal, thousands, .. }) = parse(cell) {
            decimal.into_iter().for_each(|mark| self.decimal[mark as usize] = true);
            thousands.into_iter().for_each(|mark| self.thousands[mark as usize] = true);
        }
    }

    /// The value, if the cell or the usage settles it.
    pub fn settle(self, number: Number) -> Option<f64> {
        match number {
            Number::Certain { value, .. } => Some(value),
            Number::Ambiguous { mark, as_decimal, as_thousands } => {
                match (self.decimal[mark as usize], self.thousands[mark as usize]) {
                    (true, false) => Some(as_decimal),
                    (false, true) => Some(as_thousands),
                    _ => None,
                }
            }
        }
    }

    /// For a file in which no comma can part thousands.
    pub fn with_decimal_comma(mut self) -> Self {
        self.decimal[Mark::Comma as usize] = true;
        self
    }

    /// A point is decimal in a file that gives no sign of another custom.
    pub fn or_decimal_point(mut self) -> Self {
        let (point, comma) = (Mark::Point as usize, Mark::Comma as usize);
        self.decimal[point] |= !self.decimal[comma] && !self.thousands[point];
        self
    }
}
