//! The names by which a protocol drives a model. `models/parts/cycler.cell` declares them.

use crate::diagnostic::Diagnostic;
use crate::language::{Direction, InputId, Model, ParamId, Quantity};

/// The quantity that the control equation holds at its target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Control {
    Current,
    /// The current as a C-rate, from which the model works it out, so that it follows the capacity.
    Rate,
    Voltage,
    Power,
    /// The voltage less that across this resistance.
    Load(f64),
    /// A scalar of the model, by its place among the held ones.
    Held(usize),
}

impl Control {
    /// The weights of the current, the voltage and the power.
    pub fn weights(self) -> [f64; 3] {
        match self {
            Self::Current | Self::Rate => [1.0, 0.0, 0.0],
            Self::Voltage => [0.0, 1.0, 0.0],
            Self::Power => [0.0, 0.0, 1.0],
            Self::Load(resistance) => [-resistance, 1.0, 0.0],
            Self::Held(_) => [0.0; 3],
        }
    }
}

/// A bound that ends a step. Each has an input for its level, and an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    VoltageLow,
    VoltageHigh,
    CurrentLow,
    CurrentHigh,
    Floor,
    Ceiling,
}

impl Bound {
    pub const ALL: [Self; 6] = [
        Self::VoltageLow,
        Self::VoltageHigh,
        Self::CurrentLow,
        Self::CurrentHigh,
        Self::Floor,
        Self::Ceiling,
    ];

    fn names(self) -> [&'static str; 2] {
        match self {
            Self::VoltageLow => ["V_low", "voltage_fell"],
            Self::VoltageHigh => ["V_high", "voltage_rose"],
            Self::CurrentLow => ["I_low", "current_fell"],
            Self::CurrentHigh => ["I_high", "current_rose"],
            Self::Floor => ["floor_shift", "at_floor"],
            Self::Ceiling => ["ceiling_shift", "at_ceiling"],
        }
    }

    /// The side of its level on which it ends a step.
    pub fn direction(self) -> Direction {
        match self {
            Self::VoltageLow | Self::CurrentLow | Self::Floor => Direction::Below,
            Self::VoltageHigh | Self::CurrentHigh | Self::Ceiling => Direction::Above,
        }
    }
}

/// What the solver reports after every step.
#[derive(Clone, Copy, Debug)]
pub enum Gauge {
    Current,
    Voltage,
    Charge,
    Energy,
    Temperature,
}

impl Gauge {
    pub const COUNT: usize = 5;
}

const GAUGES: [&str; Gauge::COUNT] = ["I", "V", "Q", "E", "T"];

/// The quantities that every run writes, with their headings.
pub const STANDARD_COLUMNS: [(&str, &str); 4] =
    [("I", "Current"), ("V", "Voltage"), ("Q", "Discharge capacity"), ("T_mean", "Temperature")];

#[derive(Clone, Debug)]
pub struct Cycler {
    pub weights: [InputId; 3],
    pub target: InputId,
    /// The C-rates that add to the target, and to the low and the high level of the current.
    pub rates: [InputId; 3],
    pub levels: [InputId; 6],
    pub events: [usize; 6],
    pub capacity: ParamId,
    /// `V_min` and `V_max`.
    pub limits: [ParamId; 2],
    /// In the order of [`Gauge`].
    pub gauges: Vec<Quantity>,
}

impl Cycler {
    /// The input by which a battery is known.
    pub const TARGET: &str = "target";

    /// `None` for a model that has no inputs, and so is no battery.
    pub fn find(model: &Model) -> Result<Option<Self>, Diagnostic> {
        let Some((name, span)) = model.inputs.first() else { return Ok(None) };
        let input =
            |name: &str| model.inputs.iter().position(|(own, _)| own == name).map(InputId::new);
        let all = || {
            let names = Bound::ALL.map(Bound::names);
            Some(Self {
                weights: [input("weight_I")?, input("weight_V")?, input("weight_P")?],
                target: input(Self::TARGET)?,
                rates: [input("target_rate")?, input("low_rate")?, input("high_rate")?],
                levels: names
                    .iter()
                    .map(|[level, _]| input(level))
                    .collect::<Option<Vec<_>>>()?
                    .try_into()
                    .ok()?,
                events: names
                    .iter()
                    .map(|[_, event]| model.events.iter().position(|own| own.name == *event))
                    .collect::<Option<Vec<_>>>()?
                    .try_into()
                    .ok()?,
                capacity: model.find_parameter("Q_nom")?,
                limits: [model.find_parameter("V_min")?, model.find_parameter("V_max")?],
                gauges: GAUGES
                    .iter()
                    .map(|name| model.quantity(name).cloned())
                    .collect::<Option<_>>()?,
            })
        };
        if let Some(cycler) = all().filter(|cycler| {
            model.inputs.len()
                == cycler.weights.len() + 1 + cycler.rates.len() + cycler.levels.len()
        }) {
            return Ok(Some(cycler));
        }
        let stray =
            model.inputs.iter().find(|(_, span)| !span.source.name.ends_with("cycler.cell"));
        let error = match (stray, input(Self::TARGET)) {
            (None, Some(_)) => Diagnostic::error(
                "a model on a cycler must keep all of the cycler's names, and define `V` and `T`",
            )
            .at(span, ""),
            (stray, _) => {
                let (name, span) = stray.map_or((name, span), |(name, span)| (name, span));
                Diagnostic::error(format!("nothing gives the input `{name}` a value")).at(span, "")
            }
        };
        Err(error
            .note("a through-cell model has just the inputs `i_cell` and `T`")
            .help("a value that the user chooses is a `param`"))
    }
}
