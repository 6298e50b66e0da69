//! The masking writer.

use std::io::{self, Write};

use hedgelog_mask::Masker;

use crate::support::*;

fn stream(masker: &Masker, input: &[u8], chunk: usize) -> Vec<u8> {
    let mut writer = masker.writer(Vec::new());
    for bytes in input.chunks(chunk) {
        writer.write_all(bytes).unwrap();
        writer.flush().unwrap();
    }
    writer.finish().unwrap()
}

#[test]
fn splitting_changes_nothing_and_other_bytes_stay() {
    let frame = |secret: &str, value: &str| {
        [
            b"\xff\0a\r\n\n",
            secret.as_bytes(),
            b"\r\ntoken=",
            value.as_bytes(),
            b"\r\nend ",
            secret.as_bytes(),
        ]
        .concat()
    };
    let (masker, input) = (knowing(S), frame(S, "x1"));
    for chunk in 1..=input.len() {
        assert_eq!(stream(&masker, &input, chunk), frame(HIDDEN, "[REDACTED]"));
    }
}

#[test]
fn a_complete_line_is_not_delayed_and_a_drop_writes_the_rest() {
    let mut out = Vec::new();
    let mut writer = knowing(S).writer(&mut out);
    write!(writer, "one {S}\ntwo {S}").unwrap();
    assert_eq!((writer.get_ref().as_slice(), writer.masked()), (&b"one [REDACTED:S]\n"[..], 1));
    drop(writer);
    assert_eq!(out, b"one [REDACTED:S]\ntwo [REDACTED:S]");
}

#[test]
fn a_private_key_is_followed_through_its_lines() {
    let (key, body) = private_key("RSA PRIVATE KEY");
    let commit = "commit 9fceb02d0ae598e95dc970b74767f19372d61af8\ndone\n";
    for frame in
        ["§\n", "  §\r\n", "10:15:32 app | §\n", "{\"log\":\"§\\n\"}\nother thread: hello\n"]
    {
        let input = key.lines().map(|line| frame.replace('§', line)).collect::<String>() + commit;
        let expected = body
            .iter()
            .fold(input.clone(), |text, line| text.replace(line, "[REDACTED:private-key]"));
        for chunk in [1, 50, input.len()] {
            assert_eq!(
                String::from_utf8(stream(&plain(), input.as_bytes(), chunk)).unwrap(),
                expected
            );
        }
    }
}

#[test]
fn a_key_without_a_footer_does_not_swallow_the_stream() {
    let (key, body) = private_key("PRIVATE KEY");
    let rest = "an ordinary line\n".repeat(20) + "done\n";
    let input = format!("{}{rest}", &key[..key.find("-----END").unwrap()]);
    let output = String::from_utf8(stream(&plain(), input.as_bytes(), 4096)).unwrap();
    assert!(output.ends_with(&rest) && body.iter().all(|line| !output.contains(line)));
}

#[test]
fn a_secret_block_is_followed_through_its_lines() {
    let input = "{\n  \"credentials\": {\n    \"key\": \"x}1\",\n    \"pins\": [\n      1234\n    ],\n    \"on\": true\n  },\n  \"port\": 80\n}\nLogin {\n    token: Some(\n        \"x1\",\n    ),\n    user: \"ann\",\n}\n";
    let expected = input
        .replace("x}1", "[REDACTED]")
        .replace("1234", "\"[REDACTED]\"")
        .replace("x1", "[REDACTED]");
    for chunk in [1, input.len()] {
        assert_eq!(String::from_utf8(stream(&plain(), input.as_bytes(), chunk)).unwrap(), expected);
    }
}

#[test]
fn nothing_slips_through_an_over_long_line() {
    let unit = |secret: &str, value: &str| format!("{}{secret} token={value} ", " ".repeat(4001));
    let input = unit(S, "x1").repeat(1400) + "\n";
    let mut writer = knowing(S).writer(Vec::new());
    writer.write_all(input.trim_end().as_bytes()).unwrap();
    assert!(!writer.get_ref().is_empty(), "the line is held whole");
    writer.write_all(b" \n").unwrap();
    assert!(
        writer.finish().unwrap() == (unit(HIDDEN, "[REDACTED]").repeat(1400) + "\n").as_bytes()
    );

    let endless = format!("a token=\"{}\" b\r\nnext\n", "x ".repeat(3 << 20));
    assert_eq!(stream(&plain(), endless.as_bytes(), 1 << 16), b"a token=\"[REDACTED]\r\nnext\n");
}

#[test]
fn a_failing_writer_loses_and_repeats_nothing() {
    /// Fails at every other call, and else takes three bytes.
    struct Fitful(Vec<u8>, bool);

    impl Write for Fitful {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.1 = !self.1;
            if self.1 {
                Err(io::ErrorKind::WouldBlock.into())
            } else {
                self.0.write(&bytes[..bytes.len().min(3)])
            }
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    let mut writer = knowing(S).writer(Fitful(Vec::new(), false));
    for line in [format!("one {S}\n"), "two\n".to_owned()] {
        while writer.write(line.as_bytes()).is_err() {}
    }
    assert_eq!(writer.flush().unwrap_err().kind(), io::ErrorKind::WouldBlock);
    while writer.flush().is_err() {}
    assert_eq!(writer.get_ref().0, b"one [REDACTED:S]\ntwo\n");
}

#[test]
fn a_row_that_is_a_dump_only_on_its_own_is_masked_however_it_is_written() {
    let text = "ab\rV   c\n   q   6   x   K\n   V   q   7   m   Z,\n";
    assert!(!streamed(&knowing(S), text).contains("7   m"));
}

#[test]
fn a_query_that_starts_a_line_is_masked_on_any_line() {
    let text = "first\nkey=q8ZrT4vNw2LxK7mPb5Yh\n";
    assert_masks(&plain(), text, "first\nkey=[REDACTED]\n");
    assert_eq!(streamed(&plain(), text), "first\nkey=[REDACTED]\n");
}
