//! Where in the source a record was logged.

use std::cell::Cell;
use std::sync::Arc;

use hedgelog_core::internal::{Name, NameMap, Part, sort_by_key};
use hedgelog_core::{Enricher, Record};

/// Adds `file` and `line`, also to the records of the `log` crate.
///
/// ```
/// let location = hedgelog_enrich::Location::new().strip_prefix("crates");
/// ```
#[derive(Clone, Debug)]
pub struct Location {
    file: &'static Name,
    line: &'static Name,
    prefixes: Vec<String>,
    /// What becomes of each call site's file.
    shortened: Arc<NameMap<&'static Name>>,
}

const SEPARATORS: [char; 2] = ['/', '\\'];

impl Location {
    /// The file as the compiler names it, and the line.
    pub fn new() -> Self {
        let [file, line] = ["file", "line"].map(Name::intern);
        Self { file, line, prefixes: Vec::new(), shortened: Arc::default() }
    }

    /// Leaves the directory `prefix` out of the paths that start with it, with `/` and `\` alike.
    /// Of several prefixes, the longest that fits is left out.
    #[must_use]
    pub fn strip_prefix(mut self, prefix: &str) -> Self {
        self.prefixes.push(prefix.trim_end_matches(SEPARATORS).to_owned());
        sort_by_key(&mut self.prefixes, |prefix| std::cmp::Reverse(prefix.len()));
        Self { shortened: Arc::default(), ..self }
    }

    fn shorten<'a>(&self, path: &'a str) -> &'a str {
        self.prefixes.iter().find_map(|prefix| inside(path, prefix)).unwrap_or(path)
    }
}

/// The rest of `path`, if it lies in `directory`.
fn inside<'a>(path: &'a str, directory: &str) -> Option<&'a str> {
    let (start, rest) = path.split_at_checked(directory.len())?;
    let unified = |byte: u8| if byte == b'\\' { b'/' } else { byte };
    let is_same =
        start == directory || start.bytes().map(unified).eq(directory.bytes().map(unified));
    rest.strip_prefix(SEPARATORS).filter(|_| is_same)
}

impl Default for Location {
    fn default() -> Self {
        Self::new()
    }
}

impl Enricher for Location {
    fn enrich(&self, record: &mut Record) {
        thread_local! {
            static COPY: Cell<String> = const { Cell::new(String::new()) };
        }
        if let Some(file) = record.own_part(Part::File) {
            // The record holds this text itself, so it cannot lend it while it changes.
            let mut copy = COPY.try_with(Cell::take).unwrap_or_default();
            self.shorten(&file).clone_into(&mut copy);
            record.add(self.file, &copy);
            let _ = COPY.try_with(|slot| slot.set(copy));
        } else if let Some(file) = record.site().and_then(|site| site.file()) {
            let shorten = || Name::intern(self.shorten(file.as_str()));
            match self.shortened.get_or_init(file, shorten) {
                Some(short) => record.add_interned(self.file, short),
                None => record.add(self.file, self.shorten(file.as_str())),
            }
        }
        if let Some(line) = record.line() {
            record.add(self.line, line);
        }
    }
}
