//! The options that say how records are shown, and the formats that follow from them.

use std::io;

use clap::ColorChoice;
use hedgelog_core::{ColorDepth, Format, Record, Surface, Timestamp};
use hedgelog_format::internal::detect_surface;
use hedgelog_format::{Html, Pretty, Template, Text, by_name};
use jiff::tz::TimeZone;

use super::fields::Choice;
use crate::parse::{Digits, Purpose, zone};

#[derive(clap::Args)]
pub(super) struct Look {
    /// pretty, text, html, json, logfmt, journal, ecs, gcp, datadog, logstash, logstash-v1, bunyan,
    /// pino, gelf, tracing, or a template such as '{level} {message}'
    #[arg(long, default_value = "pretty")]
    format: String,
    /// Show the selected lines as they were written, but masked
    #[arg(long, conflicts_with_all = ["format", "hide", "only"])]
    raw: bool,
    #[command(flatten)]
    pub(super) fields: Choice,
    /// Show the name of the file that each record is from
    #[arg(short = 'H', long)]
    pub(super) with_filename: bool,
    /// When to use colour
    #[arg(long, value_name = "WHEN", default_value = "auto", ignore_case = true)]
    color: ColorChoice,
    /// Show the times of the pretty format in UTC, not in the local zone
    #[arg(long)]
    utc: bool,
    /// Show them in this zone, and read --since and --until in it: Europe/Berlin, UTC or +02:00
    #[arg(long, alias = "time-zone", alias = "timezone", value_name = "ZONE", value_parser = zone)]
    #[arg(conflicts_with = "utc", allow_hyphen_values = true)]
    tz: Option<TimeZone>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    Pretty,
    Html,
    Text,
    Template,
    Raw,
    /// A format for programs, whose lines nothing may be put before.
    Data(Purpose),
}

impl Layout {
    /// Whether the name of the file and the elapsed time stand before a line. Else they are fields.
    pub(super) fn has_margin(self) -> bool {
        !matches!(self, Self::Html | Self::Data(_))
    }

    pub(super) fn purpose(self) -> Purpose {
        match self {
            Self::Pretty | Self::Html => Purpose::Pretty,
            Self::Text | Self::Template | Self::Raw => Purpose::Data(Digits::Text),
            Self::Data(purpose) => purpose,
        }
    }
}

impl Look {
    pub(super) fn layout(&self) -> Layout {
        match &*self.format.trim().to_ascii_lowercase() {
            _ if self.raw => Layout::Raw,
            "pretty" | "auto" => Layout::Pretty,
            "html" => Layout::Html,
            "text" => Layout::Text,
            template if template.contains('{') => Layout::Template,
            "logfmt" | "journal" => Layout::Data(Purpose::Data(Digits::Text)),
            "tracing" => Layout::Data(Purpose::Spanned(Digits::Marked)),
            _ => Layout::Data(Purpose::Data(Digits::Marked)),
        }
    }

    pub(super) fn shows_level(&self) -> bool {
        match self.layout() {
            Layout::Template => self.format.contains("{level"),
            layout => layout != Layout::Raw,
        }
    }

    pub(super) fn surface(&self, is_terminal: bool, width: Option<usize>) -> Surface {
        let forced = (self.color != ColorChoice::Auto).then_some(self.color == ColorChoice::Always);
        detect_surface(is_terminal, width, forced)
    }

    /// The zone of the times that the user types.
    pub(super) fn typed_zone(&self) -> TimeZone {
        self.tz.clone().unwrap_or_else(TimeZone::system)
    }

    /// The zone of the times that are shown.
    pub(super) fn shown_zone(&self) -> TimeZone {
        if self.utc { TimeZone::UTC } else { self.typed_zone() }
    }
}

/// `text` in `style`, if the surface has colours.
pub(super) fn paint(
    surface: &Surface,
    style: impl Into<nu_ansi_term::Style>,
    text: &str,
) -> String {
    match surface.colors() {
        ColorDepth::None => text.to_owned(),
        _ => style.into().paint(text).to_string(),
    }
}

/// The widths to which the columns of `pretty` have grown, for records without and with a time.
pub(super) type Widths = [[usize; 2]; 2];

/// One format for the records that give no time, and one for the others.
pub(super) struct Formats {
    formats: Pair,
    /// A zone that `pretty` cannot be set to. It is set to UTC, and given the wall clock's time.
    zone: Option<TimeZone>,
}

enum Pair {
    Pretty(Box<[Pretty; 2]>),
    Other([Box<dyn Format>; 2]),
}

impl Formats {
    /// A group has its date in its heading.
    pub(super) fn new(look: &Look, surface: &Surface, is_grouped: bool) -> anyhow::Result<Self> {
        let is_utc = look.utc || look.tz.is_some();
        let pretty = |is_timed| {
            Pretty::new().date(is_timed && !is_grouped).time(is_timed).utc(is_utc).multiline(true)
        };
        let other = |is_timed| -> anyhow::Result<Box<dyn Format>> {
            let mut format: Box<dyn Format> = match look.layout() {
                Layout::Html => Box::new(Html::with_format(pretty(is_timed))),
                Layout::Text => Box::new(Text::new().time(is_timed)),
                Layout::Template => Box::new(Template::new(&look.format)?),
                Layout::Raw => by_name("json")?,
                Layout::Pretty | Layout::Data(_) => by_name(&look.format)?,
            };
            format.prepare(surface);
            Ok(format)
        };
        let formats = if look.layout() == Layout::Pretty {
            let mut formats = Box::new([false, true].map(pretty));
            formats.iter_mut().for_each(|format| format.prepare(surface));
            Pair::Pretty(formats)
        } else {
            Pair::Other([other(false)?, other(true)?])
        };
        let zone = look.tz.clone().filter(|_| look.layout().purpose() == Purpose::Pretty);
        Ok(Self { formats, zone })
    }

    pub(super) fn write(
        &self,
        record: &mut Record,
        is_timed: bool,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        if let Some(zone) = &self.zone {
            let time = record.time();
            record.set_time(Timestamp::from_unix(wall_clock(time, zone), time.subsec_nanos()));
        }
        match &self.formats {
            Pair::Pretty(formats) => formats[usize::from(is_timed)].format(record, out),
            Pair::Other(formats) => formats[usize::from(is_timed)].format(record, out),
        }
    }

    pub(super) fn widths(&self) -> Widths {
        match &self.formats {
            Pair::Pretty(formats) => formats.each_ref().map(Pretty::column_widths),
            Pair::Other(_) => Widths::default(),
        }
    }

    pub(super) fn set_widths(&self, widths: Widths) {
        if let Pair::Pretty(formats) = &self.formats {
            formats
                .iter()
                .zip(widths)
                .for_each(|(format, widths)| format.set_column_widths(widths));
        }
    }
}

/// The second at which a clock in UTC shows what one in `zone` shows at `time`.
pub(super) fn wall_clock(time: Timestamp, zone: &TimeZone) -> i64 {
    let instant = jiff::Timestamp::from_second(time.seconds()).unwrap_or(jiff::Timestamp::MAX);
    time.seconds() + i64::from(zone.to_offset(instant).seconds())
}

/// A second of [`wall_clock`] in a layout of `strftime`.
pub(super) fn clock(second: i64, layout: &str) -> String {
    let time = jiff::Timestamp::from_second(second).unwrap_or(jiff::Timestamp::MAX);
    TimeZone::UTC.to_datetime(time).strftime(layout).to_string()
}
