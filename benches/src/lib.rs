//! What the benchmarks share: the workloads, the loggers, and a way to time them side by side.

pub mod files;
pub mod loggers;
pub mod timing;
pub mod workloads;

use std::process::{Command, exit};
use std::{env, io};

use hedgelog_core::internal::simd::Kernel;

/// Twenty made-up secrets of 32 bytes, by the names of their variables.
pub fn secrets() -> impl Iterator<Item = (String, String)> + Clone {
    const ALPHABET: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    (0..20).map(move |index| {
        let mut letter = || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            char::from(ALPHABET[(state >> 33) as usize % ALPHABET.len()])
        };
        (format!("SERVICE_{index}_API_KEY"), (0..32).map(|_| letter()).collect())
    })
}

/// Returns only in a process that has [`secrets`] in its environment. Any other runs itself again
/// with them, and exits.
///
/// `BENCH_KERNEL`, if set, names the instructions to scan with, such as `avx2` or `plain`.
///
/// # Errors
/// The program cannot be started again, or the processor has no such kernel.
pub fn require_secrets() -> io::Result<()> {
    if let Ok(name) = env::var("BENCH_KERNEL") {
        Kernel::force(&name).map_err(io::Error::other)?;
    }
    if secrets().all(|(name, value)| env::var(name).is_ok_and(|set| set == value)) {
        return Ok(());
    }
    let status =
        Command::new(env::current_exe()?).args(env::args_os().skip(1)).envs(secrets()).status()?;
    exit(status.code().unwrap_or(1))
}
