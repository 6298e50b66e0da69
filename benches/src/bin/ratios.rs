//! Prints the table of the five workloads: hedgelog with masking, beside its peers without.

use std::io;

use hedgelog_benches::loggers::{FLOOR, HEDGELOG, PEERS};
use hedgelog_benches::timing::{logging, race};
use hedgelog_benches::{require_secrets, workloads};

fn main() -> io::Result<()> {
    require_secrets()?;
    let loggers = [&[FLOOR, HEDGELOG], PEERS].concat();
    let names: Vec<_> = loggers.iter().map(|logger| logger.name).collect();
    println!("| ns per operation | {} | fastest peer ÷ hedgelog |", names.join(" | "));
    println!("|---|{}", "--:|".repeat(names.len() + 1));
    for workload in workloads::ALL {
        let times = race(
            &loggers.iter().map(|logger| logging(logger.make, workload.run)).collect::<Vec<_>>(),
        );
        let fastest_peer = times[2..].iter().copied().fold(f64::INFINITY, f64::min);
        let cells: Vec<_> = times.iter().map(|time| format!("{time:.0}")).collect();
        println!(
            "| {} | {} | **{:.2}** |",
            workload.name,
            cells.join(" | "),
            fastest_peer / times[1]
        );
    }
    Ok(())
}
