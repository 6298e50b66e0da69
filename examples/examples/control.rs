//! Changing a pipeline while it runs, and feeding one pipeline from another.

use hedgelog::format::{Logfmt, Text};
use hedgelog::{Output, filter};
use tracing::{debug, info};

fn main() -> Result<(), hedgelog::Error> {
    let guard = hedgelog::builder().try_init()?;
    let handle = guard.handle();

    debug!("hidden");
    handle.set_level("debug")?;
    debug!("the level was lowered");
    log::debug!("for the log crate too");

    let (_, audit) = hedgelog::builder()
        .field("trail", true)
        .output(Output::stdout().format(Logfmt::new()))
        .build()?;
    handle.update(|settings| {
        settings
            .map_output("stderr", |output| output.format(Text::new()))
            .output(Output::new(audit.handle()).filter(filter::tag("audit")))
    })?;
    info!(log.tags = "audit", "goes to both pipelines");

    handle.flush()?;
    let written = handle.stats().written();
    handle.reset()?;
    info!(written, "back to the first settings");
    Ok(())
}
