//! Byte vectors, so that a scan is written once and runs on SSSE3, AVX2, NEON and WebAssembly.
//!
//! A [`Scan`] is generic over [`Simd`], and a [`Kernel`] runs it with the instructions that the
//! processor has. The crates that offer this cover every lane type and operation, and take many
//! times longer to build than the few operations here.

#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
#[path = "neon.rs"]
mod arch;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
#[path = "wasm.rs"]
mod arch;
#[cfg(target_arch = "x86_64")]
#[path = "x86.rs"]
mod arch;
#[cfg(not(any(
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"),
    all(target_arch = "wasm32", target_feature = "simd128"),
    target_arch = "x86_64",
)))]
#[path = "none.rs"]
mod arch;

use std::sync::OnceLock;

/// Operations on vectors of bytes. A value is proof that the processor has them.
///
/// Whatever calls these must be `#[inline(always)]` and not a closure, all the way up to
/// [`Scan::vectors`]. Other code is compiled without the instructions, and calls a function for each.
pub trait Simd: Copy {
    /// The bytes in a vector: 16 or 32.
    const LEN: usize;
    /// A vector.
    type Vector: Copy;
    /// As many vectors as hold 64 bytes.
    type Block: Copy + AsMut<[Self::Vector]>;

    /// The first [`LEN`](Self::LEN) of `bytes`, which must be that long.
    fn load(self, bytes: &[u8]) -> Self::Vector;
    /// `byte` in every place.
    fn splat(self, byte: u8) -> Self::Vector;
    /// A block of zeros.
    fn block(self) -> Self::Block;
    /// The bits that both have.
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The bits that either has.
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// 255 where the bytes are equal, and 0 elsewhere.
    fn equal(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The high four bits of each byte, as a number below 16.
    fn high_halves(self, bytes: Self::Vector) -> Self::Vector;
    /// The table's entry for each of `indices`, which are below 16.
    fn look_up(self, table: &[u8; 16], indices: Self::Vector) -> Self::Vector;
    /// The place of the first 255 in a vector of 0s and 255s.
    fn first(self, flags: Self::Vector) -> Option<usize>;
    /// A bit for each byte of `block` that is not 0, the first byte's lowest.
    fn nonzero(self, block: Self::Block) -> u64;
}

/// A pass over bytes, in two forms that give the same result.
///
/// It is passed in registers if it is no larger than two words.
pub trait Scan {
    /// The result.
    type Output;

    /// The form for a processor without vectors.
    fn plain(self) -> Self::Output;
    /// The form for vectors. It must be `#[inline(always)]`.
    fn vectors<S: Simd>(self, simd: S) -> Self::Output;
}

/// A set of instructions that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Option<arch::Extension>);

static CHOSEN: OnceLock<Kernel> = OnceLock::new();

impl Kernel {
    /// All of them, the fastest first. The last is the plain code.
    pub fn available() -> impl Iterator<Item = Self> {
        arch::Extension::available().map(Some).chain([None]).map(Self)
    }

    /// The fastest, unless another was forced.
    #[inline]
    pub fn chosen() -> Self {
        *CHOSEN.get_or_init(|| Self(arch::Extension::available().next()))
    }

    /// Chooses the kernel of this name for the whole process. It is for benchmarks.
    ///
    /// # Errors
    /// The processor has no such kernel, or another is already in use.
    pub fn force(name: &str) -> Result<(), String> {
        let kernel = Self::available().find(|kernel| kernel.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::available().map(Self::name).collect();
            format!("this processor has no kernel `{name}`, only {}", names.join(", "))
        })?;
        match *CHOSEN.get_or_init(|| kernel) {
            chosen if chosen == kernel => Ok(()),
            chosen => Err(format!("the kernel `{}` is already in use", chosen.name())),
        }
    }

    /// `avx512`, `avx2`, `ssse3`, `neon`, `simd128` or `plain`.
    pub fn name(self) -> &'static str {
        self.0.map_or("plain", arch::Extension::name)
    }

    /// Whether code of its own for AVX-512 BW and VBMI, with BMI2, may run. [`run`](Self::run) uses
    /// AVX2 then.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub fn is_avx512(self) -> bool {
        self.0 == Some(arch::Extension::Avx512)
    }

    /// Runs `scan` with these instructions.
    #[inline]
    pub fn run<S: Scan>(self, scan: S) -> S::Output {
        match self.0 {
            Some(extension) => extension.run(scan),
            None => scan.plain(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Without this, the tests that compare kernels could pass by having only one.
    #[test]
    fn the_fastest_kernel_is_chosen_and_stays() {
        let name = Kernel::chosen().name();
        if cfg!(all(target_arch = "aarch64", target_endian = "little")) {
            assert_eq!(name, "neon");
        } else if cfg!(target_feature = "simd128") {
            assert_eq!(name, "simd128");
        }
        assert_eq!(Kernel::force(name), Ok(()));
        assert_eq!(Kernel::force("plain").is_ok(), name == "plain");
        assert!(Kernel::force("mmx").unwrap_err().contains(name));
    }
}
