//! Turns a schema into the tree of members that the encoder walks.

use super::fields::FieldWriter;
use super::head::Head;
use super::naming::Naming;
use super::values::{Syntax, Values};
use super::{Content, Encoder, Member};
use crate::bytes::Piece;
use crate::escape::Cleared;
use crate::schema::{Builtin, Entry, Pick, Schema, Shape, Source};

impl Encoder {
    pub(crate) fn new(schema: &Schema, syntax: Syntax) -> Self {
        let values =
            Values { syntax, max_depth: schema.max_depth, max_breadth: schema.max_breadth };
        let entries = entries(schema, syntax);
        let has_spans =
            entries.iter().any(|entry| matches!(entry.source, Source::Span | Source::Spans));
        let picks = entries.iter().filter_map(|entry| match &entry.source {
            Source::Field(pick) => Some(pick.clone()),
            _ => None,
        });
        let omitted = schema.omitted.iter().map(|&name| Pick::new(vec![name], Shape::Any));
        let picks = picks.chain(omitted).collect();
        let planner = Planner { schema, values, picks, has_spans };
        let members = planner.members(&entries.iter().collect::<Vec<_>>(), 0);
        Self { members, values }
    }
}

/// The schema's entries as the syntax can hold them, with places for the causes of moved errors.
fn entries(schema: &Schema, syntax: Syntax) -> Vec<Entry> {
    let mut entries = Vec::new();
    for Entry { mut path, source } in schema.entries.iter().cloned() {
        if syntax != Syntax::Json && !path.is_empty() {
            path = vec![syntax.mend(&path.join("."))];
        }
        let source = match source {
            Source::Fields(prefix) if syntax != Syntax::Json => {
                Source::Fields(path.pop().map_or(String::new(), |key| key + ".") + &prefix)
            }
            Source::Span if syntax != Syntax::Json => Source::Builtin(Builtin::Span),
            Source::Spans if syntax != Syntax::Json => continue,
            source => source,
        };
        if path.is_empty() && !matches!(source, Source::Fields(_)) {
            path.push(syntax.mend(""));
        }
        entries.push(Entry { path: path.clone(), source: source.clone() });
        if let (Source::Field(Pick { names, shape: Shape::Any, .. }), Some(key)) =
            (source, path.last_mut())
        {
            key.push_str(schema.causes);
            entries.push(Entry { path, source: Source::Field(Pick::new(names, Shape::Causes)) });
        }
    }
    entries
}

struct Planner<'s> {
    schema: &'s Schema,
    values: Values,
    picks: Vec<Pick>,
    has_spans: bool,
}

impl Planner<'_> {
    /// The members of the object that `entries` share at `depth`.
    fn members(&self, entries: &[&Entry], depth: usize) -> Vec<Member> {
        // The other fields have no key: their path names the object that they are in.
        let is_inside = |entry: &Entry| match entry.source {
            Source::Fields(_) => entry.path.len() > depth,
            _ => entry.path.len() > depth + 1,
        };
        let mut groups: Vec<Vec<&Entry>> = Vec::new();
        for &entry in entries {
            let shares = |other: &Entry| {
                is_inside(entry) && is_inside(other) && other.path[depth] == entry.path[depth]
            };
            match groups.iter_mut().find(|group| shares(group[0])) {
                Some(group) => group.push(entry),
                None => groups.push(vec![entry]),
            }
        }

        let mut taken: Vec<String> = Vec::new();
        let mut distinct = |wanted: &String| {
            let numbered = (2_u32..).map(|number| format!("{wanted}_{number}"));
            let mut choices = std::iter::once(wanted.clone()).chain(numbered);
            let key = choices.find(|key| !taken.contains(key)).unwrap_or_default();
            taken.push(key.clone());
            key
        };
        let keys: Vec<_> =
            groups.iter().map(|group| group[0].path.get(depth).map(&mut distinct)).collect();

        let mut members: Vec<Member> = Vec::new();
        for (group, key) in groups.iter().zip(keys) {
            let key = Piece::new(|out| key.iter().for_each(|key| self.values.syntax.key(key, out)));
            let content = if is_inside(group[0]) {
                let always = group.iter().any(|entry| matches!(entry.source, Source::Fields(_)));
                Content::Object { members: self.members(group, depth + 1), always }
            } else if let Source::Builtin(builtin) = group[0].source
                && let Some(Member { content: Content::Head(head), .. }) = members.last_mut()
                && head.add(builtin, &key, self.schema)
            {
                continue;
            } else {
                self.content(&group[0].source, &key, &taken)
            };
            members.push(Member { key, content });
        }
        members
    }

    fn content(&self, source: &Source, key: &Piece, siblings: &[String]) -> Content {
        match source {
            Source::JoinedTags => Content::JoinedTags,
            Source::MessageOr(stand_in) => Content::MessageOr(stand_in),
            Source::Builtin(Builtin::File) => Content::File,
            Source::Builtin(Builtin::Line) => Content::Line,
            Source::Builtin(Builtin::Hostname) => {
                Content::Constant(hedgelog_core::internal::host_name().as_str().into())
            }
            Source::Builtin(Builtin::Pid) => Content::Pid,
            Source::Builtin(builtin) => {
                let mut head = Head::new(self.schema, self.values);
                head.add(*builtin, key, self.schema);
                Content::Head(Box::new(head))
            }
            Source::Fixed(constant) => Content::Fixed(key.followed_by(|out| {
                self.values.value(constant.value(), Cleared::NOTHING, out);
            })),
            Source::Constant(constant) => Content::Constant(constant.clone()),
            Source::Field(pick) => Content::Field(pick.clone()),
            Source::Fields(prefix) => {
                let siblings = siblings.iter().filter_map(|key| key.strip_prefix(prefix.as_str()));
                let reserved = siblings.chain(self.schema.reserved.iter().map(String::as_str));
                let Schema { reserved_starts, mapping, .. } = *self.schema;
                let naming = Naming { reserved_starts, mapping, ..self.naming(prefix, reserved) };
                let picks = self.picks.clone();
                Content::Fields(FieldWriter::new(self.values, naming, picks, self.has_spans))
            }
            Source::Span | Source::Spans => {
                let naming = self.naming("", ["name"].into_iter());
                let fields = FieldWriter::new(self.values, naming, Vec::new(), false);
                Content::Spans { fields, all: matches!(source, Source::Spans) }
            }
        }
    }

    fn naming<'k>(&self, prefix: &str, reserved: impl Iterator<Item = &'k str>) -> Naming {
        Naming {
            syntax: self.values.syntax,
            prefix: prefix.to_owned(),
            causes: self.schema.causes,
            reserved: reserved.map(str::to_owned).collect(),
            reserved_starts: &[],
            mapping: None,
        }
    }
}
