//! Strict readers of each protocol's requests. They panic on whatever the real receiver refuses.

use std::collections::HashSet;

use hedgelog_core::Sink;
use hedgelog_ship::{Elasticsearch, Endpoint, Http, HttpBody, Loki, Otlp, OtlpEncoding};
use opentelemetry_proto::tonic::collector::logs::v1::ExportLogsServiceRequest;
use opentelemetry_proto::tonic::common::v1::{AnyValue, KeyValue, any_value};
use opentelemetry_proto::tonic::logs::v1::LogRecord;
use prost::Message;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::{Value, json};

use super::server::{Reply, Request, Server};

/// A destination with its receiver's rules.
#[derive(Clone, Copy)]
pub(crate) struct Receiver {
    pub(crate) name: &'static str,
    pub(crate) sink: fn(Endpoint) -> Box<dyn Sink>,
    /// The fields of each record in a request.
    pub(crate) read: fn(&Request) -> Vec<Value>,
    /// Its status, and its body for so many records, when all is well.
    success: (u16, fn(usize) -> String),
    pub(crate) transient: &'static [u16],
    pub(crate) permanent: &'static [u16],
}

pub(crate) const OTLP: Receiver = Receiver {
    name: "otlp",
    sink: |endpoint| Box::new(Otlp::new(endpoint)),
    read: |request| otlp_records(request).iter().map(|one| attributes(&one.attributes)).collect(),
    success: (200, |_| String::new()),
    transient: &[429, 502, 503, 504],
    permanent: &[400, 401, 408, 500],
};

