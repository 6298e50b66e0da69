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
    parent: String,
    /// The `tracestate`, or nothing.
    pub(crate) state: String,
}

impl Trace {
    /// `None` unless there is exactly one `traceparent`, and it is valid.
    pub(crate) fn from_headers(headers: &HeaderMap) -> Option<Self> {
        let mut parents = headers.get_all(PARENT).into_iter();
        let parent = parents.next().filter(|_| parents.next().is_none())?;
        Some(Self { state: state_of(headers), ..Self::parse(parent.to_str().ok()?.trim_ascii())? })
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (known, rest) = text.split_at_checked(LENGTH)?;
        let bytes = known.as_bytes();
        let is_hex =
            |part: Range<usize>| bytes[part].iter().all(|b| matches!(b, b'0'..=b'9' | b'a'..=b'f'));
        let is_valid = [VERSION, TRACE_ID, SPAN_ID, FLAGS].into_iter().all(is_hex)
            && [VERSION, TRACE_ID, SPAN_ID].into_iter().all(|part| bytes[part.end] == b'-')
            && [TRACE_ID, SPAN_ID].into_iter().all(|id| bytes[id].iter().any(|&b| b != b'0'))
            && match &bytes[VERSION] {
                b"ff" => false,
                b"00" => rest.is_empty(),
                // A later version may only add parts.
                _ => rest.is_empty() || rest.starts_with('-'),
            };
        is_valid
            .then(|| Self { parent: ["00", &known[VERSION.end..]].concat(), state: String::new() })
    }

    pub(crate) fn trace_id(&self) -> &str {
        &self.parent[TRACE_ID]
    }

    pub(crate) fn span_id(&self) -> &str {
        &self.parent[SPAN_ID]
    }

    pub(crate) fn flags(&self) -> &str {
        &self.parent[FLAGS]
    }

    pub(crate) fn add_to(&self, headers: &mut HeaderMap) {
        for (name, text) in [(PARENT, &self.parent), (STATE, &self.state)] {
            if let Ok(value) = HeaderValue::from_str(text)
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
