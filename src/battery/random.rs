//! Random numbers that a seed fixes for good.

/// SplitMix64. It is written out so that a seed means the same points in every version.
pub struct Random(pub u64);

impl Random {
    /// In [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Of mean 0 and deviation 1, by Box and Muller. Rounding hides the last digits, in which the
    /// logarithms of two machines may differ.
    pub fn normal(&mut self) -> f64 {
        const GRAIN: f64 = (1 << 24) as f64;
        let (radius, angle) = ((-2.0 * (1.0 - self.uniform()).ln()).sqrt(), self.uniform());
        (radius * (std::f64::consts::TAU * angle).cos() * GRAIN).round() / GRAIN
    }
}
