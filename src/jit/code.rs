//! Drives the back ends: one function for each run of loops, and the memory that holds them.

use std::ops::Range;
use std::sync::Mutex;

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, SourceLoc, types};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, default_libcall_names};

use super::avx::{self, Assembled};
use super::emit::emit_loop;
use super::target::{Target, Width};
use crate::diagnostic::Diagnostic;
use crate::discretise::Loop;
use crate::parallel::InstructionSet;

/// Takes the address of each [`Buffer`](crate::discretise::Buffer), in order.
pub type Function = unsafe extern "C" fn(*const *mut f64);

pub fn failure(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("machine code could not be generated: {cause}"))
}

pub struct Generator {
    isa: OwnedTargetIsa,
    target: Target,
    context: Context,
    builder: FunctionBuilderContext,
}

impl Generator {
    pub fn new(width: Width) -> Result<Self, Diagnostic> {
        let mut flags = settings::builder();
        // The graph has shared and hoisted all that it can, so Cranelift's optimiser would only cost time.
        let verify = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "none"),
            ("enable_verifier", verify),
            // No panic crosses a kernel, but Cranelift insists on this for Windows.
            ("unwind_info", if cfg!(windows) { "true" } else { "false" }),
            ("is_pic", "false"),
            // A frame full of spills must not step over the stack's guard page.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).map_err(failure)?;
        }
        let isa = cranelift_native::builder_with_options(
            InstructionSet::widest() > InstructionSet::Baseline,
        )
        .map_err(failure)?
        .finish(settings::Flags::new(flags))
        .map_err(failure)?;
        if isa.pointer_type() != types::I64 {
            return Err(failure("a 64-bit processor is needed"));
        }
        let target = Target { has_fma: isa.has_native_fma(), width };
        Ok(Self { isa, target, context: Context::new(), builder: FunctionBuilderContext::new() })
    }

    fn signature(&self) -> Signature {
        let params = vec![AbiParam::new(types::I64)];
        Signature { params, ..Signature::new(self.isa.default_call_conv()) }
    }

    fn assemble(&self, loops: &[&Loop]) -> Option<Assembled> {
        self.target.takes_avx().then(|| avx::assemble(loops, self.target))?
    }

    fn write(&mut self, loops: &[&Loop]) {
        self.context.clear();
        self.context.func.signature = self.signature();
        let mut builder = FunctionBuilder::new(&mut self.context.func, &mut self.builder);
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let frame = builder.block_params(entry)[0];
        for (i, nest) in loops.iter().enumerate() {
            builder.set_srcloc(SourceLoc::new(i as u32));
            emit_loop(&mut builder, frame, nest, self.target);
        }
        builder.ins().return_(&[]);
        builder.seal_all_blocks();
        builder.finalize(self.isa.frontend_config());
    }

    pub fn module(&self) -> Code {
        Code(Mutex::new(Some(JITModule::new(JITBuilder::with_isa(
            self.isa.clone(),
            default_libcall_names(),
        )))))
    }

    pub fn define(&mut self, code: &mut Code, loops: &[&Loop]) -> Result<FuncId, Diagnostic> {
        let module = code.module();
        let id = module.declare_anonymous_function(&self.signature()).map_err(failure)?;
        if let Some(Assembled { bytes, .. }) = self.assemble(loops) {
            module.define_function_bytes(id, avx::ALIGNMENT, &bytes, &[]).map_err(failure)?;
        } else {
            self.write(loops);
            module.define_function(id, &mut self.context).map_err(failure)?;
        }
        Ok(id)
    }
}

/// Owns executable memory. The lock is never taken: it only lets threads share the owner.
pub struct Code(Mutex<Option<JITModule>>);

impl Code {
    fn module(&mut self) -> &mut JITModule {
        let module = self.0.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner);
        module.as_mut().expect("the module is there until it is dropped")
    }

    /// The functions can be called for as long as `self` lives.
    pub fn finish(&mut self, ids: &[FuncId]) -> Result<Vec<Function>, Diagnostic> {
        let module = self.module();
        module.finalize_definitions().map_err(failure)?;
        // SAFETY: either back end gave each function one pointer argument, no result, and the
        // platform's C calling convention, and the module has just made them executable.
        let cast = |id: &FuncId| unsafe {
            std::mem::transmute::<*const u8, Function>(module.get_finalized_function(*id))
        };
        Ok(ids.iter().map(cast).collect())
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        if let Some(module) = self.0.get_mut().ok().and_then(Option::take) {
            // SAFETY: the only pointers into this memory are in `Compiled` values, each of which
            // holds an `Arc` of this owner and is borrowed while it runs. So none is left.
            unsafe { module.free_memory() };
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Clif,
    Assembly,
}

/// The code for a run of loops, and its size in bytes if it was assembled.
pub fn list(
    loops: &[&Loop],
    listing: Listing,
    width: Width,
) -> Result<(Lines, Option<usize>), Diagnostic> {
    let mut generator = Generator::new(width)?;
    generator.write(loops);
    if listing == Listing::Clif {
        return Ok((clif_lines(&generator.context), None));
    }
    let (bytes, owners) = match generator.assemble(loops) {
        Some(Assembled { bytes, loops }) => (bytes, loops.into_iter().enumerate().collect()),
        None => compiled(&mut generator)?,
    };
    Ok((assembly_lines(&generator, &bytes, &owners)?, Some(bytes.len())))
}

/// Stretches of code, each with the number of the loop that it belongs to.
type Owners = Vec<(usize, Range<usize>)>;

fn compiled(generator: &mut Generator) -> Result<(Vec<u8>, Owners), Diagnostic> {
    let compiled = generator
        .context
        .compile(&*generator.isa, &mut ControlPlane::default())
        .map_err(|error| failure(error.inner))?;
    let places = compiled.buffer.get_srclocs_sorted().iter().filter(|it| !it.loc.is_default());
    let owners = places.map(|it| (it.loc.bits() as usize, it.start as usize..it.end as usize));
    Ok((compiled.code_buffer().into(), owners.collect()))
}

/// Each line, with the number of the loop that it belongs to.
type Lines = Vec<(Option<usize>, String)>;

fn clif_lines(context: &Context) -> Lines {
    let text = context.func.display().to_string();
    let lines = text.lines().map(|line| {
        match line.strip_prefix('@').and_then(|rest| rest.split_once(' ')) {
            Some((number, code)) => {
                (usize::from_str_radix(number, 16).ok(), format!("    {}", code.trim_start()))
            }
            None => (None, line.trim_start().into()),
        }
    });
    lines.collect()
}

fn assembly_lines(
    generator: &Generator,
    code: &[u8],
    owners: &Owners,
) -> Result<Lines, Diagnostic> {
    let disassembler = generator.isa.to_capstone().map_err(failure)?;
    let mut lines = Lines::new();
    for instruction in disassembler.disasm_all(code, 0).map_err(failure)?.iter() {
        let (address, name) =
            (instruction.address() as usize, instruction.mnemonic().unwrap_or_default());
        let owner = owners.iter().find(|(_, range)| range.contains(&address));
        let line = format!("{address:6x}  {name:<14}{}", instruction.op_str().unwrap_or_default());
        lines.push((owner.map(|(number, _)| *number), line.trim_end().into()));
        // What follows the return is the pool of constants.
        if name.starts_with("ret") {
            break;
        }
    }
    Ok(lines)
}
