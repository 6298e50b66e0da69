//! Buffers, pipelines and child processes for the tests.

use std::collections::BTreeSet;
use std::error::Error;
use std::io::{self, Read, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{env, fmt, thread};

use hedgelog::mask::Masker;
use hedgelog::test::Capture;
use hedgelog::{Builder, Handle, Output};
use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::Value;
use tracing_subscriber::fmt::MakeWriter;

pub(crate) const SECRET: &str = "Vq7-made-up-xK29mZ41";
pub(crate) const MASKED: &str = "[REDACTED:DB_PASSWORD]";

#[derive(Clone, Default)]
pub(crate) struct Buffer(Arc<Mutex<Vec<u8>>>);

impl Buffer {
    pub(crate) fn output(&self) -> Output {
        Output::writer(self.clone())
    }

    pub(crate) fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }

    pub(crate) fn records(&self) -> Vec<Value> {
        self.text().lines().map(parse).collect()
    }

    pub(crate) fn messages(&self) -> Vec<String> {
        messages(&self.records())
    }
}

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl MakeWriter<'_> for Buffer {
    type Writer = Self;

    fn make_writer(&self) -> Self {
        self.clone()
    }
}

/// Parses a JSON object, and fails if it has a key twice.
pub(crate) fn parse(line: &str) -> Value {
    struct Unique;
    impl<'de> Visitor<'de> for Unique {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
            let mut keys = BTreeSet::<String>::new();
            while let Some((key, IgnoredAny)) = map.next_entry()? {
                assert!(keys.replace(key).is_none(), "a key is there twice");
            }
            Ok(())
        }
    }
    serde_json::Deserializer::from_str(line)
        .deserialize_map(Unique)
        .unwrap_or_else(|error| panic!("{error}: {line}"));
    serde_json::from_str(line).unwrap()
}

pub(crate) fn messages(records: &[Value]) -> Vec<String> {
    records.iter().map(|record| record["message"].as_str().unwrap_or_default().to_owned()).collect()
}

/// A masker that knows [`SECRET`], and nothing of this machine's environment.
pub(crate) fn masker() -> Masker {
    let masker = Masker::builder().env(false).build().unwrap();
    masker.add_secret("DB_PASSWORD", SECRET);
    masker
}

pub(crate) fn builder() -> Builder {
    hedgelog::builder().masker(masker())
}

/// A pipeline on this thread that writes JSON to a buffer, and keeps its reports.
pub(crate) struct Logs {
    pub(crate) out: Buffer,
    pub(crate) handle: Handle,
    pub(crate) capture: Capture,
    reports: Arc<Mutex<Vec<String>>>,
}

impl Logs {
    pub(crate) fn new() -> Self {
        Self::with(builder())
    }

    pub(crate) fn with(builder: Builder) -> Self {
        let (out, reports) = (Buffer::default(), Arc::new(Mutex::new(Vec::new())));
        let kept = Arc::clone(&reports);
        let builder = builder
            .output(out.output().name("out"))
            .on_report(move |text| kept.lock().unwrap().push(text.to_owned()));
        let capture = hedgelog::test::capture_with(builder).unwrap();
        let handle = capture.handle();
        Self { out, handle, capture, reports }
    }

    pub(crate) fn records(&self) -> Vec<Value> {
        self.out.records()
    }

    pub(crate) fn messages(&self) -> Vec<String> {
        self.out.messages()
    }

    /// The only record.
    #[track_caller]
    pub(crate) fn one(&self) -> Value {
        let [record] = <[Value; 1]>::try_from(self.records()).unwrap();
        record
    }

    pub(crate) fn reports(&self) -> String {
        self.reports.lock().unwrap().join("\n")
    }
}

/// An error of these messages, each the source of the one before.
#[derive(Debug)]
pub(crate) struct Chain(String, Option<Box<Chain>>);

impl Chain {
    pub(crate) fn of(messages: &[&str]) -> Self {
        Self(
            messages[0].to_owned(),
            (messages.len() > 1).then(|| Box::new(Self::of(&messages[1..]))),
        )
    }

    pub(crate) fn as_error(&self) -> &(dyn Error + 'static) {
        self
    }
}

impl fmt::Display for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Error for Chain {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.1.as_deref().map(Self::as_error)
    }
}

/// Waits for another thread, however loaded the machine is.
#[track_caller]
pub(crate) fn wait_until(mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < Duration::from_secs(60), "waited in vain");
        thread::sleep(Duration::from_millis(5));
    }
}

pub(crate) struct Ran {
    pub(crate) code: Option<i32>,
    #[cfg_attr(not(unix), expect(dead_code))]
    pub(crate) status: ExitStatus,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Ran {
    /// Every line of stderr, which must all be JSON.
    pub(crate) fn records(&self) -> Vec<Value> {
        self.stderr.lines().map(parse).collect()
    }

    #[track_caller]
    pub(crate) fn succeeded(self) -> Self {
        assert_eq!(self.code, Some(0), "{}{}", self.stdout, self.stderr);
        self
    }
}

/// Runs `body` in a child process whose environment is `variables`. The child runs the calling
/// test again, so a test may have one body only. A child that hangs fails the test.
pub(crate) fn in_child<F: FnOnce()>(variables: &[(&str, &str)], body: F) -> Ran {
    const CHILD: &str = "IS_THE_CHILD";
    if env::var_os(CHILD).is_some() {
        body();
        std::process::exit(0);
    }
    let path = std::any::type_name::<F>().trim_end_matches("::{{closure}}");
    let mut child = Command::new(env::current_exe().unwrap())
        .args([path.split_once("::").unwrap().1, "--exact", "--nocapture"])
        .env_clear()
        .envs(variables.iter().copied())
        .env(CHILD, "1")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (stdout, stderr) =
        (drain(child.stdout.take().unwrap()), drain(child.stderr.take().unwrap()));
    let deadline = Instant::now() + Duration::from_secs(120);
    while child.try_wait().unwrap().is_none() && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(5));
    }
    let _ = child.kill();
    let ran = Ran {
        code: child.wait().unwrap().code(),
        status: child.wait().unwrap(),
        stdout: stdout.join().unwrap(),
        stderr: stderr.join().unwrap(),
    };
    assert!(ran.stdout.contains("running 1 test"), "no test is named {path}");
    ran
}

fn drain(mut pipe: impl Read + Send + 'static) -> thread::JoinHandle<String> {
    thread::spawn(move || io::read_to_string(&mut pipe).unwrap())
}
