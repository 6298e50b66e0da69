//! Checking what code logs. In your own crate, the body of `main` is the body of a test.

use std::time::Duration;

use hedgelog::{Level, Timestamp, Value, filter, test};

fn charge(card: &str, attempt: u32) {
    tracing::warn!(attempt, card_token = card, "declined");
}

fn main() -> Result<(), hedgelog::Error> {
    let clock = test::Clock::new(Timestamp::from_unix(1_000, 0));
    let logs = test::capture_with(hedgelog::builder().clock(clock.reader()))?;

    charge("made-up", 1);
    clock.advance(Duration::from_secs(30));
    charge("made-up", 2);

    let retries =
        logs.matching(filter::level(Level::WARN).and(filter::field("attempt").greater_than(1)));
    assert_eq!(retries[0].time().seconds(), 1_030);
    assert_eq!(retries[0].get("card_token"), Some(Value::Str("[REDACTED]")));
    println!("{retries:#?}");
    Ok(())
}
