//! Stores any `Serialize` value as a tree, in the shape that serde_json would give it.

use std::fmt;

use serde::ser::{self, Serialize};

use super::{CUT, Chain, Data, Fields, Label};
use crate::contain::contain;

/// Bounds the recursion through `Some` and newtypes, which add no level of nesting.
const MAX_WRAPPERS: u32 = 128;

/// serde_json passes `RawValue`, and numbers of arbitrary precision, as text under such a name.
const SERDE_JSON_TEXT: &str = "$serde_json::private::";

impl Fields {
    pub(crate) fn store_serialized<T: Serialize + ?Sized>(&mut self, value: &T) -> Data {
        let budget = self.content_size() + self.limits.value_bytes as usize;
        let mut tree = Tree { fields: self, budget, depth: 0, wrappers: 0, unfinished: None };
        contain(|| tree.child(value).0)
            .unwrap_or_else(|panic| self.store_str(&format!("<panicked: {panic}>")))
    }

    /// Near the size of the content as JSON: its text, and a few bytes for each nested value.
    fn content_size(&self) -> usize {
        self.text.len() + self.bytes.len() + 4 * self.nested.len()
    }
}

struct Tree<'a> {
    fields: &'a mut Fields,
    budget: usize,
    depth: u32,
    wrappers: u32,
    /// The list or map that was being filled when the budget ran out.
    unfinished: Option<Data>,
}

#[derive(Debug)]
enum Stop {
    Full,
    TooDeep,
    Failed(String),
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if let Self::Failed(message) = self { message } else { CUT })
    }
}

impl std::error::Error for Stop {}

impl ser::Error for Stop {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::Failed(message.to_string())
    }
}

impl<'f> Tree<'f> {
    /// Stores one value, or a note in its place, and says whether the budget ran out in it.
    fn child<T: Serialize + ?Sized>(&mut self, value: &T) -> (Data, bool) {
        let (depth, wrappers) = (self.depth, self.wrappers);
        let result = value.serialize(&mut *self);
        (self.depth, self.wrappers) = (depth, wrappers);
        match (result, self.unfinished.take()) {
            (Ok(data), _) => (data, false),
            (Err(_), Some(unfinished)) => (unfinished, true),
            (Err(Stop::Failed(why)), None) => {
                (self.fields.store_str(&format!("<failed to serialize: {why}>")), false)
            }
            (Err(_), None) => (self.fields.store_mark(CUT), false),
        }
    }

    fn unwrap<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<Data, Stop> {
        self.wrappers += 1;
        if self.wrappers > MAX_WRAPPERS { Err(Stop::TooDeep) } else { value.serialize(self) }
    }

    fn open<'t>(
        &'t mut self,
        is_map: bool,
        variant: Option<&'static str>,
    ) -> Result<Open<'t, 'f>, Stop> {
        self.depth += 1 + u32::from(variant.is_some());
        if self.depth > self.fields.limits.depth {
            return Err(Stop::TooDeep);
        }
        Ok(Open {
            tree: self,
            chain: Chain::default(),
            is_map,
            variant,
            key: Label::NONE,
            raw: None,
        })
    }
}

/// A list or map being filled.
struct Open<'t, 'f> {
    tree: &'t mut Tree<'f>,
    chain: Chain,
    is_map: bool,
    /// The enum variant that the whole goes under.
    variant: Option<&'static str>,
    key: Label,
    raw: Option<Data>,
}

impl Open<'_, '_> {
    fn item<T: Serialize + ?Sized>(&mut self, label: Label, value: &T) -> Result<(), Stop> {
        let (data, full) = if self.tree.fields.content_size() > self.tree.budget {
            (self.tree.fields.store_mark(CUT), true)
        } else {
            self.tree.child(value)
        };
        self.tree.fields.append(&mut self.chain, label, data);
        if full {
            self.tree.unfinished = Some(self.close());
            return Err(Stop::Full);
        }
        Ok(())
    }

    fn field<T: Serialize + ?Sized>(&mut self, key: &str, value: &T) -> Result<(), Stop> {
        if key.starts_with(SERDE_JSON_TEXT) {
            return self.raw_json(key, value);
        }
        let label = self.tree.fields.store_key(key.into());
        self.item(label, value)
    }

    fn raw_json<T: Serialize + ?Sized>(&mut self, key: &str, value: &T) -> Result<(), Stop> {
        let (data, _) = self.tree.child(value);
        let text = self.tree.fields.value(data).as_str().unwrap_or_default();
        self.raw = Some(if key.ends_with("Number") {
            let float =
                || text.parse().ok().filter(|_| text.contains(['.', 'e', 'E'])).map(Data::float);
            let integer = text.parse().map(Data::U64).or_else(|_| text.parse().map(Data::I64));
            integer.ok().or_else(float).unwrap_or(data)
        } else {
            self.tree.depth -= 1;
            serde_json::from_str::<serde_json::Value>(text)
                .map_or(data, |json| self.tree.child(&json).0)
        });
        Ok(())
    }

    fn close(&mut self) -> Data {
        let fields = &mut *self.tree.fields;
        let data = if self.is_map {
            fields.make_distinct(self.chain.children);
            self.raw.unwrap_or(Data::Map(self.chain.children))
        } else {
            Data::List(self.chain.children)
        };
        let Some(variant) = self.variant else { return data };
        let (mut outer, label) = (Chain::default(), fields.store_key(variant.into()));
        fields.append(&mut outer, label, data);
        Data::Map(outer.children)
    }
}

