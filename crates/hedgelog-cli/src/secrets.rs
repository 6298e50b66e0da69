//! The options that say what is secret.

use std::path::PathBuf;

use hedgelog_mask::Masker;

#[derive(clap::Args)]
pub(crate) struct Secrets {
    /// Also mask the secrets in this .env file; may be repeated
    #[arg(long, value_name = "FILE")]
    env_file: Vec<PathBuf>,
}

impl Secrets {
    pub(crate) fn masker(&self) -> anyhow::Result<Masker> {
        Ok(self
            .env_file
            .iter()
            .fold(Masker::builder(), |builder, path| builder.env_file(path))
            .build()?)
    }
}
