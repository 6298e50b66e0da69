//! Prints the five workloads in `text` and `pretty`, with masking, beside the stock text layer.
//!
//! With a logger's name, a workload's name and a count, it runs only that, for a profiler.

use std::{env, io};

use hedgelog::format::{Pretty, Text};
use hedgelog_benches::loggers::{Discard, Logger, alone, discard, hedgelog};
use hedgelog_benches::timing::{logging, race};
use hedgelog_benches::{require_secrets, workloads};
use tracing_subscriber::fmt;

/// Each of ours, then the stock layer with as much colour.
const LOGGERS: [Logger; 4] = [
    Logger {
        name: "text",
        make: || hedgelog(hedgelog::builder().output(discard().format(Text::new()))),
    },
    Logger {
        name: "stock-plain",
        make: || alone(fmt::layer().with_ansi(false).with_writer(|| Discard)),
    },
    Logger {
        name: "pretty",
        make: || hedgelog(hedgelog::builder().output(discard().format(Pretty::new()).color(true))),
    },
    Logger {
        name: "stock-color",
        make: || alone(fmt::layer().with_ansi(true).with_writer(|| Discard)),
    },
];

fn main() -> io::Result<()> {
    require_secrets()?;
    if let [logger, workload, times] = &env::args().skip(1).collect::<Vec<_>>()[..] {
        let unknown = |name| io::Error::other(format!("nothing is named {name}"));
        let logger = LOGGERS.iter().find(|it| it.name == logger).ok_or_else(|| unknown(logger))?;
        let workload = workloads::ALL
            .iter()
            .find(|it| it.name == workload)
            .ok_or_else(|| unknown(workload))?;
        println!(
            "{:?}",
            logging(logger.make, workload.run)(times.parse().map_err(io::Error::other)?)
        );
        return Ok(());
    }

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
