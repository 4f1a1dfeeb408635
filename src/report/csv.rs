//! The cells and lines of every CSV file that cellc writes.

pub const TIME: &str = "Time [s]";
pub const STEP: &str = "Step";
pub const CYCLE: &str = "Cycle";

/// The fewest digits that read back as the same number. No value is a blank.
pub fn exact(value: f64) -> String {
    if value.is_nan() { String::new() } else { ryu::Buffer::new().format(value).into() }
}

/// A user's words, on one line so that rows can be counted by their ends. A spreadsheet would run
/// those that start like a formula, so they get an apostrophe.
pub fn text(words: &str) -> String {
    let mark = if words.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("{mark}{}", words.replace(char::is_control, " "))
}

/// With quotes where they are needed, and with its end.
pub fn line<S: AsRef<str>>(cells: impl IntoIterator<Item = S>) -> String {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    let cells: Vec<_> = cells.into_iter().collect();
    writer.write_record(cells.iter().map(|cell| cell.as_ref())).expect("memory takes any record");
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into()
}
