//! The places that secrets are read from, at the start and at each refresh.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use hedgelog_core::internal::{decode, sort_by};
use hedgelog_core::platform::{self, IS_BROWSER, NO_FILES};

use super::dotenv;
use crate::secrets::Secrets;
use crate::settings::Settings;

/// A larger file is not a secret that anyone logs.
const MAX_FILE: u64 = 1 << 20;

/// What the sources hold now, and a message for each that could not be read.
pub(crate) fn read(settings: &Settings) -> (Secrets, Vec<String>) {
    let sources = &settings.sources;
    let mut reader = Reader { settings, secrets: Secrets::default(), faults: Vec::new() };
    if sources.env {
        let mut variables: Vec<_> = platform::variables().collect();
        sort_by(&mut variables, Ord::cmp);
        for (name, value) in variables {
            reader.variable(&name.to_string_lossy(), value.as_encoded_bytes(), Path::new(&value));
        }
    }
    if IS_BROWSER {
        let paths = sources.env_files.iter().chain(&sources.secret_paths);
        paths.for_each(|path| reader.fault(path, &NO_FILES));
        return (reader.secrets, reader.faults);
    }
    let is_there = |path: &&PathBuf| !matches!(path.try_exists(), Ok(false));
    for path in sources.env_files.iter().chain(sources.optional_env_files.iter().filter(is_there)) {
        if let Err(cause) = reader.env_file(path) {
            reader.fault(path, &cause);
        }
    }
    for path in &sources.secret_paths {
        reader.secret_path(path, 0);
    }
    if sources.env {
        reader.nearest_env_file();
    }
    (reader.secrets, reader.faults)
}

struct Reader<'a> {
    settings: &'a Settings,
    secrets: Secrets,
    faults: Vec<String>,
}

impl Reader<'_> {
    fn fault(&mut self, path: &Path, cause: &dyn std::fmt::Display) {
        self.faults.push(format!("cannot read secrets from {}: {cause}", path.display()));
    }

    /// `path` is the value again.
    fn variable(&mut self, name: &str, value: &[u8], path: &Path) {
        self.secrets.learn_variable(self.settings, name, value);
        let names = &self.settings.names;
        let upper = name.to_ascii_uppercase();
        if self.settings.sources.file_variables
            && !value.is_empty()
            && let Some(holds) = upper.strip_suffix("_FILE")
            && names.variable(holds.as_bytes()).may_hide()
        {
            // The value stays out of the message: it may be the secret, put there by mistake.
            match read_file(path) {
                Ok(content) => self.content(name, &content),
                Err(cause) => {
                    self.faults.push(format!("cannot read the file that {name} names: {cause}"))
                }
            }
        }
    }

    fn env_file(&mut self, path: &Path) -> Result<(), String> {
        let text = decode(&read_file(path).map_err(|cause| cause.to_string())?)?;
        self.assignments(&text);
        Ok(())
    }

    /// Learns what it can from the `.env` of the current directory, or else of its nearest
    /// ancestor, which is the one that dotenvy loads. Nobody asked for it, so it has no faults.
    fn nearest_env_file(&mut self) {
        let Ok(directory) = std::env::current_dir() else { return };
        let mut paths = directory.ancestors().map(|directory| directory.join(".env"));
        if let Some(Ok(content)) = paths.find(|path| path.is_file()).as_deref().map(read_file) {
            let lossy = |_| String::from_utf8_lossy(&content).replace("\r\n", "\n");
            let faults = self.faults.len();
            self.assignments(&decode(&content).unwrap_or_else(lossy));
            self.faults.truncate(faults);
        }
    }

    /// Learns the variables of a `.env` file. One is weak, or names a file that cannot be read, only
    /// if that holds for each loader's reading of it.
    fn assignments(&mut self, text: &str) {
        for readings in dotenv::parse(text).chunk_by(|a, b| a.0 == b.0) {
            let mut own = Reader { secrets: Secrets::default(), faults: Vec::new(), ..*self };
            for (name, value) in readings {
                own.variable(name, value.as_bytes(), Path::new(value));
            }
            if own.secrets.masked.is_empty() {
                self.faults.append(&mut own.faults);
            } else {
                own.secrets.weak.clear();
            }
            self.secrets.merge(own.secrets);
        }
    }

    fn secret_path(&mut self, path: &Path, depth: u8) {
        const MAX_DEPTH: u8 = 8;
        let outcome = if !path.is_dir() {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            read_file(path).map(|content| self.content(&name, &content))
        } else {
            fs::read_dir(path).and_then(Iterator::collect::<io::Result<Vec<_>>>).map(|entries| {
                // Kubernetes keeps each file a second and third time under names with two dots.
                let is_wanted = |entry: &&fs::DirEntry| {
                    !entry.file_name().as_encoded_bytes().starts_with(b"..")
                };
                let mut paths: Vec<_> =
                    entries.iter().filter(is_wanted).map(fs::DirEntry::path).collect();
                sort_by(&mut paths, Ord::cmp);
                // Reading a pipe or a socket could wait for ever.
                for path in
                    paths.iter().filter(|path| path.is_file() || path.is_dir() && depth < MAX_DEPTH)
                {
                    self.secret_path(path, depth + 1);
                }
            })
        };
        if let Err(cause) = outcome {
            self.fault(path, &cause);
        }
    }

    /// Learns a file both as its bytes and as the text that an editor would show.
    fn content(&mut self, name: &str, content: &[u8]) {
        let text = decode(content).unwrap_or_default();
        for value in [text.as_bytes(), content] {
            self.secrets.learn_secret(&self.settings.names, name, value);
        }
    }
}

fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let mut content = Vec::new();
    File::open(path)?.take(MAX_FILE + 1).read_to_end(&mut content)?;
    if content.len() as u64 > MAX_FILE {
        return Err(io::Error::other("the file is larger than 1 MiB"));
    }
    Ok(content)
}
