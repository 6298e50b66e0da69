//! The input of `hedgelog view`, from a file's bytes to what is shown.

#[path = "../../hedgelog-cli/src/view/render.rs"]
mod render;
#[path = "../../hedgelog-cli/src/view/select.rs"]
mod select;
#[path = "../../hedgelog-cli/src/view/source.rs"]
#[allow(dead_code)]
mod source;

use std::cell::RefCell;
use std::path::Path;
use std::time::Duration;

use clap::Parser;
use render::{Look, Renderer};
use select::Selection;
use source::{Source, Step};

use crate::checks::{self, MASKER};
use crate::progress::Progress;

const POLL: Duration = Duration::ZERO;

#[derive(Parser)]
struct Options {
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    look: Look,
}

thread_local! {
    static RENDERERS: RefCell<[Renderer; 2]> = RefCell::new(
        ["view --format=json --records-only", "view --color=never --utc"].map(|arguments| {
            let Options { selection, look } = Options::parse_from(arguments.split(' '));
            Renderer::new(&look, selection, &MASKER).unwrap()
        }),
    );
}

/// No secret is shown, and each record comes out as a line of JSON that is read as one record.
pub(crate) fn viewer(data: &[u8]) {
    RENDERERS.with_borrow_mut(|[json, pretty]| {
        let path = crate::as_file(data);
        checks::no_secret(&view(path, pretty));
        let shown = view(path, json);
        checks::no_secret(&shown);
        let shown = checks::only_text(&shown, &['\n']);
        shown.lines().for_each(checks::json);
        let again = view(crate::as_file(shown.as_bytes()), json);
        assert_eq!(str::from_utf8(&again).unwrap().lines().count(), shown.lines().count());
    });
}

fn view(path: &Path, renderer: &mut Renderer) -> Vec<u8> {
    let mut source = Source::open(path, false, &MASKER, &Progress::new(0)).unwrap();
    let mut out = Vec::new();
    loop {
        while source.advance(renderer).unwrap() == Step::NeedsInput {
            // After an error, such as broken gzip, the source gives what it has.
            _ = source.fill();
        }
        if source.is_finished() {
            return out;
        }
        source.take_line(&mut out);
    }
}
