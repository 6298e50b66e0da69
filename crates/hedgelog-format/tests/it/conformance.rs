use std::io::{self, Write};

use hedgelog_core::{Format, Record};
use hedgelog_format::conformance::{Rule, assert_conforms, violations};
use hedgelog_format::{Json, Logfmt, Schema, by_name};

const SCHEMAS: [&str; 11] = [
    "json",
    "logfmt",
    "ecs",
    "gcp",
    "datadog",
    "logstash",
    "logstash-v1",
    "bunyan",
    "pino",
    "gelf",
    "tracing",
];

#[test]
fn every_built_in_format_conforms() {
    for name in SCHEMAS.into_iter().chain(["pretty", "text", "html", "journal"]) {
        let format = by_name(name).unwrap();
        assert!(format.is_masked(), "{name}");
        assert_conforms(&format);
    }
}

#[test]
fn every_schema_conforms_in_every_syntax() {
    for schema in SCHEMAS.map(|name| name.parse::<Schema>().unwrap()) {
        assert_conforms(&Json::with_schema(schema.clone()).sort_keys(true).indent(2));
        assert_conforms(&Logfmt::with_schema(schema));
    }
}

#[test]
fn the_suite_catches_each_fault() {
    fn breaks(
        rule: Rule,
        format: impl Fn(&Record, &mut Vec<u8>) -> io::Result<()> + Send + Sync + 'static,
    ) {
        assert!(violations(&format).iter().any(|violation| violation.rule() == rule), "{rule:?}");
    }
    breaks(Rule::NeverFails, |record, out| write!(out, "{}", record.message().unwrap()));
    breaks(Rule::NeverFails, |_, _| Err(io::ErrorKind::Other.into()));
    breaks(Rule::Appends, |_, out| {
        out.clear();
        Ok(())
    });
    breaks(Rule::Utf8, |_, out| out.write_all(b"\xff"));
    breaks(Rule::NoForgedLines, |record, out| write!(out, "{}", record.target()));
    breaks(Rule::NoControls, |record, out| write!(out, "{}", record.target()));
    breaks(Rule::KeepsValues, |record, out| write!(out, "{:?}", record.message()));
    breaks(Rule::NearestFieldWins, |record, out| {
        record.blocks().into_iter().flatten().try_for_each(|(block, _)| write!(out, "{block:?}"))
    });
    breaks(Rule::StrictJson, |record, out| {
        write!(out, r#"{{"level":1"#)?;
        record.get("level").iter().try_for_each(|_| write!(out, r#","level":2"#))?;
        write!(out, "}}")
    });
}
