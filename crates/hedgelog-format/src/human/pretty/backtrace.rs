//! The text of a `std::backtrace::Backtrace`, as frames behind the gutter.

use super::Page;
use crate::human::ink::{DIM, PLAIN};
use crate::human::look::without_home;

/// Frames of these, before the first of the program's own, are the machinery that took the trace.
const MACHINERY: [&str; 11] = [
    "std::",
    "core::",
    "alloc::",
    "__rustc::",
    "rust_begin_unwind",
    "hedgelog::",
    "hedgelog_core::",
    "hedgelog_layer::",
    "hedgelog_format::",
    "hedgelog_console::",
    "tracing",
];

/// Below this frame is only the start of the thread.
const THREAD_START: &str = "__rust_begin_short_backtrace";

enum Line<'a> {
    Frame(&'a str),
    Place(&'a str),
    Other(&'a str),
}

pub(super) fn write(page: &mut Page<'_>, backtrace: &str) {
    let is_full = std::env::var_os("RUST_BACKTRACE").is_some_and(|value| value == "full");
    let lines = backtrace.lines().map(parse);
    let is_own = |line: Line<'_>| matches!(line, Line::Frame(name) if !is_machinery(name));
    let first = if is_full { 0 } else { lines.clone().position(is_own).unwrap_or(0) };
    let shown = lines.skip(first).take_while(|line| {
        is_full || !matches!(line, Line::Frame(name) if name.contains(THREAD_START))
    });
    page.next_line();
    page.unit(|pen| pen.paint(DIM, "backtrace:"));
    for line in shown {
        page.indented(if let Line::Place(_) = line { 4 } else { 2 }, |page| {
            page.new_line();
            page.flow_line(|pen| match line {
                Line::Frame(name) => pen.paint(if is_machinery(name) { DIM } else { PLAIN }, name),
                Line::Place(path) => {
                    pen.styled(DIM, |pen| pen.display(format_args!("at {}", without_home(path))));
                }
                Line::Other(text) => pen.text(text),
            });
        });
    }
}

fn parse(line: &str) -> Line<'_> {
    let line = line.trim();
    match line.split_once(' ') {
        Some(("at", path)) => Line::Place(path),
        Some((number, name)) if number.strip_suffix(':').is_some_and(is_number) => {
            Line::Frame(name.trim_start())
        }
        _ => Line::Other(line),
    }
}

fn is_number(text: &str) -> bool {
    text.parse::<u32>().is_ok()
}

/// Judges `<Type as Trait>::method` by either side.
fn is_machinery(function: &str) -> bool {
    let (type_name, trait_name) = function.split_once(" as ").unwrap_or((function, ""));
    let type_name = type_name.trim_start_matches(['<', '&']).trim_start_matches("dyn ");
    let is_listed = |name: &str| MACHINERY.iter().any(|prefix| name.starts_with(prefix));
    is_listed(type_name) || (!type_name.contains("::") && is_listed(trait_name))
}
