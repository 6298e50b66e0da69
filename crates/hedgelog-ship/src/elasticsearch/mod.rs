//! The bulk API of Elasticsearch and OpenSearch.

mod id;

use std::io::{self, Write};
use std::sync::atomic::{AtomicU32, Ordering};

use base64::display::Base64Display;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use hedgelog_core::{Destination, Link, Record};
use hedgelog_format::{Json, Schema};
use serde_json::Value;

use crate::client::{self, Answer, Post, Protocol, Sent};
use crate::running::{Running, impl_sink};
use crate::{Endpoint, invalid, text};

/// The answer has an item for each record, and must stay within what is read of one.
const MAX_BATCH_RECORDS: usize = 4000;
/// How often an item with the status 500 is sent. A document that breaks an ingest pipeline gets it
/// every time, and must not hold up a spool for ever.
const INTERNAL_ERRORS: u32 = 20;

/// Sends records to an index or data stream of Elasticsearch; by default in the `ecs` schema.
///
/// Each record has its own fate: one refused for lack of capacity or of a shard is sent again, and
/// one refused for good, or put in the failure store, is counted and reported.
///
/// ```
/// use hedgelog_ship::Elasticsearch;
///
/// let search = Elasticsearch::new("http://127.0.0.1:9200/logs-shop-default/_bulk");
/// ```
#[must_use]
pub struct Elasticsearch {
    endpoint: Endpoint,
    index: Option<String>,
    has_ids: bool,
    running: Running,
}

impl Elasticsearch {
    /// Sends to `endpoint`, whose URL ends in `/NAME/_bulk` or `/_bulk`.
    pub fn new(endpoint: impl Into<Endpoint>) -> Self {
        Self { endpoint: endpoint.into(), index: None, has_ids: true, running: Running::default() }
    }

    /// Sets the index or data stream, in place of the URL's. If neither names one, it is
    /// `logs-generic-default`.
    pub fn index(self, name: impl Into<String>) -> Self {
        Self { index: Some(name.into()), ..self }
    }

    /// Sets whether each document has an id of hedgelog's, so that a request that is sent again
    /// stores nothing twice. It is on by default. Turn it off where ids are refused, as in a time
    /// series collection.
    pub fn document_ids(self, enabled: bool) -> Self {
        Self { has_ids: enabled, ..self }
    }

    fn start(&mut self, link: &Link) -> io::Result<Destination> {
        let rest = self.endpoint.address(client::SCHEMES)?.rest;
        let is_bare = rest.split('?').next() == Some("/_bulk");
        let index = self.index.as_deref().or(is_bare.then_some("logs-generic-default"));
        index.map(|index| check_index(index, link)).transpose()?;
        let bulk = Bulk {
            index: index.map(str::to_owned),
            has_ids: self.has_ids,
            internal_errors: AtomicU32::new(0),
        };
        let endpoint = &mut self.endpoint;
        let records = &mut endpoint.batching.records;
        *records = records.map(|count| count.min(MAX_BATCH_RECORDS));
        let destination =
            client::open::<Post>(&mut self.running, "elasticsearch", endpoint, bulk, link)?;
        Ok(destination.default_format(Json::with_schema(Schema::ecs())))
    }
}

impl_sink!(Elasticsearch, endpoint);

fn check_index(name: &str, link: &Link) -> io::Result<()> {
    // Date math, such as `<logs-{now/d}>`, has rules of its own.
    let is_math = name.starts_with('<') && name.ends_with('>');
    let is_banned = |c: char| c.is_uppercase() || c.is_control() || r#"\/*?"<>| ,#:"#.contains(c);
    if link.mask(name) != name {
        Err(invalid("the index name holds a secret"))
    } else if !is_math && (name.is_empty() || name.contains(is_banned)) {
        Err(invalid(format!(
            r#"`{}` is not an index name: use lower case, and no space or any of \/*?"<>|,#:"#,
            name.escape_debug()
        )))
    } else {
        Ok(())
    }
}

