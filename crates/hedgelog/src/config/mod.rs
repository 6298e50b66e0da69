//! The TOML file.
//!
//! A [`Source`] is parsed into a tree of values that know their place. A [`Plan`] is read from that
//! without any effect, so a file can be checked. [`Running`] puts plans to work, one after another.

mod document;
mod endpoint;
mod enrich;
mod format;
mod mask;
mod network;
mod output;
mod plan;
mod reload;
mod running;
mod scopes;
mod source;
mod table;
mod values;

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use hedgelog_mask::Masker;

use self::running::Running;
use self::source::{Origin, Source};
use crate::variables::Variables;
use crate::{Builder, Error, Guard, Layer};

/// Settings from a TOML file: everything that needs no closure.
///
/// Loading checks the file, and opens and changes nothing. [`init`](crate::init) loads the file that
/// `HEDGELOG_CONFIG` names.
///
/// ```
/// let config: hedgelog::Config = r#"
///     level = "info,db:pool=debug"
///     filter = "not path = /health"
///
///     [fields]
///     service = "shop"
///
///     [[output]]
///     to = "stdout"
///     format = "logfmt"
/// "#
/// .parse()?;
/// let _guard = config.try_init()?;
/// # Ok::<(), hedgelog::Error>(())
/// ```
///
/// A file may have 1 MiB, 16 levels of nesting, 64 outputs and 32 profiles.
#[must_use]
pub struct Config {
    source: Source,
    /// The file and its content, unless the settings were given as text.
    file: Option<(Origin, Vec<u8>)>,
    masker: Option<Masker>,
    running: Running,
}

impl Config {
    /// Reads and checks the file at `path`, and selects no profile.
    ///
    /// # Errors
    /// The file cannot be read, or it or one of its profiles is not valid. The message names the
    /// file, line and key.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::open(path.as_ref(), None, Variables::default())
    }

    /// As [`load`](Self::load), with the table `[profile.NAME]` laid over the other settings.
    ///
    /// # Errors
    /// As for `load`, or the file has profiles but not this one.
    pub fn load_profile(path: impl AsRef<Path>, profile: &str) -> Result<Self, Error> {
        Self::open(path.as_ref(), Some(profile), Variables::default())
    }

    pub(crate) fn open(
        path: &Path,
        profile: Option<&str>,
        variables: Variables,
    ) -> Result<Self, Error> {
        let origin = Origin::new(path);
        let bytes = origin.read()?;
        let source = Source::parse(&origin.shown, &bytes)?;
        Self::new(source, Some((origin, bytes)), Running::new(profile, variables))
    }

    fn new(
        source: Source,
        file: Option<(Origin, Vec<u8>)>,
        running: Running,
    ) -> Result<Self, Error> {
        Ok(Self { masker: running.check(&source)?, source, file, running })
    }

    /// The names of the file's profiles.
    pub fn profiles(&self) -> impl Iterator<Item = &str> {
        self.source.profiles().unwrap_or_default().iter().map(|(name, _)| name.as_str())
    }

    /// The masker that the file describes; without a `[mask]` table, the default one.
    pub fn masker(&self) -> Masker {
        self.masker.clone().unwrap_or_else(Masker::from_env)
    }

    /// Adds settings from code, such as closures. The file's settings replace or add to them.
    ///
    /// `settings` is called again for each reload, and the outputs that it adds are opened again.
    pub fn with(mut self, settings: impl Fn(Builder) -> Builder + Send + 'static) -> Self {
        self.running.add_code(Box::new(settings));
        self
    }

    /// As [`Builder::build`]. It also sets the file's kinds and scopes, which hold for the whole
    /// process, and starts to watch the file if that asks for it.
    ///
    /// # Errors
    /// An output cannot be opened, or a setting from code is not valid.
    pub fn build(self) -> Result<(Layer, Guard), Error> {
        self.start(Builder::build, |(_, guard)| guard)
    }

    /// As [`build`](Self::build), and makes the pipeline the process's subscriber.
    ///
    /// # Errors
    /// As for `build`, or the process already has a global subscriber.
    pub fn try_init(self) -> Result<Guard, Error> {
        self.start(Builder::try_init, |guard| guard)
    }

    fn start<T>(
        mut self,
        build: fn(Builder) -> Result<T, Error>,
        guard: fn(&T) -> &Guard,
    ) -> Result<T, Error> {
        let name = reload::pipeline_name();
        let built = self.running.start(&self.source, self.masker, &name, build)?;
        if let Some((origin, bytes)) = self.file {
            reload::watch(self.running, origin, bytes, name, guard(&built).handle());
        }
        Ok(built)
    }

    /// A builder with these settings. Nothing can watch the file for it.
    pub(crate) fn into_builder(mut self) -> Result<Builder, Error> {
        let builder =
            self.running.start(&self.source, self.masker, &reload::pipeline_name(), Ok)?;
        let problem =
            "the config file is not watched: `reload` needs init() or Config, not from_env()";
        Ok(if self.running.reload.is_some() {
            builder.report_at_start(problem.into())
        } else {
            builder
        })
    }
}

impl FromStr for Config {
    type Err = Error;

    /// Reads the text of a file, and selects no profile. There is no file to `reload`.
    fn from_str(text: &str) -> Result<Self, Error> {
        let source = Source::parse("config", text.as_bytes())?;
        Self::new(source, None, Running::new(None, Variables::default()))
    }
}

impl fmt::Debug for Config {
    /// Shows no setting, since some are credentials.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.file.as_ref().map(|(origin, _)| &origin.shown);
        f.debug_struct("Config").field("file", &file).finish_non_exhaustive()
    }
}
