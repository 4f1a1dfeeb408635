//! What a user can choose, as a message refers to it. Each front end has its own word for each.

macro_rules! choices {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// Something that a user can choose or ask for. A message refers to it by this value, and a
        /// front end words it, as a flag or as an argument.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Choice {
            $($(#[$doc])* $variant,)*
        }

        impl Choice {
            /// Its name in the Rust interface, such as `max_step`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

choices! {
    /// The model that goes with a file that is none.
    Model = "model",
    /// A run of a model.
    Run = "run",
    /// A parameter set.
    Params = "params",
    /// A parameter's value.
    Set = "set",
    /// Solving for the temperature.
    Thermal = "thermal",
    /// One of the model's options.
    With = "with",
    /// The transverse model.
    Transverse = "transverse",
    /// The state of charge to start from.
    Soc = "soc",
    /// A saved state to start from.
    State = "state",
    /// The cells in series and in parallel.
    Pack = "pack",
    /// The table of each cell's own values.
    Cells = "cells",
    /// How widely a parameter scatters over the cells.
    Spread = "spread",
    /// The file of each cell's rows.
    PerCell = "per_cell",
    /// The least, greatest, mean or integral of a quantity.
    Measure = "measure",
    /// What one panel of a plot shows.
    Panel = "panel",
    /// The frequencies of a spectrum.
    Frequencies = "frequencies",
    /// The samples that count in a fit.
    Window = "window",
    /// How much a measurement counts in a fit.
    Weight = "weight",
    /// The temperature at which a measurement was made.
    Ambient = "ambient",
    /// The width over which dQ/dV is smoothed.
    Smooth = "smooth",
    /// The points along each axis.
    Mesh = "mesh",
    /// The relative tolerance.
    Rtol = "rtol",
    /// The absolute tolerance.
    Atol = "atol",
    /// The longest time step.
    MaxStep = "max_step",
    /// The most threads to use.
    Threads = "threads",
    /// A quantity to keep.
    Output = "output",
    /// A parameter to differentiate by.
    Sensitivity = "sensitivity",
    /// A step of a protocol.
    Step = "step",
    /// How often the steps are run.
    Cycles = "cycles",
    /// Stepping over cycles.
    SkipCycles = "skip_cycles",
    /// How long a model that is no battery runs.
    Until = "until",
    /// The time between rows.
    Every = "every",
    /// The times of the rows.
    Times = "times",
    /// A condition that ends the whole run.
    Stop = "stop",
    /// The file of a run's rows.
    Rows = "rows",
    /// The file of what each step did.
    Summary = "summary",
    /// The file of what each cycle did.
    CycleSummary = "cycle_summary",
    /// A measurement.
    Data = "data",
    /// The columns of a measured file.
    Columns = "columns",
    /// A factor on a measured current.
    ScaleCurrent = "scale_current",
    /// What a sweep varies.
    Vary = "vary",
    /// The size of a Latin hypercube.
    Samples = "samples",
    /// Discarding the rows of an interrupted sweep.
    Restart = "restart",
    /// One part of a sweep.
    Shard = "shard",
    /// A parameter to fit, and its bounds.
    Fit = "fit",
    /// The most points that a fit tries.
    Evaluations = "evaluations",
    /// The mesh of a comparison's reference.
    ReferenceMesh = "reference_mesh",
    /// A bound on the error in a comparison.
    Tolerance = "tolerance",
    /// The C-rates of a comparison.
    Rates = "rates",
    /// The kernels to show.
    Kernel = "kernel",
    /// The time at which a Jacobian is checked.
    At = "at",
    /// The list of the bundled models, or of one model's outputs.
    ListModels = "models",
    /// The list of a model's parameters.
    ListParameters = "parameters",
    /// A parameter set as a file.
    PrintSet = "parameter_file",
}

/// How a front end writes a choice with its value, which may be empty.
pub type Wording = fn(Choice, &str) -> String;

/// The wording of the Rust interface.
pub fn plain_wording(choice: Choice, value: &str) -> String {
    if value.is_empty() { choice.name().into() } else { format!("{}({value})", choice.name()) }
}
