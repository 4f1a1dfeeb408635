//! The range of an axis, and round numbers to mark along it.

use super::Scale;

/// Beyond these sizes, the arithmetic of ranges would overflow or lose all its digits.
const LARGEST: f64 = 1e300;
const SMALLEST: f64 = 1e-280;

impl Scale {
    /// The coordinate in which the axis is even, if it can show the value.
    pub(super) fn coordinate(self, value: f64) -> Option<f64> {
        match self {
            Self::Linear => (value.abs() < LARGEST).then_some(value),
            Self::Log => (SMALLEST..LARGEST).contains(&value).then(|| value.log10()),
        }
    }
}

/// An interval of some length, in the coordinate of its scale.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    scale: Scale,
    low: f64,
    high: f64,
}

#[derive(Clone, Debug)]
pub struct Tick {
    /// From 0 at the low end to 1 at the high end.
    pub place: f64,
    /// Empty for a minor tick.
    pub label: String,
}

impl Range {
    /// Spans the values, with `margin` times their span to spare at each end.
    pub fn around(values: impl Iterator<Item = f64>, scale: Scale, margin: f64) -> Self {
        let coordinates = values.filter_map(|value| scale.coordinate(value));
        let bounds = coordinates.map(|c| (c, c)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = bounds.unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        // A spread that is only rounding error is shown as the constant that it is.
        let spare = match scale {
            Scale::Log if high - low < 1e-9 => 0.5,
            Scale::Linear if size < SMALLEST => 1.0,
            Scale::Linear if high - low < 1e-10 * size => 0.01 * size,
            _ => margin * (high - low),
        };
        Self { scale, low: low - spare, high: high + spare }
    }

    /// Raises the high end, if need be, to span `factor` times what `other` does.
    pub fn widened(self, other: Self, factor: f64) -> Self {
        Self { high: self.high.max(self.low + factor * (other.high - other.low)), ..self }
    }

    /// From 0 at the low end to 1 at the high end.
    pub fn place(&self, value: f64) -> Option<f64> {
        self.scale.coordinate(value).map(|c| (c - self.low) / (self.high - self.low))
    }

    /// The most ticks that fit in `length`, where each label needs `room(label)` along the axis.
    pub fn ticks(&self, length: f64, room: impl Fn(&str) -> f64) -> Vec<Tick> {
        let fits = |ticks: &Vec<Tick>| {
            let labelled: Vec<_> = ticks.iter().filter(|tick| !tick.label.is_empty()).collect();
            labelled.windows(2).all(|pair| {
                let needed = (room(&pair[0].label) + room(&pair[1].label)) / 2.0;
                (pair[1].place - pair[0].place) * length >= needed
            })
        };
        let choices = (1..=10).rev().map(|most| match self.scale {
            Scale::Linear => self.on_axis(even(self.low, self.high, most)),
            Scale::Log => self.logarithmic(most),
        });
        choices.into_iter().find(fits).unwrap_or_default()
    }

    fn logarithmic(&self, most: u32) -> Vec<Tick> {
        let decades = self.high - self.low;
        if decades < 1.0 {
            return self.on_axis(even(10f64.powf(self.low), 10f64.powf(self.high), most));
        }
        let stride = (decades / f64::from(most)).ceil() as i32;
        let is_plain = self.low > -4.0 && self.high < 5.0;
        let labels_between = decades < 2.5 && 3.0 * decades <= f64::from(most);
        let last_digit = if decades <= 8.0 { 9 } else { 1 };
        let powers = self.low.floor() as i32..=self.high.ceil() as i32;
        let marks = powers.flat_map(|power| (1..=last_digit).map(move |digit| (digit, power)));
        let marks = marks.filter(|(_, power)| decades <= 40.0 || power % stride == 0);
        self.on_axis(marks.map(|(digit, power)| {
            let value = f64::from(digit) * 10f64.powi(power);
            let is_labelled =
                (digit == 1 && power % stride == 0) || (labels_between && matches!(digit, 2 | 5));
            let label = match digit {
                _ if !is_labelled => String::new(),
                _ if is_plain => fixed(value, power),
                1 => power_of_ten(power),
                _ => format!("{digit}×{}", power_of_ten(power)),
            };
            (value, label)
        }))
    }

    fn on_axis(&self, marks: impl Iterator<Item = (f64, String)>) -> Vec<Tick> {
        let ticks =
            marks.filter_map(|(value, label)| Some(Tick { place: self.place(value)?, label }));
        ticks.filter(|tick| (-1e-5..=1.0 + 1e-5).contains(&tick.place)).collect()
    }
}

/// Multiples of 1, 2 or 5 times a power of ten that cut the range into at most `most` parts.
fn even(low: f64, high: f64, most: u32) -> impl Iterator<Item = (f64, String)> {
    let least = (high - low) / f64::from(most);
    let power = least.log10().floor() as i32;
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|digit| (digit * 10f64.powi(power), power));
    let (step, power) = steps
        .find(|&(step, _)| step >= least * 0.999)
        .unwrap_or((10f64.powi(power + 1), power + 1));
    let exponent = low.abs().max(high.abs()).log10().floor() as i32;
    ((low / step).floor() as i64..=(high / step).ceil() as i64).map(move |multiple| {
        let value = multiple as f64 * step;
        let label = match exponent {
            -3..=5 => fixed(value, power),
            _ if multiple == 0 => "0".to_owned(),
            _ => {
                let digits = fixed(value / 10f64.powi(exponent), power - exponent);
                format!("{digits}×{}", power_of_ten(exponent))
            }
        };
        (value, label)
    })
}

/// With digits down to that of `10^power`.
fn fixed(value: f64, power: i32) -> String {
    format!("{value:.*}", (-power).max(0) as usize).replace('-', "−")
}

fn power_of_ten(power: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    "10".chars().chain(power.to_string().chars().map(raise)).collect()
}
