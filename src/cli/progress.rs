//! A progress bar that appears only on a terminal, and only once the work has proved long.

use std::io::IsTerminal;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const PATIENCE: Duration = Duration::from_millis(500);
const PARTS: u64 = 10_000;

/// Threads may share it. The bar is wiped when it is dropped.
pub struct Progress {
    /// `None` where stderr is no terminal.
    start: Option<Instant>,
    bar: OnceLock<ProgressBar>,
}

impl Progress {
    pub fn start() -> Self {
        Self { start: std::io::stderr().is_terminal().then(Instant::now), bar: OnceLock::new() }
    }

    /// `state` gives the fraction that is done and a few words. It is called only if they are shown.
    pub fn update(&self, state: impl FnOnce() -> (f64, String)) {
        let Some(waited) = self.start.map(|start| start.elapsed()).filter(|&t| t >= PATIENCE)
        else {
            return;
        };
        let bar = self.bar.get_or_init(|| {
            let style = ProgressStyle::with_template("{elapsed_precise} {bar:30} {wide_msg}");
            ProgressBar::new(PARTS)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
                .with_elapsed(waited)
                .with_finish(ProgressFinish::AndClear)
        });
        let (fraction, message) = state();
        bar.set_position((fraction * PARTS as f64) as u64);
        bar.set_message(message);
    }
}
