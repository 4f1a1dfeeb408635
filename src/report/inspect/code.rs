//! The kernels: as loops, as Cranelift's intermediate code, and as machine code.

use indexmap::{IndexMap, IndexSet};

use super::Inspector;
use super::loops::call_text;
use super::slice::{Place, slice};
use super::text::Text;
use crate::diagnostic::{Choice, Diagnostic, counted, list};
use crate::discretise::{Buffer, Kernel, Loop, Step, System};
use crate::jit::{self, Listing, Width};
use crate::parallel::LANES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Loops,
    Generated(Listing, Width),
}

#[derive(Clone, Copy, Default)]
struct Size {
    loops: usize,
    calls: usize,
    instructions: usize,
    /// Of whole functions of machine code, with their constants.
    bytes: usize,
}

impl Size {
    fn since(self, earlier: Self) -> String {
        let bytes = self.bytes - earlier.bytes;
        format!(
            "{}, {}, {}{}",
            counted(self.loops - earlier.loops, "loop"),
            counted(self.calls - earlier.calls, "call"),
            if bytes > 0 { format!("{bytes} bytes, ") } else { String::new() },
            counted(self.instructions - earlier.instructions, "instruction"),
        )
    }
}

/// As it is typed on the command line.
fn kernel_name(kernel: &Kernel) -> String {
    kernel.name.replace(' ', "-")
}

