//! The bulk API of Elasticsearch and OpenSearch.

use std::io;

use hedgelog_core::{Destination, Link, Record};
use hedgelog_format::{Json, Schema};
use serde_json::Value;

use crate::client::{self, Answer, Protocol, Sent};
use crate::running::{Running, impl_sink};
use crate::{Endpoint, invalid, text};

/// The answer has an item for each record, and must stay within what is read of one.
const MAX_BATCH_RECORDS: usize = 4000;

/// Sends records to an index or data stream of Elasticsearch; by default in the `ecs` schema.
///
/// Each record has its own fate: one refused for lack of capacity is sent again, and one
/// refused for good is counted and reported.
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
    running: Running,
}

impl Elasticsearch {
    /// Sends to `endpoint`, whose URL ends in `/NAME/_bulk` or `/_bulk`.
    pub fn new(endpoint: impl Into<Endpoint>) -> Self {
        Self { endpoint: endpoint.into(), index: None, running: Running::default() }
    }

    /// Sets the index or data stream, in place of the URL's. If neither names one, it is
    /// `logs-generic-default`.
    pub fn index(self, name: impl Into<String>) -> Self {
        Self { index: Some(name.into()), ..self }
    }

    fn start(&mut self, link: &Link) -> io::Result<Destination> {
        let rest = self.endpoint.address(client::SCHEMES)?.rest;
        let is_bare = rest.split('?').next() == Some("/_bulk");
        let mut action = br#"{"create":{"#.to_vec();
        if let Some(index) = self.index.as_deref().or(is_bare.then_some("logs-generic-default")) {
            check_index(index, link)?;
            action.extend_from_slice(br#""_index":"#);
            text::json_string(&mut action, &[index]);
        }
        action.extend_from_slice(b"}}\n");
        let endpoint = &mut self.endpoint;
        endpoint.batch_records = endpoint.batch_records.map(|count| count.min(MAX_BATCH_RECORDS));
        let bulk = Bulk { action };
        let destination = client::open(&mut self.running, "elasticsearch", endpoint, bulk, link)?;
        Ok(destination.default_format(Json::with_schema(Schema::ecs())))
    }
}

impl_sink!(Elasticsearch);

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
    /// The line before each document. Data streams take only `create`.
    action: Vec<u8>,
}

impl Protocol for Bulk {
    fn content_type(&self) -> &'static str {
        "application/x-ndjson"
    }

    fn encode(&self, record: &Record, line: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(&self.action);
        text::json_object(out, record, line);
        out.push(b'\n');
    }

    fn body(&self, entries: &[&[u8]], out: &mut Vec<u8>) {
        entries.iter().for_each(|entry| out.extend_from_slice(entry));
    }

    fn judge(&self, answer: &Answer<'_>, sent: &mut Sent<'_, '_>) {
        if !answer.is_success() {
            return sent.refuse_all(answer);
        }
        let result: Value = serde_json::from_slice(&answer.body).unwrap_or_default();
        if result["errors"] == false {
            return;
        }
        let Some(items) = result["items"].as_array().filter(|all| all.len() == sent.len()) else {
            let doubt = "the answer does not say which records were stored";
            return sent.refuse_all(format_args!("{doubt}: {answer}"));
        };
        for (index, item) in items.iter().map(|item| &item["create"]).enumerate() {
            let status = item["status"].as_u64().unwrap_or(0);
            let cause = || {
                let parts = ["type", "reason"].map(|key| item["error"][key].as_str());
                let detail = parts.into_iter().flatten().collect::<Vec<_>>().join(": ");
                format!("item status {status}, {}", answer.quote(&detail))
            };
            match status {
                200..300 => {}
                429 => sent.retry(index..index + 1, answer.retry_after, cause()),
                _ => sent.refuse(index..index + 1, cause()),
            }
        }
    }
}
