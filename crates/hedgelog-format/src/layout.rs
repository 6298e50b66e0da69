//! Sorts and indents the encoder's compact JSON, so that the encoder need know of neither.

use hedgelog_core::internal::sort_by_key;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Layout {
    pub(crate) sort_keys: bool,
    pub(crate) indent: usize,
}

impl Layout {
    /// Appends the one value in `json`, which stands `depth` levels deep.
    pub(crate) fn write(self, json: &[u8], depth: usize, out: &mut Vec<u8>) {
        let &[open @ (b'{' | b'['), ref inside @ .., close] = json else {
            return out.extend_from_slice(json);
        };
        let split = |item| match open {
            b'{' => split_at(b':', item),
            _ => (&[][..], item),
        };
        let mut items = Vec::new();
        let mut rest = inside;
        while !rest.is_empty() {
            let item;
            (item, rest) = split_at(b',', rest);
            items.push(split(item));
        }
        if self.sort_keys {
            // Without its closing quote, a key sorts before those that it starts.
            sort_by_key(&mut items, |(key, _)| key.strip_suffix(b"\""));
        }

        out.push(open);
        for (index, (key, value)) in items.iter().enumerate() {
            if index > 0 {
                out.push(b',');
            }
            self.new_line(depth + 1, out);
            if !key.is_empty() {
                out.extend_from_slice(key);
                out.extend_from_slice(if self.indent > 0 { b": " } else { b":" });
            }
            self.write(value, depth + 1, out);
        }
        if !items.is_empty() {
            self.new_line(depth, out);
        }
        out.push(close);
    }

    fn new_line(self, depth: usize, out: &mut Vec<u8>) {
        if self.indent > 0 {
            out.push(b'\n');
            out.resize(out.len() + depth * self.indent, b' ');
        }
    }
}

/// What stands before and after the first `separator` outside strings, objects and lists.
fn split_at(separator: u8, json: &[u8]) -> (&[u8], &[u8]) {
    let (mut depth, mut in_string) = (0_usize, false);
    let mut bytes = json.iter().enumerate();
    while let Some((index, &byte)) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.saturating_sub(1),
            _ if byte == separator && depth == 0 => return (&json[..index], &json[index + 1..]),
            _ => {}
        }
    }
    (json, &[])
}
