//! Setting up from the environment.

use std::ffi::OsString;
use std::process::ExitCode;

use hedgelog_core::platform::{self, IS_BROWSER, NO_FILES};

use crate::variables::{Variables, variable};
use crate::{Builder, Config, Error, ErrorKind, Guard, Handle};

/// Runs a program from its first line to its last, with logging set up as by [`init`].
///
/// An error of `app` becomes one masked `fatal` record with its causes, and exit status 1. A SIGTERM
/// or SIGINT that the program does not handle [flushes the outputs](Builder::flush_on_signals) first.
///
/// ```
/// fn main() -> std::process::ExitCode {
///     hedgelog::run(app)
/// }
///
/// fn app() -> std::io::Result<()> {
///     tracing::info!(port = 8080, "listening");
///     Ok(())
/// }
/// ```
pub fn run<E>(app: impl FnOnce() -> Result<(), E>) -> ExitCode
where
    E: Into<Box<dyn std::error::Error>>,
{
    let guard = init();
    guard.handle().flush_on_signals();
    guard.finish(app())
}

/// Sets up logging for the process from its environment, and captures its panics.
///
/// | Variable | Meaning |
/// |---|---|
/// | `HEDGELOG_LEVEL`, else `RUST_LOG` | Directives. The default is `info`. |
/// | `HEDGELOG_FORMAT` | `auto` (`pretty` on a terminal, else `json`), or a [format's name](crate::format::by_name) |
/// | `HEDGELOG_OUTPUT` | `stderr` (the default), `stdout`, or a file's path |
/// | `HEDGELOG_SHIP` | `otlp`, `journald` or both: further outputs, each with the Cargo feature of its name |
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
        platform::warn(&error.to_string());
        platform::exit_failed()
    })
}

/// As [`init`], but returns what went wrong.
///
/// # Errors
/// The process already has a global subscriber, an output cannot be opened, or a config file cannot
/// be read or is not valid.
pub fn try_init() -> Result<Guard, Error> {
    start(Variables::read())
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
    config(&variables)?.map_or_else(|| Ok(variables.into_builder()), Config::into_builder)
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
            start(variables)
        }
        _ => Err(error),
    }
}

fn start(variables: Variables) -> Result<Guard, Error> {
    config(&variables)?.map_or_else(|| variables.into_builder().try_init(), Config::try_init)
}

/// The config file that the environment names, if it names one.
fn config(variables: &Variables) -> Result<Option<Config>, Error> {
    if IS_BROWSER {
        let none = || Error::new(ErrorKind::Settings, format_args!("HEDGELOG_CONFIG: {NO_FILES}"));
        return variable("HEDGELOG_CONFIG").map_or(Ok(None), |_| Err(none()));
    }
    let profile = variable("HEDGELOG_PROFILE").map(|name| name.to_string_lossy().into_owned());
    let open = |path: OsString| Config::open(path.as_ref(), profile.as_deref(), variables.clone());
    variable("HEDGELOG_CONFIG").map(open).transpose()
}
