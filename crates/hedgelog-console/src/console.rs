//! The handle that helpers log through, and the helpers that have no state.

use std::backtrace::Backtrace;
use std::fmt::{self, Debug, Display};
use std::panic::Location;

use hedgelog_core::internal::control;
use hedgelog_core::{Kind, Level, json};
use serde::Serialize;
use tracing::field::{debug, display};
use tracing::{Span, Value};

use crate::Styled;
use crate::site::{Key, MAX_FIELDS};

/// Where helpers log: a target, and optionally a scope, level and kind. Make one with
/// [`console!`](crate::console!).
///
/// Records have the file and line of the helper's caller.
///
/// ```
/// use hedgelog_console::{Console, console};
/// use hedgelog_core::Level;
///
/// static DB: Console = console!().scope("db").level(Level::DEBUG);
/// DB.count("queries");
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Console {
    target: &'static str,
    pub(crate) scope: Option<&'static str>,
    level: Level,
    kind: Option<Kind>,
}

/// One record of a helper.
#[derive(Default)]
pub(crate) struct Entry<'a> {
    /// The layout that human formats are asked for.
    pub(crate) view: Option<&'a dyn Display>,
    /// The helper's own kind, which the console's replaces.
    pub(crate) kind: Option<Kind>,
    pub(crate) message: Option<&'a dyn Display>,
    /// At most three.
    pub(crate) fields: &'a [(&'static str, Option<&'a dyn Value>)],
}

impl Console {
    /// A console that logs to `target` at the `info` level.
    pub const fn new(target: &'static str) -> Self {
        Self { target, scope: None, level: Level::INFO, kind: None }
    }

    /// Sets the scope. Without one, records take the scope of the spans around them.
    pub const fn scope(self, path: &'static str) -> Self {
        Self { scope: Some(path), ..self }
    }

    /// Sets the level. For one between two named levels, set a [`kind`](Self::kind).
    pub const fn level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Sets the kind, and the level to the kind's.
    pub const fn kind(self, kind: Kind) -> Self {
        Self { kind: Some(kind), level: kind.level(), ..self }
    }

    /// Logs `title`, and returns a span whose records are indented below it. In JSON they have the
    /// field `group`.
    ///
    /// Enter the span for a block, or attach it to a future with `tracing::Instrument`: the
    /// indentation then follows that task, and no other.
    #[track_caller]
    pub fn group(&self, title: impl Display) -> Span {
        let title = lazy_text(title);
        if !self.log(Entry { view: Some(&"group"), message: Some(&title), ..Entry::default() }) {
            return Span::none();
        }
        let mut fields = [None; MAX_FIELDS];
        fields[..2].copy_from_slice(&[Some(control::GROUP), Some("group")]);
        let key = Key { span_name: Some("group"), ..self.key(Location::caller(), fields) };
        key.enabled()
            .map_or_else(Span::none, |site| site.span(&[Some(&true), Some(&display(&title))]))
    }

    /// Logs `rows` as a table under `title`. In JSON they are the field `rows`.
    ///
    /// `rows` is a sequence, or a map whose keys name the rows. A row is a struct or map, whose
    /// keys head the columns; a sequence; or a single value.
    #[track_caller]
    pub fn table(&self, title: impl Display, rows: &(impl Serialize + ?Sized)) {
        self.log(Entry {
            view: Some(&"table"),
            message: Some(&title),
            fields: &[("rows", Some(&display(json(rows))))],
            ..Entry::default()
        });
    }

    /// Logs `text` in a frame of the kind's colour. `title` may be empty.
    #[track_caller]
    pub fn boxed(&self, title: &str, text: impl Into<Styled>) {
        let title = (!title.is_empty()).then_some(&title as &dyn Value);
        self.log_styled("box", &text.into(), &[("title", title)]);
    }

    /// Logs text whose parts have styles of their own.
    #[track_caller]
    pub fn styled(&self, text: &Styled) {
        self.log_styled("styled", text, &[]);
    }

    /// Logs `text` for `pretty` to show bare, with its line feeds and without time, badge or scope.
    ///
    /// It is masked and cannot move the cursor, but it can look like a record: keep it for text of
    /// your own.
    #[track_caller]
    pub fn raw(&self, text: impl Into<Styled>) {
        self.log_styled("raw", &text.into(), &[]);
    }

