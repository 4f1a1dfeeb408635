//! Decides when to jump, tries the jump, and keeps it or takes it back.

use super::envelope::{Envelope, Jump};
use super::held::Held;
use super::pass::{self, Pass};
use super::tuning::*;
use crate::battery::checkpoint::States;
use crate::battery::course::position::{Position, Reached};
use crate::battery::cycle::CycleSummary;
use crate::battery::run::Run;
use crate::battery::sink::{Halt, Sink};
use crate::diagnostic::Diagnostic;
use crate::protocol::{BlockId, Passes};

/// Of so many blocks is the drift kept while others run.
const MOST_BLOCKS: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct Skipper {
    /// The one that ran last comes last.
    blocks: Vec<Follower>,
    outcome: Outcome,
}

/// Why no cycle has been skipped, if none has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    #[default]
    TooFew,
    Unsteady,
    TooManyRows,
    /// Or else the user has been told why not.
    Skipped,
}

/// What is known of the cycles of one block.
#[derive(Clone, Debug)]
struct Follower {
    block: BlockId,
    states: States,
    envelope: Envelope,
    /// The last cycle of it that was solved, and why its steps ended.
    last: Option<(usize, u64)>,
    /// Of the nodes since the block was last entered. The latest comes last.
    summaries: Vec<CycleSummary>,
    longest: usize,
    /// A cycle by which a trial found the steps to end otherwise, or the run to stop.
    barrier: Option<usize>,
    /// The first cycle at which to try again, and how long the wait is after the next failure.
    retry: usize,
    patience: usize,
}

enum Verdict {
    Passed(Box<Pass>),
    /// With its error, as a part of what is allowed.
    Failed(f64),
    /// Something happens by this cycle.
    Barred(usize),
}

impl Skipper {
    /// Takes a step, a cycle or a jump.
    pub fn go_on(
        &mut self,
        position: &mut Position,
        run: &mut Run,
        sink: &mut dyn Sink,
        pause: f64,
    ) -> Result<Reached, Halt> {
        let Some(passes) = position.passes().filter(|_| position.ledger.is_some()) else {
            if position.is_over() {
                run.past
                    .warnings
                    .extend(std::mem::replace(&mut self.outcome, Outcome::Skipped).remark());
            }
            return position.take_step(run, sink, pause);
        };
        let known = self.blocks.iter().position(|it| it.block == passes.block);
        let mut own =
            known.map_or_else(|| Follower::new(passes.block, run), |it| self.blocks.remove(it));
        let outcome = match own.plan(passes, run, pause) {
            Some(jump) => own.attempt(&jump, passes, position, run, sink, pause)?,
            None => own.solve(passes, position, run, sink, pause)?,
        };
        self.outcome = self.outcome.max(outcome);
        self.blocks.drain(..(self.blocks.len() + 1).saturating_sub(MOST_BLOCKS));
        self.blocks.push(own);
        Ok(if run.has_reached(pause) {
            Reached::Standstill
        } else {
            Reached::CycleEnd { has_rows: true }
        })
    }
}

impl Outcome {
    fn remark(self) -> Option<Diagnostic> {
        let why = match self {
            Self::TooFew => "the run has too few like cycles in a row to skip any",
            Self::Unsteady => "they have no steady drift to follow",
            Self::TooManyRows => "their rows are too many to hold back while a jump is tested",
            Self::Skipped => return None,
        };
        Some(Diagnostic::remark(format!("every cycle was solved, since {why}")))
    }
}

impl Follower {
    fn new(block: BlockId, run: &Run) -> Self {
        let states = States::of(run);
        Self {
            block,
            envelope: Envelope::new(pass::variables(&states), run.program.tolerances.relative),
            states,
            last: None,
            summaries: Vec::new(),
            longest: FIRST_JUMP,
            barrier: None,
            retry: 0,
            patience: 1,
        }
    }

    /// Solves a cycle for good. Its drift counts if the one before was its like, and so has settled it.
    fn solve(
        &mut self,
        passes: Passes,
        position: &mut Position,
        run: &mut Run,
        sink: &mut dyn Sink,
        pause: f64,
    ) -> Result<Outcome, Halt> {
        let Some(pass) = Pass::solve(&self.states, position, run, sink, pause)? else {
            return Ok(Outcome::TooFew);
        };
        match self.last.replace((passes.first, pass.endings)) {
            Some((cycle, endings)) if cycle + 1 == passes.first && endings == pass.endings => {
                self.keep(pass.summary);
                self.envelope.add(pass.drift);
            }
            Some((cycle, _)) if cycle + 1 == passes.first => {
                self.summaries.clear();
                self.envelope.forget();
                self.barrier = None;
            }
            _ => self.summaries.clear(),
        }
        let had_room = self.summaries.len() > 1 && passes.count > LEAST_JUMP + LEAST_TRIALS;
        Ok(if had_room { Outcome::Unsteady } else { Outcome::TooFew })
    }

    fn keep(&mut self, summary: CycleSummary) {
        self.summaries.retain(|it| self.envelope.has_node(it.number));
        self.summaries.push(summary);
    }

