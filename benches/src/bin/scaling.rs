//! How hedgelog's cost changes with filters, threads, sizes and depth. Each row is a ratio of two
//! times from the same run.

use std::hint::black_box;
use std::sync::Barrier;
use std::time::Instant;
use std::{io, thread};

use hedgelog_benches::loggers::{
    Discard, EQUIPPED, FLOOR, HEDGELOG, Logger, alone, discard, hedgelog,
};
use hedgelog_benches::timing::{Contender, logging, race};
use hedgelog_benches::{require_secrets, workloads};
use tracing::dispatcher::with_default;
use tracing::{Dispatch, info, info_span};
use tracing_subscriber::{EnvFilter, Layer, fmt};

fn main() -> io::Result<()> {
    require_secrets()?;
    let ours = |work: fn(u64)| logging(HEDGELOG.make, work);
    println!("| This | against this | ns | ns | ratio |\n|---|---|--:|--:|--:|");

    row(
        "`fields`, a composite filter, three enrichers",
        "`fields`",
        [logging(EQUIPPED.make, workloads::fields), ours(workloads::fields)],
    );
    for level in ["info", "info,other=debug"] {
        let stock = move || {
            alone(fmt::layer().json().with_writer(|| Discard).with_filter(EnvFilter::new(level)))
        };
        let ours = move || hedgelog(hedgelog::builder().level(level).output(discard()));
        let pair = [logging(ours, workloads::disabled), logging(stock, workloads::disabled)];
        row(&format!("a disabled event at `{level}`"), "the same with `EnvFilter`", pair);
    }
    let at_debug = || hedgelog(hedgelog::builder().level("debug").output(discard()));
    let held = || ours(workloads::held);
    row(
        "two debug records, held and discarded",
        "written",
        [held(), logging(at_debug, workloads::held)],
    );
    let captured = || {
        let nothing = |_: &hedgelog::Record| false;
        hedgelog(hedgelog::builder().level("debug").filter(nothing).output(discard()))
    };
    row("the same", "captured, then filtered out", [held(), logging(captured, workloads::held)]);
    row("100 fields", "10 fields", [ours(hundred_fields), ours(ten_fields)]);
    row("10 KiB of text", "1 KiB", [ours(|times| text(10, times)), ours(|times| text(1, times))]);
    row(
        "an event 20 spans deep",
        "2 spans deep",
        [ours(|times| nested(20, times)), ours(|times| nested(2, times))],
    );

    row("a field on each of 4,000 scopes", "of 400", [4_000, 400].map(scopes));

    println!("\n| Two threads ÷ one | one pipeline | a pipeline each | floor |\n|---|--:|--:|--:|");
    for workload in workloads::ALL {
        let shared = |logger: Logger| move || vec![(logger.make)(); 2];
        let times = race(&[
            on_threads(|| vec![(HEDGELOG.make)()], workload.run),
            on_threads(shared(HEDGELOG), workload.run),
            on_threads(|| vec![(HEDGELOG.make)(), (HEDGELOG.make)()], workload.run),
            on_threads(|| vec![(FLOOR.make)()], workload.run),
            on_threads(shared(FLOOR), workload.run),
        ]);
        let ratios = [times[0] / times[1], times[0] / times[2], times[3] / times[4]];
        println!(
            "| {} | **{:.2}** | {:.2} | {:.2} |",
            workload.name, ratios[0], ratios[1], ratios[2]
        );
    }
    Ok(())
}

fn row(this: &str, that: &str, pair: [Contender<'_>; 2]) {
    let times = race(&pair);
    println!(
        "| {this} | {that} | {:.1} | {:.1} | **{:.2}** |",
        times[0],
        times[1],
        times[0] / times[1]
    );
}

/// The time for one operation when a thread for each of the subscribers shares in the work.
fn on_threads(make: impl Fn() -> Vec<Dispatch> + 'static, work: fn(u64)) -> Contender<'static> {
    /// Makes a turn long beside the time that threads take to wake.
    const STRETCH: u32 = 10;
    Box::new(move |times| {
        let subscribers = make();
        let ready = Barrier::new(subscribers.len());
        let run = || {
            // Long enough for a writer to be trusted with lines from several threads at once.
            work(2_000);
            ready.wait();
            let start = Instant::now();
            work(times * u64::from(STRETCH));
            (start, Instant::now())
        };
        thread::scope(|scope| {
            let running: Vec<_> = subscribers
                .iter()
                .map(|each| scope.spawn(move || with_default(each, run)))
                .collect();
            let spans = running.into_iter().map(|thread| thread.join().expect("no panic"));
            let (start, end) = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).expect("a thread");
            (end - start) / (subscribers.len() as u32 * STRETCH)
        })
    })
}

/// Gives so many scopes a field, and takes them away again. One round stands for all of a turn.
fn scopes(count: usize) -> Contender<'static> {
    Box::new(move |times| {
        let start = Instant::now();
        let all = || (0..count).map(|index| hedgelog::Scope::new(&format!("tenant{index}")));
        all().for_each(|scope| _ = scope.set_field("plan", "free"));
        let once = start.elapsed();
        all().for_each(|scope| _ = scope.reset());
        once * times as u32
    })
}

fn text(kibibytes: usize, times: u64) {
    let text: String =
        workloads::TEXTS.iter().cycle().take(kibibytes).map(String::as_str).collect();
    (0..times).for_each(|_| info!(body = black_box(text.as_str())));
}

fn nested(depth: u32, times: u64) {
    let _span = info_span!("step", depth, kind = "nested").entered();
    if depth > 1 {
        return nested(depth - 1, times);
    }
    (0..times).for_each(|i| info!(rows = i, "query finished"));
}

/// Logs a number and a string under each of the names.
macro_rules! wide {
    ($times:expr; $($name:ident)*) => {
        for i in 0..$times {
            info!($($name.number = i, $name.text = black_box("eu-west-1")),*);
        }
    };
}

fn ten_fields(times: u64) {
    wide!(times; a0 a1 a2 a3 a4);
}

fn hundred_fields(times: u64) {
    wide!(times;
        a0 a1 a2 a3 a4 a5 a6 a7 a8 a9 b0 b1 b2 b3 b4 b5 b6 b7 b8 b9 c0 c1 c2 c3 c4
        c5 c6 c7 c8 c9 d0 d1 d2 d3 d4 d5 d6 d7 d8 d9 e0 e1 e2 e3 e4 e5 e6 e7 e8 e9);
}
