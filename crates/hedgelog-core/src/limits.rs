//! Bounds on what one value may take.

/// How large and how deep one logged value may be. What is cut ends in `[cut]`.
///
/// A value is masked before it is cut, so a secret that straddles a limit leaves no fragment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    pub(crate) value_bytes: u32,
    pub(crate) depth: u32,
}

impl Limits {
    /// 1 MiB a value and 32 levels deep.
    pub const fn new() -> Self {
        Self { value_bytes: 1 << 20, depth: 32 }
    }

    /// Sets the size of one message or field, nested content included. At most 256 MiB.
    #[must_use]
    pub fn value_bytes(self, bytes: usize) -> Self {
        Self { value_bytes: bytes.min(256 << 20) as u32, ..self }
    }

    /// Sets how deep lists and maps nest, and how many causes of an error are kept. At most 128.
    #[must_use]
    pub fn depth(self, levels: usize) -> Self {
        Self { depth: levels.min(128) as u32, ..self }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::new()
    }
}
