//! The built-in parts need nothing that a user's closure lacks.

use hedgelog::filter::{self, Directives};
use hedgelog::{Filter, Format, Record, Timestamp, format};
use tracing::{info, info_span};

use crate::support::{Buffer, Logs, builder};

fn log() {
    info!("outside");
    let _request = info_span!("request", id = 7, log.scope = "shop", log.tags = "audit").entered();
    let _query = info_span!("query", id = 8, table = "orders").entered();
    info!(rows = 3, "inside");
}

#[test]
fn a_closure_round_a_filter_keeps_what_the_filter_keeps() {
    fn kept(filter: impl Filter) -> Vec<String> {
        let logs = Logs::with(builder().filter(filter));
        log();
        logs.messages()
    }
    fn check(part: impl Filter + Clone) {
        assert_eq!(kept(part.clone()), ["inside"]);
        assert_eq!(kept(move |record: &Record| part.matches(record)), ["inside"]);
    }
    check(filter::span("request"));
    check("[request{id=7}]=info".parse::<Directives>().unwrap());
    check("#audit=info".parse::<Directives>().unwrap());
}

#[test]
fn a_closure_round_a_format_writes_what_the_format_writes() {
    fn written(format: impl Format) -> String {
        let out = Buffer::default();
        let builder = builder().clock(|| Timestamp::from_unix(0, 0));
        let _logs = Logs::with(builder.output(out.output().format(format)));
        log();
        out.text()
    }
    let names = "json logfmt ecs gcp datadog logstash bunyan pino gelf tracing pretty text html";
    for name in names.split(' ') {
        let part = format::by_name(name).unwrap();
        let closure = move |record: &Record, out: &mut Vec<u8>| part.format(record, out);
        let expected = written(format::by_name(name).unwrap());
        assert!(expected.contains("inside"), "{name}: {expected}");
        assert_eq!(written(closure), expected, "{name}");
    }
}
