//! `#[hedgelog::main]` on each kind of function. It sets up the process's logging, so each one runs
//! in a process of its own.

#![deny(warnings)]

use std::error::Error;
use std::process::{Command, ExitCode};
use std::{env, io};

use anyhow::Context;
use serde_json::Value;

const PASSWORD: &str = "made-up-c0rrect-h0rse";

fn connect() -> io::Result<()> {
    tracing::info!("connecting");
    Err(io::Error::other(format!("{PASSWORD} was refused")))
}

#[hedgelog::main]
fn unit() {
    tracing::info!("connecting");
}

/// Its docs and its other attributes stay valid.
#[hedgelog::main]
#[expect(unused_variables)]
#[tokio::main(flavor = "current_thread")]
async fn succeeds() -> Result<(), String> {
    let unused = tokio::spawn(async { tracing::info!("connecting") }).await;
    Ok(())
}

#[hedgelog::main]
fn plain() -> io::Result<()> {
    connect()
}

#[hedgelog::main]
fn boxed() -> Result<(), Box<dyn Error>> {
    Ok(connect()?)
}

#[hedgelog::main]
#[tokio::main]
async fn boxed_for_threads() -> Result<(), Box<dyn Error + Send + Sync>> {
    Ok(connect()?)
}

#[hedgelog::main]
#[tokio::main]
async fn above() -> anyhow::Result<()> {
    tokio::spawn(async { connect() }).await?.context("cannot start")
}

#[tokio::main]
#[hedgelog::main]
async fn below() -> anyhow::Result<()> {
    tokio::spawn(async { connect() }).await?.context("cannot start")
}

#[hedgelog::main]
fn with_eyre() -> eyre::Result<()> {
    eyre::WrapErr::wrap_err(connect(), "cannot start")
}

type Main = fn() -> ExitCode;

/// Each function, and what its fatal record must say.
const CASES: [(Main, Option<&str>); 8] = [
    (unit, None),
    (succeeds, None),
    (plain, Some("was refused")),
    (boxed, Some("was refused")),
    (boxed_for_threads, Some("was refused")),
    (above, Some("cannot start")),
    (below, Some("cannot start")),
    (with_eyre, Some("cannot start")),
];

#[test]
fn each_kind_of_main_logs_and_ends_with_its_status() {
    if let Ok(case) = env::var("CASE") {
        let status = CASES[case.parse::<usize>().unwrap()].0();
        std::process::exit(i32::from(status != ExitCode::SUCCESS));
    }
    for (case, (_, failure)) in CASES.into_iter().enumerate() {
        let mut command = Command::new(env::current_exe().unwrap());
        command.env_clear().env("CASE", case.to_string()).env("DB_PASSWORD", PASSWORD);
        let output = command.output().unwrap();
        let text = String::from_utf8(output.stderr).unwrap();
        let records: Vec<Value> =
            text.lines().map(|it| serde_json::from_str(it).expect(it)).collect();
        assert_eq!(output.status.code(), Some(failure.is_some().into()), "{case}: {text}");
        assert_eq!(records.len(), 1 + usize::from(failure.is_some()), "{case}: {text}");
        assert_eq!(records[0]["message"], "connecting");
        if let Some(failure) = failure {
            assert_eq!(records[1]["level"], "fatal");
            assert!(
                text.contains(failure) && text.contains("[REDACTED:DB_PASSWORD] was"),
                "{text}"
            );
        }
    }
}
