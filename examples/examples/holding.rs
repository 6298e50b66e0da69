//! Records that wait: for the settings, for a request to fail, for a pause to end, and in a throttle.

use std::time::Duration;

use hedgelog::Throttle;
use tracing::{debug, error, info, info_span, warn};

fn main() -> Result<(), hedgelog::Error> {
    let guard = hedgelog::builder().deferred().try_init()?;
    info!("logged before the settings are known");
    let throttle = Throttle::new().collapse_repeats(Duration::from_secs(30));
    guard.handle().update(|settings| settings.level("info").throttle(throttle))?;

    for order in [41, 42] {
        let _request = info_span!("request", order, log.hold = "debug").entered();
        debug!("written only for the order that fails");
        if order == 42 {
            error!("out of stock");
        }
    }

    let pause = guard.handle().pause();
    info!("logged during the pause");
    eprintln!("(printed during the pause)");
    drop(pause);

    (0..1000).for_each(|_| warn!("disk nearly full"));
    Ok(())
}
