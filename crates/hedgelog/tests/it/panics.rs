//! Panics as records.

use std::{fmt, thread};

use hedgelog::{Output, Record};

use crate::support::{MASKED, SECRET, builder, in_child, messages};

fn panic_in_a_request() {
    let work = || {
        tracing::info_span!("request", request_id = "7f3c")
            .in_scope(|| panic!("cannot use {SECRET}"))
    };
    let _ = thread::Builder::new().name("worker".into()).spawn(work).unwrap().join();
}

#[test]
fn a_panic_is_a_masked_fatal_record_whatever_the_level() {
    for (level, backtrace) in [("info", "0"), ("other_crate=debug", "1"), ("off", "0")] {
        let ran = in_child(
            &[("DB_PASSWORD", SECRET), ("RUST_LOG", level), ("RUST_BACKTRACE", backtrace)],
            || {
                let _guard = hedgelog::init();
                panic_in_a_request();
            },
        );
        assert!(!ran.stdout.contains(SECRET) && !ran.stderr.contains(SECRET));
        let [record] = &ran.records()[..] else { panic!("{}", ran.stderr) };
        assert_eq!(
            [&record["level"], &record["request_id"], &record["thread"]],
            ["fatal", "7f3c", "worker"]
        );
        assert_eq!(record["message"], format!("cannot use {MASKED}"));
        assert!(record["location"].as_str().unwrap().starts_with(file!()));
        assert_eq!(
            record["backtrace"]
                .as_str()
                .is_some_and(|frames| frames.contains("panic_in_a_request")),
            backtrace == "1"
        );
    }
}

#[test]
fn the_record_is_flushed_before_the_panic_goes_on() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("app.log");
    in_child(&[("HEDGELOG_OUTPUT", path.to_str().unwrap())], || {
        struct Abort;
        impl Drop for Abort {
            fn drop(&mut self) {
                std::process::abort();
            }
        }
        let _guard = hedgelog::init();
        let _abort = Abort;
        tracing::info!("before");
        panic!("the end");
    });
    let text = std::fs::read_to_string(path).unwrap();
    assert!(text.contains("before") && text.contains("the end"), "{text}");
}

#[test]
fn it_can_be_turned_off() {
    let ran = in_child(&[], || {
        let _guard = builder().capture_panics(false).try_init().unwrap();
        panic_in_a_request();
    });
    assert!(ran.stderr.contains("panicked at") && !ran.stderr.contains("fatal"));
}

#[test]
fn parts_that_panic_too_do_not_abort_the_process() {
    let ran = in_child(&[], || {
        let _guard = builder()
            .enrich(|_: &mut Record| panic!("enricher, {SECRET}"))
            .output(Output::new(|_: &Record, _: &[u8]| -> std::io::Result<()> {
                panic!("sink, {SECRET}")
            }))
            .output(Output::stderr())
            .try_init()
            .unwrap();
        panic_in_a_request();
    })
    .succeeded();
    assert!(!ran.stderr.contains(SECRET));
    assert!(messages(&ran.records()).contains(&format!("cannot use {MASKED}")));
}

#[test]
fn a_panic_that_no_output_takes_is_reported() {
    let ran = in_child(&[], || {
        let _guard = builder().output(Output::stdout().muted(true)).try_init().unwrap();
        panic_in_a_request();
    });
    assert!(ran.stderr.contains(&format!("cannot use {MASKED}")), "{}", ran.stderr);
}

#[test]
fn a_panic_while_stderr_is_locked_does_not_hang() {
    let ran = in_child(&[], || {
        let _guard = hedgelog::init();
        let _ = thread::spawn(|| eprint!("{}", fmt::from_fn(|_| panic!("inside eprint")))).join();
    });
    assert_eq!(messages(&ran.succeeded().records()), ["inside eprint"]);
}

#[test]
fn a_value_that_panics_is_a_note_and_not_a_fatal_record() {
    let ran = in_child(&[("DB_PASSWORD", SECRET)], || {
        let _guard = hedgelog::init();
        tracing::info!(value = %fmt::from_fn(|_| panic!("bad {SECRET}")), "kept");
    });
    let [record] = &ran.succeeded().records()[..] else { panic!() };
    assert_eq!(record["value"], format!("<panicked: bad {MASKED}>"));
}

#[test]
fn the_span_of_a_panic_is_masked_before_the_settings_are_known() {
    let ran = in_child(&[], || {
        let _guard = builder().deferred().try_init().unwrap();
        let work = || tracing::info_span!("start", url = SECRET).in_scope(|| panic!("early"));
        let _ = thread::spawn(work).join();
    });
    let [record] = &ran.succeeded().records()[..] else { panic!() };
    assert_eq!([&record["message"], &record["url"]], ["early", MASKED]);
}

#[test]
fn after_build_a_panic_shows_no_secret_and_one_without_any_is_as_ever() {
    let ran = in_child(&[("DB_PASSWORD", SECRET)], || {
        let (_layer, _guard) = hedgelog::builder().build().unwrap();
        std::panic::catch_unwind(|| panic!("nothing to hide")).unwrap_err();
        panic!("cannot log in with {SECRET}");
    });
    assert_eq!(ran.code, Some(101));
    assert!(!ran.stderr.contains(SECRET) && !ran.stdout.contains(SECRET));
    assert_eq!(ran.stderr.matches(":\nnothing to hide\n").count(), 1, "{}", ran.stderr);
    let masked = format!("cannot log in with {MASKED}\n(masked; the panic was at {}", file!());
    assert!(ran.stderr.contains(&masked), "{}", ran.stderr);
}

#[test]
fn an_earlier_hook_can_be_kept_and_sees_no_secret() {
    let ran = in_child(&[("DB_PASSWORD", SECRET)], || {
        std::panic::set_hook(Box::new(|info| println!("reporter: {:?}", info.payload_as_str())));
        let _guard = hedgelog::builder().keep_panic_hook(true).try_init().unwrap();
        std::panic::catch_unwind(|| panic!("plain")).unwrap_err();
        std::panic::catch_unwind(|| panic!("with {SECRET}")).unwrap_err();
    })
    .succeeded();
    let messages = crate::support::messages(&ran.records());
    assert_eq!(messages, ["plain".to_owned(), format!("with {MASKED}")]);
    assert_eq!(ran.stdout.matches("reporter: ").count(), 2);
    assert!(ran.stdout.contains(MASKED) && !ran.stdout.contains(SECRET));
}
