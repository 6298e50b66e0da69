//! Formats for people.
//!
//! All of them write through [`ink::Pen`], which makes control characters in logged text visible.
//! The only escape codes in a line are therefore the pen's own, which lets wrapping and HTML work
//! on finished text.

mod by_scope;
#[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
pub(crate) mod caption;
mod clock;
mod fields;
mod html;
mod ink;
mod look;
mod pretty;
mod surface;
mod template;
mod text;

pub use by_scope::ByScope;
pub use html::Html;
pub use pretty::{Padding, Pretty};
pub use surface::detect_surface;
pub use template::{Template, TemplateBuilder};
pub use text::Text;
