//! Memory is bounded, what is cut says so, and cutting leaks nothing.

use std::error::Error;
use std::fmt;

use hedgelog::{Level, Limits, Record, json};
use serde::{Serialize, Serializer};
use serde_json::json as value;
use tracing::{info, info_span};

use crate::support::{Logs, SECRET, builder};

fn limited(bytes: usize) -> Logs {
    Logs::with(builder().limits(Limits::new().value_bytes(bytes).depth(3)))
}

#[test]
fn a_long_value_is_cut_at_a_character_and_says_so() {
    let logs = limited(11);
    let long = "é".repeat(100);
    let _span = info_span!("s", on_span = long).entered();
    info_span!("inner").in_scope(|| info!(text = long, shown = %long, exact = "12345678901", bytes = &[b'x'; 20][..], "{long}"));
    let record = logs.one();
    assert_eq!(["text", "shown", "message", "on_span"].map(|key| &record[key]), ["ééééé[cut]"; 4]);
    assert_eq!([&record["exact"], &record["bytes"]], ["12345678901", "xxxxxxxxxxx[cut]"]);
}

#[test]
fn a_whole_record_is_cut_to_the_limit_of_the_pipeline_that_takes_it() {
    let (logs, mut record) = (limited(11), Record::new(Level::INFO, "shop"));
    record.set_message("é".repeat(100));
    record.set("text", &format!("123456{SECRET}"));
    logs.handle.log(&record);
    let record = logs.one();
    assert_eq!([&record["message"], &record["text"]], ["ééééé[cut]", "123456[REDA[cut]"]);
}

#[test]
fn a_secret_that_straddles_a_limit_leaves_no_fragment() {
    let logs = limited(100);
    // The second edge is where capture stops reading. Masking the copies before it pulls it forward.
    let near_the_edge =
        (0..SECRET.len()).map(|shift| format!("{}{SECRET}", "-".repeat(100 - shift)));
    let long_secret = "Zk3".repeat(5000);
    logs.handle.masker().add_secret("LONG", &long_secret);
    let far = (0..SECRET.len()).map(|shift| {
        format!("{}{}{SECRET}{SECRET}", long_secret.repeat(4), " ".repeat(5636 - shift))
    });
    for text in near_the_edge.chain(far) {
        info!(text, shown = %text, bytes = text.as_bytes(), nested = %json(&[&text]), "{text}");
    }
    assert!(!logs.out.text().contains(&SECRET[..3]) && !logs.out.text().contains("Zk3"));
}

#[test]
fn endless_values_end() {
    struct Endless;
    impl Serialize for Endless {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_seq(std::iter::repeat([1_u8]))
        }
    }
    struct Wrapper;
    impl Serialize for Wrapper {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.serialize_some(self)
        }
    }
    #[derive(Debug)]
    struct Circle;
    impl fmt::Display for Circle {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("again")
        }
    }
    impl Error for Circle {
        fn source(&self) -> Option<&(dyn Error + 'static)> {
            Some(self)
        }
    }
    let logs = limited(40);
    let chatter = fmt::from_fn(|f| std::iter::repeat("ab").try_for_each(|text| f.write_str(text)));
    info!(%chatter, list = %json(&Endless), wrapper = %json(&Wrapper), error = &Circle as &dyn Error);
    let record = logs.one();
    assert_eq!(record["chatter"], format!("{}[cut]", "ab".repeat(20)));
    assert!(
        record["list"][0] == value!([1]) && record["list"].to_string().contains("[cut]"),
        "{record}"
    );
    assert_eq!(record["wrapper"], "[cut]");
    assert_eq!(record["error_causes"], value!(["again", "again", "again", "[cut]"]));
}

#[test]
fn what_is_too_deep_is_replaced_unread() {
    let logs = limited(1000);
    info!(deep = %json(&value!({"a": {"b": {"c": {"password": "hunter2"}, "d": 1}}})));
    assert_eq!(logs.one()["deep"], value!({"a": {"b": {"c": "[cut]", "d": 1}}}));
}

#[test]
fn the_default_limit_is_one_mebibyte() {
    let logs = Logs::new();
    info!(text = "x".repeat(3 << 20));
    assert_eq!(logs.one()["text"].as_str().unwrap().len(), (1 << 20) + "[cut]".len());
}
