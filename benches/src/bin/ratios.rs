//! Prints the table of the five workloads: hedgelog with masking, beside its peers without.
//!
//! With a workload's name and a count, it only runs hedgelog on that, for a profiler. With
//! `secrets`, it prints the variables that it needs, for an emulator that cannot start it again.

use std::{env, io};

use hedgelog_benches::loggers::{FLOOR, HEDGELOG, PEERS};
use hedgelog_benches::timing::{logging, race};
use hedgelog_benches::{require_secrets, secrets, workloads};

fn main() -> io::Result<()> {
    if env::args().skip(1).eq(["secrets"]) {
        secrets().for_each(|(name, value)| println!("{name}={value}"));
        return Ok(());
    }
    require_secrets()?;
    if let [name, times] = &env::args().skip(1).collect::<Vec<_>>()[..] {
        let workload = workloads::ALL.iter().find(|workload| workload.name == name);
        let workload =
            workload.ok_or_else(|| io::Error::other(format!("no workload is named {name}")))?;
        println!(
            "{:?}",
            logging(HEDGELOG.make, workload.run)(times.parse().map_err(io::Error::other)?)
        );
        return Ok(());
    }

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
