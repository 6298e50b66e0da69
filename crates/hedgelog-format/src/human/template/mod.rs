//! Lines of the user's own design.

mod parse;

use std::fmt;
use std::io::{self, Write};
use std::str::FromStr;
use std::sync::Arc;

use hedgelog_core::internal::{Part, with_scratch};
use hedgelog_core::{ColorDepth, Format, Key, Kind, ParseError, Record, Style, Surface, Value};
use parse::{Align, Layout, Paint, Parser, Piece, Source};

use super::fields::{write_bare, write_field, write_plain_field};
use super::ink::{DIM, PLAIN, Pen, wrap};
use super::look::{Look, Message, mask, scope_style, without_home};
use crate::time::write_timestamp;

/// A line laid out by a template, which is checked when it is built.
///
/// ```
/// use hedgelog_format::Template;
///
/// let short = Template::new("{time:%H:%M:%S} {level:<5} [{scope}] {message} {fields}")?;
/// let own = Template::builder("{app|bold blue} {severity:>3} {message}")
///     .constant("app", "shop")
///     .computed("severity", |record| record.level().severity())
///     .build()?;
/// # Ok::<(), hedgelog_core::ParseError>(())
/// ```
///
/// A placeholder is `{name:layout|style}`; both of the last two are optional. `{{` and `}}` are
/// braces. What a record lacks is empty, and spaces at the end of the line are dropped.
///
/// | Name | Shows |
/// |---|---|
/// | `time`, `utc` | `10:15:32.123`, local or in UTC. The layout may be a `strftime` pattern. |
/// | `timestamp` | `2026-12-21T10:15:32.123456Z` |
/// | `level`, `LEVEL` | `info`, `INFO` |
/// | `badge`, `label` | The symbol and the word of the kind, or else of the level |
/// | `message`, `scope`, `kind`, `tags`, `target`, `span`, `file`, `line` | That part of the record |
/// | `field.NAME` | The value of one field |
/// | `fields` | The other fields, as `key=value` |
/// | `indent` | Two spaces for each group that the record is in |
/// | `"text"` | The text, so that it can have a style |
///
/// A layout is `[[fill]align][width][.max]` as in `format!`, counted in terminal columns. A style
/// is a [`Style`], `level`, `kind` or `scope` for the colour of those, or `plain`.
#[derive(Clone, Debug)]
pub struct Template {
    pieces: Vec<Piece>,
    variables: Vec<Variable>,
    keep_colors: bool,
    surface: Surface,
}

/// A [`Template`] with variables of the user's own.
#[derive(Clone, Debug)]
pub struct TemplateBuilder {
    template: String,
    variables: Vec<Variable>,
}

type Compute = dyn Fn(&Record, &mut Vec<u8>) -> io::Result<()> + Send + Sync;

#[derive(Clone)]
struct Variable {
    name: String,
    compute: Arc<Compute>,
}

impl fmt::Debug for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}

impl TemplateBuilder {
    /// Adds a variable with a fixed value, in place of any other of that name. It is masked.
    #[must_use]
    pub fn constant(self, name: impl Into<String>, value: impl fmt::Display) -> Self {
        let value = value.to_string();
        self.variable(name.into(), Arc::new(move |_, out| out.write_all(value.as_bytes())))
    }

    /// Adds a variable that `compute` works out for each record, in place of any other of that
    /// name. It is masked.
    #[must_use]
    pub fn computed<T: fmt::Display>(
        self,
        name: impl Into<String>,
        compute: impl Fn(&Record) -> T + Send + Sync + 'static,
    ) -> Self {
        self.variable(name.into(), Arc::new(move |record, out| write!(out, "{}", compute(record))))
    }

    fn variable(mut self, name: String, compute: Arc<Compute>) -> Self {
        self.variables.push(Variable { name, compute });
        self
    }

    /// Checks the template.
    ///
    /// # Errors
    /// Points at the first unknown variable, unmatched brace, or bad layout or style.
    pub fn build(self) -> Result<Template, ParseError> {
        let Self { template, variables } = self;
        let names: Vec<&str> = variables.iter().map(|variable| &*variable.name).collect();
        let pieces = Parser { template: &template, variables: &names }.parse()?;
        Ok(Template { pieces, variables, keep_colors: false, surface: Surface::default() })
    }
}

impl Template {
    /// A template that has only the built-in variables.
    ///
    /// # Errors
    /// As for [`TemplateBuilder::build`].
    pub fn new(template: &str) -> Result<Self, ParseError> {
        Self::builder(template).build()
    }

    /// Starts a template that has variables of the user's own.
    pub fn builder(template: impl Into<String>) -> TemplateBuilder {
        TemplateBuilder { template: template.into(), variables: Vec::new() }
    }

    /// Sets whether colour codes in messages are honoured, as by
    /// [`Pretty::keep_colors`](super::Pretty::keep_colors). Off by default.
    #[must_use]
    pub fn keep_colors(self, keep: bool) -> Self {
        Self { keep_colors: keep, ..self }
    }

    fn write_piece(&self, pen: &mut Pen<'_>, piece: &Piece, record: &Record) -> io::Result<()> {
        let style = style_of(piece, record, pen.colors());
        match &piece.source {
            Source::Message => {
                if let Some(message) = Message::of(record, self.keep_colors, self.surface.link()) {
                    message.write(pen, style, false);
                }
            }
            Source::Fields if piece.style.is_none() => self.write_fields(pen, record, write_field),
            source => {
                let (start, column, mut result) = (pen.mark(), pen.column(), Ok(()));
                pen.styled(style, |pen| result = self.write_source(pen, source, record));
                if pen.column() == column && !pen.has_ended_line(start) {
                    pen.rewind(start);
                }
                result?;
            }
        }
        Ok(())
    }