    fn plan(&mut self, passes: Passes, run: &mut Run, pause: f64) -> Option<Jump> {
        let is_fresh =
            |last: &&CycleSummary| last.number + 1 == passes.first && passes.first >= self.retry;
        let duration = self.summaries.last().filter(is_fresh)?.duration;
        // Each jump halves the way to a barrier.
        let to_barrier = self.barrier.and_then(|barrier| barrier.checked_sub(passes.first));
        let most = to_barrier.map_or(passes.count, |way| passes.count.min(way / 2));
        let most = self.longest.min(most.checked_sub(LEAST_TRIALS)?);
        let wanted = (most + MOST_TRIALS) as f64 * duration / MARGIN;
        let room = run
            .simulation
            .smooth_for(wanted)
            .min(pause - run.time() - LEAST_TRIALS as f64 * duration);
        let jump = self.envelope.plan(most.min((MARGIN * room / duration) as usize))?;
        (0.0..=room).contains(&pass::seconds(&jump.change)).then_some(jump)
    }

    fn attempt(
        &mut self,
        jump: &Jump,
        passes: Passes,
        position: &mut Position,
        run: &mut Run,
        sink: &mut dyn Sink,
        pause: f64,
    ) -> Result<Outcome, Halt> {
        let (before, checkpoint, start) = (position.clone(), run.checkpoint(), run.time());
        let mut held = Held::new(sink, start);
        let verdict = self.try_out(jump, passes, position, run, &mut held, pause);
        self.retry = passes.first + 1;
        match verdict {
            Verdict::Passed(pass) => {
                let Pass { drift, summary, endings } = *pass;
                (self.last, self.patience) = (Some((drift.cycle, endings)), 1);
                self.longest =
                    self.longest.max(GROWTH * (jump.cycles + LEAST_TRIALS)).min(MOST_JUMP);
                let released = held.release(self.skipped(jump, &summary, passes.first, start));
                self.envelope.accept(jump, drift);
                self.keep(summary);
                return released.map(|()| Outcome::Skipped);
            }
            Verdict::Failed(error) => self.shorten(jump, error),
            Verdict::Barred(cycle) => self.barrier = Some(cycle),
        }
        *position = before;
        run.roll_back(&checkpoint)?;
        if held.is_full() {
            self.retry = usize::MAX;
            return Ok(Outcome::TooManyRows);
        }
        held.halt.map_or(Ok(Outcome::Unsteady), Err)
    }

    /// Jumps, and solves cycles until their drift shows whether that was right.
    fn try_out(
        &self,
        jump: &Jump,
        passes: Passes,
        position: &mut Position,
        run: &mut Run,
        held: &mut Held,
        pause: f64,
    ) -> Verdict {
        position.skip_passes(jump.cycles);
        let landing = passes.first + jump.cycles;
        if run.jump(&self.states, &jump.change, pass::seconds(&jump.change)).is_err() {
            return Verdict::Barred(landing);
        }
        let mut error = f64::INFINITY;
        for trial in 0..MOST_TRIALS.min(passes.count - jump.cycles) {
            let pass = Pass::solve(&self.states, position, run, held, pause).ok().flatten();
            let Some(pass) = pass.filter(|it| self.last.is_some_and(|last| last.1 == it.endings))
            else {
                return Verdict::Barred(landing + trial);
            };
            let last_error = std::mem::replace(&mut error, self.envelope.test(jump, &pass.drift));
            if trial + 1 >= LEAST_TRIALS && error <= 1.0 {
                return Verdict::Passed(pass.into());
            } else if trial + 1 >= LEAST_TRIALS && error > SETTLING * last_error {
                break;
            }
        }
        Verdict::Failed(error)
    }

    fn shorten(&mut self, jump: &Jump, error: f64) {
        let part = jump.fitting_part(error).clamp(SHRINKAGE[0], SHRINKAGE[1]);
        self.longest = (part * jump.cycles as f64) as usize;
        if self.longest < LEAST_JUMP {
            self.envelope.forget();
            self.patience = (2 * self.patience).min(MOST_PATIENCE);
            (self.longest, self.retry) = (FIRST_JUMP, self.retry + self.patience);
        }
    }

    /// The summaries of the cycles that a jump has passed over. Their durations add up to its own.
    fn skipped<'a>(
        &'a self,
        jump: &'a Jump,
        after: &'a CycleSummary,
        first: usize,
        start: f64,
    ) -> impl Iterator<Item = CycleSummary> {
        let before = self.summaries.iter().filter(|it| jump.nodes().contains(&it.number));
        let nodes: Vec<_> = before.chain([after]).collect();
        let all =
            (first..first + jump.cycles).map(move |number| CycleSummary::between(number, &nodes));
        let stretch = pass::seconds(&jump.change) / all.clone().map(|it| it.duration).sum::<f64>();
        all.scan(start, move |next, cycle| {
            let start = std::mem::replace(next, *next + stretch * cycle.duration);
            Some(CycleSummary { start, ..cycle })
        })
    }
}
