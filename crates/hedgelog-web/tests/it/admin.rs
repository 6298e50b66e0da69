//! The service that shows and sets the level.

use axum::Router;
use hedgelog_web::Admin;
use serde_json::{Value, json};

use crate::support::{Logs, assert_has, eventually, messages, send};

const TOKEN: &str = "made-up-admin-token";
const BEARER: &[(&str, &str)] = &[("authorization", "Bearer made-up-admin-token")];

async fn ask(admin: &Admin, line: &str, headers: &[(&str, &str)]) -> (u16, Value) {
    let response = send(&Router::new().route_service("/", admin.clone()), line, headers).await;
    assert_eq!(response.headers()["content-type"], "application/json");
    (response.status().as_u16(), serde_json::from_str(response.body()).unwrap())
}

#[tokio::test]
async fn without_a_guard_it_only_reads() {
    let logs = Logs::at("info,db=debug");
    tracing::info!(password = "made-up");
    let stats = json!({"written": 1, "dropped": 0, "failed": 0, "masked": 1, "suppressed": 0});
    let shown = json!({"level": "info,db=debug", "restores": null, "stats": stats});
    assert_eq!(ask(&Admin::new(), "GET /?level=trace", &[]).await, (200, shown));
    assert_eq!(ask(&Admin::new(), "PUT /?level=trace", BEARER).await.0, 403);
    assert_eq!(ask(&Admin::new(), "POST /?level=trace", BEARER).await.0, 405);
    assert_eq!(logs.handle().level(), "info,db=debug");
}

#[tokio::test]
async fn only_the_token_or_the_check_admits() {
    let logs = Logs::at("info");
    let admin = Admin::new().token(format!("{TOKEN}\n"));
    assert!(!format!("{admin:?}").contains(TOKEN));
    for wrong in ["", "Bearer ", "Bearer made-up", "Bearer made-up-admin-token2", TOKEN] {
        for admin in [&admin, &Admin::new().token(""), &Admin::new().token(" ")] {
            assert_eq!(ask(admin, "PUT /?level=off", &[("authorization", wrong)]).await.0, 401);
        }
    }
    assert_eq!(ask(&admin, "GET /", &[]).await.0, 401);
    let checked = Admin::new().authorize(|request| request.headers.contains_key("x-operator"));
    assert_eq!(ask(&checked, "PUT /?level=off", BEARER).await.0, 403);
    assert_eq!(logs.handle().level(), "info");

    assert_eq!(ask(&checked, "PUT /?level=warn", &[("x-operator", "ada")]).await.0, 200);
    assert_eq!(ask(&admin, "PUT /?level=debug,db%3Doff", BEARER).await.1["level"], "debug,db=off");
    tracing::debug!("now shown");
    let records = logs.take();
    assert_eq!(messages(&records), ["log level changed", "log level changed", "now shown"]);
    assert_has(&records[1], json!({"from": "warn", "to": "debug,db=off"}));
}

#[tokio::test]
async fn a_doubtful_change_is_refused_with_its_cause() {
    let logs = Logs::at("info");
    for (query, cause) in [
        ("", "needs a level"),
        ("level=+", "needs a level"),
        ("level=db=loud", "invalid level"),
        ("level=inof", "inof"),
        ("level=debug&seconds=0", "above zero"),
        ("level=debug&seconds=10m", "whole number"),
        ("level=debug&secs=10", "only parameters"),
    ] {
        let (status, body) =
            ask(&Admin::new().token(TOKEN), &format!("PUT /?{query}"), BEARER).await;
        assert!(
            status == 400 && body["error"].as_str().unwrap().contains(cause),
            "{query}: {body}"
        );
    }
    assert_eq!(logs.handle().level(), "info");
}

#[tokio::test]
async fn temporary_changes_end_in_the_level_before_the_first() {
    let logs = Logs::at("warn,db=info");
    let admin = Admin::new().handle(logs.handle()).token(TOKEN);
    let shown = ask(&admin, "PUT /?level=debug&seconds=100000", BEARER).await.1;
    assert_eq!(shown["restores"]["level"], "warn,db=info");
    assert!(shown["restores"]["in_seconds"].as_u64().unwrap() > 90_000);
    ask(&admin, "PUT /?level=trace&seconds=1", BEARER).await;
    drop(admin);
    eventually(|| messages(&logs.take()).contains(&"log level restored")).await;
    assert_eq!(logs.handle().level(), "warn,db=info");
}

#[tokio::test]
async fn a_later_change_is_not_undone() {
    let logs = Logs::at("info");
    let admin = Admin::new().token(TOKEN);
    ask(&admin, "PUT /?level=debug&seconds=100000", BEARER).await;
    assert_eq!(ask(&admin, "PUT /?level=debug", BEARER).await.1["restores"], Value::Null);

    ask(&admin, "PUT /?level=trace&seconds=100000", BEARER).await;
    logs.handle().set_level("error").unwrap();
    assert_eq!(ask(&admin, "GET /", BEARER).await.1["restores"], Value::Null);
    let shown = ask(&admin, "PUT /?level=trace&seconds=100000", BEARER).await.1;
    assert_eq!(shown["restores"]["level"], "error");
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_timer_takes_no_signal() {
    const SIGTERM: u64 = 1 << (15 - 1);
    let _logs = Logs::at("info");
    ask(&Admin::new().token(TOKEN), "PUT /?level=debug&seconds=100000", BEARER).await;
    let threads = std::fs::read_dir("/proc/self/task").unwrap().flatten();
    let blocked: Vec<u64> = threads
        .filter_map(|thread| std::fs::read_to_string(thread.path().join("status")).ok())
        .filter(|status| status.contains("hedgelog-level"))
        .filter_map(|status| {
            u64::from_str_radix(status.split_once("SigBlk:\t")?.1.get(..16)?, 16).ok()
        })
        .collect();
    // Another test's timer that is just ending shows no mask.
    assert!(blocked.iter().any(|mask| mask & SIGTERM != 0), "{blocked:x?}");
}
