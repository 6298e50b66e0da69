//! `hedgelog check`.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use hedgelog::Config;
use hedgelog_mask::Masker;

use crate::report::{self, visible};

const INVALID: u8 = 1;

/// Validate a config file, and list by name the variables that would be masked
///
/// It opens no output. Exits with 1 if the file is not valid or cannot be read.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hedgelog check hedgelog.toml --profile production")]
pub(crate) struct Check {
    /// The config file [default: $HEDGELOG_CONFIG; without one, the default masking is listed]
    config: Option<PathBuf>,
    /// One of the file's profiles [default: $HEDGELOG_PROFILE]
    #[arg(long, value_name = "NAME")]
    profile: Option<String>,
}

impl Check {
    pub(crate) fn execute(self) -> anyhow::Result<ExitCode> {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        let path = self.config.or_else(|| variable("HEDGELOG_CONFIG").map(PathBuf::from));
        anyhow::ensure!(path.is_some() || self.profile.is_none(), "--profile needs a config file");
        let profile = self.profile.or_else(|| variable("HEDGELOG_PROFILE")?.into_string().ok());
        let mut masker = Masker::from_env();

        let mut text = String::new();
        if let Some(path) = path {
            let loaded = match &profile {
                Some(profile) => Config::load_profile(&path, profile),
                None => Config::load(&path),
            };
            let config = match loaded {
                Ok(config) => config,
                Err(error) => {
                    report::problem(&masker, &error.into());
                    return Ok(INVALID.into());
                }
            };
            masker = config.masker();
            let shown = |text: &str| visible(&masker.mask(text));
            writeln!(text, "{} is valid", shown(&path.to_string_lossy()))?;
            let profiles: Vec<_> = config.profiles().map(shown).collect();
            if !profiles.is_empty() {
                writeln!(text, "profiles: {}", profiles.join(", "))?;
            }
        }
        writeln!(text, "{}", masker.report())?;
        io::stdout().write_all(text.as_bytes())?;
        Ok(ExitCode::SUCCESS)
    }
}
