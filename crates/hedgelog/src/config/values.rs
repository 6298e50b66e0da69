//! Reading single values, however people spell them.

use std::env;
use std::fmt::Display;
use std::str::FromStr;
use std::time::Duration;

use hedgelog_core::{Level, Record, Value};
use hedgelog_filter::Directives;
use hedgelog_filter::internal::{level_named, nearest};

use super::document::{Data, Fault, Node, Result};

impl Node {
    /// Names the value's type, and never the value, which may be a secret.
    pub(super) fn expected(&self, what: impl Display) -> Fault {
        let found = match self.data {
            Data::Bool(_) => "a boolean",
            Data::Integer(_) | Data::Float(_) => "a number",
            Data::Text(_) => "other text",
            Data::List(_) => "a list",
            Data::Table(_) => "a table",
        };
        self.fault(format_args!("expected {what}, found {found}"))
    }

    #[cfg_attr(feature = "full", allow(dead_code))]
    pub(super) fn needs_feature(&self, feature: &str) -> Fault {
        let problem = "which this program was built without";
        self.fault(format_args!("this needs hedgelog's Cargo feature `{feature}`, {problem}"))
            .local()
    }

    /// Keeps only the first line of `error`, as the others quote the text that was parsed.
    pub(super) fn refused(&self, error: impl Display) -> Fault {
        self.fault(error.to_string().lines().next().unwrap_or_default())
    }

    /// Text as it is written. A number or boolean stands for its spelling.
    pub(super) fn text(&self) -> Result<String> {
        match &self.data {
            Data::Text(text) => Ok(text.clone()),
            Data::Integer(number) => Ok(number.to_string()),
            Data::Float(number) => Ok(format!("{number:?}")),
            Data::Bool(flag) => Ok(flag.to_string()),
            Data::List(_) | Data::Table(_) => Err(self.expected("text")),
        }
    }

