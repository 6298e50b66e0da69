//! Setting up from the environment.

use std::env;
use std::ffi::OsString;
use std::io::Write;

use hedgelog_filter::Directives;

use crate::{Builder, Error, ErrorKind, Format, Guard, Handle, Output};

/// Sets up logging for the process from its environment, and captures its panics.
///
/// | Variable | Meaning |
/// |---|---|
/// | `HEDGELOG_LEVEL`, else `RUST_LOG` | Directives. The default is `info`. |
/// | `HEDGELOG_FORMAT` | `auto` (`pretty` on a terminal, else `json`), or a [format's name](crate::format::by_name) |
/// | `HEDGELOG_OUTPUT` | `stderr` (the default), `stdout`, or a file's path |
///
/// A variable that is not valid is reported, and the default used. So is a file that cannot be
/// opened. A second call is reported and changes nothing.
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
/// The process already has a global subscriber, or an output cannot be opened.
pub fn try_init() -> Result<Guard, Error> {
    from_env()?.try_init()
}

/// A [`Builder`] with the settings that [`init`] would use, to add to.
///
/// ```
/// let _guard = hedgelog::from_env()?.field("service", "shop").try_init()?;
/// # Ok::<(), hedgelog::Error>(())
/// ```
///
/// # Errors
/// A config file cannot be read, or is not valid.
pub fn from_env() -> Result<Builder, Error> {
    Ok(Variables::read().into_builder())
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
            variables.into_builder().try_init()
        }
        _ => Err(error),
    }
}

/// The valid settings of the environment, and what is wrong with the others.
struct Variables {
    level: Option<String>,
    format: Option<Box<dyn Format>>,
    output: Option<OsString>,
    problems: Vec<String>,
}

impl Variables {
    fn read() -> Self {
        let mut problems = Vec::new();
        let mut ignore = |name: &str, error| problems.push(format!("{name} is ignored: {error}"));
        let text = |name| Some((name, variable(name)?.to_string_lossy().into_owned()));
        let level =
            text("HEDGELOG_LEVEL").or_else(|| text("RUST_LOG")).and_then(|(name, level)| {
                level.parse::<Directives>().map_err(|error| ignore(name, error)).ok().map(|_| level)
            });
        let format = text("HEDGELOG_FORMAT")
            .filter(|(_, format)| !format.trim().eq_ignore_ascii_case("auto"));
        let format = format.and_then(|(name, format)| {
            hedgelog_format::by_name(&format).map_err(|error| ignore(name, error)).ok()
        });
        Self { level, format, output: variable("HEDGELOG_OUTPUT"), problems }
    }

    fn into_builder(self) -> Builder {
        let is = |path: &OsString, stream: &str| {
            path.to_str().is_some_and(|path| path.trim().eq_ignore_ascii_case(stream))
        };
        let output = match self.output {
            Some(path) if is(&path, "stdout") => Output::stdout(),
            Some(path) if !is(&path, "stderr") => Output::file(path),
            _ => Output::stderr(),
        };
        let builder = Builder::new().output(self.format.into_iter().fold(output, Output::format));
        let builder = self.level.into_iter().fold(builder, Builder::level);
        self.problems.into_iter().fold(builder, Builder::report_at_start)
    }
}

/// The value of a variable. A blank one counts as unset.
fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.as_encoded_bytes().trim_ascii().is_empty())
}
