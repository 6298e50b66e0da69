//! A log file that rotates, is compressed and stays within its limits.

use std::error::Error;
use std::fs;

use hedgelog::Output;
use hedgelog::sink::{File, Period};

fn main() -> Result<(), Box<dyn Error>> {
    let directory = tempfile::tempdir()?;
    let file = File::new(directory.path().join("app.log"))
        .max_size(64 << 10)
        .every(Period::Day)
        .keep(3)
        .compress(true);
    let guard = hedgelog::builder().output(Output::new(file)).try_init()?;

    for order_id in 0..5000 {
        tracing::info!(order_id, "stored");
    }
    guard.shutdown()?;

    let mut files = fs::read_dir(&directory)?.collect::<Result<Vec<_>, _>>()?;
    files.sort_by_key(fs::DirEntry::file_name);
    for file in files {
        println!("{:>6} {}", file.metadata()?.len(), file.file_name().display());
    }
    Ok(())
}
