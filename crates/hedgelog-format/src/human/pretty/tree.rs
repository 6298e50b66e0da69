//! Values that take lines of their own: nested data, long text, and errors with their causes.

use hedgelog_core::{ErrorChain, Style, Value};

use super::page::Page;
use super::settings::Multiline;
use crate::human::fields::{ERROR, value_style, write_bare, write_value};
use crate::human::ink::{DIM, PLAIN};

pub(super) fn write_label(page: &mut Page<'_>, label: &str) {
    page.unit(|pen| {
        pen.styled(DIM, |pen| {
            pen.text(label);
            pen.ascii(":");
        });
    });
}

pub(super) fn write_causes(
    page: &mut Page<'_>,
    key: &str,
    error: ErrorChain<'_>,
    multiline: Multiline,
) {
    let write = |page: &mut Page<'_>, label: &str, style: Style, text: &str| {
        page.next_line();
        write_label(page, label);
        page.indented(2, |page| {
            page.flow(|pen| {
                pen.styled(style, |pen| write_bare(pen, text.into(), multiline.keeps(text)))
            });
        });
    };
    write(page, key, ERROR, error.message());
    page.indented(2, |page| {
        error.causes().for_each(|cause| write(page, "caused by", PLAIN, cause))
    });
}

/// Whether `value` takes a line for each entry. A list of scalars reads better without.
pub(super) fn is_indented(value: Value<'_>, depth: usize, multiline: Multiline) -> bool {
    depth > 0
        && match value {
            Value::Map(map) => map.iter().len() > 0,
            Value::List(list) => list.iter().any(|item| match item {
                Value::List(_) | Value::Map(_) => true,
                _ => item.as_str().is_some_and(|text| multiline.splits(text)),
            }),
            _ => false,
        }
}

/// Writes `key: value`, from the current line on.
pub(super) fn write_entry(
    page: &mut Page<'_>,
    key: &str,
    value: Value<'_>,
    depth: usize,
    multiline: Multiline,
) {
    write_label(page, key);
    page.indented(2, |page| {
        let has_lines = value.as_str().is_some_and(|text| multiline.splits(text));
        if has_lines || is_indented(value, depth, multiline) {
            write_children(page, value, depth, multiline);
        } else {
            write_leaf(page, value, multiline);
        }
    });
}

/// Writes the content of `value` in YAML's manner, from the next empty line on.
fn write_children(page: &mut Page<'_>, value: Value<'_>, depth: usize, multiline: Multiline) {
    match value {
        Value::Map(map) if is_indented(value, depth, multiline) => {
            for (key, value) in map.iter() {
                page.next_line();
                write_entry(page, &key, value, depth - 1, multiline);
            }
        }
        Value::List(list) if is_indented(value, depth, multiline) => {
            for item in list.iter() {
                page.next_line();
                page.bullet();
                page.indented(2, |page| write_children(page, item, depth - 1, multiline));
            }
        }
        _ => {
            page.next_line();
            write_leaf(page, value, multiline);
        }
    }
}

fn write_leaf(page: &mut Page<'_>, value: Value<'_>, multiline: Multiline) {
    page.flow(|pen| {
        pen.styled(value_style(value), |pen| match value {
            Value::Str("") => write_value(pen, value),
            _ => write_bare(pen, value, value.as_str().is_some_and(|text| multiline.keeps(text))),
        });
    });
}
