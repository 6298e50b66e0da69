//! OTLP's two encodings behind one writer, so that the schema is spelled out once.

use std::io::Write;

use base64::display::Base64Display;
use base64::prelude::BASE64_STANDARD;

use crate::text;

/// A field's number in protobuf, which must be below 16, and its name in JSON.
#[derive(Clone, Copy)]
pub(super) struct Field(pub(super) u8, pub(super) &'static str);

/// Appends fields to the message that is open at the end of `out`.
pub(super) trait Wire: Send + Sync + 'static {
    const CONTENT_TYPE: &str;
    const ENTRY_FORMAT: &str;
    /// Whether receivers take an `AnyValue` with nothing in it. Some refuse the whole request.
    const HAS_NULL: bool;

    /// A message that stands alone: a request, or an item to be [copied](Self::copy) later.
    fn root(out: &mut Vec<u8>, content: impl FnOnce(&mut Vec<u8>));
    fn message(out: &mut Vec<u8>, field: Field, content: impl FnOnce(&mut Vec<u8>));
    /// A repeated field. `items` calls [`item`](Self::item) or [`copy`](Self::copy) for each.
    fn list(out: &mut Vec<u8>, field: Field, items: impl FnOnce(&mut Vec<u8>));
    fn item(out: &mut Vec<u8>, field: Field, content: impl FnOnce(&mut Vec<u8>));
    fn copy(out: &mut Vec<u8>, field: Field, root: &[u8]);
    /// A string, from its pieces.
    fn string(out: &mut Vec<u8>, field: Field, pieces: &[&str]);
    fn bytes(out: &mut Vec<u8>, field: Field, bytes: &[u8]);
    /// A trace or span id, from an even number of hex digits.
    fn id(out: &mut Vec<u8>, field: Field, hex: &str);
    fn bool(out: &mut Vec<u8>, field: Field, value: bool);
    /// Also an enumeration.
    fn uint32(out: &mut Vec<u8>, field: Field, value: u32);
    fn fixed32(out: &mut Vec<u8>, field: Field, value: u32);
    fn int64(out: &mut Vec<u8>, field: Field, value: i64);
    fn fixed64(out: &mut Vec<u8>, field: Field, value: u64);
    /// A finite number.
    fn double(out: &mut Vec<u8>, field: Field, value: f64);
}

pub(super) struct Protobuf;

impl Protobuf {
    fn varint(out: &mut Vec<u8>, mut value: u64) {
        while value >= 0x80 {
            out.push(value as u8 | 0x80);
            value >>= 7;
        }
        out.push(value as u8);
    }

    fn integer(out: &mut Vec<u8>, field: Field, value: u64) {
        out.push(field.0 << 3);
        Self::varint(out, value);
    }

    fn length(out: &mut Vec<u8>, field: Field, length: usize) {
        out.push(field.0 << 3 | 2);
        Self::varint(out, length as u64);
    }
}

impl Wire for Protobuf {
    const CONTENT_TYPE: &str = "application/x-protobuf";
    const ENTRY_FORMAT: &str = "otlp-proto-1";
    const HAS_NULL: bool = true;

    fn root(out: &mut Vec<u8>, content: impl FnOnce(&mut Vec<u8>)) {
        content(out);
    }

    fn message(out: &mut Vec<u8>, field: Field, content: impl FnOnce(&mut Vec<u8>)) {
        // One byte holds most lengths. A longer one moves the content up to make room.
        Self::length(out, field, 0);
        let start = out.len();
        content(out);
        let length = out.len() - start;
        if length < 0x80 {
            out[start - 1] = length as u8;
        } else {
            out[start - 1] = length as u8 | 0x80;
            Self::varint(out, length as u64 >> 7);
            let added = out.len() - start - length;
            out[start..].rotate_right(added);
        }
    }

    fn list(out: &mut Vec<u8>, _: Field, items: impl FnOnce(&mut Vec<u8>)) {
        items(out);
    }

    fn item(out: &mut Vec<u8>, field: Field, content: impl FnOnce(&mut Vec<u8>)) {
        Self::message(out, field, content);
    }

    fn copy(out: &mut Vec<u8>, field: Field, root: &[u8]) {
        Self::bytes(out, field, root);
    }

    fn string(out: &mut Vec<u8>, field: Field, pieces: &[&str]) {
        Self::length(out, field, pieces.iter().map(|piece| piece.len()).sum());
        pieces.iter().for_each(|piece| out.extend_from_slice(piece.as_bytes()));
    }

