//! The text of a `std::backtrace::Backtrace`, as frames behind the gutter.

use super::Page;
use crate::human::ink::{DIM, PLAIN};
use crate::human::look::without_home;

/// The crates that take a trace. Their frames before the first of any other say nothing.
const MACHINERY: [&str; 13] = [
    "std",
    "core",
    "alloc",
    "__rustc",
    "log",
    "tracing",
    "tracing_core",
    "tracing_subscriber",
    "hedgelog",
    "hedgelog_console",
    "hedgelog_core",
    "hedgelog_format",
    "hedgelog_layer",
];

/// Below this frame is only the start of the thread.
const THREAD_START: &str = "__rust_begin_short_backtrace";

/// A function and its `FILE:LINE:COLUMN`. Any line that is not understood passes for a function.
struct Frame<'a> {
    function: &'a str,
    place: Option<&'a str>,
    is_numbered: bool,
}

pub(super) fn write(page: &mut Page<'_>, backtrace: &str) {
    let is_full = std::env::var_os("RUST_BACKTRACE").is_some_and(|value| value == "full");
    let first_own = frames(backtrace).position(|frame| !frame.is_machinery());
    let shown = frames(backtrace)
        .skip(first_own.filter(|_| !is_full).unwrap_or(0))
        .take_while(|frame| is_full || !frame.function.contains(THREAD_START));
    page.next_line();
    page.unit(|pen| pen.paint(DIM, "backtrace:"));
    for frame in shown {
        let style = if frame.is_machinery() { DIM } else { PLAIN };
        page.indented(2, |page| {
            page.new_line();
            page.flow_line(|pen| pen.paint(style, frame.function));
        });
        let Some(place) = frame.place else { continue };
        // The standard library's paths start with the commit of the compiler.
        let in_std = place.strip_prefix("/rustc/").and_then(|rest| rest.split_once('/'));
        let place = without_home(in_std.map_or(place, |(_, path)| path));
        page.indented(4, |page| {
            page.new_line();
            page.pen.styled(DIM, |pen| pen.display(format_args!("at {place}")));
        });
    }
}

fn frames(backtrace: &str) -> impl Iterator<Item = Frame<'_>> {
    let mut lines = backtrace.lines().map(str::trim).peekable();
    std::iter::from_fn(move || {
        let line = lines.next()?;
        let numbered = line.split_once(": ").filter(|(number, _)| number.parse::<u32>().is_ok());
        Some(Frame {
            function: numbered.map_or(line, |(_, function)| function),
            place: lines.next_if(|line| line.starts_with("at ")).map(|line| &line["at ".len()..]),
            is_numbered: numbered.is_some(),
        })
    })
}

impl Frame<'_> {
    /// Goes by the function's path, or by the file where optimisation has left a bare name.
    fn is_machinery(&self) -> bool {
        // Of `<T as Trait>::method`, only the trait has a crate.
        let (own, of_trait) = self.function.split_once(" as ").unwrap_or((self.function, ""));
        match (crate_of_function(own).or(crate_of_function(of_trait)), self.place) {
            (Some(name), _) => MACHINERY.contains(&name),
            (None, Some(place)) => {
                crate_of_file(place).is_some_and(|name| MACHINERY.contains(&&*name))
            }
            (None, None) => self.is_numbered,
        }
    }
}

fn crate_of_function(path: &str) -> Option<&str> {
    let path =
        path.trim_start_matches(['<', '&']).trim_start_matches("mut ").trim_start_matches("dyn ");
    path.split_once("::").map(|(name, _)| name).filter(|name| !name.contains(['<', '{']))
}

/// The name in `…/NAME/src/…` or `…/NAME-VERSION/src/…`.
fn crate_of_file(path: &str) -> Option<String> {
    let directory = path.rsplit(['/', '\\']).skip_while(|&part| part != "src").nth(1)?;
    let words =
        directory.split('-').take_while(|word| !word.starts_with(|c: char| c.is_ascii_digit()));
    Some(words.collect::<Vec<_>>().join("_"))
}