pub(crate) const OTLP_JSON: Receiver = Receiver {
    sink: |endpoint| Box::new(Otlp::new(endpoint).encoding(OtlpEncoding::Json)),
    success: (200, |_| r#"{"partialSuccess":null}"#.to_owned()),
    ..OTLP
};

pub(crate) const LOKI: Receiver = Receiver {
    name: "loki",
    sink: |endpoint| Box::new(Loki::new(endpoint).label("app", "shop")),
    read: |request| loki(request).iter().map(|entry| object(&entry.line)).collect(),
    success: (204, |_| String::new()),
    transient: &[429, 500, 503],
    permanent: &[260, 400, 401, 422],
};

pub(crate) const ELASTICSEARCH: Receiver = Receiver {
    name: "elasticsearch",
    sink: |endpoint| Box::new(Elasticsearch::new(endpoint)),
    read: |request| bulk(request).into_iter().map(|(_, document)| document).collect(),
    success: (200, |count| bulk_answer(vec![201; count])),
    transient: &[429, 502, 503],
    permanent: &[400, 401, 403],
};

pub(crate) const LINES: Receiver = Receiver {
    name: "http",
    sink: |endpoint| Box::new(Http::new(endpoint)),
    read: ndjson,
    success: (200, |_| String::new()),
    transient: &[408, 429, 500, 503],
    permanent: &[400, 401, 403, 409],
};

pub(crate) const DATADOG: Receiver = Receiver {
    sink: |endpoint| Box::new(Http::new(endpoint).body(HttpBody::Array)),
    read: datadog,
    success: (202, |_| "{}".to_owned()),
    ..LINES
};

pub(crate) const SPLUNK: Receiver = Receiver {
    sink: |endpoint| Box::new(Http::new(endpoint).body(HttpBody::Splunk)),
    read: |request| splunk(request).iter().map(|envelope| envelope["event"].clone()).collect(),
    success: (200, |_| r#"{"text":"Success","code":0}"#.to_owned()),
    transient: &[408, 409, 429, 503],
    permanent: &[400, 401, 403],
    ..LINES
};

pub(crate) const ALL: [Receiver; 7] =
    [OTLP, OTLP_JSON, LOKI, ELASTICSEARCH, LINES, DATADOG, SPLUNK];

impl Receiver {
    /// A server that checks every request, and takes those for which `fault` has no other reply.
    pub(crate) fn start_with(
        self,
        fault: impl Fn(&Request) -> Option<Reply> + Send + Sync + 'static,
    ) -> Server {
        Server::start(move |request| {
            let count = (self.read)(request).len();
            assert!(count > 0, "an empty request");
            fault(request).unwrap_or_else(|| Reply::new(self.success.0, self.success.1(count)))
        })
    }

    pub(crate) fn start(self) -> Server {
        self.start_with(|_| None)
    }

    /// The numbers of the records in `request`.
    pub(crate) fn numbers(self, request: &Request) -> Vec<u64> {
        (self.read)(request).iter().filter_map(|record| record["n"].as_u64()).collect()
    }

    /// The numbers of the records that `server` took, in order.
    pub(crate) fn stored(self, server: &Server) -> Vec<u64> {
        let requests = server.requests();
        requests.iter().filter(|one| one.succeeded).flat_map(|one| self.numbers(one)).collect()
    }
}

/// Parses a JSON object that has no key twice.
pub(crate) fn object(text: &str) -> Value {
    struct Unique;
    impl<'de> Visitor<'de> for Unique {
        type Value = Self;

        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self, A::Error> {
            let mut keys = HashSet::new();
            while let Some((key, _)) = map.next_entry::<String, Value>()? {
                assert!(keys.insert(key.clone()), "the key {key} twice");
            }
            Ok(self)
        }
    }
    impl<'de> Deserialize<'de> for Unique {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            deserializer.deserialize_map(Self)
        }
    }
    serde_json::from_str::<Unique>(text).unwrap_or_else(|error| panic!("{error}: {text}"));
    serde_json::from_str(text).unwrap()
}

pub(crate) fn ndjson(request: &Request) -> Vec<Value> {
    assert_eq!(request.header("content-type"), Some("application/x-ndjson"));
    request.text().strip_suffix('\n').expect("a last line feed").split('\n').map(object).collect()
}

/// Decodes either encoding with OpenTelemetry's own types.
pub(crate) fn otlp(request: &Request) -> ExportLogsServiceRequest {
    match request.header("content-type") {
        Some("application/x-protobuf") => Message::decode(&*request.body).unwrap(),
        Some("application/json") => serde_json::from_slice(&request.body).unwrap(),
        other => panic!("content type {other:?}"),
    }
}

pub(crate) fn otlp_records(request: &Request) -> Vec<LogRecord> {
    let scopes = otlp(request).resource_logs.into_iter().flat_map(|logs| logs.scope_logs);
    scopes.flat_map(|scope| scope.log_records).collect()
}

/// Attributes as plain JSON, with bytes as `{"bytes":[..]}`.
pub(crate) fn attributes(pairs: &[KeyValue]) -> Value {
    let mut map = serde_json::Map::new();
    for pair in pairs {
        let earlier = map.insert(pair.key.clone(), plain(pair.value.as_ref().unwrap()));
        assert_eq!(earlier, None, "the key {} twice", pair.key);
    }
    map.into()
}

pub(crate) fn plain(value: &AnyValue) -> Value {
    match &value.value {
        None => Value::Null,
        Some(any_value::Value::StringValue(text)) => json!(text),
        Some(any_value::Value::BoolValue(value)) => json!(value),
        Some(any_value::Value::IntValue(value)) => json!(value),
        Some(any_value::Value::DoubleValue(value)) => json!(value),
        Some(any_value::Value::BytesValue(bytes)) => json!({ "bytes": bytes }),
        Some(any_value::Value::ArrayValue(array)) => array.values.iter().map(plain).collect(),
        Some(any_value::Value::KvlistValue(map)) => attributes(&map.values),
        Some(other) => panic!("{other:?}"),
    }
}

#[derive(Debug)]
pub(crate) struct LokiEntry {
    pub(crate) labels: Value,
    pub(crate) nanos: i64,
    pub(crate) line: String,
    pub(crate) metadata: Value,
}

pub(crate) fn loki(request: &Request) -> Vec<LokiEntry> {
    assert_eq!(request.header("content-type"), Some("application/json"));
    assert!(request.body.len() <= 4 << 20);
    let mut entries = Vec::new();
    for stream in object(request.text())["streams"].as_array().unwrap() {
        let labels = stream["stream"].as_object().unwrap();
        assert!((1..=15).contains(&labels.len()));
        for (name, value) in labels {
            assert!(name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'));
            assert!((1..=2048).contains(&value.as_str().unwrap().len()));
        }
        for value in stream["values"].as_array().unwrap() {
            let line = value[1].as_str().unwrap().to_owned();
            assert!(line.len() <= 256_000 && value.as_array().unwrap().len() <= 3);
            let metadata = value[2].as_object().into_iter().flatten();
            let sizes = metadata.map(|(name, text)| name.len() + text.as_str().unwrap().len());
            assert!(sizes.sum::<usize>() <= 64_000);
            let nanos = value[0].as_str().unwrap().parse().unwrap();
            let (labels, metadata) = (stream["stream"].clone(), value[2].clone());
            entries.push(LokiEntry { labels, nanos, line, metadata });
        }
    }
    entries
}

/// Each action's settings with its document, as a data stream takes them.
pub(crate) fn bulk(request: &Request) -> Vec<(Value, Value)> {
    let lines = ndjson(request);
    let (pairs, []) = lines.as_chunks() else { panic!("an action without a document") };
    let check = |[action, document]: &[Value; 2]| {
        assert!(action.as_object().unwrap().len() == 1 && action["create"].is_object(), "{action}");
        assert!(document["@timestamp"].is_string(), "{document}");
        assert!(action["create"]["_id"].as_str().is_none_or(|id| (1..=512).contains(&id.len())));
        (action["create"].clone(), document.clone())
    };
    pairs.iter().map(check).collect()
}

pub(crate) fn bulk_answer(statuses: Vec<u16>) -> String {
    let item = |&status: &u16| match status {
        201 => json!({ "create": { "status": 201, "result": "created" } }),
        429 => {
            json!({ "create": { "status": 429, "error": { "type": "es_rejected_execution_exception" } } })
        }
        _ => json!({ "create": { "status": status, "error": {
            "type": "document_parsing_exception", "reason": "failed to parse field [n]",
        } } }),
    };
    let errors = statuses.iter().any(|&status| status != 201);
    json!({ "took": 1, "errors": errors, "items": statuses.iter().map(item).collect::<Value>() })
        .to_string()
}

pub(crate) fn datadog(request: &Request) -> Vec<Value> {
    assert_eq!(request.header("content-type"), Some("application/json"));
    let entries: Vec<Value> = serde_json::from_slice(&request.body).unwrap();
    assert!(entries.len() <= 1000 && request.body.len() <= 5_000_000);
    assert!(entries.iter().all(Value::is_object));
    entries
}

pub(crate) fn splunk(request: &Request) -> Vec<Value> {
    let envelopes: Vec<_> = request.text().lines().map(object).collect();
    for envelope in &envelopes {
        assert!(envelope["time"].is_number() && envelope["event"].is_object(), "{envelope}");
        let known = ["time", "host", "source", "sourcetype", "index", "event"];
        assert!(envelope.as_object().unwrap().keys().all(|key| known.contains(&&**key)));
    }
    envelopes
}
