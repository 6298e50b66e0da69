//! The input of `hedgelog view`, from a file's bytes to what is shown.

use std::cell::RefCell;
use std::io::{self, Write};
use std::path::Path;
use std::rc::Rc;

use clap::Parser;

use crate::checks::{self, MASKER};
use crate::command::view::View;

#[derive(Parser)]
struct Options {
    #[command(flatten)]
    view: View,
}

/// No secret is shown, and each record comes out as a line of JSON that is read as one record.
pub(crate) fn viewer(data: &[u8]) {
    const JSON: &str = "--format=json --records-only";
    let path = crate::as_file(data);
    for options in ["--utc", "--raw", "--summary", "--group-by=id --whole"] {
        checks::no_secret(&view(path, options));
    }
    let shown = view(path, JSON);
    checks::no_secret(&shown);
    let shown = checks::only_text(&shown, &['\n']);
    shown.lines().for_each(checks::json);
    let again = view(crate::as_file(shown.as_bytes()), JSON);
    assert_eq!(str::from_utf8(&again).unwrap().lines().count(), shown.lines().count());
}

fn view(path: &Path, options: &str) -> Vec<u8> {
    let fixed = ["view", "--no-pager", "--color=never", path.to_str().unwrap()];
    let Options { view } = Options::parse_from(fixed.into_iter().chain(options.split(' ')));
    let out = Shared::default();
    view.show(MASKER.clone(), Box::new(out.clone())).unwrap();
    out.0.take()
}

#[derive(Clone, Default)]
struct Shared(Rc<RefCell<Vec<u8>>>);

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
