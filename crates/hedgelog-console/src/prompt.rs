//! Questions to the person at the terminal.
//!
//! Logs pause while a question is open, and are written when it has been answered. Questions,
//! choices and defaults are masked before they are shown. Prompts are drawn on stderr, and block
//! the thread: in async code, ask from a blocking task.
//!
//! ```no_run
//! use hedgelog_console::prompt;
//!
//! let name = prompt::text("Project name?").default("shop").default_without_terminal().ask()?;
//! let region = prompt::select("Region?", ["eu-west", "us-east"]).ask()?;
//! let token = prompt::password("API token?", "API_TOKEN").ask()?; // masked from now on
//! # Ok::<(), prompt::Error>(())
//! ```

use std::fmt::{self, Display};
use std::io::{self, IsTerminal};
use std::sync::{Mutex, PoisonError};

use hedgelog_layer::Handle;
use inquire::error::InquireResult;
use inquire::{Confirm, InquireError, MultiSelect, Password, PasswordDisplayMode, Select, Text};

/// Asks for a line of text.
pub fn text<'a>(question: impl Display) -> Prompt<'a, String> {
    Prompt::new(question, |question, default: Option<&String>| {
        let Some(default) = default else { return Text::new(question).prompt() };
        // The default that is shown may be masked, so it must not come back as the answer.
        let shown = presentable(default);
        let answer = Text::new(question).with_default(&shown).prompt()?;
        Ok(if answer == shown { default.clone() } else { answer })
    })
}

/// Asks for yes or no.
pub fn confirm<'a>(question: impl Display) -> Prompt<'a, bool> {
    Prompt::new(question, |question, default| {
        Confirm { default: default.copied(), ..Confirm::new(question) }.prompt()
    })
}

/// Asks for one of `choices`. The cursor starts at the default.
pub fn select<'a, T: Display + PartialEq + 'a>(
    question: impl Display,
    choices: impl IntoIterator<Item = T>,
) -> Prompt<'a, T> {
    let mut choices: Vec<T> = choices.into_iter().collect();
    Prompt::new(question, move |question, default| {
        let start = choices.iter().position(|choice| Some(choice) == default).unwrap_or(0);
        let select = Select::new(question, choices.iter().map(presentable).collect());
        Ok(choices.swap_remove(select.with_starting_cursor(start).raw_prompt()?.index))
    })
}

/// Asks for any number of `choices`, which come back in their order. The default's are ticked.
pub fn multi_select<'a, T: Display + PartialEq + 'a>(
    question: impl Display,
    choices: impl IntoIterator<Item = T>,
) -> Prompt<'a, Vec<T>> {
    let choices: Vec<T> = choices.into_iter().collect();
    Prompt::new(question, move |question, default: Option<&Vec<T>>| {
        let is_ticked = |&index: &usize| default.is_some_and(|all| all.contains(&choices[index]));
        let ticked: Vec<usize> = (0..choices.len()).filter(is_ticked).collect();
        let select = MultiSelect::new(question, choices.iter().map(presentable).collect());
        let chosen = select.with_default(&ticked).raw_prompt()?;
        let is_chosen = |index| chosen.iter().any(|option| option.index == index);
        Ok((0..)
            .zip(choices)
            .filter_map(|(index, choice)| is_chosen(index).then_some(choice))
            .collect())
    })
}

/// Asks for a secret without showing it. Before logs resume, the current pipeline learns to mask
/// the answer as `[REDACTED:name]`, so set logging up first.
///
/// An empty answer gives the default, if there is one, which is then masked in the same way.
pub fn password<'a>(question: impl Display, name: &'a str) -> Prompt<'a, String> {
    let mut prompt = Prompt::new(question, |question, default: Option<&String>| {
        let password = Password::new(question).with_display_mode(PasswordDisplayMode::Masked);
        let answer = password.without_confirmation().prompt()?;
        Ok(default.filter(|_| answer.is_empty()).cloned().unwrap_or(answer))
    });
    prompt.register = Some((name, String::as_str));
    prompt
}

type Dialog<'a, T> = Box<dyn FnOnce(&str, Option<&T>) -> InquireResult<T> + 'a>;

