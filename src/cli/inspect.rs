//! `cellc inspect`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::flags::{RunFlags, misuse, name};
use super::terminal::Terminal;
use crate::{Content, Error};

const EXAMPLES: &str = "\
Examples:
  cellc inspect dfn
  cellc inspect spme --thermal --latex > spme.tex
  cellc inspect dfn --stage jacobian --equation c_e
  cellc inspect dfn-2+1d --plot pattern.png
  cellc inspect dfn --stage asm --kernel residual
  cellc inspect dfn --thermal --check-jacobian --at 600";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Stage {
    /// The flattened continuous equations, with their conditions and events
    Model,
    /// The discretised equations before and after simplification, and the rules used
    Simplified,
    /// Each entry of the Jacobian as a formula
    Jacobian,
    /// A picture of the Jacobian's pattern, and the plan for its elimination
    Sparsity,
    /// The kernels as loops over arrays
    Loops,
    /// The kernels in Cranelift's intermediate language
    Clif,
    /// The kernels as machine code
    Asm,
}

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_group("ScheduleFlags", |group| group.requires("check_jacobian")))]
pub struct Arguments {
    /// A bundled model, such as dfn or spme-1+1d, or a .cell file
    model: String,

    /// What to show [default: model; sparsity with --plot, loops with --kernel or --output]
    #[arg(long)]
    stage: Option<Stage>,

    /// Show only the equations of these unknowns
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = name)]
    equation: Vec<String>,

    /// Show only these kernels: setup, initial, residual, jacobian, events, outputs, warnings
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = name)]
    kernel: Vec<String>,

    /// Write the model as a LaTeX document
    #[arg(long)]
    latex: bool,

    /// Draw the sparsity in this .svg, .png or .html file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Have the outputs kernel compute these quantities too
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = name)]
    output: Vec<String>,

    /// Run the model, and compare its compiled Jacobian with a numerical one
    #[arg(long, conflicts_with_all = ["stage", "kernel", "latex", "plot"])]
    check_jacobian: bool,

    /// The time of the run at which to check the Jacobian [default: the end]
    #[arg(
        long,
        value_name = "SECONDS",
        requires = "check_jacobian",
        allow_negative_numbers = true
    )]
    at: Option<f64>,

    #[command(flatten)]
    flags: RunFlags,
}

impl Arguments {
    /// The stage that is asked for or implied, if every flag suits it.
    fn stage(&self) -> Result<Stage, Error> {
        let kernels = &[Stage::Loops, Stage::Clif, Stage::Asm];
        let flags: [(_, _, &[Stage]); 4] = [
            ("--latex", self.latex, &[Stage::Model]),
            ("--plot", self.plot.is_some(), &[Stage::Sparsity]),
            ("--kernel", !self.kernel.is_empty(), kernels),
            ("--output", !self.output.is_empty(), kernels),
        ];
        let mut given = flags.into_iter().filter(|(_, is_given, _)| *is_given);
        let implied = given.clone().next().map(|(.., stages)| stages[0]);
        let stage = self.stage.or(implied).unwrap_or(Stage::Model);
        let Some((flag, _, stages)) = given.find(|(.., stages)| !stages.contains(&stage)) else {
            return Ok(stage);
        };
        let spelt = |stage: &Stage| {
            stage
                .to_possible_value()
                .map_or_else(String::new, |it| format!("`--stage {}`", it.get_name()))
        };
        let suitable: Vec<_> = stages.iter().map(spelt).collect();
        Err(misuse(
            format!("`{flag}` does not go with {}", spelt(&stage)),
            &format!("use it with {}", suitable.join(" or ")),
        ))
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Error> {
    let Arguments { model, equation, output, flags, .. } = arguments;
    let stage = match arguments.stage()? {
        Stage::Model if arguments.latex => crate::Stage::Latex,
        Stage::Model => crate::Stage::Model,
        Stage::Simplified => crate::Stage::Simplified,
        Stage::Jacobian => crate::Stage::Jacobian,
        Stage::Sparsity => crate::Stage::Sparsity,
        Stage::Loops => crate::Stage::Loops,
        Stage::Clif => crate::Stage::Clif,
        Stage::Asm => crate::Stage::Asm,
    };
    let terminal = Terminal::new([(Content::Plot, arguments.plot.as_ref())]);
    let (report, setup) = (terminal.report()?, flags.setup(model, output)?);
    if arguments.check_jacobian {
        return report.check_jacobian(&setup, &flags.schedule.protocol()?, equation, arguments.at);
    }
    report.inspect(&setup, stage, equation, &arguments.kernel)
}
