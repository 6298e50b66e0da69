//! Calls into the JavaScript host.
//!
//! Everything is looked up by name when it is used, so one build serves hosts that have different
//! parts, and a `console` or `fetch` that the page replaces later is honoured. No call throws.

use std::io;
use std::time::Duration;

pub use js_sys::{self, Array, Object};
use js_sys::{Function, Reflect};
use wasm_bindgen::closure::Closure;
use wasm_bindgen::JsCast;
pub use wasm_bindgen::{self, JsValue};

/// The global at `path`, such as `process.env`, if the host has it.
pub fn global(path: &str) -> Option<JsValue> {
    path.split('.').try_fold(js_sys::global().into(), |object, name| get(&object, name))
}

/// The property `name`, unless it is null or undefined, or reading it throws.
pub fn get(object: &JsValue, name: &str) -> Option<JsValue> {
    Reflect::get(object, &name.into()).ok().filter(|value| !value.is_null_or_undefined())
}

/// Calls a method of `object`.
///
/// # Errors
/// There is no such method, or it throws.
pub fn call(object: &JsValue, method: &str, arguments: &[JsValue]) -> io::Result<JsValue> {
    let function = get(object, method).and_then(|value| value.dyn_into::<Function>().ok());
    let missing = || io::Error::other(format!("the host has no function `{method}`"));
    function.ok_or_else(missing)?.apply(object, &Array::from_iter(arguments)).map_err(error)
}

/// Calls a global function.
///
/// # Errors
/// As for [`call`].
pub fn call_global(function: &str, arguments: &[JsValue]) -> io::Result<JsValue> {
    call(&js_sys::global(), function, arguments)
}

/// Calls a method of the console.
///
/// # Errors
/// As for [`call`].
pub fn console(method: &str, arguments: &[JsValue]) -> io::Result<()> {
    call(&global("console").unwrap_or_default(), method, arguments).map(drop)
}

/// A plain object. Any name is an ordinary property, `__proto__` too.
pub fn object<'a>(properties: impl IntoIterator<Item = (&'a str, JsValue)>) -> JsValue {
    let pairs = properties.into_iter().map(|(name, value)| Array::of2(&name.into(), &value));
    Object::from_entries(&Array::from_iter(pairs)).map(JsValue::from).unwrap_or_default()
}

/// What was thrown, with the cause in which Node's `fetch` says what happened.
pub fn error(thrown: JsValue) -> io::Error {
    let message = |error: &JsValue| error.as_string().or_else(|| get(error, "message")?.as_string());
    let text = message(&thrown).unwrap_or_else(|| "JavaScript threw a value".to_owned());
    match get(&thrown, "cause").as_ref().and_then(message) {
        Some(cause) => io::Error::other(format!("{text}: {cause}")),
        None => io::Error::other(text),
    }
}

/// Whether the host is Node, or one that imitates it.
pub fn is_node() -> bool {
    global("process.versions.node").is_some()
}

/// Runs `work` when the JavaScript that is running now has returned.
pub fn soon(work: impl FnOnce() + 'static) {
    let _ = call_global("queueMicrotask", &[callback(work)]);
}

/// Runs `work` after `delay`. The timer does not keep Node running.
pub fn after(delay: Duration, work: impl FnOnce() + 'static) {
    if let Ok(timer) = call_global("setTimeout", &[callback(work), milliseconds(delay)]) {
        let _ = call(&timer, "unref", &[]);
    }
}

/// `time` for a timer, which would take more than 31 bits for no time at all.
pub fn milliseconds(time: Duration) -> JsValue {
    (time.as_secs_f64() * 1e3).ceil().min(i32::MAX.into()).into()
}

fn callback(work: impl FnOnce() + 'static) -> JsValue {
    // Boxed, so that the glue for a closure is there only once.
    Closure::once_into_js(Box::new(work) as Box<dyn FnOnce()>)
}

/// How the host may be about to stop running the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leaving {
    /// The page is out of sight. A phone may discard it with no other warning.
    Hidden,
    /// The page is closed, or left for another.
    Closed,
    /// Node has nothing more to do. It waits for the requests that are started now.
    Idle,
    /// Node exits, and waits for nothing.
    Exit,
}

/// Calls `listener` each time that the program may be about to stop. A worker is never told.
pub fn on_leaving(listener: fn(Leaving)) {
    let listen = |object: &JsValue, method, event: &str, how| {
        let listener = Closure::<dyn Fn()>::new(move || {
            let visibility = || global("document.visibilityState")?.as_string();
            if how != Leaving::Hidden || visibility().as_deref() == Some("hidden") {
                listener(how);
            }
        });
        let _ = call(object, method, &[event.into(), listener.into_js_value()]);
    };
    if let Some(document) = global("document") {
        listen(&document, "addEventListener", "visibilitychange", Leaving::Hidden);
        listen(&js_sys::global(), "addEventListener", "pagehide", Leaving::Closed);
    }
    if let Some(process) = global("process") {
        listen(&process, "on", "beforeExit", Leaving::Idle);
        listen(&process, "on", "exit", Leaving::Exit);
    }
}
