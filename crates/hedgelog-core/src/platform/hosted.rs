//! A page, a worker or Node. Only Node has a `process`, and with it an environment.

use std::ffi::OsString;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub use web_time::Instant;

use super::js::{self, Array, Object, wasm_bindgen::JsCast};

/// The host's time, in whole milliseconds.
pub fn system_time() -> SystemTime {
    UNIX_EPOCH + Duration::from_millis(js_sys::Date::now() as u64)
}

/// The value of a variable of the environment.
pub fn variable(name: &str) -> Option<OsString> {
    js::get(&js::global("process.env")?, name)?.as_string().map(OsString::from)
}

/// The names and values of the whole environment.
pub fn variables() -> impl Iterator<Item = (OsString, OsString)> {
    let names = js::global("process.env").and_then(|it| it.dyn_into::<Object>().ok());
    let names = names.map_or_else(Array::new, |env| Object::keys(&env));
    names.into_iter().filter_map(|name| {
        let name = name.as_string()?;
        variable(&name).map(|value| (name.into(), value))
    })
}

/// The id of the process, or 0 if there is none.
pub fn process_id() -> u32 {
    js::global("process.pid").and_then(|id| id.as_f64()).map_or(0, |id| id as u32)
}

/// A number that another page is unlikely to get, unlike `RandomState`'s here. Not for secrets.
pub fn random() -> u64 {
    let half = || (js_sys::Math::random() * f64::from(u32::MAX)) as u64;
    half() << 32 | half()
}

/// Tells the user of a problem where there is no pipeline to report it.
pub fn warn(problem: &str) {
    let _ = js::console("warn", &[format!("hedgelog: {problem}").into()]);
}

/// Ends the process as failed, or without one throws to JavaScript. The caller has said why.
pub fn exit_failed() -> ! {
    if let Some(process) = js::global("process") {
        let _ = js::call(&process, "exit", &[1.into()]);
    }
    wasm_bindgen::throw_str("hedgelog has stopped the program; the console says why")
}
