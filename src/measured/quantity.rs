//! What a column can hold.

use crate::language::{Dimension, Unit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Time,
    Current,
    Power,
    Voltage,
    Temperature,
    /// A cycler's own count of the charge that has passed.
    Capacity,
    /// Words that say whether the cell is charged or discharged.
    Direction,
}

impl Quantity {
    pub const ALL: [Self; 7] = [
        Self::Time,
        Self::Current,
        Self::Power,
        Self::Voltage,
        Self::Temperature,
        Self::Capacity,
        Self::Direction,
    ];

    /// The one that `unit` measures.
    pub fn of(unit: &Unit) -> Option<Self> {
        Self::ALL.into_iter().find(|quantity| quantity.dimension() == unit.dimension)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Current => "current",
            Self::Power => "power",
            Self::Voltage => "voltage",
            Self::Temperature => "temperature",
            Self::Capacity => "capacity",
            Self::Direction => "direction",
        }
    }

    pub fn dimension(self) -> Dimension {
        match self {
            Self::Time => Dimension::TIME,
            Self::Current => Dimension::CURRENT,
            Self::Power => Dimension::POWER,
            Self::Voltage => Dimension::VOLTAGE,
            Self::Temperature => Dimension::TEMPERATURE,
            Self::Capacity => Dimension::CHARGE,
            Self::Direction => Dimension::NONE,
        }
    }

    pub fn si(self) -> Unit {
        Unit::si(self.dimension())
    }
}
