//! Undoes what particular schemas do to a record, which leaves flat pairs with the usual keys.

use std::borrow::Cow;

use super::raw::{Pair, Raw};

const GCP: &str = "logging.googleapis.com/";

pub(super) fn flatten(mut pairs: Vec<Pair<'_>>) -> Vec<Pair<'_>> {
    let has = |pairs: &[Pair<'_>], name: &str| pairs.iter().any(|(key, _)| key == name);
    if has(&pairs, "short_message") && has(&pairs, "version") {
        return gelf(pairs);
    }
    if let Some(fields) = take_as(&mut pairs, "@fields", Raw::object) {
        pairs.extend(fields);
    } else if is_tracing(&pairs) {
        return tracing(pairs);
    } else if is_bunyan(&pairs) {
        take(&mut pairs, "v");
    } else if take(&mut pairs, "ecs.version").is_some() {
        if !has(&pairs, "service")
            && let Some((key, _)) = pairs.iter_mut().find(|(key, _)| key == "service.name")
        {
            *key = "service".into();
        }
    } else if has(&pairs, "@timestamp") {
        // Other writers of ECS nest its keys.
        let log = take_as(&mut pairs, "log", Raw::object).unwrap_or_default();
        pairs.extend(log.into_iter().map(|(key, value)| (format!("log.{key}").into(), value)));
    }
    for (key, value) in &mut pairs {
        match key.strip_prefix(GCP).unwrap_or(key) {
            "trace.id" => *key = "trace_id".into(),
            "span.id" => *key = "span_id".into(),
            "spanId" if key.starts_with(GCP) => *key = "span_id".into(),
            "trace_sampled" => *key = "trace_sampled".into(),
            "trace" if key.starts_with(GCP) => {
                *key = "trace_id".into();
                if let Some(Cow::Borrowed(path)) = value.text() {
                    *value = Raw::Word(path.rsplit('/').next().unwrap_or(path));
                }
            }
            _ => {}
        }
    }
    pairs
}

fn gelf(mut pairs: Vec<Pair<'_>>) -> Vec<Pair<'_>> {
    take(&mut pairs, "version");
    for (key, _) in &mut pairs {
        if let Some(bare) = key.strip_prefix('_') {
            *key = bare.to_owned().into();
        }
    }
    pairs
}

/// pino has the same keys but for the version, so there `v` is a field.
fn is_bunyan(pairs: &[Pair<'_>]) -> bool {
    let find = |name| pairs.iter().find(|(key, _)| key == name);
    find("v").is_some_and(|(_, version)| version.spelling() == "0")
        && find("hostname").is_some()
        && find("pid").is_some()
}

/// Only tracing-subscriber has both an object `fields` and a level in capitals.
fn is_tracing(pairs: &[Pair<'_>]) -> bool {
    let find = |name| pairs.iter().find(|(key, _)| key == name).map(|(_, value)| value.spelling());
    (find("fields").is_some_and(|fields| fields.starts_with('{')) || find("spans").is_some())
        && find("level").is_some_and(|level| level.bytes().all(|byte| byte.is_ascii_uppercase()))
}

/// The event's fields come first, then those of its spans from the inside out.
fn tracing(mut pairs: Vec<Pair<'_>>) -> Vec<Pair<'_>> {
    let fields = take_as(&mut pairs, "fields", Raw::object).unwrap_or_default();
    let innermost = take_as(&mut pairs, "span", Raw::object);
    let listed = take_as(&mut pairs, "spans", |spans| {
        spans.list()?.into_iter().rev().map(Raw::object).collect()
    });
    let mut spans: Vec<_> = listed.unwrap_or_default();
    if spans.is_empty() {
        spans.extend(innermost);
    }
    let names: Vec<_> = spans.iter_mut().filter_map(|span| take(span, "name")).collect();
    pairs.extend(names.first().map(|&name| ("span".into(), name)));
    pairs.extend(fields);
    let mut seen: std::collections::HashSet<_> = pairs.iter().map(|(key, _)| key.clone()).collect();
    pairs.extend(spans.into_iter().flatten().filter(|(key, _)| seen.insert(key.clone())));
    pairs
}

pub(super) fn take<'a>(pairs: &mut Vec<Pair<'a>>, name: &str) -> Option<Raw<'a>> {
    let index = pairs.iter().position(|(key, _)| key == name)?;
    Some(pairs.remove(index).1)
}

/// Takes the pair called `name`, if `read` can make something of its value.
fn take_as<'a, T>(
    pairs: &mut Vec<Pair<'a>>,
    name: &str,
    read: impl FnOnce(Raw<'a>) -> Option<T>,
) -> Option<T> {
    let value = read(pairs.iter().find(|(key, _)| key == name)?.1)?;
    take(pairs, name);
    Some(value)
}
