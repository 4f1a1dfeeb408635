//! The kernels of a model, as drafts, as loops or as machine code.

use super::loops::Kernel;

pub struct SystemKernels<K> {
    /// The first value of each unknown and of its derivatives, and as its extra result their scales.
    pub initial: K,
    /// The rate of each state, and the residual of each other unknown's equation.
    pub residual: K,
    /// The same, and as its extra result the Jacobian's values.
    pub jacobian: K,
    /// The derivatives of the residual along each direction, with the unknowns held.
    pub sensitivity: Option<K>,
}

pub struct Kernels<K = Kernel> {
    pub setup: K,
    pub dynamic: SystemKernels<K>,
    pub steady: Option<SystemKernels<K>>,
    pub events: K,
    pub outputs: K,
    /// The values that a run may have to warn of, if there are any.
    pub watches: Option<K>,
    /// The derivatives of the events and of the outputs along each direction.
    pub sensitivities: Option<[K; 2]>,
}

impl<K> SystemKernels<K> {
    fn try_map<L, E>(
        &self,
        map: &mut impl FnMut(&K) -> Result<L, E>,
    ) -> Result<SystemKernels<L>, E> {
        Ok(SystemKernels {
            initial: map(&self.initial)?,
            residual: map(&self.residual)?,
            jacobian: map(&self.jacobian)?,
            sensitivity: self.sensitivity.as_ref().map(map).transpose()?,
        })
    }
}

impl<K> Kernels<K> {
    pub fn try_map<L, E>(&self, mut map: impl FnMut(&K) -> Result<L, E>) -> Result<Kernels<L>, E> {
        Ok(Kernels {
            setup: map(&self.setup)?,
            dynamic: self.dynamic.try_map(&mut map)?,
            steady: self.steady.as_ref().map(|steady| steady.try_map(&mut map)).transpose()?,
            events: map(&self.events)?,
            outputs: map(&self.outputs)?,
            watches: self.watches.as_ref().map(&mut map).transpose()?,
            sensitivities: self
                .sensitivities
                .as_ref()
                .map(|[events, outputs]| Ok([map(events)?, map(outputs)?]))
                .transpose()?,
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = &K> {
        let systems = self.steady.iter().chain([&self.dynamic]);
        let systems = systems.flat_map(|system| {
            [&system.initial, &system.residual, &system.jacobian]
                .into_iter()
                .chain(&system.sensitivity)
        });
        [&self.setup]
            .into_iter()
            .chain(systems)
            .chain([&self.events, &self.outputs])
            .chain(&self.watches)
            .chain(self.sensitivities.iter().flatten())
    }
}
