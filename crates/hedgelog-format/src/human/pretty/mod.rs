//! The terminal format, and its options.

mod backtrace;
mod body;
mod context;
mod frames;
mod head;
mod kinds;
mod page;
mod repeats;
mod settings;
mod tree;

use std::io;
use std::sync::OnceLock;

use hedgelog_core::internal::sort_by_key;
use hedgelog_core::{Format, Level, Record, Style, Surface};
pub use settings::Padding;
use settings::{Multiline, Options, Settings, has_line_feed};

use super::by_scope::{holds, nearest};
use super::fields::Context;
use super::look::view;
use head::Columns;
use page::Page;
use repeats::{Id, Repeats};

/// Aligned, coloured records for a terminal.
///
/// ```text
/// 10:15:32.123 ✔ success  shop:db  › stored order_id=48213 #audit @request request_id=7f3c
/// 10:15:32.140 ✖ error    shop:db  › query failed attempt=3
///                                  │ error: could not load the order
///                                  │   caused by: connection refused
/// ```
///
/// Colours, symbols and wrapping follow what the output can show. Control characters in logged
/// text are made visible, and a record's further lines stand behind a gutter, so logged text cannot
/// pass for a record.
///
/// ```
/// use hedgelog_format::{Padding, Pretty};
///
/// let format = Pretty::new()
///     .time(false)
///     .scope_padding(Padding::Fixed(12))
///     .for_scope("db", Pretty::new().file(true).scope_style("bold #ff8800".parse()?));
/// # Ok::<(), hedgelog_core::ParseError>(())
/// ```
#[derive(Debug, Default)]
pub struct Pretty {
    options: Options,
    scopes: Vec<(String, Options)>,
    surface: Surface,
    resolved: OnceLock<Resolved>,
}

/// What the options and the surface come to.
#[derive(Debug)]
struct Resolved {
    global: Settings,
    scopes: Vec<(String, Settings)>,
    columns: Columns,
    repeats: Repeats,
    context: Context,
}

/// One record on its way to a [`Page`].
struct Entry<'a> {
    record: &'a Record,
    view: &'a str,
    settings: &'a Settings,
    surface: &'a Surface,
    columns: &'a Columns,
    context: Context,
    /// For the record's own texts.
    multiline: Multiline,
    /// What may stand for the context, which was shown before.
    repeated: Option<Id<'a>>,
}

macro_rules! options {
    ($($(#[$doc:meta])* $name:ident($value:ident: $type:ty) $(.$convert:ident())?;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(mut self, $value: $type) -> Self {
            self.options.$name = Some($value$(.$convert())?);
            Self { resolved: OnceLock::new(), ..self }
        }
    )*};
}

impl Pretty {
    /// The format as shown above.
    pub fn new() -> Self {
        Self::default()
    }

    options! {
        /// Sets whether the date is shown. Off by default.
        date(shown: bool);
        /// Sets whether the time is shown. On by default, with milliseconds where there is room.
        time(shown: bool);
        /// Sets whether the date and time are in UTC. By default they are local.
        utc(utc: bool);
        /// Sets whether the kind's symbol is shown. On by default.
        badge(shown: bool);
        /// Sets whether the kind's label is shown. On by default, but for very narrow terminals.
        label(shown: bool);
        /// Sets whether the label is underlined. Off by default.
        underline(underlined: bool);
        /// Sets whether the message is underlined. Off by default. The field `log.underline` decides
        /// for one record.
        underline_message(underlined: bool);
        /// Sets whether the scope's column is shown. On by default.
        scope(shown: bool);
        /// Sets whether a record without a scope shows its target in that column. On by default.
        target(shown: bool);
        /// Sets what a record without a scope shows in that column, in place of its target.
        default_scope(label: impl Into<String>).into();
        /// Sets the width of the scope's column. The default is [`Padding::Auto`].
        scope_padding(padding: Padding);
        /// Sets what stands between the segments of a scope. The default is `:`.
        scope_separator(separator: impl Into<String>).into();
        /// Sets the style of the scope. By default it is the one set on the scope itself, or else
        /// a colour that follows from its name.
        scope_style(style: Style);
        /// Sets what stands between the scope and the message. The default is `›`.
        separator(separator: impl Into<String>).into();
        /// Sets text to show before the message. The field `log.prefix` adds to it for one record.
        prefix(text: impl Into<String>).into();
        /// Sets text to show after the message. The field `log.suffix` adds to it for one record.
        suffix(text: impl Into<String>).into();
        /// Sets whether the span's name and the inherited fields are shown. On by default.
        context(shown: bool);
        /// Sets whether the file and line that logged the record are shown. Off by default.
        file(shown: bool);
        /// Sets how many levels of a nested value are indented. Deeper ones are written inline.
        /// The default is 4.
        depth(levels: usize);
        /// Sets whether errors are shown with a backtrace, if they bring none. Off by default.
        ///
        /// It is taken when the record is formatted, which is slow. For a record that was paused,
        /// that is where logging resumed.
        backtrace(shown: bool);
        /// Sets whether long records are wrapped to the terminal's width. On by default.
        wrap(wrapped: bool);
        /// Sets whether a line feed in logged text starts a line behind the gutter, or reads `\n`.
        /// By default it starts a line on a terminal, and elsewhere only in text that is indented
        /// as `{:#?}` does it.
        multiline(multiline: bool);
        /// Sets whether badges and borders are ASCII. By default that follows the locale.
        ascii(ascii: bool);
        /// Sets whether colour codes in messages are honoured, or removed on an output without
        /// colour. Off by default. Every other escape sequence is made visible all the same.
        keep_colors(keep: bool);
    }

