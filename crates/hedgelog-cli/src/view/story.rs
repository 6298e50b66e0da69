//! Records in groups, one for each request.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::time::{Duration, Instant};

use hedgelog_core::{Level, Timestamp};
use jiff::tz::TimeZone;
use nu_ansi_term::{Color, Style};

use super::group;
use super::item::{Held, Item, MAX_HELD};
use super::look::{Layout, clock, paint, wall_clock};
use super::printer::{Presenter, Printer, counted, duration};
use crate::report::visible;

/// How many ids are remembered without their records.
const MAX_IDS: usize = 400_000;

/// While following, a group is printed once it has had no record for this long.
const QUIET: Duration = Duration::from_secs(2);

/// The ids of the groups that have a selected record, from a first reading of the files. The second
/// then need not hold any other.
#[derive(Default)]
pub(super) struct Wanted {
    hasher: RandomState,
    ids: HashSet<u64>,
    is_incomplete: bool,
}

impl Wanted {
    fn may_hold(&self, id: &str) -> bool {
        self.is_incomplete || self.ids.contains(&self.hasher.hash_one(id))
    }
}

impl Presenter for Wanted {
    fn take(&mut self, item: &Item<'_>, _: &mut Printer<'_>) -> io::Result<()> {
        self.is_incomplete |= self.ids.len() == MAX_IDS;
        if let Some(id) = item.key.filter(|_| !self.is_incomplete) {
            self.ids.insert(self.hasher.hash_one(id));
        }
        Ok(())
    }
}

struct Group {
    id: Box<str>,
    lines: Vec<Held>,
    past: Past,
    is_continued: bool,
    touched: Instant,
}

/// What is remembered of a group that is no longer held.
#[derive(Clone, Copy)]
struct Past {
    start: Timestamp,
    has_selected: bool,
}

impl Group {
    /// Without its lines, and with its places in the maps.
    fn size(&self) -> usize {
        4 * size_of::<Self>() + 2 * self.id.len()
    }
}

pub(super) struct Story<'a> {
    names: &'a [String],
    zone: TimeZone,
    wanted: Option<Wanted>,
    is_following: bool,
    /// By the order of their first records.
    groups: BTreeMap<u64, Group>,
    numbers: HashMap<Box<str>, u64>,
    next_number: u64,
    size: usize,
    /// For each input, the group of its last line, which the text after it joins.
    last: HashMap<usize, u64>,
    /// By the hash of the id.
    past: HashMap<u64, Past>,
    /// How many selected records had no id.
    strays: u64,
    has_printed: bool,
    has_warned: bool,
}

impl<'a> Story<'a> {
    pub(super) fn new(
        names: &'a [String],
        zone: TimeZone,
        wanted: Option<Wanted>,
        is_following: bool,
    ) -> Self {
        Self {
            names,
            zone,
            wanted,
            is_following,
            groups: BTreeMap::new(),
            numbers: HashMap::new(),
            next_number: 0,
            size: 0,
            last: HashMap::new(),
            past: HashMap::new(),
            strays: 0,
            has_printed: false,
            has_warned: false,
        }
    }

    /// The number of the group `id`, which is begun if need be.
    fn number(&mut self, id: &str, time: Timestamp) -> u64 {
        if let Some(&number) = self.numbers.get(id) {
            return number;
        }
        let past = self.past.remove(&self.numbers.hasher().hash_one(id));
        let group = Group {
            id: id.into(),
            lines: Vec::new(),
            past: past.unwrap_or(Past { start: time, has_selected: false }),
            is_continued: past.is_some(),
            touched: Instant::now(),
        };
        self.next_number += 1;
        self.size += group.size();
        self.groups.insert(self.next_number, group);
        self.numbers.insert(id.into(), self.next_number);
        self.next_number
    }

