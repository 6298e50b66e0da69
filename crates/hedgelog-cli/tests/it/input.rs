use std::io::Write;

use crate::support::{SECRET, feed, gzip, hedgelog, messages, noted, output, record, utf16};

fn log() -> String {
    record(1, "info", "é😀") + "plain\n\n" + "level=info msg=b\n"
}

const SHOWN: &str = "é😀\nplain\n\nb\n";

#[test]
fn however_it_was_saved() {
    let marked = format!("\u{feff}{}", log());
    let windows = marked.replace('\n', "\r\n");
    for (name, bytes) in [
        ("byte-order mark", marked.into_bytes()),
        ("CRLF", windows.clone().into_bytes()),
        ("CR CRLF", log().replace('\n', "\r\r\n").into_bytes()),
        ("no last line end", log().trim_end().into()),
        ("Ctrl-Z", (log() + "\x1a").into_bytes()),
        ("UTF-16 LE", utf16(&windows, u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&windows, u16::to_be_bytes)),
        ("UTF-16 LE, unmarked", utf16(&log(), u16::to_le_bytes)),
        ("UTF-16 BE, unmarked", utf16(&log(), u16::to_be_bytes)),
        ("UTF-16 in gzip", gzip(utf16(&windows, u16::to_le_bytes))),
    ] {
        assert_eq!(messages(&[], bytes), SHOWN, "{name}");
    }
}

#[test]
fn cr_and_nul_end_lines_too() {
    for end in ["\r", "\0"] {
        assert_eq!(messages(&[], log().replace('\n', end)), SHOWN.replace("\n\n", "\n"));
    }
}

#[test]
fn characters_and_lines_survive_the_edges_of_buffers() {
    let text = log().repeat(3001);
    assert_eq!(messages(&[], utf16(&text, u16::to_le_bytes)), SHOWN.repeat(3001));
}

#[test]
fn invalid_bytes_are_replaced_in_a_record_and_kept_elsewhere() {
    let log = b"{\"level\":\"info\",\"msg\":\"a\xffb\"}\n\xe9t\xe9\n{\"level\":\"info\",\"msg\":\"\\ud800\"}\n";
    let shown = feed(&mut hedgelog(&["view", "--format", "{message}"]), log).bytes;
    assert_eq!(shown, b"a\xef\xbf\xbdb\n\xe9t\xe9\n\\ud800\n");
}

#[test]
fn indented_objects_and_lists_of_records_are_read() {
    let object = "{\n  \"level\": \"info\",\n  \"v\": {\n    \"a\": 1\n  },\n  \"msg\": \"a\"\n}";
    assert_eq!(messages(&[], format!("{object}\n{object}\n")), "a\na\n");
    let list = format!(
        "[\n  {},\n  {{\"level\":\"info\",\"msg\":\"b\"}},\n]\n",
        object.replace('\n', "\n  ")
    );
    assert_eq!(messages(&[], list), "[\na\nb\n]\n");

    let others = "{\n  \"a\": 1\n}\n{\n  code();\nplain\n{\n{\n  \"cut\n";
    assert_eq!(noted(&["view"], others).0, others);
}

#[test]
fn utf_32_is_refused_by_name() {
    let outcome = feed(&mut hedgelog(&["view"]), b"\xff\xfe\0\0a\0\0\0");
    assert!(outcome.code == Some(2) && outcome.stderr.contains("UTF-32"), "{outcome:?}");
}

#[test]
fn a_prefix_becomes_a_field() {
    for (prefix, name) in [
        ("web-1  | ", "web-1"),
        ("\x1b[36mweb-1 |\x1b[0m ", "web-1"),
        ("[pod/shop-7d9/app] ", "pod/shop-7d9/app"),
        ("[pod/a/b] 2026-12-21T10:15:00.5Z ", "pod/a/b"),
        ("Dec 21 10:15:00 host app[12]: ", "Dec 21 10:15:00 host app[12]:"),
    ] {
        for line in [r#"{"level":"warn","msg":"a=b"}"#, r#"level=warn msg="{x}""#] {
            let log = format!("{prefix}{line}\n{prefix}level=info msg=no\n");
            let shown = output(&["view", "--level", "warn", "--format", "json"], log);
            let read: serde_json::Value = serde_json::from_str(&shown).unwrap();
            assert_eq!([&read["level"], &read["prefix"]], ["warn", name]);
        }
    }
}

#[test]
fn the_pieces_of_a_containers_line_are_joined() {
    let cri = "2026-12-21T10:15:01Z stdout P {\"level\":\"info\",\n\
        2026-12-21T10:15:01Z stderr F between\n\
        2026-12-21T10:15:02Z stdout F \"msg\":\"whole\"}\n\
        2026-12-21T10:15:03Z stdout P unfinished\n";
    assert_eq!(messages(&[], cri), "between\nwhole\nunfinished\n");
    assert_eq!(messages(&["--since", "2026-12-21T10:15:02Z"], cri), "whole\nunfinished\n");

    let docker = r#"{"log":"level=info ","stream":"stdout","time":"2026-12-21T10:15:01Z"}
{"log":"msg=whole\r\n","stream":"stdout","time":"2026-12-21T10:15:01Z"}"#;
    assert_eq!(messages(&[], docker), "whole\n");

    let labelled = r#"{"log":"{\"level\":\"info\",\"msg\":\"a\"}\n","stream":"stdout","attrs":{"tag":"web"},"time":"2026-12-21T10:15:01Z"}"#;
    assert_eq!(messages(&["--where", "attrs.tag = web"], labelled), "a\n");
}

#[test]
fn what_cannot_be_unpacked_is_refused_and_not_found_clean() {
    let heads: [(&[u8], _); 5] = [
        (b"\xfd7zXZ\0", "xz"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (b"BZh91AY&SY", "bzip2"),
        (b"\x04\x22\x4d\x18", "lz4"),
        (b"PK\x03\x04", "unzip"),
    ];
    for (head, program) in heads {
        for command in ["view", "redact", "scan"] {
            let outcome = feed(&mut hedgelog(&[command]), head);
            assert_eq!((outcome.code, &*outcome.stdout), (Some(2), ""));
            assert!(outcome.stderr.contains(&format!("unpack it with {program}")), "{outcome:?}");
        }
    }
}

fn zstd(content: &str) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(
        content.as_bytes(),
        ruzstd::encoding::CompressionLevel::Fastest,
    )
}

fn xz(content: &str) -> Vec<u8> {
    let options = lzma_rust2::XzOptions::with_preset(0);
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
    encoder.write_all(content.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(content: &str) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(content.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn archives_are_read_whole_joined_or_not_and_a_cut_one_is_an_error() {
    for pack in [zstd, xz, bzip2] {
        let archive = pack(&log());
        assert_eq!(messages(&[], archive.repeat(2)), SHOWN.repeat(2));
        let cut = feed(&mut hedgelog(&["view"]), &archive[..archive.len() - 6]);
        assert!(cut.code == Some(2) && cut.stderr.contains("cannot read stdin"), "{cut:?}");
        assert_eq!(feed(&mut hedgelog(&["scan"]), pack(SECRET)).code, Some(1));
    }
}
