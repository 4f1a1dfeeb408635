//! Ctrl-C, as a flag that a long command looks at between two pieces of work.

use std::sync::atomic::{AtomicBool, Ordering};

/// What a shell reports for a process that SIGINT ended.
pub const EXIT_CODE: u8 = 130;

pub static RAISED: AtomicBool = AtomicBool::new(false);

/// From now on the first Ctrl-C raises the flag, and the second ends the process.
pub fn watch() {
    // With no handler Ctrl-C still ends the process, so a failure here needs no message.
    let _ = ctrlc::try_set_handler(|| {
        if RAISED.swap(true, Ordering::Relaxed) {
            std::process::exit(EXIT_CODE.into());
        }
    });
}

pub fn is_raised() -> bool {
    RAISED.load(Ordering::Relaxed)
}
