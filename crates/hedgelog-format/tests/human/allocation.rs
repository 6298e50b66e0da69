//! The `unsafe` here passes each call on to the system's allocator, unchanged.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use hedgelog_core::{ColorDepth, Format, Surface};
use hedgelog_format::{Html, Pretty, Template, Text};

use crate::records::capture;
use crate::support::*;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static COUNTING: Counting = Counting;

// SAFETY: `System` keeps the contract.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are the ones that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[test]
fn a_warm_format_allocates_nothing() {
    let records = capture(gallery);
    let template = Template::new("{time:%H:%M} {level:<5} {message} {fields}").unwrap();
    let formats: [(Box<dyn Format>, Surface); 5] = [
        (Box::new(Text::new().file(true)), Surface::default()),
        (Box::new(Pretty::new()), Surface::default()),
        (Box::new(Pretty::new().file(true)), colored(ColorDepth::Rgb).with_width(Some(50))),
        (Box::new(template), colored(ColorDepth::Ansi16)),
        (Box::new(Html::new()), Surface::default()),
    ];
    for (index, (mut format, surface)) in formats.into_iter().enumerate() {
        format.prepare(&surface);
        let mut out = Vec::with_capacity(1 << 16);
        let mut allocations = || {
            let before = ALLOCATIONS.get();
            records.iter().for_each(|record| format.format(record, &mut out).unwrap());
            ALLOCATIONS.get() - before
        };
        allocations();
        assert_eq!(allocations(), 0, "format {index}");
    }
}
