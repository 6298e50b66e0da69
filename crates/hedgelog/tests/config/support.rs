//! A directory with a config file, and ways to log under it.

use std::path::PathBuf;
use std::process::{Command, Output};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use hedgelog::Config;
use serde_json::Value;
use tempfile::TempDir;
use tracing::{debug, info, info_span, warn};
use tracing_subscriber::layer::SubscriberExt;

pub(crate) struct Dir(TempDir);

impl Dir {
    pub(crate) fn with(config: &str) -> Self {
        let dir = Self(TempDir::new().unwrap());
        dir.save(config);
        dir
    }

    /// Replaces `log.toml` whole. `DIR` in `config` stands for the directory.
    pub(crate) fn save(&self, config: &str) {
        self.save_bytes(config.replace("DIR", &self.0.path().display().to_string()).as_bytes());
    }

    pub(crate) fn save_bytes(&self, config: &[u8]) {
        fs::write(self.path("draft"), config).unwrap();
        // Wine does not replace a file while the watcher is reading it.
        wait_until(|| fs::rename(self.path("draft"), self.path("log.toml")).is_ok());
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn config(&self) -> Config {
        Config::load(self.path("log.toml")).unwrap()
    }

    pub(crate) fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn records(&self, name: &str) -> Vec<Value> {
        records(self.text(name))
    }

    /// Runs `log` in this process, under the directory's config.
    pub(crate) fn log(self, log: impl FnOnce()) -> Self {
        let (layer, guard) = self.config().build().unwrap();
        tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), log);
        guard.shutdown().unwrap();
        self
    }

    /// Runs [`child`] in the directory, with `HEDGELOG_CONFIG` and `variables` alone.
    pub(crate) fn run(&self, variables: &[(&str, &str)]) -> Output {
        Command::new(env::current_exe().unwrap())
            .args(["support::child", "--exact", "--ignored", "--nocapture", "--quiet"])
            .current_dir(self.0.path())
            .env_clear()
            .env("HEDGELOG_CONFIG", "log.toml")
            .envs(variables.iter().copied())
            .output()
            .unwrap()
    }
}

#[test]
#[ignore = "other tests run it as a child process"]
fn child() {
    let _guard = match env::var_os("WITH_BUILDER") {
        Some(_) => hedgelog::from_env().unwrap().field("from_code", true).try_init().unwrap(),
        None => hedgelog::init(),
    };
    debug!("detail");
    debug!(log.scope = "db:pool", "pool");
    info_span!("request", path = "/health").in_scope(|| info!("health"));
    info!(log.scope = "billing", "billing");
    info!(log.scope = "billing", log.kind = "audit", "refund");
    warn!(ssn = "123", iban = "DE89", note = "TCK-123456 of ann@example.org", "careful");
}

/// What `log` writes to a file whose `[[output]]` table goes on with `rest`.
pub(crate) fn written(top: &str, rest: &str, log: impl FnOnce()) -> String {
    Dir::with(&format!("{top}\n[[output]]\nto = 'file'\npath = 'DIR/out'\n{rest}"))
        .log(log)
        .text("out")
}

/// The lines of `text` that are JSON.
pub(crate) fn records(text: impl AsRef<[u8]>) -> Vec<Value> {
    let lines = text.as_ref().split(|&byte| byte == b'\n');
    lines.filter_map(|line| serde_json::from_slice(line).ok()).collect()
}

pub(crate) fn messages(records: &[Value]) -> Vec<&str> {
    records.iter().map(|record| record["message"].as_str().unwrap()).collect()
}

pub(crate) fn error(config: &str) -> String {
    config.parse::<Config>().unwrap_err().to_string()
}

pub(crate) fn wait_until(mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < Duration::from_secs(60), "waited in vain");
        thread::sleep(Duration::from_millis(10));
    }
}
