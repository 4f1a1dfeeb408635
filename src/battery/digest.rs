//! A hash that every release computes alike, for what is kept in files.

/// FNV-1a. The standard library's hasher may change from one version of Rust to the next.
pub struct Digest(pub u64);

impl Default for Digest {
    fn default() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }
}

impl Digest {
    fn add(&mut self, bytes: impl IntoIterator<Item = u8>) {
        let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        self.0 = bytes.into_iter().fold(self.0, mix);
    }

    /// No text has the bytes that end a text and a list.
    pub fn texts<S: AsRef<str>>(&mut self, texts: impl IntoIterator<Item = S>) {
        texts.into_iter().for_each(|text| self.add(text.as_ref().bytes().chain([0xfe])));
        self.add([0xff]);
    }

    pub fn numbers(&mut self, numbers: &[f64]) {
        let counted = [numbers.len() as f64].into_iter().chain(numbers.iter().copied());
        self.add(counted.flat_map(f64::to_le_bytes));
    }
}
