//! Reloading on change.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};
use std::{fs, thread};

use hedgelog::sink::FileHandle;
use hedgelog::{Guard, Kind, Level, Record};
use serde_json::Value;
use tracing::dispatcher::with_default;
use tracing::{Dispatch, debug, info};
use tracing_subscriber::layer::SubscriberExt;

use crate::support::{Dir, messages, wait_until};

const OUT: &str = "[[output]]\nto = 'file'\npath = 'DIR/out'\n";

struct Watched {
    dir: Dir,
    dispatch: Dispatch,
    guard: Guard,
    reports: Arc<Mutex<Vec<String>>>,
    /// The field `edition` of the latest probe.
    edition: Arc<Mutex<String>>,
}

impl Watched {
    fn start(config: &str) -> Self {
        let dir = Dir::with(&format!("reload = '10ms'\n{config}"));
        let (reports, edition) = (Arc::<Mutex<Vec<_>>>::default(), Arc::<Mutex<String>>::default());
        let shared = (Arc::clone(&reports), Arc::clone(&edition));
        let config = dir.config().with(move |builder| {
            let (reports, edition) = shared.clone();
            builder.on_report(move |report| reports.lock().unwrap().push(report.to_owned())).enrich(
                move |record: &mut Record| {
                    if record.target() == "probe" {
                        *edition.lock().unwrap() = record
                            .get("edition")
                            .map(|value| value.to_string())
                            .unwrap_or_default();
                        record.discard();
                    }
                },
            )
        });
        let (layer, guard) = config.build().unwrap();
        Self {
            dir,
            dispatch: tracing_subscriber::registry().with(layer).into(),
            guard,
            reports,
            edition,
        }
    }

    /// Saves `config`, and waits until all of it is in force.
    fn change(&self, config: &str) {
        // Once a second edition shows, the watcher has finished with the first.
        for _ in 0..2 {
            let next = format!("{}+", self.edition.lock().unwrap());
            self.dir.save(&format!("reload = '10ms'\nfields.edition = '{next}'\n{config}"));
            wait_until(|| {
                self.guard.handle().log(&Record::new(Level::FATAL, "probe"));
                *self.edition.lock().unwrap() == next
            });
        }
    }

    fn wait_for_report(&self, cause: &str) {
        wait_until(|| self.reports.lock().unwrap().iter().any(|report| report.contains(cause)));
    }

    fn log(&self, log: impl FnOnce()) {
        with_default(&self.dispatch, log);
    }

    fn records(&self, name: &str) -> Vec<Value> {
        self.guard.handle().flush().unwrap();
        self.dir.records(name)
    }
}

#[test]
fn settings_come_and_go() {
    let watched = Watched::start(OUT);
    let log = |round: &str| watched.log(|| (debug!("{round}d"), info!("{round}i")).1);
    log("1");
    watched.change(&format!("level = 'debug'\nfilter = 'level != info'\n{OUT}"));
    log("2");
    watched.change(OUT);
    log("3");
    assert_eq!(messages(&watched.records("out")), ["1i", "2d", "3i"]);
}

#[test]
fn a_bad_reload_keeps_the_old_settings_and_says_why() {
    let blocked = "output = { to = 'file', path = 'DIR/log.toml/x' }";
    for (config, cause) in [
        (Some("level = 'debug'\nlevle = 1"), "line 2, key `levle`"),
        (Some("level = '!!!'"), "unexpected '!'"),
        (
            Some(&format!(
                "level = 'debug'\nmask.enabled = false\nkinds.lost.level = 1\n{blocked}"
            )),
            "cannot open an output",
        ),
        (Some("\n"), "the file is empty"),
        (None, "cannot be read"),
    ] {
        let watched = Watched::start(OUT);
        match config {
            Some(config) => watched.dir.save(config),
            None => fs::remove_file(watched.dir.path("log.toml")).unwrap(),
        }
        watched.wait_for_report(cause);
        watched.log(|| (debug!("old"), info!(password = "p", "kept")).1);
        watched.change(&format!("level = 'debug'\n{OUT}"));
        watched.log(|| debug!("mended"));

        let records = watched.records("out");
        assert_eq!(messages(&records), ["kept", "mended"]);
        assert_eq!(records[0]["password"], "[REDACTED]");
        assert_eq!(watched.reports.lock().unwrap().len(), 1);
        assert_eq!(Kind::find("lost"), None);
    }
}

#[test]
fn the_old_max_age_deletes_no_archive_after_a_reload() {
    let watched = Watched::start(&format!("{OUT}max_age = '3s'"));
    watched.change(&format!("{OUT}max_age = '365d'"));
    watched.log(|| info!("archived"));
    watched.guard.handle().flush().unwrap();
    let file = fs::File::options().write(true).open(watched.dir.path("out")).unwrap();
    file.set_modified(SystemTime::now() - Duration::from_secs(60)).unwrap();
    FileHandle::at(watched.dir.path("out")).rotate().unwrap();

    // The old settings would look for old archives each second.
    thread::sleep(Duration::from_millis(2500));
    let names = fs::read_dir(watched.dir.path("")).unwrap().flatten();
    let names = names.map(|file| file.file_name().into_string().unwrap());
    let archives: Vec<_> = names.filter(|name| name.starts_with("out.")).collect();
    assert_eq!(archives.len(), 1);
    assert_eq!(messages(&watched.dir.records(&archives[0])), ["archived"]);
}

