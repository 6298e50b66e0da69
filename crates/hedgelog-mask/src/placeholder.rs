//! What is written in place of a secret.

use std::ops::Range;

use hedgelog_core::internal::sort_by_key;
use memchr::memmem;

use crate::sieve::ByteSet;

/// The longest name that a placeholder shows.
pub(crate) const MAX_LABEL: usize = 96;

const MAX_SHOWN: usize = 16;
const OPENING: &str = "[REDACTED";
const ELLIPSIS: &str = "...";

/// What is written in place of a secret. None of them shows its length.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Placeholder(Style);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
enum Style {
    #[default]
    Named,
    Fixed(String),
    Last(usize),
}

impl Placeholder {
    /// The default: `[REDACTED:DB_PASSWORD]` for a variable, `[REDACTED:github-token]` for a shape
    /// and `[REDACTED]` for the value of a secret name.
    pub fn named() -> Self {
        Self(Style::Named)
    }

    /// Always `text`, which must not be blank.
    pub fn fixed(text: impl Into<String>) -> Self {
        Self(Style::Fixed(text.into()))
    }

    /// The default with the secret's last `count` characters, at most 16:
    /// `[REDACTED:API_KEY...x7Qa]`.
    ///
    /// They are shown only of a value of at least 16 characters and four times `count`, and only
    /// if they are letters, digits or among `-_.+/=`.
    pub fn show_last(count: usize) -> Self {
        Self(Style::Last(count.min(MAX_SHOWN)))
    }

    pub(crate) fn is_blank(&self) -> bool {
        matches!(&self.0, Style::Fixed(text) if text.trim().is_empty())
    }

    /// Appends the placeholder of `secret`. What it would show of `label` and `secret` is left out
    /// unless `may_show` agrees.
    pub(crate) fn write(
        &self,
        label: &str,
        secret: &[u8],
        may_show: impl Fn(&[u8]) -> bool,
        out: &mut Vec<u8>,
    ) {
        let shown = match self.0 {
            Style::Fixed(ref text) => return out.extend_from_slice(text.as_bytes()),
            Style::Last(count) if secret.len() >= (4 * count).max(16) => {
                &secret[secret.len() - count..]
            }
            _ => &[],
        };
        out.extend_from_slice(OPENING.as_bytes());
        let bare = out.len();
        out.push(b':');
        out.extend_from_slice(label.as_bytes());
        if !shown.is_empty() && DETAIL.run(shown) == shown.len() {
            out.extend_from_slice(ELLIPSIS.as_bytes());
            out.extend_from_slice(shown);
        }
        if out.len() == bare + 1 || !may_show(&out[bare + 1..]) {
            out.truncate(bare);
        }
        out.push(b']');
    }

    /// The placeholders in `text`, in order: this one's, and the named ones of any masker. One
    /// counts only if `may_show` agrees with what it shows, so that none can smuggle a secret.
    pub(crate) fn find(&self, text: &[u8], may_show: impl Fn(&[u8]) -> bool) -> Vec<Range<usize>> {
        let named = memchr::memchr_iter(b'[', text).filter_map(|start| {
            let rest = text[start..].strip_prefix(OPENING.as_bytes())?;
            let length = match rest {
                [b':', detail @ ..] => {
                    let longest = detail.len().min(MAX_LABEL + ELLIPSIS.len() + MAX_SHOWN);
                    1 + Some(DETAIL.run(&detail[..longest]))
                        .filter(|&len| may_show(&detail[..len]))?
                }
                _ => 0,
            };
            (rest.get(length) == Some(&b']')).then_some(start..start + OPENING.len() + length + 1)
        });
        let mut ranges: Vec<_> = named.collect();
        if let Style::Fixed(fixed) = &self.0 {
            ranges.extend(memmem::find_iter(text, fixed).map(|start| start..start + fixed.len()));
            sort_by_key(&mut ranges, |range| range.start);
        }
        ranges
    }
}

/// What can follow the colon.
const DETAIL: ByteSet = ByteSet::NAME.and(b"+/=");
