//! Puts an error and its causes together again, from the keys that a schema spread them over.

use std::collections::HashMap;
use std::error::Error;
use std::fmt;

use super::raw::{Pair, Raw, find, take};

/// More causes than a record keeps, so that it marks the cut.
const MAX_CAUSES: usize = 40;

#[derive(Debug)]
pub(super) struct Chain(String, Option<Box<Chain>>);

impl Chain {
    fn new<S: Into<String>>(message: &str, causes: impl Iterator<Item = S>) -> Self {
        let causes: Vec<_> = causes.take(MAX_CAUSES).collect();
        let link = |source, cause: S| Some(Box::new(Self(cause.into(), source)));
        Self(message.to_owned(), causes.into_iter().rev().fold(None, link))
    }

    /// From a stack as hedgelog writes it. Any other stack stays an ordinary field.
    fn from_stack(message: Raw<'_>, stack: Raw<'_>) -> Option<Self> {
        let (message, stack) = (message.text()?, stack.text()?);
        let mut causes = stack.strip_prefix(&*message)?.split("\nCaused by: ");
        (causes.next() == Some("")).then(|| Self::new(&message, causes))
    }
}

impl fmt::Display for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Error for Chain {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.1.as_deref().map(|source| source as _)
    }
}

/// Whether [`gather`] may have a use for the key `name`.
pub(super) fn is_part(name: &str) -> bool {
    matches!(name, "err" | "error.message")
        || name.ends_with("_causes")
        || name.ends_with(".sources")
}

/// The errors among `pairs`, by key. Each is left there as one pair.
pub(super) fn gather(pairs: &mut Vec<Pair<'_>>) -> HashMap<String, Chain> {
    let mut chains = HashMap::new();
    let mut index = 1;
    // The list of causes follows its error.
    while let Some([(key, message), (next, causes)]) = pairs.get(index - 1..=index) {
        let is_causes = matches!(next.strip_prefix(&**key), Some("_causes" | ".sources"));
        match is_causes.then(|| listed(*message, *causes)).flatten() {
            Some(chain) => {
                chains.insert(key.to_string(), chain);
                pairs.remove(index);
            }
            None => index += 1,
        }
    }
    if find(pairs, "error").is_none()
        && let Some((key, chain)) = dotted(pairs).or_else(|| nested(pairs))
        && let Some(pair) = pairs.iter_mut().find(|(other, _)| other == key)
    {
        pair.0 = "error".into();
        chains.insert("error".to_owned(), chain);
    }
    chains
}

/// Where nothing nests, the list is JSON text.
fn listed(message: Raw<'_>, causes: Raw<'_>) -> Option<Chain> {
    let causes: Vec<String> = serde_json::from_str(&causes.spelling()).ok()?;
    Some(Chain::new(&message.text()?, causes.into_iter()))
}

/// The error of ECS and of Datadog.
fn dotted(pairs: &mut Vec<Pair<'_>>) -> Option<(&'static str, Chain)> {
    let message = find(pairs, "error.message")?;
    let (key, chain) = ["error.stack_trace", "error.stack"]
        .into_iter()
        .find_map(|key| Some((key, Chain::from_stack(message, find(pairs, key)?)?)))?;
    take(pairs, key, Some);
    Some(("error.message", chain))
}

/// The error of bunyan and of pino.
fn nested(pairs: &[Pair<'_>]) -> Option<(&'static str, Chain)> {
    let error = find(pairs, "err")?.object().filter(|members| members.len() == 3)?;
    let class = find(&error, "type").or_else(|| find(&error, "name"))?;
    let chain = Chain::from_stack(find(&error, "message")?, find(&error, "stack")?)?;
    (class.spelling() == "Error").then_some(("err", chain))
}
