//! A warm pipeline allocates nothing, and long-lived spans do not grow.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use hedgelog::mask::Masker;
use hedgelog::{Output, enrich, scope};
use tracing::field::Empty;
use tracing::{info, info_span};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static LIVE_BYTES: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        LIVE_BYTES.set(LIVE_BYTES.get() + layout.size().cast_signed());
        // SAFETY: the caller upholds the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.set(LIVE_BYTES.get() - layout.size().cast_signed());
        // SAFETY: the caller upholds the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn with_pipeline(format: &str, work: impl FnOnce()) {
    use tracing_subscriber::layer::SubscriberExt;
    let masker = Masker::builder().build().unwrap();
    masker.add_secret("DB_PASSWORD", "Vq7-made-up-xK29mZ41");
    let output = Output::writer(std::io::sink).format(hedgelog::format::by_name(format).unwrap());
    let builder =
        hedgelog::builder().masker(masker).field("service", "shop").enrich(enrich::Sequence::new());
    let (layer, _guard) = builder.output(output).build().unwrap();
    tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), work);
}

fn request(n: u64) {
    let span = info_span!(
        "request",
        id = n,
        path = "/orders",
        status = Empty,
        log.scope = "shop",
        log.tags = "web"
    );
    let _inside = span.enter();
    let error = std::fmt::Error;
    info!(n, ratio = 0.5, text = "a \"quoted\" word", shown = %n, error = &error as &dyn std::error::Error, "step {n}");
    span.record("status", 200);
    info_span!("query", log.scope = "db")
        .in_scope(|| info!(id = 1, list = %hedgelog::json(&[n, 2]), log.tags = "sql"));
    hedgelog::info!(scope: scope("mail"), kind: hedgelog::Kind::SUCCESS, "sent");
}

#[test]
fn warm_events_and_spans_allocate_nothing() {
    for format in ["json", "text", "pretty", "logfmt"] {
        with_pipeline(format, || {
            (1000..1100).for_each(request);
            let before = ALLOCATIONS.get();
            (2000..3000).for_each(request);
            assert_eq!(ALLOCATIONS.get() - before, 0, "{format}");
        });
    }
}

#[test]
fn held_records_that_are_discarded_allocate_nothing() {
    let request = |n: u64| {
        let _span = info_span!("request", id = n, log.hold = "debug").entered();
        info_span!("query", table = "orders")
            .in_scope(|| tracing::debug!("in a span that ends first"));
        (0..3).for_each(|step| tracing::debug!(step, table = "orders", "query {n}"));
    };
    with_pipeline("json", || {
        (1000..1100).for_each(request);
        let before = ALLOCATIONS.get();
        (2000..3000).for_each(request);
        assert_eq!(ALLOCATIONS.get() - before, 0);
    });
}

#[test]
fn memory_is_flat_when_a_field_is_recorded_again_and_again() {
    with_pipeline("json", || {
        let span = info_span!("job", state = Empty).entered();
        request(0);
        let before = LIVE_BYTES.get();
        for n in 0..100_000 {
            span.record("state", format!("step {n}"));
        }
        for n in 0..20_000 {
            hedgelog::info!(scope: scope("user").child(n), "seen");
        }
        info!(huge = "x".repeat(5 << 20));
        info!("small");
        assert!(LIVE_BYTES.get() - before < 256 << 10, "{}", LIVE_BYTES.get() - before);
    });
}

#[test]
fn memory_is_linear_in_the_depth_of_a_recursion() {
    with_pipeline("json", || {
        let (path, before) = ("x".repeat(1000), LIVE_BYTES.get());
        let mut spans: Vec<_> =
            (0..500).map(|depth| info_span!("walk", depth, path).entered()).collect();
        info!("at the bottom");
        let each = (LIVE_BYTES.get() - before) / 500;
        while spans.pop().is_some() {}
        assert!(each < 20_000, "{each} bytes for each span");
    });
}
