//! Where settings come from: a file's text, and the profile that is laid over it.

use std::fmt::Write;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use hedgelog_core::internal::decode;
use hedgelog_core::platform::{IS_BROWSER, NO_FILES};
use hedgelog_filter::internal::nearest;
use hedgelog_mask::Masker;

use super::document::{Fault, Node, Result};
use crate::{Error, ErrorKind};

const MAX_BYTES: usize = 1 << 20;

/// Each profile is checked, which takes as long as the whole file does.
const MAX_PROFILES: usize = 32;

/// A config file, by the name that it was given and by one that outlasts a change of directory.
#[derive(Clone, Debug)]
pub(super) struct Origin {
    pub(super) shown: String,
    path: PathBuf,
}

impl Origin {
    pub(super) fn new(path: &Path) -> Self {
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        Self { shown: path.display().to_string(), path: absolute }
    }

    /// The content, but no more of it than shows that it is too large.
    pub(super) fn read(&self) -> std::result::Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        let read = |file: File| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes);
        let file =
            if IS_BROWSER { Err(std::io::Error::other(NO_FILES)) } else { File::open(&self.path) };
        match file.and_then(read) {
            Ok(_) => Ok(bytes),
            Err(error) => Err(invalid(&format!("{}: cannot be read: {error}", self.shown))),
        }
    }
}

/// The text of a file, and its tree.
pub(super) struct Source {
    name: String,
    text: String,
    root: Node,
}

impl Source {
    pub(super) fn parse(name: &str, bytes: &[u8]) -> std::result::Result<Self, Error> {
        if bytes.len() > MAX_BYTES {
            return Err(invalid(&format!("{name}: the file is larger than the limit of 1 MiB")));
        }
        let text = decode(bytes).map_err(|problem| invalid(&format!("{name}: {problem}")))?;
        let root =
            Node::parse(&text).map_err(|fault| invalid(&describe(name, &text, None, &fault)))?;
        Ok(Self { name: name.to_owned(), text, root })
    }

    pub(super) fn profiles(&self) -> Result<&[(String, Node)]> {
        let Some(profiles) = self.root.entry("profile") else { return Ok(&[]) };
        match profiles.entries()? {
            profiles if profiles.len() <= MAX_PROFILES => Ok(profiles),
            _ => Err(profiles.fault(format_args!("there are more than {MAX_PROFILES} profiles"))),
        }
    }

    /// The settings with `profile` laid over them. A file without profiles serves every one.
    pub(super) fn select(&self, profile: Option<&str>) -> Result<Node> {
        let (mut root, profiles) = (self.root.clone(), self.profiles()?);
        let Some(wanted) = profile.filter(|_| !profiles.is_empty()) else { return Ok(root) };
        let exact = profiles.iter().find(|(name, _)| name == wanted);
        let loose = || profiles.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted.trim()));
        let Some((_, changes)) = exact.or_else(loose) else {
            let names = || profiles.iter().map(|(name, _)| name.as_str());
            let hint = nearest(wanted, names()).map(|name| format!("; did you mean `{name}`?"));
            let (names, hint) = (names().collect::<Vec<_>>().join(", "), hint.unwrap_or_default());
            return Err(Fault::new(
                None,
                format_args!("no profile `{wanted}` among {names}{hint}"),
            ));
        };
        if let Some((_, nested)) = changes.entries()?.iter().find(|(key, _)| key == "profile") {
            return Err(nested.fault("a profile cannot have profiles"));
        }
        root.overlay(changes, false);
        Ok(root)
    }

    /// `fault` with its file, line and key, less the secrets of the environment and of the file.
    pub(super) fn error(&self, fault: &Fault) -> Error {
        let mut message = describe(&self.name, &self.text, Some(&self.root), fault);
        let profiles = self.profiles().unwrap_or_default().iter().map(|(_, profile)| profile);
        for mask in profiles.chain([&self.root]).filter_map(|table| table.entry("mask")) {
            if let Ok(masker) = super::mask::read(mask) {
                message = masker.mask(&message).into_owned();
            }
        }
        invalid(&message)
    }
}

/// `app.toml, line 7, key output[1].max_size: expected …`
fn describe(name: &str, text: &str, root: Option<&Node>, fault: &Fault) -> String {
    let mut place = name.to_owned();
    if let Some(at) = fault.at {
        let before = &text[..text.floor_char_boundary(at)];
        let _ = write!(place, ", line {}", 1 + before.matches('\n').count());
        let _ = match root.and_then(|root| root.key_at(at)) {
            Some(key) => write!(place, ", key `{key}`"),
            None => write!(
                place,
                ", column {}",
                1 + before.chars().rev().take_while(|&c| c != '\n').count()
            ),
        };
    }
    format!("{place}: {}", fault.problem)
}

/// An error of one line, without the environment's secrets.
fn invalid(message: &str) -> Error {
    const MAX_SHOWN: usize = 1000;
    let masked =
        Masker::from_env().mask(message).replace(hedgelog_format::internal::is_control, "\u{fffd}");
    let shown = &masked[..masked.floor_char_boundary(MAX_SHOWN)];
    Error::new(
        ErrorKind::Settings,
        format_args!("{shown}{}", if shown == masked { "" } else { "[cut]" }),
    )
}
