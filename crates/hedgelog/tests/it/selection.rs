//! Masking never changes which records are selected.

use hedgelog::filter::{field, scope, span, tag, target};
use hedgelog::{Builder, Level, Output, Record, SpanExt};
use tracing::{debug, info, info_span};

use crate::support::{Buffer, Logs, builder, masker};

/// A secret that is also a name in the program.
const NAME: &str = "billing-east";

fn knowing_the_name() -> Builder {
    let masker = masker();
    masker.add_secret("NAME", NAME);
    builder().masker(masker)
}

fn log_in_its_name() {
    let _span = info_span!(NAME, log.scope = NAME, log.tags = NAME, tenant = NAME).entered();
    info_span!("inner").in_scope(|| debug!(target: NAME, "named"));
}

#[test]
fn the_pipelines_level_and_filters_see_names_as_they_were_logged() {
    let debug = || knowing_the_name().level("debug");
    let builders = [
        knowing_the_name().level(format!("info,{NAME}=debug")),
        knowing_the_name().level(format!("info,#{NAME}=debug")),
        knowing_the_name().level(format!("info,[{{tenant={NAME}}}]=debug")),
        debug()
            .filter(scope(NAME).and(tag(NAME)).and(span(NAME)).and(field("tenant").equals(NAME))),
    ];
    for builder in builders {
        let logs = Logs::with(builder);
        log_in_its_name();
        assert_eq!(logs.messages(), ["named"]);
        assert!(!logs.out.text().contains(NAME));
    }
}

#[test]
fn so_do_an_outputs_even_after_a_pause() {
    let changes: [fn(Output) -> Output; 3] = [
        |output| output.level(format!("warn,{NAME}=debug")),
        |output| output.level(format!("warn,[{{tenant={NAME}}}]=debug")),
        |output| output.filter(scope(NAME).and(tag(NAME)).and(target(NAME))),
    ];
    for change in changes {
        let out = Buffer::default();
        let logs = Logs::with(knowing_the_name().level("debug").output(change(out.output())));
        log_in_its_name();
        info!("other");
        let pause = logs.handle.pause();
        log_in_its_name();
        logs.handle.masker().add_secret("LATE", "made-up-late-secret");
        drop(pause);
        assert_eq!(out.messages(), ["named", "named"]);
        assert!(!out.text().contains(NAME));
    }
}

#[test]
fn so_does_the_scope_tree() {
    let (routed, name) = (Buffer::default(), "payroll-west");
    let logs = Logs::with(builder().output(routed.output().name("routed")));
    logs.handle.masker().add_secret("NAME", name);
    hedgelog::scope(name).set_level(Level::DEBUG).set_outputs(["routed"]).set_field("team", "pay");
    hedgelog::scope(name).in_scope(|| debug!("named"));
    assert!(logs.records().is_empty());
    assert_eq!(
        [&routed.records()[0]["scope"], &routed.records()[0]["team"]],
        ["[REDACTED:NAME]", "pay"]
    );
}

#[test]
fn an_unmasked_context_that_an_enricher_keeps_does_not_get_past_masking() {
    let kept = std::sync::Mutex::new(None::<Record>);
    let swap = move |record: &mut Record| {
        if let Some(earlier) = kept.lock().unwrap().replace(record.clone()) {
            *record = earlier;
        }
    };
    let logs = Logs::with(knowing_the_name().enrich(swap));
    let span = info_span!("request");
    span.attach("tenant", NAME);
    span.in_scope(|| info!("first"));
    info!("second");
    assert_eq!(logs.messages(), ["first", "first"]);
    assert!(logs.records().iter().all(|record| record["tenant"] == "[REDACTED:NAME]"));
}

#[test]
fn a_tag_has_its_own_level_on_an_event_or_a_span() {
    let logs = Logs::with(builder().level("info,#audit=debug,#noisy=off"));
    debug!(log.tags = "audit", "own");
    info_span!("job", log.tags = "audit").in_scope(|| debug!("inherited"));
    hedgelog::debug!(scope: "db", tags: "audit", "with a scope");
    tracing::error!(log.tags = "noisy", "silenced");
    debug!("plain");
    assert_eq!(logs.messages(), ["own", "inherited", "with a scope"]);
}
