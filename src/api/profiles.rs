//! Profiles that are in memory.

use super::columns::Profiles;
use super::measurement::Measurement;

impl Profiles {
    /// Has `Follow NAME` take the first that a measurement has of a current, a power and a voltage.
    pub fn given(mut self, name: &str, measurement: Measurement) -> Self {
        self.0.given.push((name.into(), measurement.recording.into(), measurement.scale));
        self
    }
}