    /// Gives the scope `path`, and those inside it, the options that are set on `options`. The
    /// others are inherited from the enclosing scopes, and then from this format.
    #[must_use]
    pub fn for_scope(mut self, path: impl Into<String>, options: Self) -> Self {
        let path = path.into();
        let inner = options.scopes.into_iter();
        self.scopes.extend(inner.map(|(inner, options)| (format!("{path}:{inner}"), options)));
        self.scopes.push((path, options.options));
        Self { resolved: OnceLock::new(), ..self }
    }

    /// The widths of the label's and the scope's column, which grow with the records.
    #[doc(hidden)]
    pub fn column_widths(&self) -> [usize; 2] {
        self.resolved().columns.get()
    }

    /// Makes the columns as wide as those of a format that has written the records before.
    #[doc(hidden)]
    pub fn set_column_widths(&self, widths: [usize; 2]) {
        self.resolved().columns.set(widths);
    }

    fn resolved(&self) -> &Resolved {
        self.resolved.get_or_init(|| self.resolve())
    }

    fn resolve(&self) -> Resolved {
        let mut outermost_first: Vec<_> = self.scopes.iter().collect();
        sort_by_key(&mut outermost_first, |(path, _)| path.len());
        let settle = |scope: &String| {
            let holders = outermost_first.iter().filter(|(path, _)| holds(path, scope));
            let options = holders.fold(self.options.clone(), |outer, (_, inner)| inner.over(outer));
            (scope.clone(), options.settle(&self.surface))
        };
        Resolved {
            global: self.options.clone().settle(&self.surface),
            scopes: self.scopes.iter().map(|(path, _)| settle(path)).collect(),
            columns: Columns::default(),
            repeats: Repeats::default(),
            context: Context::without_groups(),
        }
    }
}

impl Clone for Pretty {
    fn clone(&self) -> Self {
        Self {
            options: self.options.clone(),
            scopes: self.scopes.clone(),
            surface: self.surface.clone(),
            resolved: OnceLock::new(),
        }
    }
}

impl Format for Pretty {
    fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        let Resolved { global, scopes, columns, repeats, context } = self.resolved();
        let settings = nearest(scopes, record.scope()).unwrap_or(global);
        let view = view(record).map_or("", |(name, _)| name);
        let surface = &self.surface;
        let multiline = match settings.multiline {
            _ if view == "inspect" => Multiline::Always,
            // One search of all the text spares one of each value.
            Multiline::Indented if !has_line_feed(record.own_fields().all_text()) => {
                Multiline::Never
            }
            other => other,
        };
        let context = *context;
        let mut entry =
            Entry { record, view, settings, surface, columns, context, multiline, repeated: None };
        let page = &mut Page::new(out, surface.colors(), settings);
        match view {
            "clear" if surface.width().is_some() => page.pen.verbatim("\x1b[H\x1b[2J", 0),
            "clear" => {}
            "raw" => entry.write_raw(page),
            "box" => entry.write_box(page),
            _ => {
                if settings.context && settings.width != usize::MAX {
                    // An error is read, and copied, apart from the records before it.
                    let is_routine = record.level() < Level::ERROR;
                    entry.repeated = repeats.note(context, record).filter(|_| is_routine);
                }
                page.fill(|page| {
                    entry.write_head(page);
                    entry.write_body(page);
                });
            }
        }
        Ok(())
    }

    fn prepare(&mut self, surface: &Surface) {
        self.surface = surface.clone();
        self.resolved = self.resolve().into();
    }

    fn is_masked(&self) -> bool {
        true
    }
}