    /// Logs `value` as the field `name`, laid out to its full depth.
    #[track_caller]
    pub fn inspect(&self, name: &'static str, value: &(impl Serialize + ?Sized)) {
        self.log_inspected(name, &display(json(value)));
    }

    /// Logs `value` as the field `name`, in the text that `{:#?}` makes of it.
    #[track_caller]
    pub fn inspect_debug(&self, name: &'static str, value: &(impl Debug + ?Sized)) {
        self.log_inspected(name, &debug(fmt::from_fn(|f| write!(f, "{value:#?}"))));
    }

    /// Clears the terminal. Outputs for machines get a record of the kind `clear`.
    #[track_caller]
    pub fn clear(&self) {
        const CLEAR: Kind = Kind::new("clear", Level::INFO);
        self.log(Entry { view: Some(&"clear"), kind: Some(CLEAR), ..Entry::default() });
    }

    /// Logs `message` with the field `backtrace`, whatever `RUST_BACKTRACE` says.
    #[track_caller]
    pub fn backtrace(&self, message: impl Display) {
        // Symbols are looked up only if it is displayed.
        let backtrace = Backtrace::force_capture();
        self.log(Entry {
            message: Some(&message),
            fields: &[("backtrace", Some(&display(&backtrace)))],
            ..Entry::default()
        });
    }

    #[track_caller]
    fn log_inspected(&self, name: &'static str, value: &dyn Value) {
        self.log(Entry {
            view: Some(&"inspect"),
            fields: &[(name, Some(value))],
            ..Entry::default()
        });
    }

    #[track_caller]
    fn log_styled(&self, view: &str, text: &Styled, fields: &[(&'static str, Option<&dyn Value>)]) {
        let view = text.view(view);
        self.log(Entry { view: Some(&view), message: Some(text), fields, ..Entry::default() });
    }

    /// Logs `entry`, and says whether its call site is enabled.
    #[track_caller]
    pub(crate) fn log(&self, entry: Entry<'_>) -> bool {
        self.log_at(Location::caller(), entry)
    }

    pub(crate) fn log_at(&self, location: &'static Location<'static>, entry: Entry<'_>) -> bool {
        if self.level == Level::OFF {
            return false;
        }
        // `tracing` has no fatal level, so only the kind can say it.
        let fatal = (self.level >= Level::FATAL).then_some(Kind::FATAL);
        let kind = self.kind.or(fatal).or(entry.kind);
        let kind_name = kind.map(|kind| kind.name());
        let (message, view) = (entry.message.map(display), entry.view.map(display));
        let own: [(&str, Option<&dyn Value>); 4] = [
            ("message", message.as_ref().map(|value| value as _)),
            (control::SCOPE, self.scope.as_ref().map(|value| value as _)),
            (control::KIND, kind_name.as_ref().map(|value| value as _)),
            (control::VIEW, view.as_ref().map(|value| value as _)),
        ];
        let (mut names, mut values, mut count) = ([None; MAX_FIELDS], [None; MAX_FIELDS], 0);
        let present = own.iter().chain(entry.fields).filter(|(_, value)| value.is_some());
        for &(name, value) in present.take(MAX_FIELDS) {
            (names[count], values[count]) = (Some(name), value);
            count += 1;
        }
        let Some(site) = self.key(location, names).enabled() else { return false };
        kind.into_iter().for_each(Kind::introduce);
        site.event(&values[..count]);
        true
    }

    fn key(
        &self,
        location: &'static Location<'static>,
        fields: [Option<&'static str>; MAX_FIELDS],
    ) -> Key {
        Key {
            location,
            target: self.target,
            level: self.level.to_tracing(),
            span_name: None,
            fields,
        }
    }
}

/// Displays what `value` did the first time, so that every use and every layer gets the same text.
fn lazy_text(value: impl Display) -> impl Display {
    let text = std::cell::OnceCell::new();
    fmt::from_fn(move |f| f.write_str(text.get_or_init(|| value.to_string())))
}
