//! A picture of the selected records: their levels over time, and the most frequent errors.

use std::io;

use hedgelog_core::{Level, Surface, Timestamp};
use jiff::tz::TimeZone;
use nu_ansi_term::{Color, Style};
use unicode_width::UnicodeWidthChar;

use super::histogram::{Counts, DAY, Histogram, Row};
use super::item::Item;
use super::look::{clock, paint, wall_clock};
use super::printer::{Presenter, Printer, counted, number};
use super::ranking::Ranking;
use crate::report::visible;

const MAX_ROWS: usize = 30;
const MAX_RANKS: usize = 10;

/// The levels that share a pattern in a bar. The patterns tell them apart without colour too.
struct Band {
    name: &'static str,
    /// Their indices in [`Counts`].
    levels: std::ops::Range<usize>,
    block: &'static str,
    ascii: &'static str,
    color: Color,
}

const BANDS: [Band; 4] = [
    Band { name: "error", levels: 4..6, block: "█", ascii: "#", color: Color::Red },
    Band { name: "warn", levels: 3..4, block: "▓", ascii: "=", color: Color::Yellow },
    Band { name: "info", levels: 2..3, block: "▒", ascii: "-", color: Color::Green },
    Band { name: "debug", levels: 0..2, block: "░", ascii: ".", color: Color::Blue },
];

impl Band {
    fn count(&self, counts: &Counts) -> u64 {
        counts[self.levels.clone()].iter().sum()
    }

    fn draw(&self, cells: usize, surface: &Surface) -> String {
        let cell = if surface.is_ascii() { self.ascii } else { self.block };
        if cells == 0 { String::new() } else { paint(surface, self.color, &cell.repeat(cells)) }
    }
}

pub(super) struct Summary {
    zone: TimeZone,
    totals: Counts,
    untimed: u64,
    other_lines: u64,
    /// The earliest time and the latest.
    span: Option<[Timestamp; 2]>,
    /// By the time on the zone's clocks, so that a day starts at midnight.
    histogram: Histogram,
    ranking: Ranking,
}

impl Summary {
    pub(super) fn new(zone: TimeZone) -> Self {
        let (totals, histogram, ranking) =
            (Counts::default(), Histogram::new(), Ranking::default());
        Self { zone, totals, untimed: 0, other_lines: 0, span: None, histogram, ranking }
    }

    fn heading(&self, surface: &Surface) -> Vec<String> {
        let mut title =
            paint(surface, Style::new().bold(), &counted(self.totals.iter().sum(), "record"));
        if let Some(span) = self.span {
            let [first, last] = span.map(|time| clock(wall_clock(time, &self.zone), "%F %T"));
            let last = last.strip_prefix(&first[.."YYYY-MM-DD ".len()]).unwrap_or(&last);
            title += &format!(" from {first} to {last}");
        }
        let levels =
            (0..self.totals.len()).rev().filter(|&index| self.totals[index] > 0).map(|index| {
                let marks = BANDS.iter().filter(|band| band.levels.contains(&index));
                let mark: String = marks.map(|band| band.draw(1, surface)).collect();
                format!(
                    "{mark} {} {}",
                    Level::new(10 + 10 * index as u8),
                    number(self.totals[index])
                )
            });
        let mut lines = vec![title, levels.collect::<Vec<_>>().join("   ")];
        if self.untimed > 0 {
            lines.push(format!("Not drawn: {} without a time", counted(self.untimed, "record")));
        }
        if self.other_lines > 0 {
            lines.push(format!("Not counted: {} of text", counted(self.other_lines, "line")));
        }
        lines.retain(|line| !line.is_empty());
        lines
    }

    fn chart(&mut self, width: usize, surface: &Surface) -> Vec<String> {
        let rows = self.histogram.rows(MAX_ROWS);
        let buckets = || {
            rows.iter().filter_map(|row| match row {
                Row::Bucket(second, counts) => {
                    Some((second.div_euclid(DAY), counts.iter().sum::<u64>()))
                }
                Row::Gap => None,
            })
        };
        let Some(highest) = buckets().map(|(_, total)| total).max() else { return Vec::new() };
        let is_one_day = buckets().map(|(day, _)| day).min() == buckets().map(|(day, _)| day).max();
        let layout = match (self.histogram.step, is_one_day) {
            (DAY.., _) => "%F",
            (60.., true) => "%R",
            (60.., false) => "%F %R",
            (_, true) => "%T",
            (_, false) => "%F %T",
        };
        let per = format!("per {}", step_name(self.histogram.step));
        let (label, column) =
            (clock(0, layout).len().max(per.len()), number(highest).len().max(5) + 1);
        let cells = width.saturating_sub(label + 3 * column + 2).max(2 * BANDS.len());
        let faint = |text: &str| paint(surface, Style::new().dimmed(), text);

        let [error, warn] = [&BANDS[0], &BANDS[1]];
        let header =
            format!("{per:label$}{:>column$}{:>column$}{:>column$}", "all", warn.name, error.name);
        let draw = |row: &Row| {
            let Row::Bucket(second, counts) = row else {
                return faint(if surface.is_ascii() { "  :" } else { "  ⋮" });
            };
            let figure = |band: &Band| match band.count(counts) {
                0 => " ".repeat(column),
                count => paint(surface, band.color, &format!("{:>column$}", number(count))),
            };
            let bar: String = BANDS
                .iter()
                .zip(bar(counts, highest, cells))
                .map(|(band, cells)| band.draw(cells, surface))
                .collect();
            let (time, all) =
                (faint(&format!("{:label$}", clock(*second, layout))), number(counts.iter().sum()));
            format!("{time}{all:>column$}{}{} {bar}", figure(warn), figure(error))
                .trim_end()
                .to_owned()
        };
        [faint(&header)].into_iter().chain(rows.iter().map(draw)).collect()
    }

