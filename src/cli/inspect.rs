//! `cellc inspect`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::flags::{RunFlags, name};
use super::outputs::{Outputs, first_failure, print, show};
use crate::battery::{Halt, Simulator};
use crate::diagnostic::Diagnostic;
use crate::jit::Listing;
use crate::language::{Style, write_equations};
use crate::report::inspect::{Form, Inspector, find_equations};
use crate::report::plot::Format;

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
    fn stage(&self) -> Result<Stage, Diagnostic> {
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
        Err(Diagnostic::error(format!("`{flag}` does not go with {}", spelt(&stage)))
            .help(format!("use it with {}", suitable.join(" or "))))
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Halt> {
    let stage = arguments.stage()?;
    let mut outputs = Outputs::default();
    let plot = outputs.claim_if_named(&arguments.plot, Format::FORMATS)?;
    let loaded = arguments.flags.model.setup(&arguments.model)?.load()?;
    outputs.spare_model(&loaded.model)?;
    let equations = find_equations(&loaded.model, &arguments.equation)?;
    // This stage compiles nothing, so it can show a model that does not compile.
    if stage == Stage::Model && !arguments.check_jacobian {
        show(loaded.warnings.iter());
        let style = if arguments.latex { Style::Latex } else { Style::Text };
        return print(&write_equations(&loaded.model, &equations, style));
    }
    let mut simulator = arguments.flags.solver.numerics()?.compile(loaded, &arguments.output)?;
    show(simulator.warnings.iter());
    if arguments.check_jacobian {
        return check_jacobian(arguments, &mut simulator, &equations);
    }
    let inspector = Inspector::new(&simulator.model, simulator.program(), &equations);
    plot.iter().try_for_each(|file| inspector.sparsity_plot().save(file))?;
    let kernels = |form| inspector.kernels(&arguments.kernel, form);
    let width = simulator.options().width;
    let text = match stage {
        Stage::Model | Stage::Simplified => inspector.simplified(),
        Stage::Jacobian => inspector.jacobian(),
        Stage::Sparsity => inspector.sparsity(),
        Stage::Loops => kernels(Form::Loops)?,
        Stage::Clif => kernels(Form::Generated(Listing::Clif, width))?,
        Stage::Asm => kernels(Form::Generated(Listing::Assembly, width))?,
    };
    print(&text)
}

fn check_jacobian(
    arguments: &Arguments,
    simulator: &mut Simulator,
    equations: &[String],
) -> Result<(), Halt> {
    if let Some(time) = arguments.at.filter(|time| !(*time >= 0.0 && time.is_finite())) {
        return Err(
            Diagnostic::error(format!("`--at` must be a time of 0 or more, not {time}")).into()
        );
    }
    let mut flags = arguments.flags.schedule.clone();
    if !simulator.is_battery() && !flags.names_steps() {
        // The run stops at `--at`, so any later end will do.
        flags.until = flags.until.or(arguments.at.map(|time| time.max(1.0)));
    }
    let (time, audits) = simulator.audit(&flags.template()?.schedule()?, arguments.at)?;
    let (report, mismatch) =
        Inspector::new(&simulator.model, simulator.program(), equations).audit(time, &audits);
    first_failure([print(&report), mismatch.map(Halt::Failed).map_or(Ok(()), Err)])
}
