//! The fields of BPX 0.x and 1.x: each one's key, the name that `models/parts/bpx.cell` knows it
//! by, and what it may hold.

use Form::{Fraction, Function, NotNegative, Number, Positive, PositiveFunction, Share};
use Need::{Always, Optional, Porous};

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Number,
    Positive,
    NotNegative,
    /// From 0 to 1.
    Fraction,
    /// Above 0, up to 1.
    Share,
    /// From -1 to 1.
    Signed,
    /// A number, an expression in `x` or a table.
    Function,
    /// The same, with values above 0.
    PositiveFunction,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Always,
    /// Needed unless the file is for the SPM alone.
    Porous,
    Optional,
}

/// The key, the name, the unit, the form and the need.
pub type Field = (&'static str, &'static str, &'static str, Form, Need);

/// The subscripts of the second kind of particle in each electrode.
pub const SECOND_KINDS: [&str; 2] = ["n2", "p2"];
pub const SOC: &str = "soc";

const PAIRS: &str = "Number of electrode pairs connected in parallel to make a cell";
const AMBIENT: Field = ("Ambient temperature [K]", "ambient_temperature", "K", Positive, Optional);
const INITIAL: Field = ("Initial temperature [K]", "initial_temperature", "K", Positive, Optional);
const THICKNESS: Field = ("Thickness [m]", "thickness", "m", Positive, Always);
const POROSITY: Field = ("Porosity", "porosity", "", Share, Porous);
const EFFICIENCY: Field = ("Transport efficiency", "efficiency", "", Share, Porous);
const DIFFUSIVITY: Field =
    ("Diffusivity [m2.s-1]", "diffusivity", "m^2/s", PositiveFunction, Always);
const DIFFUSIVITY_ENERGY: Field =
    ("Diffusivity activation energy [J.mol-1]", "diffusivity_energy", "J/mol", Number, Optional);
const THERMAL_CONDUCTIVITY: Field =
    ("Thermal conductivity [W.m-1.K-1]", "thermal_conductivity", "W/(m*K)", Positive, Optional);

#[rustfmt::skip]
pub const CELL: &[Field] = &[
    ("Electrode area [m2]", "area", "m^2", Positive, Always),
    (PAIRS, "pairs", "", Positive, Always),
    ("Lower voltage cut-off [V]", "lower_voltage", "V", Number, Always),
    ("Upper voltage cut-off [V]", "upper_voltage", "V", Number, Always),
    ("Nominal cell capacity [A.h]", "capacity", "A*h", Positive, Always),
    ("External surface area [m2]", "outer_area", "m^2", Positive, Optional),
    ("Volume [m3]", "volume", "m^3", Positive, Optional),
    ("Reference temperature [K]", "reference_temperature", "K", Positive, Optional),
    ("Density [kg.m-3]", "density", "kg/m^3", Positive, Optional),
    ("Specific heat capacity [J.K-1.kg-1]", "specific_heat", "J/(kg*K)", Positive, Optional),
    // Version 1 moved these three.
    AMBIENT, INITIAL, THERMAL_CONDUCTIVITY,
];

#[rustfmt::skip]
pub const ELECTROLYTE: &[Field] = &[
    ("Cation transference number", "transference", "", Fraction, Always),
    DIFFUSIVITY,
    DIFFUSIVITY_ENERGY,
    ("Conductivity [S.m-1]", "conductivity", "S/m", PositiveFunction, Always),
    ("Conductivity activation energy [J.mol-1]", "conductivity_energy", "J/mol", Number, Optional),
    ("Initial concentration [mol.m-3]", "concentration", "mol/m^3", Positive, Optional),
];

pub const SEPARATOR: &[Field] = &[THICKNESS, POROSITY, EFFICIENCY];

pub const ELECTRODE: &[Field] = &[
    THICKNESS,
    POROSITY,
    EFFICIENCY,
    ("Conductivity [S.m-1]", "conductivity", "S/m", Positive, Porous),
];

#[rustfmt::skip]
pub const PARTICLE: &[Field] = &[
    ("Minimum stoichiometry", "least", "", Fraction, Always),
    ("Maximum stoichiometry", "most", "", Fraction, Always),
    ("Maximum concentration [mol.m-3]", "concentration", "mol/m^3", Positive, Always),
    ("Particle radius [m]", "radius", "m", Positive, Always),
    ("Surface area per unit volume [m-1]", "surface", "m^-1", Positive, Always),
    DIFFUSIVITY,
    DIFFUSIVITY_ENERGY,
    ("OCP [V]", "ocp", "V", Function, Always),
    ("OCP (lithiation) [V]", "lithiation", "V", Function, Optional),
    ("OCP (delithiation) [V]", "delithiation", "V", Function, Optional),
    ("OCP hysteresis decay constant", "decay", "", NotNegative, Optional),
    ("Entropic change coefficient [V.K-1]", "entropic", "V/K", Function, Optional),
    ("Reaction rate constant [mol.m-2.s-1]", "rate", "mol/(m^2*s)", Positive, Always),
    ("Reaction rate constant activation energy [J.mol-1]", "rate_energy", "J/mol", Number, Optional),
];

#[rustfmt::skip]
pub const INITIAL_CONDITIONS: &[Field] = &[
    ("Initial state-of-charge", "soc", "", Fraction, Optional),
    INITIAL,
    ("Initial electrolyte concentration [mol.m-3]", "concentration_e", "mol/m^3", Positive, Optional),
];

#[rustfmt::skip]
pub const THERMAL_ENVIRONMENT: &[Field] = &[
    AMBIENT,
    ("Heat transfer coefficient [W.m-2.K-1]", "heat_transfer", "W/(m^2*K)", NotNegative, Optional),
];

/// The one field that the standard itself sends there, and the branches as its examples have them.
#[rustfmt::skip]
pub const USER_DEFINED: &[Field] = &[
    THERMAL_CONDUCTIVITY,
    ("Negative electrode lithiation OCP [V]", "lithiation_n", "V", Function, Optional),
    ("Negative electrode delithiation OCP [V]", "delithiation_n", "V", Function, Optional),
    ("Positive electrode lithiation OCP [V]", "lithiation_p", "V", Function, Optional),
    ("Positive electrode delithiation OCP [V]", "delithiation_p", "V", Function, Optional),
];

/// Each with its electrode's subscript.
pub const INITIAL_BRANCHES: [(&str, &str); 2] = [
    ("Initial hysteresis state: Negative electrode", "n"),
    ("Initial hysteresis state: Positive electrode", "p"),
];

impl Form {
    pub fn is_function(self) -> bool {
        matches!(self, Function | PositiveFunction)
    }

    /// The rule that a number breaks, if it breaks one.
    pub fn broken_rule(self, value: f64) -> Option<&'static str> {
        match self {
            Positive | PositiveFunction if value <= 0.0 => Some("above 0"),
            NotNegative if value < 0.0 => Some("at least 0"),
            Fraction if !(0.0..=1.0).contains(&value) => Some("from 0 to 1"),
            Share if value <= 0.0 || value > 1.0 => Some("above 0 and at most 1"),
            Form::Signed if value.abs() > 1.0 => Some("from -1 to 1"),
            _ => None,
        }
    }
}
