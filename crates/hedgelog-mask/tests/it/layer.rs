//! `MaskLayer` round other layers.

use std::error::Error;
use std::fmt;
use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use hedgelog_core::internal::Site;
use hedgelog_core::{Record, Value, json};
use hedgelog_mask::{MaskLayer, Masker, Policy};
use opentelemetry::trace::{TraceContextExt, TracerProvider};
use opentelemetry_sdk::trace::{InMemorySpanExporter, SdkTracerProvider};
use tracing::field::{Empty, Field, Visit};
use tracing::{Event, Subscriber, debug, info, info_span};
use tracing_opentelemetry::OpenTelemetrySpanExt;
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::Context;
use tracing_subscriber::prelude::*;
use tracing_subscriber::{Layer, Registry, fmt as stock, registry};

use crate::support::*;

#[derive(Clone, Default)]
struct Buffer(Arc<Mutex<Vec<u8>>>);

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Buffer {
    fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }

    fn layer<S>(&self, is_json: bool) -> Box<dyn Layer<S> + Send + Sync>
    where
        S: Subscriber + for<'a> tracing_subscriber::registry::LookupSpan<'a>,
    {
        let buffer = self.clone();
        let layer =
            stock::layer().without_time().with_ansi(false).with_writer(move || buffer.clone());
        if is_json { layer.json().boxed() } else { layer.boxed() }
    }
}

/// Interest in call sites is cached for the whole process, so these tests take turns.
fn run(subscriber: impl Subscriber + Send + Sync, work: impl FnOnce()) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    tracing::subscriber::with_default(subscriber, work);
}

/// Logs `text` in every way there is.
fn log_everywhere(text: &str, password: &str) {
    let error =
        Chain(format!("outer {text}"), Some(Box::new(Chain(format!("inner {text}"), None))));
    let outer = info_span!("outer", text, later = Empty, never = Empty);
    let _entered = outer.enter();
    outer.record("later", text);
    let apart = info_span!(parent: None, "apart", password);
    let child = info_span!(parent: &apart, "child");
    info!(text, debug = ?text, display = %text, bytes = text.as_bytes(), "saw {text}");
    info!(parent: &child, error = &error as &dyn Error, password, "failed");
    info!(parent: None, a = -1, b = 2_u64, c = 0.5, d = true, e = i128::MIN, f = 7_u128, g = None::<u8>);
}

#[test]
fn the_stock_layers_write_what_they_would_for_masked_input() {
    for is_json in [false, true] {
        let (masked, expected) = (Buffer::default(), Buffer::default());
        run(registry().with(MaskLayer::new(knowing(S), masked.layer(is_json))), || {
            log_everywhere(S, "hunter2")
        });
        run(registry().with(expected.layer(is_json)), || log_everywhere(HIDDEN, "[REDACTED]"));
        assert_eq!(masked.text(), expected.text());
        assert_eq!(masked.text().lines().count(), 3);
    }
}

#[test]
fn a_per_layer_filter_works_inside_and_outside_and_silences_no_neighbour() {
    for policy in [Policy::Mask, Policy::Drop] {
        let masker = builder().secret("S", S).policy(policy).build().unwrap();
        let [inside, outside, beside] = [(); 3].map(|()| Buffer::default());
        let subscriber = registry()
            .with(MaskLayer::new(
                masker.clone(),
                inside.layer(false).with_filter(LevelFilter::INFO),
            ))
            .with(MaskLayer::new(masker, outside.layer(false)).with_filter(LevelFilter::INFO))
            .with(beside.layer(false).with_filter(LevelFilter::DEBUG));
        run(subscriber, || {
            for _ in 0..2 {
                debug!("quiet {S}");
                info_span!("work").in_scope(|| info!("clean"));
                info!("loud {S}");
            }
        });
        let loud = if policy == Policy::Mask { " INFO it::layer: loud [REDACTED:S]\n" } else { "" };
        let expected = format!(" INFO work: it::layer: clean\n{loud}").repeat(2);
        assert_eq!([inside.text(), outside.text()], [expected.clone(), expected]);
        assert_eq!(beside.text().matches(S).count(), 4);
    }
}

