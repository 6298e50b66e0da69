//! Seeded sequences of logging, spans, changes, secrets, pauses and faults, played against a model.
//!
//! After each step the five promises are checked: nothing panicked or hung, every record is written
//! or counted, no known secret is written, each record is one line of JSON, and nothing is kept
//! that the model has let go.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use hedgelog::mask::Masker;
use hedgelog::sink::Destination;
use hedgelog::{Builder, Config, Handle, Link, Output, Paused, Record, Sink};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config as Cases, RngAlgorithm, TestRng, TestRunner};
use serde_json::Value;
use tracing::span::EnteredSpan;
use tracing_subscriber::layer::SubscriberExt;

const SECRETS: [&str; 3] = ["made-up-Xk29mZ41q", "made-up-Rw83nB52t", "made-up-Lp47vC63h"];

/// Text that must stay inside its record.
const HOSTILE: &str = "\n{\"forged\":1}\x1b[2J";

#[derive(Clone, Copy, Debug)]
enum Step {
    Log { is_debug: bool, secret: usize },
    LogOnAnotherThread,
    Enter { secret: usize },
    Record,
    Leave,
    SetLevel { is_debug: bool },
    AddOutput,
    RemoveOutput,
    ReplaceMasker,
    FailedUpdate,
    Reset,
    Reload { is_debug: bool },
    AddSecret { secret: usize, by_first_masker: bool },
    Pause,
    Resume,
    Break(bool),
    Flush,
}

fn step() -> impl Strategy<Value = Step> {
    let secret = || 0..SECRETS.len();
    prop_oneof![
        12 => (any::<bool>(), secret()).prop_map(|(is_debug, secret)| Step::Log { is_debug, secret }),
        1 => Just(Step::LogOnAnotherThread),
        3 => secret().prop_map(|secret| Step::Enter { secret }),
        2 => Just(Step::Record),
        2 => Just(Step::Leave),
        2 => any::<bool>().prop_map(|is_debug| Step::SetLevel { is_debug }),
        2 => Just(Step::AddOutput),
        1 => Just(Step::RemoveOutput),
        1 => Just(Step::ReplaceMasker),
        1 => Just(Step::FailedUpdate),
        1 => Just(Step::Reset),
        1 => any::<bool>().prop_map(|is_debug| Step::Reload { is_debug }),
        2 => (secret(), any::<bool>())
            .prop_map(|(secret, by_first_masker)| Step::AddSecret { secret, by_first_masker }),
        1 => Just(Step::Pause),
        2 => Just(Step::Resume),
        2 => any::<bool>().prop_map(Step::Break),
        2 => Just(Step::Flush),
    ]
}

/// What a sink shares with the test.
#[derive(Default)]
struct Store {
    lines: Mutex<Vec<String>>,
    is_broken: AtomicBool,
    is_closed: AtomicBool,
    link: Mutex<Link>,
}

struct Memory(Arc<Store>);

impl Sink for Memory {
    fn write(&self, _: &Record, line: &[u8]) -> io::Result<()> {
        if self.0.is_broken.load(SeqCst) {
            return Err(io::Error::other(format!("broken by {SECRETS:?}")));
        }
        self.0.lines.lock().unwrap().push(String::from_utf8(line.to_vec()).unwrap());
        Ok(())
    }

    fn open(&mut self, link: &Link) -> io::Result<Destination> {
        *self.0.link.lock().unwrap() = link.clone();
        Ok(Destination::new("memory"))
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.0.is_closed.store(true, SeqCst);
    }
}

/// Every sink that was ever made, by its number.
#[derive(Clone, Default)]
struct Stores(Arc<Mutex<Vec<Arc<Store>>>>);

impl Stores {
    fn add_to(&self, builder: Builder) -> Builder {
        let mut stores = self.0.lock().unwrap();
        let name = stores.len().to_string();
        builder.output(Output::new(Memory(Arc::clone(stores.push_mut(Arc::default())))).name(name))
    }

    fn all(&self) -> Vec<Arc<Store>> {
        self.0.lock().unwrap().clone()
    }
}

/// A record's number, and the state of its innermost span.
type Expected = (u64, Option<u64>);

#[derive(Default)]
struct Model {
    is_debug: bool,
    /// The numbers of the running sinks.
    outputs: Vec<usize>,
    known: Vec<&'static str>,
    /// The field `state` of each span that is entered.
    states: Vec<u64>,
    backlog: Vec<Expected>,
    /// What each sink must have got in this step.
    due: BTreeMap<usize, Vec<Expected>>,
    written: u64,
    failed: u64,
    /// The sinks that have failed since their last flush.
    unflushed: Vec<usize>,
}

