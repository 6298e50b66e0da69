//! The host's `RegExp`, for the patterns in directives. Any program may be given one, and the
//! `regex` crate would double its download.

use std::fmt;

use hedgelog_core::platform::js::js_sys::{Function, Reflect};
use hedgelog_core::platform::js::{self, Array, JsValue};

/// Only its text is kept, so that it can go to other threads. The host caches what it compiles.
#[derive(Clone)]
pub(super) struct Pattern(String);

impl Pattern {
    pub(super) fn new(text: &str) -> Result<Self, String> {
        let pattern = Self(text.to_owned());
        pattern.compile().map_err(|_| "it is not a regular expression of JavaScript's")?;
        Ok(pattern)
    }

    /// Whether the first match in `text` ends where that does.
    pub(super) fn first_match_ends(&self, text: &str) -> bool {
        let end = || {
            let regexp = self.compile().ok()?;
            js::call(&regexp, "test", &[text.into()]).ok().filter(JsValue::is_truthy)?;
            js::get(&regexp, "lastIndex")?.as_f64()
        };
        end() == Some(text.encode_utf16().count() as f64)
    }

    fn compile(&self) -> Result<JsValue, JsValue> {
        let constructor = Function::from(js::global("RegExp").unwrap_or_default());
        Reflect::construct(&constructor, &Array::of2(&self.0.as_str().into(), &"gu".into()))
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
