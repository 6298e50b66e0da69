//! Trace ids from any tracer.

use hedgelog_enrich::TraceIds;
use hedgelog_layer::Builder;
use serde_json::json;
use tracing::{info, info_span};

use crate::{column, records};

#[test]
fn a_closure_is_given_the_span_and_its_subscriber() {
    let ids = TraceIds::new(|span, dispatch| {
        (dispatch.current_span().id() == Some(span?)).then_some((u128::MAX - 1, 0xab))
    });
    let records = records(Builder::new().enrich(ids.clone()), || {
        info!("outside");
        let _span = info_span!("request").entered();
        info!("inside");
        info!(trace_id = "mine", "with an id of its own");
    });
    assert_eq!(column(&records, "trace_id"), json!([null, format!("{}e", "f".repeat(31)), "mine"]));
    assert_eq!(column(&records, "span_id"), json!([null, "00000000000000ab", null]));
    assert_eq!(ids.diagnosis(), None);
}

#[test]
fn a_provider_that_finds_nothing_is_diagnosed() {
    let ids = TraceIds::new(|_, _| Some((0, 0)));
    let records = records(Builder::new().enrich(ids.clone()), || {
        assert!(ids.diagnosis().unwrap().contains("no record has reached"));
        info!("outside");
        assert!(ids.diagnosis().unwrap().contains("no record was logged inside a span"));
        info_span!("request").in_scope(|| info!("inside"));
        assert!(ids.diagnosis().unwrap().contains("one version"));
    });
    assert_eq!(column(&records, "trace_id"), json!([null, null]));
}
