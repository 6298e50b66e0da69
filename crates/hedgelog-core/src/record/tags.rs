//! Tags. They stay as they were logged until they are masked, because a secret may hold commas and
//! spaces; then they are tidied.

use std::cell::Cell;
use std::collections::HashSet;

use super::{Part, Record};

impl Record {
    /// The tags of its spans and then its own. Once the record is masked, none is there twice.
    #[inline]
    pub fn tags(&self) -> impl Iterator<Item = &str> + Clone {
        self.text(Part::Tags).into_iter().flat_map(split)
    }

    /// Adds tags, separated by commas.
    pub fn add_tags(&mut self, tags: &str) {
        let joined =
            self.text(Part::Tags).map_or_else(|| tags.to_owned(), |old| format!("{old},{tags}"));
        self.set_part(Part::Tags, &joined);
    }

    /// Trims the record's own tags, and drops empty and repeated ones.
    pub(super) fn tidy_tags(&mut self) {
        thread_local! {
            static TIDY: Cell<String> = const { Cell::new(String::new()) };
        }
        let Some(tags) = self.own_part(Part::Tags) else { return };
        let mut tidy = TIDY.try_with(Cell::take).unwrap_or_default();
        let mut seen = (tags.len() > 256).then(HashSet::new);
        for tag in split(tags.as_str()) {
            if seen
                .as_mut()
                .map_or_else(|| split(&tidy).all(|old| old != tag), |seen| seen.insert(tag))
            {
                tidy.extend([if tidy.is_empty() { "" } else { "," }, tag]);
            }
        }
        if tags != tidy.as_str() {
            self.parts[Part::Tags as usize] = self.own.store_mark(&tidy);
        }
        tidy.clear();
        tidy.shrink_to(1 << 10);
        let _ = TIDY.try_with(|slot| slot.set(tidy));
    }
}

fn split(tags: &str) -> impl Iterator<Item = &str> + Clone {
    tags.split(',').map(str::trim).filter(|tag| !tag.is_empty())
}
