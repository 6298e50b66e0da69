//! Threads that log to files, with criterion's statistics.

use criterion::{Criterion, SamplingMode, Throughput};
use hedgelog_benches::{files, require_secrets};

/// Many times what the queue holds, so that the writer has to keep up.
const RECORDS: u64 = 200_000;

fn main() -> std::io::Result<()> {
    require_secrets()?;
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    let mut group = criterion.benchmark_group("files");
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(RECORDS));
    for way in files::ALL {
        group.bench_function(way.name, |bencher| {
            bencher.iter_custom(|times| (0..times).map(|_| (way.run)(RECORDS)).sum())
        });
    }
    group.finish();
    criterion.final_summary();
    Ok(())
}
