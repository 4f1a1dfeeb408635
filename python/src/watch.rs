//! Work that runs without the GIL, and how its errors, its warnings and Ctrl-C get through.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use cellc::{Choice, Diagnostic, Error, ErrorKind, Monitor, Wording};
use pyo3::prelude::*;

/// Python's signal handlers get their turn this often.
const PERIOD: Duration = Duration::from_millis(50);

/// A choice as the argument that makes it.
fn argument_for(choice: Choice, value: &str) -> String {
    let name = match choice {
        Choice::With => "effects",
        Choice::Output => "outputs",
        Choice::Sensitivity => "sensitivities",
        Choice::Step => "steps",
        Choice::Fit => "parameters",
        Choice::ListModels if value.is_empty() => return "cellc models".into(),
        Choice::ListModels => return "Model.outputs".into(),
        Choice::ListParameters => return "Model.parameters".into(),
        other => other.name(),
    };
    match value.split_once('=').filter(|_| matches!(choice, Choice::Set | Choice::Vary)) {
        Some((key, value)) => format!("{name}={{\"{key}\": {value}}}"),
        None if choice == Choice::With && !value.is_empty() => format!("{name}=[\"{value}\"]"),
        None => format!("{name}={value}"),
    }
}

fn helper<'py>(py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    py.import("cellc._errors")?.getattr(name)
}

pub fn exception(error: &Error) -> PyErr {
    let class = if error.kind() == ErrorKind::BadInput { "InputError" } else { "SolveError" };
    let messages: Vec<_> = error.messages().map(|message| message.worded(argument_for)).collect();
    let text = messages.join("\n\n");
    Python::attach(|py| {
        let made =
            helper(py, class).and_then(|class| class.call1((text.trim_start_matches("error: "),)));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}

/// For `?` on what cellc returns.
pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for Result<T, Error> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| exception(&error))
    }
}

pub fn warn<'a>(py: Python, messages: impl IntoIterator<Item = &'a Diagnostic>) -> PyResult<()> {
    messages.into_iter().try_for_each(|message| {
        let text = message.worded(argument_for);
        helper(py, "warn")?.call1((text.trim_start_matches("warning: "),)).map(drop)
    })
}

/// Where the work asks whether it is interrupted.
#[derive(Clone, Copy, PartialEq)]
pub enum Threads {
    Callers,
    Others,
}

impl Threads {
    pub fn of(count: usize) -> Self {
        if count > 1 { Self::Others } else { Self::Callers }
    }
}

pub struct Watch {
    threads: Threads,
    /// When the signals were last looked at, and what their handler raised.
    signals: Mutex<(Instant, Option<PyErr>)>,
    is_raised: AtomicBool,
    messages: Mutex<Vec<Diagnostic>>,
    pub tables: Mutex<String>,
}

impl Watch {
    /// Only the main thread may run signal handlers. So if the work has others, it is all moved to
    /// them, and the caller's thread waits and looks.
    pub fn over<T: Send>(
        py: Python,
        threads: Threads,
        work: impl FnOnce(&Self) -> T + Send,
    ) -> PyResult<T> {
        let (is_raised, messages, tables) = Default::default();
        let this = Self {
            threads,
            signals: Mutex::new((Instant::now(), None)),
            is_raised,
            messages,
            tables,
        };
        let result =
            py.detach(|| if threads == Threads::Callers { work(&this) } else { this.beside(work) });
        if let Ok((_, Some(raised))) = this.signals.into_inner() {
            return Err(raised);
        }
        warn(py, &this.messages.into_inner().unwrap_or_default()).map(|()| result)
    }

    fn beside<T: Send>(&self, work: impl FnOnce(&Self) -> T + Send) -> T {
        let (alive, watcher) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            let worker = scope.spawn(move || (work(self), drop(alive)).0);
            while watcher.recv_timeout(PERIOD) == Err(RecvTimeoutError::Timeout) {
                self.look_at_signals();
            }
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn look_at_signals(&self) {
        let Ok(mut signals) = self.signals.try_lock() else { return };
        if signals.1.is_none() && signals.0.elapsed() >= PERIOD {
            *signals =
                (Instant::now(), Python::try_attach(|py| py.check_signals().err()).flatten());
            self.is_raised.store(signals.1.is_some(), Relaxed);
        }
    }
}

impl Monitor for Watch {
    fn wording(&self) -> Wording {
        argument_for
    }

    fn message(&self, message: &Diagnostic) {
        self.messages.lock().iter_mut().for_each(|all| all.push(message.clone()));
    }

    fn tables(&self, text: &str) -> std::io::Result<()> {
        self.tables.lock().iter_mut().for_each(|all| all.push_str(text));
        Ok(())
    }

    fn is_interrupted(&self) -> bool {
        if self.threads == Threads::Callers {
            self.look_at_signals();
        }
        self.is_raised.load(Relaxed)
    }
}
