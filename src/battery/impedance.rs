//! A cell's impedance, from its exact Jacobian and with no time stepping.

use super::cycler::{Control, Gauge};
use super::run::Demand;
use super::setup::Start;
use super::simulator::Simulator;
use super::sink::Halt;
use crate::diagnostic::{Choice, Diagnostic};
use crate::discretise::BlockKind;
use crate::language::Expr;
use crate::measured::Spectrum;
use crate::solve::Harmonic;
use crate::symbolic::number;

/// In A.
const NO_CURRENT: f64 = 1e-9;

impl Simulator {
    /// About the state at the start, with no current.
    pub fn impedance(
        &mut self,
        frequencies: &[f64],
        is_interrupted: &dyn Fn() -> bool,
    ) -> Result<Spectrum, Halt> {
        Spectrum::check_frequencies(frequencies)?;
        let program = self.program().clone();
        let system = &program.discretised().dynamic;
        let current = program.cycler().and_then(|cycler| {
            let Expr::Unknown(id) =
                *program.model.expr(cycler.gauges[Gauge::Current as usize].value)
            else {
                return None;
            };
            system.equations.blocks.iter().position(|block| block.kind == BlockKind::Algebraic(id))
        });
        let error = || Diagnostic::error("this model is no battery, so it has no impedance");
        let current = system.layout.state.slots[current.ok_or_else(error)?].offset;

        self.begin()?;
        self.warn_of_load();
        // Under a voltage, the cycler's equation asks for a change in that, and the current answers.
        let jacobian = self.run.with_team(|run| {
            run.aim(Demand::current(0.0)).map_err(|fault| run.failure(&fault))?;
            Ok::<_, Halt>(run.jacobian_under(Control::Voltage))
        })?;
        let mut harmonic = Harmonic::new(&system.layout, program.code.harmonic_plan(), &jacobian);
        let mut spectrum = Spectrum::default();
        for &frequency in frequencies {
            if is_interrupted() {
                return Err(Halt::Interrupted);
            }
            let impedance =
                harmonic.response(current, std::f64::consts::TAU * frequency).map(|it| -it.inv());
            let Some(impedance) = impedance.filter(|it| it.is_finite()) else {
                let message = format!(
                    "the impedance at {} Hz is 0 or infinite, or no number",
                    number(frequency)
                );
                return Err(Halt::Failed(
                    Diagnostic::error(message).note("the model's Jacobian is singular there"),
                ));
            };
            spectrum.push(frequency, impedance.re, impedance.im);
        }
        Ok(spectrum)
    }

    /// The run is at its start, and so has the current with which a state was saved.
    fn warn_of_load(&mut self) {
        let Start::Saved(state) = self.start() else { return };
        let amperes = self.run.gauge(Gauge::Current);
        if amperes.abs() > NO_CURRENT {
            let (name, amperes) = (state.name(), number(amperes));
            let message = format!(
                "{name} was saved under a current of {amperes} A, so this is the spectrum of a cell that has not relaxed"
            );
            let warning =
                Diagnostic::warning(message).help("end the run that saves it with a rest");
            self.run.past.warnings.push(warning);
        }
    }
}

/// A hint for a model with reactions that store no charge.
pub fn missing_double_layer(simulator: &Simulator) -> Option<Diagnostic> {
    let has = |stem: &str| simulator.model().parameters.iter().any(|it| it.name.starts_with(stem));
    let is_saved = matches!(simulator.start(), Start::Saved(_));
    let hint = (
        "the model has no double layer, and so no semicircle; add ",
        Choice::With.with("double_layer"),
        if is_saved { ", both here and to the run that saves the state" } else { "" },
    );
    (has("c_max_") && !has("C_dl")).then(|| Diagnostic::remark(hint))
}
