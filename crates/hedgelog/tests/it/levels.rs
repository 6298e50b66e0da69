//! Directives, in a pipeline.

use hedgelog::ErrorKind;
use tracing::{debug, error, info, info_span, trace, warn};

use crate::support::{Buffer, Logs, builder, in_child};

#[test]
fn a_name_matches_a_scope_by_whole_segments_and_the_longest_wins() {
    let logs = Logs::with(builder().level("warn,db=error,db:pool=debug,chatty=trace"));
    debug!(log.scope = "db:pool:idle", "longest");
    warn!(log.scope = "db:poolside", "db is at error");
    warn!(log.scope = "dbx", "no rule");
    trace!(target: "chatty", { log.scope = "db" }, "the scope beats the target");
    trace!(target: "chatty", { log.scope = "other" }, "by target");
    assert_eq!(logs.messages(), ["longest", "no rule", "by target"]);
}

#[test]
fn an_inherited_scope_enables_a_call_site_that_was_disabled() {
    let ran = in_child(&[], || {
        let _guard = builder().level("info,shop:db=debug").try_init().unwrap();
        let log = |message| (debug!(message), tracing::enabled!(tracing::Level::DEBUG)).1;
        assert!(!log("outside"));
        let _shop = info_span!("shop", log.scope = "shop").entered();
        assert!(!log("in a scope without a rule, which stays free"));
        info_span!("db", log.scope = "db").in_scope(|| (log("inside"), log::debug!("bridged")));
        log("outside again");
    });
    assert_eq!(crate::support::messages(&ran.succeeded().records()), ["inside", "bridged"]);
}

#[test]
fn span_directives_open_a_span_and_reach_spans_opened_earlier() {
    let logs = Logs::with(builder().level("info,[job{id=7}]=debug"));
    info_span!("job", id = 7).in_scope(|| info_span!("step").in_scope(|| debug!("seven")));
    let _eight = info_span!("job", id = 8).entered();
    debug!("eight");
    logs.handle.set_level("info,[job{id=8}]=debug").unwrap();
    debug!("eight, later");
    assert_eq!(logs.messages(), ["seven", "eight, later"]);
}

#[test]
fn a_threshold_can_name_a_kind() {
    let logs = Logs::with(builder().level("notice,db=fatal"));
    info!("plain");
    info!(log.kind = "notice", "notice");
    warn!("warn");
    error!(log.scope = "db", "error");
    error!(log.scope = "db", log.kind = "fatal", "fatal");
    assert_eq!(logs.messages(), ["notice", "warn", "fatal"]);
}

#[test]
fn an_outputs_level_narrows_the_pipelines_or_stands_in_for_it() {
    for (builder, expected) in [
        (builder(), vec!["debug", "info", "warn"]),
        (builder().level("info"), vec!["info", "warn"]),
    ] {
        let (verbose, terse) = (Buffer::default(), Buffer::default());
        let logs = Logs::with(
            builder.output(verbose.output().level("debug")).output(terse.output().level("warn")),
        );
        debug!("debug");
        info!("info");
        warn!("warn");
        assert_eq!(verbose.messages(), expected);
        assert_eq!(terse.messages(), ["warn"]);
        assert_eq!(logs.messages(), ["info", "warn"]);
    }
}

#[test]
fn a_value_is_not_formatted_for_a_scope_that_is_off() {
    let _logs = Logs::with(builder().level("info,quiet=off"));
    let formatted = std::cell::Cell::new(false);
    let value = std::fmt::from_fn(|_| {
        formatted.set(true);
        Ok(())
    });
    info!(log.scope = "quiet", %value);
    assert!(!formatted.get());
}

#[test]
fn bad_directives_are_an_error_with_the_place() {
    for builder in [
        builder().level("info,db=lound"),
        builder().output(Buffer::default().output().level("info,db=lound")),
    ] {
        let error = builder.build().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Settings);
        assert!(
            error.to_string().contains("lound") && error.to_string().contains("column"),
            "{error}"
        );
    }
}

#[test]
fn what_a_filter_rules_out_by_call_site_is_disabled() {
    in_child(&[], || {
        let filter: hedgelog::filter::Condition = "target != noisy and n > 1".parse().unwrap();
        let _guard = builder().filter(filter).try_init().unwrap();
        assert!(!tracing::enabled!(target: "noisy", tracing::Level::ERROR));
        assert!(tracing::enabled!(target: "other", tracing::Level::ERROR));
    })
    .succeeded();
}

#[test]
fn filters_see_inherited_fields() {
    let out = Buffer::default();
    let condition = |text: &str| text.parse::<hedgelog::filter::Condition>().unwrap();
    let logs = Logs::with(
        builder()
            .filter(condition("tenant = acme"))
            .output(out.output().filter(condition("n > 1"))),
    );
    for tenant in ["acme", "other"] {
        info_span!("request", tenant).in_scope(|| (1..3).for_each(|n| info!(n, "{tenant} {n}")));
    }
    assert_eq!(logs.messages(), ["acme 1", "acme 2"]);
    assert_eq!(out.messages(), ["acme 2"]);
}