/// The name of a secret answer, and the way to its text.
type Secret<'a, T> = (&'a str, fn(&T) -> &str);

/// A question whose answer is a `T`.
#[must_use = "nothing is asked until `ask` is called"]
pub struct Prompt<'a, T> {
    question: String,
    dialog: Dialog<'a, T>,
    register: Option<Secret<'a, T>>,
    default: Option<T>,
    default_on_cancel: bool,
    default_without_terminal: bool,
}

impl<'a, T> Prompt<'a, T> {
    fn new(
        question: impl Display,
        dialog: impl FnOnce(&str, Option<&T>) -> InquireResult<T> + 'a,
    ) -> Self {
        Self {
            question: question.to_string(),
            dialog: Box::new(dialog),
            register: None,
            default: None,
            default_on_cancel: false,
            default_without_terminal: false,
        }
    }

    /// Sets the answer that Enter alone gives.
    pub fn default(self, answer: impl Into<T>) -> Self {
        Self { default: Some(answer.into()), ..self }
    }

    /// Makes Escape give the default, if there is one, and not [`Error::Cancelled`].
    pub fn default_on_cancel(self) -> Self {
        Self { default_on_cancel: true, ..self }
    }

    /// Makes the lack of a terminal give the default, if there is one, and not
    /// [`Error::NoTerminal`].
    pub fn default_without_terminal(self) -> Self {
        Self { default_without_terminal: true, ..self }
    }

    /// Asks, and waits for the answer. The questions of several threads take turns.
    ///
    /// # Errors
    /// Says why there is no answer.
    pub fn ask(self) -> Result<T, Error> {
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let pipeline = Handle::current();
        let has_terminal = has_terminal();
        let _paused = pipeline.as_ref().filter(|_| has_terminal).map(|pipeline| {
            let paused = pipeline.pause();
            // What a background writer still holds would land in the middle of the question.
            let _ = pipeline.flush();
            paused
        });
        let answer = if has_terminal {
            (self.dialog)(&presentable(&self.question), self.default.as_ref()).map_err(Error::of)
        } else {
            Err(Error::NoTerminal)
        };
        let answer = match (answer, self.default) {
            (Err(Error::Cancelled), Some(default)) if self.default_on_cancel => default,
            (Err(Error::NoTerminal), Some(default)) if self.default_without_terminal => default,
            (answer, _) => answer?,
        };
        if let (Some(pipeline), Some((name, text))) = (&pipeline, self.register) {
            pipeline.masker().add_secret(name, text(&answer));
        }
        Ok(answer)
    }
}

impl<T> fmt::Debug for Prompt<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prompt").finish_non_exhaustive()
    }
}

fn has_terminal() -> bool {
    let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    io::stdin().is_terminal() && io::stderr().is_terminal() && !is_dumb
}

/// `text` without secrets, colour codes or control characters.
fn presentable(text: &impl Display) -> String {
    let text = crate::strip_colors(&text.to_string()).into_owned();
    let masked = Handle::current().map(|pipeline| pipeline.masker().mask(&text).into_owned());
    masked.unwrap_or(text).replace(char::is_control, " ")
}

/// Why a question has no answer.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// Escape was pressed.
    Cancelled,
    /// Ctrl-C was pressed. That never gives the default: the person wants the program to stop.
    Interrupted,
    /// Stdin or stderr is not a terminal that can show a prompt.
    NoTerminal,
    /// The terminal failed, or there was nothing to choose from.
    Io(io::Error),
}

impl Error {
    fn of(error: InquireError) -> Self {
        match error {
            InquireError::OperationCanceled => Self::Cancelled,
            InquireError::OperationInterrupted => Self::Interrupted,
            InquireError::NotTTY => Self::NoTerminal,
            InquireError::IO(error) => Self::Io(error),
            other => Self::Io(io::Error::new(io::ErrorKind::InvalidInput, other.to_string())),
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cancelled => f.write_str("the question was cancelled"),
            Self::Interrupted => f.write_str("the question was interrupted"),
            Self::NoTerminal => f.write_str("there is no terminal to ask the question on"),
            Self::Io(error) => write!(f, "the question could not be asked: {error}"),
        }
    }
}

impl std::error::Error for Error {}
