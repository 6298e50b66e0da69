//! What each key of a line is for. That follows from the keys alone, and a log has few sequences
//! of keys, so it is worked out once for each.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;

use hedgelog_core::Key;
use hedgelog_core::internal::Name;

use super::dialect::{Dialect, Role, UNKNOWN, is_alike};
use super::json::below;
use super::levels::Scale;
use super::loggers::DIALECTS;
use super::raw::{Pair, find};

/// The keys that are remembered, over all sequences. Past that, all are forgotten.
const MAX_KEYS: usize = 1 << 14;
/// How many of the latest sequences are compared with a line before its keys are hashed.
const RECENT: usize = 8;
/// The names that are interned, which is for ever, and the longest of them.
const MAX_NAMES: usize = 2048;
const MAX_NAME: usize = 64;

/// Names of fields that any logger may have, each with hedgelog's.
const RENAMED: [(&str, &str); 5] = [
    ("trace.id", "trace_id"),
    ("span.id", "span_id"),
    (CLOUD_TRACE, "trace_id"),
    ("logging.googleapis.com/spanId", "span_id"),
    ("logging.googleapis.com/trace_sampled", "trace_sampled"),
];
/// Its value is a path that ends in the id.
pub(super) const CLOUD_TRACE: &str = "logging.googleapis.com/trace";

/// hedgelog's own names for the parts of a record.
const PARTS: [&str; 8] =
    ["timestamp", "level", "target", "scope", "kind", "tags", "span", "message"];

/// Who says that a key has a role.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Basis {
    User,
    Dialect,
    /// It is one of [`Role::USUAL`].
    Usual,
    /// It is one of [`Role::LIKELY`].
    Likely,
    /// It is `status`, which stays a field even if its value is taken for the level.
    Status,
}

/// What the selection looks at.
pub(crate) struct Tested {
    /// The paths of the fields. `None` stands for any.
    pub(crate) fields: Option<Vec<String>>,
    /// Whether it needs no part, such as the message, beside the level.
    pub(crate) is_only_fields: bool,
}

/// Where a role's value may be.
pub(super) struct Place {
    /// Of the pair.
    pub(super) index: usize,
    /// Into its value.
    pub(super) path: &'static str,
    pub(super) basis: Basis,
    pub(super) scale: Scale,
}

/// A pair as a field, should it get no role.
pub(super) struct Field {
    pub(super) name: Box<str>,
    /// Masking and formats remember what they have found out about an interned name.
    interned: Option<&'static Name>,
    /// Whether the selection may look at it.
    pub(super) is_tested: bool,
    pub(super) is_constant: bool,
}

impl Field {
    pub(super) fn key(&self) -> Key<'_> {
        self.interned.map_or_else(|| (&*self.name).into(), Key::from)
    }
}

pub(super) struct Plan {
    pub(super) dialect: &'static Dialect,
    /// For each role, in the order in which they are tried.
    places: [Vec<Place>; Role::COUNT],
    /// One for each pair.
    pub(super) fields: Vec<Field>,
    /// Whether each pair is one field, under the name that it has here.
    pub(super) is_simple: bool,
    /// The indices of the pairs that the selection tests, if it needs nothing else and they can
    /// only be fields.
    pub(super) decisive: Option<Vec<usize>>,
    /// The indices of the pairs that the selection names by the logger's key, which a record has
    /// under another name: `msg`, say, or `trace.id`.
    pub(super) aliased: Vec<usize>,
}

impl Plan {
    pub(super) fn places(&self, role: Role) -> &[Place] {
        &self.places[role as usize]
    }
}

/// One sequence of keys.
struct Shape {
    keys: Vec<Box<str>>,
    /// The dialects whose signs it has.
    candidates: Vec<&'static Dialect>,
    /// One for each dialect that it was met in.
    plans: Vec<Rc<Plan>>,
}

