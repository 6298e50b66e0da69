//! The masker, on any bytes.

use std::io::Write;

use hedgelog::mask::Masker;

use crate::checks::{self, MASKER};

/// No secret survives, masking twice is masking once, and a stream may be split anywhere.
pub(crate) fn masker(data: &[u8]) {
    let masked = MASKER.mask_bytes(data);
    checks::no_secret(&masked);
    let shown = |bytes: &[u8]| bytes.escape_ascii().to_string();
    assert_eq!(shown(&MASKER.mask_bytes(&masked)), shown(&masked), "masked twice");
    assert!(*masked == *data || MASKER.holds_secret(data));
    if let Ok(text) = str::from_utf8(data) {
        assert_eq!(MASKER.mask(text).as_bytes(), &*masked);
    }

    let streamed = |size: usize| {
        let mut writer = MASKER.writer(Vec::new());
        data.chunks(size).for_each(|chunk| writer.write_all(chunk).unwrap());
        writer.finish().unwrap()
    };
    let whole = streamed(usize::MAX);
    checks::no_secret(&whole);
    assert_eq!(shown(&streamed(1 + data.len() % 7)), shown(&whole), "split into small writes");
}

/// A line of JSON stays JSON, with the same members, whatever its strings hold.
pub(crate) fn structure(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let (message, token) = text.split_once('\0').unwrap_or((&text, ""));
    let line = serde_json::json!({"message": message, "token": token, "z": 1}).to_string();
    let masked = MASKER.mask(&line);
    let json: serde_json::Value = serde_json::from_str(&masked).expect(&masked);
    assert_eq!(json["z"], 1, "{masked}");
}

/// Wherever the secret stands among other bytes, a dump of them shows no eight of its own.
pub(crate) fn dumps(data: &[u8]) {
    let [layout, cut, rest @ ..] = data else { return };
    let (before, after) = rest.split_at(rest.len().min(usize::from(*cut)));
    let bytes = [before, checks::SECRET.as_bytes(), after].concat();
    let divider = [" ", ":", ", 0x"][usize::from(layout % 3)];
    let row =
        |row: &[u8]| row.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(divider);
    let width = [8, 16][usize::from(layout / 3 % 2)];
    let dump: String = bytes.chunks(width).map(|bytes| format!("  {}\n", row(bytes))).collect();
    let masked = MASKER.mask(&dump).replace(divider, "").replace([' ', '\n'], "");
    for piece in checks::SECRET.as_bytes().windows(8) {
        let piece = row(piece).replace(divider, "");
        let is_noise = row(rest).replace(divider, "").contains(&piece[..8])
            || row(rest).replace(divider, "").contains(&piece[8..]);
        assert!(is_noise || !masked.contains(&piece), "{dump}");
    }
}

/// Whatever text follows in a `.env` file, it is read, and the secret of its first line is masked.
pub(crate) fn dotenv(data: &[u8]) {
    let path = std::env::var_os("FUZZ_FILE").expect("`run` names a file");
    let first = format!("API_TOKEN={}\n", checks::SECRET);
    std::fs::write(&path, first + &String::from_utf8_lossy(data)).unwrap();
    let masker = Masker::builder().env(false).env_file(&path).build().unwrap();
    checks::no_secret(&masker.mask_bytes(checks::SECRET.as_bytes()));
}
