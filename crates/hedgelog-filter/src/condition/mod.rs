//! Conditions on records, and the ways to combine them.

mod check;
mod level_set;
mod lex;
mod parse;
mod path;
mod program;
mod subject;

use std::any::Any;
use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use hedgelog_core::{Filter, Level, ParseError, Record, Value};
use tracing_core::Metadata;

use self::check::Check;
use self::level_set::LevelSet;
use self::program::Program;
pub use self::subject::Subject;
use crate::call_site;

/// A [`Filter`] that is put together from tests, or parsed from text.
///
/// It sees a record's own fields and those of its spans. What the level and target settle is
/// decided once for each call site.
///
/// # Text
///
/// Tests are joined by `not`, `and` and `or`, which bind in that order, and by parentheses, at most
/// 64 deep. A test is a subject and one of these:
///
/// | Test | Meaning |
/// |---|---|
/// | `= v`, `!= v`, `in (a, b)` | [`Subject::equals`]; but [`scope`] and [`target`] include what lies below |
/// | `< v`, `<= v`, `> v`, `>= v` | [`Subject::less_than`] and its like |
/// | `exists` | [`Subject::exists`] |
/// | `contains v` | [`Subject::contains`] |
/// | `like v` | [`Subject::glob`] |
/// | `~ v`, `!~ v` | [`Subject::regex`] |
///
/// The subjects are `level`, `target`, `scope`, `kind`, `tag`, `span`, `message`, and any other
/// name or path for a [`field`]. `fields.level` is the field called `level`. A name or value with
/// spaces or punctuation goes in quotes.
///
/// ```
/// use hedgelog_filter::Condition;
///
/// let error = "level >= warn or (scope = db and".parse::<Condition>().unwrap_err();
/// assert_eq!(error.offset(), Some(32));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Condition(Node, OnceLock<Program>);

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Condition").field(&self.0).finish()
    }
}

#[derive(Clone, Debug)]
enum Node {
    Level(LevelSet),
    Check(Subject, Check),
    All(Vec<Node>),
    Any(Vec<Node>),
    Not(Box<Node>),
    Other(Other),
}

#[derive(Clone)]
struct Other(Arc<dyn Filter>);

impl fmt::Debug for Other {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// Keeps records of level `minimum` or above. A [`Kind`](hedgelog_core::Kind) names a level too.
pub fn level(minimum: impl Into<Level>) -> Condition {
    Condition::of(Node::Level(LevelSet::at_least(minimum.into())))
}

/// Keeps records of just these levels. Each of the six named levels includes the kinds that carry
/// its name, so `info` includes `notice`.
pub fn levels(levels: impl IntoIterator<Item = impl Into<Level>>) -> Condition {
    Condition::of(Node::Level(levels.into_iter().map(Into::into).collect()))
}

/// Keeps the records of the scope `path` and of those below it: `db` and `db:pool`, but not `dbx`.
pub fn scope(path: &str) -> Condition {
    Subject::scope().under(path)
}

/// Keeps the records of the target `path` and of its modules: `app` and `app::db`, but not
/// `app_extra`.
pub fn target(path: &str) -> Condition {
    Subject::target().under(path)
}

/// Keeps records with this tag, their own or a span's.
pub fn tag(name: &str) -> Condition {
    Subject::tag().equals(name)
}

/// Keeps records of the kind with this name.
pub fn kind(name: &str) -> Condition {
    Subject::kind().equals(name)
}

/// Keeps the records inside a span of this name, at any depth.
pub fn span(name: &str) -> Condition {
    Subject::span().equals(name)
}

/// A field to test, the record's own or inherited.
///
/// Dots lead into nested values, unless they are part of a name: `user.id` is the field of that
/// name, or else `id` in the field `user`. A number picks an item of a list. Without one, it is
/// enough that any item passes. `causes` leads to the sources of an error.
pub fn field(path: &str) -> Subject {
    Subject::field(path)
}

/// Keeps records in which every one of these [`field`]s [equals](Subject::equals) its value.
pub fn metadata<'v>(
    pairs: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Value<'v>>)>,
) -> Condition {
    let tests = pairs.into_iter().map(|(path, value)| field(path.as_ref()).equals(value).0);
    Condition::of(Node::All(tests.collect()))
}

