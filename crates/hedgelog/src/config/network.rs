//! The outputs that send records to a receiver, each behind its feature.

use super::document::Result;
#[cfg(any(
    feature = "elasticsearch",
    feature = "http",
    feature = "loki",
    feature = "otlp",
    feature = "syslog"
))]
use super::endpoint;
use super::table::Table;
use crate::Output;

/// Defines the reader of an output, or one that says which feature it needs.
macro_rules! behind_features {
    ($($feature:literal: fn $name:ident($table:ident) $body:block)*) => {$(
        #[cfg(feature = $feature)]
        pub(super) fn $name($table: &mut Table<'_>) -> Result<Output> {
            use hedgelog_ship as ship;

            use super::document::Node;

            $body.map(Output::new)
        }

        #[cfg(not(feature = $feature))]
        pub(super) fn $name(table: &mut Table<'_>) -> Result<Output> {
            Err(table.required("to")?.needs_feature($feature))
        }
    )*};
}

behind_features! {
    "otlp": fn otlp(table) {
        // Without a `url`, the standard variables say where to send.
        let url = table.optional("url", endpoint::url)?;
        let start = url.map_or_else(ship::Endpoint::default, ship::Endpoint::new);
        let otlp = ship::Otlp::new(endpoint::http_options(table, start)?).or_env();
        table
            .fill(otlp)
            .with("encoding", |otlp, node| match node.choice(&[("grpc", ())]) {
                Ok(()) if !cfg!(feature = "grpc") => Err(node.needs_feature("grpc")),
                _ => Ok(otlp.encoding(node.parsed()?)),
            })
            .entries("resource", Node::expanded, ship::Otlp::resource)
            .key("max_attribute_bytes", Node::size, ship::Otlp::max_attribute_bytes)
            .key("max_attributes", Node::count, ship::Otlp::max_attributes)
            .key("max_body_bytes", Node::size, ship::Otlp::max_body_bytes)
            .done()
    }

    "loki": fn loki(table) {
        let loki = ship::Loki::new(endpoint::http(table)?);
        table
            .fill(loki)
            .entries("labels", Node::expanded, ship::Loki::label)
            .key("level_label", Node::flag, ship::Loki::level_label)
            .items("metadata", Node::text, ship::Loki::metadata)
            .key("max_line_bytes", Node::size, ship::Loki::max_line_bytes)
            .done()
    }

    "elasticsearch": fn elasticsearch(table) {
        let elasticsearch = ship::Elasticsearch::new(endpoint::http(table)?);
        table
            .fill(elasticsearch)
            .key("index", Node::expanded, ship::Elasticsearch::index)
            .key("document_ids", Node::flag, ship::Elasticsearch::document_ids)
            .done()
    }

    "http": fn http(table) {
        let http = ship::Http::new(endpoint::http(table)?);
        table
            .fill(http)
            .key("body", Node::parsed, ship::Http::body)
            .entries("envelope", Node::expanded, ship::Http::envelope)
            .done()
    }

    "syslog": fn syslog(table) {
        let node = table.required("url")?;
        let url = node.expanded()?;
        ship::internal::check_syslog_url(&url).map_err(|error| node.fault(error))?;
        let syslog = ship::Syslog::new(endpoint::options(table, url.trim().into())?);
        table
            .fill(syslog)
            .with("facility", |syslog, node| {
                let facility = node.text()?;
                ship::internal::facility_number(&facility).map_err(|error| node.fault(error))?;
                Ok(syslog.facility(facility))
            })
            .key("hostname", Node::expanded, ship::Syslog::hostname)
            .key("app_name", Node::expanded, ship::Syslog::app_name)
            .key("structured_data", Node::text, ship::Syslog::structured_data)
            .key("max_line_bytes", Node::size, ship::Syslog::max_line_bytes)
            .key("octet_counting", Node::flag, ship::Syslog::octet_counting)
            .key("bom", Node::flag, ship::Syslog::bom)
            .done()
    }

    "journald": fn journald(table) {
        table
            .fill(ship::Journald::new())
            .key("socket", Node::expanded, ship::Journald::socket)
            .key("app_name", Node::expanded, ship::Journald::app_name)
            .done()
    }
}
