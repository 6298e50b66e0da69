//! Prints the five workloads in `text` and `pretty`, with masking, beside the stock text layer.

use std::io;

use hedgelog_benches::loggers::{Discard, Logger, PRETTY, TEXT, alone};
use hedgelog_benches::timing::{logging, race};
use hedgelog_benches::{require_secrets, workloads};
use tracing_subscriber::fmt;

/// Each of ours, then the stock layer with as much colour.
const LOGGERS: [Logger; 4] = [
    TEXT,
    Logger {
        name: "stock-plain",
        make: || alone(fmt::layer().with_ansi(false).with_writer(|| Discard)),
    },
    PRETTY,
    Logger {
        name: "stock-color",
        make: || alone(fmt::layer().with_ansi(true).with_writer(|| Discard)),
    },
];

fn main() -> io::Result<()> {
    require_secrets()?;
    println!(
        "| ns per operation | text | stock | stock ÷ text | pretty | stock in colour | stock ÷ pretty |"
    );
    println!("|---|{}", "--:|".repeat(6));
    for workload in workloads::ALL {
        let times = race(&LOGGERS.map(|logger| logging(logger.make, workload.run)));
        let cells =
            |&[ours, stock]: &[f64; 2]| format!("{ours:.0} | {stock:.0} | **{:.2}**", stock / ours);
        let cells: Vec<_> = times.as_chunks().0.iter().map(cells).collect();
        println!("| {} | {} |", workload.name, cells.join(" | "));
    }
    Ok(())
}