    fn bytes(out: &mut Vec<u8>, field: Field, bytes: &[u8]) {
        Self::length(out, field, bytes.len());
        out.extend_from_slice(bytes);
    }

    fn id(out: &mut Vec<u8>, field: Field, hex: &str) {
        let digit = |byte: u8| char::from(byte).to_digit(16).unwrap_or(0) as u8;
        let (pairs, _) = hex.as_bytes().as_chunks();
        Self::length(out, field, pairs.len());
        out.extend(pairs.iter().map(|&[high, low]| digit(high) << 4 | digit(low)));
    }

    fn bool(out: &mut Vec<u8>, field: Field, value: bool) {
        Self::integer(out, field, value.into());
    }

    fn uint32(out: &mut Vec<u8>, field: Field, value: u32) {
        Self::integer(out, field, value.into());
    }

    fn fixed32(out: &mut Vec<u8>, field: Field, value: u32) {
        out.push(field.0 << 3 | 5);
        out.extend_from_slice(&value.to_le_bytes());
    }

    fn int64(out: &mut Vec<u8>, field: Field, value: i64) {
        Self::integer(out, field, value.cast_unsigned());
    }

    fn fixed64(out: &mut Vec<u8>, field: Field, value: u64) {
        out.push(field.0 << 3 | 1);
        out.extend_from_slice(&value.to_le_bytes());
    }

    fn double(out: &mut Vec<u8>, field: Field, value: f64) {
        Self::fixed64(out, field, value.to_bits());
    }
}

pub(super) struct Json;

impl Json {
    fn separate(out: &mut Vec<u8>) {
        if !matches!(out.last(), Some(b'{' | b'[')) {
            out.push(b',');
        }
    }

    fn key(out: &mut Vec<u8>, field: Field) {
        Self::separate(out);
        out.push(b'"');
        out.extend_from_slice(field.1.as_bytes());
        out.extend_from_slice(b"\":");
    }

    fn plain(out: &mut Vec<u8>, field: Field, value: std::fmt::Arguments<'_>) {
        Self::key(out, field);
        _ = out.write_fmt(value);
    }
}

impl Wire for Json {
    const CONTENT_TYPE: &str = "application/json";
    const ENTRY_FORMAT: &str = "otlp-json-1";
    const HAS_NULL: bool = false;

    fn root(out: &mut Vec<u8>, content: impl FnOnce(&mut Vec<u8>)) {
        out.push(b'{');
        content(out);
        out.push(b'}');
    }

    fn message(out: &mut Vec<u8>, field: Field, content: impl FnOnce(&mut Vec<u8>)) {
        Self::key(out, field);
        Self::root(out, content);
    }

    fn list(out: &mut Vec<u8>, field: Field, items: impl FnOnce(&mut Vec<u8>)) {
        Self::key(out, field);
        out.push(b'[');
        items(out);
        out.push(b']');
    }

    fn item(out: &mut Vec<u8>, _: Field, content: impl FnOnce(&mut Vec<u8>)) {
        Self::separate(out);
        Self::root(out, content);
    }

    fn copy(out: &mut Vec<u8>, _: Field, root: &[u8]) {
        Self::separate(out);
        out.extend_from_slice(root);
    }

    fn string(out: &mut Vec<u8>, field: Field, pieces: &[&str]) {
        Self::key(out, field);
        text::json_string(out, pieces);
    }

    fn bytes(out: &mut Vec<u8>, field: Field, bytes: &[u8]) {
        let base64 = Base64Display::new(bytes, &BASE64_STANDARD);
        Self::plain(out, field, format_args!("\"{base64}\""));
    }

    fn id(out: &mut Vec<u8>, field: Field, hex: &str) {
        Self::string(out, field, &[hex]);
    }

    fn bool(out: &mut Vec<u8>, field: Field, value: bool) {
        Self::plain(out, field, format_args!("{value}"));
    }

    fn uint32(out: &mut Vec<u8>, field: Field, value: u32) {
        Self::plain(out, field, format_args!("{value}"));
    }

    fn fixed32(out: &mut Vec<u8>, field: Field, value: u32) {
        Self::uint32(out, field, value);
    }

    fn int64(out: &mut Vec<u8>, field: Field, value: i64) {
        Self::plain(out, field, format_args!("\"{value}\""));
    }

    fn fixed64(out: &mut Vec<u8>, field: Field, value: u64) {
        Self::plain(out, field, format_args!("\"{value}\""));
    }

    fn double(out: &mut Vec<u8>, field: Field, value: f64) {
        Self::plain(out, field, format_args!("{value:?}"));
    }
}
