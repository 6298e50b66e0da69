//! Timers, counters, groups, tables, boxes, assertions and prompts for command-line tools.
//!
//! Each helper logs an ordinary `tracing` event, which is filtered and masked like any other. JSON
//! outputs get its data as fields; the `pretty` format lays it out, after masking.
//!
//! ```
//! use hedgelog_console::console;
//!
//! let console = console!().scope("build");
//! let _group = console.group("Compiling").entered();
//! let mut timer = console.timer("compile");
//! timer.checkpoint("parsed");
//! console.table("Sizes", &[("core", 48), ("format", 112)]);
//! console.boxed("Done", format_args!("Built in {:?}", timer.end()));
//! ```

mod assert;
mod console;
mod counter;
mod labels;
#[cfg(feature = "prompts")]
pub mod prompt;
mod site;
mod styled;
mod text;
mod timer;

pub use assert::Assert;
pub use console::Console;
pub use styled::Styled;
pub use text::{align, strip_colors, width};
pub use timer::Timer;

/// A [`Console`] whose records have the calling module as their target. It can be a `static`.
#[macro_export]
macro_rules! console {
    () => {
        $crate::Console::new(::core::module_path!())
    };
}
