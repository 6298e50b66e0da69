//! Setting up from the environment.

use std::env;
use std::ffi::OsString;
use std::io::Write;

use hedgelog_filter::Directives;

use crate::{Builder, Config, Error, ErrorKind, Guard, Handle, Output};

/// Sets up logging for the process from its environment, and captures its panics.
///
/// | Variable | Meaning |
/// |---|---|
/// | `HEDGELOG_LEVEL`, else `RUST_LOG` | Directives. The default is `info`. |
/// | `HEDGELOG_FORMAT` | `auto` (`pretty` on a terminal, else `json`), or a [format's name](crate::format::by_name) |
/// | `HEDGELOG_OUTPUT` | `stderr` (the default), `stdout`, or a file's path |
/// | `HEDGELOG_CONFIG` | A [TOML file](Config), which the variables above override |
/// | `HEDGELOG_PROFILE` | One of that file's profiles |
///
/// A variable that is not valid is reported, and the default used. So is a file that cannot be
/// opened. A second call is reported and changes nothing. A config file that cannot be used ends
/// the process with its cause, because it may hold masking rules.
///
/// ```
/// let _guard = hedgelog::init();
/// tracing::info!(port = 8080, "listening");
/// ```
pub fn init() -> Guard {
    try_init().or_else(recover).unwrap_or_else(|error| {
        let _ = writeln!(std::io::stderr(), "hedgelog: {error}");
        std::process::exit(1)
    })
}

/// As [`init`], but returns what went wrong.
///
/// # Errors
/// The process already has a global subscriber, an output cannot be opened, or a config file cannot
/// be read or is not valid.
pub fn try_init() -> Result<Guard, Error> {
    Variables::read().try_init()
}

/// A [`Builder`] with the settings that [`init`] would use, to add to. It does not watch a config
/// file for changes; [`Config::with`] does.
///
/// ```
/// let _guard = hedgelog::from_env()?.field("service", "shop").try_init()?;
/// # Ok::<(), hedgelog::Error>(())
/// ```
///
/// # Errors
/// A config file cannot be read, or is not valid.
pub fn from_env() -> Result<Builder, Error> {
    let variables = Variables::read();
    variables.config()?.map_or_else(|| Ok(variables.into_builder()), Config::into_builder)
}

fn recover(error: Error) -> Result<Guard, Error> {
    match error.kind() {
        ErrorKind::AlreadyInitialized => {
            let idle = || Builder::new().build().map(|(_, guard)| guard.handle());
            let handle = Handle::current().map_or_else(idle, Ok)?;
            handle.report(format_args!("init() changed nothing: {error}"));
            Ok(handle.into_guard())
        }
        ErrorKind::Output => {
            let mut variables = Variables { output: None, ..Variables::read() };
            variables.problems.push(format!("HEDGELOG_OUTPUT is ignored: {error}"));
            variables.try_init()
        }
        _ => Err(error),
    }
}

/// The settings of the environment, and what is wrong with those that are left out.
#[derive(Clone, Default)]
pub(crate) struct Variables {
    /// With the name of its variable. It is not checked yet, as it may name a config file's kind.
    level: Option<(&'static str, String)>,
    /// `auto` or a format's name, in lower case.
    pub(crate) format: Option<String>,
    pub(crate) output: Option<OsString>,
    problems: Vec<String>,
}

impl Variables {
    fn read() -> Self {
        let text = |name| Some((name, variable(name)?.to_string_lossy().into_owned()));
        let level = text("HEDGELOG_LEVEL").or_else(|| text("RUST_LOG"));
        let mut problems = Vec::new();
        let format = text("HEDGELOG_FORMAT").and_then(|(name, given)| {
            let format = given.trim().to_ascii_lowercase();
            let error = hedgelog_format::by_name(&given).err().filter(|_| format != "auto");
            problems.extend(error.as_ref().map(|error| format!("{name} is ignored: {error}")));
            error.is_none().then_some(format)
        });
        Self { level, format, output: variable("HEDGELOG_OUTPUT"), problems }
    }

    fn config(&self) -> Result<Option<Config>, Error> {
        let profile = variable("HEDGELOG_PROFILE").map(|name| name.to_string_lossy().into_owned());
        let open = |path: OsString| Config::open(path.as_ref(), profile.as_deref(), self.clone());
        variable("HEDGELOG_CONFIG").map(open).transpose()
    }

    fn try_init(self) -> Result<Guard, Error> {
        self.config()?.map_or_else(|| self.into_builder().try_init(), Config::try_init)
    }

    fn into_builder(self) -> Builder {
        self.set_level(Builder::new().output(self.plain_output()))
    }

    /// `stdout` or `stderr`, unless the output is a file.
    pub(crate) fn stream(&self) -> Option<&'static str> {
        let output = self.output.as_ref().map_or(Some("stderr"), |output| output.to_str())?;
        ["stdout", "stderr"].into_iter().find(|name| output.trim().eq_ignore_ascii_case(name))
    }

    /// The output that the variables describe by themselves.
    pub(crate) fn plain_output(&self) -> Output {
        let output = match (self.stream(), &self.output) {
            (Some("stdout"), _) => Output::stdout(),
            (None, Some(path)) => Output::file(path),
            _ => Output::stderr(),
        };
        let format = self.format.as_ref().and_then(|name| hedgelog_format::by_name(name).ok());
        format.into_iter().fold(output, Output::format)
    }

    /// Gives `builder` the level, and what there is to report of all the variables.
    pub(crate) fn set_level(&self, builder: Builder) -> Builder {
        let builder = self.problems.iter().cloned().fold(builder, Builder::report_at_start);
        let Some((name, level)) = &self.level else { return builder };
        match level.parse::<Directives>() {
            Ok(directives) => {
                let warning = directives.warning().map(|warning| format!("{name}: {warning}"));
                warning.into_iter().fold(builder.level(level), Builder::report_at_start)
            }
            Err(error) => builder.report_at_start(format!("{name} is ignored: {error}")),
        }
    }
}

/// The value of a variable. A blank one counts as unset.
fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.as_encoded_bytes().trim_ascii().is_empty())
}
