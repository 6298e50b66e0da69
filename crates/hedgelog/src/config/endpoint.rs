//! The keys that the network outputs share.
#![cfg(any(
    feature = "elasticsearch",
    feature = "http",
    feature = "loki",
    feature = "otlp",
    feature = "syslog"
))]
// Which of these are used depends on the features.
#![cfg_attr(not(feature = "full"), allow(dead_code))]

use hedgelog_ship::Endpoint;
use hedgelog_sink::Spool;

use super::document::{Data, Node, Result};
use super::table::Table;

/// An address for HTTP.
pub(super) fn url(node: &Node) -> Result<String> {
    let url = node.expanded()?.trim().to_owned();
    hedgelog_ship::internal::check_url(&url, &["http", "https"])
        .map_err(|error| node.fault(error))?;
    Ok(url)
}

pub(super) fn http(table: &mut Table<'_>) -> Result<Endpoint> {
    let endpoint = Endpoint::new(url(table.required("url")?)?);
    http_options(table, endpoint)
}

pub(super) fn http_options(table: &mut Table<'_>, endpoint: Endpoint) -> Result<Endpoint> {
    let endpoint = options(table, endpoint)?;
    table
        .fill(endpoint)
        .entries("headers", Node::expanded, Endpoint::header)
        .key("gzip", Node::flag, Endpoint::gzip)
        .done()
}

pub(super) fn options(table: &mut Table<'_>, endpoint: Endpoint) -> Result<Endpoint> {
    table
        .fill(endpoint)
        .key("timeout", Node::period, Endpoint::timeout)
        .key("root_certificates", Node::expanded, Endpoint::root_certificates)
        .key("server_name", Node::expanded, Endpoint::server_name)
        .with("client_certificate", |endpoint, node| {
            node.read(|files| {
                let chain = files.required("chain")?.expanded()?;
                let key = files.optional("key", Node::expanded)?.unwrap_or_else(|| chain.clone());
                Ok(endpoint.client_certificate(chain, key))
            })
        })
        .key("batch_records", Node::positive, Endpoint::batch_records)
        .key("batch_bytes", Node::size, Endpoint::batch_bytes)
        .key("interval", Node::duration, Endpoint::interval)
        .key("queue_bytes", Node::size, Endpoint::queue_bytes)
        .key("overflow", Node::parsed, Endpoint::overflow)
        .with("backoff", |endpoint, node| {
            node.read(|waits| {
                let first = waits.required("first")?.period()?;
                Ok(endpoint.backoff(first, waits.required("longest")?.period()?))
            })
        })
        .key("retry_for", Node::duration, Endpoint::retry_for)
        .key("spool", spool, Endpoint::spool)
        .done()
}

/// A directory, or a table with its `path`.
fn spool(node: &Node) -> Result<Spool> {
    if !matches!(node.data, Data::Table(_)) {
        return node.path().map(Spool::new);
    }
    node.read(|table| {
        let spool = Spool::new(table.required("path")?.path()?);
        table.fill(spool).key("max_size", Node::size, Spool::max_size).done()
    })
}
