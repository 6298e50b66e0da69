//! The ends of a program in a page, a worker or Node, which has no signals.

use std::io;
use std::sync::OnceLock;

use hedgelog_core::platform::js::{self, Leaving, js_sys};

/// Runs the first `last` that it is given when the page is closed, or Node ends.
pub(super) fn at_exit(last: fn()) {
    static LAST: OnceLock<fn()> = OnceLock::new();
    if LAST.set(last).is_ok() {
        js::on_leaving(|how| LAST.get().filter(|_| how != Leaving::Hidden).map_or((), |it| it()));
    }
}

pub(super) fn before_signals(_last: fn()) -> io::Result<()> {
    Ok(())
}

/// The stack, as the host names its frames.
pub(super) fn backtrace() -> Option<String> {
    let constructor = js::global("Error")?;
    // The default of ten frames would all be those of the panic's own machinery.
    let limit = js::get(&constructor, "stackTraceLimit");
    let set_limit = |limit| js_sys::Reflect::set(&constructor, &"stackTraceLimit".into(), limit);
    let deep = 50.into();
    let _ = limit.as_ref().map(|_| set_limit(&deep));
    let stack = js::get(&js_sys::Error::new(""), "stack");
    let _ = limit.as_ref().map(set_limit);
    Some(stack?.as_string()?.trim_start_matches("Error\n").to_owned())
}
