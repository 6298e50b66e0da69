//! Child processes, and reading what they logged.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{self, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use flate2::read::GzDecoder;
use hedgelog::{Builder, Guard, Output};
use serde_json::Value;

/// Longer than any test takes: a wait of this length never ends by itself.
pub(crate) const NEVER: Duration = Duration::from_secs(3600);

pub(crate) const PASSWORD: &str = "correct-horse-battery-staple";

/// Runs the calling test again in a child process, where it does `program` and exits.
pub(crate) fn child(program: impl FnOnce()) -> Command {
    if env::var_os("IS_CHILD").is_some() {
        program();
        process::exit(0);
    }
    again()
}

/// The command that runs the calling test again, with `IS_CHILD` set.
pub(crate) fn again() -> Command {
    let mut command = Command::new(env::current_exe().unwrap());
    command.args([thread::current().name().unwrap(), "--exact", "--nocapture", "--quiet"]);
    command.env_clear().env("IS_CHILD", "1").env("DB_PASSWORD", PASSWORD);
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// What the parent told the child to do.
pub(crate) fn case() -> String {
    env::var("CASE").unwrap()
}

/// The stdout and stderr of a child that succeeds.
#[track_caller]
pub(crate) fn run(command: &mut Command) -> (String, String) {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{}: {err}", output.status);
    (out, err)
}

pub(crate) fn logging_to(output: Output) -> Builder {
    hedgelog::builder().flush_timeout(Duration::from_secs(60)).output(output)
}

pub(crate) fn init(output: Output) -> Guard {
    logging_to(output).try_init().unwrap()
}

pub(crate) fn count(numbers: Range<u64>) {
    numbers.for_each(|n| tracing::info!(n, "counted"));
}

pub(crate) fn all(numbers: Range<u64>) -> Vec<u64> {
    numbers.collect()
}

/// The records in `text`. A line that has a brace must be one.
#[track_caller]
pub(crate) fn records(text: &str) -> Vec<Value> {
    let lines = text.lines().filter(|line| line.contains(['{', '}']));
    lines.map(|line| serde_json::from_str(line).expect(line)).collect()
}

#[track_caller]
pub(crate) fn numbers(text: &str) -> Vec<u64> {
    records(text).iter().filter_map(|record| record["n"].as_u64()).collect()
}

#[track_caller]
pub(crate) fn messages(text: &str) -> Vec<String> {
    records(text).iter().map(|record| record["message"].as_str().unwrap().to_owned()).collect()
}

#[track_caller]
pub(crate) fn eventually(mut is_true: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_true() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never happened");
        thread::sleep(Duration::from_millis(2));
    }
}

/// The directory that a child runs in, and logs to as `app.log`.
pub(crate) struct Logs(tempfile::TempDir);

impl Logs {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A directory in `parent`, for a child that keeps other files in `..`.
    #[cfg(unix)]
    pub(crate) fn inside(parent: &Self) -> Self {
        Self(tempfile::tempdir_in(parent).unwrap())
    }

    pub(crate) fn path(&self) -> PathBuf {
        self.0.path().join("app.log")
    }

    pub(crate) fn names(&self) -> Vec<String> {
        let files = fs::read_dir(self).unwrap().flatten();
        let mut names: Vec<_> = files.map(|file| file.file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The archives in the order of their names, and then the file itself.
    pub(crate) fn text(&self) -> String {
        let mut names = self.names();
        names.rotate_left(1);
        let mut text = String::new();
        for name in names {
            let mut file = fs::File::open(self.0.path().join(&name)).unwrap();
            match name.ends_with(".gz") {
                true => GzDecoder::new(file).read_to_string(&mut text).unwrap(),
                false => file.read_to_string(&mut text).unwrap(),
            };
        }
        text
    }
}

impl AsRef<Path> for Logs {
    fn as_ref(&self) -> &Path {
        self.0.path()
    }
}