    /// Lets go of a group, which is printed if it has a selected record.
    fn release(&mut self, group: Group, printer: &mut Printer<'_>) -> io::Result<()> {
        self.size -= group.size() + group.lines.iter().map(Held::size).sum::<usize>();
        self.numbers.remove(&group.id);
        if self.past.len() == MAX_IDS {
            self.past.clear();
        }
        self.past.insert(self.numbers.hasher().hash_one(&*group.id), group.past);
        if !group.past.has_selected {
            return Ok(());
        }
        if group.is_continued
            && !self.is_following
            && !std::mem::replace(&mut self.has_warned, true)
        {
            let limit = MAX_HELD >> 20;
            printer.say(&format!(
                "--group-by holds {limit} MiB, so a group that is marked as continued lacks its start"
            ))?;
        }
        if !matches!(printer.setup.layout, Layout::Raw | Layout::Data(_)) {
            if std::mem::replace(&mut self.has_printed, true) {
                printer.text(b"")?;
            }
            let heading = self.heading(&group, printer);
            printer.text(heading.as_bytes())?;
        }
        let mut items = group.lines.iter().map(Held::item);
        items.try_for_each(|item| printer.print(&item, Some(item.time.since(group.past.start))))
    }

    /// Such as `request_id=7f3c  2026-12-21  4 records  1.250s  error`.
    fn heading(&self, group: &Group, printer: &mut Printer<'_>) -> String {
        let records = || group.lines.iter().map(Held::item).filter(Item::is_record);
        // The id may be a secret, such as a session's, which only its record can tell.
        let first = records().next().and_then(|item| printer.renderer.masked(item.line.bytes));
        let id = first.and_then(|record| group::id(record, self.names));
        let (name, id) = id.unwrap_or_else(|| (&self.names[0], "[REDACTED]".to_owned()));
        let title = visible(&format!("{name}={id}"));
        let end = records().map(|item| item.time).max().unwrap_or_default();
        let mut facts = vec![
            counted(records().count() as u64, "record"),
            duration(end.since(group.past.start)),
        ];
        if group.past.start != Timestamp::default() {
            facts.insert(0, clock(wall_clock(group.past.start, &self.zone), "%F"));
        }
        facts.extend(group.is_continued.then(|| "continued".to_owned()));

        let surface = &printer.setup.surface;
        let mut parts = vec![paint(surface, Style::new().bold(), &title)];
        parts.push(paint(surface, Style::new().dimmed(), &facts.join("  ")));
        parts.extend(
            records().map(|item| item.level).max().filter(|&worst| worst >= Level::WARN).map(
                |worst| {
                    paint(
                        surface,
                        if worst >= Level::ERROR { Color::Red } else { Color::Yellow },
                        worst.name(),
                    )
                },
            ),
        );
        parts.join("  ")
    }
}

impl Presenter for Story<'_> {
    fn take(&mut self, item: &Item<'_>, printer: &mut Printer<'_>) -> io::Result<()> {
        let before = self.last.remove(&item.source).filter(|_| item.follows);
        let number = match item.key {
            Some(id) if self.wanted.as_ref().is_some_and(|wanted| !wanted.may_hold(id)) => None,
            Some(id) => Some(self.number(id, item.time)),
            None if item.is_record() => {
                self.strays += u64::from(item.is_selected);
                None
            }
            None => before.filter(|_| !printer.setup.selection.records_only),
        };
        let Some((number, group)) =
            number.and_then(|number| Some((number, self.groups.get_mut(&number)?)))
        else {
            return Ok(());
        };
        let held = Held::new(item);
        self.size += held.size();
        group.lines.push(held);
        group.past.has_selected |= item.is_selected && item.is_record();
        if self.is_following {
            group.touched = Instant::now();
        }
        self.last.insert(item.source, number);
        while self.size > MAX_HELD
            && let Some((_, oldest)) = self.groups.pop_first()
        {
            self.release(oldest, printer)?;
        }
        Ok(())
    }

    fn idle(&mut self, printer: &mut Printer<'_>) -> io::Result<()> {
        let now = Instant::now();
        let is_over =
            |_: &u64, group: &mut Group| group.past.has_selected && now - group.touched >= QUIET;
        let over: Vec<_> = self.groups.extract_if(.., is_over).collect();
        over.into_iter().try_for_each(|(_, group)| self.release(group, printer))
    }

    fn finish(&mut self, printer: &mut Printer<'_>) -> io::Result<()> {
        while let Some((_, group)) = self.groups.pop_first() {
            self.release(group, printer)?;
        }
        if self.strays == 0 {
            return Ok(());
        }
        let (records, names) = (counted(self.strays, "selected record"), self.names.join(" or "));
        printer.say(&format!("left out {records} without {names}"))
    }
}
