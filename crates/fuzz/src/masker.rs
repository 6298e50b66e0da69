//! The masker, on any bytes.

use std::io::Write;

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
