//! Masks a `serde_json::Value` as a record's nested values are masked.

use hedgelog_core::Value;
use hedgelog_core::internal::Rewrite;
use serde_json::{Map, Value as Json};

use crate::Finding;
use crate::names::Verdict;
use crate::record::{Masking, only_describes};
use crate::rules::Rules;
use crate::search::{MIN_BYTE_LIST, Searcher};

/// Masks `json` in place, and returns the first find. It does not recurse, so depth is no danger.
pub(crate) fn mask(rules: &Rules, json: &mut Json) -> Option<Finding> {
    let searcher = rules.searcher.as_ref()?;
    let mut masking = Masking::new(rules);
    let mut pending = vec![(None, json)];
    while let Some((key, json)) = pending.pop() {
        replace(&mut masking, searcher, key, json);
        for (name, json) in named_by_siblings(json) {
            replace(&mut masking, searcher, Some(&name), json);
        }
        match json {
            Json::Array(items) => pending.extend(items.iter_mut().rev().map(|item| (None, item))),
            Json::Object(members) => {
                mask_keys(&mut masking, members);
                pending.extend(
                    members.iter_mut().rev().map(|(key, member)| (Some(key.as_str()), member)),
                );
            }
            _ => {}
        }
    }
    masking.first
}

/// Masks `json` itself, and not what is nested in it.
fn replace(masking: &mut Masking<'_>, searcher: &Searcher, key: Option<&str>, json: &mut Json) {
    let replacement = match (scalar(json), &*json) {
        (Some(value), _) => masking.value(key.map(Into::into), value).and_then(Value::as_str),
        _ if key.is_some_and(|key| hides_nested(searcher.verdict(key), json)) => {
            masking.hidden(key.unwrap_or_default(), &[])
        }
        (_, Json::Array(items)) if items.len() >= MIN_BYTE_LIST => {
            let bytes: Option<Vec<u8>> =
                items.iter().map(|item| item.as_u64()?.try_into().ok()).collect();
            bytes.and_then(|bytes| masking.byte_list(&bytes))
        }
        _ => None,
    };
    if let Some(text) = replacement {
        *json = text.into();
    }
}

fn hides_nested(verdict: Verdict, json: &Json) -> bool {
    let describes = |(key, member): (&String, &Json)| {
        scalar(member).is_some_and(|value| only_describes(key, value))
    };
    match json {
        Json::Object(members) if verdict != Verdict::Password => {
            verdict.hides_all() && !members.iter().all(describes)
        }
        _ => verdict.hides_all(),
    }
}

/// As [`hedgelog_core::internal::named_by_siblings`].
fn named_by_siblings(json: &mut Json) -> Vec<(String, &mut Json)> {
    match json {
        Json::Array(items) => {
            let mut option = None;
            let named = items.iter_mut().filter_map(|item| {
                let own = item.as_str().filter(|text| text.starts_with('-')).map(str::to_owned);
                match (std::mem::replace(&mut option, own), item) {
                    (_, Json::Array(pair)) => {
                        let [name, value] = pair.as_mut_array()?;
                        Some((name.as_str()?.to_owned(), value))
                    }
                    (option, item) => Some((option?, item)),
                }
            });
            named.collect()
        }
        Json::Object(members) => {
            let member = |wanted| members.iter().find(|(key, _)| key.eq_ignore_ascii_case(wanted));
            let name = member("name").or_else(|| member("key")).and_then(|(_, name)| name.as_str());
            let name = name.map(str::to_owned);
            let value = members.iter_mut().find(|(key, _)| key.eq_ignore_ascii_case("value"));
            name.zip(value.map(|(_, value)| value)).into_iter().collect()
        }
        _ => Vec::new(),
    }
}

fn scalar(json: &Json) -> Option<Value<'_>> {
    match json {
        Json::Null => Some(Value::Null),
        Json::Bool(value) => Some(Value::Bool(*value)),
        Json::String(text) => Some(Value::Str(text)),
        Json::Number(number) => {
            let integer = number.as_u64().map(Value::U64).or(number.as_i64().map(Value::I64));
            integer.or(number.as_f64().map(Value::F64))
        }
        Json::Array(_) | Json::Object(_) => None,
    }
}

/// Keys that masking makes equal get a suffix, so that no member is lost.
fn mask_keys(masking: &mut Masking<'_>, members: &mut Map<String, Json>) {
    if members.keys().all(|key| masking.key(key.into()).is_none()) {
        return;
    }
    let mut suffixes = 2_u64..;
    for (key, member) in std::mem::take(members) {
        let base = masking.key((&key).into()).map(str::to_owned).unwrap_or(key);
        let mut key = base.clone();
        while members.contains_key(&key) {
            key = format!("{base}_{}", suffixes.next().unwrap_or_default());
        }
        members.insert(key, member);
    }
}
