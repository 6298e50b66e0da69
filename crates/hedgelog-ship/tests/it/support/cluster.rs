//! An Elasticsearch data stream: its mapping, its ids and its failure store.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::receivers::bulk;
use super::server::{Reply, Request, Server};

/// Some of what `logs-*` and the ECS templates map before any document has come.
const OBJECTS: &str = "host host.os log log.origin log.origin.file ecs error event file http os \
    process process.thread service source span trace url user";
const PLAIN: &str = "@timestamp message tags host.name log.level user.name";

#[derive(Default)]
pub(crate) struct Stream {
    /// Whether each path is an object.
    mapping: HashMap<String, bool>,
    ids: HashSet<String>,
    pub(crate) documents: Vec<Value>,
    pub(crate) failure_store: Vec<Value>,
}

impl Stream {
    pub(crate) fn numbers(&self) -> Vec<u64> {
        self.documents.iter().filter_map(|document| document["n"].as_u64()).collect()
    }

    /// Stores the documents of `request`, and makes the answer.
    fn store(&mut self, request: &Request) -> String {
        let item = |(action, document): (Value, Value)| {
            if action["_id"].as_str().is_some_and(|id| !self.ids.insert(id.to_owned())) {
                return json!({ "status": 409, "error": { "type": "version_conflict_engine_exception" } });
            }
            let mut mapping = self.mapping.clone();
            let mut fields = document.as_object().unwrap().iter();
            if fields.all(|(key, value)| key != "_id" && map(key, value, &mut mapping)) {
                self.mapping = mapping;
                self.documents.push(document);
                json!({ "status": 201, "result": "created" })
            } else {
                self.failure_store.push(document);
                json!({ "status": 201, "_index": ".fs-logs-000001", "failure_store": "used" })
            }
        };
        let items: Vec<_> = bulk(request).into_iter().map(item).collect();
        let errors = items.iter().any(|item| item["status"] != 201);
        let items: Vec<_> = items.into_iter().map(|item| json!({ "create": item })).collect();
        json!({ "errors": errors, "items": items }).to_string()
    }
}

fn map(path: &str, value: &Value, mapping: &mut HashMap<String, bool>) -> bool {
    let mut is =
        |path: &str, is_object| *mapping.entry(path.into()).or_insert(is_object) == is_object;
    let mut members = value.as_object().into_iter().flatten();
    !path.split('.').any(str::is_empty)
        && path.match_indices('.').all(|(end, _)| is(&path[..end], true))
        && is(path, value.is_object())
        && members.all(|(name, value)| map(&format!("{path}.{name}"), value, mapping))
}

/// A server that stores each request that `refusal` lets through, and then sends the answer unless
/// `mishap` has another.
pub(crate) fn start(
    refusal: impl Fn(&Request) -> Option<Reply> + Send + Sync + 'static,
    mishap: impl Fn(&Request) -> Option<Reply> + Send + Sync + 'static,
) -> (Server, Arc<Mutex<Stream>>) {
    let paths = |list: &'static str, is_object| list.split(' ').map(move |p| (p.into(), is_object));
    let mapping = paths(OBJECTS, true).chain(paths(PLAIN, false)).collect();
    let stream = Arc::new(Mutex::new(Stream { mapping, ..Stream::default() }));
    let theirs = Arc::clone(&stream);
    let server = Server::start(move |request| {
        refusal(request).unwrap_or_else(|| {
            let answer = theirs.lock().unwrap().store(request);
            mishap(request).unwrap_or(Reply::new(200, answer))
        })
    });
    (server, stream)
}
