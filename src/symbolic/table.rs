//! Functions given by points: linear between them, and along the last segment beyond them.

super::typed_id!(TableId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TableRead {
    Value,
    Slope,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub xs: Vec<f64>,
    ys: Vec<f64>,
}

impl Table {
    /// The points may come in rising or falling order of `x`.
    pub fn new(mut xs: Vec<f64>, mut ys: Vec<f64>) -> Result<Self, String> {
        if xs.len() != ys.len() {
            return Err(format!("the table has {} x values but {} y values", xs.len(), ys.len()));
        }
        if xs.len() < 2 {
            return Err("a table needs at least two points".into());
        }
        let falls = xs[0] > xs[1];
        let out_of_order = |x: &[f64]| if falls { x[0] <= x[1] } else { x[0] >= x[1] };
        if let Some(i) = xs.windows(2).position(out_of_order) {
            let (before, after, place) = (xs[i], xs[i + 1], i + 2);
            return Err(format!(
                "the table's x values must rise or fall throughout, \
                 but value {place} is {after}, after {before}"
            ));
        }
        if falls {
            xs.reverse();
            ys.reverse();
        }
        Ok(Self { xs, ys })
    }

    /// The `x` of each point, rising.
    pub fn knots(&self) -> &[f64] {
        &self.xs
    }

    pub fn is_beyond(&self, x: f64) -> bool {
        x < self.xs[0] || x > self.xs[self.xs.len() - 1]
    }

    /// The least and greatest `x` that are read on the same segment as this one.
    pub fn segment(&self, x: f64) -> [f64; 2] {
        let inner = &self.xs[1..self.xs.len() - 1];
        let (below, above) = inner.split_at(inner.partition_point(|&knot| knot <= x));
        let least = below.last().copied().unwrap_or(f64::NEG_INFINITY);
        [least, above.first().map_or(f64::INFINITY, |knot| knot.next_down())]
    }

    pub fn read(&self, what: TableRead, x: f64) -> f64 {
        let Self { xs, ys } = self;
        let i = xs.partition_point(|&knot| knot <= x).clamp(1, xs.len() - 1);
        let slope = (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1]);
        match what {
            TableRead::Value => ys[i - 1] + slope * (x - xs[i - 1]),
            TableRead::Slope => slope,
        }
    }
}