#[test]
fn opentelemetry_exports_masked_spans_with_their_parents() {
    let exporter = InMemorySpanExporter::default();
    let provider = SdkTracerProvider::builder().with_simple_exporter(exporter.clone()).build();
    let layer = tracing_opentelemetry::layer().with_tracer(provider.tracer("test"));
    run(registry().with(MaskLayer::new(knowing(S), layer)), || {
        log_everywhere(S, "hunter2");
        assert!(info_span!("typed", n = 7).context().span().span_context().is_valid());
    });
    let spans = exporter.get_finished_spans().unwrap();
    let shown = format!("{spans:?}");
    assert!(
        shown.contains("inner [REDACTED:S]") && !shown.contains(S) && !shown.contains("hunter2")
    );
    let span = |name: &str| spans.iter().find(|span| span.name == name).unwrap();
    assert_eq!(span("child").parent_span_id, span("apart").span_context.span_id());
    assert!(span("typed").attributes.contains(&opentelemetry::KeyValue::new("n", 7)));
    assert!(span("outer").attributes.contains(&opentelemetry::KeyValue::new("later", HIDDEN)));
}

/// Keeps what each of the two hooks for events is shown.
#[derive(Clone, Default)]
struct Spy(Arc<Mutex<Vec<String>>>);

impl Visit for Spy {
    fn record_debug(&mut self, _: &Field, value: &dyn fmt::Debug) {
        let text = format!("{value:?}");
        self.0.lock().unwrap().push(text);
    }
}

impl Layer<Registry> for Spy {
    fn event_enabled(&self, event: &Event<'_>, _: Context<'_, Registry>) -> bool {
        event.record(&mut self.clone());
        true
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, Registry>) {
        event.record(&mut self.clone());
    }
}

fn spy_on(masker: Masker, work: impl FnOnce()) -> Vec<String> {
    let spy = Spy::default();
    run(registry().with(MaskLayer::new(masker, spy.clone())), work);
    spy.0.lock().unwrap().clone()
}

#[test]
fn a_value_is_printed_once_and_every_hook_gets_that_text() {
    let calls = AtomicUsize::new(0);
    let fickle = fmt::from_fn(|f| {
        f.write_str(if calls.fetch_add(1, Ordering::Relaxed) == 0 { "clean" } else { S })
    });
    let seen = spy_on(knowing(S), || (0..2).for_each(|_| info!(?fickle)));
    assert_eq!(seen, ["clean", "clean", HIDDEN, HIDDEN]);
}

#[test]
fn a_value_that_panics_harms_nothing_and_its_message_is_masked() {
    let bomb = fmt::from_fn(|_| std::panic::resume_unwind(Box::new(S)));
    assert_eq!(spy_on(knowing(S), || info!(?bomb))[1], "<panicked: [REDACTED:S]>");
}

#[test]
fn a_value_that_logs_itself_comes_to_an_end() {
    struct Echo;

    impl fmt::Debug for Echo {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            info!(echo = ?Echo);
            f.write_str(S)
        }
    }

    with_env::<&str>(&[], || {
        let spy = Spy::default();
        registry().with(MaskLayer::new(knowing(S), spy.clone())).init();
        info!(echo = ?Echo);
        assert_eq!(spy.0.lock().unwrap().last().unwrap(), HIDDEN);
    });
}

#[test]
fn many_fields_and_repeated_names_arrive_in_place() {
    let seen = spy_on(knowing(S), || {
        info!(
            a = 0,
            b = 1,
            c = 2,
            d = 3,
            e = 4,
            f = 5,
            g = 6,
            h = 7,
            i = 8,
            j = 9,
            k = 10,
            l = 11,
            m = 12,
            n = 13,
            o = 14,
            p = 15,
            a = 16,
            q = S
        );
    });
    let mut expected: Vec<String> = (0..=16).map(|n| n.to_string()).collect();
    expected.push(format!("{HIDDEN:?}"));
    assert_eq!(seen[18..], expected);
}

