//! The command line's side of a job: messages, tables, a progress bar and Ctrl-C.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, Once};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{Choice, Content, Diagnostic, Error, Monitor, Progress, Report, Wording};

/// What a shell reports for a process that SIGINT ended.
pub const INTERRUPTED: u8 = 130;
/// The bar appears only once the work has proved this long.
const PATIENCE: Duration = Duration::from_millis(500);
const BAR_PERIOD: Duration = Duration::from_millis(100);
/// Where stderr is a log and not a terminal, it may get a line this often.
const LOG_PERIOD: Duration = Duration::from_secs(5);
const PARTS: u64 = 10_000;

pub fn flag_for(choice: Choice, value: &str) -> String {
    let flag = match choice {
        Choice::Rows => "-o".into(),
        Choice::Run => "cellc run".into(),
        Choice::ListModels => "cellc models".into(),
        Choice::ListParameters => "cellc params --model".into(),
        Choice::PrintSet => "cellc params".into(),
        _ => format!("--{}", choice.name().replace('_', "-")),
    };
    if value.is_empty() { flag } else { format!("{flag} {value}") }
}

/// A file that a flag may name.
pub type Named<'a> = (Content, Option<&'a PathBuf>);

pub struct Terminal<'a> {
    files: Vec<(Content, &'a PathBuf)>,
    display: Display,
    start: Instant,
    /// When progress was last shown, and the bar while there is one.
    shown: Mutex<(Instant, Option<ProgressBar>)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Display {
    None,
    Bar,
    Log,
}

impl<'a> Terminal<'a> {
    pub fn new(files: impl IntoIterator<Item = Named<'a>>) -> Self {
        let files =
            files.into_iter().filter_map(|(content, path)| Some((content, path?))).collect();
        let display = if io::stderr().is_terminal() { Display::Bar } else { Display::None };
        let mut this = Self {
            files,
            display,
            start: Instant::now(),
            shown: Mutex::new((Instant::now(), None)),
        };
        // Rows on a terminal are their own progress, and a bar would garble them.
        if this.has_stdout() && io::stdout().is_terminal() {
            this.display = Display::None;
        }
        this
    }

    /// Has progress go into a log too.
    pub fn logging(self) -> Self {
        if io::stderr().is_terminal() { self } else { Self { display: Display::Log, ..self } }
    }

    pub fn report(&self) -> Result<Report<'_>, Error> {
        self.files
            .iter()
            .try_fold(Report::new(self), |report, (content, path)| report.file(*content, path))
    }

    fn has_stdout(&self) -> bool {
        self.files
            .iter()
            .any(|(_, path)| ["-", "/dev/stdout"].iter().any(|name| Path::new(name) == *path))
    }

    fn wipe_bar(&self) {
        self.shown.lock().iter_mut().for_each(|shown| shown.1 = None);
    }
}

impl Monitor for Terminal<'_> {
    fn wording(&self) -> Wording {
        flag_for
    }

    fn message(&self, message: &Diagnostic) {
        let text = message.styled(flag_for);
        let is_one_line = message.is_remark() && !text.contains('\n');
        self.status(&(text + if is_one_line { "\n" } else { "\n\n" }));
    }

    /// They go to stdout, unless one of the files does. Colours are kept only for a terminal.
    fn tables(&self, text: &str) -> io::Result<()> {
        if self.has_stdout() {
            self.status(text);
            return Ok(());
        }
        self.wipe_bar();
        let mut stdout = anstream::stdout();
        stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush())
    }

    /// If this fails, there is nowhere left to say so.
    fn status(&self, text: &str) {
        self.wipe_bar();
        let _ = anstream::stderr().write_all(text.as_bytes());
    }

    fn progress(&self, progress: Progress) {
        let period = match self.display {
            Display::None => return,
            Display::Bar => BAR_PERIOD,
            Display::Log => LOG_PERIOD,
        };
        let Ok(mut shown) = self.shown.try_lock() else { return };
        if shown.0.elapsed() < period || self.start.elapsed() < PATIENCE {
            return;
        }
        shown.0 = Instant::now();
        if self.display == Display::Log {
            drop(shown);
            return self.status(&format!("{progress}\n"));
        }
        let bar = shown.1.get_or_insert_with(|| {
            let style =
                ProgressStyle::with_template("{elapsed_precise} {bar:30} {eta} left, {wide_msg}");
            ProgressBar::new(PARTS)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
                .with_elapsed(self.start.elapsed())
                .with_finish(ProgressFinish::AndClear)
        });
        bar.set_position((progress.fraction() * PARTS as f64) as u64);
        bar.set_message(progress.to_string());
    }

    /// Once a job asks, the first Ctrl-C is left to it, and the second ends the process.
    fn is_interrupted(&self) -> bool {
        static WATCH: Once = Once::new();
        static IS_RAISED: AtomicBool = AtomicBool::new(false);
        // With no handler Ctrl-C still ends the process, so a failure here needs no message.
        WATCH.call_once(|| {
            _ = ctrlc::try_set_handler(|| {
                if IS_RAISED.swap(true, Relaxed) {
                    std::process::exit(INTERRUPTED.into());
                }
            });
        });
        IS_RAISED.load(Relaxed)
    }
}
