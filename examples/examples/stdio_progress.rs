//! Records scroll above a progress bar without garbling it.

use std::thread;
use std::time::Duration;

use hedgelog::Output;
use hedgelog::sink::Console;
use indicatif::ProgressBar;

fn main() -> Result<(), hedgelog::Error> {
    let bar = ProgressBar::new(40);
    let shown = bar.clone();
    let console = Console::stderr().around(move |write| shown.suspend(write));
    let _guard = hedgelog::builder().output(Output::new(console)).try_init()?;

    for page in 1..=40 {
        thread::sleep(Duration::from_millis(40));
        bar.inc(1);
        if page % 8 == 0 {
            tracing::info!(page, "saved a chapter");
        }
    }
    bar.finish();
    Ok(())
}