    /// Text in which `${NAME}` and `${NAME:-default}` stand for variables, and `$${` for `${`.
    pub(super) fn expanded(&self) -> Result<String> {
        let text = self.text()?;
        let (mut rest, mut expanded) = (text.as_str(), String::new());
        while let Some((before, after)) = rest.split_once("${") {
            if let Some(before) = before.strip_suffix('$') {
                expanded.extend([before, "${"]);
                rest = after;
                continue;
            }
            let malformed =
                || self.fault("expected `${NAME}` or `${NAME:-default}`; `$${` is `${`");
            let (inside, after) = after.split_once('}').ok_or_else(malformed)?;
            let (name, default) =
                inside.split_once(":-").map_or((inside, None), |(a, b)| (a, Some(b)));
            if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
                return Err(malformed());
            }
            let value = env::var(name).ok().filter(|value| !value.is_empty() || default.is_none());
            let unset = || self.fault(format_args!("the variable {name} is not set")).local();
            expanded.extend([before, value.as_deref().or(default).ok_or_else(unset)?]);
            rest = after;
        }
        Ok(expanded + rest)
    }

    /// Any value, with the variables in its texts [expanded](Self::expanded).
    pub(super) fn value(&self) -> Result<Self> {
        Ok(self.holding(match &self.data {
            Data::Text(_) => Data::Text(self.expanded()?),
            Data::List(items) => Data::List(items.iter().map(Self::value).collect::<Result<_>>()?),
            Data::Table(entries) => {
                let entries = entries.iter().map(|(key, node)| Ok((key.clone(), node.value()?)));
                Data::Table(entries.collect::<Result<_>>()?)
            }
            data => data.clone(),
        }))
    }

    pub(super) fn texts(&self) -> Result<Vec<String>> {
        self.items().iter().map(Self::text).collect()
    }

    /// Text in a syntax of its own.
    pub(super) fn parsed<T: FromStr<Err: Display>>(&self) -> Result<T> {
        self.text()?.parse().map_err(|error| self.refused(error))
    }

    /// What `choices` has under this name, in any letter case.
    pub(super) fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let (text, names) = (self.text()?, || choices.iter().map(|(name, _)| *name));
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
        found.map(|(_, choice)| *choice).ok_or_else(|| {
            let hint =
                nearest(text.trim(), names()).map(|name| format!("; did you mean `{name}`?"));
            let names = names().collect::<Vec<_>>().join(", ");
            self.fault(format_args!("expected one of {names}{}", hint.unwrap_or_default()))
        })
    }

    pub(super) fn path(&self) -> Result<String> {
        match self.expanded()? {
            path if path.trim().is_empty() => Err(self.fault("the path is empty")),
            // `"C:\new\temp"` is valid TOML, with a line feed and a tab in it.
            path if path.contains(char::is_control) => {
                Err(self
                    .fault("the path has a control character; put backslashes in 'single quotes'"))
            }
            path => Ok(path),
        }
    }

    pub(super) fn flag(&self) -> Result<bool> {
        match self.text().unwrap_or_default().trim().to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" => Ok(true),
            "false" | "no" | "off" => Ok(false),
            _ => Err(self.expected("true or false")),
        }
    }

    pub(super) fn count<T: TryFrom<u64>>(&self) -> Result<T> {
        let number = self.text().ok().and_then(|text| text.trim().parse::<u64>().ok());
        let number = number.ok_or_else(|| self.fault("expected a whole number, 0 or more"))?;
        number.try_into().map_err(|_| self.fault("this number is too large"))
    }

    pub(super) fn positive<T: TryFrom<u64>>(&self) -> Result<T> {
        match self.count::<u64>() {
            Ok(1..) => self.count(),
            _ => Err(self.fault("expected a whole number above 0")),
        }
    }

    /// A number of bytes. `MB` is a million, and `MiB` 2^20.
    pub(super) fn size<T: TryFrom<u64>>(&self) -> Result<T> {
        let bytes =
            quantity(&self.text()?, |unit| {
                let prefix =
                    ["bytes", "byte", "b", ""].iter().find_map(|end| unit.strip_suffix(end))?;
                let (prefix, base) =
                    prefix.strip_suffix('i').map_or((prefix, 1000_f64), |p| (p, 1024.0));
                Some(base.powi(
                    ["", "k", "m", "g", "t"].iter().position(|&known| known == prefix)? as i32
                ))
            });
        let bytes = bytes.filter(|&bytes| bytes >= 1.0);
        let bytes =
            bytes.ok_or_else(|| self.fault("expected a size above 0, such as \"100MB\""))?;
        let bytes = (bytes < u64::MAX as f64).then_some(bytes.round() as u64);
        bytes
            .and_then(|bytes| bytes.try_into().ok())
            .ok_or_else(|| self.fault("this size is too large"))
    }

    pub(super) fn duration(&self) -> Result<Duration> {
        const DAY: f64 = 86_400.0;
        let text = self.text()?;
        let seconds = quantity(&text, |unit| match unit {
            "ms" | "millisecond" | "milliseconds" => Some(0.001),
            "s" | "sec" | "secs" | "second" | "seconds" => Some(1.0),
            "m" | "min" | "mins" | "minute" | "minutes" => Some(60.0),
            "h" | "hour" | "hours" => Some(3600.0),
            "d" | "day" | "days" => Some(DAY),
            "w" | "week" | "weeks" => Some(7.0 * DAY),
            "" if text.trim() == "0" => Some(0.0),
            _ => None,
        });
        match seconds {
            Some(seconds) if seconds <= 36_525.0 * DAY => Ok(Duration::from_secs_f64(seconds)),
            Some(_) => Err(self.fault("this time is longer than 100 years")),
            None => {
                Err(self
                    .fault("expected a time with its unit, such as \"500ms\", \"5s\" or \"7d\""))
            }
        }
    }

    /// A time above zero.
    pub(super) fn period(&self) -> Result<Duration> {
        let time = Some(self.duration()?).filter(|time| !time.is_zero());
        time.ok_or_else(|| self.fault("expected a time above 0"))
    }

    /// A level or kind, the file's own kinds included.
    pub(super) fn level(&self) -> Result<Level> {
        level_named(&self.text()?).map_err(|error| self.refused(error))
    }

    /// Directives, or a list of them.
    pub(super) fn directives(&self) -> Result<Directives> {
        self.texts()?.join(",").parse().map_err(|error| self.refused(error))
    }

    /// Lends the value as a field's, which only a record can hold.
    pub(super) fn lend<R>(&self, work: impl FnOnce(Value<'_>) -> R) -> R {
        let mut holder = Record::new(Level::INFO, "");
        holder.set_serialized("value", self);
        work(holder.get("value").unwrap_or(Value::Null))
    }

    /// Unix permissions. Only text is taken, since the number `600` would not be octal.
    pub(super) fn permissions(&self) -> Result<u32> {
        let Data::Text(text) = &self.data else {
            return Err(self.expected("text such as \"600\""));
        };
        let mode = u32::from_str_radix(text.trim().trim_start_matches("0o"), 8).ok();
        mode.filter(|&mode| mode <= 0o7777)
            .ok_or_else(|| self.expected("octal digits such as \"600\""))
    }
}

/// A number times what `scale` makes of the unit after it, which it gets in lower case.
fn quantity(text: &str, scale: impl FnOnce(&str) -> Option<f64>) -> Option<f64> {
    let text = text.trim().replace('_', "").to_ascii_lowercase();
    let digits = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let (number, unit) = text.split_at(digits);
    Some(number.parse::<f64>().ok()? * scale(unit.trim_start())?)
}
