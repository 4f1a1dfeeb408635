//! The bundled models on small meshes, each at a state where no term vanishes, for the compiler's tests.

use std::sync::{Arc, LazyLock};

use super::driver::generate;
use super::setting::{mesh_choice, split};
use super::timings::Timings;
use super::{Setup, bundled_models};
use crate::diagnostic::{Choice, Span};
use crate::discretise::{Request, System};
use crate::jit::{Arguments, Compiled, Scratch};
use crate::language::{Model, Parameters, with_room};
use crate::parallel::Team;
use crate::solve::{Executable, Options, Simulation, Tolerances};
use crate::symbolic::testing::{Random, largest};

/// Lengths that are odd, even and tiny. The planes have part of a tile, one tile, and more than one.
const MESHES: [&str; 4] = [
    "x_n=5,x_s=3,x_p=7,r_n=5,r_p=spectral:3,y=3,z=5",
    "x_n=4,x_s=2,x_p=6,r_n=spectral:4,r_p=6,y=4,z=8",
    "x_n=2,x_s=1,x_p=3,r_n=2,r_p=spectral:2,y=3,z=3",
    "x_n=1,x_s=1,x_p=1,r_n=3,r_p=1,y=4,z=11",
];

pub struct Sample {
    pub name: String,
    pub model: Arc<Model>,
    pub program: Arc<Executable>,
    /// After setup, with the time and every input above zero.
    pub memory: Vec<f64>,
    /// The initial state, with each element moved by a few per cent.
    pub state: Vec<f64>,
}

/// Each through-cell model under each transverse one, with and without heat, and each variant.
pub static SUITE: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    let [plain, transverse, variants] = bundled_models();
    let mut all = Vec::new();
    for (i, cell) in plain.iter().enumerate() {
        for (j, plane) in transverse.iter().enumerate() {
            for (k, options) in [vec![], vec!["thermal".into()]].into_iter().enumerate() {
                let setup =
                    Setup { options, ..Setup::new(format!("{}-{}", cell.name, plane.name)) };
                all.push(Sample::new(&setup, MESHES[(i + j + 2 * k) % MESHES.len()]));
            }
        }
    }
    let lumped = Setup { options: vec!["lumped_thermal".into()], ..Setup::new("dfn-cc2d") };
    all.push(Sample::new(&lumped, MESHES[0]));
    all.extend(MESHES.map(|mesh| Sample::new(&Setup::new("dfn"), mesh)));
    all.extend(variants.iter().map(|variant| Sample::new(&Setup::new(variant.name), MESHES[0])));
    all
});

impl Sample {
    pub fn new(setup: &Setup, mesh: &str) -> Self {
        let name = format!("{} {:?} on {mesh}", setup.model, setup.options);
        let model =
            Arc::new(setup.load().unwrap_or_else(|errors| panic!("{name}: {errors:?}")).model);
        let choices = Span::of(Choice::Mesh, mesh);
        let choices = split(&choices, ',').filter(|choice| !choice.text().is_empty());
        let mut mesh: Vec<_> = choices.map(|choice| mesh_choice(choice).unwrap()).collect();
        let regions = || model.lines.iter().flat_map(|line| &line.regions);
        mesh.retain(|choice| regions().any(|region| region.name == choice.region));
        let outputs = model.quantities.iter().filter(|it| it.is_listed).cloned().collect();
        let request = Request { mesh, outputs, ..Request::default() };
        let options = Options { request, ..Options::default() };
        let program = with_room(|| generate(&model, &options, &mut Timings::default()));
        let program = Arc::new(program.unwrap_or_else(|errors| panic!("{name}: {errors:?}")));

        let tolerances = Tolerances { relative: 1e-6, absolute: 1e-6 };
        let mut simulation = Simulation::new(&program, &model, tolerances, Team(1));
        simulation
            .reset(&Parameters::of(&model), 0.0)
            .unwrap_or_else(|fault| panic!("{name}: {:?}", fault.cause));
        let (mut random, mut memory) = (Random(1), simulation.memory().to_vec());
        memory[program.discretised.memory.clock(0)].fill_with(|| random.between(0.5, 1.5));

        let mut this = Self { name, model, program, memory, state: Vec::new() };
        let System { equations, layout, .. } = &this.program.discretised.dynamic;
        let [mut state, scales] =
            this.run(&this.program.kernels.dynamic.initial, [layout.state.length; 2]);
        for slot in 0..equations.unknowns().len() {
            for range in layout.state.whole_ranges(slot) {
                let size = largest(&scales[range.clone()]).max(largest(&state[range.clone()]));
                let size = if size > 0.0 { size } else { 1.0 };
                // Upward, since what starts at zero may not be defined below it.
                state[range].iter_mut().for_each(|y| *y += size * random.between(0.005, 0.03));
            }
        }
        this.state = state;
        this
    }

    pub fn of_text(text: &str) -> Self {
        let file = tempfile::Builder::new().suffix(".cell").tempfile().unwrap();
        std::fs::write(&file, text).unwrap();
        Self::new(&Setup::new(file.path().to_str().unwrap()), "")
    }

    /// A kernel's values and its extra result, which have these lengths.
    pub fn run(&self, kernel: &Compiled, lengths: [usize; 2]) -> [Vec<f64>; 2] {
        let [mut values, mut extra] = lengths.map(|length| vec![0.0; length]);
        kernel.run(Arguments {
            memory: &mut self.memory.clone(),
            scratch: &mut Scratch::new(&self.program.kernels, Team(1)),
            state: &self.state,
            values: &mut values,
            extra: &mut extra,
        });
        [values, extra]
    }

    /// The residual and the Jacobian's values.
    pub fn linearised(&self) -> [Vec<f64>; 2] {
        let layout = &self.program.discretised.dynamic.layout;
        self.run(
            &self.program.kernels.dynamic.jacobian,
            [layout.state.length, layout.jacobian.length],
        )
    }
}
