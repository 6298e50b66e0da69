//! Kinds and scopes, which belong to the whole process and not to one pipeline.

use hedgelog_core::internal::Name;
use hedgelog_core::{Kind, Level, Style};

use super::document::{Data, Node, Result};
use crate::Scope;

/// Reads `[kinds.NAME]`: a new kind, or changes to the one that `known` gives.
pub(super) fn kind(name: &str, node: &Node, known: Option<Kind>) -> Result<Kind> {
    // Interned, so that reloading the same file takes no more memory.
    let lasting = |node: &Node| Ok(Name::intern(&node.text()?).as_str());
    node.read(|table| {
        let level = table.optional("level", |level| match level.data {
            Data::Integer(severity @ 0..=254) => Ok(Level::new(severity as u8)),
            Data::Integer(_) => Err(level.fault("a severity is from 0 to 254")),
            _ => level.level(),
        })?;
        let name = Name::intern(name).as_str();
        let old = known.unwrap_or(Kind::new(name, Level::INFO));
        let kind = Kind::new(name, level.unwrap_or(old.level()))
            .with_badge(old.badge(), old.ascii_badge())
            .with_label(old.label())
            .with_style(old.style());
        table
            .fill(kind)
            .key("label", lasting, Kind::with_label)
            .key("badge", lasting, |kind, badge| {
                kind.with_badge(badge, if badge.is_ascii() { badge } else { kind.ascii_badge() })
            })
            .key("ascii_badge", lasting, |kind, badge| kind.with_badge(kind.badge(), badge))
            .key("style", Node::parsed, Kind::with_style)
            .done()
    })
}

/// What `[scopes.PATH]` says.
#[derive(PartialEq)]
pub(super) struct ScopeSettings {
    pub(super) path: String,
    level: Option<Level>,
    style: Option<Style>,
    fields: Vec<(String, Node)>,
    outputs: Option<Vec<String>>,
}

impl ScopeSettings {
    /// `outputs` has the names that a scope may send to.
    pub(super) fn read(path: &str, node: &Node, outputs: &[&str]) -> Result<Self> {
        let names: Vec<_> = outputs.iter().map(|&name| (name, name)).collect();
        let output = |name: &Node| name.choice(&names).map(str::to_owned);
        node.read(|table| {
            let fields =
                table.optional("fields", |fields| Ok(fields.value()?.entries()?.to_vec()))?;
            Ok(Self {
                path: path.to_owned(),
                level: table.optional("level", Node::level)?,
                style: table.optional("style", Node::parsed)?,
                fields: fields.unwrap_or_default(),
                outputs: table
                    .optional("outputs", |list| list.items().iter().map(output).collect())?,
            })
        })
    }

    /// Lets the scope's records go to every output.
    pub(super) fn unroute(&mut self) {
        self.outputs = None;
    }

    /// Whether applying these leaves nothing of `old`.
    pub(super) fn covers(&self, old: &Self) -> bool {
        self.path == old.path
            && (self.level.is_some() || old.level.is_none())
            && (self.style.is_some() || old.style.is_none())
            && (self.outputs.is_some() || old.outputs.is_none())
            && old.fields.iter().all(|(key, _)| self.fields.iter().any(|(new, _)| new == key))
    }

    pub(super) fn apply(&self) {
        let scope = Scope::new(&self.path);
        // First, since a record that meets a half-set scope had better not reach a wrong output.
        if let Some(outputs) = &self.outputs {
            scope.set_outputs(outputs);
        }
        if let Some(level) = self.level {
            scope.set_level(level);
        }
        if let Some(style) = self.style {
            scope.set_style(style);
        }
        for (key, value) in &self.fields {
            value.lend(|value| scope.set_field(key, value));
        }
    }
}