impl Shape {
    fn new(pairs: &[Pair<'_>]) -> Self {
        let has_all = |keys: &&str| keys.split(' ').all(|key| find(pairs, key).is_some());
        Self {
            keys: pairs.iter().map(|(key, _)| (**key).into()).collect(),
            candidates: DIALECTS
                .iter()
                .filter(|dialect| dialect.signs.iter().any(has_all))
                .collect(),
            plans: Vec::new(),
        }
    }

    fn fits(&self, pairs: &[Pair<'_>]) -> bool {
        self.keys.len() == pairs.len()
            && self.keys.iter().zip(pairs).all(|(known, (key, _))| **known == **key)
    }
}

/// Makes plans and remembers them.
pub(super) struct Planner {
    /// The keys that the options name.
    user: Dialect,
    tested: Tested,
    shapes: Vec<Shape>,
    by_hash: HashMap<u64, usize>,
    /// Indices of shapes, the current one first.
    recent: [usize; RECENT],
    key_count: usize,
    names: HashMap<&'static str, &'static Name>,
}

impl Planner {
    pub(super) fn new(user: Dialect, tested: Tested) -> Self {
        let (by_hash, names) = (HashMap::new(), HashMap::new());
        Self { user, tested, shapes: Vec::new(), by_hash, recent: [0; RECENT], key_count: 0, names }
    }

    /// Makes the shape of `pairs` the current one.
    pub(super) fn turn_to(&mut self, pairs: &[Pair<'_>]) {
        let fits = |&at: &usize| self.shapes.get(at).is_some_and(|shape| shape.fits(pairs));
        let rank = self.recent.iter().position(fits);
        if rank != Some(0) {
            let index = match rank {
                Some(rank) => self.recent[rank],
                None => self.look_up(pairs),
            };
            self.recent.copy_within(..rank.unwrap_or(RECENT - 1), 1);
            self.recent[0] = index;
        }
    }

    /// The index of the shape of `pairs`, which is added if it is new.
    fn look_up(&mut self, pairs: &[Pair<'_>]) -> usize {
        let mut hasher = DefaultHasher::new();
        pairs.iter().for_each(|(key, _)| key.hash(&mut hasher));
        let hash = hasher.finish();
        if let Some(&known) = self.by_hash.get(&hash).filter(|&&at| self.shapes[at].fits(pairs)) {
            return known;
        }
        if self.key_count > MAX_KEYS {
            self.shapes.clear();
            self.by_hash.clear();
            self.key_count = 0;
        }
        self.key_count += 1 + pairs.iter().map(|(key, _)| 1 + key.len() / MAX_NAME).sum::<usize>();
        self.by_hash.insert(hash, self.shapes.len());
        self.shapes.push(Shape::new(pairs));
        self.shapes.len() - 1
    }

    /// The logger of `pairs`, which have the current shape.
    pub(super) fn dialect(&self, pairs: &[Pair<'_>]) -> &'static Dialect {
        static NONE: Dialect = UNKNOWN;
        let fits = |dialect: &&Dialect| {
            dialect.only_if.is_none_or(|(key, values)| {
                values.contains(&find(pairs, key).map_or("", |value| value.written()))
            })
        };
        self.shapes[self.recent[0]].candidates.iter().copied().find(fits).unwrap_or(&NONE)
    }

    /// The plan for the current shape.
    pub(super) fn plan(&mut self, dialect: &'static Dialect) -> Rc<Plan> {
        let is_its = |plan: &&Rc<Plan>| std::ptr::eq(plan.dialect, dialect);
        if let Some(plan) = self.shapes[self.recent[0]].plans.iter().find(is_its) {
            return Rc::clone(plan);
        }
        let plan = Rc::new(self.make_plan(dialect));
        self.shapes[self.recent[0]].plans.push(Rc::clone(&plan));
        plan
    }

    fn make_plan(&mut self, dialect: &'static Dialect) -> Plan {
        let keys = self.shapes[self.recent[0]].keys.clone();
        let names: Vec<_> = keys.iter().map(|key| field_name(key, &keys, dialect)).collect();
        let mut distinct = HashSet::new();
        let is_simple = !keys.iter().any(|key| **key == *CLOUD_TRACE)
            && names.iter().all(|name| {
                distinct.insert(name)
                    && !name.starts_with("fields.")
                    && !super::errors::is_part(name)
            });
        let field = |(name, key): (&&str, &str)| Field {
            name: (*name).into(),
            interned: self.intern(name),
            is_tested: (self.tested.fields.as_ref())
                .is_none_or(|paths| paths.iter().any(|path| below(path, name).is_some())),
            is_constant: dialect.constants.contains(&key),
        };
        let fields: Vec<_> = names.iter().zip(keys.iter().map(|key| &**key)).map(field).collect();
        let places = self.places(&names, dialect);
        let is_tested = |&index: &usize| fields[index].is_tested && !fields[index].is_constant;
        let tested: Vec<_> = (0..fields.len()).filter(is_tested).collect();
        let may_be_part = |place: &Place| place.basis != Basis::Status && is_tested(&place.index);
        let is_decisive =
            is_simple && self.tested.is_only_fields && !places.iter().flatten().any(may_be_part);
        let is_aliased = |&index: &usize| {
            let key = &*keys[index];
            let is_of_error = super::errors::is_part(key) || key.starts_with("error.");
            (key != names[index]
                || is_of_error
                || (Role::of(key).is_some() && !PARTS.contains(&key)))
                && self.tested.fields.iter().flatten().any(|path| below(path, key).is_some())
        };
        let aliased = (0..keys.len()).filter(is_aliased).collect();
        Plan {
            dialect,
            places,
            fields,
            is_simple,
            decisive: is_decisive.then_some(tested),
            aliased,
        }
    }

    fn places(&self, names: &[&str], dialect: &Dialect) -> [Vec<Place>; Role::COUNT] {
        let mut places: [Vec<Place>; Role::COUNT] = Default::default();
        let has_scale = self.user.scale.is_given();
        let mut add = |role: Role, index, path, basis, scale| {
            let scale = if has_scale { self.user.scale } else { scale };
            places[role as usize].push(Place { index, path, basis, scale });
        };
        let indexed = || names.iter().enumerate();
        for (source, basis) in [(&self.user, Basis::User), (dialect, Basis::Dialect)] {
            for (role, paths) in [
                (Role::Time, source.time),
                (Role::Level, source.level),
                (Role::Message, source.message),
                (Role::Template, source.template),
                (Role::Target, source.target),
            ] {
                for path in paths {
                    let mut found =
                        indexed().filter_map(|(at, name)| Some((at, below(path, name)?)));
                    if let Some((index, rest)) = found.next() {
                        add(role, index, rest, basis, source.scale);
                    }
                }
            }
        }
        for (index, name) in indexed() {
            for (role, paths) in Role::USUAL {
                for rest in paths.iter().filter_map(|path| below(path, name)) {
                    // Only ECS nests these keys, and only under `log`.
                    if rest.is_empty() || (*name == "log" && !dialect.is_exact) {
                        add(role, index, rest, Basis::Usual, Scale::WORDS);
                    }
                }
            }
        }
        for (role, keys) in Role::LIKELY.into_iter().filter(|_| !dialect.is_exact) {
            for key in keys {
                let is_new = |name: &str| is_alike(name, key) && Role::of(name).is_none();
                for (index, _) in indexed().filter(|(_, name)| is_new(name)) {
                    add(role, index, "", Basis::Likely, Scale::WORDS);
                }
            }
        }
        if let Some(index) = names.iter().position(|&name| name == "status") {
            add(Role::Level, index, "", Basis::Status, Scale::WORDS);
        }
        // Beside a template, `Message` and `Event` are values for its holes.
        if !places[Role::Template as usize].is_empty() {
            let is_named = |place: &Place| matches!(place.basis, Basis::User | Basis::Dialect);
            places[Role::Message as usize].retain(is_named);
        }
        places
    }

    fn intern(&mut self, name: &str) -> Option<&'static Name> {
        if !self.names.contains_key(name) && name.len() <= MAX_NAME && self.names.len() < MAX_NAMES
        {
            let interned = Name::intern(name);
            self.names.insert(interned.as_str(), interned);
        }
        self.names.get(name).copied()
    }
}

/// hedgelog's name for `key`, unless another of `keys` has it.
fn field_name<'k>(key: &'k str, keys: &[Box<str>], dialect: &Dialect) -> &'k str {
    let name = key.strip_prefix(dialect.field_prefix).unwrap_or(key);
    let is_free = |new: &str| keys.iter().all(|key| **key != *new);
    let mut renamed = dialect.renamed.iter().chain(&RENAMED);
    renamed.find(|(old, new)| *old == name && is_free(new)).map_or(name, |(_, new)| new)
}