impl Inspector<'_> {
    /// The kernels with these names, or all of them.
    pub fn kernels(&self, names: &[String], form: Form) -> Result<String, Diagnostic> {
        let all = || self.discretised.kernels.iter();
        if let Some(name) = names.iter().find(|name| all().all(|it| kernel_name(it) != **name)) {
            let error = Diagnostic::error(format!("there is no kernel `{name}`"));
            let note = format!("this model has {}", list(all().map(kernel_name)));
            return Err(error.suggest(name, all().map(kernel_name)).note(note));
        }
        let (mut text, mut size) = (Text::default(), Size::default());
        for kernel in all().filter(|it| names.is_empty() || names.contains(&kernel_name(it))) {
            let results = (!self.equations.is_empty()).then(|| self.results(kernel));
            if results.as_ref().is_none_or(|results| !results.is_empty()) {
                let before = size;
                text.heading(format!("Kernel {}", kernel_name(kernel)));
                self.write_kernel(&mut text, &mut size, kernel, results, form)?;
                text.line(format!("{}: {}", kernel_name(kernel), size.since(before)));
            }
        }
        if text.0.is_empty() {
            let (kernels, equations) = (list(names), list(self.equations));
            let error = Diagnostic::error(format!("{equations} has no part in {kernels}"));
            return Err(error.help((
                "leave out ",
                Choice::Kernel,
                " to see the kernels that compute it",
            )));
        }
        text.gap();
        text.line(format!("total: {}", size.since(Size::default())));
        Ok(text.0)
    }

    /// Where a kernel puts what belongs to the chosen equations.
    fn results(&self, kernel: &Kernel) -> Vec<Place> {
        let kernels = &self.discretised.kernels;
        let systems = [&kernels.dynamic].into_iter().chain(&kernels.steady).zip(self.all_systems());
        let mut places = Vec::new();
        for (own, (_, System { equations, layout, .. })) in systems {
            let [initial, residual, jacobian] =
                [&own.initial, &own.residual, &own.jacobian].map(|it| std::ptr::eq(it, kernel));
            for slot in (0..equations.blocks.len()).filter(|&i| self.shows(&equations.blocks[i])) {
                let in_state = |buffer| layout.state.storage(slot, buffer, "");
                places.extend((initial || residual || jacobian).then(|| in_state(Buffer::Values)));
                places.extend(initial.then(|| in_state(Buffer::Extra)));
                let entries = equations
                    .entries
                    .iter()
                    .enumerate()
                    .filter(|(_, it)| jacobian && it.row == slot);
                places.extend(entries.map(|(i, _)| layout.jacobian.storage(i, Buffer::Extra, "")));
            }
        }
        places.into_iter().map(|storage| (storage.buffer, storage.range())).collect()
    }

    fn write_kernel(
        &self,
        text: &mut Text,
        size: &mut Size,
        kernel: &Kernel,
        results: Option<Vec<Place>>,
        form: Form,
    ) -> Result<(), Diagnostic> {
        for (phase, needs) in kernel.phases.iter().zip(slice(kernel, results)) {
            let is_needed = |needs: &[Vec<bool>]| needs.iter().flatten().any(|&needed| needed);
            if phase.is_tiled && is_needed(&needs) {
                text.line(format!(
                    "# for each of {} of {LANES} points",
                    counted(kernel.tiles, "tile")
                ));
            } else if kernel.phases.iter().any(|phase| phase.is_tiled) && is_needed(&needs) {
                text.line("# for the whole plane");
            }
            let mut rest = &needs[..];
            for run in phase.runs() {
                let own;
                (own, rest) = rest.split_at(run.len());
                let loops: Vec<_> = run.iter().filter_map(Step::as_loop).collect();
                let shown: Vec<_> = own.iter().map(|needed| needed.contains(&true)).collect();
                size.loops += loops.iter().zip(&shown).filter(|(_, is_shown)| **is_shown).count();
                match (run, form) {
                    _ if !is_needed(own) => continue,
                    ([Step::Call(call)], _) => {
                        size.calls += 1;
                        text.line(format!("call {}", call_text(call)));
                    }
                    (_, Form::Loops) => {
                        for (nest, needed) in
                            loops.iter().zip(own).filter(|(_, it)| it.contains(&true))
                        {
                            size.instructions += self.write_loop(text, nest, needed);
                        }
                    }
                    (_, Form::Generated(listing, width)) => {
                        let (lines, bytes) = jit::list(&loops, listing, width)?;
                        size.instructions +=
                            self.write_function(text, &lines, &loops, &shown, listing);
                        size.bytes += bytes.filter(|_| self.equations.is_empty()).unwrap_or(0);
                    }
                }
                text.gap();
            }
        }
        Ok(())
    }

    /// Leaves out the code of the loops that are not shown. Returns the number of instructions.
    fn write_function(
        &self,
        text: &mut Text,
        lines: &[(Option<usize>, String)],
        loops: &[&Loop],
        shown: &[bool],
        listing: Listing,
    ) -> usize {
        let (mut count, mut current, mut described) = (0, None, 0);
        let last_owned = lines.iter().rposition(|(owner, _)| owner.is_some());
        for (i, (owner, line)) in lines.iter().enumerate() {
            // A label, or a move that the register allocator added, belongs to the loop around it.
            current = owner.or(current.filter(|_| Some(i) < last_owned));
            if current.is_some_and(|owner| !shown[owner]) || line.is_empty() {
                continue;
            }
            if let Some(owner) = owner.filter(|&owner| owner >= described) {
                described = owner + 1;
                self.describe(text, loops[owner]);
            }
            text.line(line);
            count += usize::from(listing == Listing::Assembly || owner.is_some());
        }
        count
    }

    /// Each source line that the loop stores something for, with the names of what it stores.
    fn describe(&self, text: &mut Text, nest: &Loop) {
        text.line(format!("    ; {}", self.loop_heading(nest)));
        let mut by_line = IndexMap::<String, IndexSet<&str>>::new();
        for store in &nest.stores {
            let source = self.sources.of_name(&store.name).map(|span| format!("{span}: "));
            by_line.entry(source.unwrap_or_default()).or_default().insert(&store.name);
        }
        for (source, names) in by_line {
            let (temporaries, named): (Vec<_>, Vec<_>) =
                names.into_iter().partition(|it| it.contains('%'));
            let rest =
                (!temporaries.is_empty()).then(|| counted(temporaries.len(), "intermediate"));
            let all: Vec<_> = named.into_iter().chain(rest.as_deref()).collect();
            text.line(format!("    ;     {source}{}", all.join(", ")));
        }
    }
}