    fn errors(&self, width: usize, surface: &Surface) -> Vec<String> {
        let ranked = self.ranking.ranked();
        let Some((_, top)) = ranked.first() else { return Vec::new() };
        let mut title = paint(surface, Style::new().bold(), "Most frequent errors");
        if self.ranking.is_approximate {
            title += " (of too many to count them all, so each may be more)";
        } else if ranked.len() > MAX_RANKS {
            title += &format!(" (of {})", number(ranked.len() as u64));
        }
        let days =
            self.span.map(|span| span.map(|time| wall_clock(time, &self.zone).div_euclid(DAY)));
        let layout = days
            .map_or("", |[first, last]| if first == last { "last %T  " } else { "last %F %R  " });
        let column = number(top.count).len();
        let lines = ranked.iter().take(MAX_RANKS).map(|(gist, tally)| {
            let count = paint(surface, Color::Red, &format!("{:>column$}", number(tally.count)));
            let mut last = clock(wall_clock(tally.last, &self.zone), layout);
            if tally.last == Timestamp::default() {
                last = " ".repeat(last.len());
            }
            let gist = shortened(&visible(gist), width.saturating_sub(column + last.len() + 2));
            format!("{count}  {}{gist}", paint(surface, Style::new().dimmed(), &last))
        });
        [title].into_iter().chain(lines).collect()
    }
}

impl Presenter for Summary {
    fn take(&mut self, item: &Item<'_>, _: &mut Printer<'_>) -> io::Result<()> {
        if !(item.is_selected && item.is_record()) {
            self.other_lines += u64::from(item.is_selected);
            return Ok(());
        }
        self.totals[item.level.index()] += 1;
        item.key.into_iter().for_each(|gist| self.ranking.add(gist, item.time));
        if item.time == Timestamp::default() {
            self.untimed += 1;
        } else {
            let [first, last] = self.span.unwrap_or([item.time; 2]);
            self.span = Some([first.min(item.time), last.max(item.time)]);
            self.histogram.add(wall_clock(item.time, &self.zone), item.level.index());
        }
        Ok(())
    }

    fn finish(&mut self, printer: &mut Printer<'_>) -> io::Result<()> {
        let surface = &printer.setup.surface;
        let width = surface.width();
        let sections = [
            self.heading(surface),
            self.chart(width.unwrap_or(80).min(120), surface),
            self.errors(width.unwrap_or(usize::MAX), surface),
        ];
        let sections: Vec<_> = sections
            .iter()
            .filter(|lines| !lines.is_empty())
            .map(|lines| lines.join("\n"))
            .collect();
        printer.text(sections.join("\n\n").as_bytes())
    }
}

/// The cells of each band, where `highest` records take `cells`. One error among a million records
/// still gets a cell, which the longest band gives up.
fn bar(counts: &Counts, highest: u64, cells: usize) -> [usize; BANDS.len()] {
    let scaled = |count: u64| (u128::from(count) * cells as u128).div_ceil(highest.into()) as usize;
    let mut bar = BANDS.each_ref().map(|band| scaled(band.count(counts)));
    while bar.iter().sum::<usize>() > scaled(counts.iter().sum())
        && let Some(longest) = bar.iter_mut().filter(|cells| **cells > 1).max()
    {
        *longest -= 1;
    }
    bar
}

fn step_name(seconds: i64) -> String {
    let units = [(DAY, "d"), (3600, "h"), (60, "m")];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds >= *size).unwrap_or((1, "s"));
    format!("{}{unit}", seconds / size)
}

/// `text` in at most `columns`.
fn shortened(text: &str, columns: usize) -> String {
    let ends = text.char_indices().scan(0, |column, (at, character)| {
        *column += character.width().unwrap_or(1);
        Some((at, *column))
    });
    match ends.clone().find(|&(_, column)| column + "...".len() > columns) {
        Some((at, _)) if ends.last().is_some_and(|(_, column)| column > columns) => {
            format!("{}...", &text[..at])
        }
        _ => text.to_owned(),
    }
}
