//! The change over one cycle, as a polynomial in the cycle's number, and its sum over many cycles.
//!
//! This is an Adams method with sums in place of integrals. The polynomial is in Newton's form, so
//! the first term that a jump leaves out estimates its error.

use std::ops::Range;

use super::tuning::{CROWDED, DRIFT_TOLERANCE, LEAST_JUMP, MOST_ORDER, NOISE, SAFETY};

/// What one solved cycle did to each element.
#[derive(Clone, Debug, Default)]
pub struct Drift {
    pub cycle: usize,
    pub change: Vec<f64>,
    /// How far it got from its start, at the end of any step.
    pub swing: Vec<f64>,
    /// The solver's, for one step.
    pub tolerances: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Jump {
    pub cycles: usize,
    /// The number of terms of the polynomial.
    order: usize,
    pub change: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Envelope {
    /// Each has an error test of its own.
    variables: Vec<Range<usize>>,
    relative: f64,
    /// The latest first.
    nodes: Vec<Drift>,
    /// What the last jump was found to lack. The next makes it up.
    lacking: Vec<f64>,
}

impl Envelope {
    pub fn new(variables: Vec<Range<usize>>, rtol: f64) -> Self {
        Self { variables, relative: DRIFT_TOLERANCE * rtol.sqrt(), ..Self::default() }
    }

    pub fn forget(&mut self) {
        self.nodes.clear();
        self.lacking.clear();
    }

    pub fn add(&mut self, drift: Drift) {
        if let [last, before, ..] = &self.nodes[..]
            && CROWDED * (drift.cycle - last.cycle) <= last.cycle - before.cycle
        {
            self.nodes.remove(0);
        }
        self.nodes.insert(0, drift);
        self.nodes.truncate(MOST_ORDER + 1);
    }

    /// The divided differences of the nodes' changes.
    fn coefficients(&self) -> Vec<Vec<f64>> {
        let mut table: Vec<_> = self.nodes.iter().map(|node| node.change.clone()).collect();
        for level in 1..table.len() {
            for i in (level..table.len()).rev() {
                let span = (self.nodes[i - level].cycle - self.nodes[i].cycle) as f64;
                let (later, own) = table.split_at_mut(i);
                own[0]
                    .iter_mut()
                    .zip(&later[i - 1])
                    .for_each(|(own, later)| *own = (later - *own) / span);
            }
        }
        table
    }

    /// Newton's basis polynomial of a term.
    fn basis(&self, term: usize, cycle: usize) -> f64 {
        self.nodes[..term].iter().map(|node| (cycle - node.cycle) as f64).product()
    }

    /// Its sums over one, two and more of the cycles that follow the latest node.
    fn sums(&self, term: usize) -> impl Iterator<Item = f64> {
        (self.nodes[0].cycle + 1..).scan(0.0, move |sum, cycle| {
            *sum += self.basis(term, cycle);
            Some(*sum)
        })
    }

    fn sum(&self, term: usize, cycles: usize) -> f64 {
        self.sums(term).take(cycles).last().unwrap_or_default()
    }

    /// The largest element of each variable, in tolerances. One that is no number counts as the largest.
    fn sizes(&self, values: &[f64]) -> impl Iterator<Item = f64> {
        self.variables.iter().map(|range| {
            let each = range.clone().map(|i| (values[i] / self.nodes[0].tolerances[i]).abs());
            each.max_by(f64::total_cmp).unwrap_or_default()
        })
    }

    /// The function that takes a jump's length and a factor on `error`, and gives that error as a part
    /// of what is allowed.
    fn judge(&self, error: &[f64]) -> impl Fn(usize, f64) -> f64 + use<> {
        let Drift { change, swing, .. } = &self.nodes[0];
        // A state that swings in each cycle is measured no better than the solver follows it.
        let each_cycle = self.sizes(change).zip(self.sizes(swing));
        let each_cycle = each_cycle
            .map(|(drift, swing)| self.relative * drift + NOISE.min(self.relative * swing));
        let all: Vec<_> = self.sizes(error).zip(each_cycle).collect();
        move |cycles, factor| {
            let parts =
                all.iter().map(|(error, each)| factor * error / (cycles as f64 * each + NOISE));
            parts.map(f64::abs).max_by(f64::total_cmp).unwrap_or_default()
        }
    }

    /// The longest jump from the end of the latest node that should pass its test.
    pub fn plan(&self, most: usize) -> Option<Jump> {
        let coefficients = self.coefficients();
        let reach = |order: usize| {
            let judge = self.judge(&coefficients[order]);
            (1..=most)
                .zip(self.sums(order))
                .take_while(|&(cycles, sum)| judge(cycles, sum) <= SAFETY)
                .count()
        };
        let (cycles, order) = (1..coefficients.len()).map(|order| (reach(order), order)).max()?;
        let mut change = self.lacking.clone();
        change.resize(coefficients[0].len(), 0.0);
        for (term, coefficient) in coefficients[..order].iter().enumerate() {
            add_multiple(&mut change, self.sum(term, cycles), coefficient);
        }
        (cycles >= LEAST_JUMP).then_some(Jump { cycles, order, change })
    }

    /// What a jump lacks, going by the drift that was measured after it.
    fn error(&self, jump: &Jump, after: &Drift) -> Vec<f64> {
        let mut miss = after.change.clone();
        for (term, coefficient) in self.coefficients()[..jump.order].iter().enumerate() {
            add_multiple(&mut miss, -self.basis(term, after.cycle), coefficient);
        }
        let factor = self.sum(jump.order, jump.cycles) / self.basis(jump.order, after.cycle);
        miss.into_iter().map(|miss| factor * miss).collect()
    }

    /// A jump's error as a part of what is allowed.
    pub fn test(&self, jump: &Jump, after: &Drift) -> f64 {
        self.judge(&self.error(jump, after))(jump.cycles, 1.0)
    }

    pub fn accept(&mut self, jump: &Jump, after: Drift) {
        self.lacking = self.error(jump, &after);
        self.add(after);
    }
}

impl Jump {
    /// The part of its length with which its `error` would have been as planned.
    pub fn fitting_part(&self, error: f64) -> f64 {
        (SAFETY / error).powf(1.0 / self.order as f64)
    }
}

fn add_multiple(sum: &mut [f64], factor: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn envelope(change: impl Fn(f64) -> f64, cycles: &[usize]) -> Envelope {
        let mut envelope = Envelope::new(std::iter::once(0..1).collect(), 1e-6);
        cycles.iter().for_each(|&cycle| envelope.add(drift(&change, cycle)));
        envelope
    }

    fn drift(change: impl Fn(f64) -> f64, cycle: usize) -> Drift {
        let change = vec![change(cycle as f64)];
        Drift { cycle, swing: change.clone(), change, tolerances: vec![1e-9] }
    }

    #[test]
    fn a_quadratic_drift_is_summed_exactly() {
        let jump = envelope(|n| n * n, &[3, 5, 8, 10]).plan(90).unwrap();
        let squares = |n: f64| n * (n + 1.0) * (2.0 * n + 1.0) / 6.0;
        assert_eq!(jump.cycles, 90);
        assert!((jump.change[0] / (squares(100.0) - squares(10.0)) - 1.0).abs() < 1e-12);
    }

    #[test]
    fn a_jump_is_as_wrong_as_its_test_says_and_a_knee_fails_it() {
        let fading = |n: f64| (-n / 100.0).exp();
        let envelope = envelope(fading, &[10, 20, 30, 40]);
        let jump = envelope.plan(1000).unwrap();
        let exact: f64 = (41..41 + jump.cycles).map(|n| fading(n as f64)).sum();
        let after = drift(fading, 42 + jump.cycles);
        let found = envelope.error(&jump, &after)[0] / (exact - jump.change[0]);
        assert!(jump.cycles > 10 && (found - 1.0).abs() < 0.05, "{found}");
        assert!(envelope.test(&jump, &after) < 1.0);
        assert!(envelope.test(&jump, &drift(|n| 1.1 * fading(n), after.cycle)) > 1.0);
    }
}