struct Game {
    model: Model,
    handle: Handle,
    first_masker: Masker,
    stores: Stores,
    reports: Arc<Mutex<Vec<String>>>,
    spans: Vec<EnteredSpan>,
    pauses: Vec<Paused>,
    config: std::path::PathBuf,
    numbers: std::ops::RangeFrom<u64>,
}

impl Game {
    fn next(&mut self) -> u64 {
        self.numbers.next().unwrap()
    }

    fn expect(&mut self, record: Expected) {
        // Without an output, the call site is disabled.
        if !self.pauses.is_empty() && !self.model.outputs.is_empty() {
            return self.model.backlog.push(record);
        }
        let (model, stores) = (&mut self.model, self.stores.all());
        for &output in &model.outputs {
            if stores[output].is_broken.load(SeqCst) {
                model.failed += 1;
                model.unflushed.push(output);
            } else {
                model.written += 1;
                model.due.entry(output).or_default().push(record);
            }
        }
    }

    fn set_outputs(&mut self, outputs: Vec<usize>) {
        self.model.unflushed.retain(|output| outputs.contains(output));
        self.model.outputs = outputs;
    }

    fn play(&mut self, step: Step) {
        let (n, handle) = (self.next(), self.handle.clone());
        match step {
            Step::Log { is_debug, secret } => {
                let secret = SECRETS[secret];
                match is_debug {
                    true => tracing::debug!(n, note = secret, "{secret}{HOSTILE}"),
                    false => tracing::info!(n, note = secret, "{secret}{HOSTILE}"),
                }
                if self.model.is_debug || !is_debug {
                    self.expect((n, self.model.states.last().copied()));
                }
            }
            Step::LogOnAnotherThread => {
                let dispatch = tracing::dispatcher::get_default(Clone::clone);
                let log =
                    move || tracing::dispatcher::with_default(&dispatch, || tracing::info!(n));
                thread::spawn(log).join().unwrap();
                self.expect((n, None));
            }
            Step::Enter { secret } => {
                self.spans
                    .push(tracing::info_span!("s", state = n, held = SECRETS[secret]).entered());
                self.model.states.push(n);
            }
            Step::Record => {
                self.spans.last().into_iter().for_each(|span| _ = span.record("state", n));
                self.model.states.last_mut().into_iter().for_each(|state| *state = n);
            }
            Step::Leave => drop((self.spans.pop(), self.model.states.pop())),
            Step::SetLevel { is_debug } => {
                handle.set_level(if is_debug { "debug" } else { "info" }).unwrap();
                self.model.is_debug = is_debug;
            }
            Step::AddOutput => {
                self.model.outputs.push(self.stores.all().len());
                handle.update(|settings| self.stores.add_to(settings)).unwrap();
            }
            Step::RemoveOutput => {
                if let [first, rest @ ..] = &self.model.outputs.clone()[..] {
                    handle.update(|settings| settings.without_output(&first.to_string())).unwrap();
                    self.set_outputs(rest.to_vec());
                }
            }
            Step::ReplaceMasker => {
                let masker = Masker::builder().env(false).build().unwrap();
                handle.update(|settings| settings.masker(masker)).unwrap();
            }
            Step::FailedUpdate => {
                handle
                    .update(|it| self.stores.add_to(it).level("trace").without_output("none"))
                    .unwrap_err();
            }
            Step::Reset => {
                handle.reset().unwrap();
                self.set_outputs(vec![0]);
                (self.model.is_debug, self.model.written, self.model.failed) = (false, 0, 0);
            }
            Step::Reload { is_debug } => self.reload(n, is_debug),
            Step::AddSecret { secret, by_first_masker } => {
                let masker =
                    if by_first_masker { self.first_masker.clone() } else { handle.masker() };
                masker.add_secret("KEY", SECRETS[secret]);
                self.model.known.push(SECRETS[secret]);
            }
            Step::Pause => self.pauses.push(handle.pause()),
            Step::Resume => {
                self.pauses.pop();
                if self.pauses.is_empty() {
                    std::mem::take(&mut self.model.backlog)
                        .into_iter()
                        .for_each(|it| self.expect(it));
                }
            }
            Step::Break(is_broken) => {
                for &output in self.model.outputs.last().into_iter() {
                    self.stores.all()[output].is_broken.store(is_broken, SeqCst);
                }
            }
            Step::Flush => {
                let flushed = handle.flush().map_err(|error| error.to_string());
                assert_eq!(flushed.is_ok(), std::mem::take(&mut self.model.unflushed).is_empty());
                self.reports.lock().unwrap().extend(flushed.err());
            }
        }
    }

