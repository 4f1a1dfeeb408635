//! Rows as CSV, written as they come.

use std::io::{self, Write};

use crate::battery::{Column, Row};
use crate::symbolic::number;

pub struct CsvWriter<W: Write>(csv::Writer<W>);

/// One heading for each of a column's values: `c_e [mol/m^3] x=2.5e-6` for a point of a field.
fn headings(column: &Column) -> Vec<String> {
    column.coordinates.iter().fold(vec![column.heading.clone()], |stems, along| {
        stems
            .iter()
            .flat_map(|stem| {
                along
                    .points
                    .iter()
                    .map(move |&point| format!("{stem} {}={}", along.name, number(point)))
            })
            .collect()
    })
}

impl<W: Write> CsvWriter<W> {
    pub fn new(target: W) -> Self {
        Self(csv::Writer::from_writer(target))
    }

    pub fn begin(&mut self, columns: &[Column]) -> io::Result<()> {
        let standard = ["Time [s]", "Step"].map(String::from);
        Ok(self.0.write_record(standard.into_iter().chain(columns.iter().flat_map(headings)))?)
    }

    pub fn row(&mut self, row: &Row) -> io::Result<()> {
        let mut digits = ryu::Buffer::new();
        self.0.write_field(digits.format(row.time))?;
        self.0.write_field(row.step.to_string())?;
        for &value in row.values {
            self.0.write_field(digits.format(value))?;
        }
        Ok(self.0.write_record(None::<&[u8]>)?)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
