//! What a collector says of the records that it did not take.

use crate::protobuf::find;

/// The `partial_success` of an `ExportLogsServiceResponse`.
#[derive(Debug, Default)]
pub(super) struct PartialSuccess {
    pub(super) rejected: usize,
    /// With no record rejected, this is a warning.
    pub(super) message: String,
}

/// Reads a successful answer in either encoding: a collector need not use the request's.
pub(super) fn partial_success(body: &[u8]) -> PartialSuccess {
    from_json(body).or_else(|| from_protobuf(body)).unwrap_or_default()
}

/// The `message` of a protobuf `google.rpc.Status`. A JSON one is readable as it is.
pub(super) fn status_message(body: &[u8]) -> Option<&str> {
    // A status begins with its code or its message. This rules out text.
    body.first().filter(|tag| matches!(tag, 0x08 | 0x12))?;
    str::from_utf8(find(body, 2)?.bytes).ok()
}

fn from_json(body: &[u8]) -> Option<PartialSuccess> {
    let answer: serde_json::Value = serde_json::from_slice(body).ok()?;
    let partial = answer.get("partialSuccess").or_else(|| answer.get("partial_success"))?;
    let field = |name, other| partial.get(name).or_else(|| partial.get(other));
    let rejected = field("rejectedLogRecords", "rejected_log_records")
        .and_then(|count| count.as_u64().or_else(|| count.as_str()?.parse().ok()));
    let message = field("errorMessage", "error_message").and_then(|message| message.as_str());
    Some(PartialSuccess {
        rejected: rejected.unwrap_or(0).try_into().unwrap_or(usize::MAX),
        message: message.unwrap_or_default().to_owned(),
    })
}

fn from_protobuf(body: &[u8]) -> Option<PartialSuccess> {
    let partial = find(body, 1)?.bytes;
    Some(PartialSuccess {
        rejected: find(partial, 1).unwrap_or_default().integer.try_into().unwrap_or(usize::MAX),
        message: String::from_utf8_lossy(find(partial, 2).unwrap_or_default().bytes).into_owned(),
    })
}
