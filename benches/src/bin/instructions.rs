//! Prints the instructions of one operation of each workload, which valgrind counts. Unlike a time,
//! that shows a change of a few percent.
//!
//! With `WORKLOAD COUNT [SET-UP]` it only runs that, for a profiler. With `secrets` it prints the
//! variables that it needs, for an emulator that cannot start it again.

use std::process::Command;
use std::{env, io};

use hedgelog_benches::loggers::{EQUIPPED, HEDGELOG, Logger, PRETTY, TEXT};
use hedgelog_benches::timing::logging;
use hedgelog_benches::workloads::{self, Workload};
use hedgelog_benches::{require_secrets, secrets};

const SETUPS: [Logger; 4] = [HEDGELOG, TEXT, PRETTY, EQUIPPED];
const OPERATIONS: u64 = 5_000;

fn all_workloads() -> impl Iterator<Item = Workload> {
    workloads::ALL.into_iter().chain([Workload { name: "held", run: workloads::held }])
}

fn main() -> io::Result<()> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    if arguments == ["secrets"] {
        secrets().for_each(|(name, value)| println!("{name}={value}"));
        return Ok(());
    }
    require_secrets()?;
    if let [workload, count, setup @ ..] = &arguments[..] {
        return run(workload, count, setup.first().map_or(HEDGELOG.name, String::as_str));
    }
    let names: Vec<_> = all_workloads().map(|workload| workload.name).collect();
    println!("| Instructions | {} |\n|---|{}", names.join(" | "), "--:|".repeat(names.len()));
    for Logger { name: setup, .. } in SETUPS {
        print!("| {setup} |");
        for workload in &names {
            let more = count(workload, OPERATIONS, setup)? - count(workload, 0, setup)?;
            print!(" {} |", more / OPERATIONS);
        }
        println!();
    }
    Ok(())
}

fn run(workload: &str, count: &str, setup: &str) -> io::Result<()> {
    let unknown = |name| io::Error::other(format!("nothing is named {name}"));
    let setup = SETUPS.iter().find(|it| it.name == setup).ok_or_else(|| unknown(setup))?;
    let workload =
        all_workloads().find(|it| it.name == workload).ok_or_else(|| unknown(workload))?;
    println!("{:?}", logging(setup.make, workload.run)(count.parse().map_err(io::Error::other)?));
    Ok(())
}

/// The instructions of a whole run.
fn count(workload: &str, operations: u64, setup: &str) -> io::Result<u64> {
    let run = Command::new("valgrind")
        .args(["--tool=callgrind", "--callgrind-out-file=/dev/null"])
        .arg(env::current_exe()?)
        .args([workload, &operations.to_string(), setup])
        .output()
        .map_err(|error| io::Error::other(format!("cannot run valgrind: {error}")))?;
    let said = String::from_utf8_lossy(&run.stderr);
    let total = said.lines().find_map(|line| line.split_once("Collected : ")?.1.parse().ok());
    total.filter(|_| run.status.success()).ok_or_else(|| io::Error::other(said.into_owned()))
}