#[cfg(unix)]
#[test]
fn an_unchanged_sink_stays_open_under_a_new_name_and_format() {
    use std::os::unix::fs::PermissionsExt;

    // Opening the file would set its mode again.
    let watched = Watched::start(&format!("{OUT}mode = '600'"));
    let mode = || watched.dir.path("out").metadata().unwrap().permissions().mode() & 0o777;
    fs::set_permissions(watched.dir.path("out"), fs::Permissions::from_mode(0o644)).unwrap();
    watched.change(&format!("{OUT}name = 'new'\ntemplate = '{{message}}'\nmode = '600'"));
    watched.log(|| info!("x"));
    watched.guard.handle().flush().unwrap();
    assert_eq!((watched.dir.text("out").as_str(), mode()), ("x\n", 0o644));
    watched.change(&format!("{OUT}mode = '600'\nkeep = 1"));
    assert_eq!(mode(), 0o600);
}

#[test]
fn no_record_is_lost_while_outputs_change() {
    let with =
        |second: &str| format!("enrich.sequence = true\n{OUT}[[output]]\nto = 'file'\n{second}");
    let watched = Watched::start(&with("path = 'DIR/a'"));
    let is_done = AtomicBool::new(false);
    let logged = thread::scope(|threads| {
        let logger = threads.spawn(|| {
            let running = std::iter::repeat(()).take_while(|()| !is_done.load(Ordering::Relaxed));
            running
                .inspect(|()| watched.log(|| info!("x")))
                .inspect(|()| thread::sleep(std::time::Duration::from_micros(200)))
                .count()
        });
        watched.change(&with("path = 'DIR/a'\nmax_size = '1GB'"));
        watched.change(&with("path = 'DIR/b'"));
        is_done.store(true, Ordering::Relaxed);
        logger.join().unwrap() as u64
    });
    let numbers =
        |name| watched.records(name).into_iter().map(|record| record["seq"].as_u64().unwrap());
    let mut moved: Vec<_> = numbers("a").chain(numbers("b")).collect();
    moved.sort_unstable();
    assert!(numbers("out").eq(1..=logged) && moved.into_iter().eq(1..=logged));
}

#[test]
fn new_masking_rules_keep_the_secrets_that_were_added() {
    let [early, late] = ["early", "late"].map(|name| format!("{name}-Otter7pebble"));
    let watched = Watched::start(OUT);
    let masker = watched.guard.handle().masker();
    masker.add_secret("early", &early);
    watched.change(&format!("mask.secret_names = 'ssn'\n{OUT}"));
    masker.add_secret("late", &late);
    let log = || watched.log(|| info!(ssn = "123", "{early} {late}"));
    log();
    watched.change(OUT);
    log();
    let records = watched.records("out");
    assert_eq!(messages(&records), ["[REDACTED:early] [REDACTED:late]"; 2]);
    assert_eq!([&records[0]["ssn"], &records[1]["ssn"]], ["[REDACTED]", "123"]);
}

#[test]
fn scopes_and_kinds_return_to_what_they_were() {
    let watched = Watched::start(&format!(
        "scopes.mail = {{ level = 'debug', fields.a = 1 }}\nkinds.star.label = 'top'\n{OUT}"
    ));
    let log = |round: &str| watched.log(|| debug!(log.scope = "mail", "{round}"));
    log("1");
    assert_eq!(Kind::find("star").unwrap().label(), "top");
    watched.change(&format!("scopes.mail.level = 'debug'\n{OUT}"));
    log("2");
    assert_eq!(Kind::find("star"), Some(Kind::STAR));
    watched.change(OUT);
    log("3");
    let records = watched.records("out");
    assert_eq!(messages(&records), ["1", "2"]);
    assert_eq!([records[0].get("a").is_some(), records[1].get("a").is_some()], [true, false]);
}

#[test]
fn the_watcher_ends_with_its_pipeline() {
    let Watched { reports, dispatch, guard, .. } = Watched::start(OUT);
    drop((dispatch, guard));
    wait_until(|| Arc::strong_count(&reports) == 1);
}

#[test]
fn a_secret_that_is_added_during_a_reload_is_masked_at_once() {
    /// Stays in its first flush until it is let go.
    struct Slow(Arc<std::sync::Barrier>, AtomicBool);

    impl hedgelog::Sink for Slow {
        fn write(&self, _: &Record, _: &[u8]) -> std::io::Result<()> {
            Ok(())
        }

        fn flush(&self, _: hedgelog::sink::Flush) -> std::io::Result<()> {
            if !self.1.swap(true, Ordering::SeqCst) {
                (0..2).for_each(|_| _ = self.0.wait());
            }
            Ok(())
        }
    }

    let watched = Watched::start(OUT);
    let (handle, gate) = (watched.guard.handle(), Arc::new(std::sync::Barrier::new(2)));
    let slow = hedgelog::Output::new(Slow(Arc::clone(&gate), false.into()));
    handle.update(|settings| settings.output(slow)).unwrap();
    let early = handle.masker();
    watched.dir.save(&format!("reload = '10ms'\nmask.emails = true\n{OUT}"));
    gate.wait();
    early.add_secret("A", "made-up-secret-a1");
    handle.masker().add_secret("B", "made-up-secret-b2");
    with_default(&watched.dispatch, || {
        info!("made-up-secret-a1 made-up-secret-b2 ann@example.org")
    });
    gate.wait();
    handle.flush().unwrap();
    assert_eq!(
        messages(&watched.dir.records("out")),
        ["[REDACTED:A] [REDACTED:B] [REDACTED:email]"]
    );
}
