//! Lays out lines of text.

use crate::report::{Align, TextTable};

/// Where a line's remark starts, if there is room.
const REMARK_COLUMN: usize = 64;

#[derive(Default)]
pub struct Text(pub String);

impl Text {
    pub fn line(&mut self, line: impl AsRef<str>) {
        self.0.extend([line.as_ref().trim_end(), "\n"]);
    }

    pub fn gap(&mut self) {
        if !(self.0.is_empty() || self.0.ends_with("\n\n")) {
            self.line("");
        }
    }

    pub fn heading(&mut self, title: impl AsRef<str>) {
        self.gap();
        self.line(format!("## {}", title.as_ref()));
    }

    pub fn remarked(&mut self, line: impl AsRef<str>, remark: impl AsRef<str>) {
        match remark.as_ref() {
            "" => self.line(line),
            remark => self.line(format!("{:REMARK_COLUMN$}  # {remark}", line.as_ref())),
        }
    }

    pub fn table<const N: usize>(
        &mut self,
        headings: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) {
        let mut table = TextTable::new(headings.map(|heading| (heading, Align::Left)));
        rows.into_iter().for_each(|row| table.row(row));
        self.0 += &table.to_string();
    }
}

/// `name[a, b]`, or the bare name of a scalar.
pub fn indexed(name: &str, indices: impl Iterator<Item = String>) -> String {
    match indices.collect::<Vec<_>>().join(", ") {
        none if none.is_empty() => name.into(),
        indices => format!("{name}[{indices}]"),
    }
}
