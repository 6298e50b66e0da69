//! Setting a masker up.

use std::fmt;
use std::path::PathBuf;

use crate::names::Glob;
use crate::secrets::label;
use crate::settings::Settings;
use crate::{Error, Masker, Placeholder, Policy, learn};

/// Sets up a [`Masker`]. It starts with the defaults of [`Masker::from_env`].
///
/// ```
/// use hedgelog_mask::{Masker, Placeholder};
///
/// let masker = Masker::builder()
///     .secret_name("*_ssn")
///     .exempt_name("page_secret")
///     .pattern("ticket", r"TKT-[0-9]{8}")
///     .placeholder(Placeholder::fixed("***"))
///     .build()?;
/// assert_eq!(masker.mask("TKT-20261221 userSsn=078051120"), "*** userSsn=***");
/// # Ok::<(), hedgelog_mask::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Builder {
    settings: Settings,
    secrets: Vec<(String, Vec<u8>)>,
    error: Option<Error>,
}

impl Masker {
    /// Starts from the defaults of [`from_env`](Self::from_env).
    pub fn builder() -> Builder {
        let mut settings = Settings::default();
        settings.sources.env = true;
        Builder { settings, secrets: Vec::new(), error: None }
    }
}

impl Builder {
    /// Sets whether secrets are learned from the process's environment. They are by default.
    ///
    /// That includes the `.env` file of the current directory or its nearest ancestor, which the
    /// program may load later. A fault in that file is never an error.
    pub fn env(mut self, read: bool) -> Self {
        self.settings.sources.env = read;
        self
    }

    /// Learns from a `.env` file as from the environment, which it does not change.
    pub fn env_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.settings.sources.env_files.push(path.into());
        self
    }

    /// As [`env_file`](Self::env_file), for a file that may be absent.
    pub fn optional_env_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.settings.sources.optional_env_files.push(path.into());
        self
    }

    /// Sets whether to learn the files that variables such as `DB_PASSWORD_FILE` name.
    pub fn file_variables(mut self, read: bool) -> Self {
        self.settings.sources.file_variables = read;
        self
    }

    /// Learns the content of a file, or of each file under a directory such as `/run/secrets`, as
    /// a secret with the file's name.
    pub fn secret_path(mut self, path: impl Into<PathBuf>) -> Self {
        self.settings.sources.secret_paths.push(path.into());
        self
    }

    /// Learns one value, as [`Masker::add_secret`] does.
    pub fn secret(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.secrets.push((name.to_owned(), value.as_ref().to_vec()));
        self
    }

    /// Sets whether every variable is secret, but for the [exempt](Self::exempt_name) ones and a
    /// few such as `PATH`, `HOME` and `RUST_LOG`.
    pub fn strict(mut self, strict: bool) -> Self {
        self.settings.strict = strict;
        self
    }

    /// Makes a name secret: for variables, fields, nested keys and pairs inside text.
    ///
    /// `*` stands for any text and `?` for one character. Letter case and the style of word breaks
    /// do not matter, and `ssn` also matches `user.ssn`.
    pub fn secret_name(mut self, glob: &str) -> Self {
        self.settings.names.secret.push(Glob::new(glob));
        self
    }

    /// Makes a name not secret, whatever else says that it is. Known values, shapes and the
    /// passwords of URLs are still masked in its value.
    pub fn exempt_name(mut self, glob: &str) -> Self {
        self.settings.names.exempt.push(Glob::new(glob));
        self
    }

    /// Masks what the regular expression `regex` matches as `[REDACTED:name]`. If it has a group
    /// `(?<secret>…)`, only that is masked.
    ///
    /// The syntax is the `regex` crate's. One more pass over each record serves all patterns.
    pub fn pattern(mut self, name: &str, regex: &str) -> Self {
        if let Err(error) = self.settings.patterns.add(label(name), regex) {
            self.error.get_or_insert(error);
        }
        self
    }

    /// Sets whether e-mail addresses are masked. They are not by default.
    pub fn emails(mut self, mask: bool) -> Self {
        self.settings.emails = mask;
        self
    }

    /// Sets whether card numbers that pass the Luhn check are masked. They are not by default.
    pub fn card_numbers(mut self, mask: bool) -> Self {
        self.settings.card_numbers = mask;
        self
    }

    /// Sets what is written in place of a secret.
    pub fn placeholder(mut self, placeholder: Placeholder) -> Self {
        if placeholder.is_blank() {
            self.error.get_or_insert(Error::new("the placeholder must not be blank"));
        }
        self.settings.placeholder = placeholder;
        self
    }

    /// Sets what a logger does with a record that holds a secret.
    pub fn policy(mut self, policy: Policy) -> Self {
        self.settings.policy = policy;
        self
    }

    /// Reads the environment and the files.
    ///
    /// # Errors
    /// If a pattern or the placeholder is not valid, or a file cannot be read. To go on without a
    /// file would leave its secrets unmasked.
    pub fn build(self) -> Result<Masker, Error> {
        let (mut secrets, faults) = learn::read(&self.settings);
        for (name, value) in &self.secrets {
            secrets.learn_secret(&self.settings.names, name, value);
        }
        let masker = Masker::new(self.settings, secrets);
        match self.error.map(|error| error.to_string()).or(faults.into_iter().next()) {
            Some(message) => Err(Error::new(masker.mask(&message))),
            None => Ok(masker),
        }
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("policy", &self.settings.policy).finish_non_exhaustive()
    }
}
