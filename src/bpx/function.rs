//! A function of the language as BPX holds one: an expression where it can say that, and else a table.

use serde_json::{Value, json};

use crate::language::{Expr, ExprId, ParamId, Parameters};
use crate::symbolic::{Binary, Unary};

const LONGEST_EXPRESSION: usize = 4000;
/// A table is refined until it is off by this part of the function's range, or of its value where
/// that is positive throughout.
const TABLE_ERROR: f64 = 1e-5;
const FIRST_PIECES: usize = 64;
const MOST_POINTS: usize = 5000;

/// An expression of parameters, of which one is the function's `x`.
pub struct Function<'a> {
    pub body: ExprId,
    pub x: ParamId,
    pub range: [f64; 2],
    pub parameters: &'a Parameters,
}

impl Function<'_> {
    pub fn is_constant(&self, id: ExprId) -> bool {
        !self.parameters.model().parameters_in(id).contains(&self.x)
    }

    fn at(&self, id: ExprId, x: f64) -> f64 {
        let mut own = self.parameters.clone();
        own.set(self.x, x, self.parameters.model().parameter(self.x).declaration.clone());
        own.estimate(id).unwrap_or(f64::NAN)
    }

    pub fn expression(&self) -> Option<String> {
        self.written(self.body)
    }

    fn written(&self, id: ExprId) -> Option<String> {
        let model = self.parameters.model();
        if self.is_constant(id) {
            let value = self.parameters.estimate(id).filter(|it| it.is_finite())?;
            return Some(if value < 0.0 {
                format!("({value:?})")
            } else {
                format!("{:?}", value.abs())
            });
        }
        let text = match *model.expr(id) {
            Expr::Param(param) if param == self.x => "x".into(),
            Expr::Param(param) | Expr::Applied(param, _) => {
                let own = self.written(*model.live_children(id).first()?)?;
                match model.parameter(param).factor {
                    Some(factor) => format!("({:?} * {own})", self.parameters.value_of(factor)?),
                    None => own,
                }
            }
            Expr::Fallback(..) => self.written(model.live_children(id)[0])?,
            Expr::Unary(op, a) => match (op, self.written(a)?) {
                (Unary::Exp | Unary::Tanh | Unary::Cosh, a) => format!("{}({a})", op.name()),
                (Unary::Sinh, a) => format!("(tanh({a}) * cosh({a}))"),
                (Unary::Sqrt, a) => format!("({a} ** 0.5)"),
                _ => return None,
            },
            Expr::Binary(op, a, b) => match (op, self.written(a)?, self.written(b)?) {
                (Binary::Mul, a, b) if a == "1.0" => b,
                (Binary::Mul | Binary::Div, a, b) if b == "1.0" => a,
                (Binary::Add, a, b) => format!("({a} + {b})"),
                (Binary::Sub, a, b) => format!("({a} - {b})"),
                (Binary::Mul, a, b) => format!("({a} * {b})"),
                (Binary::Div, a, b) => format!("({a} / {b})"),
                (Binary::Pow, a, b) => format!("({a} ** {b})"),
                _ => return None,
            },
            _ => return None,
        };
        Some(text).filter(|text| text.len() <= LONGEST_EXPRESSION)
    }

    /// The points of the tables in it that are read at a multiple of `x`.
    fn knots(&self) -> Vec<f64> {
        let model = self.parameters.model();
        let tables =
            model.parts(self.body, |_| true).into_iter().filter_map(|id| match *model.expr(id) {
                Expr::Table(table, a) if self.at(a, 0.0) == 0.0 => {
                    Some((&model.tables[table.index()], self.at(a, 1.0)))
                }
                _ => None,
            });
        tables.flat_map(|(table, slope)| table.xs.iter().map(move |x| x / slope)).collect()
    }

    /// With its largest error. `None` if the function is no number somewhere.
    pub fn table(&self, is_positive: bool) -> Option<(Value, f64)> {
        let [low, high] = self.range;
        let mut xs = self.knots();
        xs.extend((0..=FIRST_PIECES).map(|i| low + (high - low) * i as f64 / FIRST_PIECES as f64));
        xs.retain(|x| (low..=high).contains(x));
        xs.sort_by(f64::total_cmp);
        xs.dedup_by(|a, b| *a - *b < 1e-12 * high);
        let mut points: Vec<_> = xs.into_iter().map(|x| (x, self.at(self.body, x))).collect();
        let [least, most] =
            [f64::min, f64::max].map(|pick| points.iter().map(|it| it.1).fold(f64::NAN, pick));
        loop {
            let (mut worst, mut finer) = (0.0, Vec::new());
            for pair in points.windows(2) {
                let x = (pair[0].0 + pair[1].0) / 2.0;
                let y = self.at(self.body, x);
                let error = (y - (pair[0].1 + pair[1].1) / 2.0).abs();
                error.is_finite().then_some(())?;
                worst = error.max(worst);
                finer.extend(
                    (error > TABLE_ERROR * if is_positive { y.abs() } else { most - least })
                        .then_some((x, y)),
                );
            }
            if finer.is_empty()
                || points.len() + finer.len() > MOST_POINTS
                || finer.iter().any(|it| it.0 < low + 1e-9 * high)
            {
                let (xs, ys): (Vec<_>, Vec<_>) = points.into_iter().unzip();
                return Some((json!({ "x": xs, "y": ys }), worst));
            }
            points.extend(finer);
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
    }
}
