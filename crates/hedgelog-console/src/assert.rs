//! Assertions that log what went wrong.

use std::fmt::{Debug, Display};

use hedgelog_core::Kind;
use hedgelog_core::internal::contain;
use tracing::Value;
use tracing::field::debug;

use crate::Console;
use crate::console::Entry;

/// Assertions, from [`Console::check`] or [`Console::require`].
///
/// One that holds logs nothing and returns `true`. One that does not logs its message with the kind
/// `fail`, at the `error` level, and with the field `expected`.
///
/// ```
/// let console = hedgelog_console::console!();
/// assert!(!console.check().equal(2 + 2, 5, "arithmetic is sound"));
/// console.require().fails("x".parse::<u8>(), "letters are not numbers");
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Assert {
    console: Console,
    panics: bool,
}

impl Console {
    /// Assertions that log, and return `false`.
    pub const fn check(&self) -> Assert {
        Assert { console: *self, panics: false }
    }

    /// Assertions that log, and then panic with their message. The values are only in the record,
    /// where they are masked.
    pub const fn require(&self) -> Assert {
        Assert { console: *self, panics: true }
    }
}

impl Assert {
    /// Asserts that `condition` is true.
    #[track_caller]
    pub fn is_true(&self, condition: bool, message: impl Display) -> bool {
        condition || self.fail(&message, "true", [("", None); 2])
    }

    /// Asserts that `condition` is false.
    #[track_caller]
    pub fn is_false(&self, condition: bool, message: impl Display) -> bool {
        !condition || self.fail(&message, "false", [("", None); 2])
    }

    /// Asserts that two values are equal. If not, they are the fields `left` and `right`.
    #[track_caller]
    pub fn equal<L, R>(&self, left: L, right: R, message: impl Display) -> bool
    where
        L: PartialEq<R> + Debug,
        R: Debug,
    {
        left == right
            || self.fail(
                &message,
                "equal",
                [("left", Some(&debug(left))), ("right", Some(&debug(right)))],
            )
    }

    /// Asserts that `result` is an error. If not, its value is the field `value`.
    #[track_caller]
    pub fn fails<T: Debug, E>(&self, result: Result<T, E>, message: impl Display) -> bool {
        let Ok(value) = result else { return true };
        self.fail(&message, "error", [("value", Some(&debug(value))), ("", None)])
    }

    /// Asserts that `work` panics. hedgelog's panic hook does not log that panic.
    #[track_caller]
    pub fn panics<T>(&self, work: impl FnOnce() -> T, message: impl Display) -> bool {
        contain(work).is_err() || self.fail(&message, "panic", [("", None); 2])
    }

    #[track_caller]
    fn fail(
        &self,
        message: &dyn Display,
        expected: &str,
        [first, second]: [(&'static str, Option<&dyn Value>); 2],
    ) -> bool {
        self.console.kind(Kind::FAIL).log(Entry {
            message: Some(message),
            fields: &[("expected", Some(&expected)), first, second],
            ..Entry::default()
        });
        assert!(!self.panics, "assertion failed: {message}");
        false
    }
}