macro_rules! scalars {
    ($($method:ident($($arg:ident: $type:ty),*) => |$fields:pat_param| $data:expr;)*) => {$(
        fn $method(self, $($arg: $type),*) -> Result<Data, Stop> {
            let $fields = &mut *self.fields;
            Ok($data)
        }
    )*};
}

impl<'t, 'f> ser::Serializer for &'t mut Tree<'f> {
    type Ok = Data;
    type Error = Stop;
    type SerializeSeq = Open<'t, 'f>;
    type SerializeTuple = Open<'t, 'f>;
    type SerializeTupleStruct = Open<'t, 'f>;
    type SerializeTupleVariant = Open<'t, 'f>;
    type SerializeMap = Open<'t, 'f>;
    type SerializeStruct = Open<'t, 'f>;
    type SerializeStructVariant = Open<'t, 'f>;

    scalars! {
        serialize_bool(value: bool) => |_| Data::bool(value);
        serialize_i8(value: i8) => |_| Data::I64(value.into());
        serialize_i16(value: i16) => |_| Data::I64(value.into());
        serialize_i32(value: i32) => |_| Data::I64(value.into());
        serialize_i64(value: i64) => |_| Data::I64(value);
        serialize_i128(value: i128) => |fields| fields.store_wide(value);
        serialize_u8(value: u8) => |_| Data::U64(value.into());
        serialize_u16(value: u16) => |_| Data::U64(value.into());
        serialize_u32(value: u32) => |_| Data::U64(value.into());
        serialize_u64(value: u64) => |_| Data::U64(value);
        serialize_u128(value: u128) => |fields| fields.store_wide(value);
        serialize_f32(value: f32) => |fields| Data::float(fields.widen(value));
        serialize_f64(value: f64) => |_| Data::float(value);
        serialize_char(value: char) => |fields| fields.store_str(value.encode_utf8(&mut [0; 4]));
        serialize_str(value: &str) => |fields| fields.store_str(value);
        serialize_bytes(value: &[u8]) => |fields| fields.store_bytes(value);
        serialize_none() => |_| Data::Null;
        serialize_unit() => |_| Data::Null;
        serialize_unit_struct(_name: &'static str) => |_| Data::Null;
        serialize_unit_variant(_name: &'static str, _index: u32, variant: &'static str) => |fields| fields.store_str(variant);
    }

    fn collect_str<T: fmt::Display + ?Sized>(self, value: &T) -> Result<Data, Stop> {
        Ok(self.fields.store_text(format_args!("{value}")))
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Data, Stop> {
        self.unwrap(value)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &str,
        value: &T,
    ) -> Result<Data, Stop> {
        self.unwrap(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        variant: &str,
        value: &T,
    ) -> Result<Data, Stop> {
        let mut map = self.open(true, None)?;
        map.field(variant, value)?;
        Ok(map.close())
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Open<'t, 'f>, Stop> {
        self.open(false, None)
    }

    fn serialize_tuple(self, _: usize) -> Result<Open<'t, 'f>, Stop> {
        self.open(false, None)
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Open<'t, 'f>, Stop> {
        self.open(false, None)
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Open<'t, 'f>, Stop> {
        self.open(false, Some(variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Open<'t, 'f>, Stop> {
        self.open(true, None)
    }

    fn serialize_struct(self, _: &str, _: usize) -> Result<Open<'t, 'f>, Stop> {
        self.open(true, None)
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Open<'t, 'f>, Stop> {
        self.open(true, Some(variant))
    }
}

impl Fields {
    /// The `f64` that prints as `value` does: 0.1, not 0.10000000149011612.
    fn widen(&mut self, value: f32) -> f64 {
        let start = self.text.len();
        let _ = fmt::write(&mut self.text, format_args!("{value:e}"));
        let wide = self.text[start..].parse().unwrap_or(f64::from(value));
        self.text.truncate(start);
        wide
    }
}

macro_rules! compounds {
    ($($name:ident::$method:ident($($key:ident)?) => $store:ident($label:expr);)*) => {$(
        impl ser::$name for Open<'_, '_> {
            type Ok = Data;
            type Error = Stop;

            fn $method<T: Serialize + ?Sized>(&mut self, $($key: &'static str,)? value: &T) -> Result<(), Stop> {
                self.$store($label, value)
            }

            fn end(mut self) -> Result<Data, Stop> {
                Ok(self.close())
            }
        }
    )*};
}

compounds! {
    SerializeSeq::serialize_element() => item(Label::NONE);
    SerializeTuple::serialize_element() => item(Label::NONE);
    SerializeTupleStruct::serialize_field() => item(Label::NONE);
    SerializeTupleVariant::serialize_field() => item(Label::NONE);
    SerializeStruct::serialize_field(key) => field(key);
    SerializeStructVariant::serialize_field(key) => field(key);
}

impl ser::SerializeMap for Open<'_, '_> {
    type Ok = Data;
    type Error = Stop;

    /// A key that is not a string becomes its JSON text.
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Stop> {
        let (data, _) = self.tree.child(key);
        let fields = &mut *self.tree.fields;
        self.key = match data {
            Data::Str(range) if !range.is_partial() => Label::Stored(range),
            Data::Str(range) | Data::Bytes(range) if range.is_partial() => {
                fields.store_key(CUT.into())
            }
            _ => fields.store_key((&fields.value(data).to_string()).into()),
        };
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Stop> {
        self.item(self.key, value)
    }

    fn end(mut self) -> Result<Data, Stop> {
        Ok(self.close())
    }
}
