//! The config file. It is checked and never started, so no output is opened.

use hedgelog::Config;

use crate::{as_file, checks};

/// An error is one line of text, and the outcome is the same however the file was saved.
pub(crate) fn config(data: &[u8]) {
    let load = |bytes: &[u8]| {
        let config = Config::load(as_file(bytes)).map_err(|error| error.to_string());
        config.map(|config| config.profiles().map(str::to_owned).collect::<Vec<_>>())
    };
    // These settings would read whichever files the input names.
    let decoded = hedgelog_core::internal::decode(data).unwrap_or_default().to_lowercase();
    if ["env_files", "secret_paths"].iter().any(|key| decoded.contains(key)) {
        return;
    }
    let outcome = load(data);
    if let Err(error) = &outcome {
        checks::only_text(error.as_bytes(), &[]);
    }
    if let Ok(text) = str::from_utf8(data)
        && !text.contains(['\0', '\r'])
    {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(load(&utf16), outcome);
    }
}
