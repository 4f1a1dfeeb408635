//! Initial values that read algebraic unknowns. Each such unknown gets a steady twin, whose equation
//! is its own at the start, so that the state begins at the solution and not at a first guess.

use indexmap::IndexSet;

use super::checker::Checker;
use super::item::Checked;
use crate::diagnostic::Diagnostic;
use crate::language::{Expr, ExprId, InputId, Model, Role, Unknown, UnknownId};

/// What some expressions read that time moves.
#[derive(Default)]
struct Reads {
    unknowns: IndexSet<UnknownId>,
    input: Option<InputId>,
    /// Each with whether it may be taken on a boundary, where its conditions count.
    seen: IndexSet<(ExprId, bool)>,
}

impl Reads {
    fn of(model: &Model, root: ExprId) -> Self {
        let mut reads = Self::default();
        reads.add(model, root);
        reads
    }

    fn add(&mut self, model: &Model, root: ExprId) {
        use Expr::*;
        let mut next = self.seen.len();
        self.seen.insert((root, false));
        while let Some(&(id, on_boundary)) = self.seen.get_index(next) {
            next += 1;
            let expr = model.expr(id);
            match *expr {
                Input(input) => self.input = Some(input),
                Rate(state) => _ = self.seen.insert((model.unknown(state).equation, on_boundary)),
                Unknown(own) if model.unknown(own).role != Role::Steady => {
                    self.unknowns.insert(own);
                }
                _ => {}
            }
            let conditions = model.conditions_on(id).filter(|_| on_boundary);
            self.seen.extend(conditions.map(|condition| (condition.value, true)));
            let on_boundary =
                on_boundary || matches!(expr, Div(..) | Centred(_) | At(..) | BoundaryIntegral(..));
            self.seen.extend(expr.children().into_iter().map(|child| (child, on_boundary)));
        }
    }

    /// With all that those unknowns' values at the start follow from.
    fn closed(mut self, model: &Model) -> Self {
        let mut next = 0;
        while let Some(&id) = self.unknowns.get_index(next) {
            next += 1;
            let Unknown { initial, equation, scale, .. } = *model.unknown(id);
            self.add(model, initial);
            if model.is_guessed(id) {
                scale.into_iter().chain([equation]).for_each(|root| self.add(model, root));
            }
        }
        self
    }

    fn guesses(&self, model: &Model) -> Vec<UnknownId> {
        self.unknowns.iter().copied().filter(|&id| model.is_guessed(id)).collect()
    }
}

impl Checker<'_> {
    pub(super) fn solve_for_starts(&mut self) {
        let model = &self.model;
        let states = (0..model.unknowns.len()).map(UnknownId::new).filter(|&id| {
            let Unknown { role, initial, .. } = *model.unknown(id);
            role != Role::Steady && !model.is_guessed(id) && model.facts(initial).changes_in_time
        });
        let needy = states.filter_map(|state| {
            let reads = Reads::of(model, model.unknown(state).initial);
            Some((state, *reads.guesses(model).first()?, reads.closed(model)))
        });
        let needy: Vec<_> = needy.collect();
        // As for a capacitor that starts at the voltage across it, any value may then be a solution.
        let circular = needy.iter().filter(|(state, _, reads)| reads.unknowns.contains(state));
        let circular: Vec<_> = circular.map(|&(state, ..)| state).collect();
        for (state, guess, reads) in needy {
            let model = &self.model;
            let circle = circular.iter().find(|&other| reads.unknowns.contains(other));
            let obstacle = match (reads.input, circle) {
                (Some(_), _) => "how the model is driven".into(),
                (_, Some(&other)) => format!("the start of `{}`", model.unknown(other).name),
                _ => {
                    // A fault has been reported where it arose.
                    let _ = self.start_from_solution(state, &reads.guesses(model));
                    continue;
                }
            };
            self.start_from_guess(state, guess, &obstacle);
        }
    }

    fn start_from_solution(&mut self, state: UnknownId, guesses: &[UnknownId]) -> Checked<()> {
        for &id in guesses {
            if self.model.starts.contains_key(&id) {
                continue;
            }
            let own = self.model.unknown(id).clone();
            let twin = Unknown {
                name: format!("initial({})", own.name),
                role: Role::Steady,
                initial: self.at_start(own.initial)?,
                scale: own.scale.map(|scale| self.at_start(scale)).transpose()?,
                equation: self.at_start(own.equation)?,
                ..own
            };
            self.model.starts.insert(id, UnknownId::new(self.model.unknowns.len()));
            self.model.unknowns.push(twin);
        }
        let initial = self.at_start(self.model.unknown(state).initial)?;
        self.model.unknowns[state.index()].initial = initial;
        Ok(())
    }

    fn at_start(&mut self, id: ExprId) -> Checked<ExprId> {
        let facts = self.model.facts(id);
        match facts.changes_in_time {
            true => self.intern(Expr::Initial(id), &facts.span.clone()),
            false => Ok(id),
        }
    }

    fn start_from_guess(&mut self, state: UnknownId, guess: UnknownId, obstacle: &str) {
        let [own, Unknown { name, .. }] = [state, guess].map(|id| self.model.unknown(id));
        let why = format!("`{name}` cannot be solved for beforehand: it depends on {obstacle}");
        if self.model.amounts.values().any(|&amount| amount == state) {
            let error =
                Diagnostic::error(format!("this has no initial value, since it reads `{name}`"));
            let help =
                "declare it as a `state` with an initial value, and `solve` for its last factor";
            self.faults.messages.push(error.at(&own.span, "").note(why).help(help));
        } else if !self.is_bundled(&own.span) {
            let message = format!("`{}` starts from the first guess of `{name}`", own.name);
            let help = "write its initial value in terms of parameters and other states";
            self.model
                .remarks
                .push(Diagnostic::warning(message).at(&own.span, "").note(why).help(help));
        }
    }
}
