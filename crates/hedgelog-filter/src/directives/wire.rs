//! Targets that log the raw bytes of a connection.
//!
//! They log credentials encoded, or cut into pieces over several records, where masking cannot know
//! them. So their dumps stay off until a directive names them.

use hedgelog_core::Level;

/// A target with those below it, and the lowest level at which it logs no such bytes.
pub(super) const TARGETS: [(&str, Level); 6] = [
    ("isahc::wire", Level::DEBUG),
    ("lettre::transport::smtp::client", Level::INFO),
    ("reqwest::connect::verbose", Level::DEBUG),
    ("tungstenite::handshake::client", Level::DEBUG),
    ("tungstenite::protocol", Level::DEBUG),
    ("ureq_proto::util", Level::DEBUG),
];

/// No target of [`TARGETS`] is capped above this level.
pub(super) const HIGHEST_CAP: Level = Level::INFO;
