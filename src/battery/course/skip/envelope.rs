//! The change over one cycle, as a polynomial in the cycle's number, and its sum over many cycles.
//!
//! This is an Adams method with sums in place of integrals. The polynomial is in Newton's form, so
//! the first term that a jump leaves out estimates its error.

use std::ops::Range;

use super::tuning::{DRIFT_TOLERANCE, LEAST_JUMP, MOST_NODES, MOST_ORDER, NOISE, SAFETY};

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

/// In Newton's form.
#[derive(Clone, Debug)]
struct Polynomial {
    /// The cycles that it goes through, the latest first.
    cycles: Vec<usize>,
    coefficients: Vec<Vec<f64>>,
}

#[derive(Clone, Debug)]
pub struct Jump {
    pub cycles: usize,
    pub change: Vec<f64>,
    polynomial: Polynomial,
}

#[derive(Clone, Debug, Default)]
pub struct Envelope {
    /// Each has an error test of its own.
    variables: Vec<Range<usize>>,
    relative: f64,
    /// The latest first. Only that one keeps its swing and tolerances.
    nodes: Vec<Drift>,
    /// What the last jump was found to lack. The next makes it up.
    lacking: Vec<f64>,
}

impl Polynomial {
    fn through(nodes: &[&Drift]) -> Self {
        let cycles: Vec<_> = nodes.iter().map(|node| node.cycle).collect();
        let mut coefficients: Vec<_> = nodes.iter().map(|node| node.change.clone()).collect();
        for level in 1..nodes.len() {
            for i in (level..nodes.len()).rev() {
                let (span, (later, own)) =
                    ((cycles[i - level] - cycles[i]) as f64, coefficients.split_at_mut(i));
                own[0]
                    .iter_mut()
                    .zip(&later[i - 1])
                    .for_each(|(own, later)| *own = (later - *own) / span);
            }
        }
        Self { cycles, coefficients }
    }

    fn basis(&self, term: usize, cycle: usize) -> f64 {
        self.cycles[..term].iter().map(|own| (cycle - own) as f64).product()
    }

    /// The sums of a term's basis over one, two and more of the cycles that follow the latest.
    fn sums(&self, term: usize) -> impl Iterator<Item = f64> {
        (self.cycles[0] + 1..).scan(0.0, move |sum, cycle| {
            *sum += self.basis(term, cycle);
            Some(*sum)
        })
    }

    fn sum(&self, term: usize, cycles: usize) -> f64 {
        self.sums(term).take(cycles).last().unwrap_or_default()
    }

    /// Adds each coefficient times the factor for its term.
    fn add_to(&self, sum: &mut [f64], factor: impl Fn(usize) -> f64) {
        for (term, coefficient) in self.coefficients.iter().enumerate() {
            let factor = factor(term);
            sum.iter_mut().zip(coefficient).for_each(|(sum, value)| *sum += factor * value);
        }
    }
}

impl Envelope {
    pub fn new(variables: Vec<Range<usize>>, rtol: f64) -> Self {
        Self { variables, relative: DRIFT_TOLERANCE * rtol.sqrt(), ..Self::default() }
    }

    pub fn forget(&mut self) {
        self.nodes.clear();
        self.lacking.clear();
    }

    pub fn has_node(&self, cycle: usize) -> bool {
        self.nodes.iter().any(|node| node.cycle == cycle)
    }

    /// The older the nodes are, the further apart they are kept.
    pub fn add(&mut self, drift: Drift) {
        self.nodes.iter_mut().for_each(|node| (node.swing, node.tolerances) = Default::default());
        self.nodes.insert(0, drift);
        if self.nodes.len() > MOST_NODES {
            let cycle = |i: usize| self.nodes[i].cycle as f64;
            let need = |&i: &usize| (cycle(i - 1) - cycle(i + 1)) / (cycle(0) - cycle(i));
            let spare = (1..MOST_NODES).min_by(|a, b| need(a).total_cmp(&need(b)));
            self.nodes.remove(spare.unwrap_or(MOST_NODES));
        }
    }

    /// The latest nodes that are at least `spacing` cycles apart.
    fn spaced(&self, spacing: usize) -> Vec<&Drift> {
        let mut chosen = Vec::<&Drift>::new();
        for node in &self.nodes {
            let has_room = chosen.last().is_none_or(|last| last.cycle - node.cycle >= spacing);
            chosen.extend((has_room && chosen.len() <= MOST_ORDER).then_some(node));
        }
        chosen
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

    /// The longest jump from the end of the latest node that should pass its test. Nodes that are close
    /// together magnify their noise, and those that are far apart miss a bend, so several spacings are tried.
    pub fn plan(&self, most: usize) -> Option<Jump> {
        let spacings = std::iter::successors(Some(1), |spacing| Some(2 * spacing))
            .take_while(|it| *it <= most);
        let offers = spacings.flat_map(|spacing| {
            let polynomial = Polynomial::through(&self.spaced(spacing));
            (1..polynomial.cycles.len()).map(move |order| {
                let judge = self.judge(&polynomial.coefficients[order]);
                let errors = (1..=most)
                    .zip(polynomial.sums(order))
                    .map(|(cycles, sum)| (cycles, judge(cycles, sum)));
                let (cycles, error) =
                    errors.take_while(|(_, error)| *error <= SAFETY).last().unwrap_or_default();
                (cycles, error, spacing, order)
            })
        });
        let (cycles, _, spacing, order) =
            offers.max_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)))?;
        let polynomial = Polynomial::through(&self.spaced(spacing)[..order]);
        let mut change = self.lacking.clone();
        change.resize(self.nodes[0].change.len(), 0.0);
        polynomial.add_to(&mut change, |term| polynomial.sum(term, cycles));
        (cycles >= LEAST_JUMP).then_some(Jump { cycles, change, polynomial })
    }

    /// A jump's error as a part of what is allowed.
    pub fn test(&self, jump: &Jump, after: &Drift) -> f64 {
        self.judge(&jump.error(after))(jump.cycles, 1.0)
    }

    pub fn accept(&mut self, jump: &Jump, after: Drift) {
        self.lacking = jump.error(&after);
        self.add(after);
    }
}

impl Jump {
    /// The cycles from which it is extrapolated.
    pub fn nodes(&self) -> &[usize] {
        &self.polynomial.cycles
    }

    /// What it lacks, going by the drift that was measured after it.
    fn error(&self, after: &Drift) -> Vec<f64> {
        let (mut miss, polynomial, order) =
            (after.change.clone(), &self.polynomial, self.nodes().len());
        polynomial.add_to(&mut miss, |term| -polynomial.basis(term, after.cycle));
        let factor = polynomial.sum(order, self.cycles) / polynomial.basis(order, after.cycle);
        miss.into_iter().map(|miss| factor * miss).collect()
    }

    /// The part of its length with which its `error` would have been as planned.
    pub fn fitting_part(&self, error: f64) -> f64 {
        (SAFETY / error).powf(1.0 / self.nodes().len() as f64)
    }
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
        let found = jump.error(&after)[0] / (exact - jump.change[0]);
        assert!(jump.cycles > 10 && (found - 1.0).abs() < 0.05, "{found}");
        assert!(envelope.test(&jump, &after) < 1.0);
        assert!(envelope.test(&jump, &drift(|n| 1.1 * fading(n), after.cycle)) > 1.0);
    }
}
