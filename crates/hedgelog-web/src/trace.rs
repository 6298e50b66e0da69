//! W3C Trace Context: the headers `traceparent` and `tracestate`.

use std::ops::Range;

use http::{HeaderMap, HeaderName, HeaderValue};

const PARENT: HeaderName = HeaderName::from_static("traceparent");
const STATE: HeaderName = HeaderName::from_static("tracestate");

/// The layout of `00-TRACE_ID-SPAN_ID-FLAGS`.
const LENGTH: usize = 55;
const VERSION: Range<usize> = 0..2;
const TRACE_ID: Range<usize> = 3..35;
const SPAN_ID: Range<usize> = 36..52;
const FLAGS: Range<usize> = 53..55;

/// What the standard asks every service to pass on.
const MAX_STATE_BYTES: usize = 512;

/// A place in a distributed trace.
#[derive(Clone, Debug)]
pub(crate) struct Trace {
    /// A valid `traceparent` of version 00.
    parent: [u8; LENGTH],
    /// The `tracestate`, or nothing.
    pub(crate) state: String,
}

impl Trace {
    /// `None` unless there is exactly one `traceparent`, and it is valid.
    pub(crate) fn from_headers(headers: &HeaderMap) -> Option<Self> {
        let mut parents = headers.get_all(PARENT).into_iter();
        let parent = parents.next().filter(|_| parents.next().is_none())?;
        let trace = Self::parse(parent.as_bytes().trim_ascii())?;
        Some(Self { state: state_of(headers), ..trace })
    }

    pub(crate) fn parse(text: &[u8]) -> Option<Self> {
        let (known, rest) = text.split_first_chunk::<LENGTH>()?;
        let is_hex = |byte: &u8| byte.is_ascii_digit() | (b'a'..=b'f').contains(byte);
        let digits: u8 = known.iter().map(|byte| u8::from(is_hex(byte))).sum();
        let dashes = [VERSION.end, TRACE_ID.end, SPAN_ID.end];
        let is_valid = usize::from(digits) + dashes.len() == LENGTH
            && dashes.iter().all(|&at| known[at] == b'-')
            && known[TRACE_ID] != [b'0'; 32]
            && known[SPAN_ID] != [b'0'; 16]
            && match &known[VERSION] {
                b"ff" => false,
                b"00" => rest.is_empty(),
                // A later version may only add parts.
                _ => matches!(rest, [] | [b'-', ..]),
            };
        let mut parent = *known;
        parent[VERSION].fill(b'0');
        is_valid.then_some(Self { parent, state: String::new() })
    }

    pub(crate) fn trace_id(&self) -> &str {
        self.part(TRACE_ID)
    }

    pub(crate) fn span_id(&self) -> &str {
        self.part(SPAN_ID)
    }

    pub(crate) fn flags(&self) -> &str {
        self.part(FLAGS)
    }

    fn part(&self, range: Range<usize>) -> &str {
        str::from_utf8(&self.parent[range]).unwrap_or_default()
    }

    pub(crate) fn add_to(&self, headers: &mut HeaderMap) {
        for (name, bytes) in [(PARENT, &self.parent[..]), (STATE, self.state.as_bytes())] {
            if let Ok(value) = HeaderValue::from_bytes(bytes)
                && !value.is_empty()
            {
                headers.insert(name, value);
            }
        }
    }
}

/// The members of all `tracestate` headers, from the newest for as long as whole ones fit.
fn state_of(headers: &HeaderMap) -> String {
    let lists = headers.get_all(STATE).into_iter().filter_map(|list| list.to_str().ok());
    let members = lists.flat_map(|list| list.split(',')).map(str::trim_ascii);
    let mut state = String::new();
    for member in members.filter(|member| member.contains('=')) {
        let comma = if state.is_empty() { "" } else { "," };
        if state.len() + comma.len() + member.len() > MAX_STATE_BYTES {
            break;
        }
        state.extend([comma, member]);
    }
    state
}