/// Keeps the records for which `keep` returns `true`.
pub fn predicate(keep: impl Fn(&Record) -> bool + Send + Sync + 'static) -> Condition {
    Condition::new(keep)
}

/// Keeps what `filter` does not.
pub fn not(filter: impl Filter) -> Condition {
    Condition::of(Condition::new(filter).0.negated())
}

impl Condition {
    /// Any filter as a condition, to be combined with others.
    pub fn new(filter: impl Filter) -> Self {
        match (&filter as &dyn Any).downcast_ref::<Self>() {
            Some(condition) => condition.clone(),
            None => Self::of(Node::Other(Other(Arc::new(filter)))),
        }
    }

    /// Keeps what both keep. `other` is asked only about what this one keeps.
    pub fn and(self, other: impl Filter) -> Self {
        Self::of(self.0.and(Self::new(other).0))
    }

    /// Keeps what either keeps. `other` is asked only about what this one refuses.
    pub fn or(self, other: impl Filter) -> Self {
        Self::of(self.0.or(Self::new(other).0))
    }

    /// The path of every field that it tests, or `None` if a filter of another type may read any.
    #[doc(hidden)]
    pub fn field_paths(&self) -> Option<Vec<&str>> {
        Some(self.subjects()?.into_iter().filter_map(Subject::field_path).collect())
    }

    /// Whether it looks at nothing but fields and the level.
    #[doc(hidden)]
    pub fn tests_only_fields(&self) -> bool {
        self.subjects().is_some_and(|all| all.iter().all(|one| one.field_path().is_some()))
    }

    fn subjects(&self) -> Option<Vec<&Subject>> {
        let (mut subjects, mut nodes) = (Vec::new(), vec![&self.0]);
        while let Some(node) = nodes.pop() {
            match node {
                Node::Level(_) => {}
                Node::Check(subject, _) => subjects.push(subject),
                Node::All(inner) | Node::Any(inner) => nodes.extend(inner.iter().rev()),
                Node::Not(inner) => nodes.push(inner),
                Node::Other(_) => return None,
            }
        }
        Some(subjects)
    }

    fn of(node: Node) -> Self {
        Self(node, OnceLock::new())
    }
}

impl Node {
    // A chain stays one list, so that its length does not become depth.
    fn and(self, other: Self) -> Self {
        let mut nodes = if let Self::All(nodes) = self { nodes } else { vec![self] };
        nodes.push(other);
        Self::All(nodes)
    }

    fn or(self, other: Self) -> Self {
        let mut nodes = if let Self::Any(nodes) = self { nodes } else { vec![self] };
        nodes.push(other);
        Self::Any(nodes)
    }

    fn negated(self) -> Self {
        match self {
            Self::Not(node) => *node,
            node => Self::Not(Box::new(node)),
        }
    }

    fn decide(&self, site: &Metadata<'_>) -> Option<bool> {
        // One `decisive` answer settles a list; the opposite takes all of its answers.
        let list = |nodes: &[Self], decisive: bool| {
            let mut answer = Some(!decisive);
            for node in nodes {
                match node.decide(site) {
                    Some(found) if found == decisive => return Some(decisive),
                    Some(_) => {}
                    None => answer = None,
                }
            }
            answer
        };
        match self {
            Self::Level(levels) => levels.decide(call_site::levels(site)),
            Self::Check(subject, check) => subject.decide(check, site),
            Self::All(nodes) => list(nodes, false),
            Self::Any(nodes) => list(nodes, true),
            Self::Not(node) => node.decide(site).map(|answer| !answer),
            Self::Other(other) => other.0.decide(site),
        }
    }
}

impl Filter for Condition {
    fn matches(&self, record: &Record) -> bool {
        self.1.get_or_init(|| Program::of(&self.0)).matches(record)
    }

    fn decide(&self, site: &Metadata<'_>) -> Option<bool> {
        self.0.decide(site)
    }
}

impl FromStr for Condition {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        parse::condition(text).map(Self::of)
    }
}