    fn write_source(&self, pen: &mut Pen<'_>, source: &Source, record: &Record) -> io::Result<()> {
        let link = self.surface.link();
        match source {
            Source::Literal(text) => pen.trusted(&mask(text, link)),
            Source::Time(zone) => pen.ascii(&zone.read(record.time())["YYYY-MM-DD ".len()..]),
            Source::Pattern(pattern) => with_scratch(|text| {
                pattern.write(record.time(), text);
                pen.trusted(&link.mask(&String::from_utf8_lossy(text)));
            }),
            Source::Timestamp => pen.ascii_with(|out| write_timestamp(record.time(), out)),
            Source::Level => pen.ascii(record.level().name()),
            Source::UpperLevel => {
                let name = record.level().name().bytes();
                pen.ascii_with(|out| out.extend(name.map(|byte| byte.to_ascii_uppercase())));
            }
            Source::Badge => pen.text(&Look::of(record).badge(self.surface.is_ascii(), link)),
            Source::Label => pen.text(&Look::of(record).label(link)),
            Source::Kind => pen.text(record.kind().unwrap_or_default()),
            Source::Scope => pen.text(record.scope().unwrap_or_default()),
            Source::Target => pen.text(record.target()),
            Source::Span => pen.text(record.span_name().unwrap_or_default()),
            Source::Message => pen.text(record.message().unwrap_or_default()),
            Source::Tags => pen.text(record.part(Part::Tags).map_or("", |tags| tags.as_str())),
            Source::Fields => self.write_fields(pen, record, write_plain_field),
            Source::Field(key) => {
                record.get(key).into_iter().for_each(|value| write_bare(pen, value, false))
            }
            Source::File => pen.display(without_home(record.file().unwrap_or_default())),
            Source::Line => record.line().into_iter().for_each(|line| pen.display(line)),
            Source::Indent => pen.spaces(2 * record.indent()),
            Source::Variable(index) => with_scratch(|text| {
                (self.variables[*index].compute)(record, text)?;
                pen.text(&link.mask(&String::from_utf8_lossy(text)));
                io::Result::Ok(())
            })?,
        }
        Ok(())
    }

    fn write_fields(
        &self,
        pen: &mut Pen<'_>,
        record: &Record,
        write: fn(&mut Pen<'_>, Key<'_>, Value<'_>),
    ) {
        let has_own_place = |key: &str| {
            self.pieces
                .iter()
                .any(|piece| matches!(&piece.source, Source::Field(own) if own == key))
        };
        for (index, (key, value)) in
            record.fields().filter(|(key, _)| !has_own_place(key)).enumerate()
        {
            pen.spaces(usize::from(index > 0));
            write(pen, key, value);
        }
    }
}

fn style_of(piece: &Piece, record: &Record, colors: ColorDepth) -> Style {
    let natural = match piece.source {
        Source::Level | Source::UpperLevel => Paint::Level,
        Source::Badge | Source::Label => Paint::Kind,
        Source::Scope => Paint::Scope,
        Source::Time(_) | Source::Pattern(_) | Source::Timestamp => Paint::Fixed(DIM),
        _ => Paint::Fixed(PLAIN),
    };
    match piece.style.unwrap_or(natural) {
        Paint::Fixed(style) => style,
        Paint::Level => Kind::from(record.level()).style(),
        Paint::Kind => Look::of(record).style(),
        Paint::Scope => record.scope().map_or(PLAIN, |scope| scope_style(record, scope, colors)),
    }
}

fn write_laid_out(pen: &mut Pen<'_>, draft: &str, layout: Layout) {
    let draft = layout.max.map_or(draft, |max| wrap::truncate(draft, max));
    let padding = layout.width.saturating_sub(wrap::width(draft));
    let before = match layout.align {
        Align::Left => 0,
        Align::Center => padding / 2,
        Align::Right => padding,
    };
    let fill = |pen: &mut Pen<'_>, count| (0..count).for_each(|_| pen.display(layout.fill));
    fill(pen, before);
    pen.copy(draft, &mut { PLAIN });
    fill(pen, padding - before);
}

impl FromStr for Template {
    type Err = ParseError;

    fn from_str(template: &str) -> Result<Self, ParseError> {
        Self::new(template)
    }
}

impl Format for Template {
    fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        let pen = &mut Pen::new(out, self.surface.colors());
        for piece in &self.pieces {
            let Some(layout) = piece.layout else {
                self.write_piece(pen, piece, record)?;
                continue;
            };
            // As in `format!`, `.max` gives a float's decimals, and no number is cut short.
            let value = match &piece.source {
                Source::Field(key) => record.get(key).filter(|value| value.as_f64().is_some()),
                _ => None,
            };
            let decimals = layout.max;
            let layout = Layout { max: layout.max.filter(|_| value.is_none()), ..layout };
            let mut result = Ok(());
            Pen::draft(
                pen.colors(),
                |draft| match (value, decimals) {
                    (Some(Value::F64(number)), Some(decimals)) => {
                        let style = style_of(piece, record, draft.colors());
                        draft.styled(style, |pen| pen.display(format_args!("{number:.decimals$}")));
                    }
                    _ => result = self.write_piece(draft, piece, record),
                },
                |draft| write_laid_out(pen, draft, layout),
            );
            result?;
        }
        pen.trim_end();
        Ok(())
    }

    fn prepare(&mut self, surface: &Surface) {
        self.surface = surface.clone();
    }

    fn is_masked(&self) -> bool {
        true
    }
}
