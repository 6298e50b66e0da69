//! The outputs that `HEDGELOG_SHIP` adds.

use std::io;

use hedgelog_core::{Destination, Flush};
use hedgelog_sink::Console;

use crate::{Link, Output, Record, Sink};

pub(crate) const VARIABLE: &str = "HEDGELOG_SHIP";

/// A receiver that needs no settings but the environment's.
#[derive(Clone, Copy)]
pub(crate) struct Receiver {
    /// Also that of its output, and of its Cargo feature.
    pub(crate) name: &'static str,
    sink: fn() -> Box<dyn Sink>,
}

const NAMES: [&str; 2] = ["otlp", "journald"];

const BUILT_IN: &[Receiver] = &[
    #[cfg(feature = "otlp")]
    Receiver { name: "otlp", sink: || Box::new(hedgelog_ship::Otlp::from_env()) },
    #[cfg(feature = "journald")]
    Receiver { name: "journald", sink: || Box::new(hedgelog_ship::Journald::new()) },
];

/// The receivers in a list of names with commas. Each name that cannot serve adds to `problems`.
pub(crate) fn receivers(list: &str, problems: &mut Vec<String>) -> Vec<Receiver> {
    let list = list.to_ascii_lowercase();
    let names = || list.split(',').map(str::trim).filter(|name| !matches!(*name, "" | "none"));
    for name in names().filter(|name| BUILT_IN.iter().all(|known| known.name != *name)) {
        let cause = if NAMES.contains(&name) {
            format!("this program was built without hedgelog's Cargo feature `{name}`")
        } else {
            format!("expected {}", NAMES.join(" or "))
        };
        problems.push(ignored(name, cause));
    }
    BUILT_IN.iter().filter(|known| names().any(|name| name == known.name)).copied().collect()
}

fn ignored(name: &str, cause: impl std::fmt::Display) -> String {
    format!("`{}` in {VARIABLE} is ignored: {cause}", name.escape_debug())
}

impl Receiver {
    /// Whether what is written to stderr also ends up here.
    pub(crate) fn has_stderr(self) -> bool {
        self.name == "journald" && is_stderr_the_journal().unwrap_or(false)
    }

    /// If the output cannot open, it says so and writes nothing; or to stderr, if it was to take
    /// stderr's place.
    pub(crate) fn output(self, replaces_stderr: bool) -> Output {
        let sink = Optional { name: self.name, sink: Some((self.sink)()), replaces_stderr };
        Output::new(sink).name(self.name)
    }
}

/// systemd gives the device and inode of its stream in `JOURNAL_STREAM`. A child process inherits
/// that even if its stderr leads elsewhere.
#[cfg(target_os = "linux")]
fn is_stderr_the_journal() -> Option<bool> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;

    let stream = std::env::var("JOURNAL_STREAM").ok()?;
    let stderr = std::fs::File::from(io::stderr().as_fd().try_clone_to_owned().ok()?);
    let stderr = stderr.metadata().ok()?;
    Some(stream == format!("{}:{}", stderr.dev(), stderr.ino()))
}

#[cfg(not(target_os = "linux"))]
fn is_stderr_the_journal() -> Option<bool> {
    None
}

/// A sink that the program can start without: one environment often serves many machines.
struct Optional {
    name: &'static str,
    sink: Option<Box<dyn Sink>>,
    replaces_stderr: bool,
}

impl Sink for Optional {
    fn open(&mut self, link: &Link) -> io::Result<Destination> {
        match self.sink.as_mut().map(|sink| sink.open(link)) {
            Some(Ok(destination)) => return Ok(destination),
            Some(Err(error)) => link.report(ignored(self.name, error)),
            None => {}
        }
        self.sink = None;
        if self.replaces_stderr {
            return self.sink.insert(Box::new(Console::stderr())).open(link);
        }
        Ok(Destination::new(self.name).off())
    }

    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        self.sink.as_ref().map_or(Ok(()), |sink| sink.write(record, line))
    }

    fn flush(&self, flush: Flush) -> io::Result<()> {
        self.sink.as_ref().map_or(Ok(()), |sink| sink.flush(flush))
    }
}
