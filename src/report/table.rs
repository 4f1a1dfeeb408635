//! Aligned columns for a terminal.

use std::fmt;

use unicode_width::UnicodeWidthStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
}

/// A row may have fewer cells than there are columns. If no column has a heading there is no header.
pub struct TextTable {
    aligns: Vec<Align>,
    rows: Vec<Vec<String>>,
}

impl TextTable {
    pub fn new<S: Into<String>>(columns: impl IntoIterator<Item = (S, Align)>) -> Self {
        let (header, aligns): (Vec<String>, _) =
            columns.into_iter().map(|(heading, align)| (heading.into(), align)).unzip();
        let has_header = header.iter().any(|heading| !heading.is_empty());
        Self { aligns, rows: Vec::from_iter(has_header.then_some(header)) }
    }

    pub fn row<S: Into<String>>(&mut self, cells: impl IntoIterator<Item = S>) {
        // A user's words must not break the line, or command the terminal.
        let plain = |cell: S| cell.into().replace(char::is_control, " ");
        self.rows.push(cells.into_iter().map(plain).collect());
    }
}

impl fmt::Display for TextTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            let cells = self.rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| cell.width()).max().unwrap_or(0)
        };
        let widths: Vec<_> = (0..self.aligns.len()).map(width).collect();
        for row in &self.rows {
            let cells = row.iter().zip(&self.aligns).zip(&widths).map(|((cell, align), width)| {
                let padding = " ".repeat(width - cell.width());
                if *align == Align::Left { cell.clone() + &padding } else { padding + cell }
            });
            writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
