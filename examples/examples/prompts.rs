//! One prompt of each sort, while another thread logs. Without a terminal it takes the defaults.

use std::thread;
use std::time::Duration;

use hedgelog::console::prompt;
use hedgelog::json;
use tracing::info;

fn main() -> Result<(), prompt::Error> {
    let _guard = hedgelog::init();
    thread::spawn(|| {
        loop {
            thread::sleep(Duration::from_secs(2));
            info!(log.scope = "watch", "no changes");
        }
    });

    let name = prompt::text("Project name?").default("shop").default_without_terminal().ask()?;
    let region = prompt::select("Region?", ["eu-west", "us-east", "ap-south"])
        .default("us-east")
        .default_without_terminal()
        .ask()?;
    let extras = prompt::multi_select("Extras?", ["cache", "queue", "search"])
        .default(["cache"])
        .default_without_terminal()
        .ask()?;
    let token = prompt::password("API token?", "API_TOKEN")
        .default("made-up-token")
        .default_without_terminal()
        .ask()?;
    let is_confirmed = prompt::confirm("Deploy?")
        .default(false)
        .default_on_cancel()
        .default_without_terminal()
        .ask()?;

    info!(name, region, extras = %json(&extras), is_confirmed, "signed in with {token}");
    Ok(())
}
