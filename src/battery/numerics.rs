//! How to compile and solve: the mesh, the tolerances and the threads.

use super::setting::{mesh_choice, split};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span};
use crate::language::{Unit, parse_quantity};
use crate::solve::{Options, Tolerances};

/// More threads than this gain nothing, and each has a stack and a simulator.
const MOST_THREADS_PER_CORE: usize = 2;
/// Evaluating a parameter's formula is recursive.
const STACK: usize = 32 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    pub rtol: f64,
    pub atol: f64,
    /// The longest time step, in s.
    pub max_step: Option<f64>,
}

impl Default for Accuracy {
    fn default() -> Self {
        Self { rtol: 1e-6, atol: 1e-6, max_step: None }
    }
}

impl Accuracy {
    pub(super) fn tolerances(self) -> Result<Tolerances, Diagnostic> {
        let refuse = |choice: Choice, value, range| {
            Diagnostic::error((choice, format!(" cannot be {value}")))
                .note(format!("it must be {range}"))
        };
        if !(self.rtol == 0.0 || (1e-14..1.0).contains(&self.rtol)) {
            return Err(refuse(Choice::Rtol, self.rtol, "0, or at least 1e-14 and below 1"));
        }
        if !(self.atol >= 1e-100 && self.atol < 1.0) || self.rtol + self.atol < 1e-14 {
            return Err(refuse(
                Choice::Atol,
                self.atol,
                "above 0 and below 1, and at least 1e-14 if the relative tolerance is 0",
            ));
        }
        if let Some(step) = self.max_step.filter(|step| !(*step > 0.0 && step.is_finite())) {
            return Err(refuse(Choice::MaxStep, step, "a time above 0"));
        }
        Ok(Tolerances { relative: self.rtol, absolute: self.atol })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Numerics {
    pub options: Options,
    pub accuracy: Accuracy,
    /// The most to use. All cores, if none is given.
    pub threads: Option<usize>,
    /// For the axes that have no choice of their own, until their meshes have been found.
    pub goal: Option<MeshGoal>,
}

/// The error that an automatic mesh may have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MeshGoal {
    /// In one cell's voltage, in V.
    pub volts: f64,
    /// In the duration of a step, or in an output of a model that is no battery, as a part of that.
    pub relative: f64,
}

impl MeshGoal {
    const USUAL: Self = Self { volts: 2e-4, relative: 5e-4 };

    /// Reads `auto`, `auto:1mV`, `auto:0.1%` or both. One that is left out scales with the other.
    fn parse(span: &Span) -> Result<Option<Self>, Diagnostic> {
        let mut parts = split(span, ':');
        if parts.next().is_none_or(|first| first.text() != "auto") {
            return Ok(None);
        }
        let (mut volts, mut relative) = (None, None);
        for part in parts {
            let (value, unit) = parse_quantity(&part)?;
            let is_voltage = unit
                .as_ref()
                .zip(Unit::named("V"))
                .is_some_and(|(own, volt)| own.dimension == volt.dimension);
            match unit
                .filter(|it| value > 0.0 && value.is_finite() && (is_voltage || it.text == "%"))
            {
                Some(unit) => {
                    *if is_voltage { &mut volts } else { &mut relative } = Some(unit.to_si(value))
                }
                None => {
                    let error = Diagnostic::error("expected a voltage or a percentage above 0")
                        .at(&part, "");
                    return Err(error.help("for example, `auto:0.05mV` or `auto:1mV:0.1%`"));
                }
            }
        }
        let ratio = Self::USUAL.relative / Self::USUAL.volts;
        let volts = volts.or(relative.map(|it| it / ratio)).unwrap_or(Self::USUAL.volts);
        Ok(Some(Self { volts, relative: relative.unwrap_or(volts * ratio) }))
    }
}

impl Numerics {
    /// Each of `meshes`, such as `x_n=35,r_p=spectral:6`, overrides those before it.
    pub fn with_meshes(
        mut self,
        meshes: impl IntoIterator<Item = Span>,
    ) -> Result<Self, Diagnostics> {
        let mut errors = Diagnostics::default();
        for mesh in meshes {
            for part in split(&mesh, ',').filter(|part| !part.text().is_empty()) {
                match MeshGoal::parse(&part)? {
                    Some(goal) => self.goal = Some(goal),
                    None => self
                        .options
                        .request
                        .mesh
                        .extend(mesh_choice(part).map_err(|it| errors.push(it))),
                }
            }
        }
        errors.or_ok(self)
    }

    /// A sweep or a fit gives each solve one thread, and runs several at once.
    pub fn on_one_thread(&self) -> Self {
        Self { threads: Some(1), ..self.clone() }
    }

    pub fn pool(&self, jobs: usize) -> Result<rayon::ThreadPool, Diagnostic> {
        let threads = self.thread_count().min(jobs).max(1);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK).build();
        pool.map_err(|error| {
            Diagnostic::error(format!("cannot start {threads} threads: {error}"))
                .help(("ask for fewer with ", Choice::Threads))
        })
    }

    pub(super) fn thread_count(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        match self.threads {
            None => cores(),
            Some(0 | 1) => 1,
            Some(most) => most.min(MOST_THREADS_PER_CORE * cores()),
        }
    }
}
