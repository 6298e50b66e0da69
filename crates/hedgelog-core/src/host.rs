//! The name of the machine.
//!
//! The one `unsafe` call is `gethostname`, which the standard library does not offer.
#![allow(unsafe_code)]

/// The machine's name, or `localhost` if it has none.
pub fn host_name() -> String {
    from_system().filter(|name| !name.is_empty()).unwrap_or_else(|| "localhost".to_owned())
}

#[cfg(unix)]
fn from_system() -> Option<String> {
    let mut name = [0_u8; 256];
    // SAFETY: the call writes at most the given number of bytes, which the buffer has.
    let status = unsafe { libc::gethostname(name.as_mut_ptr().cast(), name.len()) };
    let name = std::ffi::CStr::from_bytes_until_nul(&name).ok().filter(|_| status == 0)?;
    Some(name.to_string_lossy().into_owned())
}

#[cfg(not(unix))]
fn from_system() -> Option<String> {
    ["COMPUTERNAME", "HOSTNAME"].into_iter().find_map(|variable| std::env::var(variable).ok())
}