#[test]
fn a_secret_added_later_is_masked_in_an_open_span() {
    let (masker, buffer) = (plain(), Buffer::default());
    run(registry().with(MaskLayer::new(masker.clone(), buffer.layer(false))), || {
        let span = info_span!("open", value = Empty).entered();
        masker.add_secret("S", S);
        span.record("value", S);
        info!("{S}");
    });
    assert_eq!(buffer.text().matches(HIDDEN).count(), 2);
}

#[test]
fn json_values_stay_nested_and_their_keys_are_masked() {
    struct Capturing(Arc<Mutex<Record>>);

    impl Layer<Registry> for Capturing {
        fn on_event(&self, event: &Event<'_>, _: Context<'_, Registry>) {
            Site::of(event.metadata()).capture_body(event, &mut self.0.lock().unwrap());
        }
    }

    let record = Arc::new(Mutex::new(Record::empty()));
    let data = serde_json::json!({"user": {"id": 7, "otp": 123_456}});
    run(
        registry().with(MaskLayer::new(plain(), Capturing(record.clone()))),
        || info!(data = %json(&data)),
    );
    let record = record.lock().unwrap();
    let Some(data @ Value::Map(_)) = record.get("data") else { panic!("{record:?}") };
    assert_eq!(data.to_string(), r#"{"user":{"id":7,"otp":"[REDACTED]"}}"#);
}

/// The exit code, stdout and stderr of a process that logs a secret twice from one line.
fn under(policy: Policy) -> Option<(Option<i32>, String, String)> {
    let output = in_child(&[("DB_PASSWORD", S)], || {
        let masker = Masker::builder().policy(policy).build().unwrap();
        registry().with(MaskLayer::new(masker, stock::layer())).init();
        (0..2).for_each(|_| info!("saw {S}"));
    })?;
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Some((output.status.code(), text(output.stdout), text(output.stderr)))
}

#[test]
fn warn_names_the_variable_and_the_place_once() {
    let Some((code, stdout, stderr)) = under(Policy::Warn) else { return };
    assert_eq!((code, stdout.matches("saw [REDACTED:DB_PASSWORD]").count()), (Some(0), 2));
    let start = format!("hedgelog: a secret (variable DB_PASSWORD) was logged at {}:", file!());
    assert!(stderr.strip_prefix(&start).unwrap().trim_end().parse::<u32>().is_ok(), "{stderr}");
}

#[test]
fn exit_writes_the_masked_event_and_fails() {
    let Some((code, stdout, stderr)) = under(Policy::Exit) else { return };
    assert_eq!((code, stdout.matches("saw [REDACTED:DB_PASSWORD]").count()), (Some(1), 1));
    assert!(stderr.contains("variable DB_PASSWORD") && !stderr.contains(S));
}

#[test]
fn exit_passes_over_what_the_inner_filter_turns_down() {
    let output = in_child::<&str>(&[], || {
        let masker = builder().secret("S", S).policy(Policy::Exit).build().unwrap();
        let inner = stock::layer().with_filter(LevelFilter::INFO);
        let beside = stock::layer().with_writer(io::sink);
        registry().with(MaskLayer::new(masker, inner)).with(beside).init();
        debug!("saw {S}");
        debug!(value = S);
        let _span = tracing::debug_span!("quiet", value = S);
        info!("still here");
        info!(value = S);
        info!("gone");
    });
    let Some(output) = output else { return };
    let stdout = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(stdout.contains("still here") && stdout.contains(HIDDEN) && !stdout.contains("gone"));
}

#[test]
fn what_a_function_returns_is_judged_by_the_name_of_its_span() {
    let seen = spy_on(plain(), || {
        info_span!("issue_token").in_scope(|| info!("return" = ?Some("k9x2")));
        info_span!("verify_token").in_scope(|| info!("return" = ?Ok::<_, ()>(true)));
        info_span!("issue_invoice").in_scope(|| info!("return" = ?"k9x2"));
    });
    assert!(seen.iter().step_by(2).eq(["[REDACTED]", "Ok(true)", "\"k9x2\""]), "{seen:?}");
}
