//! The five workloads for each logger, and two more for hedgelog, with criterion's statistics.

use criterion::Criterion;
use hedgelog_benches::loggers::{HEDGELOG, PEERS};
use hedgelog_benches::timing::logging;
use hedgelog_benches::{require_secrets, workloads};

fn main() -> std::io::Result<()> {
    require_secrets()?;
    let mut criterion = Criterion::default().configure_from_args();
    for workload in workloads::ALL {
        let mut group = criterion.benchmark_group(workload.name);
        for logger in [&HEDGELOG].into_iter().chain(PEERS) {
            group.bench_function(logger.name, |bencher| {
                bencher.iter_custom(logging(logger.make, workload.run))
            });
        }
        group.finish();
    }
    for (name, run) in [("held", workloads::held as fn(u64)), ("disabled", workloads::disabled)] {
        criterion.bench_function(name, |bencher| bencher.iter_custom(logging(HEDGELOG.make, run)));
    }
    criterion.final_summary();
    Ok(())
}
