//! In a browser and in Node, TLS is the host's.

use std::io;
use std::path::PathBuf;

use crate::invalid;

/// What an endpoint says of TLS.
#[derive(Clone, Debug, Default)]
pub(crate) struct TlsSettings {
    pub(crate) roots: Option<PathBuf>,
    pub(crate) identity: Option<(PathBuf, PathBuf)>,
    pub(crate) server_name: Option<String>,
}

impl TlsSettings {
    /// There is nothing to load.
    pub(crate) fn load(&self, _is_used: bool) -> io::Result<()> {
        self.check_unused()
    }

    /// Any setting is an error.
    pub(crate) fn check_unused(&self) -> io::Result<()> {
        match self {
            Self { roots: None, identity: None, server_name: None } => Ok(()),
            _ => Err(invalid("`fetch` takes no certificates and no server_name")),
        }
    }
}