    /// Saves a file with another level and other masking rules. Code adds its one output.
    fn reload(&mut self, edition: u64, is_debug: bool) {
        let (output, replaced) = (self.stores.all().len(), self.model.outputs.clone());
        let level = format!("{},edition{edition}=off", if is_debug { "debug" } else { "info" });
        save(&self.config, &level, edition);
        let is_finished = |&old: &usize| old == 0 || self.stores.all()[old].is_closed.load(SeqCst);
        let start = Instant::now();
        // An empty update waits for the reload's own to end.
        while self.handle.level() != level
            || self.handle.update(|settings| settings).is_err()
            || !replaced.iter().all(is_finished)
        {
            assert!(start.elapsed() < Duration::from_secs(60), "the reload hangs");
            thread::sleep(Duration::from_millis(2));
        }
        self.set_outputs(vec![output]);
        self.model.is_debug = is_debug;
    }

    fn check(&mut self) {
        let is_clean = |text: &str| self.model.known.iter().all(|secret| !text.contains(secret));
        assert!(self.reports.lock().unwrap().drain(..).all(|report| is_clean(&report)));
        for (index, store) in self.stores.all().iter().enumerate() {
            let read = |line: String| {
                assert!(is_clean(&line) && !line.trim_end().contains(char::is_control), "{line}");
                let record: Value = serde_json::from_str(&line).unwrap();
                (record["n"].as_u64().unwrap(), record["state"].as_u64())
            };
            let got: Vec<_> = store.lines.lock().unwrap().drain(..).map(read).collect();
            assert_eq!(got, self.model.due.remove(&index).unwrap_or_default(), "sink {index}");

            // The first sink stays open, for a reset.
            let is_running = self.model.outputs.contains(&index);
            assert_eq!(store.is_closed.load(SeqCst), !is_running && index > 0, "sink {index}");
            if is_running || index == 0 {
                assert_eq!(store.link.lock().unwrap().is_retired(), !is_running, "sink {index}");
            }
        }
        let stats = self.handle.stats();
        let counts = (stats.written(), stats.failed(), stats.dropped());
        assert_eq!(counts, (self.model.written, self.model.failed, 0));
    }
}

fn save(path: &std::path::Path, level: &str, edition: u64) {
    let mask = format!("env = false\nsecret_names = ['name{edition}']");
    let draft = path.with_extension("draft");
    fs::write(&draft, format!("reload = '2ms'\nlevel = '{level}'\n[mask]\n{mask}")).unwrap();
    // Wine does not replace a file while the watcher is reading it.
    let start = Instant::now();
    while let Err(error) = fs::rename(&draft, path) {
        assert!(start.elapsed() < Duration::from_secs(60), "{error}");
        thread::yield_now();
    }
}

fn play(steps: Vec<Step>) {
    let directory = tempfile::tempdir().unwrap();
    let config = directory.path().join("log.toml");
    save(&config, "info", 0);
    let (stores, reports) = (Stores::default(), Arc::<Mutex<Vec<String>>>::default());
    let shared = (stores.clone(), Arc::clone(&reports));
    let from_code = move |builder: Builder| {
        let (stores, reports) = shared.clone();
        stores.add_to(builder).on_report(move |text| reports.lock().unwrap().push(text.to_owned()))
    };
    let (layer, guard) = Config::load(&config).unwrap().with(from_code).build().unwrap();
    let _default = tracing::subscriber::set_default(tracing_subscriber::registry().with(layer));
    let mut game = Game {
        model: Model { outputs: vec![0], ..Model::default() },
        handle: guard.handle(),
        first_masker: guard.handle().masker(),
        stores,
        reports,
        spans: Vec::new(),
        pauses: Vec::new(),
        config,
        numbers: 1..,
    };
    for step in steps {
        game.play(step);
        game.check();
    }
}

#[test]
fn the_promises_hold_after_every_step() {
    let cases =
        Cases { cases: 48, failure_persistence: None, max_shrink_iters: 200, ..Cases::default() };
    let seeded = TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]);
    let played = TestRunner::new_with_rng(cases, seeded).run(&vec(step(), 1..60), |steps| {
        play(steps);
        Ok(())
    });
    played.unwrap();
}
