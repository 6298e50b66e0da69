//! Logs above an indicatif progress bar: warnings on stderr, the rest on stdout.

use std::thread::sleep;
use std::time::Duration;

use hedgelog::sink::Console;
use hedgelog::{Kind, Output};
use indicatif::ProgressBar;

fn main() -> Result<(), hedgelog::Error> {
    let bar = ProgressBar::new(40);
    let console = Console::split().around({
        let bar = bar.clone();
        move |write| bar.suspend(write)
    });
    let _guard = hedgelog::builder().output(Output::new(console)).try_init()?;

    for file in 1..=40 {
        sleep(Duration::from_millis(60));
        match file {
            13 => hedgelog::warn!(scope: "upload", file, "slow response, retrying"),
            _ if file % 8 == 0 => hedgelog::info!(scope: "upload", files = file, "uploaded"),
            _ => {}
        }
        bar.inc(1);
    }
    bar.finish_and_clear();
    hedgelog::log!(Kind::SUCCESS, scope: "upload", "all files are up");
    Ok(())
}
