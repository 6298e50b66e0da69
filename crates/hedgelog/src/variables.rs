//! The settings that the environment gives.

use std::ffi::OsString;

use hedgelog_core::platform::{self, IS_BROWSER, NO_FILES};
use hedgelog_filter::Directives;

use crate::shipping::{self, Receiver};
use crate::{Builder, Format, Output, ParseError};

/// The settings of the environment, and what is wrong with those that are left out.
#[derive(Clone, Default)]
pub(crate) struct Variables {
    /// With the name of its variable. It is not checked yet, as it may name a config file's kind.
    pub(crate) level: Option<(&'static str, String)>,
    /// `auto` or a format's name, in lower case.
    pub(crate) format: Option<String>,
    pub(crate) output: Option<OsString>,
    pub(crate) receivers: Vec<Receiver>,
    pub(crate) problems: Vec<String>,
}

impl Variables {
    pub(crate) fn read() -> Self {
        let text = |name| Some((name, variable(name)?.to_string_lossy().into_owned()));
        let level = text("HEDGELOG_LEVEL").or_else(|| text("RUST_LOG"));
        let mut problems = Vec::new();
        let format = text("HEDGELOG_FORMAT").and_then(|(name, given)| {
            let format = given.trim().to_ascii_lowercase();
            let error = format_named(&given).err().filter(|_| format != "auto");
            problems.extend(error.as_ref().map(|error| format!("{name} is ignored: {error}")));
            error.is_none().then_some(format)
        });
        let list = text(shipping::VARIABLE).unwrap_or_default().1;
        let receivers = shipping::receivers(&list, &mut problems);
        let mut all =
            Self { level, format, output: variable("HEDGELOG_OUTPUT"), receivers, problems };
        if IS_BROWSER && all.stream().is_none() {
            all.problems.push(format!("HEDGELOG_OUTPUT is ignored: {NO_FILES}"));
        }
        all
    }

    pub(crate) fn into_builder(self) -> Builder {
        let plain = (!self.is_stderr_replaced()).then(|| self.plain_output());
        let shipped =
            self.receivers.iter().map(|one| one.output(plain.is_none() && one.has_stderr()));
        let shipped: Vec<_> = shipped.collect();
        self.set_level(plain.into_iter().chain(shipped).fold(Builder::new(), Builder::output))
    }

    /// Whether the default output would give a receiver each record a second time.
    pub(crate) fn is_stderr_replaced(&self) -> bool {
        self.output.is_none() && self.receivers.iter().any(|receiver| receiver.has_stderr())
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
            (None, Some(path)) if !IS_BROWSER => Output::file(path),
            _ => Output::stderr(),
        };
        let format = self.format.as_ref().and_then(|name| format_named(name).ok());
        format.into_iter().fold(output, Output::format)
    }

    /// Gives `builder` the level, and what there is to report of all the variables.
    pub(crate) fn set_level(&self, builder: Builder) -> Builder {
        let builder = self.problems.iter().cloned().fold(builder, Builder::report_at_start);
        let Some((name, level)) = &self.level else { return builder };
        match level.parse::<Directives>() {
            Ok(_) => builder.level_from(name, level),
            Err(error) => builder.report_at_start(format!("{name} is ignored: {error}")),
        }
    }
}

/// Each format that can be named is linked, and a browser would download them all.
fn format_named(name: &str) -> Result<Box<dyn Format>, ParseError> {
    match IS_BROWSER {
        false => hedgelog_format::by_name(name),
        true if name.trim().eq_ignore_ascii_case("json") => {
            Ok(Box::new(hedgelog_format::Json::new()))
        }
        true => Err(ParseError::new("in WebAssembly it takes only `auto` and `json`")),
    }
}

/// The value of a variable. A blank one counts as unset.
pub(crate) fn variable(name: &str) -> Option<OsString> {
    platform::variable(name).filter(|value| !value.as_encoded_bytes().trim_ascii().is_empty())
}
