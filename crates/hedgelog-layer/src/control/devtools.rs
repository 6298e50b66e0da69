//! The global `hedgelog`, through which the developer console of a browser sets the level.

use std::cell::Cell;
use std::io;
use std::rc::Rc;

use hedgelog_core::platform::js::js_sys::{self, Reflect};
use hedgelog_core::platform::js::wasm_bindgen::closure::Closure;
use hedgelog_core::platform::js::{self, JsValue};

use super::{Handle, LevelOverride};

const GLOBAL: &str = "hedgelog";
const STORAGE_KEY: &str = "hedgelog.level";

struct Devtools {
    handle: Handle,
    /// Dropping it brings the program's own level back.
    change: Cell<Option<LevelOverride>>,
}

/// Applies the level that was stored, and offers `level()`, `setLevel(directives, { persist })` and
/// `resetLevel()`.
pub(super) fn install(handle: Handle) {
    // A change of level would end the wait of a deferred pipeline for its real settings.
    let is_deferred = handle.pipeline.settings.read().options.deferred;
    let devtools = Rc::new(Devtools { handle, change: Cell::new(None) });
    let stored = storage("getItem", None).ok().and_then(|level| level.as_string());
    if let Some(Err(error)) = stored.filter(|_| !is_deferred).map(|level| devtools.set(&level)) {
        devtools.handle.report(format_args!("`{STORAGE_KEY}` in localStorage is ignored: {error}"));
    }
    if js::global(GLOBAL).is_some() {
        let problem = "the global `hedgelog` is taken, so the console cannot set this level";
        return devtools.handle.report(problem);
    }
    let method = |run: fn(&Devtools, JsValue, JsValue) -> io::Result<()>| {
        let devtools = Rc::clone(&devtools);
        let call = move |first, second| match run(&devtools, first, second) {
            Ok(()) => Ok(devtools.handle.level()),
            Err(error) => Err(js_sys::Error::new(&error.to_string()).into()),
        };
        Closure::<dyn Fn(JsValue, JsValue) -> Result<String, JsValue>>::new(call).into_js_value()
    };
    let methods = js::object([
        ("level", method(|_, _, _| Ok(()))),
        ("setLevel", method(Devtools::set_level)),
        ("resetLevel", method(Devtools::reset_level)),
    ]);
    let _ = Reflect::set(&js_sys::global(), &GLOBAL.into(), &methods);
}

impl Devtools {
    fn set_level(&self, level: JsValue, options: JsValue) -> io::Result<()> {
        let level = level.as_string().filter(|level| !level.trim().is_empty());
        let level = level.ok_or_else(|| io::Error::other("expected a level, such as \"debug\""))?;
        crate::levels::parse(&level).map_err(io::Error::other)?;
        if js::get(&options, "persist").unwrap_or(options).as_bool() == Some(true) {
            storage("setItem", Some(&level))?;
        }
        self.set(&level)
    }

    fn reset_level(&self, _: JsValue, _: JsValue) -> io::Result<()> {
        drop(self.change.take());
        // Where there is no storage, there is nothing to remove.
        let _ = storage("removeItem", None);
        Ok(())
    }

    fn set(&self, level: &str) -> io::Result<()> {
        // The last change ends first, so that it is never the one that comes back.
        drop(self.change.take());
        self.change.set(Some(self.handle.override_level(level).map_err(io::Error::other)?));
        Ok(())
    }
}

fn storage(method: &str, value: Option<&str>) -> io::Result<JsValue> {
    // Node warns when its `localStorage` is so much as looked at.
    let storage = js::global("document").and_then(|_| js::global("localStorage"));
    let storage = storage.ok_or_else(|| io::Error::other("there is no localStorage here"))?;
    js::call(&storage, method, &[STORAGE_KEY.into(), value.into()])
}
