//! The derivatives of a run's columns, as further columns.

use crate::battery::{Column, CycleSummary, Halt, Program, Row, Sink, StepSummary, heading};
use crate::language::{Dimension, Parameter, Unit};

pub struct WithDerivatives<'a> {
    sink: &'a mut dyn Sink,
    parameters: Vec<Parameter>,
    values: Vec<f64>,
}

impl<'a> WithDerivatives<'a> {
    pub fn new(program: &Program, sink: &'a mut dyn Sink) -> Self {
        let directions = program.sensitivities().iter();
        Self {
            sink,
            parameters: directions.map(|&id| program.model.parameter(id).clone()).collect(),
            values: Vec::new(),
        }
    }
}

fn derivative(column: &Column, parameter: &Parameter, start: usize) -> Column {
    let bracketed = |unit: &Unit| {
        if unit.text.contains(['*', '/']) { format!("({})", unit.text) } else { unit.text.clone() }
    };
    let text = match parameter.unit.text.as_str() {
        "1" => column.unit.text.clone(),
        _ => format!("{}/{}", bracketed(&column.unit), bracketed(&parameter.unit)),
    };
    let name = format!("d{}/d{}", column.name, parameter.name);
    let heading = heading(&name, &text);
    let (dimension, factor) = (
        column.unit.dimension / parameter.unit.dimension,
        column.unit.factor / parameter.unit.factor,
    );
    let unit = Unit { dimension, factor, offset: 0.0, text };
    Column {
        name,
        heading,
        unit,
        coordinates: column.coordinates.clone(),
        range: start..start + column.range.len(),
    }
}

impl Sink for WithDerivatives<'_> {
    fn begin(&mut self, columns: &[Column]) -> Result<(), Halt> {
        let time = Column {
            name: "t".into(),
            heading: String::new(),
            unit: Unit::si(Dimension::TIME),
            coordinates: Vec::new(),
            range: 0..1,
        };
        let mut all = columns.to_vec();
        for parameter in &self.parameters {
            for column in [&time].into_iter().chain(columns) {
                all.push(derivative(
                    column,
                    parameter,
                    all.last().map_or(0, |last| last.range.end),
                ));
            }
        }
        self.sink.begin(&all)
    }

    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        self.values.clear();
        self.values.extend(row.values);
        for (i, parameter) in self.parameters.iter().enumerate() {
            let own = &row.sensitivities[i * row.values.len()..][..row.values.len()];
            self.values.extend(
                [&row.time_sensitivities[i]]
                    .into_iter()
                    .chain(own)
                    .map(|value| value * parameter.unit.factor),
            );
        }
        self.sink.row(&Row { values: &self.values, ..*row })
    }

    fn step(&mut self, summary: &StepSummary) -> Result<(), Halt> {
        self.sink.step(summary)
    }

    fn cycle(&mut self, summary: &CycleSummary) -> Result<(), Halt> {
        self.sink.cycle(summary)
    }

    fn progress(&mut self, time: f64) -> Result<(), Halt> {
        self.sink.progress(time)
    }
}
