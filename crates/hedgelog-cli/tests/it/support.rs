use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

/// The value of `DB_PASSWORD` in every child.
pub(crate) const SECRET: &str = "k3Jx9vTq2LmZw8Rb";
pub(crate) const MASKED: &str = "[REDACTED:DB_PASSWORD]";

/// Long enough for any machine. A test that passes does not wait for it.
const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) fn hedgelog(arguments: &[&str]) -> Command {
    isolated(env!("CARGO_BIN_EXE_hedgelog"), arguments)
}

pub(crate) fn isolated(program: &str, arguments: &[&str]) -> Command {
    let mut command = Command::new(program);
    command.args(arguments).env_clear().env("TZ", "UTC0").env("DB_PASSWORD", SECRET);
    command.envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) code: Option<i32>,
    pub(crate) bytes: Vec<u8>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

pub(crate) fn feed(command: &mut Command, stdin: impl AsRef<[u8]>) -> Outcome {
    let mut child = command.spawn().unwrap();
    let (mut pipe, stdin) = (child.stdin.take().unwrap(), stdin.as_ref());
    let output = std::thread::scope(|scope| {
        scope.spawn(move || pipe.write_all(stdin));
        child.wait_with_output().unwrap()
    });
    Outcome {
        code: output.status.code(),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        bytes: output.stdout,
    }
}

/// The output of a run that must succeed in silence.
pub(crate) fn output(arguments: &[&str], stdin: impl AsRef<[u8]>) -> String {
    let outcome = feed(&mut hedgelog(arguments), stdin);
    assert_eq!((outcome.code, &*outcome.stderr), (Some(0), ""));
    outcome.stdout
}

/// The output of a run that must succeed, and what it says on stderr.
pub(crate) fn noted(arguments: &[&str], stdin: impl AsRef<[u8]>) -> (String, String) {
    let outcome = feed(&mut hedgelog(arguments), stdin);
    assert_eq!(outcome.code, Some(0), "{outcome:?}");
    (outcome.stdout, outcome.stderr)
}

/// `view` with a format that shows messages alone.
pub(crate) fn messages(arguments: &[&str], stdin: impl AsRef<[u8]>) -> String {
    output(&[&["view", "--format", "{message}"], arguments].concat(), stdin)
}

/// A line of format 1, `second` seconds after 10:15.
pub(crate) fn record(second: u32, level: &str, message: &str) -> String {
    format!(
        "{{\"timestamp\":\"2026-12-21T10:15:{second:02}.000000Z\",\"level\":\"{level}\",\"target\":\"app\",\"message\":\"{message}\"}}\n"
    )
}

pub(crate) fn write(directory: &Path, name: &str, content: impl AsRef<[u8]>) -> String {
    let path = directory.join(name);
    std::fs::write(&path, content).unwrap();
    path.into_os_string().into_string().unwrap()
}

pub(crate) fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// A child whose output is read while it runs. It is killed when this is dropped.
pub(crate) struct Live {
    pub(crate) child: Child,
    lines: Receiver<String>,
}

impl Live {
    pub(crate) fn start(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let (sender, lines) = mpsc::channel();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        std::thread::spawn(move || {
            stdout.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Self { child, lines }
    }

    pub(crate) fn send(&mut self, text: &str) {
        self.child.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    #[track_caller]
    pub(crate) fn expect(&self, line: &str) {
        assert_eq!(self.lines.recv_timeout(PATIENCE).as_deref(), Ok(line));
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