struct Bulk {
    index: Option<String>,
    has_ids: bool,
    /// How many answers in a row had an item with the status 500.
    internal_errors: AtomicU32,
}

impl Bulk {
    /// Whether to give up on the items of this answer that have the status 500.
    fn has_tried_enough(&self, items: &[Value]) -> bool {
        let earlier = self.internal_errors.load(Ordering::Relaxed);
        let has_one = items.iter().any(|item| item["create"]["status"] == 500);
        let count = if has_one { earlier + 1 } else { 0 };
        self.internal_errors.store(count % INTERNAL_ERRORS, Ordering::Relaxed);
        count == INTERNAL_ERRORS
    }
}

impl Protocol for Bulk {
    fn content_type(&self) -> &'static str {
        "application/x-ndjson"
    }

    fn entry_format(&self) -> &'static str {
        "bulk-1"
    }

    /// An entry is an id and then its document, so the id outlasts retries and restarts.
    fn encode(&self, record: &Record, line: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(&id::next());
        text::json_object(out, record, line);
    }

    fn body(&self, entries: &[&[u8]], out: &mut Vec<u8>) {
        for entry in entries {
            let (id, document) = entry.split_at(id::BYTES.min(entry.len()));
            // Data streams take only `create`.
            out.extend_from_slice(br#"{"create":{"#);
            if let Some(index) = &self.index {
                out.extend_from_slice(br#""_index":"#);
                text::json_string(out, &[index]);
                out.push(b',');
            }
            if self.has_ids {
                _ = write!(out, r#""_id":"{}""#, Base64Display::new(id, &BASE64_URL_SAFE_NO_PAD));
            }
            out.pop_if(|last| *last == b',');
            out.extend_from_slice(b"}}\n");
            out.extend_from_slice(document);
            out.push(b'\n');
        }
    }

    fn judge(&self, answer: &Answer<'_>, sent: &mut Sent<'_, '_>) {
        if !answer.is_success() {
            return sent.refuse_all(answer);
        }
        if answer.is_broken_off && self.has_ids {
            return sent.retry(0..sent.len(), None, "the answer broke off");
        }
        let result: Value = serde_json::from_slice(&answer.body).unwrap_or_default();
        // A `filter_path` in the URL may leave out the items that went well.
        let items = result["items"].as_array().map_or(&[][..], Vec::as_slice);
        let has_errors = result["errors"] != false;
        if has_errors && items.len() != sent.len() {
            let doubt = "the answer does not say which records were stored";
            return sent.refuse_all(format_args!("{doubt}: {answer}"));
        }
        let has_tried_enough = self.has_tried_enough(items);
        for (index, item) in items.iter().map(|item| &item["create"]).enumerate() {
            let (status, place) = (item["status"].as_u64().unwrap_or(0), index..index + 1);
            let cause = || {
                let parts = ["type", "reason"].map(|key| item["error"][key].as_str());
                let detail = parts.into_iter().flatten().collect::<Vec<_>>().join(": ");
                format!("item status {status}, {}", answer.quote(&detail))
            };
            match status {
                // Such an item has the status 201, and does not count among the answer's errors.
                _ if item["failure_store"] == "used" => {
                    let store = answer.quote(item["_index"].as_str().unwrap_or("unnamed"));
                    let cause =
                        "Elasticsearch could not index them, and says why in the failure store";
                    sent.refuse(place, format_args!("{cause} ({store})"));
                }
                200..300 => {}
                _ if !has_errors => {}
                // An earlier attempt stored it.
                409 if self.has_ids => {}
                500 if has_tried_enough => sent.refuse(place, cause()),
                408 | 429 | 500..600 => sent.retry(place, answer.retry_after, cause()),
                _ => sent.refuse(place, cause()),
            }
        }
    }
}
